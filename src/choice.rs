//! Settings that users choose by name, in an option, a project file or a request.

mod reasoning;

pub use self::reasoning::{Entailment, Pruning, Strategy};
use crate::input::{Error, Result, did_you_mean};

pub(crate) trait Choice: Copy + 'static {
    const ALL: &[Self];

    fn name(self) -> &'static str;

    /// Other names that are taken, and not shown.
    fn aliases(self) -> &'static [&'static str] {
        &[]
    }

    fn names() -> Vec<&'static str> {
        Self::ALL.iter().map(|choice| choice.name()).collect()
    }

    /// The one with this name, in any case.
    fn named(name: &str) -> Result<Self> {
        let is_it = |known: &str| known.eq_ignore_ascii_case(name);
        let found = Self::ALL.iter().find(|choice| is_it(choice.name()) || choice.aliases().iter().copied().any(is_it));
        found.copied().ok_or_else(|| {
            Error::input(format!("`{name}` is none of {}", Self::names().join(", ")))
                .with_help(did_you_mean(name, Self::names()))
        })
    }
}
