//! From the program that gives all of Sat, the programs that give only what a change touches.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term};

use crate::logic::datalog::{Arg, Atom, Definition, Derived, Program, Rule, Stored, Var};
use crate::term::stored::Entry;

/// A temporary table of quads, and what is known of its rows.
pub(super) struct Touched {
    pub table: &'static str,
    /// The id of each predicate, with that of the class where it is `rdf:type`, and else 0.
    pub kinds: BTreeSet<(i64, i64)>,
}

impl Touched {
    /// The relation that stands for it in programs. No file can spell the name, which is no IRI.
    pub(super) fn relation(&self) -> NamedNode {
        NamedNode::new_unchecked(format!("the table {}", self.table))
    }

    /// The atom for its rows that match a subject, a predicate and an object, unless none can.
    fn atom(&self, args: &[Arg]) -> Option<Atom> {
        let id = |term: &Term| Entry::of(term.as_ref()).id();
        let may_match = match args {
            [_, Arg::Const(property), Arg::Const(class)] if property.as_ref() == rdf::TYPE.into() => {
                self.kinds.contains(&(id(property), id(class)))
            }
            [_, Arg::Const(property), _] => {
                self.kinds.range((id(property), i64::MIN)..=(id(property), i64::MAX)).next().is_some()
            }
            _ => !self.kinds.is_empty(),
        };
        may_match.then(|| Atom::Stored(Stored::Relation(self.relation()), args.to_vec()))
    }
}

/// `?s ?p ?o`.
pub(super) fn any_triple() -> Rule {
    let args: Vec<Arg> = (0..3).map(|var| Arg::Var(Var(var))).collect();
    Rule { head: args.clone(), atoms: vec![Atom::Stored(Stored::Triple, args)], tests: Vec::new() }
}

/// The program for named graphs, in which a rule that reads only constants holds only while its graph has a triple.
pub(super) fn in_named_graphs(mut program: Program) -> Program {
    let tables: Vec<bool> = (0..program.definitions.len()).map(|index| is_table(&program, Derived(index))).collect();
    let others = program.definitions.iter_mut().zip(&tables).filter(|(_, is_table)| !**is_table);
    for rule in others.flat_map(|(definition, _)| &mut definition.rules) {
        if rule.atoms.iter().all(|atom| matches!(atom, Atom::Derived(read, _) if tables[read.0])) {
            let unused = rule.atoms.iter().flat_map(Atom::vars).map(|var| var.0 + 1).max().unwrap_or(0);
            rule.atoms.push(Atom::Stored(Stored::Triple, (unused..unused + 3).map(Var).map(Arg::Var).collect()));
        }
    }
    program
}

fn is_table(program: &Program, predicate: Derived) -> bool {
    predicate != program.goal && rules_of(program, predicate).iter().all(|rule| rule.atoms.is_empty())
}

/// For a rule that joins stored atoms with one table: the rule with `Derived(0)` in the table's place, and the table.
fn with_table<'a>(program: &'a Program, rule: &Rule) -> Option<(Rule, &'a Definition)> {
    let mut read = Vec::new();
    let shape = renumbered(rule, &mut |predicate| {
        read.push(predicate);
        0
    });
    let [table] = read[..] else { return None };
    is_table(program, table).then(|| (shape, &program.definitions[table.0]))
}

/// What `program` derives with the help of some row of `touched`, and all that it derives by rules that `other` lacks.
pub(super) fn affected(program: &Program, touched: &Touched, other: &Program) -> Program {
    // Each definition gets a twin, for its facts that need a row of `touched`.
    let twin = |predicate: Derived| Derived(predicate.0 + program.definitions.len());
    let through = |rule: &Rule, at: usize| {
        let atom = match &rule.atoms[at] {
            Atom::Stored(Stored::Triple, args) => touched.atom(args)?,
            Atom::Stored(Stored::Relation(_), _) => return None,
            Atom::Derived(read, args) => Atom::Derived(twin(*read), args.clone()),
        };
        let mut rule = rule.clone();
        rule.atoms.remove(at);
        rule.atoms.insert(0, atom);
        Some(rule)
    };
    let twins = program.definitions.iter().map(|Definition { name, arity, rules }| {
        let rules = rules.iter().flat_map(|rule| (0..rule.atoms.len()).filter_map(|at| through(rule, at)));
        Definition { name: name.clone(), arity: *arity, rules: rules.collect() }
    });
    let mut definitions: Vec<Definition> = program.definitions.iter().cloned().chain(twins).collect();

    let mut meanings = IndexSet::new();
    let shared: IndexSet<Rule> = goal_rules_by_meaning(other, &mut meanings).into_iter().collect();
    let other_tables: IndexMap<Rule, &Definition> =
        rules_of(other, other.goal).iter().filter_map(|rule| with_table(other, rule)).collect();
    let mut rules = definitions[twin(program.goal).0].rules.clone();
    for (meaning, rule) in goal_rules_by_meaning(program, &mut meanings).iter().zip(rules_of(program, program.goal)) {
        if shared.contains(meaning) {
            continue;
        }
        // Each row of a table stands for a rule, so only the rows that the other table lacks count.
        if let Some((shape, table)) = with_table(program, rule)
            && let Some(other_table) = other_tables.get(&shape)
        {
            let (known, mut table): (IndexSet<&Rule>, _) = (other_table.rules.iter().collect(), table.clone());
            table.rules.retain(|row| !known.contains(row));
            rules.push(renumbered(&shape, &mut |_| definitions.len()));
            definitions.push(table);
        } else {
            rules.push(rule.clone());
        }
    }
    with_goal(definitions, rules)
}

/// The rows of `touched` that `program` derives.
pub(super) fn confirmed(program: &Program, touched: &Touched) -> Program {
    let rules = rules_of(program, program.goal).iter().filter_map(|rule| {
        let atoms = [touched.atom(&rule.head)?].into_iter().chain(rule.atoms.iter().cloned()).collect();
        Some(Rule { atoms, ..rule.clone() })
    });
    with_goal(program.definitions.clone(), rules.collect())
}

/// The constants that the program can put into a triple.
pub(super) fn constants(program: &Program) -> impl Iterator<Item = &Term> {
    let heads = program.definitions.iter().flat_map(|definition| &definition.rules).flat_map(|rule| &rule.head);
    heads.filter_map(|arg| if let Arg::Const(term) = arg { Some(term) } else { None })
}

fn rules_of(program: &Program, predicate: Derived) -> &[Rule] {
    &program.definitions[predicate.0].rules
}

fn renumbered(rule: &Rule, number: &mut impl FnMut(Derived) -> usize) -> Rule {
    let mut rule = rule.clone();
    for atom in &mut rule.atoms {
        if let Atom::Derived(predicate, _) = atom {
            *predicate = Derived(number(*predicate));
        }
    }
    rule
}

/// The definitions that `root` needs, numbered in the order in which it comes to them.
fn reached(definitions: &[Definition], root: Derived) -> Vec<Definition> {
    let (mut order, mut found) = (IndexSet::from([root]), Vec::new());
    while let Some(next) = order.get_index(found.len()).copied() {
        let Definition { name, arity, rules } = &definitions[next.0];
        let rules = rules.iter().map(|rule| renumbered(rule, &mut |read| order.insert_full(read).0));
        found.push(Definition { name: name.clone(), arity: *arity, rules: rules.collect() });
    }
    found
}

/// The goal's rules, in which two derived predicates have one number only if they are defined alike all the way down.
fn goal_rules_by_meaning(program: &Program, meanings: &mut IndexSet<Vec<Vec<Rule>>>) -> Vec<Rule> {
    let mut numbers = vec![None; program.definitions.len()];
    let mut number = |predicate: Derived| {
        *numbers[predicate.0].get_or_insert_with(|| {
            meanings
                .insert_full(
                    reached(&program.definitions, predicate).into_iter().map(|definition| definition.rules).collect(),
                )
                .0
        })
    };
    rules_of(program, program.goal).iter().map(|rule| renumbered(rule, &mut number)).collect()
}

/// A program whose goal has `rules`, without what can derive nothing, and what the goal does not need.
fn with_goal(mut definitions: Vec<Definition>, rules: Vec<Rule>) -> Program {
    definitions.push(Definition { name: "the change".to_owned(), arity: 3, rules });
    let mut is_filled = vec![false; definitions.len()];
    let can_fire = |rule: &Rule, is_filled: &[bool]| {
        rule.atoms.iter().all(|atom| !matches!(atom, Atom::Derived(read, _) if !is_filled[read.0]))
    };
    loop {
        let next: Vec<bool> = definitions
            .iter()
            .map(|definition| definition.rules.iter().any(|rule| can_fire(rule, &is_filled)))
            .collect();
        if std::mem::replace(&mut is_filled, next) == is_filled {
            break;
        }
    }
    definitions.iter_mut().for_each(|definition| definition.rules.retain(|rule| can_fire(rule, &is_filled)));
    Program { definitions: reached(&definitions, Derived(definitions.len() - 1)), goal: Derived(0) }
}
