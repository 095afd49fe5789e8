//! A graph's files, read and prepared as far as can be without a database.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::{Config, Options};
use crate::catalog::Catalog;
use crate::input::{Error, Prefixes, Result, STANDARD_PREFIXES, Warnings};
use crate::mapping::{self, Mapping};
use crate::ontology::Knowledge;
use crate::postgres::embedded::Embedded;
use crate::postgres::{Address, Database};
use crate::rewrite::{Coverage, Entailment, Pruning, Rewriter};
use crate::source::{self, Graph};

const DEFAULT_CONNECTIONS: usize = 10;

pub(crate) struct Project {
    /// The caller's, with the project file's values in its gaps.
    pub config: Config,
    pub mappings: Vec<Mapping>,
    pub knowledge: Knowledge,
    pub coverage: Coverage,
    pub prefixes: Arc<Prefixes>,
    pub warnings: Warnings,
    rewriters: PerReasoning<Rewriter>,
}

impl Project {
    /// Reads every file, and reports the faults of all of them at once. It needs a large stack.
    pub(crate) fn load(config: Config) -> Result<Self> {
        let config = config.completed()?;
        let base = config.base.as_deref();
        if let Some(Err(error)) = base.map(oxiri::Iri::parse) {
            return Err(Error::input(format!("the base is not an absolute IRI: {error}")));
        }
        let (mut warnings, mut faults, mut mappings) = (Warnings::new(), Vec::new(), Vec::new());
        for file in &config.mappings {
            match mapping::read(file, &mut warnings) {
                Ok(mapping) => mappings.push(mapping),
                Err(fault) => faults.push(fault),
            }
        }
        let knowledge = Knowledge::read(&config.ontologies, &config.rules, &config.facts, base, &mut warnings);
        faults.extend(knowledge.as_ref().err().cloned());
        Error::all(faults)?;
        let knowledge = knowledge?;

        let declared = mappings.iter().map(|mapping| &mapping.prefixes).chain([&knowledge.prefixes]).flatten();
        let standard = STANDARD_PREFIXES.map(|(name, iri)| (name.to_owned(), iri.to_owned()));
        let mut prefixes = Prefixes::new();
        for (name, iri) in declared.map(|(name, iri)| (name.clone(), iri.clone())).chain(standard) {
            prefixes.entry(name).or_insert(iri);
        }
        let coverage = Coverage::of(&mappings, &knowledge, base);
        let rewriters = PerReasoning::default();
        let mut project =
            Self { config, mappings, knowledge, coverage, prefixes: Arc::new(prefixes), warnings, rewriters };
        project.warnings.extend(project.rewriter(project.options())?.warnings());
        Ok(project)
    }

    /// The options of queries that state none.
    pub(crate) fn options(&self) -> &Options {
        &self.config.options
    }

    pub(crate) fn rewriter(&self, options: &Options) -> Result<Arc<Rewriter>> {
        self.rewriters.get(options, || {
            let (entailment, pruning) = options.reasoning();
            Rewriter::new(&self.knowledge, self.coverage.clone(), entailment, pruning)
        })
    }

    pub(crate) async fn connect(&self) -> Result<Database> {
        match &self.config.pool {
            Some(pool) => Database::from_pool(pool.clone()).await,
            None => {
                let address = address(self.config.database.clone().transpose()?.as_deref()).await?;
                Database::connect(address, self.config.connections.unwrap_or(DEFAULT_CONNECTIONS)).await
            }
        }
    }

    pub(super) fn bind(&self, mappings: &[Mapping], catalog: &Catalog, warnings: &mut Warnings) -> Result<Graph> {
        let settings = source::Settings { base: self.config.base.clone(), skip_invalid: self.config.skip_invalid };
        Graph::bind(mappings, catalog, &settings, warnings)
    }

    /// Fails with the warnings, if there are any and the project is strict.
    pub(crate) fn heed(&self, warnings: &[Error]) -> Result<()> {
        if self.config.strict { Error::all(warnings.to_vec()) } else { Ok(()) }
    }
}

/// The database that is named, else the environment's, else the embedded one, which this starts.
pub(crate) async fn address(named: Option<&str>) -> Result<Address> {
    match named.map_or_else(Address::from_environment, |text| Address::parse(text).map(Some))? {
        Some(address) => Ok(address),
        None => Embedded::locate()?.up().await,
    }
}

/// A value for each entailment and pruning, made when it is first wanted.
pub(super) struct PerReasoning<T>(Mutex<HashMap<(Entailment, Pruning), Slot<T>>>);

type Slot<T> = Arc<OnceLock<Result<Arc<T>>>>;

impl<T> Default for PerReasoning<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> PerReasoning<T> {
    /// Only those who want the same value wait while it is made.
    pub(super) fn get(&self, options: &Options, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let slot =
            Arc::clone(self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(options.reasoning()).or_default());
        slot.get_or_init(|| make().map(Arc::new)).clone()
    }
}
