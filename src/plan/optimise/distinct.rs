//! Leaves out de-duplication that keys make needless, and avoids duplicates where a factor is only a test.
//!
//! A branch repeats no solution if its terms determine a unique key of each of its inputs.

use rustc_hash::FxHashSet;

use super::Rule;
use super::equalities::Equalities;
use super::templates;
use crate::plan::branch::{Branch, Vars, vars_of};
use crate::plan::context::Context;
use crate::plan::join::Factor;
use crate::plan::seal::Sealing;
use crate::relation::{Alias, Comparison, Expr, Input, Join, Node, Op, Source};
use crate::term::{Shape, Symbol};

/// A choice between more shapes than this is not searched for what it determines.
const MOST_CASES: usize = 32;

pub(in crate::plan) fn is_needless(context: &Context<'_>, branch: &Branch) -> bool {
    branch.join.reads_nothing()
        || (context.optimiser.is_on() && context.optimiser.fired_if(Rule::Distinct, is_unique(branch)))
}

/// Whether the branches together repeat no solution.
pub(in crate::plan) fn is_set_already(context: &Context<'_>, branches: &[Branch]) -> bool {
    let are_apart = || {
        let classes = templates::classes(&branches.iter().collect::<Vec<_>>(), &vars_of(branches));
        classes.iter().max().is_none_or(|last| last + 1 == branches.len())
    };
    context.optimiser.is_on() && branches.iter().all(is_unique) && are_apart()
}

/// Whether a solution can have many rows. One that only an ambiguous template could repeat is taken to have few.
pub(in crate::plan) fn repeats_much(branch: &Branch) -> bool {
    nearly_determined_inputs(branch).len() < branch.join.all_inputs().count()
}

/// The same set of solutions. A branch that keeps one end of a stored triple repeats it for each other triple of that
/// term, and is made a set first: PostgreSQL knows how few those are, but not how few rows a union has.
pub(in crate::plan) fn thinned(context: &Context<'_>, branches: Vec<Branch>) -> Vec<Branch> {
    let is_union = context.optimiser.is_on() && branches.len() > 1;
    let thin = |mut branch: Branch| {
        let is_open = |term: &Symbol| !term.as_shape().is_some_and(Shape::is_constant);
        let open: Vars = branch.terms.iter().filter(|(_, term)| is_open(term)).map(|(var, _)| *var).collect();
        let is_scan = branch.join.inputs.len() == 1 && super::sideways::reads_store(&branch);
        if !is_union || !is_scan || open.len() != 1 || is_unique(&branch) {
            return branch;
        }
        context.optimiser.fire(Rule::Distinct);
        let how = Sealing { distinct: true, ..Sealing::default() };
        let set = context.seal(vec![branch.clone().projected(&open)], how);
        branch.terms.extend(set.terms);
        Branch { join: set.join, terms: branch.terms }
    };
    branches.into_iter().map(thin).collect()
}

fn nearly_determined_inputs(branch: &Branch) -> Vec<&Input> {
    let values = branch.terms.values().flat_map(Symbol::shapes).flat_map(|shape| shape.holes());
    let known = values.map(|hole| hole.value.clone()).chain(branch.terms.values().flat_map(determined_by));
    determined_inputs(branch, known.collect())
}

/// The same set of solutions, with the tables that can only repeat them moved into an `EXISTS`.
pub(in crate::plan) fn with_semi_join(context: &Context<'_>, mut branch: Branch) -> Branch {
    if !context.optimiser.is_on() || branch.join.inputs.len() < 2 {
        return branch;
    }
    let read = branch.columns_outside_filters().into_iter().map(|(alias, _)| alias);
    let kept: Vec<Alias> = read.chain(nearly_determined_inputs(&branch).iter().map(|input| input.alias)).collect();
    let is_test = |input: &Input| !kept.contains(&input.alias);
    if branch.join.inputs.iter().all(is_test) || !branch.join.inputs.iter().any(is_test) {
        return branch;
    }
    context.optimiser.fire(Rule::Distinct);
    let Join { inputs, filters, .. } = &mut branch.join;
    let inputs: Vec<Input> = inputs.extract_if(.., |input| is_test(input)).collect();
    let tests = filters.extract_if(.., |filter| inputs.iter().any(|input| filter.reads(input.alias))).collect();
    // Other branches may have the same aliases, and this one may later take theirs, which the subquery must not hide.
    let test = Branch { join: Join { inputs, filters: tests, ..Join::default() }, ..Branch::default() };
    filters.push(Expr::exists(test.instance(&context.aliases).join));
    branch
}

pub(super) fn is_unique(branch: &Branch) -> bool {
    let known = branch.terms.values().flat_map(determined_by).collect();
    determined_inputs(branch, known).len() == branch.join.all_inputs().count()
}

/// The inputs whose row is the same wherever `known` are.
fn determined_inputs(branch: &Branch, known: Vec<Expr>) -> Vec<&Input> {
    let join = &branch.join;
    let Some(equalities) = Equalities::of(join) else { return join.all_inputs().collect() };
    let mut known: FxHashSet<Expr> = known.iter().map(|expr| expr.unconverted().clone()).collect();
    let mut found: Vec<&Input> = Vec::new();
    loop {
        let before = (known.len(), found.len());
        let is_known = |expr: &Expr, known: &FxHashSet<Expr>, found: &[&Input]| {
            let is_fixed = |(alias, index): &(_, _)| {
                found.iter().any(|input| input.alias == *alias) || known.contains(&Expr::column(*alias, *index))
            };
            known.contains(expr.unconverted()) || expr.columns().iter().all(is_fixed)
        };
        for (a, b) in equated(&join.filters) {
            if is_known(a, &known, &found) {
                known.insert(b.unconverted().clone());
            }
        }
        let open = |input: &Input| found.iter().all(|own| own.alias != input.alias);
        let inner = join.inputs.iter().filter(|input| open(input)).filter(|input| {
            // A table's key says nothing of rows with a NULL; a subquery's does.
            let counts = |column: &Expr| {
                known.contains(column) && (!matches!(input.source, Source::Scan(_)) || equalities.is_present(column))
            };
            let reads_known_rows = input
                .source
                .free_columns()
                .iter()
                .all(|(alias, index)| is_known(&Expr::column(*alias, *index), &known, &found));
            reads_known_rows && input.source.keys().iter().any(|key| key.iter().all(|at| counts(&input.column(*at))))
        });
        let outer = join.outer.iter().filter(|outer| open(&outer.input)).filter(|outer| {
            let is_matched = |column: &Expr| {
                equated(&outer.on).any(|(a, b)| b.unconverted() == column && is_known(a, &known, &found))
            };
            outer.input.source.keys().iter().any(|key| key.iter().all(|at| is_matched(&outer.input.column(*at))))
        });
        let new: Vec<&Input> = inner.chain(outer.map(|outer| &outer.input)).collect();
        found.extend(new);
        if before == (known.len(), found.len()) {
            return found;
        }
    }
}

/// Pairs in which the first expression determines the second.
pub(super) fn equated(conditions: &[Expr]) -> impl Iterator<Item = (&Expr, &Expr)> {
    conditions.iter().flat_map(|condition| match condition.node() {
        Node::Apply(Op::Same, pair) => vec![(&pair[0], &pair[1]), (&pair[1], &pair[0])],
        Node::Apply(Op::Compare(Comparison::Equal), pair) if matches!(pair[1].node(), Node::Untyped(_)) => {
            vec![(&pair[1], &pair[0])]
        }
        _ => Vec::new(),
    })
}

/// The expressions that have one value wherever the symbol is one term.
fn determined_by(symbol: &Symbol) -> Vec<Expr> {
    let cases = symbol.cases();
    let are_apart = || cases.iter().enumerate().all(|(at, a)| cases[..at].iter().all(|b| !a.shape.can_meet(&b.shape)));
    let Some(first) = cases.first().filter(|_| symbol.is_always_bound() && cases.len() <= MOST_CASES && are_apart())
    else {
        return Vec::new();
    };
    let in_every_case =
        |value: &&Expr| cases.iter().all(|case| case.shape.determined_values().any(|own| own == *value));
    let tag = |case: &crate::term::Case| {
        case.guard.as_list().filter(|(_, values)| values.len() == 1).map(|(tag, _)| tag.clone())
    };
    let tag = tag(first).filter(|own| cases.iter().all(|case| tag(case).as_ref() == Some(own)));
    first.shape.determined_values().filter(in_every_case).cloned().chain(tag).collect()
}

/// Takes out the sets that bind no variable of their own, to be tested by `EXISTS`, which counts a match once.
pub(in crate::plan) fn semi_joins(context: &Context<'_>, factors: &mut Vec<Factor>) -> Vec<Factor> {
    let mut checks = Vec::new();
    let is_check = |factors: &[Factor], at: usize| {
        let (own, vars) = (&factors[at], factors[at].vars());
        let is_bound_elsewhere =
            |var| factors.iter().enumerate().any(|(other, host)| other != at && host.always_binds(&Vars::from([var])));
        factors.len() > 1
            && own.is_set
            && own.always_binds(&vars)
            && vars.into_iter().all(is_bound_elsewhere)
            && !is_set_already(context, &own.branches)
    };
    while context.optimiser.is_on()
        && let Some(at) =
            (0..factors.len()).filter(|at| is_check(factors, *at)).max_by_key(|at| factors[*at].branches.len())
    {
        context.optimiser.fire(Rule::Distinct);
        checks.push(factors.remove(at));
    }
    checks
}

/// Whether some factor may well have few rows: it searches an index, or is a round of a recursion.
pub(in crate::plan) fn is_anchored(context: &Context<'_>, factors: &[Factor]) -> bool {
    let has_few_rows = |branch: &Branch| {
        let (inputs, filters) = (&branch.join.inputs, &branch.join.filters);
        let is_searched = |input: &Input| is_looked_up(input, filters) || is_bounded(input, filters);
        branch.join.reads_nothing() || inputs.iter().any(|it| matches!(it.source, Source::Found(_)) || is_searched(it))
    };
    context.optimiser.is_on()
        && factors.iter().any(|factor| !factor.vars().is_empty() && factor.branches.iter().all(has_few_rows))
}

/// Whether the filters confine the first column of one of the input's indexes to constants, or one of several such.
pub(super) fn is_looked_up(input: &Input, filters: &[Expr]) -> bool {
    filters.iter().any(|filter| match filter.node() {
        Node::Apply(Op::Or, parts) => parts.iter().all(|part| is_looked_up(input, &part.conjuncts())),
        Node::Apply(Op::Same, pair) if pair[1].is_parameter() => input.is_indexed_by(&pair[0]),
        _ => filter.as_list().is_some_and(|(subject, _)| input.is_indexed_by(subject)),
    })
}

/// Whether the filters set a bound to such a column.
fn is_bounded(input: &Input, filters: &[Expr]) -> bool {
    filters.iter().any(|filter| match filter.node() {
        Node::Apply(Op::Compare(comparison), pair) if *comparison != Comparison::NotEqual => {
            pair.iter().any(Expr::is_constant) && pair.iter().any(|operand| input.is_indexed_by(operand))
        }
        _ => false,
    })
}
