//! Which characters the spelling of a value can hold, and so which templates can spell the same text.

use super::{Hole, Part, Template, percent};
use crate::relation::Type;

/// A set of bytes of UTF-8, in which all that are not ASCII count as one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Alphabet(u128);

impl Alphabet {
    const ALL: Self = Self(u128::MAX);
    const DIGITS: Self = Self::of("0123456789");
    const ENCODED: Self =
        Self::of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-._~%\u{e9}").with(Self::DIGITS);

    const fn of(text: &str) -> Self {
        let (mut set, mut at) = (0, 0);
        while at < text.len() {
            set |= Self::byte(text.as_bytes()[at]).0;
            at += 1;
        }
        Self(set)
    }

    /// Bytes that are not ASCII take the place of NUL, which no text in PostgreSQL holds.
    pub(super) const fn byte(byte: u8) -> Self {
        Self(if byte < 128 { 1 << byte } else { 1 })
    }

    pub(super) const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(super) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub(super) fn has(self, byte: u8) -> bool {
        self.meets(Self::byte(byte))
    }
}

impl Hole {
    /// The characters that can follow the first one, or come first too if the spelling can be empty.
    pub(super) fn later_characters(&self) -> Alphabet {
        match self.of {
            Type::Integer | Type::Whole => Alphabet::DIGITS,
            _ => self.characters(),
        }
    }

    pub(super) fn characters(&self) -> Alphabet {
        let colon = if self.encoded { const { Alphabet::of("%A") } } else { const { Alphabet::of(":") } };
        Alphabet::DIGITS.with(match self.of {
            Type::Text if self.encoded => Alphabet::ENCODED,
            Type::Text => Alphabet::ALL,
            Type::Integer if self.unsigned => Alphabet::DIGITS,
            Type::Integer | Type::Whole => const { Alphabet::of("-") },
            Type::Decimal => const { Alphabet::of("-.NaInfinity") },
            Type::Real | Type::Double => const { Alphabet::of("-.ENaINF") },
            Type::Boolean => const { Alphabet::of("truefalse") },
            Type::Date => const { Alphabet::of("-infinity") },
            Type::Time => colon.with(const { Alphabet::of(".") }),
            Type::Timestamp | Type::Instant => colon.with(const { Alphabet::of("-.TZinfinity") }),
            Type::Bytes => const { Alphabet::of("ABCDEF") },
            Type::Uuid => const { Alphabet::of("-abcdef") },
        })
    }

    pub(super) fn can_be_empty(&self) -> bool {
        matches!(self.of, Type::Text | Type::Bytes)
    }

    /// Whether encoding can change its spelling.
    pub(super) fn needs_encoding(of: Type) -> bool {
        matches!(of, Type::Text | Type::Time | Type::Timestamp | Type::Instant)
    }

    /// The value that this hole spells as `text`, in its canonical form.
    pub(super) fn read(&self, text: &str) -> Option<String> {
        let value = if self.encoded { percent::decode(text)? } else { text.to_owned() };
        (super::canonical::is_canonical(self.of, &value) && !(self.unsigned && value.starts_with('-'))).then_some(value)
    }
}

/// One step of a template as a regular expression: one of some characters, or any number of them.
#[derive(Clone, Copy)]
enum Step {
    Byte(u8),
    One(Alphabet),
    Any(Alphabet),
}

impl Step {
    fn meets(self, other: Self) -> bool {
        let alphabet = |step| match step {
            Self::Byte(byte) => Alphabet::byte(byte),
            Self::One(alphabet) | Self::Any(alphabet) => alphabet,
        };
        match (self, other) {
            (Self::Byte(a), Self::Byte(b)) => a == b,
            _ => alphabet(self).meets(alphabet(other)),
        }
    }
}

fn steps(template: &Template, skip: usize) -> Vec<Step> {
    let mut steps = Vec::new();
    for (at, part) in template.parts().iter().enumerate() {
        match part {
            Part::Fixed(text) => steps.extend(text.bytes().skip(if at == 0 { skip } else { 0 }).map(Step::Byte)),
            Part::Hole(hole) => {
                steps.extend((!hole.can_be_empty()).then(|| Step::One(hole.characters())));
                steps.push(Step::Any(hole.later_characters()));
            }
        }
    }
    steps
}

/// Whether some text fits both templates, as far as their characters tell.
pub(super) fn can_spell_alike(a: &Template, b: &Template) -> bool {
    let (start_a, start_b) = (a.prefix(), b.prefix());
    let (end_a, end_b) = (a.suffix(), b.suffix());
    if !(start_a.starts_with(start_b) || start_b.starts_with(start_a))
        || !(end_a.ends_with(end_b) || end_b.ends_with(end_a))
    {
        return false;
    }
    let common = start_a.len().min(start_b.len());
    let (a, b) = (steps(a, common), steps(b, common));
    let mut seen = rustc_hash::FxHashSet::default();
    let mut pending = vec![(0, 0)];
    while let Some((i, j)) = pending.pop() {
        if !seen.insert((i, j)) {
            continue;
        }
        let (left, right) = (a.get(i).copied(), b.get(j).copied());
        let repeats = |step| matches!(step, Some(Step::Any(_)));
        match (left, right) {
            (None, None) => return true,
            (Some(x), Some(y)) if x.meets(y) => {
                pending.push((i + usize::from(!repeats(left)), j + usize::from(!repeats(right))));
            }
            _ => {}
        }
        pending.extend(repeats(left).then_some((i + 1, j)));
        pending.extend(repeats(right).then_some((i, j + 1)));
    }
    false
}
