//! What a program that embeds the engine gets: bound values, the plan cache, following the schema, and the router.

use std::io::Write;
use std::net::TcpStream;
use std::time::Duration;

use futures_util::TryStreamExt;
use ontofold::oxrdf::{BlankNode, Literal, NamedNode, Term};
use ontofold::{Answers, Config, Engine, ErrorKind, Options, PgPool, Query, Server, Solution};

use crate::endpoint::{Reply, path_of};
use crate::fixtures::{NAMES, SLOW, rivers, troubled_rivers};
use crate::harness::{Scratch, block_on};
use crate::library::{EX, line, quad_row, sorted};

fn config(scratch: &Scratch) -> Config {
    Config::new().database(&scratch.url).project(scratch.path("ontofold.yaml"))
}

fn open(scratch: &Scratch) -> Engine {
    block_on(Engine::open(config(scratch))).unwrap()
}

fn river(id: u32) -> NamedNode {
    NamedNode::new(format!("{EX}river/{id}")).unwrap()
}

fn lines(engine: &Engine, query: impl Into<Query> + Send) -> ontofold::Result<Vec<String>> {
    block_on(async {
        let rows: Vec<_> = match engine.query(query).await? {
            Answers::Solutions(solutions) => solutions.map_ok(|row| row.terms().to_vec()).try_collect().await?,
            Answers::Graph(quads) => quads.map_ok(quad_row).try_collect().await?,
            Answers::Boolean(truth) => return Ok(vec![truth.to_string()]),
            _ => unreachable!(),
        };
        Ok(sorted(rows.iter().map(line).collect()))
    })
}

#[test]
fn a_value_is_bound_as_a_leading_values_binds_it() {
    let scratch = rivers();
    let engine = block_on(Engine::open(config(&scratch).strict(true))).unwrap();
    for (query, expected) in [
        ("SELECT ?n { ?r ex:name ?n }", &["'Miño'"][..]),
        ("SELECT ?n { ?s ex:name ?n FILTER(?s != ?r) }", &["'Ebro'"]),
        ("SELECT ?r ?km { OPTIONAL { ?r ex:length ?km } }", &[":river/2 -"]),
        ("SELECT (COUNT(*) AS ?c) { ?r ex:name ?n }", &["1^integer"]),
        ("SELECT ?n { SELECT ?r ?n { ?r ex:name ?n } }", &["'Miño'"]),
        ("SELECT ?n { SELECT ?n { ?r ex:name ?n } }", &["'Ebro'", "'Miño'"]),
        ("ASK { ?r ex:length ?km }", &["false"]),
        ("ASK { ?r ex:name ?n } GROUP BY ?n HAVING(?n = 'Ebro')", &["false"]),
        ("CONSTRUCT { ?r ex:label ?n } { ?r ex:name ?n }", &[":river/2 :label 'Miño' -"]),
        ("CONSTRUCT WHERE { ?r ex:name ?n }", &[":river/2 :name 'Miño' -"]),
    ] {
        assert_eq!(lines(&engine, Query::new(query).bind("r", river(2))).unwrap(), expected, "{query}");
    }
    let described = lines(&engine, Query::new("DESCRIBE ?r LIMIT 1").bind("r", river(2))).unwrap();
    assert!(described.contains(&":river/2 :name 'Miño' -".to_owned()) && !described.concat().contains("Ebro"));
}

#[test]
fn a_bound_value_is_one_term_whatever_its_text() {
    let scratch = rivers();
    let engine = open(&scratch);
    let echo = |value: Term| lines(&engine, Query::new("SELECT ?v {}").bind("v", value));
    for text in ["\") } ?s ?p ?v #", "'\"\"\"", r"\u0022 \", "a\nb\t\u{7}", ""] {
        assert_eq!(echo(Literal::from(text).into()).unwrap(), [format!("'{text}'")]);
    }
    let broken = NamedNode::new_unchecked("a:b>) (<a:c");
    for value in [
        broken.clone().into(),
        Literal::new_typed_literal("1", broken).into(),
        Literal::new_language_tagged_literal_unchecked("a", "en) (1").into(),
        BlankNode::default().into(),
    ] {
        assert_eq!(echo(value).unwrap_err().kind(), ErrorKind::Input);
    }
    let misspelt = lines(&engine, Query::new(NAMES).bind("rivre", river(1))).unwrap_err();
    assert!(misspelt.to_string().contains("did you mean `river`"), "{misspelt}");
}

#[test]
fn an_update_binds_each_pattern_and_is_seen_at_once() {
    let scratch = rivers();
    let engine = block_on(async {
        let pool = PgPool::connect(&scratch.url).await.unwrap();
        let engine = Engine::open(config(&scratch).pool(pool.clone())).await.unwrap();
        engine.update("INSERT DATA { ex:a ex:old 1 . ex:b ex:old 2 }").await.unwrap();
        Engine::open(config(&scratch).pool(pool).store(true)).await.unwrap()
    });
    let update = Query::new("INSERT { ?s ex:new ?v } WHERE { ?s ex:old ?v } ; DELETE WHERE { ?s ex:old ?v }");
    block_on(engine.update(update.bind("v", Literal::from(2)))).unwrap();
    assert_eq!(lines(&engine, "SELECT ?s { ?s ex:old ?v }").unwrap(), [":a"]);
    assert_eq!(lines(&engine, "SELECT ?s { ?s ex:new ?v }").unwrap(), [":b"]);
}

#[test]
fn queries_that_differ_in_a_bound_value_share_a_plan() {
    let scratch = rivers();
    scratch.sql("INSERT INTO river SELECT n, 'r' || n FROM generate_series(3, 9) n");
    let engine = open(&scratch);
    for id in (3..=9).chain(3..=9) {
        let query = Query::new("SELECT ?n { ?r ex:name ?n }").bind("r", river(id));
        assert_eq!(lines(&engine, query).unwrap(), [format!("'r{id}'")]);
    }
    let statistics = engine.statistics();
    assert_eq!((statistics.cache_misses, statistics.cache_hits), (2, 12));
}

#[test]
fn the_engine_follows_an_altered_table() {
    let scratch = rivers();
    let engine = open(&scratch);
    let lengths = || lines(&engine, "SELECT ?km { ?r ex:length ?km }").unwrap();
    (0..3).for_each(|_| assert_eq!(lengths(), ["930^integer"]));
    scratch.sql("ALTER TABLE river ALTER length_km TYPE real");
    assert_eq!(lengths(), ["9.3E2^double"]);
}

#[test]
fn a_solution_is_indexed_and_iterated_and_options_are_set() {
    let scratch = troubled_rivers();
    let engine = open(&scratch);
    let query = "SELECT ?km ?n { <http://example.org/river/2> ex:name ?n OPTIONAL { ex:x ex:length ?km } }";
    let Answers::Solutions(solutions) = block_on(engine.query(query)).unwrap() else { panic!() };
    let solutions: Vec<Solution> = block_on(solutions.try_collect()).unwrap();
    let (solution, name) = (&solutions[0], Term::from(Literal::from("Miño")));
    assert_eq!([&solution["n"], &solution[1]], [&name; 2]);
    assert_eq!(Vec::from_iter(solution.into_iter().map(|(variable, term)| (variable.as_str(), term))), [("n", &name)]);

    let hasty = Query::new(SLOW).options(Options::default().timeout(Duration::from_millis(200)));
    assert_eq!(lines(&engine, hasty).unwrap_err().kind(), ErrorKind::Timeout);
}

#[test]
fn the_router_serves_inside_another_program() {
    let scratch = rivers();
    let engine = open(&scratch);
    for wrong in [Server::new().allow_updates(), Server::new().token(""), Server::new().allow_origin("app")] {
        assert_eq!(wrong.router(engine.clone()).unwrap_err().kind(), ErrorKind::Input);
    }
    let graph = Server::new().router(engine).unwrap();
    let app = axum::Router::new().route("/", axum::routing::get("home")).nest("/graph/", graph);
    let (address, serving) = block_on(async {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        (listener.local_addr().unwrap(), tokio::spawn(axum::serve(listener, app).into_future()))
    });
    let get = |path: &str, host: &str| {
        let mut socket = TcpStream::connect(address).unwrap();
        write!(socket, "GET {path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n").unwrap();
        Reply::read(socket)
    };
    get("/", "localhost").is(200, "home");
    get("/graph/", "localhost").is(200, "page/main.js");
    get("/graph/page/main.js", "localhost").is(200, "import");
    get(&format!("/graph{}", path_of(NAMES)), "localhost").is(200, "Ebro");
    get("/graph/sparql", "localhost").is(200, "<http://localhost/graph/sparql>");
    get("/graph/sparql", "example.org").is(403, "Host");
    get("/graph/metrics", "localhost").is(200, "ontofold_requests_total{route=\"/sparql\",status=\"200\"} 2\n");
    serving.abort();
}
