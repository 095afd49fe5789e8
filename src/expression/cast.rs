//! XPath's constructor functions, such as `xsd:integer(?x)`.

use oxrdf::NamedNode;
use oxrdf::vocab::xsd;

use super::moment::{Calendar, Moment};
use super::number::{self, Number, Numeric};
use super::value::{self, Value, View};
use crate::input::{Error, Result};
use crate::relation::{Expr, Type, sql};
use crate::term::{Shape, Symbol, Template};

/// Gives the test that a view has a result, and the result.
type Cast<'a> = Box<dyn Fn(&View) -> Option<(Expr, Shape)> + 'a>;

pub(super) fn call(name: &NamedNode, arguments: &[Symbol]) -> Result<Symbol> {
    let datatype = name.as_str();
    let numeric = Numeric::ALL.into_iter().find(|numeric| numeric.datatypes().any(|name| name == datatype));
    let calendar = Calendar::ALL.into_iter().find(|calendar| calendar.datatype() == datatype);
    let cast: Cast<'_> = match (numeric, calendar) {
        (Some(numeric), _) => Box::new(move |view| {
            let (valid, number) = to_number(view, numeric)?;
            let label = Template::fixed(datatype);
            Some((Expr::and([valid, number::fits_datatype(&number, &label)]), Shape { label, ..number.shape() }))
        }),
        (_, Some(calendar)) => Box::new(move |view| to_moment(view, calendar)),
        _ if *name == xsd::STRING => Box::new(to_string),
        _ if *name == xsd::BOOLEAN => Box::new(to_boolean),
        _ => return Err(Error::unsupported(format!("the function {name} is not supported"))),
    };
    match arguments {
        [argument] => Ok(value::map(argument, cast)),
        _ => Err(Error::input(format!("the cast {name} takes one argument, not {}", arguments.len()))),
    }
}

/// A string without the white space around it, which XPath's casts ignore.
fn trimmed(view: &View) -> Template {
    match (view.shape.text.as_fixed(), view.shape.text.as_value()) {
        (Some(text), _) => Template::fixed(text.trim_matches([' ', '\t', '\n', '\r'])),
        (_, Some(hole)) if hole.of != Type::Text => view.shape.text.clone(),
        _ => Template::value(sql!(r"btrim($1, E' \t\n\r')", view.text()), Type::Text),
    }
}

fn to_number(view: &View, to: Numeric) -> Option<(Expr, Number)> {
    Some(match &view.value {
        Value::String => number::read(&trimmed(view), to),
        Value::Boolean(value) => {
            let digit =
                Number { numeric: Numeric::Integer, value: sql!("$1::integer::bigint", value), of: Type::Integer };
            (Expr::bool(true), digit.promoted(to))
        }
        Value::Number(number) if number.numeric <= to => (Expr::bool(true), number.promoted(to)),
        Value::Number(number) => {
            let value = match to {
                Numeric::Integer => sql!("trunc($1)", number.exact()),
                Numeric::Decimal => sql!("$1::text::numeric", number.value),
                Numeric::Float | Numeric::Double => {
                    return Some((Expr::bool(true), Number::new(to, number::rounded(&number.value, to))));
                }
            };
            (number.is_finite(), Number::new(to, value))
        }
        _ => return None,
    })
}

fn to_boolean(view: &View) -> Option<(Expr, Shape)> {
    let (valid, value) = match &view.value {
        Value::String => value::read_boolean(&trimmed(view)),
        Value::Boolean(value) => (Expr::bool(true), value.clone()),
        Value::Number(number) => (Expr::bool(true), number.is_nonzero()),
        _ => return None,
    };
    Some((valid, Shape::value(value, Type::Boolean)))
}

fn to_string(view: &View) -> Option<(Expr, Shape)> {
    let text = match &view.value {
        Value::Blank => return None,
        Value::Boolean(value) => Template::value(value.clone(), Type::Boolean),
        Value::Number(number) if number.numeric.is_exact() => number.shape().text,
        Value::Number(number) => {
            let text = sql!(
                "CASE WHEN $1 = 0 THEN $1::text WHEN abs($1) >= 1e-6 AND abs($1) < 1e6 THEN trim_scale($1::text::numeric)::text
                    ELSE $2 END",
                number.value,
                number.shape().text.spelt()
            );
            Template::value(text, Type::Text)
        }
        _ => view.shape.text.clone(),
    };
    value::total(Shape::string(text))
}

fn to_moment(view: &View, to: Calendar) -> Option<(Expr, Shape)> {
    let (valid, text) = match &view.value {
        Value::String => (Moment::read(&trimmed(view), to).0, trimmed(view)),
        Value::Moment(moment) if moment.calendar == to => (Expr::bool(true), view.shape.text.clone()),
        Value::Moment(moment) => {
            // A date can lie beyond the last timestamp.
            let text = moment.recast(to)?;
            (Expr::and(text.holes().map(|hole| hole.value.not_null())), text)
        }
        _ => return None,
    };
    Some((valid, Shape::typed(text, to.datatype())))
}
