//! Updates over blank nodes of files, of mappings and of earlier updates, beside a model whose `WHERE` is spareval's.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use fastrand::Rng;
use ontofold::oxrdf::{BlankNode, Dataset, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};
use ontofold::{Config, Engine};
use oxrdfio::{RdfFormat, RdfParser};
use spareval::{QueryEvaluator, QueryResults, QuerySolution};

use crate::harness::{Scratch, block_on, checkout};
use crate::library::{pick, seeds, sorted};

const MAPPING: &str = "mappings: {t: {sources: [{table: t}], s: {value: $(a), type: blank}, po: [
    ['urn:p', $(n)], {p: 'urn:q', o: {value: $(b), type: blank}}]}}";
/// Some are what output makes of others.
const KEYS: [&str; 6] = ["a", "a b", "a_20b", "a_b", "é", "-1"];
const LABELS: [&str; 7] = ["a", "a_b", "a_5Fb", "a-b", "é", "ma", "ma_20b"];
const PATTERNS: [&str; 10] = [
    "?x ?p ?y",
    "?x <urn:q> ?y",
    "?x <urn:p> ?y",
    "?x <urn:q> ?z . ?z ?p ?y",
    "GRAPH ?g { ?x ?p ?y }",
    "?x <urn:p> 1 . GRAPH ?g { ?x ?p ?y }",
    "?x <urn:p> ?n OPTIONAL { ?x <urn:q> ?y }",
    "?x <urn:q> ?y FILTER(isBlank(?y) && ?x != ?y)",
    "?x <urn:p> 2 BIND(BNODE() AS ?y)",
    "{ SELECT DISTINCT ?x { { ?x <urn:p> 1 } UNION { ?z <urn:q> ?x } } } ?x <urn:q>+ ?y",
];
/// A world ends when its store is larger.
const MOST_QUADS: usize = 150;

/// A subject, a predicate, an object, and a graph, which is empty for the default one.
type Template = [&'static str; 4];

fn template(random: &mut Rng, nodes: &[&'static str]) -> Template {
    let (subject, object) = (pick(random, nodes), pick(random, &[nodes, &["1", "2"]].concat()));
    let predicate = pick(random, &["?p", "<urn:p>", "<urn:q>"]);
    [subject, predicate, object, pick(random, &["", "", "", "?g", "?x", "<urn:g>"])]
}

fn written(templates: &[Template]) -> String {
    let quad = |[s, p, o, g]: &Template| match *g {
        "" => format!("{s} {p} {o} . "),
        _ => format!("GRAPH {g} {{ {s} {p} {o} }} "),
    };
    templates.iter().map(quad).collect()
}

fn instance(template: &Template, solution: &QuerySolution, fresh: &BlankNode) -> Option<Quad> {
    let term = |text: &str| match text.split_at(1) {
        ("?", name) => solution.get(name).cloned(),
        ("_", _) => Some(fresh.clone().into()),
        ("<", rest) => Some(NamedNode::new_unchecked(rest.trim_end_matches('>')).into()),
        _ => Some(Term::from(Literal::from(text.parse::<i64>().unwrap()))),
    };
    let node = |text| NamedOrBlankNode::try_from(term(text)?).ok();
    let [s, p, o, g] = *template;
    let graph = if g.is_empty() { GraphName::DefaultGraph } else { node(g)?.into() };
    Some(Quad::new(node(s)?, NamedNode::try_from(term(p)?).ok()?, term(o)?, graph))
}

fn parsed(text: &str) -> Dataset {
    RdfParser::from_format(RdfFormat::NQuads).rename_blank_nodes().for_slice(text).map(Result::unwrap).collect()
}

/// The quads, with each blank node named by a hash of its surroundings, so that isomorphic datasets look the same.
fn unlabelled(dataset: &Dataset) -> Vec<[String; 4]> {
    let spelt = |quad: Quad| {
        [quad.subject.to_string(), quad.predicate.to_string(), quad.object.to_string(), quad.graph_name.to_string()]
    };
    let quads: Vec<[String; 4]> = dataset.iter().map(|quad| spelt(quad.into_owned())).collect();
    let (mut colours, mut coloured) = (HashMap::<&str, u64>::new(), Vec::new());
    for _ in 0..5 {
        let colour = |term: &String| match term.strip_prefix("_:") {
            Some(_) => format!("_:{:x}", colours.get(term.as_str()).unwrap_or(&0)),
            None => term.clone(),
        };
        coloured = quads.iter().map(|quad| quad.each_ref().map(colour)).collect();
        colours.clear();
        for (quad, seen) in quads.iter().zip(&coloured) {
            for (place, term) in quad.iter().enumerate() {
                let sum = colours.entry(term).or_default();
                *sum = sum.wrapping_add(BuildHasherDefault::<DefaultHasher>::new().hash_one((place, seen)));
            }
        }
    }
    sorted(coloured)
}

#[derive(Default)]
struct Model {
    mapped: Dataset,
    stored: Dataset,
    story: String,
}

impl Model {
    /// Fills the table and the store.
    fn new(scratch: &Scratch, random: &mut Rng) -> Self {
        let mut model = Self::default();
        scratch.sql("DROP SCHEMA IF EXISTS ontofold CASCADE; TRUNCATE t");
        let (nodes, iri) = (KEYS.map(|_| BlankNode::default()), NamedNode::new_unchecked);
        for _ in 0..4 {
            let (a, b, n) = (random.usize(..KEYS.len()), random.usize(..KEYS.len()), random.i64(1..3));
            let row = format!("INSERT INTO t VALUES ('{}', '{}', {n});\n", KEYS[a], KEYS[b]);
            scratch.sql(&row);
            model.story += &row;
            for (property, object) in [("urn:p", Term::from(Literal::from(n))), ("urn:q", nodes[b].clone().into())] {
                model.mapped.insert(&Quad::new(nodes[a].clone(), iri(property), object, GraphName::DefaultGraph));
            }
        }
        for _ in 0..3 {
            if random.u8(..3) == 0 {
                scratch.run(&["store", "load", "-m", "m.yml"]).ok();
                model.story += "load the mapped graph\n";
                model.stored.extend(&model.mapped);
                continue;
            }
            let mut file = String::new();
            for _ in 0..2 {
                let [s, o, g] = [(); 3].map(|()| format!("_:{}", pick(random, &LABELS)));
                let (graph, number) = (pick(random, &["", "", "<urn:g>", &g]), Literal::from(random.i64(1..3)));
                file += &format!("{s} <urn:q> {o} {graph} .\n{s} <urn:p> {number} .\n");
            }
            scratch.file("data.nq", &file).run(&["store", "load", "data.nq"]).ok();
            model.story += &format!("load:\n{file}");
            model.stored.extend(&parsed(&file));
        }
        model
    }

    fn whole(&self) -> Dataset {
        self.mapped.iter().chain(&self.stored).collect()
    }

    fn update(&mut self, delete: &[Template], insert: &[Template], pattern: &str) {
        let query = spargebra::SparqlParser::new().parse_query(&format!("SELECT * {{ {pattern} }}")).unwrap();
        let (whole, evaluator) = (self.whole(), QueryEvaluator::new().without_optimizations());
        let Ok(QueryResults::Solutions(solutions)) = evaluator.prepare(&query).execute(&whole) else { panic!() };
        let (mut deleted, mut inserted) = (Vec::new(), Vec::new());
        for solution in solutions.map(Result::unwrap) {
            let fresh = BlankNode::default();
            deleted.extend(delete.iter().filter_map(|template| instance(template, &solution, &fresh)));
            inserted.extend(insert.iter().filter_map(|template| instance(template, &solution, &fresh)));
        }
        deleted.iter().for_each(|quad| _ = self.stored.remove(quad));
        self.stored.extend(inserted);
    }
}

#[test]
fn updates_change_the_blank_nodes_that_they_match() {
    let scratch = Scratch::new("CREATE TABLE t (a text, b text, n int)");
    let config = Config::new().database(&scratch.url).mapping(scratch.file("m.yml", MAPPING).path("m.yml"));
    let (engine, mut deletions) = (block_on(Engine::open(config)).unwrap(), 0);
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let mut model = Model::new(&scratch, &mut random);
        for _ in 0..5 {
            let found =
                pick(&mut random, &[["?x", "?p", "?y", ""], ["?x", "<urn:q>", "?y", ""], ["?x", "?p", "?y", "?g"]]);
            let delete = [template(&mut random, &["?x", "?y"]), found];
            let insert = [(); 2].map(|()| template(&mut random, &["?x", "?y", "?x", "_:new", "<urn:i>"]));
            let (delete, insert) = (&delete[random.usize(..3)..], &insert[random.usize(..2)..]);
            let pattern = pick(&mut random, &PATTERNS);
            let update =
                format!("DELETE {{ {} }} INSERT {{ {} }} WHERE {{ {pattern} }}", written(delete), written(insert));
            model.update(delete, insert, pattern);
            if model.stored.len() > MOST_QUADS {
                break;
            }
            model.story += &format!("{update}\n");
            deletions +=
                block_on(engine.update(update)).unwrap_or_else(|error| panic!("{error}\n{}", model.story)).deleted;
            for (options, expected) in [(&[][..], model.stored.clone()), (&["-m", "m.yml"], model.whole())] {
                let graph = parsed(&scratch.run(&[&["materialize", "--store"], options].concat()).ok());
                assert_eq!(unlabelled(&graph), unlabelled(&expected), "seed {seed}, {options:?}:\n{}", model.story);
            }
        }
    }
    assert!(deletions > 50, "only {deletions} quads were deleted");
}

/// Format 1 has a mapped node under its escaped label. The nodes of `a b` and `a_20b` are among those here.
#[test]
fn the_blank_nodes_of_format_1_stay_whole_and_meet_their_mappings() {
    let dump = |name| std::fs::read_to_string(checkout(&format!("tests/all/store/{name}.sql"))).unwrap();
    let scratch = Scratch::new(&(dump("format-1") + &dump("format-1-blank-nodes")));
    scratch.sql("CREATE TABLE t AS SELECT * FROM (VALUES ('a b', 'a_20b', 1), ('a_20b', 'é', 2)) t (a, b, n)");
    scratch.file("m.yml", MAPPING).file("o.ttl", format!("{}:Animal rdfs:subClassOf :Being .", super::PREFIXES));
    scratch.file("r.dlgp", "<http://e/Named>(X) :- <http://e/name>(X, Y).");
    let graph = |options: &[&str]| {
        let run = scratch.run(&[&["materialize", "--store"], options].concat());
        (run.stderr.contains("format 1"), unlabelled(&parsed(&run.ok())))
    };
    let (_, before) = graph(&[]);
    assert_eq!(before.len(), 3 + 4 + 2);
    assert!(graph(&["-m", "m.yml"]).0);

    scratch.run(&["store", "load", "-m", "m.yml"]).fails(0, &["added 0 triples"]);
    assert_eq!(graph(&[]), (false, before.clone()));
    assert_eq!(graph(&["-m", "m.yml"]), (false, before));
    let schema = ["-t", "o.ttl", "--rules", "r.dlgp"];
    assert_eq!(super::ask(&scratch, &schema, "SELECT ?m ?n { [ <urn:p> ?m ; <urn:q>/<urn:p> ?n ] }"), ["1\t2"]);
    super::update(&scratch, "DELETE WHERE { ?s ?p ?o }");
    assert_eq!(graph(&[]).1.len(), 0);
}

#[test]
fn the_pattern_of_an_update_cannot_write() {
    let scratch = Scratch::new(
        "CREATE TABLE t AS SELECT 0 AS n; CREATE SEQUENCE serial;
         CREATE FUNCTION step() RETURNS int LANGUAGE sql AS 'UPDATE t SET n = n + 1 RETURNING n'",
    );
    for value in ["step()", "nextval('serial')"] {
        let source = format!("{{query: \"SELECT {value} AS n\"}}");
        scratch.file("m.yml", format!("mappings: {{t: {{sources: [{source}], s: 'urn:s', po: [['urn:p', $(n)]]}}}}"));
        let update = "INSERT DATA { <urn:s> <urn:q> 1 } ; INSERT { ?s <urn:q> ?n } WHERE { ?s <urn:p> ?n }";
        scratch.run(&["store", "update", "-m", "m.yml", update]).fails(1, &["read-only"]);
    }
    assert_eq!(scratch.sql("SELECT n, is_called FROM t, serial"), ["0|f"]);
}
