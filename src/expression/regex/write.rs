//! Writes a pattern in PostgreSQL's syntax, with or without lookaheads at its choices.

use std::fmt::Write;

use regex_syntax::hir::ClassUnicode;

use super::Pattern;

impl Pattern {
    /// A pattern that matches in the same texts.
    pub(super) fn plain(&self) -> String {
        let mut out = String::new();
        self.write(None, &mut out);
        out
    }

    /// `next` is the plain form of all that follows, if choices are to get lookaheads.
    pub(super) fn write(&self, next: Option<&str>, out: &mut String) {
        match self {
            Self::Class(class) => write_class(class, out),
            Self::Start { of_line } => out.push_str(if *of_line { r"(?<![^\n])" } else { "^" }),
            Self::End { of_line } => out.push_str(if *of_line { r"(?![^\n])" } else { "$" }),
            Self::BackReference { group, .. } => _ = write!(out, r"(?:\{group})"),
            Self::Group { inner, captures } => {
                out.push_str(if *captures { "(" } else { "(?:" });
                inner.write(next, out);
                out.push(')');
            }
            Self::Repeat { inner, least, most, lazy } => match next.filter(|_| self.has_lookahead_form()) {
                Some(next) => inner.write_guarded(*least == 1, most.is_none(), *lazy, next, out),
                None => inner.write_repeated(*least, *most, *lazy, out),
            },
            Self::Sequence(parts) => {
                let plain: Vec<String> = next.iter().flat_map(|_| parts).map(Self::plain).collect();
                for (at, part) in parts.iter().enumerate() {
                    let next = next.filter(|_| !part.parts().is_empty()).map(|next| plain[at + 1..].concat() + next);
                    part.write(next.as_deref(), out);
                }
            }
            Self::Alternatives(parts) => {
                for (at, part) in parts.iter().enumerate() {
                    out.push_str(if at > 0 { "|" } else { "" });
                    if let Some(next) = next.filter(|_| at > 0) {
                        let earlier: Vec<String> = parts[..at].iter().map(Self::plain).collect();
                        _ = write!(out, "(?!(?:{}){next})", earlier.join("|"));
                    }
                    part.write(next, out);
                }
            }
        }
    }

    /// This under `?`, `*` or `+`.
    fn write_guarded(&self, once: bool, many: bool, lazy: bool, next: &str, out: &mut String) {
        let plain = format!("(?:{})", self.plain());
        let after = if many { format!("{plain}*{next}") } else { next.to_owned() };
        let mut round = String::new();
        self.write(Some(&after), &mut round);
        _ = match (lazy, many) {
            (true, _) if once => write!(out, "(?:{round})(?:(?!{next}){round})*"),
            (true, _) => write!(out, "(?:(?!{next}){round}){}", if many { '*' } else { '?' }),
            (false, true) => write!(out, "(?:{round}){}(?!{plain}{after})", if once { '+' } else { '*' }),
            (false, false) => write!(out, "(?:{round}|(?!{plain}{after}))"),
        };
    }

    fn write_repeated(&self, least: u32, most: Option<u32>, lazy: bool, out: &mut String) {
        let bare = matches!(self, Self::Class(_) | Self::Group { .. });
        out.push_str(if bare { "" } else { "(?:" });
        self.write(None, out);
        out.push_str(if bare { "" } else { ")" });
        match (least, most) {
            (0, None) => out.push('*'),
            (1, None) => out.push('+'),
            (0, Some(1)) => out.push('?'),
            (least, None) => _ = write!(out, "{{{least},}}"),
            (least, Some(most)) if least == most => _ = write!(out, "{{{least}}}"),
            (least, Some(most)) => _ = write!(out, "{{{least},{most}}}"),
        }
        out.push_str(if lazy { "?" } else { "" });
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
