//! On random worlds, the rewritten program gives the answers of an independent chase.
//!
//! The integration tests ask the same of PostgreSQL. Here no database is needed, so far more worlds are tried.

use super::chase::{Answers, Oracle, completed};
use super::evaluate::evaluate;
use super::seeds::seeds;
use super::world::{Kind, Query, World, atoms};
use crate::input::Text;
use crate::logic::datalog::{Arg, Atom, Rule, Stored, Var};
use crate::ontology::Knowledge;
use crate::rewrite::{Coverage, Entailment, Pruning, Rewriter};

fn rewriter(world: &World, pruning: Pruning) -> Rewriter {
    let mut knowledge = Knowledge::default();
    knowledge.add_ontology(&Text::new("o.ttl", world.ontology()), None).unwrap();
    knowledge.add_rules(&Text::new("r.dlgp", format!("{}{}.", world.rules(), atoms(&world.data))), None).unwrap();
    let coverage = Coverage::of(&[], &knowledge, None).with([], []);
    Rewriter::new(&knowledge, coverage, Entailment::Owl, pruning).unwrap()
}

/// Counts rows as the planner does: the matches on named terms, and then one for each answer that has none.
fn answers(rewriter: &Rewriter, query: &Query, story: &str) -> Answers {
    let variables = query.variables();
    let arg = |term: &String| match variables.iter().position(|variable| variable == term) {
        Some(number) => Arg::Var(Var(number as u32)),
        None => Arg::Const(term.parse().unwrap()),
    };
    let atoms: Vec<_> =
        query.patterns.iter().map(|it| Atom::Stored(Stored::Triple, it.iter().map(arg).collect())).collect();
    let run = |head: Vec<&String>| {
        let rule = Rule { head: head.into_iter().map(arg).collect(), atoms: atoms.clone(), tests: Vec::new() };
        let rewriting = rewriter.rewrite(&rule).expect(story);
        let rows = evaluate(&rewriting.program, rewriter.facts()).into_iter();
        let visible = |row: Vec<oxrdf::Term>| row[..query.visible.len()].iter().map(ToString::to_string).collect();
        (rows.map(visible).collect::<Vec<Vec<_>>>(), rewriting.unnamed)
    };
    let mut answers = Answers::new();
    run(query.visible.iter().chain(&variables).collect())
        .0
        .into_iter()
        .for_each(|row| *answers.entry(row).or_default() += 1);
    let (set, unnamed) = run(query.visible.iter().collect());
    assert!(answers.keys().all(|row| set.contains(row)), "a named match is lost: {story}");
    assert!(unnamed || set.len() == answers.len(), "an unnamed match is denied: {story}");
    set.into_iter().for_each(|row| _ = answers.entry(row).or_insert(1));
    answers
}

#[test]
fn answers_are_those_of_the_chase() {
    let mut through_unnamed = 0;
    for seed in seeds(200) {
        let world = World::new(seed);
        let rewriters = [Pruning::None, Pruning::Global, Pruning::First].map(|pruning| rewriter(&world, pruning));
        let mut oracle = Oracle::new(&world);
        for query in oracle.queries() {
            let found = rewriters.each_ref().map(|rewriter| answers(rewriter, &query, &world.story(&query)));
            through_unnamed += usize::from(oracle.judge(&query, found));
        }
    }
    assert!(through_unnamed > 100, "only {through_unnamed} queries needed an unnamed individual");
}

#[test]
fn first_loses_nothing_of_complete_mappings() {
    for seed in seeds(200).filter(|&seed| World::new(seed).kind == Kind::Datalog) {
        let world = completed(World::new(seed));
        let (first, mut oracle) = (rewriter(&world, Pruning::First), Oracle::new(&world));
        for query in oracle.queries() {
            let story = world.story(&query);
            assert_eq!(answers(&first, &query, &story), oracle.named(&query), "{story}");
        }
    }
}
