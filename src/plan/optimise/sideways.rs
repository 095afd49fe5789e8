//! Joins a union over the store by looking each row so far up in its arms.
//!
//! PostgreSQL pushes no join condition into a union whose arms have filters, so it would compute all of a rewritten
//! atom however few rows it is joined with. Every position of a stored triple is indexed, so the union can be a
//! `LATERAL` subquery instead. That needs a variable which is bound so far, and is a column in every arm.

use std::cmp::Reverse;

use indexmap::{IndexMap, IndexSet};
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
    let (mut product, mut has_looked_up) = (Branch::default(), false);
    while !rest.is_empty() {
        let bound: Vars = product.terms.keys().copied().collect();
        let next = (0..rest.len()).min_by_key(|at| lateness(&rest, *at, &bound));
        let factor = rest.remove(next?);
        // After a lookup PostgreSQL expects far too many rows, and would read all that a test could match.
        let is_test = has_looked_up && factor.vars().is_subset(&bound) && is_one_scan(&factor) && repeats(factor);
        let looks_up = is_test || can_look_up(factor, &bound);
        has_looked_up |= looks_up;
        let own = match &factor.branches[..] {
            _ if looks_up => looked_up(context, &product, factor, &bound),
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

/// Tests come first, then what leads on to other factors, and last what only adds columns; scans before unions.
fn lateness(factors: &[&Factor], at: usize, bound: &Vars) -> (u8, bool) {
    let (factor, vars) = (factors[at], factors[at].vars());
    let is_joined = can_look_up(factor, bound) || factor.branches.len() == 1 && !vars.is_disjoint(bound);
    let is_needed = |var| factors.iter().enumerate().any(|(own, other)| own != at && other.vars().contains(var));
    let rank = match vars.intersection(bound).count() {
        _ if !is_joined => return (4, false),
        known if known == vars.len() => 0,
        2.. => 1,
        _ if vars.difference(bound).any(is_needed) => 2,
        _ => 3,
    };
    (rank, factor.branches.len() > 1)
}

pub(in crate::plan) fn reads_store(branch: &Branch) -> bool {
    branch.join.inputs.iter().any(is_stored)
}

pub(super) fn is_stored(input: &Input) -> bool {
    matches!(&input.source, Source::Scan(scan) if scan.is_of_store())
}

pub(super) fn is_facts(query: &Query) -> bool {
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
pub(super) fn looked_up(context: &Context<'_>, product: &Branch, factor: &Factor, bound: &Vars) -> Branch {
    let new: Vars = vars_of(&factor.branches).difference(bound).copied().collect();
    let arms = factor.branches.iter().filter_map(|arm| arm.clone().filtered(&product.compatibility(arm)));
    let mut arms: Vec<Branch> = arms.map(|arm| with_gate(arm.projected(&new))).collect();
    // An arm that gives only constants can stop at its first row, and PostgreSQL then expects no more.
    let is_constant = |arm: &mut Branch| {
        !new.is_empty() && arm.terms.values().all(|term| term.as_shape().is_some_and(Shape::is_constant))
    };
    let mut tests = IndexMap::<_, Vec<Expr>>::new();
    arms.extract_if(.., is_constant).for_each(|arm| tests.entry(arm.terms).or_default().push(Expr::exists(arm.join)));
    arms.extend(tests.into_iter().filter_map(|(terms, any)| Branch::row(terms).filtered(&Expr::or(any))));
    let how = Sealing { distinct: !new.is_empty(), partners: &[product], ..Sealing::default() };
    let mut sealed = Sealed::new(context, arms, &new, how);
    if new.is_empty() {
        (sealed.query.limit, sealed.query.keys) = (Some(1), vec![Vec::new()]);
    }
    sealed.finish(context)
}

/// Where an arm searches the files' triples for a term, a test whether they have it at all comes first.
fn with_gate(mut arm: Branch) -> Branch {
    let [Input { alias, source: Source::Query(facts) }] = &arm.join.inputs[..] else { return arm };
    let gates = distinct::equated(&arm.join.filters).filter_map(|(own, outer)| {
        let (_, at) = own.as_column().filter(|(of, _)| of == alias && !outer.reads(*alias) && is_facts(facts))?;
        let values: IndexSet<Expr> = facts.arms.iter().map(|row| row.columns[at].clone()).collect();
        values.iter().all(|value| value.as_literal().is_some()).then(|| outer.among(values.into_iter().collect()))
    });
    let gates: Vec<Expr> = gates.collect();
    arm.join.filters.extend(gates);
    arm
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
