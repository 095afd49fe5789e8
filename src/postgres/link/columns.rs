//! The local type and collation of each column of a foreign table.
//!
//! PostgreSQL sends comparisons and sorts to the source as though both sides agreed on them. So a column is left out,
//! with a warning, where no local type or collation compares as the source's does.

use md5::{Digest, Md5};
use sqlx::PgConnection;

use super::attach::{run, texts};
use crate::catalog::{Collation, ColumnType, Table};
use crate::input::{Error, Result, Warnings};
use crate::sql::text::{identifier, literal};

/// Each column's name, its type with domains resolved, and its collation if it can have one.
const COLUMNS: &str = "
    WITH RECURSIVE typed (name, collated, type, modifier) AS (
        SELECT attname, attcollation, atttypid, atttypmod FROM pg_attribute
        WHERE attrelid = $1::int8::oid AND attnum > 0 AND NOT attisdropped
        UNION ALL
        SELECT name, collated, typbasetype, typtypmod FROM typed JOIN pg_type t ON t.oid = type AND typtype = 'd')
    SELECT name::text, format_type(type, modifier), (SELECT collname::text FROM pg_collation c WHERE c.oid = collated)
    FROM typed JOIN pg_type t ON t.oid = type AND typtype <> 'd'";

/// The name of the collation that the database's default is. Its columns differ between versions.
const DEFAULT_COLLATION: &str = "
    SELECT CASE WHEN j ->> 'datlocprovider' = 'i' THEN coalesce(j ->> 'datlocale', j ->> 'daticulocale') || '-x-icu'
                WHEN j ->> 'datlocprovider' = 'b' OR j ->> 'datcollate' ~* $1 THEN 'C'
                ELSE regexp_replace(j ->> 'datcollate', 'UTF-8$', 'utf8') END
    FROM pg_database d, to_jsonb(d) j WHERE datname = current_database()";
/// The locales that sort by code point.
const PLAIN_LOCALES: &str = r"^(C|POSIX)($|\.)";

/// The definitions of the columns, for `CREATE FOREIGN TABLE`. The enums that they need are made in `schema`.
pub(super) async fn definitions(
    hub: &mut PgConnection,
    remote: &mut PgConnection,
    table: &Table,
    schema: &str,
    warnings: &mut Warnings,
) -> Result<Vec<String>> {
    let described = sqlx::query_as(COLUMNS).bind(i64::from(table.id.0)).persistent(false);
    let described: Vec<(String, String, Option<String>)> = described.fetch_all(&mut *remote).await?;
    let theirs = texts(remote, DEFAULT_COLLATION, PLAIN_LOCALES).await?.concat();
    let ours = texts(hub, DEFAULT_COLLATION, PLAIN_LOCALES).await?.concat();
    let mut definitions = Vec::new();
    for column in &table.columns {
        let Some((_, of, collation)) = described.iter().find(|(name, ..)| *name == column.name) else { continue };
        let local_type = match &column.column_type {
            ColumnType::Enum(_, labels) => Some(local_enum(hub, schema, labels).await?),
            _ => texts(hub, "SELECT $1 WHERE to_regtype($1) IS NOT NULL", of).await?.pop(),
        };
        let collation = collation.as_ref().map(|name| if name == "default" { &theirs } else { name });
        let clause = match collation.filter(|name| **name != ours).map(|name| identifier(name).to_string()) {
            _ if column.collation == Collation::Loose => None,
            Some(name) => {
                texts(hub, "SELECT ' COLLATE ' || $1 WHERE to_regcollation($1) IS NOT NULL", &name).await?.pop()
            }
            None => Some(String::new()),
        };
        let lacking = match (local_type, clause) {
            (Some(of), Some(clause)) => {
                definitions.push(format!("{} {of}{clause}", identifier(&column.name)));
                continue;
            }
            (None, _) => format!("type `{of}`"),
            (_, None) => format!("collation `{}`", collation.unwrap_or(&theirs)),
        };
        let message = format!("`{}.{}` is left out, since its {lacking} cannot be used here", table.name, column.name);
        let help = "if a mapping needs it, install that here, or map a view at the source that casts the column";
        warnings.push(Error::unsupported(message).with_help(help.to_owned()));
    }
    Ok(definitions)
}

/// An enum with these labels. Its name follows from them, so linking again finds it.
async fn local_enum(hub: &mut PgConnection, schema: &str, labels: &[String]) -> Result<String> {
    let hash = hex::encode(Md5::digest(labels.join("\0")));
    let name = format!("{}.enum_{hash}", identifier(schema));
    if texts(hub, "SELECT $1 WHERE to_regtype($1) IS NULL", &name).await?.pop().is_some() {
        let labels = labels.iter().map(|label| Ok(literal(label)?.to_string())).collect::<Result<Vec<_>>>()?;
        run(hub, format!("CREATE TYPE {name} AS ENUM ({})", labels.join(", "))).await?;
    }
    Ok(name)
}
