//! The experiments of the papers: saturation against reformulation, the two validators, and the dblp data set.

pub(crate) mod comparison;
pub(crate) mod dblp;
mod plot;
pub(crate) mod strategies;
pub(crate) mod validators;
