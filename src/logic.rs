//! Atoms, clauses and programs.

pub(crate) mod datalog;
