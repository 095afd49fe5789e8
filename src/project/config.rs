//! What describes a graph, and how its queries are answered.

use std::path::PathBuf;
use std::time::Duration;

use indexmap::IndexMap;
use sqlx::PgPool;

use super::file::{ProjectFile, SourceEntry};
use super::{Confidence, Validator};
use crate::choice::{Entailment, Pruning, Strategy};
use crate::input::Result;
use crate::plan;
use crate::rules::{Rule, Tuning};

/// The files and the database that make a graph. What is set here wins over the project file.
///
/// ```
/// let config = ontofold::Config::new().mapping("shop.yml").ontology("shop.ttl").strict(true);
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Config {
    pub(crate) project: Option<PathBuf>,
    /// An error if the project file names a variable that is not set, which matters only on connecting.
    pub(crate) database: Option<Result<String>>,
    pub(crate) pool: Option<PgPool>,
    pub(crate) connections: Option<usize>,
    pub(crate) mappings: Vec<PathBuf>,
    pub(crate) ontologies: Vec<PathBuf>,
    pub(crate) rules: Vec<PathBuf>,
    pub(crate) facts: Vec<PathBuf>,
    pub(crate) contexts: IndexMap<String, PathBuf>,
    /// The project file's, whose files are the mappings and the last of the ontologies.
    pub(crate) sources: Vec<SourceEntry>,
    pub(crate) base: Option<String>,
    pub(crate) store: bool,
    pub(crate) skip_invalid: bool,
    pub(crate) distinct_templates: bool,
    pub(crate) strict: bool,
    pub(crate) options: Options,
}

impl Config {
    /// An empty graph, over the database that the environment names, or else the embedded one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a project file.
    pub fn project(self, file: impl Into<PathBuf>) -> Self {
        Self { project: Some(file.into()), ..self }
    }

    /// Names the database, by a connection string as `psql` takes it, or a JDBC URL.
    pub fn database(self, connection: impl Into<String>) -> Self {
        Self { database: Some(Ok(connection.into())), ..self }
    }

    /// Uses the caller's pool. Each query is a read-only transaction, and leaves no setting behind.
    pub fn pool(self, pool: PgPool) -> Self {
        Self { pool: Some(pool), ..self }
    }

    /// The most connections to open, where no pool is given. The default is 10.
    pub fn connections(self, most: usize) -> Self {
        Self { connections: Some(most), ..self }
    }

    /// Adds a mapping: YAML, R2RML or `.obda`.
    pub fn mapping(mut self, file: impl Into<PathBuf>) -> Self {
        self.mappings.push(file.into());
        self
    }

    /// Adds an ontology.
    pub fn ontology(mut self, file: impl Into<PathBuf>) -> Self {
        self.ontologies.push(file.into());
        self
    }

    /// Adds a DLGP file of rules, facts and negative constraints.
    pub fn rules(mut self, file: impl Into<PathBuf>) -> Self {
        self.rules.push(file.into());
        self
    }

    /// Adds a small RDF file whose triples join the graph.
    pub fn facts(mut self, file: impl Into<PathBuf>) -> Self {
        self.facts.push(file.into());
        self
    }

    /// Adds a quality context, a DLGP file, under the name by which [`Options::context`] asks for it.
    pub fn context(mut self, name: impl Into<String>, file: impl Into<PathBuf>) -> Self {
        self.contexts.insert(name.into(), file.into());
        self
    }

    /// Makes the store part of the graph, as the strategy `Saturate` does too.
    pub fn store(self, store: bool) -> Self {
        Self { store, ..self }
    }

    /// The IRI that relative IRIs are resolved against.
    pub fn base(self, iri: impl Into<String>) -> Self {
        Self { base: Some(iri.into()), ..self }
    }

    /// Leaves out the triples that need a value which makes no valid IRI, where that would be an error.
    pub fn skip_invalid(self, skip_invalid: bool) -> Self {
        Self { skip_invalid, ..self }
    }

    /// Assumes that no template spells one term from two different rows of values, as `{trip}-{stop}` could.
    pub fn distinct_templates(self, distinct_templates: bool) -> Self {
        Self { distinct_templates, ..self }
    }

    /// Makes every warning an error.
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// The options of queries that state none.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Every file that it names.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let Self { project, mappings, ontologies, rules, facts, contexts, .. } = self;
        project
            .iter()
            .chain(mappings)
            .chain(ontologies)
            .chain(rules)
            .chain(facts)
            .chain(contexts.values())
            .cloned()
            .collect()
    }

    pub(crate) fn reads_store(&self) -> bool {
        self.store || self.options.strategy == Some(Strategy::Saturate)
    }

    /// The same files, completed, with no store in the graph.
    pub(crate) fn without_store(self) -> Result<Self> {
        let config = self.completed()?;
        Ok(Self { project: None, store: false, options: Options { strategy: None, ..config.options }, ..config })
    }

    /// Fills the gaps of this from its project file. A context that is no name there may be a file.
    pub(crate) fn completed(self) -> Result<Self> {
        let mut config = self.with_project_file()?;
        let is_file = |name: &&String| crate::input::extension(name) == "dlgp" || std::path::Path::new(name).is_file();
        if let Some(file) = config.options.context.as_ref().filter(is_file) {
            config.contexts.entry(file.clone()).or_insert_with(|| file.into());
        }
        Ok(config)
    }

    fn with_project_file(mut self) -> Result<Self> {
        let Some(path) = &self.project else { return Ok(self) };
        let file = ProjectFile::read(path)?;
        self.store |= file.store == Some(true) || file.strategy == Some(Strategy::Saturate);
        self.options.strategy = self.options.strategy.or(file.strategy);
        let mut of_sources = Vec::new();
        if self.mappings.is_empty() {
            for source in &file.sources {
                self.mappings.extend_from_slice(&source.mappings);
                of_sources.extend_from_slice(&source.ontology);
            }
            self.sources = file.sources;
        }
        for (name, path) in file.contexts {
            self.contexts.entry(name).or_insert(path);
        }
        for (given, stated) in
            [(&mut self.ontologies, file.ontology), (&mut self.rules, file.rules), (&mut self.facts, file.facts)]
        {
            if given.is_empty() {
                *given = stated;
            }
        }
        self.ontologies.extend(of_sources);
        let stated =
            Options { entailment: file.entailment, pruning: file.pruning, timeout: file.timeout, ..Options::default() };
        self.options = self.options.or(&stated);
        self.database = self.database.or(file.database);
        self.base = self.base.or(file.base);
        self.distinct_templates |= file.distinct_templates == Some(true);
        Ok(self)
    }
}

/// How a query is answered. What is `None` is left to the [`Config`], then to the project file.
///
/// ```
/// let mut options = ontofold::Options::default();
/// options.entailment = Some(ontofold::Entailment::Rdfs);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Options {
    /// Which axioms and rules count. The default is all.
    pub entailment: Option<Entailment>,
    /// Whether the store is read from Triple, by default, or from Sat.
    pub strategy: Option<Strategy>,
    /// Which clauses are dropped for want of a mapping. The default never changes an answer.
    pub pruning: Option<Pruning>,
    /// Cancels compiling, or a run, that takes longer. Zero is no limit, which is the default.
    pub timeout: Option<Duration>,
    /// Whether the SQL is optimised, as it is by default. The answers are the same.
    pub optimise: Option<bool>,
    /// Rules of the optimiser that are left out. The answers are the same.
    pub without: Option<Vec<Rule>>,
    /// For tests: the size from which the optimiser takes a table or a union for large.
    #[doc(hidden)]
    pub thresholds: Option<usize>,
    /// Whether the default graph also holds the triples of the named graphs. By default it does not.
    pub union_default_graph: Option<bool>,
    /// Leaves out the sources that are trusted less.
    pub min_confidence: Option<Confidence>,
    /// Whether answers have the column `?confidence`. By default they do not.
    pub with_confidence: Option<bool>,
    /// The name of the quality context that hides facts. Only a [`Config`]'s own may be a file instead.
    pub context: Option<String>,
    /// How the context is enforced.
    pub validator: Option<Validator>,
}

impl Options {
    pub(crate) fn or(&self, defaults: &Self) -> Self {
        Self {
            entailment: self.entailment.or(defaults.entailment),
            strategy: self.strategy.or(defaults.strategy),
            pruning: self.pruning.or(defaults.pruning),
            timeout: self.timeout.or(defaults.timeout),
            optimise: self.optimise.or(defaults.optimise),
            without: self.without.clone().or_else(|| defaults.without.clone()),
            thresholds: self.thresholds.or(defaults.thresholds),
            union_default_graph: self.union_default_graph.or(defaults.union_default_graph),
            min_confidence: self.min_confidence.or(defaults.min_confidence),
            with_confidence: self.with_confidence.or(defaults.with_confidence),
            context: self.context.clone().or_else(|| defaults.context.clone()),
            validator: self.validator.or(defaults.validator),
        }
    }

    pub(crate) fn reformulating(&self) -> Self {
        Self { strategy: Some(Strategy::Reformulate), ..self.clone() }
    }

    /// What a rewriter depends on.
    pub(crate) fn reasoning(&self) -> (Entailment, Pruning, Strategy) {
        (self.entailment.unwrap_or_default(), self.pruning.unwrap_or_default(), self.strategy.unwrap_or_default())
    }

    /// The settings without a context or confidence, which [`Project::settings`](super::Project::settings) adds.
    pub(crate) fn for_plan(&self) -> plan::Settings {
        plan::Settings {
            without: if self.optimise == Some(false) {
                Rule::ALL.to_vec()
            } else {
                self.without.clone().unwrap_or_default()
            },
            tuning: self.thresholds.map(Tuning::shrunk).unwrap_or_default(),
            union_default_graph: self.union_default_graph.unwrap_or(false),
            ..plan::Settings::default()
        }
    }

    /// Reads a timeout in seconds, as an option or a request gives it.
    pub(crate) fn parse_timeout(seconds: &str) -> Result<Duration, &'static str> {
        let seconds = seconds.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        // Longer ones would overflow a clock.
        seconds.map(|limit| limit.min(Duration::from_secs(u32::MAX.into()))).ok_or("it is not a number of seconds")
    }
}
