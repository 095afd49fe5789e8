//! Degrees of confidence.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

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
