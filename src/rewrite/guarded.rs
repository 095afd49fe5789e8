//! Splits rules into guarded ones: rules in which one atom holds every variable.
//!
//! A guarded rule only ever looks at an unnamed individual and those next to it, so [`super::unnamed`] can apply it
//! completely. Every tree-shaped rule splits so. The helpers that it takes are resolved out again later.
//!
//! ```text
//! A(X) :- r(X, Y), s(Y, Z), B(Z).     ==>     A(X) :- r(X, Y), aux(Y).
//!                                             aux(Y) :- s(Y, Z), B(Z).
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use super::axioms::Axioms;
use super::rules::{Layers, Rules};
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause, Pred};

/// The positions of predicates at which an unnamed individual may stand.
#[derive(Debug, Default)]
pub(super) struct Affected {
    positions: FxHashSet<(Pred, usize)>,
    /// Whether a rule may put an unnamed individual in a class that no axiom names.
    any_class: bool,
}

impl Affected {
    pub(super) fn new(axioms: &Axioms, vocabulary: &Vocabulary) -> Self {
        let mut pending: Vec<_> = axioms.kept().filter(|axiom| axiom.is_existential()).collect();
        let mut affected = Self::default();
        if pending.is_empty() {
            return affected;
        }
        let mut users = FxHashMap::<_, Vec<_>>::default();
        axioms.kept().for_each(|axiom| axiom.needs().for_each(|pred| users.entry(pred).or_default().push(axiom)));
        while let Some(axiom) = pending.pop() {
            for atom in &axiom.head {
                for (position, &arg) in atom.args.iter().enumerate() {
                    let unnamed =
                        arg.is_null() || arg.var().is_some_and(|var| affected.may_be_unnamed(var, &axiom.body));
                    if unnamed && affected.positions.insert((atom.pred, position)) {
                        pending.extend(users.get(&atom.pred).into_iter().flatten());
                    }
                }
            }
        }
        affected.positions.extend([(Pred::Triple, 0), (Pred::Triple, 2), (vocabulary.membership(), 0)]);
        if affected.positions.contains(&(Pred::Typing, 1)) {
            affected.positions.insert((vocabulary.membership(), 1));
        }
        affected.any_class = axioms.give_any_class();
        affected
    }

    /// Nothing is known to differ from an unnamed individual, so a variable that is tested for that is named.
    pub(super) fn may_be_unnamed(&self, var: u32, body: &[Atom]) -> bool {
        body.iter().filter(|atom| atom.pred != Pred::NotLiteral).all(|atom| {
            let any_class = matches!(atom.pred, Pred::Class(_)) && self.any_class;
            let mut positions = atom.args.iter().enumerate().filter(|(_, arg)| **arg == Arg::Var(var));
            any_class || positions.all(|(position, _)| self.positions.contains(&(atom.pred, position)))
        })
    }

    pub(super) fn unnamed_variables(&self, clause: &Clause) -> Vec<u32> {
        (0..clause.width()).filter(|&var| self.may_be_unnamed(var, &clause.body)).collect()
    }

    fn touches(&self, property: Pred) -> bool {
        self.positions.contains(&(property, 0)) || self.positions.contains(&(property, 1))
    }
}

/// The position of an atom that holds every variable of the others.
pub(super) fn guard(atoms: &[Atom]) -> Option<usize> {
    let holds_all = |guard: &Atom| atoms.iter().flat_map(Atom::vars).all(|var| guard.has(var));
    atoms.iter().position(|atom| !atom.pred.is_test() && holds_all(atom))
}

/// For each property, the transitive ones that imply it and reach unnamed individuals, and whether as its inverse.
#[derive(Debug, Default)]
pub(super) struct Transitive(FxHashMap<Pred, Vec<(Pred, bool)>>);

impl Transitive {
    pub(super) fn new(rules: &Rules, affected: &Affected) -> Self {
        let mut below = FxHashMap::<_, Vec<_>>::default();
        for transitive in rules.transitive().into_iter().filter(|&property| affected.touches(property)) {
            for (atom, _) in Layers(&[rules]).consequences(&Atom::general(transitive, 2)) {
                if let [Arg::Var(from), Arg::Var(to)] = atom.args[..]
                    && from != to
                    && !below.entry(atom.pred).or_default().contains(&(transitive, from > to))
                {
                    below.entry(atom.pred).or_default().push((transitive, from > to));
                }
            }
        }
        Self(below)
    }
}

/// Collects the rules that splitting gives.
pub(super) struct Splitter<'a> {
    pub vocabulary: &'a mut Vocabulary,
    pub rules: Vec<Clause>,
    transitive: &'a Transitive,
    /// The helper of each rule that was split off, so that equal parts share one.
    helpers: FxHashMap<(Vec<Arg>, Vec<Atom>), Pred>,
}

impl<'a> Splitter<'a> {
    pub(super) fn new(vocabulary: &'a mut Vocabulary, transitive: &'a Transitive) -> Self {
        Self { vocabulary, rules: Vec::new(), transitive, helpers: FxHashMap::default() }
    }

    /// Adds a rule of the ontology, and tells whether it is sure to be applied wherever it holds.
    pub(super) fn add_rule(&mut self, mut rule: Clause, affected: &Affected) -> bool {
        let mut complete = true;
        if rule.only_atom().is_none() && !affected.unnamed_variables(&rule).is_empty() {
            let every: Vec<_> = (0..rule.width()).collect();
            while guard(&rule.body).is_none() && self.cut_leaf(&mut rule, &every) {}
            complete = guard(&rule.body).is_some();
        }
        self.keep(rule);
        complete
    }

    /// Adds a query. Each part that hangs together by variables of `unnamed` gets a helper, so that the ways to match
    /// the parts add up and do not multiply.
    pub(super) fn add_query(&mut self, mut query: Clause, unnamed: &[u32]) {
        let beside = query.atoms().filter(|atom| unnamed.iter().any(|&var| atom.has(var)));
        let beside: Vec<_> = beside.flat_map(Atom::vars).collect();
        while self.cut_leaf(&mut query, &beside) {}
        let mut unseen: FxHashSet<u32> = unnamed.iter().copied().collect();
        for start in unnamed {
            let (mut part, mut next) = (Vec::from_iter(unseen.take(start)), 0);
            while let Some(&var) = part.get(next) {
                next += 1;
                part.extend(
                    query.atoms().filter(|atom| atom.has(var)).flat_map(Atom::vars).filter(|it| unseen.remove(it)),
                );
            }
            if query.atoms().any(|atom| part.iter().any(|&var| atom.has(var))) {
                self.cut(&mut query, &part);
            }
        }
        self.keep(query);
    }

    /// Cuts off the atoms of one of `candidates` that are guarded, and tells whether there was one.
    fn cut_leaf(&mut self, rule: &mut Clause, candidates: &[u32]) -> bool {
        candidates.iter().rev().any(|&var| {
            let atoms: Vec<_> = rule.body.iter().filter(|atom| atom.has(var)).cloned().collect();
            !rule.head.has(var) && guard(&atoms).is_some() && self.cut(rule, &[var])
        })
    }

    /// Replaces the atoms that hold one of `vars` by a helper, unless they are the whole body.
    fn cut(&mut self, rule: &mut Clause, vars: &[u32]) -> bool {
        let inside = |atom: &Atom| vars.iter().any(|&var| atom.has(var));
        if rule.atoms().all(inside) {
            return false;
        }
        let part: Vec<_> = rule.body.extract_if(.., |atom| inside(atom)).collect();
        let mut shared = Vec::new();
        for var in part.iter().flat_map(Atom::vars) {
            if !shared.contains(&Arg::Var(var)) && rule.body.iter().chain([&rule.head]).any(|atom| atom.has(var)) {
                shared.push(Arg::Var(var));
            }
        }
        let (helper, new) = self.helper(&shared, part);
        new.into_iter().for_each(|rule| self.keep(rule));
        rule.body.insert(0, Atom::new(helper, shared));
        true
    }

    /// The helper that the body defines, with its rule if it is new.
    fn helper(&mut self, head: &[Arg], body: Vec<Atom>) -> (Pred, Option<Clause>) {
        let Some(Clause { head, body }) = Clause::new(Atom::new(Pred::Equal, head), body).normalised() else {
            return (self.vocabulary.helper(), None);
        };
        let key = (head.args, body);
        if let Some(&known) = self.helpers.get(&key) {
            return (known, None);
        }
        let helper = self.vocabulary.helper();
        self.helpers.insert(key.clone(), helper);
        (helper, Some(Clause::new(Atom::new(helper, key.0), key.1)))
    }

    fn keep(&mut self, rule: Clause) {
        let Some(rule) = rule.normalised() else { return };
        self.follow_transitive(&rule);
        self.rules.push(rule);
    }

    /// Transitivity is not guarded. But where a rule asks for `r(X, Y), B(Y)`, and a transitive `t` implies `r`,
    /// "a path of `t` leads from `X` to a `B`" can be said by guarded rules, which do reach unnamed individuals.
    fn follow_transitive(&mut self, rule: &Clause) {
        let Some(link) = guard(&rule.body).map(|at| &rule.body[at]) else { return };
        let (Some(below), &[Arg::Var(subject), Arg::Var(object)]) = (self.transitive.0.get(&link.pred), &link.args[..])
        else {
            return;
        };
        let (near, far) = if rule.head.has(object) { (object, subject) } else { (subject, object) };
        let (beyond, here): (Vec<_>, Vec<_>) =
            rule.body.iter().filter(|atom| *atom != link).cloned().partition(|atom| atom.has(far));
        if subject == object
            || rule.head.has(far)
            || beyond.iter().any(|atom| atom.has(near))
            || beyond.is_empty() && rule.only_atom().is_some()
        {
            return;
        }
        for &(transitive, inverse) in below {
            let ends = if inverse { [object, subject] } else { [subject, object] };
            let step = Atom::new(transitive, ends.map(Arg::Var));
            let mut last = beyond.clone();
            // Each inverse on the way from `t` to `r` tested that its subject is no literal.
            last.extend([step.clone(), Atom::new(Pred::NotLiteral, [Arg::Var(far)])]);
            let (path, new) = self.helper(&[Arg::Var(near), Arg::Var(near)], last);
            let path = |var| Atom::new(path, [Arg::Var(var); 2]);
            if let Some(first) = new {
                self.rules.push(first);
                self.rules.extend(Clause::new(path(near), [step, path(far)]).normalised());
            }
            let mut body = here.clone();
            body.extend([path(near), Atom::new(Pred::NotLiteral, [Arg::Var(near)])]);
            self.rules.extend(Clause::new(rule.head.clone(), body).normalised());
        }
    }
}
