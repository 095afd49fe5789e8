//! The store on generated dblp records, beside what PostgreSQL takes for the same rows.
//!
//! `ONTOFOLD_PUBLICATIONS` sets another size than the paper's, `ONTOFOLD_RUNS` how often each query is timed, if at
//! all, and `ONTOFOLD_PLOT` names a file for the plot.

use std::time::Duration;

use crate::harness::{Scratch, checkout};
use crate::measure::{median, postgres_program, run, run_watching_memory, time};

/// So many records give 8.4 million triples.
const PAPER: u64 = 680_000;

fn publications() -> u64 {
    std::env::var("ONTOFOLD_PUBLICATIONS").map_or(PAPER, |count| count.parse().unwrap())
}

/// Generates records, and writes their graph to `dblp.nt`.
fn generate(scratch: &Scratch, count: u64) {
    scratch.run(&["dblp", "generate", "--publications", &count.to_string()]).ok();
    scratch.run(&["materialize", "-m", &checkout("mappings/dblp/mapping.yml"), "-o", "dblp.nt"]).ok();
}

/// The time of `fill` on an empty copy of a table, with the same indexes built afterwards, which is the quickest way.
fn baseline(scratch: &Scratch, table: &str, fill: &str) -> Duration {
    let indexes = format!("SELECT indexdef FROM pg_indexes WHERE schemaname = 'ontofold' AND tablename = '{table}'");
    let indexes = scratch.sql(&indexes).join(";").replace(" ON ontofold.", " ON plain.");
    scratch.sql(&format!("CREATE SCHEMA plain; CREATE TABLE plain.{table} (LIKE ontofold.{table}); CHECKPOINT"));
    let taken = time(|| psql(scratch, &[fill, "SET maintenance_work_mem = '256MB'", &indexes]));
    scratch.sql("DROP SCHEMA plain CASCADE");
    taken
}

fn psql(scratch: &Scratch, commands: &[&str]) {
    let mut psql = postgres_program("psql");
    psql.current_dir(scratch.path("")).args(["-Xq1", "-v", "ON_ERROR_STOP=1", &scratch.url]);
    run(psql.args(commands.iter().flat_map(|command| ["-c", command])));
}

fn report(what: &str, own: Duration, beside: &str, other: Duration) {
    let (own, other) = (own.as_secs_f64(), other.as_secs_f64());
    println!("{what}: {own:.3} s, {:.4} times {beside} ({other:.1} s)", own / other);
}

pub fn at_the_papers_size() {
    let (scratch, ontology) = (Scratch::new(""), checkout("mappings/dblp/ontology.ttl"));
    generate(&scratch, publications());
    scratch.sql("CHECKPOINT");
    let (loading, megabytes) = run_watching_memory(&mut scratch.command(&["store", "load", "dblp.nt"]));
    let copying = ["term", "triple"].map(|table| {
        psql(&scratch, &[&format!("\\copy ontofold.{table} TO 'rows' (FORMAT binary)")]);
        baseline(&scratch, table, &format!("\\copy plain.{table} FROM 'rows' (FORMAT binary)"))
    });
    report(&format!("store load, in {megabytes:.0} MB"), loading, "COPY of the encoded rows", copying.iter().sum());

    scratch.sql("CHECKPOINT");
    let saturating = time(|| run(&mut scratch.command(&["store", "saturate", "-t", &ontology])));
    let inserting = baseline(&scratch, "sat", "INSERT INTO plain.sat SELECT * FROM ontofold.sat");
    report("store saturate", saturating, "INSERT … SELECT of Sat", inserting);

    let [mut insertions, mut deletions] = [Vec::new(), Vec::new()];
    for number in 0..7 {
        let triple =
            format!("<https://dblp.org/rec/generated/{number}> <https://dblp.org/rdf/schema#authoredBy> <a:new>");
        for (verb, times) in [("INSERT", &mut insertions), ("DELETE", &mut deletions)] {
            times.push(time(|| _ = scratch.run(&["store", "update", &format!("{verb} DATA {{ {triple} }}")]).ok()));
        }
    }
    report("inserting a triple", median(insertions), "saturating", saturating);
    report("deleting a triple", median(deletions), "saturating", saturating);

    let queries = checkout("mappings/dblp/queries");
    let plot =
        std::env::var("ONTOFOLD_PLOT").map(|file| format!("--plot={}", std::path::absolute(file).unwrap().display()));
    let runs = std::env::var("ONTOFOLD_RUNS").unwrap_or_else(|_| "3".to_owned());
    if runs == "0" {
        return;
    }
    let mut compare = scratch.command(&["compare", "-t", &ontology, &queries, "--runs", &runs]);
    assert!(compare.args(plot).status().unwrap().success());
}

/// The peaks of both loaders, at a tenth of the size and at the whole.
pub fn memory() {
    for count in [publications() / 10, publications()] {
        let scratch = Scratch::new("");
        generate(&scratch, count);
        let xml = "SELECT format('<article key=\"%s\"><title>%s</title><year>%s</year>%s</article>', key, title, year,
            string_agg('<author>' || name || '</author>', '')) FROM dblp.record r
            JOIN dblp.authorship ON record = r.iri JOIN dblp.person p ON person = p.iri GROUP BY r.iri";
        let output =
            ["\\o dblp.xml", "\\t", "\\a", "\\set FETCH_COUNT 10000", "\\qecho <dblp>", xml, "\\qecho </dblp>"];
        psql(&scratch, &output);
        scratch.sql("DROP SCHEMA dblp CASCADE");
        for command in [["dblp", "load", "dblp.xml"], ["store", "load", "dblp.nt"]] {
            let (taken, megabytes) = run_watching_memory(&mut scratch.command(&command));
            println!("{} load of {count} publications: {megabytes:.0} MB, {taken:.1?}", command[0]);
        }
    }
}
