//! SPARQL's operators, functions and aggregates, on symbols.
//!
//! Each is defined on the [`value::View`]s of its operands, one combination at a time. An error is an unbound
//! symbol, or a NULL truth value; it never fails the statement.

pub(crate) mod aggregate;
mod cast;
mod compare;
mod doubts;
mod function;
mod moment;
mod number;
pub(crate) mod order;
mod regex;
mod sha1;
mod string;
mod value;
mod variables;

use std::cell::RefCell;

use oxrdf::Variable;
use spargebra::algebra::{Expression, Function, GraphPattern};

pub(crate) use self::doubts::Doubts;
pub(crate) use self::function::is_made_by_query;
use self::number::Arithmetic;
pub(crate) use self::number::is_exact_number;
pub(crate) use self::sha1::SHA1;
pub(crate) use self::variables::{argument_of, has_exists, is_volatile, mentioned_in, mentioned_in_pattern};
use crate::input::Result;
use crate::relation::{Comparison, Expr, Type};
use crate::term::{Case, Shape, Symbol};

/// The solution that an expression is evaluated on.
pub(crate) trait Solution {
    fn variable(&self, variable: &Variable) -> Symbol;

    fn exists(&self, pattern: &GraphPattern) -> Result<Expr>;

    /// Random text that no other solution has. It is there if [`is_volatile`] holds of the expression.
    fn identity(&self) -> Result<Expr>;

    /// A number that no other call in the query gets.
    fn serial(&self) -> usize;

    fn base(&self) -> Option<&oxiri::Iri<String>>;

    fn doubts(&self) -> &RefCell<Doubts>;
}

/// True exactly where a `FILTER` of the expression keeps the solution.
pub(crate) fn condition(expression: &Expression, on: &dyn Solution) -> Result<Expr> {
    Ok(match expression {
        Expression::And(a, b) => Expr::and([condition(a, on)?, condition(b, on)?]),
        Expression::Or(a, b) => Expr::or([condition(a, on)?, condition(b, on)?]),
        Expression::Equal(a, b) => compare::is_equal(&evaluate(a, on)?, &evaluate(b, on)?),
        Expression::SameTerm(a, b) => evaluate(a, on)?.same(&evaluate(b, on)?),
        Expression::In(a, list) => {
            let a = evaluate(a, on)?;
            Expr::or(list.iter().map(|b| Ok(compare::is_equal(&a, &evaluate(b, on)?))).collect::<Result<Vec<_>>>()?)
        }
        _ => truth(expression, on)?,
    })
}

/// The effective boolean value, which is NULL for an error.
fn truth(expression: &Expression, on: &dyn Solution) -> Result<Expr> {
    let compared = |a, comparison, b| {
        let (a, b) = (evaluate(a, on)?, evaluate(b, on)?);
        let holds = compare::ordered(&a, comparison, &b);
        on.doubts().borrow_mut().note(expression, [&a, &b], holds.is_null_constant());
        Ok(holds)
    };
    match expression {
        Expression::And(a, b) => Ok(Expr::and([truth(a, on)?, truth(b, on)?])),
        Expression::Or(a, b) => Ok(Expr::or([truth(a, on)?, truth(b, on)?])),
        Expression::Not(a) => Ok(truth(a, on)?.negated()),
        Expression::Equal(a, b) => Ok(compare::equal(&evaluate(a, on)?, &evaluate(b, on)?)),
        Expression::SameTerm(a, b) => Ok(compare::same_term(&evaluate(a, on)?, &evaluate(b, on)?)),
        Expression::Less(a, b) => compared(a, Comparison::Less, b),
        Expression::LessOrEqual(a, b) => compared(a, Comparison::LessOrEqual, b),
        Expression::Greater(a, b) => compared(a, Comparison::Greater, b),
        Expression::GreaterOrEqual(a, b) => compared(a, Comparison::GreaterOrEqual, b),
        Expression::In(a, list) => {
            let a = evaluate(a, on)?;
            Ok(Expr::or(list.iter().map(|b| Ok(compare::equal(&a, &evaluate(b, on)?))).collect::<Result<Vec<_>>>()?))
        }
        Expression::Bound(variable) => Ok(on.variable(variable).bound().holds()),
        Expression::Exists(pattern) => on.exists(pattern),
        _ => Ok(value::effective_boolean(&evaluate(expression, on)?)),
    }
}

pub(crate) fn evaluate(expression: &Expression, on: &dyn Solution) -> Result<Symbol> {
    let arithmetic = |a, operator, b| {
        let (a, b) = (evaluate(a, on)?, evaluate(b, on)?);
        let result = number::arithmetic(&a, operator, &b);
        on.doubts().borrow_mut().note(expression, [&a, &b], result.cases().is_empty());
        Ok(result)
    };
    let all = |list: &[Expression]| list.iter().map(|item| evaluate(item, on)).collect::<Result<Vec<_>>>();
    match expression {
        Expression::NamedNode(iri) => Ok(Symbol::constant(iri)),
        Expression::Literal(literal) => Ok(Symbol::constant(literal)),
        Expression::Variable(variable) => Ok(on.variable(variable)),
        Expression::Add(a, b) => arithmetic(a, Arithmetic::Add, b),
        Expression::Subtract(a, b) => arithmetic(a, Arithmetic::Subtract, b),
        Expression::Multiply(a, b) => arithmetic(a, Arithmetic::Multiply, b),
        Expression::Divide(a, b) => arithmetic(a, Arithmetic::Divide, b),
        Expression::UnaryPlus(a) => Ok(number::unary(&evaluate(a, on)?, number::Unary::Plus)),
        Expression::UnaryMinus(a) => Ok(number::unary(&evaluate(a, on)?, number::Unary::Minus)),
        Expression::If(test, yes, no) => {
            let (test, yes, no) = (truth(test, on)?, evaluate(yes, on)?, evaluate(no, on)?);
            let always = test.not_null().is_true() && yes.is_always_bound() && no.is_always_bound();
            let cases: Vec<Case> = [yes.only_if(&test).cases(), no.only_if(&test.negated()).cases()].concat();
            Ok(Symbol::choice(cases, always))
        }
        Expression::Coalesce(list) => {
            Ok(all(list)?.iter().rev().fold(Symbol::default(), |rest, first| first.or(&rest)))
        }
        Expression::FunctionCall(Function::Custom(name), arguments) => cast::call(name, &all(arguments)?),
        Expression::FunctionCall(function, arguments) => function::call(function, &all(arguments)?, on),
        Expression::And(..)
        | Expression::Or(..)
        | Expression::Not(_)
        | Expression::Equal(..)
        | Expression::SameTerm(..)
        | Expression::Less(..)
        | Expression::LessOrEqual(..)
        | Expression::Greater(..)
        | Expression::GreaterOrEqual(..)
        | Expression::In(..)
        | Expression::Bound(_)
        | Expression::Exists(_) => Ok(boolean(truth(expression, on)?)),
    }
}

fn boolean(truth: Expr) -> Symbol {
    Symbol::nullable(Shape::value(truth, Type::Boolean))
}
