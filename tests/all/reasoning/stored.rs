//! The same worlds in the store: both strategies give the chase's answers, and updates keep Sat as it would be made.

use fastrand::Rng;
use ontofold::{Config, Engine, Options, Pruning, Strategy};

use super::answers_under;
use super::chase::Oracle;
use super::world::{Atom, Query, World, atoms};
use crate::harness::{Scratch, block_on};
use crate::library::seeds;

const SATURATE: [&str; 6] = ["store", "saturate", "-t", "o.ttl", "--rules", "r.dlgp"];
/// Sat in words, so that a term which the dictionary lacks shows.
const SAT: &str = "SELECT coalesce(s.text, '?'), coalesce(p.text, '?'), coalesce(o.text, '?'), t.g FROM ontofold.sat t
    LEFT JOIN ontofold.term s ON s.id = t.s LEFT JOIN ontofold.term p ON p.id = t.p LEFT JOIN ontofold.term o ON o.id = t.o
    ORDER BY 1, 2, 3, 4";

fn triple((name, terms): &Atom) -> Option<String> {
    match terms[..] {
        [member] => Some(format!("{} a <http://e/{name}> .", member.text())),
        [from, to] => Some(format!("{} <http://e/{name}> {} .", from.text(), to.text())),
        _ => None,
    }
}

/// Puts the world's triples in a saturated store. Its longer tuples go with the rules.
fn open(scratch: &Scratch, world: &World) -> Engine {
    let tuples = world.data.iter().filter(|fact| triple(fact).is_none()).map(|fact| atoms([fact]) + ".\n");
    scratch.file("o.ttl", world.ontology()).file("r.dlgp", world.rules() + &tuples.collect::<String>());
    scratch.file("data.ttl", world.data.iter().filter_map(triple).collect::<Vec<_>>().join("\n"));
    scratch.sql("DROP SCHEMA IF EXISTS ontofold CASCADE");
    scratch.run(&["store", "load", "data.ttl"]).ok();
    scratch.run(&SATURATE).ok();
    let mut options = Options::default();
    options.thresholds = world.thresholds();
    let config = Config::new().database(&scratch.url).store(true).options(options);
    block_on(Engine::open(config.ontology(scratch.path("o.ttl")).rules(scratch.path("r.dlgp")))).unwrap()
}

#[test]
fn both_strategies_give_the_answers_of_the_chase() {
    let (scratch, mut through_unnamed) = (Scratch::new(""), 0);
    for world in seeds(30).map(World::new) {
        let (engine, mut oracle) = (open(&scratch, &world), Oracle::new(&world));
        for query in oracle.queries() {
            let story = world.story(&query);
            let answers = |strategy, pruning| {
                let mut options = Options::default();
                (options.strategy, options.pruning) = (Some(strategy), Some(pruning));
                answers_under(&engine, options, &query, &story)
            };
            let found = [Pruning::None, Pruning::Global, Pruning::First].map(|it| answers(Strategy::Reformulate, it));
            assert_eq!(answers(Strategy::Saturate, Pruning::Global), found[1], "{story}");
            through_unnamed += usize::from(oracle.judge(&query, found));
        }
    }
    assert!(through_unnamed > 3, "only {through_unnamed} queries needed an unnamed individual");
}

/// Data or schema, in the default graph or a named one.
fn any_quad(random: &mut Rng) -> String {
    let mut pick = |names: &str| format!("<http://e/{}>", random.choice(names.split(' ').collect::<Vec<_>>()).unwrap());
    let [a, b, class, other, p, q] =
        ["i0 i1 i2 i3", "i0 i1 i2 i3", "A B C D E", "A B C D F", "p q r", "p q s"].map(&mut pick);
    let triple = match random.u8(..12) {
        0 => format!("{class} rdfs:subClassOf {other} ."),
        1 => format!("{p} rdfs:subPropertyOf {q} ."),
        2 => format!("{p} rdfs:{} {other} .", ["domain", "range"][random.usize(..2)]),
        3 => format!("{a} {p} \"v0\" ."),
        4..7 => format!("{a} a {class} ."),
        _ => format!("{a} {p} {b} ."),
    };
    if random.u8(..4) == 0 { format!("GRAPH <http://e/g{}> {{ {triple} }}", random.u8(..2)) } else { triple }
}

fn any_operation(random: &mut Rng, inserted: &mut Vec<String>) -> String {
    match random.u8(..16) {
        0 => "DELETE WHERE { <http://e/i1> ?p ?o }".to_owned(),
        1 => "DELETE { ?s <http://e/p> ?o } INSERT { ?s <http://e/q> [] } WHERE { ?s <http://e/p> ?o }".to_owned(),
        2 => random
            .choice(["MOVE SILENT <http://e/g0> TO DEFAULT", "ADD DEFAULT TO <http://e/g1>", "CLEAR NAMED"])
            .unwrap()
            .to_owned(),
        3..9 if !inserted.is_empty() => {
            format!("DELETE DATA {{ {} }}", inserted.swap_remove(random.usize(..inserted.len())))
        }
        _ => {
            let quads: Vec<_> = (0..random.u8(1..4)).map(|_| any_quad(random)).collect();
            inserted.extend(quads.clone());
            format!("INSERT DATA {{ {} }}", quads.join(" "))
        }
    }
}

/// The expected counts are RDFS's: a member of class `n` of a chain has `n + 1` classes, as class `n` has superclasses.
#[test]
fn sat_is_kept_under_a_hierarchy_that_is_a_table_and_one_that_is_climbed() {
    for length in [60, 220] {
        let scratch = Scratch::new("");
        let class = |n| format!("<http://e/C{n}>");
        let edge = |n| format!("{} <http://www.w3.org/2000/01/rdf-schema#subClassOf> {} .", class(n), class(n - 1));
        let members = (0..length).map(|n| format!("<http://e/i{n}> a {} .", class(n)));
        scratch.file("data.ttl", (1..length).map(edge).chain(members).collect::<String>());
        scratch.run(&["store", "load", "data.ttl"]).ok();
        scratch.run(&["store", "saturate"]).ok();
        let engine = block_on(Engine::open(Config::new().database(&scratch.url).store(true))).unwrap();
        let pairs = |length: usize| length * (length + 1) / 2;
        let (all, last, halves) = (2 * pairs(length), length - 1, 4 * pairs(length / 2));
        for (update, rows) in [
            (format!("DELETE WHERE {{ <http://e/i{last}> ?p ?o }}"), all - length),
            (format!("INSERT DATA {{ <http://e/i{last}> a {} }}", class(last)), all),
            (format!("INSERT DATA {{ GRAPH <http://e/g> {{ <http://e/i0> a {} }} }}", class(9)), all + 10),
            ("CLEAR NAMED".to_owned(), all),
            (format!("DELETE DATA {{ {} }}", edge(length / 2)), halves),
            (format!("INSERT DATA {{ {} }}", edge(length / 2)), all),
        ] {
            block_on(engine.update(update.as_str())).unwrap();
            assert_eq!(scratch.sql(SAT).iter().filter(|row| !row.contains('?')).count(), rows, "{update}");
        }
    }
}

#[test]
fn sat_after_updates_is_sat_made_afresh() {
    let (scratch, mut changes) = (Scratch::new(""), 0);
    for world in seeds(15).map(World::new) {
        let (engine, mut random) = (open(&scratch, &world), Rng::with_seed(world.seed));
        let (mut inserted, mut story) = (world.data.iter().filter_map(triple).collect(), world.story(&Query::new(0)));
        let mut last = scratch.sql(SAT);
        for _ in 0..8 {
            let operations: Vec<_> = (0..random.u8(1..3)).map(|_| any_operation(&mut random, &mut inserted)).collect();
            story += &format!("\n{}", operations.join("; "));
            block_on(engine.update(operations.join("; "))).unwrap_or_else(|error| panic!("{error}\n{story}"));
            let kept = scratch.sql(SAT);
            scratch.run(&SATURATE).ok();
            let fresh = scratch.sql(SAT);
            let beyond = |some: &[String], other: &[String]| {
                some.iter().filter(|row| !other.contains(row)).cloned().collect::<Vec<_>>()
            };
            assert!(
                kept == fresh,
                "too many {:?}, too few {:?}\n{story}",
                beyond(&kept, &fresh),
                beyond(&fresh, &kept)
            );
            assert!(fresh.iter().all(|row| !row.contains('?')), "{fresh:?}\n{story}");
            changes += usize::from(std::mem::replace(&mut last, fresh) != last);
        }
    }
    assert!(changes > 50, "only {changes} updates changed Sat");
}
