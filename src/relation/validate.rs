//! Checks that a query is well formed: each column is in scope, and the arms of a union agree.

use rustc_hash::FxHashSet;

use super::{Alias, Body, Evaluation, Expr, Join, Node, Query, Source, SqlType, Type};

impl Query {
    /// Says what is wrong with it, as the query of a whole statement.
    pub(crate) fn validate(&self) -> Result<(), String> {
        if !self.properties().is_closed() {
            return Err(format!("it reads {:?}, or a recursion, which is not in scope", self.properties().free));
        }
        let mut faults = Vec::from_iter(check_query(self).err());
        self.for_each_join(|join| faults.extend(check_join(join).err()));
        faults.into_iter().next().map_or(Ok(()), Err)
    }
}

fn require(holds: bool, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

fn check_join(join: &Join) -> Result<(), String> {
    let mut aliases = FxHashSet::default();
    require(join.all_inputs().all(|input| aliases.insert(input.alias)), "two inputs of a join have one alias")?;
    require(join.items().is_some(), "the inputs of a join read one another in a circle")?;
    for condition in join.conditions() {
        let is_boolean = join.type_of(condition).is_none_or(|of| of == SqlType::Of(Type::Boolean));
        require(is_boolean, "a condition is no boolean")?;
        require(!condition.is_volatile(), "a condition draws a random value")?;
        check_columns(join, &condition.columns())?;
    }
    for input in join.all_inputs() {
        let free = input.source.free_columns();
        require(free.iter().all(|(alias, _)| *alias != input.alias), "a subquery reads its own alias")?;
        check_columns(join, free)?;
        match &input.source {
            Source::Query(query) => check_query(query)?,
            Source::Recursion(recursion) => {
                require(recursion.base.types == recursion.steps.types, "the halves of a recursion differ in type")?;
                check_query(&recursion.base).and(check_query(&recursion.steps))?;
            }
            Source::Scan(_) | Source::Found(_) => {}
        }
    }
    Ok(())
}

fn check_query(query: &Query) -> Result<(), String> {
    let is_single = query.arms.len() == 1;
    require(is_single || query.order.is_empty(), "a union is sorted")?;
    if let Body::Group(keys) = query.body {
        require(is_single && keys <= query.types.len(), "a group has not one arm with its keys")?;
    }
    let is_shareable = query.properties().is_closed();
    require(query.evaluation != Evaluation::Once || is_shareable, "a shared subquery reads columns from outside")?;
    let is_kept_apart = query.evaluation != Evaluation::Inline;
    require(!query.properties().is_volatile || is_kept_apart, "a random value is drawn wherever it is used")?;
    for arm in &query.arms {
        require(arm.columns.len() == query.types.len(), "an arm has another number of columns than its query")?;
        let is_row = arm.join == Join::default();
        require(query.body != Body::Values || is_row, "a row of a list reads a table or has a filter")?;
        for (column, declared) in arm.columns.iter().zip(&query.types) {
            check_columns(&arm.join, &column.columns())?;
            if !is_single && !fits(&arm.join, column, *declared) {
                return Err(format!("a column of a union is declared {declared:?}, and is {column:?}"));
            }
        }
    }
    Ok(())
}

fn check_columns(join: &Join, columns: &[(Alias, usize)]) -> Result<(), String> {
    let exists = |(alias, index): &(Alias, usize)| match join.input(*alias).map(|input| &input.source) {
        Some(Source::Scan(scan)) => *index < scan.columns.len(),
        Some(Source::Query(query)) => *index < query.types.len(),
        Some(Source::Recursion(recursion)) => *index < recursion.base.types.len(),
        Some(Source::Found(_)) | None => true,
    };
    require(columns.iter().all(exists), "a column is read that its input lacks")
}

/// Whether the value can be cast to the declared type without changing.
fn fits(join: &Join, value: &Expr, declared: Type) -> bool {
    let is_number = matches!(declared, Type::Integer | Type::Whole | Type::Decimal);
    match join.type_of(value) {
        _ if matches!(value.node(), Node::Null(_)) => true,
        None => true,
        Some(SqlType::SmallInt | SqlType::Int | SqlType::Of(Type::Integer)) => is_number,
        Some(SqlType::Of(Type::Decimal)) => matches!(declared, Type::Whole | Type::Decimal),
        Some(SqlType::Of(of)) => of == declared,
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Arm, Input, Op};
    use super::*;

    fn row(value: Expr, of: Type) -> Query {
        Query::new(vec![Arm { join: Join::default(), columns: vec![value] }], vec![of])
    }

    fn select(inputs: Vec<Input>, column: Expr) -> Query {
        let arm = Arm { join: Join { inputs, ..Join::default() }, columns: vec![column] };
        Query::new(vec![arm], vec![Type::Integer])
    }

    #[test]
    fn each_kind_of_fault_is_named() {
        let one = Input::new(row(Expr::integer(1), Type::Integer));
        let lateral = Input::new(row(one.column(0), Type::Integer));
        assert_eq!(select(vec![lateral.clone(), one.clone()], lateral.column(0)).validate(), Ok(()));

        let back = Input { alias: one.alias, source: row(lateral.column(0), Type::Integer).into() };
        let mut mixed = row(Expr::integer(1), Type::Integer);
        mixed.arms.extend(row(Expr::text("a"), Type::Text).arms);
        for (query, fault) in [
            (select(vec![lateral.clone()], lateral.column(0)), "not in scope"),
            (select(vec![one.clone(), one.clone()], one.column(0)), "one alias"),
            (select(vec![back, lateral], one.column(0)), "circle"),
            (select(vec![one.clone()], one.column(1)), "lacks"),
            (row(Expr::apply(Op::Random, Vec::new()), Type::Text), "random"),
            (mixed, "declared Integer"),
        ] {
            assert!(query.validate().is_err_and(|found| found.contains(fault)), "{fault}");
        }
    }
}
