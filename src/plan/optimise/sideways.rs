//! Joins a union over the store by looking each row so far up in its arms.
//!
//! PostgreSQL pushes no join condition into a union whose arms have filters, so it would compute all of a rewritten
//! atom however few rows it is joined with. Every position of a stored triple is indexed, so the union can be a
//! `LATERAL` subquery instead. That needs a variable which is bound so far, and is a column in every arm.

use std::cmp::Reverse;

use oxrdf::vocab::rdf;

use super::{Rule, distinct};
use crate::plan::branch::{Branch, Vars, vars_of};
use crate::plan::context::{Context, Demand};
use crate::plan::join::Factor;
use crate::plan::seal::{Sealed, Sealing};
use crate::relation::{Expr, Input, Query, Source};
use crate::term::{Kind, Shape, stored};

/// The files' own triples are searched for each row, and so must be few.
const MOST_FACTS: usize = 2000;

/// The join of the factors, if they are sets and one is a rewritten atom over the store.
pub(in crate::plan) fn join(context: &Context<'_>, factors: &[Factor], demand: &Demand) -> Option<Vec<Branch>> {
    let mut rest: Vec<&Factor> = factors.iter().filter(|factor| factor.branches != [Branch::default()]).collect();
    let fits = |factor: &&Factor| factor.is_set && !factor.vars().is_empty() && factor.always_binds(&factor.vars());
    let repeats = |factor: &Factor| !distinct::is_set_already(context, &factor.branches);
    let is_one_scan = |factor: &&Factor| matches!(&factor.branches[..], [only] if reads_store(only));
    let is_rewritten = |all: &[&Factor]| {
        all.iter().any(|own| is_stored_union(own)) || all.iter().all(is_one_scan) && all.iter().any(|own| repeats(own))
    };
    if !context.optimiser.is_on() || rest.len() < 2 || !rest.iter().all(fits) || !is_rewritten(&rest) {
        return None;
    }
    context.optimiser.fire(Rule::PushDown);
    rest.sort_by_key(|factor| {
        (factor.branches.iter().map(breadth).max(), factor.branches.len(), Reverse(factor.vars().len()))
    });
    let mut product = Branch::default();
    while !rest.is_empty() {
        let bound: Vars = product.terms.keys().copied().collect();
        let next = rest.iter().enumerate().min_by_key(|(_, factor)| match can_look_up(factor, &bound) {
            true if factor.vars().is_subset(&bound) => 0,
            _ if factor.branches.len() == 1 && !factor.vars().is_disjoint(&bound) => 1,
            true => 2,
            false => 3,
        });
        let factor = rest.remove(next?.0);
        let own = match &factor.branches[..] {
            _ if can_look_up(factor, &bound) => looked_up(context, &product, factor, &bound),
            [_] if factor.vars().is_subset(&bound) && repeats(factor) => {
                let Some(test) = Branch::default().filtered(&context.has_match(&product, &factor.branches)) else {
                    return Some(Vec::new());
                };
                test
            }
            // With both ends of its triples kept, a scan has few repeats, and those are removed last.
            [only] if factor.vars().len() > 1 || !repeats(factor) => only.clone(),
            all => context.seal(all.to_vec(), Sealing { distinct: true, partners: &[&product], ..Sealing::default() }),
        };
        let Some(joined) = product.product(&own) else { return Some(Vec::new()) };
        product = joined;
    }
    let product = Vec::from_iter(context.simplified(product));
    let is_set = demand.set || distinct::is_set_already(context, &product);
    Some(if is_set { product } else { context.distinct_for(product, &[]) })
}

pub(in crate::plan) fn reads_store(branch: &Branch) -> bool {
    branch.join.inputs.iter().any(is_stored)
}

fn is_stored(input: &Input) -> bool {
    matches!(&input.source, Source::Scan(scan) if scan.is_of_store())
}

fn is_facts(query: &Query) -> bool {
    query.arms.iter().all(|arm| arm.join.reads_nothing())
}

fn is_stored_union(factor: &Factor) -> bool {
    let is_quick = |input: &Input| match &input.source {
        Source::Query(query) if is_facts(query) => query.arms.len() <= MOST_FACTS,
        _ => is_stored(input),
    };
    factor.branches.len() > 1
        && factor.branches.iter().any(reads_store)
        && factor.branches.iter().all(|branch| branch.join.all_inputs().all(is_quick))
}

fn can_look_up(factor: &Factor, bound: &Vars) -> bool {
    // An arm with a constant there is skipped for most rows, but is read whole for those that have it.
    let has_column = |branch: &Branch| {
        bound.iter().any(|var| branch.term(*var).as_shape().is_some_and(|shape| shape.kind == Kind::Stored))
    };
    let arms = || factor.branches.iter().filter(|branch| reads_store(branch));
    is_stored_union(factor) && arms().all(has_column)
}

/// The factor's solutions for one row of `product`, each once.
fn looked_up(context: &Context<'_>, product: &Branch, factor: &Factor, bound: &Vars) -> Branch {
    let new: Vars = vars_of(&factor.branches).difference(bound).copied().collect();
    let arms = factor.branches.iter().filter_map(|arm| arm.clone().filtered(&product.compatibility(arm)));
    let how = Sealing { distinct: !new.is_empty(), partners: &[product], ..Sealing::default() };
    let mut sealed = Sealed::new(context, arms.map(|arm| arm.projected(&new)).collect(), &new, how);
    if new.is_empty() {
        (sealed.query.limit, sealed.query.keys) = (Some(1), vec![Vec::new()]);
    }
    sealed.finish(context)
}

/// A rank for how many rows a branch has: 0 for a few, then a known subject, a known object, a class, anything.
fn breadth(branch: &Branch) -> u8 {
    let membership = stored::id_in_sql(&Shape::constant(rdf::TYPE.into()));
    let of = |input: &Input| {
        let lists = || branch.join.filters.iter().filter_map(Expr::as_list);
        let values = |at| lists().find(|(column, _)| **column == input.column(at)).map(|(_, values)| values);
        match &input.source {
            Source::Found(_) => 0,
            Source::Query(query) if is_facts(query) => 0,
            Source::Scan(scan) if scan.is_of_store() && scan.keys.is_empty() => 0,
            _ if !is_stored(input) && distinct::is_looked_up(input, &branch.join.filters) => 1,
            _ if !is_stored(input) => 4,
            _ if values(0).is_some() => 1,
            _ if values(2).is_some() => 2 + u8::from(values(1).is_some_and(|own| own.contains(&membership))),
            _ => 4,
        }
    };
    branch.join.inputs.iter().map(of).min().unwrap_or(0)
}
