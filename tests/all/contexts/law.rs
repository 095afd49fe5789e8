//! Both validators, `check` and confidence agree with the definitions, and disjointness pruning changes no answer.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use futures_util::TryStreamExt;
use ontofold::{Confidence, Config, Engine, Format, Options, Pruning, Query, Validator};

use super::world::{self, Atom, Binding, CONFIDENCES, Facts, PREDICATES, World, matches};
use crate::harness::{Scratch, block_on};
use crate::library::seeds;

/// The rows, sorted, with local names and bare values.
fn ask(engine: &Engine, query: &str, options: &Options) -> Result<Vec<String>, String> {
    let bytes: ontofold::Result<Vec<u8>> = block_on(async {
        engine.prepare(Query::new(query).options(options.clone())).await?.serialize(Format::Csv).try_concat().await
    });
    let text = String::from_utf8(bytes.map_err(|error| error.to_string())?).unwrap().replace("http://example.org/", "");
    let mut rows: Vec<String> = text.lines().skip(1).map(str::to_owned).collect();
    rows.sort();
    Ok(rows)
}

fn answers(atoms: &[Atom], head: &[&'static str], facts: &Facts) -> Vec<String> {
    let row = |binding: &Binding| head.iter().map(|name| binding[name]).collect::<Vec<_>>().join(",");
    let mut rows: Vec<String> = matches(atoms, facts, &Binding::new()).iter().map(row).collect();
    rows.sort();
    rows
}

fn sparql(atoms: &[Atom], head: &[&str]) -> String {
    let term = |term: &str| if world::is_variable(term) { format!("?{term}") } else { format!("ex:{term}") };
    let triple = |Atom(name, terms): &Atom| match terms[..] {
        [member] => format!("{} a ex:{name} . ", term(member)),
        _ => format!("{} ex:{name} {} . ", term(terms[0]), term(terms[1])),
    };
    let head: Vec<String> = head.iter().map(|name| term(name)).collect();
    format!("SELECT {} {{ {} }}", head.join(" "), atoms.iter().map(triple).collect::<String>())
}

/// Atoms, and at least one of their variables.
fn random_query(random: &mut Rng, predicates: &[(&'static str, usize)]) -> (Vec<Atom>, Vec<&'static str>) {
    loop {
        let atoms: Vec<Atom> =
            (0..random.usize(1..=2)).map(|_| world::atom(random, &["X", "Y", "Z"], predicates)).collect();
        let mut head = world::variables(&atoms);
        head.retain(|_| random.u8(..3) > 0);
        if !head.is_empty() {
            return (atoms, head);
        }
    }
}

fn three_sources() -> Scratch {
    let scratch = Scratch::new(world::TABLE);
    let mut project = "rules: rules.dlgp\ncontexts: {quality: context.dlgp}\nsources:\n".to_owned();
    for (source, confidence) in CONFIDENCES.iter().enumerate() {
        scratch.file(&format!("s{source}.yml"), world::mapping(source));
        project += &format!("  s{source}: {{mappings: s{source}.yml, confidence: {confidence}}}\n");
    }
    scratch.file("ontofold.yaml", project);
    scratch
}

#[test]
fn validators_and_confidence_follow_the_definitions() {
    const PREFIX: &str = "@prefix ex: <http://example.org/>\n";
    let (scratch, mut narrowed) = (three_sources(), 0);
    for seed in seeds(20) {
        let random = &mut Rng::with_seed(seed);
        let world = World::random(random);
        scratch.sql(&world.sql());
        scratch.file("rules.dlgp", PREFIX.to_owned() + &world.rules_text());
        scratch.file("context.dlgp", PREFIX.to_owned() + &world.context_text());
        let config = Config::new().database(&scratch.url).project(scratch.path("ontofold.yaml"));
        let engine = block_on(Engine::open(config)).unwrap();
        if engine.warnings().iter().any(|warning| warning.to_string().contains("weakly acyclic")) {
            continue;
        }
        let least = random.usize(..2);
        let all = world.entailed(least);
        let valid = world.valid(&all);
        let about =
            format!("seed {seed}, from source {least}\n{}{}{}", world.rules_text(), world.context_text(), world.sql());
        let mut options = Options::default();
        options.context = Some("quality".to_owned());
        options.min_confidence = Some(CONFIDENCES[least].parse::<Confidence>().unwrap());

        for round in 0..4 {
            let is_sparql = round % 2 == 0;
            let (atoms, head) = random_query(random, if is_sparql { &PREDICATES[..5] } else { &PREDICATES });
            let mut expected = answers(&atoms, &head, &valid);
            narrowed += usize::from(!expected.is_empty() && expected != answers(&atoms, &head, &all));
            let query = if is_sparql {
                sparql(&atoms, &head)
            } else {
                expected.dedup();
                format!("?({}) :- {}.", head.join(", "), world::dlgp(&atoms))
            };
            for (validator, optimise) in
                [(Validator::Rewrite, true), (Validator::Rewrite, false), (Validator::Naive, true)]
            {
                let mut options = options.clone();
                (options.validator, options.optimise) = (Some(validator), Some(optimise));
                assert_eq!(ask(&engine, &query, &options), Ok(expected.clone()), "{query}, {options:?}, {about}");
            }
            // A match is as good as the most trusted sources that entail all of its facts.
            let mut best = BTreeMap::new();
            for (source, confidence) in CONFIDENCES.iter().enumerate().skip(least) {
                let trusted = &world.entailed(source) & &valid;
                best.extend(answers(&atoms, &head, &trusted).into_iter().map(|row| (row, confidence)));
            }
            let mut options = options.clone();
            options.with_confidence = Some(true);
            let expected = best.iter().map(|(row, confidence)| format!("{row},{confidence}")).collect();
            assert_eq!(ask(&engine, &query, &options), Ok(expected), "{query}, with confidence, {about}");
        }

        let triple = |Atom(name, terms): &Atom| match terms[..] {
            [member] => Some(format!("{member},http://www.w3.org/1999/02/22-rdf-syntax-ns#type,{name}")),
            [subject, object] => Some(format!("{subject},{name},{object}")),
            _ => None,
        };
        let triples: BTreeSet<String> = valid.iter().filter_map(triple).collect();
        assert_eq!(ask(&engine, "SELECT * { ?s ?p ?o }", &options), Ok(Vec::from_iter(triples)), "{about}");
        check_lists_the_hidden_facts(&scratch, &world, least, &about);
    }
    assert!(narrowed >= 2, "only {narrowed} queries lost some answers and kept others");
}

fn check_lists_the_hidden_facts(scratch: &Scratch, world: &World, least: usize, about: &str) {
    let run =
        scratch.run(&["check", "--context", "quality", "--min-confidence", CONFIDENCES[least], "--format", "json"]);
    let report: serde_json::Value = serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{run:?}, {about}"));
    let all = world.entailed(least);
    let valid = world.valid(&all);
    for (number, constraint) in world.constraints.iter().enumerate() {
        let hidden = all.iter().filter(|fact| constraint.hides(fact, &all, &valid));
        let expected: BTreeSet<String> = hidden.map(|fact| world::dlgp(std::slice::from_ref(fact))).collect();
        let listed = report["hidden"].as_array().unwrap().iter().find(|it| it["label"] == format!("c{number}"));
        let listed = listed.map(|it| serde_json::from_value::<BTreeSet<String>>(it["facts"].clone()).unwrap());
        assert_eq!(listed.unwrap_or_default(), expected, "c{number}, {about}");
    }
    assert_eq!(run.status, Some(if valid == all { 0 } else { 3 }), "{about}");
}

/// Four tables of one template. Each individual is of one kind, and stands only in tables that allow that kind.
#[test]
fn disjointness_pruning_changes_no_answer_on_consistent_data() {
    const KINDS: [&str; 3] = ["A", "B", "C"];
    let scratch =
        Scratch::new(&(0..4).map(|at| format!("CREATE TABLE t{at} (s int, o int, flag bool);")).collect::<String>());
    let mut pruned = 0;
    for seed in seeds(25) {
        let random = &mut Rng::with_seed(seed);
        let range = random.usize(..3);
        let ontology = format!(
            "@prefix ex: <http://example.org/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
             @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
             ex:A owl:disjointWith ex:B, ex:C . ex:B owl:disjointWith ex:C . ex:q rdfs:range ex:{} .
             ex:A rdfs:subClassOf ex:Top . ex:B rdfs:subClassOf ex:Top .",
            KINDS[range]
        );
        let (mut mapping, mut sql) = ("prefixes: {ex: 'http://example.org/'}\nmappings:\n".to_owned(), String::new());
        for table in 0..4 {
            let (kind, is_partial, property) = (random.usize(..3), random.u8(..3) == 0, ["p", "q"][random.usize(..2)]);
            let members = format!("SELECT s FROM t{table} {}", if is_partial { "WHERE flag" } else { "" });
            mapping += &format!(
                "  c{table}: {{sources: [{{query: {members}}}], s: 'ex:$(s)', po: [[a, 'ex:{}']]}}\n",
                KINDS[kind]
            );
            mapping += &format!(
                "  p{table}: {{sources: [{{table: t{table}}}], s: 'ex:$(s)', po: [['ex:{property}', 'ex:$(o)~iri']]}}\n"
            );
            sql += &format!("TRUNCATE t{table};");
            for _ in 0..5 {
                let flag = random.bool();
                let own = if is_partial && !flag { random.usize(..3) } else { kind };
                let theirs = if property == "q" { range } else { random.usize(..3) };
                let [subject, object] = [own, theirs].map(|kind| kind + 3 * random.usize(..2));
                sql += &format!("INSERT INTO t{table} VALUES ({subject}, {object}, {flag});");
            }
        }
        scratch.file("m.yml", &mapping).file("o.ttl", &ontology).sql(&sql);
        let config =
            Config::new().database(&scratch.url).mapping(scratch.path("m.yml")).ontology(scratch.path("o.ttl"));
        let engine = block_on(Engine::open(config)).unwrap();
        let mut unpruned = Options::default();
        unpruned.pruning = Some(Pruning::None);
        for _ in 0..6 {
            let predicates = [("A", 1), ("B", 1), ("Top", 1), ("p", 2), ("p", 2), ("q", 2)];
            let (mut atoms, head) = random_query(random, &predicates);
            atoms.push(world::atom(random, &["X", "Y"], &predicates));
            let query = sparql(&atoms, &head);
            let expected = ask(&engine, &query, &unpruned).unwrap();
            assert_eq!(
                ask(&engine, &query, &Options::default()).unwrap(),
                expected,
                "seed {seed}: {query}\n{mapping}{sql}"
            );
            let explanation = block_on(async { engine.prepare(&*query).await?.explain().await }).unwrap();
            pruned += usize::from(!expected.is_empty() && explanation.to_string().contains("disjointness"));
        }
    }
    assert!(pruned >= 3, "the rule fired in only {pruned} queries with answers");
}
