//! Generated DBLP on one server, and the same rows spread over three more, as `docs/scaling.md` tells.

use crate::harness::{Postgres, Scratch, checkout, query};

pub struct Cluster {
    pub whole: Scratch,
    pub hub: Scratch,
    pub shards: [Postgres; 3],
}

impl Cluster {
    pub fn new(publications: usize) -> Self {
        let script = |name: &str| std::fs::read_to_string(checkout(&format!("mappings/dblp/{name}"))).unwrap();
        let [whole, hub] = ["", "CREATE EXTENSION postgres_fdw"].map(Scratch::new);
        for scratch in [&whole, &hub] {
            scratch.run(&["dblp", "generate", "--publications", &publications.to_string()]).ok();
        }
        let shards = [(); 3].map(|()| Postgres::start());
        for (number, url) in shards.iter().map(|shard| shard.url("postgres")).enumerate() {
            query(&url, &format!("CREATE SCHEMA dblp; {} {}", script("tables.sql"), script("shard.sql")));
            let host = query(&url, "SHOW unix_socket_directories").concat().replace('"', "");
            let port = query(&url, "SHOW port").concat();
            hub.sql(&format!(
                "CREATE SERVER shard{number} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '{host}', port '{port}',
                     dbname 'postgres', use_remote_estimate 'true', async_capable 'true', fetch_size '10000', batch_size '1000');
                 CREATE USER MAPPING FOR CURRENT_USER SERVER shard{number}"
            ));
        }
        hub.sql(&script("partition.sql"));
        shards.iter().for_each(|shard| drop(query(&shard.url("postgres"), "VACUUM ANALYZE")));
        Self { whole, hub, shards }
    }

    /// Each with its name: a lookup, aggregates by the partition key and by another, and a join across shards.
    pub fn queries(&self) -> [(&'static str, String); 4] {
        let record = self.whole.sql("SELECT min(record) FROM dblp.authorship").concat();
        [
            ("lookup", format!("SELECT ?title ?author {{ <{record}> dblp:title ?title ; dblp:authoredBy ?author }}")),
            (
                "count by record",
                "SELECT ?r (COUNT(*) AS ?n) { ?r dblp:authoredBy ?a } GROUP BY ?r HAVING (COUNT(*) > 5)".into(),
            ),
            ("count by year", "SELECT ?y (COUNT(*) AS ?n) { ?r dblp:yearOfPublication ?y } GROUP BY ?y".into()),
            (
                "join across shards",
                "SELECT (COUNT(*) AS ?n) { ?r dblp:authoredBy ?a . ?a dblp:primaryCreatorName ?m }".into(),
            ),
        ]
    }
}
