//! SQL names as mappings spell them.

use std::borrow::Cow;
use std::fmt;

/// The name of a column, a table or a schema. A quoted one is exact; any other is folded to lower case.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identifier {
    pub text: String,
    pub quoted: bool,
}

impl Identifier {
    /// The name that PostgreSQL takes it for.
    pub(crate) fn folded(&self) -> Cow<'_, str> {
        if self.quoted { Cow::Borrowed(&self.text) } else { Cow::Owned(self.text.to_ascii_lowercase()) }
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.quoted { write!(f, "\"{}\"", self.text.replace('"', "\"\"")) } else { f.write_str(&self.text) }
    }
}

/// A table's name, with or without its schema.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TableName {
    pub schema: Option<Identifier>,
    pub name: Identifier,
}

impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(schema) = &self.schema {
            write!(f, "{schema}.")?;
        }
        self.name.fmt(f)
    }
}
