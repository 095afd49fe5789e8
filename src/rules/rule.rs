//! The names of the optimiser's rules.

use std::fmt;
use std::str::FromStr;

use crate::input::{Error, did_you_mean};

/// A rule of the optimiser. Leaving one out changes no answer.
///
/// ```
/// assert_eq!("foreign-key".parse().ok(), Some(ontofold::Rule::ForeignKey));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Rule {
    /// Drops branches whose terms cannot meet, or whose filters contradict each other.
    Templates,
    /// Drops branches that need one individual to be of two disjoint classes.
    Disjointness,
    /// Reads a table once where two scans of it can read the same row.
    SelfJoin,
    /// Drops a referenced table that gives only its key.
    ForeignKey,
    /// Simplifies an `OPTIONAL` that reads the same row, must match, or is not used.
    LeftJoin,
    /// Drops a branch whose solutions another has too, and a factor that a join implies.
    Containment,
    /// Makes one scan of branches that read the same tables.
    Merge,
    /// Moves a union above a join.
    LiftUnion,
    /// Leaves out de-duplication that keys or templates make needless, or avoids it by `EXISTS`.
    Distinct,
    /// Takes overlapping branches apart without hashing them.
    Difference,
    /// Reads one row of a branch whose terms are all constants, where repeats do not matter.
    FirstRow,
    /// Moves filters and `VALUES` into the branches that they are about.
    PushDown,
    /// Searches a union for each row of a small join.
    Lookup,
    /// Starts a pattern from the few solutions of the patterns around it.
    Seed,
    /// Aggregates the branches of a union where they are read.
    EarlyCount,
    /// Applies `LIMIT` to the branches of a union.
    TopRows,
    /// Looks stored terms up only after `LIMIT` has chosen their rows.
    LateTerms,
    /// Computes a costly subquery once if it is read twice.
    Share,
    /// Orders a join that PostgreSQL would not.
    JoinOrder,
    /// Writes a union so that PostgreSQL can search its tables by their indexes.
    OpenUnion,
}

impl Rule {
    /// Every rule.
    pub const ALL: &[Self] = &[
        Self::Templates,
        Self::Disjointness,
        Self::SelfJoin,
        Self::ForeignKey,
        Self::LeftJoin,
        Self::Containment,
        Self::Merge,
        Self::LiftUnion,
        Self::Distinct,
        Self::Difference,
        Self::FirstRow,
        Self::PushDown,
        Self::Lookup,
        Self::Seed,
        Self::EarlyCount,
        Self::TopRows,
        Self::LateTerms,
        Self::Share,
        Self::JoinOrder,
        Self::OpenUnion,
    ];
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Templates => "templates",
            Self::Disjointness => "disjointness",
            Self::SelfJoin => "self-join",
            Self::ForeignKey => "foreign key",
            Self::LeftJoin => "left join",
            Self::Containment => "containment",
            Self::Merge => "merge",
            Self::LiftUnion => "lift union",
            Self::Distinct => "distinct",
            Self::Difference => "difference",
            Self::FirstRow => "first row",
            Self::PushDown => "push down",
            Self::Lookup => "lookup",
            Self::Seed => "seed",
            Self::EarlyCount => "early count",
            Self::TopRows => "top rows",
            Self::LateTerms => "late terms",
            Self::Share => "share",
            Self::JoinOrder => "join order",
            Self::OpenUnion => "open union",
        })
    }
}

/// Reads a name as `explain` prints it, or with hyphens or underscores for its spaces.
impl FromStr for Rule {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let hyphenated = |name: &str| name.trim().to_lowercase().replace([' ', '_'], "-");
        let names: Vec<String> = Self::ALL.iter().map(|rule| hyphenated(&rule.to_string())).collect();
        let found = names.iter().position(|known| *known == hyphenated(name)).map(|at| Self::ALL[at]);
        found.ok_or_else(|| {
            let error = Error::input(format!("the optimiser has no rule `{name}`; it has {}", names.join(", ")));
            error.with_help(did_you_mean(name, names.iter().map(String::as_str)))
        })
    }
}
