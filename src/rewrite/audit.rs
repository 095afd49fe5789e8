//! What `check` asks of the rewriter: where its answers may be incomplete, and what its pruning took for granted.

use indexmap::IndexSet;
use serde::Serialize;

use super::Rewriter;
use crate::logic::datalog::Rule;
use crate::logic::{Arg, Atom, Pred};
use crate::ontology::{Printer, THING};

/// A clause that may miss some answers.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Caveat {
    pub clause: String,
    pub place: Option<String>,
    pub reason: &'static str,
}

impl Rewriter {
    pub(crate) fn caveats(&self, printer: &Printer) -> Vec<Caveat> {
        let coverage = &self.vocabulary.coverage;
        let open = !coverage.classes.patterns.is_empty() || !coverage.properties.patterns.is_empty();
        let of_things =
            self.axioms.kept().filter(|axiom| open && axiom.needs().any(|it| it == Pred::Helper(THING.0 as u32)));
        let of_things =
            of_things.map(|axiom| (axiom, "owl:Thing lacks what only a class or a property from a column speaks of"));
        let unguarded = self
            .theory
            .incomplete
            .iter()
            .map(|axiom| (axiom, "it reaches unnamed individuals, and is not tree-shaped"));
        let caveat = |(axiom, reason)| Caveat {
            clause: self.show_axiom(axiom, printer),
            place: axiom.origin.place.as_ref().map(ToString::to_string),
            reason,
        };
        unguarded.chain(of_things).map(caveat).collect()
    }

    /// The queries that lose answers if a mapping which pruning took as complete is not. Each comes with the name
    /// of that predicate, and whether it asks for named terms with an unnamed neighbour instead of for facts.
    pub(crate) fn completeness_queries(&self, printer: &Printer) -> Vec<(String, Rule, bool)> {
        let mut arities = rustc_hash::FxHashMap::default();
        arities.extend(self.axioms.list.iter().flat_map(|it| &it.head).map(|atom| (atom.pred, atom.args.len())));
        arities.extend(self.axioms.cut_heads.iter().flat_map(|it| &it.1).map(|atom| (atom.pred, atom.args.len())));
        let facts = self
            .axioms
            .complete
            .iter()
            .filter_map(|&pred| Some((pred, vec![Atom::general(pred, *arities.get(&pred)?)])));
        let query = |(pred, atoms): (Pred, Vec<Atom>)| {
            let named: IndexSet<_> = atoms.iter().flat_map(Atom::vars).collect();
            let head: Vec<_> = named.iter().copied().map(Arg::Var).collect();
            let width = named.iter().max().map_or(0, |var| var + 1);
            let rule = Rule {
                head: self.vocabulary.export_args(&head, width),
                atoms: atoms.iter().map(|atom| self.vocabulary.export(atom, width)).collect(),
                tests: Vec::new(),
            };
            (
                self.vocabulary.show(pred, printer),
                rule,
                atoms.iter().flat_map(|atom| &atom.args).any(|arg| arg.is_null()),
            )
        };
        facts.chain(self.axioms.cut_heads.iter().cloned()).map(query).collect::<IndexSet<_>>().into_iter().collect()
    }
}
