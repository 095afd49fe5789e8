//! Makes a source's foreign server and tables, in place of any that it had.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use sqlx::PgConnection;

use super::columns::Translator;
use super::{Link, LinkedTable, local_name, only, server_name};
use crate::catalog::{Table, TableName};
use crate::input::{Error, ErrorKind, Result, Warnings};
use crate::postgres::run::{execute_unlogged, query_as};
use crate::postgres::{Address, sqlstate};
use crate::sql::text::{identifier, literal};

/// Asking the source for estimates is what lets PostgreSQL send it joins, and lookups by index.
const TUNING: [(&str, &str); 4] =
    [("use_remote_estimate", "true"), ("async_capable", "true"), ("fetch_size", "10000"), ("updatable", "false")];

/// What is to be attached.
pub(crate) struct Attachment<'a> {
    pub source: &'a str,
    pub address: &'a Address,
    /// The source's tables, by the names that its mappings spell.
    pub tables: BTreeMap<String, Arc<Table>>,
    /// Those of the names that stand after `ONLY`.
    pub only: BTreeSet<String>,
    /// The types of the mappings' casts, by what the link is to know them by.
    pub types: BTreeMap<String, TableName>,
    /// The roles that may read it, besides the present one and those that could before.
    pub readers: &'a [String],
}

/// Runs in the caller's transaction, so that a failure leaves the old link as it was. It logs no SQL, since a user
/// mapping holds a password.
pub(crate) async fn attach(hub: &mut PgConnection, wanted: &Attachment<'_>, warnings: &mut Warnings) -> Result<Link> {
    let name = server_name(wanted.source);
    let server = identifier(&name);
    let mut readers: BTreeSet<String> = wanted.readers.iter().cloned().collect();
    readers.extend(
        texts(hub, "SELECT usename::text FROM pg_user_mappings WHERE srvname = $1 UNION SELECT current_user", &name)
            .await?,
    );
    detach(hub, &name).await?;

    let (location, login) = wanted.address.for_libpq();
    let tuning = TUNING.map(|(key, value)| (key, value.to_owned()));
    execute_unlogged(hub, "CREATE EXTENSION IF NOT EXISTS postgres_fdw").await?;
    let settings = options(location.iter().chain(&tuning))?;
    execute_unlogged(hub, format!("CREATE SERVER {server} FOREIGN DATA WRAPPER postgres_fdw OPTIONS ({settings})"))
        .await?;
    for role in readers.iter().map(|role| identifier(role)) {
        execute_unlogged(hub, format!("CREATE USER MAPPING FOR {role} SERVER {server} OPTIONS ({})", options(&login)?))
            .await?;
    }

    let tables: BTreeMap<_, &Table> = wanted.tables.values().map(|table| (table.id, &**table)).collect();
    let tables: Vec<&Table> = tables.into_values().collect();
    let readers = readers.iter().map(|role| identifier(role).to_string()).collect::<Vec<_>>().join(", ");
    let mut remote = crate::postgres::Database::connect_to_write(wanted.address).await?;
    let mut link = Link { location: wanted.address.location(), ..Link::default() };
    let create_schema = |schema: &str| {
        let schema = identifier(schema);
        format!("CREATE SCHEMA IF NOT EXISTS {schema}; GRANT USAGE ON SCHEMA {schema} TO {readers}")
    };
    execute_unlogged(hub, create_schema(&name)).await?;
    let mut translator = Translator { hub, remote: &mut remote, schema: &name };
    for (key, written) in &wanted.types {
        link.stand_ins.extend(translator.named_type(written).await?.map(|local| (key.clone(), (name.clone(), local))));
    }
    for table in &tables {
        let columns = translator.columns(table, warnings).await?;
        let (hub, local) = (&mut *translator.hub, local_name(wanted.source, &table.schema));
        let foreign = format!("{}.{}", identifier(&local), identifier(&table.name));
        execute_unlogged(hub, create_schema(&local)).await?;
        execute_unlogged(hub, create_foreign_table(&foreign, &columns, &name, [&table.schema, &table.name])?).await?;
        execute_unlogged(hub, format!("GRANT SELECT ON {foreign} TO {readers}; ANALYZE {foreign}")).await?;
        link.tables.push(linked(table, local, &tables));

        let is_of_table = |key: &&String| wanted.tables.get(*key).is_some_and(|named| named.id == table.id);
        let keys: Vec<&String> = wanted.only.iter().filter(is_of_table).collect();
        if !keys.is_empty() && only::may_have_children(table) {
            let local = local_name(wanted.source, &format!("{}\0only", table.schema));
            execute_unlogged(hub, create_schema(&local)).await?;
            execute_unlogged(hub, only::create_view(table, &columns, &name, &local, &readers)?).await?;
            link.stand_ins.extend(keys.into_iter().map(|key| (key.clone(), (local.clone(), table.name.clone()))));
        }
    }
    let position = |table: &Table| tables.iter().position(|other| other.id == table.id);
    link.names = wanted.tables.iter().filter_map(|(name, table)| Some((name.clone(), position(table)?))).collect();
    let comment = literal(&serde_json::to_string(&link).unwrap_or_default())?;
    execute_unlogged(hub, format!("COMMENT ON SERVER {server} IS {comment}")).await?;
    Ok(link)
}

/// `columns` are names with their definitions, and `origin` the schema and name at the source.
pub(super) fn create_foreign_table(
    name: &str,
    columns: &[(String, String)],
    server: &str,
    origin: [&str; 2],
) -> Result<String> {
    let columns: Vec<_> =
        columns.iter().map(|(name, definition)| format!("{} {definition}", identifier(name))).collect();
    let (columns, server) = (columns.join(", "), identifier(server));
    let origin = options(&[("schema_name", origin[0].to_owned()), ("table_name", origin[1].to_owned())])?;
    Ok(format!("CREATE FOREIGN TABLE {name} ({columns}) SERVER {server} OPTIONS ({origin});"))
}

/// Drops a server, its logins and the tables and views that linking made. It fails if anything else depends on them.
async fn detach(hub: &mut PgConnection, server: &str) -> Result<()> {
    const DROPS: &str = "
        SELECT statement FROM (
            SELECT DISTINCT 0, format('DROP VIEW %s', ev_class::regclass)
            FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver
                JOIN pg_depend ON refobjid = ftrelid JOIN pg_rewrite r ON r.tableoid = classid AND r.oid = objid
                JOIN pg_class c ON c.oid = ev_class JOIN pg_namespace n ON n.oid = c.relnamespace
            WHERE srvname = $1 AND starts_with(nspname, 'ontofold_source_')
            UNION ALL SELECT 1, format('DROP FOREIGN TABLE %s', ftrelid::regclass)
            FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver
                JOIN pg_class c ON c.oid = ftrelid JOIN pg_namespace n ON n.oid = c.relnamespace
            WHERE srvname = $1 AND starts_with(nspname, 'ontofold_source_')
            UNION ALL SELECT 2, format('DROP USER MAPPING FOR %I SERVER %I', usename, srvname)
            FROM pg_user_mappings WHERE srvname = $1
            UNION ALL SELECT 3, format('DROP SERVER %I', srvname) FROM pg_foreign_server WHERE srvname = $1
        ) drops (step, statement) ORDER BY step";
    for statement in texts(hub, DROPS, server).await? {
        execute_unlogged(hub, statement).await.map_err(|error| {
            let is_held = error.sqlstate() == Some(sqlstate::DEPENDENT_OBJECTS_STILL_EXIST);
            let Some(held) = error.refusal().filter(|_| is_held) else { return error };
            let what = held.detail().unwrap_or(held.message()).replace('\n', "; ");
            Error::new(ErrorKind::Database, format!("the old link cannot be replaced: {what}"))
                .with_help("drop those objects, link again, and make them anew; the old link is unchanged".to_owned())
                .caused_by(&error)
        })?;
    }
    Ok(())
}

fn linked(table: &Table, schema: String, all: &[&Table]) -> LinkedTable {
    let names = |columns: &Vec<usize>| columns.iter().map(|at| table.columns[*at].name.clone()).collect();
    let foreign_keys = table.foreign_keys.iter().filter(|key| key.reliable).filter_map(|key| {
        Some((names(&key.columns), all.iter().position(|it| it.id == key.target)?, key.target_columns.clone()))
    });
    LinkedTable {
        schema,
        name: table.name.clone(),
        not_null: table.columns.iter().filter(|it| !it.nullable).map(|it| it.name.clone()).collect(),
        keys: table.keys.iter().map(names).collect(),
        indexes: table.indexes.iter().map(names).collect(),
        foreign_keys: foreign_keys.collect(),
        is_volatile: table.is_volatile,
    }
}

fn options<'a>(pairs: impl IntoIterator<Item = &'a (&'a str, String)>) -> Result<String> {
    let pairs = pairs.into_iter().map(|(key, value)| Ok(format!("{} {}", identifier(key), literal(value)?)));
    Ok(pairs.collect::<Result<Vec<_>>>()?.join(", "))
}

pub(super) async fn texts(connection: &mut PgConnection, sql: &'static str, parameter: &str) -> Result<Vec<String>> {
    let rows = query_as(sql).bind(parameter).fetch_all(connection).await?;
    Ok(rows.into_iter().map(|(text,)| text).collect())
}
