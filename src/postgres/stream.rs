//! Streams the rows of statements.

use async_stream::try_stream;
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::Row;
use sqlx::postgres::PgRow;

use super::{Database, Statement};
use crate::input::{ErrorKind, Result};

impl Database {
    /// The rows of each statement in turn, with its position, all from one snapshot.
    ///
    /// Dropping the stream cancels the statement. If an idle connection has died, a new one is tried.
    pub(crate) fn stream(&self, statements: Vec<Statement>) -> BoxStream<'static, Result<(usize, PgRow)>> {
        let database = self.clone();
        Box::pin(try_stream! {
            let mut rows = database.attempt(statements.clone());
            let mut next = rows.next().await;
            if matches!(&next, Some(Err(error)) if error.kind() == ErrorKind::Unavailable) {
                database.close_idle();
                rows = database.attempt(statements);
                next = rows.next().await;
            }
            while let Some(row) = next {
                yield row?;
                next = rows.next().await;
            }
        })
    }

    /// The rows of a statement that has one column of text.
    pub(crate) async fn lines(&self, statement: Statement) -> Result<Vec<String>> {
        self.stream(vec![statement]).map(|row| Ok(row?.1.try_get(0)?)).try_collect().await
    }

    fn attempt(&self, statements: Vec<Statement>) -> BoxStream<'static, Result<(usize, PgRow)>> {
        let database = self.clone();
        Box::pin(try_stream! {
            let mut session = database.session().await?;
            if statements.len() > 1 {
                session.hold_snapshot().await?;
            }
            for (position, statement) in statements.iter().enumerate() {
                tracing::trace!(sql = &*statement.sql);
                let mut rows = session.rows(statement).await?;
                while let Some(row) = rows.try_next().await? {
                    yield (position, row);
                }
            }
            session.finish().await?;
        })
    }
}
