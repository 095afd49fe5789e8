//! Reads YARRRML, in its long and short spellings: the file, its sources and its mappings.

mod draft;
mod join;
mod term;
mod write;

use std::collections::HashMap;

pub(super) use write::write;

use super::{LogicalTable, Mapping, RelationMap, Rows, TermMaker, TermMap};
use super::{keep, spelling};
use crate::input::yaml::{self, Content, Node};
use crate::input::{Error, Result, Text, Warnings, did_you_mean, limits};
use draft::{Draft, Object, PredicateObjects, multiply, too_many};
use term::{Position, Terms};

pub(super) fn read(text: &Text, faults: &mut Vec<Error>, warnings: &mut Warnings) -> Result<Mapping> {
    let root = yaml::read(text)?;
    let keys = [
        "prefixes",
        "base",
        "sources source",
        "mappings mapping m",
        "relations",
        "complete",
        "external",
        "targets",
        "authors",
        "authentications",
    ];
    let [prefixes, base, sources, mappings, relations, complete, external, targets, ..] = root.fields(keys, faults)?;
    if let Some(targets) = targets {
        warnings
            .push(targets.fault("`targets` is ignored").with_help("`materialize -o FILE` writes the graph".to_owned()));
    }
    let terms = Terms::new(prefixes, base, external, faults)?;
    let mut reader = Reader { terms, sources: HashMap::new(), faults, warnings };
    reader.sources.extend(entries(sources)?.into_iter().map(|(name, _, source)| (name, source)));

    let drafts = entries(mappings)?.into_iter().map(|(name, key, body)| {
        let draft = reader.draft(name, key, body);
        reader.keep(draft).unwrap_or(Draft { name, ..Draft::default() })
    });
    let drafts: Vec<_> = drafts.collect();
    let mut mapping = Mapping { triples_maps: multiply(&drafts, reader.faults)?, ..Mapping::default() };
    for (_, key, bodies) in entries(relations)? {
        for body in bodies.items() {
            let relations = reader.relations(key, body);
            mapping.relations.extend(reader.keep(relations).unwrap_or_default());
        }
    }
    mapping.complete = reader.each(complete, |reader, name| reader.terms.named_node(name));
    (mapping.prefixes, mapping.base) = (reader.terms.prefixes, reader.terms.base);
    Ok(mapping)
}

fn entries(map: Option<&Node>) -> Result<Vec<(&str, &Node, &Node)>> {
    map.map_or(Ok(Vec::new()), |map| Ok(map.entries()?.collect()))
}

struct Reader<'a> {
    terms: Terms<'a>,
    sources: HashMap<&'a str, &'a Node>,
    faults: &'a mut Vec<Error>,
    warnings: &'a mut Warnings,
}

impl<'a> Reader<'a> {
    fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        keep(result, self.faults)
    }

    /// Reads each item of a list, and notes the faults.
    fn each<T>(&mut self, list: Option<&'a Node>, read: impl Fn(&mut Self, &'a Node) -> Result<T>) -> Vec<T> {
        let items = list.map(Node::items).unwrap_or_default().iter();
        items.filter_map(|item| keep(read(self, item), self.faults)).collect()
    }

    fn term_maps(&mut self, list: Option<&'a Node>, position: Position) -> Vec<TermMap> {
        self.each(list, |reader, node| reader.terms.term(node, None, position, reader.faults, reader.warnings))
    }

    fn draft(&mut self, name: &'a str, key: &Node, body: &'a Node) -> Result<Draft<'a>> {
        let faults_before = self.faults.len();
        let keys = [
            "sources source",
            "subjects subject s",
            "po predicateobjects predicateobject",
            "graphs graph g",
            "condition conditions c",
        ];
        let [sources, subjects, statements, graphs, condition] = body.fields(keys, self.faults)?;
        let is_misspelt = self.faults.len() > faults_before;
        self.faults.extend(condition.map(join::misplaced));
        let tables = if is_misspelt && sources.is_none() { Vec::new() } else { self.tables(key, sources) };
        let subjects = match subjects {
            Some(list) if list.items().is_empty() => return Err(list.fault("the subject is empty")),
            Some(_) => self.term_maps(subjects, Position::Subject),
            None if is_misspelt => Vec::new(),
            None => vec![TermMap { maker: TermMaker::RowBlank, place: key.place.clone() }],
        };
        let row_blank = subjects.iter().find(|subject| matches!(subject.maker, TermMaker::RowBlank));
        if let Some(subject) = row_blank.filter(|_| tables.iter().any(|table| matches!(table.rows, Rows::Query(_)))) {
            let message = format!("the mapping `{name}` needs a subject, since the rows of a query have no identity");
            self.faults
                .push(Error::unsupported(message).at(&subject.place).with_help("add `s:` with a template".to_owned()));
        }
        let graphs = self.term_maps(graphs, Position::Name);
        Ok(Draft { name, tables, subjects, graphs, statements: self.each(statements, Self::statement) })
    }

    fn tables(&mut self, owner: &Node, sources: Option<&'a Node>) -> Vec<LogicalTable> {
        if sources.is_none_or(|sources| sources.items().is_empty()) {
            let message = format!("`{}` has no source", owner.text().unwrap_or_default());
            self.faults.push(owner.fault(message).with_help("add `sources: [{table: NAME}]`".to_owned()));
        }
        self.each(sources, Self::table)
    }

    fn table(&mut self, source: &'a Node) -> Result<LogicalTable> {
        let not_a_table = |node: &Node, kind: &str| {
            let help = "load the data into PostgreSQL, and name its `table`".to_owned();
            Error::unsupported(format!("{} sources are not supported", kind.to_uppercase()))
                .at(&node.place)
                .with_help(help)
        };
        let source = match &source.content {
            Content::Scalar(name) if !name.contains('~') => *self.sources.get(name.as_str()).ok_or_else(|| {
                let help = did_you_mean(name, self.sources.keys().copied())
                    .unwrap_or_else(|| format!("a table is written `{{table: {name}}}`"));
                source.fault(format!("no source is named `{name}`")).with_help(help)
            })?,
            _ => source,
        };
        if let Some((_, kind)) = source.items().first().and_then(|first| first.text().ok()?.rsplit_once('~')) {
            return Err(not_a_table(source, kind));
        }
        let faults_before = self.faults.len();
        #[rustfmt::skip]
        let [table, query, keys, formulation, ..] = source.fields([
            "table tableName", "query", "keys", "referenceFormulation", "access", "type", "credentials", "queryFormulation", "sqlVersion",
            "iterator", "delimiter", "encoding", "contentType", "operationType", "security", "jdbcDriver driver",
        ], self.faults)?;
        let (rows, node) = match (table, query, formulation) {
            (Some(table), None, _) => (spelling::table(table.text()?, &table.place)?, table),
            (None, Some(query), _) => (spelling::query(query.text()?, &query.place)?, query),
            (Some(_), Some(query), _) => return Err(query.fault("a source has a `table` or a `query`, not both")),
            (None, None, Some(formulation)) => return Err(not_a_table(formulation, formulation.text()?)),
            (None, None, None) => {
                let misspelt = (self.faults.len() > faults_before).then(|| self.faults.pop()).flatten();
                return Err(misspelt.unwrap_or_else(|| source.fault("a source needs a `table` or a `query`")));
            }
        };
        let keys = self.each(keys, |_, key| {
            if key.items().is_empty() {
                return Err(key.fault("a key needs a column"));
            }
            key.items().iter().map(|name| spelling::column(name.text()?, &name.place)).collect()
        });
        Ok(LogicalTable { rows, keys, place: node.place.clone() })
    }

    fn statement(&mut self, node: &'a Node) -> Result<PredicateObjects<'a>> {
        let ([predicates, objects, inverses, graphs, condition], qualifier) = match (&node.content, node.items()) {
            (Content::Map(_), _) => {
                let keys = [
                    "p predicates predicate",
                    "o objects object",
                    "inversepredicates inversepredicate i",
                    "graphs graph g",
                    "condition conditions c",
                ];
                (node.fields(keys, self.faults)?, None)
            }
            (_, [predicates, objects, rest @ ..]) if rest.len() <= 1 => {
                ([Some(predicates), Some(objects), None, None, None], rest.first())
            }
            _ => {
                return Err(
                    node.fault("expected `[predicate, object]`, with a datatype or a language as a third item at most")
                );
            }
        };
        self.faults.extend(condition.map(join::misplaced));
        if [predicates, objects].iter().any(|list| list.is_none_or(|list| list.items().is_empty())) {
            return Err(node.fault("a statement needs a predicate (`p`) and an object (`o`)"));
        }
        let predicates = self.term_maps(predicates, Position::Predicate);
        let position = if predicates.iter().any(TermMap::is_rdf_type) { Position::Class } else { Position::Object };
        let objects = self.each(objects, |reader, object| reader.object(object, qualifier, position));
        let (inverses, graphs) =
            (self.term_maps(inverses, Position::Predicate), self.term_maps(graphs, Position::Name));
        Ok(PredicateObjects { predicates, inverses, objects, graphs })
    }

    fn object(&mut self, node: &'a Node, qualifier: Option<&Node>, position: Position) -> Result<Object<'a>> {
        if node.entries().is_ok_and(|mut entries| entries.any(|(key, ..)| key == "mapping"))
            && let [Some(name), conditions] = node.fields(["mapping", "condition conditions c"], self.faults)?
        {
            let read = |condition| join::condition(condition, self.faults);
            let conditions = conditions.map(Node::items).unwrap_or_default().iter().map(read).collect::<Result<_>>()?;
            return Ok(Object::Mapping(name, conditions));
        }
        self.terms.term(node, qualifier, position, self.faults, self.warnings).map(Object::Term)
    }

    fn relations(&mut self, key: &Node, body: &'a Node) -> Result<Vec<RelationMap>> {
        let [sources, terms] = body.fields(["sources source", "terms"], self.faults)?;
        let tables = self.tables(key, sources);
        let terms = self.term_maps(Some(terms.ok_or_else(|| key.fault("a relation needs `terms`"))?), Position::Object);
        if tables.len() * terms.len() > limits::MAPPING_RULES {
            return Err(too_many(&key.place));
        }
        let predicate = self.terms.named_node(key)?;
        Ok(tables
            .into_iter()
            .map(|table| RelationMap { predicate: predicate.clone(), table, terms: terms.clone() })
            .collect())
    }
}
