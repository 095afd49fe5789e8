//! The entities that an XML file declares, within the limits on their expansion.

use std::collections::HashMap;
use std::ops::Range;

use super::{Result, Text, limits};

pub(super) const DECLARATION: &str = "<!ENTITY";

/// Each entity's text, with the entities that it uses spelt out. External entities are never fetched.
///
/// It fails if one entity, or all their uses together, would pass a limit; so call it before any XML parser.
pub(crate) fn entities(text: &Text) -> Result<HashMap<String, String>> {
    // Parsers differ on which of two declarations holds, and on comments, so the longest is the one to count.
    declared(text, |_, known, new| known.is_none_or(|known| known.len() < new.len()))?;
    let comments: Vec<_> = comments(text.content()).collect();
    let is_comment = |at| {
        comments.get(comments.partition_point(|comment| comment.end <= at)).is_some_and(|comment| comment.start < at)
    };
    declared(text, |at, known, _| known.is_none() && !is_comment(at))
}

fn comments(content: &str) -> impl Iterator<Item = Range<usize>> {
    let after = |from: usize| {
        let start = from + content[from..].find("<!--")?;
        Some(start..content[start..].find("-->").map_or(content.len(), |length| start + length))
    };
    std::iter::successors(after(0), move |last| after(last.end))
}

/// `holds` is given a declaration's position, the entity's text so far, and its new one.
fn declared(text: &Text, holds: impl Fn(usize, Option<&String>, &str) -> bool) -> Result<HashMap<String, String>> {
    let mut entities = HashMap::new();
    let content = text.content();
    for (at, _) in content.match_indices(DECLARATION) {
        let Some((name, value)) = declaration(&content[at + DECLARATION.len()..]) else { continue };
        let mut expanded = String::new();
        for (piece, entity) in pieces(value, &entities) {
            match character(piece).filter(|_| entity == "&") {
                Some((character, rest)) => expanded.extend([&character, rest]),
                None => expanded.extend([entity, piece]),
            }
            if expanded.len() > limits::XML_ENTITY_BYTES {
                let what = format!("the entity `{name}` stands for more than {} bytes", limits::XML_ENTITY_BYTES);
                return Err(limits::passed(what).at(&text.place(at..at + DECLARATION.len())));
            }
        }
        if holds(at, entities.get(name), &expanded) {
            entities.insert(name.to_owned(), expanded);
        }
        if entities.len() * limits::XML_ENTITY_BYTES > limits::XML_EXPANSION_BYTES {
            let what = format!("the file declares more than {} entities", entities.len() - 1);
            return Err(limits::passed(what).at(&text.place(at..at + DECLARATION.len())));
        }
    }
    if pieces(content, &entities).map(|(_, entity)| entity.len()).sum::<usize>() > limits::XML_EXPANSION_BYTES {
        let most = limits::megabytes(limits::XML_EXPANSION_BYTES);
        return Err(limits::passed(format!("entities add more than {most} to `{}`", text.name())));
    }
    Ok(entities)
}

/// The character that a reference such as `#35;` stands for, and what follows that.
fn character(piece: &str) -> Option<(String, &str)> {
    let (code, rest) = piece.split_once(';').filter(|_| piece.starts_with('#'))?;
    Some((quick_xml::escape::unescape(&format!("&{code};")).ok()?.into_owned(), rest))
}

fn declaration(rest: &str) -> Option<(&str, &str)> {
    let rest = rest.split('<').next()?.trim_start().trim_start_matches('%').trim_start();
    let (name, rest) = rest.split_once(|c: char| c.is_ascii_whitespace())?;
    let rest = rest.trim_start();
    let quote = rest.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    Some((name, rest[1..].split(quote).next()?))
}

/// Cuts `text` before each `&`, and gives each piece as its plain text and the text of the entity that led it.
fn pieces<'a>(text: &'a str, entities: &'a HashMap<String, String>) -> impl Iterator<Item = (&'a str, &'a str)> {
    text.split('&').enumerate().map(|(number, piece)| {
        let known =
            |name| entities.get(name).map(String::as_str).or_else(|| quick_xml::escape::resolve_xml_entity(name));
        match piece.split_once(';').and_then(|(name, rest)| Some((rest, known(name)?))) {
            _ if number == 0 => (piece, ""),
            Some(found) => found,
            None => (piece, "&"),
        }
    })
}
