//! Reasoning, end to end: on random worlds, PostgreSQL gives the answers of an independent chase.

mod chase;
mod stored;
mod world;

use std::collections::BTreeSet;

use futures_util::TryStreamExt;
use ontofold::{Config, Engine, Options, Pruning};

use self::chase::{Answers, Chase, Oracle};
use self::world::{Kind, Node, Query, World};
use crate::harness::{Scratch, block_on};
use crate::library::seeds;

const TABLE: &str = "CREATE TABLE fact (predicate text NOT NULL, a int NOT NULL, b int, c int, literal text)";

/// Where the mappings take their classes and properties from.
#[derive(Clone, Copy, PartialEq)]
enum Names {
    /// They name just those that the data has.
    Constants,
    Column,
}

impl Names {
    fn of(world: &World) -> Self {
        if world.thresholds().is_some() && !world.seed.is_multiple_of(4) { Self::Column } else { Self::Constants }
    }
}

/// Puts the world's data in the table, and maps it.
fn open(scratch: &Scratch, world: &World, names: Names) -> Engine {
    let (mut rows, mut mappings, mut relations) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
    for (name, terms) in &world.data {
        let mut cells = ["NULL"; 4].map(String::from);
        for (column, term) in terms.iter().enumerate() {
            match term {
                Node::Named(number) => cells[column] = number.to_string(),
                literal => cells[3] = literal.text().replace('"', "'"),
            }
        }
        rows.push(format!("('{name}', {})", cells.join(", ")));
        let source = format!("sources: [{{query: \"SELECT * FROM fact WHERE predicate = '{name}'\"}}]");
        let map = |po: String| format!("  {name}: {{{source}, s: 'e:i$(a)', po: [{po}]}}\n");
        let from_column = |key: &str, filter: &str, po: &str| {
            let source = format!("sources: [{{query: 'SELECT * FROM fact WHERE c IS NULL AND {filter}'}}]");
            format!("  {key}: {{{source}, s: 'e:i$(a)', po: [{po}]}}\n")
        };
        match terms.len() {
            1 if names == Names::Column => {
                mappings.insert(from_column("classes", "b IS NULL AND literal IS NULL", "[a, 'e:$(predicate)']"))
            }
            2 if names == Names::Column => {
                let po = "['e:$(predicate)', 'e:i$(b)~iri'], ['e:$(predicate)', '$(literal)']";
                mappings.insert(from_column("properties", "a >= 0", po))
            }
            1 => mappings.insert(map(format!("[a, 'e:{name}']"))),
            2 => mappings.insert(map(format!("['e:{name}', 'e:i$(b)~iri'], ['e:{name}', '$(literal)']"))),
            _ => relations
                .insert(format!("  'e:{name}': {{{source}, terms: ['e:i$(a)~iri', 'e:i$(b)~iri', 'e:i$(c)~iri']}}\n")),
        };
    }
    scratch.sql(&format!("TRUNCATE fact; INSERT INTO fact VALUES {}; ANALYZE fact", rows.join(", ")));
    let section = |key: &str, lines: BTreeSet<String>| {
        lines.into_iter().reduce(|a, b| a + &b).map(|all| format!("{key}:\n{all}"))
    };
    let sections = [section("mappings", mappings), section("relations", relations)];
    scratch
        .file("m.yml", format!("prefixes: {{e: 'http://e/'}}\n{}", sections.into_iter().flatten().collect::<String>()));
    scratch.file("o.ttl", world.ontology()).file("r.dlgp", world.rules());
    let mut options = Options::default();
    options.thresholds = world.thresholds();
    let config = Config::new().database(&scratch.url).mapping(scratch.path("m.yml")).options(options);
    block_on(Engine::open(config.ontology(scratch.path("o.ttl")).rules(scratch.path("r.dlgp")))).unwrap()
}

fn answers(engine: &Engine, pruning: Pruning, query: &Query, story: &str) -> Answers {
    let mut options = Options::default();
    options.pruning = Some(pruning);
    answers_under(engine, options, query, story)
}

/// The answers, which must be the same where the optimiser takes these few rows for many.
fn answers_under(engine: &Engine, options: Options, query: &Query, story: &str) -> Answers {
    let mut shrunk = options.clone();
    shrunk.thresholds = Some(story.len() % 3);
    let answers = run(engine, options, query, story);
    assert_eq!(run(engine, shrunk, query, story), answers, "with shrunk thresholds\n{story}");
    answers
}

fn run(engine: &Engine, options: Options, query: &Query, story: &str) -> Answers {
    let text = format!("SELECT ?none {} {{ {} }}", query.visible.join(" "), query.body());
    let solutions: ontofold::Result<Vec<_>> = block_on(async {
        match engine.prepare(ontofold::Query::new(&text).options(options)).await?.run().await? {
            ontofold::Answers::Solutions(solutions) => solutions.try_collect().await,
            _ => panic!("no solutions"),
        }
    });
    let mut answers = Answers::new();
    for solution in solutions.unwrap_or_else(|error| panic!("{error}\n{story}")) {
        *answers.entry(solution.terms().iter().flatten().map(ToString::to_string).collect()).or_default() += 1;
    }
    answers
}

#[test]
fn answers_are_those_of_the_chase() {
    let (scratch, mut through_unnamed) = (Scratch::new(TABLE), 0);
    for seed in seeds(50) {
        let world = World::new(seed);
        let (engine, mut oracle) = (open(&scratch, &world, Names::of(&world)), Oracle::new(&world));
        for query in oracle.queries() {
            let story = world.story(&query);
            let found = [Pruning::None, Pruning::Global, Pruning::First].map(|it| answers(&engine, it, &query, &story));
            through_unnamed += usize::from(oracle.judge(&query, found));
        }
    }
    assert!(through_unnamed > 10, "only {through_unnamed} queries needed an unnamed individual");
}

#[test]
fn first_loses_nothing_of_complete_mappings() {
    let scratch = Scratch::new(TABLE);
    for seed in seeds(50).filter(|&seed| World::new(seed).kind == Kind::Datalog) {
        let world = chase::completed(World::new(seed));
        let (engine, mut oracle) = (open(&scratch, &world, Names::Constants), Oracle::new(&world));
        for query in oracle.queries() {
            let story = world.story(&query);
            assert_eq!(answers(&engine, Pruning::First, &query, &story), oracle.named(&query), "{story}");
        }
    }
}

#[test]
fn materialize_writes_the_saturated_graph() {
    let scratch = Scratch::new(TABLE);
    for world in seeds(50).map(World::new).filter(|world| world.kind != Kind::Mixed) {
        let engine = open(&scratch, &world, Names::of(&world));
        let quads: Vec<_> = block_on(async {
            match engine.materialize(true).await.unwrap().run().await.unwrap() {
                ontofold::Answers::Graph(quads) => quads.try_collect().await.unwrap(),
                _ => panic!("no graph"),
            }
        });
        let mut found: Vec<_> = quads.iter().map(ToString::to_string).collect();
        let saturated = Chase::new(&world, 6).graph();
        let named = saturated.iter().filter(|quad| !quad.subject.is_blank_node() && !quad.object.is_blank_node());
        let mut wanted: Vec<_> = named.map(|quad| quad.to_string()).collect();
        found.sort();
        wanted.sort();
        assert_eq!(found, wanted, "{}", world.story(&Query::new(0)));
    }
}
