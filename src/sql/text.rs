//! The only place where text becomes an SQL literal or an identifier.
//!
//! sqlparser does not escape reliably when it prints, so nothing that needs escaping is left to its plain forms.

use sqlparser::ast::{Expr, Ident, Value};

use crate::input::{Error, Result};

pub(crate) fn literal(text: &str) -> Result<Expr> {
    if text.contains('\0') {
        return Err(Error::unsupported("PostgreSQL cannot compute with text that holds the character U+0000"));
    }
    let is_plain = !text.contains(['\'', '\\', '\n', '\r']);
    let value = if is_plain {
        Value::SingleQuotedString(text.to_owned())
    } else {
        // sqlparser would write a quote as `\'`, which a server may be set to refuse. It prints a placeholder as it is.
        let escaped = text.replace('\\', r"\\").replace('\'', "''").replace('\n', r"\n").replace('\r', r"\r");
        Value::Placeholder(format!("E'{escaped}'"))
    };
    Ok(Expr::value(value))
}

/// A name in quotes. They are part of the text, which sqlparser then prints as it is.
pub(crate) fn identifier(name: &str) -> Ident {
    Ident::new(format!("\"{}\"", name.replace('"', "\"\"")))
}

/// A mapping's own query, as it was written, in parentheses. The line break ends a comment.
pub(super) fn verbatim(query: &str) -> Ident {
    Ident::new(format!("({query}\n)"))
}
