//! XPath's regular expressions, as PostgreSQL's.
//!
//! Every class is written out as ranges of code points, with case already folded, so that neither the server's
//! locale nor its own escapes have a say.

mod choices;
mod parse;
mod write;

use regex_syntax::hir::ClassUnicode;

use crate::input::{Error, Result};
use crate::relation::{Expr, sql};
use crate::term::Template;

/// The highest count that PostgreSQL takes in a bound.
const MOST_REPEATS: u32 = 255;

#[derive(Clone, Debug)]
enum Pattern {
    Class(ClassUnicode),
    Start {
        of_line: bool,
    },
    End {
        of_line: bool,
    },
    Group {
        inner: Box<Self>,
        captures: bool,
    },
    /// With the characters that its group starts with, unless that may be empty.
    BackReference {
        group: usize,
        starts: Option<ClassUnicode>,
    },
    Repeat {
        inner: Box<Self>,
        least: u32,
        most: Option<u32>,
        lazy: bool,
    },
    Sequence(Vec<Self>),
    Alternatives(Vec<Self>),
}

pub(super) struct Regex {
    pattern: Pattern,
    groups: usize,
    /// Whether the flag `q` makes the replacement plain text too.
    literal: bool,
}

impl Regex {
    /// `None` if the pattern or the flags are not valid, which is an error of the expression.
    pub(super) fn parse(pattern: &str, flags: &str) -> Result<Option<Self>> {
        parse::parse(pattern, flags)
    }

    pub(super) fn matches(&self, text: &Template) -> Expr {
        let tested = || sql!("$1 ~ $2", self.subject(&text.spelt()), Expr::text(self.pattern.plain()));
        self.matches_start(text.prefix()).map_or_else(tested, Expr::bool)
    }

    /// Whether it matches, if the start of the text is enough to tell: `^ab.` matches `abc…`, and not `ax…`.
    fn matches_start(&self, start: &str) -> Option<bool> {
        let mut pattern = &self.pattern;
        while let Pattern::Alternatives(only) = pattern {
            pattern = only.first().filter(|_| only.len() == 1)?;
        }
        let Pattern::Sequence(parts) = pattern else { return None };
        let [Pattern::Start { of_line: false }, rest @ ..] = &parts[..] else { return None };
        let mut letters = start.chars();
        for part in rest {
            let (Pattern::Class(class), Some(letter)) = (part, letters.next()) else { return None };
            if !class.iter().any(|range| (range.start()..=range.end()).contains(&letter)) {
                return Some(false);
            }
        }
        Some(true)
    }

    fn subject(&self, text: &Expr) -> Expr {
        if self.pattern.is_blind() { text.clone() } else { sql!("$1", Other => super::string::LEGIBLE, text) }
    }

    /// Whether the replacement is valid, and the text with every match replaced. `None` if that is always an error.
    pub(super) fn replace(&self, text: &Expr, replacement: &Expr) -> Result<Option<(Expr, Expr)>> {
        if self.pattern.matches_empty() {
            return Ok(None);
        }
        if self.groups > 9 && replacement.as_literal().is_none() {
            return Err(Error::unsupported("REPLACE with over nine groups needs its replacement written in the query"));
        }
        let pattern = self.pattern.faithful()?;
        let (valid, replacement) = match replacement.as_literal() {
            _ if self.literal => (Expr::bool(true), sql!(r"replace($1, E'\\', E'\\\\')", replacement)),
            Some(text) => match self.replacement(text)? {
                Some(text) => (Expr::bool(true), Expr::text(text)),
                None => return Ok(None),
            },
            None => (
                sql!(r"$1 ~ E'^([^\\\\$]|\\\\[\\\\$]|[$][0-9])*$'", replacement),
                sql!(
                    r"(SELECT coalesce(string_agg(CASE WHEN piece[1] = '$' || '0' THEN E'\\&' WHEN piece[1] = E'\\$' THEN '$'
                        WHEN left(piece[1], 1) = '$' THEN E'\\' || substr(piece[1], 2) ELSE piece[1] END, '' ORDER BY n), left($1, 0))
                    FROM regexp_matches($1, E'[\\\\$].|[^\\\\$]+', 'g') WITH ORDINALITY AS pieces (piece, n))",
                    replacement
                ),
            ),
        };
        Ok(Some((valid, sql!("regexp_replace($1, $2, $3, 'g')", self.subject(text), Expr::text(pattern), replacement))))
    }

    /// A replacement in PostgreSQL's syntax, or `None` if it is not valid.
    fn replacement(&self, text: &str) -> Result<Option<String>> {
        let mut out = String::new();
        let mut chars = text.chars().peekable();
        while let Some(c) = chars.next() {
            match (c, matches!(c, '\\' | '$').then(|| chars.next()).flatten()) {
                ('\\', Some('\\')) => out.push_str(r"\\"),
                ('\\', Some('$')) => out.push('$'),
                ('$', Some(mut digit @ '0'..='9')) => {
                    while digit == '0'
                        && let Some(next) = chars.next_if(char::is_ascii_digit)
                    {
                        digit = next;
                    }
                    let group = digit as usize - '0' as usize;
                    let longer = chars.peek().and_then(|next| next.to_digit(10)).map(|next| group * 10 + next as usize);
                    if longer.is_some_and(|longer| (10..=self.groups).contains(&longer)) {
                        return Err(Error::unsupported("REPLACE cannot refer to a group after the ninth"));
                    }
                    match group {
                        0 => out.push_str(r"\&"),
                        _ if group <= self.groups => out.extend(['\\', digit]),
                        _ => {}
                    }
                }
                ('\\' | '$', _) => return Ok(None),
                _ => out.push(c),
            }
        }
        Ok(Some(out))
    }
}

impl Pattern {
    fn parts(&self) -> &[Self] {
        match self {
            Self::Group { inner, .. } | Self::Repeat { inner, .. } => std::slice::from_ref(inner),
            Self::Sequence(parts) | Self::Alternatives(parts) => parts,
            _ => &[],
        }
    }

    /// Whether it neither counts characters beyond ASCII nor tells them apart, and so suits any encoding.
    fn is_blind(&self) -> bool {
        let is_ascii = |class: &ClassUnicode| {
            // The flag `i` adds the long s and the Kelvin sign.
            class.iter().all(|it| it.end().is_ascii() || it.len() == 1 && matches!(it.end(), '\u{17F}' | '\u{212A}'))
        };
        match self {
            Self::Class(class) => is_ascii(class),
            Self::BackReference { .. } => false,
            Self::Repeat { inner, least: 0, most: None, .. } if let Self::Class(class) = &**inner => {
                let mut others = class.clone();
                others.negate();
                is_ascii(class) || is_ascii(&others)
            }
            _ => self.parts().iter().all(Self::is_blind),
        }
    }

    fn matches_empty(&self) -> bool {
        match self {
            Self::Class(_) => false,
            Self::BackReference { starts, .. } => starts.is_none(),
            Self::Repeat { least: 0, .. } => true,
            Self::Alternatives(parts) => parts.iter().any(Self::matches_empty),
            _ => self.parts().iter().all(Self::matches_empty),
        }
    }
}
