//! Reads Ontop's `.obda` files: the sections, and the three fields of each mapping.

mod columns;
mod target;

use std::ops::Range;

use super::{LogicalTable, Mapping, TriplesMap, keep, spelling};
use crate::input::limits::IriBytes;
use crate::input::{Error, Result, Text, did_you_mean};

const FIELDS: [&str; 3] = ["mappingId", "target", "source"];
const SOURCE: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Outside,
    Prefixes,
    /// The connection, or declarations of classes and properties, which older files hold.
    Ignored,
    Mappings,
}

/// The bytes of each of a mapping's [`FIELDS`].
#[derive(Default)]
struct Block {
    fields: [Option<Range<usize>>; 3],
    /// The field that a further line would continue.
    open: Option<usize>,
}

pub(super) fn read(text: &Text, faults: &mut Vec<Error>) -> Mapping {
    let mut mapping = Mapping::default();
    let (mut section, mut blocks, mut offset) = (Section::Outside, Vec::<Block>::new(), 0);
    let mut after_gap = true;
    for whole in text.content().split_inclusive('\n') {
        let (line, indent) = (whole.trim(), whole.len() - whole.trim_start().len());
        let bytes = offset + indent..offset + indent + line.len();
        let fault = |message: &str| Error::input(message).at(&text.place(bytes.clone()));
        offset += whole.len();
        if line.is_empty()
            || line.starts_with(';')
            || (line.starts_with('#') && (after_gap || section != Section::Mappings))
        {
            after_gap |= line.is_empty();
            continue;
        }
        let (word, rest) =
            line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim_start()));
        match (section, word) {
            (Section::Mappings, "]]") => section = Section::Outside,
            (Section::Mappings, _) => {
                let open = blocks.last().and_then(|block| block.open);
                let in_query = open == Some(SOURCE) && !after_gap;
                let is_set = |field: usize| blocks.last().is_none_or(|block| block.fields[field].is_some());
                let field = FIELDS
                    .iter()
                    .position(|&name| name == word)
                    .filter(|&field| field == 0 || !in_query || !is_set(field));
                if field.is_some_and(is_set) {
                    blocks.push(Block::default());
                }
                let misspelt = did_you_mean(word, FIELDS).filter(|_| indent == 0 && !in_query);
                match (blocks.last_mut(), field, open) {
                    (Some(block), Some(field), _) => {
                        (block.fields[field], block.open) = (Some(bytes.end - rest.len()..bytes.end), Some(field))
                    }
                    (Some(block), None, Some(open @ 1..)) if misspelt.is_none() => {
                        block.fields[open].iter_mut().for_each(|field| field.end = bytes.end)
                    }
                    _ => faults.push(fault("expected `mappingId`, `target` or `source`").with_help(misspelt)),
                }
            }
            (_, "[PrefixDeclaration]") => section = Section::Prefixes,
            _ if line.starts_with("[MappingDeclaration]") => section = Section::Mappings,
            _ if line.starts_with('[') && word.ends_with("Declaration]") => section = Section::Ignored,
            (Section::Ignored, _) => {}
            (Section::Prefixes, _) if word.ends_with(':') => {
                let namespace = spelling::named_node(rest.trim_matches(['<', '>']), &text.place(bytes.clone()));
                mapping.prefixes.extend(
                    keep(namespace, faults).map(|iri| (word.trim_end_matches(':').to_owned(), iri.into_string())),
                );
            }
            (Section::Prefixes, _) => faults.push(fault("expected a prefix, its colon and its IRI")),
            (Section::Outside, _) => {
                faults.push(fault("expected `[PrefixDeclaration]` or `[MappingDeclaration] @collection [[`"))
            }
        }
        after_gap = false;
    }
    if section == Section::Mappings {
        let end = text.content().trim_end().len();
        faults.push(Error::input("the file ends before the `]]` that closes its mappings").at(&text.place(end..end)));
    }
    let spelt = IriBytes::default();
    for block in &blocks {
        let maps = triples_maps(text, block, &mapping, &spelt);
        mapping.triples_maps.extend(keep(maps, faults).unwrap_or_default());
    }
    mapping
}

fn triples_maps(text: &Text, block: &Block, mapping: &Mapping, spelt: &IriBytes) -> Result<Vec<TriplesMap>> {
    let [Some(name), Some(target), Some(source)] = block.fields.clone() else {
        let missing = FIELDS.iter().zip(&block.fields).find(|(_, field)| field.is_none()).map_or("", |(name, _)| name);
        let first = block.fields.iter().flatten().next().cloned().unwrap_or_default();
        return Err(Error::input(format!("this mapping has no `{missing}`")).at(&text.place(first)));
    };
    let lines = text.content()[source.clone()].lines().filter(|line| !line.starts_with(';'));
    let place = text.place(source);
    let query = lines.collect::<Vec<_>>().join("\n");
    let table = LogicalTable { rows: spelling::query(&query, &place)?, keys: Vec::new(), place };
    let subjects = target::read(text, target, &mapping.prefixes, spelt, &columns::Selection::of(&query))?.into_iter();
    let name = &text.content()[name];
    Ok(subjects
        .map(|(subject, graphs, predicate_objects)| TriplesMap {
            name: name.to_owned(),
            table: table.clone(),
            subject,
            graphs,
            predicate_objects,
        })
        .collect())
}
