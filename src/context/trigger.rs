//! What one constraint asks of the facts that match one atom.

use indexmap::{IndexMap, IndexSet};

use super::{Quality, share_predicate};
use crate::logic::datalog::{Arg, Atom, Test, Var};
use crate::ontology::Head;

/// A constraint's own variables are numbered from here, in order of occurrence, so that equal demands are equal.
const FIRST_LOCAL: u32 = 3 << 30;

/// A constraint, one of whose body atoms was matched with an atom of a query, in the terms of that atom.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Trigger {
    /// Whether a fact needs valid facts to match `atoms`. If not, it needs no facts at all to match them.
    pub is_positive: bool,
    /// It touches only the facts that make the terms of each pair the same.
    pub when: Vec<(Arg, Arg)>,
    /// Each pair must differ too: for a positive one to touch a fact, and for a match of any other to count.
    pub different: Vec<(Arg, Arg)>,
    pub atoms: Vec<Atom>,
}

impl Quality {
    /// What the constraints ask of the facts that match `atom`.
    pub(crate) fn triggers<'a>(&'a self, atom: &'a Atom) -> impl Iterator<Item = Trigger> + 'a {
        let places = self.constraints.iter().enumerate();
        let places = places.flat_map(|(constraint, it)| (0..it.body.len()).map(move |at| (constraint, at)));
        places.filter_map(|(constraint, at)| self.trigger(constraint, at, atom))
    }

    /// The same for the body atom `at` of one constraint; `None` if that can hide none of those facts.
    pub(crate) fn trigger(&self, constraint: usize, at: usize, atom: &Atom) -> Option<Trigger> {
        let constraint = self.constraints.get(constraint)?;
        let pattern = constraint.body.get(at).filter(|pattern| share_predicate(pattern, atom))?;
        let (mut values, mut when) = (IndexMap::<Var, Arg>::new(), Vec::new());
        for (wanted, given) in pattern.args().iter().zip(atom.args()) {
            let wanted = wanted.var().map_or(wanted, |var| values.entry(var).or_insert_with(|| given.clone()));
            match (given, wanted) {
                _ if given == wanted => {}
                (Arg::Const(_), Arg::Const(_)) => return None,
                _ => when.push((given.clone(), wanted.clone())),
            }
        }
        let mut locals = IndexSet::new();
        let mut value = |arg: &Arg| {
            let Arg::Var(var) = arg else { return arg.clone() };
            values.get(var).cloned().unwrap_or_else(|| Arg::Var(Var(FIRST_LOCAL + locals.insert_full(*var).0 as u32)))
        };
        let rest = constraint.body.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, atom)| atom);
        let (atoms, sides): (Vec<&Atom>, _) = match &constraint.head {
            Head::Atoms(head) => (head.iter().collect(), None),
            Head::False => (rest.collect(), None),
            Head::Equal(left, right) => (rest.collect(), Some((left, right))),
        };
        let atoms = atoms.into_iter().map(|atom| atom.map(&mut value)).collect();
        let tests = constraint.tests.iter().filter_map(|test| match test {
            Test::Different(left, right) => Some((left, right)),
            Test::NotLiteral(_) | Test::SameValue(..) | Test::DifferentValue(..) => None,
        });
        let mut different = Vec::new();
        for (left, right) in tests.chain(sides) {
            match (value(left), value(right)) {
                (left, right) if left == right => return None,
                (Arg::Const(_), Arg::Const(_)) => {}
                (left, right) if left.var() > right.var() => different.push((right, left)),
                pair => different.push(pair),
            }
        }
        Some(Trigger { is_positive: matches!(constraint.head, Head::Atoms(_)), when, different, atoms })
    }
}

impl Trigger {
    /// Whether it touches only some of the facts that match the atom.
    pub(crate) fn is_conditional(&self) -> bool {
        !self.when.is_empty() || self.is_positive && !self.different.is_empty()
    }

    fn all_vars(&self) -> impl Iterator<Item = Var> {
        let compared = self.when.iter().chain(&self.different).flat_map(|(left, right)| [left, right]);
        compared.filter_map(Arg::var).chain(self.atoms.iter().flat_map(Atom::vars))
    }

    /// The variables of the atom whose values it depends on.
    pub(crate) fn frontier(&self) -> IndexSet<Var> {
        self.all_vars().filter(|var| var.0 < FIRST_LOCAL).collect()
    }

    /// The same, with the constraint's own variables replaced by new ones.
    pub(crate) fn apart(&self, fresh: &mut dyn FnMut() -> Var) -> Self {
        let mut renamed = IndexMap::new();
        let mut rename = |arg: &Arg| match arg {
            Arg::Var(var) if var.0 >= FIRST_LOCAL => Arg::Var(*renamed.entry(*var).or_insert_with(&mut *fresh)),
            _ => arg.clone(),
        };
        Self {
            atoms: self.atoms.iter().map(|atom| atom.map(&mut rename)).collect(),
            different: self.different.iter().map(|(left, right)| (rename(left), rename(right))).collect(),
            ..self.clone()
        }
    }
}
