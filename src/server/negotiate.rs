//! Chooses a response's format, from `format=` or the `Accept` header.

use axum::http::StatusCode;
use mediatype::names::Q;
use mediatype::{MediaType, MediaTypeList, ReadParams};

use super::Failure;
use crate::results::Format;

/// One of the formats on offer, the first of which is the default. A `name` wins over `accept`.
pub(super) fn choose(name: Option<&str>, accept: &str, offered: &[Format]) -> Result<Format, Failure> {
    let chosen = match name {
        // An unescaped `+` arrives as a space.
        Some(name) => {
            let name = name.replace(' ', "+").to_ascii_lowercase();
            offered.iter().copied().find(|&format| is_named(format, &name))
        }
        None if accept.trim().is_empty() => offered.first().copied(),
        None => preferred(&accept.to_ascii_lowercase(), offered),
    };
    chosen.ok_or_else(|| {
        let types: Vec<_> = offered.iter().map(|format| format.media_type()).collect();
        Failure::new(StatusCode::NOT_ACCEPTABLE, format!("this query can be answered as {}", types.join(", ")))
    })
}

/// The media types that clients send for a format, besides its own.
fn aliases(format: Format) -> &'static [&'static str] {
    match format {
        Format::Json | Format::JsonLd => &["application/json"],
        Format::Xml | Format::RdfXml => &["application/xml", "text/xml"],
        Format::Turtle => &["application/x-turtle", "application/turtle", "text/n3", "text/rdf+n3"],
        Format::NTriples => &["text/plain", "text/ntriples"],
        Format::NQuads => &["text/x-nquads"],
        Format::TriG => &["application/x-trig"],
        Format::Tsv => &["text/tsv"],
        Format::Table | Format::Csv => &[],
    }
}

/// Whether this is the format's name, one of its media types, or the second half of one.
fn is_named(format: Format, name: &str) -> bool {
    let types = aliases(format).iter().copied().chain([format.media_type()]);
    Format::from_name(name) == Some(format)
        || types.flat_map(|whole| [whole, whole.rsplit('/').next().unwrap_or(whole)]).any(|known| known == name)
}

/// RFC 9110, 12.5.1: the most specific range that matches a format gives its weight. Among equal weights the more
/// specific range wins, then the one that the client wrote first, and then our own order.
fn preferred(accept: &str, offered: &[Format]) -> Option<Format> {
    let range = |range: MediaType<'_>| {
        let weight = range.get_param(Q).and_then(|weight| weight.as_str().parse::<f32>().ok()).unwrap_or(1.0);
        (range.essence().to_string(), (weight.clamp(0.0, 1.0) * 1000.0).round() as u16)
    };
    // Some clients send a bare `*`.
    let accept = if accept.trim() == "*" { "*/*" } else { accept };
    let ranges: Vec<(String, u16)> = MediaTypeList::new(accept).flatten().map(range).collect();
    let rank = |format: Format| {
        let matches = ranges.iter().enumerate().filter_map(|(position, (range, weight))| {
            let (range, weight) = (range.as_str(), *weight);
            let specificity = match range {
                _ if range == format.media_type() => 3,
                _ if aliases(format).contains(&range) => 2,
                "*/*" => 0,
                _ if range.strip_suffix('*').is_some_and(|start| format.media_type().starts_with(start)) => 1,
                _ => return None,
            };
            Some((specificity, std::cmp::Reverse(position), weight))
        });
        matches
            .max()
            .filter(|&(_, _, weight)| weight > 0)
            .map(|(specificity, position, weight)| (weight, specificity, position))
    };
    offered
        .iter()
        .rev()
        .filter_map(|&format| Some((rank(format)?, format)))
        .max_by_key(|(rank, _)| *rank)
        .map(|(_, format)| format)
}

#[cfg(test)]
mod tests {
    use super::*;

    const GRAPH: &[Format] = &Format::FOR_GRAPHS;
    const SOLUTIONS: &[Format] = &Format::FOR_SOLUTIONS;

    #[test]
    fn weights_and_specificity_decide() {
        for (accept, offered, format) in [
            ("", SOLUTIONS, Some(Format::Json)),
            ("*/*", GRAPH, Some(Format::Turtle)),
            ("text/*", SOLUTIONS, Some(Format::Tsv)),
            ("Text/CSV, */*", SOLUTIONS, Some(Format::Csv)),
            ("text/csv;q=0.2, application/sparql-results+xml; charset=utf-8; q=0.3", SOLUTIONS, Some(Format::Xml)),
            ("application/sparql-results+json;q=0, */*;q=0.1", SOLUTIONS, Some(Format::Xml)),
            ("text/html, application/xml;q=0.9, */*;q=0.8", GRAPH, Some(Format::RdfXml)),
            ("application/n-quads, text/turtle", GRAPH, Some(Format::NQuads)),
            ("text/html, image/gif, *; q=.2, */*; q=.2", SOLUTIONS, Some(Format::Json)),
            ("*", GRAPH, Some(Format::Turtle)),
            ("text/html; note=\"a, text/csv\"", SOLUTIONS, None),
            ("text/turtle", SOLUTIONS, None),
            ("text/csv;q=0", SOLUTIONS, None),
        ] {
            assert_eq!(choose(None, accept, offered).ok(), format, "{accept}");
        }
    }

    #[test]
    fn names_mean_what_clients_mean_by_them() {
        for (name, offered, format) in [
            ("JSON", SOLUTIONS, Some(Format::Json)),
            ("json", GRAPH, Some(Format::JsonLd)),
            ("xml", GRAPH, Some(Format::RdfXml)),
            ("rdf xml", GRAPH, Some(Format::RdfXml)),
            ("n3", GRAPH, Some(Format::Turtle)),
            ("application/sparql-results xml", SOLUTIONS, Some(Format::Xml)),
            ("table", SOLUTIONS, None),
        ] {
            assert_eq!(choose(Some(name), "text/csv", offered).ok(), format, "{name}");
        }
    }
}
