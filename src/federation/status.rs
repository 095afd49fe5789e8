//! `sources`: what each source covers, and whether it answers.

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use serde::Serialize;

use super::Links;
use crate::engine::Deadline;
use crate::input::{Error, Result};
use crate::ontology::{Knowledge, Printer};
use crate::postgres::{CatalogReader, Database, SqlStatement};
use crate::project::{Config, Project, Source};
use crate::rewrite::Coverage;
use crate::source::Queries;

/// How many sources are asked at once. One that is down may take its whole timeout.
const AT_ONCE: usize = 8;

/// What a source covers, and whether it answers.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SourceStatus {
    /// Its name in the project file, else `default`.
    pub name: String,
    /// How far it is trusted, from 0 to 1.
    pub confidence: f64,
    /// Where it lives, unless that is the project's database. It holds no login.
    pub database: Option<String>,
    /// The classes that its mappings give.
    pub classes: Vec<String>,
    /// Its properties, and its relations of other arities.
    pub properties: Vec<String>,
    /// Whether its mappings fit its tables, and those can be read.
    pub answers: bool,
    /// Why it does not answer.
    pub problem: Option<String>,
}

/// Asks each source whether it answers.
///
/// Each is bound and asked on its own, so the faults of one hide nothing of the others.
pub async fn source_statuses(config: Config) -> Result<Vec<SourceStatus>> {
    let project = &Project::open(config.resolved()?).await?;
    let database = project.config.connect().await?;
    let (links, printer) = (Links::read(project, &database).await?, Printer::new(&project.prefixes));
    let status = async |source: &Source| {
        let problem =
            Deadline::after(project.options().timeout).bound(ask(project, &database, &links, source)).await.err();
        let mappings = &project.mappings[source.mappings.clone()];
        let [classes, properties] =
            Coverage::of(mappings, &Knowledge::default(), project.config.base.as_deref()).show(&printer);
        let location = |address: Result<_>| {
            address.map_or("another database".to_owned(), |it: crate::postgres::Address| it.location())
        };
        SourceStatus {
            name: source.name.clone(),
            confidence: source.confidence,
            database: source.address().map(location),
            classes,
            properties,
            answers: problem.is_none(),
            problem: problem.as_ref().map(Error::to_string),
        }
    };
    let trusted = project.sources.iter().filter(|source| source.is_trusted(project.options().min_confidence));
    let statuses: Vec<_> = trusted.map(status).collect();
    Ok(stream::iter(statuses).buffered(AT_ONCE).collect().await)
}

/// Checks the source's mappings, and reads a row of each of its tables.
async fn ask(project: &Arc<Project>, database: &Database, links: &Links, source: &Source) -> Result<()> {
    links.fault(source).map_or(Ok(()), |fault| Err(fault.clone()))?;
    let mappings = &links.mappings(project)[source.mappings.clone()];
    let mut queries = Queries::of(mappings);
    let catalog = CatalogReader::for_mappings(database, mappings, &mut queries).await?;
    let graph = project.bind(mappings, &queries, &catalog, &mut Vec::new())?;
    for (_, probe) in graph.probes(1) {
        let sql = crate::sql::print(&probe, &graph.dialect)?;
        if let Err(error) = database.lines(SqlStatement::once(sql)).await {
            // The source's own complaint says more than that of the foreign server.
            if let Some(Ok(address)) = source.address() {
                Database::connect(address, 1).await.map_err(|error| error.with_help(None))?;
            }
            return Err(error);
        }
    }
    Ok(())
}
