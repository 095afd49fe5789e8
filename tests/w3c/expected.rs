//! Reads results in each of the forms that the suites keep them in.

use std::path::Path;

use oxrdf::{BlankNode, Literal, Term};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

use crate::Result;
use crate::compare::{Row, Table};
use crate::manifest::{self, Graph, text};

pub fn read(file: &Path) -> Result<Table> {
    let extension = file.extension().unwrap_or_default().to_string_lossy();
    if QueryResultsFormat::from_extension(&extension).is_some() {
        return parse(&extension, &std::fs::read(file)?);
    }
    let quads = manifest::quads(file)?;
    let graph = Graph::new(&quads);
    let Some(set) = graph.of_class("ResultSet").next().filter(|_| !file.to_string_lossy().contains("/construct/"))
    else {
        return Ok(Table::of_graph(quads));
    };
    if let Ok(value) = graph.one(set, "boolean") {
        return Ok(Table::of_boolean(text(value) == "true"));
    }
    let mut solutions = graph.all(set, "solution");
    solutions
        .sort_by_key(|solution| graph.one(solution, "index").ok().and_then(|index| text(index).parse::<u32>().ok()));
    let binding =
        |binding| Ok((text(graph.one(binding, "variable")?).to_owned(), graph.one(binding, "value")?.clone()));
    let rows = solutions
        .into_iter()
        .map(|solution| graph.all(solution, "binding").into_iter().map(binding).collect::<Result<Row>>());
    let variables = graph.all(set, "resultVariable").into_iter().map(|name| text(name).to_owned()).collect();
    Ok(Table { variables, rows: rows.collect::<Result<_>>()? })
}

/// Reads results in the format that an extension names.
pub fn parse(extension: &str, bytes: &[u8]) -> Result<Table> {
    let format = QueryResultsFormat::from_extension(extension).ok_or("not a format of results")?;
    if format == QueryResultsFormat::Csv {
        return Ok(csv(str::from_utf8(bytes)?));
    }
    match QueryResultsParser::from_format(format).for_slice(bytes)? {
        SliceQueryResultsParserOutput::Boolean(value) => Ok(Table::of_boolean(value)),
        SliceQueryResultsParserOutput::Solutions(solutions) => {
            let variables = solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect();
            let rows = solutions.map(|solution| {
                Ok(solution?.iter().map(|(name, term)| (name.as_str().to_owned(), term.clone())).collect())
            });
            Ok(Table { variables, rows: rows.collect::<Result<_>>()? })
        }
    }
}

/// CSV cannot be read back into terms, so its text is compared, cut at every comma.
fn csv(text: &str) -> Table {
    let cell = |(position, cell): (usize, &str)| {
        let term: Term = cell
            .strip_prefix("_:")
            .map_or_else(|| Literal::from(cell).into(), |label| BlankNode::new_unchecked(label).into());
        (position.to_string(), term)
    };
    Table {
        rows: text.lines().map(|line| line.split(',').enumerate().map(cell).collect()).collect(),
        ..Table::default()
    }
}
