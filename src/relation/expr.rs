//! Scalar expressions, shared and hashed once, so that they are cheap to copy and to compare.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHasher;

use super::{Alias, Join, Snippet};
use crate::work::checkpoint;

/// The SQL types whose values a plan keeps in native form. Each has one canonical XSD spelling for a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Type {
    Text,
    /// `smallint`, `integer` or `bigint`.
    Integer,
    /// A `numeric` that is known to be an integer.
    Whole,
    Decimal,
    Real,
    Double,
    Boolean,
    Date,
    Time,
    Timestamp,
    /// `timestamptz`.
    Instant,
    Bytes,
    Uuid,
}

impl Type {
    pub(crate) fn sql_name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Integer => "bigint",
            Self::Whole | Self::Decimal => "numeric",
            Self::Real => "real",
            Self::Double => "float8",
            Self::Boolean => "boolean",
            Self::Date => "date",
            Self::Time => "time",
            Self::Timestamp => "timestamp",
            Self::Instant => "timestamptz",
            Self::Bytes => "bytea",
            Self::Uuid => "uuid",
        }
    }

    /// Whether SQL's `=` holds only between values with one spelling. Floats have two zeros.
    pub(crate) fn has_exact_equality(self) -> bool {
        !matches!(self, Self::Real | Self::Double)
    }
}

/// A type as PostgreSQL tells it from others. The arms of a union must agree in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum SqlType {
    SmallInt,
    Int,
    /// The widest type of that kind.
    Of(Type),
}

impl SqlType {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::SmallInt => "smallint",
            Self::Int => "integer",
            Self::Of(of) => of.sql_name(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Expr(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    node: Node,
    hash: u64,
    size: u32,
    has_subquery: bool,
    is_volatile: bool,
    reads_dictionary: bool,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Column(Alias, usize),
    /// A value in its canonical XSD spelling, so two of one type are equal exactly when their texts are.
    Literal(Type, Arc<str>),
    /// A quoted constant whose type PostgreSQL takes from what it is compared with.
    Untyped(Arc<str>),
    /// The value at this position among those that come with the statement. It is never NULL.
    Parameter(Type, usize),
    Null(Type),
    Bool(bool),
    Apply(Op, Vec<Expr>),
    Exists(Join),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    And,
    Or,
    Not,
    IsNull,
    IsNotNull,
    IsTrue,
    /// Equality that makes its operands interchangeable: they have one type, and then one spelling.
    Same,
    Compare(Comparison),
    /// Whether the first operand equals one of the others.
    In,
    Like,
    /// Conditions and results in turn, and perhaps a last result for when no condition holds. Without that, at
    /// most one condition may be true in any row.
    Case,
    Coalesce,
    Concat,
    Cast(Type),
    /// The same value, as the type that the other arms of its union have.
    Widen(SqlType),
    /// Random text that is drawn anew for each row.
    Random,
    /// The text of a `char(n)`, with its padding.
    Bpchar,
    /// The text of an enum with these labels.
    Label(Arc<[String]>),
    /// The text of a column whose own equality ignores differences, such as case.
    Exact,
    /// Text under the database's default collation.
    Uncollated,
    /// A key under which text sorts by code point.
    CodePoints,
    /// Text under a collation with Unicode's case mappings.
    Unicode,
    Snippet(&'static Snippet),
    Aggregate(Aggregate),
    /// A column of the row of the dictionary that has the operand as its id.
    Entry(&'static str),
    /// The row's number among those that agree on the first so many operands, in the order of the others.
    RowNumber(usize, Arc<[bool]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// The comparison that says the same of swapped operands.
    pub(crate) fn flipped(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }
}

/// An aggregate. Its operands are a filter, `arguments` arguments, and then ascending sort keys.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Aggregate {
    pub name: AggregateName,
    pub distinct: bool,
    pub arguments: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AggregateName {
    Count,
    Sum,
    Min,
    Max,
    StringAgg,
    ArrayAgg,
}

impl Expr {
    pub(super) fn new(node: Node) -> Self {
        checkpoint();
        let mut hasher = FxHasher::default();
        node.hash(&mut hasher);
        let size = match &node {
            Node::Apply(op, operands) => {
                let operator = if matches!(op, Op::Snippet(_)) { 8 } else { 1 };
                operands.iter().fold(operator, |size: u32, operand| size.saturating_add(operand.size()))
            }
            Node::Exists(_) => 32,
            _ => 1,
        };
        let (has_subquery, is_volatile, reads_dictionary) = match &node {
            Node::Apply(op, operands) => (
                operands.iter().any(Self::has_subquery),
                *op == Op::Random || operands.iter().any(Self::is_volatile),
                matches!(op, Op::Entry(_)) || operands.iter().any(Self::reads_dictionary),
            ),
            other => (matches!(other, Node::Exists(_)), false, false),
        };
        Self(Arc::new(Shared { node, hash: hasher.finish(), size, has_subquery, is_volatile, reads_dictionary }))
    }

    /// Whether it holds an `EXISTS`.
    pub(crate) fn has_subquery(&self) -> bool {
        self.0.has_subquery
    }

    /// Whether it holds an [`Op::Random`], outside any `EXISTS`.
    pub(crate) fn is_volatile(&self) -> bool {
        self.0.is_volatile
    }

    /// Whether it holds an [`Op::Entry`], outside any `EXISTS`.
    pub(crate) fn reads_dictionary(&self) -> bool {
        self.0.reads_dictionary
    }

    pub(crate) fn node(&self) -> &Node {
        &self.0.node
    }

    /// Roughly how long its SQL is, were nothing shared.
    pub(crate) fn size(&self) -> u32 {
        self.0.size
    }

    pub(crate) fn column(alias: Alias, index: usize) -> Self {
        Self::new(Node::Column(alias, index))
    }

    /// `canonical` must be the canonical XSD spelling of a value of `of`.
    pub(crate) fn literal(of: Type, canonical: impl Into<Arc<str>>) -> Self {
        let canonical = canonical.into();
        if of == Type::Boolean { Self::bool(&*canonical == "true") } else { Self::new(Node::Literal(of, canonical)) }
    }

    pub(crate) fn text(text: impl Into<Arc<str>>) -> Self {
        Self::literal(Type::Text, text)
    }

    pub(crate) fn integer(value: i64) -> Self {
        Self::literal(Type::Integer, value.to_string())
    }

    pub(crate) fn index(value: usize) -> Self {
        Self::literal(Type::Integer, value.to_string())
    }

    pub(crate) fn untyped(text: impl Into<Arc<str>>) -> Self {
        Self::new(Node::Untyped(text.into()))
    }

    pub(crate) fn parameter(of: Type, position: usize) -> Self {
        Self::new(Node::Parameter(of, position))
    }

    pub(crate) fn null(of: Type) -> Self {
        Self::new(Node::Null(of))
    }

    pub(crate) fn bool(value: bool) -> Self {
        Self::new(Node::Bool(value))
    }

    pub(crate) fn exists(join: Join) -> Self {
        if join.inputs.is_empty() && join.outer.is_empty() {
            return Self::and(join.filters).holds();
        }
        Self::new(Node::Exists(join))
    }

    pub(crate) fn aggregate(name: AggregateName, filter: Self, arguments: Vec<Self>) -> Self {
        let aggregate = Aggregate { name, distinct: false, arguments: arguments.len() };
        Self::apply(Op::Aggregate(aggregate), std::iter::once(filter).chain(arguments).collect())
    }

    pub(crate) fn cast(&self, to: Type) -> Self {
        Self::apply(Op::Cast(to), vec![self.clone()])
    }

    pub(crate) fn wrapped(&self, op: Op) -> Self {
        Self::apply(op, vec![self.clone()])
    }

    /// The spelling of a constant.
    pub(crate) fn as_literal(&self) -> Option<&str> {
        match self.node() {
            Node::Literal(_, text) => Some(text),
            Node::Bool(value) => Some(if *value { "true" } else { "false" }),
            _ => None,
        }
    }

    pub(crate) fn as_column(&self) -> Option<(Alias, usize)> {
        match self.node() {
            Node::Column(alias, index) => Some((*alias, *index)),
            _ => None,
        }
    }

    /// The operands, if this applies `op`.
    pub(crate) fn operands_of(&self, op: &Op) -> Option<&[Self]> {
        match self.node() {
            Node::Apply(applied, operands) if applied == op => Some(operands),
            _ => None,
        }
    }

    pub(crate) fn is_true(&self) -> bool {
        matches!(self.node(), Node::Bool(true))
    }

    pub(crate) fn is_false(&self) -> bool {
        matches!(self.node(), Node::Bool(false))
    }

    pub(crate) fn is_null_constant(&self) -> bool {
        matches!(self.node(), Node::Null(_))
    }

    pub(crate) fn is_parameter(&self) -> bool {
        matches!(self.node(), Node::Parameter(..))
    }

    pub(crate) fn is_constant(&self) -> bool {
        matches!(self.node(), Node::Literal(..) | Node::Untyped(_) | Node::Bool(_))
    }

    /// What is left without the conversions that lose nothing: equal results imply that it is equal too.
    pub(crate) fn unconverted(&self) -> &Self {
        match self.node() {
            Node::Apply(
                Op::Bpchar
                | Op::Label(_)
                | Op::Exact
                | Op::Uncollated
                | Op::Widen(_)
                | Op::Cast(Type::Text | Type::Integer),
                operands,
            ) => operands.first().map_or(self, Self::unconverted),
            _ => self,
        }
    }
}

/// A plan is dropped on whatever thread held it last, so a deep expression is taken apart without recursion.
impl Drop for Shared {
    fn drop(&mut self) {
        let Node::Apply(_, pending) = &mut self.node else { return };
        while let Some(operand) = pending.pop() {
            if let Some(Self { node: Node::Apply(_, operands), .. }) = &mut Arc::into_inner(operand.0) {
                pending.append(operands);
            }
        }
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || (self.0.hash == other.0.hash && self.0.node == other.0.node)
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}
