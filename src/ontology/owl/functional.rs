//! Reads OWL's functional syntax.

use oxrdf::BlankNode;

use super::Document;
use super::tree::{self, Tree};
use crate::input::limits::CLASS_DEPTH;
use crate::input::{Prefixes, Result, Text};
use crate::ontology::scanner::Scanner;

pub(super) fn read(text: &Text, base: Option<&str>) -> Result<Document> {
    let mut scanner = Scanner::new(text, '#', &Prefixes::default(), base);
    let mut prefixes = Prefixes::default();
    while scanner.eat("Prefix") {
        scanner.expect("(")?;
        let name = scanner.prefix()?;
        scanner.expect("=")?;
        let iri = scanner.iri()?.ok_or_else(|| scanner.expected("an IRI"))?.into_string();
        scanner.expect(")")?;
        scanner.prefixes.insert(name.into(), iri.clone());
        prefixes.insert(name.into(), iri);
    }
    let place = scanner.place(scanner.at);
    scanner.expect("Ontology")?;
    let content = arguments(&mut scanner, 0)?;
    if !scanner.rest().is_empty() {
        return Err(scanner.expected("nothing after the ontology"));
    }
    Ok(Document { triples: tree::triples(&content, &place)?, prefixes })
}

fn arguments(scanner: &mut Scanner<'_>, depth: usize) -> Result<Vec<Tree>> {
    if depth > CLASS_DEPTH {
        return Err(scanner.past_limit(scanner.at, format!("the expression nests more than {CLASS_DEPTH} deep")));
    }
    scanner.expect("(")?;
    let mut trees = Vec::new();
    while !scanner.eat(")") {
        let start = scanner.at;
        trees.push(if let Some(label) = scanner.blank() {
            Tree::Term(BlankNode::new_unchecked(format!("named{label}")).into())
        } else if let Some(iri) = scanner.iri()? {
            Tree::Term(iri.into())
        } else if let Some(literal) = scanner.literal()? {
            Tree::Term(literal.into())
        } else if let Some(name) = scanner.word().or(scanner.rest().starts_with('(').then_some("")) {
            Tree::Construct(name.into(), arguments(scanner, depth + 1)?, scanner.place(start))
        } else {
            return Err(scanner.expected("a name, an expression or `)`"));
        });
    }
    Ok(trees)
}
