//! Makes a first mapping of a database.

use crate::catalog::{Catalog, TableKind};
use crate::error::Result;
use crate::mapping::{self, Format, direct};
use crate::postgres::{CatalogReader, Database};
use crate::progress::Progress;
use crate::project::Config;

/// The W3C Direct Mapping of a database, and an ontology of its tables and columns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DirectMapping {
    /// The mapping in YAML.
    pub yaml: String,
    /// The same in R2RML.
    pub r2rml: String,
    /// The ontology in Turtle.
    pub ontology: String,
    /// How many tables are mapped.
    pub tables: usize,
}

/// Maps the tables of `schema`, or of every schema, to IRIs that start with `base`.
///
/// Of `config` only the database counts, and [`Config::progress`], which is told of each table that is left out.
pub async fn bootstrap(config: Config, base: &str, schema: Option<&str>) -> Result<DirectMapping> {
    let config = config.resolved_for_database()?;
    let (catalog, schema) = read_catalog(&config.connect().await?, schema.map(str::to_owned), &config.progress).await?;
    let slash = if base.ends_with(char::is_alphanumeric) { "/" } else { "" };
    let direct = direct::generate(&catalog, &format!("{base}{slash}"), schema.as_deref())?;
    Ok(DirectMapping {
        yaml: mapping::write(&direct.mapping, Format::Yarrrml)?,
        r2rml: mapping::write(&direct.mapping, Format::R2rml)?,
        ontology: direct.ontology,
        tables: direct.mapping.triples_maps.len(),
    })
}

/// The tables of the schema that was asked for, with its exact name, or else of every schema.
async fn read_catalog(
    database: &Database,
    asked: Option<String>,
    progress: &Progress,
) -> Result<(Catalog, Option<String>)> {
    let mut reader = CatalogReader::start(database).await?;
    let has_schema = |name: &str| reader.catalog().names.of_users().iter().any(|(schema, _)| *schema == name);
    let asked = asked
        .map(|name| if has_schema(&name) || !has_schema(&name.to_lowercase()) { name } else { name.to_lowercase() });
    for (schema, name) in reader.add_users_tables(asked.as_deref()).await? {
        progress.note(format!("left out {schema}.{name}, which this role cannot read"));
    }
    let catalog = reader.finish().await?;
    for table in catalog.tables.iter().filter(|table| table.kind == TableKind::Foreign) {
        let (schema, name) = (&table.schema, &table.name);
        progress.note(format!("left out {schema}.{name}: nothing tells the rows of a foreign table apart"));
    }
    Ok((catalog, asked))
}
