//! Tells which classes can share no member, so that a branch which needs one can be dropped.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Entailment;
use super::axioms::Axioms;
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Pred, Sym};
use crate::ontology::{Head, Statement};

#[derive(Debug, Default)]
pub(super) struct Disjointness {
    /// Each pair that an axiom declares disjoint, both ways round.
    pairs: FxHashSet<(Sym, Sym)>,
    /// The classes of those pairs that a term belongs to, if it stands at a position of a predicate and is no literal.
    classes: FxHashMap<(Pred, usize), Vec<Sym>>,
}

impl Disjointness {
    pub(super) fn new(
        statements: &[Statement],
        entailment: Entailment,
        axioms: &Axioms,
        vocabulary: &mut Vocabulary,
    ) -> Self {
        let mut disjointness = Self::default();
        for statement in
            statements.iter().filter(|it| matches!(it.head, Head::False) && entailment.uses(it.origin.language))
        {
            if let [a, b] = &vocabulary.import_body(&statement.body, &statement.tests)[..]
                && let (Pred::Class(first), Pred::Class(second), [Arg::Var(_)]) = (a.pred, b.pred, &a.args[..])
                && a.args == b.args
            {
                disjointness.pairs.extend([(first, second), (second, first)]);
            }
        }
        if disjointness.pairs.is_empty() {
            return disjointness;
        }
        let mut below = FxHashMap::<_, Vec<_>>::default();
        for axiom in axioms.list.iter().filter(|axiom| axiom.needs().count() == 1) {
            let (body, tests) = (&axiom.body[0], &axiom.body[1..]);
            let is_general = body.vars().collect::<FxHashSet<_>>().len() == body.args.len();
            for (from, term) in body.args.iter().enumerate().filter(|_| is_general) {
                let holds = |test: &Atom| test.pred == Pred::NotLiteral && test.args[0] == *term;
                for head in axiom.head.iter().filter(|_| tests.iter().all(holds)) {
                    let positions = (0..head.args.len()).filter(|&to| head.args[to] == *term);
                    positions.for_each(|to| below.entry((head.pred, to)).or_default().push((body.pred, from)));
                }
            }
        }
        for class in disjointness.pairs.iter().map(|pair| pair.0).collect::<std::collections::BTreeSet<_>>() {
            let mut pending = vec![(Pred::Class(class), 0)];
            while let Some(position) = pending.pop() {
                let classes = disjointness.classes.entry(position).or_default();
                if classes.last() != Some(&class) {
                    classes.push(class);
                    pending.extend(below.get(&position).into_iter().flatten());
                }
            }
        }
        disjointness
    }

    pub(super) fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub(super) fn classes(&self, pred: Pred, position: usize) -> &[Sym] {
        self.classes.get(&(pred, position)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn clash(&self, some: &[Sym], others: &[Sym]) -> bool {
        some.iter().any(|&a| others.iter().any(|&b| self.pairs.contains(&(a, b))))
    }

    /// Whether the body puts one individual in two disjoint classes.
    pub(super) fn excludes(&self, body: &[Atom], vocabulary: &Vocabulary) -> bool {
        if self.pairs.is_empty() {
            return false;
        }
        let uses = body
            .iter()
            .flat_map(|atom| atom.args.iter().enumerate().map(|(at, &term)| (term, self.classes(atom.pred, at))));
        let uses: Vec<_> = uses.filter(|(_, classes)| !classes.is_empty()).collect();
        uses.iter().enumerate().any(|(at, &(term, some))| {
            uses[..at]
                .iter()
                .any(|&(other, others)| other == term && self.clash(some, others) && vocabulary.is_resource(term, body))
        })
    }
}
