//! Writes terms, atoms and rules as DLGP.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use oxrdf::Term;
use oxrdf::vocab::{rdf, xsd};

use super::{Head, Statement, THING};
use crate::input::Prefixes;
use crate::input::with_standard_prefixes;
use crate::logic::datalog::{Arg, Atom, Derived, Stored, Test, Var};

/// Shortens IRIs, and remembers the prefixes that it used.
#[derive(Debug)]
pub(crate) struct Printer {
    prefixes: Prefixes,
    used: Mutex<BTreeSet<usize>>,
}

impl Printer {
    pub(crate) fn new(prefixes: &Prefixes) -> Self {
        Self { prefixes: with_standard_prefixes(prefixes), used: Mutex::default() }
    }

    /// The `@prefix` lines that all that was printed so far needs.
    pub(crate) fn declarations(&self) -> String {
        let used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        let used = used.iter().filter_map(|&index| self.prefixes.get_index(index));
        used.map(|(name, iri)| format!("@prefix {name}: <{iri}>\n")).collect()
    }

    pub(crate) fn iri(&self, iri: &str) -> String {
        let plain =
            |local: &str| !local.starts_with('-') && local.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
        let short = self.prefixes.iter().enumerate().find_map(|(index, (name, namespace))| {
            let local = iri.strip_prefix(namespace.as_str()).filter(|local| plain(local))?;
            self.used.lock().unwrap_or_else(PoisonError::into_inner).insert(index);
            Some(format!("{name}:{local}"))
        });
        short.unwrap_or_else(|| format!("<{iri}>"))
    }

    pub(crate) fn term(&self, term: &Term) -> String {
        match term {
            Term::NamedNode(iri) => self.iri(iri.as_str()),
            Term::Literal(literal) if literal.language().is_none() && literal.datatype() != xsd::STRING => {
                let text = oxrdf::LiteralRef::new_simple_literal(literal.value());
                format!("{text}^^{}", self.iri(literal.datatype().as_str()))
            }
            other => other.to_string(),
        }
    }

    pub(crate) fn variable(Var(var): Var) -> String {
        ["X", "Y", "Z", "U", "V", "W"].get(var as usize).map_or_else(|| format!("X{var}"), |&name| name.into())
    }

    fn arg(&self, arg: &Arg) -> String {
        match arg {
            Arg::Var(var) => Self::variable(*var),
            Arg::Const(term) => self.term(term),
        }
    }

    pub(crate) fn atom(&self, atom: &Atom) -> String {
        let (name, args): (_, Vec<&Arg>) = match atom {
            Atom::Stored(Stored::Triple, args) => match &args[..] {
                [member, Arg::Const(Term::NamedNode(property)), Arg::Const(class)] if *property == rdf::TYPE => {
                    (self.term(class), vec![member])
                }
                [subject, Arg::Const(property), object] => (self.term(property), vec![subject, object]),
                _ => ("triple".into(), args.iter().collect()),
            },
            Atom::Stored(Stored::Relation(name), args) => (self.iri(name.as_str()), args.iter().collect()),
            Atom::Derived(THING, args) => ("thing".into(), args.iter().collect()),
            Atom::Derived(Derived(number), args) => (format!("class{number}"), args.iter().collect()),
        };
        format!("{name}({})", args.into_iter().map(|arg| self.arg(arg)).collect::<Vec<_>>().join(", "))
    }

    pub(crate) fn statement(&self, statement: &Statement) -> String {
        let head = match &statement.head {
            Head::Atoms(atoms) => atoms.iter().map(|atom| self.atom(atom)).collect::<Vec<_>>().join(", "),
            Head::False => "!".into(),
            Head::Equal(left, right) => format!("{} = {}", self.arg(left), self.arg(right)),
        };
        let tests = statement.tests.iter().filter_map(|test| match test {
            Test::SameValue(left, right) => Some(format!("{} = {}", self.arg(left), self.arg(right))),
            Test::Different(left, right) | Test::DifferentValue(left, right) => {
                Some(format!("{} != {}", self.arg(left), self.arg(right)))
            }
            Test::NotLiteral(_) => None,
        });
        let body: Vec<_> = statement.body.iter().map(|atom| self.atom(atom)).chain(tests).collect();
        if body.is_empty() { format!("{head}.") } else { format!("{head} :- {}.", body.join(", ")) }
    }
}
