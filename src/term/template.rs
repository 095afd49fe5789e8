//! Text that is spelt from fixed parts and the values of columns.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHasher;

use super::{percent, spell};
use crate::relation::{Expr, Type};
use crate::work::check_now;

/// A value that a template spells in its canonical form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Hole {
    pub value: Expr,
    pub of: Type,
    /// Whether the spelling is percent-encoded. Never set where that would change nothing.
    pub encoded: bool,
    /// Whether it is an integer that is never negative. Set only where that tells the hole from a hyphen before it.
    pub unsigned: bool,
}

impl Hole {
    pub(crate) fn new(value: Expr, of: Type, encoded: bool) -> Self {
        Self { value, of, encoded: encoded && Self::needs_encoding(of), unsigned: false }
    }

    /// Equal for holes that differ only in their values.
    pub(super) fn form(&self) -> (Type, bool, bool) {
        (self.of, self.encoded, self.unsigned)
    }

    /// The canonical form of the value, not encoded.
    pub(crate) fn lexical(&self) -> Expr {
        spell::spell(&self.value, self.of)
    }

    fn spelt(&self) -> Expr {
        if !self.encoded {
            return self.lexical();
        }
        percent::encode_in_sql(&self.lexical(), true)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Fixed(Arc<str>),
    Hole(Hole),
}

/// No fixed part is empty or follows another, and no hole is a constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Template {
    form: u64,
    parts: Arc<[Part]>,
    /// Whether the user says that no two rows of values spell the same text. A template made from its parts is not.
    vouched: bool,
}

impl Template {
    pub(crate) fn new(parts: impl IntoIterator<Item = Part>) -> Self {
        let mut joined: Vec<Part> = Vec::new();
        for part in parts {
            check_now();
            let text = match &part {
                Part::Fixed(text) => text.clone(),
                Part::Hole(hole) => match hole.value.as_literal() {
                    Some(text) if hole.encoded => percent::encoded(text).into(),
                    Some(text) => text.into(),
                    None => {
                        joined.push(part);
                        continue;
                    }
                },
            };
            match joined.last_mut() {
                _ if text.is_empty() => {}
                Some(Part::Fixed(before)) => *before = format!("{before}{text}").into(),
                _ => joined.push(Part::Fixed(text)),
            }
        }
        Self::verbatim(joined)
    }

    /// A template whose holes stay holes even if they are constants, so that it keeps a chosen form.
    pub(super) fn verbatim(parts: impl IntoIterator<Item = Part>) -> Self {
        let is_empty = |part: &Part| matches!(part, Part::Fixed(text) if text.is_empty());
        let parts: Arc<[Part]> = parts.into_iter().filter(|part| !is_empty(part)).collect();
        let mut hasher = FxHasher::default();
        for part in parts.iter() {
            match part {
                Part::Fixed(text) => text.hash(&mut hasher),
                Part::Hole(hole) => hole.form().hash(&mut hasher),
            }
        }
        Self { form: hasher.finish(), parts, vouched: false }
    }

    /// The same template, taken to be injective.
    pub(crate) fn vouched(&self) -> Self {
        if self.is_injective() {
            self.clone()
        } else {
            Self { form: !self.form, vouched: true, parts: self.parts.clone() }
        }
    }

    pub(crate) fn is_vouched(&self) -> bool {
        self.vouched
    }

    /// The same template, without what is known of the signs of its holes, unless that makes it injective.
    pub(crate) fn with_needed_signs(self) -> Self {
        let signed = Self::verbatim(self.parts.iter().map(|part| match part {
            Part::Hole(hole) => Part::Hole(Hole { unsigned: false, ..hole.clone() }),
            fixed => fixed.clone(),
        }));
        if self.is_injective() && !signed.is_injective() { self } else { signed }
    }

    pub(crate) fn fixed(text: impl Into<Arc<str>>) -> Self {
        Self::new([Part::Fixed(text.into())])
    }

    /// The canonical form of one value.
    pub(crate) fn value(value: Expr, of: Type) -> Self {
        Self::new([Part::Hole(Hole::new(value, of, false))])
    }

    pub(crate) fn parts(&self) -> &[Part] {
        &self.parts
    }

    pub(crate) fn holes(&self) -> impl Iterator<Item = &Hole> {
        self.parts.iter().filter_map(|part| match part {
            Part::Hole(hole) => Some(hole),
            Part::Fixed(_) => None,
        })
    }

    pub(crate) fn as_fixed(&self) -> Option<&str> {
        match &*self.parts {
            [] => Some(""),
            [Part::Fixed(text)] => Some(text),
            _ => None,
        }
    }

    /// Its only part, if that is a value as it is.
    pub(crate) fn as_value(&self) -> Option<&Hole> {
        match &*self.parts {
            [Part::Hole(hole)] if !hole.encoded => Some(hole),
            _ => None,
        }
    }

    /// The fixed text that it starts with.
    pub(crate) fn prefix(&self) -> &str {
        if let Some(Part::Fixed(text)) = self.parts.first() { text } else { "" }
    }

    pub(crate) fn suffix(&self) -> &str {
        if let Some(Part::Fixed(text)) = self.parts.last() { text } else { "" }
    }

    /// The rest of it after so many bytes of its prefix, and before so many of its suffix.
    pub(crate) fn trimmed(&self, start: usize, end: usize) -> Self {
        let last = self.parts.len().saturating_sub(1);
        Self::new(self.parts.iter().enumerate().map(|(at, part)| match part {
            Part::Fixed(text) => {
                let (from, to) = (if at == 0 { start } else { 0 }, text.len() - if at == last { end } else { 0 });
                Part::Fixed(text.get(from..to).unwrap_or_default().into())
            }
            hole => hole.clone(),
        }))
    }

    /// Equal for templates that differ only in which values fill their holes.
    pub(super) fn form(&self) -> u64 {
        self.form
    }

    pub(crate) fn has_form_of(&self, other: &Self) -> bool {
        (self.form, self.vouched) == (other.form, other.vouched)
            && self.parts.len() == other.parts.len()
            && self.parts.iter().zip(other.parts.iter()).all(|pair| match pair {
                (Part::Fixed(a), Part::Fixed(b)) => a == b,
                (Part::Hole(a), Part::Hole(b)) => a.form() == b.form(),
                _ => false,
            })
    }

    pub(crate) fn map_values(&self, replace: &mut impl FnMut(&Expr) -> Expr) -> Self {
        if self.as_fixed().is_some() {
            return self.clone();
        }
        let parts = self.parts.iter().map(|part| match part {
            Part::Hole(hole) => Part::Hole(Hole { value: replace(&hole.value), ..*hole }),
            fixed => fixed.clone(),
        });
        let replaced = Self { parts: parts.collect(), ..*self };
        if replaced.holes().any(|hole| hole.value.is_constant()) {
            Self::new(replaced.parts.to_vec())
        } else {
            replaced
        }
    }

    /// Its text, built in SQL.
    pub(crate) fn spelt(&self) -> Expr {
        Expr::concat(self.parts.iter().map(|part| match part {
            Part::Fixed(text) => Expr::text(text.clone()),
            Part::Hole(hole) => hole.spelt(),
        }))
    }

    /// The value whose encoded form is its text, where all of it is encoded. That is cheaper to build.
    pub(super) fn decoded(&self) -> Option<Expr> {
        let parts = self.parts.iter().map(|part| match part {
            Part::Fixed(text) => percent::decode(text).map(Expr::text),
            Part::Hole(hole) => (hole.encoded || !Hole::needs_encoding(hole.of)).then(|| hole.lexical()),
        });
        Some(Expr::concat(parts.collect::<Option<Vec<_>>>()?))
    }

    /// One hole with the same text.
    pub(super) fn fused(&self, encoded: bool) -> Hole {
        match self.decoded().filter(|_| encoded) {
            Some(value) => Hole::new(value, Type::Text, true),
            None => Hole::new(self.spelt(), Type::Text, false),
        }
    }
}
