//! The outcome of timing queries by reformulation and by saturation, and the ways to show it.

use std::time::Duration;

use comfy_table::{CellAlignment, presets};
use indicatif::{HumanBytes, HumanCount};
use serde::Serialize;

use crate::store::StoreStatus;

#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    pub store: StoreStatus,
    /// The timed runs of each query in each way, after one to warm up.
    pub runs: u16,
    pub queries: Vec<Compared>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Compared {
    pub name: String,
    pub answers: Option<u64>,
    /// The rules of the Datalog programs.
    pub clauses: Option<usize>,
    /// The conjunctive queries that those would multiply out to; `None` if they are recursive.
    pub union: Option<u64>,
    pub reformulate: Option<Times>,
    pub saturate: Option<Times>,
    /// Over the mapped tables.
    #[serde(rename = "virtual")]
    pub mapped: Option<Times>,
    /// The runs after which saturation has paid for itself; `None` if it never does.
    pub threshold: Option<u64>,
    pub agreement: Agreement,
    /// What failed, and who gave how many answers where they differ.
    pub remarks: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Agreement {
    Same,
    /// As many answers but other ones, to a query that leaves a choice, as `LIMIT` and `SAMPLE` do.
    SameCount,
    Different,
    /// Some way gave an error.
    Failed,
}

/// From the text of a query to its last answer, in milliseconds.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Times {
    pub median_ms: f64,
    pub min_ms: f64,
    pub max_ms: f64,
}

impl Times {
    pub(crate) fn of(mut runs: Vec<Duration>) -> Option<Self> {
        runs.sort();
        let at = |index: usize| runs.get(index).map(|time| time.as_secs_f64() * 1e3);
        let last = runs.len().checked_sub(1)?;
        Some(Self { median_ms: at(last / 2)?.midpoint(at(runs.len() / 2)?), min_ms: at(0)?, max_ms: at(last)? })
    }

    fn shown(self) -> String {
        format!("{:.1} ±{:.0}%", self.median_ms, (self.max_ms - self.min_ms) / self.median_ms * 50.0)
    }
}

impl Agreement {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Same => "same",
            Self::SameCount => "same-count",
            Self::Different => "different",
            Self::Failed => "failed",
        }
    }
}

/// Goasdoué, Manolescu and Roatis's threshold: the cost of saturating, over what that saves a run.
pub(crate) fn threshold(saturating_seconds: f64, reformulate: Times, saturate: Times) -> Option<u64> {
    let saved = reformulate.median_ms - saturate.median_ms;
    (saved > 0.0).then(|| (saturating_seconds * 1e3 / saved).ceil() as u64)
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

impl Compared {
    pub(super) fn ratio(&self) -> Option<f64> {
        Some(self.reformulate?.median_ms / self.saturate?.median_ms)
    }
}

impl Comparison {
    /// The geometric mean of the times by reformulation over those by saturation.
    pub(crate) fn mean_ratio(&self) -> Option<f64> {
        let logarithms: Vec<f64> = self.queries.iter().filter_map(Compared::ratio).map(f64::ln).collect();
        (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
    }

    pub(crate) fn json(&self) -> String {
        let mut json = serde_json::json!(self);
        json["mean_ratio"] = self.mean_ratio().into();
        format!("{json:#}\n")
    }

    /// The cost of saturating is on every line, so that a line stands alone.
    pub(crate) fn csv(&self) -> String {
        let times =
            ["reformulate", "saturate", "virtual"].map(|way| format!("{way}_median_ms,{way}_min_ms,{way}_max_ms"));
        let mut text = format!(
            "query,answers,clauses,union,{},threshold,agreement,triples,sat_triples,sat_bytes,sat_seconds\n",
            times.join(",")
        );
        let sat = self
            .store
            .sat
            .as_ref()
            .map_or(",,".to_owned(), |sat| format!("{},{},{:.3}", sat.triples, sat.bytes, sat.seconds));
        for query in &self.queries {
            let name = crate::results::csv_cell(&query.name);
            let times = [query.reformulate, query.saturate, query.mapped].map(|times| {
                times.map_or(",,".to_owned(), |times| {
                    format!("{:.3},{:.3},{:.3}", times.median_ms, times.min_ms, times.max_ms)
                })
            });
            let cells = [name, cell(query.answers), cell(query.clauses), cell(query.union), times.join(",")];
            let (threshold, agreement) = (cell(query.threshold), query.agreement.word());
            text += &format!("{},{threshold},{agreement},{},{sat}\n", cells.join(","), self.store.triples);
        }
        text
    }

    pub(crate) fn table(&self) -> String {
        let has_mapped = self.queries.iter().any(|query| query.mapped.is_some());
        let line = |cells: [String; 10]| {
            cells.into_iter().enumerate().filter(move |(at, _)| *at != 6 || has_mapped).map(|(_, cell)| cell)
        };
        let head = [
            "query",
            "answers",
            "clauses",
            "union",
            "reformulate",
            "saturate",
            "virtual",
            "ratio",
            "pays after",
            "agreement",
        ];
        let mut table = comfy_table::Table::new();
        table.load_preset(presets::UTF8_FULL_CONDENSED).set_header(line(head.map(str::to_owned)));
        table.set_style(comfy_table::TableComponent::VerticalLines, '│');
        for query in &self.queries {
            let [reformulate, saturate, mapped] =
                [query.reformulate, query.saturate, query.mapped].map(|times| cell(times.map(Times::shown)));
            table.add_row(line([
                query.name.clone(),
                cell(query.answers),
                cell(query.clauses),
                cell(query.clauses.map(|_| query.union.map_or("recursive".to_owned(), |size| size.to_string()))),
                reformulate,
                saturate,
                mapped,
                cell(query.ratio().map(|ratio| format!("{ratio:.2}"))),
                cell(query.ratio().map(|_| query.threshold.map_or("never".to_owned(), |runs| format!("{runs} runs")))),
                query.agreement.word().to_owned(),
            ]));
        }
        table.column_iter_mut().skip(1).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
        let mut text =
            format!("{table}\nTimes are medians of {} runs, in milliseconds, with half their range.\n", self.runs);
        text += &cell(self.cost().map(|cost| cost + ".\n"));
        text += &cell(self.mean_ratio().map(|ratio| {
            format!("Reformulation takes {ratio:.2} times as long as saturation, as a geometric mean.\n")
        }));
        text
    }

    pub(super) fn cost(&self) -> Option<String> {
        let sat = self.store.sat.as_ref()?;
        let [from, to] = [self.store.triples, sat.triples].map(HumanCount);
        let bytes = HumanBytes(sat.bytes);
        Some(format!("Saturating {from} triples to {to} took {:.1} s, and Sat takes {bytes}", sat.seconds))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn saturation_pays_once_its_savings_reach_its_cost() {
        let times = |runs: &[u64]| Times::of(runs.iter().copied().map(Duration::from_secs).collect()).unwrap();
        let (slow, quick) = (times(&[9, 3, 4, 6]), times(&[2, 1, 7]));
        assert_eq!((slow.median_ms, quick.median_ms), (5000.0, 2000.0));
        assert_eq!(threshold(950.0, slow, quick), Some(317));
        assert_eq!(threshold(950.0, quick, slow), None);
    }
}
