//! `ontofold dblp`.

use std::path::PathBuf;

use super::compare::{Comparing, read_queries};
use super::graph::GraphArguments;
use super::{Outcome, store};
use crate::experiments::dblp::{self, Dataset};
use crate::{Result, Store};

const EXAMPLES: &str = "\
Examples:
  ontofold dblp compare dblp.xml.gz --plot dblp.svg
  ontofold dblp compare --publications 700000
  ontofold dblp load dblp.xml.gz && ontofold serve --project mappings/dblp/ontofold.yaml";

/// Loads or generates the dblp bibliography, and compares saturation with reformulation on it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Fills the tables from dblp's XML. A record takes the place of any with its key
    Load {
        /// dblp.xml or dblp.xml.gz, or a part of it
        file: PathBuf,
        #[command(flatten)]
        graph: GraphArguments,
    },
    /// Fills the tables with look-alike records, in place of those that were generated before
    Generate {
        #[command(flatten)]
        generating: Generating,
        #[command(flatten)]
        graph: GraphArguments,
    },
    /// The whole experiment: loads or generates records, fills Triple, saturates and compares
    Compare {
        /// dblp.xml or dblp.xml.gz [default: generated records]
        #[arg(conflicts_with_all = ["publications", "seed"])]
        file: Option<PathBuf>,
        #[command(flatten)]
        generating: Generating,
        /// Queries, or folders of them, in place of the experiment's 34. Repeatable
        #[arg(long, value_name = "FILE")]
        queries: Vec<PathBuf>,
        #[command(flatten)]
        comparing: Comparing,
        #[command(flatten)]
        graph: GraphArguments,
    },
}

#[derive(clap::Args)]
struct Generating {
    /// How many records to generate
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = clap::value_parser!(u64).range(1..1 << 40))]
    publications: u64,
    /// The same seed gives the same records
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

impl Generating {
    fn dataset(&self) -> Dataset {
        Dataset::Generated { publications: self.publications, seed: self.seed }
    }
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    match arguments.action {
        Action::Load { file, graph } => dblp::load(graph.config(), Dataset::File(file)).await?,
        Action::Generate { generating, graph } => dblp::load(graph.config(), generating.dataset()).await?,
        Action::Compare { file, generating, queries, comparing, graph } => {
            let queries = if queries.is_empty() { dblp::queries() } else { read_queries(&queries)? };
            let store = Store::new(dblp::with_defaults(graph.given()))?;
            store::report_load(dblp::fill_store(&store, file.map_or(generating.dataset(), Dataset::File)).await?);
            store::saturate(&store).await?;
            return comparing.compare(&store, queries).await;
        }
    }
    Ok(Outcome::Done)
}
