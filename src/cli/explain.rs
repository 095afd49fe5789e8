//! `ontofold explain`.

use super::graph::GraphArguments;
use super::question::Question;
use super::{Outcome, terminal};
use crate::engine::{Analysis, show_rewritings};
use crate::input::Result;
use crate::project::Project;
use crate::rewrite::View;
use crate::store::StoreMetadata;

const EXAMPLES: &str = "\
Examples:
  ontofold explain -m shop.yml -t shop.ttl 'SELECT * { ?x a ex:Person }'
  ontofold explain -m shop.yml -f report.rq --show sql | psql
  ontofold explain -t shop.ttl -f report.rq --show ucq";

/// Shows how a query is answered, without answering it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    /// Prints one stage alone [default: all but ucq, with sizes and times]
    #[arg(long, value_name = "STAGE", ignore_case = true)]
    show: Option<Stage>,
    /// Runs the statement, so that the plan has real times and row counts
    #[arg(long, alias = "analyse")]
    analyze: bool,
    #[command(flatten)]
    graph: GraphArguments,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Stage {
    /// The ontology's clauses that pruning kept; needs no database
    Clauses,
    /// The final Datalog program; needs no database
    Program,
    /// That program as a minimal union of conjunctive queries; needs no database
    Ucq,
    /// The one statement
    Sql,
    /// PostgreSQL's plan for it
    Plan,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let query = arguments.question.read()?;
    let view = match arguments.show {
        Some(Stage::Clauses) => Some(View::Clauses),
        Some(Stage::Program) => Some(View::Program),
        Some(Stage::Ucq) => Some(View::Ucq),
        Some(Stage::Sql | Stage::Plan) | None => None,
    };
    if let Some(view) = view {
        let mut project = Project::load(arguments.graph.config().resolved()?)?;
        if project.config.reads_store() {
            project = project.with_store(&StoreMetadata::of(&project.config.connect().await?).await?);
        }
        let (text, warnings) = show_rewritings(project, query, view).await?;
        terminal::warn(&warnings);
        terminal::print(text)?;
        return Ok(Outcome::Done);
    }
    let prepared = arguments.graph.open().await?.prepare(query).await?;
    terminal::warn(prepared.warnings());
    let analysis = if arguments.analyze { Analysis::Measured } else { Analysis::Estimated };
    terminal::print(match arguments.show {
        Some(Stage::Sql) => format!("{};\n", prepared.sql()),
        Some(_) => prepared.database_plan(analysis).await? + "\n",
        None => prepared.explain_with(analysis).await?.to_string(),
    })?;
    Ok(Outcome::Done)
}
