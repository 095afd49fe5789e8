//! Counts the rows of a branch where they are read, if they all belong to one group.
//!
//! That holds where the branch has a constant for each variable that is grouped by, as when a graph is counted by
//! class or by predicate. Branches that read the same rows share one scan.
//!
//! ```sql
//! SELECT p, count(*) FROM (SELECT 'a' p FROM t WHERE a NOTNULL UNION ALL SELECT 'b' FROM t WHERE b NOTNULL) GROUP BY p
//! SELECT v.* FROM (SELECT count(a) a, count(b) b FROM t) n, LATERAL (VALUES ('a', n.a), ('b', n.b)) v
//! ```

use indexmap::IndexMap;

use super::merge;
use crate::branch::{Branch, Sealed, Vars};
use crate::logic::datalog::Var;
use crate::relation::{AggregateName, Comparison, Expr, Join, Type};
use crate::term::{Shape, Symbol};

/// The most counts that one scan makes.
const MOST_COUNTS: usize = 200;
/// With more branches than this that each want certain values, it is quicker to look a row's value up in a list.
const MOST_LISTS: usize = 16;

/// Takes those branches that it can count, and gives their terms with the number of their rows as `count`.
pub(crate) fn take_counted(branches: &mut Vec<Branch>, count: Var) -> Option<Vec<Branch>> {
    let mut rows = IndexMap::<Branch, i64>::new();
    branches.extract_if(.., |branch| branch.is_row()).for_each(|row| *rows.entry(row).or_default() += 1);
    let rows = rows.into_iter().map(|(mut row, times)| {
        row.terms.insert(count, Symbol::of(Shape::value(Expr::integer(times), Type::Integer)));
        row
    });
    let (countable, rest) = countable(std::mem::take(branches));
    *branches = rest;
    let scans = merge::alike(countable, Some(&Vars::new())).into_iter().map(merge::factored);
    Some(scans.filter_map(|(join, rows)| counted(join, rows, count)).chain(rows).collect::<Vec<_>>())
        .filter(|all| !all.is_empty())
}

/// The branches that are worth counting where they are, and the others.
fn countable(branches: Vec<Branch>) -> (Vec<Branch>, Vec<Branch>) {
    let mut by_table = IndexMap::<_, Vec<Branch>>::new();
    let (mut countable, mut rest) = (Vec::new(), Vec::new());
    for branch in branches {
        match branch.join.inputs.first().filter(|_| branch.is_constant() && !branch.reads_store()) {
            Some(input) => by_table.entry(input.source.identity()).or_default().push(branch),
            None => rest.push(branch),
        }
    }
    for alike in by_table.into_values() {
        let lists = alike.iter().filter(|branch| branch.join.filters.iter().any(|filter| filter.as_list().is_some()));
        if alike.len() <= MOST_COUNTS && lists.count() <= MOST_LISTS { &mut countable } else { &mut rest }
            .extend(alike);
    }
    (countable, rest)
}

/// Each of `rows` whose filters some row of `join` passes, with the number of those.
fn counted(join: Join, rows: Vec<Branch>, count: Var) -> Option<Branch> {
    let test = |row: &Branch| Expr::and(row.join.filters.iter().cloned());
    let mut counts = Sealed::totalling(Branch::of(join).filtered(&Expr::or(rows.iter().map(test)))?.join);
    let rows = rows.into_iter().filter_map(|row| {
        let number = counts.add_column(&Expr::aggregate(AggregateName::Count, test(&row), Vec::new()), Type::Integer);
        let is_group = number.compare(Comparison::Greater, &Expr::integer(0));
        let number = Symbol::of(Shape::value(number, Type::Integer));
        Branch::row(row.terms.into_iter().chain([(count, number)])).filtered(&is_group)
    });
    let rows: Vec<Branch> = rows.collect();
    Some(Branch::for_each_row(counts.finish().join, &rows))
}
