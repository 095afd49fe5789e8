//! Relational algebra over columns: what a plan is made of, before it is printed as SQL.
//!
//! Nothing here knows of RDF. Every [`Expr`] is total: no value in the data makes it fail, so it may be moved,
//! shared or evaluated early without a thought for the guards around it. The one exception is a refusal of text that
//! the database's encoding would make PostgreSQL misread.

mod expr;
mod logic;
mod query;
mod snippet;
mod walk;

pub(crate) use expr::{Aggregate, Comparison, Expr, Node, Op, Type};
pub(crate) use query::{
    Alias, Aliases, Arm, Input, Join, Outer, Query, Recursion, Reference, Scan, ScanOf, Sort, Source,
};
pub(crate) use snippet::{Snippet, sql};
pub(crate) use walk::Substitution;
