//! Reads a regular expression in the syntax of XPath and XQuery Functions and Operators, section 5.6.

use std::iter::Peekable;
use std::ops::RangeInclusive;
use std::str::Chars;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::{MOST_REPEATS, Pattern, Regex};
use crate::input::{Error, Result};
use crate::work::checkpoint;

const DEEPEST: usize = 100;
/// A class can be repeated more often than PostgreSQL counts, in several pieces.
const MOST_OF_A_CLASS: u32 = 1000;

const NAME_START: &str = concat!(
    r":A-Z_a-z\x{C0}-\x{D6}\x{D8}-\x{F6}\x{F8}-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}",
    r"\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}",
);

/// The Unicode blocks that `\p{Is…}` may name.
const BLOCKS: [(&str, char, char); 14] = [
    ("BasicLatin", '\0', '\u{7F}'),
    ("Latin-1Supplement", '\u{80}', '\u{FF}'),
    ("LatinExtended-A", '\u{100}', '\u{17F}'),
    ("LatinExtended-B", '\u{180}', '\u{24F}'),
    ("CombiningDiacriticalMarks", '\u{300}', '\u{36F}'),
    ("Greek", '\u{370}', '\u{3FF}'),
    ("Cyrillic", '\u{400}', '\u{4FF}'),
    ("Hebrew", '\u{590}', '\u{5FF}'),
    ("Arabic", '\u{600}', '\u{6FF}'),
    ("Devanagari", '\u{900}', '\u{97F}'),
    ("GeneralPunctuation", '\u{2000}', '\u{206F}'),
    ("Hiragana", '\u{3040}', '\u{309F}'),
    ("Katakana", '\u{30A0}', '\u{30FF}'),
    ("CJKUnifiedIdeographs", '\u{4E00}', '\u{9FFF}'),
];

pub(super) fn parse(pattern: &str, flags: &str) -> Result<Option<Regex>> {
    if !flags.chars().all(|flag| "smixq".contains(flag)) {
        return Ok(None);
    }
    let literal = flags.contains('q');
    let mut parser = Parser {
        chars: pattern.chars().peekable(),
        flags,
        groups: 0,
        closed: Vec::new(),
        skipped: Vec::new(),
        refusal: None,
    };
    let parsed = if literal {
        Some(Pattern::Sequence(pattern.chars().map(|c| Pattern::Class(parser.range(c, c))).collect()))
    } else {
        parser.alternatives(0).filter(|_| parser.chars.next().is_none())
    };
    match parser.refusal {
        Some(what) => Err(Error::unsupported(format!("{what} in a regular expression is not supported"))),
        None => Ok(parsed.map(|pattern| Regex { pattern, groups: parser.groups, literal })),
    }
}

/// Its methods give `None` where the pattern is not valid, or is refused.
struct Parser<'a> {
    chars: Peekable<Chars<'a>>,
    flags: &'a str,
    groups: usize,
    /// Each group that has ended, with the characters that it starts with unless it may be empty.
    closed: Vec<(usize, Option<ClassUnicode>)>,
    /// The groups that a match may have passed by. XPath takes those as empty, and PostgreSQL as failing.
    skipped: Vec<RangeInclusive<usize>>,
    refusal: Option<String>,
}

enum Escape {
    Char(char),
    Class(ClassUnicode),
}

impl Parser<'_> {
    fn refuse<T>(&mut self, what: impl Into<String>) -> Option<T> {
        self.refusal = Some(what.into());
        None
    }

    /// The next character outside a class, where the flag `x` makes white space mean nothing.
    fn peek(&mut self) -> Option<char> {
        while self.flags.contains('x') && self.chars.next_if(|c| matches!(c, ' ' | '\t' | '\n' | '\r')).is_some() {}
        self.chars.peek().copied()
    }

    fn eat(&mut self, expected: char) -> bool {
        self.peek() == Some(expected) && self.chars.next().is_some()
    }

    fn range(&self, first: char, last: char) -> ClassUnicode {
        let mut class = ClassUnicode::new([ClassUnicodeRange::new(first, last)]);
        if self.flags.contains('i') {
            class.case_fold_simple();
        }
        class
    }

    fn alternatives(&mut self, depth: usize) -> Option<Pattern> {
        if depth > DEEPEST {
            return self.refuse(format!("nesting deeper than {DEEPEST}"));
        }
        let (mut alternatives, first) = (Vec::new(), self.groups + 1);
        loop {
            let mut sequence = Vec::new();
            while !matches!(self.peek(), None | Some('|' | ')')) {
                let (first_group, atom) = (self.groups + 1, self.atom(depth)?);
                let piece = self.quantified(atom)?;
                self.skipped
                    .extend(matches!(piece, Pattern::Repeat { least: 0, .. }).then_some(first_group..=self.groups));
                sequence.push(piece);
            }
            alternatives.push(Pattern::Sequence(sequence));
            let more = self.eat('|');
            self.skipped.extend((more || alternatives.len() > 1).then_some(first..=self.groups));
            if !more {
                return Some(Pattern::Alternatives(alternatives));
            }
        }
    }

    fn atom(&mut self, depth: usize) -> Option<Pattern> {
        checkpoint();
        let of_line = self.flags.contains('m');
        Some(match self.chars.next()? {
            '^' => Pattern::Start { of_line },
            '$' => Pattern::End { of_line },
            '.' => Pattern::Class(named(if self.flags.contains('s') { r"[\s\S]" } else { r"[^\n\r]" })?),
            '[' => Pattern::Class(self.class(depth)?),
            '(' => {
                let captures = !self.eat('?');
                if !captures && !self.eat(':') {
                    return self.refuse("`(?` other than `(?:`, which XPath lacks,");
                }
                self.groups += usize::from(captures);
                let number = self.groups;
                let inner = Box::new(self.alternatives(depth + 1)?);
                self.closed.extend(captures.then(|| (number, (!inner.matches_empty()).then(|| inner.starts()))));
                self.eat(')').then_some(Pattern::Group { inner, captures })?
            }
            '\\' => match self.peek()?.to_digit(10) {
                Some(_) if self.flags.contains('i') => return self.refuse("a back-reference under the flag `i`"),
                Some(digit) => self.back_reference(digit as usize)?,
                None => Pattern::Class(match self.escape()? {
                    Escape::Char(c) => self.range(c, c),
                    Escape::Class(class) => class,
                }),
            },
            '?' | '*' | '+' | '{' => return None,
            c => Pattern::Class(self.range(c, c)),
        })
    }

    /// It takes as many digits as make the number of a group.
    fn back_reference(&mut self, mut group: usize) -> Option<Pattern> {
        self.chars.next();
        while let Some(longer) = self.peek().and_then(|c| c.to_digit(10)).map(|next| group * 10 + next as usize)
            && group > 0
            && longer <= self.groups
        {
            self.chars.next();
            group = longer;
        }
        let starts = self.closed.iter().find(|(closed, _)| *closed == group)?.1.clone();
        if self.skipped.iter().any(|groups| groups.contains(&group)) {
            return self.refuse("a back-reference to a group that a match can skip (write `(x?)` for `(x)?`)");
        }
        Some(Pattern::BackReference { group, starts })
    }

    fn quantified(&mut self, atom: Pattern) -> Option<Pattern> {
        let (least, most) = if self.eat('?') {
            (0, Some(1))
        } else if self.eat('*') {
            (0, None)
        } else if self.eat('+') {
            (1, None)
        } else if self.eat('{') {
            let least = self.number()?;
            let most = if self.eat(',') { self.number() } else { Some(least) };
            (self.eat('}') && most.is_none_or(|most| most >= least)).then_some((least, most))?
        } else {
            return Some(atom);
        };
        let lazy = self.eat('?');
        let repeat = |inner, least, most| Pattern::Repeat { inner: Box::new(inner), least, most, lazy };
        match (atom, most.unwrap_or(least)) {
            (atom, ..=MOST_REPEATS) => Some(repeat(atom, least, most)),
            (Pattern::Class(class), highest @ ..=MOST_OF_A_CLASS) => {
                let piece = |start: u32| {
                    let share = |count: u32| count.saturating_sub(start).min(MOST_REPEATS);
                    let is_open = most.is_none() && start + MOST_REPEATS >= highest;
                    repeat(Pattern::Class(class.clone()), share(least), (!is_open).then(|| share(highest)))
                };
                Some(Pattern::Sequence((0..highest).step_by(MOST_REPEATS as usize).map(piece).collect()))
            }
            _ => self.refuse(format!("a count above {MOST_OF_A_CLASS}, or above {MOST_REPEATS} of a group,")),
        }
    }

    fn number(&mut self) -> Option<u32> {
        let mut number: Option<u32> = None;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            number = Some(number.unwrap_or(0).saturating_mul(10).saturating_add(digit));
            self.chars.next();
        }
        number
    }

    /// What follows a `[`.
    fn class(&mut self, depth: usize) -> Option<ClassUnicode> {
        if depth > DEEPEST {
            return self.refuse(format!("nesting deeper than {DEEPEST}"));
        }
        let negated = self.chars.next_if_eq(&'^').is_some();
        let (mut class, mut without) = (ClassUnicode::empty(), ClassUnicode::empty());
        loop {
            match self.chars.next()? {
                ']' if class.ranges().is_empty() => return None,
                ']' => break,
                '-' if self.chars.next_if_eq(&'[').is_some() => {
                    without = self.class(depth + 1)?;
                    self.chars.next_if_eq(&']')?;
                    break;
                }
                '[' => return None,
                c => match if c == '\\' { self.escape()? } else { Escape::Char(c) } {
                    Escape::Class(members) => class.union(&members),
                    Escape::Char(first) => {
                        let last = self.range_end(first)?;
                        class.union(&self.range(first, last));
                    }
                },
            }
        }
        if negated {
            class.negate();
        }
        class.difference(&without);
        Some(class)
    }

    fn range_end(&mut self, first: char) -> Option<char> {
        let mut ahead = self.chars.clone();
        if ahead.next() != Some('-') || matches!(ahead.peek(), Some('[' | ']')) {
            return Some(first);
        }
        self.chars = ahead;
        let last = self.chars.next()?;
        match if last == '\\' { self.escape()? } else { Escape::Char(last) } {
            Escape::Char(last) if last >= first => Some(last),
            _ => None,
        }
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Option<Escape> {
        let letter = self.chars.next()?;
        let mut class = match letter.to_ascii_lowercase() {
            _ if letter == 'n' => return Some(Escape::Char('\n')),
            _ if letter == 'r' => return Some(Escape::Char('\r')),
            _ if letter == 't' => return Some(Escape::Char('\t')),
            _ if letter.is_ascii_punctuation() => return Some(Escape::Char(letter)),
            's' => named(r"[ \t\n\r]")?,
            'd' => named(r"\p{Nd}")?,
            'w' => named(r"[^\p{P}\p{Z}\p{C}]")?,
            'i' => named(&format!("[{NAME_START}]"))?,
            'c' => named(&format!(r"[{NAME_START}.0-9\x{{B7}}\x{{300}}-\x{{36F}}\x{{203F}}\x{{2040}}-]"))?,
            'p' => self.property()?,
            'b' => return self.refuse("the word boundary `\\b`, which XPath lacks,"),
            _ => return None,
        };
        if letter.is_ascii_uppercase() {
            class.negate();
        }
        Some(Escape::Class(class))
    }

    fn property(&mut self) -> Option<ClassUnicode> {
        self.chars.next_if_eq(&'{')?;
        let name: String =
            std::iter::from_fn(|| self.chars.next_if(|c| c.is_ascii_alphanumeric() || *c == '-')).collect();
        self.chars.next_if_eq(&'}')?;
        let Some(block) = name.strip_prefix("Is") else { return named(&format!(r"\p{{gc={name}}}")) };
        match BLOCKS.iter().find(|(name, ..)| *name == block) {
            Some((_, first, last)) => Some(ClassUnicode::new([ClassUnicodeRange::new(*first, *last)])),
            None => self.refuse(format!("the Unicode block `{block}`")),
        }
    }
}

/// A class in regex-syntax's own notation, which knows Unicode's categories.
fn named(class: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(only) => {
            Some(ClassUnicode::new(std::str::from_utf8(&only.0).ok()?.chars().map(|c| ClassUnicodeRange::new(c, c))))
        }
        _ => None,
    }
}
