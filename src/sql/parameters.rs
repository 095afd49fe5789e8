//! Chooses the constants that become parameters.

use crate::relation::{Expr, Join, Node, Op, Query, Source, Type};

/// More constants than this tell of a query that will not come again.
const MOST_PARAMETERS: usize = 8;

/// The constants that a unique key of one column is compared with. PostgreSQL's plan does not depend on them,
/// as it might where a value can be frequent.
pub(super) fn keys(query: &Query) -> Vec<Expr> {
    let mut keys = Vec::new();
    query.for_each_join(|join| {
        for pair in join.filters.iter().filter_map(|filter| filter.operands_of(&Op::Same)) {
            let is_key = matches!(pair[1].node(), Node::Literal(Type::Integer | Type::Text | Type::Uuid, _));
            if is_key && is_unique(&pair[0], join) && !keys.contains(&pair[1]) {
                keys.push(pair[1].clone());
            }
        }
    });
    if keys.len() > MOST_PARAMETERS { Vec::new() } else { keys }
}

fn is_unique(column: &Expr, join: &Join) -> bool {
    join.inputs.iter().any(|input| {
        let is_table = matches!(&input.source, Source::Scan(scan) if scan.table().is_some());
        is_table && input.source.keys().iter().any(|key| matches!(key[..], [only] if input.column(only) == *column))
    })
}
