//! Which variables an expression or a pattern mentions, and whether an expression draws random values.

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern, OrderExpression};

fn operands(expression: &Expression) -> Vec<&Expression> {
    use Expression as E;
    match expression {
        E::NamedNode(_) | E::Literal(_) | E::Variable(_) | E::Bound(_) | E::Exists(_) => Vec::new(),
        E::UnaryPlus(a) | E::UnaryMinus(a) | E::Not(a) => vec![a],
        E::Or(a, b) | E::And(a, b) | E::Equal(a, b) | E::SameTerm(a, b) => vec![a, b],
        E::Greater(a, b) | E::GreaterOrEqual(a, b) | E::Less(a, b) | E::LessOrEqual(a, b) => vec![a, b],
        E::Add(a, b) | E::Subtract(a, b) | E::Multiply(a, b) | E::Divide(a, b) => vec![a, b],
        E::If(a, b, c) => vec![a, b, c],
        E::In(a, list) => std::iter::once(&**a).chain(list).collect(),
        E::Coalesce(list) | E::FunctionCall(_, list) => list.iter().collect(),
    }
}

/// Whether it can differ between two evaluations on one solution.
pub(crate) fn is_volatile(expression: &Expression) -> bool {
    use Function::{BNode, Rand, StrUuid, Uuid};
    matches!(expression, Expression::FunctionCall(Rand | Uuid | StrUuid | BNode, _))
        || operands(expression).into_iter().any(is_volatile)
}

pub(crate) fn has_exists(expression: &Expression) -> bool {
    matches!(expression, Expression::Exists(_)) || operands(expression).into_iter().any(has_exists)
}

pub(crate) fn argument_of(aggregate: &AggregateExpression) -> Option<&Expression> {
    match aggregate {
        AggregateExpression::FunctionCall { expr, .. } => Some(expr),
        AggregateExpression::CountSolutions { .. } => None,
    }
}

/// Reports each variable, those inside `EXISTS` too.
pub(crate) fn mentioned_in<'a>(expression: &'a Expression, found: &mut dyn FnMut(&'a Variable)) {
    match expression {
        Expression::Variable(variable) | Expression::Bound(variable) => found(variable),
        Expression::Exists(pattern) => mentioned_in_pattern(pattern, found),
        _ => operands(expression).into_iter().for_each(|operand| mentioned_in(operand, found)),
    }
}

/// Reports each variable that the pattern binds or tests, but for those that a subquery hides.
pub(crate) fn mentioned_in_pattern<'a>(pattern: &'a GraphPattern, found: &mut dyn FnMut(&'a Variable)) {
    use GraphPattern as P;
    let (inner, expressions): (Vec<&GraphPattern>, Vec<&Expression>) = match pattern {
        P::Bgp { .. } | P::Path { .. } | P::Values { .. } | P::Project { .. } | P::Service { .. } => {
            return pattern.on_in_scope_variable(found);
        }
        P::Join { left, right } | P::Union { left, right } | P::Minus { left, right } => {
            (vec![left, right], Vec::new())
        }
        P::LeftJoin { left, right, expression } => (vec![left, right], expression.iter().collect()),
        P::Filter { expr, inner } => (vec![inner], vec![expr]),
        P::Extend { inner, variable, expression } => {
            found(variable);
            (vec![inner], vec![expression])
        }
        P::Graph { name, inner } => {
            if let spargebra::term::NamedNodePattern::Variable(variable) = name {
                found(variable);
            }
            (vec![inner], Vec::new())
        }
        P::Distinct { inner } | P::Reduced { inner } | P::Slice { inner, .. } => (vec![inner], Vec::new()),
        P::OrderBy { inner, expression } => (
            vec![inner],
            expression.iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key).collect(),
        ),
        P::Group { inner, aggregates, .. } => {
            (vec![inner], aggregates.iter().filter_map(|(_, aggregate)| argument_of(aggregate)).collect())
        }
    };
    inner.into_iter().for_each(|inner| mentioned_in_pattern(inner, found));
    expressions.into_iter().for_each(|expression| mentioned_in(expression, found));
}
