//! The optimiser: functions from branches to branches, each of which removes work that a stated condition proves
//! needless. The plain translation is right without any of them.
//!
//! They are consulted while branches are made, so the thousands that a naive unfolding would have never exist. The
//! drivers `one_branch`, `one_union` and `one_join` each list their rules, in order.

mod containment;
mod difference;
mod disjoint;
mod distinct;
pub(crate) mod early_count;
mod foreign_key;
pub(crate) mod left_join;
mod lift_union;
pub(crate) mod lookup;
mod merge;
mod one_branch;
mod one_join;
mod one_union;
mod optimiser;
pub(crate) mod push_down;
mod rule;
mod self_join;
pub(crate) mod slice;
mod templates;

pub(crate) use self::disjoint::Memberships;
pub(crate) use self::distinct::deduplicate_early;
pub(crate) use self::merge::is_about_one_row;
pub(crate) use self::optimiser::{Optimiser, Tuning};
pub use self::rule::Rule;
