//! Writes a mapping as YARRRML that is meant to be edited: a line for each statement, in the short spelling.

use indexmap::IndexMap;
use oxrdf::vocab::xsd;
use oxrdf::{NamedNodeRef, Term};

use super::term::{Position, prefix_of};
use crate::input::is_prefix_name;
use crate::input::with_standard_prefixes;
use crate::input::yaml::{block, scalar};
use crate::mapping::spelling::{Shortener, distinct_names};
use crate::mapping::{
    ColumnName, LogicalTable, Mapping, ObjectMap, RelationMap, Rows, TemplatePart, TermMaker, TermMap,
};
use crate::mapping::{TriplesMap, Value, r2rml};

pub(in crate::mapping) fn write(mapping: &Mapping) -> String {
    let mut declared = mapping.prefixes.clone();
    declared.retain(|name, namespace| !(name == "rr" && namespace == r2rml::RR) && namespace != r2rml::OWN);
    let mut prefixes = with_standard_prefixes(&declared);
    // The empty prefix needs quotes wherever it is used, so it comes last among those of one namespace.
    prefixes.sort_by_key(|name, _| name.is_empty());
    let shortener = Shortener::new(prefixes.iter().filter(|(name, _)| is_prefix_name(name)));
    let mut writer = Writer { shortener, names: distinct_names(mapping), lines: Vec::new() };

    writer.lines.extend(mapping.base.iter().map(|base| format!("base: {}", scalar(base))));
    writer.lines.extend((!declared.is_empty()).then(|| "prefixes:".to_owned()));
    writer.lines.extend(declared.iter().map(|(name, namespace)| format!("  {}: {}", scalar(name), scalar(namespace))));
    writer.lines.extend((!mapping.triples_maps.is_empty()).then(|| "\nmappings:".to_owned()));
    for (number, map) in mapping.triples_maps.iter().enumerate() {
        writer.lines.push(format!("{}  {}:", if number == 0 { "" } else { "\n" }, scalar(&writer.names[number])));
        writer.triples_map(map);
    }
    writer.relations(&mapping.relations);
    if !mapping.complete.is_empty() {
        let names = list(mapping.complete.iter().map(|name| writer.name(name.as_ref())));
        writer.lines.push(format!("\ncomplete: {names}"));
    }
    writer.lines.join("\n").trim_start().to_owned() + "\n"
}

struct Writer<'a> {
    shortener: Shortener<'a>,
    names: Vec<String>,
    lines: Vec<String>,
}

/// A term's text, and the datatype or the language that follows it in the short spelling.
enum Spelt {
    Short(String, Option<String>),
    Long(String),
}

impl Spelt {
    /// As one item of a list.
    fn item(self) -> String {
        match self {
            Self::Short(text, None) | Self::Long(text) => text,
            Self::Short(text, Some(qualifier)) => format!("[{text}, {qualifier}]"),
        }
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

impl Writer<'_> {
    fn triples_map(&mut self, map: &TriplesMap) {
        self.source(&map.table, 4);
        self.lines.push(format!("    s: {}", self.term(&map.subject, Position::Subject).item()));
        self.graphs(&map.graphs, 4);
        self.lines.extend((!map.predicate_objects.is_empty()).then(|| "    po:".to_owned()));
        for statement in &map.predicate_objects {
            for predicate in &statement.predicates {
                statement.objects.iter().for_each(|object| self.statement(predicate, object, &statement.graphs));
            }
        }
    }

    fn statement(&mut self, predicate: &TermMap, object: &ObjectMap, graphs: &[TermMap]) {
        let is_type = predicate.is_rdf_type();
        let predicate = if is_type { "a".to_owned() } else { self.term(predicate, Position::Predicate).item() };
        match object {
            ObjectMap::Term(object) => {
                self.lines.push(match self.term(object, if is_type { Position::Class } else { Position::Object }) {
                    object if !graphs.is_empty() => format!("      - p: {predicate}\n        o: [{}]", object.item()),
                    Spelt::Short(text, Some(qualifier)) => format!("      - [{predicate}, {text}, {qualifier}]"),
                    object => format!("      - [{predicate}, {}]", object.item()),
                })
            }
            ObjectMap::Parent { parent, conditions, .. } => {
                self.lines.push(format!(
                    "      - p: {predicate}\n        o:\n          mapping: {}",
                    scalar(&self.names[*parent])
                ));
                self.lines.extend((!conditions.is_empty()).then(|| "          condition:".to_owned()));
                self.lines.extend(conditions.iter().map(|join| {
                    let (child, parent) = (scalar(&reference(&join.child)), scalar(&reference(&join.parent)));
                    format!("            - {{function: equal, parameters: [[str1, {child}], [str2, {parent}]]}}")
                }));
            }
        }
        self.graphs(graphs, 8);
    }

    fn graphs(&mut self, graphs: &[TermMap], indent: usize) {
        if !graphs.is_empty() {
            self.lines.push(format!(
                "{:indent$}graphs: {}",
                "",
                list(graphs.iter().map(|graph| self.term(graph, Position::Name).item()))
            ));
        }
    }

    fn source(&mut self, table: &LogicalTable, indent: usize) {
        let pad = " ".repeat(indent);
        self.lines.push(match &table.rows {
            Rows::Table(name) if table.keys.is_empty() => {
                format!("{pad}sources: [{{table: {}}}]", scalar(&name.to_string()))
            }
            Rows::Table(name) => format!("{pad}sources:\n{pad}  - table: {}", scalar(&name.to_string())),
            Rows::Query(query) => format!("{pad}sources:\n{pad}  - query: {}", block(query, indent + 6)),
        });
        if !table.keys.is_empty() {
            let keys = table.keys.iter().map(|key| list(key.iter().map(|column| scalar(&column.name.to_string()))));
            self.lines.push(format!("{pad}    keys: {}", list(keys)));
        }
    }

    fn relations(&mut self, relations: &[RelationMap]) {
        let mut by_name: IndexMap<_, Vec<_>> = IndexMap::new();
        relations.iter().for_each(|relation| by_name.entry(&relation.predicate).or_default().push(relation));
        self.lines.extend((!relations.is_empty()).then(|| "\nrelations:".to_owned()));
        for (name, relations) in by_name {
            self.lines.push(format!("  {}:", self.name(name.as_ref())));
            let (lead, indent) = if relations.len() == 1 { ("", 4) } else { ("- ", 6) };
            for relation in relations {
                self.lines.push(format!(
                    "    {lead}terms: {}",
                    list(relation.terms.iter().map(|term| self.term(term, Position::Object).item()))
                ));
                self.source(&relation.table, indent);
            }
        }
    }

    fn name(&self, iri: NamedNodeRef<'_>) -> String {
        scalar(&self.iri(&Value::text(iri.as_str())))
    }

    fn term(&self, term: &TermMap, position: Position) -> Spelt {
        let iri_by_default = position != Position::Object;
        let iri = |value: &Value| {
            let text = self.iri(value);
            let suffix = if iri_by_default && !text.contains('~') { "" } else { "~iri" };
            spelt(value, text + suffix, None)
        };
        let literal = |value: &Value, qualifier: Option<(&str, String)>| {
            let text = template(value);
            let is_doubtful =
                text.contains('~') || prefix_of(value).is_some() || (iri_by_default && qualifier.is_none());
            spelt(value, text + if is_doubtful { "~literal" } else { "" }, qualifier)
        };
        let typed = |datatype: NamedNodeRef<'_>| ("datatype", self.name(datatype));
        let tagged = |language: &Value| Some(("language", scalar(&(template(language) + "~lang"))));
        match &term.maker {
            TermMaker::Constant(Term::NamedNode(name)) => iri(&Value::text(name.as_str())),
            TermMaker::Constant(Term::BlankNode(node)) => {
                Spelt::Short(scalar(&format!("{}~blanknode", node.as_str())), None)
            }
            TermMaker::Constant(Term::Literal(constant)) => {
                let datatype = (constant.datatype() != xsd::STRING).then(|| typed(constant.datatype()));
                literal(
                    &Value::text(constant.value()),
                    constant.language().map_or(datatype, |tag| tagged(&Value::text(tag))),
                )
            }
            TermMaker::Iri(value) => iri(value),
            TermMaker::Blank(value) => spelt(value, template(value) + "~blanknode", None),
            TermMaker::RowBlank => Spelt::Long("{type: blank}".to_owned()),
            TermMaker::Literal(value, datatype) => {
                literal(value, datatype.as_ref().map(|datatype| typed(datatype.as_ref())))
            }
            TermMaker::Tagged(value, language) => literal(value, tagged(language)),
        }
    }

    fn iri(&self, value: &Value) -> String {
        let text = template(value);
        let head = text.split("$(").next().unwrap_or_default();
        match self.shortener.split(head) {
            Some((prefix, rest)) if !rest.starts_with("//") => format!("{prefix}:{}", &text[head.len() - rest.len()..]),
            _ if prefix_of(value).is_some()
                || (value.fixed().is_some() && !text.contains("://"))
                || text.starts_with('<') =>
            {
                format!("<{text}>")
            }
            _ => text,
        }
    }
}

fn spelt(value: &Value, text: String, qualifier: Option<(&str, String)>) -> Spelt {
    match value {
        Value::Template(parts) if matches!(parts.as_slice(), [TemplatePart::Column(_)]) => {
            let qualifier = qualifier.map(|(key, value)| format!(", {key}: {value}")).unwrap_or_default();
            Spelt::Long(format!("{{template: {}{qualifier}}}", scalar(&text)))
        }
        _ => Spelt::Short(scalar(&text), qualifier.map(|(_, value)| value)),
    }
}

fn template(value: &Value) -> String {
    let part = |part: &TemplatePart| match part {
        TemplatePart::Text(text) => text.replace('\\', "\\\\").replace("$(", "\\$("),
        TemplatePart::Column(column) => reference(column),
    };
    match value {
        Value::Column(column) => reference(column),
        Value::Template(parts) => parts.iter().map(part).collect(),
    }
}

fn reference(column: &ColumnName) -> String {
    let name = column.name.to_string();
    format!(
        "$({})",
        if column.name.quoted { name } else { name.replace('\\', "\\\\").replace('(', "\\(").replace(')', "\\)") }
    )
}
