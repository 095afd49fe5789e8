//! Solutions as a table for a terminal.

use std::sync::Arc;

use comfy_table::{CellAlignment, ContentArrangement, presets};
use oxrdf::{TermRef, Variable};

use super::{Style, term};
use crate::input::Prefixes;

pub(super) struct Table {
    table: comfy_table::Table,
    prefixes: Arc<Prefixes>,
}

impl Table {
    pub(super) fn new(variables: &[Variable], style: &Style) -> Self {
        let mut table = comfy_table::Table::new();
        table.load_preset(presets::UTF8_FULL_CONDENSED).set_header(variables.iter().map(Variable::to_string));
        table.set_style(comfy_table::TableComponent::VerticalLines, '│');
        if let Some(width) = style.width {
            table.set_width(width).set_content_arrangement(ContentArrangement::Dynamic);
        }
        Self { table, prefixes: style.prefixes.clone() }
    }

    pub(super) fn add<'a>(&mut self, terms: impl Iterator<Item = Option<TermRef<'a>>>) {
        let cells = terms.map(|term| {
            let number = matches!(term, Some(TermRef::Literal(literal)) if term::is_bare(literal));
            let text = term.map(|term| printable(&show(term, &self.prefixes))).unwrap_or_default();
            comfy_table::Cell::new(text).set_alignment(if number { CellAlignment::Right } else { CellAlignment::Left })
        });
        self.table.add_row(cells.collect::<Vec<_>>());
    }

    pub(super) fn draw(self) -> String {
        let count = self.table.row_count();
        format!("{}\n{count} {}\n", self.table, if count == 1 { "row" } else { "rows" })
    }
}

fn show(term: TermRef<'_>, prefixes: &Prefixes) -> String {
    match term {
        TermRef::NamedNode(iri) => compact(iri.as_str(), prefixes),
        TermRef::BlankNode(node) => node.to_string(),
        TermRef::Literal(literal) => match (literal.language(), term::stated_datatype(literal)) {
            (Some(language), _) => format!("\"{}\"@{language}", literal.value()),
            (_, Some(datatype)) if !term::is_bare(literal) => {
                format!("\"{}\"^^{}", literal.value(), compact(datatype, prefixes))
            }
            _ => literal.value().to_owned(),
        },
    }
}

/// An IRI for a person to read: after the longest prefix that fits, else in angle brackets.
fn compact(iri: &str, prefixes: &Prefixes) -> String {
    let fitting = prefixes.iter().filter_map(|(name, start)| Some((name, iri.strip_prefix(start.as_str())?)));
    fitting
        .min_by_key(|(_, rest)| rest.len())
        .map_or_else(|| format!("<{iri}>"), |(name, rest)| format!("{name}:{rest}"))
}

/// Text with an escape for each character that would steer a terminal, or reorder what it shows.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => shown.extend(character.escape_unicode()),
            _ if character.is_control() => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown
}
