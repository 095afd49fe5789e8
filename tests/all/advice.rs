//! `explain` names the indexes that a query lacks.

use crate::harness::Scratch;

#[test]
fn advice_is_a_statement_that_ends_the_need_for_it() {
    let scratch = Scratch::new(
        r#"CREATE TABLE "Guest" (id int PRIMARY KEY, name text, host int);
           INSERT INTO "Guest" SELECT n, 'guest ' || n, n / 2 FROM generate_series(1, 5000) n; ANALYZE"#,
    );
    let mapping =
        "prefixes: {ex: 'http://e/'}\nmappings:\n  guest:\n    sources: [{table: '\"Guest\"'}]\n    s: ex:$(id)
    po: [[ex:name, $(name)], [ex:host, ex:$(host)~iri]]";
    scratch.file("m.yml", mapping);
    let advice = |query: &str| -> Vec<String> {
        let explanation = scratch.run(&["explain", "-m", "m.yml", query]).ok();
        explanation.lines().filter(|line| line.starts_with("CREATE INDEX")).map(str::to_owned).collect()
    };
    assert_eq!(advice("SELECT * { ex:7 ex:name ?name }"), [""; 0]);
    let query = "SELECT * { ?guest ex:host [ ex:name 'guest 7' ] }";
    let mut statements = advice(query);
    statements.sort();
    assert_eq!(statements, ["host", "name"].map(|column| format!(r#"CREATE INDEX ON "public"."Guest" ("{column}");"#)));
    scratch.sql(&statements.concat());
    assert_eq!(advice(query), [""; 0]);
}
