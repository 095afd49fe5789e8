//! The choices that are made about reasoning.

use super::{Entailment, Pruning};

/// How a rewriter reasons.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reasoning {
    pub entailment: Entailment,
    pub pruning: Pruning,
    /// Whether pruning may take it that nothing is in two disjoint classes.
    pub assumes_consistent: bool,
    /// Whether it may take it that the mappings which say that they are complete are so.
    pub assumes_complete: bool,
    /// Whether the closed schema's triples are wanted as answers. If not, only those that are listed may come.
    pub asks_for_schema: bool,
    pub thresholds: Thresholds,
}

impl Reasoning {
    pub(crate) fn new(entailment: Entailment, pruning: Pruning) -> Self {
        let thresholds = Thresholds { alike: 32, pairs: 20_000, below: 1_000 };
        Self {
            entailment,
            pruning,
            assumes_consistent: true,
            assumes_complete: true,
            asks_for_schema: true,
            thresholds,
        }
    }
}

/// The sizes past which a hierarchy is treated as large. They change programs, and no answer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thresholds {
    /// Rules that differ only in constants: more become a table.
    pub alike: usize,
    /// Pairs in the closure of a hierarchy, or of the schema: more are left to a recursion.
    pub pairs: usize,
    /// Predicates below one that a query asks for: with more, its program is kept for later queries.
    pub below: usize,
}

impl Thresholds {
    /// For tests. With 0 every hierarchy is large, and with more, small closures are still made into tables.
    pub(crate) fn shrunk(size: usize) -> Self {
        Self { alike: size, pairs: size.saturating_mul(30), below: size }
    }
}
