//! Runs the W3C test suites from their manifests.
//!
//! `cargo test --test w3c -- FOLDER [WORD…]` runs the cases whose names hold one of the words, or all. FOLDER holds
//! `r2rml/`, `direct-mapping/` and `sparql/`; without it nothing runs. A case may fail only if
//! `expected-failures.tsv` lists it, and must then fail.

mod compare;
mod expected;
#[expect(dead_code, clippy::unwrap_used, clippy::panic, reason = "it is shared with the other tests")]
#[path = "../all/harness.rs"]
mod harness;
mod manifest;
mod rdb2rdf;
mod sparql;
mod tables;

use std::collections::BTreeMap;
use std::path::Path;
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Chooses cases, and keeps the score.
struct Report {
    words: Vec<String>,
    /// The failures that are expected and have not been met yet.
    listed: BTreeMap<String, &'static str>,
    /// The passes and the cases of each suite.
    scores: BTreeMap<String, (usize, usize)>,
    surprises: usize,
}

impl Report {
    fn new(words: Vec<String>) -> Self {
        let lines = include_str!("expected-failures.tsv").lines().filter(|line| !line.starts_with('#'));
        let cells = lines
            .filter_map(|line| line.split_once('\t'))
            .filter_map(|(suites, rest)| Some((suites, rest.split_once('\t')?)));
        let listed = cells
            .flat_map(|(suites, (case, cause))| suites.split(' ').map(move |suite| (format!("{suite}/{case}"), cause)));
        Self { words, listed: listed.collect(), scores: BTreeMap::new(), surprises: 0 }
    }

    fn wants(&self, suite: &str, case: &str) -> bool {
        self.words.is_empty() || self.words.iter().any(|word| format!("{suite}/{case}").contains(word))
    }

    fn record(&mut self, suite: &str, case: &str, outcome: Result<()>) {
        let (passed, all) = self.scores.entry(suite.to_owned()).or_default();
        *passed += usize::from(outcome.is_ok());
        *all += 1;
        match (outcome, self.listed.remove(&format!("{suite}/{case}"))) {
            (Ok(()), None) | (Err(_), Some(_)) => return,
            (Ok(()), Some(cause)) => println!("PASSES {suite}/{case}, which is listed as failing: {cause}"),
            (Err(error), None) => println!("FAILS {suite}/{case}: {:.1500}", error.to_string().replace('\n', "\n    ")),
        }
        self.surprises += 1;
    }

    fn finish(self) -> ExitCode {
        let stale: Vec<_> = self.listed.keys().filter(|_| self.words.is_empty()).collect();
        stale.iter().for_each(|name| println!("MISSING {name}, which is listed as failing"));
        self.scores.iter().for_each(|(suite, (passed, all))| println!("{suite}: {passed} of {all}"));
        if self.surprises == 0 && stale.is_empty() && !self.scores.is_empty() {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        }
    }
}

fn main() -> Result<ExitCode> {
    let mut arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with('-'));
    // `cargo test WORD` passes its filter here too, and that is no path.
    let Some(folder) =
        arguments.next().filter(|folder| folder.contains('/') || Path::new(folder).join("sparql").is_dir())
    else {
        println!("the W3C suites run with `cargo test --test w3c -- FOLDER`");
        return Ok(ExitCode::SUCCESS);
    };
    let folder = Path::new(&folder).canonicalize().map_err(|error| format!("{folder}: {error}"))?;
    let mut report = Report::new(arguments.collect());
    tokio::runtime::Runtime::new()?.block_on(async {
        rdb2rdf::r2rml(&folder.join("r2rml"), &mut report).await?;
        rdb2rdf::direct_mapping(&folder.join("direct-mapping"), &mut report).await?;
        sparql::run(&folder.join("sparql"), &mut report).await
    })?;
    Ok(report.finish())
}
