//! Named text, and places in it.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The decoded content of a file or an argument, under the name that messages use for it.
#[derive(Clone, Debug)]
pub(crate) struct Text(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    name: Arc<str>,
    content: Arc<str>,
    /// The line and the column at which the content starts.
    origin: (usize, usize),
    line_starts: OnceLock<Vec<usize>>,
}

impl Text {
    pub(crate) fn new(name: impl Into<Arc<str>>, content: impl Into<Arc<str>>) -> Self {
        Self::starting_at((1, 1), name.into(), content.into())
    }

    fn starting_at(origin: (usize, usize), name: Arc<str>, content: Arc<str>) -> Self {
        Self(Arc::new(Shared { name, content, origin, line_starts: OnceLock::new() }))
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn content(&self) -> &str {
        &self.0.content
    }

    /// The place of a range of bytes.
    pub(crate) fn place(&self, bytes: Range<usize>) -> Place {
        Place { text: self.clone(), bytes }
    }

    /// The place of a line and a column in characters, both counted from 1.
    pub(crate) fn place_at(&self, line: usize, column: usize) -> Place {
        let start = self.line_starts().get(line.saturating_sub(1)).copied().unwrap_or(self.content().len());
        let before = self.content()[start..].chars().take(column.saturating_sub(1)).take_while(|&c| c != '\n');
        let offset = start + before.map(char::len_utf8).sum::<usize>();
        self.place(offset..offset)
    }

    /// The place of `part`, if it is a slice of this very content.
    pub(crate) fn place_of(&self, part: &str) -> Option<Place> {
        let start = part.as_ptr().addr().checked_sub(self.content().as_ptr().addr())?;
        (start + part.len() <= self.content().len()).then(|| self.place(start..start + part.len()))
    }

    fn line_starts(&self) -> &[usize] {
        let ends = self.content().match_indices('\n').map(|(at, _)| at + 1);
        self.0.line_starts.get_or_init(|| std::iter::once(0).chain(ends).collect())
    }
}

/// Where something was written. It prints as `file:line:column`.
#[derive(Clone)]
pub struct Place {
    text: Text,
    bytes: Range<usize>,
}

impl Place {
    /// The file's path or the text's name. That of a query is `query`.
    pub fn name(&self) -> &str {
        self.text.name()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.position().0
    }

    /// The column, in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.position().1
    }

    /// A place in a file that was streamed, whose text is no longer at hand.
    pub(crate) fn streamed(name: &str, line: usize, column: usize) -> Self {
        Text::starting_at((line, column), name.into(), "".into()).place(0..0)
    }

    pub(crate) fn text(&self) -> &Text {
        &self.text
    }

    /// The bytes that it covers, which lie within the text and on the bounds of characters.
    pub(crate) fn bytes(&self) -> Range<usize> {
        let content = self.text.content();
        let start = content.floor_char_boundary(self.bytes.start);
        start..content.floor_char_boundary(self.bytes.end).max(start)
    }

    /// The place of the first `part` within this place, or this place if it holds none.
    pub(crate) fn narrowed_to(&self, part: &str) -> Self {
        let bytes = self.bytes();
        match self.text.content()[bytes.clone()].find(part) {
            Some(at) => self.text.place(bytes.start + at..bytes.start + at + part.len()),
            None => self.clone(),
        }
    }

    /// The line and the column, both counted from 1.
    pub(crate) fn position(&self) -> (usize, usize) {
        let offset = self.bytes().start;
        let starts = self.text.line_starts();
        let line = starts.partition_point(|&start| start <= offset) - 1;
        let (first_line, first_column) = self.text.0.origin;
        (first_line + line, first_column + self.text.content()[starts[line]..offset].chars().count())
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.position();
        write!(f, "{}:{line}:{column}", self.text.name())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
