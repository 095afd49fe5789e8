//! Terms of the store, which are known by their ids in its dictionary.
//!
//! An id is the first 64 bits of the MD5 hash of the term, but for its sign, which is negative for a literal. So a
//! constant's id needs no look-up, and SQL can compute that of a mapped term. The store refuses to hold two terms
//! with one id.

use md5::{Digest, Md5};
use oxrdf::{Term, TermRef};

use super::{Case, Kind, Part, Shape, Template};
use crate::relation::{Expr, Op, Type, sql};

/// The schema and name of the dictionary, whose columns are `id`, `kind`, `text` and `label`.
pub(crate) const DICTIONARY: [&str; 2] = ["ontofold", "term"];

/// The columns of the dictionary that spell a term.
pub(crate) const ENTRY: [&str; 3] = ["kind", "text", "label"];

/// The kinds of term, by the number that the dictionary has for each.
pub(crate) const KINDS: [Kind; 4] = [Kind::Blank, Kind::Iri, Kind::Typed, Kind::Tagged];

/// A term's row in the dictionary.
pub(crate) struct Entry<'a> {
    pub kind: u8,
    pub text: &'a str,
    /// A literal's datatype or language tag; empty for other terms.
    pub label: &'a str,
}

impl<'a> Entry<'a> {
    pub(crate) fn of(term: TermRef<'a>) -> Self {
        match term {
            TermRef::BlankNode(node) => Self { kind: 0, text: node.as_str(), label: "" },
            TermRef::NamedNode(iri) => Self { kind: 1, text: iri.as_str(), label: "" },
            TermRef::Literal(literal) => match literal.language() {
                None => Self { kind: 2, text: literal.value(), label: literal.datatype().as_str() },
                Some(tag) => Self { kind: 3, text: literal.value(), label: tag },
            },
        }
    }

    pub(crate) fn id(&self) -> i64 {
        self.id_from(self.hash())
    }

    /// The hash of the kind's digit, the label, a space and the text.
    pub(crate) fn hash(&self) -> u128 {
        let hash = Md5::new_with_prefix([b'0' + self.kind]).chain_update(self.label).chain_update(" ");
        u128::from_be_bytes(hash.chain_update(self.text).finalize().into())
    }

    pub(crate) fn id_from(&self, hash: u128) -> i64 {
        let bits = (hash >> 64) as i64;
        if self.kind < 2 { bits & i64::MAX } else { bits | i64::MIN }
    }
}

pub(crate) fn shape(id: Expr) -> Shape {
    Shape::node(Kind::Stored, Template::value(id, Type::Integer))
}

/// The id that the term has, or would have.
pub(crate) fn id_in_sql(shape: &Shape) -> Expr {
    if let Some(term) = shape.as_constant() {
        return Expr::integer(Entry::of(term.as_ref()).id());
    }
    match (KINDS.iter().position(|kind| *kind == shape.kind), shape.text.parts()) {
        (Some(kind), _) => {
            let key =
                Expr::concat([Expr::text(kind.to_string()), shape.label.spelt(), Expr::text(" "), shape.text.spelt()]);
            let bits = sql!("('x' || left(md5(convert_to($1, 'UTF8')), 16))::bit(64)::bigint", key);
            if kind < 2 { sql!("$1 & 9223372036854775807", bits) } else { sql!("$1 | (1::bigint << 63)", bits) }
        }
        (None, [Part::Hole(id)]) => id.value.clone(),
        (None, _) => Expr::literal(Type::Integer, shape.text.prefix()),
    }
}

/// The columns `kind`, `text` and `label` of a stored term. They are NULL for one that is unlisted.
pub(crate) fn entry_in_sql(shape: &Shape) -> [Expr; 3] {
    ENTRY.map(|column| id_in_sql(shape).wrapped(Op::Entry(column)))
}

/// A stored case as a choice between the kinds of term.
pub(super) fn expand(case: &Case) -> Vec<Case> {
    let id = id_in_sql(&case.shape);
    let unlisted: &[Term] = case.shape.unlisted.as_deref().unwrap_or_default();
    let ids: Vec<Expr> = unlisted.iter().map(|term| Expr::integer(Entry::of(term.as_ref()).id())).collect();
    let listed = if ids.is_empty() { Expr::bool(true) } else { id.among(ids.clone()).negated() };
    let [kind, text, label] = entry_in_sql(&case.shape);
    let kinds = KINDS.iter().enumerate().map(|(number, of_kind)| {
        let label = if number < 2 { Template::fixed("") } else { Template::value(label.clone(), Type::Text) };
        Case {
            guard: Expr::and([case.guard.clone(), listed.clone(), kind.same(&Expr::index(number))]),
            shape: Shape::new(*of_kind, Template::value(text.clone(), Type::Text), label),
        }
    });
    let constants = unlisted.iter().zip(&ids).map(|(term, term_id)| Case {
        guard: Expr::and([case.guard.clone(), id.same(term_id)]),
        shape: Shape::constant(term.as_ref()),
    });
    kinds.chain(constants).collect()
}
