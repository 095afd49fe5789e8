//! Searches a factor for each row of a small join, where that is cheaper than reading it whole.
//!
//! PostgreSQL pushes no join condition into a union whose arms have filters, or into a set, and after a union it has no
//! idea how few rows are left. As a `LATERAL` subquery, the factor costs a few probes for each row.
//!
//! ```sql
//! SELECT u.* FROM customer c JOIN (SELECT id, body FROM remark UNION SELECT …) u ON u.id = c.id WHERE c.login = 'ann'
//! SELECT u.* FROM customer c, LATERAL (SELECT body FROM remark WHERE id = c.id UNION SELECT …) u WHERE c.login = 'ann'
//! ```

use indexmap::IndexSet;

use super::Optimiser;
use super::push_down::MOST_VALUES;
use crate::branch::{
    Branch, Demand, Factor, Order, Sealing, Vars, are_connected, estimate, needed_of, probe, stored_values, vars_in,
};
use crate::logic::datalog::Var;
use crate::relation::{Evaluation, Expr, Input, Slice, equated, sql};
use crate::term::Kind;

/// An estimate of one row may well be a few, so a search must pay for so many more.
const SPARE_ROWS: f64 = 2.0;

/// Replaces the first factor that is worth searching, and those that lead to it, by their join.
pub(super) fn search(optimiser: &Optimiser<'_>, factors: &mut Vec<Factor>, demand: &Demand) -> bool {
    let is_plain =
        |factor: &Factor| is_seen_through(&factor.branches) && (demand.set || !factor.is_set || factor.is_unique());
    let are_plain: Vec<bool> = factors.iter().map(is_plain).collect();
    if (!are_plain.contains(&false) && !factors.iter().any(|it| is_vague(&it.branches)))
        || !optimiser.can_compare(factors.len())
    {
        return false;
    }
    let steps = Order::of(factors).best(factors.len());
    let is_worth_searching = |at: &usize| {
        let (before, step) = (&steps[..*at], &steps[*at]);
        let is_left_to_postgres = steps[..=*at].iter().all(|step| are_plain[step.factor])
            && !before.iter().any(|step| is_vague(&factors[step.factor].branches));
        let rows = before.last().map_or(1.0, |last| last.total.rows);
        let pays = |searching: f64| optimiser.pays(searching * (rows + SPARE_ROWS) / rows, step.scanning);
        !is_left_to_postgres && step.searching.is_some_and(pays)
    };
    let Some(at) = (1..steps.len()).find(is_worth_searching) else { return false };
    let mut taken: Vec<usize> = steps[..at].iter().map(|step| step.factor).collect();
    let start: Vec<Factor> = taken.iter().map(|at| factors[*at].clone()).collect();
    let wanted = Demand { vars: &needed_of(factors, &taken, demand) & &vars_in(&start), set: demand.set };
    let mut rows = optimiser.join(start, &wanted);
    if demand.set && rows.iter().any(Branch::repeats_much) {
        rows = optimiser.distinct_for(rows, &[]);
    }
    let searched = &factors[steps[at].factor];
    let joined = Some(rows).filter(|rows| !rows.is_empty()).and_then(|rows| {
        let rows = optimiser.single(rows, &Vec::from_iter(&searched.branches));
        rows.product(&searched_for(optimiser, &rows, searched, Sealing::default()))
    });
    taken.push(steps[at].factor);
    let mut positions = 0..;
    factors.retain(|_| positions.next().is_some_and(|at| !taken.contains(&at)));
    // Else PostgreSQL might join the other factors first, and then search for each of many more rows.
    let joined = joined.map(|joined| if factors.is_empty() { joined } else { joined.with_columns(&[]).0 });
    factors.push(Factor::bag(Vec::from_iter(joined)));
    true
}

/// Hides from the indexes one stored value, such as a year, that links factors which are joined without it too.
///
/// PostgreSQL expects as few triples for a year as for any other object, and would search by it.
pub(super) fn hide_values(factors: &mut [Factor]) -> bool {
    let values = stored_values(factors);
    let vars: Vec<Vars> = factors.iter().filter(|_| !values.is_empty()).map(Factor::vars).collect();
    let is_needless = |value: &Var| {
        vars.iter().filter(|vars| vars.contains(value)).count() > 1
            && are_connected(vars.iter().map(|vars| vars - &Vars::from([*value])).collect())
    };
    let Some(value) = values.iter().copied().find(is_needless) else { return false };
    let terms = factors.iter_mut().flat_map(|factor| &mut factor.branches).filter_map(|it| it.terms.get_mut(&value));
    for term in terms.filter(|term| term.as_shape().is_some_and(|shape| shape.kind == Kind::Stored)) {
        *term = term.map_exprs(&mut |id| if id.as_column().is_some() { sql!("$1 + 0", id) } else { id.clone() });
    }
    true
}

/// Whether the right side of a left join is worth searching for each row of the left.
pub(crate) fn pays_for(optimiser: &Optimiser<'_>, left: &Branch, right: &Factor) -> bool {
    let sides = [std::slice::from_ref(left), &right.branches];
    let bound: Vars = right.certain().into_iter().filter(|var| left.terms.contains_key(var)).collect();
    if bound.is_empty() || (sides.into_iter().all(is_seen_through) && !is_vague(sides[0])) {
        return false;
    }
    let is_certain = bound.iter().any(|var| left.always_binds(*var));
    let searching = (left.join.estimate().rows + SPARE_ROWS) * probe(&right.branches, &bound);
    is_certain && optimiser.pays(searching, estimate(&right.branches).cost)
}

/// Whether it is a join of tables alone, for which PostgreSQL has statistics and finds indexes.
pub(crate) fn is_seen_through(branches: &[Branch]) -> bool {
    matches!(branches, [only] if only.join.all_inputs().all(|input| input.source.properties().is_none()))
}

/// Whether some IRI comes whole from a column, so that no index of a template's key serves a join with it.
fn is_vague(branches: &[Branch]) -> bool {
    branches.iter().flat_map(|branch| branch.terms.values()).flat_map(|term| term.shapes()).any(|it| it.is_free_text())
}

/// The factor's solutions for one row of `row`, without the variables that both always bind.
pub(crate) fn searched_for(optimiser: &Optimiser<'_>, row: &Branch, factor: &Factor, how: Sealing<'_>) -> Branch {
    let mut new = factor.vars();
    new.retain(|var| !(row.always_binds(*var) && factor.always_binds(&Vars::from([*var]))));
    let meeting = factor.branches.iter().filter(|arm| row.can_meet(arm)).cloned().collect();
    let arms = optimiser.listed(meeting, &[row]).into_iter().filter_map(|arm| {
        let matching = arm.terms.iter().filter_map(|(var, term)| {
            let given = row.terms.get(var)?;
            Some(if new.contains(var) { given.compatible(term) } else { term.sought(given, optimiser.is_utf8) })
        });
        let matching = Expr::and(matching);
        Some(with_gate(arm.filtered(&matching)?.projected(&new).instance()))
    });
    let mut arms: Vec<Branch> = arms.collect();
    let is_test = new.is_empty() && factor.is_set;
    if factor.is_set {
        arms = if is_test { optimiser.minimised(arms) } else { optimiser.distinct_for(arms, &[row]) };
    }
    let mut sealed = optimiser.sealed(arms, &new, how.beside(&[row]));
    sealed.query.evaluation = Evaluation::Fenced;
    if is_test {
        sealed.query.slice = Slice::first(1);
    }
    sealed.finish()
}

/// Where an arm searches the files' triples for a term, a test whether they have it at all comes first.
fn with_gate(mut arm: Branch) -> Branch {
    let [Input { alias, source }] = &arm.join.inputs[..] else { return arm };
    let Some(facts) = source.as_rows().filter(|facts| facts.arms.len() <= MOST_VALUES) else { return arm };
    let gates = equated(&arm.join.filters).filter_map(|(column, outer)| {
        let (_, at) = column.as_column().filter(|(of, _)| of == alias && !outer.reads(*alias))?;
        let values: IndexSet<Expr> = facts.arms.iter().map(|row| row.columns[at].clone()).collect();
        values.iter().all(|value| value.as_literal().is_some()).then(|| outer.among(values.into_iter().collect()))
    });
    let gates: Vec<Expr> = gates.collect();
    arm.join.filters.extend(gates);
    arm
}
