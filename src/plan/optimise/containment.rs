//! Drops a branch of a set whose solutions another branch has too, and a factor of a join that another implies.
//!
//! One branch contains another if its tables can be matched with the other's rows, or with rows that their foreign
//! keys refer to, so that its filters follow and its terms are the same.

use std::cell::OnceCell;

use super::Rule;
use super::equalities::Equalities;
use super::foreign_key::references;
use super::templates;
use crate::plan::branch::Branch;
use crate::plan::context::Context;
use crate::plan::join::Factor;
use crate::relation::{Alias, Expr, Input, Reference, Substitution};

/// How many matchings of one branch's tables with another's are tried.
const MOST_MATCHINGS: usize = 64;
/// Stands for a row that is known only by the foreign key that refers to it.
const UNKNOWN: Alias = Alias(u32::MAX);

pub(in crate::plan) fn drop_contained(context: &Context<'_>, branches: Vec<Branch>) -> Vec<Branch> {
    if !context.optimiser.is_on() || branches.len() < 2 {
        return branches;
    }
    let count = branches.len();
    let mut result = Vec::new();
    for mut class in templates::roughly_overlapping(branches) {
        class.sort_by_key(|branch| (branch.join.inputs.len(), branch.join.filters.len()));
        let mut kept: Vec<Contained> = Vec::new();
        for branch in class.into_iter().map(Contained::new) {
            if !kept.iter().any(|general| branch.is_in(&general.branch, true)) {
                kept.retain(|special| !special.is_in(&branch.branch, true));
                kept.push(branch);
            }
        }
        result.extend(kept.into_iter().map(|kept| kept.branch));
    }
    context.optimiser.fired_if(Rule::Containment, result.len() < count);
    result
}

/// Drops one factor that is a set, and has a solution for each solution of another factor.
pub(in crate::plan) fn drop_implied(context: &Context<'_>, factors: &mut Vec<Factor>) -> bool {
    if !context.optimiser.is_on() {
        return false;
    }
    let implies = |host: &Factor, check: &Factor| {
        let is_implied = |branch: &Branch| {
            let special = Contained::new(branch.clone());
            check.branches.iter().any(|general| special.is_in(general, false))
        };
        host.always_binds(&check.vars()) && check.always_binds(&check.vars()) && host.branches.iter().all(is_implied)
    };
    let is_needless = |at: &usize| {
        factors[*at].is_set && factors.iter().enumerate().any(|(own, host)| own != *at && implies(host, &factors[*at]))
    };
    let needless = (0..factors.len()).find(is_needless);
    context.optimiser.fired_if(Rule::Containment, needless.map(|at| factors.remove(at)).is_some())
}

/// A branch that is tested for being contained in others.
pub(super) struct Contained {
    branch: Branch,
    equalities: OnceCell<Option<Equalities>>,
}

/// A row that a table of the containing branch can stand for.
#[derive(Clone, Copy)]
enum Row<'a> {
    Own(&'a Input),
    Referred(&'a Input, &'a Reference),
}

impl Contained {
    pub(super) fn new(branch: Branch) -> Self {
        Self { branch, equalities: OnceCell::new() }
    }

    /// Whether `general` has each of its solutions; if not `whole`, cut down to the variables of `general`.
    pub(super) fn is_in(&self, general: &Branch, whole: bool) -> bool {
        let special = &self.branch;
        let could_match = |input: &Input| {
            special
                .join
                .inputs
                .iter()
                .any(|own| own.source == input.source || references(own, &input.source).next().is_some())
        };
        if !general.join.outer.is_empty()
            || !general.join.inputs.iter().all(could_match)
            || !general.terms.keys().all(|var| special.terms.contains_key(var))
            || (whole && general.terms.len() != special.terms.len())
            || !general.can_meet(special)
            || !general.join.inputs.iter().all(|input| input.source.free_columns().is_empty())
        {
            return false;
        }
        let Some(equalities) = self.equalities.get_or_init(|| Equalities::of(&special.join)) else { return true };
        let candidates = general.join.inputs.iter().map(|input| {
            let own = special.join.inputs.iter().filter(|own| own.source == input.source).map(Row::Own);
            let referred =
                special.join.inputs.iter().flat_map(|own| references(own, &input.source).map(move |key| (own, key)));
            let referred =
                referred.filter(|(own, key)| key.columns.iter().all(|(at, _)| equalities.is_present(&own.column(*at))));
            own.chain(referred.map(|(own, key)| Row::Referred(own, key))).collect::<Vec<_>>()
        });
        let candidates: Vec<Vec<Row<'_>>> = candidates.collect();
        let matchings = candidates.iter().map(Vec::len).fold(1, usize::saturating_mul);
        (0..matchings.min(MOST_MATCHINGS)).any(|mut number| {
            let rows = candidates.iter().map(|rows| {
                let row = rows[number % rows.len()];
                number /= rows.len();
                row
            });
            self.follows(general, &rows.collect::<Vec<_>>(), equalities)
        })
    }

    fn follows(&self, general: &Branch, rows: &[Row<'_>], equalities: &Equalities) -> bool {
        let replacement = |alias, index| {
            let at = general.join.inputs.iter().position(|input| input.alias == alias)?;
            Some(match rows[at] {
                Row::Own(input) => input.column(index),
                Row::Referred(input, key) => match key.columns.iter().find(|(_, theirs)| *theirs == index) {
                    Some((own, _)) => input.column(*own),
                    None => Expr::column(UNKNOWN, at << 16 | index),
                },
            })
        };
        let mut substitution = Substitution::new(&replacement);
        let has_same_terms = general.terms.iter().all(|(var, theirs)| {
            let (own, theirs) = (self.branch.term(*var), theirs.map_exprs(&mut |expr| substitution.expr(expr)));
            match (own.as_shape(), theirs.as_shape()) {
                (Some(a), Some(b)) if a.has_form_of(b) => {
                    a.holes().zip(b.holes()).all(|(x, y)| equalities.are_same(&x.value, &y.value))
                }
                (Some(a), Some(b)) => equalities.imply(&a.equals(b)),
                _ => own == theirs,
            }
        });
        has_same_terms && general.join.filters.iter().all(|filter| equalities.imply(&substitution.expr(filter)))
    }
}
