//! What describes a graph, and how its queries are answered.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use indexmap::IndexMap;
use sqlx::PgPool;

use super::{Confidence, Validator};
use crate::choice::{Entailment, Pruning, Strategy};
use crate::input::{Input, Result};
use crate::plan;
use crate::progress::Progress;
use crate::rules::{Rule, Tuning};

/// The files and the database that make a graph. What is set here wins over the project file.
///
/// Each file but the project file may be [text](Input::text) instead.
///
/// ```
/// let config = ontofold::Config::new().mapping("shop.yml").ontology("shop.ttl").strict(true);
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Config {
    pub(crate) project: Option<PathBuf>,
    pub(crate) database: Option<String>,
    pub(crate) pool: Option<PgPool>,
    pub(crate) connections: Option<usize>,
    pub(crate) mappings: Vec<Input>,
    pub(crate) ontologies: Vec<Input>,
    pub(crate) rules: Vec<Input>,
    pub(crate) facts: Vec<Input>,
    pub(crate) contexts: IndexMap<String, Input>,
    pub(crate) base: Option<String>,
    pub(crate) store: bool,
    pub(crate) skip_invalid: bool,
    pub(crate) distinct_templates: bool,
    pub(crate) strict: bool,
    pub(crate) options: Options,
    pub(crate) progress: Progress,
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
        Self { database: Some(connection.into()), ..self }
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
    pub fn mapping(mut self, file: impl Into<Input>) -> Self {
        self.mappings.push(file.into());
        self
    }

    /// Adds an ontology.
    pub fn ontology(mut self, file: impl Into<Input>) -> Self {
        self.ontologies.push(file.into());
        self
    }

    /// Adds a DLGP file of rules, facts and negative constraints.
    pub fn rules(mut self, file: impl Into<Input>) -> Self {
        self.rules.push(file.into());
        self
    }

    /// Adds a small RDF file whose triples join the graph.
    pub fn facts(mut self, file: impl Into<Input>) -> Self {
        self.facts.push(file.into());
        self
    }

    /// Adds a quality context, a DLGP file, under the name by which [`Options::context`] asks for it.
    pub fn context(mut self, name: impl Into<String>, file: impl Into<Input>) -> Self {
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

    /// Where downloading the embedded server and the work of a [`Store`](crate::Store) report to.
    pub fn progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }
}

/// It leaves out the database, whose name may hold a password.
impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("project", &self.project)
            .field("mappings", &self.mappings)
            .field("ontologies", &self.ontologies)
            .field("rules", &self.rules)
            .field("facts", &self.facts)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

/// How a query is answered. What is `None` is left to the [`Config`], then to the project file.
///
/// ```
/// use ontofold::{Entailment, Options};
///
/// let options = Options::default().entailment(Entailment::Rdfs).timeout(std::time::Duration::from_secs(5));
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
    /// Refuses a query once the process has grown by so many bytes while it is compiled. The default is 1 GiB.
    pub compile_memory: Option<usize>,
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
    /// Sets [`entailment`](field@Self::entailment).
    #[must_use]
    pub fn entailment(self, entailment: Entailment) -> Self {
        Self { entailment: Some(entailment), ..self }
    }

    /// Sets [`strategy`](field@Self::strategy).
    #[must_use]
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    /// Sets [`pruning`](field@Self::pruning).
    #[must_use]
    pub fn pruning(self, pruning: Pruning) -> Self {
        Self { pruning: Some(pruning), ..self }
    }

    /// Sets [`timeout`](field@Self::timeout).
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Sets [`compile_memory`](field@Self::compile_memory).
    #[must_use]
    pub fn compile_memory(self, compile_memory: usize) -> Self {
        Self { compile_memory: Some(compile_memory), ..self }
    }

    /// Sets [`optimise`](field@Self::optimise).
    #[must_use]
    pub fn optimise(self, optimise: bool) -> Self {
        Self { optimise: Some(optimise), ..self }
    }

    /// Sets [`without`](field@Self::without).
    #[must_use]
    pub fn without(self, without: impl IntoIterator<Item = Rule>) -> Self {
        Self { without: Some(without.into_iter().collect()), ..self }
    }

    /// Sets [`union_default_graph`](field@Self::union_default_graph).
    #[must_use]
    pub fn union_default_graph(self, union_default_graph: bool) -> Self {
        Self { union_default_graph: Some(union_default_graph), ..self }
    }

    /// Sets [`min_confidence`](field@Self::min_confidence).
    #[must_use]
    pub fn min_confidence(self, min_confidence: Confidence) -> Self {
        Self { min_confidence: Some(min_confidence), ..self }
    }

    /// Sets [`with_confidence`](field@Self::with_confidence).
    #[must_use]
    pub fn with_confidence(self, with_confidence: bool) -> Self {
        Self { with_confidence: Some(with_confidence), ..self }
    }

    /// Sets [`context`](field@Self::context).
    #[must_use]
    pub fn context(self, context: impl Into<String>) -> Self {
        Self { context: Some(context.into()), ..self }
    }

    /// Sets [`validator`](field@Self::validator).
    #[must_use]
    pub fn validator(self, validator: Validator) -> Self {
        Self { validator: Some(validator), ..self }
    }

    pub(crate) fn or(&self, defaults: &Self) -> Self {
        Self {
            entailment: self.entailment.or(defaults.entailment),
            strategy: self.strategy.or(defaults.strategy),
            pruning: self.pruning.or(defaults.pruning),
            timeout: self.timeout.or(defaults.timeout),
            compile_memory: self.compile_memory.or(defaults.compile_memory),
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
