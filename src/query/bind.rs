//! Binds variables to the caller's values, by spelling a `VALUES` at the start of the `WHERE` clause.
//!
//! | written | spelt |
//! | --- | --- |
//! | `WHERE { … }` | `WHERE { VALUES … … }` |
//! | `WHERE { SELECT … }` | `WHERE { VALUES … { SELECT … } }` |
//! | `CONSTRUCT WHERE { T }`, `DELETE WHERE { T }` | `CONSTRUCT { T } WHERE { VALUES … T }`, and likewise |
//! | `DESCRIBE ?x` | `DESCRIBE ?x { VALUES … }` |

use std::collections::BTreeMap;

use oxrdf::{Literal, NamedNode, Term};

use super::respell::Respelt;
use crate::input::{Error, Result, did_you_mean};

/// Values, by the names of their variables.
pub(crate) type Bindings = BTreeMap<String, Term>;

const MODIFIERS: [&str; 6] = ["GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES"];

pub(super) fn in_query(respelt: &mut Respelt<'_>, bindings: &Bindings) -> Result<()> {
    let Some(values) = values(respelt, bindings)? else { return Ok(()) };
    let construct = outermost(respelt).find(|&at| respelt.is(at, "CONSTRUCT"));
    let template = construct.map(|at| at + 1).filter(|&at| respelt.is(at, "{"));
    let ends_head =
        |&at: &usize| Some(at) != template && (respelt.is(at, "{") || respelt.tokens[at].is_any(&MODIFIERS));
    let at = outermost(respelt).find(ends_head).unwrap_or(respelt.tokens.len());
    if respelt.is(at, "{") {
        lead(respelt, at, &values, construct.filter(|_| template.is_none()));
    } else if outermost(respelt).any(|at| respelt.is(at, "DESCRIBE")) {
        respelt.pieces.insert(first_piece(respelt, at), (format!("{{ {values} }}").into(), at));
    }
    Ok(())
}

pub(super) fn in_update(respelt: &mut Respelt<'_>, bindings: &Bindings) -> Result<()> {
    let Some(values) = values(respelt, bindings)? else { return Ok(()) };
    let clauses: Vec<_> = outermost(respelt).filter(|&at| respelt.is(at, "WHERE") && respelt.is(at + 1, "{")).collect();
    for at in clauses {
        let delete = at.checked_sub(1).filter(|&before| respelt.is(before, "DELETE"));
        lead(respelt, at + 1, &values, delete);
    }
    Ok(())
}

/// Fails unless the text has the variable, and the value's spelling is one term. Only that of a literal's text is
/// escaped, and a term can be made without its checks.
pub(super) fn check(respelt: &Respelt<'_>, name: &str, value: &Term) -> Result<()> {
    if !respelt.variables.contains(name) {
        let help = did_you_mean(name, respelt.variables.iter().copied());
        return Err(
            Error::input(format!("a value is bound to `{name}`, and the query has no such variable")).with_help(help)
        );
    }
    let check_iri = |iri: &str| NamedNode::new(iri).err().map(|error| format!("an invalid IRI: {error}"));
    let fault = match value {
        Term::NamedNode(iri) => check_iri(iri.as_str()),
        Term::Literal(literal) => match literal.language() {
            Some(tag) => Literal::new_language_tagged_literal("", tag)
                .err()
                .map(|error| format!("an invalid language tag: {error}")),
            None => check_iri(literal.datatype().as_str()),
        },
        _ => Some("a blank node, which no query can name".to_owned()),
    };
    fault.map_or(Ok(()), |fault| Err(Error::input(format!("the value that is bound to `?{name}` has {fault}"))))
}

fn values(respelt: &Respelt<'_>, bindings: &Bindings) -> Result<Option<String>> {
    if bindings.is_empty() {
        return Ok(None);
    }
    bindings.iter().try_for_each(|(name, value)| check(respelt, name, value))?;
    let names: String = bindings.keys().map(|name| format!("?{name} ")).collect();
    let row: String = bindings.values().map(|value| format!("{value} ")).collect();
    Ok(Some(format!("VALUES ({names}) {{ ({row}) }}")))
}

/// The positions of the tokens that are in no brackets.
fn outermost(respelt: &Respelt<'_>) -> impl Iterator<Item = usize> {
    let next = |&at: &usize| Some(respelt.tokens.get(at)?.partner.unwrap_or(at) + 1);
    std::iter::successors(Some(0), next).take_while(|&at| at < respelt.tokens.len())
}

fn first_piece(respelt: &Respelt<'_>, token: usize) -> usize {
    respelt.pieces.partition_point(|(_, at)| *at < token)
}

/// Puts `values` first in the group that opens at a token. `short_form` is the keyword whose template the group is too.
fn lead(respelt: &mut Respelt<'_>, opening: usize, values: &str, short_form: Option<usize>) {
    let closing = respelt.tokens[opening].partner.unwrap_or(opening);
    let [start, inside, end] = [opening, opening + 1, closing].map(|token| first_piece(respelt, token));
    let template = short_form.map(|keyword| (keyword, respelt.pieces[start..=end].to_vec()));
    if respelt.is(opening + 1, "SELECT") {
        respelt.pieces.insert(end, ("}".into(), closing));
        respelt.pieces.insert(inside, ("{".into(), opening));
    }
    respelt.pieces.insert(inside, (values.to_owned().into(), opening));
    if let Some((keyword, pieces)) = template {
        let after = first_piece(respelt, keyword + 1);
        respelt.pieces.splice(after..after, pieces.into_iter().map(|(piece, _)| (piece, keyword)));
    }
}
