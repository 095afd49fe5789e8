//! XPath's regular expressions, as PostgreSQL's.
//!
//! Every class is written out as ranges of code points, with case already folded, so that neither the server's
//! locale nor its own escapes have a say.

mod parse;

use std::fmt::Write;

use regex_syntax::hir::ClassUnicode;

use crate::input::{Error, Result};
use crate::relation::{Expr, sql};

/// The highest count that PostgreSQL takes in a bound.
const MOST_REPEATS: u32 = 255;

#[derive(Debug)]
enum Pattern {
    Class(ClassUnicode),
    Start { of_line: bool },
    End { of_line: bool },
    Group { inner: Box<Self>, captures: bool },
    BackReference(usize),
    Repeat { inner: Box<Self>, least: u32, most: Option<u32>, lazy: bool },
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

    pub(super) fn matches(&self, text: &Expr) -> Expr {
        let mut pattern = String::new();
        self.pattern.write(false, &mut pattern);
        sql!("$1 ~ $2", text, Expr::text(pattern))
    }

    /// Whether the replacement is valid, and the text with every match replaced. `None` if that is always an error.
    pub(super) fn replace(&self, text: &Expr, replacement: &Expr) -> Result<Option<(Expr, Expr)>> {
        if self.pattern.matches_empty() {
            return Ok(None);
        }
        // PostgreSQL takes the longest or the shortest match of the whole, and not each quantifier's own choice.
        let mixed = self.pattern.has_quantifier(true) && self.pattern.has_quantifier(false);
        if mixed && !self.pattern.ends_at_end() {
            return Err(Error::unsupported("REPLACE with both greedy and reluctant quantifiers is not supported")
                .with_help("end the pattern with `$`, or write `[^x]*x` for `.*?x`".to_owned()));
        }
        let mut pattern = String::new();
        self.pattern.write(true, &mut pattern);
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
        Ok(Some((valid, sql!("regexp_replace($1, $2, $3, 'g')", text, Expr::text(pattern), replacement))))
    }

    /// A replacement in PostgreSQL's syntax, or `None` if it is not valid.
    fn replacement(&self, text: &str) -> Result<Option<String>> {
        let mut out = String::new();
        let mut chars = text.chars().peekable();
        while let Some(c) = chars.next() {
            match (c, matches!(c, '\\' | '$').then(|| chars.next()).flatten()) {
                ('\\', Some('\\')) => out.push_str(r"\\"),
                ('\\', Some('$')) => out.push('$'),
                ('$', Some(digit @ '0'..='9')) => {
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

    fn matches_empty(&self) -> bool {
        match self {
            Self::Class(_) | Self::BackReference(_) => false,
            Self::Repeat { least: 0, .. } => true,
            Self::Alternatives(parts) => parts.iter().any(Self::matches_empty),
            _ => self.parts().iter().all(Self::matches_empty),
        }
    }

    fn has_quantifier(&self, reluctant: bool) -> bool {
        matches!(self, Self::Repeat { lazy, least, most, .. } if *lazy == reluctant && Some(*least) != *most)
            || self.parts().iter().any(|part| part.has_quantifier(reluctant))
    }

    fn has_back_reference(&self) -> bool {
        matches!(self, Self::BackReference(_)) || self.parts().iter().any(Self::has_back_reference)
    }

    fn ends_at_end(&self) -> bool {
        match self {
            Self::End { of_line } => !of_line,
            Self::Sequence(parts) => parts.last().is_some_and(Self::ends_at_end),
            Self::Group { .. } | Self::Alternatives(_) => self.parts().iter().all(Self::ends_at_end),
            _ => false,
        }
    }

    /// With `first_wins`, nothing follows this pattern, and an earlier alternative is to win over a longer one.
    fn write(&self, first_wins: bool, out: &mut String) {
        match self {
            Self::Class(class) => write_class(class, out),
            Self::Start { of_line } => out.push_str(if *of_line { r"(?:^|(?<=\n))" } else { "^" }),
            Self::End { of_line } => out.push_str(if *of_line { r"(?:$|(?=\n))" } else { "$" }),
            Self::BackReference(group) => _ = write!(out, r"(?:\{group})"),
            Self::Group { inner, captures } => {
                out.push_str(if *captures { "(" } else { "(?:" });
                inner.write(first_wins, out);
                out.push(')');
            }
            Self::Repeat { inner, least, most, lazy } => {
                let bare = matches!(**inner, Self::Class(_) | Self::Group { .. });
                out.push_str(if bare { "" } else { "(?:" });
                inner.write(false, out);
                out.push_str(if bare { "" } else { ")" });
                match (least, most) {
                    (0, None) => out.push('*'),
                    (1, None) => out.push('+'),
                    (0, Some(1)) => out.push('?'),
                    (least, None) => _ = write!(out, "{{{least},}}"),
                    (least, Some(most)) if least == most => _ = write!(out, "{{{least}}}"),
                    (least, Some(most)) => _ = write!(out, "{{{least},{most}}}"),
                }
                out.push_str(if *lazy { "?" } else { "" });
            }
            Self::Sequence(parts) => {
                parts.iter().enumerate().for_each(|(at, part)| part.write(first_wins && at + 1 == parts.len(), out));
            }
            Self::Alternatives(parts) => {
                for (at, part) in parts.iter().enumerate() {
                    out.push_str(if at > 0 { "|" } else { "" });
                    for earlier in parts[..at].iter().filter(|earlier| first_wins && !earlier.has_back_reference()) {
                        out.push_str("(?!");
                        earlier.write(false, out);
                        out.push(')');
                    }
                    part.write(first_wins, out);
                }
            }
        }
    }
}

fn write_class(class: &ClassUnicode, out: &mut String) {
    let write_char = |c: char, out: &mut String| match u32::from(c) {
        _ if c.is_ascii_alphanumeric() || c == ' ' => out.push(c),
        _ if c.is_ascii_punctuation() => out.extend(['\\', c]),
        code @ ..=0xFFFF => _ = write!(out, "\\u{code:04X}"),
        code => _ = write!(out, "\\U{code:08X}"),
    };
    // Most of all characters are written as the few that are left out.
    let negated = class.ranges().last().is_some_and(|last| last.end() == char::MAX);
    let mut listed = class.clone();
    if negated {
        listed.negate();
    }
    match listed.ranges() {
        [] => out.push_str(if negated { "." } else { r"[^\s\S]" }),
        [only] if only.start() == only.end() && !negated => write_char(only.start(), out),
        ranges => {
            out.push_str(if negated { "[^" } else { "[" });
            for range in ranges {
                write_char(range.start(), out);
                if range.end() > range.start() {
                    out.push('-');
                    write_char(range.end(), out);
                }
            }
            out.push(']');
        }
    }
}
