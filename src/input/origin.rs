//! A file, or text that stands for one.

use std::fmt;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Result, Stream, Text, file};

/// A mapping, an ontology, rules or RDF data: a file, or text. A path converts into one.
///
/// ```
/// use ontofold::{Config, Input};
///
/// let rules = Input::text("paths.dlgp", "<urn:path>(X, Y) :- <urn:direct>(X, Y).");
/// let config = Config::new().mapping("metro.yml").rules(rules);
/// ```
#[derive(Clone)]
pub struct Input {
    name: PathBuf,
    text: Option<Arc<str>>,
}

impl Input {
    /// Text that is read as a file of this name would be: the extension tells its format, and errors use the name.
    pub fn text(name: &str, content: impl Into<Arc<str>>) -> Self {
        Self { name: name.into(), text: Some(content.into()) }
    }

    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    /// `None` for text.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.text.is_none().then_some(&self.name)
    }

    /// Its bytes, before unpacking; 0 if that is not known.
    pub(crate) fn size(&self) -> u64 {
        match &self.text {
            Some(text) => text.len() as u64,
            None => self.name.metadata().map_or(0, |file| file.len()),
        }
    }

    pub(crate) fn open(&self) -> Result<Stream> {
        let Some(text) = &self.text else { return file::open(&self.name) };
        // The byte-order mark says that it is UTF-8, whatever an XML declaration in it says.
        let mark = if text.starts_with('\u{feff}') { "" } else { "\u{feff}" };
        let bytes = Cursor::new(Arc::<[u8]>::from(Arc::clone(text)));
        Stream::new(&self.name.to_string_lossy(), mark.as_bytes().chain(bytes))
    }

    pub(crate) fn read(&self) -> Result<Text> {
        file::whole(self.open()?)
    }
}

impl<P: Into<PathBuf>> From<P> for Input {
    fn from(path: P) -> Self {
        Self { name: path.into(), text: None }
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(if self.text.is_some() { "Text" } else { "File" }).field(&self.name).finish()
    }
}
