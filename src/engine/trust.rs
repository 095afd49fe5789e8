//! Degrees of confidence, and the graph that is left when the less trusted sources are left out.

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, PoisonError};

use super::{Engine, Options, worker};
use crate::input::{Error, Result};

/// How far a source is trusted: a number from 0 to 1.
///
/// ```
/// let mut options = ontofold::Options::default();
/// options.min_confidence = Some(ontofold::Confidence::new(0.9)?);
/// # Ok::<(), ontofold::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Confidence(u64);

impl Confidence {
    /// Fails unless `degree` is from 0 to 1.
    pub fn new(degree: f64) -> Result<Self> {
        if (0.0..=1.0).contains(&degree) { Ok(Self(degree.abs().to_bits())) } else { Err(out_of_range(degree)) }
    }

    /// The number.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl FromStr for Confidence {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(text.parse().map_err(|_| out_of_range(text))?)
    }
}

fn out_of_range(value: impl fmt::Display) -> Error {
    Error::input(format!("a confidence is a number from 0 to 1, and `{value}` is not"))
}

impl Engine {
    /// The engine over just the sources that the options trust. There is one for each such set, made when first wanted.
    pub(super) async fn trusting(&self, options: &Options) -> Result<Self> {
        let (project, least) = (Arc::clone(&self.0.project), options.min_confidence);
        let left_out = project.sources.count_below(least);
        if left_out == project.sources.count_below(project.options().min_confidence) {
            return Ok(self.clone());
        }
        let slot =
            Arc::clone(self.0.others.lock().unwrap_or_else(PoisonError::into_inner).entry(left_out).or_default());
        let other = slot.get_or_try_init(async || {
            let project = worker::run(move || project.trusting(least)).await?;
            Self::bind(Arc::new(project), self.0.database.clone()).await
        });
        other.await.cloned()
    }
}
