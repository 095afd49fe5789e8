//! `ontofold store`.

use std::path::PathBuf;

use indicatif::{HumanBytes, HumanCount};
use oxrdf::NamedNode;

use super::graph::GraphArguments;
use super::question::Question;
use super::report::{Form, print_json};
use super::{Outcome, terminal};
use crate::{Changes, Result, Store, StoreStatus};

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
    let store = |graph: GraphArguments| Store::new(graph.config());
    match arguments.action {
        Action::Load { files, name, graph } if files.is_empty() => report_load(store(graph)?.load_mapped(name).await?),
        Action::Load { files, name, graph } => report_load(store(graph)?.load(files, name).await?),
        Action::Saturate(graph) => saturate(&store(graph)?).await?,
        Action::Update { update, graph } => {
            let update = update.read()?;
            let changes = store(graph)?.update(update).await?;
            let (inserted, deleted) = (HumanCount(changes.inserted), HumanCount(changes.deleted));
            terminal::note(format_args!("inserted {inserted} triples, and deleted {deleted}"));
        }
        Action::Status { format, graph } => status(&store(graph)?, format).await?,
        Action::Drop { graph, .. } => {
            terminal::note(if store(graph)?.remove().await? { "removed the store" } else { "there is no store" });
        }
    }
    Ok(Outcome::Done)
}

pub(super) fn report_load(changes: Changes) {
    terminal::note(format_args!("added {} triples to the store", HumanCount(changes.inserted)));
}

pub(super) async fn saturate(store: &Store) -> Result<()> {
    store.saturate().await?;
    let StoreStatus { triples, sat: Some(sat), .. } = store.status().await? else { return Ok(()) };
    let (from, to) = (HumanCount(triples), HumanCount(sat.triples));
    terminal::note(format_args!("saturated {from} triples to {to} in {:.1} s", sat.seconds));
    Ok(())
}

async fn status(store: &Store, layout: Form) -> Result<()> {
    let (status, is_current) = (store.status().await?, store.sat_is_current().await?);
    if let Form::Json = layout {
        let mut json = serde_json::json!(status);
        json["sat_is_current"] = is_current.into();
        return print_json(&json);
    }
    let sized = |count, what, bytes| format!("{} {what}, {}", HumanCount(count), HumanBytes(bytes));
    let mut lines = vec![
        ("format", status.format.to_string()),
        ("dictionary", sized(status.terms, "terms", status.dictionary_bytes)),
        ("Triple", sized(status.triples, "triples", status.triple_bytes)),
        ("named graphs", HumanCount(status.named_graphs).to_string()),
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
