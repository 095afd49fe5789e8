//! `sources link`: attaches each source that lives in another database.

use std::collections::BTreeMap;

use sqlx::{Connection, PgConnection};

use crate::input::{Error, Result, Warnings};
use crate::postgres::link::{Attachment, attach};
use crate::postgres::{Address, CatalogReader, Database, sqlstate};
use crate::project::{Config, Project, Source};
use crate::source::relocate::{self, Mention, MentionKind};

/// A source that was attached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinkedSource {
    /// Its name in the project file.
    pub name: String,
    /// Its host, port and database.
    pub location: String,
    /// How many foreign tables were made.
    pub tables: usize,
    /// The columns that had to be left out.
    pub warnings: Vec<Error>,
}

/// Attaches the sources that live in other databases with postgres_fdw, and lets the roles `readers` read them.
///
/// Each is linked in a transaction of its own, so one that is down holds up no other.
pub async fn link_sources(config: Config, readers: &[String]) -> Result<Vec<Result<LinkedSource>>> {
    let project = &*Project::open(config.resolved()?).await?;
    let mut hub = project.config.connect_to_write().await?;
    let mut outcomes = Vec::new();
    for source in project.sources.iter().filter(|source| source.is_trusted(project.options().min_confidence)) {
        outcomes.extend(match source.address() {
            Some(Ok(remote)) => {
                Some(link(&mut hub, project, source, &remote, readers).await.map_err(|error| source.blamed(&error)))
            }
            Some(Err(error)) => Some(Err(error)),
            None => None,
        });
    }
    Ok(outcomes)
}

async fn link(
    hub: &mut PgConnection,
    project: &Project,
    source: &Source,
    address: &Address,
    readers: &[String],
) -> Result<LinkedSource> {
    let mut mentions: Vec<Mention> = Vec::new();
    for mapping in &project.mappings[source.mappings.clone()] {
        mentions.extend(relocate::mentions(mapping)?);
    }
    let types = mentions.extract_if(.., |mention| mention.kind == MentionKind::Type);
    let types = types.map(|mention| (mention.key(), mention.name)).collect();
    let only = mentions.iter().filter(|mention| mention.kind == MentionKind::OnlyTable).map(Mention::key).collect();
    let mut reader = CatalogReader::start(&Database::connect(address.clone(), 1).await?).await?;
    reader.add_tables(&mentions.iter().map(|mention| mention.name.clone()).collect::<Vec<_>>()).await?;
    let (mut tables, mut faults) = (BTreeMap::new(), Vec::new());
    for (mention, table) in mentions.iter().zip(relocate::resolve(&mentions, &reader.finish().await?)) {
        match table {
            Ok(table) => drop(tables.insert(mention.key(), table)),
            Err(fault) => faults.extend((!mention.may_be_cte).then_some(fault)),
        }
    }
    Error::all(faults)?;

    let (wanted, mut warnings) =
        (Attachment { source: &source.name, address, tables, only, types, readers }, Warnings::new());
    let mut transaction = hub.begin().await?;
    let link = attach(&mut transaction, &wanted, &mut warnings).await.map_err(|error| match error.sqlstate() {
        Some(sqlstate::INSUFFICIENT_PRIVILEGE) => {
            error.with_help("link as a superuser, or as a role with USAGE on postgres_fdw and CREATE here".to_owned())
        }
        _ => error,
    })?;
    project.deny_warnings(&warnings)?;
    transaction.commit().await?;
    Ok(LinkedSource { name: source.name.clone(), location: link.location, tables: link.tables.len(), warnings })
}
