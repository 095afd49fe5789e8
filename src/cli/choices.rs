//! The values of options that name a choice, with the help for each.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::choice::Choice;
use crate::{Entailment, Format, Pruning, Strategy, Validator};

macro_rules! values {
    ($choice:ty { $($variant:ident: $help:literal,)* }) => {
        impl ValueEnum for $choice {
            fn value_variants<'a>() -> &'a [Self] {
                Self::ALL
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                let help = match self { $(Self::$variant => $help,)* };
                Some(PossibleValue::new(self.name()).aliases(self.aliases()).help(help))
            }
        }
    };
}

values!(Entailment {
    Simple: "No axiom and no rule",
    Rdfs: "Subclasses, subproperties, domains, ranges, and the rules",
    Owl: "Those, and every axiom that is a Horn rule, with unnamed individuals",
});

values!(Pruning {
    None: "Keep all that the query can reach",
    Global: "Keep what can be derived from covered predicates. No answer changes",
    First: "Also take the mappings of each covered predicate as complete. Answers are lost where they are not",
});

values!(Strategy {
    Reformulate: "Rewrite the query, and read only what was stated",
    Saturate: "Read the store's Sat table, which holds what follows",
});

values!(Validator {
    Rewrite: "Inside the one statement, for queries of any form",
    Naive: "The baseline: checks each candidate answer of a conjunctive query with further queries",
});

values!(Format {
    Table: "A table for a person to read; the only format that holds all rows in memory",
    Tsv: "SPARQL results, tab-separated",
    Csv: "SPARQL results, comma-separated, without datatypes and languages",
    Json: "SPARQL results in JSON",
    Xml: "SPARQL results in XML",
    Turtle: "Turtle",
    NTriples: "N-Triples",
    NQuads: "N-Quads",
    TriG: "TriG",
    RdfXml: "RDF/XML",
    JsonLd: "JSON-LD",
});
