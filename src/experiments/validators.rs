//! Times the two validators against each other.

use std::time::Instant;

use comfy_table::{CellAlignment, Table, presets};
use serde::Serialize;

use super::comparison::{Agreement, Times};
use super::strategies::{Digest, leaves_choice};
use crate::{Config, Engine, ErrorKind, Options, Query, Result, Validator};

#[derive(Serialize)]
pub(crate) struct Compared {
    pub name: String,
    answers: u64,
    rewrite: Option<Times>,
    /// `None` if it does not take the query, or passes the timeout.
    naive: Option<Times>,
    pub agreement: Agreement,
    pub remark: Option<String>,
}

pub(crate) async fn compare(config: Config, queries: Vec<(String, Query)>, runs: u16) -> Result<Vec<Compared>> {
    let (progress, engine) = (config.progress.clone(), Engine::open(config).await?);
    progress.warn(engine.warnings());
    let (mut all, _task) = (Vec::new(), progress.task());
    progress.set_length(queries.len() as u64);
    for (name, query) in queries {
        progress.set_message(&name);
        all.push(compare_one(&engine, name, &query, runs).await?);
        progress.set_position(all.len() as u64);
    }
    Ok(all)
}

async fn compare_one(engine: &Engine, name: String, query: &Query, runs: u16) -> Result<Compared> {
    let (expected, rewrite) = measure(engine, query, Validator::Rewrite, runs).await?;
    let (naive, agreement, remark) = match measure(engine, query, Validator::Naive, runs).await {
        Ok((found, times)) if found == expected => (times, Agreement::Same, None),
        Ok((found, times)) if found.count == expected.count && leaves_choice(engine, query).await? => {
            (times, Agreement::SameCount, None)
        }
        Ok((found, times)) => (times, Agreement::Different, Some(format!("naive gives {} other answers", found.count))),
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Timeout) => {
            (None, Agreement::Failed, Some(error.to_string()))
        }
        Err(error) => return Err(error),
    };
    Ok(Compared { name, answers: expected.count, rewrite, naive, agreement, remark })
}

/// The answers of a first run, which warms up, and the times of the others.
async fn measure(engine: &Engine, query: &Query, validator: Validator, runs: u16) -> Result<(Digest, Option<Times>)> {
    let query = query.clone().options(Options { validator: Some(validator), ..Options::default() });
    let answer = async || Digest::of(&engine.prepare(query.clone()).await?).await;
    let (digest, mut times) = (answer().await?, Vec::new());
    for _ in 0..runs {
        let start = Instant::now();
        answer().await?;
        times.push(start.elapsed());
    }
    Ok((digest, Times::of(times)))
}

const HEAD: [&str; 6] = ["query", "answers", "rewrite_ms", "naive_ms", "ratio", "agreement"];

fn cells(query: &Compared) -> [String; 6] {
    let [rewrite, naive] = [query.rewrite, query.naive].map(|times| times.map(|times| times.median_ms));
    let ratio = naive.zip(rewrite).map(|(slow, quick)| slow / quick);
    let [rewrite, naive, ratio] = [rewrite, naive, ratio].map(|it| it.map_or(String::new(), |it| format!("{it:.1}")));
    [query.name.clone(), query.answers.to_string(), rewrite, naive, ratio, query.agreement.word().to_owned()]
}

pub(crate) fn table(all: &[Compared]) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_header(HEAD).add_rows(all.iter().map(cells));
    table.column_iter_mut().take(5).skip(1).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    table.trim_fmt() + "\n"
}

pub(crate) fn csv(all: &[Compared]) -> String {
    all.iter().fold(HEAD.join(",") + "\n", |text, query| {
        text + &cells(query).map(|cell| crate::results::csv_cell(&cell)).join(",") + "\n"
    })
}
