//! Replaces the columns that expressions, joins and subqueries read from outside.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::properties::WORTH_REMEMBERING;
use super::{Alias, Arm, Expr, Input, Join, Node, Outer, Query, Recursion, Sort, Source};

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

    fn query(&mut self, query: &Query) -> Query {
        let arms = query.arms.iter().map(|arm| Arm { join: self.join(&arm.join), columns: self.all(&arm.columns) });
        let arms = arms.collect();
        let order = query.order.iter().map(|sort| Sort { key: self.expr(&sort.key), ..*sort }).collect();
        Query { arms, order, types: query.types.clone(), derived: Default::default(), ..*query }
    }

    fn input(&mut self, input: &Input) -> Input {
        let is_kept = |(alias, index): &(Alias, usize)| (self.replacement)(*alias, *index).is_none();
        let source = match &input.source {
            source if source.free_columns().iter().all(is_kept) => source.clone(),
            Source::Query(query) => self.query(query).into(),
            Source::Recursion(recursion) => Source::Recursion(Arc::new(Recursion {
                base: self.query(&recursion.base),
                steps: self.query(&recursion.steps),
                derived: Default::default(),
                ..**recursion
            })),
            other => other.clone(),
        };
        Input { alias: input.alias, source }
    }
}
