//! Which columns determine a row: of a table, of a subquery, and of a join.

use rustc_hash::FxHashSet;

use super::{Body, Equalities, Expr, Input, Join, Query, Source, equated};

impl Source {
    /// Sets of columns on which no two rows agree. For a subquery NULL counts as a value, and for a table it does not.
    pub(crate) fn keys(&self) -> &[Vec<usize>] {
        match self {
            Self::Scan(scan) => &scan.keys,
            Self::Query(query) => query.derived.keys.get_or_init(|| Vec::from_iter(query.key())),
            Self::Recursion(recursion) => {
                recursion.derived.keys.get_or_init(|| vec![(0..recursion.base.types.len()).collect()])
            }
            Self::Found(_) => &[],
        }
    }
}

impl Query {
    fn key(&self) -> Option<Vec<usize>> {
        let width = match (self.body, &self.arms[..]) {
            _ if self.slice.limit.is_some_and(|limit| limit <= 1) => 0,
            (Body::Group(keys), _) => keys,
            (Body::Distinct | Body::Disjoint, _) => self.types.len(),
            (_, [arm]) if arm.join.is_determined_by(&arm.columns) => self.types.len(),
            _ => return None,
        };
        Some((0..width).collect())
    }
}

impl Join {
    /// Whether no two of its rows agree on all of `known`.
    pub(crate) fn is_determined_by(&self, known: &[Expr]) -> bool {
        self.determined_inputs(known).len() == self.all_inputs().count()
    }

    /// The inputs whose row is the same wherever `known` are, within one evaluation.
    pub(crate) fn determined_inputs(&self, known: &[Expr]) -> Vec<&Input> {
        let Some(equalities) = Equalities::of(self) else { return self.all_inputs().collect() };
        let mut known: FxHashSet<Expr> = known.iter().map(|expr| expr.unconverted().clone()).collect();
        let mut found: Vec<&Input> = Vec::new();
        loop {
            let before = (known.len(), found.len());
            let is_known = |expr: &Expr, known: &FxHashSet<Expr>, found: &[&Input]| {
                let is_fixed = |(alias, index): &(_, _)| {
                    self.input(*alias).is_none()
                        || found.iter().any(|input| input.alias == *alias)
                        || known.contains(&Expr::column(*alias, *index))
                };
                known.contains(expr.unconverted()) || expr.columns().iter().all(is_fixed)
            };
            for (a, b) in equated(&self.filters) {
                if is_known(a, &known, &found) {
                    known.insert(b.unconverted().clone());
                }
            }
            let open = |input: &Input| found.iter().all(|done| done.alias != input.alias);
            let reads_known_rows = |input: &Input| {
                let mut read = input.source.free_columns().iter();
                read.all(|(alias, index)| is_known(&Expr::column(*alias, *index), &known, &found))
            };
            let inner = self.inputs.iter().filter(|input| open(input)).filter(|input| {
                // A table's key says nothing of rows with a NULL; a subquery's does.
                let counts = |column: &Expr| {
                    known.contains(column)
                        && (!matches!(input.source, Source::Scan(_)) || equalities.is_present(column))
                };
                reads_known_rows(input)
                    && input.source.keys().iter().any(|key| key.iter().all(|at| counts(&input.column(*at))))
            });
            let outer = self.outer.iter().filter(|outer| open(&outer.input)).filter(|outer| {
                let is_matched = |column: &Expr| {
                    equated(&outer.on).any(|(a, b)| b.unconverted() == column && is_known(a, &known, &found))
                };
                reads_known_rows(&outer.input)
                    && outer
                        .input
                        .source
                        .keys()
                        .iter()
                        .any(|key| key.iter().all(|at| is_matched(&outer.input.column(*at))))
            });
            let new: Vec<&Input> = inner.chain(outer.map(|outer| &outer.input)).collect();
            found.extend(new);
            if before == (known.len(), found.len()) {
                return found;
            }
        }
    }
}
