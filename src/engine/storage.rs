//! The store's part of the API: loading, saturating, updating and removing it.

use oxrdf::NamedNode;

use super::{Engine, Query};
use crate::decode::Labels;
use crate::input::{Error, Input, Result};
use crate::project::{Config, Project, ResolvedConfig};
use crate::store::{self, Changes, StoreMetadata, StoreStatus, Writer};

/// The triples that Ontofold keeps in a database: as they were loaded (Triple), and with all that follows (Sat).
///
/// Each change is one transaction, which makes the store if there is none, and keeps Sat current. Writers take turns.
/// Dropping the future abandons the change. Steps and warnings go to [`Config::progress`]. Queries read the store
/// through an [`Engine`] with [`Config::store`].
#[derive(Clone)]
pub struct Store(pub(crate) ResolvedConfig);

impl Store {
    /// The store in this project's database. It reads the project file, and does not connect yet.
    pub fn new(config: Config) -> Result<Self> {
        Ok(Self(config.resolved()?.without_store()))
    }

    /// Makes the store if there is none, or upgrades an older format. Fails if the role cannot write.
    pub async fn create(&self) -> Result<()> {
        self.load(Vec::<Input>::new(), None).await.map(drop)
    }

    /// Adds RDF in any syntax, in flat memory. What is in no named graph goes into `graph`, if one is given.
    pub async fn load(
        &self,
        inputs: impl IntoIterator<Item: Into<Input>>,
        graph: Option<NamedNode>,
    ) -> Result<Changes> {
        let inputs: Vec<Input> = inputs.into_iter().map(Into::into).collect();
        let mut connection = self.0.connect_to_write().await?;
        let mut writer = Writer::begin(&mut connection, self.0.progress.clone()).await?;
        if !inputs.is_empty() {
            writer.load_files(inputs, self.0.base.clone(), graph).await?;
        }
        writer.finish().await?.commit().await
    }

    /// Adds what the project's mappings and facts give. What is in no named graph goes into `graph`, if one is given.
    pub async fn load_mapped(&self, graph: Option<NamedNode>) -> Result<Changes> {
        self.load_mapped_for(None, graph).await
    }

    /// With a command, the store is first emptied for it, as [`Writer::claim`] does.
    pub(crate) async fn load_mapped_for(
        &self,
        command: Option<&'static str>,
        graph: Option<NamedNode>,
    ) -> Result<Changes> {
        if self.0.mappings.is_empty() && self.0.facts.is_empty() {
            let help = "name RDF files, or a mapping with -m".to_owned();
            return Err(Error::input("there is nothing to load").with_help(help));
        }
        let engine = self.engine().await?;
        let mut connection = engine.database().connection_to_write().await?;
        let mut writer = Writer::begin(&mut connection, self.0.progress.clone()).await?;
        if let Some(command) = command {
            writer.claim(command).await?;
        }
        writer.load_quads(engine.materialize(false).await?.quads(Labels::Exact), graph.as_ref()).await?;
        writer.finish().await?.commit().await
    }

    /// Fills Sat, under the project's ontologies, rules and entailment, and the RDFS triples of the store.
    pub async fn saturate(&self) -> Result<()> {
        let project = Project::open(self.0.clone()).await?;
        let files = project.schema_files()?;
        project.deny_warnings(&project.warnings)?;
        self.0.progress.warn(&project.warnings);
        let database = self.0.connect().await?;
        StoreMetadata::require_some(&database).await?;
        let mut connection = database.connection_to_write().await?;
        let mut writer = Writer::begin(&mut connection, self.0.progress.clone()).await?;
        writer.saturate(&files, self.0.options.entailment.unwrap_or_default()).await?;
        writer.finish().await?.commit().await.map(drop)
    }

    /// Runs a SPARQL update, as [`Engine::update`] does, which is quicker for many.
    pub async fn update(&self, update: impl Into<Query>) -> Result<Changes> {
        self.engine().await?.update_showing(update.into(), self.0.progress.clone()).await
    }

    /// Counts what the store holds. Fails if there is none.
    pub async fn status(&self) -> Result<StoreStatus> {
        StoreStatus::of(&self.0.connect().await?).await
    }

    /// Whether there is a Sat, and it was made under the project's ontologies, rules and entailment.
    ///
    /// Sat follows every change of the store. So if the project states none of the three, any Sat is current.
    pub async fn sat_is_current(&self) -> Result<bool> {
        let ResolvedConfig { ontologies, rules, options, .. } = &self.0;
        let metadata = StoreMetadata::of(&self.0.connect().await?).await?;
        if !metadata.has_sat() || ontologies.is_empty() && rules.is_empty() && options.entailment.is_none() {
            return Ok(metadata.has_sat());
        }
        let files = Project::open(self.0.clone()).await?.schema_files()?;
        let schema = files.knowledge().await?;
        let fingerprint = store::fingerprint(&schema.facts, &schema.statements);
        Ok(metadata.require_sat(options.entailment.unwrap_or_default(), &fingerprint).is_ok())
    }

    /// Removes the store and nothing else, and tells whether there was one.
    pub async fn remove(&self) -> Result<bool> {
        store::remove(&mut self.0.connect_to_write().await?).await
    }

    async fn engine(&self) -> Result<Engine> {
        let engine = Engine::open_in_time(self.0.clone()).await?;
        self.0.progress.warn(engine.warnings());
        Ok(engine)
    }
}
