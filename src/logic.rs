//! Atoms, clauses and programs.

mod clause;
pub(crate) mod datalog;
mod subsume;
mod symbols;
pub(crate) mod value;

pub(crate) use clause::{Arg, Atom, Clause, Pred};
pub(crate) use subsume::Containment;
pub(crate) use symbols::{Sym, Symbols};
