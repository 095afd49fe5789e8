//! Finds an update's `COPY` and `MOVE`, which spargebra spells as other operations.

use std::ops::Range;

use oxrdf::NamedNode;

use super::respell::Respelt;

/// A `COPY` or a `MOVE` from a named graph.
#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    pub source: NamedNode,
    pub silent: bool,
    /// The operations of the algebra that stand for it.
    pub operations: Range<usize>,
}

/// The update must have been parsed.
pub(super) fn find(respelt: &Respelt<'_>) -> Vec<Transfer> {
    let mut depth = 0;
    let statements = respelt.pieces.split(|(piece, _)| {
        depth += i32::from(piece == "{") - i32::from(piece == "}");
        depth == 0 && piece == ";"
    });
    let (mut found, mut next) = (Vec::new(), 0);
    for statement in statements {
        let is = |at: usize, word| statement.get(at).is_some_and(|(piece, _)| piece.eq_ignore_ascii_case(word));
        let Some(more) = ["ADD", "COPY", "MOVE"].into_iter().position(|word| is(0, word)) else {
            next += 1;
            continue;
        };
        // `None` is the default graph.
        let mut graphs = statement
            .split(|(piece, _)| piece.eq_ignore_ascii_case("TO"))
            .map(|side| side.last().and_then(|(piece, _)| piece.strip_prefix('<')?.strip_suffix('>')));
        let (from, to) = (graphs.next().flatten(), graphs.next().flatten());
        let operations = next..next + if from == to { 0 } else { 1 + more };
        next = operations.end;
        if let Some(source) = from.filter(|_| operations.len() > 1) {
            found.push(Transfer { source: NamedNode::new_unchecked(source), silent: is(1, "SILENT"), operations });
        }
    }
    found
}
