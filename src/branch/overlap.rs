//! Which branches can have the same solution, as far as their shapes tell.

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Branch, Vars, vars_of};
use crate::logic::datalog::Var;
use crate::term::{Kind, Shape, Symbol};

/// The positions of the branches, gathered by the forms that they have for `vars`.
pub(crate) fn by_forms(branches: &[impl std::borrow::Borrow<Branch>], vars: &Vars) -> Vec<Vec<usize>> {
    let mut groups = IndexMap::<_, Vec<Vec<usize>>, FxBuildHasher>::default();
    for (at, branch) in branches.iter().enumerate() {
        let terms = |at: usize| vars.iter().map(move |var| branches[at].borrow().terms.get(var));
        let forms: Vec<_> = vars
            .iter()
            .filter_map(|var| branch.borrow().terms.get(var))
            .flat_map(Symbol::shapes)
            .map(Shape::form)
            .collect();
        let is_alike = |pair| match pair {
            (Some::<&Symbol>(a), Some::<&Symbol>(b)) => {
                (a.is_always_bound(), a.cases().len()) == (b.is_always_bound(), b.cases().len())
                    && a.shapes().zip(b.shapes()).all(|(x, y)| x.has_form_of(y))
            }
            (a, b) => a.is_none() && b.is_none(),
        };
        let candidates = groups.entry(forms).or_default();
        match candidates.iter_mut().find(|group| terms(group[0]).zip(terms(at)).all(is_alike)) {
            Some(group) => group.push(at),
            None => candidates.push(vec![at]),
        }
    }
    groups.into_values().flatten().collect()
}

/// Finds the branches that can meet another, without trying each of many rows of constants.
pub(crate) struct Index<'a> {
    branches: &'a [Branch],
    /// The variables that they share with the others.
    vars: &'a Vars,
    groups: Vec<Vec<usize>>,
    /// The groups that have a constant for each of the variables, by those, and the other groups.
    constant: FxHashMap<Vec<&'a Shape>, usize>,
    open: Vec<usize>,
}

impl<'a> Index<'a> {
    pub(crate) fn new(branches: &'a [Branch], vars: &'a Vars) -> Self {
        let (groups, mut constant, mut open) = (by_forms(branches, vars), FxHashMap::default(), Vec::new());
        for (at, group) in groups.iter().enumerate() {
            match constants(&branches[group[0]], vars) {
                Some(terms) => _ = constant.insert(terms, at),
                None => open.push(at),
            }
        }
        Self { branches, vars, groups, constant, open }
    }

    pub(crate) fn meeting<'s>(&'s self, branch: &'s Branch) -> impl Iterator<Item = &'a Branch> + 's {
        let candidates: Vec<usize> = match constants(branch, self.vars) {
            Some(terms) => self.constant.get(&terms).into_iter().chain(&self.open).copied().collect(),
            None => (0..self.groups.len()).collect(),
        };
        let groups = candidates.into_iter().map(|at| &self.groups[at]);
        groups.filter(|group| branch.can_meet(&self.branches[group[0]])).flatten().map(|at| &self.branches[*at])
    }
}

fn constants<'a>(branch: &'a Branch, vars: &Vars) -> Option<Vec<&'a Shape>> {
    let constant = |var| branch.terms.get(var)?.as_shape().filter(|it| it.is_constant() && it.suspect.is_none());
    vars.iter().map(constant).collect()
}

/// Parts a union so that branches of different parts never have the same solution.
pub(crate) fn overlapping(branches: Vec<Branch>) -> Vec<Vec<Branch>> {
    if branches.len() < 2 {
        return Vec::from_iter(Some(branches).filter(|branches| !branches.is_empty()));
    }
    let vars = vars_of(&branches);
    let parts = roughly_overlapping(branches).into_iter().flat_map(|rough| {
        let classes = classes(&rough.iter().collect::<Vec<_>>(), &vars);
        let mut parts = vec![Vec::new(); classes.iter().max().map_or(0, |last| last + 1)];
        rough.into_iter().zip(classes).for_each(|(branch, class)| parts[class].push(branch));
        parts
    });
    parts.collect()
}

/// Numbers branches from 0, so that those with different numbers never agree on all of `vars`.
pub(crate) fn classes(branches: &[&Branch], vars: &Vars) -> Vec<usize> {
    let can_agree = |a: &Branch, b: &Branch| {
        vars.iter().all(|var| {
            (!a.always_binds(*var) && !b.always_binds(*var))
                || a.terms.get(var).zip(b.terms.get(var)).is_some_and(|(x, y)| x.can_meet(y))
        })
    };
    let groups = by_forms(branches, vars);
    let mut sets = UnionFind::<usize>::new(groups.len());
    // Different rows of constants never agree, so a long `VALUES` is not compared with itself.
    let is_constant = |group: usize| {
        let terms = &branches[groups[group][0]].terms;
        vars.iter().all(|var| terms.get(var).and_then(Symbol::as_shape).is_some_and(Shape::is_constant))
    };
    let open = (0..groups.len()).filter(|group| !is_constant(*group));
    for (i, j) in open.flat_map(|i| (0..groups.len()).map(move |j| (i, j))) {
        if !sets.equiv(i, j) && can_agree(branches[groups[i][0]], branches[groups[j][0]]) {
            sets.union(i, j);
        }
    }
    let mut numbers = indexmap::IndexSet::new();
    let mut classes = vec![0; branches.len()];
    for (at, group) in groups.iter().enumerate() {
        let number = numbers.insert_full(sets.find(at)).0;
        group.iter().for_each(|branch| classes[*branch] = number);
    }
    classes
}

/// The same by the fixed starts of templates alone, which takes no more than sorting.
pub(crate) fn roughly_overlapping(branches: Vec<Branch>) -> Vec<Vec<Branch>> {
    let vars: Vec<Var> = vars_of(&branches).into_iter().collect();
    // A variable that told nothing may do so within the parts that a later one makes.
    let rounds = vars.iter().chain(&vars[..vars.len().saturating_sub(1)]);
    rounds.fold(vec![branches], |parts, var| parts.into_iter().flat_map(|part| by_prefix(part, *var)).collect())
}

fn by_prefix(mut branches: Vec<Branch>, var: Var) -> Vec<Vec<Branch>> {
    fn key(branch: &Branch, var: Var) -> Option<(Kind, &str, bool)> {
        let shape = branch.terms.get(&var)?.as_shape().filter(|shape| shape.kind != Kind::Stored)?;
        Some((shape.kind, shape.text.prefix(), shape.text.as_fixed().is_some()))
    }
    if branches.len() < 8 || branches.iter().any(|branch| key(branch, var).is_none()) {
        return vec![branches];
    }
    let mut order: Vec<_> = branches.iter().map(|branch| key(branch, var)).zip(0..).collect();
    order.sort_unstable();
    let order: Vec<usize> = order.into_iter().map(|(_, at)| at).collect();
    let mut parts: Vec<Vec<Branch>> = Vec::new();
    for branch in order.into_iter().map(|at| std::mem::take(&mut branches[at])) {
        let continues = |part: &&mut Vec<Branch>| {
            key(&part[0], var).zip(key(&branch, var)).is_some_and(
                |((kind, start, is_whole), (next_kind, next, next_is_whole))| {
                    kind == next_kind && if is_whole { next == start && next_is_whole } else { next.starts_with(start) }
                },
            )
        };
        match parts.last_mut().filter(continues) {
            Some(part) => part.push(branch),
            None => parts.push(vec![branch]),
        }
    }
    parts
}
