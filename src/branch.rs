//! The solutions of a pattern as a union of branches, and what can be known of those.
//!
//! A [`Branch`] is a join, with a symbol for each variable. Branches stay apart for as long as possible, so that each
//! keeps its own templates and keys, and are [`Sealed`] into a subquery only where SQL needs one.

mod containment;
mod factor;
mod keys;
mod model;
mod order;
pub(crate) mod overlap;
mod seal;

pub(crate) use self::containment::Contained;
pub(crate) use self::factor::{Condition, Demand, Factor, Test, are_connected, needed_of, stored_values, vars_in};
pub(crate) use self::model::{Branch, Vars, project, scans, size, vars_of};
pub(crate) use self::order::{Order, Step, estimate, probe, starts_small};
pub(crate) use self::seal::{Sealed, Sealing};
