//! Compiles unnamed individuals away: gives the Datalog rules that say what they imply about named terms.
//!
//! Each existential head is a *generator*. Its atoms, and what rules derive from them, are the facts of a small
//! model around one of its instances. A fact there has a *condition*: what must hold of the named side. Where a rule
//! matches facts of the model and its head holds no unnamed individual, the result is a new rule, over the generator's
//! predicate and the conditions. That rule then applies in the models too, and so sums up any depth of them.
//!
//! ```text
//! drainsAt(X, n), Water(n) :- River(X).       the generator; its trigger is t(X) :- River(X)
//! Salty(Y) :- drainsAt(X, Y), Tidal(X).       matches, and adds the fact Salty(n) on the condition Tidal(X)
//! Estuary(X) :- drainsAt(X, Y), Salty(Y).     matches, with a named head: Estuary(X) :- t(X), Tidal(X).
//! ```
//!
//! It stands for the saturation of REQUIEM (Pérez-Urbina, Motik and Horrocks), as Mora and Corcho use it in *Efficient
//! Query Rewriting for RDB2RDF Systems based on mapping coverage*. That resolves clauses with function terms, and keeps
//! those that have none. Here `n` is the function term, and the clauses that hold it are filed by their generator.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::budget::{Budget, Overrun};
use super::guarded::guard;
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause, Pred};

/// The most atoms in the matches of one step. They are paid for only afterwards, so this bounds that step's memory.
const MOST_ATOMS: usize = 1_000_000;

/// The head of existential rules. Its variables are numbered from 0, and are the arguments of `trigger`.
#[derive(Clone, Debug)]
pub(super) struct Generator {
    /// Holds of the terms for which the head must be made true.
    pub trigger: Atom,
    pub head: Vec<Atom>,
    /// Whether the trigger never holds of a literal.
    pub of_resources: bool,
}

/// An atom with an unnamed individual, which holds wherever its generator's trigger and `condition` do.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Fact {
    args: Vec<Arg>,
    /// Sorted.
    condition: Vec<Atom>,
}

/// The facts of the generators' models.
#[derive(Debug, Default)]
pub(super) struct Models {
    facts: FxHashMap<(Pred, usize), Vec<Fact>>,
    /// The generators that have facts of each predicate.
    holders: FxHashMap<Pred, Vec<usize>>,
}

impl Models {
    /// The predicates that have facts, in order.
    pub(super) fn predicates(&self) -> Vec<Pred> {
        let mut preds: Vec<_> = self.holders.keys().copied().collect();
        preds.sort();
        preds
    }

    fn get(&self, pred: Pred, generator: usize) -> &[Fact] {
        self.facts.get(&(pred, generator)).map_or(&[], Vec::as_slice)
    }
}

pub(super) struct Saturated {
    /// The given rules, and the new ones.
    pub rules: Vec<Clause>,
    pub added: usize,
    pub models: Models,
}

/// Saturates the ontology's rules.
pub(super) fn saturate(
    rules: Vec<Clause>,
    generators: &[Generator],
    vocabulary: &Vocabulary,
) -> Result<Saturated, Overrun> {
    let mut work = Saturation::new(generators, None, rules);
    for (index, generator) in generators.iter().enumerate() {
        generator.head.iter().try_for_each(|atom| work.add_fact(index, atom.clone(), Vec::new()))?;
    }
    work.run(vocabulary)
}

/// Saturates more rules, which define only predicates that the earlier ones do not mention.
pub(super) fn extend(
    rules: Vec<Clause>,
    generators: &[Generator],
    earlier: &Models,
    vocabulary: &Vocabulary,
) -> Result<Saturated, Overrun> {
    let mut work = Saturation::new(generators, Some(earlier), rules);
    work.budget = Budget::third();
    work.new_rules.extend((0..work.rules.len()).map(|rule| (0, rule)));
    work.run(vocabulary)
}

struct Saturation<'a> {
    generators: &'a [Generator],
    earlier: Option<&'a Models>,
    models: Models,
    /// None where a later rule subsumed it.
    rules: Vec<Option<Clause>>,
    given: usize,
    /// By predicate, the rules and the positions in their bodies that a fact can match.
    uses: FxHashMap<Pred, Vec<(usize, usize)>>,
    /// The new rules, by their head's predicate and their generator.
    summaries: FxHashMap<(Pred, usize), Vec<usize>>,
    /// With their lengths: the short ones go first, as they make long ones needless.
    new_rules: BTreeSet<(usize, usize)>,
    /// By the length of their conditions, for the same reason.
    new_facts: Vec<VecDeque<(usize, Pred, Fact)>>,
    budget: Budget,
}

/// What one step has derived, each clause with its generator.
#[derive(Default)]
struct Derivations {
    clauses: Vec<(usize, Clause)>,
    atoms: usize,
}

impl Derivations {
    fn is_full(&self) -> bool {
        self.atoms >= MOST_ATOMS
    }
}

/// A rule's body, partly matched to the facts of one model.
#[derive(Clone)]
struct Match {
    values: Vec<Option<Arg>>,
    done: Vec<bool>,
    condition: Vec<Atom>,
}

impl<'a> Saturation<'a> {
    fn new(generators: &'a [Generator], earlier: Option<&'a Models>, rules: Vec<Clause>) -> Self {
        let mut work = Self {
            generators,
            earlier,
            models: Models::default(),
            rules: Vec::new(),
            given: rules.len(),
            uses: FxHashMap::default(),
            summaries: FxHashMap::default(),
            new_rules: BTreeSet::new(),
            new_facts: Vec::new(),
            budget: Budget::default(),
        };
        rules.into_iter().for_each(|rule| work.index(rule));
        work
    }

    fn index(&mut self, rule: Clause) {
        for (position, atom) in rule.atoms().enumerate() {
            self.uses.entry(atom.pred).or_default().push((self.rules.len(), position));
        }
        self.rules.push(Some(rule));
    }

    fn facts(&self, pred: Pred, generator: usize) -> &[Fact] {
        let earlier = self.earlier.map(|models| models.get(pred, generator)).filter(|facts| !facts.is_empty());
        earlier.unwrap_or_else(|| self.models.get(pred, generator))
    }

    fn run(mut self, vocabulary: &Vocabulary) -> Result<Saturated, Overrun> {
        loop {
            let mut results = Derivations::default();
            if let Some((generator, pred, fact)) = self.new_facts.iter_mut().find_map(VecDeque::pop_front) {
                if self.models.get(pred, generator).contains(&fact) {
                    for &(rule, position) in self.uses.get(&pred).into_iter().flatten() {
                        self.start(rule, position, generator, &fact, &mut results);
                    }
                }
            } else if let Some((_, rule)) = self.new_rules.pop_first() {
                self.apply_everywhere(rule, &mut results);
            } else {
                let added = self.rules[self.given..].iter().flatten().count();
                return Ok(Saturated { rules: self.rules.into_iter().flatten().collect(), added, models: self.models });
            }
            if let Some((generator, _)) = results.clauses.last().filter(|_| results.is_full()) {
                return Err(Overrun(self.generators[*generator].head[0].pred));
            }
            for (generator, clause) in results.clauses {
                let Some(Clause { head, body }) = vocabulary.compare_values(clause) else { continue };
                if head.args.iter().any(|arg| arg.is_null()) {
                    self.add_fact(generator, head, body)?;
                } else {
                    self.add_rule(generator, head, body)?;
                }
            }
        }
    }

    fn apply_everywhere(&self, index: usize, results: &mut Derivations) {
        let Some(rule) = &self.rules[index] else { return };
        // Whatever unnamed individual a guarded rule matches, its guard matches too.
        for position in guard(&rule.body).map_or(0..rule.atoms().count(), |guard| guard..guard + 1) {
            let pred = rule.body[position].pred;
            for &generator in
                self.earlier.into_iter().chain([&self.models]).filter_map(|models| models.holders.get(&pred)).flatten()
            {
                self.facts(pred, generator)
                    .iter()
                    .for_each(|fact| self.start(index, position, generator, fact, results));
            }
        }
    }

    fn start(&self, rule: usize, position: usize, generator: usize, fact: &Fact, results: &mut Derivations) {
        let Some(rule) = &self.rules[rule] else { return };
        // Most attempts end here: an atom over the same terms needs a fact too, and the model has none.
        let atom = &rule.body[position];
        let lacking = |other: &Atom| {
            !other.pred.is_test()
                && other.pred != atom.pred
                && atom.args.iter().zip(&fact.args).any(|(arg, value)| value.is_null() && other.args.contains(arg))
                && self.facts(other.pred, generator).is_empty()
        };
        if rule.body.iter().any(lacking) {
            return;
        }
        let empty = Match {
            values: vec![None; rule.width() as usize],
            done: vec![false; rule.body.len()],
            condition: Vec::new(),
        };
        if let Some(matched) = empty.with(position, atom, fact) {
            self.complete(rule, generator, matched, results);
        }
    }

    /// Matches each further atom that holds an unnamed individual. The rest become conditions.
    fn complete(&self, rule: &Clause, generator: usize, mut matched: Match, results: &mut Derivations) {
        let unnamed = |atom: &Atom| atom.vars().any(|var| matched.values[var as usize].is_some_and(Arg::is_null));
        if let Some(next) = (0..rule.body.len()).find(|&at| !matched.done[at] && unnamed(&rule.body[at])) {
            let atom = &rule.body[next];
            if atom.pred == Pred::NotLiteral {
                matched.done[next] = true;
                return self.complete(rule, generator, matched, results);
            }
            for fact in self.facts(atom.pred, generator) {
                if let Some(further) = matched.clone().with(next, atom, fact).filter(|_| !results.is_full()) {
                    self.complete(rule, generator, further, results);
                }
            }
            return;
        }
        if unnamed(&rule.head) && matched.values.contains(&None) {
            return;
        }
        let Generator { trigger, of_resources, .. } = &self.generators[generator];
        let value = |var: u32| matched.values[var as usize].unwrap_or(Arg::Var(trigger.args.len() as u32 + var));
        let rest = rule.body.iter().zip(&matched.done).filter(|(_, done)| !**done).map(|(atom, _)| atom.map(value));
        let given = |atom: &Atom| {
            atom == trigger || *of_resources && atom.pred == Pred::NotLiteral && trigger.args.contains(&atom.args[0])
        };
        matched.condition.extend(rest.filter(|atom| !given(atom)));
        matched.condition.sort();
        matched.condition.dedup();
        results.atoms += 1 + matched.condition.len();
        results.clauses.push((generator, Clause::new(rule.head.map(value), matched.condition)));
    }

    fn add_fact(&mut self, generator: usize, Atom { pred, args }: Atom, condition: Vec<Atom>) -> Result<(), Overrun> {
        if self.earlier.is_some() && !self.uses.contains_key(&pred) {
            return Ok(());
        }
        let culprit = self.generators[generator].head[0].pred;
        let facts = self.models.facts.entry((pred, generator)).or_insert_with(|| {
            self.models.holders.entry(pred).or_default().push(generator);
            Vec::with_capacity(1)
        });
        self.budget.spend_steps(1 + facts.len() * (1 + condition.len() / 8), culprit)?;
        let within = |part: &[Atom], whole: &[Atom]| {
            let mut whole = whole.iter();
            part.len() <= whole.len() && part.iter().all(|atom| whole.find(|other| *other >= atom) == Some(atom))
        };
        if facts.iter().any(|known| known.args == args && within(&known.condition, &condition)) {
            return Ok(());
        }
        self.budget.spend_steps(4 + 4 * condition.len(), culprit)?;
        facts.retain(|known| known.args != args || !within(&condition, &known.condition));
        let (length, fact) = (condition.len(), Fact { args, condition });
        facts.push(fact.clone());
        self.new_facts.resize_with(self.new_facts.len().max(length + 1), VecDeque::new);
        self.new_facts[length].push_back((generator, pred, fact));
        Ok(())
    }

    fn add_rule(&mut self, generator: usize, head: Atom, mut body: Vec<Atom>) -> Result<(), Overrun> {
        let Generator { trigger, head: made, .. } = &self.generators[generator];
        let rivals = self.summaries.entry((head.pred, generator)).or_default();
        self.budget.spend(body.len(), made[0].pred)?;
        self.budget.require_containment(made[0].pred)?;
        let containment = &mut self.budget.containment;
        body.insert(0, trigger.clone());
        let Some(mut rule) = Clause::new(head, body).normalised().filter(|rule| !rule.body.contains(&rule.head)) else {
            return Ok(());
        };
        if rivals.iter().filter_map(|&rival| self.rules[rival].as_ref()).any(|rival| containment.subsumes(rival, &rule))
        {
            return Ok(());
        }
        containment.condense(&mut rule);
        let Some(rule) = rule.normalised() else { return Ok(()) };
        rivals.retain(|&rival| self.rules[rival].take_if(|rival| containment.subsumes(&rule, rival)).is_none());
        rivals.push(self.rules.len());
        self.new_rules.insert((rule.body.len(), self.rules.len()));
        self.index(rule);
        Ok(())
    }
}

impl Match {
    /// Matches the body's atom at `position` to a fact. Named terms that must agree for that become a condition.
    fn with(mut self, position: usize, atom: &Atom, fact: &Fact) -> Option<Self> {
        for (&arg, &found) in atom.args.iter().zip(&fact.args) {
            let wanted = arg.var().map_or(arg, |var| *self.values[var as usize].get_or_insert(found));
            match (wanted.min(found), wanted.max(found)) {
                _ if wanted == found => {}
                (var @ Arg::Var(_), other) if !other.is_null() => {
                    self.condition.push(Atom::new(Pred::Equal, [var, other]))
                }
                _ => return None,
            }
        }
        self.done[position] = true;
        self.condition.extend_from_slice(&fact.condition);
        Some(self)
    }
}
