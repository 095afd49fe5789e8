//! Writes each union as PostgreSQL plans it best.
//!
//! Its arms agree exactly in their types, without which no condition is pushed into them and no recursion is
//! accepted. Arms that read no table become one `VALUES`. Very many arms go in groups, since a flat union is planned in
//! time that grows with the square of its arms.

use std::sync::Arc;

use crate::relation::{Arm, Body, Evaluation, Expr, Join, Op, Pass, Query, Recursion, Source, SqlType, Type};
use crate::rules::Optimiser;

struct Unions {
    arms_in_a_group: usize,
}

pub(super) fn apply(query: &Query, optimiser: &Optimiser<'_>) -> Query {
    query.rewritten(&mut Unions { arms_in_a_group: optimiser.tuning.arms_in_a_group })
}

impl Pass for Unions {
    fn query(&mut self, query: &mut Query) {
        if query.arms.len() == 1 {
            return;
        }
        if query.arms.is_empty() {
            let join = Join { filters: vec![Expr::bool(false)], ..Join::default() };
            return query.arms.push(Arm { join, columns: query.types.iter().map(|of| Expr::null(*of)).collect() });
        }
        let narrowest = |at: usize| {
            let values = query.arms.iter().filter(|arm| !arm.columns[at].is_null_constant());
            let widths = values.map(|arm| arm.join.type_of(&arm.columns[at]).unwrap_or(SqlType::Of(Type::Integer)));
            widths.max().filter(|_| query.types[at] == Type::Integer).unwrap_or(widest(query.types[at]))
        };
        let types: Vec<SqlType> = (0..query.types.len()).map(narrowest).collect();
        query.arms.iter_mut().for_each(|arm| widen(arm, &types));
        self.list_rows(query);
        while query.arms.len() > 2 * self.arms_in_a_group {
            let groups = query.arms.chunks(self.arms_in_a_group).flat_map(|arms| {
                let group = Query { evaluation: Evaluation::Fenced, ..Query::new(arms.to_vec(), query.types.clone()) };
                Query::all_of(group, &query.types).arms
            });
            query.arms = groups.collect();
        }
    }

    /// The halves of a recursion must agree in their collations too, and the rows that it found have no known type.
    fn source(&mut self, _: &Source, new: Source) -> Source {
        let Source::Recursion(recursion) = new else { return new };
        let mut recursion: Recursion = Arc::unwrap_or_clone(recursion);
        let types = recursion.base.types.clone();
        for arm in recursion.base.arms.iter_mut().chain(&mut recursion.steps.arms) {
            for (column, of) in arm.columns.iter_mut().zip(&types) {
                *column = column.wrapped(if *of == Type::Text { Op::Exact } else { Op::Widen(widest(*of)) });
            }
        }
        Source::Recursion(Arc::new(recursion))
    }
}

impl Unions {
    /// Makes one `VALUES` of the arms that read no table. A last column tells whether a row passes its filters.
    fn list_rows(&self, query: &mut Query) {
        let rows = || query.arms.iter().filter(|arm| arm.join.reads_nothing());
        // A `VALUES` prepares its expressions anew for each outer row, which takes four times as long as a union.
        let is_correlated = |arm: &Arm| arm.columns.iter().chain(&arm.join.filters).any(|it| !it.columns().is_empty());
        if rows().count() < 2 || (rows().count() <= self.arms_in_a_group && rows().any(is_correlated)) {
            return;
        }
        let is_filtered = query.types.is_empty() || rows().any(|arm| !arm.join.filters.is_empty());
        let rows = query.arms.extract_if(.., |arm| arm.join.reads_nothing()).map(|Arm { join, mut columns }| {
            columns.extend(is_filtered.then(|| Expr::and(join.filters)));
            Arm { join: Join::default(), columns }
        });
        let types: Vec<Type> = query.types.iter().copied().chain(is_filtered.then_some(Type::Boolean)).collect();
        let list = Query { body: Body::Values, ..Query::new(rows.collect(), types.clone()) };
        for mut arm in Query::all_of(list, &types).arms {
            arm.join.filters = arm.columns.split_off(query.types.len());
            query.arms.push(arm);
        }
    }
}

fn widest(of: Type) -> SqlType {
    SqlType::Of(if of == Type::Whole { Type::Decimal } else { of })
}

fn widen(arm: &mut Arm, types: &[SqlType]) {
    for (column, to) in arm.columns.iter_mut().zip(types) {
        if arm.join.type_of(column) != Some(*to) {
            *column = column.wrapped(Op::Widen(*to));
        }
    }
}
