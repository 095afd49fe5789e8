//! The ontology as plain Datalog: all the work of reasoning that does not depend on a query.

use indexmap::IndexMap;

use super::axioms::{Axiom, Axioms};
use super::budget::Overrun;
use super::guarded::{Affected, Splitter, Transitive};
use super::rules::{Layers, Rules};
use super::unnamed::{self, Generator, Models};
use super::variables;
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause};
use crate::ontology::Language;

#[derive(Debug)]
pub(super) struct Theory {
    /// They give every fact about named terms, but for those of `rdf:type` with a variable class.
    pub rules: Rules,
    /// The rules that reach unnamed individuals, and may miss something there.
    pub incomplete: Vec<Axiom>,
    generators: Vec<Generator>,
    models: Models,
    affected: Affected,
    transitive: Transitive,
}

impl Theory {
    pub(super) fn new(axioms: &Axioms, vocabulary: &mut Vocabulary) -> Result<Self, Overrun> {
        let affected = Affected::new(axioms, vocabulary);
        let mut generators = IndexMap::new();
        let (mut sources, mut rules) = (Vec::new(), Vec::new());
        for axiom in axioms.kept() {
            let head = if axiom.is_existential() {
                trigger(axiom, &mut generators, vocabulary)
            } else {
                axiom.head[0].clone()
            };
            if let Some(rule) =
                vocabulary.decide_tests(Clause::new(head, axiom.body.clone())).and_then(Clause::normalised)
            {
                sources.push(axiom);
                rules.push(rule);
            }
        }
        let generators: Vec<_> = generators.into_values().collect();
        let given = Rules::new(rules);
        let transitive = Transitive::new(&given, &affected);
        let (mut rules, mut models, mut incomplete) = (given, Models::default(), Vec::new());
        if !generators.is_empty() {
            let mut splitter = Splitter::new(vocabulary, &transitive);
            for (rule, axiom) in rules.clauses().iter().zip(sources) {
                if !splitter.add_rule(rule.clone(), &affected) {
                    incomplete.push(axiom.clone());
                }
            }
            let saturated = unnamed::saturate(splitter.rules, &generators, vocabulary)?;
            (rules, models) = (Rules::new(saturated.rules), saturated.models);
        }
        if axioms.read_membership {
            let others = rules.clauses().iter().filter(|rule| rule.head.pred != vocabulary.membership());
            rules = Rules::new(others.cloned().collect());
        }
        let rules = without_implied(rules, None, vocabulary);
        Ok(Self { rules, incomplete, generators, models, affected, transitive })
    }

    /// The rules that define a query's head, and whether any of them stands for a match on unnamed individuals.
    pub(super) fn rules_for(
        &self,
        query: Clause,
        axioms: &Axioms,
        vocabulary: &mut Vocabulary,
    ) -> Result<(Vec<Clause>, bool), Overrun> {
        let Some(query) = query.normalised().and_then(|query| Layers(&[&self.rules]).drop_implied(query, vocabulary))
        else {
            return Ok((Vec::new(), false));
        };
        let mut rules = variables::for_unknown_classes(&query, axioms, vocabulary);
        let mut unnamed = self.affected.unnamed_variables(&query);
        unnamed.retain(|&var| !query.head.has(var));
        if !unnamed.is_empty() {
            let general = variables::for_unnamed(&query, &self.models.predicates(), axioms, vocabulary);
            let mut splitter = Splitter::new(vocabulary, &self.transitive);
            splitter.add_query(query.clone(), &unnamed);
            splitter.rules.extend(general.into_iter().chain(rules.iter().cloned()));
            let mut saturated = unnamed::extend(splitter.rules, &self.generators, &self.models, vocabulary)?;
            if saturated.added > 0 {
                saturated.rules.retain(|rule| !vocabulary.is_general(rule.head.pred));
                return Ok((saturated.rules, true));
            }
        }
        rules.push(query);
        Ok((rules, false))
    }
}

/// The same rules, less the atoms that others of the same body imply.
pub(super) fn without_implied(rules: Rules, below: Option<&Rules>, vocabulary: &Vocabulary) -> Rules {
    if rules.clauses().iter().all(|rule| rule.atoms().count() < 2) {
        return rules;
    }
    let layers: Vec<_> = below.into_iter().chain([&rules]).collect();
    Rules::new(
        rules.clauses().iter().filter_map(|rule| Layers(&layers).drop_implied(rule.clone(), vocabulary)).collect(),
    )
}

/// The atom that stands for an existential head. Heads that differ only in their variables' names share a generator.
fn trigger(
    axiom: &Axiom,
    generators: &mut IndexMap<(Vec<Atom>, bool), Generator>,
    vocabulary: &mut Vocabulary,
) -> Atom {
    let (mut frontier, mut nulls) = (Vec::new(), Vec::new());
    let mut head = axiom.head.clone();
    for arg in head.iter_mut().flat_map(|atom| &mut atom.args) {
        let (seen, make): (_, fn(u32) -> Arg) = match arg {
            Arg::Var(_) => (&mut frontier, Arg::Var),
            Arg::Null(_) => (&mut nulls, Arg::Null),
            Arg::Const(_) => continue,
        };
        if !seen.contains(arg) {
            seen.push(*arg);
        }
        *arg = make(seen.iter().take_while(|other| *other != arg).count() as u32);
    }
    let of_resources = axiom.origin.language != Language::Dlgp
        || frontier.iter().all(|&term| vocabulary.is_resource(term, &axiom.body));
    let generator = generators.entry((head.clone(), of_resources)).or_insert_with(|| Generator {
        trigger: Atom::general(vocabulary.helper(), frontier.len()),
        head,
        of_resources,
    });
    Atom::new(generator.trigger.pred, frontier)
}
