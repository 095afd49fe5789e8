//! Large hierarchies, wide schemas and real vocabularies: compiling, beside the time that starting takes.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use ontofold::{Config, Engine};

use super::lines;
use crate::harness::{Scratch, block_on};
use crate::measure::{data_folder, postgres_program, run, run_watching_memory, time};

const CLASSES: usize = 100_000;
const TABLES: usize = 2_000;
const SUBCLASS: &str = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>";

/// The name of each shape, and the superclasses of a class in it.
type Shape = (&'static str, fn(usize) -> Vec<usize>);

const SHAPES: [Shape; 2] = [
    ("a deep tree", |class| vec![(class - 1) / 2]),
    // As in SNOMED CT, about every second class has a second parent, on another branch.
    ("a DAG", |class| [(class - 1) / 5, class * 7919 % (class / 4 + 1)][..1 + class % 2].to_vec()),
];

/// The time of one piece of work, the megabytes of its process, and how it compares with starting.
struct Measured {
    name: String,
    time: Duration,
    megabytes: f64,
    remark: String,
}

/// Prints each piece of work at the full size, with the ratios to a tenth of that size.
fn compare(title: &str, size: usize, measure: impl Fn(usize) -> Vec<Measured>) {
    println!("{title}");
    for (small, Measured { name, time, megabytes, remark }) in measure(size / 10).into_iter().zip(measure(size)) {
        let (slower, larger) = (time.div_duration_f64(small.time), megabytes / small.megabytes);
        println!(
            "  {name:<28}{time:>9.1?} {megabytes:>5.0} MB; tenfold: time {slower:.1}x, memory {larger:.1}x{remark}"
        );
    }
}

/// Opens the graph that the arguments describe, and tells how long that took.
fn open(scratch: &Scratch, arguments: &[&str]) -> (Engine, Duration) {
    let mut config = Config::new().database(&scratch.url).store(arguments.contains(&"--store"));
    for pair in arguments.windows(2) {
        config = match pair[0] {
            "-m" => config.mapping(scratch.path(pair[1])),
            "-t" => config.ontology(scratch.path(pair[1])),
            _ => config,
        };
    }
    let (config, mut engine) = (config.skip_invalid(true), None);
    let start = time(|| engine = Some(block_on(Engine::open(config)).unwrap()));
    (engine.unwrap(), start)
}

fn compile(engine: &Engine, query: &str) -> Duration {
    time(|| drop(block_on(engine.prepare(query)).unwrap()))
}

/// Compiles each query on a new engine, and then a second of its kind: `#` stands for a number that differs.
fn compiling(scratch: &Scratch, arguments: &[&str], queries: &[(&str, String)]) -> Vec<Measured> {
    let measure = |(name, query): &(&str, String)| {
        let (engine, start) = open(scratch, arguments);
        let [first, second] = ["1", "2"].map(|number| compile(&engine, &query.replace('#', number)));
        let query = query.replace('#', "1");
        let (_, megabytes) =
            run_watching_memory(&mut scratch.command(&[&["explain", "--show", "sql", &query], arguments].concat()));
        let [first_share, second_share] = [first, second].map(|time| time.div_duration_f64(start));
        let remark = format!("; {first_share:.2} of starting, and a second {second_share:.2}");
        Measured { name: (*name).to_owned(), time: first, megabytes, remark }
    };
    queries.iter().map(measure).collect()
}

fn whole_process(name: &str, scratch: &Scratch, arguments: &[&str]) -> Measured {
    let (time, megabytes) = run_watching_memory(&mut scratch.command(arguments));
    Measured { name: name.to_owned(), time, megabytes, remark: String::new() }
}

fn about_classes(top: &str, low: &str) -> [(&'static str, String); 4] {
    [
        ("members of the top class", format!("SELECT ?x# {{ ?x# a <{top}> }}")),
        ("the classes of one thing", "SELECT ?c { <http://e/i#> a ?c }".to_owned()),
        ("DESCRIBE", "DESCRIBE <http://e/i#>".to_owned()),
        ("subClassOf*", format!("SELECT ?c# {{ <{low}> rdfs:subClassOf* ?c# }}")),
    ]
}

pub fn hierarchies() {
    for (shape, parents) in SHAPES {
        let prepare = |size: usize| {
            let scratch = Scratch::new(&format!(
                "CREATE TABLE t (id int PRIMARY KEY, class int NOT NULL);
                 INSERT INTO t SELECT n, n FROM generate_series(0, {size} - 1) n; ANALYZE t"
            ));
            let edge = |class, parent| format!("<http://e/C{class}> {SUBCLASS} <http://e/C{parent}> .\n");
            let edges = (1..size).flat_map(|class| parents(class).into_iter().map(move |parent| edge(class, parent)));
            scratch.file("o.nt", edges.collect::<String>());
            (scratch, about_classes("http://e/C0", &format!("http://e/C{}", size - 1)))
        };
        let mapped = |size, classes: String| {
            let ((scratch, queries), arguments) = (prepare(size), ["-m", "m.yml", "-t", "o.nt"]);
            scratch.file(
                "m.yml",
                format!("mappings: {{t: {{sources: {{table: t}}, s: 'http://e/i$(id)', po: [{classes}]}}}}"),
            );
            let mut measured = compiling(&scratch, &arguments, &queries);
            measured.push(whole_process("check", &scratch, &[&["check"], &arguments[..]].concat()));
            measured.push(whole_process(
                "materialize --inferred",
                &scratch,
                &[&["materialize", "--inferred"], &arguments[..]].concat(),
            ));
            measured
        };
        compare(&format!("{CLASSES} classes as {shape}, ten mapped"), CLASSES, |size| {
            mapped(size, (1..=10).map(|n| format!("[a, 'http://e/C{}'], ", size - n * size / 50)).collect())
        });
        compare(&format!("{CLASSES} classes as {shape}, from one column"), CLASSES, |size| {
            mapped(size, "[a, 'http://e/C$(class)']".to_owned())
        });
        compare(&format!("{CLASSES} classes as {shape}, in the store"), CLASSES, |size| {
            let (scratch, queries) = prepare(size);
            scratch.file("data.ttl", lines(size, |n| format!("<http://e/i{n}> a <http://e/C{n}> .")));
            run(&mut scratch.command(&["store", "load", "o.nt", "data.ttl"]));
            let mut measured = compiling(&scratch, &["--store"], &queries);
            measured.push(whole_process("saturate", &scratch, &["store", "saturate"]));
            let delete = format!("DELETE WHERE {{ <http://e/i{}> ?p ?o }}", size - 1);
            measured.push(whole_process("deleting one resource", &scratch, &["store", "update", &delete]));
            measured
        });
    }
}

fn exploring(resource: &str) -> [(&'static str, String); 4] {
    [
        ("any ten triples", "SELECT * { ?s# ?p ?o } LIMIT 10".to_owned()),
        ("DESCRIBE", format!("DESCRIBE <{resource}#>")),
        ("counts by class", "SELECT ?c (COUNT(*) AS ?n#) { ?s a ?c } GROUP BY ?c".to_owned()),
        ("two variable predicates", "SELECT * { ?s# ?p ?o ; ?q ?r }".to_owned()),
    ]
}

pub fn tables() {
    compare(&format!("{TABLES} tables, through bootstrap"), TABLES, |size| {
        let scratch = Scratch::new("");
        for table in 0..size {
            scratch.sql(&format!("CREATE TABLE t{table} (id int PRIMARY KEY, a int, b text, c date)"));
        }
        run(&mut scratch.command(&["bootstrap", "--base", "http://e/", "-o", "m.yml"]));
        compiling(&scratch, &["-m", "m.yml"], &exploring("http://e/t1/id="))
    });
}

pub fn schema_org() {
    let Some(folder) = data_folder("destination") else { return };
    let scratch = Scratch::new("CREATE TABLE t (id int PRIMARY KEY, name text)");
    let objects = "[[a, 'http://schema.org/Hotel'], ['http://schema.org/name', $(name)]]";
    scratch.file("m.yml", format!("mappings: {{t: {{sources: {{table: t}}, s: 'http://e/i$(id)', po: {objects}}}}}"));
    let whole = std::fs::read_to_string(folder.join("ontologies/schema.owl")).unwrap();
    let triple = r#"<rdfs:subPropertyOf rdf:resource="http://www.w3.org/1999/02/22-rdf-syntax-ns#type"/>"#;
    assert!(whole.contains(triple));
    scratch.file("without.owl", whole.replace(triple, "")).file("with.owl", whole);
    let queries =
        [about_classes("http://schema.org/Thing", "http://schema.org/Hotel"), exploring("http://e/i")].concat();
    let [with, without] =
        ["with.owl", "without.owl"].map(|file| compiling(&scratch, &["-m", "m.yml", "-t", file], &queries));
    for (Measured { name, time, .. }, without) in with.into_iter().zip(without) {
        let ratio = time.div_duration_f64(without.time);
        println!("  {name:<28}{time:>9.1?}; {ratio:.1}x the time without the subproperty of rdf:type");
    }
}

pub fn front_ends() {
    let Some(folder) = data_folder("npd") else { return };
    let (scratch, text) = (Scratch::new(""), |path: &Path| std::fs::read_to_string(path).unwrap());
    let mut dump =
        Command::new("gzip").arg("-dc").arg(folder.join("npd.sql.gz")).stdout(Stdio::piped()).spawn().unwrap();
    run(postgres_program("psql").args(["-q", &scratch.url]).stdin(dump.stdout.take().unwrap()));
    dump.wait().unwrap();
    scratch.file("m.obda", text(&folder.join("mapping.obda"))).file("o.owl", text(&folder.join("ontology.owl")));
    let (engine, start) = open(&scratch, &["-m", "m.obda", "-t", "o.owl"]);
    let mut files: Vec<_> = folder.join("front-ends").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    for file in files {
        let (name, time) = (file.file_stem().unwrap().to_string_lossy(), compile(&engine, &text(&file)));
        println!("  {name:<32}{time:>9.1?}; {:.2} of starting", time.div_duration_f64(start));
    }
}
