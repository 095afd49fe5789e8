//! The Datalog that passes between rewriting and unfolding.
//!
//! What is stored and what is derived are apart: a [`Stored`] predicate holds just what mappings and facts
//! assert, and a [`Derived`] one just what its rules give. Every predicate is a set.

use oxrdf::{GraphName, NamedNode, Term};

/// A variable, which is local to its rule or query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Var(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arg {
    Var(Var),
    /// An IRI, a literal, or a blank node of the data or the schema.
    Const(Term),
}

/// A predicate that mappings and facts fill.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stored {
    /// Subject, predicate and object, any of which may be a variable. Classes and properties are all here.
    Triple,
    /// A relation whose arity is neither one nor two.
    Relation(NamedNode),
}

/// A predicate that rules define, by its position in [`Program::definitions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Derived(pub usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    Stored(Stored, Vec<Arg>),
    Derived(Derived, Vec<Arg>),
}

/// A test on terms that the atoms beside it bind.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    Different(Arg, Arg),
    NotLiteral(Arg),
    /// SPARQL's `=` holds of the two.
    SameValue(Arg, Arg),
    /// It is false, or an error.
    DifferentValue(Arg, Arg),
}

/// `head :- atoms, tests`. Each variable occurs in an atom. As a query, its head is the answer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Rule {
    pub head: Vec<Arg>,
    pub atoms: Vec<Atom>,
    pub tests: Vec<Test>,
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    /// For messages.
    pub name: String,
    pub arity: usize,
    pub rules: Vec<Rule>,
}

/// Rules that may be recursive in any way, and the predicate that is asked for.
#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub definitions: Vec<Definition>,
    pub goal: Derived,
}

/// A stored fact that comes from a file, and not from a table.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub predicate: Stored,
    pub terms: Vec<Term>,
    pub graph: GraphName,
    /// Whether it is an ontology's own triple or part of the closed schema, and so no data.
    pub is_of_ontology: bool,
}

impl Arg {
    pub(crate) fn var(&self) -> Option<Var> {
        if let Self::Var(var) = self { Some(*var) } else { None }
    }
}

impl Rule {
    /// The rule with each of its terms replaced.
    pub(crate) fn map(&self, mut replace: impl FnMut(&Arg) -> Arg) -> Self {
        let head = self.head.iter().map(&mut replace).collect();
        let atoms = self.atoms.iter().map(|atom| atom.map(&mut replace)).collect();
        let tests = self.tests.iter().map(|test| match test {
            Test::Different(left, right) => Test::Different(replace(left), replace(right)),
            Test::NotLiteral(arg) => Test::NotLiteral(replace(arg)),
            Test::SameValue(left, right) => Test::SameValue(replace(left), replace(right)),
            Test::DifferentValue(left, right) => Test::DifferentValue(replace(left), replace(right)),
        });
        Self { head, atoms, tests: tests.collect() }
    }
}

impl Atom {
    /// `member` is of the class `class`.
    pub(crate) fn class(class: impl Into<Term>, member: Arg) -> Self {
        Self::property(oxrdf::vocab::rdf::TYPE, member, Arg::Const(class.into()))
    }

    pub(crate) fn property(property: impl Into<Term>, subject: Arg, object: Arg) -> Self {
        Self::Stored(Stored::Triple, vec![subject, Arg::Const(property.into()), object])
    }

    pub(crate) fn args(&self) -> &[Arg] {
        let (Self::Stored(_, args) | Self::Derived(_, args)) = self;
        args
    }

    /// The atom with each of its terms replaced.
    pub(crate) fn map(&self, replace: impl FnMut(&Arg) -> Arg) -> Self {
        let args = self.args().iter().map(replace).collect();
        match self {
            Self::Stored(stored, _) => Self::Stored(stored.clone(), args),
            Self::Derived(derived, _) => Self::Derived(*derived, args),
        }
    }

    pub(crate) fn vars(&self) -> impl Iterator<Item = Var> {
        self.args().iter().filter_map(Arg::var)
    }
}
