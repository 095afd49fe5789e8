//! An account of one rewriting: its stages, what pruning removed and why, and the part of the ontology that it met.

use std::fmt;
use std::time::Instant;

use serde::Serialize;

use super::axioms::{Fate, Preds, is_about_individuals};
use super::{Entailment, Pruning, Rewriter, Rewriting};
use crate::input::Prefixes;
use crate::logic::{Arg, Pred};
use crate::ontology::Printer;

/// How many clauses of one list a person is shown.
const SHOWN: usize = 40;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Account {
    pub entailment: Entailment,
    pub pruning: Pruning,
    pub stages: Vec<Stage>,
    /// The ontology's clauses that the query reaches and pruning kept.
    pub kept: Vec<String>,
    pub pruned: Vec<Pruned>,
    /// The final program, a clause an entry.
    pub program: Vec<String>,
    /// Every class, property and relation of the ontology, the rules and the mappings.
    pub predicates: Vec<Predicate>,
    pub links: Vec<Link>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Stage {
    pub name: &'static str,
    /// The clauses that it left.
    pub clauses: usize,
    pub milliseconds: f64,
    /// Whether it is done once, for all queries.
    pub at_load: bool,
}

/// A clause that the query reaches, and that pruning removed.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Pruned {
    pub clause: String,
    pub reason: String,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Predicate {
    /// Its IRI, or the label of its blank node.
    pub iri: String,
    pub name: String,
    pub kind: Kind,
    pub status: Status,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Class,
    Property,
    Relation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    /// A mapping, a fact or the store can produce it.
    Covered,
    /// It is not covered, but can follow from what is.
    Derivable,
    Neither,
}

/// The part that a predicate plays in one query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// The query names it.
    Asked,
    /// The query reaches it through clauses that were kept.
    Used,
    /// The query reaches it only through clauses that were pruned.
    Pruned,
    Unreached,
}

/// A clause takes facts of one predicate to another. Both are positions in [`Account::predicates`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub(crate) struct Link {
    pub from: usize,
    pub to: usize,
    /// Whether the first is a subclass or a subproperty of the second.
    pub hierarchy: bool,
    /// Whether pruning removed the clause from this query.
    pub pruned: bool,
}

/// Times stages, one after the other.
pub(super) struct Stopwatch {
    since: Instant,
    at_load: bool,
    pub stages: Vec<Stage>,
}

impl Stopwatch {
    pub(super) fn for_query() -> Self {
        Self { since: Instant::now(), at_load: false, stages: Vec::new() }
    }

    pub(super) fn at_load() -> Self {
        Self { at_load: true, ..Self::for_query() }
    }

    pub(super) fn lap(&mut self, name: &'static str, clauses: usize) {
        let milliseconds = std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64() * 1e3;
        tracing::debug!(clauses, milliseconds, "{name}");
        self.stages.push(Stage { name, clauses, milliseconds, at_load: self.at_load });
    }
}

impl Rewriter {
    pub(crate) fn account(&self, rewriting: &Rewriting, prefixes: &Prefixes) -> Account {
        let (printer, axioms, vocabulary) = (Printer::new(prefixes), &self.axioms, &rewriting.inner.vocabulary);
        let mut watch = Stopwatch::for_query();
        let (reached, clauses) = axioms.reach(self.asked(rewriting), |_| true);
        watch.lap("reached by the query", clauses.len());
        let (used, kept) = axioms.reach(self.asked(rewriting), |axiom| axiom.fate == Fate::Kept);
        watch.lap("reached and not pruned", kept.len());
        let is_pruned = |index: &usize| clauses.binary_search(index).is_ok() && kept.binary_search(index).is_err();
        let pruned = clauses.iter().filter(|index| is_pruned(index)).map(|&index| {
            let axiom = &axioms.list[index];
            let name = |pred| vocabulary.show(pred, &printer);
            let reason = match axiom.fate {
                Fate::Underivable(pred) => format!("nothing covers or derives {}", name(pred)),
                Fate::Complete => format!("the mappings of {} are taken as complete", name(axiom.head[0].pred)),
                Fate::Kept => format!("only pruned clauses need {}", name(axiom.head[0].pred)),
            };
            Pruned { clause: self.show_axiom(axiom, &printer), reason }
        });
        let role = |pred| match pred {
            _ if rewriting.inner.asked.contains(&pred) => Role::Asked,
            _ if used.contains(&pred) => Role::Used,
            _ if reached.contains(&pred) => Role::Pruned,
            _ => Role::Unreached,
        };
        let preds = self.named_predicates();
        let mut links = indexmap::IndexSet::new();
        for (index, axiom) in axioms.list.iter().enumerate() {
            for (head, body) in axiom.head.iter().flat_map(|head| axiom.body.iter().map(move |body| (head, body))) {
                let plain = head.args == body.args && head.args.iter().all(|arg| matches!(arg, Arg::Var(_)));
                if let (Some(from), Some(to)) = (preds.get_index_of(&body.pred), preds.get_index_of(&head.pred)) {
                    links.insert(Link {
                        from,
                        to,
                        hierarchy: plain && axiom.needs().count() == 1,
                        pruned: is_pruned(&index),
                    });
                }
            }
        }
        Account {
            entailment: self.reasoning.entailment,
            pruning: self.reasoning.pruning,
            stages: [&self.stages[..], &watch.stages, &rewriting.inner.stages].concat(),
            kept: kept.iter().map(|&index| self.show_axiom(&axioms.list[index], &printer)).collect(),
            pruned: pruned.collect(),
            program: rewriting.show_program(&printer),
            predicates: preds.iter().filter_map(|&pred| self.describe(pred, role(pred), &printer)).collect(),
            links: links.into_iter().collect(),
        }
    }

    /// Every class, property and relation, with whether it is covered.
    pub(crate) fn predicates(&self, prefixes: &Prefixes) -> Vec<Predicate> {
        let printer = Printer::new(prefixes);
        self.named_predicates().into_iter().filter_map(|pred| self.describe(pred, Role::Unreached, &printer)).collect()
    }

    pub(super) fn named_predicates(&self) -> Preds {
        let preds = self.axioms.signature.iter().chain(&self.others).copied();
        preds.filter(|&pred| self.vocabulary.name(pred).is_some_and(is_about_individuals)).collect()
    }

    fn describe(&self, pred: Pred, role: Role, printer: &Printer) -> Option<Predicate> {
        let name = self.vocabulary.name(pred)?;
        let kind = match pred {
            Pred::Class(_) => Kind::Class,
            Pred::Property(_) => Kind::Property,
            _ => Kind::Relation,
        };
        let status = match pred {
            _ if self.coverage.is_covered(pred, &self.vocabulary) => Status::Covered,
            _ if self.axioms.derivable.contains(&pred) => Status::Derivable,
            _ => Status::Neither,
        };
        let iri = if let oxrdf::Term::NamedNode(iri) = name { iri.as_str().into() } else { name.to_string() };
        Some(Predicate { iri, name: printer.term(name), kind, status, role })
    }
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Rewriting, with entailment {} and pruning {}", self.entailment, self.pruning)?;
        for Stage { name, clauses, milliseconds, at_load } in &self.stages {
            let when = if *at_load { "  (once, at load)" } else { "" };
            writeln!(f, "  {name:<36}{clauses:>8} clauses {milliseconds:>10.2} ms{when}")?;
        }
        let pruned = self.pruned.iter().map(|Pruned { clause, reason }| format!("{clause}  % {reason}"));
        list(f, "Clauses kept", &self.kept, "; `--show clauses` prints them all")?;
        list(f, "Clauses pruned", &pruned.collect::<Vec<_>>(), "")?;
        if self.program.is_empty() {
            return writeln!(f, "\nThe program is empty: nothing can match.");
        }
        list(f, "Program", &self.program, "; `--show program` prints them all")
    }
}

fn list(f: &mut fmt::Formatter<'_>, title: &str, lines: &[String], hint: &str) -> fmt::Result {
    if !lines.is_empty() {
        writeln!(f, "\n{title}")?;
    }
    lines.iter().take(SHOWN).try_for_each(|line| writeln!(f, "  {line}"))?;
    if lines.len() > SHOWN { writeln!(f, "  … and {} more{hint}", lines.len() - SHOWN) } else { Ok(()) }
}
