//! Simplifies `OPTIONAL`.
//!
//! A table of the right side that agrees with one of the left on a unique key is that very row, and is not read
//! again. If none is left, the right side only decides whether its variables are bound. If one is left and a
//! foreign key promises its row, the join is an inner one. A left join on a key whose columns nothing reads goes,
//! and so does any other where repeats do not matter.

use super::{Optimiser, Rule, self_join};
use crate::branch::{Branch, Test};
use crate::input::Result;
use crate::relation::{Equalities, Expr, Input, Join, Op, Outer, equated};
use crate::term::Symbol;

/// What a row of `right` must meet, its own filters included, to extend one of `left`. `None` if it never can.
pub(crate) fn conditions(left: &Branch, right: &Branch, test: &Test<'_>) -> Result<Option<Vec<Expr>>> {
    let Some(both) = Branch::row(left.terms.clone()).product(right) else { return Ok(None) };
    let test = test(&both)?;
    Ok(both.filtered(&test).map(|both| both.join.filters))
}

/// The left join, if the right side reads only rows of the left.
pub(crate) fn same_row(
    optimiser: &Optimiser<'_>,
    left: &Branch,
    right: &Branch,
    test: &Test<'_>,
) -> Result<Option<Branch>> {
    let Some(rest) = remainder(optimiser, left, right, test)?.filter(|rest| rest.join.inputs.is_empty()) else {
        return Ok(None);
    };
    optimiser.fires(Rule::LeftJoin, || true);
    let matches = Expr::and(Expr::without_implied_tests(&rest.join.filters));
    Ok(Some(left.extended(&guarded(rest, &|symbol| symbol.only_if(&matches)))))
}

/// The left join without a subquery, if the right side reads one other table.
pub(crate) fn one_table(
    optimiser: &Optimiser<'_>,
    left: &Branch,
    right: &Branch,
    test: &Test<'_>,
) -> Result<Option<Branch>> {
    let Some(rest) = remainder(optimiser, left, right, test)? else { return Ok(None) };
    let ([input], on) = (&rest.join.inputs.clone()[..], Expr::without_implied_tests(&rest.join.filters)) else {
        return Ok(None);
    };
    if always_matches(left, input, &on) {
        optimiser.fires(Rule::LeftJoin, || true);
        let mut joined = left.extended(&rest);
        joined.join.extend(rest.join);
        return Ok(Some(joined));
    }
    let is_of_right = |expr: &&Expr| expr.unconverted().as_column().is_some_and(|(alias, _)| alias == input.alias);
    let Some(key) = equated(&on).map(|(_, column)| column).find(is_of_right).cloned() else { return Ok(None) };
    let only_where_matched = |symbol: &Symbol| {
        let ours = symbol.as_shape().and_then(|shape| shape.holes().map(|hole| &hole.value).find(is_of_right));
        symbol.only_if(&ours.unwrap_or(&key).not_null())
    };
    let mut joined = left.extended(&guarded(rest.clone(), &only_where_matched));
    joined.join.outer.push(Outer { input: input.clone(), on });
    Ok(Some(joined))
}

/// The right side without the rows that the left has, and with the conditions for a match as its filters.
fn remainder(optimiser: &Optimiser<'_>, left: &Branch, right: &Branch, test: &Test<'_>) -> Result<Option<Branch>> {
    let is_plain = right.join.outer.is_empty() && !right.join.has_lateral();
    if !optimiser.allows(Rule::LeftJoin) || !is_plain {
        return Ok(None);
    }
    let mut rest = right.instance();
    let Some(on) = conditions(left, &rest, test)? else { return Ok(None) };
    rest.join.filters = on;
    loop {
        let mut both = left.join.clone();
        both.extend(rest.join.clone());
        let Some(equalities) = Equalities::of(&both) else { return Ok(None) };
        let mut pairs =
            rest.join.inputs.iter().flat_map(|ours| left.join.inputs.iter().map(move |theirs| (ours, theirs)));
        let Some((ours, theirs)) =
            pairs.find(|(ours, theirs)| self_join::read_same_row(ours, theirs, &both, &equalities))
        else {
            break;
        };
        rest = rest.replacing(ours.alias, theirs.alias);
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
        child.source.references_to(&target.source).any(|key| {
            let links = key.columns.iter().map(|(ours, theirs)| child.column(*ours).same(&target.column(*theirs)));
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

pub(super) fn drop_unused_on_key(branch: &Branch, _: &Equalities) -> Option<Branch> {
    without_unread(branch, |Outer { input, on }| {
        let is_matched =
            |column: &Expr| equated(on).any(|(other, ours)| ours.unconverted() == column && !other.reads(input.alias));
        input.source.keys().iter().any(|key| key.iter().all(|at| is_matched(&input.column(*at))))
    })
}

pub(super) fn drop_unused(branch: &Branch, _: &Equalities) -> Option<Branch> {
    without_unread(branch, |_| true)
}

fn without_unread(branch: &Branch, may_go: impl Fn(&Outer) -> bool) -> Option<Branch> {
    branch.join.outer.iter().enumerate().filter(|(_, outer)| may_go(outer)).find_map(|(at, Outer { input, .. })| {
        let mut without = branch.clone();
        without.join.outer.remove(at);
        let is_read = without.columns_outside_filters().iter().any(|(alias, _)| *alias == input.alias)
            || without.join.filters.iter().any(|filter| filter.reads(input.alias));
        (!is_read).then_some(without)
    })
}

/// The left join with rows of constants, where it is known without the database which of them match.
pub(crate) fn known_matches(
    optimiser: &Optimiser<'_>,
    left: &Branch,
    right: &[Branch],
    test: &Test<'_>,
) -> Result<Option<Vec<Branch>>> {
    if !optimiser.allows(Rule::LeftJoin) || !right.iter().all(Branch::is_row) || !(left.is_row() || right.len() == 1) {
        return Ok(None);
    }
    let mut matches = Vec::new();
    for row in right {
        let both = left.extended(row);
        let is_match = Expr::and([left.compatibility(row), test(&both)?]).holds();
        if is_match.is_true() {
            matches.push(both);
        } else if !is_match.is_false() {
            return Ok(None);
        }
    }
    Ok(optimiser.tries(Rule::LeftJoin, || Some(if matches.is_empty() { vec![left.clone()] } else { matches })))
}
