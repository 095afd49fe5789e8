//! The statement of each benchmark query stays as it is, unless a change means it to.
//!
//! `tests/snapshots/` has the length and the digest of each. The statements themselves are left in `target/tmp/snapshots`,
//! to be compared between two commits. `UPDATE_SNAPSHOTS=1` takes the new ones.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use md5::{Digest, Md5};
use ontofold::{Config, Engine, Query};

use crate::harness::{Run, Scratch, block_on, checkout};

/// Each folder, with its tables, its mapping and its ontology.
const WORKLOADS: [[&str; 4]; 5] = [
    ["chinook", "chinook.sql", "mapping.yml", "ontology.ttl"],
    ["lubm", "lubm-1-0.sql.gz", "mapping.ttl", "univ-bench.owl"],
    ["npd", "npd.sql.gz", "mapping.obda", "ontology.owl"],
    ["gtfs", "gtfs.sql.gz", "mapping.ttl", "ontology.ttl"],
    ["bsbm", "bsbm.sql", "mapping.obda", "ontology.owl"],
];

/// Whether the statements are those of the snapshot.
fn is_unchanged(name: &str, scratch: &Scratch, folder: &Path, [mapping, ontology]: [&str; 2]) -> bool {
    // So large a sample is the whole table, and gives the same statistics each time.
    scratch.sql("SET default_statistics_target = 1000; ANALYZE");
    let config = Config::new().database(&scratch.url).mapping(folder.join(mapping)).ontology(folder.join(ontology));
    let engine = block_on(Engine::open(config)).unwrap();
    let mut files: Vec<_> = fs::read_dir(folder.join("queries")).unwrap().map(|file| file.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "rq"));
    files.sort();
    let (statements, mut found) = (Path::new(env!("CARGO_TARGET_TMPDIR")).join("snapshots"), String::new());
    fs::create_dir_all(&statements).unwrap();
    for file in files {
        let prepared = block_on(engine.prepare(Query::new(&fs::read_to_string(&file).unwrap()))).unwrap();
        let (query, sql) = (file.file_stem().unwrap().display(), prepared.sql());
        fs::write(statements.join(format!("{name}-{query}.sql")), sql).unwrap();
        writeln!(found, "{query} {} {}", sql.len(), hex::encode(Md5::digest(sql))).unwrap();
    }
    let snapshot = checkout(&format!("tests/snapshots/{name}.txt"));
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        fs::write(&snapshot, &found).unwrap();
    }
    let expected = fs::read_to_string(snapshot).unwrap();
    found.lines().filter(|line| !expected.contains(line)).for_each(|line| println!("changed in {name}: {line}"));
    found == expected
}

#[test]
#[ignore = "needs psql, gzip, and BENCHMARKS, the folder of the data sets"]
fn the_statements_of_the_benchmarks_are_unchanged() {
    let data = std::env::var("BENCHMARKS").unwrap();
    let scratch = Scratch::new("");
    scratch.run(&["dblp", "generate", "--publications", "5000"]).ok();
    let folder = checkout("mappings/dblp");
    let mut unchanged = vec![is_unchanged("dblp", &scratch, folder.as_ref(), ["mapping.yml", "ontology.ttl"])];
    for [name, tables, mapping, ontology] in WORKLOADS {
        let (scratch, folder) = (Scratch::new(""), Path::new(&data).join(name));
        let load = r#"gzip -cdf "$0" | psql --quiet --set ON_ERROR_STOP=1 "$1""#;
        Run::of(Command::new("sh").args(["-c", load]).arg(folder.join(tables)).arg(&scratch.url)).ok();
        unchanged.push(is_unchanged(name, &scratch, &folder, [mapping, ontology]));
    }
    assert!(!unchanged.contains(&false), "some statements have changed");
}
