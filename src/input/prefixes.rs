//! Prefixes, and the namespaces that need none declared.

/// Prefix names, without their colon, and the IRIs that they stand for, in the order of their declaration.
pub(crate) type Prefixes = indexmap::IndexMap<String, String>;

pub(crate) const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub(crate) const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
pub(crate) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub(crate) const OWL: &str = "http://www.w3.org/2002/07/owl#";

pub(crate) const STANDARD_PREFIXES: [(&str, &str); 4] = [("rdf", RDF), ("rdfs", RDFS), ("xsd", XSD), ("owl", OWL)];

/// The prefixes, and the standard ones whose names they leave free.
pub(crate) fn with_standard_prefixes(prefixes: &Prefixes) -> Prefixes {
    let mut prefixes = prefixes.clone();
    for (name, iri) in STANDARD_PREFIXES {
        prefixes.entry(name.into()).or_insert_with(|| iri.into());
    }
    prefixes
}

/// Whether every syntax can declare a prefix of this name.
pub(crate) fn is_prefix_name(name: &str) -> bool {
    name.chars().next().is_none_or(|first| first.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-'))
}
