//! Each of the optimiser's rules, where it applies and where it nearly does.
//!
//! Every case is asked with the optimiser on and off, and says what the statement reads.

mod bindings;
mod keys;

use crate::harness::{Scratch, query};
use crate::library::{Mapped, optimised, rules};

/// Maps `tables` as `(name, subject, predicates and objects)`.
fn mapped(scratch: &Scratch, tables: &[(&str, &str, &str)]) -> Mapped {
    let map = |(at, (table, subject, statements)): (usize, &(&str, &str, &str))| {
        let source = if table.starts_with("SELECT") { "query" } else { "table" };
        format!("  m{at}: {{sources: [{{{source}: \"{table}\"}}], s: {subject}, po: [{statements}]}}\n")
    };
    Mapped::new(scratch, &tables.iter().enumerate().map(map).collect::<String>())
}

struct Planned {
    sql: String,
    rules: Vec<String>,
}

#[track_caller]
fn answers(mapped: &Mapped, query: &str, expected: &[&str]) -> Planned {
    assert_eq!(mapped.lines(query), expected, "{query}");
    assert_eq!(rules(&mapped.prepare(query, optimised(false)).unwrap()), [""; 0]);
    let prepared = mapped.prepare(query, optimised(true)).unwrap();
    Planned { sql: prepared.sql().to_owned(), rules: rules(&prepared) }
}

impl Planned {
    #[track_caller]
    fn by(self, rule: &str) -> Self {
        assert!(self.rules.iter().any(|fired| fired == rule), "{:?}: {}", self.rules, self.sql);
        self
    }

    #[track_caller]
    fn without(self, rule: &str) -> Self {
        assert!(self.rules.iter().all(|fired| fired != rule), "{:?}: {}", self.rules, self.sql);
        self
    }

    #[track_caller]
    fn has(self, times: usize, text: &str) -> Self {
        assert_eq!(self.sql.matches(text).count(), times, "{text} in {}", self.sql);
        self
    }

    #[track_caller]
    fn reads(self, times: usize, table: &str) -> Self {
        self.has(times, &format!("\"public\".\"{table}\""))
    }
}

const NAME_AND_AGE: &str = "[ex:name, $(name)], [ex:age, $(age)]";
const BOTH: &str = "SELECT ?n ?a { ?s ex:name ?n; ex:age ?a }";
const MAYBE_AGE: &str = "SELECT ?n ?a { ?s ex:name ?n OPTIONAL { ?s ex:age ?a } }";

#[test]
fn templates_drop_only_branches_that_cannot_meet() {
    let scratch = Scratch::new(
        "CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (code text PRIMARY KEY); CREATE TABLE c (id int PRIMARY KEY);
         INSERT INTO a VALUES (1), (2); INSERT INTO b VALUES ('1'), ('02'); INSERT INTO c VALUES (1)",
    );
    let tables =
        [("a", "ex:x/$(id)", "[a, ex:A]"), ("b", "ex:x/$(code)", "[ex:p, b]"), ("c", "ex:y/$(id)", "[ex:p, c]")];
    let mapped = mapped(&scratch, &tables);
    answers(&mapped, "SELECT * { ?s a ex:A; ex:p ?o }", &[":x/1 'b'"]).by("templates").reads(1, "b").reads(0, "c");
    answers(&mapped, "SELECT * { <http://example.org/x/2> a ?c }", &[":A"]).has(1, "\"id\" = 2");
    answers(&mapped, "SELECT * { <http://example.org/x/02> a ?c }", &[]).reads(0, "a");
}

#[test]
fn a_constant_counts_once_beside_templates_that_were_given_a_common_form() {
    let scratch = Scratch::new("CREATE TABLE t (k text, id int); INSERT INTO t VALUES ('2', 1)");
    let objects = ["a/$(id)", "$(k)/$(id)", "C$(k)", "C2"].map(|object| format!("[ex:p, ex:{object}~iri]")).join(", ");
    let mapped = mapped(&scratch, &[("t", "ex:s", &objects)]);
    answers(&mapped, "SELECT ?o { ?s ex:p ?o }", &[":2/1", ":C2", ":a/1"]);
}

#[test]
fn a_self_join_needs_a_key_that_holds_for_every_row() {
    let crossed = ["'Ann' 1^integer", "'Ann' 2^integer", "'Bob' 1^integer", "'Bob' 2^integer"];
    for (sql, merges) in [
        ("ALTER TABLE t ADD PRIMARY KEY (id)", true),
        ("ALTER TABLE t ADD UNIQUE (id); INSERT INTO t VALUES (NULL, 'Cy', 3), (NULL, 'Di', 4)", true),
        ("", false),
        ("CREATE UNIQUE INDEX ON t (id) WHERE age > 1", false),
        ("CREATE UNIQUE INDEX ON t (id, (age + 1))", false),
        ("ALTER TABLE t ADD PRIMARY KEY (id, age)", false),
        ("ALTER TABLE t ADD PRIMARY KEY (id); CREATE TABLE heir () INHERITS (t)", false),
    ] {
        let bob = if merges {
            "t VALUES (2"
        } else if sql.contains("heir") {
            "heir VALUES (1"
        } else {
            "t VALUES (1"
        };
        let scratch = Scratch::new(&format!(
            "CREATE TABLE t (id int, name text, age int); {sql}; INSERT INTO t VALUES (1, 'Ann', 1);
             INSERT INTO {bob}, 'Bob', 2)"
        ));
        let mapped = mapped(&scratch, &[("t", "ex:$(id)", NAME_AND_AGE)]);
        if merges {
            answers(&mapped, BOTH, &[crossed[0], crossed[3]]).by("self-join").reads(1, "t").has(0, "DISTINCT");
            answers(&mapped, MAYBE_AGE, &[crossed[0], crossed[3]]).by("left join").reads(1, "t");
        } else {
            answers(&mapped, BOTH, &crossed).without("self-join").reads(2, "t");
            answers(&mapped, MAYBE_AGE, &crossed).without("left join").reads(2, "t");
        }
    }
}

#[test]
fn a_deferrable_key_is_not_relied_on() {
    let scratch = Scratch::new(
        "CREATE TABLE t (id int PRIMARY KEY DEFERRABLE, name text, age int); INSERT INTO t VALUES (1, 'Ann', 1)",
    );
    answers(&mapped(&scratch, &[("t", "ex:$(id)", NAME_AND_AGE)]), BOTH, &["'Ann' 1^integer"]).reads(2, "t");
}

#[test]
fn a_template_that_is_not_injective_gives_no_key() {
    let scratch = Scratch::new(
        "CREATE TABLE t (a text, b text, name text, age int, PRIMARY KEY (a, b));
         INSERT INTO t VALUES ('1-2', '3', 'Ann', 1), ('1', '2-3', 'Ann', 2)",
    );
    let count = "SELECT (COUNT(*) AS ?n) { ?s ex:name ?name; ex:age ?age } GROUP BY ?s";
    let apart = mapped(&scratch, &[("t", "ex:$(a)/$(b)", NAME_AND_AGE)]);
    answers(&apart, count, &["1^integer", "1^integer"]).reads(1, "t").has(0, "||");
    answers(&apart, "SELECT ?n { ?s ex:name ?n }", &["'Ann'", "'Ann'"]).by("distinct").has(0, "DISTINCT");
    let alike = mapped(&scratch, &[("t", "ex:$(a)-$(b)", NAME_AND_AGE)]);
    answers(&alike, count, &["2^integer"]).without("self-join").reads(2, "t");
    answers(&alike, "SELECT ?n { ?s ex:name ?n }", &["'Ann'"]).without("distinct").has(1, "DISTINCT");
}

#[test]
fn a_key_with_nulls_does_not_rule_repeats_out() {
    let scratch =
        Scratch::new("CREATE TABLE t (id int UNIQUE, name text); INSERT INTO t VALUES (NULL, 'a'), (NULL, 'a')");
    let mapped = mapped(&scratch, &[("t", "ex:$(name)", "[a, ex:A], [ex:id, $(id)]")]);
    answers(&mapped, "SELECT * { ?s a ex:A }", &[":a"]).has(1, "DISTINCT");
    answers(&mapped, "SELECT * { ?s ex:id ?id }", &[]).by("distinct").has(0, "DISTINCT");
}

const TEAMS: &str = "CREATE TABLE team (id int PRIMARY KEY, name text NOT NULL); INSERT INTO team VALUES (1, 'red');
    CREATE TABLE player (id int PRIMARY KEY, team int); INSERT INTO player VALUES (7, 1), (8, NULL)";
const TEAM_MAPS: [(&str, &str, &str); 2] = [
    ("team", "ex:t$(id)", "[a, ex:Team], [ex:name, $(name)], [a, ex:Known]"),
    ("player", "ex:p$(id)", "[ex:team, ex:t$(team)~iri]"),
];
const IN_A_TEAM: &str = "SELECT ?p { ?p ex:team ?t . ?t a ex:Team }";
const TEAM_NAMES: &str = "SELECT ?p ?n { ?p ex:team ?t OPTIONAL { ?t ex:name ?n } }";

#[test]
fn a_foreign_key_spares_a_table_only_if_it_is_validated() {
    let joined =
        ("SELECT p.id, t.id AS team FROM player p JOIN team t ON t.id = p.team", "ex:p$(id)", "[ex:in, $(team)]");
    let known = ("player", "ex:t$(team)", "[a, ex:Known]");
    let maps = [TEAM_MAPS[0], TEAM_MAPS[1], joined, known];
    let scratch = Scratch::new(&format!("{TEAMS}; ALTER TABLE player ADD FOREIGN KEY (team) REFERENCES team"));
    let sure = mapped(&scratch, &maps);
    answers(&sure, "SELECT ?p { ?p ex:in ?t }", &[":p7"]).by("foreign key").reads(0, "team");
    answers(&sure, IN_A_TEAM, &[":p7"]).by("containment").reads(0, "team");
    answers(&sure, "SELECT * { ?t a ex:Known }", &[":t1"]).by("containment").reads(0, "player");
    answers(&sure, TEAM_NAMES, &[":p7 'red'"]).by("left join").has(0, "LEFT");

    let scratch =
        Scratch::new(&format!("{TEAMS}, (9, 2); ALTER TABLE player ADD FOREIGN KEY (team) REFERENCES team NOT VALID"));
    let unsure = mapped(&scratch, &maps);
    answers(&unsure, "SELECT ?p { ?p ex:in ?t }", &[":p7"]).without("foreign key").reads(1, "team");
    answers(&unsure, IN_A_TEAM, &[":p7"]).reads(1, "team");
    answers(&unsure, "SELECT * { ?t a ex:Known }", &[":t1", ":t2"]).without("containment");
    answers(&unsure, TEAM_NAMES, &[":p7 'red'", ":p9 -"]).has(1, "LEFT");
}

#[test]
fn a_foreign_key_does_not_bind_the_heirs_of_its_table() {
    let scratch = Scratch::new(&format!(
        "{TEAMS}; ALTER TABLE player ADD FOREIGN KEY (team) REFERENCES team;
         CREATE TABLE guest () INHERITS (player); INSERT INTO guest VALUES (9, 2)"
    ));
    answers(&mapped(&scratch, &TEAM_MAPS), IN_A_TEAM, &[":p7"]).reads(1, "team");
}

#[test]
fn a_foreign_key_says_nothing_of_rows_that_security_hides() {
    let scratch = Scratch::new(&format!(
        "{TEAMS}; ALTER TABLE player ADD FOREIGN KEY (team) REFERENCES team; ALTER TABLE team ENABLE ROW LEVEL SECURITY;
         CREATE ROLE spectator; GRANT SELECT ON team, player TO spectator"
    ));
    scratch.sql(&format!("ALTER DATABASE {} SET role = spectator", scratch.name));
    assert_eq!(query(&scratch.url, "SELECT count(*) FROM team"), ["0"]);
    let mapped = mapped(&scratch, &TEAM_MAPS);
    answers(&mapped, IN_A_TEAM, &[]).reads(1, "team");
    answers(&mapped, TEAM_NAMES, &[":p7 -"]).has(1, "LEFT");
}

#[test]
fn branches_over_one_table_merge_and_keep_their_counts() {
    let scratch = Scratch::new(
        "CREATE TABLE t (id int PRIMARY KEY, a text, b text); INSERT INTO t VALUES (1, 'x', 'x'), (2, 'y', NULL), (3, 'z', 'x')",
    );
    let mapped = mapped(
        &scratch,
        &[
            ("SELECT id FROM t WHERE a = 'x'", "ex:$(id)", "[a, ex:A]"),
            ("SELECT id FROM t WHERE b = 'x'", "ex:$(id)", "[a, ex:A]"),
            ("t", "ex:$(id)", "[ex:p, $(a)], [ex:p, $(b)], [ex:a, $(a)], [ex:b, $(b)]"),
        ],
    );
    answers(&mapped, "SELECT * { ?s a ex:A }", &[":1", ":3"]).by("merge").reads(1, "t");
    answers(&mapped, "SELECT ?o { ?s ex:p ?o }", &["'x'", "'x'", "'y'", "'z'"]).by("merge").reads(1, "t");
    // A row that both sides of a UNION give counts twice.
    answers(&mapped, "SELECT ?s { { ?s ex:a 'x' } UNION { ?s ex:b 'x' } }", &[":1", ":1", ":3"]);
}

/// Ten tables with one row each, all under the predicates `p` and `next`.
fn ten_tables(subject: &dyn Fn(usize) -> String) -> (Scratch, Mapped) {
    let table =
        |at| format!("CREATE TABLE t{at} (id int PRIMARY KEY, v int); INSERT INTO t{at} VALUES ({at}, {at} + 1);");
    let scratch = Scratch::new(&(0..10).map(table).collect::<String>());
    let map = |at| {
        let statements = format!("[ex:p, $(v)],  [ex:r{at}, $(v)], [ex:next, ex:$(v)~iri]");
        format!("  m{at}: {{sources: [{{table: t{at}}}], s: {}, po: [{statements}]}}\n", subject(at))
    };
    let mapped = Mapped::new(&scratch, &(0..10).map(map).collect::<String>());
    (scratch, mapped)
}

#[test]
fn a_union_is_lifted_only_where_that_saves_work() {
    let query = "SELECT (COUNT(*) AS ?n) { ?s ex:p ?v; ex:next ?o }";
    let (_scratch, apart) = ten_tables(&|at| format!("ex:t{at}/$(id)"));
    answers(&apart, query, &["10^integer"]).by("lift union").reads(1, "t0");
    let (_scratch, alike) = ten_tables(&|_| "ex:$(id)".to_owned());
    answers(&alike, query, &["10^integer"]).without("lift union").reads(2, "t0");
}

#[test]
fn filters_values_and_limits_go_down_only_where_they_mean_the_same() {
    let (_scratch, mapped) = ten_tables(&|at| format!("ex:t{at}/$(id)"));
    answers(&mapped, "SELECT ?s { ?s ex:p ?v FILTER(?v = 3) }", &[":t2/2"]).by("push down").has(10, "\"v\" = 3");
    answers(&mapped, "SELECT ?s { ?s ex:r1 ?v VALUES ?v { 2 5 } }", &[":t1/1"]).by("push down").has(1, "IN (2, 5)");
    answers(&mapped, "SELECT ?s { ?s ex:r1 ?v VALUES ?v { 2 2 UNDEF } }", &[":t1/1"; 3]);
    answers(&mapped, "SELECT ?v { ?s ex:p ?v } ORDER BY DESC(?v) OFFSET 1 LIMIT 1", &["9^integer"]).has(10, "LIMIT 2");
    // The first operand leaves ?w unbound, and only the join binds it.
    let late = "SELECT ?w { { ?s ex:r1 ?v OPTIONAL { ?s ex:r2 ?w } } ?t ex:r2 ?w FILTER(BOUND(?w)) }";
    answers(&mapped, late, &["3^integer"]);
    // Only the path binds ?end.
    answers(&mapped, "SELECT ?end { ?s ex:r1 ?v . ?s ex:next+ ?end FILTER(?end = ex:2) }", &[":2"]);
    // Only the subquery binds ?w, and the path starts without it.
    let beside = "SELECT ?w { ?s ex:r1 ?v . ?s ex:next? ?s { SELECT ?w { ?t ex:r2 ?w } } FILTER(?w = 3) }";
    answers(&mapped, beside, &["3^integer"]);
}

#[test]
fn a_costly_subquery_is_shared_and_a_cheap_one_is_not() {
    let (_scratch, mapped) = ten_tables(&|_| "ex:$(id)".to_owned());
    let twice = "SELECT ?z { ex:8 ex:next+ ?y . ?y ex:next+ ?z }";
    answers(&mapped, twice, &[":10"]).by("share").has(1, "MATERIALIZED");
    answers(&mapped, "SELECT ?w { ?s ex:r1 ?v . ?t ex:r1 ?w }", &["2^integer"]).without("share").has(0, "WITH");
}

#[test]
fn a_join_is_ordered_only_beyond_what_postgresql_reorders() {
    let (_scratch, mapped) = ten_tables(&|_| "ex:all".to_owned());
    let chain = |length: usize| {
        let links: String = (0..length).map(|at| format!("?s{at} ex:r{at} ?v{at} . ")).collect();
        format!("SELECT ?v0 {{ {links} FILTER(?v7 = 8) }}")
    };
    answers(&mapped, &chain(8), &["1^integer"]).without("join order");
    let planned = answers(&mapped, &chain(10), &["1^integer"]).by("join order");
    assert!(planned.sql.find("\"t7\"") < planned.sql.find("\"t0\""), "{}", planned.sql);
}

#[test]
fn columns_of_one_row_are_told_apart_within_it_only_under_a_key() {
    for (key, is_keyed) in [("PRIMARY KEY", true), ("", false)] {
        let scratch = Scratch::new(&format!(
            "CREATE TABLE t (id int {key}, a text, b text); INSERT INTO t VALUES (1, 'x', 'x'), (2, NULL, 'y'), (3, 'x', 'z');
             INSERT INTO t VALUES (3, 'z', NULL) ON CONFLICT DO NOTHING"
        ));
        let mapped = mapped(&scratch, &[("t", "ex:$(id)", "[ex:p, $(a)], [ex:p, $(b)]")]);
        let planned =
            answers(&mapped, "SELECT * { ?s ex:p ?o }", &[":1 'x'", ":2 'y'", ":3 'x'", ":3 'z'"]).reads(1, "t");
        if is_keyed {
            planned.by("difference").has(0, "DISTINCT")
        } else {
            planned.without("difference")
        };
    }
}

#[test]
fn a_large_table_is_searched_and_a_small_one_hashed() {
    let tables = "CREATE TABLE doc (id int PRIMARY KEY, title text); CREATE TABLE other (id int PRIMARY KEY);
        CREATE TABLE cite (doc int); CREATE TABLE loose (id int);
        INSERT INTO doc VALUES (1, 'a'), (2, NULL), (3, NULL), (4, NULL); INSERT INTO other VALUES (1), (2), (4), (5);
        INSERT INTO cite VALUES (1), (2), (2), (NULL); INSERT INTO loose VALUES (1), (2), (5), (6), (6)";
    let titled = ("SELECT id FROM doc WHERE title IS NOT NULL", "ex:$(id)", "[a, ex:A], [a, ex:B]");
    let rest = [
        ("cite", "ex:$(doc)", "[a, ex:A], [a, ex:B]"),
        ("other", "ex:$(id)", "[a, ex:B]"),
        ("loose", "ex:$(id)", "[a, ex:B]"),
    ];
    for (more, is_large, is_referred) in [
        ("ALTER TABLE cite ADD FOREIGN KEY (doc) REFERENCES doc", true, true),
        ("ALTER TABLE cite ADD FOREIGN KEY (doc) REFERENCES doc NOT VALID", true, false),
        ("ANALYZE", false, false),
    ] {
        let scratch = Scratch::new(&format!("{tables}; {more}"));
        let mapped = mapped(&scratch, &[&[titled], &rest[..]].concat());
        let mapped = if is_large { mapped.shrunk() } else { mapped };
        answers(&mapped, "SELECT * { ?s a ex:B }", &[":1", ":2", ":4", ":5", ":6"]);
        let planned = answers(&mapped, "SELECT * { ?s a ex:A }", &[":1", ":2"]);
        let planned = if is_large { planned.by("difference") } else { planned.without("difference") };
        planned.has(usize::from(is_large && !is_referred), "NOT EXISTS");
    }
}

#[test]
fn rows_are_counted_where_they_are_read_only_if_they_make_one_group() {
    let scratch = Scratch::new(
        "CREATE TABLE t (id int PRIMARY KEY, a text, b text, c text); CREATE TABLE u (id int, kind text);
         INSERT INTO t VALUES (1, 'x', 'x', NULL), (2, 'x', NULL, NULL), (3, NULL, NULL, NULL);
         INSERT INTO u VALUES (1, 'a'), (1, 'a'), (2, 'd')",
    );
    let columns = ("t", "ex:t$(id)", "[ex:a, $(a)], [ex:b, $(b)], [ex:c, $(c)]");
    let mapped = mapped(&scratch, &[columns, ("u", "ex:u/$(id)", "['ex:$(kind)', y]")]);
    let by_predicate = |count: &str| format!("SELECT ?p ({count} AS ?n) {{ ?s ?p ?o }} GROUP BY ?p");
    for count in ["COUNT(*)", "COUNT(?o)"] {
        answers(&mapped, &by_predicate(count), &[":a 3^integer", ":b 1^integer", ":d 1^integer"])
            .by("early count")
            .reads(1, "t");
    }
    answers(&mapped, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", &["5^integer"]).by("early count");
    answers(&mapped, "SELECT (COUNT(*) AS ?n) { ?s ?p 'z' }", &["0^integer"]).by("early count");
    answers(&mapped, &by_predicate("COUNT(DISTINCT ?o)"), &[":a 2^integer", ":b 1^integer", ":d 1^integer"])
        .has(0, "count(DISTINCT");
    let partly_bound = "SELECT (COUNT(?b) AS ?n) { { ?s ex:b ?b } UNION { ?s ex:a ?a } }";
    answers(&mapped, partly_bound, &["1^integer"]);
    answers(&mapped.shrunk(), partly_bound, &["1^integer"]).by("early count");
}

#[test]
fn a_union_of_large_tables_is_searched_only_through_indexes() {
    let tables =
        "CREATE TABLE doc (id int PRIMARY KEY, title text, note text, cited int); CREATE TABLE tag (doc int, tag text);
        INSERT INTO doc SELECT n, 't' || n, nullif(n % 2, 0), n + 1 FROM generate_series(1, 50000) n;
        INSERT INTO tag SELECT n % 500, 'a' FROM generate_series(1, 50000) n";
    let doc = ("doc", "ex:$(id)", "[ex:title, $(title)], [ex:name, $(note)], [ex:cites, ex:$(cited)~iri]");
    for is_indexed in [true, false] {
        let index = if is_indexed { "CREATE INDEX ON tag (doc);" } else { "" };
        let scratch = Scratch::new(&format!("{tables}; {index} ANALYZE"));
        let mapped = mapped(&scratch, &[doc, ("tag", "ex:$(doc)", "[ex:name, $(tag)], [ex:tag, $(tag)]")]);
        let scans = |planned: &Planned| {
            let plan = scratch.sql(&format!("EXPLAIN {}", planned.sql));
            plan.iter().filter(|line| line.contains("Seq Scan on doc")).count()
        };
        let all = [":cites :4", ":name '1'", ":name 'a'", ":tag 'a'", ":title 't3'"];
        let described = answers(&mapped, "SELECT ?p ?o { ex:2 ex:cites ?d . ?d ?p ?o }", &all);
        assert_eq!(scans(&described) == 0, is_indexed, "{}", described.sql);
        let named = answers(&mapped, "SELECT ?n { ex:2 ex:cites ?d . ?d ex:name ?n }", &["'1'", "'a'"]);
        assert!(scans(&named) == 0 || !is_indexed, "{}", named.sql);
    }
}

#[test]
fn a_table_that_became_a_test_is_not_taken_for_the_one_that_is_read() {
    let scratch = Scratch::new("CREATE TABLE t (id int, boss int); INSERT INTO t VALUES (1, NULL), (2, 1), (3, 2)");
    let pairs = "SELECT a.id AS low, b.id AS high FROM t a JOIN t b ON a.boss = b.id";
    let mapped = mapped(&scratch, &[(pairs, "ex:$(low)", "[a, ex:A]"), (pairs, "ex:$(high)", "[a, ex:A]")]);
    answers(&mapped, "SELECT * { ?s a ex:A }", &[":1", ":2", ":3"]);
}

#[test]
fn many_facts_do_not_make_one_set_of_all_mappings() {
    let scratch = Scratch::new("CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t VALUES (1, 'x')");
    let mapping = "prefixes: {ex: 'http://example.org/'}
mappings: {t: {sources: [{table: t}], s: ex:$(id), po: [[ex:p, $(a)], [a, ex:T]]}}";
    let facts: String = (0..20).map(|n| format!("ex:{n} ex:q{n} 'x' ; a ex:C{n} .")).collect();
    scratch.file("m.yml", mapping).file("f.ttl", format!("@prefix ex: <http://example.org/> . {facts}"));
    let all = ["-m", "m.yml", "--facts", "f.ttl", "SELECT * { ?s ?p ?o }"];
    assert_eq!(scratch.run(&[&["query"], &all[..]].concat()).rows().len(), 42);
    let sql = scratch.run(&[&["explain", "--show", "sql"], &all[..]].concat()).ok();
    assert_eq!(sql.matches("UNION").count(), sql.matches("UNION ALL").count(), "{sql}");
}
