//! What a `CHECK` on one column says of its values.

use sqlparser::ast::{BinaryOperator, Expr, Value};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;

/// Whether the condition, as PostgreSQL prints it, is false for every negative number.
pub(super) fn forbids_negatives(condition: &str) -> bool {
    let parsed = Parser::new(&PostgreSqlDialect {}).try_with_sql(condition).and_then(|mut parser| parser.parse_expr());
    parsed.is_ok_and(|condition| has_lower_bound(&condition))
}

fn has_lower_bound(condition: &Expr) -> bool {
    let is_column = |expr: &Expr| matches!(expr, Expr::Identifier(_));
    // A negative constant is printed as a string with a cast.
    let is_number = |expr: &Expr| matches!(expr, Expr::Value(it) if matches!(it.value, Value::Number(..)));
    match condition {
        Expr::Nested(inner) => has_lower_bound(inner),
        Expr::BinaryOp { left, op, right } => match op {
            BinaryOperator::And => has_lower_bound(left) || has_lower_bound(right),
            BinaryOperator::Or => has_lower_bound(left) && has_lower_bound(right),
            BinaryOperator::Gt | BinaryOperator::GtEq | BinaryOperator::Eq => is_column(left) && is_number(right),
            BinaryOperator::Lt | BinaryOperator::LtEq => is_number(left) && is_column(right),
            _ => false,
        },
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::forbids_negatives;

    #[test]
    fn only_a_bound_that_always_holds_counts() {
        for condition in ["(n >= 0)", "((n > 3) AND (n <= 9))", "(0 < \"N\")", "((n = 1) OR (n > 5))"] {
            assert!(forbids_negatives(condition), "{condition}");
        }
        for condition in ["(n <= 9)", "(n >= '-1'::integer)", "((n >= 0) OR (n < 5))", "(abs(n) > 0)", "(NOT (n > 0))"]
        {
            assert!(!forbids_negatives(condition), "{condition}");
        }
    }
}
