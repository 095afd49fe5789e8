//! What the filters of a join prove of its rows: which expressions are interchangeable, and which are not NULL.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Alias, Comparison, Expr, Join, Node, Op, Source, Substitution};

#[derive(Default)]
pub(crate) struct Equalities {
    /// Leads from an expression to one that it is the same as, and at last to a constant if there is one.
    parents: FxHashMap<Expr, Expr>,
    /// The other filters, over representatives.
    filters: Vec<Expr>,
    /// The representatives that are not NULL.
    present: FxHashSet<Expr>,
    /// The sources of the inner inputs, whose columns are NULL only if the catalogue says that they can be.
    sources: Vec<(Alias, Source)>,
}

impl Equalities {
    /// `None` if the filters contradict one another.
    pub(crate) fn of(join: &Join) -> Option<Self> {
        let sources = join.inputs.iter().map(|input| (input.alias, input.source.clone())).collect();
        let mut known = Self { sources, ..Self::default() };
        let is_simple =
            |operand: &Expr| operand.as_column().is_some() || operand.as_literal().is_some() || operand.is_parameter();
        let pairs = || join.filters.iter().filter_map(|filter| filter.operands_of(&Op::Same));
        for pair in pairs().filter(|pair| pair.iter().all(is_simple)) {
            known.unite(&pair[0], &pair[1])?;
        }
        for pair in pairs().filter(|pair| !pair.iter().all(is_simple)) {
            known.unite(&known.canonical(&pair[0]), &known.canonical(&pair[1]))?;
        }
        for filter in &join.filters {
            let tested = match filter.node() {
                Node::Apply(Op::Same | Op::Compare(_) | Op::Like | Op::IsNotNull, operands) => &operands[..],
                Node::Apply(Op::In, operands) => &operands[..1],
                _ => std::slice::from_ref(filter),
            };
            tested.iter().for_each(|operand| known.add_present(operand));
            if filter.operands_of(&Op::Same).is_none() {
                let filter = known.canonical(filter);
                if filter.is_false() || filter.is_null_constant() {
                    return None;
                }
                known.filters.push(filter);
            }
        }
        let is_contradicted =
            |filter: &Expr| filter.operands_of(&Op::IsNull).is_some_and(|tested| known.is_present(&tested[0]));
        (!known.filters.iter().any(is_contradicted)).then_some(known)
    }

    fn add_present(&mut self, expr: &Expr) {
        self.present.insert(self.representative(expr.unconverted()));
        expr.operands_of(&Op::Concat).into_iter().flatten().for_each(|part| self.add_present(part));
    }

    fn root<'a>(&'a self, mut expr: &'a Expr) -> &'a Expr {
        while let Some(parent) = self.parents.get(expr) {
            expr = parent;
        }
        expr
    }

    fn unite(&mut self, a: &Expr, b: &Expr) -> Option<()> {
        let (a, b) = (self.root(a).clone(), self.root(b).clone());
        match (a.as_literal(), b.as_literal()) {
            (Some(x), Some(y)) => return (x == y).then_some(()),
            _ if a == b => None,
            (None, Some(_)) => self.parents.insert(a, b),
            (None, None) if a.as_column().is_none() => self.parents.insert(a, b),
            (_, None) => self.parents.insert(b, a),
        };
        Some(())
    }

    /// The expression over the representatives of its columns.
    fn canonical(&self, expr: &Expr) -> Expr {
        if self.parents.is_empty() {
            return expr.clone();
        }
        let replacement =
            |alias, index| self.parents.get(&Expr::column(alias, index)).map(|parent| self.root(parent).clone());
        Substitution::new(&replacement).expr(expr)
    }

    pub(crate) fn representative(&self, expr: &Expr) -> Expr {
        self.root(&self.canonical(expr)).clone()
    }

    /// Whether the two are interchangeable, or both NULL.
    pub(crate) fn are_same(&self, a: &Expr, b: &Expr) -> bool {
        a == b || self.representative(a) == self.representative(b)
    }

    pub(crate) fn is_present(&self, expr: &Expr) -> bool {
        expr.is_constant()
            || self.is_declared_present(expr.unconverted())
            || self.present.contains(&self.representative(expr.unconverted()))
    }

    fn is_declared_present(&self, expr: &Expr) -> bool {
        let Some((alias, index)) = expr.as_column() else { return false };
        self.sources
            .iter()
            .any(|(of, source)| *of == alias && matches!(source, Source::Scan(scan) if !scan.columns[index].nullable))
    }

    /// Whether the two, which are one column of two rows of a table, are equal as its keys compare them.
    pub(crate) fn agree(&self, a: &Expr, b: &Expr, join: &Join) -> bool {
        let links = |filter: &Expr| match filter.node() {
            Node::Apply(Op::Same | Op::Compare(Comparison::Equal), pair) => {
                let (x, y) = (pair[0].unconverted(), pair[1].unconverted());
                (x == a && y == b) || (x == b && y == a)
            }
            _ => false,
        };
        (self.are_same(a, b) && self.is_present(a)) || join.filters.iter().any(links)
    }

    /// Whether the condition is true in every row.
    pub(crate) fn imply(&self, condition: &Expr) -> bool {
        condition.conjuncts().iter().all(|conjunct| match conjunct.node() {
            Node::Apply(Op::Same, pair) => self.are_same(&pair[0], &pair[1]) && self.is_present(&pair[0]),
            Node::Apply(Op::IsNotNull, tested) => self.is_present(&tested[0]),
            _ => {
                let canonical = self.canonical(conjunct);
                let is_narrower = |filter: &Expr| match (filter.as_list(), canonical.as_list()) {
                    (Some((tested, some)), Some((subject, all))) => {
                        tested == subject && some.iter().all(|item| all.contains(item))
                    }
                    _ => *filter == canonical,
                };
                canonical.is_true()
                    || self.filters.iter().any(is_narrower)
                    || conjunct.operands_of(&Op::Or).is_some_and(|parts| parts.iter().any(|part| self.imply(part)))
            }
        })
    }

    /// The filters of the join that this was made from, without those that the catalogue or the others imply.
    pub(crate) fn needed_filters(&self, join: &Join) -> Vec<Expr> {
        let mut seen = Self::default();
        let is_needed = |filter: &&Expr| match filter.node() {
            Node::Apply(Op::IsNotNull, tested) => !self.is_declared_present(&tested[0]),
            Node::Apply(Op::Same, pair) => {
                seen.root(&pair[0]) != seen.root(&pair[1]) && seen.unite(&pair[0], &pair[1]).is_some()
            }
            Node::Apply(Op::In, _) => !self.canonical(filter).is_true(),
            _ => true,
        };
        Expr::without_implied_tests(&join.filters.iter().filter(is_needed).cloned().collect::<Vec<_>>())
    }
}

/// Pairs in which the first expression determines the second.
pub(crate) fn equated(conditions: &[Expr]) -> impl Iterator<Item = (&Expr, &Expr)> {
    conditions.iter().flat_map(|condition| match condition.node() {
        Node::Apply(Op::Same, pair) => vec![(&pair[0], &pair[1]), (&pair[1], &pair[0])],
        Node::Apply(Op::Compare(Comparison::Equal), pair) if matches!(pair[1].node(), Node::Untyped(_)) => {
            vec![(&pair[1], &pair[0])]
        }
        _ => Vec::new(),
    })
}
