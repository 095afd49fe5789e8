//! The library, as a program that embeds it sees it.

use std::error::Error as _;
use std::panic::UnwindSafe;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use futures_util::TryStreamExt;
use ontofold::oxrdf::NamedNode;
use ontofold::{
    Checks, Config, Engine, Entailment, Error, ErrorKind, Format, Input, Options, Progress, ProgressEvent, Store,
    Strategy,
};
use sqlx::postgres::PgPoolOptions;

use crate::harness::{Scratch, block_on};

const TABLES: &str = "CREATE TABLE pet (id int PRIMARY KEY, name text); INSERT INTO pet VALUES (1, 'Rex'), (2, 'Zoë')";
const MAPPING: &str = "prefixes: {ex: 'http://e/'}
mappings:
  pet:
    sources: [{table: pet}]
    s: ex:pet$(id)
    po: [[a, ex:Dog], [ex:name, $(name)]]
";

fn pets(scratch: &Scratch) -> Config {
    Config::new().database(&scratch.url).mapping(Input::text("pets.yml", MAPPING))
}

fn dogs_are(class: &str) -> Input {
    let axiom = format!("<http://e/Dog> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://e/{class}> .");
    Input::text("pets.ttl", axiom)
}

/// Runs a future that a program could as well spawn.
fn run<T: Send>(future: impl Future<Output = T> + Send) -> T {
    block_on(future)
}

/// The rows in CSV, sorted.
fn answers(config: Config, query: &str) -> Vec<String> {
    let prepared = run(run(Engine::open(config)).unwrap().prepare(query)).unwrap();
    let csv = String::from_utf8(run(prepared.serialize(Format::Csv).try_concat()).unwrap()).unwrap();
    let mut rows: Vec<_> = csv.lines().skip(1).map(str::to_owned).collect();
    rows.sort();
    rows
}

#[test]
fn text_stands_for_any_file() {
    let scratch = Scratch::new(TABLES);
    let facts = "<?xml version='1.0' encoding='ISO-8859-1'?>
        <r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='http://e/'>
        <Animal r:about='http://e/cat'><name>Mü</name></Animal></r:RDF>";
    let config = pets(&scratch)
        .ontology(dogs_are("Animal"))
        .facts(Input::text("cat.rdf", facts))
        .rules(Input::text("pets.dlgp", "<http://e/called>(X, N) :- <http://e/Animal>(X), <http://e/name>(X, N)."));
    assert_eq!(answers(config, "SELECT ?name { ?x ex:called ?name }"), ["Mü", "Rex", "Zoë"]);
}

#[test]
fn whatever_converts_to_a_path_is_an_input() {
    fn with(file: impl Into<PathBuf>) -> Config {
        Config::new().mapping(file)
    }
    let error = run(Engine::open(with("/no/such.yml"))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert_eq!(error.source().unwrap().downcast_ref::<std::io::Error>().unwrap().kind(), std::io::ErrorKind::NotFound);
}

#[test]
fn an_error_has_a_message_a_place_and_a_help() {
    fn can_travel(_: &(impl std::error::Error + Clone + Send + Sync + UnwindSafe + 'static)) {}
    let scratch = Scratch::new(TABLES);
    let mapping = Input::text("pets.yml", MAPPING.replace("$(name)", "$(nme)"));
    let error: Error = run(Engine::open(Config::new().database(&scratch.url).mapping(mapping))).unwrap_err();
    can_travel(&error);
    let place = error.place().unwrap();
    assert_eq!((place.name(), place.line(), error.faults().len()), ("pets.yml", 6, 1));
    assert!(error.message().contains("`nme`") && !error.message().contains("pets.yml"), "{error}");
    assert_eq!((error.help(), error.sqlstate()), (Some("did you mean `name`?"), None));
}

#[test]
fn a_refusal_keeps_its_sqlstate_and_its_source() {
    let scratch = Scratch::new(TABLES);
    let prepared = run(run(Engine::open(pets(&scratch))).unwrap().prepare("ASK { ?x a ex:Dog }")).unwrap();
    scratch.sql("DROP TABLE pet");
    let error = run(prepared.serialize(Format::Json).try_concat()).unwrap_err();
    assert_eq!(error.sqlstate(), Some("42P01"));
    assert!(error.source().unwrap().is::<sqlx::Error>());

    let elsewhere = Config::new().database(format!("{}_gone", scratch.url));
    assert_eq!(run(Engine::open(elsewhere)).unwrap_err().sqlstate(), Some("3D000"));
}

#[test]
fn debug_shows_no_password() {
    let config = Config::new().database("postgres://me:hunter2@localhost/shop").mapping("shop.yml");
    let shown = format!("{config:?} {:?}", Store::new(config.clone()).unwrap());
    assert!(shown.contains("shop.yml") && !shown.contains("hunter2"), "{shown}");
}

#[test]
fn a_check_lists_violations() {
    let scratch = Scratch::new(TABLES);
    let rule = Input::text("r.dlgp", r#"[no_rex] ! :- <http://e/Dog>(X), <http://e/name>(X, "Rex")."#);
    let engine = run(Engine::open(pets(&scratch).rules(rule))).unwrap();
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let report = runtime.block_on(engine.check(Checks::Standard)).unwrap();
    let [violation] = report.violations() else { panic!("{report}") };
    assert_eq!((violation.label.as_deref(), violation.count), (Some("no_rex"), 1));
    assert_eq!(violation.examples[0].individuals, ["ex:pet1"]);
    scratch.sql("DELETE FROM pet WHERE id = 1");
    assert!(!runtime.block_on(engine.check(Checks::Complete)).unwrap().found_fault());
}

#[test]
fn a_bootstrapped_mapping_answers_in_either_format() {
    let scratch = Scratch::new(TABLES);
    let database = Config::new().database(&scratch.url);
    let direct = run(ontofold::bootstrap(database.clone(), "http://e/", Some("public"))).unwrap();
    assert_eq!(direct.tables, 1);
    for mapping in [Input::text("m.yml", direct.yaml), Input::text("m.ttl", direct.r2rml)] {
        let config = database.clone().mapping(mapping).ontology(Input::text("o.ttl", &*direct.ontology));
        assert_eq!(answers(config, "SELECT ?name { <http://e/pet/id=1> <http://e/pet#name> ?name }"), ["Rex"]);
    }
}

#[test]
fn sources_tell_what_they_cover() {
    let scratch = Scratch::new(TABLES);
    let statuses = run(ontofold::source_statuses(pets(&scratch))).unwrap();
    assert_eq!((statuses.len(), statuses[0].answers, &statuses[0].classes[..]), (1, true, &["ex:Dog".to_owned()][..]));
    assert!(run(ontofold::link_sources(pets(&scratch), &[])).unwrap().is_empty());
}

#[test]
fn a_store_is_loaded_saturated_updated_and_removed() {
    let scratch = Scratch::new(TABLES);
    let store = Store::new(pets(&scratch).ontology(dogs_are("Animal"))).unwrap();
    assert_eq!(run(store.status()).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(run(store.load_mapped(None)).unwrap().inserted, 4);
    let stray = Input::text("stray.ttl", "<http://e/stray> a <http://e/Dog> .");
    assert_eq!(run(store.load([stray], Some(NamedNode::new("http://e/street").unwrap()))).unwrap().inserted, 1);

    assert!(!run(store.sat_is_current()).unwrap());
    run(store.saturate()).unwrap();
    assert!(run(store.sat_is_current()).unwrap());
    assert!(!run(Store::new(pets(&scratch).ontology(dogs_are("Friend"))).unwrap().sat_is_current()).unwrap());
    let status = run(store.status()).unwrap();
    let sat = status.sat.unwrap();
    assert_eq!((status.triples, status.named_graphs), (5, 1));
    assert_eq!((sat.entailment, sat.files), (Entailment::Owl, vec!["pets.ttl".to_owned()]));

    assert_eq!(run(store.update("DELETE DATA { ex:pet1 a ex:Dog }")).unwrap().deleted, 1);
    let mut options = Options::default();
    options.strategy = Some(Strategy::Saturate);
    let from_sat = Config::new().database(&scratch.url).ontology(dogs_are("Animal")).options(options);
    assert_eq!(answers(from_sat, "SELECT ?x { ?x a <http://e/Animal> }"), ["http://e/pet2"]);
    assert_eq!([run(store.remove()).unwrap(), run(store.remove()).unwrap()], [true, false]);
}

#[test]
fn a_load_that_fails_changes_nothing_and_ends_its_task() {
    let (scratch, events) = (Scratch::new(""), Arc::new(Mutex::new(Vec::new())));
    let seen = Arc::clone(&events);
    let progress = Progress::new(move |event| match event {
        ProgressEvent::Message(message) => seen.lock().unwrap().push(message.to_owned()),
        ProgressEvent::End => seen.lock().unwrap().push("end".to_owned()),
        _ => {}
    });
    let store = Store::new(Config::new().database(&scratch.url).progress(progress)).unwrap();
    run(store.create()).unwrap();
    let inputs = [Input::text("good.nt", "<urn:s> <urn:p> <urn:o> ."), Input::text("bad.nt", "\n<urn:s> .")];
    let error = run(store.load(inputs, None)).unwrap_err();
    assert_eq!(error.place().map(|place| (place.name(), place.line())), Some(("bad.nt", 2)));
    assert_eq!(run(store.status()).unwrap().triples, 0);
    assert!(events.lock().unwrap().ends_with(&["reading good.nt", "reading bad.nt", "end"].map(str::to_owned)));
}

#[test]
fn writes_go_through_the_callers_pool() {
    let scratch = Scratch::new("");
    run(Store::new(Config::new().database(&scratch.url)).unwrap().create()).unwrap();
    let errors = block_on(async {
        let read_only = PgPoolOptions::new().max_connections(1).after_connect(|connection, _| {
            Box::pin(async { sqlx::Executor::execute(connection, "SET ROLE pg_read_all_data").await.map(drop) })
        });
        let config = Config::new().pool(read_only.connect(&scratch.url).await.unwrap());
        let (insert, store) = ("INSERT DATA { <urn:s> <urn:p> <urn:o> }", Store::new(config.clone()).unwrap());
        let engine = Engine::open(config).await.unwrap();
        [engine.update(insert).await.unwrap_err(), store.remove().await.unwrap_err()]
    });
    assert_eq!(errors.each_ref().map(Error::sqlstate), [Some("42501"); 2]);
}
