//! Turns axioms into rules and constraints, keeping the part of each that is a Horn rule.

use std::sync::Arc;

use oxrdf::vocab::rdfs;
use oxrdf::{NamedNode, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::model::{Axiom, Bound, Characteristic, Class, Role};
use crate::input::OWL;
use crate::input::Place;
use crate::logic::datalog::{Arg, Atom, Derived, Var};
use crate::ontology::{Head, Knowledge, Language, LeftOut, Origin, Printer, Statement, THING};

const X: Arg = Arg::Var(Var(0));
const Y: Arg = Arg::Var(Var(1));

const TOP: [&str; 2] = ["topObjectProperty", "topDataProperty"];
const BOTTOM: [&str; 2] = ["bottomObjectProperty", "bottomDataProperty"];

/// What is known of one term: the body of a rule that is being built.
#[derive(Clone)]
struct Body {
    atoms: Vec<Atom>,
    variables: u32,
}

impl Body {
    fn new(atoms: impl Into<Vec<Atom>>, variables: u32) -> Self {
        Self { atoms: atoms.into(), variables }
    }

    fn fresh(&mut self) -> Arg {
        self.variables += 1;
        Arg::Var(Var(self.variables - 1))
    }
}

fn link(role: &Role, from: &Arg, to: &Arg) -> Atom {
    let (subject, object) = if role.inverse { (to, from) } else { (from, to) };
    Atom::property(role.property.clone(), subject.clone(), object.clone())
}

/// Whether the atom's property has one of these names in OWL's namespace.
fn has_property(atom: &Atom, names: [&str; 2]) -> bool {
    let [_, Arg::Const(Term::NamedNode(property)), _] = atom.args() else { return false };
    property.as_str().strip_prefix(OWL).is_some_and(|name| names.contains(&name))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Left,
    Right,
}

pub(super) struct Normaliser<'a> {
    knowledge: &'a mut Knowledge,
    printer: Printer,
    /// Properties with the datatype that is their range: each of their values is then known to be of it.
    datatype_ranges: FxHashSet<(Term, Term)>,
    /// The helper class of each nested expression, and what of it does not fit.
    helpers: FxHashMap<(Side, Class), (Derived, Option<&'static str>)>,
    /// The heads and bodies that the present axiom gave, and what of it does not fit.
    found: Vec<(Head, Vec<Atom>)>,
    misfit: Option<&'static str>,
}

impl<'a> Normaliser<'a> {
    pub(super) fn new<'b>(knowledge: &'a mut Knowledge, axioms: impl Iterator<Item = &'b Axiom>) -> Self {
        let datatype_ranges = axioms
            .filter_map(|axiom| match axiom {
                Axiom::Range(role, Class::Data(Some(datatype))) => Some((role.property.clone(), datatype.clone())),
                _ => None,
            })
            .collect();
        let printer = Printer::new(&knowledge.prefixes);
        Self { knowledge, printer, datatype_ranges, helpers: FxHashMap::default(), found: Vec::new(), misfit: None }
    }

    pub(super) fn add(&mut self, axiom: &Axiom, place: Option<&Place>) {
        let language = if self.rdfs(axiom) { Language::Rdfs } else { Language::Owl };
        if language == Language::Owl {
            self.owl(axiom);
        }
        self.heed_built_in_properties();
        if let (Some(reason), Some(place)) = (self.misfit.take(), place) {
            let (axiom, partly_kept) = (axiom.show(&self.printer), !self.found.is_empty());
            self.knowledge.left_out.push(LeftOut { axiom, reason, partly_kept, place: place.clone() });
        }
        let constrains = self.found.iter().any(|(head, _)| !matches!(head, Head::Atoms(_)));
        let label = constrains.then(|| axiom.show(&self.printer));
        let origin = Arc::new(Origin { language, label, place: place.cloned() });
        for (head, body) in self.found.drain(..) {
            let statement = Statement { head, body, tests: Vec::new(), origin: Arc::clone(&origin) };
            self.knowledge.statements.push(statement.by_value());
        }
    }

    /// The empty property holds of nothing. The universal one holds of every pair, which no rule here derives.
    fn heed_built_in_properties(&mut self) {
        for (head, body) in &mut self.found {
            let is_trivial = matches!(head, Head::Atoms(atoms) if atoms.iter().all(|atom| has_property(atom, TOP)));
            if !is_trivial && body.iter().any(|atom| has_property(atom, TOP)) {
                self.misfit = Some("the universal property");
            }
            if matches!(head, Head::Atoms(atoms) if atoms.iter().any(|atom| has_property(atom, BOTTOM))) {
                *head = Head::False;
            }
        }
    }

    /// Takes the axiom if RDFS can say it. `owl:Thing` is there a class like any other.
    fn rdfs(&mut self, axiom: &Axiom) -> bool {
        let name = |class: &Class| match class {
            Class::Named(name) => Some(name.clone()),
            Class::Thing => Some(NamedNode::new_unchecked(format!("{OWL}Thing")).into()),
            _ => None,
        };
        let (head, body) = match axiom {
            Axiom::SubClass(Class::Data(_), _) | Axiom::SubClass(_, Class::Data(_)) => return true,
            Axiom::SubClass(Class::Named(sub), class) => {
                (name(class).map(|class| Atom::class(class, X)), Atom::class(sub.clone(), X))
            }
            Axiom::Domain(role, class) => (name(class).map(|class| Atom::class(class, X)), link(role, &X, &Y)),
            Axiom::Range(role, class) => (name(class).map(|class| Atom::class(class, X)), link(role, &Y, &X)),
            Axiom::SubProperty(chain, role) => match &chain[..] {
                [sub] if !sub.inverse && !role.inverse => (Some(link(role, &X, &Y)), link(sub, &X, &Y)),
                _ => return false,
            },
            _ => return false,
        };
        head.map(|head| self.rule(vec![head], vec![body])).is_some()
    }

    fn owl(&mut self, axiom: &Axiom) {
        let z = Arg::Var(Var(2));
        match axiom {
            Axiom::SubClass(sub, class) => self.subclass(sub, class),
            Axiom::EquivalentClass(a, b) => {
                self.subclass(a, b);
                self.subclass(b, a);
            }
            Axiom::DisjointClass(a, b) => self.subclass(a, &Class::Not(Box::new(b.clone()))),
            Axiom::Member(member, class) => self.right(class, &Arg::Const(member.clone()), Body::new([], 0)),
            Axiom::Domain(role, class) => self.right(class, &X, Body::new([link(role, &X, &Y)], 2)),
            Axiom::Range(role, class) => self.right(class, &X, Body::new([link(role, &Y, &X)], 2)),
            Axiom::SubProperty(chain, role) => {
                let node = |at: usize| Arg::Var(Var(at as u32));
                let body = chain.iter().enumerate().map(|(at, step)| link(step, &node(at), &node(at + 1))).collect();
                self.rule(vec![link(role, &X, &node(chain.len()))], body);
            }
            Axiom::EquivalentProperty(a, b) => {
                self.rule(vec![link(a, &X, &Y)], vec![link(b, &X, &Y)]);
                self.rule(vec![link(b, &X, &Y)], vec![link(a, &X, &Y)]);
            }
            Axiom::DisjointProperty(a, b) => self.found.push((Head::False, vec![link(a, &X, &Y), link(b, &X, &Y)])),
            Axiom::NotRelated(from, role, to) => {
                self.found.push((Head::False, vec![link(role, &Arg::Const(from.clone()), &Arg::Const(to.clone()))]));
            }
            Axiom::Is(role, characteristic) => {
                let link = |from, to| link(role, from, to);
                self.found.push(match characteristic {
                    Characteristic::Transitive => (Head::Atoms(vec![link(&X, &z)]), vec![link(&X, &Y), link(&Y, &z)]),
                    Characteristic::Symmetric => (Head::Atoms(vec![link(&X, &Y)]), vec![link(&Y, &X)]),
                    Characteristic::Asymmetric => (Head::False, vec![link(&X, &Y), link(&Y, &X)]),
                    Characteristic::Irreflexive => (Head::False, vec![link(&X, &X)]),
                    Characteristic::Functional => (Head::Equal(Y, z.clone()), vec![link(&X, &Y), link(&X, &z)]),
                    Characteristic::InverseFunctional => (Head::Equal(Y, z.clone()), vec![link(&Y, &X), link(&z, &X)]),
                    Characteristic::Reflexive => return self.misfit = Some("a reflexive property"),
                });
            }
            Axiom::Other(_, construct) => self.misfit = Some(construct),
        }
    }

    fn rule(&mut self, head: Vec<Atom>, body: Vec<Atom>) {
        self.found.push((Head::Atoms(head), body));
    }

    fn subclass(&mut self, sub: &Class, class: &Class) {
        // With a name between them, the rules grow with the sum of the two sides, and not their product.
        if let (Class::Or(_) | Class::OneOf(_), Class::And(_)) = (sub, class) {
            let helper = self.helper(Side::Left, sub);
            return self.right(class, &X, Body::new([Atom::Derived(helper, vec![X])], 1));
        }
        for (member, body) in self.cases(sub) {
            self.right(class, &member, body);
        }
    }

    /// The ways to be a member of the class: each is the member, and what holds of it.
    fn cases(&mut self, class: &Class) -> Vec<(Arg, Body)> {
        match class {
            Class::Or(classes) => classes.iter().flat_map(|class| self.cases(class)).collect(),
            Class::OneOf(members) => members.iter().map(|term| (Arg::Const(term.clone()), Body::new([], 0))).collect(),
            _ => {
                let mut body = Body::new([], 1);
                let fits = self.left(class, &X, &mut body);
                if body.atoms.is_empty() {
                    body.atoms.push(Atom::Derived(THING, vec![X]));
                }
                fits.map(|()| (X, body)).into_iter().collect()
            }
        }
    }

    /// Adds to `body` that `member` is in the class. Gives nothing if no body can say so.
    fn left(&mut self, class: &Class, member: &Arg, body: &mut Body) -> Option<()> {
        let misfit = match class {
            Class::Thing | Class::Count(_, Bound::Min, 0, _) => return Some(()),
            Class::Nothing => return None,
            Class::And(classes) => return classes.iter().try_for_each(|class| self.left(class, member, body)),
            Class::Named(name) => {
                body.atoms.push(Atom::class(name.clone(), member.clone()));
                return Some(());
            }
            Class::Value(role, value) => {
                body.atoms.push(link(role, member, &Arg::Const(value.clone())));
                return Some(());
            }
            Class::Some(role, filler) | Class::Count(role, Bound::Min, 1, filler) => {
                let value = body.fresh();
                body.atoms.push(link(role, member, &value));
                return match &**filler {
                    Class::Data(Some(datatype))
                        if datatype.as_ref() == rdfs::LITERAL.into()
                            || self.datatype_ranges.contains(&(role.property.clone(), datatype.clone())) =>
                    {
                        Some(())
                    }
                    filler => self.left(filler, &value, body),
                };
            }
            Class::Or(_) | Class::OneOf(_) => {
                body.atoms.push(Atom::Derived(self.helper(Side::Left, class), vec![member.clone()]));
                return Some(());
            }
            Class::Data(_) => "a data range on the left",
            Class::Not(_) => "complementOf on the left",
            Class::All(..) => "allValuesFrom on the left",
            Class::HasSelf(_) => "hasSelf",
            Class::Count(..) => "a cardinality on the left",
        };
        self.misfit = Some(misfit);
        None
    }

    /// Makes the rules which say that wherever `body` holds, `member` is in the class.
    fn right(&mut self, class: &Class, member: &Arg, mut body: Body) {
        match class {
            Class::Thing | Class::Data(_) | Class::Count(_, Bound::Min, 0, _) => {}
            Class::Nothing => self.found.push((Head::False, body.atoms)),
            Class::Named(name) => self.rule(vec![Atom::class(name.clone(), member.clone())], body.atoms),
            Class::Value(role, value) => self.rule(vec![link(role, member, &Arg::Const(value.clone()))], body.atoms),
            Class::And(classes) => classes.iter().for_each(|class| self.right(class, member, body.clone())),
            Class::Or(classes) => match &classes[..] {
                [only] => self.right(only, member, body),
                _ => self.misfit = Some("unionOf on the right"),
            },
            Class::Not(class) => {
                if self.left(class, member, &mut body).is_some() {
                    self.right(&Class::Nothing, member, body);
                }
            }
            Class::All(role, filler) => {
                let value = body.fresh();
                body.atoms.push(link(role, member, &value));
                self.right(filler, &value, body);
            }
            Class::Some(role, filler) => self.exists(role, filler, member, body),
            Class::Count(role, Bound::Max | Bound::Exact, 0, filler) => {
                self.right(&Class::Not(Box::new(Class::Some(role.clone(), filler.clone()))), member, body);
            }
            Class::Count(role, bound, count, filler) => {
                if *bound != Bound::Max {
                    self.exists(role, filler, member, body);
                }
                if (*bound, *count) != (Bound::Min, 1) {
                    self.misfit = Some("counting values");
                }
            }
            Class::OneOf(_) => self.misfit = Some("oneOf on the right"),
            Class::HasSelf(_) => self.misfit = Some("hasSelf"),
        }
    }

    fn exists(&mut self, role: &Role, filler: &Class, member: &Arg, mut body: Body) {
        let value = match filler {
            Class::OneOf(members) if members.len() == 1 => Arg::Const(members[0].clone()),
            _ => body.fresh(),
        };
        let mut head = vec![link(role, member, &value)];
        match filler {
            _ if value.var().is_none() => {}
            Class::Thing | Class::Data(_) => {}
            Class::Named(name) => head.push(Atom::class(name.clone(), value)),
            _ => head.push(Atom::Derived(self.helper(Side::Right, filler), vec![value])),
        }
        self.rule(head, body.atoms);
    }

    /// A class that the expression implies, for the left side, or that implies the expression, for the right.
    fn helper(&mut self, side: Side, class: &Class) -> Derived {
        let key = (side, class.clone());
        if let Some(&(helper, misfit)) = self.helpers.get(&key) {
            self.misfit = self.misfit.or(misfit);
            return helper;
        }
        self.knowledge.helpers += 1;
        let (helper, outer) = (Derived(self.knowledge.helpers), self.misfit.take());
        match side {
            Side::Left => {
                for (member, body) in self.cases(class) {
                    self.rule(vec![Atom::Derived(helper, vec![member])], body.atoms);
                }
            }
            Side::Right => self.right(class, &X, Body::new([Atom::Derived(helper, vec![X])], 1)),
        }
        self.helpers.insert(key, (helper, self.misfit));
        self.misfit = outer.or(self.misfit);
        helper
    }
}
