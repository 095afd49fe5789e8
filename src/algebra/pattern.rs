//! Graph patterns, each with the variables that it binds and mentions.

use oxrdf::Term;

use super::{AggregateFunction, Expression, Path, Vars};
use crate::logic::datalog::{Arg, Atom, Var};
use crate::relation::Slice;
use crate::work::check_now;

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub node: Node,
    /// The variables that every solution binds.
    pub certain: Vars,
    /// Those that some solution may bind.
    pub possible: Vars,
    /// Those that it binds or tests, but for those that a subquery hides.
    pub mentioned: Vars,
}

#[derive(Clone, Debug)]
pub(crate) enum Node {
    /// A basic graph pattern. Some of its variables each stand for the parameter at a position.
    Triples {
        atoms: Vec<Atom>,
        parameters: Vec<(Var, usize)>,
    },
    Path {
        from: Arg,
        path: Path,
        to: Arg,
    },
    Values {
        vars: Vec<Var>,
        rows: Vec<Vec<Option<Operand>>>,
    },
    Join(Vec<Pattern>),
    Union(Vec<Pattern>),
    Optional {
        left: Box<Pattern>,
        right: Box<Pattern>,
        conditions: Vec<Expression>,
    },
    Minus {
        left: Box<Pattern>,
        right: Box<Pattern>,
    },
    Filter {
        inner: Box<Pattern>,
        conditions: Vec<Expression>,
    },
    /// A run of `BIND`s, in their order.
    Extend {
        inner: Box<Pattern>,
        bindings: Vec<(Var, Expression)>,
    },
    Graph {
        name: Arg,
        inner: Box<Pattern>,
    },
    /// `solution` is the variables that `COUNT(*)` looks at.
    Group {
        inner: Box<Pattern>,
        keys: Vars,
        aggregates: Vec<Aggregate>,
        solution: Vars,
    },
    Select(Box<Select>),
}

/// A term of a `VALUES`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Constant(Term),
    Parameter(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    pub result: Var,
    pub function: AggregateFunction,
    /// `None` for `COUNT(*)`.
    pub argument: Option<Expression>,
    pub distinct: bool,
}

/// A pattern under the solution modifiers, which apply in the order of the fields.
#[derive(Clone, Debug)]
pub(crate) struct Select {
    pub inner: Pattern,
    pub order: Vec<SortKey>,
    pub projection: Option<Vec<Var>>,
    pub distinct: bool,
    pub slice: Slice,
}

#[derive(Clone, Debug)]
pub(crate) struct SortKey {
    pub key: Expression,
    pub descending: bool,
}

impl Select {
    pub(crate) fn of(inner: Pattern) -> Self {
        Self { inner, order: Vec::new(), projection: None, distinct: false, slice: Slice::default() }
    }

    pub(crate) fn sort_keys(&self) -> impl Iterator<Item = &Expression> + Clone {
        self.order.iter().map(|sort| &sort.key)
    }
}

impl From<Node> for Pattern {
    fn from(node: Node) -> Self {
        check_now();
        let of = |inner: &Self| (inner.certain.clone(), inner.possible.clone());
        let all = |parts: &[Self], vars: fn(&Self) -> &Vars| parts.iter().flat_map(vars).copied().collect::<Vars>();
        let (certain, possible): (Vars, Vars) = match &node {
            Node::Triples { atoms, parameters } => {
                let is_free = |var: &Var| parameters.iter().all(|(bound, _)| bound != var);
                let vars: Vars = atoms.iter().flat_map(Atom::vars).filter(is_free).collect();
                (vars.clone(), vars)
            }
            Node::Path { from, to, .. } => {
                let vars: Vars = from.var().into_iter().chain(to.var()).collect();
                (vars.clone(), vars)
            }
            Node::Values { vars, rows } => {
                let defined = vars.iter().enumerate().filter(|(at, _)| rows.iter().all(|row| row[*at].is_some()));
                (defined.map(|(_, var)| *var).collect(), vars.iter().copied().collect())
            }
            Node::Join(parts) => (all(parts, |part| &part.certain), all(parts, |part| &part.possible)),
            Node::Union(parts) => {
                let shared = parts.iter().map(|part| part.certain.clone()).reduce(|a, b| &a & &b);
                (shared.unwrap_or_default(), all(parts, |part| &part.possible))
            }
            Node::Optional { left, right, .. } => (left.certain.clone(), &left.possible | &right.possible),
            Node::Minus { left: inner, .. } | Node::Filter { inner, .. } => of(inner),
            Node::Extend { inner, bindings } => {
                let (mut certain, mut possible) = of(inner);
                for (var, value) in bindings {
                    let is_constant = matches!(value, Expression::Constant(_) | Expression::Parameter(_));
                    if is_constant || value.as_variable().is_some_and(|read| certain.contains(&read)) {
                        certain.insert(*var);
                    }
                    possible.insert(*var);
                }
                (certain, possible)
            }
            Node::Graph { name, inner } => {
                let name = Vars::from_iter(name.var());
                (&inner.certain | &name, &inner.possible | &name)
            }
            Node::Group { inner, keys, aggregates, .. } => {
                (keys & &inner.certain, keys.iter().copied().chain(aggregates.iter().map(|it| it.result)).collect())
            }
            Node::Select(select) => match &select.projection {
                Some(kept) => (&select.inner.certain & &kept.iter().copied().collect(), kept.iter().copied().collect()),
                None => of(&select.inner),
            },
        };
        let mut mentioned = possible.clone();
        if !matches!(&node, Node::Select(select) if select.projection.is_some()) {
            mentioned.extend(node.patterns().into_iter().flat_map(|inner| &inner.mentioned));
            mentioned.extend(Expression::vars_in(node.expressions()));
        }
        Self { node, certain, possible, mentioned }
    }
}

impl Node {
    /// The pattern that has one solution, which binds nothing.
    pub(crate) fn empty() -> Self {
        Self::Triples { atoms: Vec::new(), parameters: Vec::new() }
    }

    /// The join of patterns, with those that are joins themselves taken apart.
    pub(super) fn join(patterns: impl IntoIterator<Item = Pattern>) -> Self {
        let parts = patterns.into_iter().flat_map(|it| if let Self::Join(parts) = it.node { parts } else { vec![it] });
        Self::Join(parts.collect())
    }

    /// Those right inside it, but not in its expressions.
    pub(crate) fn patterns(&self) -> Vec<&Pattern> {
        match self {
            Self::Triples { .. } | Self::Path { .. } | Self::Values { .. } => Vec::new(),
            Self::Join(parts) | Self::Union(parts) => parts.iter().collect(),
            Self::Optional { left, right, .. } | Self::Minus { left, right } => vec![left, right],
            Self::Filter { inner, .. } | Self::Extend { inner, .. } => vec![inner],
            Self::Graph { inner, .. } | Self::Group { inner, .. } => vec![inner],
            Self::Select(select) => vec![&select.inner],
        }
    }

    pub(crate) fn expressions(&self) -> Vec<&Expression> {
        match self {
            Self::Optional { conditions, .. } | Self::Filter { conditions, .. } => conditions.iter().collect(),
            Self::Extend { bindings, .. } => bindings.iter().map(|(_, value)| value).collect(),
            Self::Group { aggregates, .. } => aggregates.iter().filter_map(|it| it.argument.as_ref()).collect(),
            Self::Select(select) => select.sort_keys().collect(),
            _ => Vec::new(),
        }
    }

    /// The same node over other patterns.
    pub(super) fn map(self, change: &mut dyn FnMut(Pattern) -> Pattern) -> Self {
        let mut boxed = |inner: Box<Pattern>| Box::new(change(*inner));
        match self {
            Self::Triples { .. } | Self::Path { .. } | Self::Values { .. } => self,
            Self::Join(parts) => Self::join(parts.into_iter().map(change)),
            Self::Union(parts) => Self::Union(parts.into_iter().map(change).collect()),
            Self::Optional { left, right, conditions } => {
                Self::Optional { left: boxed(left), right: boxed(right), conditions }
            }
            Self::Minus { left, right } => Self::Minus { left: boxed(left), right: boxed(right) },
            Self::Filter { inner, conditions } => Self::Filter { inner: boxed(inner), conditions },
            Self::Extend { inner, bindings } => Self::Extend { inner: boxed(inner), bindings },
            Self::Graph { name, inner } => Self::Graph { name, inner: boxed(inner) },
            Self::Group { inner, keys, aggregates, solution } => {
                Self::Group { inner: boxed(inner), keys, aggregates, solution }
            }
            Self::Select(select) => Self::Select(Box::new(Select { inner: change(select.inner), ..*select })),
        }
    }
}
