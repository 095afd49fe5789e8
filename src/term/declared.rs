//! Spells a float as the exact datatype that its mapping declares.
//!
//! `4.65E1` is no `xsd:decimal`, but `46.5` is the same number, and is one. A float that the datatype has no spelling
//! for, such as NaN, or 46.5 as an integer, keeps its own and is ill-typed.

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;

use super::{Case, Kind, Shape, Symbol, Template, spell};
use crate::logic::value::is_integer;
use crate::relation::{Type, sql};

/// The terms of a mapping's shape.
pub(crate) fn symbol(shape: Shape) -> Symbol {
    let float = shape.text.as_value().filter(|hole| matches!(hole.of, Type::Real | Type::Double));
    let (Some(float), Some(exact)) = (float, exact_type(&shape)) else { return Symbol::of(shape) };
    // PostgreSQL takes NaN to be greater than infinity.
    let fits = match exact {
        Type::Whole => sql!("abs($1) < 'Infinity' AND $1 = trunc($1)", float.value),
        _ => sql!("abs($1) < 'Infinity'", float.value),
    };
    let number = Template::value(sql!("$1::numeric", spell::shortest(&float.value, float.of)), exact);
    let respelt = Case { guard: fits.clone(), shape: shape.with(number, shape.label.clone()) };
    Symbol::choice([respelt, Case { guard: fits.negated(), shape }], true)
}

fn exact_type(shape: &Shape) -> Option<Type> {
    match NamedNodeRef::new_unchecked(shape.label.as_fixed().filter(|_| shape.kind == Kind::Typed)?) {
        xsd::DECIMAL => Some(Type::Decimal),
        datatype if is_integer(datatype) => Some(Type::Whole),
        _ => None,
    }
}
