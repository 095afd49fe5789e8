//! When two templates spell the same text, as conditions on their values.
//!
//! Parts are peeled off both ends for as long as the characters that a value can hold prove where it stops.
//! Only what is left in the middle is compared by its spelling.

use super::alphabet::{self, Alphabet};
use super::{Hole, Part, Template};
use crate::relation::{Comparison, Expr, Type};

/// A constant is tried against a template in at most so many ways; beyond, the spelling is compared.
const MOST_READINGS: usize = 16;
/// How many steps the search for those ways may take.
const READING_STEPS: usize = 20_000;

#[derive(Clone, Copy, PartialEq)]
enum End {
    Front,
    Back,
}

impl Template {
    pub(crate) fn can_meet(&self, other: &Self) -> bool {
        match (self.as_fixed(), other.as_fixed()) {
            (Some(a), Some(b)) => a == b,
            (Some(text), None) => other.readings(text).is_none_or(|readings| !readings.is_empty()),
            (None, Some(_)) => other.can_meet(self),
            (None, None) => self.has_form_of(other) || alphabet::can_spell_alike(self, other),
        }
    }

    /// True where both spell the same, given that no value is NULL.
    pub(crate) fn equals(&self, other: &Self) -> Expr {
        let mut conditions = Vec::new();
        let (mut a, mut b) = (self.clone(), other.clone());
        if self.has_form_of(other) && self.is_injective() {
            return Expr::and(self.holes().zip(other.holes()).map(|(a, b)| holes_equal(a, b)));
        }
        if !self.can_meet(other) {
            return Expr::bool(false);
        }
        for end in [End::Front, End::Back] {
            while a.as_fixed().is_none() && b.as_fixed().is_none() {
                let Some((condition, rest_a, rest_b)) = peel(&a, &b, end) else { break };
                conditions.push(condition);
                (a, b) = (rest_a, rest_b);
            }
        }
        conditions.push(match (a.as_fixed(), b.as_fixed()) {
            (Some(a), Some(b)) => Expr::bool(a == b),
            (Some(text), None) => b.spells(text),
            (None, Some(text)) => a.spells(text),
            (None, None) => spellings_equal(&a, &b),
        });
        Expr::and(conditions)
    }

    /// Whether the text tells the value of every hole.
    pub(crate) fn is_injective(&self) -> bool {
        self.ambiguous_parts().is_none()
    }

    /// The same text, from holes that it determines.
    pub(super) fn injective(&self) -> Self {
        let Some(range) = self.ambiguous_parts() else { return self.clone() };
        let parts = self.parts();
        let fused = Part::Hole(Self::new(parts[range.clone()].to_vec()).fused(true));
        Self::new(parts[..range.start].iter().cloned().chain([fused]).chain(parts[range.end..].iter().cloned()))
    }

    /// The holes whose values the text tells.
    pub(crate) fn determined_holes(&self) -> impl Iterator<Item = &Hole> {
        let ambiguous = self.ambiguous_parts().unwrap_or_default();
        self.parts().iter().enumerate().filter_map(move |(at, part)| match part {
            Part::Hole(hole) if !ambiguous.contains(&at) => Some(hole),
            _ => None,
        })
    }

    /// The parts from the first hole whose end is not certain to the last one whose start is not.
    fn ambiguous_parts(&self) -> Option<std::ops::Range<usize>> {
        if self.is_vouched() {
            return None;
        }
        let parts = self.parts();
        let open = |at: usize, end: End| match &parts[at] {
            Part::Hole(hole) if hole.of != Type::Uuid => {
                let neighbour = if end == End::Front { parts.get(at + 1) } else { parts[..at].last() };
                inner_characters(hole, end).meets(border(neighbour, end))
            }
            _ => false,
        };
        let first = (0..parts.len()).find(|at| open(*at, End::Front))?;
        let last = (first + 1..parts.len()).rfind(|at| open(*at, End::Back))?;
        Some(first..last + 1)
    }

    fn spells(&self, text: &str) -> Expr {
        let Some(readings) = self.readings(text) else { return spellings_equal(self, &Self::fixed(text)) };
        Expr::or(readings.into_iter().map(|values| {
            let pairs = self.holes().zip(values);
            Expr::and(
                pairs.map(|(hole, value)| holes_equal(hole, &Hole { value: Expr::literal(hole.of, value), ..*hole })),
            )
        }))
    }

    /// Each list of values that makes this spell `text`; `None` if there are too many to find.
    pub(crate) fn readings(&self, text: &str) -> Option<Vec<Vec<String>>> {
        let mut search = Reading { found: Vec::new(), values: Vec::new(), steps: READING_STEPS };
        if text.ends_with(self.suffix()) {
            search.read(self.parts(), text)?;
        }
        Some(search.found)
    }
}

struct Reading {
    found: Vec<Vec<String>>,
    values: Vec<String>,
    steps: usize,
}

impl Reading {
    fn read(&mut self, parts: &[Part], text: &str) -> Option<()> {
        self.steps = self.steps.checked_sub(1)?;
        match parts {
            [] if text.is_empty() => {
                self.found.push(self.values.clone());
                return (self.found.len() <= MOST_READINGS).then_some(());
            }
            [] => {}
            [Part::Fixed(fixed), rest @ ..] => {
                if let Some(text) = text.strip_prefix(&**fixed) {
                    self.read(rest, text)?;
                }
            }
            [Part::Hole(hole), rest @ ..] => {
                let characters = hole.characters();
                let longest = text.bytes().take_while(|byte| characters.has(*byte)).count();
                for length in if rest.is_empty() { text.len() } else { 0 }..=longest {
                    let Some((spelling, after)) = text.split_at_checked(length) else { continue };
                    if matches!(rest.first(), Some(Part::Fixed(next)) if !after.starts_with(&**next)) {
                        continue;
                    }
                    self.steps = self.steps.checked_sub(1)?;
                    if let Some(value) = hole.read(spelling) {
                        self.values.push(value);
                        self.read(rest, after)?;
                        self.values.pop();
                    }
                }
            }
        }
        Some(())
    }
}

/// The characters by which a hole could reach further, when it is read from `end`.
fn inner_characters(hole: &Hole, end: End) -> Alphabet {
    if end == End::Front { hole.later_characters() } else { hole.characters() }
}

/// The characters that can come just past a hole that is read from `end`, `neighbour` being the part there.
fn border(neighbour: Option<&Part>, end: End) -> Alphabet {
    match neighbour {
        None => Alphabet::default(),
        Some(Part::Fixed(text)) => {
            let byte = if end == End::Front { text.bytes().next() } else { text.bytes().next_back() };
            byte.map(Alphabet::byte).unwrap_or_default()
        }
        // Every hole can hold digits, so that two holes side by side are never told apart.
        Some(Part::Hole(hole)) => hole.characters(),
    }
}

/// Takes one matching piece off both templates: the condition for it, and what is left of each.
fn peel(a: &Template, b: &Template, end: End) -> Option<(Expr, Template, Template)> {
    fn split(template: &Template, end: End) -> Option<(&Part, Option<&Part>, &[Part])> {
        Some(match end {
            End::Front => template.parts().split_first().map(|(part, rest)| (part, rest.first(), rest))?,
            End::Back => template.parts().split_last().map(|(part, rest)| (part, rest.last(), rest))?,
        })
    }
    let ((part_a, next_a, rest_a), (part_b, next_b, rest_b)) = (split(a, end)?, split(b, end)?);
    let cut = |template: &Template, bytes| {
        if end == End::Front { template.trimmed(bytes, 0) } else { template.trimmed(0, bytes) }
    };
    match (part_a, part_b) {
        (Part::Fixed(x), Part::Fixed(y)) => {
            let (short, long) = if x.len() <= y.len() { (x, y) } else { (y, x) };
            if !if end == End::Front { long.starts_with(&**short) } else { long.ends_with(&**short) } {
                return Some((Expr::bool(false), Template::fixed(""), Template::fixed("")));
            }
            Some((Expr::bool(true), cut(a, short.len()), cut(b, short.len())))
        }
        (Part::Hole(x), Part::Hole(y)) => {
            let overrun = |hole: &Hole, other: &Hole, after_other| {
                let reach = if other.can_be_empty() { hole.characters() } else { inner_characters(hole, end) };
                reach.meets(border(after_other, end))
            };
            let same_length = x.of == Type::Uuid && y.of == Type::Uuid;
            (same_length || !(overrun(x, y, next_b) || overrun(y, x, next_a)))
                .then(|| (holes_equal(x, y), Template::new(rest_a.to_vec()), Template::new(rest_b.to_vec())))
        }
        (Part::Hole(hole), Part::Fixed(text)) => {
            let characters = hole.characters();
            let inside = |byte: &u8| characters.has(*byte);
            let length = match end {
                End::Front => text.bytes().take_while(inside).count(),
                End::Back => text.bytes().rev().take_while(inside).count(),
            };
            let spelling = if end == End::Front { text.get(..length) } else { text.get(text.len() - length..) }?;
            (length < text.len() && !characters.meets(border(next_a, end))).then(|| {
                (Template::new([part_a.clone()]).spells(spelling), Template::new(rest_a.to_vec()), cut(b, length))
            })
        }
        (Part::Fixed(_), Part::Hole(_)) => peel(b, a, end).map(|(condition, b, a)| (condition, a, b)),
    }
}

fn holes_equal(a: &Hole, b: &Hole) -> Expr {
    let exact = |of| matches!(of, Type::Integer | Type::Whole | Type::Decimal);
    if a.of == b.of && a.encoded == b.encoded && a.of.has_exact_equality() {
        a.value.same(&b.value)
    } else if a.of == b.of && !a.of.has_exact_equality() {
        let texts = a.value.cast(Type::Text).compare(Comparison::Equal, &b.value.cast(Type::Text));
        let signed_zero = b.value.as_literal().is_none_or(|text| text.ends_with("0.0E0"));
        Expr::and([a.value.compare(Comparison::Equal, &b.value), if signed_zero { texts } else { Expr::bool(true) }])
    } else if exact(a.of) && exact(b.of) {
        a.value.compare(Comparison::Equal, &b.value)
    } else {
        spellings_equal(&Template::new([Part::Hole(a.clone())]), &Template::new([Part::Hole(b.clone())]))
    }
}

fn spellings_equal(a: &Template, b: &Template) -> Expr {
    match (a.decoded(), b.decoded()) {
        (Some(a), Some(b)) => a.same(&b),
        _ => a.spelt().same(&b.spelt()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::relation::Alias;

    /// `#` stands for an integer and `*` for encoded text.
    fn template(pattern: &str, alias: u64) -> Template {
        Template::new(pattern.char_indices().map(|(at, c)| {
            let hole = |of| Part::Hole(Hole::new(Expr::column(Alias(alias), at), of, true));
            match c {
                '#' => hole(Type::Integer),
                '*' => hole(Type::Text),
                _ => Part::Fixed(c.to_string().into()),
            }
        }))
    }

    #[test]
    fn a_separator_that_values_can_hold_makes_a_template_ambiguous() {
        for (pattern, injective) in
            [("a/*/*", true), ("#-#", true), ("*-*", false), ("*#", false), ("*.#", true), ("#.*", true)]
        {
            assert_eq!(template(pattern, 0).is_injective(), injective, "{pattern}");
            assert!(template(pattern, 0).injective().is_injective(), "{pattern}");
        }
    }

    #[test]
    fn templates_meet_only_where_their_characters_allow() {
        for (a, b, meet) in
            [("j/#", "j/#/*", false), ("j/#/hot", "j/#/*", true), ("p#", "*", true), ("p#", "px*", false)]
        {
            assert_eq!(template(a, 0).can_meet(&template(b, 1)), meet, "{a} and {b}");
        }
    }

    #[test]
    fn a_constant_is_read_back_in_every_way() {
        assert_eq!(
            template("*-*", 0).readings("1-2-3"),
            Some(vec![vec!["1".into(), "2-3".into()], vec!["1-2".into(), "3".into()]])
        );
        assert_eq!(template("t/*", 0).readings("t/%2b"), Some(vec![]));
    }
}
