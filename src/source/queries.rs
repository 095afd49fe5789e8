//! The source queries and views of mappings, each parsed once, and what the catalogue must be asked about them.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::logical_tables;
use super::select::Select;
use super::tables::{Tables, describable};
use crate::catalog::{Catalog, TableKind, TableName, TypeId};
use crate::mapping::{Mapping, ObjectMap, Rows};
use crate::relation::Comparison;

#[derive(Default)]
pub(crate) struct Queries {
    /// By their texts.
    parsed: FxHashMap<String, Option<Select>>,
    /// The tables that have been named since [`Self::take_wanted`].
    wanted: IndexSet<TableName>,
}

impl Queries {
    pub(crate) fn of(mappings: &[Mapping]) -> Self {
        let mut queries = Self::default();
        for table in logical_tables(mappings) {
            match &table.rows {
                Rows::Table(name) => drop(queries.wanted.insert(name.clone())),
                Rows::Query(text) => queries.add(text),
            }
        }
        queries
    }

    fn add(&mut self, text: &str) {
        if !self.parsed.contains_key(text) {
            let select = Select::parse(text);
            self.wanted.extend(select.iter().flat_map(Select::tables));
            self.parsed.insert(text.to_owned(), select);
        }
    }

    pub(super) fn get(&self, text: &str) -> Option<&Select> {
        self.parsed.get(text)?.as_ref()
    }

    /// The tables to read next: at first those of the mappings, and then those of the views that were read.
    pub(crate) fn take_wanted(&mut self, catalog: &Catalog) -> Vec<TableName> {
        for table in &catalog.tables {
            if let TableKind::View(Some(definition)) = &table.kind {
                self.add(definition);
            }
        }
        self.wanted.drain(..).collect()
    }

    /// The statements whose result columns only the server can tell.
    pub(crate) fn to_describe(&self, mappings: &[Mapping], catalog: &Catalog) -> Vec<String> {
        let tables = Tables::new(mappings, self, catalog);
        let opaque = logical_tables(mappings).filter_map(|table| match &table.rows {
            Rows::Query(text) if tables.merged(table, text).is_none() => Some(describable(text)),
            _ => None,
        });
        opaque.collect::<IndexSet<_>>().into_iter().collect()
    }

    /// The types of those join conditions for which only the server can tell whether it has an `=`.
    pub(crate) fn to_compare(&self, mappings: &[Mapping], catalog: &Catalog) -> Vec<(TypeId, TypeId)> {
        let tables = std::cell::LazyCell::new(|| Tables::new(mappings, self, catalog));
        let field = |table, column| {
            let rows = tables.resolve(table, &mut Vec::new()).ok()?;
            rows.field(column, &mut Vec::new()).ok().cloned()
        };
        let mut pairs = IndexSet::new();
        for (mapping, map) in mappings.iter().flat_map(|it| it.triples_maps.iter().map(move |map| (it, map))) {
            for object in map.predicate_objects.iter().flat_map(|statement| &statement.objects) {
                let ObjectMap::Parent { parent, conditions, .. } = object else { continue };
                pairs.extend(conditions.iter().filter_map(|condition| {
                    let child = field(&map.table, &condition.child)?;
                    let parent = field(&mapping.triples_maps.get(*parent)?.table, &condition.parent)?;
                    let types = (child.column.type_id, parent.column.type_id);
                    child.compare(Comparison::Equal, &parent).is_none().then_some(types)
                }));
            }
        }
        pairs.into_iter().collect()
    }
}
