//! SPARQL's algebra, with its variables resolved and with what is known of each pattern.
//!
//! [`lower`] makes it from the parser's tree. The passes then rewrite it, with no knowledge of mappings.

mod expression;
mod filters;
mod lower;
mod pattern;
mod variables;

pub(crate) use spargebra::algebra::{AggregateFunction, Function, PropertyPathExpression as Path};

pub(crate) use self::expression::{Expression, Operator};
pub(crate) use self::filters::{push_filters_down, require_optionals};
pub(crate) use self::lower::{Form, Query, lower};
pub(crate) use self::pattern::{Aggregate, Node, Operand, Pattern, Select, SortKey};
pub(crate) use self::variables::{Variables, Vars};
