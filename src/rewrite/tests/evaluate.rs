//! Runs a program in memory, in the plainest way, so that rewriting can be tested without a database.

use std::collections::{HashMap, HashSet};

use oxrdf::Term;

use crate::logic::datalog::{Arg, Atom, Fact, Program, Rule, Test, Var};
use crate::logic::value::Value;

type Rows = HashSet<Vec<Term>>;
type Binding = HashMap<Var, Term>;

pub(super) fn evaluate(program: &Program, facts: &[Fact]) -> Rows {
    let mut derived = vec![Rows::new(); program.definitions.len()];
    loop {
        let before: usize = derived.iter().map(Rows::len).sum();
        for (index, definition) in program.definitions.iter().enumerate().rev() {
            for rule in &definition.rules {
                assert_eq!(rule.head.len(), definition.arity);
                let rows = fire(rule, facts, &derived);
                derived[index].extend(rows);
            }
        }
        if derived.iter().map(Rows::len).sum::<usize>() == before {
            return derived.swap_remove(program.goal.0);
        }
    }
}

fn fire(rule: &Rule, facts: &[Fact], derived: &[Rows]) -> Vec<Vec<Term>> {
    let mut bindings = vec![Binding::new()];
    for atom in &rule.atoms {
        let rows: Vec<&Vec<Term>> = match atom {
            Atom::Stored(stored, _) => facts.iter().filter(|it| it.predicate == *stored).map(|it| &it.terms).collect(),
            Atom::Derived(index, _) => derived[index.0].iter().collect(),
        };
        let rows: Vec<_> = rows.into_iter().filter(|row| extend(&Binding::new(), atom.args(), row).is_some()).collect();
        bindings = bindings
            .iter()
            .flat_map(|binding| rows.iter().filter_map(|row| extend(binding, atom.args(), row)))
            .collect();
    }
    let value = |binding: &Binding, arg: &Arg| match arg {
        Arg::Var(var) => binding[var].clone(),
        Arg::Const(term) => term.clone(),
    };
    let passes = |binding: &&Binding| {
        rule.tests.iter().all(|test| match test {
            Test::Different(a, b) => value(binding, a) != value(binding, b),
            Test::SameValue(a, b) => Value::of(&value(binding, a)) == Value::of(&value(binding, b)),
            Test::DifferentValue(a, b) => Value::of(&value(binding, a)) != Value::of(&value(binding, b)),
            Test::NotLiteral(a) => !value(binding, a).is_literal(),
        })
    };
    bindings.iter().filter(passes).map(|binding| rule.head.iter().map(|arg| value(binding, arg)).collect()).collect()
}

fn extend(binding: &Binding, args: &[Arg], row: &[Term]) -> Option<Binding> {
    assert_eq!(args.len(), row.len());
    let known = |(arg, term): (&Arg, &Term)| match arg {
        Arg::Const(constant) => constant == term,
        Arg::Var(var) => binding.get(var).is_none_or(|bound| bound == term),
    };
    let mut binding = args.iter().zip(row).all(known).then(|| binding.clone())?;
    let mut variables = args.iter().zip(row).filter_map(|(arg, term)| Some((arg.var()?, term)));
    variables.all(|(var, term)| binding.entry(var).or_insert_with(|| term.clone()) == term).then_some(binding)
}
