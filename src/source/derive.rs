//! Finds what holds of the rows of a query that is not merged: its keys, its foreign keys, and where it has no NULL.
//!
//! `SELECT id, upper(name) FROM person` has the key of `person`, and `SELECT hut, count(*) … GROUP BY hut` the key `hut`.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use sqlparser::ast::{self, SelectItem};

use super::field::Field;
use super::plain::Scope;
use super::select::{Select, name};
use super::tables::Tables;
use crate::catalog::{Column, TableKind};
use crate::relation::{Expr, Input, Op, Reference, Scan, Source};

/// Adds to the scan of a query all that follows from its text.
pub(super) fn constrain(scan: &mut Scan, select: &Select, tables: &Tables<'_>, depth: usize) {
    // These make several rows of one, and grouping sets make NULLs too.
    let is_grouping_set =
        |expr: &ast::Expr| matches!(expr, ast::Expr::Rollup(_) | ast::Expr::Cube(_) | ast::Expr::GroupingSets(_));
    if !select.called.is_disjoint(&tables.catalog.set_functions) || select.group_by.iter().any(is_grouping_set) {
        return;
    }
    let mut keys = Vec::new();
    if let Some(result) = ResultColumns::of(select, Scope::of(select, tables, depth), &scan.columns) {
        keys.extend(result.keys_of_tables(select));
        keys.extend(select.group_by.iter().map(|expr| result.grouped(expr)).collect::<Option<Vec<_>>>());
        if let Some(ast::Distinct::On(list)) = &select.distinct {
            keys.extend(list.iter().map(|expr| result.sorted(expr)).collect::<Option<Vec<_>>>());
        }
        keys.extend(keys.clone().iter().flat_map(|key| result.with_copies(key)));
        scan.references = result.references().into();
        scan.columns = result.columns.into_iter().map(ResultColumn::into_column).collect();
    }
    if select.distinct == Some(ast::Distinct::Distinct) {
        keys.push((0..scan.columns.len()).collect());
    }
    for mut key in keys {
        key.sort_unstable();
        key.dedup();
        if !key.is_empty() && !scan.keys.contains(&key) {
            scan.keys.push(key);
        }
    }
}

struct ResultColumns<'a> {
    columns: Vec<ResultColumn<'a>>,
    scope: Option<Scope<'a>>,
}

struct ResultColumn<'a> {
    described: Column,
    /// `None` for one that `*` stands for.
    written: Option<&'a ast::Expr>,
    /// The column of a table that it passes on, unless it is computed.
    passed: Option<Field>,
}

impl ResultColumn<'_> {
    fn into_column(self) -> Column {
        let Some(Field { column: Column { nullable, unsigned, collation, .. }, .. }) = self.passed else {
            return self.described;
        };
        Column { nullable, unsigned, collation, ..self.described }
    }
}

impl<'a> ResultColumns<'a> {
    fn of(select: &'a Select, scope: Option<Scope<'a>>, described: &[Column]) -> Option<Self> {
        let mut items = Vec::new();
        for item in &select.items {
            match item {
                SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => {
                    items.push((Some(expr), scope.as_ref().and_then(|scope| scope.field(expr))));
                }
                _ => items.extend(scope.as_ref()?.expanded(item)?.into_iter().map(|field| (None, Some(field)))),
            }
        }
        if items.len() != described.len() {
            return None;
        }
        let columns = items.into_iter().zip(described).map(|((written, field), described)| ResultColumn {
            described: described.clone(),
            written,
            passed: field.filter(|field| field.column.type_id == described.type_id),
        });
        Some(Self { columns: columns.collect(), scope })
    }

    /// The position of the column that passes on a table's.
    fn passing(&self, column: &Expr) -> Option<usize> {
        self.columns.iter().position(|result| result.passed.as_ref().is_some_and(|field| field.raw == *column))
    }

    /// The position of the column that an expression of `GROUP BY` is. A name is first that of a table's column.
    fn grouped(&self, expr: &ast::Expr) -> Option<usize> {
        self.equal_to(expr).or_else(|| {
            let ast::Expr::Identifier(ident) = expr else { return None };
            self.called(ident).filter(|_| self.scope.as_ref().is_some_and(|scope| scope.named(None, ident).is_empty()))
        })
    }

    /// The same for `DISTINCT ON`, where a name is first that of a result column.
    fn sorted(&self, expr: &ast::Expr) -> Option<usize> {
        match expr {
            ast::Expr::Nested(inner) => self.sorted(inner),
            ast::Expr::Identifier(ident) => self.called(ident).or_else(|| self.equal_to(expr)),
            _ => self.equal_to(expr),
        }
    }

    fn called(&self, ident: &ast::Ident) -> Option<usize> {
        let name = name(ident)?;
        self.columns.iter().position(|column| column.described.name == name)
    }

    fn equal_to(&self, expr: &ast::Expr) -> Option<usize> {
        match expr {
            ast::Expr::Nested(inner) if self.columns.iter().all(|column| column.written != Some(expr)) => {
                self.equal_to(inner)
            }
            ast::Expr::Value(value) => {
                let ast::Value::Number(number, _) = &value.value else { return None };
                number.parse::<usize>().ok()?.checked_sub(1).filter(|at| *at < self.columns.len())
            }
            _ => (self.columns.iter().position(|column| column.written == Some(expr)))
                .or_else(|| self.passing(&self.scope.as_ref()?.field(expr)?.raw)),
        }
    }

    /// The keys of tables that are passed on, and that fix the row of every other table too.
    fn keys_of_tables(&self, select: &Select) -> Vec<Vec<usize>> {
        let Some(scope) = &self.scope else { return Vec::new() };
        // A condition that is not understood can only take rows away.
        let conditions: Vec<Expr> = select.conditions.iter().filter_map(|expr| scope.condition(expr)).collect();
        let conjuncts = Expr::all_conjuncts(conditions.iter().chain(&scope.join.filters));
        let pairs = conjuncts.iter().filter_map(|conjunct| conjunct.operands_of(&Op::Same));
        let equal: Vec<(&Expr, &Expr)> = pairs.flat_map(|pair| [(&pair[0], &pair[1]), (&pair[1], &pair[0])]).collect();
        let mut keys = Vec::new();
        for input in &scope.join.inputs {
            for key in input.source.keys() {
                // The rest of the key may still be fixed, by a constant.
                let passed = key.iter().map(|at| input.column(*at)).filter_map(|column| {
                    let mut equals = equal.iter().filter(|(a, _)| **a == column).map(|(_, b)| *b);
                    self.passing(&column).or_else(|| equals.find_map(|other| self.passing(other)))
                });
                let passed: Vec<usize> = passed.collect();
                let known = passed.iter().filter_map(|at| Some(self.columns[*at].passed.as_ref()?.raw.clone()));
                if fixes_all(&scope.join.inputs, &equal, known.collect()) {
                    keys.push(passed);
                }
            }
        }
        keys
    }

    /// The keys that a key gives where one of its columns is selected twice, as in `SELECT *, id AS person`.
    fn with_copies(&self, key: &[usize]) -> Vec<Vec<usize>> {
        let passed = |at: usize| self.columns[at].passed.as_ref().map(|field| &field.raw);
        let with_copy = |copy: usize| {
            let original =
                key.iter().find(|at| **at != copy && passed(copy).is_some() && passed(**at) == passed(copy))?;
            Some(key.iter().map(|at| if at == original { copy } else { *at }).collect())
        };
        (0..self.columns.len()).filter_map(with_copy).collect()
    }

    /// A key of a stored table that is passed on refers to that table, and a foreign key to its target.
    fn references(&self) -> Vec<Reference> {
        let mut found = Vec::new();
        for input in self.scope.iter().flat_map(|scope| &scope.join.inputs) {
            let Source::Scan(scan) = &input.source else { continue };
            let is_stored = scan.table().is_some_and(|table| table.kind == TableKind::Base);
            let passed: Vec<(usize, usize)> =
                (0..scan.columns.len()).filter_map(|at| Some((self.passing(&input.column(at))?, at))).collect();
            let keys = scan.keys.iter().filter(|_| is_stored);
            let keys =
                keys.map(|key| (Arc::downgrade(scan), key.iter().map(|at| (*at, *at)).collect(), passed.clone()));
            let foreign_keys =
                scan.references().iter().map(|key| (key.target.clone(), key.columns.clone(), Vec::new()));
            for (target, pairs, copied) in keys.chain(foreign_keys) {
                let moved = |(from, to): (usize, usize)| {
                    let at = self.passing(&input.column(from))?;
                    self.columns[at].passed.as_ref()?.is_exact().then_some((at, to))
                };
                let columns = Vec::into_iter(pairs).map(moved).collect::<Option<Vec<_>>>();
                found.extend(columns.map(|columns| Reference { target, columns, copied }));
            }
        }
        found
    }
}

/// Whether two rows of a join that agree on the `known` columns, and have no NULL there, are one.
fn fixes_all(inputs: &[Input], equal: &[(&Expr, &Expr)], mut known: FxHashSet<Expr>) -> bool {
    let mut fixed = FxHashSet::default();
    loop {
        let before = (known.len(), fixed.len());
        for (a, b) in equal {
            let is_fixed = a.unconverted().as_column().is_some_and(|(alias, _)| fixed.contains(&alias));
            if is_fixed || a.is_constant() || known.contains(a.unconverted()) {
                known.insert(b.unconverted().clone());
            }
        }
        for input in inputs {
            if input.source.keys().iter().any(|key| key.iter().all(|at| known.contains(&input.column(*at)))) {
                fixed.insert(input.alias);
            }
        }
        if before == (known.len(), fixed.len()) {
            return fixed.len() == inputs.len();
        }
    }
}
