//! Which sources a query reads, and why it leaves out the others.

use std::fmt;

use serde::Serialize;

use super::Prepared;
use crate::input::{Error, ErrorKind, Result};
use crate::plan::Use;
use crate::postgres::link::server_name;
use crate::project::Source;

/// What became of one source.
#[derive(Debug, Serialize)]
pub(super) struct Selected {
    name: String,
    confidence: f64,
    read: bool,
    /// Why it is not read.
    reason: Option<&'static str>,
}

impl Prepared {
    pub(super) fn selection(&self) -> Result<Vec<Selected>> {
        let (project, compiler) = (self.0.engine.project(), self.0.engine.compiler(&self.0.options)?);
        let uses: Vec<_> = self.0.compiled.plans.iter().map(|it| compiler.uses(it, project.mappings.len())).collect();
        let selected = |source: &Source| {
            let reason = match uses.iter().flat_map(|uses| &uses[source.mappings.clone()]).max() {
                _ if !source.is_trusted(self.0.options.min_confidence) => {
                    Some("it is trusted less than --min-confidence")
                }
                None | Some(Use::Uncovered) => Some("it covers no predicate that the query needs"),
                Some(Use::Needless) => Some("its terms cannot match, or other sources give all that it would"),
                Some(Use::Disjoint) => Some("its individuals are in classes disjoint from those that the query needs"),
                Some(Use::Read) => None,
            };
            Selected { name: source.name.clone(), confidence: source.confidence, read: reason.is_none(), reason }
        };
        Ok(project.sources.iter().map(selected).collect())
    }

    /// A failure of the statement, with the name of the source that it is due to, if it is.
    pub(super) fn blamed(&self, error: Error) -> Error {
        let remote = || self.0.engine.project().sources.iter().filter(|source| source.is_remote());
        if let Some(source) = remote().find(|it| error.message().contains(&format!("\"{}\"", server_name(&it.name)))) {
            return source.blamed(&error).with_help("`ontofold sources` tells why it does not answer".to_owned());
        }
        let lacks_login = error.refusal().is_some_and(|refusal| refusal.routine() == Some("GetUserMapping"));
        let is_foreign = lacks_login || error.message().contains(&server_name(""));
        if !matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::Database) {
            return error;
        }
        let selection = self.selection().unwrap_or_default();
        let read = remote().filter(|source| selection.iter().any(|it| it.read && it.name == source.name));
        match read.map(|source| format!("`{}`", source.name)).collect::<Vec<_>>().join(" or ") {
            names if names.is_empty() => error,
            names if is_foreign => error
                .within(&format!("the source {names}"))
                .with_help("`ontofold sources link --grant ROLE` lets a role read it".to_owned()),
            names => error.within(&format!("reading the source {names}")),
        }
    }
}

impl fmt::Display for Selected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reason {
            Some(reason) => writeln!(f, "{}: left out, since {reason}", self.name),
            None => writeln!(f, "{}: read", self.name),
        }
    }
}
