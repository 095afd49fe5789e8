//! Mappings bound to a database: each triple that they can make, as a join and the terms of its rows.

mod derive;
mod field;
mod keys;
mod lints;
mod plain;
mod probe;
mod queries;
pub(crate) mod relocate;
mod select;
pub(crate) mod store;
mod tables;
mod terms;

use indexmap::IndexMap;
use oxrdf::NamedNode;
use oxrdf::vocab::rdf;
use rustc_hash::FxHashMap;

pub(crate) use self::queries::Queries;
use self::tables::{Rowset, Tables};
use self::terms::TermBinder;
use crate::catalog::{Catalog, Codes};
use crate::input::{Error, Place, Result, Warnings};
use crate::mapping::{LogicalTable, Mapping, ObjectMap, TermMap, TriplesMap};
use crate::relation::{Expr, Join, Source};
use crate::term::{Kind, Symbol};

const DEFAULT_GRAPH: &str = "http://www.w3.org/ns/r2rml#defaultGraph";

#[derive(Clone, Debug, Default)]
pub(crate) struct BindOptions {
    /// What is put before a generated IRI that is relative.
    pub base: Option<String>,
    /// Whether a value that makes no valid IRI or language tag gives no triple, instead of an error.
    pub skip_invalid: bool,
    /// Whether the user says that no template spells one term from two rows of values.
    pub distinct_templates: bool,
}

/// A triple or a tuple for each row of a join.
#[derive(Clone, Debug)]
pub(crate) struct Assertion {
    pub join: Join,
    /// Each is bound in every row.
    pub terms: Vec<Symbol>,
    /// `None` for the default graph.
    pub graph: Option<Symbol>,
    /// The position of the mapping that makes it, if one does.
    pub mapping: Option<usize>,
}

/// What the server's text can do, as far as the statement depends on it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dialect {
    pub utf8: bool,
    pub codes: Codes,
    pub unicode_collation: Option<String>,
}

/// All that the tables assert.
#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    triples: Vec<Assertion>,
    /// The triples whose predicate, and class if it is `rdf:type`, are constants, by those.
    indexed: FxHashMap<String, FxHashMap<Option<String>, Vec<usize>>>,
    /// The triples whose predicate is not a constant.
    open: Vec<usize>,
    relations: FxHashMap<NamedNode, Vec<Assertion>>,
    /// Where each source is first named, by its identity.
    places: IndexMap<usize, (Source, Place)>,
    pub declared_keys: Vec<keys::DeclaredKey>,
    pub vouched_templates: Vec<keys::VouchedTemplate>,
    pub dialect: Dialect,
}

fn logical_tables(mappings: &[Mapping]) -> impl Iterator<Item = &LogicalTable> {
    mappings.iter().flat_map(|mapping| {
        mapping.triples_maps.iter().map(|map| &map.table).chain(mapping.relations.iter().map(|map| &map.table))
    })
}

impl Graph {
    /// Fails with every fault of every mapping.
    pub(crate) fn bind(
        mappings: &[Mapping],
        queries: &Queries,
        catalog: &Catalog,
        settings: &BindOptions,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let dialect =
            Dialect { utf8: catalog.utf8, codes: catalog.codes, unicode_collation: catalog.unicode_collation.clone() };
        let mut binder = Binder {
            catalog,
            graph: Self { dialect, ..Self::default() },
            mapping: 0,
            faults: Vec::new(),
            warnings: Vec::new(),
        };
        let tables = Tables::new(mappings, queries, catalog);
        let BindOptions { skip_invalid, distinct_templates, .. } = *settings;
        for mapping in mappings {
            let base = settings.base.as_deref().or(mapping.base.as_deref());
            binder.add_mapping(mapping, &tables, TermBinder { base, skip_invalid, distinct_templates, name: "" });
            binder.mapping += 1;
        }
        warnings.extend(distinct(binder.warnings));
        Error::all(distinct(binder.faults))?;
        Ok(binder.graph)
    }

    pub(crate) fn add_triple(&mut self, triple: Assertion) {
        let iri = |symbol: &Symbol| {
            symbol.as_shape().filter(|shape| shape.kind == Kind::Iri)?.text.as_fixed().map(str::to_owned)
        };
        match iri(&triple.terms[1]) {
            Some(predicate) => {
                let class = iri(&triple.terms[2]).filter(|_| predicate == rdf::TYPE.as_str());
                self.indexed.entry(predicate).or_default().entry(class).or_default().push(self.triples.len());
            }
            None => self.open.push(self.triples.len()),
        }
        self.triples.push(triple);
    }

    /// The triples that may have this predicate and this object, where those are known IRIs.
    pub(crate) fn triples(&self, predicate: Option<&str>, object: Option<&str>) -> Vec<&Assertion> {
        let Some(predicate) = predicate else { return self.triples.iter().collect() };
        let mut found = self.open.clone();
        match (self.indexed.get(predicate), object) {
            (Some(classes), Some(object)) => {
                found.extend([None, Some(object.to_owned())].iter().filter_map(|class| classes.get(class)).flatten());
            }
            (Some(classes), None) => found.extend(classes.values().flatten()),
            (None, _) => {}
        }
        found.sort_unstable();
        found.into_iter().map(|at| &self.triples[at]).collect()
    }

    pub(crate) fn tuples(&self, relation: &NamedNode) -> &[Assertion] {
        self.relations.get(relation).map_or(&[], Vec::as_slice)
    }
}

fn distinct(errors: Vec<Error>) -> Vec<Error> {
    let mut seen = rustc_hash::FxHashSet::default();
    errors.into_iter().filter(|error| seen.insert(error.to_string())).collect()
}

struct Binder<'a> {
    catalog: &'a Catalog,
    graph: Graph,
    /// The position of the mapping that is being bound.
    mapping: usize,
    faults: Vec<Error>,
    warnings: Warnings,
}

/// A term, with the condition on a row for making it.
type Made = (Symbol, Expr);

impl Binder<'_> {
    fn noted<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|fault| self.faults.push(fault)).ok()
    }

    fn rows(&mut self, tables: &Tables<'_>, table: &LogicalTable) -> Option<Rowset> {
        let rows = tables.resolve(table, &mut self.warnings);
        self.graph.declared_keys.extend(rows.iter().flat_map(|rows| keys::of(table, rows)));
        for source in rows.iter().flat_map(|rows| &rows.join.inputs).map(|input| &input.source) {
            self.graph.places.entry(source.identity()).or_insert_with(|| (source.clone(), table.place.clone()));
        }
        self.noted(rows)
    }

    fn terms(&mut self, maps: &[TermMap], rows: &Rowset, terms: TermBinder<'_>) -> Vec<Made> {
        let made: Vec<_> = maps.iter().map(|map| terms.bind(map, rows, &mut self.warnings)).collect();
        for (map, made) in maps.iter().zip(&made) {
            made.iter().for_each(|made| keys::note_template(&mut self.graph.vouched_templates, made, rows, &map.place));
        }
        made.into_iter().filter_map(|made| self.noted(made)).collect()
    }

    fn add_mapping(&mut self, mapping: &Mapping, tables: &Tables<'_>, terms: TermBinder<'_>) {
        let rowsets: Vec<Option<Rowset>> =
            mapping.triples_maps.iter().map(|map| self.rows(tables, &map.table)).collect();
        for (map, rows) in mapping.triples_maps.iter().zip(&rowsets) {
            if let Some(rows) = rows {
                self.add_triples_map(map, rows, mapping, &rowsets, TermBinder { name: &map.name, ..terms });
            }
        }
        for map in &mapping.relations {
            let Some(rows) = self.rows(tables, &map.table) else { continue };
            let made = self.terms(&map.terms, &rows, TermBinder { name: map.predicate.as_str(), ..terms });
            let tuple = assertion(&rows.join, made.iter(), None, self.mapping);
            match &tuple.terms[..] {
                [member] => {
                    let terms = vec![member.clone(), Symbol::constant(rdf::TYPE), Symbol::constant(&map.predicate)];
                    self.graph.add_triple(Assertion { terms, ..tuple });
                }
                [subject, object] => {
                    let terms = vec![subject.clone(), Symbol::constant(&map.predicate), object.clone()];
                    self.graph.add_triple(Assertion { terms, ..tuple });
                }
                _ => self.graph.relations.entry(map.predicate.clone()).or_default().push(tuple),
            }
        }
    }

    fn add_triples_map(
        &mut self,
        map: &TriplesMap,
        rows: &Rowset,
        mapping: &Mapping,
        all: &[Option<Rowset>],
        terms: TermBinder<'_>,
    ) {
        let subject = self.terms(std::slice::from_ref(&map.subject), rows, terms);
        let subject_graphs = self.terms(&map.graphs, rows, terms);
        for statement in &map.predicate_objects {
            let predicates = self.terms(&statement.predicates, rows, terms);
            let graphs = placements([subject_graphs.clone(), self.terms(&statement.graphs, rows, terms)].concat());
            for object in &statement.objects {
                let Some((join, object)) = self.object(object, rows, mapping, all, terms) else { continue };
                for (subject, predicate) in subject.iter().flat_map(|s| predicates.iter().map(move |p| (s, p))) {
                    for (graph, test) in &graphs {
                        let mut triple =
                            assertion(&join, [subject, predicate, &object].into_iter(), Some(test), self.mapping);
                        triple.graph.clone_from(graph);
                        self.graph.add_triple(triple);
                    }
                }
            }
        }
    }

    /// An object, with the join whose rows make it.
    fn object(
        &mut self,
        object: &ObjectMap,
        rows: &Rowset,
        mapping: &Mapping,
        all: &[Option<Rowset>],
        terms: TermBinder<'_>,
    ) -> Option<(Join, Made)> {
        let (parent, conditions) = match object {
            ObjectMap::Term(map) => {
                return Some((rows.join.clone(), self.terms(std::slice::from_ref(map), rows, terms).pop()?));
            }
            ObjectMap::Parent { parent, conditions, .. } => (*parent, conditions),
        };
        let map = mapping.triples_maps.get(parent)?;
        let mut join = rows.join.clone();
        let parent_rows =
            if conditions.is_empty() { rows.clone() } else { all.get(parent)?.as_ref()?.after(&rows.join) };
        if !conditions.is_empty() {
            join.extend(parent_rows.join.clone());
        }
        for condition in conditions {
            let child = rows.field(&condition.child, &mut self.warnings);
            let parent = parent_rows.field(&condition.parent, &mut self.warnings);
            if let (Some(child), Some(parent)) = (self.noted(child), self.noted(parent)) {
                join.filters.push(child.joins(parent, self.catalog));
            }
        }
        let subject =
            self.terms(std::slice::from_ref(&map.subject), &parent_rows, TermBinder { name: &map.name, ..terms });
        Some((join, subject.into_iter().next()?))
    }
}

/// The graphs that triples go to, `None` being the default one, each with its condition.
fn placements(graphs: Vec<Made>) -> Vec<(Option<Symbol>, Expr)> {
    if graphs.is_empty() {
        return vec![(None, Expr::bool(true))];
    }
    let default = Symbol::constant(&NamedNode::new_unchecked(DEFAULT_GRAPH));
    let both = graphs.into_iter().flat_map(|(graph, test)| {
        let is_default = graph.same(&default);
        [(Some(graph), Expr::and([test.clone(), is_default.negated()])), (None, Expr::and([test, is_default]))]
    });
    both.filter(|(_, test)| !test.is_false()).collect()
}

fn assertion<'a>(
    join: &Join,
    made: impl Iterator<Item = &'a Made> + Clone,
    test: Option<&'a Expr>,
    mapping: usize,
) -> Assertion {
    let filters = Expr::all_conjuncts(made.clone().map(|(_, test)| test).chain(test));
    let mut join = join.clone();
    join.filters.extend(filters);
    Assertion { join, terms: made.map(|(term, _)| term.clone()).collect(), graph: None, mapping: Some(mapping) }
}
