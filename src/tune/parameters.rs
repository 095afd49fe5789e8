//! Chooses the constants that become parameters.

use indexmap::IndexSet;

use crate::relation::{Body, Expr, Input, Join, Node, Op, Pass, Query, Source, Type};
use crate::source::Dialect;

/// More constants than this tell of a query that will not come again.
const MOST_PARAMETERS: usize = 8;

/// A constant that a table's column is compared with, and that can be sent as a parameter.
pub(crate) struct Sought {
    pub value: Expr,
    /// Whether the column is a unique key. PostgreSQL's plan then does not depend on the constant, as it might where
    /// a value can be frequent.
    pub is_key: bool,
}

pub(crate) fn sought(query: &Query, dialect: &Dialect) -> Vec<Sought> {
    let is_sendable = |value: &Expr| match value.node() {
        Node::Literal(Type::Integer | Type::Text | Type::Uuid, text) => can_send(text, dialect),
        _ => false,
    };
    let mut all = Vec::new();
    query.for_each_join(|join| {
        for input in join.inputs.iter().filter(|it| matches!(&it.source, Source::Scan(scan) if scan.table().is_some()))
        {
            all.extend(searches(input, join).filter(|(_, value)| is_sendable(value)).map(|(column, value)| Sought {
                value: value.clone(),
                is_key: input.source.keys().iter().any(|key| key[..] == [column]),
            }));
        }
    });
    all
}

/// The query with parameters for the constants that it looks up in unique keys, and the values of those.
///
/// One plan of PostgreSQL's suits every such constant, so queries that differ only in them share a prepared statement.
pub(crate) fn parameterised(query: &Query, dialect: &Dialect) -> Option<(Query, Vec<String>)> {
    let keys = sought(query, dialect).into_iter().filter(|sought| sought.is_key).map(|sought| sought.value);
    let mut keys = Keys(keys.collect());
    if !(1..=MOST_PARAMETERS).contains(&keys.0.len()) {
        return None;
    }
    Some((query.rewritten(&mut keys), keys.0.iter().filter_map(Expr::as_literal).map(str::to_owned).collect()))
}

struct Keys(IndexSet<Expr>);

impl Pass for Keys {
    fn select(&mut self, join: &mut Join, _: &mut [&mut Expr]) {
        for filter in join.filters.iter_mut().chain(join.outer.iter_mut().flat_map(|outer| &mut outer.on)) {
            if let Some([column, value]) = filter.operands_of(&Op::Same)
                && let (Some(_), Node::Literal(of, _)) = (column.as_column(), value.node())
                && let Some(position) = self.0.get_index_of(value)
            {
                *filter = column.same(&Expr::parameter(*of, position));
            }
        }
    }
}

/// Whether the server is sure to take the text as a parameter.
pub(crate) fn can_send(text: &str, dialect: &Dialect) -> bool {
    !text.contains('\0') && (dialect.utf8 || text.is_ascii())
}

/// Whether two plans read the same tables, by the same columns, and make as many sets.
pub(crate) fn have_same_work(one: &Query, other: &Query) -> bool {
    let work = |query: &Query| {
        let (mut scans, mut sets) = (Vec::new(), usize::from(query.body == Body::Distinct));
        query.for_each_join(|join| {
            for input in join.all_inputs() {
                match &input.source {
                    Source::Scan(_) => {
                        let columns: std::collections::BTreeSet<_> = searches(input, join).map(|(at, _)| at).collect();
                        scans.push((input.source.identity(), columns));
                    }
                    Source::Query(query) => sets += usize::from(query.body == Body::Distinct),
                    Source::Recursion(_) => sets += 1,
                    Source::Found(_) => {}
                }
            }
        });
        scans.sort();
        (scans, sets)
    };
    work(one) == work(other)
}

/// The columns of an input that must equal a constant or a parameter, each with that.
fn searches<'a>(input: &'a Input, join: &'a Join) -> impl Iterator<Item = (usize, &'a Expr)> {
    join.filters.iter().filter_map(|filter| {
        let [column, value] = filter.operands_of(&Op::Same)? else { return None };
        let (alias, at) = column.as_column()?;
        (alias == input.alias && (value.as_literal().is_some() || value.is_parameter())).then_some((at, value))
    })
}
