//! `ontofold compare`.

use std::path::{Path, PathBuf};

use super::graph::GraphArguments;
use super::output::AtomicFile;
use super::{Outcome, store, terminal};
use crate::experiments::comparison::Agreement;
use crate::experiments::strategies::{self, VirtualGraph};
use crate::experiments::validators;
use crate::{Config, Error, Query, Result, Store, input};

const EXAMPLES: &str = "\
The store must be loaded. If it has no Sat, that is made first. With mappings, the virtual graph is timed too.
With --context it needs no store, and times the two validators instead.

Examples:
  ontofold compare -t schema.ttl queries/ --plot times.svg
  ontofold compare --project mappings/dblp/ontofold.yaml mappings/dblp/queries --format csv
  ontofold compare --project ontofold.yaml --context strict queries/";

/// Times queries by reformulation and by saturation, checks that they agree, and says when saturation pays
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Queries, or folders of .rq, .sparql and .dlgp files
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    comparing: Comparing,
    #[command(flatten)]
    graph: GraphArguments,
}

#[derive(clap::Args)]
pub(super) struct Comparing {
    /// The timed runs of each query in each way, after one to warm up
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    #[arg(long, ignore_case = true, default_value = "table")]
    format: Layout,
    /// Draws the times and the thresholds
    #[arg(long, value_name = "FILE.svg", value_parser = parse_plot)]
    plot: Option<PathBuf>,
    /// Leaves out the virtual graph
    #[arg(long)]
    no_virtual: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    Table,
    Csv,
    Json,
}

/// Found out now, and not after the experiment.
fn parse_plot(name: &str) -> Result<PathBuf, &'static str> {
    match Path::new(name) {
        file if file.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("svg")) => {
            Err("the name must end in .svg")
        }
        file if !file.with_file_name(".").is_dir() => Err("there is no such folder"),
        file => Ok(file.into()),
    }
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let (queries, config) = (read_queries(&arguments.files)?, arguments.graph.config());
    if config.options.context.is_some() {
        let Comparing { runs, format, plot: None, .. } = arguments.comparing else {
            return Err(Error::input("--plot draws the comparison with saturation, and not that of --context"));
        };
        return compare_validators(config, queries, runs, format).await;
    }
    let store = Store::new(config)?;
    if strategies::lacks_sat(&store).await? {
        store::saturate(&store).await?;
    }
    arguments.comparing.compare(&store, queries).await
}

/// Each query with its name, which is its file's.
pub(super) fn read_queries(paths: &[PathBuf]) -> Result<Vec<(String, Query)>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut found: Vec<PathBuf> = entries.map_err(|error| Error::reading(&path.to_string_lossy(), error))?;
        found.retain(|file| matches!(&*input::extension(file), "rq" | "sparql" | "dlgp"));
        found.sort();
        if found.is_empty() {
            return Err(Error::input(format!("`{}` holds no .rq, .sparql or .dlgp file", path.display())));
        }
        files.extend(found);
    }
    let name = |file: &PathBuf| {
        let is_alone = files.iter().filter(|other| other.file_stem() == file.file_stem()).count() == 1;
        file.file_stem().filter(|_| is_alone).unwrap_or(file.as_os_str()).to_string_lossy().into_owned()
    };
    files.iter().map(|file| Ok((name(file), Query::from_file(file)?))).collect()
}

impl Comparing {
    pub(super) async fn compare(self, store: &Store, queries: Vec<(String, Query)>) -> Result<Outcome> {
        let virtual_graph = if self.no_virtual { VirtualGraph::LeftOut } else { VirtualGraph::Timed };
        let comparison = strategies::compare(store, queries, self.runs, virtual_graph).await?;
        terminal::print(match self.format {
            Layout::Table => comparison.table(),
            Layout::Csv => comparison.csv(),
            Layout::Json => comparison.json(),
        })?;
        if let Some(path) = &self.plot {
            let mut file = AtomicFile::create(path)?;
            file.write(comparison.svg()?.as_bytes())?;
            file.commit()?;
        }
        for query in &comparison.queries {
            query.remarks.iter().for_each(|remark| terminal::note(format_args!("{}: {remark}", query.name)));
        }
        outcome(comparison.queries.iter().map(|query| query.agreement))
    }
}

fn outcome(agreements: impl Iterator<Item = Agreement> + Clone) -> Result<Outcome> {
    let count = |wanted| agreements.clone().filter(|agreement| *agreement == wanted).count();
    match (count(Agreement::Different), count(Agreement::Failed)) {
        (0, 0) => Ok(Outcome::Done),
        (0, failed) => Err(Error::input(format!("{failed} of the queries could not be answered in every way"))),
        _ => Ok(Outcome::Found),
    }
}

async fn compare_validators(
    config: Config,
    queries: Vec<(String, Query)>,
    runs: u16,
    layout: Layout,
) -> Result<Outcome> {
    let all = validators::compare(config, queries, runs).await?;
    terminal::print(match layout {
        Layout::Json => format!("{:#}\n", serde_json::json!({ "runs": runs, "queries": all })),
        Layout::Table => validators::table(&all),
        Layout::Csv => validators::csv(&all),
    })?;
    for query in &all {
        query.remark.iter().for_each(|remark| terminal::note(format_args!("{}: {remark}", query.name)));
    }
    outcome(all.iter().map(|query| query.agreement))
}
