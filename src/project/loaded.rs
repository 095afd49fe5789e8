//! A graph's files, read and prepared as far as can be without a database.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::contexts::Contexts;
use super::inputs::{Inputs, Known};
use super::sources::Sources;
use super::{Confidence, Options, ResolvedConfig};
use crate::catalog::Catalog;
use crate::choice::{Entailment, Pruning, Strategy};
use crate::input::{Error, Input, Prefixes, Result, STANDARD_PREFIXES, Warnings, limits};
use crate::mapping::Mapping;
use crate::ontology::Knowledge;
use crate::plan::{self, Trust};
use crate::rewrite::{Coverage, Reasoning, Rewriter, Thresholds};
use crate::source::{self, Graph};
use crate::store::{self, SchemaFiles, StoreMetadata};
use crate::work;
use crate::work::Budget;

pub(crate) struct Project {
    pub config: ResolvedConfig,
    /// Those of the sources that are trusted too little are empty.
    pub mappings: Vec<Mapping>,
    pub knowledge: Knowledge,
    pub coverage: Coverage,
    pub prefixes: Arc<Prefixes>,
    pub warnings: Warnings,
    pub sources: Sources,
    pub contexts: Contexts,
    trust: Arc<Trust>,
    /// Kept if another threshold of confidence can make another graph.
    inputs: Option<Inputs>,
    /// The store, once it has been looked at, if it is part of the graph.
    pub store: Option<StoreMetadata>,
    /// Of the ontologies and the rules, if the store is part of the graph.
    fingerprint: Option<String>,
    rewriters: PerReasoning<Rewriter>,
}

impl Project {
    pub(crate) async fn open(config: ResolvedConfig) -> Result<Arc<Self>> {
        work::run(move || Self::load(config)).await.map(Arc::new)
    }

    /// Reads every file, and reports the faults of all of them at once. It is a job for [`work::run`](crate::work::run).
    pub(crate) fn load(config: ResolvedConfig) -> Result<Self> {
        let base = config.base.as_deref();
        if let Some(Err(error)) = base.map(oxiri::Iri::parse) {
            return Err(Error::input(format!("the base is not an absolute IRI: {error}")));
        }
        let sources = Sources::of(&config);
        let inputs = Inputs::read(&config, &sources)?;
        Self::of(config, sources, inputs)
    }

    /// The same files at another threshold of confidence.
    pub(crate) fn trusting(&self, least: Option<Confidence>) -> Result<Self> {
        let inputs = self.inputs.clone().ok_or_else(|| Error::internal("all sources are trusted fully"))?;
        let mut config = self.config.clone();
        config.options.min_confidence = least;
        Self::of(config, self.sources.clone(), inputs)
    }

    fn of(config: ResolvedConfig, sources: Sources, inputs: Inputs) -> Result<Self> {
        let (base, least) = (config.base.as_deref(), config.options.min_confidence.unwrap_or_default().get());
        let Known { knowledge, schema_facts, doubted } = inputs.known(least, base)?;
        let fingerprint =
            config.reads_store().then(|| store::fingerprint(&knowledge.facts[..schema_facts], &knowledge.statements));
        let trust = Arc::new(Trust { mappings: sources.of_mappings(), facts: doubted });
        let kept = sources.iter().any(|source| source.confidence < 1.0).then(|| inputs.clone());
        let Inputs { mut mappings, contexts, mut warnings, .. } = inputs;
        warnings.extend(knowledge.doubts());
        for (mapping, _) in mappings.iter_mut().zip(&trust.mappings).filter(|(_, degree)| **degree < least) {
            *mapping = Mapping { prefixes: std::mem::take(&mut mapping.prefixes), ..Mapping::default() };
        }

        let declared = mappings.iter().map(|mapping| &mapping.prefixes).chain([&knowledge.prefixes]).flatten();
        let standard = STANDARD_PREFIXES.map(|(name, iri)| (name.to_owned(), iri.to_owned()));
        let mut prefixes = Prefixes::new();
        for (name, iri) in declared.map(|(name, iri)| (name.clone(), iri.clone())).chain(standard) {
            prefixes.entry(name).or_insert(iri);
        }
        let coverage = Coverage::of(&mappings, &knowledge, base);
        let contexts = Contexts::read(&contexts, &mappings, &knowledge, &prefixes, base);
        config.options.context.iter().try_for_each(|name| contexts.get(name).map(drop))?;
        warnings.extend(contexts.faults());
        let rewriters = PerReasoning::default();
        let mut project = Self {
            config,
            mappings,
            knowledge,
            coverage,
            prefixes: Arc::new(prefixes),
            warnings,
            sources,
            contexts,
            trust,
            inputs: kept,
            store: None,
            fingerprint,
            rewriters,
        };
        project.warnings.extend(project.rewriter(&project.options().reformulating())?.warnings());
        Ok(project)
    }

    /// The same files, with the store's schema and what it covers.
    pub(crate) fn with_store(&self, metadata: &StoreMetadata) -> Self {
        let mut knowledge = self.knowledge.clone();
        metadata.add_schema_to(&mut knowledge);
        Self {
            coverage: metadata.cover(Coverage::of(&self.mappings, &knowledge, self.config.base.as_deref())),
            knowledge,
            config: self.config.clone(),
            mappings: self.mappings.clone(),
            prefixes: Arc::clone(&self.prefixes),
            warnings: self.warnings.clone(),
            sources: self.sources.clone(),
            contexts: self.contexts.clone(),
            trust: Arc::clone(&self.trust),
            inputs: self.inputs.clone(),
            store: Some(metadata.clone()),
            fingerprint: self.fingerprint.clone(),
            rewriters: PerReasoning::default(),
        }
    }

    /// The rules, and the ontologies of the sources that are trusted.
    pub(crate) fn schema_files(&self) -> Result<SchemaFiles> {
        SchemaFiles::read(&self.trusted_ontologies(), &self.config.rules, self.config.base.as_deref())
    }

    pub(crate) fn trusted_ontologies(&self) -> Vec<Input> {
        let (all, least) = (&self.config.ontologies, self.options().min_confidence.unwrap_or_default().get());
        let degrees = all.iter().zip(self.sources.of_ontologies(all.len()));
        degrees.filter(|(_, degree)| *degree >= least).map(|(file, _)| file.clone()).collect()
    }

    /// Fails unless the strategy is to reformulate, or Sat was made under this project's schema.
    pub(crate) fn require_strategy(&self, options: &Options) -> Result<()> {
        match (options.reasoning(), &self.store) {
            ((_, _, Strategy::Reformulate), _) => Ok(()),
            ((entailment, ..), Some(store)) => {
                store.require_sat(entailment, self.fingerprint.as_deref().unwrap_or_default())
            }
            (_, None) => Err(Error::input("the strategy `saturate` reads the store, which is not part of this graph")
                .with_help("open the graph with --store".to_owned())),
        }
    }

    /// The SQL of every source's logical tables, however little it is trusted.
    pub(crate) fn source_texts(&self) -> Vec<&str> {
        self.inputs
            .as_ref()
            .map_or(&self.mappings, |inputs| &inputs.mappings)
            .iter()
            .flat_map(Mapping::source_texts)
            .collect()
    }

    /// The options of queries that state none.
    pub(crate) fn options(&self) -> &Options {
        &self.config.options
    }

    /// What compiling a query may take. Unfolding can recurse once for each axiom or rule.
    pub(crate) fn budget(&self, options: &Options) -> Budget {
        let memory = options.compile_memory.unwrap_or(limits::COMPILE_MEMORY);
        Budget { memory: Some(memory), depth: self.knowledge.statements.len() }
    }

    pub(crate) fn settings(&self, options: &Options) -> Result<plan::Settings> {
        Ok(plan::Settings {
            quality: options.context.as_ref().map(|name| self.contexts.get(name)).transpose()?,
            trust: (options.with_confidence == Some(true)).then(|| Arc::clone(&self.trust)),
            ..options.for_plan()
        })
    }

    pub(crate) fn rewriter(&self, options: &Options) -> Result<Arc<Rewriter>> {
        self.rewriters.get(options, || {
            self.require_strategy(options)?;
            let (entailment, pruning, strategy) = options.reasoning();
            let rewriter = |pruning| {
                let usual = Reasoning::new(entailment, pruning);
                let thresholds = options.thresholds.map_or(usual.thresholds, Thresholds::shrunk);
                Rewriter::with(&self.knowledge, self.coverage.clone(), Reasoning { thresholds, ..usual })
            };
            // Sat knows nothing of what follows from mapped rows or facts, alone or with the store's triples.
            if strategy == Strategy::Saturate && self.mappings.is_empty() && self.config.facts.is_empty() {
                return Ok(
                    rewriter(if pruning == Pruning::First { Pruning::Global } else { pruning })?.over_saturation()
                );
            }
            rewriter(pruning)
        })
    }

    pub(crate) fn bind(
        &self,
        mappings: &[Mapping],
        queries: &source::Queries,
        catalog: &Catalog,
        warnings: &mut Warnings,
    ) -> Result<Graph> {
        let settings = source::BindOptions {
            base: self.config.base.clone(),
            skip_invalid: self.config.skip_invalid,
            distinct_templates: self.config.distinct_templates,
        };
        Graph::bind(mappings, queries, catalog, &settings, warnings)
    }

    /// Fails with the warnings, if there are any and the project is strict.
    pub(crate) fn deny_warnings(&self, warnings: &[Error]) -> Result<()> {
        if self.config.strict { Error::all(warnings.to_vec()) } else { Ok(()) }
    }
}

/// A value for each entailment, pruning and strategy, made when it is first wanted.
pub(crate) struct PerReasoning<T>(Mutex<HashMap<(Entailment, Pruning, Strategy), Slot<T>>>);

type Slot<T> = Arc<OnceLock<Result<Arc<T>>>>;

impl<T> Default for PerReasoning<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> PerReasoning<T> {
    /// Only those who want the same value wait while it is made.
    pub(crate) fn get(&self, options: &Options, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let slot =
            Arc::clone(self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(options.reasoning()).or_default());
        slot.get_or_init(|| make().map(Arc::new)).clone()
    }
}
