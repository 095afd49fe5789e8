//! Counts the rows of a branch where they are read, if they all belong to one group.
//!
//! That holds where the branch has a constant for each variable that is grouped by, as when a graph is counted by
//! class or by predicate. The group then adds those counts up, and branches that read the same rows share one scan.

use indexmap::IndexMap;
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression};

use super::{Rule, merge, sideways};
use crate::expression::aggregate::{Columns, integer};
use crate::logic::datalog::Var;
use crate::plan::branch::{Branch, Vars};
use crate::plan::context::Context;
use crate::plan::seal::{Sealed, Sealing};
use crate::relation::{Comparison, Expr, Join};
use crate::term::{Purpose, Shape};

/// The most counts that one scan makes.
const MOST_COUNTS: usize = 200;
/// With more branches than this that each want certain values, it is quicker to look a row's value up in a list.
const MOST_LISTS: usize = 16;

type Aggregates = Vec<(Variable, AggregateExpression)>;

/// Branches whose rows have weights, and the aggregates as sums of those.
pub(in crate::plan) fn weighed(
    context: &Context<'_>,
    branches: &[Branch],
    keys: &Vars,
    aggregates: &[(Variable, AggregateExpression)],
) -> Option<(Vec<Branch>, Aggregates)> {
    let counts_rows = |aggregate: &AggregateExpression| match aggregate {
        AggregateExpression::CountSolutions { distinct } => !distinct,
        AggregateExpression::FunctionCall {
            name: AggregateFunction::Count,
            expr: Expression::Variable(variable),
            distinct: false,
        } => branches.iter().all(|branch| branch.always_binds(context.var(variable))),
        AggregateExpression::FunctionCall { .. } => false,
    };
    let are_counts = !aggregates.is_empty() && aggregates.iter().all(|(_, aggregate)| counts_rows(aggregate));
    (context.optimiser.is_on() && are_counts && branches.len() > 1).then_some(())?;
    let (countable, mut rest) = parted(branches.iter().map(|branch| branch.clone().projected(keys)));
    context.optimiser.fired_if(Rule::EarlyCount, !countable.is_empty()).then_some(())?;

    // No query can spell this name.
    let name = Variable::new_unchecked("weight of a row");
    let weight = context.var(&name);
    rest.iter_mut().for_each(|branch| _ = branch.terms.insert(weight, integer(Expr::integer(1))));
    let shared = |join, rows| counted(context, join, rows, weight);
    for Branch { join, terms } in merge::merged(context, countable, Some(&Vars::new()), &shared) {
        let is_counted = terms.contains_key(&weight);
        rest.extend(if is_counted { Some(Branch { join, terms }) } else { shared(join, vec![Branch::row(terms)]) });
    }
    let expr = Expression::Variable(name);
    let sum = AggregateExpression::FunctionCall { name: AggregateFunction::Sum, expr, distinct: false };
    Some((rest, aggregates.iter().map(|(variable, _)| (variable.clone(), sum.clone())).collect()))
}

/// The branches that are worth counting where they are, and the others.
fn parted(branches: impl Iterator<Item = Branch>) -> (Vec<Branch>, Vec<Branch>) {
    let mut by_table = IndexMap::<_, Vec<Branch>>::new();
    let (mut countable, mut rest) = (Vec::new(), Vec::new());
    for branch in branches {
        let is_one_group = branch.terms.values().all(|term| term.as_shape().is_some_and(Shape::is_constant));
        match branch.join.inputs.first().filter(|_| is_one_group && !sideways::reads_store(&branch)) {
            Some(input) => by_table.entry(input.source.identity()).or_default().push(branch),
            None => rest.push(branch),
        }
    }
    for alike in by_table.into_values() {
        let lists = alike.iter().filter(|branch| branch.join.filters.iter().any(|filter| filter.as_list().is_some()));
        if alike.len() <= MOST_COUNTS && lists.count() <= MOST_LISTS { &mut countable } else { &mut rest }
            .extend(alike);
    }
    (countable, rest)
}

/// Each of `rows` whose filters some row of `join` passes, with the number of those as its weight.
fn counted(context: &Context<'_>, join: Join, rows: Vec<Branch>, weight: Var) -> Option<Branch> {
    let test = |row: &Branch| Expr::and(row.join.filters.iter().cloned());
    let read = Branch { join, ..Branch::default() }.filtered(&Expr::or(rows.iter().map(test)))?;
    let mut counts = Sealed::of_arms(context, &[read], &Vars::new(), Purpose::Carry, Sealing::default());
    let mut columns = Columns { alias: counts.alias, values: Vec::new(), types: Vec::new() };
    let weighed = rows.into_iter().filter_map(|row| {
        let count = columns.count(test(&row));
        let is_group = count.compare(Comparison::Greater, &Expr::integer(0));
        Branch::row(row.terms.into_iter().chain([(weight, integer(count))])).filtered(&is_group)
    });
    let rows: Vec<Branch> = weighed.collect();
    counts.aggregate(columns, 0);
    Some(context.for_each_row(counts.finish(context).join, &rows))
}
