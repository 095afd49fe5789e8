//! The type that PostgreSQL gives an expression.

use super::{AggregateName, Expr, Join, Node, Op, Query, Source, SqlType, Type};
use crate::catalog::ColumnType;

/// A choice between more than this is not searched for its type.
const MOST_SIZE: u32 = 1000;

impl Join {
    /// The type of an expression over its inputs. `None` where that is not certain, as for a snippet.
    pub(crate) fn type_of(&self, expr: &Expr) -> Option<SqlType> {
        let of = match expr.node() {
            Node::Column(alias, index) => return self.input(*alias)?.source.column_type(*index),
            Node::Literal(Type::Integer, digits) if digits.parse::<i32>().is_ok_and(|value| value > i32::MIN) => {
                return Some(SqlType::Int);
            }
            Node::Literal(Type::Integer, _) | Node::Untyped(_) => return None,
            Node::Literal(of, _) | Node::Parameter(of, _) | Node::Null(of) | Node::Apply(Op::Cast(of), _) => *of,
            Node::Bool(_) | Node::Exists(_) => Type::Boolean,
            Node::Apply(op, operands) => match op {
                Op::Widen(to) => return Some(*to),
                Op::Case if expr.size() < MOST_SIZE => {
                    return self.common_type(operands.chunks(2).filter_map(<[Expr]>::last));
                }
                Op::Coalesce if expr.size() < MOST_SIZE => return self.common_type(operands.iter()),
                Op::And | Op::Or | Op::Not | Op::IsNull | Op::IsNotNull | Op::IsTrue => Type::Boolean,
                Op::Same | Op::Compare(_) | Op::In | Op::Like => Type::Boolean,
                Op::Concat | Op::Bpchar | Op::Label(_) | Op::Exact | Op::Random => Type::Text,
                Op::Aggregate(aggregate) if aggregate.name == AggregateName::Count => Type::Integer,
                Op::RowNumber(..) => Type::Integer,
                _ => return None,
            },
        };
        Some(SqlType::Of(if of == Type::Whole { Type::Decimal } else { of }))
    }

    fn common_type<'a>(&self, exprs: impl Iterator<Item = &'a Expr>) -> Option<SqlType> {
        exprs.map(|expr| self.type_of(expr)).collect::<Option<Vec<_>>>()?.into_iter().max()
    }
}

impl Source {
    fn column_type(&self, index: usize) -> Option<SqlType> {
        match self {
            Self::Scan(scan) => {
                let column = scan.columns.get(index)?;
                match (&column.column_type, column.width) {
                    (ColumnType::Integer, 2) => Some(SqlType::SmallInt),
                    (ColumnType::Integer, 4) => Some(SqlType::Int),
                    (ColumnType::Integer, 8) => Some(SqlType::Of(Type::Integer)),
                    // Any other may be a domain, or have a length.
                    _ => None,
                }
            }
            Self::Query(query) => query.column_type(index),
            Self::Recursion(recursion) => recursion.base.column_type(index),
            Self::Found(_) => None,
        }
    }
}

impl Query {
    /// That of its first arm, which the others are made to agree with before it is printed.
    fn column_type(&self, index: usize) -> Option<SqlType> {
        let arm = self.arms.first()?;
        arm.join.type_of(arm.columns.get(index)?)
    }
}
