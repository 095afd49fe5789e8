//! `=`, `<` and their kin.

use oxrdf::vocab::xsd;

use super::value::{self, Value, View};
use crate::relation::{Comparison, Expr, Op};
use crate::term::{Kind, Shape, Symbol};

pub(super) fn same_term(a: &Symbol, b: &Symbol) -> Expr {
    if a.as_shape().is_some() && b.as_shape().is_some() {
        return a.same(b);
    }
    a.same(b).holds().when(&Expr::and([a.bound(), b.bound()]))
}

/// Whether `=` with the shape is never an error, and is true only of the same term.
fn equals_only_itself(shape: &Shape) -> bool {
    matches!(shape.kind, Kind::Iri | Kind::Blank | Kind::Tagged)
}

/// True where `a = b` is; false or NULL elsewhere.
pub(crate) fn is_equal(a: &Symbol, b: &Symbol) -> Expr {
    let by_term = |shape: &Shape| equals_only_itself(shape) || shape.label.as_fixed() == Some(xsd::STRING.as_str());
    if a.shapes().all(by_term) || b.shapes().all(by_term) { a.same(b) } else { equal(a, b) }
}

/// Values of different known datatypes are not equal. A literal that is not understood is equal to itself, and
/// cannot be compared with another typed literal.
pub(super) fn equal(a: &Symbol, b: &Symbol) -> Expr {
    if a.shapes().all(equals_only_itself) || b.shapes().all(equals_only_itself) {
        return same_term(a, b);
    }
    let is_opaque = |view: &View| matches!(view.value, Value::Opaque);
    let mut arms = value::pairs(a, b, |x, y| match (&x.value, &y.value) {
        (Value::Opaque, Value::Opaque) => Some(Expr::bool(true).when(&x.shape.equals(&y.shape))),
        (Value::Iri, Value::Iri)
        | (Value::Blank, Value::Blank)
        | (Value::Tagged, Value::Tagged)
        | (Value::String, Value::String) => Some(x.shape.equals(&y.shape)),
        _ => by_value(x, Comparison::Equal, y),
    });
    // Every other pair is unequal, unless it has an opaque literal and another typed one.
    let any =
        |symbol, test: &dyn Fn(&View) -> bool| Expr::or(value::views(symbol).into_iter().filter(test).map(|v| v.guard));
    let is_typed = |view: &View| view.shape.kind == Kind::Typed;
    let unequal = value::pairs(a, b, |x, y| {
        let undecided = (is_opaque(x) && is_typed(y)) || (is_opaque(y) && is_typed(x));
        (!undecided && sort_of(x) != sort_of(y)).then_some(())
    });
    if unequal.len() <= 4 {
        arms.extend(unequal.into_iter().map(|(guard, ())| (guard, Expr::bool(false))));
    } else {
        let undecided = [(a, b), (b, a)].map(|(x, y)| Expr::and([any(x, &is_opaque), any(y, &is_typed)]));
        let decided = Expr::or(arms.iter().map(|(guard, _)| guard.clone()).chain(undecided));
        arms.push((Expr::and([a.bound(), b.bound(), decided.holds().negated()]), Expr::bool(false)));
    }
    Expr::case(arms.into_iter().filter(|(_, result)| !result.is_null_constant()), None)
}

/// The same for views whose values can be compared, in the order in which `ORDER BY` puts the others.
pub(super) fn sort_of(view: &View) -> usize {
    match &view.value {
        Value::Blank => 0,
        Value::Iri => 1,
        Value::Number(_) => 2,
        Value::Boolean(_) => 3,
        Value::Moment(moment) => 4 + moment.calendar as usize,
        Value::String => 10,
        Value::Tagged => 11,
        Value::Opaque => 12,
    }
}

pub(super) fn ordered(a: &Symbol, comparison: Comparison, b: &Symbol) -> Expr {
    let code_points = |view: &View| view.text().wrapped(Op::CodePoints);
    let arms = value::pairs(a, b, |x, y| match (&x.value, &y.value) {
        (Value::String, Value::String) => Some(code_points(x).compare(comparison, &code_points(y))),
        (Value::Tagged, Value::Tagged) => {
            Some(code_points(x).compare(comparison, &code_points(y)).when(&x.shape.label.equals(&y.shape.label)))
        }
        _ => by_value(x, comparison, y),
    });
    Expr::case(arms, None)
}

fn by_value(a: &View, comparison: Comparison, b: &View) -> Option<Expr> {
    if a.shape.is_constant() && !b.shape.is_constant() {
        return by_value(b, comparison.flipped(), a);
    }
    match (&a.value, &b.value) {
        (Value::Number(a), Value::Number(b)) => Some(a.compare(comparison, b)),
        (Value::Boolean(a), Value::Boolean(b)) if comparison == Comparison::Equal => Some(a.same(b)),
        (Value::Boolean(a), Value::Boolean(b)) => Some(a.compare(comparison, b)),
        (Value::Moment(a), Value::Moment(b)) if a.calendar == b.calendar => Some(a.compare(comparison, b)),
        _ => None,
    }
}
