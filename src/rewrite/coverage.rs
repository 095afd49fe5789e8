//! Which predicates a mapping, a fact or the store can produce.

use indexmap::IndexSet;
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedNode, Term};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::schema;
use super::vocabulary::Vocabulary;
use crate::input::Place;
use crate::logic::Pred;
use crate::logic::datalog::{Arg, Atom, Fact, Stored};
use crate::mapping::{Mapping, ObjectMap, TemplatePart, TermMaker, Value};
use crate::ontology::{Knowledge, Printer};

/// The covered predicates. It may hold more than is really produced, and never less.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coverage {
    pub(super) classes: Names,
    pub(super) properties: Names,
    /// Relations whose arity is neither one nor two.
    pub(super) relations: Names,
    /// Each of the mappings' `relations`, with its arity.
    pub(super) declared: Vec<(NamedNode, usize, Place)>,
    /// Classes and properties that may have a literal as their subject, which only tuples can give them.
    pub(super) literal_subjects: FxHashSet<Term>,
    /// Predicates whose mappings give every instance.
    pub(super) complete: FxHashSet<Term>,
    /// With no mapping and no store, every predicate counts as covered.
    pub(super) assumed: bool,
    pub(super) has_data: bool,
}

/// The names of one kind of predicate.
#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    pub known: IndexSet<Term, FxBuildHasher>,
    /// How many of those the mappings and the files name. The store holds the rest.
    named: usize,
    /// The start and the end of the IRIs that a template spells; both are empty if anything may come.
    pub patterns: Vec<(String, String)>,
}

impl Names {
    pub(super) fn contains(&self, name: &Term) -> bool {
        let text = if let Term::NamedNode(iri) = name { iri.as_str() } else { "" };
        self.known.contains(name)
            || self.patterns.iter().any(|(start, end)| text.starts_with(start) && text.ends_with(end))
    }

    fn is_from_data(&self, name: &Term) -> bool {
        self.known.get_index_of(name).map_or_else(|| self.contains(name), |at| at >= self.named)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.known.is_empty() && self.patterns.is_empty()
    }

    fn insert(&mut self, name: &Term) {
        if !self.known.contains(name) {
            self.known.insert(name.clone());
        }
    }

    fn add(&mut self, maker: &TermMaker, base: Option<&str>) {
        let text = |part: Option<&TemplatePart>| match part {
            Some(TemplatePart::Text(text)) => text.clone(),
            _ => String::new(),
        };
        let pattern = match maker {
            TermMaker::Constant(name) => return self.insert(name),
            TermMaker::Iri(Value::Template(parts)) => {
                if let [TemplatePart::Text(fixed)] = &parts[..] {
                    let iri = NamedNode::new(fixed)
                        .or_else(|_| NamedNode::new(format!("{}{fixed}", base.unwrap_or_default())));
                    return iri.into_iter().for_each(|iri| self.insert(&iri.into()));
                }
                // A template that does not start with a scheme may get a base put before it.
                let start = Some(text(parts.first())).filter(|start| oxiri::Iri::parse(start.as_str()).is_ok());
                (start.unwrap_or_default(), text(parts.last()))
            }
            _ => Default::default(),
        };
        if !self.patterns.contains(&pattern) {
            self.patterns.push(pattern);
        }
    }
}

impl Coverage {
    pub(crate) fn of(mappings: &[Mapping], knowledge: &Knowledge, base: Option<&str>) -> Self {
        let mut coverage = Self { assumed: mappings.is_empty(), has_data: !mappings.is_empty(), ..Self::default() };
        mappings.iter().for_each(|mapping| coverage.add_mapping(mapping, base.or(mapping.base.as_deref())));
        knowledge.facts.iter().for_each(|fact| coverage.add_fact(fact));
        let (subclass, subproperty) = (rdfs::SUB_CLASS_OF.into(), rdfs::SUB_PROPERTY_OF.into());
        for (class, property) in schema::stated(&knowledge.facts, &knowledge.outside_schema).map(schema::mentions) {
            // In the closed schema, each is below itself.
            class.into_iter().for_each(|_| coverage.properties.insert(&subclass));
            property.into_iter().for_each(|_| coverage.properties.insert(&subproperty));
        }
        for names in [&mut coverage.classes, &mut coverage.properties] {
            names.named = names.known.len();
        }
        coverage
    }

    /// Also covers these classes and properties: those that a store holds.
    pub(crate) fn with(
        mut self,
        classes: impl IntoIterator<Item = Term>,
        properties: impl IntoIterator<Item = Term>,
    ) -> Self {
        self.classes.known.extend(classes);
        self.properties.known.extend(properties);
        Self { assumed: false, has_data: true, ..self }
    }

    /// Whether a mapping, a fact or the store can produce the predicate.
    pub(super) fn produces(&self, pred: Pred, vocabulary: &Vocabulary) -> bool {
        match pred {
            _ if pred == vocabulary.membership() => !self.classes.is_empty(),
            Pred::Class(name) => self.classes.contains(vocabulary.symbols.term(name)),
            Pred::Property(name) => self.properties.contains(vocabulary.symbols.term(name)),
            Pred::Relation(name) => self.relations.contains(vocabulary.symbols.term(name)),
            _ => pred == Pred::Triple,
        }
    }

    pub(super) fn is_covered(&self, pred: Pred, vocabulary: &Vocabulary) -> bool {
        self.assumed && pred.name().is_some() || self.produces(pred, vocabulary)
    }

    /// Whether it is a class or a property that no file names, and that a column or the store can give.
    pub(super) fn is_from_data(&self, pred: Pred, vocabulary: &Vocabulary) -> bool {
        match pred {
            _ if pred == vocabulary.membership() => false,
            Pred::Class(name) => self.classes.is_from_data(vocabulary.symbols.term(name)),
            Pred::Property(name) => self.properties.is_from_data(vocabulary.symbols.term(name)),
            _ => false,
        }
    }

    /// Whether a fact that matches a stored atom can be produced.
    pub(crate) fn covers(&self, atom: &Atom) -> bool {
        match (atom, atom.args()) {
            (Atom::Stored(Stored::Relation(name), _), _) => self.relations.contains(&name.clone().into()),
            (_, [_, Arg::Const(Term::NamedNode(property)), class]) if *property == rdf::TYPE => match class {
                Arg::Const(class) => self.classes.contains(class),
                Arg::Var(_) => !self.classes.is_empty(),
            },
            (_, [_, Arg::Const(property), _]) => self.properties.contains(property),
            _ => !self.classes.is_empty() || !self.properties.is_empty(),
        }
    }

    /// The classes, and the other predicates, by name. `*` stands for what a template takes from columns.
    pub(crate) fn show(&self, printer: &Printer) -> [Vec<String>; 2] {
        let show = |names: &Names| {
            let known = names.known.iter().filter(|name| name.as_ref() != rdf::TYPE.into());
            let patterns = names.patterns.iter().map(|(start, end)| format!("<{start}*{end}>"));
            known.map(|name| printer.term(name)).chain(patterns).collect::<Vec<_>>()
        };
        [show(&self.classes), [show(&self.properties), show(&self.relations)].concat()]
    }

    fn add_mapping(&mut self, mapping: &Mapping, base: Option<&str>) {
        self.complete.extend(mapping.complete.iter().cloned().map(Term::from));
        let statements = mapping.triples_maps.iter().flat_map(|map| &map.predicate_objects);
        for (predicate, objects) in statements.flat_map(|map| map.predicates.iter().map(|p| (&p.maker, &map.objects))) {
            self.properties.add(predicate, base);
            let mut spelt = Names::default();
            spelt.add(predicate, base);
            for object in objects.iter().filter(|_| spelt.contains(&rdf::TYPE.into())) {
                match object {
                    ObjectMap::Term(class) => self.classes.add(&class.maker, base),
                    ObjectMap::Parent { parent, .. } => {
                        mapping
                            .triples_maps
                            .get(*parent)
                            .into_iter()
                            .for_each(|map| self.classes.add(&map.subject.maker, base));
                    }
                }
            }
        }
        for relation in &mapping.relations {
            let name = Term::from(relation.predicate.clone());
            self.declared.push((relation.predicate.clone(), relation.terms.len(), relation.table.place.clone()));
            match &relation.terms[..] {
                [_] => self.classes.insert(&name),
                [_, class] if relation.predicate == rdf::TYPE => self.classes.add(&class.maker, base),
                [_, _] => self.properties.insert(&name),
                _ => self.relations.insert(&name),
            }
            if !relation
                .terms
                .first()
                .is_some_and(|first| matches!(first.maker, TermMaker::Iri(_) | TermMaker::Blank(_)))
            {
                self.literal_subjects.insert(name);
            }
        }
    }

    fn add_fact(&mut self, fact: &Fact) {
        self.has_data |= !fact.is_of_ontology;
        let (names, name) = match (&fact.predicate, &fact.terms[..]) {
            (Stored::Relation(name), _) => return self.relations.insert(&name.clone().into()),
            (_, [_, Term::NamedNode(property), class]) if *property == rdf::TYPE => (&mut self.classes, class),
            (_, [_, property, _]) => (&mut self.properties, property),
            _ => return,
        };
        names.insert(name);
        if fact.terms[0].is_literal() {
            self.literal_subjects.insert(name.clone());
        }
    }
}
