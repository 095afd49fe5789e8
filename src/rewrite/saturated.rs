//! Rewrites for a graph that already holds every triple that follows about named terms, as Sat does.
//!
//! The rules that give such triples are left out. What remains is what no triple can record: matches on unnamed
//! individuals, helper classes, relations of other arities, and what rules say of literals.

use super::rules::Rules;
use super::vocabulary::Vocabulary;
use super::{ClosedSchema, Rewriter};
use crate::logic::Pred;
use crate::logic::datalog::Stored;

impl Rewriter {
    /// The same, for a graph that holds its own saturation, with the files' triples and the closed schema.
    pub(crate) fn over_saturation(mut self) -> Self {
        std::sync::Arc::make_mut(&mut self.facts)
            .retain(|fact| fact.predicate != Stored::Triple || fact.terms.first().is_some_and(|s| s.is_literal()));
        self.closed_schema = ClosedSchema::None;
        self.built_in = residue(&self.built_in, &self.vocabulary);
        self.residue = Some(residue(&self.theory.rules, &self.vocabulary));
        self
    }
}

/// The rules that may give something that a saturated graph lacks.
pub(super) fn residue(rules: &Rules, vocabulary: &Vocabulary) -> Rules {
    let is_held = |pred| match pred {
        _ if pred == vocabulary.membership() => vocabulary.literal_subjects.is_empty(),
        Pred::Class(name) => !vocabulary.literal_subjects.contains(&name),
        Pred::Property(name) => {
            !vocabulary.literal_subjects.contains(&name) && vocabulary.symbols.term(name).is_named_node()
        }
        _ => pred == Pred::Triple,
    };
    Rules::new(rules.clauses().iter().filter(|rule| !is_held(rule.head.pred)).cloned().collect())
}
