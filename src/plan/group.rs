//! `GROUP BY` and aggregates.
//!
//! A union is aggregated below itself wherever that can be, so that each part keeps its own columns and few rows meet:
//! counts are taken in each branch and added up, and the terms that `COUNT(DISTINCT …)` counts are made a set first.

use super::expressions::Row;
use super::given::Given;
use super::planner::Planner;
use super::scope::Scope;
use crate::algebra::{Aggregate, AggregateFunction as Function, Expression, Pattern};
use crate::branch::{Branch, Demand, Sealed, Vars, overlap};
use crate::expression;
use crate::expression::aggregate::{self, Columns};
use crate::input::Result;
use crate::logic::datalog::Var;
use crate::relation::{Expr, Op, Type};
use crate::rules::{Rule, early_count};
use crate::term::{Layout, Purpose, Symbol};

/// A branch is aggregated on its own if a group has at least so many of its rows.
const ROWS_IN_A_GROUP: f64 = 4.0;

/// What is computed of a pattern's solutions.
#[derive(Clone, Copy)]
struct Grouping<'a> {
    /// `None` for one group, which is there even if it has no solution.
    keys: Option<&'a Vars>,
    aggregates: &'a [Aggregate],
    /// The variables that `COUNT(DISTINCT *)` compares.
    solution: &'a Vars,
    scope: &'a Scope,
}

impl Grouping<'_> {
    fn arguments(&self) -> impl Iterator<Item = &Expression> + Clone {
        self.aggregates.iter().filter_map(|aggregate| aggregate.argument.as_ref())
    }

    fn key_vars(&self) -> Vars {
        self.keys.cloned().unwrap_or_default()
    }
}

impl Planner<'_> {
    pub(super) fn group(
        &self,
        inner: &Pattern,
        keys: &Vars,
        aggregates: &[Aggregate],
        solution: &Vars,
        scope: &Scope,
        given: &Given,
    ) -> Result<Vec<Branch>> {
        let grouping = Grouping { keys: Some(keys).filter(|keys| !keys.is_empty()), aggregates, solution, scope };
        let is_volatile = grouping.arguments().any(Expression::is_volatile);
        let mut read = &Expression::vars_in(grouping.arguments()) | keys;
        let demand = Demand { vars: &read | solution, set: !is_volatile && aggregates.iter().all(ignores_duplicates) };
        let branches = self.pattern(inner, scope, &given.restricted(keys, self.variables).sealed(), &demand)?;
        read.extend(scope.graph_var());
        if aggregates.iter().any(|aggregate| aggregate.argument.is_none() && aggregate.distinct) {
            read.extend(solution);
        }
        let branches: Vec<Branch> =
            branches.into_iter().filter_map(|branch| self.optimiser.simplified(branch.projected(&read))).collect();
        let is_plain = scope.outer.is_empty() && scope.graph_var().is_none() && !is_volatile;
        if is_plain && !grouping.arguments().any(Expression::has_exists) && self.optimiser.allows(Rule::EarlyCount) {
            return self.aggregated_early(branches, grouping);
        }
        Ok(vec![self.aggregated(branches, grouping)?])
    }

    fn aggregated_early(&self, branches: Vec<Branch>, grouping: Grouping<'_>) -> Result<Vec<Branch>> {
        let Grouping { keys, aggregates, .. } = grouping;
        let counted = |aggregate: &Aggregate| {
            aggregate
                .argument
                .as_ref()?
                .as_variable()
                .filter(|_| aggregate.distinct && aggregate.function == Function::Count)
        };
        let counted: Option<Vars> = aggregates.iter().map(counted).collect();
        if let Some(counted) = counted.as_ref().filter(|counted| counted.len() == 1) {
            let set = self.optimiser.distinct(branches, &(&grouping.key_vars() | counted));
            let counts: Vec<_> = aggregates.iter().map(|it| Aggregate { distinct: false, ..it.clone() }).collect();
            return self.aggregated_early(set, Grouping { aggregates: &counts, ..grouping });
        }
        if branches.len() < 2 {
            return Ok(vec![self.aggregated(branches, grouping)?]);
        }
        // Each count of different terms has its own set, and its own row.
        if counted.is_some() && keys.is_none() && branches.iter().all(|branch| branch.join.is_repeatable()) {
            let mut all = Branch::default();
            for one in aggregates.chunks(1) {
                let row = self.aggregated_early(branches.clone(), Grouping { aggregates: one, ..grouping })?;
                all = all.product(&self.optimiser.single(row, &[])).unwrap_or(all);
            }
            return Ok(vec![all]);
        }
        if !aggregates.is_empty() && aggregates.iter().all(|aggregate| can_be_taken_in_parts(aggregate, &branches)) {
            return Ok(vec![self.aggregated_in_parts(branches, grouping)?]);
        }
        let classes = overlap::classes(&branches.iter().collect::<Vec<_>>(), &grouping.key_vars());
        let count = classes.iter().max().map_or(1, |last| last + 1);
        if !self.optimiser.fires(Rule::EarlyCount, || (2..=self.optimiser.tuning.separate_branches).contains(&count)) {
            return Ok(vec![self.aggregated(branches, grouping)?]);
        }
        // No group has solutions of two classes.
        let mut parts = vec![Vec::new(); count];
        branches.into_iter().zip(classes).for_each(|(branch, class)| parts[class].push(branch));
        parts.into_iter().map(|part| self.aggregated(part, grouping)).collect()
    }

    /// Aggregates each large branch where it is read, and then the results of those with the rows of the others.
    fn aggregated_in_parts(&self, mut branches: Vec<Branch>, grouping: Grouping<'_>) -> Result<Branch> {
        let (keys, results) = (grouping.key_vars(), grouping.aggregates.iter().map(|_| self.variables.fresh()));
        let partial: Vec<_> =
            results.zip(grouping.aggregates).map(|(result, it)| Aggregate { result, ..it.clone() }).collect();
        let counts_rows = |aggregate: &Aggregate| {
            let is_bound =
                |it: &Expression| it.as_variable().is_some_and(|var| branches.iter().all(|b| b.always_binds(var)));
            aggregate.function == Function::Count && aggregate.argument.as_ref().is_none_or(is_bound)
        };
        let mut parts = Vec::new();
        let rows = [Aggregate { argument: None, ..partial[0].clone() }];
        let are_row_counts = partial.iter().all(counts_rows);
        if are_row_counts {
            branches = branches.into_iter().filter_map(|it| self.optimiser.simplified(it.projected(&keys))).collect();
            parts.extend(
                self.optimiser
                    .tries(Rule::EarlyCount, || early_count::take_counted(&mut branches, rows[0].result))
                    .into_iter()
                    .flatten(),
            );
        }
        let part =
            Grouping { keys: Some(&keys), aggregates: if are_row_counts { &rows } else { &partial }, ..grouping };
        for branch in branches {
            let values = keys.iter().filter_map(|key| branch.terms.get(key)).flat_map(Symbol::exprs);
            let (groups, rows) =
                (values.map(|value| branch.join.values(value)).product::<f64>(), branch.join.estimate().rows);
            let is_large =
                rows > self.optimiser.tuning.few_rows && groups * ROWS_IN_A_GROUP * self.optimiser.tuning.margin < rows;
            let is_early = self.optimiser.fires(Rule::EarlyCount, || is_large);
            parts.push(if is_early {
                self.aggregated(vec![branch], part)?
            } else {
                self.as_groups_of_one(branch, part)?
            });
        }
        let totals = grouping.aggregates.iter().enumerate().map(|(at, aggregate)| Aggregate {
            function: if aggregate.function == Function::Count { Function::Sum } else { aggregate.function.clone() },
            argument: Some(Expression::Variable(partial[if are_row_counts { 0 } else { at }].result)),
            ..aggregate.clone()
        });
        self.aggregated(parts, Grouping { aggregates: &totals.collect::<Vec<_>>(), ..grouping })
    }

    /// The branch with what each aggregate would be for each of its rows alone.
    fn as_groups_of_one(&self, branch: Branch, grouping: Grouping<'_>) -> Result<Branch> {
        let mut rows = branch.clone().projected(&grouping.key_vars());
        for Aggregate { result, function, argument, .. } in grouping.aggregates {
            let row = Row { planner: self, scope: grouping.scope, branch: &branch, identity: None };
            let value = argument.as_ref().map(|argument| expression::evaluate(argument, &row)).transpose()?;
            let is_counted = value.as_ref().map_or(Expr::bool(true), Symbol::bound);
            let count = aggregate::integer(Expr::case([(is_counted, Expr::integer(1))], Some(Expr::integer(0))));
            rows.terms.insert(*result, value.filter(|_| *function != Function::Count).unwrap_or(count));
        }
        Ok(rows)
    }

    fn aggregated(&self, branches: Vec<Branch>, grouping: Grouping<'_>) -> Result<Branch> {
        let Grouping { keys, aggregates, solution, scope } = grouping;
        let (mut branch, identity) = self.identified(branches, grouping.arguments());
        let mut operands = Vec::new();
        for argument in grouping.arguments() {
            let row = Row { planner: self, scope, branch: &branch, identity: identity.as_ref() };
            let (operand, value) = (self.variables.fresh(), expression::evaluate(argument, &row)?);
            operands.push(operand);
            branch.terms.insert(operand, value);
        }
        let (branch, firsts) = mark_firsts(branch, grouping, &operands);
        let mut sealed =
            keys.map_or_else(|| Sealed::totalling(branch.join.clone()), |keys| Sealed::grouping(&branch, keys));
        let columns = &mut Columns(&mut |aggregate, of| sealed.add_column(aggregate, of));
        // An aggregate is what makes one row of an input that has no keys.
        columns.count(Expr::bool(keys.is_none()));
        let mut operands = operands.iter().map(|operand| branch.term(*operand)).zip(&firsts);
        let mut results = Vec::new();
        for Aggregate { result, function, argument, distinct } in aggregates {
            let value = match argument.as_ref().and_then(|_| operands.next()) {
                Some((operand, _)) if *distinct && *function == Function::Count => {
                    columns.count_distinct(std::slice::from_ref(&operand), operand.bound())
                }
                Some((operand, first)) => aggregate::apply(function, &operand, first, keys.is_some(), columns)?,
                None if *distinct => columns
                    .count_distinct(&Vec::from_iter(solution.iter().map(|var| branch.term(*var))), Expr::bool(true)),
                None => aggregate::integer(columns.count(Expr::bool(true))),
            };
            results.push((*result, value));
        }
        let mut grouped = sealed.finish();
        grouped.terms.extend(results);
        // In a graph of its own, the result is a solution of that graph.
        grouped.terms.extend(scope.graph_var().and_then(|var| Some((var, scope.outer.get(&var)?.clone()))));
        Ok(grouped)
    }
}

/// For each operand, the test that an aggregate counts a row: with `DISTINCT`, that it is the first of its group with
/// that term. SQL's own `DISTINCT` would compare values, and not terms.
///
/// Inside an `EXISTS`, operands get columns of their own, or PostgreSQL would aggregate them in the outer query.
fn mark_firsts(branch: Branch, grouping: Grouping<'_>, operands: &[Var]) -> (Branch, Vec<Expr>) {
    let calls = grouping.aggregates.iter().filter(|aggregate| aggregate.argument.is_some());
    let numbers = calls.zip(operands).map(|(aggregate, operand)| {
        if !aggregate.distinct
            || !matches!(aggregate.function, Function::Sum | Function::Avg | Function::GroupConcat { .. })
        {
            return (Expr::integer(1), Type::Integer);
        }
        let symbols = grouping.keys.into_iter().flatten().chain([operand]).map(|var| branch.term(*var));
        let columns = symbols.flat_map(|symbol| Layout::new([&symbol], Purpose::Compare, &[]).columns(&symbol));
        let columns: Vec<Expr> = columns.filter(|column| !column.is_constant()).collect();
        (Expr::apply(Op::RowNumber(columns.len(), [].into()), columns), Type::Integer)
    });
    let numbers: Vec<(Expr, Type)> = numbers.collect();
    let is_costly = |operand: &Var| branch.term(*operand).exprs().any(|expr| expr.size() > 30);
    let is_direct = grouping.scope.outer.is_empty() && !operands.iter().any(is_costly);
    if is_direct && numbers.iter().all(|(number, _)| number.is_constant()) {
        return (branch, vec![Expr::bool(true); numbers.len()]);
    }
    let (branch, added) = branch.with_columns(&numbers);
    let first = |((number, _), column): (&(Expr, Type), &Expr)| {
        if number.is_constant() { number } else { column }.same(&Expr::integer(1))
    };
    (branch, numbers.iter().zip(&added).map(first).collect())
}

fn ignores_duplicates(aggregate: &Aggregate) -> bool {
    aggregate.distinct || matches!(aggregate.function, Function::Min | Function::Max | Function::Sample)
}

/// Whether the aggregate of all rows follows from those of parts of them. Sums of floats would be rounded otherwise.
fn can_be_taken_in_parts(aggregate: &Aggregate, branches: &[Branch]) -> bool {
    let is_exact = |var: Var| {
        let mut shapes = branches.iter().filter_map(|branch| branch.terms.get(&var)).flat_map(Symbol::shapes);
        shapes.all(|shape| shape.label.as_fixed().is_some_and(expression::is_exact_number))
    };
    match aggregate.function {
        Function::Min | Function::Max | Function::Sample => true,
        Function::Count => !aggregate.distinct,
        Function::Sum => {
            !aggregate.distinct && aggregate.argument.as_ref().and_then(Expression::as_variable).is_some_and(is_exact)
        }
        _ => false,
    }
}
