//! `ontofold store`.

use std::path::PathBuf;

use indicatif::{HumanBytes, HumanCount};
use oxrdf::NamedNode;

use super::graph::GraphArguments;
use super::progress;
use super::question::Question;
use super::report::{Form, print_json};
use super::{Outcome, terminal};
use crate::engine::{Config, Engine};
use crate::input::{Error, Result};
use crate::postgres::{Address, Database};
use crate::store::{self, Changes, Status, Writer};

const EXAMPLES: &str = "\
Examples:
  ontofold store load data.ttl more.nq.gz
  ontofold store saturate -t schema.ttl
  ontofold query --strategy saturate -t schema.ttl 'SELECT ?c (COUNT(*) AS ?n) { ?x a ?c } GROUP BY ?c'
  ontofold store update 'DELETE WHERE { <http://example.org/old> ?p ?o }'";

/// Keeps triples in the database: as they were loaded (Triple), and with all that follows (Sat)
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Adds RDF files to Triple; with no file, the mapped graph
    Load {
        /// In any RDF syntax, and perhaps gzipped
        #[arg(value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Puts the triples that are in no named graph into this one
        #[arg(long = "graph", value_name = "IRI", value_parser = |iri: &str| NamedNode::new(iri))]
        name: Option<NamedNode>,
        #[command(flatten)]
        graph: GraphArguments,
    },
    /// Fills Sat, under the ontologies and rules and the RDFS triples of the store
    Saturate(GraphArguments),
    /// Runs a SPARQL update, and keeps Sat current
    #[command(mut_arg("query", |query| query.value_name("UPDATE").help("A SPARQL update. Else -f, else standard input")))]
    #[command(mut_arg("file", |file| file.help("Reads the update from a file")))]
    Update {
        #[command(flatten)]
        update: Question,
        #[command(flatten)]
        graph: GraphArguments,
    },
    /// Shows counts, sizes, the format's version, and whether Sat is current
    Status {
        #[arg(long, ignore_case = true, default_value = "text")]
        format: Form,
        #[command(flatten)]
        graph: GraphArguments,
    },
    /// Removes the store, and nothing else
    Drop {
        /// Confirms it
        #[arg(long, required = true)]
        yes: bool,
        #[command(flatten)]
        graph: GraphArguments,
    },
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    match arguments.action {
        Action::Load { files, name, graph } if files.is_empty() => load_mapped(graph.config(), name).await?,
        Action::Load { files, name, graph } => load_files(graph.config().completed()?, files, name).await?,
        Action::Saturate(graph) => saturate(&graph.config().completed()?).await?,
        Action::Update { update, graph } => {
            let (update, engine) = (update.read()?, open_without_store(graph.config()).await?);
            let changes = engine.update_showing(update, progress::on_terminal()).await?;
            let (inserted, deleted) = (HumanCount(changes.inserted), HumanCount(changes.deleted));
            terminal::note(format_args!("inserted {inserted} triples, and deleted {deleted}"));
        }
        Action::Status { format, graph } => status(&graph.config().completed()?, format).await?,
        Action::Drop { graph, .. } => {
            let mut connection = Database::connect_to_write(&graph.config().completed()?.address().await?).await?;
            terminal::note(if store::remove(&mut connection).await? {
                "removed the store"
            } else {
                "there is no store"
            });
        }
    }
    Ok(Outcome::Done)
}

/// Makes one change, with a progress bar.
pub(super) async fn write(
    address: &Address,
    change: impl AsyncFnOnce(&mut Writer<'_>) -> Result<()>,
) -> Result<Changes> {
    let (mut connection, progress) = (Database::connect_to_write(address).await?, progress::on_terminal());
    let _task = progress.task();
    let mut writer = Writer::begin(&mut connection, progress.clone()).await?;
    change(&mut writer).await?;
    let changes = writer.finish().await?.commit().await?;
    store::tidy(&mut connection, changes, &progress).await;
    Ok(changes)
}

async fn open_without_store(config: Config) -> Result<Engine> {
    let engine = Engine::open_in_time(config.without_store()?).await?;
    terminal::warn(engine.warnings());
    Ok(engine)
}

async fn load_files(config: Config, files: Vec<PathBuf>, name: Option<NamedNode>) -> Result<()> {
    let address = config.address().await?;
    report_load(write(&address, async |writer| writer.load_files(files, config.base, name).await).await?);
    Ok(())
}

async fn load_mapped(config: Config, name: Option<NamedNode>) -> Result<()> {
    let config = config.without_store()?;
    if config.mappings.is_empty() && config.facts.is_empty() {
        return Err(
            Error::input("there is nothing to load").with_help("name RDF files, or a mapping with -m".to_owned())
        );
    }
    let engine = open_without_store(config).await?;
    report_load(
        write(engine.database().address(), async |writer| engine.load_into(writer, name.as_ref()).await).await?,
    );
    Ok(())
}

pub(super) fn report_load(changes: Changes) {
    terminal::note(format_args!("added {} triples to the store", HumanCount(changes.inserted)));
}

/// The configuration must be complete.
pub(super) async fn saturate(config: &Config) -> Result<()> {
    let project = Engine::load(config.clone().without_store()?).await?;
    let files = project.schema_files()?;
    let entailment = config.options.entailment.unwrap_or_default();
    project.heed(&project.warnings)?;
    terminal::warn(&project.warnings);
    let database = project.connect().await?;
    store::Survey::require_some(&database).await?;
    write(database.address(), async |writer| writer.saturate(&files, entailment).await).await?;
    let Status { triples, sat: Some(sat), .. } = Status::of(&database).await? else { return Ok(()) };
    let (from, to) = (HumanCount(triples as u64), HumanCount(sat.triples as u64));
    terminal::note(format_args!("saturated {from} triples to {to} in {:.1} s", sat.seconds));
    Ok(())
}

async fn status(config: &Config, layout: Form) -> Result<()> {
    let database = Database::connect(config.address().await?, 1).await?;
    let status = Status::of(&database).await?;
    // Sat always follows the store. It can be stale only against files, and so only if some are named.
    let is_asked = !config.ontologies.is_empty() || !config.rules.is_empty() || config.options.entailment.is_some();
    let mut is_current = status.sat.is_some();
    if is_current && is_asked {
        let schema = Engine::load(config.clone().without_store()?).await?.schema_files()?.knowledge()?;
        let entailment = config.options.entailment.unwrap_or_default();
        let survey = store::Survey::of(&database).await?;
        is_current = survey.require_sat(entailment, &store::fingerprint(&schema.facts, &schema.statements)).is_ok();
    }
    if let Form::Json = layout {
        let mut json = serde_json::json!(status);
        json["sat_is_current"] = is_current.into();
        return print_json(&json);
    }
    let sized =
        |count: i64, what, bytes: i64| format!("{} {what}, {}", HumanCount(count as u64), HumanBytes(bytes as u64));
    let mut lines = vec![
        ("format", status.format.to_string()),
        ("dictionary", sized(status.terms, "terms", status.dictionary_bytes)),
        ("Triple", sized(status.triples, "triples", status.triple_bytes)),
        ("named graphs", HumanCount(status.named_graphs as u64).to_string()),
    ];
    match &status.sat {
        None => lines.push(("Sat", "not made; `ontofold store saturate` makes it".to_owned())),
        Some(sat) => {
            let files = if sat.files.is_empty() { "no file".to_owned() } else { sat.files.join(", ") };
            let state = if is_current { "current" } else { "stale under these options; run `ontofold store saturate`" };
            lines.extend([
                ("Sat", format!("{}, {state}", sized(sat.triples, "triples", sat.bytes))),
                ("made", format!("in {:.1} s, under entailment {} and {files}", sat.seconds, sat.entailment)),
            ]);
        }
    }
    terminal::print(lines.iter().map(|(name, value)| format!("{name:<14}{value}\n")).collect::<String>())
}
