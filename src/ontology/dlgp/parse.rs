//! The grammar of DLGP.

use std::sync::Arc;

use indexmap::IndexSet;
use oxrdf::{BlankNode, GraphName, Literal, NamedNode, Term};

use super::{Document, Query};
use crate::input::limits::RULE_SIZE;
use crate::input::{Error, Prefixes, Result, Text};
use crate::logic::datalog::{Arg, Atom, Fact, Rule, Stored, Test, Var};
use crate::ontology::scanner::Scanner;
use crate::ontology::{Head, Language, Origin, Statement};

pub(super) fn document(text: &Text, prefixes: &Prefixes, base: &str) -> Result<Document> {
    let mut parser = Parser {
        scanner: Scanner::new(text, '%', prefixes, Some(base)),
        document: Document::default(),
        variables: IndexSet::new(),
    };
    while !parser.scanner.rest().is_empty() {
        if parser.scanner.eat("@") { parser.directive()? } else { parser.statement()? }
    }
    Ok(parser.document)
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    document: Document,
    /// The variables of the present statement.
    variables: IndexSet<String>,
}

#[derive(Default)]
struct Conjunction {
    atoms: Vec<Atom>,
    equal: Vec<(Arg, Arg)>,
    different: Vec<(Arg, Arg)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Head,
    Body,
}

impl Conjunction {
    /// Replaces equal terms by one of them, in the body and in `head`.
    fn solve<'a>(mut self, head: impl IntoIterator<Item = &'a mut Arg>) -> (Vec<Atom>, Vec<Test>) {
        let mut head: Vec<_> = head.into_iter().collect();
        while let Some(pair) = self.equal.pop() {
            let (from, to) = match pair {
                (from @ Arg::Var(_), to) | (to, from @ Arg::Var(_)) => (from, to),
                (left, right) => {
                    if left != right {
                        self.different.push((left.clone(), left));
                    }
                    continue;
                }
            };
            let pairs = self.equal.iter_mut().chain(&mut self.different).flat_map(|(left, right)| [left, right]);
            let args = args_of(&mut self.atoms).chain(pairs).chain(head.iter_mut().map(|arg| &mut **arg));
            args.filter(|arg| **arg == from).for_each(|arg| *arg = to.clone());
        }
        (self.atoms, self.different.into_iter().map(|(left, right)| Test::Different(left, right)).collect())
    }
}

fn args_of(atoms: &mut [Atom]) -> impl Iterator<Item = &mut Arg> {
    atoms.iter_mut().flat_map(|(Atom::Stored(_, args) | Atom::Derived(_, args))| args)
}

impl Parser<'_> {
    fn directive(&mut self) -> Result<()> {
        let start = self.scanner.at;
        let iri = |scanner: &mut Scanner<'_>| scanner.iri()?.ok_or_else(|| scanner.expected("an IRI"));
        match self.scanner.word().unwrap_or_default() {
            "prefix" => {
                let (name, iri) = (self.scanner.prefix()?, iri(&mut self.scanner)?.into_string());
                self.scanner.prefixes.insert(name.into(), iri.clone());
                self.document.prefixes.insert(name.into(), iri);
            }
            "base" => self.scanner.base = oxiri::Iri::parse(iri(&mut self.scanner)?.into_string()).ok(),
            "facts" | "rules" | "constraints" | "queries" | "una" => {}
            other => return Err(self.scanner.error(start, format!("the directive `@{other}` is not supported"))),
        }
        self.scanner.eat(".");
        Ok(())
    }

    fn statement(&mut self) -> Result<()> {
        self.variables.clear();
        let start = self.scanner.at;
        let label =
            if self.scanner.rest().starts_with('[') { Some(self.scanner.until('[', ']')?.trim()) } else { None };
        let (label, place) = (label.filter(|label| !label.is_empty()).map(Into::into), self.scanner.place(start));
        let origin = Origin { language: Language::Dlgp, label, place: Some(place.clone()) };
        if self.scanner.eat("?") {
            let mut head = if self.scanner.rest().starts_with('(') { self.terms()? } else { Vec::new() };
            let names = self.column_names(&head);
            self.scanner.expect(":-")?;
            let (atoms, tests) = self.conjunction(Side::Body)?.solve(&mut head);
            if !self.scanner.rest().is_empty() {
                self.end()?;
            }
            self.require_bound(&head, &atoms, &tests, "query", &origin)?;
            self.document.queries.push(Query { rule: Rule { head, atoms, tests }, names, place });
            return Ok(());
        }
        let head = if self.scanner.eat("!") { None } else { Some(self.conjunction(Side::Head)?) };
        let has_body = self.scanner.eat(":-") && !self.scanner.rest().starts_with('.');
        let body = if has_body { self.conjunction(Side::Body)? } else { Conjunction::default() };
        self.end()?;
        let mut required = Vec::new();
        let (head, (body, tests)) = match head {
            None if has_body => (Head::False, body.solve([])),
            Some(Conjunction { mut atoms, equal, different }) if equal.is_empty() && different.is_empty() => {
                if !has_body {
                    self.facts(atoms, start);
                    return Ok(());
                }
                let body = body.solve(args_of(&mut atoms));
                (Head::Atoms(atoms), body)
            }
            Some(Conjunction { atoms, mut equal, different })
                if has_body && atoms.is_empty() && different.is_empty() && equal.len() == 1 =>
            {
                let (mut left, mut right) = equal.remove(0);
                let body = body.solve([&mut left, &mut right]);
                required = vec![left.clone(), right.clone()];
                (Head::Equal(left, right), body)
            }
            _ => return Err(Error::input("a head holds atoms, or it is `!` or one equality and has a body").at(&place)),
        };
        self.require_bound(&required, &body, &tests, "rule", &origin)?;
        self.document.statements.push(Statement { head, body, tests, origin: Arc::new(origin) });
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        if self.scanner.eat(".") {
            Ok(())
        } else {
            Err(self.scanner.expected("`,` or the `.` that ends the statement"))
        }
    }

    /// The variables' names; a constant or a repeated variable is named by its position.
    fn column_names(&self, head: &[Arg]) -> Vec<String> {
        let name = |(at, arg): (usize, &Arg)| match arg {
            Arg::Var(Var(var)) if !head[..at].contains(arg) => self.variables[*var as usize].replace(['-', ' '], "_"),
            _ => format!("column{}", at + 1),
        };
        head.iter().enumerate().map(name).collect()
    }

    fn require_bound(&self, head: &[Arg], atoms: &[Atom], tests: &[Test], what: &str, origin: &Origin) -> Result<()> {
        let tested = tests.iter().flat_map(|test| match test {
            Test::Different(left, right) | Test::SameValue(left, right) | Test::DifferentValue(left, right) => {
                [left, right]
            }
            Test::NotLiteral(arg) => [arg, arg],
        });
        let mut variables = head.iter().chain(tested).filter_map(Arg::var);
        let Some(Var(free)) = variables.find(|&var| !atoms.iter().flat_map(Atom::vars).any(|bound| bound == var))
        else {
            return Ok(());
        };
        let name = origin.label.as_ref().map_or(String::new(), |label| format!(" `{label}`"));
        let variable = self.variables[free as usize].split(' ').next().unwrap_or_default();
        let error = Error::input(format!("the {what}{name} is unsafe: no atom of its body binds `{variable}`"));
        Err(origin.place.iter().fold(error, Error::at))
    }

    fn facts(&mut self, atoms: Vec<Atom>, statement: usize) {
        let term = |arg| match arg {
            Arg::Const(term) => term,
            Arg::Var(Var(var)) => BlankNode::new_unchecked(format!("s{statement}v{var}")).into(),
        };
        for atom in atoms {
            if let Atom::Stored(predicate, args) = atom {
                let terms = args.into_iter().map(term).collect();
                self.document.facts.push(Fact {
                    predicate,
                    terms,
                    graph: GraphName::DefaultGraph,
                    is_of_ontology: false,
                });
            }
        }
    }

    fn conjunction(&mut self, side: Side) -> Result<Conjunction> {
        let mut conjunction = Conjunction::default();
        loop {
            let start = self.scanner.at;
            let word = self.scanner.word();
            let first = match word {
                Some(word) if self.scanner.rest().starts_with('(') => {
                    Arg::Const(self.scanner.resolve(word, start)?.into())
                }
                Some(word) => self.bare(word, start)?,
                None => self.term("an atom")?,
            };
            match first {
                Arg::Const(Term::NamedNode(name)) if self.scanner.rest().starts_with('(') => {
                    conjunction.atoms.push(self.atom(name, start)?);
                }
                left if self.scanner.eat("=") => conjunction.equal.push((left, self.term("a term")?)),
                left if self.scanner.eat("!=") => conjunction.different.push((left, self.term("a term")?)),
                _ if word == Some("not") => {
                    return Err(self.scanner.error(start, "negation is not supported in rules"));
                }
                _ => return Err(self.scanner.expected("`(`, `=` or `!=`")),
            }
            let size = conjunction.atoms.len().max(conjunction.equal.len() + conjunction.different.len());
            let is_facts = side == Side::Head && self.variables.is_empty();
            if self.variables.len() > RULE_SIZE * 4 || !is_facts && size > RULE_SIZE {
                return Err(self.scanner.past_limit(start, format!("the statement has more than {RULE_SIZE} atoms")));
            }
            if !self.scanner.eat(",") {
                return Ok(conjunction);
            }
        }
    }

    fn atom(&mut self, name: NamedNode, start: usize) -> Result<Atom> {
        let terms = self.terms()?;
        self.document.arities.declare(&name, terms.len(), &self.scanner.place(start))?;
        Ok(match &terms[..] {
            [member] => Atom::class(name, member.clone()),
            [subject, object] => Atom::property(name, subject.clone(), object.clone()),
            _ => Atom::Stored(Stored::Relation(name), terms),
        })
    }

    fn terms(&mut self) -> Result<Vec<Arg>> {
        let start = self.scanner.at;
        self.scanner.expect("(")?;
        let mut terms = Vec::new();
        while !self.scanner.eat(")") {
            if !terms.is_empty() && !self.scanner.eat(",") {
                return Err(self.scanner.expected("`,` or `)`"));
            }
            if terms.len() == RULE_SIZE {
                return Err(self.scanner.past_limit(start, format!("the atom has more than {RULE_SIZE} terms")));
            }
            terms.push(self.term("a term")?);
        }
        Ok(terms)
    }

    fn term(&mut self, what: &str) -> Result<Arg> {
        let start = self.scanner.at;
        if let Some(word) = self.scanner.word() {
            self.bare(word, start)
        } else if let Some(literal) = self.scanner.literal()? {
            Ok(Arg::Const(literal.into()))
        } else if let Some(iri) = self.scanner.iri()? {
            Ok(Arg::Const(iri.into()))
        } else {
            Err(self.scanner.expected(what))
        }
    }

    fn bare(&mut self, word: &str, start: usize) -> Result<Arg> {
        let name = match word {
            "true" | "false" => return Ok(Arg::Const(Literal::from(word == "true").into())),
            // Each lone underscore is a variable of its own.
            "_" => format!("_ {start}"),
            _ if word.starts_with(|c: char| c.is_uppercase() || c == '_') => word.into(),
            _ => return Ok(Arg::Const(self.scanner.resolve(word, start)?.into())),
        };
        Ok(Arg::Var(Var(self.variables.insert_full(name).0 as u32)))
    }
}
