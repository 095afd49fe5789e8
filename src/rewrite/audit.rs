//! What `check` asks of the rewriter: where its answers may be incomplete, which queries it refuses, and what its
//! pruning took for granted.

use indexmap::IndexSet;
use serde::Serialize;

use super::Rewriter;
use super::axioms::Preds;
use super::rules::Layers;
use crate::input::{ErrorKind, Result};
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

/// An ordinary query that is refused.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Refusal {
    pub query: String,
    pub reason: String,
}

/// How many of the classes with the most below them are tried.
const TOP_CLASSES: usize = 10;

impl Rewriter {
    /// Rewrites the queries with which people and tools explore a graph, and gives those that are refused.
    pub(crate) fn refusals(&self, printer: &Printer) -> Result<Vec<Refusal>> {
        let [x, y, z] = [0, 1, 2].map(Arg::Var);
        let membership = Atom::general(self.vocabulary.membership(), 2);
        let mut queries = vec![
            ("SELECT * { ?s ?p ?o }".to_owned(), vec![x, y, z], Atom::general(Pred::Triple, 3)),
            ("SELECT * { ?x a ?c }".to_owned(), vec![x, y], membership.clone()),
            ("SELECT DISTINCT ?c { ?x a ?c }".to_owned(), vec![y], membership),
        ];
        queries.extend(self.top_classes().into_iter().map(|class| {
            let text = format!("SELECT * {{ ?x a {} }}", self.vocabulary.show(class, printer));
            (text, vec![x], Atom::general(class, 1))
        }));
        let mut refusals = Vec::new();
        for (query, head, atom) in queries {
            match self.rewrite(&self.vocabulary.export_rule(&head, &[atom])) {
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    refusals.push(Refusal { query, reason: error.message().to_owned() });
                }
                outcome => drop(outcome?),
            }
        }
        Ok(refusals)
    }

    /// The derived classes that have no superclass, the largest first.
    fn top_classes(&self) -> Vec<Pred> {
        let is_class = |pred: &Pred| matches!(pred, Pred::Class(_));
        let rules = || self.theory.rules.clauses().iter().filter(|rule| is_class(&rule.head.pred));
        let below: Preds = rules().filter_map(|rule| Some(rule.body[rule.only_atom()?].pred)).collect();
        let tops: Preds = rules().map(|rule| rule.head.pred).filter(|class| !below.contains(class)).collect();
        let (mut tops, limit) = (Vec::from_iter(tops), self.reasoning.thresholds.below);
        tops.sort_by_cached_key(|&class| std::cmp::Reverse(Layers(&[&self.theory.rules]).count_below(class, limit)));
        tops.truncate(TOP_CLASSES);
        tops
    }

    pub(crate) fn caveats(&self, printer: &Printer) -> Vec<Caveat> {
        let coverage = &self.coverage;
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
