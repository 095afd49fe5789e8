//! Writes a mapping as R2RML, in Turtle that nests as people write it.

use oxrdf::vocab::xsd;
use oxrdf::{LiteralRef, Term};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{OWN, RR};
use crate::input::Prefixes;
use crate::input::{XSD, is_prefix_name};
use crate::mapping::spelling::{Shortener, distinct_names};
use crate::mapping::{
    ColumnName, LogicalTable, Mapping, ObjectMap, Rows, TemplatePart, TermMaker, TermMap, TriplesMap, Value,
};

const NOT_IN_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.').remove(b':');

pub(in crate::mapping) fn write(mapping: &Mapping) -> String {
    let mut prefixes = mapping.prefixes.clone();
    prefixes.retain(|name, namespace| is_prefix_name(name) && namespace != OWN);
    prefixes.entry("xsd".to_owned()).or_insert_with(|| XSD.to_owned());
    prefixes.insert("rr".to_owned(), RR.to_owned());
    prefixes.shift_remove("of");
    prefixes.sort_keys();
    let names =
        distinct_names(mapping).iter().map(|name| format!("<#{}>", utf8_percent_encode(name, NOT_IN_NAME))).collect();
    let writer = Writer { turtle: Turtle::new(&prefixes), names };

    let mut blocks: Vec<_> =
        mapping.triples_maps.iter().zip(&writer.names).map(|(map, name)| writer.triples_map(map, name)).collect();
    for relation in &mapping.relations {
        let mut lines =
            vec![format!("[] of:relation {}", writer.turtle.iri(relation.predicate.as_str())), table(&relation.table)];
        let terms = relation.terms.iter().zip(1..);
        lines.extend(
            terms.map(|(term, position)| format!("of:term [ of:position {position} ; {} ]", writer.object_map(term))),
        );
        blocks.push(lines.join(" ;\n  "));
    }
    blocks.extend(mapping.complete.iter().map(|name| format!("{} a of:Complete", writer.turtle.iri(name.as_str()))));

    let body: String = blocks.iter().map(|block| format!("\n{block} .\n")).collect();
    let extension_prefix = if body.contains(" of:") { format!("@prefix of: <{OWN}> .\n") } else { String::new() };
    let base = mapping.base.iter().map(|base| format!("@base <{base}> .\n"));
    base.chain([writer.turtle.header(), extension_prefix, body]).collect()
}

/// Spells the terms of a Turtle file.
pub(in crate::mapping) struct Turtle<'a> {
    prefixes: &'a Prefixes,
    shortener: Shortener<'a>,
}

impl<'a> Turtle<'a> {
    pub(in crate::mapping) fn new(prefixes: &'a Prefixes) -> Self {
        Self { prefixes, shortener: Shortener::new(prefixes.iter()) }
    }

    pub(in crate::mapping) fn header(&self) -> String {
        self.prefixes.iter().map(|(name, namespace)| format!("@prefix {name}: <{namespace}> .\n")).collect()
    }

    pub(in crate::mapping) fn iri(&self, iri: &str) -> String {
        let is_local = |rest: &str| {
            !rest.starts_with('-') && rest.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
        };
        match self.shortener.split(iri) {
            Some((prefix, rest)) if is_local(rest) => format!("{prefix}:{rest}"),
            _ => format!("<{iri}>"),
        }
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::NamedNode(iri) => self.iri(iri.as_str()),
            Term::Literal(literal) if literal.language().is_none() && literal.datatype() != xsd::STRING => {
                format!("{}^^{}", string(literal.value()), self.iri(literal.datatype().as_str()))
            }
            other => other.to_string(),
        }
    }
}

struct Writer<'a> {
    turtle: Turtle<'a>,
    names: Vec<String>,
}

impl Writer<'_> {
    fn triples_map(&self, map: &TriplesMap, name: &str) -> String {
        let mut subject = vec![self.term_map(&map.subject)];
        let mut statements = Vec::new();
        for statement in &map.predicate_objects {
            let pairs = statement
                .predicates
                .iter()
                .flat_map(|predicate| statement.objects.iter().map(move |object| (predicate, object)));
            for (predicate, object) in pairs {
                if let ObjectMap::Term(TermMap { maker: TermMaker::Constant(class @ Term::NamedNode(_)), .. }) = object
                    && predicate.is_rdf_type()
                    && statement.graphs.is_empty()
                {
                    subject.push(format!("rr:class {}", self.turtle.term(class)));
                    continue;
                }
                let mut parts = vec![self.property("predicate", predicate), self.object(object)];
                parts.extend(statement.graphs.iter().map(|graph| self.property("graph", graph)));
                statements.push(format!("rr:predicateObjectMap [ {} ]", parts.join(" ; ")));
            }
        }
        subject.extend(map.graphs.iter().map(|graph| self.property("graph", graph)));
        let head = [
            format!("{name} a rr:TriplesMap"),
            table(&map.table),
            format!("rr:subjectMap [ {} ]", subject.join(" ; ")),
        ];
        head.into_iter().chain(statements).collect::<Vec<_>>().join(" ;\n  ")
    }

    fn object(&self, object: &ObjectMap) -> String {
        match object {
            ObjectMap::Term(term) => self.property("object", term),
            ObjectMap::Parent { parent, conditions, .. } => {
                let conditions = conditions.iter().map(|join| {
                    format!(
                        " ;\n    rr:joinCondition [ rr:child {} ; rr:parent {} ]",
                        column(&join.child),
                        column(&join.parent)
                    )
                });
                format!(
                    "rr:objectMap [ rr:parentTriplesMap {}{} ]",
                    self.names[*parent],
                    conditions.collect::<String>()
                )
            }
        }
    }

    fn property(&self, name: &str, term: &TermMap) -> String {
        match &term.maker {
            TermMaker::Constant(constant) => format!("rr:{name} {}", self.turtle.term(constant)),
            _ if name == "object" => format!("rr:objectMap [ {} ]", self.object_map(term)),
            _ => format!("rr:{name}Map [ {} ]", self.term_map(term)),
        }
    }

    /// In an object, a column makes a literal unless it says otherwise.
    fn object_map(&self, term: &TermMap) -> String {
        match &term.maker {
            TermMaker::Iri(source @ Value::Column(_)) => value(source) + " ; rr:termType rr:IRI",
            _ => self.term_map(term),
        }
    }

    fn term_map(&self, term: &TermMap) -> String {
        match &term.maker {
            TermMaker::Constant(constant) => format!("rr:constant {}", self.turtle.term(constant)),
            TermMaker::Iri(source) | TermMaker::Literal(source @ Value::Column(_), None) => value(source),
            TermMaker::Blank(source) => value(source) + " ; rr:termType rr:BlankNode",
            TermMaker::RowBlank => "rr:termType of:RowBlankNode".to_owned(),
            TermMaker::Literal(source, None) => value(source) + " ; rr:termType rr:Literal",
            TermMaker::Literal(source, Some(datatype)) => {
                format!("{} ; rr:datatype {}", value(source), self.turtle.iri(datatype.as_str()))
            }
            TermMaker::Tagged(source, language) => match language.fixed() {
                Some(tag) => format!("{} ; rr:language {}", value(source), string(tag)),
                None => format!("{} ; of:languageMap [ {} ]", value(source), value(language)),
            },
        }
    }
}

fn table(table: &LogicalTable) -> String {
    let rows = match &table.rows {
        Rows::Table(name) => format!("rr:tableName {}", string(&name.to_string())),
        Rows::Query(query) if query.contains(['\\', '\r']) || query.contains("'''") || query.ends_with('\'') => {
            format!("rr:sqlQuery {}", string(query))
        }
        Rows::Query(query) => format!("rr:sqlQuery '''{query}'''"),
    };
    let keys = table
        .keys
        .iter()
        .map(|key| format!(" ; of:key [ rr:column {} ]", key.iter().map(column).collect::<Vec<_>>().join(", ")));
    format!("rr:logicalTable [ {rows}{} ]", keys.collect::<String>())
}

fn value(value: &Value) -> String {
    let escape = |text: &str| text.replace('\\', "\\\\").replace('{', "\\{").replace('}', "\\}");
    let part = |part: &TemplatePart| match part {
        TemplatePart::Text(text) => escape(text),
        TemplatePart::Column(column) => format!("{{{}}}", escape(&column.name.to_string())),
    };
    match value {
        Value::Column(name) => format!("rr:column {}", column(name)),
        Value::Template(parts) => format!("rr:template {}", string(&parts.iter().map(part).collect::<String>())),
    }
}

fn column(column: &ColumnName) -> String {
    string(&column.name.to_string())
}

fn string(text: &str) -> String {
    LiteralRef::new_simple_literal(text).to_string()
}
