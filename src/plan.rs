//! From the algebra to one relational query, and how to read terms from its rows.
//!
//! A pattern becomes a union of branches, bottom up. It is told what is *demanded* of it from above, and what is *given*
//! by the patterns beside it.

mod asserted;
mod candidates;
mod compile;
mod compiler;
mod confidence;
mod dump;
mod encode;
mod expressions;
mod facts;
mod given;
mod graphs;
mod group;
mod kept;
mod key;
mod model;
mod named_graphs;
mod optional;
mod output;
mod path;
mod pattern;
mod planner;
mod program;
mod reading;
mod recursion;
mod scope;
mod select;
mod unfold;
mod validity;

pub(crate) use self::candidates::Candidates;
pub(crate) use self::compiler::Compiler;
pub(crate) use self::key::{General, Key};
pub(crate) use self::model::{Form, Output, Plan, Reader, Settings, TermForm, Trust};
pub(crate) use self::reading::Use;
