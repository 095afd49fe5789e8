//! Least fixpoints of predicates that depend on one another, as one recursive query.
//!
//! All rounds must put their terms into the same columns. So the steps are tried on the shapes found so far, and
//! the layout grows until they give no new one.

use std::sync::Arc;

use super::planner::Planner;
use crate::branch::{Branch, vars_of};
use crate::input::{Error, Result};
use crate::logic::datalog::Var;
use crate::relation::{Alias, Arm, Body, Evaluation, Expr, Input, Join, Query, Recursion, Source, Type};
use crate::term::{Layout, Purpose, Symbol};

const MOST_TRIALS: usize = 200;
/// Up to so many combinations of shapes are joined each on its own, by columns that indexes serve.
const MOST_COMBINATIONS: usize = 9;

/// Which rows the steps of a recursion need.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reads {
    LastRound,
    AllRounds,
}

/// What the steps read, for each predicate.
pub(super) struct Found {
    /// The solutions of the last round.
    pub newest: Vec<Arc<[Branch]>>,
    /// All solutions so far. Only a recursion that is not linear may read these.
    pub all: Vec<Arc<[Branch]>>,
}

/// A variable, its layout, and the columns of that.
type Placed = (Var, Layout, Vec<usize>);

/// The columns of the recursion. With several predicates, the first tells which one a row belongs to.
struct Columns {
    /// For each predicate, its variables; `None` while it has no solution.
    predicates: Vec<Option<Vec<Placed>>>,
    types: Vec<Type>,
}

impl Columns {
    fn new(samples: &[Vec<Branch>]) -> Self {
        let first = usize::from(samples.len() > 1);
        let mut types = vec![Type::Integer; first];
        let predicates = samples.iter().map(|branches| {
            let mut taken: Vec<usize> = Vec::new();
            let layouts = vars_of(branches).into_iter().map(|var| {
                let layout =
                    Layout::new(branches.iter().filter_map(|branch| branch.terms.get(&var)), Purpose::Compare, &[]);
                let start = taken.len();
                for of in layout.types() {
                    let free = (first..types.len()).find(|at| types[*at] == *of && !taken.contains(at));
                    taken.push(free.unwrap_or(types.len()));
                    types.extend(free.is_none().then_some(*of));
                }
                (var, layout, taken[start..].to_vec())
            });
            Some(layouts.collect()).filter(|_| !branches.is_empty())
        });
        let predicates = predicates.collect();
        if types.is_empty() {
            types.push(Type::Integer);
        }
        Self { predicates, types }
    }

    /// Whether terms that were read under `self` can be read from rows that are written under `other`.
    fn is_like(&self, other: &Self) -> bool {
        self.types == other.types
            && self.predicates.iter().zip(&other.predicates).all(|pair| match pair {
                (Some(a), Some(b)) => {
                    a.len() == b.len()
                        && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && a.1.has_forms_of(&b.1) && a.2 == b.2)
                }
                (a, b) => a.is_none() && b.is_none(),
            })
    }

    fn read(&self, predicate: usize, input: &Input) -> Option<Branch> {
        let layouts = self.predicates[predicate].as_ref()?;
        let terms = layouts.iter().map(|(var, layout, columns)| (*var, layout.symbol(|at| input.column(columns[at]))));
        let is_of_predicate =
            if self.predicates.len() > 1 { input.column(0).same(&Expr::index(predicate)) } else { Expr::bool(true) };
        Branch { join: Join::of(input.clone()), terms: terms.collect() }.filtered(&is_of_predicate)
    }

    fn query(&self, branches: &[Vec<Branch>]) -> Query {
        let arm = |predicate: usize, branch: &Branch| {
            let mut columns: Vec<Expr> = self.types.iter().map(|of| Expr::null(*of)).collect();
            if self.predicates.len() > 1 {
                columns[0] = Expr::index(predicate);
            }
            for (var, layout, places) in self.predicates[predicate].iter().flatten() {
                places.iter().zip(layout.columns(&branch.term(*var))).for_each(|(at, value)| columns[*at] = value);
            }
            Arm { join: branch.join.clone(), columns }
        };
        let arms =
            branches.iter().enumerate().flat_map(|(predicate, all)| all.iter().map(move |it| arm(predicate, it)));
        Query::new(arms.collect(), self.types.clone())
    }
}

impl Planner<'_> {
    /// For each predicate, the least set that holds its `base` and all that `step` makes.
    pub(super) fn fixpoint(
        &self,
        base: Vec<Vec<Branch>>,
        reads: Reads,
        step: &dyn Fn(&Found) -> Result<Vec<Vec<Branch>>>,
    ) -> Result<Vec<Vec<Branch>>> {
        let (name, linear) = (Alias::fresh(), reads == Reads::LastRound);
        let mut columns = Columns::new(&base);
        for _ in 0..MOST_TRIALS + base.len() {
            let input = Input { alias: Alias::fresh(), source: Source::Found(name) };
            let known: Vec<Option<Branch>> = (0..base.len()).map(|predicate| columns.read(predicate, &input)).collect();
            let is_new = if linear { Expr::bool(true) } else { input.column(columns.types.len()) };
            let rows = |test: &Expr| {
                known
                    .iter()
                    .map(|rows| {
                        rows.clone().and_then(|rows| rows.filtered(test)).map(by_shape).unwrap_or_default().into()
                    })
                    .collect()
            };
            let steps = step(&Found { newest: rows(&is_new), all: rows(&Expr::bool(true)) })?;
            if steps.iter().all(Vec::is_empty) {
                return Ok(base);
            }
            let samples = known
                .into_iter()
                .zip(&base)
                .zip(&steps)
                .map(|((known, base), steps)| known.into_iter().chain(base.iter().chain(steps).cloned()).collect());
            let grown = Columns::new(&samples.collect::<Vec<_>>());
            if columns.is_like(&grown) {
                let base_rows = Query { body: if linear { Body::All } else { Body::Distinct }, ..grown.query(&base) };
                let (steps, evaluation, derived) = (grown.query(&steps), Evaluation::Inline, Default::default());
                let recursion = Recursion { name, base: base_rows, steps, linear, evaluation, derived };
                let input = Input { alias: Alias::fresh(), source: Source::Recursion(Arc::new(recursion)) };
                return Ok((0..base.len()).map(|predicate| Vec::from_iter(grown.read(predicate, &input))).collect());
            }
            columns = grown;
        }
        Err(Error::unsupported("the terms of a recursion take too many forms"))
    }
}

/// The same solutions, with a branch for each combination of shapes if there are few.
fn by_shape(branch: Branch) -> Vec<Branch> {
    let combinations = branch.terms.values().map(|symbol| symbol.cases().len()).fold(1, usize::saturating_mul);
    if combinations > MOST_COMBINATIONS {
        return vec![branch];
    }
    branch.terms.iter().fold(vec![branch.clone()], |branches, (var, symbol)| {
        let narrowed = branches.iter().flat_map(|branch| {
            symbol.cases().iter().filter_map(|case| {
                let mut narrowed = branch.clone().filtered(&case.guard)?;
                narrowed.terms.insert(*var, Symbol::of(case.shape.clone()));
                Some(narrowed)
            })
        });
        narrowed.collect()
    })
}
