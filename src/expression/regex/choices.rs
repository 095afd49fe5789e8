//! Makes PostgreSQL find the match that XPath finds.
//!
//! Of the matches that start at one place, PostgreSQL takes the longest or the shortest, and XPath the first that
//! backtracking finds. Where that can differ and matters, each choice gets a lookahead that fails if a preferred
//! choice would lead to a match. Then there is only one.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::Pattern;
use crate::input::{Error, Result};

/// Lookaheads repeat the rest of the pattern, so they are written only for patterns with so many choices.
const MOST_CHOICES: usize = 200;
/// The most ranges of characters in a pattern that is unrolled.
const LARGEST: usize = 20_000;

impl Pattern {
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
        let references = self.count(&|part| matches!(part, Self::BackReference { .. }));
        // Among repeated classes of one temper, the first match is the longest, or the shortest.
        let is_simple = choices + references == 0 && (lazy == 0 || greedy == 0);
        if is_simple || lazy == 0 && self.is_deterministic(&ClassUnicode::empty()) {
            return Ok(self.plain());
        }
        let varies = |part: &Self| is_repeat(part, true) || is_repeat(part, false);
        let is_small = |pattern: &Self| {
            let forks = pattern.count(&|part| varies(part) || is_choice(part));
            forks <= MOST_CHOICES && forks * pattern.size() <= 10 * LARGEST
        };
        if let Some(unrolled) = (self.size() <= LARGEST).then(|| self.unrolled(true)).flatten().filter(is_small) {
            let mut out = String::new();
            unrolled.write(Some(""), &mut out);
            return Ok(out);
        }
        // The end of the match is given, and each group has the temper of its one repetition.
        let is_mixed = |part: &Self| matches!(part, Self::Group { .. }) && part.count(&varies) > 1;
        if choices == 0 && self.ends_at_end() && self.count(&is_mixed) == 0 {
            return Ok(self.plain());
        }
        let what = if references > 0 { "a back-reference" } else { "a repetition" };
        Err(Error::unsupported(format!(
            "REPLACE with {what} in a pattern that can match in several ways is not supported"
        ))
        .with_help(
            "let the next character decide each choice: write `[^x]*x` for `.*?x`, and `(?:…)` for `(…)`".to_owned(),
        ))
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
    pub(super) fn has_lookahead_form(&self) -> bool {
        let Self::Repeat { inner, least, most, lazy } = self else { return false };
        let captures = || inner.count(&|part| matches!(part, Self::Group { captures: true, .. })) > 0;
        match (least, most) {
            (0, Some(1)) => true,
            (0, None) => !inner.matches_empty(),
            (1, None) => !inner.matches_empty() && (!lazy || !captures()),
            _ => false,
        }
    }

    /// How many ranges of characters it has once its counts are written out.
    fn size(&self) -> usize {
        match self {
            Self::Class(class) => class.ranges().len().max(1),
            Self::Repeat { inner, least, most, .. } => {
                inner.size().saturating_mul(most.unwrap_or(*least).max(1) as usize)
            }
            _ => self.parts().iter().map(Self::size).fold(1, usize::saturating_add),
        }
    }

    /// The characters that a match can start with.
    pub(super) fn starts(&self) -> ClassUnicode {
        match self {
            Self::Class(class) | Self::BackReference { starts: Some(class), .. } => class.clone(),
            Self::BackReference { .. } => ClassUnicode::new([ClassUnicodeRange::new('\0', char::MAX)]),
            _ => {
                let mut starts = ClassUnicode::empty();
                for part in self.parts() {
                    starts.union(&part.starts());
                    if matches!(self, Self::Sequence(_)) && !part.matches_empty() {
                        break;
                    }
                }
                starts
            }
        }
    }

    /// Whether the next character decides each choice, where one of `next` may follow.
    fn is_deterministic(&self, next: &ClassUnicode) -> bool {
        // Adds `more`, and tells whether all of it was new.
        let add = |class: &mut ClassUnicode, more: &ClassUnicode| {
            let mut both = class.clone();
            both.intersect(more);
            class.union(more);
            both.ranges().is_empty()
        };
        match self {
            Self::Repeat { inner, least, most, .. } => {
                let mut again = next.clone();
                (add(&mut again, &inner.starts()) || Some(*least) == *most)
                    && !inner.matches_empty()
                    && inner.is_deterministic(if *most == Some(1) { next } else { &again })
            }
            Self::Sequence(parts) => {
                let mut next = next.clone();
                parts.iter().rev().all(|part| {
                    let decided = part.is_deterministic(&next);
                    if part.matches_empty() {
                        next.union(&part.starts())
                    } else {
                        next = part.starts()
                    }
                    decided
                })
            }
            Self::Alternatives(parts) if parts.len() > 1 => {
                let mut seen = ClassUnicode::empty();
                parts.iter().all(|it| !it.matches_empty() && add(&mut seen, &it.starts()) && it.is_deterministic(next))
            }
            _ => self.parts().iter().all(|part| part.is_deterministic(next)),
        }
    }

    /// The same with a lookahead form for each choice, if there is such a pattern. Its groups capture only if `keep`.
    fn unrolled(&self, keep: bool) -> Option<Self> {
        let all = |parts: &[Self]| parts.iter().map(|part| part.unrolled(keep)).collect::<Option<Vec<_>>>();
        Some(match self {
            Self::BackReference { .. } => return None,
            Self::Group { inner, captures } => {
                Self::Group { inner: Box::new(inner.unrolled(keep)?), captures: *captures && keep }
            }
            Self::Sequence(parts) => Self::Sequence(all(parts)?),
            Self::Alternatives(parts) => Self::Alternatives(all(parts)?),
            &Self::Repeat { ref inner, least, most, lazy }
                if Some(least) != most || !matches!(**inner, Self::Class(_)) =>
            {
                let repeat = |inner, least, most| Self::Repeat { inner: Box::new(inner), least, most, lazy };
                let round = inner.unrolled(keep)?;
                if self.has_lookahead_form() {
                    return Some(repeat(round, least, most));
                }
                // Only one copy may capture, and it must be the last round.
                let captures = round.count(&|part| matches!(part, Self::Group { captures: true, .. })) > 0;
                if round.matches_empty() || captures && (least == 0 || most.map_or(lazy, |most| most > least)) {
                    return None;
                }
                let mut rounds = if least > 1 { vec![inner.unrolled(false)?; least as usize - 1] } else { Vec::new() };
                match most {
                    None => rounds.push(repeat(round, 1, None)),
                    Some(most) => {
                        let more = |rest, _| repeat(Self::Sequence(vec![round.clone(), rest]), 0, Some(1));
                        let optional = (least..most).fold(Self::Sequence(Vec::new()), more);
                        rounds.extend((least > 0).then_some(round).into_iter().chain([optional]));
                    }
                }
                Self::Sequence(rounds)
            }
            _ => self.clone(),
        })
    }
}
