//! Errors and warnings: what is wrong, where, and the likely fix.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::input::Place;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is, which tells what can be done about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, a query or an option is wrong.
    Input,
    /// The request is valid, but cannot be answered exactly, or passes a stated limit.
    Unsupported,
    /// A value in the database cannot make the term that its mapping asks for.
    Data,
    /// PostgreSQL cannot be reached, or refuses the login.
    Unavailable,
    /// PostgreSQL refused a statement.
    Database,
    /// The query ran out of time, and was cancelled.
    Timeout,
    /// The store's schema or vocabulary has changed since the query was compiled. Prepare it again, with a refreshed
    /// engine.
    Outdated,
    /// A file or a stream cannot be read or written.
    Io,
    /// A fault in Ontofold itself.
    Internal,
}

/// Something that went wrong, with its place and its likely fix where they are known.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<Place>,
    help: Option<String>,
    sqlstate: Option<String>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
    others: Vec<Error>,
}

// The source is only ever read.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            place: None,
            help: None,
            sqlstate: None,
            source: None,
            others: Vec::new(),
        }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn internal(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Internal, message)
    }

    pub(crate) fn at(mut self, place: &Place) -> Self {
        self.0.place = Some(place.clone());
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<Option<String>>) -> Self {
        self.0.help = help.into();
        self
    }

    pub(crate) fn with_sqlstate(mut self, code: Option<&str>) -> Self {
        self.0.sqlstate = code.map(str::to_owned);
        self
    }

    pub(crate) fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    /// Takes the SQLSTATE and the source of an error that this one rewords.
    pub(crate) fn caused_by(mut self, cause: &Self) -> Self {
        (self.0.sqlstate, self.0.source) = (cause.0.sqlstate.clone(), cause.0.source.clone());
        self
    }

    /// The same faults, each said of `whole`.
    pub(crate) fn within(mut self, whole: &str) -> Self {
        self.0.message = format!("{whole}: {}", self.0.message);
        self.0.others = std::mem::take(&mut self.0.others).into_iter().map(|other| other.within(whole)).collect();
        self
    }

    /// Fails with all of `faults` at once, if there are any.
    pub(crate) fn all(faults: Vec<Self>) -> Result<()> {
        let mut faults = faults.into_iter();
        let Some(mut first) = faults.next() else { return Ok(()) };
        first.0.others.extend(faults);
        Err(first)
    }

    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, without the place, the fix or the other faults.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where in a file or a query the fault is.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// The likely fix.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// PostgreSQL's code of five characters, such as `42501`, if it was the server that refused.
    pub fn sqlstate(&self) -> Option<&str> {
        self.0.sqlstate.as_deref()
    }

    /// This fault and all that were found with it.
    pub fn faults(&self) -> Vec<&Self> {
        std::iter::once(self).chain(self.0.others.iter().flat_map(Self::faults)).collect()
    }

    /// A failure to read `name`. One that the decoder raised keeps its own kind and place.
    pub(crate) fn reading(name: &str, error: std::io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| {
            Self::new(ErrorKind::Io, format!("cannot read `{name}`: {error}")).with_source(error)
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.0.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.0.message)?;
        if let Some(help) = &self.0.help {
            write!(f, " ({help})")?;
        }
        self.0.others.iter().try_for_each(|other| write!(f, "\n{other}"))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}

/// Faults that do not stop the work, unless `--strict` is given.
pub(crate) type Warnings = Vec<Error>;

/// A hint that names the candidate closest to `wrong`, if one is close.
pub(crate) fn did_you_mean<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let wrong = wrong.to_lowercase();
    // Measuring a distance takes the product of the lengths.
    let near = candidates.into_iter().filter(|name| wrong.len() <= 200 && name.len().abs_diff(wrong.len()) <= 16);
    let distances = near.map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name));
    let (distance, name) = distances.min()?;
    (distance <= (wrong.chars().count() / 3).clamp(1, 4)).then(|| format!("did you mean `{name}`?"))
}
