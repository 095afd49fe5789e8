//! Spells a long list of constant rows as an array for each column, which PostgreSQL reads many times faster than `VALUES`.

use super::expr::input_form;
use super::text;
use crate::input::Result;
use crate::relation::{Body, Expr, Join, Node, Op, Query, SqlType};

/// A shorter list is easier to read as `VALUES`.
const FEWEST_ROWS: usize = 50;

/// `SELECT * FROM unnest(…)`, if the query is such a list.
pub(super) fn unnested(query: &Query) -> Option<Result<String>> {
    if query.body != Body::Values || query.arms.len() < FEWEST_ROWS {
        return None;
    }
    let array = |at: usize| {
        let mut list = String::new();
        for row in &query.arms {
            list.push(if list.is_empty() { '{' } else { ',' });
            element(&row.columns[at], &mut list)?;
        }
        let of = Join::default().type_of(&query.arms[0].columns[at]).unwrap_or(SqlType::Of(query.types[at]));
        Some(text::literal(&(list + "}")).map(|list| format!("{list}::{}[]", of.name())))
    };
    let arrays: Result<Vec<String>> = (0..query.types.len()).map(array).collect::<Option<_>>()?;
    Some(arrays.map(|arrays| format!("SELECT * FROM unnest({})", arrays.join(", "))))
}

fn element(value: &Expr, list: &mut String) -> Option<()> {
    match value.node() {
        Node::Apply(Op::Widen(_), inner) => element(&inner[0], list)?,
        Node::Null(_) => list.push_str("NULL"),
        Node::Bool(value) => list.push(if *value { 't' } else { 'f' }),
        Node::Literal(of, spelling) => {
            list.extend(["\"", &input_form(*of, spelling).replace('\\', r"\\").replace('"', "\\\""), "\""]);
        }
        _ => return None,
    }
    Some(())
}
