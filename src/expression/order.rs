//! The keys by which `ORDER BY`, `MIN` and `MAX` put terms in SPARQL's order.

use super::compare::sort_of;
use super::value::{self, Value, View};
use crate::relation::{Expr, Op, Type};
use crate::term::Symbol;

/// Keys that sort ascending, each with whether it can be NULL, which must sort lowest.
pub(crate) fn keys(symbol: &Symbol) -> Vec<(Expr, bool)> {
    native(symbol).map_or_else(|| keys_among_others(symbol), |(value, _)| vec![(value, !symbol.is_always_bound())])
}

/// The same for terms that will be sorted again, with terms of other forms. There an invalid literal comes last.
pub(crate) fn keys_among_others(symbol: &Symbol) -> Vec<(Expr, bool)> {
    let views = value::views(symbol);
    let nullable = !symbol.is_always_bound();
    if let (Some((value, _)), [_]) = (native(symbol), &views[..]) {
        return vec![(value, nullable)];
    }
    let mut keys = Vec::new();
    let mut add = |key: &dyn Fn(&View) -> Option<Expr>, wrap: Option<Op>| {
        let arms: Vec<_> = views.iter().filter_map(|view| Some((view.guard.clone(), key(view)?))).collect();
        let is_uniform =
            arms.len() == views.len() && arms.iter().all(|(_, key)| key.is_constant() && *key == arms[0].1);
        if !arms.is_empty() && (nullable || !is_uniform) {
            let key = Expr::case(arms, None);
            keys.push((wrap.map_or_else(|| key.clone(), |op| key.wrapped(op)), nullable || views.len() > 1));
        }
    };
    // Strings with and without a language sort together.
    let rank = |view: &View| sort_of(view) - usize::from(matches!(view.value, Value::Tagged));
    if views.iter().any(|view| rank(view) != rank(&views[0]) || view.shape.is_constant()) {
        add(&|view| Some(Expr::index(rank(view))), None);
    }
    add(&|view| if let Value::Number(number) = &view.value { Some(number.exact()) } else { None }, None);
    add(&|view| if let Value::Boolean(value) = &view.value { Some(value.clone()) } else { None }, None);
    add(&|view| if let Value::Moment(moment) = &view.value { Some(moment.utc()) } else { None }, None);
    let by_text = |view: &&View| !matches!(view.value, Value::Number(_) | Value::Boolean(_) | Value::Moment(_));
    let shared = if views.len() == 1 { views[0].shape.text.prefix().len() } else { 0 };
    add(
        &|view| Some(view).filter(by_text).map(|view| view.shape.text.trimmed(shared, 0).spelt()),
        Some(Op::CodePoints),
    );
    if views.iter().any(|view| matches!(view.value, Value::Tagged | Value::Opaque)) {
        add(&|view| Some(view).filter(by_text).map(|view| view.shape.label.spelt()), Some(Op::CodePoints));
    }
    keys
}

/// The one native value, NULL where the symbol is unbound, whose own order is the symbol's.
///
/// Values of such a column that are not valid literals have no order in SPARQL, so any will do.
pub(super) fn native(symbol: &Symbol) -> Option<(Expr, Type)> {
    let [case] = symbol.cases() else { return None };
    let hole = case.shape.text.as_value().filter(|_| case.shape.label.as_fixed().is_some())?;
    let orders = |view: &View| match &view.value {
        Value::Number(_) => matches!(hole.of, Type::Integer | Type::Whole | Type::Decimal | Type::Real | Type::Double),
        Value::Boolean(_) => hole.of == Type::Boolean,
        Value::Moment(moment) => moment.native.is_some(),
        _ => false,
    };
    (case.shape.kind == crate::term::Kind::Typed && value::views(symbol).iter().any(orders))
        .then(|| (hole.value.when(&case.guard), hole.of))
}
