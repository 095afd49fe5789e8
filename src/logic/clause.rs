//! Horn clauses over interned terms, with unification and resolution.

use super::Sym;
use crate::work::checkpoint;

/// A predicate. Tests are predicates too, so that a body is one list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Pred {
    Class(Sym),
    Property(Sym),
    /// A relation whose arity is neither one nor two.
    Relation(Sym),
    /// Any triple: what an atom with a variable property asks for.
    Triple,
    /// What rules give `rdf:type` with a variable class, as one of its subproperties does. Nothing stores it.
    Typing,
    /// A predicate that reasoning made up. Nothing stores it.
    Helper(u32),
    /// A definition of a program, by its position.
    Defined(u32),
    NotLiteral,
    Different,
    SameValue,
    DifferentValue,
    /// A condition that arises while matching, and is solved before a clause is kept.
    Equal,
}

impl Pred {
    pub(crate) fn is_test(self) -> bool {
        matches!(self, Self::NotLiteral | Self::Different | Self::SameValue | Self::DifferentValue | Self::Equal)
    }

    /// The term that names it, if users can name it.
    pub(crate) fn name(self) -> Option<Sym> {
        match self {
            Self::Class(name) | Self::Property(name) | Self::Relation(name) => Some(name),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Arg {
    Var(u32),
    Const(Sym),
    /// An unnamed individual, in the head of an existential rule and in what follows from it.
    Null(u32),
}

impl Arg {
    pub(crate) fn var(self) -> Option<u32> {
        if let Self::Var(var) = self { Some(var) } else { None }
    }

    pub(crate) fn is_null(self) -> bool {
        matches!(self, Self::Null(_))
    }

    pub(crate) fn is_const(self) -> bool {
        matches!(self, Self::Const(_))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Atom {
    pub pred: Pred,
    pub args: Vec<Arg>,
}

impl Atom {
    pub(crate) fn new(pred: Pred, args: impl Into<Vec<Arg>>) -> Self {
        Self { pred, args: args.into() }
    }

    /// The predicate over distinct variables.
    pub(crate) fn general(pred: Pred, arity: usize) -> Self {
        Self { pred, args: (0..arity as u32).map(Arg::Var).collect() }
    }

    pub(crate) fn vars(&self) -> impl Iterator<Item = u32> {
        self.args.iter().filter_map(|arg| arg.var())
    }

    pub(crate) fn has(&self, var: u32) -> bool {
        self.args.contains(&Arg::Var(var))
    }

    /// The atom with each variable replaced.
    pub(crate) fn map(&self, mut replace: impl FnMut(u32) -> Arg) -> Self {
        let mut args = self.args.clone();
        for arg in &mut args {
            if let Arg::Var(var) = *arg {
                *arg = replace(var);
            }
        }
        Self { pred: self.pred, args }
    }
}

/// `head :- body`. Each variable occurs in an atom of the body that is no test.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Clause {
    pub head: Atom,
    pub body: Vec<Atom>,
}

impl Clause {
    pub(crate) fn new(head: Atom, body: impl Into<Vec<Atom>>) -> Self {
        Self { head, body: body.into() }
    }

    /// The body without its tests.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().filter(|atom| !atom.pred.is_test())
    }

    /// The position of the body's atom, if it has just one besides tests.
    pub(crate) fn only_atom(&self) -> Option<usize> {
        let first = self.body.iter().position(|atom| !atom.pred.is_test())?;
        self.body[first + 1..].iter().all(|atom| atom.pred.is_test()).then_some(first)
    }

    /// A number above that of every variable.
    pub(crate) fn width(&self) -> u32 {
        let mut width = 0;
        for atom in self.body.iter().chain([&self.head]) {
            for arg in &atom.args {
                if let Arg::Var(var) = *arg {
                    width = width.max(var + 1);
                }
            }
        }
        width
    }

    pub(crate) fn map(&self, mut replace: impl FnMut(u32) -> Arg) -> Self {
        Self { head: self.head.map(&mut replace), body: self.body.iter().map(|atom| atom.map(&mut replace)).collect() }
    }

    /// Replaces the body's atom at `index` by the body of `rule`, if the rule's head unifies with it.
    pub(crate) fn resolve(&self, index: usize, rule: &Self) -> Option<Self> {
        let shift = self.width();
        let shifted = |arg| if let Arg::Var(var) = arg { Arg::Var(var + shift) } else { arg };
        let mut unifier = Unifier::default();
        for (&ours, &theirs) in self.body[index].args.iter().zip(&rule.head.args) {
            unifier.unify(shifted(theirs), ours)?;
        }
        let ours = |atom: &Atom| atom.map(|var| unifier.find(Arg::Var(var)));
        let mut body = Vec::with_capacity(self.body.len() + rule.body.len());
        body.extend(self.body[..index].iter().map(ours));
        body.extend(rule.body.iter().map(|atom| atom.map(|var| unifier.find(Arg::Var(var + shift)))));
        body.extend(self.body[index + 1..].iter().map(ours));
        Self { head: ours(&self.head), body }.normalised()
    }

    /// Solves equalities, drops repeated atoms, puts tests last and numbers the variables in the order in which
    /// they occur. Gives nothing if the body cannot hold.
    pub(crate) fn normalised(mut self) -> Option<Self> {
        checkpoint();
        if self.body.iter().any(|atom| atom.pred == Pred::Equal) {
            let mut unifier = Unifier::default();
            for atom in self.body.extract_if(.., |atom| atom.pred == Pred::Equal) {
                unifier.unify(atom.args[0], atom.args[1])?;
            }
            self = self.map(|var| unifier.find(Arg::Var(var)));
        }
        let mut body: Vec<Atom> = Vec::with_capacity(self.body.len());
        let mut tests = Vec::new();
        for atom in self.body {
            match (atom.pred, &atom.args[..]) {
                (Pred::Different, [left, right]) if left == right => return None,
                (Pred::Different, [Arg::Const(_), Arg::Const(_)]) => {}
                (pred, _) if pred.is_test() => tests.push(atom),
                _ if !body.contains(&atom) => body.push(atom),
                _ => {}
            }
        }
        let atoms = body.len();
        body.append(&mut tests);
        let mut order = Vec::new();
        for atom in [&mut self.head].into_iter().chain(&mut body) {
            for arg in &mut atom.args {
                if let Arg::Var(var) = arg {
                    *var = order.iter().position(|seen| seen == var).unwrap_or_else(|| {
                        order.push(*var);
                        order.len() - 1
                    }) as u32;
                }
            }
        }
        if body.len() > atoms + 1 {
            body[atoms..].sort();
            body.dedup();
        }
        Some(Self { head: self.head, body })
    }
}

/// A most general unifier, built one equation at a time.
#[derive(Debug, Default)]
struct Unifier(Vec<(u32, Arg)>);

impl Unifier {
    fn find(&self, mut arg: Arg) -> Arg {
        // A variable is only ever bound to one that is still free, so one pass in order follows each chain.
        for &(var, value) in &self.0 {
            if matches!(arg, Arg::Var(found) if found == var) {
                arg = value;
            }
        }
        arg
    }

    /// Makes the two equal, or gives nothing if they are different constants.
    fn unify(&mut self, left: Arg, right: Arg) -> Option<()> {
        match (self.find(left), self.find(right)) {
            (left, right) if left == right => {}
            (Arg::Var(var), value) | (value, Arg::Var(var)) => self.0.push((var, value)),
            _ => return None,
        }
        Some(())
    }
}
