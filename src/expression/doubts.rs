//! Operations that the standard makes an error where their author would expect an answer.

use indexmap::IndexMap;
use oxrdf::vocab::xsd;

use super::Solution;
use crate::algebra::Expression;
use crate::input::{Error, Warnings, XSD};
use crate::relation::Type;
use crate::term::{Kind, Shape, Symbol};

const MOST: usize = 5;

/// An operation is evaluated once for each form of its operands, and is in doubt only if none suits it.
#[derive(Default)]
pub(crate) struct Doubts(IndexMap<usize, Option<Error>>);

impl Doubts {
    pub(crate) fn note(on: &dyn Solution, operation: &Expression, [a, b]: [&Symbol; 2], is_always_error: bool) {
        let (Some(left), Some(right)) = (a.shapes().next(), b.shapes().next()) else { return };
        let zones = a.as_shape().and_then(has_zone).zip(b.as_shape().and_then(has_zone));
        let Expression::Apply(_, operands) = operation else { return };
        // Copies of an expression share their operands.
        let (address, doubts) = (operands.as_ptr().addr(), &mut on.doubts().borrow_mut().0);
        let written = || operation.written(on.variables());
        if is_always_error {
            doubts.entry(address).or_insert_with(|| Some(mismatch(&written(), left, right)));
        } else if zones.is_some_and(|(left, right)| left != right) {
            let what = "compares a time that has a zone with one that has none, which is an error within 14 hours";
            let help =
                "a `timestamptz` compares with \"2024-03-01T00:00:00Z\", a `timestamp` with the same without `Z`";
            doubts.entry(address).or_insert_with(|| Some(doubt(&written(), what, help)));
        } else {
            doubts.insert(address, None);
        }
    }

    pub(crate) fn warnings(self) -> Warnings {
        self.0.into_values().flatten().take(MOST).collect()
    }
}

fn doubt(operation: &str, what: &str, help: &str) -> Error {
    let text = operation.replace(XSD, "xsd:");
    Error::input(format!("`{}` {what}", &text[..text.floor_char_boundary(100)])).with_help(help.to_owned())
}

fn mismatch(operation: &str, a: &Shape, b: &Shape) -> Error {
    let name = |shape: &Shape| match (shape.kind, shape.label.as_fixed()) {
        (Kind::Typed, Some(datatype)) => datatype.replace(XSD, "xsd:"),
        (Kind::Iri, _) => "an IRI".to_owned(),
        (Kind::Tagged, _) => "a string with a language".to_owned(),
        _ => "another term".to_owned(),
    };
    let what = format!("is always an error, on {} and {}", name(a), name(b));
    doubt(
        operation,
        &what,
        "`<` takes two values of one kind, and arithmetic takes numbers; cast one, or use YEAR and its kin",
    )
}

/// Whether an `xsd:dateTime` has a time zone, if that is the same in every row.
fn has_zone(shape: &Shape) -> Option<bool> {
    if shape.label.as_fixed() != Some(xsd::DATE_TIME.as_str()) {
        return None;
    }
    match (shape.text.as_value().map(|hole| hole.of), shape.text.as_fixed()) {
        (Some(Type::Instant), _) => Some(true),
        (Some(Type::Timestamp), _) => Some(false),
        (_, text) => Some(text?.split_once('T')?.1.contains(['Z', '+', '-'])),
    }
}
