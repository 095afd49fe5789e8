//! A random schema with data and mappings, and the graph that R2RML's rules make of them.

use std::collections::BTreeMap;

use fastrand::Rng;
use indexmap::IndexSet;
use ontofold::oxrdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};

use crate::library::{EX, pick};

pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub const TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

/// The lexical forms of a row's values that are not NULL.
type Record = BTreeMap<&'static str, String>;

/// The columns that every table has besides `id` and `r`: name, SQL type, natural datatype and values.
const COLUMNS: [(&str, &str, &str, &[&str]); 11] = [
    ("k", "text", "string", &["1", "2", "1-2", "2-1", "a"]),
    ("n", "integer", "integer", &["0", "1", "2", "3", "-1"]),
    ("s", "varchar(9)", "string", &["1", "2", "a", "B", "", "é x", "a/1", "it's\\", "1-1", "01"]),
    ("u", "text", "string", &["http://example.org/a/1", "http://example.org/a/2", "http://example.org/a/1-2", "urn:x"]),
    ("d", "numeric(5, 2)", "decimal", &["1", "2.5", "-0.25", "0"]),
    ("f", "float8", "double", &["1.0E0", "2.5E0", "-5.0E-1"]),
    ("b", "boolean", "boolean", &["true", "false"]),
    ("w", "timestamp", "dateTime", &["2024-02-29T12:00:00", "1999-12-31T23:59:59.5"]),
    ("l", "text", "string", &["en", "EN", "fr", "en-GB"]),
    ("c", "char(1)", "string", &["1", "2", "a"]),
    ("e", "mood", "string", &["1", "2", "a"]),
];

/// The usual ones come several times, so that joins have matches.
const NODES: [&str; 20] = [
    "ex:a/$(id)",
    "ex:a/$(id)",
    "ex:a/$(id)",
    "ex:a/$(id)",
    "ex:a/$(id)",
    "ex:a/$(r)",
    "ex:a/$(r)",
    "ex:a/$(k)",
    "ex:a/$(n)",
    "ex:a/$(id)-$(k)",
    "ex:a/$(k)-$(s)",
    "ex:a/$(id)/$(k)",
    "ex:$(k)/$(id)",
    "ex:a/$(s)",
    "ex:a/$(c)",
    "ex:a/$(e)",
    "ex:a/$(d)",
    "ex:b/$(id)",
    "ex:a/1",
    "$(u)",
];

pub struct World {
    pub sql: String,
    pub mappings: String,
    pub quads: IndexSet<Quad>,
    /// Whether it may hold a number that is not in canonical form, which spareval's expressions respell.
    pub has_odd_numbers: bool,
}

struct Table {
    id_type: &'static str,
    r_type: &'static str,
    is_referable: bool,
    /// The table that `r` refers to.
    target: Option<usize>,
    rows: Vec<Record>,
}

#[derive(Clone)]
enum Maker {
    Iri(String),
    Blank(&'static str),
    Typed(&'static str, Option<&'static str>),
    Tagged(&'static str, &'static str),
}

struct Source {
    yaml: String,
    table: usize,
    rows: Vec<Record>,
    subject: Maker,
}

impl World {
    pub fn new(random: &mut Rng) -> Self {
        let sql = "CREATE TYPE mood AS ENUM ('a', '2', '1'); CREATE COLLATION bytes FROM \"C\";\n".to_owned();
        // Columns that mappings join have one collation, as PostgreSQL requires.
        let collations = ["k", "s", "u"].map(|column| (column, pick(random, &["", "", "\"C\"", "\"POSIX\"", "bytes"])));
        let mut world =
            Self { sql, mappings: String::new(), quads: IndexSet::new(), has_odd_numbers: random.u8(..6) == 0 };
        let mut tables = Vec::new();
        for _ in 0..random.usize(1..=3) {
            tables.push(world.table(random, &tables, &collations));
        }
        let sources: Vec<Source> = (0..random.usize(2..=5)).map(|at| world.source(random, at, &tables)).collect();
        (0..sources.len()).for_each(|at| world.triples_map(random, at, &sources, &tables));
        if random.bool() {
            world.sql += "ANALYZE t0;\n";
        }
        world
    }

    fn table(&mut self, random: &mut Rng, earlier: &[Table], collations: &[(&str, &str)]) -> Table {
        let name = format!("t{}", earlier.len());
        let id_type = pick(random, &["integer", "integer", "bigint", "smallint", "text"]);
        let (key, unique): (&str, &[&str]) = match random.u8(..8) {
            0 => ("", &[]),
            1 => (", UNIQUE (id)", &["id"]),
            2 => (", PRIMARY KEY (id, k)", &["id", "k"]),
            _ => (", PRIMARY KEY (id)", &["id"]),
        };
        let target = earlier.iter().position(|table| table.is_referable).filter(|_| random.u8(..4) > 0);
        let (r_type, is_valid, is_required) =
            (target.map_or("integer", |at| earlier[at].id_type), random.u8(..4) > 0, random.bool());
        let mut rows: Vec<Record> = Vec::new();
        for _ in 0..random.usize(3..9) {
            let mut row = Record::from([("id", random.u8(1..6).to_string()), ("r", random.u8(1..6).to_string())]);
            for (column, _, _, values) in COLUMNS {
                let usable = values.len() - usize::from(column == "s" && !self.has_odd_numbers);
                row.insert(column, pick(random, &values[..usable]).to_owned());
            }
            let is_kept =
                |column: &str| (key.contains("PRIMARY") && unique.contains(&column)) || (column == "r" && is_required);
            row.retain(|column, _| is_kept(column) || random.u8(..5) > 0);
            if key.is_empty() && random.bool() {
                row = rows.last().cloned().unwrap_or(row);
            }
            let clashes = |other: &Record| unique.iter().all(|column| matches(&row, column, other, column));
            let dangles =
                |at: usize| row.contains_key("r") && !earlier[at].rows.iter().any(|own| matches(&row, "r", own, "id"));
            if (unique.is_empty() || !rows.iter().any(clashes)) && !(is_valid && target.is_some_and(dangles)) {
                rows.push(row);
            }
        }
        let collated = |column: &str| {
            let collation = collations.iter().find(|(name, collation)| *name == column && !collation.is_empty());
            collation.map_or(String::new(), |(_, collation)| format!(" COLLATE {collation}"))
        };
        let columns: String =
            COLUMNS.iter().map(|(column, of, ..)| format!(", {column} {of}{}", collated(column))).collect();
        let required = if is_required { " NOT NULL" } else { "" };
        self.sql += &format!("CREATE TABLE {name} (id {id_type}, r {r_type}{required}{columns}{key});\n");
        for row in &rows {
            let (columns, values): (Vec<&str>, Vec<String>) =
                row.iter().map(|(column, value)| (*column, format!("'{}'", value.replace('\'', "''")))).unzip();
            self.sql += &format!("INSERT INTO {name} ({}) VALUES ({});\n", columns.join(", "), values.join(", "));
        }
        if let Some(target) = target {
            let doubt = if is_valid { "" } else { " NOT VALID" };
            self.sql += &format!("ALTER TABLE {name} ADD FOREIGN KEY (r) REFERENCES t{target} (id){doubt};\n");
        }
        Table { id_type, r_type, is_referable: unique == ["id"], target, rows }
    }

    fn source(&mut self, random: &mut Rng, number: usize, tables: &[Table]) -> Source {
        let table = random.usize(..tables.len());
        let other = tables[table].target.unwrap_or(table);
        let all = &tables[table].rows;
        type Test = fn(&Record) -> bool;
        let tests: [(&str, Test); 6] = [
            ("n > 0", |row| row.get("n").is_some_and(|n| n.parse::<i8>().unwrap() > 0)),
            ("n = 1", |row| row.get("n").is_some_and(|n| n == "1")),
            ("k IN ('1', 'a')", |row| row.get("k").is_some_and(|k| k == "1" || k == "a")),
            ("NOT b", |row| row.get("b").is_some_and(|b| b == "false")),
            ("s IS NULL OR e <> 'a'", |row| !row.contains_key("s") || row.get("e").is_some_and(|e| e != "a")),
            ("r IS NOT NULL", |row| row.contains_key("r")),
        ];
        let (condition, test) = pick(random, &tests);
        let filtered = || all.iter().filter(|row| test(row)).cloned().collect();
        let plain = format!("SELECT * FROM t{table} WHERE {condition}");
        let (yaml, rows) = match random.u8(..10) {
            0 | 1 => (format!("query: \"{plain}\""), filtered()),
            2 => (format!("query: \"{plain} UNION ALL {plain}\""), filtered()),
            3 => {
                self.sql += &format!("CREATE VIEW v{number} AS {plain};\n");
                (format!("table: v{number}"), filtered())
            }
            4 | 5 if (tables[table].r_type == "text") == (tables[other].id_type == "text") => {
                let pairs = all.iter().flat_map(|x| tables[other].rows.iter().map(move |y| (x, y)));
                let joined = pairs.filter(|(x, y)| matches(x, "r", y, "id")).map(|(x, y)| {
                    let own = x.iter().filter(|(column, _)| **column != "s").chain(y.get_key_value("s"));
                    own.map(|(column, value)| (*column, value.clone())).collect()
                });
                let columns = "x.id, x.r, x.k, x.n, y.s, x.u, x.d, x.f, x.b, x.w, x.l, x.c, x.e";
                (format!("query: \"SELECT {columns} FROM t{table} x JOIN t{other} y ON x.r = y.id\""), joined.collect())
            }
            _ => (format!("table: t{table}"), all.clone()),
        };
        Source { yaml, table, rows, subject: Maker::node(random) }
    }

    fn triples_map(&mut self, random: &mut Rng, number: usize, sources: &[Source], tables: &[Table]) {
        let Source { yaml, table, rows, subject } = &sources[number];
        self.mappings += &format!("  m{number}:\n    sources: [{{{yaml}}}]\n    s: {}\n    po:\n", subject.yaml());
        let iri = |random: &mut Rng, templates: &[&str]| Maker::Iri(pick(random, templates).to_owned());
        // Two links in one row, by columns of one width.
        let mut links = if random.u8(..4) == 0 { vec!["ex:a/$(r)", "ex:a/$(n)"] } else { Vec::new() };
        for _ in 0..random.usize(2..=6) {
            let mut predicate =
                iri(random, &["ex:p1", "ex:p1", "ex:p2", "ex:p2", "ex:p3", "ex:p4", "ex:p5", "ex:p$(n)"]);
            let parent = random.usize(..sources.len());
            let link = pick(random, &[("r", "id"), ("r", "id"), ("k", "k"), ("n", "k"), ("id", "id"), ("c", "k")]);
            let object = match random.u8(..10) {
                _ if let Some(link) = links.pop() => {
                    predicate = Maker::Iri("ex:p1".to_owned());
                    Some(Maker::Iri(link.to_owned()))
                }
                0 | 1 => {
                    predicate = Maker::Iri(TYPE.to_owned());
                    Some(iri(random, &["ex:C1", "ex:C1", "ex:C2", "ex:C$(k)"]))
                }
                2 | 3 => Some(Maker::node(random)),
                4 | 5 => None,
                _ => Some(Maker::literal(random)),
            };
            let graph = (random.u8(..4) == 0).then(|| iri(random, &["ex:g1", "ex:g2", "ex:g$(n)", "ex:a/$(c)"]));
            let (child_column, parent_column) = link;
            let parameters = format!("[[str1, $({child_column})], [str2, $({parent_column})]]");
            let join = format!("{{mapping: m{parent}, condition: {{function: equal, parameters: {parameters}}}}}");
            self.mappings += &format!(
                "      - {{p: {}, o: {}{}}}\n",
                predicate.yaml(),
                object.as_ref().map_or(join, Maker::yaml),
                graph.as_ref().map_or(String::new(), |graph| format!(", graphs: {}", graph.yaml()))
            );
            for row in rows {
                let make = |maker: &Maker, row| maker.make(row, &tables[*table]);
                let parents =
                    sources[parent].rows.iter().filter(|other| matches(row, child_column, other, parent_column));
                let objects: Vec<Term> = match &object {
                    Some(object) => Vec::from_iter(make(object, row)),
                    None => parents.filter_map(|other| make(&sources[parent].subject, other)).collect(),
                };
                let name = |maker| make(maker, row).map(|term| NamedNode::try_from(term).unwrap());
                let graph = graph.as_ref().map_or(Some(GraphName::DefaultGraph), |graph| name(graph).map(Into::into));
                self.quads.extend(objects.into_iter().filter_map(|object| {
                    let subject = NamedOrBlankNode::try_from(make(subject, row)?).unwrap();
                    Some(Quad::new(subject, name(&predicate)?, object, graph.clone()?))
                }));
            }
        }
    }
}

fn matches(a: &Record, column_a: &str, b: &Record, column_b: &str) -> bool {
    a.get(column_a).is_some_and(|value| Some(value) == b.get(column_b))
}

impl Maker {
    fn node(random: &mut Rng) -> Self {
        if random.u8(..12) == 0 {
            return Self::Blank(pick(random, &["x$(id)", "x$(k)", "x$(k)$(n)"]));
        }
        Self::Iri(pick(random, &NODES).to_owned())
    }

    fn literal(random: &mut Rng) -> Self {
        let column = ["$(id)", "$(k)", "$(n)", "$(n)", "$(s)", "$(s)", "$(d)", "$(f)", "$(b)", "$(w)", "$(c)", "$(e)"];
        match random.u8(..12) {
            0 => Self::Tagged(pick(random, &["$(s)", "$(k)"]), pick(random, &["en", "$(l)"])),
            1 => Self::Typed(pick(random, &["$(s)", "$(k)", "$(d)"]), Some("integer")),
            2 => Self::Typed("$(n)", Some(pick(random, &["string", "decimal", "anyURI"]))),
            // Most of these are ill-typed.
            4 => Self::Typed("$(d)", Some("integer")),
            3 => Self::Typed(pick(random, &["$(k)-$(s)", "$(id)$(n)", "a"]), None),
            _ => Self::Typed(pick(random, &column), None),
        }
    }

    fn yaml(&self) -> String {
        match self {
            Self::Iri(text) => format!("{{value: '{text}', type: iri}}"),
            Self::Blank(text) => format!("{{value: '{text}', type: blank}}"),
            Self::Typed(text, None) => format!("{{value: '{text}'}}"),
            Self::Typed(text, Some(datatype)) => format!("{{value: '{text}', datatype: 'xsd:{datatype}'}}"),
            Self::Tagged(text, tag) => format!("{{value: '{text}', language: '{tag}'}}"),
        }
    }

    fn make(&self, row: &Record, table: &Table) -> Option<Term> {
        Some(match self {
            Self::Iri(text) => NamedNode::new(fill(&text.replace("ex:", EX), row, text != "$(u)")?).unwrap().into(),
            Self::Blank(text) => BlankNode::new_unchecked(fill(text, row, false)?).into(),
            Self::Tagged(text, tag) => {
                Literal::new_language_tagged_literal(fill(text, row, false)?, fill(tag, row, false)?).unwrap().into()
            }
            Self::Typed(text, datatype) => {
                let column = COLUMNS.iter().find(|(column, ..)| *text == format!("$({column})"));
                let other = if *text == "$(id)" && table.id_type != "text" { "integer" } else { "string" };
                let datatype = datatype.unwrap_or(column.map_or(other, |column| column.2));
                Literal::new_typed_literal(fill(text, row, false)?, NamedNode::new_unchecked(XSD.to_owned() + datatype))
                    .into()
            }
        })
    }
}

fn fill(template: &str, row: &Record, encoded: bool) -> Option<String> {
    let mut pieces = template.split("$(");
    let mut text = pieces.next()?.to_owned();
    for (column, rest) in pieces.filter_map(|piece| piece.split_once(')')) {
        for c in row.get(column)?.chars() {
            let is_safe = !encoded || c.is_alphanumeric() || "-._~".contains(c);
            text += &if is_safe { c.to_string() } else { format!("%{:02X}", c as u8) };
        }
        text += rest;
    }
    Some(text)
}
