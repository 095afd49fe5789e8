//! Says whose fault a failure of sqlx is.

use std::error::Error as _;

use sqlx::postgres::PgDatabaseError;

use crate::input::{Error, ErrorKind};

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::describing(&error).with_sqlstate(refusal(&error).map(PgDatabaseError::code)).with_source(error)
    }
}

impl Error {
    /// The server's own report, if this error is one.
    pub(crate) fn refusal(&self) -> Option<&PgDatabaseError> {
        refusal(self.source()?.downcast_ref()?)
    }

    fn describing(error: &sqlx::Error) -> Self {
        let Some(refusal) = refusal(error) else {
            return match error {
                sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::PoolTimedOut | sqlx::Error::PoolClosed => {
                    Self::new(ErrorKind::Unavailable, format!("lost the connection to PostgreSQL: {}", reason(error)))
                }
                _ => Self::new(ErrorKind::Database, format!("cannot read PostgreSQL's answer: {error}")),
            };
        };
        if refusal.code() == "22P02" && refusal.message().contains("ontofold: illegible text") {
            let what = "REGEX, REPLACE, UCASE or LCASE met a character that this database's encoding or collations hide from them";
            return Self::unsupported(what)
                .with_help("use CONTAINS, STRSTARTS or STRENDS, or UTF-8 and ICU".to_owned());
        }
        // The classes are those of "PostgreSQL Error Codes", appendix A of its manual.
        let (kind, help) = match refusal.code() {
            "57014" => (ErrorKind::Timeout, None),
            // A standby's conflict with recovery, or a deadlock. Another attempt may well succeed.
            "40001" | "40P01" => (ErrorKind::Unavailable, None),
            code if code.starts_with("08") || code.starts_with("57P") => (ErrorKind::Unavailable, None),
            code if code.starts_with("54") => (ErrorKind::Unsupported, None),
            "42501" => (ErrorKind::Database, Some("grant the role `SELECT` on what the mappings read")),
            "22021" | "22P05" => (ErrorKind::Data, Some("some text does not fit the database's encoding")),
            _ => (ErrorKind::Database, None),
        };
        Self::new(kind, format!("PostgreSQL says: {}", refusal.message()))
            .with_help(refusal.hint().or(help).map(str::to_owned))
    }
}

pub(super) fn refusal(error: &sqlx::Error) -> Option<&PgDatabaseError> {
    error.as_database_error()?.try_downcast_ref()
}

fn reason(error: &sqlx::Error) -> String {
    match error {
        sqlx::Error::Io(error) => error.to_string(),
        _ => error.to_string(),
    }
}

/// The codes that are told apart elsewhere.
pub(crate) mod sqlstate {
    pub(crate) const UNIQUE_VIOLATION: &str = "23505";
    pub(crate) const CHECK_VIOLATION: &str = "23514";
    pub(crate) const DEPENDENT_OBJECTS_STILL_EXIST: &str = "2BP01";
    pub(crate) const INSUFFICIENT_PRIVILEGE: &str = "42501";
}
