//! Random source queries, merged or not, give the rows that PostgreSQL gives for them.
//!
//! Each is mapped as a query, as a view, and as the table that PostgreSQL made of its rows, which is the judge.

use fastrand::Rng;

use crate::harness::{Scratch, try_query};
use crate::library::{Mapped, optimised, pick, rules, seeds, sorted};

const QUERIES_OF_A_SEED: usize = 20;

/// Types that are likely to be compared with one another.
struct Family {
    /// Each column's name, type and values.
    columns: &'static [(&'static str, &'static str, &'static [&'static str])],
    constants: &'static [&'static str],
    /// None fails on a value of a column, since PostgreSQL may compute a cast before the condition that guards it.
    casts: &'static [&'static str],
}

const TEXTS: &[&str] = &["ab", "ab ", "AB", "b", "", "a%", "é"];
const FRACTIONS: &[&str] = &["0", "-0", "1", "1.4", "1.40", "2.8", "16777217", "NaN"];
const MOMENTS: &[&str] = &["2031-05-01 00:00", "2031-05-01 12:00", "2031-05-02 00:00", "infinity"];
const FAMILIES: [Family; 4] = [
    Family {
        columns: &[
            ("small", "int2", &["0", "1", "2", "-1"]),
            ("big", "int8", &["0", "1", "2", "16777216", "16777217"]),
            ("exact", "numeric", FRACTIONS),
            ("single", "real", FRACTIONS),
            ("wide", "float8", FRACTIONS),
        ],
        constants: &[
            "0",
            "1",
            "-1",
            "2",
            "1.0",
            "1.4",
            "2.8",
            "16777217",
            "99999999999999999999",
            "1e0",
            "'1'",
            "NULL",
        ],
        casts: &["numeric(30)", "numeric", "real", "float8", "text"],
    },
    Family {
        columns: &[
            ("plain", "text", TEXTS),
            ("short", "varchar(6)", TEXTS),
            ("coded", "code", TEXTS),
            ("padded", "char(4)", TEXTS),
            ("ragged", "bpchar", TEXTS),
            ("caseless", "citext", TEXTS),
            ("bytewise", "text COLLATE \"C\"", TEXTS),
            ("named", "name", TEXTS),
            ("label", "label", &["b", "ab", "AB"]),
        ],
        constants: &["'ab'", "'ab '", "'AB'", "'b'", "''", "'a%'", "'a_'", "'é'", "'a''b'", "E'a\\\\%'"],
        casts: &["text", "text", "text", "varchar", "char(2)", "citext"],
    },
    Family {
        columns: &[("dated", "date", MOMENTS), ("stamp", "timestamp", MOMENTS), ("instant", "timestamptz", MOMENTS)],
        constants: &["'2031-05-01'", "'2031-05-02'", "'2031-05-01 12:00'", "'infinity'"],
        casts: &["date", "timestamp", "text"],
    },
    Family {
        columns: &[
            ("flag", "bool", &["t", "f"]),
            ("span", "interval", &["1 day", "24 hours", "1 hour"]),
            ("doc", "jsonb", &["1", "1.0", "null"]),
        ],
        constants: &["true", "false", "'1 day'", "'1'"],
        casts: &["text"],
    },
];

/// The columns on which grouping has no choice between spellings.
const GROUPABLE: [&str; 9] = ["id", "link", "small", "big", "exact", "plain", "short", "label", "dated"];

fn tables(random: &mut Rng) -> String {
    let columns = || FAMILIES.iter().flat_map(|family| family.columns);
    let definitions: Vec<_> = columns().map(|(name, of, _)| format!("{name} {of}")).collect();
    let mut sql = "DROP SCHEMA IF EXISTS judged CASCADE; CREATE SCHEMA judged; DROP TABLE IF EXISTS a, b;".to_owned();
    for table in ["b", "a"] {
        sql +=
            &format!("CREATE TABLE {table} (id int PRIMARY KEY, link int REFERENCES b, {});", definitions.join(", "));
        for id in 0..12 {
            let link = pick(random, &["NULL".to_owned(), "0".to_owned(), (id / 2).to_string()]);
            let value = |(.., values): &(_, _, &[&str])| {
                if random.usize(..8) == 0 { "NULL".to_owned() } else { format!("'{}'", pick(random, values)) }
            };
            sql += &format!(
                "INSERT INTO {table} VALUES ({id}, {link}, {});",
                Vec::from_iter(columns().map(value)).join(", ")
            );
        }
    }
    sql
}

struct Writer<'a> {
    random: &'a mut Rng,
    tables: &'static [&'static str],
}

impl Writer<'_> {
    fn family(&mut self) -> &'static Family {
        &FAMILIES[pick(self.random, &[0, 0, 1, 1, 1, 2, 3])]
    }

    fn cast(&mut self, operand: String, family: &Family) -> String {
        if self.random.usize(..5) == 0 { format!("{operand}::{}", pick(self.random, family.casts)) } else { operand }
    }

    fn column(&mut self, family: &Family) -> String {
        let column = format!("{}.{}", pick(self.random, self.tables), pick(self.random, family.columns).0);
        self.cast(column, family)
    }

    fn constant(&mut self, family: &Family) -> String {
        let constant = pick(self.random, family.constants).to_owned();
        self.cast(constant, family)
    }

    fn operand(&mut self, family: &Family) -> String {
        if self.random.bool() { self.column(family) } else { self.constant(family) }
    }

    fn condition(&mut self, family: &Family, depth: usize) -> String {
        let (subject, not) = (self.column(family), pick(self.random, &["", "", "NOT "]));
        let operator = pick(self.random, &["=", "=", "=", "<>", "<", ">="]);
        match self.random.usize(..if depth == 0 { 8 } else { 12 }) {
            0..=2 => format!("{subject} {operator} {}", self.operand(family)),
            3 => format!("{} {operator} {subject}", self.operand(family)),
            4 => format!("{subject} {not}IN ({}, {})", self.operand(family), self.constant(family)),
            5 => format!("{subject} {not}BETWEEN {} AND {}", self.operand(family), self.operand(family)),
            6 => format!("{subject} {not}LIKE {}", self.constant(family)),
            7 => format!("{subject} IS {not}NULL"),
            8 => format!("({}) IS {not}{}", self.condition(family, depth - 1), pick(self.random, &["TRUE", "FALSE"])),
            _ => {
                let [left, right] = [(); 2].map(|()| self.condition(family, depth - 1));
                format!("{not}({left} {} {right})", pick(self.random, &["AND", "OR"]))
            }
        }
    }

    fn groupable(&mut self) -> String {
        let column = if self.random.bool() { "id" } else { pick(self.random, &GROUPABLE) };
        format!("{}.{column}", pick(self.random, self.tables))
    }

    /// A query with the columns `s`, `x` and `y`.
    fn query(&mut self) -> String {
        let family = self.family();
        let join =
            pick(self.random, &["a.link = b.id", "a.id = b.id", "a.link = b.link", "b.id = 1", "a.small = b.small"]);
        let from = match self.random.usize(..8) {
            0..=3 => "a".to_owned(),
            4 => format!("(SELECT * FROM a WHERE {}) a", self.condition(family, 0)),
            kind => {
                self.tables = &["a", "b"];
                format!("a {} b ON {join}", if kind == 5 { pick(self.random, &["JOIN", "LEFT JOIN"]) } else { "JOIN" })
            }
        };
        let rest = format!("FROM {from} WHERE {}", self.condition(family, 2));
        let [s, x, y] = [(); 3].map(|()| self.groupable());
        let [left, right] = [(); 2].map(|()| self.operand(family));
        match self.random.usize(..14) {
            0 => format!("SELECT DISTINCT {s} AS s, {x} AS x, {y} AS y {rest}"),
            1 => format!("SELECT DISTINCT ON ({s}) {s} AS s, {x} AS x, {y} AS y {rest} ORDER BY 1, 2, 3"),
            2 => {
                let (by_place, by_text) = ("1, 2".to_owned(), format!("{s}, {x}"));
                let by = pick(self.random, &[by_place, by_text, "s, x".to_owned(), format!("ROLLUP ({s}, {x})")]);
                format!("SELECT {s} AS s, {x} AS x, count(*) AS y {rest} GROUP BY {by}")
            }
            3 => {
                let more = pick(self.random, &[String::new(), format!(", {x}")]);
                format!("SELECT {s} AS s, min(a.id) AS x, count(*) AS y {rest} GROUP BY {s}{more}")
            }
            4..=6 => {
                let computed = pick(self.random, &["a.id % 3", "concat(a.id, a.plain)", "generate_series(a.id, 3)"]);
                format!("SELECT {s} AS s, {computed} AS x, {y} AS y {rest}")
            }
            7 | 8 => format!("SELECT * FROM (SELECT a.id AS s, {left} AS x, {right} AS y {rest}) t WHERE x = y"),
            _ => format!("SELECT a.id AS s, {left} AS x, {right} AS y {rest}"),
        }
    }
}

#[test]
fn a_source_query_and_a_view_give_the_rows_that_postgresql_gives() {
    let scratch = Scratch::new(
        "CREATE EXTENSION citext; CREATE DOMAIN code AS varchar(6); CREATE TYPE label AS ENUM ('b', 'ab', 'AB')",
    );
    let (mut tried, mut merged, mut keyed) = (0, 0, 0);
    for seed in seeds(5) {
        let mut random = Rng::with_seed(seed);
        scratch.sql(&tables(&mut random));
        let (mut queries, mut mappings) = (Vec::new(), String::new());
        while queries.len() < QUERIES_OF_A_SEED {
            let (at, query) = (queries.len(), Writer { random: &mut random, tables: &["a"] }.query());
            let made = format!(
                "SET TimeZone = 'UTC'; CREATE TABLE judged.t{at} AS {query}; CREATE VIEW judged.v{at} AS {query}"
            );
            if try_query(&scratch.url, &made).is_err() {
                continue;
            }
            let text = serde_json::to_string(&query).unwrap();
            for (way, source) in [
                ("t", format!("table: judged.t{at}")),
                ("v", format!("table: judged.v{at}")),
                ("q", format!("query: {text}")),
            ] {
                let statements = format!("[[ex:{way}{at}x, $(x)], [ex:{way}{at}y, $(y)]]");
                mappings += &format!("  {way}{at}: {{sources: [{{{source}}}], s: 'ex:s/$(s)', po: {statements}}}\n");
            }
            queries.push(query);
        }
        let mapped = Mapped::new(&scratch, &mappings);
        for (at, query) in queries.iter().enumerate() {
            let both = |way| format!("SELECT ?s ?x ?y {{ ?s ex:{way}{at}x ?x OPTIONAL {{ ?s ex:{way}{at}y ?y }} }}");
            let expected = mapped.in_order(&both("t"), false).map(sorted);
            assert!(expected.is_ok(), "seed {seed}: {query}: {expected:?}");
            for way in ["q", "v"] {
                assert_eq!(mapped.in_order(&both(way), true).map(sorted), expected, "seed {seed}, {way}: {query}");
            }
            let prepared = mapped.prepare(&both("q"), optimised(true)).unwrap();
            let is_merged = !prepared.sql().contains(query);
            tried += 1;
            merged += usize::from(is_merged);
            keyed += usize::from(!is_merged && rules(&prepared).iter().any(|rule| rule == "distinct"));
        }
    }
    assert!(merged * 10 > tried && keyed * 10 > tried, "of {tried}, {merged} were merged and {keyed} more had keys");
}
