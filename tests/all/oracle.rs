//! Random schemas, data, mappings and queries, whose answers must be spareval's, with the optimiser on and off.
//!
//! `ONTOFOLD_SEEDS=A..B` tries other worlds.

mod expression;
mod judge;
mod query;
mod world;

use std::collections::BTreeSet;

use fastrand::Rng;

use self::query::Question;
use self::world::World;
use crate::harness::Scratch;
use crate::library::{self, Mapped, optimised, seeds};

const WORLDS: u64 = 20;
const QUERIES_IN_A_WORLD: u64 = 20;
const RULES: usize = 14;

#[derive(Default)]
struct Tally {
    asked: usize,
    answered: usize,
    rules: BTreeSet<String>,
    /// Each with the length of its query, so that the simplest are shown.
    failures: Vec<(usize, String, String)>,
}

#[test]
fn answers_are_those_of_an_independent_engine() {
    let scratch = Scratch::new("");
    let mut tally = Tally::default();
    for seed in seeds(WORLDS) {
        let world = World::new(&mut Rng::with_seed(seed));
        scratch.sql(&format!("DROP SCHEMA public CASCADE; CREATE SCHEMA public; {}", world.sql));
        let mapped = Mapped::new(&scratch, &world.mappings);
        let fail = |tally: &mut Tally, query: &str, fault| {
            let setting = format!("{}\n{}", world.sql, world.mappings);
            tally.failures.push((
                query.len(),
                format!("ONTOFOLD_SEEDS={seed}..{}: {query}\n{fault}", seed + 1),
                setting,
            ));
        };
        let whole = mapped.whole_graph().map_err(|error| error.to_string());
        let expected: Vec<_> = world.quads.iter().cloned().map(library::quad_row).collect();
        if let Err(fault) = whole.and_then(|rows| judge::same_bag(&rows, &expected)) {
            fail(&mut tally, "materialize", fault);
        }
        for number in 0..QUERIES_IN_A_WORLD {
            let question = Question::new(seed * QUERIES_IN_A_WORLD + number, &world);
            if let Err(fault) = ask(&mapped, &question, &mut tally) {
                fail(&mut tally, &question.text, fault);
            }
        }
    }
    let Tally { asked, answered, rules, mut failures } = tally;
    println!("{asked} queries, {answered} with answers; rules that fired: {rules:?}");
    failures.sort();
    failures.iter().take(30).for_each(|(_, failure, _)| println!("{failure}\n"));
    if let Some((_, failure, setting)) = failures.first() {
        panic!("{} failures, of which the shortest is\n{setting}\n{failure}", failures.len());
    }
    if seeds(WORLDS) == (0..WORLDS) {
        assert!(answered * 2 > asked, "only {answered} of {asked} queries have answers");
        assert_eq!(rules.len(), RULES, "only these rules fired: {rules:?}");
    }
}

fn ask(mapped: &Mapped, question: &Question, tally: &mut Tally) -> Result<(), String> {
    let Some(expected) = judge::expected(question) else { return Ok(()) };
    tally.asked += 1;
    tally.answered += usize::from(!expected.is_empty());
    for optimise in [true, false] {
        let mut options = optimised(optimise);
        options.union_default_graph = Some(question.union_default_graph);
        let blame = |fault: String| format!("optimise: {optimise}, union: {}: {fault}", question.union_default_graph);
        let prepared = mapped.prepare(&question.text, options).map_err(|error| blame(error.to_string()))?;
        let rows = library::rows(&prepared).map_err(|error| blame(error.to_string()))?;
        judge::check(question, &rows, &expected).map_err(blame)?;
        if optimise && tally.rules.len() < RULES {
            tally.rules.extend(library::rules(&prepared));
        }
    }
    Ok(())
}
