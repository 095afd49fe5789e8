//! A [`Config`] with its gaps filled from its project file, and the database that it names.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use sqlx::{PgConnection, PgPool};

use super::config::{Config, Options};
use super::file::{ProjectFile, SourceEntry};
use crate::choice::Strategy;
use crate::input::{self, Input, Result};
use crate::postgres::{Address, Database};
use crate::progress::Progress;

const DEFAULT_CONNECTIONS: usize = 10;

#[derive(Clone)]
pub(crate) struct ResolvedConfig {
    project: Option<PathBuf>,
    /// An error if the project file names a variable that is not set, which matters only on connecting.
    database: Option<Result<String>>,
    pool: Option<PgPool>,
    connections: usize,
    pub mappings: Vec<Input>,
    pub ontologies: Vec<Input>,
    pub rules: Vec<Input>,
    pub facts: Vec<Input>,
    pub contexts: IndexMap<String, Input>,
    /// The project file's, whose files are the mappings and the last of the ontologies.
    pub sources: Vec<SourceEntry>,
    pub base: Option<String>,
    pub store: bool,
    pub skip_invalid: bool,
    pub distinct_templates: bool,
    pub strict: bool,
    pub options: Options,
    pub progress: Progress,
}

impl Config {
    /// Reads the project file, if there is one.
    pub(crate) fn resolved(self) -> Result<ResolvedConfig> {
        let file = self.project.as_deref().map(ProjectFile::read).transpose()?;
        Ok(self.with(file.unwrap_or_default()))
    }

    /// Takes only the database from the project file, whose other files need not exist yet.
    pub(crate) fn resolved_for_database(self) -> Result<ResolvedConfig> {
        let needed = self.project.as_deref().filter(|_| self.database.is_none());
        let database = needed.map(ProjectFile::database_of).transpose()?.flatten().map(Ok);
        Ok(self.with(ProjectFile { database, ..ProjectFile::default() }))
    }

    /// Every file that it names, and that its project file names if that can be read.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.clone().resolved().unwrap_or_else(|_| self.clone().with(ProjectFile::default())).files()
    }

    fn with(self, file: ProjectFile) -> ResolvedConfig {
        let or = |given: Vec<Input>, stated: Vec<PathBuf>| {
            if given.is_empty() { stated.into_iter().map(Input::from).collect() } else { given }
        };
        let sources = if self.mappings.is_empty() { file.sources } else { Vec::new() };
        let mut ontologies = or(self.ontologies, file.ontology);
        ontologies.extend(sources.iter().flat_map(|source| &source.ontology).map(Input::from));

        let mut contexts = self.contexts;
        // A context that the project file does not name may be a file.
        let is_file = |name: &&String| input::extension(name) == "dlgp" || Path::new(name).is_file();
        let asked = self.options.context.as_ref().filter(is_file).map(|name| (name.clone(), name.into()));
        for (name, path) in file.contexts.into_iter().chain(asked) {
            contexts.entry(name).or_insert(path.into());
        }
        let ProjectFile { entailment, pruning, strategy, timeout, .. } = file;
        ResolvedConfig {
            project: self.project,
            database: self.database.map(Ok).or(file.database),
            pool: self.pool,
            connections: self.connections.unwrap_or(DEFAULT_CONNECTIONS),
            mappings: or(self.mappings, sources.iter().flat_map(|source| source.mappings.clone()).collect()),
            ontologies,
            rules: or(self.rules, file.rules),
            facts: or(self.facts, file.facts),
            contexts,
            sources,
            base: self.base.or(file.base),
            store: self.store || file.store == Some(true) || strategy == Some(Strategy::Saturate),
            skip_invalid: self.skip_invalid,
            distinct_templates: self.distinct_templates || file.distinct_templates == Some(true),
            strict: self.strict,
            options: self.options.or(&Options { entailment, pruning, strategy, timeout, ..Options::default() }),
            progress: self.progress,
        }
    }
}

impl ResolvedConfig {
    /// Every file that it names.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let lists = [&self.mappings, &self.ontologies, &self.rules, &self.facts];
        let inputs = lists.into_iter().flatten().chain(self.contexts.values());
        self.project.as_deref().into_iter().chain(inputs.filter_map(Input::path)).map(Path::to_owned).collect()
    }

    pub(crate) fn reads_store(&self) -> bool {
        self.store || self.options.strategy == Some(Strategy::Saturate)
    }

    /// The same files, with no store in the graph.
    pub(crate) fn without_store(self) -> Self {
        Self { store: false, options: Options { strategy: None, ..self.options }, ..self }
    }

    pub(crate) async fn connect(&self) -> Result<Database> {
        match &self.pool {
            Some(pool) => Database::from_pool(pool.clone()).await,
            None => Database::connect(self.address().await?, self.connections).await,
        }
    }

    pub(crate) async fn connect_to_write(&self) -> Result<PgConnection> {
        match &self.pool {
            Some(_) => self.connect().await?.connection_to_write().await,
            None => Database::connect_to_write(&self.address().await?).await,
        }
    }

    /// The database that is named, else the environment's, else the embedded one, which this starts.
    async fn address(&self) -> Result<Address> {
        let named = match self.database.clone().transpose()? {
            Some(text) => Some(Address::parse(&text)?),
            None => Address::from_environment()?,
        };
        match named {
            Some(address) => Ok(address),
            #[cfg(feature = "embedded")]
            None => crate::postgres::embedded::Embedded::locate()?.up(&self.progress).await,
            #[cfg(not(feature = "embedded"))]
            None => Err(input::Error::input("no database is named, and this build has no embedded one")
                .with_help("name one, or set DATABASE_URL".to_owned())),
        }
    }
}
