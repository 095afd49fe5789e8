//! Chooses the constants that become parameters.

use crate::plan::Plan;
use crate::relation::{Expr, Join, Node, Op, Source, Type};
use crate::source::Dialect;

/// More constants than this tell of a query that will not come again.
const MOST_PARAMETERS: usize = 8;

/// The constants that a unique key of one column is compared with. PostgreSQL's plan does not depend on them,
/// as it might where a value can be frequent.
pub(crate) fn keys(plan: &Plan) -> Vec<Expr> {
    let mut keys = Vec::new();
    plan.query.for_each_join(|join| {
        for pair in join.filters.iter().filter_map(|filter| filter.operands_of(&Op::Same)) {
            let is_key = matches!(pair[1].node(), Node::Literal(Type::Integer | Type::Text | Type::Uuid, text) if can_send(text, &plan.dialect));
            if is_key && is_unique(&pair[0], join) && !keys.contains(&pair[1]) {
                keys.push(pair[1].clone());
            }
        }
    });
    if keys.len() > MOST_PARAMETERS { Vec::new() } else { keys }
}

/// Whether the server is sure to take the text as a parameter.
pub(crate) fn can_send(text: &str, dialect: &Dialect) -> bool {
    !text.contains('\0') && (dialect.utf8 || text.is_ascii())
}

fn is_unique(column: &Expr, join: &Join) -> bool {
    join.inputs.iter().any(|input| {
        let is_table = matches!(&input.source, Source::Scan(scan) if scan.table().is_some());
        is_table && input.source.keys().iter().any(|key| matches!(key[..], [only] if input.column(only) == *column))
    })
}
