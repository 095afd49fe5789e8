//! Tells the syntax of an RDF or OWL file by its content.

use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfParser};

use super::{Text, extension};

/// What a file of triples or axioms is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Syntax {
    Rdf(RdfFormat),
    OwlXml,
    OwlFunctional,
    Manchester,
}

impl Syntax {
    pub(crate) fn of(text: &Text) -> Self {
        Self::of_head(text.name(), text.content())
    }

    /// The name counts only where the head fits two syntaxes. Turtle is read as TriG, which includes it.
    pub(super) fn of_head(name: &str, head: &str) -> Self {
        let mut head = head.trim_start();
        while head.starts_with('#') {
            head = head.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
        let after = |word: &str| head.strip_prefix(word).and_then(|rest| rest.trim_start().chars().next());
        match after("Prefix").or(after("Ontology")) {
            Some('(') => return Self::OwlFunctional,
            // Turtle may start `Prefix : <…>`, with a space.
            Some(':') if head.starts_with("Prefix:") || head.starts_with("Ontology:") => return Self::Manchester,
            _ => {}
        }
        if matches!(after("{"), Some('"' | '}')) || after("[") == Some('{') || head.trim_end() == "[]" {
            return Self::Rdf(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() });
        }
        let tag = head.strip_prefix('<').and_then(|rest| rest.split('>').next()).unwrap_or_default();
        if tag.starts_with("?xml")
            || tag.starts_with('!')
            || (tag.contains("xmlns") && tag.contains(char::is_whitespace))
        {
            return if is_owl_xml(head) { Self::OwlXml } else { Self::Rdf(RdfFormat::RdfXml) };
        }
        let first_line = head.lines().next().unwrap_or_default();
        match RdfParser::from_format(RdfFormat::NQuads).for_slice(first_line).next() {
            Some(Ok(quad)) if !quad.graph_name.is_default_graph() || matches!(&*extension(name), "nt" | "nq") => {
                Self::Rdf(RdfFormat::NQuads)
            }
            _ => Self::Rdf(RdfFormat::TriG),
        }
    }
}

/// Whether the root element is `Ontology`, and not as the one node of an RDF/XML file.
fn is_owl_xml(head: &str) -> bool {
    use quick_xml::events::Event;
    let mut reader = quick_xml::Reader::from_str(head);
    loop {
        match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => {
                let is_node = root.attributes().flatten().any(|it| it.key.local_name().as_ref() == b"about");
                return root.local_name().as_ref() == b"Ontology" && !is_node;
            }
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}
