//! The tokens that DLGP and OWL's functional syntax share with Turtle: IRIs, prefixed names and literals.

use oxiri::Iri;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode};

use crate::input::limits::IriBytes;
use crate::input::{Error, Place, Prefixes, Result, Text, did_you_mean, with_standard_prefixes};

pub(super) struct Scanner<'a> {
    text: &'a Text,
    /// The offset of the next token: blanks and comments are passed as soon as a token is read.
    pub at: usize,
    comment: char,
    pub prefixes: Prefixes,
    pub base: Option<Iri<String>>,
    spelt: IriBytes,
}

fn in_name(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-' | '\u{b7}' | '\u{300}'..='\u{36f}')
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a Text, comment: char, prefixes: &Prefixes, base: Option<&str>) -> Self {
        let base = base.and_then(|base| Iri::parse(base.to_owned()).ok());
        let mut scanner =
            Self { text, at: 0, comment, prefixes: with_standard_prefixes(prefixes), base, spelt: IriBytes::default() };
        scanner.pass(0);
        scanner
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text.content()[self.at..]
    }

    /// Passes `length` bytes, and the blanks and comments after them.
    fn pass(&mut self, length: usize) {
        let mut rest = self.rest()[length..].trim_start();
        while rest.starts_with(self.comment) {
            rest = rest.trim_start_matches(|c| c != '\n' && c != '\r').trim_start();
        }
        self.at = self.text.content().len() - rest.len();
    }

    pub(super) fn place(&self, start: usize) -> Place {
        let token = self.text.content()[start..].chars().take(60).take_while(|c| !c.is_whitespace());
        self.text.place(start..start + token.map(char::len_utf8).sum::<usize>())
    }

    pub(super) fn error(&self, start: usize, message: impl Into<String>) -> Error {
        Error::input(message).at(&self.place(start))
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        let found: String = self.rest().chars().take_while(|c| !c.is_whitespace()).take(20).collect();
        let found = if found.is_empty() { "the end of the text".into() } else { format!("`{}`", found.escape_debug()) };
        self.error(self.at, format!("expected {what}, found {found}"))
    }

    pub(super) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        if found {
            self.pass(token.len());
        }
        found
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// The text up to `end` on the same line, which is passed too.
    pub(super) fn until(&mut self, open: char, end: char) -> Result<&'a str> {
        let rest = self.rest().strip_prefix(open).ok_or_else(|| self.expected(&format!("`{open}`")))?;
        match rest.find([end, '\n']) {
            Some(length) if rest[length..].starts_with(end) => {
                self.pass(length + 2);
                Ok(&rest[..length])
            }
            _ => Err(self.error(self.at, format!("this `{open}` is not closed by `{end}`"))),
        }
    }

    pub(super) fn past_limit(&self, at: usize, what: String) -> Error {
        crate::input::limits::passed(what).at(&self.text.place(at..at))
    }

    /// The name that comes next, and whether a colon makes it a prefix.
    fn name(&self) -> (&'a str, bool) {
        let rest = self.rest();
        // In DLGP a dot ends a statement.
        let after = rest.trim_start_matches(|c| in_name(c) || (c == '.' && self.comment == '#'));
        (&rest[..rest.len() - after.len()], after.starts_with(':') && !after.starts_with(":-"))
    }

    /// A name that is no prefixed name.
    pub(super) fn word(&mut self) -> Option<&'a str> {
        let (name, prefix) = self.name();
        let starts = name.starts_with(|c: char| c.is_alphabetic() || c == '_');
        (starts && !prefix).then(|| {
            self.pass(name.len());
            name
        })
    }

    /// The `name:` of a prefix declaration.
    pub(super) fn prefix(&mut self) -> Result<&'a str> {
        let (name, true) = self.name() else { return Err(self.expected("a prefix such as `ex:`")) };
        self.pass(name.len() + 1);
        Ok(name)
    }

    /// The label of a blank node.
    pub(super) fn blank(&mut self) -> Option<String> {
        self.rest().starts_with("_:").then(|| self.local(2))
    }

    /// Reads what follows a prefix of `skip` bytes. A dot at its end is punctuation.
    fn local(&mut self, skip: usize) -> String {
        let rest = &self.rest()[skip..];
        let (mut local, mut length, mut kept) = (String::new(), 0, 0);
        let mut characters = rest.char_indices();
        while let Some((at, c)) = characters.next() {
            let after = &rest[at + c.len_utf8()..];
            let escape = c == '%' && after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
            let (at, c) = match c {
                '\\' => match characters.next() {
                    Some(escaped) => escaped,
                    None => break,
                },
                '.' => {
                    local.push(c);
                    continue;
                }
                _ if in_name(c) || escape || c == '/' || (c == ':' && !after.starts_with('-')) => (at, c),
                _ => break,
            };
            local.push(c);
            (length, kept) = (at + c.len_utf8(), local.len());
        }
        local.truncate(kept);
        self.pass(skip + length);
        local
    }

    pub(super) fn resolve(&self, iri: &str, start: usize) -> Result<NamedNode> {
        let resolved = self.base.as_ref().map_or_else(|| Iri::parse(iri.to_owned()), |base| base.resolve(iri));
        match resolved {
            Ok(iri) => {
                self.spelt.add(iri.len(), start).map_err(|error| error.at(&self.place(start)))?;
                Ok(NamedNode::new_unchecked(iri.into_inner()))
            }
            Err(fault) => Err(self.error(start, format!("`{iri}` is not a valid IRI: {fault}"))),
        }
    }

    /// An IRI in angle brackets, or a prefixed name.
    pub(super) fn iri(&mut self) -> Result<Option<NamedNode>> {
        let start = self.at;
        if self.rest().starts_with('<') {
            let iri = self.until('<', '>')?;
            return self.resolve(iri, start).map(Some);
        }
        let (prefix, true) = self.name() else { return Ok(None) };
        let local = self.local(prefix.len() + 1);
        let Some(namespace) = self.prefixes.get(prefix) else {
            let help = did_you_mean(prefix, self.prefixes.keys().map(String::as_str));
            return Err(self.error(start, format!("the prefix `{prefix}:` is not declared")).with_help(help));
        };
        self.resolve(&format!("{namespace}{local}"), start).map(Some)
    }

    /// A quoted literal or a number.
    pub(super) fn literal(&mut self) -> Result<Option<Literal>> {
        let (start, rest) = (self.at, self.rest());
        let Some(quote) = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| rest.starts_with(quote)) else {
            return Ok(self.number());
        };
        let (mut value, mut rest) = (String::new(), &rest[quote.len()..]);
        while !rest.starts_with(quote) {
            let mut characters = rest.chars();
            let c = characters.next().ok_or_else(|| self.error(start, "this string is not closed"))?;
            let escaped = if c == '\\' { unescape(&mut characters) } else { Some(c) };
            let at = self.text.content().len() - rest.len();
            value.push(escaped.ok_or_else(|| self.error(at, "this is no escape: write a backslash as `\\\\`"))?);
            rest = characters.as_str();
        }
        self.pass(self.rest().len() - rest.len() + quote.len());
        if self.eat("^^") {
            let datatype = self.iri()?.ok_or_else(|| self.expected("a datatype"))?;
            return Ok(Some(typed_literal(value, datatype)));
        }
        if !self.eat("@") {
            return Ok(Some(value.into()));
        }
        let language = self.word().unwrap_or_default();
        let literal = Literal::new_language_tagged_literal(value, language);
        literal.map(Some).map_err(|_| self.error(start, format!("`{language}` is not a language tag")))
    }

    fn number(&mut self) -> Option<Literal> {
        let digits = |text: &'a str| {
            let after = text.trim_start_matches(|c: char| c.is_ascii_digit());
            (after.len() < text.len()).then_some(after)
        };
        let unsigned = |text: &'a str| text.strip_prefix(['+', '-']).unwrap_or(text);
        let rest = self.rest();
        let (mut after, mut datatype) = (digits(unsigned(rest))?, xsd::INTEGER);
        if let Some(fraction) = after.strip_prefix('.').and_then(digits) {
            (after, datatype) = (fraction, xsd::DECIMAL);
        }
        if let Some(exponent) = after.strip_prefix(['e', 'E']).map(unsigned).and_then(digits) {
            (after, datatype) = (exponent, xsd::DOUBLE);
        }
        let length = rest.len() - after.len();
        self.pass(length);
        Some(Literal::new_typed_literal(&rest[..length], datatype))
    }
}

/// Reads what follows a backslash.
fn unescape(characters: &mut std::str::Chars<'_>) -> Option<char> {
    let digits = match characters.next()? {
        'u' => 4,
        'U' => 8,
        c => return "\t\n\r\u{8}\u{c}\"'\\".chars().nth("tnrbf\"'\\".find(c)?),
    };
    (0..digits).try_fold(0, |code: u32, _| Some(code << 4 | characters.next()?.to_digit(16)?)).and_then(char::from_u32)
}

/// OWL 2 spells a string with a language as an `rdf:PlainLiteral`.
fn typed_literal(value: String, datatype: NamedNode) -> Literal {
    let is_plain = datatype.as_str().strip_prefix(crate::input::RDF) == Some("PlainLiteral");
    match value.rsplit_once('@').filter(|_| is_plain) {
        Some((text, tag)) => Literal::new_language_tagged_literal(text, tag).unwrap_or_else(|_| text.into()),
        None => Literal::new_typed_literal(value, datatype),
    }
}
