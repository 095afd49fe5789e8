//! The output formats, and their names.

use oxrdfio::RdfFormat;

use crate::choice::Choice;

/// A way to write answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A table for a person to read; the only format that holds all rows in memory
    Table,
    /// SPARQL results, tab-separated
    Tsv,
    /// SPARQL results, comma-separated, without datatypes and languages
    Csv,
    /// SPARQL results in JSON
    Json,
    /// SPARQL results in XML
    Xml,
    /// Turtle
    Turtle,
    /// N-Triples
    NTriples,
    /// N-Quads
    NQuads,
    /// TriG
    TriG,
    /// RDF/XML
    RdfXml,
    /// JSON-LD
    JsonLd,
}

/// A format's name is also its file extension.
impl Choice for Format {
    const ALL: &[Self] = &[
        Self::Table,
        Self::Tsv,
        Self::Csv,
        Self::Json,
        Self::Xml,
        Self::Turtle,
        Self::NTriples,
        Self::NQuads,
        Self::TriG,
        Self::RdfXml,
        Self::JsonLd,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Tsv => "tsv",
            Self::Csv => "csv",
            Self::Json => "json",
            Self::Xml => "xml",
            Self::Turtle => "ttl",
            Self::NTriples => "nt",
            Self::NQuads => "nq",
            Self::TriG => "trig",
            Self::RdfXml => "rdf",
            Self::JsonLd => "jsonld",
        }
    }

    fn aliases(self) -> &'static [&'static str] {
        match self {
            Self::Turtle => &["turtle"],
            Self::NTriples => &["ntriples"],
            Self::NQuads => &["nquads"],
            Self::RdfXml => &["rdfxml"],
            Self::JsonLd => &["json-ld"],
            _ => &[],
        }
    }
}

impl Format {
    /// The formats for solutions and booleans that programs read, the preferred one first.
    pub(crate) const FOR_SOLUTIONS: [Self; 4] = [Self::Json, Self::Xml, Self::Tsv, Self::Csv];
    pub(crate) const FOR_GRAPHS: [Self; 6] =
        [Self::Turtle, Self::NTriples, Self::NQuads, Self::TriG, Self::RdfXml, Self::JsonLd];

    /// The format with this name or file extension, in any case.
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::named(name).ok()
    }

    /// The registered media type.
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Table => "text/plain",
            Self::Tsv => "text/tab-separated-values",
            Self::Csv => "text/csv",
            Self::Json => "application/sparql-results+json",
            Self::Xml => "application/sparql-results+xml",
            Self::Turtle => "text/turtle",
            Self::NTriples => "application/n-triples",
            Self::NQuads => "application/n-quads",
            Self::TriG => "application/trig",
            Self::RdfXml => "application/rdf+xml",
            Self::JsonLd => "application/ld+json",
        }
    }

    pub(crate) fn is_for_graphs(self) -> bool {
        Self::FOR_GRAPHS.contains(&self)
    }

    pub(super) fn holds_named_graphs(self) -> bool {
        matches!(self, Self::NQuads | Self::TriG | Self::JsonLd)
    }

    /// The crate's format, for those that the crate writes.
    pub(super) fn structured(self) -> Option<RdfFormat> {
        match self {
            Self::Turtle | Self::TriG | Self::RdfXml | Self::JsonLd => RdfFormat::from_media_type(self.media_type()),
            _ => None,
        }
    }
}
