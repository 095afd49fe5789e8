//! Operators, functions and casts give the standard's results wherever their operands come from, and never fail.

use indexmap::IndexSet;

use crate::harness::Scratch;
use crate::library::{EX, Mapped, optimised, rows};

const CASES: &str = include_str!("expressions/cases.txt");

/// An operand of the table of cases.
struct Operand<'a> {
    text: &'a str,
    /// A datatype of XSD, `@` and a language, or `iri`.
    label: &'a str,
}

impl<'a> Operand<'a> {
    fn new(written: &'a str) -> Self {
        let (text, label) = match written.strip_prefix('\'').and_then(|rest| rest.rsplit_once('\'')) {
            Some((text, language)) => (text, if language.is_empty() { "string" } else { language }),
            None if written.starts_with(':') => (&written[1..], "iri"),
            None if written.contains('^') => written.split_once('^').unwrap(),
            None if written.starts_with(['t', 'f']) => (written, "boolean"),
            None if written.contains('E') => (written, "double"),
            None => (written, if written.contains('.') { "decimal" } else { "integer" }),
        };
        Self { text, label }
    }

    fn constant(&self) -> String {
        match self.label {
            "iri" => format!("ex:{}", self.text),
            label if label.starts_with('@') => format!("{:?}{label}", self.text),
            label => format!("{:?}^^xsd:{label}", self.text),
        }
    }

    fn term_map(&self, column: &str) -> String {
        match (self.label, self.label.strip_prefix('@')) {
            ("iri", _) => format!("ex:$({column})~iri"),
            (_, Some(language)) => format!("$({column}), {language}~lang"),
            (datatype, _) => format!("$({column}), xsd:{datatype}"),
        }
    }

    /// The SQL type that has a value with this very spelling.
    fn native_type(&self) -> &'static str {
        let is_plain =
            !self.text.contains(['+', 'Z']) && !self.text.starts_with(['-', '0']) && !self.text.contains("24:");
        match self.label {
            "integer" | "int" | "gYear" if self.text.parse::<i64>().is_ok_and(|n| n.to_string() == self.text) => {
                "bigint"
            }
            "decimal" if !self.text.ends_with('0') => "numeric",
            "double" if !self.text.contains('e') => "float8",
            "float" => "real",
            "boolean" if self.text.len() > 1 => "boolean",
            "date" if is_plain && self.text.len() == 10 && self.text != "2023-02-29" => "date",
            "time" if is_plain && self.text.len() == 8 => "time",
            "dateTime" if is_plain && self.text.len() == 19 => "timestamp",
            "dateTime" if self.text.len() == 20 => "timestamptz",
            _ => "varchar",
        }
    }
}

#[test]
fn results_are_the_standard_s_on_constants_and_columns() {
    let cases = CASES.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let cases: Vec<_> = cases.map(|line| line.rsplit_once(" => ").unwrap()).collect();
    let written: IndexSet<&str> = cases.iter().flat_map(|(text, _)| text.split('`').skip(1).step_by(2)).collect();
    let mut columns = vec!["NULL::text AS t, NULL::int AS i, NULL::float8 AS f, NULL::date AS d".to_owned()];
    let mut mapping = "  m:\n    sources: [{table: v}]\n    s: ex:row\n    po:\n".to_owned();
    for object in ["$(t)", "$(t), $(t)~lang", "$(t), xsd:decimal", "ex:$(i)~iri", "$(i)", "$(f)", "$(d)"] {
        mapping += &format!("      - [ex:other, {object}]\n");
    }
    for (at, operand) in written.iter().map(|text| Operand::new(text)).enumerate() {
        for (column, of) in [(format!("text{at}"), "text"), (format!("native{at}"), operand.native_type())] {
            columns.push(format!("$q${}$q$::{of} AS {column}", operand.text));
            mapping += &format!("      - [ex:{column}, {}]\n", operand.term_map(&column));
        }
    }
    let scratch = Scratch::new(&format!("CREATE TABLE v AS SELECT {}", columns.join(", ")));
    let mapped = Mapped::new(&scratch, &mapping);

    let mut faults = Vec::new();
    for (expression, expected) in cases {
        let ways = if expression.contains('`') { &["constant", "text", "native", "mixed"][..] } else { &["constant"] };
        for &way in ways {
            let (mut text, mut patterns) = (String::new(), String::new());
            for (at, piece) in expression.split('`').enumerate() {
                let Some(number) = written.get_index_of(piece).filter(|_| at % 2 == 1) else {
                    text += piece;
                    continue;
                };
                text += &if way == "constant" { Operand::new(piece).constant() } else { format!("?v{at}") };
                patterns += &match way {
                    "constant" => String::new(),
                    "mixed" => format!("{{ SELECT * {{ ex:row ex:native{number}|ex:other ?v{at} }} LIMIT 9 }} "),
                    _ => format!("ex:row ex:{way}{number} ?v{at} . "),
                };
            }
            let found = mapped.in_order(&format!("BASE <{EX}base/doc> SELECT ({text} AS ?r) {{ {patterns} }}"), true);
            if found.as_ref().ok().is_none_or(|found| found != &[expected]) {
                faults.push(format!("{expression} => {expected}, but with {way} operands {found:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// The ends of each type's range, and texts that look like values and are none.
const EXTREMES: [(&str, &str, &[&str]); 17] = [
    ("int2", "", &["-32768", "0", "32767"]),
    ("int8", "", &["-9223372036854775808", "-1", "9223372036854775807"]),
    ("numeric", "", &["NaN", "Infinity", "-Infinity", "0", "9e131071", "-1e-16383", "1e400"]),
    ("numeric", "integer", &["NaN", "0.5", "-9e131071"]),
    ("real", "float", &["NaN", "-Infinity", "-0", "3.4028235e38", "1e-45"]),
    ("float8", "", &["NaN", "Infinity", "-0", "1.7976931348623157e308", "-5e-324", "1e-149", "9e149"]),
    ("date", "", &["infinity", "-infinity", "4714-11-24 BC", "5874897-12-31"]),
    ("timestamp", "", &["infinity", "4714-11-24 00:00 BC", "294276-12-31 23:59:59.999999"]),
    ("timestamptz", "", &["-infinity", "4714-11-24 00:00Z BC", "294276-12-31 23:59:59.999999Z"]),
    ("time", "", &["24:00", "00:00"]),
    ("int8", "gYear", &["-9223372036854775808", "0", "-4713", "99999"]),
    ("text", "", &["", "\\", "$9(", "1e9999", "-1e-9999", "0000-00-00", "9999999999-01-01T00:00:00", "٣"]),
    ("text", "integer", &["", "-", "٣", "1e3"]),
    ("text", "double", &["1e9999", "1e-9999", "+INF", "nan", ".", "1e99999999999"]),
    ("text", "dateTime", &["-4712-01-01T00:00:00+14:00", "-9999-01-01T00:00:00", "99999-12-31T24:00:00-14:00"]),
    ("text", "date", &["-4713-11-24", "0000-02-30", "-0000-01-01", "99999-12-31Z"]),
    ("text", "time", &["23:59:59.99999999999999999999999999999999", "24:00:00.0+14:00", "23:59:60"]),
];

#[test]
fn no_value_makes_an_expression_fail() {
    let (mut sql, mut mapping) = (String::new(), String::new());
    for (at, (of, datatype, values)) in EXTREMES.iter().enumerate() {
        sql += &format!("CREATE TABLE t{at} (id serial PRIMARY KEY, v {of}); ");
        sql += &format!("INSERT INTO t{at} (v) VALUES ('{}');", values.join("'), ('"));
        let datatype = if datatype.is_empty() { String::new() } else { format!(", xsd:{datatype}") };
        mapping +=
            &format!("  m{at}: {{sources: [{{table: t{at}}}], s: ex:{at}/$(id), po: [[ex:v, $(v){datatype}]]}}\n");
    }
    let scratch = Scratch::new(&sql);
    let mapped = Mapped::new(&scratch, &mapping);
    let count: usize = EXTREMES.iter().map(|(.., values)| values.len()).sum();

    let unary = "- ! ABS CEIL FLOOR ROUND STR IRI STRLEN UCASE ENCODE_FOR_URI MD5 isNumeric YEAR MONTH DAY HOURS MINUTES \
        SECONDS TZ TIMEZONE xsd:string xsd:boolean xsd:integer xsd:byte xsd:decimal xsd:float xsd:double xsd:dateTime \
        xsd:date xsd:time xsd:gYear xsd:gYearMonth";
    let unary = unary.split(' ').map(|name| (format!("SELECT (STR({name}(?a)) < 'a' AS ?r) {{ ?s ex:v ?a }}"), count));
    let binary = [
        "?a + ?b",
        "?a - ?b",
        "?a * ?b",
        "?a / ?b",
        "?a < ?b",
        "?a = ?b",
        "SUBSTR('abc', ?a, ?b)",
        "REPLACE(?a, '.', ?b)",
    ];
    let binary = binary.map(|text| {
        (
            format!("SELECT (BOUND(?r) AS ?ok) {{ ?s ex:v ?a . ?t ex:v ?b BIND(STR({text}) < 'a' AS ?r) }}"),
            count * count,
        )
    });
    let grouped = ["SUM", "AVG", "MIN", "MAX", "GROUP_CONCAT"].map(|name| {
        (format!("SELECT ({name}(?a) AS ?r) {{ ?s ex:v ?a . VALUES ?twice {{ 1 2 }} }} GROUP BY ?s"), count)
    });
    let ordered = ("SELECT ?s { ?s ex:v ?a } ORDER BY ?a".to_owned(), count);
    let mut faults = Vec::new();
    for (query, count) in unary.chain(binary).chain(grouped).chain([ordered]) {
        let found = mapped.prepare(&query, optimised(true)).and_then(|prepared| rows(&prepared)).map(|rows| rows.len());
        if found.as_ref().ok() != Some(&count) {
            faults.push(format!("{query}: {:?}", found.map_err(|error| error.to_string())));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
