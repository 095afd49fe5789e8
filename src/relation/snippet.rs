//! Fixed pieces of SQL with numbered operands, for the functions that PostgreSQL has no name for.

use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

use sqlparser::ast;
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;

use crate::catalog::Codes;
use crate::input::{Error, Result};

/// An expression over `$1`, `$2` and so on, which is parsed once and printed with its operands in their places.
///
/// It must not fail on any operand, even a constant one that PostgreSQL evaluates while planning. Unless it
/// is marked otherwise, it must be NULL where an operand is.
#[derive(Debug)]
pub(crate) struct Snippet {
    text: &'static str,
    strict: bool,
    fallback: Option<(Codes, &'static Self)>,
    parsed: OnceLock<Result<ast::Expr, String>>,
}

impl Snippet {
    pub(crate) const fn new(text: &'static str) -> Self {
        Self { text, strict: true, fallback: None, parsed: OnceLock::new() }
    }

    /// A snippet that may have a value where an operand is NULL.
    pub(crate) const fn lenient(text: &'static str) -> Self {
        Self { text, strict: false, fallback: None, parsed: OnceLock::new() }
    }

    /// The same, but written as `other` for a server whose characters are `codes` or worse.
    pub(crate) const fn or(mut self, codes: Codes, other: &'static Self) -> Self {
        self.fallback = Some((codes, other));
        self
    }

    pub(crate) fn under(&self, codes: Codes) -> &Self {
        self.fallback.filter(|(from, _)| codes >= *from).map_or(self, |(_, other)| other)
    }

    pub(super) fn is_strict(&self) -> bool {
        self.strict
    }

    pub(crate) fn has_subquery(&self) -> bool {
        self.text.contains("SELECT")
    }

    pub(crate) fn length(&self) -> usize {
        self.text.len()
    }

    /// How often the operand at `index`, counted from 0, is used.
    pub(crate) fn uses(&self, index: usize) -> usize {
        self.text.matches(&format!("${}", index + 1)).count()
    }

    pub(crate) fn syntax(&self) -> Result<&ast::Expr> {
        let parse = || Parser::new(&PostgreSqlDialect {}).try_with_sql(self.text)?.parse_expr();
        let parsed = self.parsed.get_or_init(|| parse().map_err(|error| error.to_string()));
        parsed.as_ref().map_err(|error| Error::internal(format!("cannot parse `{}`: {error}", self.text)))
    }
}

impl PartialEq for Snippet {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Snippet {}

impl Hash for Snippet {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.text.len());
    }
}

/// Applies a [`Snippet`] to operands: `sql!("length($1)", text)`, or `sql!(lenient "…", …)`.
/// `sql!("…", Bytes => "…", …)` has a second text for servers with such [`Codes`].
macro_rules! sql {
    (@$make:ident $text:expr $(, $operand:expr)*) => {{
        static SNIPPET: $crate::relation::Snippet = $crate::relation::Snippet::$make($text);
        $crate::relation::Expr::apply($crate::relation::Op::Snippet(&SNIPPET), vec![$($operand.clone()),*])
    }};
    ($text:literal, $codes:ident => $other:expr $(, $operand:expr)* $(,)?) => {{
        static OTHER: $crate::relation::Snippet = $crate::relation::Snippet::new($other);
        static SNIPPET: $crate::relation::Snippet =
            $crate::relation::Snippet::new($text).or($crate::catalog::Codes::$codes, &OTHER);
        $crate::relation::Expr::apply($crate::relation::Op::Snippet(&SNIPPET), vec![$($operand.clone()),*])
    }};
    (lenient $text:literal $(, $operand:expr)* $(,)?) => { $crate::relation::sql!(@lenient $text $(, $operand)*) };
    ($text:literal $(, $operand:expr)* $(,)?) => { $crate::relation::sql!(@new $text $(, $operand)*) };
}

pub(crate) use sql;
