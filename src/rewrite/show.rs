//! Prints the stages of a rewriting as DLGP.

use std::fmt::Write;

use super::axioms::{Axiom, Fate, Preds};
use super::program::defined;
use super::{Rewriter, Rewriting, union};
use crate::input::{Prefixes, Result};
use crate::logic::datalog::Var;
use crate::logic::{Arg, Atom, Clause, Pred};
use crate::ontology::Printer;

/// What to print of a rewriting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    /// The ontology's clauses that pruning kept.
    Clauses,
    /// The final program.
    Program,
    /// That program as a minimal union of conjunctive queries.
    Ucq,
    /// What pruning removed and why, with the size and time of each stage, for a person.
    Account,
}

impl Rewriter {
    pub(crate) fn show(&self, rewriting: &Rewriting, view: View, prefixes: &Prefixes) -> Result<String> {
        let printer = Printer::new(prefixes);
        let lines: Vec<_> = match view {
            View::Account => return Ok(self.account(rewriting, prefixes).to_string()),
            View::Clauses => {
                let (_, kept) = self.axioms.reach(self.asked(rewriting), |axiom| axiom.fate == Fate::Kept);
                kept.into_iter().map(|index| self.show_axiom(&self.axioms.list[index], &printer)).collect()
            }
            View::Program => rewriting.show_program(&printer),
            View::Ucq => {
                let union = union::union(&rewriting.inner.program, &rewriting.inner.vocabulary, &self.disjointness)?;
                union.iter().map(|query| rewriting.show_rule(query, &printer)).collect()
            }
        };
        let mut text = printer.declarations();
        if lines.is_empty() {
            text += if view == View::Clauses {
                "% No clause of the ontology is needed.\n"
            } else {
                "% Nothing can match the query.\n"
            };
        }
        Ok(lines.iter().fold(text, |text, line| text + line + "\n"))
    }

    /// The predicates that a query asks for. A variable class or property asks for them all.
    pub(super) fn asked(&self, rewriting: &Rewriting) -> Preds {
        let mut asked: Preds = rewriting.inner.asked.iter().copied().collect();
        let (any, any_class) = (asked.contains(&Pred::Triple), asked.contains(&self.vocabulary.membership()));
        asked.extend(self.axioms.signature.iter().filter(|pred| match pred {
            Pred::Class(_) => any || any_class,
            Pred::Property(_) => any,
            _ => false,
        }));
        asked
    }

    pub(super) fn show_axiom(&self, axiom: &Axiom, printer: &Printer) -> String {
        let mut seen = Vec::new();
        let mut term = |arg| match arg {
            Arg::Const(term) => printer.term(self.vocabulary.symbols.term(term)),
            _ => {
                seen.extend(Some(arg).filter(|arg| !seen.contains(arg)));
                Printer::variable(Var(seen.iter().take_while(|other| **other != arg).count() as u32))
            }
        };
        let mut name = |pred| self.vocabulary.show(pred, printer);
        let head = conjunction(&axiom.head, &mut name, &mut term);
        rule(head, conjunction(&axiom.body, &mut name, &mut term))
    }
}

impl Rewriting {
    /// A predicate's definition goes by its name, so the rule that only reads its stored facts is not printed.
    pub(super) fn show_program(&self, printer: &Printer) -> Vec<String> {
        let rules = self.inner.program.definitions.iter().flat_map(|definition| {
            let stored = Atom::general(definition.of, definition.arity);
            definition.rules.iter().filter(move |rule| {
                !(definition.whole && rule.head.args == stored.args && rule.body == [stored.clone()])
            })
        });
        let tables = (0..).map(Pred::Defined).zip(&self.inner.program.definitions);
        let rows = tables.flat_map(|(pred, table)| table.facts(pred)).map(|row| self.show_rule(&row, printer));
        rules.map(|rule| self.show_rule(rule, printer)).chain(rows).collect()
    }

    fn show_rule(&self, clause: &Clause, printer: &Printer) -> String {
        let (vocabulary, program) = (&self.inner.vocabulary, &self.inner.program);
        let mut term = |arg| match arg {
            Arg::Const(term) => printer.term(vocabulary.symbols.term(term)),
            Arg::Var(var) | Arg::Null(var) => Printer::variable(Var(var)),
        };
        let mut name = |pred| match defined(&Atom::new(pred, [])).map(|index| (index, &program.definitions[index])) {
            Some((0, _)) => "?".into(),
            Some((index, definition))
                if !definition.whole || matches!(definition.of, Pred::Helper(_) | Pred::Typing) =>
            {
                format!("aux{index}")
            }
            Some((_, definition)) => vocabulary.show(definition.of, printer),
            None => vocabulary.show(pred, printer),
        };
        let head = conjunction(std::slice::from_ref(&clause.head), &mut name, &mut term);
        let body = conjunction(&clause.body, &mut name, &mut term);
        match head.as_str() {
            "?()" => format!("? :- {body}."),
            _ if head.starts_with('?') => format!("{head} :- {body}."),
            _ => rule(head, body),
        }
    }
}

fn rule(head: String, body: String) -> String {
    if body.is_empty() { format!("{head}.") } else { format!("{head} :- {body}.") }
}

/// DLGP has no test for literals, so those are not printed.
fn conjunction(atoms: &[Atom], name: &mut impl FnMut(Pred) -> String, term: &mut impl FnMut(Arg) -> String) -> String {
    let mut text = String::new();
    for atom in atoms.iter().filter(|atom| atom.pred != Pred::NotLiteral) {
        let (comma, terms): (_, Vec<_>) =
            (if text.is_empty() { "" } else { ", " }, atom.args.iter().map(|&arg| term(arg)).collect());
        // Writing to a string cannot fail.
        _ = match atom.pred {
            Pred::SameValue => write!(text, "{comma}{}", terms.join(" = ")),
            Pred::Different | Pred::DifferentValue => write!(text, "{comma}{}", terms.join(" != ")),
            pred => write!(text, "{comma}{}({})", name(pred), terms.join(", ")),
        };
    }
    text
}
