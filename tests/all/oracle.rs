//! Random schemas, data, mappings and queries, whose answers must be spareval's, with the optimiser on and off.
//!
//! Each query is also asked with the optimiser's thresholds shrunk, so that these few rows set off the rules for large
//! tables, and once more with one rule left out. Every fourth world is asked of the store instead.
//!
//! `ONTOFOLD_SEEDS=A..B` tries other worlds.

mod expression;
mod judge;
mod query;
mod world;

use std::collections::BTreeSet;

use fastrand::Rng;
use ontofold::{Options, Rule};

use self::query::Question;
use self::world::World;
use crate::harness::Scratch;
use crate::library::{self, Mapped, optimised, seeds};

const WORLDS: u64 = 24;
const QUERIES_IN_A_WORLD: u64 = 20;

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
        let mut mapped = Mapped::new(&scratch, &world.mappings);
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
        if seed % 4 == 3 {
            mapped = Mapped::stored(&scratch);
        }
        for number in 0..QUERIES_IN_A_WORLD {
            let serial = seed * QUERIES_IN_A_WORLD + number;
            let question = Question::new(serial, &world);
            if let Err(fault) = ask(&mapped, &question, serial as usize, &mut tally) {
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
        // These worlds have no ontology. The law of contexts tests disjointness.
        let idle: Vec<_> = Rule::ALL.iter().filter(|rule| !rules.contains(&rule.to_string())).collect();
        assert_eq!(idle, [&Rule::Disjointness], "these rules never fired");
    }
}

/// The ways in which the query with this number is asked.
fn ways(serial: usize) -> [Options; 4] {
    let [mut shrunk, mut without] = [optimised(true), optimised(true)];
    shrunk.thresholds = Some(serial % 3);
    without.thresholds = Some(serial % 7).filter(|size| *size < 3);
    without.without = Some(vec![Rule::ALL[(serial + serial / Rule::ALL.len()) % Rule::ALL.len()]]);
    [optimised(true), optimised(false), shrunk, without]
}

fn ask(mapped: &Mapped, question: &Question, serial: usize, tally: &mut Tally) -> Result<(), String> {
    let Some(expected) = judge::expected(question) else { return Ok(()) };
    tally.asked += 1;
    tally.answered += usize::from(!expected.is_empty());
    let mut statements = Vec::new();
    for mut options in ways(serial) {
        options.union_default_graph = Some(question.union_default_graph);
        let Options { optimise, without, thresholds, union_default_graph, .. } = options.clone();
        let blame = |fault: String| {
            format!(
                "optimise {optimise:?}, without {without:?}, thresholds {thresholds:?}, union {union_default_graph:?}: {fault}"
            )
        };
        let prepared = mapped.prepare(&question.text, options).map_err(|error| blame(error.to_string()))?;
        if statements.contains(&prepared.sql().to_owned()) {
            continue;
        }
        statements.push(prepared.sql().to_owned());
        let rows = library::rows(&prepared).map_err(|error| blame(error.to_string()))?;
        judge::check(question, &rows, &expected).map_err(blame)?;
        if tally.rules.len() + 1 < Rule::ALL.len() {
            tally.rules.extend(library::rules(&prepared));
        }
    }
    Ok(())
}
