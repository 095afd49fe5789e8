//! Simplifies `OPTIONAL`.
//!
//! A table of the right side that agrees with one of the left on a unique key is that very row, and is not read
//! again. If none is left, the right side only decides whether its variables are bound. If one is left and a
//! foreign key promises its row, the join is an inner one. A left join on a key whose columns nothing reads goes.

use super::equalities::Equalities;
use super::{Rule, distinct, foreign_key, self_join};
use crate::input::Result;
use crate::plan::branch::Branch;
use crate::plan::context::Context;
use crate::plan::join::Test;
use crate::plan::optional::{conditions, extended};
use crate::relation::{Expr, Input, Join, Op, Outer};
use crate::term::Symbol;

/// The left join, if the right side reads only rows of the left.
pub(in crate::plan) fn same_row(
    context: &Context<'_>,
    left: &Branch,
    right: &Branch,
    test: &Test<'_>,
) -> Result<Option<Branch>> {
    let Some(rest) = remainder(context, left, right, test)?.filter(|rest| rest.join.inputs.is_empty()) else {
        return Ok(None);
    };
    context.optimiser.fire(Rule::LeftJoin);
    let matches = Expr::and(Expr::without_implied_tests(&rest.join.filters));
    Ok(Some(extended(left, &guarded(rest, &|symbol| symbol.only_if(&matches)))))
}

/// The left join without a subquery, if the right side reads one other table.
pub(in crate::plan) fn one_table(
    context: &Context<'_>,
    left: &Branch,
    right: &Branch,
    test: &Test<'_>,
) -> Result<Option<Branch>> {
    let Some(rest) = remainder(context, left, right, test)? else { return Ok(None) };
    let ([input], on) = (&rest.join.inputs.clone()[..], Expr::without_implied_tests(&rest.join.filters)) else {
        return Ok(None);
    };
    if always_matches(left, input, &on) {
        context.optimiser.fire(Rule::LeftJoin);
        let mut joined = extended(left, &rest);
        joined.join.extend(rest.join);
        return Ok(Some(joined));
    }
    let is_own = |expr: &&Expr| expr.unconverted().as_column().is_some_and(|(alias, _)| alias == input.alias);
    let Some(key) = distinct::equated(&on).map(|(_, column)| column).find(is_own).cloned() else { return Ok(None) };
    let only_where_matched = |symbol: &Symbol| {
        let own = symbol.as_shape().and_then(|shape| shape.holes().map(|hole| &hole.value).find(is_own));
        symbol.only_if(&own.unwrap_or(&key).not_null())
    };
    let mut joined = extended(left, &guarded(rest.clone(), &only_where_matched));
    joined.join.outer.push(Outer { input: input.clone(), on });
    Ok(Some(joined))
}

/// The right side without the rows that the left has, and with the conditions for a match as its filters.
fn remainder(context: &Context<'_>, left: &Branch, right: &Branch, test: &Test<'_>) -> Result<Option<Branch>> {
    let is_plain =
        right.join.outer.is_empty() && right.join.inputs.iter().all(|input| input.source.free_columns().is_empty());
    if !context.optimiser.is_on() || !is_plain {
        return Ok(None);
    }
    let mut rest = right.instance(&context.aliases);
    let Some(on) = conditions(left, &rest, test)? else { return Ok(None) };
    rest.join.filters = on;
    loop {
        let mut both = left.join.clone();
        both.extend(rest.join.clone());
        let Some(equalities) = Equalities::of(&both) else { return Ok(None) };
        let mut pairs =
            rest.join.inputs.iter().flat_map(|own| left.join.inputs.iter().map(move |theirs| (own, theirs)));
        let Some((own, theirs)) = pairs.find(|(own, theirs)| self_join::read_same_row(own, theirs, &both, &equalities))
        else {
            break;
        };
        rest = self_join::replaced(&rest, own.alias, theirs.alias);
        rest.join.filters = Expr::all_conjuncts(&rest.join.filters);
    }
    let Some(known) = Equalities::of(&left.join) else { return Ok(None) };
    rest.join.filters.retain(|filter| !known.imply(filter));
    Ok(Some(rest))
}

fn guarded(mut right: Branch, guard: &dyn Fn(&Symbol) -> Symbol) -> Branch {
    right.terms.values_mut().for_each(|symbol| *symbol = guard(symbol));
    right
}

/// Whether `on` is no more than a foreign key of the left side that has no NULL.
fn always_matches(left: &Branch, target: &Input, on: &[Expr]) -> bool {
    let Some(known) = Equalities::of(&left.join) else { return false };
    left.join.inputs.iter().any(|child| {
        foreign_key::references(child, &target.source).any(|key| {
            let links = key.columns.iter().map(|(own, theirs)| child.column(*own).same(&target.column(*theirs)));
            let promised =
                Equalities::of(&Join { inputs: vec![target.clone()], filters: links.collect(), ..Join::default() });
            let is_joined = |(_, theirs): &(usize, usize)| {
                on.iter()
                    .filter_map(|test| test.operands_of(&Op::Same))
                    .flatten()
                    .any(|side| *side == target.column(*theirs))
            };
            key.columns.iter().all(|pair| known.is_present(&child.column(pair.0)) && is_joined(pair))
                && promised.is_some_and(|promised| on.iter().all(|test| promised.imply(test)))
        })
    })
}

pub(super) fn drop_unused(context: &Context<'_>, branch: &Branch) -> Option<Branch> {
    branch.join.outer.iter().enumerate().find_map(|(at, Outer { input, on })| {
        let is_matched = |column: &Expr| {
            distinct::equated(on).any(|(other, own)| own.unconverted() == column && !other.reads(input.alias))
        };
        input.source.keys().iter().any(|key| key.iter().all(|at| is_matched(&input.column(*at)))).then_some(())?;
        let mut without = branch.clone();
        without.join.outer.remove(at);
        let is_read = without.columns_outside_filters().iter().any(|(alias, _)| *alias == input.alias)
            || without.join.filters.iter().any(|filter| filter.reads(input.alias));
        context.optimiser.fired_if(Rule::LeftJoin, !is_read).then_some(without)
    })
}
