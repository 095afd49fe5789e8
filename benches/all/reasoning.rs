//! What rewriting costs. `ONTOFOLD_DATA` names the folder that holds `requiem/` and `galen/`.

use std::path::{Path, PathBuf};

use ontofold::{Config, Engine, Options, Pruning, Query};
use serde_json::Value;

use crate::harness::{Scratch, block_on};
use crate::measure::{data_folder, run, run_watching_memory, side_by_side};

/// Each ontology of a folder's subfolders, with the queries beside it.
pub fn ontologies(folder: &Path) -> Vec<(PathBuf, Vec<PathBuf>)> {
    let of = |folder: PathBuf| Some((files(&folder, ".owl").pop()?, files(&folder, ".rq")));
    files(folder, "").into_iter().filter(|path| path.is_dir()).filter_map(of).collect()
}

fn files(folder: &Path, ending: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.to_string_lossy().ends_with(ending)).collect();
    paths.sort();
    paths
}

/// The account of a query's one rewriting, as `explain` gives it.
pub struct Account(pub Value);

impl Account {
    pub fn of(engine: &Engine, query: &Path, pruning: Pruning) -> Self {
        let mut options = Options::default();
        options.pruning = Some(pruning);
        let query = Query::from_file(query).unwrap().options(options);
        let explanation = block_on(async { engine.prepare(query).await?.explain().await }).unwrap();
        Self(serde_json::to_value(explanation).unwrap()["rewritings"][0].take())
    }

    /// The time of the stages that are done once, or of those that are done for each query.
    pub fn milliseconds(&self, at_load: bool) -> f64 {
        let stages = self.0["stages"].as_array().unwrap().iter().filter(|stage| stage["at_load"] == at_load);
        stages.map(|stage| stage["milliseconds"].as_f64().unwrap()).sum()
    }

    pub fn count(&self, list: &str) -> usize {
        self.0[list].as_array().unwrap().len()
    }
}

/// The account whose time is the median of five.
pub fn typical(engine: &Engine, query: &Path, pruning: Pruning) -> Account {
    let mut accounts: Vec<_> = (0..5).map(|_| Account::of(engine, query, pruning)).collect();
    accounts.sort_by(|a, b| a.milliseconds(false).total_cmp(&b.milliseconds(false)));
    accounts.swap_remove(2)
}

fn open(scratch: &Scratch, ontology: &Path) -> Engine {
    block_on(Engine::open(Config::new().database(&scratch.url).ontology(ontology))).unwrap()
}

/// With every predicate covered, so that nothing is pruned.
pub fn requiem() {
    let Some(folder) = data_folder("requiem") else { return };
    let scratch = Scratch::new("");
    println!(
        "| ontology | prepared in, ms | slowest query, ms | largest program, clauses |\n| --- | ---: | ---: | ---: |"
    );
    for (ontology, queries) in ontologies(&folder) {
        let engine = open(&scratch, &ontology);
        let accounts: Vec<_> = queries.iter().map(|query| typical(&engine, query, Pruning::Global)).collect();
        let slowest = accounts.iter().map(|account| account.milliseconds(false)).fold(0.0, f64::max);
        let largest = accounts.iter().map(|account| account.count("program")).max().unwrap();
        let name = ontology.file_stem().unwrap().display();
        println!("| {name} | {:.2} | {slowest:.2} | {largest} |", accounts[0].milliseconds(true));
    }
}

pub fn galen() {
    let Some(folder) = data_folder("galen") else { return };
    let (scratch, ontology) = (Scratch::new(""), folder.join("whole.owl.gz"));
    let mut load = scratch.command(&["explain", "--show", "program", "? :- rdfs:label(X, Y).", "-t"]);
    let (time, megabytes) = run_watching_memory(load.arg(&ontology));
    println!("Read and prepared, as a whole process, in {:.2} s and {megabytes:.0} MB.\n", time.as_secs_f64());
    println!("| query | rewritten in, ms | program, clauses |\n| --- | ---: | ---: |");
    let engine = open(&scratch, &ontology);
    for query in
        files(&folder, ".rq").iter().filter(|path| path.file_name().unwrap().to_string_lossy().starts_with("whole"))
    {
        let (account, name) = (typical(&engine, query, Pruning::Global), query.file_stem().unwrap().display());
        println!("| {name} | {:.2} | {} |", account.milliseconds(false), account.count("program"));
    }
}

/// The whole process, from reading the ontology to printing the program of its top class.
pub fn hierarchy() {
    let scratch = Scratch::new("");
    println!("| shape | classes | ms | at ten times the size, ms | ratio |\n| --- | ---: | ---: | ---: | ---: |");
    for (shape, size) in [("deep", 1_000), ("wide", 10_000)] {
        let [mut small, mut large] = [size, size * 10].map(|size| {
            let line =
                |class| format!(":C{class} rdfs:subClassOf :C{} .\n", if shape == "deep" { class - 1 } else { 0 });
            let prefixes = "@prefix : <http://e/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n";
            let name = format!("{shape}{size}.ttl");
            scratch.file(&name, (1..=size).map(line).fold(prefixes.to_owned(), |text, line| text + &line));
            scratch.command(&["explain", "--show", "program", "-t", &name, "SELECT ?x { ?x a :C0 }"])
        });
        let [small, large] =
            side_by_side(5, [&mut || run(&mut small), &mut || run(&mut large)]).map(|it| it.as_secs_f64() * 1e3);
        println!("| {shape} | {size} | {small:.0} | {large:.0} | {:.1} |", large / small);
    }
}

/// A tree of a million parts. Both statements return the same rows, and PostgreSQL counts them.
pub fn transitive() {
    let scratch = Scratch::new(
        "CREATE TABLE part (id int PRIMARY KEY, whole int); CREATE INDEX ON part (whole);
         INSERT INTO part SELECT i, nullif(i / 4, 0) FROM generate_series(1, 1000000) i; ANALYZE part",
    );
    let mapping = "{prefixes: {ex: 'http://e/'}, mappings: {part: {sources: [{table: part}], s: 'ex:p$(id)', po: [['ex:partOf', 'ex:p$(whole)~iri']]}}}";
    scratch
        .file("m.yml", mapping)
        .file("o.ttl", "<http://e/partOf> a <http://www.w3.org/2002/07/owl#TransitiveProperty> .");
    println!("| query | rows | Ontofold, ms | by hand, ms | ratio |\n| --- | ---: | ---: | ---: | ---: |");
    for (pattern, first, next) in [
        ("?x ex:partOf ex:p20", "id FROM part WHERE whole = 20", "part.id FROM found JOIN part ON whole = found.id"),
        (
            "ex:p999999 ex:partOf ?x",
            "whole FROM part WHERE id = 999999",
            "whole FROM found JOIN part USING (id) WHERE whole IS NOT NULL",
        ),
    ] {
        let ours = scratch
            .run(&["explain", "--show", "sql", "-m", "m.yml", "-t", "o.ttl", &format!("SELECT ?x {{ {pattern} }}")])
            .ok();
        let by_hand = format!("WITH RECURSIVE found (id) AS (SELECT {first} UNION SELECT {next}) SELECT id FROM found");
        let [ours, by_hand] =
            [ours.trim().trim_end_matches(';'), &by_hand].map(|sql| format!("SELECT count(*) FROM ({sql}) rows;"));
        let rows = scratch.sql(&ours);
        assert_eq!(rows, scratch.sql(&by_hand));
        // A short statement is repeated, so that connecting does not count.
        let repeats = if rows[0].len() < 3 { 500 } else { 2 };
        let time = |sql: &str| drop(scratch.sql(&format!("SET jit = off; {}", sql.repeat(repeats))));
        let times = side_by_side(9, [&mut || time(&ours), &mut || time(&by_hand)]);
        let [ours, by_hand] = times.map(|time| time.as_secs_f64() * 1e3 / repeats as f64);
        println!("| `{pattern}` | {} | {ours:.2} | {by_hand:.2} | {:.2} |", rows[0], ours / by_hand);
    }
}
