//! Keys that are seen through computed columns, `CHECK` constraints and the user's word.

use super::{BOTH, NAME_AND_AGE, answers, mapped};
use crate::harness::Scratch;

#[test]
fn a_computed_column_is_read_with_the_rest_of_its_row() {
    let scratch = Scratch::new(
        "CREATE TABLE t (id int PRIMARY KEY, name text, born int); INSERT INTO t VALUES (1, 'Ann', 30), (2, 'Bob', 45)",
    );
    for (ages, expected) in [
        ("SELECT *, abs(born - 50) AS age FROM t", &["'Ann' 20^integer", "'Bob' 5^integer"][..]),
        ("SELECT *, abs(born - 50) AS age FROM t WHERE sign(born - 40) > 0", &["'Bob' 5^integer"]),
    ] {
        let mapped =
            mapped(&scratch, &[("t", "ex:$(id)", "[ex:name, $(name)]"), (ages, "ex:$(id)", "[ex:age, $(age)]")]);
        answers(&mapped, BOTH, expected).by("foreign key").reads(0, "t");
    }
    let renamed = "SELECT id, upper(name) AS name, born + 0 AS age FROM t";
    let mapped =
        mapped(&scratch, &[("t", "ex:$(id)", "[ex:name, $(name)]"), (renamed, "ex:$(id)", "[ex:age, $(age)]")]);
    answers(&mapped, BOTH, &["'Ann' 30^integer", "'Bob' 45^integer"]).reads(1, "t");
}

#[test]
fn a_number_after_a_hyphen_is_told_apart_only_if_it_cannot_be_negative() {
    let table = "CREATE TABLE t (a text, n int, name text, age int, PRIMARY KEY (a, n));
        INSERT INTO t VALUES ('x-', 1, 'Ann', 1)";
    let scratch = Scratch::new(&format!("{table}, ('x', 1, 'Bob', 2); ALTER TABLE t ADD CHECK (n BETWEEN 0 AND 9)"));
    let unsigned = mapped(&scratch, &[("t", "ex:$(a)-$(n)", NAME_AND_AGE)]);
    answers(&unsigned, BOTH, &["'Ann' 1^integer", "'Bob' 2^integer"]).reads(1, "t");
    answers(&unsigned, "SELECT * { ex:x--1 ex:name ?n }", &["'Ann'"]);
    answers(&unsigned, "SELECT ?n { { ?s ex:age 1 } UNION { BIND(ex:x-1 AS ?s) } ?s ex:name ?n }", &["'Ann'", "'Bob'"]);
    for check in ["CHECK (n >= 0) NOT VALID", "CHECK (n >= -1)", "CHECK (n >= 0 OR age = 2)"] {
        let scratch = Scratch::new(&format!("{table}, ('x', -1, 'Bob', 2); ALTER TABLE t ADD {check}"));
        let crossed = ["'Ann' 1^integer", "'Ann' 2^integer", "'Bob' 1^integer", "'Bob' 2^integer"];
        answers(&mapped(&scratch, &[("t", "ex:$(a)-$(n)", NAME_AND_AGE)]), BOTH, &crossed);
    }
}

#[test]
fn a_template_that_the_user_vouches_for_is_a_key_and_is_checked() {
    let scratch = Scratch::new(
        "CREATE TABLE t (a text, b text, name text, age int, PRIMARY KEY (a, b)); CREATE TABLE u (a text, b text);
         INSERT INTO t VALUES ('p-q', 'r', 'Ann', 1), ('s', 't-u', 'Bob', 2); INSERT INTO u VALUES ('s', 't-u'), ('s', 't-u')",
    );
    mapped(&scratch, &[("t", "ex:$(a)-$(b)", NAME_AND_AGE), ("u", "ex:$(a)-$(b)", "[a, ex:U]")]);
    scratch.file("project.yml", "mappings: [mapping.yml]\ndistinct-templates: true");
    let run = |arguments: &[&str]| scratch.run(&[arguments, &["-m", "mapping.yml", "--distinct-templates"]].concat());
    let plan = scratch.run(&["explain", "--show", "sql", "--project", "project.yml", BOTH]).ok();
    assert_eq!(plan.matches("\"public\".\"t\"").count(), 1, "{plan}");
    for (query, count) in [
        ("SELECT * { VALUES ?s { ex:p-q-r ex:s-t-u } ?s ex:name ?n }", 2),
        ("SELECT DISTINCT ?s { { ?s ex:name ?n } UNION { VALUES ?s { ex:p-q-r ex:s-t-u } } }", 2),
        ("SELECT * { { SELECT ?s { { ?s a ex:U } UNION { BIND(ex:p-q-r AS ?s) } } LIMIT 9 } ?s ex:age ?a }", 2),
    ] {
        assert_eq!(run(&["query", query]).rows().len(), count, "{query}");
    }
    run(&["check"]).ok();
    scratch.sql("INSERT INTO u VALUES ('p', 'q-r')");
    let broken = run(&["check"]).fails(3, &[]);
    assert!(broken.stdout.contains("http://example.org/p-q-r"), "{}", broken.stdout);
}
