//! The local type and collation of each column of a foreign table, and the local type of each cast.
//!
//! PostgreSQL sends comparisons and sorts to the source as though both sides agreed on them. So a column is left out,
//! with a warning, where no local type or collation compares as the source's does.

use md5::{Digest, Md5};
use sqlx::PgConnection;

use super::attach::texts;
use crate::catalog::{Collation, Table, TableName};
use crate::input::{Error, Result, Warnings};
use crate::postgres::run::{execute, query_as};
use crate::sql::text::{identifier, literal};

const COLUMNS: &str = "
    SELECT attname::text, atttypid::int8, atttypmod, attcollation::int8 FROM pg_attribute
    WHERE attrelid = $1::int8::oid AND attnum > 0 AND NOT attisdropped";

/// A type with domains resolved, and its labels if it is an enum.
const BASE_TYPE: &str = "
    WITH RECURSIVE typed (type, modifier) AS (
        SELECT $1::int8::oid, $2::int4
        UNION ALL SELECT typbasetype, typtypmod FROM typed JOIN pg_type t ON t.oid = type AND typtype = 'd')
    SELECT format_type(type, modifier),
        CASE typtype WHEN 'e' THEN ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = type ORDER BY enumsortorder) END
    FROM typed JOIN pg_type t ON t.oid = type AND typtype <> 'd'";

/// A collation's name, and its locale and rules if it is ICU's. The columns that hold those differ between versions.
/// The default has the name of the collation that it is like; `C` and `POSIX` sort by code point in any encoding.
const COLLATION: &str = r"
    SELECT collname::text,
        CASE collprovider WHEN 'i' THEN coalesce(j ->> 'colllocale', j ->> 'colliculocale', j ->> 'collcollate') END,
        j ->> 'collicurules'
    FROM pg_collation c, to_jsonb(c) j WHERE oid = $1::int8::oid AND collprovider <> 'd'
    UNION ALL
    SELECT CASE WHEN j ->> 'datlocprovider' = 'i' THEN 'default'
                WHEN j ->> 'datlocprovider' = 'b' OR j ->> 'datcollate' ~* '^(C|POSIX)($|\.)' THEN 'C'
                ELSE regexp_replace(j ->> 'datcollate', 'UTF-8$', 'utf8') END,
        CASE j ->> 'datlocprovider' WHEN 'i' THEN coalesce(j ->> 'datlocale', j ->> 'daticulocale') END,
        j ->> 'daticurules'
    FROM pg_database d, to_jsonb(d) j WHERE datname = current_database() AND $1 = 100";
const DEFAULT_COLLATION: i64 = 100;

#[derive(PartialEq)]
struct Order {
    name: String,
    icu_locale: Option<String>,
    icu_rules: Option<String>,
}

impl Order {
    async fn of(connection: &mut PgConnection, collation: i64) -> Result<Option<Self>> {
        let found = query_as(COLLATION).bind(collation).fetch_optional(connection).await?;
        Ok(found.map(|(name, icu_locale, icu_rules)| Self { name, icu_locale, icu_rules }))
    }
}

/// Finds or makes here the types and collations of a source. What it makes is named by its definition, so linking
/// again finds it.
pub(super) struct Translator<'a> {
    pub hub: &'a mut PgConnection,
    pub remote: &'a mut PgConnection,
    /// Where it makes them.
    pub schema: &'a str,
}

impl Translator<'_> {
    /// The names and definitions of the columns, for `CREATE FOREIGN TABLE`.
    pub(super) async fn columns(&mut self, table: &Table, warnings: &mut Warnings) -> Result<Vec<(String, String)>> {
        let described = query_as(COLUMNS).bind(i64::from(table.id.0));
        let described: Vec<(String, i64, i32, i64)> = described.fetch_all(&mut *self.remote).await?;
        let default = Order::of(self.hub, DEFAULT_COLLATION).await?;
        let mut definitions = Vec::new();
        for column in &table.columns {
            let Some((_, of, modifier, collation)) = described.iter().find(|(name, ..)| *name == column.name) else {
                continue;
            };
            let (of, labels) = self.base_type(*of, *modifier).await?;
            let local_type = match labels {
                Some(labels) => Some(self.local_enum(&labels).await?).map(|name| self.qualified(&name)),
                None => self.has_type(&of).await?.then(|| of.clone()),
            };
            let order = Order::of(self.remote, *collation).await?;
            let clause = match &order {
                _ if column.collation == Collation::Nondeterministic => None,
                Some(other) if order != default => self.collation(other).await?.map(|name| format!(" COLLATE {name}")),
                _ => Some(String::new()),
            };
            let lacking = match (local_type, clause) {
                (Some(of), Some(clause)) => {
                    definitions.push((column.name.clone(), of + &clause));
                    continue;
                }
                (None, _) => format!("type `{of}`"),
                (_, None) => format!("collation `{}`", order.map(|order| order.name).unwrap_or_default()),
            };
            let message =
                format!("`{}.{}` is left out, since its {lacking} cannot be used here", table.name, column.name);
            let help = "if a mapping needs it, install that here, or map a view at the source that casts the column";
            warnings.push(Error::unsupported(message).with_help(help.to_owned()));
        }
        Ok(definitions)
    }

    /// The name of the type that is made for an enum or a domain of the source. Other types keep their names.
    pub(super) async fn named_type(&mut self, written: &TableName) -> Result<Option<String>> {
        const SQL: &str = "SELECT oid::int8 FROM pg_type WHERE oid = to_regtype($1) AND typtype IN ('d', 'e')";
        let found = query_as(SQL).bind(written.to_string());
        let Some((oid,)) = found.fetch_optional(&mut *self.remote).await? else { return Ok(None) };
        Ok(match self.base_type(oid, -1).await? {
            (_, Some(labels)) => Some(self.local_enum(&labels).await?),
            (base, None) if self.has_type(&base).await? => Some(self.local_type("DOMAIN", &base).await?),
            _ => None,
        })
    }

    async fn base_type(&mut self, oid: i64, modifier: i32) -> Result<(String, Option<Vec<String>>)> {
        Ok(query_as(BASE_TYPE).bind(oid).bind(modifier).fetch_one(&mut *self.remote).await?)
    }

    async fn has_type(&mut self, name: &str) -> Result<bool> {
        Ok(!texts(self.hub, "SELECT $1 WHERE to_regtype($1) IS NOT NULL", name).await?.is_empty())
    }

    async fn local_enum(&mut self, labels: &[String]) -> Result<String> {
        let labels = labels.iter().map(|label| Ok(literal(label)?.to_string())).collect::<Result<Vec<_>>>()?;
        self.local_type("TYPE", &format!("ENUM ({})", labels.join(", "))).await
    }

    async fn local_type(&mut self, kind: &str, definition: &str) -> Result<String> {
        let name = format!("type_{}", hex::encode(Md5::digest(definition)));
        let qualified = self.qualified(&name);
        if !self.has_type(&qualified).await? {
            execute(self.hub, format!("CREATE {kind} {qualified} AS {definition}")).await?;
        }
        Ok(name)
    }

    /// One of ICU's is made anew, since a locale has many spellings and need not have a name here.
    async fn collation(&mut self, order: &Order) -> Result<Option<String>> {
        let needed = identifier(if order.icu_locale.is_some() { "und-x-icu" } else { &order.name }).to_string();
        let found = texts(self.hub, "SELECT $1 WHERE to_regcollation($1) IS NOT NULL", &needed).await?.pop();
        let (Some(_), Some(locale)) = (&found, &order.icu_locale) else { return Ok(found) };
        let mut definition = format!("provider = icu, locale = {}", literal(locale)?);
        if let Some(rules) = &order.icu_rules {
            definition += &format!(", rules = {}", literal(rules)?);
        }
        let name = self.qualified(&format!("collation_{}", hex::encode(Md5::digest(&definition))));
        execute(self.hub, format!("CREATE COLLATION IF NOT EXISTS {name} ({definition})")).await?;
        Ok(Some(name))
    }

    fn qualified(&self, name: &str) -> String {
        format!("{}.{name}", identifier(self.schema))
    }
}
