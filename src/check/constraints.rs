//! Looks for the matches of negative constraints and keys, and for the stated facts behind them.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::hash::BuildHasher;

use indexmap::IndexSet;
use oxrdf::Term;
use oxsdatatypes::Decimal;

use super::report::{Example, Violation};
use super::{Evaluator, Scope};
use crate::input::Result;
use crate::logic::datalog::{Arg, Atom, Rule, Stored, Test, Var};
use crate::ontology::{Head, Printer, Statement};
use crate::rewrite::{Entailment, Rewriting};

/// Matches that are shown for one constraint, and stated facts that are shown for one match.
const MOST_EXAMPLES: usize = 10;
const MOST_FACTS: usize = 12;

/// The number of constraints, and those that are violated.
pub(super) async fn check(
    exact: &Evaluator,
    stated: &Evaluator,
    entailment: Entailment,
) -> Result<(usize, Vec<Violation>)> {
    let (mut count, mut violations) = (0, Vec::new());
    for statement in &exact.engine.project().knowledge.statements {
        let mut query = Rule { head: Vec::new(), atoms: statement.body.clone(), tests: statement.tests.clone() };
        match &statement.head {
            Head::False if entailment.uses(statement.origin.language) => {}
            Head::Equal(left, right) if entailment.uses(statement.origin.language) => {
                query.tests.push(Test::Different(left.clone(), right.clone()));
            }
            _ => continue,
        }
        count += 1;
        let rewriting = exact.rewrite(query.clone()).await?;
        if !rewriting.program.definitions[rewriting.program.goal.0].rules.is_empty() {
            violations.extend(Search { exact, stated, statement, query, rewriting }.run().await?);
        }
    }
    Ok((count, violations))
}

struct Search<'a> {
    exact: &'a Evaluator,
    stated: &'a Evaluator,
    statement: &'a Statement,
    /// Whether the constraint is violated.
    query: Rule,
    rewriting: Rewriting,
}

/// One way in which a constraint is violated.
struct Match {
    graph: Option<Term>,
    terms: Vec<Term>,
    /// The constraint's atoms over those terms, or nothing if the match needs unnamed individuals.
    atoms: Option<Vec<Atom>>,
}

/// Counts matches, and keeps the first few in the order of their text, so that every run shows the same.
#[derive(Default)]
struct Matches {
    seen: HashSet<u64>,
    first: BTreeMap<(bool, Vec<String>), Match>,
}

impl Matches {
    /// Matches of the same terms in another order count as one.
    fn add(&mut self, found: Match) {
        let mut key: Vec<_> = found.terms.iter().map(Term::to_string).collect();
        let is_sorted = key.is_sorted();
        key.sort();
        key.extend(found.graph.iter().map(Term::to_string));
        let key = (found.atoms.is_none(), key);
        if self.seen.insert(self.seen.hasher().hash_one(&key)) || is_sorted && self.first.contains_key(&key) {
            self.first.insert(key, found);
        }
        if self.first.len() > MOST_EXAMPLES {
            self.first.pop_last();
        }
    }
}

impl Search<'_> {
    async fn run(self) -> Result<Option<Violation>> {
        let mut matches = Matches::default();
        for scope in self.exact.scopes() {
            self.find(scope, &mut matches).await?;
        }
        let mut examples = Vec::new();
        for found in matches.first.into_values() {
            examples.push(self.explain(found).await?);
        }
        let origin = &self.statement.origin;
        Ok((!examples.is_empty()).then(|| Violation {
            label: origin.label.clone(),
            place: origin.place.as_ref().map(ToString::to_string),
            constraint: self.printer().statement(self.statement),
            count: matches.seen.len(),
            examples,
        }))
    }

    fn printer(&self) -> Printer {
        Printer::new(&self.exact.engine.project().prefixes)
    }

    async fn find(&self, scope: Scope, matches: &mut Matches) -> Result<()> {
        let graph_of = |row: &mut Vec<Term>| if scope == Scope::Named { row.pop() } else { None };
        let mut violated = Vec::new();
        if self.rewriting.unnamed {
            self.exact.each(&self.query, scope, |mut row| violated.push(graph_of(&mut row))).await?;
            if violated.is_empty() {
                return Ok(());
            }
        }
        let variables: IndexSet<Var> = self.query.atoms.iter().flat_map(Atom::vars).collect();
        let named = Rule { head: variables.iter().copied().map(Arg::Var).collect(), ..self.query.clone() };
        let mut involved = HashSet::new();
        let take = |mut terms: Vec<Term>| {
            let graph = graph_of(&mut terms);
            violated.retain(|other| *other != graph);
            let value = |arg: &Arg| {
                arg.var()
                    .and_then(|var| terms.get(variables.get_index_of(&var)?))
                    .cloned()
                    .map_or(arg.clone(), Arg::Const)
            };
            let atoms = self.query.atoms.iter().map(|atom| atom.map(value)).collect();
            involved.extend(terms.iter().filter(|_| self.rewriting.unnamed).cloned());
            if !matches!(&self.statement.head, Head::Equal(left, right) if is_same_number(&value(left), &value(right)))
            {
                matches.add(Match { graph, terms, atoms: Some(atoms) });
            }
        };
        self.exact.each(&named, scope, take).await?;
        if self.rewriting.unnamed {
            let unused = variables.iter().map(|var| var.0 + 1).max().unwrap_or(0);
            let witnesses = Rule { head: vec![Arg::Var(Var(unused))], ..self.query.clone() };
            let take = |mut terms: Vec<Term>| {
                let graph = graph_of(&mut terms);
                violated.retain(|other| *other != graph);
                if !terms.iter().all(|term| involved.contains(term)) {
                    matches.add(Match { graph, terms, atoms: None });
                }
            };
            self.exact.each(&witnesses, scope, take).await?;
        }
        violated.into_iter().for_each(|graph| matches.add(Match { graph, terms: Vec::new(), atoms: None }));
        Ok(())
    }

    /// Finds the stated facts about a match's terms that its rewriting reads.
    async fn explain(&self, Match { graph, terms, atoms }: Match) -> Result<Example> {
        let rewriting = match &atoms {
            Some(atoms) => self.exact.rewrite(Rule { atoms: atoms.clone(), ..Rule::default() }).await?,
            None => self.rewriting.clone(),
        };
        let read: IndexSet<Atom> = rewriting.stored_atoms().into_iter().collect();
        let mut shapes = IndexSet::from([(Stored::Triple, 3, 0), (Stored::Triple, 3, 2)]);
        for atom in &read {
            if let Atom::Stored(relation @ Stored::Relation(_), args) = atom {
                shapes.extend((0..args.len()).map(|position| (relation.clone(), args.len(), position)));
            }
        }
        let mut about: IndexSet<Term> = terms.iter().cloned().collect();
        about.extend(atoms.iter().flatten().filter_map(|atom| match atom.args().first() {
            Some(Arg::Const(subject)) => Some(subject.clone()),
            _ => None,
        }));
        let (printer, mut facts) = (self.printer(), BTreeSet::new());
        for (term, (stored, arity, position)) in
            about.iter().flat_map(|term| shapes.iter().map(move |shape| (term, shape)))
        {
            let arg = |at: usize| if at == *position { Arg::Const(term.clone()) } else { Arg::Var(Var(at as u32)) };
            let head: Vec<_> = (0..*arity).map(arg).collect();
            let query = Rule { atoms: vec![Atom::Stored(stored.clone(), head.clone())], head, tests: Vec::new() };
            let take = |mut row: Vec<Term>| {
                let in_graph = graph.is_none() || row.pop() == graph;
                let fact = Atom::Stored(stored.clone(), row.into_iter().map(Arg::Const).collect());
                if in_graph && read.iter().any(|pattern| is_instance(&fact, pattern)) {
                    facts.insert(printer.atom(&fact));
                }
                if facts.len() > MOST_FACTS {
                    facts.pop_last();
                }
            };
            self.stated.each(&query, if graph.is_some() { Scope::Named } else { Scope::Default }, take).await?;
        }
        Ok(Example {
            graph: graph.map(|graph| printer.term(&graph)),
            individuals: about.iter().map(|term| printer.term(term)).collect(),
            unnamed: atoms.is_none(),
            entailed: atoms.iter().flatten().map(|atom| printer.atom(atom)).collect(),
            stated: facts.into_iter().collect(),
        })
    }
}

/// `1`, `01` and `1.0` are three terms and one value, so a functional property may have them all.
fn is_same_number(left: &Arg, right: &Arg) -> bool {
    let number = |arg: &Arg| match arg {
        Arg::Const(Term::Literal(it)) if crate::expression::is_exact_number(it.datatype().as_str()) => {
            it.value().parse::<Decimal>().ok()
        }
        _ => None,
    };
    number(left).is_some_and(|value| number(right) == Some(value))
}

fn is_instance(fact: &Atom, pattern: &Atom) -> bool {
    matches!((fact, pattern), (Atom::Stored(ours, _), Atom::Stored(theirs, _)) if ours == theirs)
        && fact.args().iter().zip(pattern.args()).all(|(term, wanted)| wanted.var().is_some() || term == wanted)
}
