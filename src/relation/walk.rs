//! Finds and replaces the columns that expressions, joins and subqueries read from outside.

use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::query::Summary;
use super::{Alias, Arm, Expr, Input, Join, Node, Outer, Query, Recursion, Sort, Source};

/// Expressions above this size are visited once however often they are shared.
const WORTH_REMEMBERING: u32 = 24;

#[derive(Default)]
struct Reads {
    summary: Summary,
    seen: FxHashSet<Expr>,
}

impl Reads {
    fn expr(&mut self, expr: &Expr) {
        if expr.size() > WORTH_REMEMBERING && !self.seen.insert(expr.clone()) {
            return;
        }
        match expr.node() {
            Node::Column(alias, index) => self.summary.free.push((*alias, *index)),
            Node::Apply(_, operands) => operands.iter().for_each(|operand| self.expr(operand)),
            Node::Exists(join) => self.scope(join, []),
            _ => {}
        }
    }

    /// Adds what a join, and expressions over it, read from outside.
    fn scope<'a>(&mut self, join: &'a Join, over: impl IntoIterator<Item = &'a Expr>) {
        let mut inner = Self::default();
        join.all_inputs().for_each(|input| inner.source(&input.source));
        let conditions = join.outer.iter().flat_map(|outer| &outer.on).chain(&join.filters);
        conditions.chain(over).for_each(|expr| inner.expr(expr));
        inner.summary.free.retain(|(alias, _)| join.all_inputs().all(|input| input.alias != *alias));
        self.summary.free.append(&mut inner.summary.free);
        self.summary.found.append(&mut inner.summary.found);
    }

    fn source(&mut self, source: &Source) {
        match source {
            Source::Scan(_) => {}
            Source::Found(name) => self.summary.found.push(*name),
            Source::Query(query) => {
                self.summary.free.extend(&query.summary().free);
                self.summary.found.extend(&query.summary().found);
            }
            Source::Recursion(recursion) => {
                recursion.base.iter().chain(&recursion.steps).for_each(|arm| self.scope(&arm.join, &arm.columns));
                self.summary.found.retain(|name| *name != recursion.name);
            }
        }
    }
}

impl Expr {
    /// The columns that this reads, some perhaps twice.
    pub(crate) fn columns(&self) -> Vec<(Alias, usize)> {
        let mut reads = Reads::default();
        reads.expr(self);
        reads.summary.free
    }

    pub(crate) fn reads(&self, alias: Alias) -> bool {
        match self.node() {
            Node::Column(own, _) => *own == alias,
            Node::Apply(_, operands) if self.size() <= WORTH_REMEMBERING => operands.iter().any(|e| e.reads(alias)),
            _ => self.columns().iter().any(|(own, _)| *own == alias),
        }
    }
}

impl Source {
    /// The columns that this reads of the joins around it.
    pub(crate) fn free_columns(&self) -> Vec<(Alias, usize)> {
        let mut reads = Reads::default();
        reads.source(self);
        reads.summary.free
    }

    /// Whether it gives the same rows wherever it stands.
    pub(crate) fn is_closed(&self) -> bool {
        let mut reads = Reads::default();
        reads.source(self);
        reads.summary.free.is_empty() && reads.summary.found.is_empty()
    }
}

impl Arm {
    /// Whether its only use of the rows of `recursion` is as one of its own inputs.
    pub(crate) fn reads_directly(&self, recursion: Alias) -> bool {
        let mut reads = Reads::default();
        reads.scope(&self.join, &self.columns);
        reads.summary.found.iter().filter(|name| **name == recursion).count() == 1
            && self.join.inputs.iter().any(|input| input.source == Source::Found(recursion))
    }
}

impl Join {
    /// Visits this join and those inside its subqueries and `EXISTS` filters, a shared one only once.
    fn for_each_join(&self, seen: &mut FxHashSet<usize>, visit: &mut dyn FnMut(&Self)) {
        visit(self);
        for source in self.all_inputs().map(|input| &input.source) {
            let arms = match source {
                Source::Query(query) if seen.insert(source.identity()) => [&query.arms[..], &[]],
                Source::Recursion(own) if seen.insert(source.identity()) => [&own.base[..], &own.steps[..]],
                _ => continue,
            };
            arms.into_iter().flatten().for_each(|arm| arm.join.for_each_join(seen, visit));
        }
        self.filters.iter().filter_map(Expr::tested_join).for_each(|inner| inner.for_each_join(seen, visit));
    }
}

impl Query {
    pub(crate) fn for_each_join(&self, mut visit: impl FnMut(&Join)) {
        let mut seen = FxHashSet::default();
        self.arms.iter().for_each(|arm| arm.join.for_each_join(&mut seen, &mut visit));
    }

    /// How often each source is read, by its identity.
    pub(crate) fn uses(&self) -> FxHashMap<usize, usize> {
        let mut uses = FxHashMap::default();
        self.for_each_join(|join| {
            join.all_inputs().for_each(|input| *uses.entry(input.source.identity()).or_default() += 1)
        });
        uses
    }

    pub(crate) fn summary(&self) -> &Summary {
        self.summary.get_or_init(|| {
            let mut reads = Reads::default();
            for arm in &self.arms {
                reads.scope(&arm.join, arm.columns.iter().chain(self.order.iter().map(|sort| &sort.key)));
            }
            let mut summary = reads.summary;
            summary.free.sort_unstable();
            summary.free.dedup();
            summary.found.sort_unstable();
            summary.found.dedup();
            summary.cost = self.arms.iter().map(|arm| arm.join.cost()).fold(0, usize::saturating_add).max(1);
            summary
        })
    }
}

/// Replaces columns wherever they are read, and simplifies what that changes.
pub(crate) struct Substitution<'a> {
    replacement: &'a dyn Fn(Alias, usize) -> Option<Expr>,
    done: FxHashMap<Expr, Expr>,
}

impl<'a> Substitution<'a> {
    pub(crate) fn new(replacement: &'a dyn Fn(Alias, usize) -> Option<Expr>) -> Self {
        Self { replacement, done: FxHashMap::default() }
    }

    pub(crate) fn expr(&mut self, expr: &Expr) -> Expr {
        let remember = expr.size() > WORTH_REMEMBERING;
        if remember && let Some(done) = self.done.get(expr) {
            return done.clone();
        }
        let replaced = match expr.node() {
            Node::Column(alias, index) => (self.replacement)(*alias, *index),
            Node::Apply(op, operands) => {
                let replaced = self.all(operands);
                (replaced != *operands).then(|| Expr::apply(op.clone(), replaced))
            }
            Node::Exists(join) => Some(Expr::exists(self.join(join))),
            _ => None,
        };
        let replaced = replaced.unwrap_or_else(|| expr.clone());
        if remember {
            self.done.insert(expr.clone(), replaced.clone());
        }
        replaced
    }

    pub(crate) fn all(&mut self, exprs: &[Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    /// The join with the same inputs under the same aliases.
    pub(crate) fn join(&mut self, join: &Join) -> Join {
        Join {
            inputs: join.inputs.iter().map(|input| self.input(input)).collect(),
            outer: join.outer.iter().map(|o| Outer { input: self.input(&o.input), on: self.all(&o.on) }).collect(),
            filters: self.all(&join.filters),
        }
    }

    fn arms(&mut self, arms: &[Arm]) -> Vec<Arm> {
        arms.iter().map(|arm| Arm { join: self.join(&arm.join), columns: self.all(&arm.columns) }).collect()
    }

    fn input(&mut self, input: &Input) -> Input {
        let free = input.source.free_columns();
        if free.iter().all(|(alias, index)| (self.replacement)(*alias, *index).is_none()) {
            return input.clone();
        }
        let source = match &input.source {
            Source::Query(query) => Source::Query(Arc::new(Query {
                arms: self.arms(&query.arms),
                order: query.order.iter().map(|sort| Sort { key: self.expr(&sort.key), ..*sort }).collect(),
                types: query.types.clone(),
                keys: query.keys.clone(),
                summary: OnceLock::new(),
                ..**query
            })),
            Source::Recursion(recursion) => Source::Recursion(Arc::new(Recursion {
                base: self.arms(&recursion.base),
                steps: self.arms(&recursion.steps),
                types: recursion.types.clone(),
                keys: recursion.keys.clone(),
                ..**recursion
            })),
            other => other.clone(),
        };
        Input { alias: input.alias, source }
    }
}
