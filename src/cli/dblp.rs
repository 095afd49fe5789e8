//! `ontofold dblp`.

use std::path::{Path, PathBuf};

use indicatif::HumanCount;

use super::compare::{Comparing, read_queries};
use super::graph::GraphArguments;
use super::progress;
use super::{Outcome, store, terminal};
use crate::engine::{Config, Engine};
use crate::experiments::dblp::{self, Filler, Loaded, Source};
use crate::input::{Error, ErrorKind, Result};
use crate::postgres::{Address, Database};
use crate::store::Writer;

const EXAMPLES: &str = "\
Examples:
  ontofold dblp compare dblp.xml.gz --plot dblp.svg
  ontofold dblp compare --publications 700000
  ontofold dblp load dblp.xml.gz && ontofold serve --project mappings/dblp/ontofold.yaml";

const EXPERIMENT: &str = "dblp compare";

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
    fn source(&self) -> Source {
        Source::Generated { publications: self.publications, seed: self.seed }
    }
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let (source, graph) = match arguments.action {
        Action::Load { file, graph } => (Source::File(file), graph),
        Action::Generate { generating, graph } => (generating.source(), graph),
        Action::Compare { file, generating, queries, comparing, graph } => {
            return experiment(file.map_or(generating.source(), Source::File), queries, comparing, graph.given()).await;
        }
    };
    load(&graph.config().completed()?.address().await?, source, Filler::User).await?;
    Ok(Outcome::Done)
}

async fn load(address: &Address, source: Source, filler: Filler) -> Result<()> {
    let (mut connection, progress) = (Database::connect_to_write(address).await?, progress::on_terminal());
    let Loaded { records, values_left_out, publications } =
        dblp::load(&mut connection, source, filler, progress).await?;
    let (records, publications) = (HumanCount(records), HumanCount(publications));
    terminal::note(format_args!("took in {records} records; the tables hold {publications} publications"));
    if values_left_out > 0 {
        terminal::note(format_args!("left out {} values that are no year, or no address", HumanCount(values_left_out)));
    }
    Ok(())
}

async fn experiment(
    source: Source,
    mut queries: Vec<PathBuf>,
    comparing: Comparing,
    mut config: Config,
) -> Result<Outcome> {
    let failed = |error| Error::new(ErrorKind::Io, format!("cannot write the experiment's files: {error}"));
    let folder = tempfile::tempdir().map_err(failed)?;
    unpack(folder.path()).map_err(failed)?;
    config.project.get_or_insert_with(|| folder.path().join("ontofold.yaml"));
    if queries.is_empty() {
        queries.push(folder.path().join("queries"));
    }
    let (queries, config) = (read_queries(&queries)?, config.without_store()?);
    let address = config.address().await?;
    // A rehearsal, so that a store that holds something else stops this before any table is touched.
    let mut connection = Database::connect_to_write(&address).await?;
    Writer::begin(&mut connection, crate::Progress::default()).await?.claim(EXPERIMENT).await?;
    drop(connection);

    load(&address, source, Filler::Experiment).await?;
    let engine = Engine::open(config.clone()).await?;
    let fill = async |writer: &mut Writer<'_>| {
        writer.claim(EXPERIMENT).await?;
        engine.load_into(writer, None).await
    };
    store::report_load(store::write(&address, fill).await?);
    store::saturate(&config).await?;
    comparing.compare(config, queries).await
}

fn unpack(folder: &Path) -> std::io::Result<()> {
    std::fs::create_dir(folder.join("queries"))?;
    dblp::FILES.iter().try_for_each(|(name, content)| std::fs::write(folder.join(name), content))
}
