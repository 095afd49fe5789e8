//! Joins the store's dictionary once for each id whose entry a `SELECT` reads.
//!
//! ```sql
//! SELECT (SELECT d.kind FROM term d WHERE d.id = t.o), (SELECT d.text FROM term d WHERE d.id = t.o) FROM triple t
//! SELECT d.kind, d.text FROM triple t LEFT JOIN term d ON d.id = t.o
//! ```

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, OnceLock};

use rustc_hash::FxHashMap;

use crate::catalog::{Column, ColumnType, Table, TableId, TableKind, TypeId};
use crate::relation::{Arm, Evaluation, Expr, Input, Join, Node, Op, Outer, Pass, Query, Scan, ScanOf, Source, Type};
use crate::rules::Optimiser;
use crate::term::stored;

/// Its columns are those of an entry, and then the id.
static DICTIONARY: LazyLock<Source> = LazyLock::new(|| {
    let [kind, text, label] = stored::ENTRY;
    let (number, words) = (
        |name| Column::required(name, ColumnType::Integer, TypeId::BIGINT),
        |name| Column::required(name, ColumnType::Text, TypeId::TEXT),
    );
    let columns = vec![Column { width: 2, ..number(kind) }, words(text), words(label), number("id")];
    let keys = vec![vec![ID]];
    let table = Table {
        id: TableId(0),
        schema: stored::DICTIONARY[0].to_owned(),
        name: stored::DICTIONARY[1].to_owned(),
        kind: TableKind::Base,
        columns: columns.clone(),
        keys: keys.clone(),
        primary_key: None,
        foreign_keys: Vec::new(),
        indexes: keys.clone(),
        rows: None,

        statistics: HashMap::new(),
        is_volatile: false,
    };
    Source::Scan(Arc::new(Scan { of: ScanOf::Table(Arc::new(table)), columns, keys, references: OnceLock::new() }))
});
const ID: usize = stored::ENTRY.len();

struct Dictionary {
    /// Whether each entry is looked up on its own. After a subquery that searches tables for each row, PostgreSQL
    /// expects far too many rows, and would hash the whole dictionary for each id.
    looks_up: bool,
}

pub(super) fn apply(query: &Query, _: &Optimiser<'_>) -> Query {
    let (mut reads_store, mut looks_up) = (false, false);
    query.for_each_join(|join| {
        for Input { source, .. } in join.all_inputs() {
            reads_store |= source.is_quads();
            looks_up |= !source.free_columns().is_empty() && source.scans() > 0;
        }
    });
    if reads_store { query.rewritten(&mut Dictionary { looks_up }) } else { query.clone() }
}

impl Pass for Dictionary {
    fn select(&mut self, join: &mut Join, over: &mut [&mut Expr]) {
        let mut filters = std::mem::take(&mut join.filters);
        let mut entries =
            Entries { join, looks_up: self.looks_up, rows: FxHashMap::default(), done: FxHashMap::default() };
        for expr in over.iter_mut().map(|expr| &mut **expr).chain(&mut filters) {
            *expr = entries.replaced(expr);
        }
        join.filters = filters;
    }
}

struct Entries<'a> {
    join: &'a mut Join,
    looks_up: bool,
    /// The row of the dictionary for each id.
    rows: FxHashMap<Expr, Input>,
    done: FxHashMap<Expr, Expr>,
}

impl Entries<'_> {
    fn replaced(&mut self, expr: &Expr) -> Expr {
        let (Node::Apply(op, operands), true) = (expr.node(), expr.reads_dictionary()) else { return expr.clone() };
        if let Some(done) = self.done.get(expr) {
            return done.clone();
        }
        let operands: Vec<Expr> = operands.iter().map(|operand| self.replaced(operand)).collect();
        let is_local = |id: &Expr| id.columns().iter().any(|(alias, _)| self.join.input(*alias).is_some());
        let new = match (op, &operands[..]) {
            (Op::Entry(name), [id]) if is_local(id) => {
                self.row(id).column(stored::ENTRY.iter().position(|column| column == name).unwrap_or(ID))
            }
            _ => Expr::apply(op.clone(), operands),
        };
        self.done.insert(expr.clone(), new.clone());
        new
    }

    fn row(&mut self, id: &Expr) -> &Input {
        self.rows.entry(id.clone()).or_insert_with(|| {
            let table = Input::new(DICTIONARY.clone());
            let mut outer = Outer { on: vec![table.column(ID).same(id)], input: table };
            if self.looks_up {
                let columns = (0..ID).map(|at| outer.input.column(at)).collect();
                let arm = Arm { join: Join { filters: outer.on, ..Join::of(outer.input) }, columns };
                let entry = Query::new(vec![arm], vec![Type::Integer, Type::Text, Type::Text]);
                outer = Outer { input: Input::new(Query { evaluation: Evaluation::Fenced, ..entry }), on: Vec::new() };
            }
            self.join.outer.push(outer.clone());
            outer.input
        })
    }
}
