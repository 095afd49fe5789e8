//! `GROUP BY` and aggregates.

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern};

use super::branch::{Branch, Vars};
use super::context::{Context, Demand, Scope};
use super::expressions::Row;
use super::optimise::{early_count, late_terms};
use super::seal::{Sealed, Sealing};
use crate::expression;
use crate::expression::aggregate::{self, Columns};
use crate::input::Result;
use crate::logic::datalog::Var;
use crate::relation::{Expr, Op, Type};
use crate::term::{Layout, Purpose, Symbol};

impl Context<'_> {
    pub(super) fn group(
        &self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
        scope: &Scope,
    ) -> Result<Vec<Branch>> {
        let keys: Vars = keys.iter().map(|key| self.var(key)).collect();
        let mut all = Vars::new();
        if aggregates.iter().any(|(_, aggregate)| matches!(aggregate, AggregateExpression::CountSolutions { .. })) {
            inner.on_in_scope_variable(|variable| all.extend([self.var(variable)]));
        }
        let arguments = || aggregates.iter().filter_map(|(_, aggregate)| expression::argument_of(aggregate));
        let set = aggregates.iter().all(|(_, aggregate)| ignores_duplicates(aggregate))
            && !arguments().any(expression::is_volatile);
        let demand = Demand { vars: self.vars_in(arguments()), set }.with(keys.iter().chain(&all).copied());
        let branches = self.pattern(inner, scope, &demand)?;
        let read = aggregates
            .iter()
            .any(|(_, aggregate)| matches!(aggregate, AggregateExpression::CountSolutions { distinct: true }));
        let read: Vars = self
            .vars_in(arguments())
            .into_iter()
            .chain(keys.iter().copied())
            .chain(all.iter().copied().filter(|_| read))
            .chain(scope.graph_var())
            .collect();
        let branches = branches.into_iter().filter_map(|branch| self.simplified(branch.projected(&read)));
        let branches: Vec<Branch> = branches.collect();
        let is_alone = scope.outer.is_empty() && scope.graph_var().is_none();
        match is_alone.then(|| early_count::weighed(self, &branches, &keys, aggregates)).flatten() {
            Some((weighed, sums)) => self.aggregated(weighed, keys, &sums, &all, scope),
            None => self.aggregated(branches, keys, aggregates, &all, scope),
        }
    }

    /// `all` are the variables that `COUNT(DISTINCT *)` compares.
    fn aggregated(
        &self,
        branches: Vec<Branch>,
        keys: Vars,
        aggregates: &[(Variable, AggregateExpression)],
        all: &Vars,
        scope: &Scope,
    ) -> Result<Vec<Branch>> {
        let arguments = || aggregates.iter().filter_map(|(_, aggregate)| expression::argument_of(aggregate));
        let (mut branch, identity) = self.identified(branches, arguments());

        let mut operands = Vec::new();
        for argument in arguments() {
            let value = expression::evaluate(
                argument,
                &Row { context: self, scope, branch: &branch, identity: identity.as_ref() },
            )?;
            operands.push(self.fresh_var());
            branch.terms.extend(operands.last().map(|var| (*var, value)));
        }
        let (branch, firsts) = self.mark_firsts(branch, &keys, aggregates, &operands, !scope.outer.is_empty());

        late_terms::note_grouping(self, &branch, &keys);
        let mut sealed =
            Sealed::of_arms(self, std::slice::from_ref(&branch), &keys, Purpose::Compare, Sealing::default());
        if !keys.is_empty() && sealed.query.types.is_empty() {
            // Without a column to group by, no rows would still give one group.
            sealed.add_column(&Expr::integer(0), Type::Integer);
        }
        let width = sealed.query.types.len();
        let values = sealed.query.arms.iter().flat_map(|arm| arm.columns.clone()).collect();
        let mut columns = Columns { alias: sealed.alias, values, types: sealed.query.types.clone() };
        // An aggregate is what makes one row of an input that has no keys.
        columns.count(Expr::bool(keys.is_empty()));
        let mut results = Vec::new();
        let mut operands = operands.iter().zip(&firsts);
        for (variable, aggregate) in aggregates {
            let result = match (aggregate, expression::argument_of(aggregate).and_then(|_| operands.next())) {
                (
                    AggregateExpression::FunctionCall { name: AggregateFunction::Count, distinct: true, .. },
                    Some((operand, _)),
                ) => {
                    let operand = branch.term(*operand);
                    columns.count_distinct(std::slice::from_ref(&operand), operand.bound())
                }
                (AggregateExpression::FunctionCall { name, .. }, Some((operand, first))) => {
                    aggregate::apply(name, &branch.term(*operand), first, !keys.is_empty(), &mut columns)?
                }
                (AggregateExpression::CountSolutions { distinct: true }, _) => columns.count_distinct(
                    &all.iter().map(|var| branch.term(*var)).collect::<Vec<Symbol>>(),
                    Expr::bool(true),
                ),
                _ => aggregate::integer(columns.count(Expr::bool(true))),
            };
            results.push((self.var(variable), result));
        }
        sealed.aggregate(columns, width);
        let mut grouped = sealed.finish(self);
        grouped.terms.extend(results);
        // In a graph of its own, the result is a solution of that graph.
        grouped.terms.extend(scope.graph_var().and_then(|var| Some((var, scope.outer.get(&var)?.clone()))));
        Ok(vec![grouped])
    }

    /// For each operand, the test that an aggregate counts a row: with `DISTINCT`, that it is the first of its
    /// group with that term. SQL's own `DISTINCT` would compare values, and not terms.
    ///
    /// `correlated` operands get columns of their own, or PostgreSQL would aggregate them in the outer query.
    fn mark_firsts(
        &self,
        branch: Branch,
        keys: &Vars,
        aggregates: &[(Variable, AggregateExpression)],
        operands: &[Var],
        correlated: bool,
    ) -> (Branch, Vec<Expr>) {
        use AggregateFunction::{Avg, GroupConcat, Sum};
        let calls = aggregates.iter().filter(|(_, aggregate)| expression::argument_of(aggregate).is_some());
        let numbers = calls.zip(operands).map(|((_, aggregate), operand)| {
            let AggregateExpression::FunctionCall { name: Sum | Avg | GroupConcat { .. }, distinct: true, .. } =
                aggregate
            else {
                return (Expr::integer(1), Type::Integer);
            };
            let symbols = keys.iter().chain([operand]).map(|var| branch.term(*var));
            let columns = symbols.flat_map(|symbol| Layout::new([&symbol], Purpose::Compare, &[]).columns(&symbol));
            let columns: Vec<Expr> = columns.filter(|column| !column.is_constant()).collect();
            (Expr::apply(Op::RowNumber(columns.len(), [].into()), columns), Type::Integer)
        });
        let numbers: Vec<(Expr, Type)> = numbers.collect();
        let is_costly = |operand: &Var| branch.term(*operand).exprs().any(|expr| expr.size() > 30);
        if !correlated && numbers.iter().all(|(number, _)| number.is_constant()) && !operands.iter().any(is_costly) {
            return (branch, vec![Expr::bool(true); numbers.len()]);
        }
        let (branch, added) = self.with_columns(&branch, &numbers);
        let first = |((number, _), column): (&(Expr, Type), &Expr)| {
            if number.is_constant() { number } else { column }.same(&Expr::integer(1))
        };
        (branch, numbers.iter().zip(&added).map(first).collect())
    }
}

fn ignores_duplicates(aggregate: &AggregateExpression) -> bool {
    use AggregateFunction::{Max, Min, Sample};
    match aggregate {
        AggregateExpression::CountSolutions { distinct } => *distinct,
        AggregateExpression::FunctionCall { name, distinct, .. } => *distinct || matches!(name, Min | Max | Sample),
    }
}
