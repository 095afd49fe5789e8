//! Pushes constants into recursion, so that it starts from them and reads only what it can reach.
//!
//! An atom with constants gets a definition of its own, over its other terms. Where a linear recursion moves the
//! constants, the values that they take are collected first (a magic set). If its other terms then just pass through,
//! the recursion needs nothing else (factoring, after Naughton, Ramakrishnan, Sagiv and Ullman).
//!
//! ```text
//! ?(Y) :- path(a, Y).                            ?(Y) :- reached(Y).
//! path(X, Y) :- edge(X, Y).               ==>    reached(Y) :- edge(a, Y).
//! path(X, Z) :- edge(X, Y), path(Y, Z).          reached(Z) :- reached(Y), edge(Y, Z).
//! ```

use rustc_hash::FxHashMap;

use super::budget::{Budget, Overrun};
use super::program::{Definition, Program, defined};
use crate::logic::{Arg, Atom, Clause, Containment, Pred};

/// The most definitions that pushing may add. Past it, the rest of the constants are compared afterwards.
const MOST_DEFINITIONS: usize = 2_000;

/// Tells whether anything changed.
pub(super) fn push(program: &mut Program, budget: &mut Budget) -> Result<bool, Overrun> {
    let given = program.definitions.len();
    let (mut recurses, mut alone) = (vec![false; given], vec![false; given]);
    for (group, recursive) in program.components() {
        let reaches = recursive || program.definitions[group[0]].uses().any(|used| recurses[used]);
        group.iter().for_each(|&index| (recurses[index], alone[index]) = (reaches, recursive && group.len() == 1));
    }
    if !recurses[0] {
        return Ok(false);
    }
    let mut pusher = Pusher { original: program.definitions.clone(), alone, program };
    let mut known = FxHashMap::default();
    let mut next = 0;
    while let Some(definition) = pusher.program.definitions.get_mut(next) {
        let (of, mut rules) = (definition.of, std::mem::take(&mut definition.rules));
        budget.spend(4 * rules.len(), of)?;
        for atom in rules.iter_mut().flat_map(|rule| &mut rule.body) {
            let Some(used) = defined(atom).filter(|&used| recurses.get(used) == Some(&true)) else { continue };
            let call = Call(atom.args.iter().map(|&arg| arg.is_const().then_some(arg)).collect());
            if call.0.iter().any(Option::is_some) && known.len() < MOST_DEFINITIONS {
                let pred = *known.entry((used, call.0.clone())).or_insert_with(|| pusher.specialise(used, &call));
                *atom = call.free(pred, atom);
            }
        }
        pusher.program.definitions[next].set_rules(rules);
        next += 1;
    }
    Ok(pusher.program.definitions.len() > given)
}

/// The positions of an atom that have a constant, or the others.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Bound,
    Free,
}

/// The constant at each position of an atom, if there is one.
struct Call(Vec<Option<Arg>>);

impl Call {
    fn part(&self, side: Side, pred: Pred, atom: &Atom) -> Atom {
        let args = atom.args.iter().zip(&self.0).filter(|(_, constant)| constant.is_some() == (side == Side::Bound));
        Atom::new(pred, args.map(|(&arg, _)| arg).collect::<Vec<_>>())
    }

    fn bound(&self, pred: Pred, atom: &Atom) -> Atom {
        self.part(Side::Bound, pred, atom)
    }

    fn free(&self, pred: Pred, atom: &Atom) -> Atom {
        self.part(Side::Free, pred, atom)
    }

    fn seed(&self, pred: Pred) -> Atom {
        Atom::new(pred, self.0.iter().flatten().copied().collect::<Vec<_>>())
    }

    /// The rule for the constants alone, as one of `pred`.
    fn apply(&self, pred: Pred, rule: &Clause) -> Option<Clause> {
        let pairs = rule.head.args.iter().zip(&self.0).filter_map(|(&arg, &constant)| Some([arg, constant?]));
        let body: Vec<_> = rule.body.iter().cloned().chain(pairs.map(|pair| Atom::new(Pred::Equal, pair))).collect();
        Clause::new(self.free(pred, &rule.head), body).normalised()
    }
}

/// A linear recursive rule: `head :- rest, inner`.
struct Step<'a> {
    head: &'a Atom,
    inner: &'a Atom,
    rest: Vec<Atom>,
}

impl Step<'_> {
    /// Whether the terms of one side pass from the inner atom to the head, and nothing looks at them.
    fn passes(&self, call: &Call, side: Side) -> bool {
        let all = || self.rest.iter().chain([self.head, self.inner]).flat_map(|atom| &atom.args);
        let outer = call.part(side, Pred::Equal, self.head);
        outer == call.part(side, Pred::Equal, self.inner)
            && outer.args.iter().all(|arg| !arg.is_const() && all().filter(|other| *other == arg).count() == 2)
    }

    /// The rule that takes the head's bound terms to those of the inner atom, by the atoms that they lead to.
    fn magic(&self, call: &Call, magic: Pred) -> Option<Clause> {
        let (mut body, mut rest) = (vec![call.bound(magic, self.head)], self.rest.clone());
        let binds = |body: &[Atom], var| body.iter().any(|atom| atom.has(var));
        while let Some(next) = rest.iter().position(|atom| {
            if atom.pred.is_test() {
                atom.vars().all(|var| binds(&body, var))
            } else {
                atom.vars().any(|var| binds(&body, var))
            }
        }) {
            body.push(rest.remove(next));
        }
        let head = call.bound(magic, self.inner);
        let safe = head.vars().all(|var| binds(&body, var));
        safe.then(|| Clause::new(head, body))
    }
}

struct Pusher<'a> {
    original: Vec<Definition>,
    /// Which of them are recursive through themselves only.
    alone: Vec<bool>,
    program: &'a mut Program,
}

impl Pusher<'_> {
    fn specialise(&mut self, index: usize, call: &Call) -> Pred {
        let number = self.program.definitions.len() as u32;
        let preds = [0, 1, 2].map(|offset| Pred::Defined(number + offset));
        let Definition { of, ref rules, arity, .. } = self.original[index];
        let plain = || vec![rules.iter().filter_map(|rule| call.apply(preds[0], rule)).collect()];
        let made = self.alone[index].then(|| self.linear(index, call, preds)).flatten().unwrap_or_else(plain);
        let bound = call.0.iter().flatten().count();
        for (rules, arity) in made.into_iter().zip([arity - bound, bound, arity]) {
            let rules = rules.into_iter().filter_map(Clause::normalised).collect();
            self.program.definitions.push(Definition::new(of, arity, rules));
        }
        preds[0]
    }

    /// The rules of the answer, the magic set and the restricted predicate, as far as they are needed. Gives nothing
    /// if the recursion is not linear, or keeps its constants anyway.
    fn linear(&self, index: usize, call: &Call, [answer, magic, restricted]: [Pred; 3]) -> Option<Vec<Vec<Clause>>> {
        let (mut exits, mut steps) = (Vec::new(), Vec::new());
        let Definition { rules, arity, .. } = &self.original[index];
        for rule in rules {
            let (inner, rest): (Vec<_>, Vec<_>) = rule.body.iter().partition(|atom| defined(atom) == Some(index));
            match inner[..] {
                [] => exits.push(rule),
                [inner] => steps.push(Step { head: &rule.head, inner, rest: rest.into_iter().cloned().collect() }),
                _ => return None,
            }
        }
        if steps.iter().all(|step| call.bound(magic, step.head) == call.bound(magic, step.inner)) {
            return None;
        }
        let after = |first: Atom, rest: &[Atom]| [&[first], rest].concat();
        let mut reached = vec![Clause::new(call.seed(magic), [])];
        for step in steps.iter().filter(|step| !step.passes(call, Side::Bound)) {
            reached.push(step.magic(call, magic)?);
        }
        if !steps.iter().all(|step| step.passes(call, Side::Bound) || step.passes(call, Side::Free)) {
            let rename = |atom: &Atom| {
                Atom::new(if defined(atom) == Some(index) { restricted } else { atom.pred }, &atom.args[..])
            };
            let restrict = |rule: &Clause| {
                let body: Vec<_> = rule.body.iter().map(rename).collect();
                Clause::new(rename(&rule.head), after(call.bound(magic, &rule.head), &body))
            };
            let all = Atom::general(restricted, *arity);
            let select = call.apply(answer, &Clause::new(all.clone(), [all]))?;
            return Some(vec![vec![select], reached, rules.iter().map(restrict).collect()]);
        }
        let (keeping, moving): (Vec<_>, Vec<_>) = steps.iter().partition(|step| step.passes(call, Side::Bound));
        let moves = moving
            .iter()
            .map(|step| Clause::new(call.bound(magic, step.inner), after(call.bound(magic, step.head), &step.rest)));
        let moves: Vec<_> = moves.collect();
        let ends = |pred| {
            exits.iter().map(move |exit| {
                Clause::new(call.free(pred, &exit.head), after(call.bound(magic, &exit.head), &exit.body))
            })
        };
        if keeping.is_empty()
            && 2 * call.0.iter().flatten().count() == *arity
            && self.equivalent(&moves, ends(magic).collect())
        {
            // A transitive closure: the answers are what one or more moves reach.
            let rename = |atom: &Atom| Atom::new(if atom.pred == magic { answer } else { atom.pred }, &atom.args[..]);
            let first = moves.iter().filter_map(|step| step.resolve(0, &reached[0]));
            let rules = first.chain(moves.iter().cloned());
            return Some(vec![
                rules
                    .map(|rule| Clause::new(rename(&rule.head), rule.body.iter().map(rename).collect::<Vec<_>>()))
                    .collect(),
            ]);
        }
        let onward = keeping
            .iter()
            .map(|step| Clause::new(call.free(answer, step.head), after(call.free(answer, step.inner), &step.rest)));
        reached.truncate(1);
        reached.extend(moves);
        Some(vec![ends(answer).chain(onward).collect(), reached])
    }

    /// Whether the two unions are the same, as they stand or once the last atom of each move is unfolded.
    fn equivalent(&self, moves: &[Clause], ends: Vec<Clause>) -> bool {
        let mut containment = Containment::default();
        let mut within = |some: &[Clause], all: &[Clause]| {
            some.iter().all(|rule| all.iter().any(|other| containment.subsumes(other, rule)))
        };
        let unfold =
            |rule: &Clause| match rule.body.get(1).and_then(defined).filter(|&used| !self.original[used].is_table()) {
                Some(used) => self.original[used].rules.iter().filter_map(|inner| rule.resolve(1, inner)).collect(),
                None => vec![rule.clone()],
            };
        let unfolded: Vec<_> = moves.iter().flat_map(unfold).collect();
        [moves, &unfolded].into_iter().any(|moves| within(moves, &ends) && within(&ends, moves))
    }
}
