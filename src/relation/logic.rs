//! Builds expressions in their simplest form under SQL's three-valued logic.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Comparison, Expr, Node, Op, Type};

/// How large an expression is searched for an operand that it is strict in.
const STRICTNESS_SEARCH: u32 = 400;
/// How large an expression is rewritten part by part, which does not profit from sharing.
const DEEP_SEARCH: u32 = 20_000;

impl Expr {
    /// Applies `op`, folding what constants decide.
    pub(crate) fn apply(op: Op, operands: Vec<Self>) -> Self {
        match (&op, operands.as_slice()) {
            (Op::And, _) => Self::and(operands),
            (Op::Or, _) => Self::or(operands),
            (Op::Not, [operand]) => operand.negated(),
            (Op::IsNull, [operand]) => operand.not_null().negated(),
            (Op::IsNotNull, [operand]) => operand.not_null(),
            (Op::IsTrue, [operand]) => operand.holds(),
            (Op::Same, [left, right]) => left.same(right),
            (Op::In, [left, list @ ..]) => left.among(list.to_vec()),
            (Op::Concat, _) => Self::concat(operands),
            (Op::Coalesce, _) => Self::coalesce(operands),
            (Op::Case, _) => {
                let (arms, rest) = operands.as_chunks::<2>();
                Self::case(arms.iter().map(|[when, then]| (when.clone(), then.clone())), rest.first().cloned())
            }
            (Op::Compare(_) | Op::Like, _) if operands.iter().any(Self::is_null_constant) => Self::null(Type::Boolean),
            (Op::Cast(to), [operand]) => match (operand.node(), to) {
                (Node::Null(_), _) => Self::null(*to),
                (Node::Literal(Type::Integer | Type::Whole, text), Type::Whole | Type::Decimal | Type::Text) => {
                    Self::literal(*to, text.clone())
                }
                (Node::Literal(from, _), _) if from == to => operand.clone(),
                _ => Self::new(Node::Apply(op, operands)),
            },
            _ => Self::new(Node::Apply(op, operands)),
        }
    }

    pub(crate) fn and(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(Op::And, true, operands)
    }

    pub(crate) fn or(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(Op::Or, false, operands)
    }

    fn connect(op: Op, neutral: bool, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = IndexSet::<Self, FxBuildHasher>::default();
        for operand in operands {
            match operand.node() {
                Node::Bool(value) if *value == neutral => {}
                Node::Bool(_) => return operand,
                Node::Apply(inner, parts) if *inner == op => flat.extend(parts.iter().cloned()),
                _ => _ = flat.insert(operand),
            }
        }
        let mut flat: Vec<Self> = flat.into_iter().collect();
        if op == Op::Or {
            flat = gather_lists(flat);
        }
        match flat.as_slice() {
            [] => Self::bool(neutral),
            [only] => only.clone(),
            _ => Self::new(Node::Apply(op, flat)),
        }
    }

    pub(crate) fn negated(&self) -> Self {
        match self.node() {
            Node::Bool(value) => Self::bool(!value),
            Node::Null(_) => self.clone(),
            Node::Apply(Op::Not, operands) => operands[0].clone(),
            Node::Apply(Op::IsNull, operands) => Self::new(Node::Apply(Op::IsNotNull, operands.clone())),
            Node::Apply(Op::IsNotNull, operands) => Self::new(Node::Apply(Op::IsNull, operands.clone())),
            Node::Apply(Op::Or, operands) if self.size() < DEEP_SEARCH => Self::and(operands.iter().map(Self::negated)),
            Node::Apply(Op::Case, operands) if operands.len().is_multiple_of(2) && self.size() < DEEP_SEARCH => {
                Self::case(operands.as_chunks().0.iter().map(|[when, then]| (when.clone(), then.negated())), None)
            }
            _ => Self::new(Node::Apply(Op::Not, vec![self.clone()])),
        }
    }

    pub(crate) fn not_null(&self) -> Self {
        match self.node() {
            Node::Null(_) => Self::bool(false),
            _ if self.is_never_null() => Self::bool(true),
            Node::Apply(Op::Concat, parts) => Self::and(parts.iter().map(Self::not_null)),
            _ if self.unconverted() != self => self.unconverted().not_null(),
            _ => Self::new(Node::Apply(Op::IsNotNull, vec![self.clone()])),
        }
    }

    /// True where this is, and false everywhere else.
    pub(crate) fn holds(&self) -> Self {
        match self.node() {
            Node::Null(_) => Self::bool(false),
            _ if self.is_never_null() => self.clone(),
            _ => Self::new(Node::Apply(Op::IsTrue, vec![self.clone()])),
        }
    }

    fn is_never_null(&self) -> bool {
        match self.node() {
            Node::Literal(..) | Node::Untyped(_) | Node::Parameter(..) | Node::Bool(_) | Node::Exists(_) => true,
            Node::Apply(Op::IsNull | Op::IsNotNull | Op::IsTrue, _) => true,
            Node::Apply(Op::And | Op::Or | Op::Not, operands) => {
                self.size() < STRICTNESS_SEARCH && operands.iter().all(Self::is_never_null)
            }
            _ => false,
        }
    }

    pub(crate) fn compare(&self, comparison: Comparison, other: &Self) -> Self {
        Self::apply(Op::Compare(comparison), vec![self.clone(), other.clone()])
    }

    /// [`Op::Same`]. Beside converted columns it compares the columns too, so that their indexes serve.
    pub(crate) fn same(&self, other: &Self) -> Self {
        let (left, right) = if self.is_constant() || self.is_parameter() && !other.is_constant() {
            (other, self)
        } else {
            (self, other)
        };
        if left.is_null_constant() || right.is_null_constant() {
            return Self::null(Type::Boolean);
        }
        if let (Some(left), Some(right)) = (left.as_literal(), right.as_literal()) {
            return Self::bool(left == right);
        }
        if right.as_literal().is_some_and(|text| text.contains('\0')) {
            return Self::bool(false).when(&left.not_null());
        }
        match (left.node(), right.node()) {
            (_, Node::Bool(true)) => left.clone(),
            (_, Node::Bool(false)) => left.negated(),
            (Node::Apply(Op::Label(labels), column), Node::Literal(_, text)) => {
                if labels.iter().any(|label| **label == **text) {
                    column[0].compare(Comparison::Equal, &Self::untyped(text.clone()))
                } else {
                    Self::bool(false).when(&left.not_null())
                }
            }
            _ => Self::new(Node::Apply(Op::Same, vec![left.clone(), right.clone()])),
        }
    }

    /// Whether this is one of the constants of `list`, which have its type.
    pub(crate) fn among(&self, list: Vec<Self>) -> Self {
        if self.as_literal().is_some() && list.iter().all(|item| item.as_literal().is_some()) {
            return Self::bool(list.iter().any(|item| item.as_literal() == self.as_literal()));
        }
        Self::new(Node::Apply(Op::In, std::iter::once(self.clone()).chain(list).collect()))
    }

    pub(crate) fn concat(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut flat: Vec<Self> = Vec::new();
        for part in parts {
            for part in part.operands_of(&Op::Concat).unwrap_or(std::slice::from_ref(&part)) {
                match (flat.last().and_then(Self::as_literal), part.as_literal()) {
                    _ if part.is_null_constant() => return Self::null(Type::Text),
                    (_, Some("")) => {}
                    (Some(before), Some(text)) => {
                        let joined = Self::text(format!("{before}{text}"));
                        flat.pop();
                        flat.push(joined);
                    }
                    _ => flat.push(part.clone()),
                }
            }
        }
        match flat.as_slice() {
            [] => Self::text(""),
            [only] => only.clone(),
            _ => Self::new(Node::Apply(Op::Concat, flat)),
        }
    }

    pub(crate) fn coalesce(operands: Vec<Self>) -> Self {
        let mut kept: Vec<Self> = operands.iter().filter(|operand| !operand.is_null_constant()).cloned().collect();
        if let Some(certain) = kept.iter().position(Self::is_never_null) {
            kept.truncate(certain + 1);
        }
        match kept.as_slice() {
            [] => operands.into_iter().next().unwrap_or_else(|| Self::null(Type::Text)),
            [only] => only.clone(),
            _ => Self::new(Node::Apply(Op::Coalesce, kept)),
        }
    }

    /// This value where `guard` is true, and NULL elsewhere.
    pub(crate) fn when(&self, guard: &Self) -> Self {
        Self::case([(guard.clone(), self.clone())], None)
    }

    /// The result of the first arm whose condition is true. With no arm at all it is a boolean NULL.
    pub(crate) fn case(arms: impl IntoIterator<Item = (Self, Self)>, mut otherwise: Option<Self>) -> Self {
        let mut kept = Vec::new();
        let mut dropped = None;
        for (when, then) in arms {
            if when.is_true() {
                otherwise = Some(then);
                break;
            } else if when.is_false() || when.is_null_constant() {
                dropped = Some(then);
            } else {
                kept.push((when, then));
            }
        }
        match (kept.as_mut_slice(), &otherwise, dropped) {
            ([], Some(otherwise), _) => return otherwise.clone(),
            ([], None, None) => return Self::null(Type::Boolean),
            // An arm that never runs still gives the NULL its type.
            ([], None, Some(then)) => match then.node() {
                Node::Bool(_) => return Self::null(Type::Boolean),
                Node::Literal(of, _) | Node::Null(of) => return Self::null(*of),
                _ => kept.push((Self::bool(false), then)),
            },
            ([(when, then)], None, _) => {
                let needed = when.conjuncts().into_iter().filter(|test| !then.rejects_null_tested_by(test));
                *when = Self::and(needed);
                if when.is_true() || then.is_null_constant() {
                    return then.clone();
                }
            }
            _ => {}
        }
        let operands = kept.into_iter().flat_map(|(when, then)| [when, then]).chain(otherwise);
        Self::new(Node::Apply(Op::Case, operands.collect()))
    }

    /// Whether `test` only says that something is not NULL, without which this is NULL anyway.
    pub(crate) fn rejects_null_tested_by(&self, test: &Self) -> bool {
        test.operands_of(&Op::IsNotNull).is_some_and(|tested| self.is_strict_in(&tested[0]))
    }

    /// Whether this is NULL wherever `operand` is.
    pub(crate) fn is_strict_in(&self, operand: &Self) -> bool {
        if self == operand {
            return true;
        }
        let Node::Apply(op, operands) = self.node() else { return false };
        let strict = match op {
            Op::In => &operands[..1],
            Op::And | Op::Or | Op::IsNull | Op::IsNotNull | Op::IsTrue | Op::Case | Op::Coalesce => return false,
            Op::Aggregate(_) | Op::RowNumber(..) => return false,
            Op::Snippet(snippet) if !snippet.is_strict() => return false,
            _ => operands.as_slice(),
        };
        strict.iter().any(|inner| inner == operand || (inner.size() < STRICTNESS_SEARCH && inner.is_strict_in(operand)))
    }

    /// Conditions that are all true exactly where this is true, in forms that PostgreSQL can estimate and index.
    pub(crate) fn conjuncts(&self) -> Vec<Self> {
        let mut found = Vec::new();
        self.add_conjuncts(&mut found);
        found
    }

    pub(crate) fn add_conjuncts(&self, found: &mut Vec<Self>) {
        match self.node() {
            Node::Bool(true) => {}
            Node::Null(_) => found.push(Self::bool(false)),
            Node::Apply(Op::And | Op::IsTrue, operands) => operands.iter().for_each(|part| part.add_conjuncts(found)),
            Node::Apply(Op::Case, operands) if operands.len() == 2 => {
                operands.iter().for_each(|part| part.add_conjuncts(found));
            }
            Node::Apply(Op::Case, operands) if operands.len().is_multiple_of(2) && self.size() < DEEP_SEARCH => {
                Self::or(operands.chunks(2).map(|arm| Self::and(arm.to_vec()))).add_conjuncts(found);
            }
            Node::Apply(Op::Or, operands) if self.size() < DEEP_SEARCH => {
                let simplified = |part: &Self| Self::and(Self::without_implied_tests(&part.conjuncts()));
                let either = Self::or(operands.iter().map(simplified));
                match either.node() {
                    Node::Apply(Op::And, parts) => found.extend(parts.iter().cloned()),
                    Node::Bool(true) => {}
                    _ => found.push(either),
                }
            }
            Node::Apply(Op::Same, operands) if operands[0] == operands[1] => {
                operands[0].not_null().add_conjuncts(found)
            }
            Node::Apply(Op::Same, operands) => {
                found.extend(native_equality(&operands[0], &operands[1]));
                found.push(self.clone());
            }
            _ => found.push(self.clone()),
        }
    }

    /// The conjuncts of all of `conditions`, each once.
    pub(crate) fn all_conjuncts<'a>(conditions: impl IntoIterator<Item = &'a Self>) -> Vec<Self> {
        let mut found = Vec::new();
        conditions.into_iter().for_each(|condition| condition.add_conjuncts(&mut found));
        found.into_iter().collect::<IndexSet<Self, FxBuildHasher>>().into_iter().collect()
    }

    /// The constants that this condition confines an expression to, if that is all it says.
    pub(crate) fn as_list(&self) -> Option<(&Self, &[Self])> {
        let Node::Apply(Op::Same | Op::In, operands) = self.node() else { return None };
        let (subject, list) = operands.split_first()?;
        list.iter().all(|item| item.as_literal().is_some()).then_some((subject, list))
    }

    /// Drops each `IS NOT NULL` that another of the conjuncts makes needless.
    pub(crate) fn without_implied_tests(conjuncts: &[Self]) -> Vec<Self> {
        let implied = |test: &Self| conjuncts.iter().any(|other| other.rejects_null_tested_by(test));
        conjuncts.iter().filter(|test| !implied(test)).cloned().collect()
    }
}

/// The comparison of columns that the sameness of their converted texts implies.
fn native_equality(left: &Expr, right: &Expr) -> Option<Expr> {
    let Node::Apply(op @ (Op::Bpchar | Op::Exact | Op::Uncollated), column) = left.node() else { return None };
    let other = match right.node() {
        Node::Literal(_, text) => Expr::untyped(text.clone()),
        Node::Apply(Op::Bpchar, other) if *op == Op::Bpchar => other[0].clone(),
        _ => return None,
    };
    Some(column[0].compare(Comparison::Equal, &other))
}

/// Turns alternatives that compare one expression with constants into one `IN`.
fn gather_lists(alternatives: Vec<Expr>) -> Vec<Expr> {
    let mut lists = indexmap::IndexMap::<Expr, IndexSet<Expr, FxBuildHasher>, FxBuildHasher>::default();
    let mut others = Vec::new();
    for alternative in &alternatives {
        match alternative.as_list() {
            Some((subject, list)) => lists.entry(subject.clone()).or_default().extend(list.iter().cloned()),
            None => others.push(alternative.clone()),
        }
    }
    let lists = lists.into_iter().map(|(subject, list)| match list.first() {
        Some(only) if list.len() == 1 => subject.same(only),
        _ => subject.among(list.into_iter().collect()),
    });
    lists.chain(others).collect()
}
