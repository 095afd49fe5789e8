//! Looks at a symbol as SPARQL's operators do: as one of a few kinds of value.

use oxrdf::vocab::xsd;

use super::moment::{Calendar, Moment};
use super::number::{self, Number, Numeric};
use crate::relation::{Comparison, Expr, Type, sql};
use crate::term::{Case, Kind, Shape, Symbol, Template};

#[derive(Clone, Debug)]
pub(super) enum Value {
    Blank,
    Iri,
    /// An `xsd:string`.
    String,
    /// A string with a language.
    Tagged,
    Number(Number),
    Boolean(Expr),
    Moment(Moment),
    /// A literal of an unknown datatype, or one that is not valid for its own.
    Opaque,
}

/// One of the exclusive ways in which a symbol can be bound.
#[derive(Clone, Debug)]
pub(super) struct View {
    pub guard: Expr,
    pub shape: Shape,
    pub value: Value,
}

impl View {
    pub(super) fn text(&self) -> Expr {
        self.shape.text.spelt()
    }

    pub(super) fn is_string(&self) -> bool {
        matches!(self.value, Value::String | Value::Tagged)
    }

    /// A string with this one's language, if it has one.
    pub(super) fn string_like(&self, text: Expr) -> Shape {
        Shape::new(self.shape.kind, Template::value(text, Type::Text), self.shape.label.clone())
    }
}

pub(super) fn views(symbol: &Symbol) -> Vec<View> {
    let mut views = Vec::new();
    for Case { guard, shape } in symbol.decoded().cases() {
        let mut add = |test: Expr, value| {
            let guard = Expr::and([guard.clone(), test]);
            if !guard.is_false() {
                views.push(View { guard, shape: shape.clone(), value });
            }
        };
        match shape.kind {
            Kind::Blank => add(Expr::bool(true), Value::Blank),
            Kind::Iri => add(Expr::bool(true), Value::Iri),
            Kind::Tagged => add(Expr::bool(true), Value::Tagged),
            Kind::Typed | Kind::Stored => {
                let known = typed_values(&shape.text, &shape.label);
                let opaque = Expr::or(known.iter().map(|(test, _)| test.clone())).holds().negated();
                known.into_iter().for_each(|(test, value)| add(test, value));
                add(opaque, Value::Opaque);
            }
        }
    }
    views
}

/// Whether the datatype that `label` spells is one of `names`.
pub(super) fn has_datatype<'a>(label: &Template, names: impl IntoIterator<Item = &'a str>) -> Expr {
    match label.as_fixed() {
        Some(datatype) => Expr::bool(names.into_iter().any(|name| name == datatype)),
        None => Expr::or(names.into_iter().map(|name| label.equals(&Template::fixed(name)))),
    }
}

/// The values that a typed literal can have, each with the test that it has it.
fn typed_values(text: &Template, label: &Template) -> Vec<(Expr, Value)> {
    let mut found = Vec::new();
    let mut add = |datatype: Expr, read: &dyn Fn() -> (Expr, Value)| {
        if !datatype.is_false() {
            let (valid, value) = read();
            found.push((Expr::and([datatype, valid]), value));
        }
    };
    add(has_datatype(label, [xsd::STRING.as_str()]), &|| (Expr::bool(true), Value::String));
    add(has_datatype(label, [xsd::BOOLEAN.as_str()]), &|| {
        let (valid, value) = read_boolean(text);
        (valid, Value::Boolean(value))
    });
    for numeric in Numeric::ALL {
        add(has_datatype(label, numeric.datatypes()), &|| {
            let (valid, number) = number::read(text, numeric);
            (Expr::and([valid, number::fits_datatype(&number, label)]), Value::Number(number))
        });
    }
    for calendar in Calendar::ALL {
        add(has_datatype(label, calendar.datatypes()), &|| {
            let (valid, moment) = Moment::read(text, calendar);
            (valid, Value::Moment(moment))
        });
    }
    found
}

/// Whether the text is a valid `xsd:boolean`, and its value.
pub(super) fn read_boolean(text: &Template) -> (Expr, Expr) {
    match (text.as_fixed(), text.as_value()) {
        (Some(text), _) => {
            (Expr::bool(matches!(text, "true" | "1" | "false" | "0")), Expr::bool(matches!(text, "true" | "1")))
        }
        (_, Some(hole)) if hole.of == Type::Boolean => (Expr::bool(true), hole.value.clone()),
        _ => (sql!("$1 IN ('true', '1', 'false', '0')", text.spelt()), sql!("$1 IN ('true', '1')", text.spelt())),
    }
}

/// Applies a function to each view. It gives a test of its own and a result, or `None` for an error.
pub(super) fn map(symbol: &Symbol, function: impl Fn(&View) -> Option<(Expr, Shape)>) -> Symbol {
    let cases = views(symbol).into_iter().filter_map(|view| {
        let (test, shape) = function(&view)?;
        Some(Case { guard: Expr::and([view.guard, test]), shape })
    });
    Symbol::choice(cases, false)
}

/// Applies a function to each case, for functions that care only for the kind of term.
pub(super) fn map_terms(symbol: &Symbol, function: impl Fn(&Shape) -> Option<Shape>) -> Symbol {
    let symbol = symbol.decoded();
    let mapped = |case: &Case| Some(Case { guard: case.guard.clone(), shape: function(&case.shape)? });
    let cases: Vec<Case> = symbol.cases().iter().filter_map(mapped).collect();
    let always = symbol.is_always_bound() && cases.len() == symbol.cases().len();
    Symbol::choice(cases, always)
}

/// Applies a function to each pair of views, and gives the results with their guards.
pub(super) fn pairs<T>(a: &Symbol, b: &Symbol, mut function: impl FnMut(&View, &View) -> Option<T>) -> Vec<(Expr, T)> {
    let (left, right) = (views(a), views(b));
    let pairs = left.iter().flat_map(|x| right.iter().map(move |y| (x, y)));
    pairs
        .filter_map(|(x, y)| function(x, y).map(|result| (Expr::and([x.guard.clone(), y.guard.clone()]), result)))
        .collect()
}

/// The symbol for results that each have a guard, a test of their own and a shape.
pub(super) fn results(results: Vec<(Expr, (Expr, Shape))>) -> Symbol {
    Symbol::choice(
        results.into_iter().map(|(guard, (test, shape))| Case { guard: Expr::and([guard, test]), shape }),
        false,
    )
}

/// A result that is there wherever the operands are.
pub(super) fn total(shape: Shape) -> Option<(Expr, Shape)> {
    Some((Expr::bool(true), shape))
}

pub(super) fn effective_boolean(symbol: &Symbol) -> Expr {
    let arms = views(symbol).into_iter().filter_map(|view| {
        let value = match &view.value {
            Value::Boolean(value) => value.clone(),
            Value::Number(number) => number.is_nonzero(),
            Value::String | Value::Tagged => match view.shape.text.as_fixed() {
                Some(text) => Expr::bool(!text.is_empty()),
                None => view.text().compare(Comparison::NotEqual, &Expr::text("")),
            },
            Value::Opaque => {
                let names = Numeric::ALL.into_iter().flat_map(Numeric::datatypes).chain([xsd::BOOLEAN.as_str()]);
                return Some((Expr::and([view.guard, has_datatype(&view.shape.label, names)]), Expr::bool(false)));
            }
            Value::Blank | Value::Iri | Value::Moment(_) => return None,
        };
        Some((view.guard, value))
    });
    Expr::case(arms, None)
}
