//! Lists the facts that a quality context hides, each under the constraint that hides it.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use futures_util::TryStreamExt;
use indexmap::IndexSet;
use serde::Serialize;

use super::{Evaluator, Scope};
use crate::context::Quality;
use crate::engine::{Answers, Prepared};
use crate::input::Result;
use crate::logic::datalog::{Arg, Var};
use crate::ontology::Printer;

/// How many facts of one constraint a person is shown.
const SHOWN: usize = 100;

/// The facts that one constraint hides.
#[derive(Debug, Serialize)]
pub(super) struct Hidden {
    label: Option<String>,
    place: Option<String>,
    /// In DLGP, as the facts are.
    constraint: String,
    pub facts: BTreeSet<String>,
}

/// One entry for each constraint that hides something.
pub(super) async fn list(evaluator: &Evaluator, quality: &Arc<Quality>) -> Result<Vec<Hidden>> {
    let (printer, mut found) = (Printer::new(&evaluator.engine.project().prefixes), Vec::new());
    for (number, constraint) in quality.constraints.iter().enumerate() {
        let mut facts = BTreeSet::new();
        for (at, atom) in constraint.body.iter().enumerate() {
            let variables: IndexSet<Var> = atom.vars().collect();
            for scope in evaluator.scopes() {
                let Answers::Solutions(mut rows) =
                    prepare(evaluator, quality, (number, at), scope).await?.run().await?
                else {
                    continue;
                };
                while let Some(row) = rows.try_next().await? {
                    let term = |at: usize| row.terms().get(at)?.clone();
                    let value = |arg: &Arg| term(variables.get_index_of(&arg.var()?)?).map(Arg::Const);
                    let fact = printer.atom(&atom.map(|arg| value(arg).unwrap_or_else(|| arg.clone())));
                    let graph = term(variables.len()).map(|graph| format!(" in the graph {}", printer.term(&graph)));
                    facts.insert(fact + &graph.unwrap_or_default());
                }
            }
        }
        found.extend((!facts.is_empty()).then(|| Hidden {
            label: constraint.origin.label.clone(),
            place: constraint.origin.place.as_ref().map(ToString::to_string),
            constraint: printer.statement(constraint),
            facts,
        }));
    }
    Ok(found)
}

async fn prepare(
    evaluator: &Evaluator,
    quality: &Arc<Quality>,
    atom: (usize, usize),
    scope: Scope,
) -> Result<Prepared> {
    let quality = Arc::clone(quality);
    evaluator
        .planned(move |compiler, settings| compiler.compile_hidden(&quality, atom, scope == Scope::Named, settings))
        .await
}

impl fmt::Display for Hidden {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::report::heading(f, self.place.as_ref(), self.label.as_ref(), &self.constraint)?;
        self.facts.iter().take(SHOWN).try_for_each(|fact| writeln!(f, "    hides {fact}"))?;
        match self.facts.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => writeln!(f, "    … and {more} more, which `--format json` lists"),
        }
    }
}
