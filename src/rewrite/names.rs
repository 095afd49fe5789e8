//! Finds predicates that are misspelt, or used with the wrong number of terms.

use oxrdf::Term;
use oxrdf::vocab::rdf;

use super::axioms::Preds;
use super::vocabulary::Vocabulary;
use super::{Coverage, Rewriter, schema};
use crate::input::{Error, Result, Warnings, did_you_mean};
use crate::logic::{Atom, Pred};
use crate::ontology::Knowledge;
use crate::ontology::dlgp::Arities;

/// The predicates that are covered by name, or that an ontology declares.
pub(super) fn known(knowledge: &Knowledge, coverage: &Coverage, vocabulary: &mut Vocabulary) -> Preds {
    let (mut known, symbols) = (Preds::default(), &mut vocabulary.symbols);
    let Coverage { classes, properties, relations, .. } = coverage;
    known.extend(classes.known.iter().map(|name| Pred::Class(symbols.intern(name))));
    known.extend(properties.known.iter().map(|name| Pred::Property(symbols.intern(name))));
    known.extend(relations.known.iter().map(|name| Pred::Relation(symbols.intern(name))));
    for (class, property) in
        schema::stated(&knowledge.facts, &[]).filter(|it| it[1] == rdf::TYPE.into()).map(schema::mentions)
    {
        known.extend(class.map(|name| Pred::Class(symbols.intern(&name.into()))));
        known.extend(property.map(|name| Pred::Property(symbols.intern(&name.into()))));
    }
    known
}

/// The arities of the rules' and the mappings' relations. Fails if a predicate has two.
pub(super) fn arities(
    knowledge: &Knowledge,
    coverage: &Coverage,
    is_known: impl Fn(Pred) -> bool,
    vocabulary: &Vocabulary,
) -> Result<Arities> {
    let mut arities = Arities::default();
    coverage.declared.iter().try_for_each(|(name, arity, place)| arities.declare(name, *arity, place))?;
    arities.extend(&knowledge.arities)?;
    for (name, arity, place) in knowledge.arities.iter() {
        let Some(sym) = vocabulary.symbols.find(&name.clone().into()) else { continue };
        for (pred, terms, kind) in [(Pred::Class(sym), 1, "class"), (Pred::Property(sym), 2, "property")] {
            if terms != arity && is_known(pred) {
                let message =
                    format!("{name} has arity {arity} here, but the ontology or a mapping has it as a {kind}");
                return Err(Error::input(message).at(place).with_help(format!("a {kind} has arity {terms}")));
            }
        }
    }
    Ok(arities)
}

fn local_name(name: &Term) -> &str {
    let Term::NamedNode(iri) = name else { return "" };
    iri.as_str().rsplit(['#', '/']).next().unwrap_or_default()
}

impl Rewriter {
    /// Warns of each predicate of a query that can have no facts. Fails if a relation has the wrong arity.
    pub(super) fn check_names(&self, atoms: &[Atom], vocabulary: &Vocabulary) -> Result<Warnings> {
        let mut warnings = Vec::new();
        for (at, Atom { pred, args }) in atoms.iter().enumerate() {
            let Some(name @ Term::NamedNode(iri)) = vocabulary.name(*pred) else { continue };
            let arity =
                self.arities.of(iri).or_else(|| self.arity_in_graph(*pred)).filter(|&arity| arity != args.len());
            if let (Pred::Relation(_), Some(arity)) = (pred, arity) {
                return Err(Error::input(format!(
                    "{name} has arity {arity}, and the query gives it {} terms",
                    args.len()
                )));
            }
            if self.coverage.has_data
                && !self.has_facts(*pred, vocabulary)
                && atoms[..at].iter().all(|it| it.pred != *pred)
            {
                let help = arity.map(|arity| format!("it has arity {arity}")).or_else(|| self.likely_name(*pred, name));
                let message = format!("no mapping, fact or axiom can produce {name}, so nothing matches it");
                warnings.push(Error::input(message).with_help(help));
            }
        }
        Ok(warnings)
    }

    /// The arity of the class or the property of the same name, if the predicate itself is not known.
    fn arity_in_graph(&self, pred: Pred) -> Option<usize> {
        let is_known = |pred| self.axioms.signature.contains(&pred) || self.others.contains(&pred);
        let name = pred.name().filter(|_| !is_known(pred))?;
        [(Pred::Class(name), 1), (Pred::Property(name), 2)].into_iter().find(|it| is_known(it.0)).map(|it| it.1)
    }

    fn has_facts(&self, pred: Pred, vocabulary: &Vocabulary) -> bool {
        let derived = self.axioms.define(pred) && self.axioms.derivable.contains(&pred);
        let is_typed = self.axioms.give_any_class() && (matches!(pred, Pred::Class(_)) || vocabulary.is_general(pred));
        derived || is_typed || self.coverage.produces(pred, vocabulary)
    }

    /// The closest name among the predicates of the same kind that have facts, in any namespace.
    fn likely_name(&self, wrong: Pred, name: &Term) -> Option<String> {
        if self.axioms.signature.contains(&wrong) {
            return Some("nothing that implies it is mapped; `ontofold check` lists what is".to_owned());
        }
        let same_kind = |pred: &&Pred| std::mem::discriminant(*pred) == std::mem::discriminant(&wrong);
        let candidates = self.axioms.signature.iter().chain(&self.others).filter(same_kind);
        let candidates = candidates.filter(|&&pred| self.has_facts(pred, &self.vocabulary));
        let names: Vec<_> = candidates.filter_map(|&pred| self.vocabulary.name(pred)).collect();
        let hint = did_you_mean(local_name(name), names.iter().map(|name| local_name(name)))?;
        let found = names.iter().find(|name| hint.contains(&format!("`{}`", local_name(name))))?;
        Some(format!("did you mean {found}?"))
    }
}
