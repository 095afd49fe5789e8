//! What is taken from PostgreSQL's catalogue: names, constraints, rights and types. Expected rows are PostgreSQL's.

use crate::harness::{Run, Scratch};
use crate::library::{Mapped, optimised, sorted};

/// A mapping of a table or a query with the columns `s` and `o`.
fn mapping(name: &str, source: &str) -> String {
    let kind = if source.starts_with("SELECT") { "query" } else { "table" };
    let source = serde_json::to_string(source).unwrap();
    format!("  {name}: {{sources: [{{{kind}: {source}}}], s: 'ex:$(s)', po: [[ex:{name}, 'ex:$(o)~iri']]}}\n")
}

fn file(mappings: &str) -> String {
    format!("prefixes: {{ex: 'http://example.org/'}}\nmappings:\n{mappings}")
}

/// Asserts that a source has PostgreSQL's rows, and returns the statement that reads them.
#[track_caller]
fn same_rows(scratch: &Scratch, source: &str) -> String {
    let from = if source.starts_with("SELECT") { format!("({source})") } else { source.to_owned() };
    let expected =
        sorted(scratch.sql(&format!("SELECT DISTINCT ':' || s::text || ' :' || o::text FROM {from} AS source")));
    let (mapped, query) = (Mapped::new(scratch, &mapping("p", source)), "SELECT ?s ?o { ?s ex:p ?o }");
    assert!(!expected.is_empty(), "{source}");
    assert_eq!(mapped.lines(query), expected, "{source}");
    mapped.prepare(query, optimised(true)).unwrap().sql().to_owned()
}

/// Runs the program as a role that is no superuser.
fn run_as(scratch: &Scratch, role: &str, arguments: &[&str]) -> Run {
    let url = format!("{}{}options=-c%20role%3D{role}", scratch.url, if scratch.url.contains('?') { '&' } else { '?' });
    Run::of(scratch.command(arguments).env("DATABASE_URL", url))
}

fn with_setting(scratch: Scratch, setting: &str) -> Scratch {
    scratch.sql(&format!("ALTER DATABASE {} SET {setting}", scratch.name));
    scratch
}

#[test]
fn a_name_means_the_table_that_postgresql_takes() {
    let scratch = Scratch::new(
        r#"CREATE SCHEMA first; CREATE SCHEMA api;
        CREATE TABLE first.stock AS SELECT 1 s, 1 o; CREATE TABLE public.stock AS SELECT 2 s, 2 o;
        CREATE TABLE first."Late" AS SELECT 3 s, 3 o; CREATE TABLE public.late AS SELECT 4 s, 4 o;
        CREATE TABLE first.pg_am AS SELECT 5 oid; CREATE TABLE "user" AS SELECT 6 s, 'x' o;
        CREATE VIEW first.offer AS SELECT * FROM first.stock; CREATE VIEW api.stock AS SELECT * FROM public.stock"#,
    );
    let scratch = with_setting(scratch, "search_path = first, public");
    for source in [
        "stock",
        "public.stock",
        "late",
        "SELECT oid AS s, oid AS o FROM pg_am",
        "SELECT 1 s, u.user o FROM user u (\"user\")",
    ] {
        same_rows(&scratch, source);
    }
    assert!(same_rows(&scratch, "api.stock").contains(r#""public"."stock""#));
    let both = Mapped::new(&scratch, &(mapping("p", "public.stock") + &mapping("q", "first.offer")));
    assert_eq!(both.lines("SELECT ?s { ?s ex:q ?o }"), [":1"]);
}

#[test]
fn a_long_name_is_cut_as_postgresql_cuts_it() {
    for (options, letter) in [("", "n"), ("ENCODING UTF8 LOCALE 'C'", "é"), ("ENCODING LATIN1 LOCALE 'C'", "é")] {
        let long = letter.repeat(70);
        let scratch = Scratch::with_options(
            options,
            &format!("CREATE SCHEMA {long}; CREATE TABLE {long}.{long} AS SELECT 1 s, 2 o, 3 {long}"),
        );
        same_rows(&scratch, &format!("{long}.{long}"));
        same_rows(&scratch, &format!("SELECT s, {long} AS o FROM {long}.{long}"));
        let column = format!("  m: {{sources: [{{table: {long}.{long}}}], s: 'ex:$({long})', po: [[a, ex:C]]}}");
        assert_eq!(Mapped::new(&scratch, &column).lines("SELECT ?s { ?s a ex:C }"), [":3"]);
    }
}

#[test]
fn a_query_is_merged_only_where_its_rows_stay() {
    let scratch = Scratch::new(
        r#"CREATE EXTENSION citext;
        CREATE TABLE t (s int, o int, lens real, typed varchar(6), code char(4), mail citext, "current_role" text);
        INSERT INTO t VALUES (1, 1, 1.4, 'ab ', 'ab', 'ann', 'x'), (2, 2, 2.8, 'cd', 'cd', 'ANN', 'y');
        CREATE TABLE heir () INHERITS (t); INSERT INTO heir (s, o) VALUES (3, 3);
        CREATE VIEW parent AS SELECT s, o FROM ONLY t; CREATE VIEW texts AS SELECT s, o, typed::text, code FROM t"#,
    );
    for source in [
        "SELECT s, o FROM t WHERE lens IN (1.4, 2.8)",
        "SELECT s, o FROM t WHERE typed::text = code",
        "SELECT s, o FROM t WHERE typed = code",
        "SELECT s, o FROM texts WHERE code = typed",
        "SELECT s, o FROM ONLY t",
        "parent",
        "SELECT s, current_role AS o FROM t",
        "SELECT s, \"current_role\" AS o FROM ONLY t",
        "SELECT DISTINCT 1 AS s, mail AS o FROM t WHERE s < 3",
    ] {
        same_rows(&scratch, source);
    }
}

#[test]
fn a_query_that_is_not_merged_keeps_the_keys_that_it_has() {
    let scratch = Scratch::new(
        "CREATE TABLE hut (id int PRIMARY KEY, name text); CREATE TABLE sale (id int PRIMARY KEY, hut int REFERENCES hut);
        INSERT INTO hut VALUES (1, 'a'), (2, 'b'); INSERT INTO sale VALUES (1, 1), (2, 1), (3, 2);
        CREATE VIEW sales AS SELECT hut AS s, count(*) AS o FROM sale GROUP BY hut",
    );
    for (source, has_key) in [
        ("sales", true),
        ("SELECT * FROM sales", true),
        ("SELECT hut AS s, count(*) AS o FROM sale GROUP BY 1", true),
        ("SELECT hut % 2 AS s, count(*) AS o FROM sale GROUP BY s", true),
        ("SELECT DISTINCT ON (hut) hut AS s, id AS o FROM sale ORDER BY hut, id", true),
        ("SELECT *, id AS s, upper(name) AS o FROM hut", true),
        ("SELECT sale.id AS s, upper(name) AS o FROM sale JOIN hut ON hut.id = sale.hut", true),
        ("SELECT hut.id AS s, sale.id + 1 AS o FROM sale JOIN hut ON hut.id = sale.hut", false),
        ("SELECT hut AS s, max(id) AS o FROM sale GROUP BY hut, id", false),
        ("SELECT id / 9 AS id, max(id / 9) AS s, max(id) AS o FROM sale GROUP BY id", false),
        ("SELECT id AS s, generate_series(1, 2) AS o FROM hut", false),
    ] {
        same_rows(&scratch, source);
        let (mapped, query) = (Mapped::new(&scratch, &mapping("p", source)), "ASK { ?s ex:p ?a, ?b FILTER(?a != ?b) }");
        assert_eq!(mapped.lines(query), [format!("{}^boolean", !has_key)], "{source}");
        let twice = mapped.prepare("SELECT * { ?s ex:p ?a, ?b }", optimised(true)).unwrap();
        let readings = twice.sql().matches(if source.ends_with("sales") { "\"sales\"" } else { source }).count();
        assert!(!has_key || readings == 1, "{}", twice.sql());
    }
}

#[test]
fn a_foreign_key_is_relied_on_only_while_its_triggers_fire() {
    let tables = "
        CREATE TABLE shelf (s int PRIMARY KEY, o int NOT NULL DEFAULT 0) PARTITION BY RANGE (s);
        CREATE TABLE shelves PARTITION OF shelf DEFAULT;
        CREATE TABLE crate (s int PRIMARY KEY, o int NOT NULL REFERENCES shelf) PARTITION BY RANGE (s);
        CREATE TABLE crates PARTITION OF crate DEFAULT;
        INSERT INTO shelf VALUES (1), (2); INSERT INTO crate VALUES (1, 1), (2, 2)";
    for (change, expected) in [
        ("", &[":1", ":2"][..]),
        ("ALTER TABLE crates DISABLE TRIGGER ALL; UPDATE crate SET o = 7 WHERE s = 2", &[":1"]),
        ("ALTER TABLE shelves DISABLE TRIGGER ALL; DELETE FROM shelf WHERE s = 2", &[":1"]),
    ] {
        let scratch = Scratch::new(tables);
        scratch.sql(change);
        for crates in ["crate", "crates"] {
            let shelves = "  shelf: {sources: [{table: shelf}], s: 'ex:$(s)', po: [[a, ex:Shelf]]}";
            let mapped = Mapped::new(&scratch, &(mapping("in", crates) + shelves));
            let query = "SELECT ?shelf { ?crate ex:in ?shelf . ?shelf a ex:Shelf }";
            assert_eq!(mapped.lines(query), expected, "{crates}: {change}");
            let reads_shelves = mapped.prepare(query, optimised(true)).unwrap().sql().contains("\"shelf\"");
            assert_eq!(reads_shelves, !change.is_empty(), "{crates}: {change}");
        }
    }
}

#[test]
fn not_null_is_not_relied_on_over_a_foreign_partition() {
    let scratch = Scratch::new(
        "CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
        CREATE TABLE t (s int, o int NOT NULL) PARTITION BY RANGE (s);
        CREATE FOREIGN TABLE part PARTITION OF t DEFAULT SERVER files OPTIONS (program 'echo 1,; echo 2,2', format 'csv')",
    );
    // Newer servers rely on it themselves, and then give both rows.
    let expected = scratch.sql("SELECT ':' || s FROM t WHERE o IS NOT NULL ORDER BY s");
    assert_eq!(Mapped::new(&scratch, &mapping("p", "t")).lines("SELECT ?s { ?s ex:p ?o }"), expected);
}

#[test]
fn an_index_that_tells_more_apart_than_its_column_is_no_key() {
    let scratch = Scratch::new(
        "CREATE EXTENSION citext; CREATE TABLE t (s int, mail citext NOT NULL); CREATE UNIQUE INDEX ON t (mail text_ops);
        INSERT INTO t VALUES (1, 'a'), (2, 'A')",
    );
    same_rows(&scratch, "SELECT a.s, b.s AS o FROM t a JOIN t b ON a.mail = b.mail");
}

#[test]
fn a_join_condition_is_the_equality_of_sql_where_there_is_one() {
    let scratch = Scratch::new(
        "CREATE TABLE t (id int, day date, stamp timestamp, instant timestamptz, hour time, zoned timetz, doc jsonb,
            host inet, net cidr, digits text, raw json);
        INSERT INTO t VALUES
            (1, '2031-05-01', '2031-05-02', '2031-05-01 00:00Z', '10:00', '10:00Z', '1.0', '10.0.0.0', '10.0.0.0', '2', '1'),
            (2, '2031-05-02', '2031-05-02 01:00', '2031-05-02 00:00Z', '11:00', '11:00+01', '1', '10.0.0.1', '10.0.0.0', 'x', '2')",
    );
    let pairs = ["day = stamp", "instant = day", "stamp = instant", "hour = zoned", "doc = doc", "host = net"];
    // Types that SQL does not compare are joined by their spellings.
    let spelt = ["id = digits", "raw = raw"];
    for (pair, cast) in pairs.map(|pair| (pair, "")).into_iter().chain(spelt.map(|pair| (pair, "::text"))) {
        let (child, parent) = pair.split_once(" = ").unwrap();
        let condition = format!("{{function: equal, parameters: [[str1, $({child})], [str2, $({parent})]]}}");
        let statement = format!("{{p: ex:p, o: {{mapping: t, condition: {condition}}}}}");
        let mapped =
            Mapped::new(&scratch, &format!("  t: {{sources: [{{table: t}}], s: 'ex:$(id)', po: [{statement}]}}"));
        let expected = scratch.sql(&format!(
            "SET TimeZone = 'UTC';
            SELECT ':' || a.id || ' :' || b.id FROM t a JOIN t b ON a.{child}{cast} = b.{parent}{cast} ORDER BY 1"
        ));
        assert!(!expected.is_empty());
        assert_eq!(mapped.lines("SELECT ?a ?b { ?a ex:p ?b }"), expected, "{pair}");
    }
}

#[test]
fn a_quote_in_a_constant_needs_no_setting() {
    let scratch = Scratch::new(r"CREATE TABLE t AS SELECT 1 s, $$Cat's \'$$ o");
    let scratch = with_setting(scratch, "backslash_quote = off");
    let mapped = Mapped::new(&scratch, "  t: {sources: [{table: t}], s: 'ex:$(s)', po: [[ex:p, $(o)]]}");
    assert_eq!(mapped.lines(r#"SELECT ?s { ?s ex:p "Cat's \\'" }"#), [":1"]);
}

#[test]
fn check_names_all_that_the_role_cannot_read() {
    let scratch = Scratch::new(
        "CREATE ROLE auditor; CREATE SCHEMA vault;
        CREATE TABLE open AS SELECT 1 s, 1 o, 1 secret; GRANT SELECT (s, o) ON open TO auditor;
        CREATE TABLE half AS SELECT 1 s, 1 o; GRANT SELECT (s) ON half TO auditor;
        CREATE TABLE vault.box AS SELECT 1 s, 1 o; GRANT SELECT ON vault.box TO auditor;
        CREATE TABLE base AS SELECT 1 s, 1 o; GRANT SELECT ON base TO auditor; CREATE VIEW shut AS TABLE base;
        CREATE TABLE salary AS SELECT 1 s, 1 o; CREATE VIEW lent AS TABLE salary; GRANT SELECT ON lent TO auditor;
        CREATE FUNCTION pay(int) RETURNS int LANGUAGE sql AS 'SELECT $1'; REVOKE ALL ON FUNCTION pay FROM PUBLIC",
    );
    let check = |sources: &[&str]| {
        let mappings = sources.iter().enumerate().map(|(at, source)| mapping(&format!("p{at}"), source));
        run_as(scratch.file("m.yml", file(&mappings.collect::<String>())), "auditor", &["check", "-m", "m.yml"])
    };
    check(&["open", "lent", "SELECT s, o + 1 AS o FROM open"]).ok();
    let refused =
        ["half", "vault.box", "shut", "SELECT s, max(o) o FROM salary GROUP BY s", "SELECT s, pay(o) o FROM base"];
    check(&refused).fails(1, &["table half", "schema vault", "view shut", "table salary", "function pay", "m.yml:3:"]);
}

#[test]
fn bootstrap_leaves_out_what_cannot_be_mapped() {
    // An extension owns `spatial_ref_sys` as PostGIS does.
    let scratch = Scratch::new(
        "CREATE ROLE newcomer; CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
        CREATE FOREIGN TABLE import (line text) SERVER files OPTIONS (filename 'PG_VERSION');
        CREATE TABLE spatial_ref_sys AS SELECT 4326 srid; ALTER EXTENSION file_fdw ADD TABLE spatial_ref_sys;
        CREATE TABLE owner (id int PRIMARY KEY); CREATE TABLE kite (id int PRIMARY KEY, owner int REFERENCES owner);
        INSERT INTO kite VALUES (1); CREATE SCHEMA attic; CREATE TABLE attic.box (id int);
        GRANT SELECT ON import, spatial_ref_sys, kite, attic.box TO newcomer",
    );
    run_as(&scratch, "newcomer", &["bootstrap", "-o", "m.yml"])
        .fails(0, &["public.owner", "attic.box", "public.import", "with 1 mapped"]);
    assert_eq!(run_as(&scratch, "newcomer", &["materialize", "-m", "m.yml"]).ok().lines().count(), 2);
}

/// Links `source` twice, and asserts that its queries give there and through the link the same graph, of `size` triples.
#[track_caller]
fn same_when_linked(source: &Scratch, queries: &[&str], size: usize) {
    let mappings: String = queries.iter().enumerate().map(|(at, query)| mapping(&format!("p{at}"), query)).collect();
    let hub = Scratch::new("");
    hub.file("m.yml", file(&mappings));
    hub.file("ontofold.yaml", format!("sources: {{far: {{database: '{}', mappings: m.yml}}}}", source.url));
    for _ in 0..2 {
        hub.run(&["sources", "link", "--strict"]).ok();
    }
    let direct = source.file("m.yml", file(&mappings)).run(&["materialize", "-m", "m.yml"]);
    let [direct, linked] =
        [direct, hub.run(&["materialize"])].map(|run| sorted(run.ok().lines().map(str::to_owned).collect()));
    assert_eq!(linked, direct);
    assert_eq!(linked.len(), size);
}

#[test]
fn only_and_casts_keep_their_meaning_in_a_linked_source() {
    let source = Scratch::new(
        "CREATE SCHEMA desk; CREATE TYPE state AS ENUM ('open', 'shut'); CREATE DOMAIN desk.price AS numeric(4, 1);
        CREATE TABLE desk.town (s int, o state); CREATE TABLE capital () INHERITS (desk.town);
        INSERT INTO desk.town VALUES (1, 'open'), (2, 'shut'); INSERT INTO capital VALUES (3, 'open');
        CREATE VIEW towns AS TABLE desk.town",
    );
    let queries = [
        "SELECT town.* FROM ONLY desk.town",
        "SELECT * FROM ONLY (capital) c",
        "SELECT * FROM ONLY towns",
        "SELECT * FROM desk.town WHERE o = 'open'::state",
        "SELECT s, CAST(1.26 AS desk.price) AS o FROM capital WHERE o = ANY ('{open}'::public.state[])",
    ];
    same_when_linked(&source, &queries, 2 + 1 + 3 + 2 + 1);
}

#[test]
fn text_is_linked_under_its_icu_locale() {
    let has_icu_databases = "SELECT FROM pg_collation WHERE collname = 'und-x-icu' AND EXISTS (
        SELECT FROM pg_attribute WHERE attrelid = 'pg_database'::regclass AND attname = 'datlocprovider')";
    if Scratch::new("").sql(has_icu_databases).is_empty() {
        return;
    }
    let source = Scratch::with_options(
        "ENCODING UTF8 LOCALE_PROVIDER icu ICU_LOCALE 'en_US'",
        "CREATE COLLATION counting (provider = icu, locale = 'en-u-kn');
        CREATE TABLE t (s text, o text COLLATE counting); INSERT INTO t VALUES ('a', '9'), ('B', '10'), ('c', '11')",
    );
    let queries =
        ["t", "SELECT min(s) AS s, max(o) AS o FROM t", "SELECT * FROM t WHERE concat(s) < 'C' AND concat(o) > '9'"];
    same_when_linked(&source, &queries, 3 + 1 + 2);
}
