//! OWL axioms, as far as reasoning and messages need their structure.

use oxrdf::Term;

use crate::ontology::Printer;

/// A property, or its inverse.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Role {
    pub property: Term,
    pub inverse: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bound {
    Min,
    Max,
    Exact,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Class {
    Thing,
    Nothing,
    /// An IRI, or a blank node that spells no expression.
    Named(Term),
    /// A datatype, or without a name any other range of literals.
    Data(Option<Term>),
    And(Vec<Class>),
    Or(Vec<Class>),
    Not(Box<Class>),
    OneOf(Vec<Term>),
    Some(Role, Box<Class>),
    All(Role, Box<Class>),
    Value(Role, Term),
    HasSelf(Role),
    Count(Role, Bound, u64, Box<Class>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Characteristic {
    Transitive,
    Symmetric,
    Asymmetric,
    Reflexive,
    Irreflexive,
    Functional,
    InverseFunctional,
}

#[derive(Clone, Debug)]
pub(super) enum Axiom {
    SubClass(Class, Class),
    EquivalentClass(Class, Class),
    DisjointClass(Class, Class),
    Member(Term, Class),
    /// A chain of one or more roles, and the role that it implies.
    SubProperty(Vec<Role>, Role),
    EquivalentProperty(Role, Role),
    DisjointProperty(Role, Role),
    Domain(Role, Class),
    Range(Role, Class),
    Is(Role, Characteristic),
    NotRelated(Term, Role, Term),
    /// One that reasoning has no use for: its subject, and the construct's name.
    Other(Term, &'static str),
}

impl Role {
    pub(super) fn inverted(mut self) -> Self {
        self.inverse = !self.inverse;
        self
    }

    fn show(&self, printer: &Printer) -> String {
        let name = printer.term(&self.property);
        if self.inverse { format!("inverse({name})") } else { name }
    }
}

impl Class {
    fn show(&self, printer: &Printer) -> String {
        let list = |classes: &[Self], word| classes.iter().map(|c| c.show(printer)).collect::<Vec<_>>().join(word);
        let restriction = |role: &Role, word: &str, rest: String| format!("({} {word} {rest})", role.show(printer));
        match self {
            Self::Thing => "owl:Thing".into(),
            Self::Nothing => "owl:Nothing".into(),
            Self::Named(name) | Self::Data(Some(name)) => printer.term(name),
            Self::Data(None) => "[a data range]".into(),
            Self::And(classes) => format!("({})", list(classes, " and ")),
            Self::Or(classes) => format!("({})", list(classes, " or ")),
            Self::Not(class) => format!("(not {})", class.show(printer)),
            Self::OneOf(terms) => {
                format!("{{{}}}", terms.iter().map(|t| printer.term(t)).collect::<Vec<_>>().join(", "))
            }
            Self::Some(role, class) => restriction(role, "some", class.show(printer)),
            Self::All(role, class) => restriction(role, "only", class.show(printer)),
            Self::Value(role, value) => restriction(role, "value", printer.term(value)),
            Self::HasSelf(role) => restriction(role, "some", "self".into()),
            Self::Count(role, bound, count, class) => {
                let word = match bound {
                    Bound::Min => "minCardinality",
                    Bound::Max => "maxCardinality",
                    Bound::Exact => "cardinality",
                };
                let of = if **class == Self::Thing { String::new() } else { format!(" {}", class.show(printer)) };
                restriction(role, word, format!("{count}{of}"))
            }
        }
    }
}

impl Axiom {
    /// The axiom on one line, for a person to read.
    pub(super) fn show(&self, printer: &Printer) -> String {
        let (class, role) = (|class: &Class| class.show(printer), |role: &Role| role.show(printer));
        let (subject, verb, object) = match self {
            Self::SubClass(a, b) => (class(a), "subClassOf", class(b)),
            Self::EquivalentClass(a, b) => (class(a), "equivalentClass", class(b)),
            Self::DisjointClass(a, b) => (class(a), "disjointWith", class(b)),
            Self::Member(member, of) => (printer.term(member), "a", class(of)),
            Self::SubProperty(chain, b) => {
                (chain.iter().map(role).collect::<Vec<_>>().join(" / "), "subPropertyOf", role(b))
            }
            Self::EquivalentProperty(a, b) => (role(a), "equivalentProperty", role(b)),
            Self::DisjointProperty(a, b) => (role(a), "propertyDisjointWith", role(b)),
            Self::Domain(a, b) => (role(a), "domain", class(b)),
            Self::Range(a, b) => (role(a), "range", class(b)),
            Self::Is(a, characteristic) => (role(a), "a", format!("{characteristic:?}Property")),
            Self::NotRelated(a, by, b) => (printer.term(a), "has no", format!("{} {}", role(by), printer.term(b))),
            Self::Other(subject, construct) => (printer.term(subject), *construct, "…".into()),
        };
        format!("{subject} {verb} {object}")
    }
}
