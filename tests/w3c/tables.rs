//! Puts any RDF dataset into ordinary tables, and writes the R2RML that gives it back.

use std::collections::{BTreeMap, BTreeSet};

use oxrdf::vocab::xsd;
use oxrdf::{GraphName, Literal, Quad, Term};

use crate::manifest::{local_name, text};

/// How triples are laid out in tables.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Layout {
    /// Tables without keys, where every term is in a `text` column, the predicate and the graph too.
    Text,
    /// Keyed tables for each predicate and graph, with IRIs from templates and values in columns of their own type.
    Native,
}

/// One term of a quad: its term map, in which `%column%` stands for the column, and that column's type and value.
struct Cell {
    map: String,
    column: Option<(&'static str, String)>,
}

/// The SQL that makes the tables in a new schema, and their mapping.
pub fn lay_out(quads: &[Quad], layout: Layout, schema: &str) -> (String, String) {
    let mut tables: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for quad in quads {
        let name = |term: Term| match layout {
            Layout::Text => cell(&term, layout),
            Layout::Native => Cell { map: format!("rr:constant {term}"), column: None },
        };
        let graph = match &quad.graph_name {
            GraphName::NamedNode(graph) => name(graph.clone().into()),
            _ => Cell { map: "rr:constant rr:defaultGraph".to_owned(), column: None },
        };
        let cells = [
            cell(&quad.subject.clone().into(), layout),
            name(quad.predicate.clone().into()),
            cell(&quad.object, layout),
            graph,
        ];
        let named = || ["s", "p", "o", "g"].into_iter().zip(&cells);
        let maps: Vec<_> = named().map(|(name, cell)| cell.map.replace("%column%", name)).collect();
        let columns: Vec<_> =
            named().filter_map(|(name, cell)| Some(format!("{name} {}", cell.column.as_ref()?.0))).collect();
        let values: Vec<_> = cells
            .iter()
            .filter_map(|cell| Some(format!("'{}'", cell.column.as_ref()?.1.replace('\'', "''"))))
            .collect();
        tables.entry((maps, columns.join(", "))).or_default().insert(format!("({})", values.join(", ")));
    }
    // A mapping needs a triples map, even for the empty graph.
    let mut sql = format!("CREATE SCHEMA {schema};");
    let mut mapping = "@prefix rr: <http://www.w3.org/ns/r2rml#> .\n".to_owned();
    if tables.is_empty() {
        tables.insert(
            (
                ["s", "p", "o", "g"].map(|name| format!("rr:column '{name}'")).into(),
                "s text, p text, o text, g text".to_owned(),
            ),
            BTreeSet::new(),
        );
    }
    for (number, ((maps, columns), rows)) in tables.into_iter().enumerate() {
        let key = if layout == Layout::Native { ", PRIMARY KEY (s, o)" } else { "" };
        sql += &format!("CREATE TABLE {schema}.t{number} ({columns}{key});");
        if !rows.is_empty() {
            sql += &format!(
                "INSERT INTO {schema}.t{number} VALUES {}; ANALYZE {schema}.t{number};",
                Vec::from_iter(rows).join(", ")
            );
        }
        mapping += &format!(
            "<#t{number}> rr:logicalTable [ rr:tableName '{schema}.t{number}' ] ; rr:subjectMap [ {} ] ;
               rr:predicateObjectMap [ rr:predicateMap [ {} ] ; rr:objectMap [ {} ] ; rr:graphMap [ {} ] ] .\n",
            maps[0], maps[1], maps[2], maps[3]
        );
    }
    (sql, mapping)
}

fn cell(term: &Term, layout: Layout) -> Cell {
    let (value, local) = (text(term), local_name(text(term)));
    let column = |rest: String, column_type| Cell {
        map: format!("rr:column '%column%' ; {rest}"),
        column: Some((column_type, value.to_owned())),
    };
    match term {
        Term::NamedNode(_)
            if layout == Layout::Native && !local.is_empty() && local.chars().all(|c| c.is_ascii_alphanumeric()) =>
        {
            let namespace = &value[..value.len() - local.len()];
            Cell { map: format!("rr:template \"{namespace}{{%column%}}\""), column: Some(("text", local.to_owned())) }
        }
        Term::NamedNode(_) => column("rr:termType rr:IRI".to_owned(), "text"),
        Term::BlankNode(_) => column("rr:termType rr:BlankNode".to_owned(), "text"),
        Term::Literal(literal) => match (literal.language(), native_type(literal).filter(|_| layout == Layout::Native))
        {
            (Some(tag), _) => column(format!("rr:language '{tag}'"), "text"),
            (_, Some(column_type)) => column("rr:termType rr:Literal".to_owned(), column_type),
            _ => column(format!("rr:datatype {}", literal.datatype()), "text"),
        },
    }
}

/// The SQL type whose natural RDF literal, in canonical form, is this very one.
fn native_type(literal: &Literal) -> Option<&'static str> {
    let value = literal.value();
    let has_shape = |shape: &str| {
        value.len() == shape.len()
            && value.chars().zip(shape.chars()).all(|(c, like)| c == like || (like == '9' && c.is_ascii_digit()))
    };
    let (column_type, is_canonical) = match literal.datatype() {
        xsd::STRING => ("varchar", true),
        xsd::BOOLEAN => ("boolean", matches!(value, "true" | "false")),
        xsd::INTEGER => ("integer", value.parse::<i32>().is_ok_and(|number| number.to_string() == value)),
        xsd::DECIMAL => (
            "numeric",
            value.contains('.')
                && value.parse::<oxsdatatypes::Decimal>().is_ok_and(|number| number.to_string() == value),
        ),
        xsd::DOUBLE => (
            "float8",
            value.contains('.')
                && value.parse::<f64>().is_ok_and(|number| format!("{number:E}") == value.replace(".0E", "E")),
        ),
        xsd::DATE => ("date", has_shape("9999-99-99")),
        xsd::DATE_TIME if value.contains("T24") => return None,
        xsd::DATE_TIME if value.ends_with('Z') => ("timestamptz", has_shape("9999-99-99T99:99:99Z")),
        xsd::DATE_TIME => ("timestamp", has_shape("9999-99-99T99:99:99")),
        _ => return None,
    };
    is_canonical.then_some(column_type)
}
