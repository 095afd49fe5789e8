//! Searches a wide union of large tables for each row of a join that starts from a constant.
//!
//! An atom with a variable class or predicate reads most of the database, and PostgreSQL can push no join into it. As
//! a `LATERAL` subquery it costs a few lookups a row instead. That needs an index, in each large table, on a column
//! that is joined.

use rustc_hash::FxHashMap;

use super::join_order::rows_of;
use super::{Rule, distinct, sideways};
use crate::catalog::TableKind;
use crate::plan::branch::{Branch, Vars};
use crate::plan::context::{Context, Demand};
use crate::plan::join::{Factor, needed_of};
use crate::relation::{Expr, Input, Join, Op, Source};

/// With fewer branches, PostgreSQL can search the union by itself, and knows better when to.
const WIDE: usize = 4;
/// Fewer rows than this, in all of a union's tables, are soon read whole.
const LARGE: f64 = 50_000.0;
/// So many rows may be read for each row of the join, where no index serves.
const SMALL: f64 = 300.0;

/// Replaces one such union, and the factors that lead to it from a constant, by their join.
pub(in crate::plan) fn join(context: &Context<'_>, factors: &mut Vec<Factor>, demand: &Demand) -> Option<()> {
    (context.optimiser.is_on() && factors.len() > 1).then_some(())?;
    let (wide, mut others): (Vec<usize>, Vec<usize>) = (0..factors.len()).partition(|at| is_wide(&factors[*at]));
    (!wide.is_empty()).then_some(())?;
    let is_start = |at: &usize| factors[*at].branches.iter().all(|branch| is_selective(&branch.join));
    let mut start = vec![others.remove(others.iter().position(is_start)?)];
    let mut bound = factors[start[0]].vars();
    while let Some(next) = others.iter().position(|at| !factors[*at].vars().is_disjoint(&bound)) {
        bound.extend(factors[others[next]].vars());
        start.push(others.remove(next));
    }
    let adds_to = |at: &usize| !factors[*at].vars().is_disjoint(&bound) && !factors[*at].vars().is_subset(&bound);
    let at = wide.into_iter().find(adds_to)?;
    let (union, wanted) = (&factors[at], demand.with(needed_of(factors, &start, demand)));
    context.optimiser.spend(union.branches.len() + 10 * start.len()).then_some(())?;
    let rows = context.join_factors(start.iter().map(|at| factors[*at].clone()).collect(), &wanted);
    let rows = context.single(Some(rows).filter(|rows| !rows.is_empty())?, &Vec::from_iter(&union.branches));
    let shared: Vars = union.vars().intersection(&bound).copied().collect();
    (shared.iter().all(|var| rows.always_binds(*var)) && can_search(&rows, union)).then_some(())?;

    context.optimiser.fire(Rule::PushDown);
    let joined = rows.product(&sideways::looked_up(context, &rows, union, &shared));
    start.push(at);
    let mut positions = 0..;
    factors.retain(|_| positions.next().is_some_and(|at| !start.contains(&at)));
    factors.push(Factor { branches: Vec::from_iter(joined), is_set: demand.set });
    Some(())
}

fn is_wide(factor: &Factor) -> bool {
    let inputs = || factor.branches.iter().flat_map(|branch| branch.join.all_inputs());
    let rows =
        || inputs().map(|input| Some((input.source.identity(), rows(input)?))).collect::<Option<FxHashMap<_, _>>>();
    factor.is_set
        && factor.branches.len() >= WIDE
        && factor.always_binds(&factor.vars())
        && rows().is_some_and(|rows| rows.values().sum::<f64>() >= LARGE)
}

/// The rows of a mapped table on this server, or of the files' facts.
fn rows(input: &Input) -> Option<f64> {
    match &input.source {
        Source::Scan(scan) if !scan.is_of_store() => {
            scan.table().filter(|table| table.kind != TableKind::Foreign).map(|_| rows_of(scan))
        }
        Source::Query(query) if sideways::is_facts(query) => Some(query.arms.len() as f64),
        _ => None,
    }
}

/// Whether the join, or a subquery of it, compares a column with constants.
fn is_selective(join: &Join) -> bool {
    let is_narrow = |input: &Input| match &input.source {
        Source::Query(query) => query.arms.iter().all(|arm| !arm.join.reads_nothing() && is_selective(&arm.join)),
        _ => distinct::is_looked_up(input, &join.filters),
    };
    let is_equality = |filter: &Expr| filter.as_list().is_some_and(|(_, values)| values.len() == 1);
    join.filters.iter().any(is_equality) || join.inputs.iter().any(is_narrow)
}

/// Whether each branch that a row can meet is found through an index, by plain columns alone, or else is small.
fn can_search(row: &Branch, union: &Factor) -> bool {
    let mut read_whole = 0.0;
    for branch in union.branches.iter().filter(|branch| row.can_meet(branch)) {
        let is_own = |expr: &Expr| branch.join.inputs.iter().any(|input| expr.reads(input.alias));
        let conditions = row.compatibility(branch).conjuncts();
        let columns = conditions.iter().filter(|condition| is_own(condition)).map(|condition| {
            let sides = condition.operands_of(&Op::Same)?;
            sides.iter().find(|side| is_own(side)).filter(|side| side.as_column().is_some())
        });
        let is_indexed = |column: &&Expr| branch.join.inputs.iter().any(|input| input.is_indexed_by(column));
        if !columns.collect::<Option<Vec<_>>>().is_some_and(|columns| columns.iter().any(is_indexed)) {
            read_whole += branch.join.all_inputs().filter_map(rows).sum::<f64>();
        }
    }
    read_whole <= SMALL
}
