//! Keeps repeated solutions from arising, where they would have to be removed.

use rustc_hash::FxHashMap;

use super::{Optimiser, Tuning};
use crate::branch::{Branch, Factor, Sealed, Sealing, Vars, estimate};
use crate::relation::{Alias, Expr, Input, Join, Slice};
use crate::term::{Shape, Symbol};

/// Moves the tables that can only repeat solutions into an `EXISTS`.
///
/// ```sql
/// SELECT DISTINCT t.id FROM team t JOIN player p ON p.team = t.id
/// SELECT t.id FROM team t WHERE EXISTS (SELECT FROM player p WHERE p.team = t.id)
/// ```
pub(super) fn move_tests_into_exists(branch: &mut Branch) -> bool {
    if branch.join.inputs.len() < 2 {
        return false;
    }
    let read = branch.columns_outside_filters().into_iter().map(|(alias, _)| alias);
    let kept: Vec<Alias> = read.chain(branch.nearly_determined_inputs().iter().map(|input| input.alias)).collect();
    let is_test = |input: &Input| !kept.contains(&input.alias);
    let mut moved = branch.clone();
    let Join { inputs, filters, .. } = &mut moved.join;
    let tested: Vec<Input> = inputs.extract_if(.., |input| is_test(input)).collect();
    let tests = filters.extract_if(.., |filter| tested.iter().any(|input| filter.reads(input.alias))).collect();
    // Without the tables that link them, the others might be a product.
    if tested.is_empty() || inputs.is_empty() || moved.join.estimate().rows > 2.0 * largest_table(&branch.join) {
        return false;
    }
    // Other branches may have the same aliases, and this one may later take theirs, which the subquery must not hide.
    let test = Branch::of(Join { inputs: tested, filters: tests, ..Join::default() });
    moved.join.filters.push(Expr::exists(test.instance().join));
    *branch = moved;
    true
}

fn largest_table(join: &Join) -> f64 {
    join.inputs.iter().map(|input| Join::of(input.clone()).estimate().rows).fold(join.estimate().rows, f64::max)
}

/// Reads no more than one row of each large join whose terms are all constants.
///
/// ```sql
/// SELECT DISTINCT 'Reading' FROM reading
/// SELECT 'Reading' FROM (SELECT FROM reading LIMIT 1)
/// ```
pub(super) fn read_first_rows(branches: &mut [Branch], tuning: Tuning) -> bool {
    let mut first_rows = FxHashMap::<Join, Branch>::default();
    for branch in branches.iter_mut().filter(|branch| branch.is_constant() && !branch.join.reads_nothing()) {
        if branch.join.estimate().rows > tuning.few_rows && !branch.is_unique() {
            let first = first_rows.entry(branch.standard().join).or_insert_with(|| {
                let mut sealed = Sealed::carrying(&[Branch::of(branch.join.clone())]);
                sealed.query.slice = Slice::first(1);
                sealed.finish()
            });
            branch.join = first.instance().join;
        }
    }
    !first_rows.is_empty()
}

/// In a union, makes a set of each branch that keeps one end of a stored triple, and so repeats it for each other triple
/// of that term. PostgreSQL knows how few those are, but not how few rows a union has.
pub(crate) fn deduplicate_early(branches: &mut [Branch]) -> bool {
    let (is_union, mut changed) = (branches.len() > 1, false);
    for branch in branches.iter_mut().filter(|it| is_union && it.join.inputs.len() == 1 && it.reads_store()) {
        let is_open = |term: &Symbol| !term.as_shape().is_some_and(Shape::is_constant);
        let open: Vars = branch.terms.iter().filter(|(_, term)| is_open(term)).map(|(var, _)| *var).collect();
        let is_closed =
            || branch.join.filters.iter().flat_map(Expr::columns).all(|(of, _)| branch.join.input(of).is_some());
        if open.len() == 1 && is_closed() && !branch.is_unique() {
            let set = Sealed::new(std::slice::from_ref(branch), &open, Sealing::distinct()).finish();
            branch.terms.extend(set.terms);
            (branch.join, changed) = (set.join, true);
        }
    }
    changed
}

/// Takes out the sets that bind no variable of their own, to be tested by `EXISTS`, which counts a match once. One that
/// alone links two large factors stays.
pub(super) fn take_tests(optimiser: &Optimiser<'_>, factors: &mut Vec<Factor>) -> Option<Vec<Factor>> {
    let is_test = |factors: &[Factor], at: usize| {
        let (test, vars) = (&factors[at], factors[at].vars());
        let others = || factors.iter().enumerate().filter(move |(other, _)| *other != at).map(|(_, host)| host);
        let is_bound_elsewhere = |var: &_| others().any(|host| host.always_binds(&Vars::from([*var])));
        factors.len() > 1
            && test.is_set
            && test.always_binds(&vars)
            && vars.iter().all(is_bound_elsewhere)
            && !test.is_unique()
            && product_of_parts(others().collect(), &vars)
                <= estimate(&test.branches).cost.max(optimiser.tuning.many_rows)
    };
    let mut tests = Vec::new();
    while let Some(at) =
        (0..factors.len()).filter(|at| is_test(factors, *at)).max_by_key(|at| factors[*at].branches.len())
    {
        tests.push(factors.remove(at));
    }
    Some(tests).filter(|tests| !tests.is_empty())
}

/// About how many rows the product has of the parts that the factors fall into around `vars`; 0 for one part.
fn product_of_parts(mut factors: Vec<&Factor>, vars: &Vars) -> f64 {
    let mut parts = Vec::new();
    for var in vars {
        let (mut reached, mut part) = (Vars::from([*var]), Vec::new());
        while let Some(at) = factors.iter().position(|factor| !factor.vars().is_disjoint(&reached)) {
            reached.extend(factors[at].vars());
            part.push(factors.swap_remove(at));
        }
        parts.extend(Some(part).filter(|part| !part.is_empty()));
    }
    let rows = |part: &Vec<&Factor>| part.iter().map(|factor| estimate(&factor.branches).rows).fold(f64::MAX, f64::min);
    if parts.len() < 2 { 0.0 } else { parts.iter().map(rows).product() }
}
