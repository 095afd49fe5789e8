//! Each PostgreSQL type has its natural RDF form, spelt alike inside and outside any database.

use crate::harness::Scratch;
use crate::library::{Mapped, sorted};

/// A type, a value as SQL reads it, and its term under R2RML (section 10) and XSD's canonical forms.
const VALUES: [(&str, &str, &str); 67] = [
    ("int2", "-32768", "-32768^integer"),
    ("int8", "9223372036854775807", "9223372036854775807^integer"),
    ("amount", "7", "7^integer"),
    ("numeric(6, 2)", "5.50", "5.5^decimal"),
    ("numeric(6, 2)", "100", "100^decimal"),
    ("numeric", "-0.00001", "-0.00001^decimal"),
    ("numeric", "1e20", "100000000000000000000^decimal"),
    ("numeric", "0.000", "0^decimal"),
    ("numeric", "NaN", "NaN^decimal"),
    ("real", "70.22", "7.022E1^double"),
    ("real", "1e-45", "1.0E-45^double"),
    ("real", "3e10", "3.0E10^double"),
    ("real", "16777216", "1.6777216E7^double"),
    ("float8", "80.25", "8.025E1^double"),
    ("float8", "100", "1.0E2^double"),
    ("float8", "0.30000000000000004", "3.0000000000000004E-1^double"),
    ("float8", "1e23", "1.0E23^double"),
    ("float8", "5e-324", "5.0E-324^double"),
    ("float8", "-0", "-0.0E0^double"),
    ("float8", "0", "0.0E0^double"),
    ("float8", "-Infinity", "-INF^double"),
    ("float8", "NaN", "NaN^double"),
    ("boolean", "f", "false^boolean"),
    ("date", "2024-02-29", "2024-02-29^date"),
    ("date", "0001-01-01 BC", "0000-01-01^date"),
    ("date", "0044-03-15 BC", "-0043-03-15^date"),
    ("date", "4714-11-24 BC", "-4713-11-24^date"),
    ("date", "5874897-12-31", "5874897-12-31^date"),
    ("date", "infinity", "infinity^date"),
    ("time", "09:05:00.250", "09:05:00.25^time"),
    ("time", "00:00", "00:00:00^time"),
    ("timetz", "01:00+02", "23:00:00Z^time"),
    ("timestamp", "2009-10-10 12:12:22", "2009-10-10T12:12:22^dateTime"),
    ("timestamp", "0044-03-15 12:00:00.000001 BC", "-0043-03-15T12:00:00.000001^dateTime"),
    ("timestamp", "294276-12-31 23:59:59", "294276-12-31T23:59:59^dateTime"),
    ("timestamp", "-infinity", "-infinity^dateTime"),
    ("timestamptz", "2024-01-01 01:30:00.5+02", "2023-12-31T23:30:00.5Z^dateTime"),
    ("timestamptz", "0001-01-01 00:00Z BC", "0000-01-01T00:00:00Z^dateTime"),
    ("interval", "1 year 2 months 3 days 04:05:06.5", "P1Y2M3DT4H5M6.5S^duration"),
    ("interval", "-36 hours", "-P1DT12H^duration"),
    ("interval", "0", "PT0S^duration"),
    ("bytea", r"\x00ff", "00FF^hexBinary"),
    ("bytea", "", "^hexBinary"),
    ("uuid", "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"),
    ("text", "", "''"),
    ("text", r"a\b 100%", r"'a\b 100%'"),
    ("text", "é😀", "'é😀'"),
    (r#"text COLLATE "C""#, "a", "'a'"),
    (r#"text COLLATE "POSIX""#, "a", "'a'"),
    ("varchar(5)", "a ", "'a '"),
    ("char(4)", "ab", "'ab  '"),
    ("char(3)", "ab", "'ab '"),
    ("name", "a", "'a'"),
    ("citext", "Ab", "'Ab'"),
    ("citext", "aB", "'aB'"),
    ("mood", "so so", "'so so'"),
    ("json", r#"{"b":1, "a":2}"#, r#"'{"b":1, "a":2}'"#),
    ("jsonb", r#"{"b":1,"a":2}"#, r#"'{"a": 2, "b": 1}'"#),
    ("int[]", "{1,NULL}", "'{1,NULL}'"),
    ("text[]", "{a,b c}", r#"'{a,"b c"}'"#),
    ("date[]", "{2024-02-29}", "'{2024-02-29}'"),
    ("tstzrange", "[2024-01-01 00:00Z,)", r#"'["2024-01-01 00:00:00+00",)'"#),
    ("pair", "(1,)", "'(1,)'"),
    ("point", "(1,2)", "'(1,2)'"),
    ("cidr", "10.0.0.0/8", "'10.0.0.0/8'"),
    ("inet", "10.0.0.1", "'10.0.0.1/32'"),
    ("bit(3)", "101", "'101'"),
];

#[test]
fn values_are_spelt_alike_inside_and_outside_the_database() {
    let mut sql = "CREATE EXTENSION citext; CREATE DOMAIN amount AS int CHECK (VALUE > 0);
        CREATE TYPE mood AS ENUM ('so so'); CREATE TYPE pair AS (a int, b int);"
        .to_owned();
    let mut mapping = String::new();
    for (at, (of, value, term)) in VALUES.iter().enumerate() {
        sql += &format!(
            "CREATE TABLE t{at} (v {of}, spelt text); INSERT INTO t{at} VALUES ('{value}', '{0}'), ('{value}', '{0}'), (NULL, NULL);",
            lexical(term)
        );
        let statements =
            format!("[ex:v{at}, $(v)], [ex:all, $(v)], [ex:iri{at}, ex:$(v)~iri], [ex:spelt{at}, ex:$(spelt)~iri]");
        mapping += &format!("  m{at}: {{sources: [{{table: t{at}}}], s: ex:row, po: [{statements}]}}\n");
    }
    let scratch = Scratch::new(&sql);
    for setting in [
        "timezone = 'Asia/Kathmandu'",
        "datestyle = 'German'",
        "intervalstyle = sql_standard",
        "bytea_output = escape",
        "extra_float_digits = -3",
    ] {
        scratch.sql(&format!("ALTER DATABASE {} SET {setting}", scratch.name));
    }
    let mapped = Mapped::new(&scratch, &mapping);

    let mut faults = Vec::new();
    for (at, (of, value, term)) in VALUES.iter().enumerate() {
        let text = lexical(term);
        let datatype = if term.starts_with('\'') { "string" } else { term.rsplit('^').next().unwrap() };
        for query in [
            format!("SELECT ?v {{ ?s ex:v{at} ?v }}"),
            format!("SELECT ?v {{ ?s ex:v{at} ?v, {text:?}^^xsd:{datatype} }}"),
            format!("SELECT ?v {{ ?s ex:v{at} ?v FILTER(MD5(STR(?v)) = MD5({text:?})) }}"),
            format!("SELECT ?v {{ ?s ex:v{at} ?v; ex:iri{at} ?iri; ex:spelt{at} ?iri }}"),
            format!(
                "SELECT (MAX(?v) AS ?most) {{ ?s ex:v{at} ?v OPTIONAL {{ ?s ex:v{at} ?v }} }} GROUP BY ?v ORDER BY ?v"
            ),
        ] {
            let found = mapped.try_lines(&query);
            if found.as_ref().ok().is_none_or(|found| found != &[*term]) {
                faults.push(format!("{value} as {of} is {term}, but {query} gives {found:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    let mut terms = sorted(VALUES.map(|(.., term)| term).to_vec());
    terms.dedup();
    assert_eq!(mapped.lines("SELECT ?v { ?s ex:all ?v } ORDER BY ?v"), terms);
}

fn lexical(term: &str) -> &str {
    term.strip_prefix('\'').map_or_else(|| term.rsplit_once('^').unwrap().0, |rest| &rest[..rest.len() - 1])
}

#[test]
fn answers_do_not_depend_on_encoding_or_collation() {
    let has_icu = !Scratch::new("").sql("SELECT FROM pg_collation WHERE collname = 'und-x-icu'").is_empty();
    let mut faults = Vec::new();
    for (options, column) in [
        ("ENCODING 'UTF8' LOCALE 'C'", ""),
        ("ENCODING 'LATIN1' LOCALE 'C'", ""),
        ("ENCODING 'WIN1252' LOCALE 'C'", ""),
        ("ENCODING 'SQL_ASCII' LOCALE 'C'", ""),
        ("ENCODING 'UTF8' LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'tr'", ""),
        ("ENCODING 'UTF8' LOCALE 'C'", "COLLATE caseless"),
    ] {
        // A database can have an ICU locale since PostgreSQL 15.
        if options.contains("icu") && Scratch::new("").sql("SHOW server_version").concat().starts_with("14") {
            continue;
        }
        if (options.contains("icu") || !column.is_empty()) && !has_icu {
            continue;
        }
        let collation =
            "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level1', deterministic = false);";
        let scratch = Scratch::with_options(
            options,
            &format!(
                "{} CREATE TABLE t (v text {column}); INSERT INTO t VALUES ('i'), ('I'), ('z'), ('é à'), ('É')",
                if column.is_empty() { "" } else { collation }
            ),
        );
        let mapped = Mapped::new(&scratch, "  m: {sources: [{table: t}], s: ex:$(v), po: [[ex:v, $(v)]]}");
        for (query, expected) in [
            ("SELECT ?v { ?s ex:v ?v } ORDER BY ?v", "'I' 'i' 'z' 'É' 'é à'"),
            ("SELECT (MIN(?v) AS ?a) (MAX(?v) AS ?b) (COUNT(DISTINCT ?v) AS ?n) { ?s ex:v ?v }", "'I' 'é à' 5^integer"),
            ("SELECT ?s { ?s ex:v 'é à' }", ":é%20à"),
            ("SELECT ?v { ?s ex:v ?v FILTER(STRENDS(STR(?s), 'é%20à')) }", "'é à'"),
            ("SELECT ?v { ?s ex:v ?v FILTER(?v > 'z' && ?v < 'é') }", "'É'"),
            ("SELECT (UCASE(?v) AS ?u) { ?s ex:v ?v FILTER(LCASE(?v) IN ('i', 'é à')) } ORDER BY ?v", "'I' 'I' 'É À'"),
            (
                "SELECT (STRLEN(?v) AS ?n) (SUBSTR(?v, 3) AS ?end) { ?s ex:v ?v FILTER(CONTAINS(?v, ' ')) }",
                "3^integer 'à'",
            ),
            ("SELECT (STRAFTER(?v, 'é') AS ?r) { ?s ex:v ?v FILTER(STRSTARTS(?v, 'é')) }", "' à'"),
            ("SELECT (ENCODE_FOR_URI(?v) AS ?e) { ?s ex:v ?v FILTER(?v = 'É') }", "'%C3%89'"),
            (r"SELECT ?v { ?s ex:v ?v FILTER(REGEX(?v, '^\\p{Lu}$')) } ORDER BY ?v", "'I' 'É'"),
            ("SELECT ?v { ?s ex:v ?v FILTER(REGEX(?v, '^é$', 'i')) }", "'É'"),
            ("SELECT ?v { ?s ex:v ?v FILTER(?v IN ('z', '日本') || CONTAINS(?v, '日')) }", "'z'"),
            ("SELECT ?v { <http://example.org/日本> ex:v ?v }", ""),
        ] {
            let found = mapped.in_order(query, true).map(|lines| lines.join(" "));
            let is_refused = found.as_ref().is_err_and(|error| error.contains("encoding or collations hide"));
            if options.contains("SQL_ASCII") && ["UCASE", "REGEX"].iter().any(|name| query.contains(name)) {
                faults.extend((!is_refused).then(|| format!("{query} is not refused: {found:?}")));
                continue;
            }
            // As the manual says, case beyond ASCII needs ICU or a UTF-8 collation.
            if query.contains("UCASE") && !has_icu && !options.contains("UTF8") {
                continue;
            }
            if found.as_deref() != Ok(expected) {
                faults.push(format!("{options} {column}: {query} gives {found:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn characters_that_the_server_numbers_otherwise_are_right_or_refused() {
    for encoding in ["WIN1252", "SQL_ASCII"] {
        let tables = "CREATE TABLE t (v text); INSERT INTO t VALUES ('É'), ('€'), ('Š')";
        let scratch = Scratch::with_options(&format!("ENCODING '{encoding}' LOCALE 'C'"), tables);
        let mapped = Mapped::new(&scratch, "  m: {sources: [{table: t}], s: ex:s, po: [[ex:v, $(v)]]}");
        assert_eq!(mapped.lines("SELECT (MAX(?v) AS ?m) { ?s ex:v ?v }"), ["'€'"]);
        assert_eq!(mapped.lines("SELECT (IRI(CONCAT(STR(ex:), ?v)) AS ?i) { ?s ex:v ?v }"), [":É", ":Š", ":€"]);
        let refusal = mapped.in_order("SELECT ?v { ?s ex:v ?v FILTER(REGEX(?v, '€')) }", true).unwrap_err();
        assert!(refusal.contains("encoding or collations hide"), "{refusal}");
    }
}

#[test]
fn a_constant_that_the_encoding_cannot_hold_matches_nothing() {
    for (encoding, held) in [("LATIN2", "Łódź"), ("LATIN2", "ó"), ("WIN1251", "Год")] {
        let tables = format!("CREATE TABLE t (v text PRIMARY KEY); INSERT INTO t VALUES ('{held}'), ('Ano')");
        let scratch = Scratch::with_options(&format!("ENCODING '{encoding}' LOCALE 'C'"), &tables);
        let mapped = Mapped::new(&scratch, "  m: {sources: [{table: t}], s: ex:$(v), po: [[ex:v, $(v)]]}");
        for (constant, count) in [("Año", 0), (held, 1)] {
            for pattern in [
                format!("?s ex:v '{constant}'"),
                format!("ex:{constant} ex:v ?v"),
                format!("?s ex:v ?v FILTER(?v IN ('{constant}', 'x'))"),
                format!("?s ex:v ?v FILTER(STRSTARTS(?v, '{constant}') || CONTAINS(?v, '{constant}'))"),
                format!("?s ex:v ?v FILTER(?v >= '{constant}' && ?v <= '{constant}')"),
            ] {
                assert_eq!(mapped.lines(&format!("SELECT * {{ {pattern} }}")).len(), count, "{encoding}: {pattern}");
            }
        }
    }
}

#[test]
fn an_infinite_interval_is_ill_typed() {
    let scratch = Scratch::new("CREATE TABLE t (v interval)");
    // Older servers have no such interval.
    if scratch.sql("SELECT current_setting('server_version_num')::int < 170000") == ["t"] {
        return;
    }
    scratch.sql("INSERT INTO t VALUES ('infinity'), ('-infinity'), ('1 day'), (NULL)");
    let mapped = Mapped::new(&scratch, "  m: {sources: [{table: t}], s: ex:s, po: [[ex:v, $(v)]]}");
    assert_eq!(mapped.lines("SELECT ?v { ?s ex:v ?v }"), ["-infinity^duration", "P1D^duration", "infinity^duration"]);
    assert_eq!(mapped.lines("SELECT ?s { ?s ex:v 'infinity'^^xsd:duration }"), [":s"]);
}

#[test]
fn a_float_is_spelt_as_the_exact_datatype_that_it_is_declared() {
    let scratch = Scratch::new(
        "CREATE TABLE t (d float8, r real);
         INSERT INTO t VALUES (46.5, 70.22), (1e23, 3e10), (1e-7, '-0'), ('NaN', 'NaN'), ('-Infinity', NULL), (2, 2)",
    );
    let statements = "[ex:d, $(d), xsd:decimal], [ex:r, $(r), xsd:decimal], [ex:i, $(r), xsd:long]";
    let mapped = Mapped::new(&scratch, &format!("  m: {{sources: [{{table: t}}], s: ex:s, po: [{statements}]}}"));
    for (pattern, expected) in [
        ("?s ex:d ?v", "-INF 0.0000001 100000000000000000000000 2 46.5 NaN"),
        ("?s ex:r ?v", "0 2 30000000000 70.22 NaN"),
        ("?s ex:i ?v", "0 2 30000000000 7.022E1 NaN"),
        ("?s ex:d ?v FILTER(?v > 46)", "100000000000000000000000 46.5"),
        ("?s ex:i ?v FILTER(?v > 1)", "2 30000000000"),
        ("?s ex:r ?v, 70.22 FILTER(?v = 70.22)", "70.22"),
        ("?s ex:d ?v ; ex:r ?v", "2 NaN"),
    ] {
        let found = mapped.lines(&format!("SELECT ?v {{ {pattern} }}"));
        assert_eq!(sorted(found.iter().map(|term| lexical(term)).collect()).join(" "), expected, "{pattern}");
    }
    assert_eq!(mapped.whole_graph().unwrap().len(), 16);
}
