//! Takes a term apart in SQL, so that the key of a template can be searched for it.
//!
//! `ship/{id}` is compared with a column of IRIs by spelling each ship's IRI, which no index serves. The other way
//! round, `id = substr(iri, 6)::bigint` is one probe.

use super::{Hole, Kind, Part, Shape, Symbol, Template, percent, stored};
use crate::relation::{Expr, Type, sql};

impl Symbol {
    /// True where this is the term `given`, in a form that lets an index of its columns serve. Both are always bound.
    /// Text is percent-decoded only for a database that `holds_any_text`.
    pub(crate) fn sought(&self, given: &Self, holds_any_text: bool) -> Expr {
        let Some(shape) = self.as_shape().filter(|shape| !shape.is_constant()) else { return given.same(self) };
        let cases: Vec<_> = given.cases().iter().filter(|case| case.shape.can_meet(shape)).collect();
        let same = given.same(self);
        let is_key = |test: &Expr| {
            let mut sides = test.operands_of(&crate::relation::Op::Same).into_iter().flatten();
            sides.any(|side| shape.text.holes().any(|hole| hole.value == *side))
        };
        let readings = cases.iter().map(|case| shape.values_in(&case.shape, holds_any_text));
        let Some(readings) = readings.collect::<Option<Vec<_>>>().filter(|_| !same.conjuncts().iter().any(is_key))
        else {
            return same;
        };
        let known = readings.iter().map(Vec::len).min().unwrap_or(0);
        let keys = shape.text.holes().take(known).enumerate().flat_map(|(at, hole)| {
            let value =
                Expr::case(cases.iter().zip(&readings).map(|(case, it)| (case.guard.clone(), it[at].clone())), None);
            // The second test reads no table, so PostgreSQL makes it once, and passes over the scan where it fails.
            [hole.value.same(&value), sql!(lenient "$1 IS NOT NULL", value)]
        });
        let is_exact = known == 1
            && shape.label.as_fixed().is_some()
            && cases.iter().all(|case| case.shape.label == shape.label)
            && matches!(shape.text.parts(), [Part::Fixed(_), Part::Hole(Hole { of: Type::Integer, .. })]);
        Expr::and(keys.chain((!is_exact).then_some(same)))
    }
}

impl Shape {
    /// Whether it is an IRI that a column spells freely, after no more than a fixed start.
    pub(crate) fn is_free_text(&self) -> bool {
        self.kind == Kind::Iri && self.text.holes().any(|hole| hole.of == Type::Text && !hole.encoded)
    }

    /// The values that its first holes must have for it to be `other`. They are NULL or anything where it is not.
    fn values_in(&self, other: &Self, holds_any_text: bool) -> Option<Vec<Expr>> {
        match (self.kind, other.kind) {
            (Kind::Stored, _) => Some(vec![stored::id_in_sql(other)]),
            (_, Kind::Stored) => None,
            _ if self.text.has_form_of(&other.text) && self.text.is_injective() => Some(
                other.text.holes().take_while(|it| it.of.has_exact_equality()).map(|it| it.value.clone()).collect(),
            ),
            _ => Some(self.text.values_in(&other.text, holds_any_text)),
        }
    }
}

impl Template {
    fn values_in(&self, other: &Self, holds_any_text: bool) -> Vec<Expr> {
        let common = if self.prefix().starts_with(other.prefix()) { other.prefix().len() } else { self.prefix().len() };
        let (template, other) = (self.trimmed(common, 0), other.trimmed(common, 0));
        let (mut rest, mut values) = (other.spelt(), Vec::new());
        for (at, part) in template.parts().iter().enumerate() {
            let hole = match part {
                Part::Fixed(text) => {
                    rest = sql!(
                        "CASE WHEN starts_with($1, $2) THEN substr($1, length($2) + 1) END",
                        rest,
                        Expr::text(text.clone())
                    );
                    continue;
                }
                Part::Hole(hole) => hole,
            };
            let spelling = match template.parts().get(at + 1) {
                None => rest.clone(),
                Some(Part::Fixed(next)) if next.bytes().next().is_some_and(|byte| !hole.characters().has(byte)) => {
                    let spelling = sql!("split_part($1, left($2, 1), 1)", rest, Expr::text(next.clone()));
                    rest = sql!("substr($1, length($2) + 1)", rest, spelling);
                    spelling
                }
                Some(_) => break,
            };
            values.push(match hole.of {
                Type::Integer => integer(&spelling),
                Type::Uuid => sql!("substring($1, '^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$')::uuid", spelling),
                Type::Text if !hole.encoded => spelling,
                Type::Text if holds_any_text => percent::decode_in_sql(&spelling),
                _ => break,
            });
        }
        values
    }
}

/// The `bigint` that has exactly this spelling, or NULL.
fn integer(spelling: &Expr) -> Expr {
    let number = sql!("substring($1, '^(?:0|-?[1-9][0-9]{0,18})$')::numeric", spelling);
    sql!("CASE WHEN $1 BETWEEN -9223372036854775808 AND 9223372036854775807 THEN $1 END::bigint", number)
}
