//! Orders a join that has more tables than PostgreSQL will reorder, so that the written order is a good one.
//!
//! The most selective table goes first, and then always the most selective one that is joined with those before.
//! In the store, a join on a mere value, such as a year, waits until the joins on subjects are made.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

use crate::relation::{Alias, Expr, Input, Join, Op, Pass, Query, sql};
use crate::rules::{Optimiser, Rule};

struct JoinOrder<'a>(&'a Optimiser<'a>);

pub(super) fn apply(query: &Query, optimiser: &Optimiser<'_>) -> Query {
    query.rewritten(&mut JoinOrder(optimiser))
}

impl Pass for JoinOrder<'_> {
    fn select(&mut self, join: &mut Join, _: &mut [&mut Expr]) {
        self.0.fires(Rule::JoinOrder, || put_values_last(join));
        self.0.fires(Rule::JoinOrder, || weigh_spellings(join, self.0.tuning.many_rows));
        let is_long = join.all_inputs().count() > self.0.tuning.reordered_tables;
        if self.0.fires(Rule::JoinOrder, || is_long && !join.has_lateral()) {
            join.inputs = ordered(join);
        }
    }
}

fn ordered(join: &Join) -> Vec<Input> {
    let read: Vec<Vec<Alias>> =
        join.filters.iter().map(|filter| filter.columns().iter().map(|(of, _)| *of).collect()).collect();
    let rows = |input: &Input| {
        let is_local = |aliases: &[Alias]| !aliases.is_empty() && aliases.iter().all(|alias| *alias == input.alias);
        let filters = join.filters.iter().zip(&read).filter(|(_, aliases)| is_local(aliases));
        Join { filters: filters.map(|(filter, _)| filter.clone()).collect(), ..Join::of(input.clone()) }.estimate().rows
    };
    let mut rest: Vec<(f64, &Input)> = join.inputs.iter().map(|input| (rows(input), input)).collect();
    rest.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut inputs, mut reached) = (Vec::new(), FxHashSet::<Alias>::default());
    while !rest.is_empty() {
        let next = rest.iter().position(|(_, input)| reached.contains(&input.alias));
        let (_, next) = rest.remove(next.unwrap_or(0));
        reached.extend(read.iter().filter(|aliases| aliases.contains(&next.alias)).flatten());
        inputs.push(next.clone());
    }
    inputs
}

/// Hides from the indexes each equality of objects that are no subject, between triples that are joined without it.
///
/// PostgreSQL expects as few triples for a year as for any other object, and would search by the year for each row.
fn put_values_last(join: &mut Join) -> bool {
    const OBJECT: usize = 2;
    let stored: Vec<Alias> =
        join.inputs.iter().filter(|input| input.source.is_quads()).map(|input| input.alias).collect();
    let mut changed = false;
    if stored.len() < 3 {
        return changed;
    }
    let link = |filter: &Expr| {
        let [a, b] = filter.operands_of(&Op::Same)? else { return None };
        let place = |(alias, column)| Some((join.inputs.iter().position(|input| input.alias == alias)?, column));
        Some([place(a.as_column()?)?, place(b.as_column()?)?])
    };
    let links: Vec<_> = join.filters.iter().map(link).collect();
    let mut classes = UnionFind::new(join.inputs.len());
    let is_object = |(at, column): &(usize, usize)| *column == OBJECT && stored.contains(&join.inputs[*at].alias);
    links.iter().flatten().filter(|ends| ends.iter().all(is_object)).for_each(|[a, b]| _ = classes.union(a.0, b.0));
    let mixed =
        links.iter().flatten().filter(|ends| !ends.iter().all(is_object)).flatten().filter(|end| is_object(end));
    let subjects: Vec<usize> = mixed.map(|(at, _)| classes.find(*at)).collect();
    let is_value =
        |ends: &[(usize, usize); 2]| ends.iter().all(is_object) && !subjects.contains(&classes.find(ends[0].0));
    let mut joined = UnionFind::new(join.inputs.len());
    links.iter().flatten().filter(|ends| !is_value(ends)).for_each(|[a, b]| _ = joined.union(a.0, b.0));
    for (filter, ends) in join.filters.iter_mut().zip(&links) {
        if let (Some(ends), Some([a, b])) = (ends, filter.operands_of(&Op::Same))
            && is_value(ends)
            && joined.equiv(ends[0].0, ends[1].0)
        {
            changed = true;
            *filter = sql!("($1 + 0) = ($2 + 0)", a, b);
        }
    }
    changed
}

/// Tells PostgreSQL how few pairs of rows pass an equality of two spellings.
///
/// It has no statistics for those, and takes each equality to keep one pair in 200. So it is given more equalities,
/// which follow from the first and are cheap to hash.
fn weigh_spellings(join: &mut Join, many_rows: f64) -> bool {
    const ASSUMED_VALUES: f64 = 200.0;
    const MOST_EQUALITIES: i64 = 3;
    let mut more = Vec::new();
    for filter in &join.filters {
        let Some([a, b]) = filter.operands_of(&Op::Same) else { continue };
        let values = join.values(a).min(join.values(b));
        if a.operands_of(&Op::Concat).is_some() && b.operands_of(&Op::Concat).is_some() && values > many_rows {
            let rows = join.inputs.iter().map(|input| Join::of(input.clone()).estimate().rows).fold(1.0, f64::max);
            let count = (values.min(rows).log(ASSUMED_VALUES).round() as i64).min(MOST_EQUALITIES);
            let equality = |number| sql!("octet_length($1) + $3 = octet_length($2) + $3", a, b, Expr::integer(number));
            more.extend((1..count).map(equality));
        }
    }
    join.filters.extend_from_slice(&more);
    !more.is_empty()
}
