//! Named text, and places in it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The decoded content of a file or an argument, under the name that messages use for it.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    name: Arc<str>,
    content: Arc<str>,
}

impl Text {
    pub(crate) fn new(name: impl Into<Arc<str>>, content: impl Into<Arc<str>>) -> Self {
        Self { name: name.into(), content: content.into() }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn content(&self) -> &str {
        &self.content
    }

    /// The place of a range of bytes.
    pub(crate) fn place(&self, bytes: Range<usize>) -> Place {
        Place { text: self.clone(), bytes }
    }

    /// The place of a line and a column in characters, both counted from 1.
    pub(crate) fn place_at(&self, line: usize, column: usize) -> Place {
        let start: usize = self.content.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        let before = self.content[start..].chars().take(column.saturating_sub(1)).take_while(|&c| c != '\n');
        let offset = start + before.map(char::len_utf8).sum::<usize>();
        self.place(offset..offset)
    }
}

/// Where something was written. It prints as `file:line:column`.
#[derive(Clone)]
pub(crate) struct Place {
    text: Text,
    bytes: Range<usize>,
}

impl Place {
    /// The line and the column, both counted from 1.
    pub(crate) fn position(&self) -> (usize, usize) {
        let content = self.text.content();
        let before = &content[..content.floor_char_boundary(self.bytes.start)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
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
