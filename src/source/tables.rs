//! Finds the tables and columns that mappings name.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::tokenizer::{Token, Tokenizer};

use super::field::Field;
use super::select::Select;
use super::{Queries, derive, logical_tables, plain};
use crate::catalog::{
    Catalog, Collation, Column, ColumnType, Fit, Identifier, Table, TableId, TableKind, TableName, TypeId,
};
use crate::input::{Error, Result, Warnings, did_you_mean};
use crate::mapping::{ColumnName, LogicalTable, Mapping, Rows};
use crate::relation::{Alias, Expr, Input, Join, Reference, Scan, ScanOf, Source, Substitution};

/// How many views may stand on one another and still be merged.
const DEEPEST_VIEWS: usize = 8;

/// The rows of a logical table. The aliases of its inputs count from 0.
#[derive(Clone, Debug, Default)]
pub(super) struct Rowset {
    pub join: Join,
    pub fields: Vec<Field>,
    /// The table, if the mapping names one.
    pub table: Option<Arc<Table>>,
}

impl Rowset {
    /// The same rows, under aliases that follow those of `other`.
    pub(super) fn after(&self, other: &Join) -> Self {
        let moved = |alias: Alias| Alias(alias.0 + other.inputs.len() as u64);
        let replacement = |alias, index| Some(Expr::column(moved(alias), index));
        let mut substitution = Substitution::new(&replacement);
        let mut join = substitution.join(&self.join);
        join.inputs.iter_mut().for_each(|input| input.alias = moved(input.alias));
        let fields = self.fields.iter().map(|field| Field {
            raw: substitution.expr(&field.raw),
            value: substitution.expr(&field.value),
            ..field.clone()
        });
        Self { join, fields: fields.collect(), table: self.table.clone() }
    }

    pub(super) fn field(&self, column: &ColumnName, warnings: &mut Warnings) -> Result<&Field> {
        let owner =
            || self.table.as_ref().map_or("the source query".to_owned(), |table| format!("table `{}`", table.name));
        let names = || self.fields.iter().map(|field| field.column.name.as_str());
        let best = names().filter_map(|name| column.name.fit(name)).min();
        let fits = |at: &usize| best.is_some() && column.name.fit(&self.fields[*at].column.name) == best;
        let (found, exact) = (Vec::from_iter((0..self.fields.len()).filter(fits)), best == Some(Fit::Exact));
        match found[..] {
            [at] => {
                if !exact && self.table.is_some() {
                    warnings.push(other_case("column", &column.name, &self.fields[at].column.name).at(&column.place));
                }
                Ok(&self.fields[at])
            }
            [] => {
                let listed = || format!("its columns are {}", names().collect::<Vec<_>>().join(", "));
                let help = did_you_mean(&column.name.text, names()).unwrap_or_else(listed);
                Err(Error::input(format!("{} has no column `{}`", owner(), column.name))
                    .at(&column.place)
                    .with_help(help))
            }
            _ => Err(Error::input(format!("{} has more than one column `{}`", owner(), column.name))
                .at(&column.place)
                .with_help(
                    if exact { "give each its own name with AS" } else { "quote the name, in its exact case" }
                        .to_owned(),
                )),
        }
    }
}

fn other_case(what: &str, written: &Identifier, actual: &str) -> Error {
    Error::input(format!("`{written}` is taken as the {what} \"{actual}\", though SQL would fold it to lower case"))
        .with_help(format!("write it in double quotes: \"{actual}\""))
}

/// A source query without the semicolon that may end it.
fn bare(text: &str) -> &str {
    if !text.contains(';') {
        return text.trim();
    }
    let tokens = Tokenizer::new(&PostgreSqlDialect {}, text).tokenize_with_location().unwrap_or_default();
    let ending = tokens.iter().rev().take_while(|token| matches!(token.token, Token::SemiColon | Token::Whitespace(_)));
    let Some(semicolon) = ending.filter(|token| token.token == Token::SemiColon).last() else { return text.trim() };
    let (line, column) = (semicolon.span.start.line as usize, semicolon.span.start.column as usize);
    let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    text[start..].char_indices().nth(column.saturating_sub(1)).map_or(text, |(at, _)| &text[..start + at]).trim()
}

/// The statement whose description gives the columns of a source query.
pub(super) fn describable(text: &str) -> String {
    format!("SELECT * FROM ({}\n) AS source", bare(text))
}

/// A source query, and the keys that are declared for it.
type KeyedQuery = (String, Vec<Vec<usize>>);

pub(super) struct Tables<'a> {
    pub catalog: &'a Catalog,
    queries: &'a Queries,
    scans: FxHashMap<TableId, Arc<Scan>>,
    views: RefCell<FxHashMap<TableId, Rowset>>,
    verbatim: RefCell<FxHashMap<KeyedQuery, Arc<Scan>>>,
    usual_collation: Collation,
}

impl<'a> Tables<'a> {
    pub(super) fn new(mappings: &[Mapping], queries: &'a Queries, catalog: &'a Catalog) -> Self {
        let mut collations = catalog.tables.iter().flat_map(|table| &table.columns).map(|column| column.collation);
        let usual_collation =
            collations.find(|c| matches!(c, Collation::Deterministic(_))).unwrap_or(Collation::Default);
        let mut tables = Self {
            catalog,
            queries,
            scans: FxHashMap::default(),
            views: RefCell::default(),
            verbatim: RefCell::default(),
            usual_collation,
        };
        tables.scan_all(&FxHashMap::default());
        let mut declared = FxHashMap::<TableId, Vec<Vec<usize>>>::default();
        for logical in logical_tables(mappings).filter(|table| !table.keys.is_empty()) {
            if let Rows::Table(name) = &logical.rows
                && let Ok((scan, _)) = tables.find(name)
                && let (Some(table), Ok(keys)) = (scan.table(), declared_keys(logical, &tables.scanned(scan)))
            {
                declared.entry(table.id).or_default().extend(keys);
            }
        }
        if !declared.is_empty() {
            tables.scan_all(&declared);
        }
        tables
    }

    fn scan_all(&mut self, declared: &FxHashMap<TableId, Vec<Vec<usize>>>) {
        let scans = self
            .catalog
            .tables
            .iter()
            .map(|table| (table.id, Arc::new(scan(table, declared.get(&table.id).map_or(&[], Vec::as_slice)))));
        self.scans = scans.collect();
        for table in &self.catalog.tables {
            self.scans[&table.id].references.get_or_init(|| references(table, &self.scans));
        }
    }

    pub(super) fn find(&self, name: &TableName) -> Result<(&Arc<Scan>, Fit)> {
        let (id, fit) = self.catalog.names.resolve(name)?;
        Ok((self.scans.get(&id).ok_or_else(|| Error::internal(format!("the table `{name}` was not read")))?, fit))
    }

    /// The rows of a table or a view. `depth` is the number of views around it.
    pub(super) fn rows_of(&self, scan: &Arc<Scan>, depth: usize) -> Rowset {
        if let Some(view) = scan.table().filter(|_| depth < DEEPEST_VIEWS)
            && let TableKind::View(Some(definition)) = &view.kind
            && let Some(select) = self.queries.get(definition)
        {
            let known = self.views.borrow().get(&view.id).cloned();
            let rows = known.unwrap_or_else(|| self.view(view, &scan.keys, select, depth + 1));
            return self.views.borrow_mut().entry(view.id).or_insert(rows).clone();
        }
        self.scanned(scan)
    }

    /// The tables behind a plain view, or else the view with what is known of its rows.
    fn view(&self, view: &Arc<Table>, declared: &[Vec<usize>], select: &Select, depth: usize) -> Rowset {
        let is_alike = |rows: &Rowset| {
            let merged = rows.fields.iter().map(|field| (&field.column.name, &field.column.column_type));
            merged.eq(view.columns.iter().map(|column| (&column.name, &column.column_type)))
        };
        if declared.is_empty()
            && let Some(rows) = plain::merged(select, self, depth).filter(is_alike)
        {
            return Rowset { table: Some(view.clone()), ..rows };
        }
        let mut scan = scan(view, declared);
        derive::constrain(&mut scan, select, self, depth);
        self.scanned(&Arc::new(scan))
    }

    fn scanned(&self, scan: &Arc<Scan>) -> Rowset {
        let input = Input { alias: Alias(0), source: Source::Scan(scan.clone()) };
        let columns =
            scan.columns.iter().take(scan.table().map_or(usize::MAX, |table| table.columns.len())).enumerate();
        let fields = columns.map(|(at, column)| Field::new(column, input.column(at), self.usual_collation)).collect();
        Rowset { join: Join::of(input), fields, table: scan.table().cloned() }
    }

    /// The rows of a source query, if it is understood well enough to be merged into plans.
    pub(super) fn merged(&self, table: &LogicalTable, text: &str) -> Option<Rowset> {
        // Declared keys are those of the query's result, and not of the tables behind it.
        plain::merged(self.queries.get(text).filter(|_| table.keys.is_empty())?, self, 0)
    }

    pub(super) fn resolve(&self, table: &LogicalTable, warnings: &mut Warnings) -> Result<Rowset> {
        let rows = match &table.rows {
            Rows::Table(name) => {
                let (scan, fit) = self.find(name).map_err(|error| error.at(&table.place))?;
                if let Some(found) = scan.table().filter(|_| fit != Fit::Exact) {
                    warnings.push(other_case("table", &name.name, &found.name).at(&table.place));
                }
                self.rows_of(scan, 0)
            }
            Rows::Query(text) => self.merged(table, text).map_or_else(|| self.verbatim(table, text), Ok)?,
        };
        declared_keys(table, &rows)?;
        let mut names = rustc_hash::FxHashSet::default();
        if let Some(twice) = rows.fields.iter().find(|field| !names.insert(&field.column.name)) {
            let message = format!("the source query has more than one column `{}`", twice.column.name);
            warnings
                .push(Error::input(message).at(&table.place).with_help("give each its own name with AS".to_owned()));
        }
        Ok(rows)
    }

    fn verbatim(&self, table: &LogicalTable, text: &str) -> Result<Rowset> {
        let described = self.catalog.described.get(&describable(text));
        let described =
            described.ok_or_else(|| Error::internal("a source query was not described").at(&table.place))?;
        let description = described.as_ref().map_err(|error| {
            Error::input(format!("PostgreSQL refuses this source query: {}", error.message()))
                .at(&table.place)
                .with_help(error.help().map(str::to_owned))
                .caused_by(error)
        })?;
        let scan = |keys| Scan {
            of: ScanOf::Verbatim { sql: bare(text).to_owned(), is_volatile: description.is_volatile },
            columns: description.columns.clone(),
            keys,
            references: OnceLock::new(),
        };
        let keys = declared_keys(table, &self.scanned(&Arc::new(scan(Vec::new()))))?;
        let mut known = self.verbatim.borrow_mut();
        Ok(self.scanned(known.entry((text.to_owned(), keys.clone())).or_insert_with(|| {
            let mut scan = scan(keys);
            if let Some(select) = self.queries.get(text) {
                derive::constrain(&mut scan, select, self, 0);
            }
            Arc::new(scan)
        })))
    }
}

pub(super) fn declared_keys(table: &LogicalTable, rows: &Rowset) -> Result<Vec<Vec<usize>>> {
    let position = |name| {
        let field = rows.field(name, &mut Vec::new())?;
        Ok(rows.fields.iter().position(|other| std::ptr::eq(other, field)).unwrap_or_default())
    };
    table.keys.iter().map(|key| key.iter().map(position).collect()).collect()
}

/// The system columns that tell rows apart, which follow a stored table's own in its scan.
pub(super) const ROW_IDENTITY: [&str; 2] = ["tableoid", "ctid"];

fn scan(table: &Arc<Table>, declared: &[Vec<usize>]) -> Scan {
    let mut columns = table.columns.clone();
    let mut keys = [&table.keys[..], declared].concat();
    if matches!(table.kind, TableKind::Base | TableKind::Partition | TableKind::Materialized) {
        keys.push(vec![columns.len(), columns.len() + 1]);
        columns.extend(ROW_IDENTITY.map(|name| Column::required(name, ColumnType::Other, TypeId::TID)));
    }
    Scan { of: ScanOf::Table(table.clone()), columns, keys, references: OnceLock::new() }
}

/// The reliable foreign keys of a table, and those that follow by going on from the columns that they refer to.
fn references(table: &Table, scans: &FxHashMap<TableId, Arc<Scan>>) -> Vec<Reference> {
    let direct = |table: &Table| -> Vec<(TableId, Vec<(usize, usize)>)> {
        let reliable = table.foreign_keys.iter().filter(|key| key.reliable);
        let resolved = reliable.filter_map(|key| {
            let target = &scans.get(&key.target)?.columns;
            let pairs = key.columns.iter().zip(&key.target_columns).map(|(position, name)| {
                let at = target.iter().position(|column| column.name == *name)?;
                let [a, b] = [table.columns.get(*position)?, &target[at]]
                    .map(|c| Field::new(c, Expr::column(Alias(0), 0), c.collation));
                (a.column.column_type == b.column.column_type && a.is_exact() && b.is_exact())
                    .then_some((*position, at))
            });
            Some((key.target, pairs.collect::<Option<_>>()?))
        });
        resolved.collect()
    };
    let mut found = direct(table);
    let mut next = 0;
    while let Some((middle, pairs)) = found.get(next).cloned() {
        next += 1;
        for (target, onward) in scans[&middle].table().map(|middle| direct(middle)).unwrap_or_default() {
            let through =
                |(from, to): &(usize, usize)| pairs.iter().find(|pair| pair.1 == *from).map(|pair| (pair.0, *to));
            let composed = onward.iter().map(through).collect::<Option<Vec<_>>>();
            // A NULL in a column that is left behind excuses the row from the first key.
            let excused = |composed: &[(usize, usize)]| {
                pairs.iter().any(|(position, _)| {
                    table.columns[*position].nullable && composed.iter().all(|pair| pair.0 != *position)
                })
            };
            if let Some(composed) =
                composed.filter(|composed| !excused(composed) && !found.contains(&(target, composed.clone())))
            {
                found.push((target, composed));
            }
        }
    }
    found
        .into_iter()
        .map(|(target, columns)| Reference { target: Arc::downgrade(&scans[&target]), columns, copied: Vec::new() })
        .collect()
}
