//! Ontologies, rules and facts: one model, and a reader for each format.

pub(crate) mod dlgp;
mod owl;
mod print;
mod scanner;
mod statement;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::sync::Arc;

use oxrdf::vocab::rdf;
use oxrdf::{GraphName, Quad, Term, Triple};

pub(crate) use print::Printer;
pub(crate) use statement::{Head, Language, LeftOut, Origin, Statement, THING};

use crate::input::{self, Error, OWL, Place, Prefixes, Result, Text, Warnings};
use crate::logic::datalog::{Fact, Stored};

/// All that the ontologies, the rule files and the fact files say.
#[derive(Clone, Debug, Default)]
pub(crate) struct Knowledge {
    /// Where two files give one prefix different meanings, the first holds.
    pub prefixes: Prefixes,
    /// The triples and tuples that the files state, the ontologies' own included. They may repeat.
    pub facts: Arc<Vec<Fact>>,
    pub statements: Vec<Statement>,
    pub left_out: Vec<LeftOut>,
    /// Schema triples that are kept elsewhere, and so are not among the facts.
    pub outside_schema: Vec<Triple>,
    /// The predicates of the rule files.
    pub arities: dlgp::Arities,
    /// The number of the last helper class.
    pub helpers: usize,
    ontologies: HashSet<Term>,
    imports: Vec<(Term, Place)>,
    lints: Warnings,
}

impl Knowledge {
    #[tracing::instrument(name = "ontology", skip_all, fields(file = text.name()))]
    pub(crate) fn add_ontology(&mut self, text: &Text, base: Option<&str>) -> Result<()> {
        let owl::Document { triples, prefixes } = owl::read(text, base).map_err(|fault| or_mapping(fault, text))?;
        self.lints.extend(if_empty(text).into_iter().chain(owl::lints(&triples)));
        self.add_prefixes(prefixes);
        owl::add_axioms(self, &triples)?;
        Arc::make_mut(&mut self.facts).reserve(triples.len());
        for (triple, place) in triples {
            match (triple.predicate.as_str().strip_prefix(OWL), &triple.object) {
                (Some("imports"), iri) => self.imports.push((iri.clone(), place)),
                (Some("versionIRI"), iri) => self.ontologies.extend([iri.clone()]),
                (_, Term::NamedNode(class))
                    if class.as_str().strip_prefix(OWL) == Some("Ontology") && triple.predicate == rdf::TYPE =>
                {
                    self.ontologies.insert(triple.subject.clone().into());
                }
                _ => {}
            }
            Arc::make_mut(&mut self.facts)
                .push(Fact { is_of_ontology: true, ..fact(triple.in_graph(GraphName::DefaultGraph)) });
        }
        Ok(())
    }

    /// Adds a DLGP file. Its queries are not asked.
    #[tracing::instrument(name = "rules", skip_all, fields(file = text.name()))]
    pub(crate) fn add_rules(&mut self, text: &Text, base: Option<&str>) -> Result<()> {
        let mut document = dlgp::read(text, &self.prefixes, base)?;
        Error::all(document.statements.iter().filter_map(|rule| dlgp::require_supported(rule).err()).collect())?;
        self.arities.extend(&document.arities)?;
        self.lints.extend(if_empty(text));
        let scoped = owl::scope(text);
        for term in document.facts.iter_mut().flat_map(|fact| &mut fact.terms) {
            if let Term::BlankNode(node) = term {
                *node = scoped(node);
            }
        }
        self.add_prefixes(document.prefixes);
        Arc::make_mut(&mut self.facts).extend(document.facts);
        self.statements.extend(document.statements.into_iter().map(Statement::by_value));
        Ok(())
    }

    /// Adds the triples of an RDF file as data: none of them is taken as an axiom.
    #[tracing::instrument(name = "facts", skip_all, fields(file = text.name()))]
    pub(crate) fn add_facts(&mut self, text: &Text, base: Option<&str>) -> Result<()> {
        let document = input::rdf::read(text, base)?;
        self.lints.extend(if_empty(text));
        self.add_prefixes(document.prefixes);
        Arc::make_mut(&mut self.facts).extend(document.quads.into_iter().map(|(quad, _)| fact(quad)));
        Ok(())
    }

    /// Adds the `subClassOf`, `subPropertyOf`, `domain` and `range` triples of the store to the schema.
    pub(crate) fn add_schema(&mut self, triples: Vec<Triple>) {
        owl::add_schema(self, &triples);
        self.outside_schema.extend(triples);
    }

    pub(crate) fn add_prefixes(&mut self, prefixes: Prefixes) {
        for (name, iri) in prefixes {
            self.prefixes.entry(name).or_insert(iri);
        }
    }

    /// What is doubtful in the files: likely mistakes, and each imported ontology that no file declares.
    pub(crate) fn doubts(&self) -> Warnings {
        let bare = |iri: &Term| iri.to_string().trim_end_matches(['>', '#', '/']).to_owned();
        let mut seen: HashSet<_> = self.ontologies.iter().map(bare).collect();
        let missing = self.imports.iter().filter(|(iri, _)| seen.insert(bare(iri)));
        let warning = |(iri, place): &(Term, Place)| {
            Error::input(format!("`owl:imports` is not followed, so the axioms of {iri} are missing"))
                .at(place)
                .with_help("download that ontology, and pass it with `-t`".to_owned())
        };
        self.lints.iter().cloned().chain(missing.map(warning)).collect()
    }
}

/// A failed export leaves an empty file, which every syntax here allows.
fn if_empty(text: &Text) -> Option<Error> {
    text.content().trim().is_empty().then(|| Error::input(format!("`{}` is empty", text.name())))
}

/// Adds a hint where the file that is no ontology is named like something else.
fn or_mapping(fault: Error, text: &Text) -> Error {
    match input::extension(text.name()).as_str() {
        "yml" | "yaml" | "obda" => fault.with_help("`-t` takes an ontology; pass a mapping with `-m`".to_owned()),
        "dlgp" => fault.with_help("`-t` takes an ontology; pass rules with `--rules`".to_owned()),
        _ => fault,
    }
}

fn fact(Quad { subject, predicate, object, graph_name }: Quad) -> Fact {
    Fact {
        predicate: Stored::Triple,
        terms: vec![subject.into(), predicate.into(), object],
        graph: graph_name,
        is_of_ontology: false,
    }
}
