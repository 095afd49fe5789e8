//! Asks the server for the result columns of source queries, and which types it compares, without running anything.

use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgStatement, PgTypeInfo};
use sqlx::{AssertSqlSafe, Column as _, Connection, Executor, SqlSafeStr, Statement};

use super::{CatalogReader, results};
use crate::catalog::{Collation, Column, ColumnType, Description, TypeId};
use crate::input::{Error, ErrorKind, Result};

/// Has a row if any column or domain of the users' has a collation of its own.
const USER_COLLATIONS: &str = "
    SELECT FROM pg_catalog.pg_attribute WHERE attrelid >= 16384 AND attcollation NOT IN (0, 100)
        AND attrelid NOT IN (SELECT indexrelid FROM pg_catalog.pg_index)
    UNION ALL SELECT FROM pg_catalog.pg_type WHERE oid >= 16384 AND typcollation NOT IN (0, 100) LIMIT 1";

impl CatalogReader {
    /// Records each query's description, or the server's complaint about it.
    pub(crate) async fn describe(&mut self, queries: Vec<String>) -> Result<()> {
        if queries.is_empty() {
            return Ok(());
        }
        let [user_collations] = results(&mut self.session, USER_COLLATIONS.to_owned()).await?;
        for query in queries {
            if self.catalog.described.contains_key(&query) {
                continue;
            }
            // The server does not tell a result's collation, but without these it can only be the default.
            let is_default = user_collations.is_empty() && !query.to_lowercase().contains("collate");
            let collation = if is_default { Collation::Default } else { Collation::Nondeterministic };
            let outcome = self.columns_of(&query, collation).await;
            if let Err(error) = &outcome
                && error.kind() == ErrorKind::Unavailable
            {
                return Err(error.clone());
            }
            let is_volatile = self.is_volatile_query(&query).await?;
            self.catalog.described.insert(query, outcome.map(|columns| Description { columns, is_volatile }));
        }
        Ok(self.session.connection().await?.clear_cached_statements().await?)
    }

    /// Records for which of these pairs of types there is an `=`.
    pub(crate) async fn compare(&mut self, pairs: Vec<(TypeId, TypeId)>) -> Result<()> {
        for (left, right) in pairs {
            // sqlx tells statements apart by their texts alone.
            let sql = format!("SELECT WHERE $1 = $2 -- {} {}", left.0, right.0);
            match self.prepare(&sql, &[left, right].map(|id| PgTypeInfo::with_oid(Oid(id.0)))).await {
                Ok(_) => drop(self.catalog.equalities.insert((left, right))),
                Err(error) if error.kind() == ErrorKind::Unavailable => return Err(error),
                Err(_) => {}
            }
            self.session.connection().await?.clear_cached_statements().await?;
        }
        Ok(())
    }

    /// A shared connection is in a transaction, which a refusal must not end.
    async fn prepare(&mut self, sql: &str, parameters: &[PgTypeInfo]) -> Result<PgStatement> {
        let shared = self.session.is_shared();
        if shared {
            self.session.texts("SAVEPOINT preparing".to_owned()).await?;
        }
        let outcome =
            self.session.connection().await?.prepare_with(AssertSqlSafe(sql).into_sql_str(), parameters).await;
        if shared {
            self.session.texts("ROLLBACK TO preparing; RELEASE preparing".to_owned()).await?;
        }
        Ok(outcome?)
    }

    async fn columns_of(&mut self, query: &str, text_collation: Collation) -> Result<Vec<Column>> {
        if query.contains('\0') {
            return Err(Error::input("the query holds a NUL character"));
        }
        let statement = self.prepare(query, &[]).await?;
        if statement.parameters().is_some_and(|parameters| parameters.either(<[_]>::len, |count| count) > 0) {
            return Err(Error::input("a source query cannot have parameters such as `$1`"));
        }
        let oids: Vec<u32> =
            statement.columns().iter().map(|column| column.type_info().oid().map_or(0, |oid| oid.0)).collect();
        self.types.learn(&mut self.session, oids.clone(), Vec::new()).await?;
        let columns = statement.columns().iter().zip(oids).map(|(column, oid)| {
            let column_type = self.types.column_type(oid);
            let collatable =
                matches!(column_type, ColumnType::Text | ColumnType::Bpchar | ColumnType::Citext | ColumnType::Other);
            let collation = if collatable { text_collation } else { Collation::Default };
            Column {
                name: column.name().to_owned(),
                column_type,
                type_id: self.types.base(oid),
                width: self.types.width(oid),
                nullable: true,
                unsigned: false,
                collation,
            }
        });
        Ok(columns.collect())
    }
}
