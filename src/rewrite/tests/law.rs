//! On random worlds, the rewritten program gives the answers of an independent chase.
//!
//! The integration tests ask the same of PostgreSQL. Here no database is needed, so far more worlds are tried.

use std::collections::HashSet;

use super::chase::{Answers, Oracle, completed};
use super::evaluate::evaluate;
use super::seeds::seeds;
use super::world::{Kind, Query, World, atoms};
use crate::input::Text;
use crate::logic::datalog::{Arg, Atom, Rule, Stored, Var};
use crate::ontology::Knowledge;
use crate::rewrite::options::Thresholds;
use crate::rewrite::{Coverage, Entailment, Pruning, Reasoning, Rewriter};

fn rewriter(world: &World, pruning: Pruning) -> Rewriter {
    let mut knowledge = Knowledge::default();
    knowledge.add_ontology(&Text::new("o.ttl", world.ontology()), None).unwrap();
    knowledge.add_rules(&Text::new("r.dlgp", world.rules()), None).unwrap();
    let files = Coverage::of(&[], &knowledge, None);
    // In some worlds, no class has a stated member: a rule with a variable class gives them all.
    let (typed, data): (Vec<_>, Vec<_>) = world.data.iter().partition(|fact| fact.1.len() == 1 && world.seed % 7 == 3);
    let kinds = typed.iter().map(|(class, member)| format!(":kind({}, :{class}, :{class}).", member[0].text()));
    let typing = kinds.map(|kind| kind + "rdf:type(X, C) :- :kind(X, C, C).");
    let facts: String = typing.chain(data.iter().map(|&fact| atoms([fact]) + ".")).collect();
    let (triples, tuples): (Vec<_>, Vec<_>) = data.into_iter().partition(|fact| fact.1.len() < 3);
    knowledge.add_rules(&Text::new("d.dlgp", facts), None).unwrap();
    let mut reasoning = Reasoning::new(Entailment::Owl, pruning);
    let Some(size) = world.thresholds() else {
        return Rewriter::with(&knowledge, Coverage::of(&[], &knowledge, None).with([], []), reasoning).unwrap();
    };
    reasoning.thresholds = Thresholds::shrunk(size);
    // The data's classes and properties are covered as those of a store are.
    let names = |arity| triples.iter().filter(move |fact| fact.1.len() == arity).map(|fact| super::name(fact.0));
    let mut coverage = files.with(names(1), names(2));
    coverage.relations.known.extend(tuples.iter().map(|fact| fact.0).chain(["kind"]).map(super::name));
    Rewriter::with(&knowledge, coverage, reasoning).unwrap()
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

/// The closure that is listed is the plain reading of RDFS's rules, and a test beside this one holds it to them.
#[test]
fn the_derived_schema_is_the_listed_one() {
    for seed in seeds(60) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut ontology = super::PREFIXES.to_owned();
        for _ in 0..random.usize(1..10) {
            let (property, [from, to]) =
                [("subClassOf", "CC"), ("subPropertyOf", "pp"), ("domain", "pC"), ("range", "pC")]
                    .map(|(property, ends)| (property, [&ends[..1], &ends[1..]]))[random.usize(..6) % 4];
            ontology += &format!(":{from}{} rdfs:{property} :{to}{} .\n", random.u8(..4), random.u8(..4));
        }
        ontology +=
            ["", "rdfs:subClassOf rdfs:subPropertyOf :p0 .", ":p1 rdfs:subPropertyOf rdfs:subClassOf . :a :p1 :C0 ."]
                [random.usize(..3)];
        let mut knowledge = Knowledge::default();
        knowledge.add_ontology(&Text::new("o.ttl", &*ontology), None).unwrap();
        let usual = Reasoning::new(Entailment::Rdfs, Pruning::Global);
        let [listed, derived] = [usual, Reasoning { thresholds: Thresholds::shrunk(0), ..usual }].map(|reasoning| {
            Rewriter::with(&knowledge, Coverage::of(&[], &knowledge, None).with([], []), reasoning).unwrap()
        });
        assert!(
            derived.derives_closed_schema() && derived.closed_schema().is_empty() && !listed.derives_closed_schema()
        );
        let run = |rewriter: &Rewriter, atom: &Atom| {
            let query = Rule { head: atom.args().to_vec(), atoms: vec![atom.clone()], tests: Vec::new() };
            evaluate(&rewriter.rewrite(&query).unwrap().program, &[rewriter.facts(), rewriter.closed_schema()].concat())
        };
        let [x, y, z] = [0, 1, 2].map(|var| Arg::Var(Var(var)));
        let ends = |var: &Arg| [var.clone(), Arg::Const(super::name("C0")), Arg::Const(super::name("p0"))];
        let properties = crate::rewrite::schema::PROPERTIES.map(|property| Arg::Const(property.into()));
        for property in properties.into_iter().chain([z]) {
            for (from, to) in ends(&x).into_iter().flat_map(|from| ends(&y).map(|to| (from.clone(), to))) {
                let atom = Atom::Stored(Stored::Triple, vec![from, property.clone(), to]);
                assert_eq!(run(&derived, &atom), run(&listed, &atom), "{atom:?} of {ontology}");
            }
        }
        let subclass = oxrdf::vocab::rdfs::SUB_CLASS_OF.into();
        let [paths, wanted] = [&derived, &listed].map(|rewriter| {
            let steps = run(rewriter, &rewriter.path_step(&subclass, x.clone(), y.clone()));
            let mut pairs: HashSet<_> = steps.iter().map(|row| (row[0].clone(), row[row.len() - 1].clone())).collect();
            for _ in 0..4 {
                let longer =
                    pairs.iter().flat_map(|a| pairs.iter().filter(|b| a.1 == b.0).map(|b| (a.0.clone(), b.1.clone())));
                pairs.extend(longer.collect::<Vec<_>>());
            }
            pairs
        });
        assert_eq!(paths, wanted, "{ontology}");
    }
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
