//! The public API: open a project, prepare a query, and stream or explain its answers.

mod answers;
mod cache;
mod deadline;
mod debug;
mod explain;

mod lookup;
mod naive;
mod plans;
mod prepared;
mod query;
mod selection;
mod spelling;
mod storage;
mod trust;
mod update;
mod vocabulary;
mod watch;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub use answers::{Answers, Quads, Solution, Solutions};
pub(crate) use deadline::Deadline;
pub use explain::Explanation;
pub(crate) use explain::{Analysis, show_rewritings};

pub use prepared::Prepared;
pub(crate) use prepared::{Chunk, Compiled};
pub(crate) use query::Parsed;
pub use query::Query;
pub use storage::Store;
use tokio::sync::OnceCell;
use tracing::{Instrument, debug_span};
pub use watch::Statistics;

use self::watch::Watch;
use crate::federation::Links;
use crate::input::{Error, ErrorKind, Result, Warnings};
use crate::plan::{Compiler, General, Settings};
use crate::postgres::{CatalogReader, Database};
pub(crate) use crate::project::{Config, Options};
use crate::project::{PerReasoning, Project, ResolvedConfig, Validator};
use crate::source::{Graph, Queries};
use crate::store::StoreMetadata;
use crate::work;

/// A project's graph over its database. Clones are cheap, and share everything.
///
/// It keeps the queries that it has answered compiled, and notices when a mapped table is altered.
///
/// ```no_run
/// use futures_util::TryStreamExt;
/// use ontofold::{Answers, Config, Engine};
///
/// # async fn example() -> ontofold::Result<()> {
/// let engine = Engine::open(Config::new().database("postgres://localhost/shop").mapping("shop.yml")).await?;
/// if let Answers::Solutions(mut solutions) = engine.query("SELECT ?title { ?album ex:title ?title }").await? {
///     while let Some(solution) = solutions.try_next().await? {
///         println!("{:?}", solution.get("title"));
///     }
/// }
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Engine(
    Arc<Bound>,
    /// Without it, the engine is a *snapshot*, which keeps to the tables as they were when it was bound.
    Option<Arc<Watch>>,
);

/// A project, bound to one snapshot of the catalogue.
struct Bound {
    files: Arc<Project>,
    /// The files, with the store if that is part of the graph.
    project: Arc<Project>,
    database: Database,
    /// What the mappings give.
    graph: Arc<Graph>,
    compilers: PerReasoning<Compiler>,
    warnings: Warnings,
    links: Arc<Links>,
    /// The engines at other thresholds of confidence, by how many sources they leave out.
    others: Mutex<HashMap<usize, Arc<OnceCell<Engine>>>>,
}

impl Engine {
    /// Reads the files, connects, and checks the mappings against the database.
    pub async fn open(config: Config) -> Result<Self> {
        Watch::open(config, Arc::default()).await
    }

    /// A snapshot for one command, whose timeout also ends the wait for a locked table's definition.
    pub(crate) async fn open_in_time(config: ResolvedConfig) -> Result<Self> {
        let project = Project::open(config).await?;
        let database = project.config.connect().instrument(debug_span!("connect")).await?;
        Deadline::after(project.options().timeout).bound(Self::bind(project, database)).await
    }

    pub(crate) async fn load(config: Config) -> Result<Arc<Project>> {
        Project::open(config.resolved()?).await
    }

    pub(crate) async fn bind(project: Arc<Project>, database: Database) -> Result<Self> {
        let links = Arc::new(Links::read(&project, &database).await?);
        let mut queries = {
            let (project, links) = (Arc::clone(&project), Arc::clone(&links));
            work::run(move || Ok(Queries::of(links.mappings(&project)))).await?
        };
        let catalog = CatalogReader::for_mappings(&database, links.mappings(&project), &mut queries);
        let mut catalog = catalog.instrument(debug_span!("catalogue")).await?;
        links.constrain(&mut catalog);
        let metadata = if project.config.reads_store() { Some(StoreMetadata::of(&database).await?) } else { None };
        let is_mixed = metadata.is_some() && !project.mappings.is_empty();
        let doubt = if is_mixed { crate::store::doubt_blank_nodes(&database).await? } else { None };
        work::run(move || {
            let files = Arc::clone(&project);
            let project = metadata.map_or(project, |metadata| Arc::new(files.with_store(&metadata)));
            let mut warnings = project.warnings.clone();
            warnings.extend(doubt);
            let graph = debug_span!("bind")
                .in_scope(|| project.bind(links.mappings(&project), &queries, &catalog, &mut warnings))?;
            project.deny_warnings(&warnings)?;
            let compilers = PerReasoning::default();
            Ok(Self(
                Arc::new(Bound {
                    files,
                    project,
                    database,
                    graph: Arc::new(graph),
                    compilers,
                    warnings,
                    links,
                    others: Mutex::default(),
                }),
                None,
            ))
        })
        .await
    }

    /// What is doubtful in the files, but did not stop them from loading.
    pub fn warnings(&self) -> &[Error] {
        &self.0.warnings
    }

    /// The options of queries that state none: those of the [`Config`], and then of the project file.
    pub fn options(&self) -> &Options {
        self.project().options()
    }

    /// Answers a query, by way of the plan cache.
    ///
    /// Queries that differ only in the values that they look up, in `LIMIT` and in `OFFSET` share a plan. One that
    /// fails before its first row because a table was altered is compiled again. The timeout covers all of it.
    pub async fn query(&self, query: impl Into<Query>) -> Result<Answers> {
        let query = query.into();
        let deadline = Deadline::after(query.options.timeout.or(self.options().timeout));
        let started = self.start(&query, |prepared| async move { prepared.run().await?.started(deadline).await });
        deadline.bound(started).await
    }

    /// Succeeds if a query can be compiled and answered now.
    pub async fn ping(&self) -> Result<()> {
        let query = Query::new("ASK {}").options(Options::default().with_confidence(false));
        match self.prepare(query).await?.run().await {
            // The next query will follow the change.
            Err(error) if error.kind() == ErrorKind::Outdated => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    /// Compiles a query to one SQL statement, over the tables as they are now. It never uses the plan cache.
    pub async fn prepare(&self, query: impl Into<Query>) -> Result<Prepared> {
        let query = query.into();
        let options = query.options.or(self.project().options());
        let deadline = Deadline::after(options.timeout);
        let engine = deadline.bound(async { self.snapshot().await.trusting(&options).await }).await?;
        let budget = engine.project().budget(&options);
        deadline.bound(work::run_within(budget, move || engine.compile(&query, options, None))).await
    }

    /// Prepares the whole mapped graph: with what it entails if `inferred`, and never the ontology's own triples.
    pub async fn materialize(&self, inferred: bool) -> Result<Prepared> {
        let (engine, options) = (self.snapshot().await, self.options().reformulating());
        Error::all(engine.0.links.faults())?;
        let deadline = Deadline::after(options.timeout);
        let dump = work::run(move || {
            let start = Instant::now();
            let project = engine.project();
            let rewriter = project.rewriter(&options)?;
            let rewriter = if inferred { rewriter.for_materializing(&project.knowledge)? } else { rewriter };
            let compiler = Compiler::new(engine.graph(&options), rewriter);
            let plans = debug_span!("plan").in_scope(|| compiler.dump(inferred, &project.settings(&options)?))?;
            let compiled =
                Compiled { plans, is_dump: true, times: vec![("plan", start.elapsed())], ..Compiled::default() };
            Prepared::new(engine, options, compiled)
        });
        deadline.bound(dump).await
    }

    fn compile(self, query: &Query, options: Options, general: Option<General>) -> Result<Prepared> {
        let depth = crate::query::depth(&query.text);
        work::require_stack(depth, || self.compile_on_stack(query, depth, options, general))
    }

    fn compile_on_stack(
        self,
        query: &Query,
        depth: usize,
        mut options: Options,
        general: Option<General>,
    ) -> Result<Prepared> {
        let mut compiler = self.compiler(&options)?;
        let start = Instant::now();
        let parsed = debug_span!("parse").in_scope(|| query.parse(&self.0.project))?;
        let parsing = start.elapsed();
        // Sat holds only what follows inside each graph, and not how far that is trusted.
        if parsed.merges_graphs(&options) || options.with_confidence == Some(true) {
            options = options.reformulating();
            compiler = self.compiler(&options)?;
        }
        let settings = Settings { general: general.clone().unwrap_or_default(), ..self.project().settings(&options)? };
        let (plan, naive) = debug_span!("plan").in_scope(|| match (&settings.quality, options.validator) {
            (Some(quality), Some(Validator::Naive)) => {
                naive::compile(&self, &parsed, &compiler, &options, quality).map(|(plan, naive)| (plan, Some(naive)))
            }
            _ => parsed.plan(&compiler, &settings).map(|plan| (plan, None)),
        })?;
        let times = vec![("parse", parsing), ("plan", start.elapsed() - parsing)];
        Prepared::new(
            self,
            options,
            Compiled { plans: vec![plan], is_dump: false, times, naive, depth, arguments: general },
        )
    }

    fn compiler(&self, options: &Options) -> Result<Arc<Compiler>> {
        let Bound { project, compilers, .. } = &*self.0;
        compilers.get(options, || Ok(Compiler::new(self.graph(options), project.rewriter(options)?)))
    }

    /// The mappings, and the table of the store that the options ask for.
    pub(crate) fn graph(&self, options: &Options) -> Arc<Graph> {
        let mut graph = Arc::clone(&self.0.graph);
        if let Some(store) = &self.0.project.store {
            store.add_table_to(Arc::make_mut(&mut graph), options.strategy.unwrap_or_default());
        }
        graph
    }

    /// Whether the store has changed in a way that compiled queries depend on.
    async fn is_outdated(&self) -> Result<bool> {
        let Some(store) = &self.0.project.store else { return Ok(false) };
        let [_, test] = store.staleness_test(crate::Strategy::Reformulate);
        Ok(!self.database().lines(crate::postgres::SqlStatement::recurring(test)).await?.is_empty())
    }

    pub(crate) fn project(&self) -> &Project {
        &self.0.project
    }

    /// What the mappings give, without the store.
    pub(crate) fn mapped_graph(&self) -> &Graph {
        &self.0.graph
    }

    pub(crate) fn links(&self) -> &Links {
        &self.0.links
    }

    pub(crate) fn database(&self) -> &Database {
        &self.0.database
    }
}
