//! Streams the rows of statements.

use async_stream::try_stream;
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::Row;
use sqlx::postgres::PgRow;

use super::{Database, SqlStatement};
use crate::input::{ErrorKind, Result};

type Rows = BoxStream<'static, Result<(usize, PgRow)>>;

/// What keeps statements from reading a table that was rewritten after their snapshot was taken.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Protection {
    /// There is only one, which PostgreSQL protects; or the first locks what the others read.
    Given,
    Needed,
}

impl Database {
    /// The rows of each statement in turn, with its position, all from one snapshot.
    ///
    /// Dropping the stream cancels the statement. If an idle connection has died, or a standby cancels the
    /// statement before its first row, it is tried once more.
    pub(crate) fn stream(&self, statements: Vec<SqlStatement>) -> Rows {
        self.retried(statements, Protection::Given)
    }

    /// The same for statements that may read any table, even one that is reloaded meanwhile.
    pub(crate) fn stream_of_one_moment(&self, statements: Vec<SqlStatement>) -> Rows {
        let protection = if statements.len() > 1 { Protection::Needed } else { Protection::Given };
        self.retried(statements, protection)
    }

    fn retried(&self, statements: Vec<SqlStatement>, protection: Protection) -> Rows {
        let database = self.clone();
        Box::pin(try_stream! {
            let mut rows = database.attempt(statements.clone(), protection);
            let mut next = rows.next().await;
            if matches!(&next, Some(Err(error)) if error.kind() == ErrorKind::Unavailable) {
                database.close_idle();
                rows = database.attempt(statements, protection);
                next = rows.next().await;
            }
            while let Some(row) = next {
                yield row?;
                next = rows.next().await;
            }
        })
    }

    /// The rows of a statement that has one column of text.
    pub(crate) async fn lines(&self, statement: SqlStatement) -> Result<Vec<String>> {
        self.stream(vec![statement]).map(|row| Ok(row?.1.try_get(0)?)).try_collect().await
    }

    fn attempt(&self, statements: Vec<SqlStatement>, protection: Protection) -> Rows {
        let database = self.clone();
        Box::pin(try_stream! {
            let mut session = database.session().await?;
            if protection == Protection::Needed {
                session.hold_moment(&statements).await?;
            } else if statements.len() > 1 {
                session.hold_snapshot().await?;
            }
            for (position, statement) in statements.iter().enumerate() {
                tracing::trace!(sql = &*statement.sql);
                let mut rows = session.rows(statement).await?;
                while let Some(row) = rows.try_next().await? {
                    yield (position, row);
                }
            }
            if protection == Protection::Needed {
                session.confirm_moment().await?;
            }
            session.finish().await?;
        })
    }
}
