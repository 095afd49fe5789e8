//! Passes over a finished query, for PostgreSQL's planner. After them the printer has nothing left to decide.

mod advice;
mod dictionary;
mod join_order;
mod open_union;
mod parameters;
mod share;
mod unions;

pub(crate) use self::advice::missing_indexes;
pub(crate) use self::parameters::{can_send, have_same_work, parameterised, sought};
use crate::input::{Error, Result};
use crate::relation::Query;
use crate::rules::Optimiser;

type Pass = fn(&Query, &Optimiser<'_>) -> Query;

/// In order. Those that the statement needs run without the optimiser too.
const PASSES: [(&str, Pass); 5] = [
    ("join order", join_order::apply),
    ("dictionary", dictionary::apply),
    ("share", share::apply),
    ("open union", open_union::apply),
    ("unions", unions::apply),
];

pub(crate) fn tuned(mut query: Query, optimiser: &Optimiser<'_>) -> Result<Query> {
    validate(&query, "planning")?;
    for (name, pass) in PASSES {
        query = pass(&query, optimiser);
        validate(&query, name)?;
    }
    Ok(query)
}

/// Checks every plan of a build that is not optimised, and so of every test.
fn validate(query: &Query, after: &str) -> Result<()> {
    if !cfg!(debug_assertions) {
        return Ok(());
    }
    query.validate().map_err(|fault| Error::internal(format!("after {after}, the plan is not valid: {fault}")))
}
