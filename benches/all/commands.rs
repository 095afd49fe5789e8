//! The command line as a whole process: its start, its memory, `materialize`, and loading many mappings.

use crate::harness::Scratch;
use crate::measure::{postgres_program, run, run_watching_memory, side_by_side};
use crate::shop::{TENFOLD, shop, small_project, small_query};

pub fn small_query_beside_psql() {
    let (name, scratch) = small_project();
    let query = small_query(&scratch);
    let sql = scratch.run(&["explain", "--show", "sql", &query]).ok();
    let [ours, psql] = side_by_side(
        101,
        [&mut || run(&mut scratch.command(&["query", &query])), &mut || {
            run(postgres_program("psql").args(["-X", &scratch.url, "-c", &sql]))
        }],
    );
    println!("{query}, on {name}");
    println!("ontofold {ours:.1?}, psql {psql:.1?}: {:.2}x (at most 2 is wanted)", ours.div_duration_f64(psql));
}

pub fn ten_million_rows() {
    let scratch = shop(1_000_000);
    let construct = "CONSTRUCT { ?track ex:n ?n } { ?track a ex:Track VALUES ?n { 0 1 2 3 4 5 6 7 8 9 } }";
    let formats =
        [(TENFOLD, &["tsv", "csv", "json", "xml"][..]), (construct, &["nt", "nq", "ttl", "trig", "rdf", "jsonld"])];
    for (query, formats) in formats {
        for format in formats {
            let (time, peak) = run_watching_memory(&mut scratch.command(&["query", "--format", format, query]));
            println!("{format:<7}{time:>8.1?}{peak:>7.1} MB (under 50 is wanted)");
        }
    }
}

pub fn materialize_beside_copy() {
    let (scratch, triples) = (shop(1_000_000), 5_200_000);
    let (copy, mut peak) = (["-c", "COPY album TO STDOUT", "-c", "COPY track TO STDOUT", "-o"], 0.0);
    let [ours, copying] = side_by_side(
        3,
        [&mut || peak = run_watching_memory(&mut scratch.command(&["materialize", "-o", "graph.nq"])).1, &mut || {
            run(postgres_program("psql").args(["-X", &scratch.url]).args(copy).arg(scratch.path("copy")))
        }],
    );
    let written = std::io::BufReader::new(std::fs::File::open(scratch.path("graph.nq")).unwrap());
    assert_eq!(std::io::BufRead::split(written, b'\n').count(), triples);
    let rate = triples as f64 / ours.as_secs_f64() / 1e6;
    println!("{triples} triples in {ours:.2?} and {peak:.1} MB: {rate:.2}M a second (at least 1M is wanted)");
    println!("COPY of the same tables {copying:.2?}: {:.1}x", ours.div_duration_f64(copying));
}

pub fn many_mappings() {
    const TABLES: usize = 100;
    let table = |n| {
        format!("CREATE TABLE t{n} (id int PRIMARY KEY, kind int, name text); INSERT INTO t{n} VALUES (1, 0, 'a');")
    };
    let scratch = Scratch::new(&(0..TABLES).map(table).collect::<String>());
    for count in [1_000, 10_000] {
        let mapping = |n: usize| {
            let table = n % TABLES;
            let source = if n.is_multiple_of(2) {
                format!("table: t{table}")
            } else {
                format!("query: SELECT * FROM t{table} WHERE kind = {n}")
            };
            format!(
                "  m{n}:\n    sources:\n      - {source}\n    s: ex:t{table}/$(id)\n    po: [[a, ex:C{n}], [ex:p{n}, $(name)]]\n"
            )
        };
        let mappings: String = (0..count).map(mapping).collect();
        scratch
            .file(&format!("{count}.yml"), format!("prefixes: {{ex: 'http://example.org/'}}\nmappings:\n{mappings}"));
    }
    let load = |file| assert_eq!(scratch.run(&["query", "-m", file, "SELECT ?x { ?x a ex:C2 }"]).rows().len(), 1);
    let [few, many] = side_by_side(5, [&mut || load("1000.yml"), &mut || load("10000.yml")]);
    println!("1,000 mappings {few:.0?}, 10,000 mappings {many:.0?}: {:.1}x for 10x", many.div_duration_f64(few));
}
