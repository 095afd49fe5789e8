//! The endpoint's HTTP: the protocol, its errors, and who may call.

use std::io::Read;

use crate::endpoint::{Endpoint, encode, path_of};
use crate::fixtures::{NAMES, rivers};
use crate::harness::Run;

const DIRECT: &str = "Content-Type: application/sparql-query";
const FORM: &str = "Content-Type: application/x-www-form-urlencoded; charset=UTF-8";

#[test]
fn a_query_comes_in_three_ways_and_goes_in_the_format_that_is_asked_for() {
    let scratch = rivers();
    let server = Endpoint::start(&mut scratch.command(&["serve"]));
    let json = server.get(&path_of(NAMES)).is(200, r#"{"name":{"type":"literal","value":"Miño"}}"#);
    assert_eq!(json.header("content-type"), Some("application/sparql-results+json"));
    server
        .send("POST /sparql", &[DIRECT, "Accept: text/csv;q=0.9, */*;q=0.1"], NAMES.as_bytes())
        .is(200, "name\r\nEbro\r\n");
    let form = format!("query={}&output=xml&default-graph-uri=", encode(NAMES).replace("%20", "+"));
    server.send("POST /sparql", &[FORM], form.as_bytes()).is(200, "<literal>Ebro</literal>");
    let graph = server.get(&path_of("DESCRIBE <http://example.org/river/1>")).is(200, "\"Ebro\"");
    assert_eq!(graph.header("content-type"), Some("text/turtle; charset=utf-8"));
    server.get("/sparql").is(200, &format!("sd:endpoint <http://{}/sparql>", server.address));

    let long = path_of(&format!("SELECT ('{}' AS ?x) {{}}", "a".repeat(5000)));
    let zipped = server.send(&format!("GET {long}"), &["Accept-Encoding: gzip"], b"");
    let mut text = String::new();
    flate2::read::GzDecoder::new(&zipped.bytes[..]).read_to_string(&mut text).unwrap();
    assert_eq!(text, server.get(&long).text());
}

#[test]
fn parameters_work_as_the_options_do() {
    let scratch = rivers();
    scratch.file("f.trig", "<urn:g> { <urn:a> <urn:p> 1 }");
    let server = Endpoint::start(&mut scratch.command(&["serve", "--facts", "f.trig"]));
    let waters = "SELECT (COUNT(?x) AS ?n) { ?x a ex:Water }";
    server.query(waters, "").is(200, "\n2\n");
    server.query(waters, "&entailment=simple").is(200, "\n0\n");
    server.query(waters, "&pruning=none&strategy=reformulate").is(200, "\n2\n");
    server.query(waters, "&pruning=most").is(400, "none, global, first");
    server.query("ASK { ?s <urn:p> 1 }", "").is(200, "false");
    server.query("ASK { ?s <urn:p> 1 }", "&default-graph-uri=urn:g").is(200, "true");
    server.query("ASK FROM NAMED <urn:g> { GRAPH ?g { ?s ?p 1 } }", "&named-graph-uri=urn:other").is(200, "false");

    let explained = server.get(&path_of(waters).replace("/sparql", "/explain")).is(200, "");
    let explained: serde_json::Value = serde_json::from_slice(&explained.bytes).unwrap();
    for (stage, word) in [("program", "River"), ("sql", "river"), ("plan", "Scan")] {
        assert!(explained[stage].as_str().unwrap().contains(word), "{explained}");
    }
}

#[test]
fn bad_requests_get_their_own_statuses_and_stop_nothing() {
    let scratch = rivers();
    let server = Endpoint::start(&mut scratch.command(&["serve"]));
    let post = |query: &str| server.send("POST /sparql", &[DIRECT], query.as_bytes());
    post("SELECT * {\n ?s ?p }").is(400, "query:2:");
    server.send("POST /sparql", &[DIRECT, "Accept: application/problem+json"], b"\n\nASK { ?").is(400, r#""line":3"#);
    post("SELECT * { SERVICE <urn:elsewhere> { ?s ?p ?o } }").is(501, "SERVICE");
    post(&format!("ASK {}{}", "{".repeat(50_000), "}".repeat(50_000))).is(501, "limit");
    post(&format!("ASK {{}} #{}", "x".repeat(3 << 20))).is(413, "limit");
    server.send("POST /sparql", &[DIRECT], b"ASK { ?s ?p '\xff' }").is(400, "UTF-8");
    server.get("/sparql?query=ASK%7B?s?p'%FF'%7D").is(400, "UTF-8");
    server.query(NAMES, "&query=ASK%7B%7D").is(400, "more than once");
    server.query(NAMES, "&timeout=soon").is(400, "timeout");
    server.query(NAMES, "&default-graph-uri=no%20iri").is(400, "IRI");
    assert!(matches!(server.query(NAMES, "&context=water.ttl").status, 400 | 501));
    server.send("POST /sparql", &[FORM], b"").is(400, "query");
    server.send("POST /sparql", &["Content-Type: text/plain"], NAMES.as_bytes()).is(415, "Content-Type");
    server.send(&format!("GET {}", path_of(NAMES)), &["Accept: image/png"], b"").is(406, "text/csv");
    assert!(server.send("PUT /sparql", &[], b"").is(405, "").header("allow").unwrap().contains("POST"));
    server.send("POST /update", &[FORM], b"update=CLEAR+ALL").is(403, "update");
    server.get("/page/../../ontofold.yaml").is(404, "");
    server.query(NAMES, "").is(200, "Ebro");
}

#[test]
fn a_token_guards_all_but_health_and_the_page() {
    let scratch = rivers();
    let server = Endpoint::start(scratch.command(&["serve", "--cors", "*"]).env("ONTOFOLD_TOKEN", "hunter2"));
    for path in [&path_of(NAMES), "/sparql", "/explain", "/metrics", "/vocabulary"] {
        assert_eq!(server.get(path).is(401, "").header("www-authenticate"), Some("Bearer"));
        server.send(&format!("GET {path}"), &["Authorization: Bearer hunter"], b"").is(401, "");
    }
    for path in ["/health", "/", "/page/main.js"] {
        server.get(path).is(200, "");
    }
    server
        .send("OPTIONS /sparql", &["Origin: http://a.example", "Access-Control-Request-Method: POST"], b"")
        .is(200, "");
    let request = format!("GET {}", path_of(NAMES));
    server.send(&request, &["Authorization: bearer hunter2", "Host: any.example"], b"").is(200, "Ebro");
    assert!(!server.log().contains("hunter2"));
    Run::of(scratch.command(&["serve", "--bind", "0"]).env("ONTOFOLD_TOKEN", " ")).fails(1, &["ONTOFOLD_TOKEN"]);
}

#[test]
fn other_origins_and_hosts_are_let_in_only_by_option() {
    let scratch = rivers();
    let closed = Endpoint::start(&mut scratch.command(&["serve"]));
    let open = Endpoint::start(&mut scratch.command(&[
        "serve",
        "--cors",
        "https://App.example/",
        "--allow-host",
        "graph.example",
    ]));
    let ask = |server: &Endpoint, header| server.send(&format!("GET {}", path_of(NAMES)), &[header], b"");
    let allowed = |server, origin| ask(server, origin).header("access-control-allow-origin").map(str::to_owned);
    assert_eq!(allowed(&closed, "Origin: https://app.example"), None);
    assert_eq!(allowed(&open, "Origin: https://other.example"), None);
    assert_eq!(allowed(&open, "Origin: https://app.example").as_deref(), Some("https://app.example"));

    for host in ["Host: localhost:1", "Host: [::1]:1"] {
        ask(&closed, host).is(200, "Ebro");
    }
    for host in ["Host: graph.example", "Host: localhost.example", "Host: 127.0.0.1.example"] {
        ask(&closed, host).is(403, "--allow-host");
    }
    ask(&open, "Host: graph.example:80").is(200, "Ebro");
}

#[test]
fn each_request_is_one_line_of_the_log() {
    let scratch = rivers();
    let server = Endpoint::start(&mut scratch.command(&["serve", "--log-format", "json"]));
    server.query("ASK { \u{1b}[2J \n forged", "").is(400, "");
    let lines: Vec<serde_json::Value> = server.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let requests: Vec<_> = lines.iter().filter(|line| line["path"] == "/sparql").map(|line| &line["status"]).collect();
    assert_eq!(requests, [400]);
    assert_eq!(server.metric(r#"ontofold_requests_total{route="/sparql",status="400"}"#), 1.0);
}
