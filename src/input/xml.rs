//! The entities that an XML file declares, within the limits on their expansion.

use std::collections::HashMap;

use super::{Result, Text, limits};

pub(super) const DECLARATION: &str = "<!ENTITY";

/// Each entity's text, with the entities that it uses spelt out. External entities are never fetched.
///
/// It fails if one entity, or all their uses together, would pass a limit; so call it before any XML parser.
pub(crate) fn entities(text: &Text) -> Result<HashMap<String, String>> {
    let mut entities = HashMap::new();
    let content = text.content();
    for (at, _) in content.match_indices(DECLARATION) {
        let Some((name, value)) = declaration(&content[at + DECLARATION.len()..]) else { continue };
        let mut expanded = String::new();
        for (piece, entity) in pieces(value, &entities) {
            expanded.extend([entity, piece]);
            if expanded.len() > limits::XML_ENTITY_BYTES {
                let what = format!("the entity `{name}` stands for more than {} bytes", limits::XML_ENTITY_BYTES);
                return Err(limits::passed(what).at(&text.place(at..at + DECLARATION.len())));
            }
        }
        // Parsers differ on which of two declarations holds, so the longer one is the one to count.
        if entities.get(name).is_none_or(|known| known.len() < expanded.len()) {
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
