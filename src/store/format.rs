//! The store's tables: making them, telling their version, and removing them.

use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::{Connection, PgConnection, Row, SqlStr};

use super::{execute, fetch, has_row};
use crate::input::{Error, ErrorKind, Result};

/// The format's version is the number of migrations. One that has been released never changes.
const MIGRATIONS: [(&str, &str); 1] = [("store", include_str!("../../migrations/0001_store.sql"))];
pub(super) const VERSION: i64 = MIGRATIONS.len() as i64;

/// Not sqlx's usual name, so that it is never taken for a user's own.
const MIGRATION_TABLE: &str = "ontofold.store_migrations";

/// Makes writers take turns. The key is "ontofold" in ASCII.
pub(super) const WAIT_FOR_TURN: &str = "SELECT pg_advisory_xact_lock(x'6f6e746f666f6c64'::bigint)";

/// The version of the store's format, if there is a store.
async fn version(connection: &mut PgConnection) -> Result<Option<i64>> {
    let exists = "SELECT FROM pg_catalog.pg_tables WHERE schemaname || '.' || tablename = ";
    if !has_row(connection, format!("{exists} '{MIGRATION_TABLE}'")).await? {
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

/// Fails unless there is a store that can be read as it is.
pub(super) async fn require(connection: &mut PgConnection) -> Result<()> {
    match version(connection).await? {
        Some(VERSION) => Ok(()),
        Some(version) if version > VERSION => Err(too_new(version)),
        Some(version) => Err(Error::unsupported(format!("the store has the older format {version}"))
            .with_help("any write upgrades it, such as `ontofold store saturate`".to_owned())),
        None => Err(Error::input("this database has no store")
            .with_help("fill one with `ontofold store load FILE`, or name another database with --db".to_owned())),
    }
}

/// Makes the store, or upgrades it, within the caller's transaction and turn.
pub(super) async fn migrate(connection: &mut PgConnection) -> Result<()> {
    match version(connection).await? {
        Some(VERSION) => return Ok(()),
        Some(version) if version > VERSION => return Err(too_new(version)),
        _ => {}
    }
    let migrations = (1..).zip(MIGRATIONS).map(|(version, (name, sql))| {
        Migration::new(version, name.into(), MigrationType::Simple, SqlStr::from_static(sql), false)
    });
    let mut migrator = Migrator::with_migrations(migrations.collect());
    migrator.dangerous_set_table_name(MIGRATION_TABLE);
    migrator.set_locking(false);
    // `IF NOT EXISTS` would ask for the right to make schemas even where one was made for us.
    if !has_row(connection, "SELECT FROM pg_catalog.pg_namespace WHERE nspname = 'ontofold'").await? {
        migrator.create_schema("ontofold");
    }
    migrator.run_direct(None, connection, false).await.map_err(|error| {
        Error::new(ErrorKind::Database, format!("cannot make the store in the schema `ontofold`: {error}"))
            .with_help("it needs a role that may create that schema, or tables in it".to_owned())
    })
}

/// Removes the store, and tells whether there was one. Whatever else is in its schema stays.
pub(crate) async fn remove(connection: &mut PgConnection) -> Result<bool> {
    let mut transaction = connection.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?;
    execute(&mut transaction, WAIT_FOR_TURN).await?;
    if version(&mut transaction).await?.is_none() {
        return Ok(false);
    }
    let tables = "ontofold.sat, ontofold.triple, ontofold.term, ontofold.state, ontofold.schema_file";
    execute(&mut transaction, format!("DROP TABLE IF EXISTS {tables}, {MIGRATION_TABLE}")).await?;
    let mut attempt = transaction.begin().await?;
    match execute(&mut attempt, "DROP SCHEMA ontofold RESTRICT").await {
        Ok(_) => attempt.commit().await?,
        Err(_) => attempt.rollback().await?,
    }
    transaction.commit().await?;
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
