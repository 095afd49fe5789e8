//! Warns of a constant in a pattern whose value a mapping could give, but never its spelling.

use indexmap::IndexSet;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, LiteralRef, NamedNodeRef, Term};
use oxsdatatypes::{DateTime, Time, TimezoneOffset};

use crate::expression::is_exact_number;
use crate::input::{Error, Warnings};
use crate::logic::datalog::{Arg, Atom, Stored};
use crate::plan::Plan;
use crate::source::Graph;
use crate::term::{Kind, Shape, Symbol, Template, canonical, is_ill_typed};

const MOST_WARNINGS: usize = 5;

pub(super) fn warnings(plan: &Plan, graph: &Graph) -> Warnings {
    let mut messages = IndexSet::new();
    for atom in &plan.asked {
        let Atom::Stored(Stored::Triple, args) = atom else { continue };
        let [_, property, Arg::Const(Term::Literal(constant))] = &args[..] else { continue };
        let property = if let Arg::Const(Term::NamedNode(iri)) = property { Some(iri.as_str()) } else { None };
        let sought = Symbol::constant(constant);
        let objects = graph.triples(property, None).into_iter().map(|triple| &triple.terms[2]);
        let mut shapes = objects.filter(|object| !object.can_meet(&sought)).flat_map(Symbol::shapes);
        if let Some(given) = shapes.find_map(|shape| same_value(constant, shape)) {
            messages.insert(format!("a pattern matches {constant} by its spelling, and a mapping spells it {given}"));
        }
    }
    let help = "to match by value, put a variable there and compare it in a `FILTER`";
    messages.into_iter().take(MOST_WARNINGS).map(|message| Error::input(message).with_help(help.to_owned())).collect()
}

/// A literal of the shape that has the constant's value.
fn same_value(constant: &Literal, shape: &Shape) -> Option<Literal> {
    let datatype = NamedNodeRef::new_unchecked(shape.label.as_fixed().filter(|_| shape.kind == Kind::Typed)?);
    let fits = |text: &String| {
        !is_ill_typed(LiteralRef::new_typed_literal(text, datatype)) && shape.text.can_meet(&Template::fixed(&**text))
    };
    let text = spellings(constant, datatype)?.into_iter().find(fits)?;
    Some(Literal::new_typed_literal(text, datatype))
}

/// How columns spell the constant's value, if it compares with those of the datatype.
fn spellings(constant: &Literal, datatype: NamedNodeRef<'_>) -> Option<Vec<String>> {
    let is_number = |of: NamedNodeRef<'_>| is_exact_number(of.as_str()) || of == xsd::DOUBLE || of == xsd::FLOAT;
    let (text, utc) = (constant.value(), Some(TimezoneOffset::UTC));
    Some(match constant.datatype() {
        _ if is_ill_typed(constant.as_ref()) => return None,
        written if is_number(written) && is_number(datatype) => {
            let float: f64 = text.parse().ok()?;
            vec![canonical::decimal(text).unwrap_or_else(|| float.to_string()), canonical::float(float)]
        }
        written if written != datatype => return None,
        xsd::BOOLEAN if matches!(text, "true" | "1") => vec!["true".into(), "1".into()],
        xsd::BOOLEAN => vec!["false".into(), "0".into()],
        xsd::DATE_TIME => {
            let moment: DateTime = text.parse().ok()?;
            vec![if moment.timezone_offset().is_some() { moment.adjust(utc)? } else { moment }.to_string()]
        }
        xsd::TIME => vec![text.parse::<Time>().ok()?.to_string()],
        _ => return None,
    })
}
