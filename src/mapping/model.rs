//! What a mapping says, whatever format it was written in. No name in it is checked against a database yet.

use oxrdf::{NamedNode, Term};

use crate::catalog::{Identifier, TableName};
use crate::input::{Place, Prefixes};

/// The content of one mapping file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mapping {
    pub prefixes: Prefixes,
    /// What is put before a generated IRI that is relative, unless `--base` says otherwise.
    pub base: Option<String>,
    pub triples_maps: Vec<TriplesMap>,
    pub relations: Vec<RelationMap>,
    /// Classes and properties whose mappings give every instance.
    pub complete: Vec<NamedNode>,
}

impl Mapping {
    /// Each logical table's query, or its name without the schema.
    pub(crate) fn source_texts(&self) -> impl Iterator<Item = &str> {
        let tables = self.triples_maps.iter().map(|map| &map.table).chain(self.relations.iter().map(|map| &map.table));
        tables.map(|table| match &table.rows {
            Rows::Table(table) => table.name.text.as_str(),
            Rows::Query(text) => text,
        })
    }
}

/// Turns each row of a logical table into triples about one subject.
#[derive(Clone, Debug)]
pub(crate) struct TriplesMap {
    pub name: String,
    pub table: LogicalTable,
    pub subject: TermMap,
    /// The graphs of all its triples. `rr:defaultGraph` names the default graph, as does an empty list.
    pub graphs: Vec<TermMap>,
    /// Its statements; a class is one whose predicate is `rdf:type`.
    pub predicate_objects: Vec<PredicateObjectMap>,
}

/// Turns each row of a logical table into a fact of any arity.
#[derive(Clone, Debug)]
pub(crate) struct RelationMap {
    pub predicate: NamedNode,
    pub table: LogicalTable,
    pub terms: Vec<TermMap>,
}

#[derive(Clone, Debug)]
pub(crate) struct LogicalTable {
    pub rows: Rows,
    /// Sets of columns that the author declares unique, where the catalogue cannot know.
    pub keys: Vec<Vec<ColumnName>>,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rows {
    Table(TableName),
    /// A query, as it was written.
    Query(String),
}

impl Rows {
    /// Whether the two are one logical table, so that a join between them needs no condition.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let (Self::Table(a), Self::Table(b)) = (self, other) else { return self == other };
        let [ours, theirs] = [a, b].map(|table| (table.schema.as_ref().map(Identifier::folded), table.name.folded()));
        ours == theirs
    }
}

/// Every pairing of one of `predicates` with one of `objects`.
#[derive(Clone, Debug)]
pub(crate) struct PredicateObjectMap {
    pub predicates: Vec<TermMap>,
    pub objects: Vec<ObjectMap>,
    /// Graphs besides those of the subject.
    pub graphs: Vec<TermMap>,
}

#[derive(Clone, Debug)]
pub(crate) enum ObjectMap {
    Term(TermMap),
    /// The subject of another triples map, by its position in the same [`Mapping`].
    ///
    /// With no condition, both have the same logical table, and the subject is that of the same row.
    Parent {
        parent: usize,
        conditions: Vec<JoinCondition>,
        place: Place,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct JoinCondition {
    pub child: ColumnName,
    pub parent: ColumnName,
}

/// Makes one term of a row.
#[derive(Clone, Debug)]
pub(crate) struct TermMap {
    pub maker: TermMaker,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum TermMaker {
    Constant(Term),
    /// An IRI. Values are percent-encoded in a template, and taken as they are from a column.
    Iri(Value),
    /// A blank node, the same one wherever the text is the same.
    Blank(Value),
    /// A blank node of its own for each row of the named table, equal rows included, as the Direct Mapping has
    /// for a table without a primary key. The logical table must be that table.
    RowBlank,
    /// A literal: of the stated datatype, else of a column's natural one, else a string.
    Literal(Value, Option<NamedNode>),
    /// A string with a language tag, which is the second value.
    Tagged(Value, Value),
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Column(ColumnName),
    /// Text and columns; with no column, fixed text.
    Template(Vec<TemplatePart>),
}

#[derive(Clone, Debug)]
pub(crate) enum TemplatePart {
    Text(String),
    Column(ColumnName),
}

#[derive(Clone, Debug)]
pub(crate) struct ColumnName {
    pub name: Identifier,
    pub place: Place,
}
