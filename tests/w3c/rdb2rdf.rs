//! The R2RML and Direct Mapping suites: a database and a mapping, against the graph that they make.

use std::path::{Path, PathBuf};

use ontofold::{Config, Engine, ErrorKind};

use crate::compare::{Rules, Table};
use crate::harness::Scratch;
use crate::manifest::{self, Graph, text};
use crate::{Report, Result};

const BASE: &str = "http://example.com/base/";

/// One database, filled anew for each script.
#[derive(Default)]
struct Database(Option<(Scratch, PathBuf)>);

impl Database {
    fn filled_by(&mut self, script: PathBuf) -> Result<&Scratch> {
        let (scratch, last) = self.0.get_or_insert_with(|| (Scratch::new(""), PathBuf::new()));
        if *last != script {
            scratch.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
            scratch.sql(&std::fs::read_to_string(&script)?);
            *last = script;
        }
        Ok(scratch)
    }
}

async fn graph(scratch: &Scratch, mapping: &Path) -> Result<Table> {
    let engine = Engine::open(Config::new().database(&scratch.url).mapping(mapping).base(BASE).strict(true)).await?;
    Table::of_answers(engine.materialize(false).await?.run().await?).await
}

async fn check(scratch: &Scratch, mapping: &Path, expected: &Path) -> Result<()> {
    graph(scratch, mapping).await?.must_be(Table::of_graph(manifest::quads(expected)?), &Rules::default())
}

/// Runs the program in the scratch folder.
fn run(scratch: &Scratch, arguments: &[&str]) -> Result<()> {
    let run = scratch.run(arguments);
    if run.status == Some(0) { Ok(()) } else { Err(run.stderr.into()) }
}

/// A valid mapping must also give its graph once it is converted to YAML.
pub async fn r2rml(folder: &Path, report: &mut Report) -> Result<()> {
    let manifest = Graph::read(&folder.join("manifest.ttl"))?;
    let mut database = Database::default();
    for case in manifest.of_class("R2RML") {
        let value = |subject, property| manifest.one(subject, property).map(text);
        let name = value(case, "identifier")?;
        if !report.wants("r2rml", name) {
            continue;
        }
        let script = folder.join("databases").join(value(manifest.one(case, "database")?, "sqlScriptFile")?);
        let dialect = PathBuf::from(format!("{}-postgresql.sql", script.with_extension("").display()));
        let scratch = database.filled_by(if dialect.exists() { dialect } else { script })?;
        let mapping = folder.join(name).join(value(case, "mappingDocument")?);
        let outcome = async {
            if value(case, "hasExpectedOutput")? == "false" {
                let error = graph(scratch, &mapping).await.err().ok_or("it is not refused")?;
                let is_users = |error: &ontofold::Error| {
                    matches!(error.kind(), ErrorKind::Input | ErrorKind::Data | ErrorKind::Database)
                };
                return if error.downcast_ref().is_some_and(is_users) { Ok(()) } else { Err(error) };
            }
            let expected = folder.join(name).join(value(case, "output")?);
            check(scratch, &mapping, &expected).await?;
            run(scratch, &["convert", &mapping.to_string_lossy(), "-o", "converted.yml"])?;
            check(scratch, &scratch.path("converted.yml"), &expected)
                .await
                .map_err(|error| format!("as YAML: {error}").into())
        };
        report.record("r2rml", name, outcome.await);
    }
    Ok(())
}

/// The suite has no manifest: each folder is a case. Both formats that `bootstrap` writes must give the graph.
pub async fn direct_mapping(folder: &Path, report: &mut Report) -> Result<()> {
    let mut names = std::fs::read_dir(folder)?
        .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
        .collect::<Result<Vec<_>>>()?;
    names.retain(|name| folder.join(name).is_dir() && report.wants("direct-mapping", name));
    names.sort();
    let mut database = Database::default();
    for name in names {
        let scratch = database.filled_by(folder.join(&name).join("create.sql"))?;
        let outcome = async {
            for mapping in ["direct.yml", "direct.ttl"] {
                run(scratch, &["bootstrap", "--base", BASE, "-o", mapping])?;
                check(scratch, &scratch.path(mapping), &folder.join(&name).join("directGraph.ttl")).await?;
            }
            Ok(())
        };
        report.record("direct-mapping", &name, outcome.await);
    }
    Ok(())
}
