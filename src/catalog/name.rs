//! SQL names as mappings spell them.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use sqlparser::ast::Ident;
use sqlparser::tokenizer::Token;

/// The bytes that PostgreSQL keeps of a name.
const NAME_BYTES: usize = 63;

/// The name of a column, a table or a schema. A quoted one is exact; any other is folded to lower case.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identifier {
    pub text: String,
    pub quoted: bool,
}

/// How well a written name fits one that the database has, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    /// PostgreSQL takes the one for the other.
    Exact,
    /// It is unquoted, and fits only in another case.
    OtherCase,
}

impl Identifier {
    pub(crate) fn exact(text: &str) -> Self {
        Self { text: text.to_owned(), quoted: true }
    }

    /// The name that PostgreSQL takes it for, before that is cut to length.
    pub(crate) fn folded(&self) -> Cow<'_, str> {
        if self.quoted { Cow::Borrowed(&self.text) } else { Cow::Owned(self.text.to_ascii_lowercase()) }
    }

    pub(crate) fn fit(&self, name: &str) -> Option<Fit> {
        // Outside UTF-8, 63 bytes can hold more than they do here.
        let full = name.char_indices().nth(NAME_BYTES - 1).is_some();
        let written = if name.len() <= NAME_BYTES {
            cut(&self.text)
        } else {
            self.text.get(..name.len()).filter(|_| full).unwrap_or(&self.text)
        };
        let fold = |byte: u8| if self.quoted { byte } else { byte.to_ascii_lowercase() };
        if written.bytes().map(fold).eq(name.bytes()) {
            return Some(Fit::Exact);
        }
        let [written, name] = [written, name].map(|text| text.chars().flat_map(char::to_lowercase));
        (!self.quoted && written.eq(name)).then_some(Fit::OtherCase)
    }
}

impl From<&Ident> for Identifier {
    fn from(ident: &Ident) -> Self {
        Self { text: ident.value.clone(), quoted: ident.quote_style.is_some() }
    }
}

/// As much of a name as PostgreSQL keeps, in UTF-8.
pub(crate) fn cut(name: &str) -> &str {
    &name[..name.floor_char_boundary(NAME_BYTES)]
}

/// The names that stand before an opening parenthesis, among which are those of all functions that are called.
pub(crate) fn called_names<'a>(tokens: impl Iterator<Item = &'a Token>) -> HashSet<String> {
    let tokens: Vec<&Token> = tokens.filter(|token| !matches!(token, Token::Whitespace(_))).collect();
    let called = tokens.windows(2).filter_map(|pair| if *pair[1] == Token::LParen { name_of(pair[0]) } else { None });
    called.collect()
}

/// The name that PostgreSQL takes a word for.
pub(crate) fn name_of(token: &Token) -> Option<String> {
    let Token::Word(word) = token else { return None };
    Some(cut(&Identifier { text: word.value.clone(), quoted: word.quote_style.is_some() }.folded()).to_owned())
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
