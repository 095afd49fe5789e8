//! The options that describe the graph, which mean the same in every command.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{progress, terminal};
use crate::choice::{Entailment, Pruning, Strategy};
use crate::input::{Error, Result};
use crate::{Confidence, Config, Engine, Options, Validator};

pub(super) const DEFAULT_PROJECT: &str = "ontofold.yaml";

#[derive(clap::Args)]
#[command(next_help_heading = "The graph")]
pub(super) struct GraphArguments {
    /// The database. Else the project file's, DATABASE_URL, the PG* variables, or the embedded one
    #[arg(long, value_name = "URL")]
    db: Option<String>,
    /// A mapping: YAML, R2RML or .obda. Repeatable
    #[arg(short, long, value_name = "FILE")]
    mapping: Vec<PathBuf>,
    /// An ontology: Turtle, N-Triples, RDF/XML, OWL/XML or functional syntax. Repeatable
    #[arg(short = 't', long, value_name = "FILE")]
    ontology: Vec<PathBuf>,
    /// DLGP rules, facts and negative constraints. Repeatable
    #[arg(long, value_name = "FILE")]
    rules: Vec<PathBuf>,
    /// A small RDF file whose triples join the graph. Repeatable
    #[arg(long, value_name = "FILE")]
    facts: Vec<PathBuf>,
    /// A project file. ./ontofold.yaml is read when neither a mapping nor --store is given; options win over it
    #[arg(long, value_name = "FILE")]
    project: Option<PathBuf>,
    /// Makes the store part of the graph
    #[arg(long)]
    store: bool,
    /// Whether the store is read from Triple or from Sat; `saturate` implies --store [default: reformulate]
    #[arg(long, ignore_case = true)]
    strategy: Option<Strategy>,
    /// Resolves relative IRIs
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// Which axioms and rules count [default: owl]
    #[arg(long, ignore_case = true)]
    entailment: Option<Entailment>,
    /// Which clauses are dropped for want of a mapping [default: global]
    #[arg(long, ignore_case = true)]
    pruning: Option<Pruning>,
    /// A quality context, which hides the facts that break it: its name in the project file, or a DLGP file
    #[arg(long, value_name = "NAME|FILE")]
    context: Option<String>,
    /// How the context is enforced [default: rewrite]
    #[arg(long, ignore_case = true)]
    validator: Option<Validator>,
    /// Leaves out the sources that are trusted less than this, from 0 to 1
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    min_confidence: Option<Confidence>,
    /// Adds the column ?confidence
    #[arg(long)]
    with_confidence: bool,
    /// Puts the triples of the named graphs in the default graph too
    #[arg(long)]
    union_default_graph: bool,
    /// Leaves out the triples that need a value which makes no valid IRI
    #[arg(long)]
    skip_invalid: bool,
    /// Assumes that no template spells one term from two different rows of values; `check` tests it
    #[arg(long)]
    distinct_templates: bool,
    /// Cancels a query after this long, in PostgreSQL too; 0 is no limit
    #[arg(long, value_name = "SECONDS", value_parser = Options::parse_timeout)]
    timeout: Option<Duration>,
    /// Refuses a query whose compiling takes more memory than this [default: 1024]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u32).range(1..))]
    compile_memory: Option<u32>,
    /// Makes every warning an error
    #[arg(long)]
    strict: bool,
    /// Writes the plain translation, which has the same answers
    #[arg(long, alias = "no-optimize")]
    no_optimise: bool,
    /// Leaves one rule of the optimiser out, with the same answers; repeatable
    #[arg(long, value_name = "RULE", value_parser = |name: &str| name.parse::<crate::Rule>().map_err(|error| error.message().to_owned()))]
    without: Vec<crate::Rule>,
    /// For tests: the size from which the optimiser takes a table or a union for large
    #[arg(long, hide = true, env = "ONTOFOLD_THRESHOLDS")]
    thresholds: Option<usize>,
}

impl GraphArguments {
    pub(super) fn config(self) -> Config {
        let has_default = self.mapping.is_empty() && !self.store && Path::new(DEFAULT_PROJECT).exists();
        let config = self.given();
        Config { project: config.project.or_else(|| has_default.then(|| DEFAULT_PROJECT.into())), ..config }
    }

    /// What the options say, without the project file of the current folder.
    pub(super) fn given(self) -> Config {
        let inputs = |paths: Vec<PathBuf>| paths.into_iter().map(Into::into).collect();
        Config {
            project: self.project,
            database: self.db,
            mappings: inputs(self.mapping),
            ontologies: inputs(self.ontology),
            rules: inputs(self.rules),
            facts: inputs(self.facts),
            base: self.base,
            store: self.store,
            skip_invalid: self.skip_invalid,
            distinct_templates: self.distinct_templates,
            strict: self.strict,
            options: Options {
                entailment: self.entailment,
                strategy: self.strategy,
                pruning: self.pruning,
                timeout: self.timeout,
                compile_memory: self.compile_memory.map(|megabytes| (megabytes as usize).saturating_mul(1 << 20)),
                optimise: self.no_optimise.then_some(false),
                without: Some(self.without).filter(|rules| !rules.is_empty()),
                thresholds: self.thresholds,
                union_default_graph: self.union_default_graph.then_some(true),
                min_confidence: self.min_confidence,
                with_confidence: self.with_confidence.then_some(true),
                context: self.context,
                validator: self.validator,
            },
            progress: progress::on_terminal(),
            ..Config::default()
        }
    }

    /// Opens the graph, and shows its warnings.
    pub(super) async fn open(self) -> Result<Engine> {
        let engine = Engine::open_in_time(self.config().resolved()?).await?;
        terminal::warn(engine.warnings());
        let config = &engine.project().config;
        if config.files().is_empty() && !config.reads_store() {
            let help = "name a mapping with -m, or in ./ontofold.yaml; `ontofold bootstrap` writes one".to_owned();
            terminal::warn(&[Error::input("no mapping is given, so the graph is empty").with_help(help)]);
        }
        Ok(engine)
    }
}
