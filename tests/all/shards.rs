//! DBLP partitioned over three servers with `postgres_fdw`.

use crate::cluster::Cluster;
use crate::harness::{checkout, query};

#[test]
fn lookups_touch_one_shard_and_aggregates_run_on_the_shards() {
    let cluster = Cluster::new(3000);
    let [whole, partitioned] =
        ["ontofold.yaml", "partitioned.yaml"].map(|name| checkout(&format!("mappings/dblp/{name}")));
    for shard in &cluster.shards {
        assert_eq!(query(&shard.url("postgres"), "SELECT count(*) BETWEEN 500 AND 1500 FROM dblp.record"), ["t"]);
    }
    let plans = cluster.queries().map(|(name, text)| {
        let expected = cluster.whole.run(&["query", "--project", &whole, &text]).rows();
        assert!(!expected.is_empty(), "{name}");
        assert_eq!(cluster.hub.run(&["query", "--project", &partitioned, &text]).rows(), expected, "{name}");
        cluster.hub.run(&["explain", "--show", "plan", "--project", &partitioned, &text]).ok()
    });
    let touched = ["shard0", "shard1", "shard2"].into_iter().filter(|shard| plans[0].contains(shard));
    assert_eq!(touched.count(), 1, "{}", plans[0]);
    assert_eq!(plans[1].matches("Relations: Aggregate on").count(), 3, "{}", plans[1]);
}
