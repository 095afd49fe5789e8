//! Writes a pattern in PostgreSQL's syntax.
//!
//! Of the matches that start at one place, PostgreSQL takes the longest or the shortest, and XPath the first that
//! backtracking finds. Where that can differ and matters, each choice gets a lookahead that fails if a preferred
//! choice would lead to a match. Then there is only one.

use std::fmt::Write;

use regex_syntax::hir::ClassUnicode;

use super::Pattern;
use crate::input::{Error, Result};

/// Lookaheads repeat the rest of the pattern, so they are written only for patterns with so many choices.
const MOST_CHOICES: usize = 200;

impl Pattern {
    /// A pattern that matches in the same texts.
    pub(super) fn plain(&self) -> String {
        let mut out = String::new();
        self.write(None, &mut out);
        out
    }

    /// A pattern that also matches the same parts of them.
    pub(super) fn faithful(&self) -> Result<String> {
        let is_repeat = |part: &Self, reluctant| matches!(part, Self::Repeat { lazy, least, most, .. } if *lazy == reluctant && Some(*least) != *most);
        let is_choice = |part: &Self| match part {
            Self::Alternatives(parts) => parts.len() > 1,
            Self::Repeat { inner, .. } => !matches!(**inner, Self::Class(_)),
            _ => false,
        };
        let lazy = self.count(&|part| is_repeat(part, true));
        let (greedy, choices) = (self.count(&|part| is_repeat(part, false)), self.count(&is_choice));
        // Among repeated classes of one temper, the first match is the longest, or the shortest.
        if choices == 0 && (lazy == 0 || greedy == 0) {
            return Ok(self.plain());
        }
        let can_guard = lazy + greedy + choices <= MOST_CHOICES
            && self.count(&|part| matches!(part, Self::BackReference(_))) == 0
            && self.count(&|part| is_repeat(part, true) && !part.has_lookahead_form()) == 0;
        if !can_guard && lazy > 0 && !self.ends_at_end() {
            return Err(Error::unsupported("REPLACE with this use of a reluctant quantifier is not supported")
                .with_help("end the pattern with `$`, or write `[^x]*x` for `.*?x`".to_owned()));
        }
        let mut out = String::new();
        self.write(can_guard.then_some(""), &mut out);
        Ok(out)
    }

    fn count(&self, test: &dyn Fn(&Self) -> bool) -> usize {
        usize::from(test(self)) + self.parts().iter().map(|part| part.count(test)).sum::<usize>()
    }

    fn ends_at_end(&self) -> bool {
        match self {
            Self::End { of_line } => !of_line,
            Self::Sequence(parts) => parts.last().is_some_and(Self::ends_at_end),
            Self::Group { .. } | Self::Alternatives(_) => self.parts().iter().all(Self::ends_at_end),
            _ => false,
        }
    }

    /// Whether this is a repetition in which what may follow a round does not depend on how many there were.
    fn has_lookahead_form(&self) -> bool {
        let Self::Repeat { inner, least, most, lazy } = self else { return false };
        let captures = || inner.count(&|part| matches!(part, Self::Group { captures: true, .. })) > 0;
        !inner.matches_empty()
            && match (least, most) {
                (0, None | Some(1)) => true,
                (1, None) => !lazy || !captures(),
                _ => false,
            }
    }

    /// `next` is the plain form of all that follows, if choices are to get lookaheads.
    fn write(&self, next: Option<&str>, out: &mut String) {
        match self {
            Self::Class(class) => write_class(class, out),
            Self::Start { of_line } => out.push_str(if *of_line { r"(?:^|(?<=\n))" } else { "^" }),
            Self::End { of_line } => out.push_str(if *of_line { r"(?:$|(?=\n))" } else { "$" }),
            Self::BackReference(group) => _ = write!(out, r"(?:\{group})"),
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
