//! The store's tables: making them, telling their version, and removing them.

use sqlx::{PgConnection, Row};

use super::{execute, fetch, has_row};
use crate::input::{Error, Result};
use crate::postgres::Database;
use crate::sql::text::literal;

/// The format's version is the number of migrations. One that has been released never changes.
const MIGRATIONS: [(&str, &str); 2] = [
    ("store", include_str!("../../migrations/0001_store.sql")),
    ("blank labels", include_str!("../../migrations/0002_blank_labels.sql")),
];
const VERSION: i64 = MIGRATIONS.len() as i64;

/// It has a row for each migration that was run.
const MIGRATION_TABLE: &str = "ontofold.store_migrations";

/// Makes writers take turns. The key is "ontofold" in ASCII.
pub(super) const WAIT_FOR_TURN: &str = "SELECT pg_advisory_xact_lock(x'6f6e746f666f6c64'::bigint)";

/// The version of the store's format, if there is a store.
async fn version(connection: &mut PgConnection) -> Result<Option<i64>> {
    let exists = "SELECT FROM pg_catalog.pg_tables WHERE schemaname || '.' || tablename = ";
    if !has_row(connection, format!("{exists} {}", literal(MIGRATION_TABLE)?)).await? {
        return Ok(None);
    }
    let rows = fetch(connection, format!("SELECT max(version) FROM {MIGRATION_TABLE}")).await?;
    Ok(rows.first().map(|row| row.try_get(0)).transpose()?.flatten())
}

fn too_new(version: i64) -> Error {
    Error::unsupported(format!("the store has format {version}, and this Ontofold knows none newer than {VERSION}"))
        .with_help(
            "upgrade Ontofold; or remove the store with `ontofold store drop --yes`, and load it again".to_owned(),
        )
}

/// The version of the store's format. Fails unless there is a store that can be read, as all older ones can.
pub(super) async fn require(connection: &mut PgConnection) -> Result<i64> {
    match version(connection).await? {
        Some(version) if version > VERSION => Err(too_new(version)),
        Some(version) => Ok(version),
        None => Err(Error::input("this database has no store")
            .with_help("fill one with `ontofold store load FILE`, or name another database with --db".to_owned())),
    }
}

/// A warning if the store holds mapped blank nodes that it must be upgraded to know for the mappings' own.
pub(crate) async fn doubt_blank_nodes(database: &Database) -> Result<Option<Error>> {
    let mut session = database.session().await?;
    let connection = session.connection().await?;
    let escaped = "SELECT FROM ontofold.term WHERE kind = 0
        AND text COLLATE \"C\" ~ '^(m|row)[A-Za-z0-9]*(_[0-9A-F]{2}[A-Za-z0-9]*)+$'";
    let has_some = require(connection).await? == 1 && has_row(connection, escaped).await?;
    session.finish().await?;
    Ok(has_some.then(|| {
        Error::input("the store has format 1, so some blank nodes that it took from mappings count as other nodes")
            .with_help("any write upgrades it, such as `ontofold store update 'INSERT DATA {}'`".to_owned())
    }))
}

/// Makes the store, or upgrades it, within the caller's transaction and turn.
///
/// sqlx's migrator is not used, since it leaves prepared statements on a pooler's connection.
pub(super) async fn migrate(connection: &mut PgConnection) -> Result<()> {
    let found = version(connection).await?.unwrap_or(0);
    if found > VERSION {
        return Err(too_new(found));
    }
    let mut sql = String::new();
    if found == 0 {
        // `IF NOT EXISTS` would ask for the right to make schemas even where one was made for us.
        if !has_row(connection, "SELECT FROM pg_catalog.pg_namespace WHERE nspname = 'ontofold'").await? {
            sql += "CREATE SCHEMA ontofold;";
        }
        sql += &format!(
            "CREATE TABLE {MIGRATION_TABLE} (
                version bigint PRIMARY KEY, description text NOT NULL, installed_on timestamptz NOT NULL DEFAULT now(),
                success boolean NOT NULL, checksum bytea NOT NULL, execution_time bigint NOT NULL);"
        );
    }
    for (version, (name, steps)) in (1..).zip(MIGRATIONS).filter(|(version, _)| *version > found) {
        sql += &format!(
            "{steps} INSERT INTO {MIGRATION_TABLE} VALUES ({version}, {}, DEFAULT, true, '', 0);",
            literal(name)?
        );
    }
    if sql.is_empty() {
        return Ok(());
    }
    execute(connection, sql).await.map(drop).map_err(|error| {
        let verb = if found == 0 { "make" } else { "upgrade" };
        Error::new(error.kind(), format!("cannot {verb} the store in the schema `ontofold`: {}", error.message()))
            .with_help("it needs a role that may create that schema, or tables in it".to_owned())
            .caused_by(&error)
    })
}

/// Removes the store, and tells whether there was one. Whatever else is in its schema stays.
pub(crate) async fn remove(connection: &mut PgConnection) -> Result<bool> {
    execute(connection, format!("BEGIN ISOLATION LEVEL READ COMMITTED; {WAIT_FOR_TURN}")).await?;
    if version(connection).await?.is_none() {
        return Ok(false);
    }
    let tables = "ontofold.sat, ontofold.triple, ontofold.term, ontofold.state, ontofold.schema_file";
    execute(connection, format!("DROP TABLE IF EXISTS {tables}, {MIGRATION_TABLE}; SAVEPOINT emptied")).await?;
    if execute(connection, "DROP SCHEMA ontofold RESTRICT").await.is_err() {
        execute(connection, "ROLLBACK TO emptied").await?;
    }
    execute(connection, "COMMIT").await?;
    Ok(true)
}

/// Drops a table's indexes, and gives the statements that make them again, which is quicker than to keep them up
/// while the table is filled. A role that does not own the table leaves them be.
pub(super) async fn set_indexes_aside(connection: &mut PgConnection, table: &str) -> Result<String> {
    let indexes = format!(
        "SELECT coalesce('ALTER TABLE {table} DROP CONSTRAINT ' || quote_ident(conname),
                         'DROP INDEX ' || indexrelid::regclass),
                coalesce('ALTER TABLE {table} ADD CONSTRAINT ' || quote_ident(conname) || ' ' || pg_get_constraintdef(c.oid),
                         pg_get_indexdef(indexrelid))
         FROM pg_catalog.pg_index JOIN pg_catalog.pg_class t ON t.oid = indrelid
         LEFT JOIN pg_catalog.pg_constraint c ON conindid = indexrelid AND conrelid = indrelid
         WHERE indrelid = '{table}'::regclass AND pg_has_role(relowner, 'USAGE') ORDER BY indexrelid"
    );
    let mut again = String::new();
    for row in fetch(connection, indexes).await? {
        execute(connection, row.try_get::<&str, _>(0)?).await?;
        again += row.try_get(1)?;
        again.push(';');
    }
    Ok(again)
}
