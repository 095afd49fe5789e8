//! The two ways through a whole query: to look at it, and to make another of it. Both enter every subquery and every
//! `EXISTS`, and one that is shared only once.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Arm, Expr, Input, Join, Node, Outer, Query, Recursion, Sort, Source};

impl Query {
    pub(crate) fn for_each_join(&self, mut visit: impl FnMut(&Join)) {
        let mut seen = FxHashSet::default();
        self.visit(&mut |join| visit(join), &mut |source| seen.insert(source.identity()));
    }

    /// Visits each join, but inside a subquery only if `enters` says so. That is asked at each reading of a source.
    pub(crate) fn visit(&self, visit: &mut dyn FnMut(&Join), enters: &mut dyn FnMut(&Source) -> bool) {
        Visitor { visit, enters }.query(self);
    }

    /// The query as a pass makes it, from the inside out. What was shared stays so.
    pub(crate) fn rewritten(&self, pass: &mut dyn Pass) -> Self {
        Rewriter { pass, sources: FxHashMap::default(), exprs: FxHashMap::default() }.query(self)
    }
}

struct Visitor<'a> {
    visit: &'a mut dyn FnMut(&Join),
    enters: &'a mut dyn FnMut(&Source) -> bool,
}

impl Visitor<'_> {
    fn query(&mut self, query: &Query) {
        for arm in &query.arms {
            self.select(&arm.join, arm.columns.iter().chain(query.order.iter().map(|sort| &sort.key)));
        }
    }

    fn select<'a>(&mut self, join: &'a Join, over: impl Iterator<Item = &'a Expr>) {
        (self.visit)(join);
        for Input { source, .. } in join.all_inputs() {
            match ((self.enters)(source), source) {
                (true, Source::Query(query)) => self.query(query),
                (true, Source::Recursion(recursion)) => {
                    self.query(&recursion.base);
                    self.query(&recursion.steps);
                }
                _ => {}
            }
        }
        let mut pending: Vec<&Expr> = join.conditions().chain(over).filter(|expr| expr.has_subquery()).collect();
        let mut seen = FxHashSet::default();
        while let Some(expr) = pending.pop() {
            match expr.node() {
                // A second copy counts, since what it reads is then read twice.
                Node::Exists(inner) => self.select(inner, [].into_iter()),
                Node::Apply(_, operands) if seen.insert(expr) => {
                    pending.extend(operands.iter().filter(|operand| operand.has_subquery()));
                }
                _ => {}
            }
        }
    }
}

/// A change to a finished query. Each method is given a part whose own parts have been changed already.
pub(crate) trait Pass {
    /// One `SELECT`: its join, and the columns and sort keys over that.
    fn select(&mut self, _join: &mut Join, _over: &mut [&mut Expr]) {}

    /// A query, wherever it stands.
    fn query(&mut self, _query: &mut Query) {}

    /// What is read in place of `old`, which has become `new`.
    fn source(&mut self, _old: &Source, new: Source) -> Source {
        new
    }
}

struct Rewriter<'a> {
    pass: &'a mut dyn Pass,
    sources: FxHashMap<Source, Source>,
    exprs: FxHashMap<Expr, Expr>,
}

impl Rewriter<'_> {
    fn query(&mut self, query: &Query) -> Query {
        let mut order: Vec<Sort> = query.order.iter().map(|sort| Sort { key: self.expr(&sort.key), ..*sort }).collect();
        let arms = query.arms.iter().map(|arm| {
            let (mut join, mut columns) = (self.join(&arm.join), self.all(&arm.columns));
            let mut over: Vec<_> = columns.iter_mut().chain(order.iter_mut().map(|sort| &mut sort.key)).collect();
            self.pass.select(&mut join, &mut over);
            Arm { join, columns }
        });
        let arms = arms.collect();
        let mut query = Query { arms, order, types: query.types.clone(), derived: Default::default(), ..*query };
        self.pass.query(&mut query);
        query
    }

    fn join(&mut self, join: &Join) -> Join {
        Join {
            inputs: join.inputs.iter().map(|input| self.input(input)).collect(),
            outer: join.outer.iter().map(|o| Outer { input: self.input(&o.input), on: self.all(&o.on) }).collect(),
            filters: self.all(&join.filters),
        }
    }

    fn input(&mut self, Input { alias, source }: &Input) -> Input {
        if let Some(done) = self.sources.get(source) {
            return Input { alias: *alias, source: done.clone() };
        }
        let new = match source {
            Source::Query(query) => self.query(query).into(),
            Source::Recursion(recursion) => Source::Recursion(Arc::new(Recursion {
                base: self.query(&recursion.base),
                steps: self.query(&recursion.steps),
                derived: Default::default(),
                ..**recursion
            })),
            other => other.clone(),
        };
        let new = self.pass.source(source, new);
        self.sources.insert(source.clone(), new.clone());
        Input { alias: *alias, source: new }
    }

    fn all(&mut self, exprs: &[Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn expr(&mut self, expr: &Expr) -> Expr {
        if !expr.has_subquery() {
            return expr.clone();
        }
        if let Some(done) = self.exprs.get(expr) {
            return done.clone();
        }
        let new = Expr::new(match expr.node() {
            Node::Exists(join) => {
                let mut join = self.join(join);
                self.pass.select(&mut join, &mut []);
                Node::Exists(join)
            }
            Node::Apply(op, operands) => Node::Apply(op.clone(), self.all(operands)),
            _ => return expr.clone(),
        });
        self.exprs.insert(expr.clone(), new.clone());
        new
    }
}
