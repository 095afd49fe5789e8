//! Looks over a query for what the grammar allows and nobody means: a vast pattern, a column that stays empty.

use indexmap::IndexSet;
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::Bindings;
use super::respell::Respelt;
use super::token::{Context, TokenKind};
use crate::input::{Error, Result, Warnings, did_you_mean, limits};

/// The most warnings of one kind.
const MOST: usize = 5;

/// Refuses a query with too many terms in its patterns, before spargebra takes time with their square.
pub(super) fn count_terms(respelt: &Respelt<'_>) -> Result<()> {
    let (mut terms, mut in_values) = (0, false);
    for (at, token) in respelt.tokens.iter().enumerate() {
        in_values = token.is("VALUES") || (in_values && !token.is("}"));
        let is_term = !matches!(token.kind, TokenKind::Word | TokenKind::Symbol)
            || token.is_any(&["a", "[", "(", "true", "false"]);
        terms += usize::from(is_term && !in_values && token.context == Context::Pattern);
        if terms > limits::QUERY_TERMS {
            let refusal = limits::passed(format!("the query's patterns hold more than {} terms", limits::QUERY_TERMS));
            return Err(refusal.at(&respelt.place(at)).with_help("list many alternatives with `VALUES`".to_owned()));
        }
    }
    Ok(())
}

/// A warning for each variable that only expressions have, and none binds.
pub(super) fn only_tested(respelt: &Respelt<'_>, bindings: &Bindings) -> Warnings {
    let variables = || respelt.tokens.iter().enumerate().filter(|(_, token)| token.kind == TokenKind::Variable);
    let follows = |at: usize, back: usize, word| at.checked_sub(back).is_some_and(|at| respelt.tokens[at].is(word));
    // `VALUES (?a ?b)` is in brackets too, and `BOUND` may mean what it says.
    let is_known = |at: usize| {
        let list = respelt.tokens[..at].iter().rev().take_while(|token| token.kind == TokenKind::Variable).count();
        respelt.tokens[at].context != Context::Expression
            || follows(at, 1, "AS")
            || follows(at, 2, "BOUND")
            || follows(at, list + 2, "VALUES")
    };
    let mut known: IndexSet<&str> =
        variables().filter(|(at, _)| is_known(*at)).map(|(_, token)| &token.text[1..]).collect();
    known.extend(bindings.keys().map(String::as_str));
    let bound = known.len();
    let warning = |(at, token): (usize, &super::token::Token<'_>)| {
        let name = respelt.variables.get(&token.text[1..])?;
        known.insert(name).then(|| {
            let warning = Error::input(format!("`?{name}` is in no pattern, so it is always unbound"));
            warning.at(&respelt.place(at)).with_help(did_you_mean(name, known.iter().take(bound).copied()))
        })
    };
    variables().filter_map(warning).take(MOST).collect()
}

/// A warning for each selected variable that is written nowhere else.
pub(super) fn never_bound(query: &Query, respelt: &Respelt<'_>) -> Warnings {
    let Query::Select { pattern, .. } = query else { return Warnings::new() };
    let mut pattern = pattern;
    while let GraphPattern::Slice { inner, .. } | GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } =
        pattern
    {
        pattern = inner;
    }
    let GraphPattern::Project { inner, variables } = pattern else { return Warnings::new() };
    let mut bound = IndexSet::new();
    inner.on_in_scope_variable(|variable| {
        bound.insert(variable.as_str());
    });
    let unbound = variables.iter().map(|variable| variable.as_str()).filter(|name| !bound.contains(name));
    let warning = |name: &str| {
        let tokens = respelt.tokens.iter().enumerate();
        let mut uses =
            tokens.filter(|(_, token)| token.kind == TokenKind::Variable && token.text.get(1..) == Some(name));
        let (Some((at, _)), None) = (uses.next(), uses.next()) else { return None };
        let warning = Error::input(format!("`?{name}` is in no pattern, so its column is empty"));
        Some(warning.at(&respelt.place(at)).with_help(did_you_mean(name, bound.iter().copied())))
    };
    unbound.take(MOST).filter_map(warning).collect()
}
