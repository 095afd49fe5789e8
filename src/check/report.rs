//! What `check` found, for programs and for people.

use std::fmt;

use serde::Serialize;

use super::hidden::Hidden;
use crate::ontology;
use crate::rewrite::{Caveat, Predicate, Refusal, Status};

/// How many names of one list a person is shown.
const SHOWN: usize = 200;

/// What a check found. It prints for a person to read, and serialises as `check --format json` writes it.
#[derive(Debug, Serialize)]
pub struct Report {
    /// How many triples maps and relations fit the database: all of them, or there would be no report.
    pub(super) mappings: usize,
    pub(super) predicates: Vec<Predicate>,
    pub(super) left_out: Vec<LeftOut>,
    /// Where completeness is not promised.
    pub(super) incomplete: Vec<Caveat>,
    /// The ordinary queries that the ontology makes fail.
    pub(super) refused: Vec<Refusal>,
    /// How many were checked.
    pub(super) constraints: usize,
    pub(super) violations: Vec<Violation>,
    pub(super) false_keys: Vec<FalseKey>,
    pub(super) ambiguous_templates: Vec<AmbiguousTemplate>,
    /// What the context hides, if there is one.
    pub(super) hidden: Option<Vec<Hidden>>,
    /// What `first` would lose, if that was asked.
    pub(super) losses: Option<Vec<Loss>>,
}

#[derive(Debug, Serialize)]
pub(super) struct LeftOut {
    axiom: String,
    reason: &'static str,
    partly_kept: bool,
    place: String,
}

/// A constraint that the data violates.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// A rule's label, or the axiom.
    pub label: Option<String>,
    /// Where it is stated, as `file:line:column`.
    pub place: Option<String>,
    /// In DLGP.
    pub constraint: String,
    /// In how many ways it is violated.
    pub count: usize,
    /// The first few of them.
    pub examples: Vec<Example>,
}

/// One way in which a constraint is violated. Terms and atoms are in DLGP.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Example {
    /// `None` for the default graph.
    pub graph: Option<String>,
    /// The terms that it is about.
    pub individuals: Vec<String>,
    /// Whether the match needs unnamed individuals, which these imply.
    pub unnamed: bool,
    /// The constraint's atoms over the individuals.
    pub entailed: Vec<String>,
    /// The stated facts about them that can lead there.
    pub stated: Vec<String>,
}

/// A declared key that does not hold, under which queries can give wrong answers.
#[derive(Debug, Serialize)]
pub(super) struct FalseKey {
    pub columns: Vec<String>,
    pub place: String,
    /// Some of the values that several rows have.
    pub repeated: Vec<String>,
}

/// A template that is not as distinct as the user says, under which queries can give wrong answers.
#[derive(Debug, Serialize)]
pub(super) struct AmbiguousTemplate {
    pub place: String,
    /// Some of the terms that it spells from several rows of values.
    pub terms: Vec<String>,
}

#[derive(Debug, Serialize)]
pub(super) struct Loss {
    pub predicate: String,
    pub lost: u64,
    pub all: u64,
    /// Whether it counts answers that need an unnamed individual, and not facts.
    pub unnamed: bool,
}

impl From<&ontology::LeftOut> for LeftOut {
    fn from(ontology::LeftOut { axiom, reason, partly_kept, place }: &ontology::LeftOut) -> Self {
        Self { axiom: axiom.clone(), reason, partly_kept: *partly_kept, place: place.to_string() }
    }
}

impl Report {
    /// The negative constraints and keys of the ontologies and rules that the data violates.
    pub fn violations(&self) -> &[Violation] {
        &self.violations
    }

    /// Whether a constraint or a key is violated, a query is refused, a fact is hidden, or an answer would be lost.
    pub fn found_fault(&self) -> bool {
        !self.violations.is_empty()
            || !self.refused.is_empty()
            || !self.false_keys.is_empty()
            || !self.ambiguous_templates.is_empty()
            || self.hidden.as_ref().is_some_and(|hidden| !hidden.is_empty())
            || self.losses.as_ref().is_some_and(|losses| !losses.is_empty())
    }

    fn write_predicates(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nPredicates: {}", self.predicates.len())?;
        for (status, title) in [
            (Status::Covered, "covered by a mapping or a fact"),
            (Status::Derivable, "not covered, but derivable"),
            (Status::Neither, "neither covered nor derivable"),
        ] {
            let mut names: Vec<_> =
                self.predicates.iter().filter(|it| it.status == status).map(|it| &it.name).collect();
            names.sort();
            writeln!(f, "  {} {title}", names.len())?;
            let mut line = String::new();
            for (number, name) in names.iter().enumerate().take(SHOWN) {
                line = line + " " + name;
                if line.len() > 80 || number + 1 == names.len().min(SHOWN) {
                    writeln!(f, "   {}", std::mem::take(&mut line))?;
                }
            }
            if names.len() > SHOWN {
                writeln!(f, "    … and {} more, which `--format json` lists", names.len() - SHOWN)?;
            }
        }
        Ok(())
    }
}

fn at(place: Option<&String>) -> String {
    place.map_or(String::new(), |place| format!("{place}: "))
}

/// The line that names a constraint.
pub(super) fn heading(
    f: &mut fmt::Formatter<'_>,
    place: Option<&String>,
    label: Option<&String>,
    text: &str,
) -> fmt::Result {
    writeln!(f, "  {}{}{text}", at(place), label.map_or(String::new(), |label| format!("[{label}] ")))
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        heading(f, self.place.as_ref(), self.label.as_ref(), &self.constraint)?;
        for Example { graph, individuals, unnamed, entailed, stated } in &self.examples {
            let graph = graph.as_ref().map_or(String::new(), |graph| format!(" in the graph {graph}"));
            match (unnamed, individuals.join(", ")) {
                (true, names) if names.is_empty() => writeln!(f, "    violated{graph} by unnamed individuals")?,
                (true, names) => writeln!(f, "    violated{graph} by an unnamed individual that {names} must have")?,
                (false, names) => writeln!(f, "    violated{graph} by {names}: {}", entailed.join(", "))?,
            }
            if !stated.is_empty() {
                writeln!(f, "      stated: {}", stated.join(", "))?;
            }
        }
        match self.count - self.examples.len() {
            0 => Ok(()),
            more => writeln!(f, "    … and {more} more"),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Mappings that fit the database: {0} of {0}", self.mappings)?;
        for FalseKey { columns, place, repeated } in &self.false_keys {
            writeln!(
                f,
                "  {place}: the declared key ({}) does not hold: each of {repeated:?} is in several rows",
                columns.join(", ")
            )?;
        }
        for AmbiguousTemplate { place, terms } in &self.ambiguous_templates {
            writeln!(f, "  {place}: --distinct-templates does not hold: different values spell each of {terms:?}")?;
        }
        self.write_predicates(f)?;
        writeln!(f, "\nAxioms left out: {}", self.left_out.len())?;
        for LeftOut { axiom, reason, partly_kept, place } in &self.left_out {
            writeln!(
                f,
                "  {place}: {axiom}\n    not used: {reason}{}",
                if *partly_kept { "; the rest is kept" } else { "" }
            )?;
        }
        if !self.incomplete.is_empty() {
            writeln!(f, "\nAnswers are right but may be incomplete, because of:")?;
        }
        for Caveat { clause, place, reason } in &self.incomplete {
            writeln!(f, "  {}{clause}\n    {reason}", at(place.as_ref()))?;
        }
        if !self.refused.is_empty() {
            writeln!(f, "\nOrdinary queries that this ontology makes fail:")?;
        }
        for Refusal { query, reason } in &self.refused {
            writeln!(f, "  {query}\n    {reason}")?;
        }
        writeln!(f, "\nConstraints violated: {} of {}", self.violations.len(), self.constraints)?;
        self.violations.iter().try_for_each(|violation| violation.fmt(f))?;
        if let Some(hidden) = &self.hidden {
            let facts: std::collections::HashSet<_> = hidden.iter().flat_map(|hidden| &hidden.facts).collect();
            writeln!(f, "\nFacts that the context hides: {}", facts.len())?;
            hidden.iter().try_for_each(|hidden| hidden.fmt(f))?;
        }
        let Some(losses) = &self.losses else { return Ok(()) };
        writeln!(f, "\nPredicates for which `--pruning first` or `complete:` loses answers: {}", losses.len())?;
        for Loss { predicate, lost, all, unnamed } in losses {
            let what = if *unnamed { "answers to a query for an unnamed individual" } else { "facts" };
            writeln!(f, "  {predicate}: {lost} of {all} {what}")?;
        }
        Ok(())
    }
}
