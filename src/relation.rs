//! Relational algebra over columns: what a plan is made of, before it is printed as SQL.
//!
//! Nothing here knows of RDF. Every [`Expr`] is total: no value in the data makes it fail, so it may be moved,
//! shared or evaluated early without a thought for the guards around it. The one exception is a refusal of text that
//! the database's encoding would make PostgreSQL misread.

mod equalities;
mod estimate;
mod expr;
mod keys;
mod logic;
mod properties;
mod query;
mod snippet;
mod substitution;
mod traverse;
mod typing;
mod validate;

pub(crate) use equalities::{Equalities, equated};
pub(crate) use estimate::{Estimate, PLANNING, PROBE};
pub(crate) use expr::{Aggregate, AggregateName, Comparison, Expr, Node, Op, SqlType, Type};
pub(crate) use query::{
    Alias, Arm, Body, Evaluation, Input, Item, Join, Outer, Query, Recursion, Reference, Scan, ScanOf, Slice, Sort,
    Source,
};
pub(crate) use snippet::{Snippet, sql};
pub(crate) use substitution::Substitution;
pub(crate) use traverse::Pass;
