//! Sources in other databases: linking them, what runs where, and what happens when one is down.

use crate::harness::{Postgres, Run, Scratch, query};

const PASSWORD: &str = "it's-a-s3cret";
const SHOP: &str = "
    CREATE TYPE size AS ENUM ('small', 'large');
    CREATE DOMAIN price AS numeric(6, 2);
    CREATE TABLE item (id int PRIMARY KEY, name text NOT NULL, size size, price price);
    CREATE SCHEMA sales;
    CREATE TABLE sales.item (id int PRIMARY KEY, item int NOT NULL REFERENCES public.item, quantity int NOT NULL);
    CREATE TABLE unmapped (secret text);
    INSERT INTO item SELECT n, 'item ' || n, 'small', n / 4.0 FROM generate_series(1, 2000) n;
    INSERT INTO sales.item SELECT n, n, n FROM generate_series(1, 2000) n;
    ANALYZE";
const MAPPING: &str = "
prefixes: {ex: 'http://example.org/'}
mappings:
  item:
    sources: [{table: item}]
    s: ex:item/$(id)
    po: [[a, ex:Item], [ex:name, $(name)], [ex:size, $(size)], [ex:price, $(price)]]
  sale:
    sources: [{query: SELECT * FROM sales.item}]
    s: ex:sale/$(id)
    po: [[ex:of, ex:item/$(item)~iri], [ex:quantity, $(quantity)]]
  best:
    sources:
      - query: WITH é AS (SELECT max(quantity) AS most FROM sales.item) SELECT i.item FROM é, sales.\"item\" i WHERE quantity = most
    s: ex:item/$(item)
    po: [[a, ex:BestSeller]]
";
const NOTES: &str = "
prefixes: {ex: 'http://example.org/'}
mappings:
  note: {sources: [{table: item}], s: 'ex:item/$(id)', po: [[ex:note, $(note)]]}
";
const ASK_NOTES: &str = "SELECT ?n { ?i ex:note ?n }";
const ASK_BOTH: &str = "SELECT ?name ?n { ?i ex:name ?name ; ex:note ?n }";

/// A project with one source of its own, and one on another server that has a table of the same name.
struct Federation {
    hub: Scratch,
    shop: Postgres,
}

impl Federation {
    fn new() -> Self {
        let hub = Scratch::new("CREATE TABLE item (id int, note text); INSERT INTO item VALUES (7, 'fragile')");
        let shop = Postgres::start();
        query(&shop.url("postgres"), SHOP);
        let project =
            "sources:\n  notes: {mappings: notes.yml}\n  shop:\n    database: ${SHOP}\n    mappings: shop.yml\n";
        hub.file("ontofold.yaml", project).file("shop.yml", MAPPING).file("notes.yml", NOTES);
        Self { hub, shop }
    }

    /// No run may show the password, however much it logs.
    fn run(&self, arguments: &[&str]) -> Run {
        let url = format!("{}?password={PASSWORD}", self.shop.url("postgres"));
        let run = Run::of(self.hub.command(arguments).env("SHOP", url).env("RUST_LOG", "trace"));
        assert!(!run.stdout.contains("s3cret") && !run.stderr.contains("s3cret"), "{run:?}");
        run
    }
}

#[test]
fn a_linked_source_reads_as_it_does_in_its_own_database() {
    let both = Federation::new();
    both.run(&["query", ASK_BOTH]).fails(1, &["`shop`", "sources link"]);
    assert_eq!(both.run(&["query", ASK_NOTES]).rows(), ["\"fragile\""]);
    for _ in 0..2 {
        both.run(&["sources", "link"]).ok();
    }
    assert_eq!(both.hub.sql("SELECT count(*), min(reltuples) FROM pg_class WHERE relkind = 'f'"), ["2|2000"]);
    assert_eq!(both.hub.sql("SELECT umoptions[2] FROM pg_user_mappings"), [format!("password={PASSWORD}")]);
    assert_eq!(both.run(&["query", ASK_BOTH]).rows(), ["\"item 7\"\t\"fragile\""]);

    let lines = |run: Run| run.ok().lines().filter(|it| !it.contains("fragile")).map(str::to_owned).collect();
    let direct = both.run(&["materialize", "-m", "shop.yml", "--db", &both.shop.url("postgres")]);
    let [direct, linked]: [std::collections::BTreeSet<String>; 2] = [direct, both.run(&["materialize"])].map(lines);
    assert!(direct.len() == 12_001 && direct == linked, "{} and {} triples", direct.len(), linked.len());

    // The keys came along, so nothing is joined with itself or made distinct, and the rest runs at the source.
    let join =
        "SELECT ?name ?price { ?s ex:quantity ?q ; ex:of ?i . ?i ex:name ?name ; ex:price ?price FILTER(?q > 1998) }";
    assert_eq!(both.run(&["query", join]).rows().len(), 2);
    let plan = both.run(&["explain", "--show", "plan", join]).ok();
    assert!(
        plan.starts_with("Foreign Scan") && plan.matches("JOIN").count() == 1 && !plan.contains("Filter"),
        "{plan}"
    );
    assert!(both.run(&["explain", ASK_NOTES]).ok().contains("shop: left out"));

    both.hub.file(
        "shop.yml",
        format!("{MAPPING}  more: {{sources: [{{table: unmapped}}], s: 'ex:$(secret)', po: [[a, ex:More]]}}"),
    );
    both.run(&["query", "ASK { ?x a ex:More }"]).fails(1, &["`unmapped` is not linked", "sources link"]);
}

#[test]
fn a_source_that_is_down_fails_the_queries_that_need_it_and_no_others() {
    let both = Federation::new();
    both.run(&["sources", "link"]).ok();
    let answers = || {
        let list: serde_json::Value = serde_json::from_str(&both.run(&["sources", "--format", "json"]).ok()).unwrap();
        assert_eq!(list[1]["classes"], serde_json::json!(["ex:Item", "ex:BestSeller"]));
        [0, 1].map(|at| list[at]["answers"] == true)
    };
    assert_eq!(answers(), [true, true]);
    both.shop.run(&["db", "down"]).ok();
    assert_eq!(answers(), [true, false]);
    assert_eq!(both.run(&["query", ASK_NOTES]).rows(), ["\"fragile\""]);
    assert_eq!(both.run(&["query", ASK_BOTH]).fails(1, &["the source `shop`"]).stdout, "");
    both.run(&["sources", "link"]).fails(1, &["the source `shop`", "cannot connect"]);

    both.shop.run(&["db", "up"]).ok();
    assert_eq!(both.run(&["query", ASK_BOTH]).rows().len(), 1);
    let elsewhere = Run::of(both.hub.command(&["query", ASK_BOTH]).env("SHOP", both.shop.url("template1")));
    elsewhere.fails(1, &["was linked when that was", "sources link"]);
    assert_eq!(both.hub.run(&["query", ASK_BOTH]).rows().len(), 1, "who only reads needs no URL");
}

#[test]
fn linking_again_drops_nothing_of_the_user() {
    let both = Federation::new();
    both.run(&["sources", "link"]).ok();
    both.hub.sql("CREATE FOREIGN TABLE mine (id int) SERVER ontofold_source_shop OPTIONS (table_name 'item')");
    let refused = both.run(&["sources", "link"]).fails(1, &["foreign table mine", "link again"]);
    assert!(!refused.stderr.contains("CASCADE"), "{refused:?}");
    assert_eq!(both.hub.sql("SELECT count(*) FROM mine"), ["2000"]);
}

#[test]
fn a_link_keeps_the_options_of_its_url() {
    let both = Federation::new();
    let hidden = "CREATE ROLE clerk; GRANT USAGE ON SCHEMA sales TO clerk; GRANT SELECT ON item, sales.item TO clerk;
        ALTER TABLE item ENABLE ROW LEVEL SECURITY; CREATE POLICY one ON item USING (id = 7)";
    query(&both.shop.url("postgres"), hidden);
    let url = format!("{}?options=-c%20role%3Dclerk", both.shop.url("postgres"));
    Run::of(both.hub.command(&["sources", "link"]).env("SHOP", url)).ok();
    assert_eq!(both.run(&["query", "SELECT ?name { ?i ex:name ?name }"]).rows(), ["\"item 7\""]);
}

#[test]
fn a_source_is_not_blamed_for_a_table_that_it_does_not_name() {
    let scratch = Scratch::new(
        r#"CREATE TABLE item (id int, note text); CREATE TABLE "ITEM" (); CREATE ROLE note_reader;
        GRANT SELECT ON item TO note_reader"#,
    );
    let url =
        format!("{}{}options=-c%20role%3Dnote_reader", scratch.url, if scratch.url.contains('?') { '&' } else { '?' });
    let listed = scratch.file("notes.yml", NOTES).run(&["sources", "-m", "notes.yml", "--db", &url]).ok();
    assert!(!listed.contains("does not answer"), "{listed}");
}
