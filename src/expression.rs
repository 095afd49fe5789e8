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

use std::cell::RefCell;

pub(crate) use self::compare::is_equal;
pub(crate) use self::doubts::Doubts;
pub(crate) use self::function::is_made_by_query;
use self::number::Arithmetic;
pub(crate) use self::number::is_exact_number;
pub(crate) use self::sha1::SHA1;
use crate::algebra::{Expression, Function, Operator, Pattern, Variables};
use crate::input::Result;
use crate::logic::datalog::Var;
use crate::relation::{Expr, Type};
use crate::term::{Case, Shape, Symbol};

/// The solution that an expression is evaluated on.
pub(crate) trait Solution {
    fn variable(&self, var: Var) -> Symbol;

    fn parameter(&self, position: usize) -> Symbol;

    fn exists(&self, pattern: &Pattern) -> Result<Expr>;

    /// Random text that no other solution has. It is there if the expression is volatile.
    fn identity(&self) -> Result<Expr>;

    fn variables(&self) -> &Variables;

    fn base(&self) -> Option<&oxiri::Iri<String>>;

    fn doubts(&self) -> &RefCell<Doubts>;
}

/// True exactly where a `FILTER` of the expression keeps the solution.
pub(crate) fn condition(expression: &Expression, on: &dyn Solution) -> Result<Expr> {
    let Expression::Apply(operator, operands) = expression else { return truth(expression, on) };
    let conditions = || operands.iter().map(|operand| condition(operand, on)).collect::<Result<Vec<_>>>();
    Ok(match (operator, &operands[..]) {
        (Operator::And, _) => Expr::and(conditions()?),
        (Operator::Or, _) => Expr::or(conditions()?),
        (Operator::Equal | Operator::In, [a, list @ ..]) => {
            let a = evaluate(a, on)?;
            Expr::or(evaluate_all(list, on)?.iter().map(|b| compare::is_equal(&a, b)))
        }
        (Operator::SameTerm, [a, b]) => evaluate(a, on)?.same(&evaluate(b, on)?),
        _ => truth(expression, on)?,
    })
}

/// The effective boolean value, which is NULL for an error.
fn truth(expression: &Expression, on: &dyn Solution) -> Result<Expr> {
    let (operator, operands) = match expression {
        Expression::Bound(var) => return Ok(on.variable(*var).bound().holds()),
        Expression::Exists(pattern) => return on.exists(pattern),
        Expression::Apply(operator, operands) => (operator, operands),
        _ => return Ok(value::effective_boolean(&evaluate(expression, on)?)),
    };
    let truths = || operands.iter().map(|operand| truth(operand, on)).collect::<Result<Vec<_>>>();
    Ok(match (operator, &operands[..]) {
        (Operator::And, _) => Expr::and(truths()?),
        (Operator::Or, _) => Expr::or(truths()?),
        (Operator::Not, _) => Expr::and(truths()?).negated(),
        (Operator::Equal | Operator::In, [a, list @ ..]) => {
            let a = evaluate(a, on)?;
            Expr::or(evaluate_all(list, on)?.iter().map(|b| compare::equal(&a, b)))
        }
        (Operator::SameTerm, [a, b]) => compare::same_term(&evaluate(a, on)?, &evaluate(b, on)?),
        (Operator::Order(comparison), [a, b]) => {
            let (a, b) = (evaluate(a, on)?, evaluate(b, on)?);
            let holds = compare::ordered(&a, *comparison, &b);
            Doubts::note(on, expression, [&a, &b], holds.is_null_constant());
            holds
        }
        _ => value::effective_boolean(&evaluate(expression, on)?),
    })
}

fn evaluate_all(expressions: &[Expression], on: &dyn Solution) -> Result<Vec<Symbol>> {
    expressions.iter().map(|expression| evaluate(expression, on)).collect()
}

pub(crate) fn evaluate(expression: &Expression, on: &dyn Solution) -> Result<Symbol> {
    let (operator, operands) = match expression {
        Expression::Constant(term) => return Ok(Symbol::constant(term)),
        Expression::Parameter(position) => return Ok(on.parameter(*position)),
        Expression::Variable(var) => return Ok(on.variable(*var)),
        Expression::Bound(_) | Expression::Exists(_) => return Ok(boolean(truth(expression, on)?)),
        Expression::Apply(operator, operands) => (operator, operands),
    };
    let arithmetic = |a, operator, b| {
        let (a, b) = (evaluate(a, on)?, evaluate(b, on)?);
        let result = number::arithmetic(&a, operator, &b);
        Doubts::note(on, expression, [&a, &b], result.cases().is_empty());
        Ok(result)
    };
    match (operator, &operands[..]) {
        (Operator::Add, [a, b]) => arithmetic(a, Arithmetic::Add, b),
        (Operator::Subtract, [a, b]) => arithmetic(a, Arithmetic::Subtract, b),
        (Operator::Multiply, [a, b]) => arithmetic(a, Arithmetic::Multiply, b),
        (Operator::Divide, [a, b]) => arithmetic(a, Arithmetic::Divide, b),
        (Operator::Plus, [a]) => Ok(number::unary(&evaluate(a, on)?, number::Unary::Plus)),
        (Operator::Minus, [a]) => Ok(number::unary(&evaluate(a, on)?, number::Unary::Minus)),
        (Operator::If, [test, yes, no]) => {
            let (test, yes, no) = (truth(test, on)?, evaluate(yes, on)?, evaluate(no, on)?);
            let always = test.not_null().is_true() && yes.is_always_bound() && no.is_always_bound();
            let cases: Vec<Case> = [yes.only_if(&test).cases(), no.only_if(&test.negated()).cases()].concat();
            Ok(Symbol::choice(cases, always))
        }
        (Operator::Coalesce, _) => {
            Ok(evaluate_all(operands, on)?.iter().rev().fold(Symbol::default(), |rest, first| first.or(&rest)))
        }
        (Operator::Call(Function::Custom(name)), _) => cast::call(name, &evaluate_all(operands, on)?),
        (Operator::Call(function), _) => function::call(function, &evaluate_all(operands, on)?, on),
        // The others give a truth value.
        _ => Ok(boolean(truth(expression, on)?)),
    }
}

fn boolean(truth: Expr) -> Symbol {
    Symbol::nullable(Shape::value(truth, Type::Boolean))
}
