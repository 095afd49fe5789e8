//! How many rows a join has, and how much work it takes to find them. No answer depends on this.
//!
//! It is the textbook model (Selinger and others, 1979) over PostgreSQL's statistics: an equality keeps one row in as
//! many as its column has values. A join starts from its cheapest input, and reads each next one whole or through an
//! index, whichever costs less. With 20,000 customers and 40,000 remarks, `login = 'x' AND remark.customer =
//! customer.id` has 2 rows. It costs two probes if both columns are indexed, and 40,000 rows more if the second is not.

use rustc_hash::FxHashMap;

use super::{Alias, Body, Comparison, Expr, Input, Join, Node, Op, Query, Scan, ScanOf, Source};
use crate::catalog::TableKind;

/// What one descent of an index costs. The unit is the reading of one row in a scan.
pub(crate) const PROBE: f64 = 15.0;
/// What it costs PostgreSQL to plan one more table.
pub(crate) const PLANNING: f64 = 400.0;
/// What a request to another server costs.
const ROUND_TRIP: f64 = 2000.0;
/// The rows of a view or a query, which have no statistics.
const UNKNOWN_ROWS: f64 = 10_000.0;
/// The rows of one round of a recursion.
const ROUND_ROWS: f64 = 10.0;
/// The rounds of a recursion.
const ROUNDS: f64 = 10.0;
/// How many rows share a value, in a column that has no statistics.
const UNKNOWN_REPEATS: f64 = 10.0;
/// The shares of rows that pass a bound, a pattern, and a test of which nothing is known.
const IN_RANGE: f64 = 0.3;
const MATCHING: f64 = 0.05;
const PASSING: f64 = 0.5;
/// In a longer join, only so many inputs are tried as the next one.
const MOST_CANDIDATES: usize = 24;
/// Keeps sums and products finite.
const MOST: f64 = 1e30;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimate {
    pub rows: f64,
    pub cost: f64,
}

impl std::iter::Sum for Estimate {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, one| Self { rows: sum.rows + one.rows, cost: sum.cost + one.cost })
    }
}

/// The estimate of one evaluation of a subquery, and how many values each of its columns has.
#[derive(Debug)]
pub(super) struct Profile {
    estimate: Estimate,
    values: Vec<f64>,
}

impl Query {
    fn profile(&self) -> &Profile {
        self.derived.profile.get_or_init(|| {
            let (mut estimate, mut values) = (Estimate::default(), vec![0.0; self.types.len()]);
            for arm in &self.arms {
                let Estimate { rows, cost } = arm.join.estimate();
                estimate = Estimate { rows: estimate.rows + rows, cost: estimate.cost + cost };
                values.iter_mut().zip(&arm.columns).for_each(|(sum, column)| *sum += arm.join.values(column).min(rows));
            }
            let combinations = |width: usize| values[..width].iter().map(|count| count.max(1.0)).product::<f64>();
            let (all, mut must_read_all) = (estimate.rows, !self.order.is_empty());
            if let Body::Distinct | Body::Group(_) = self.body {
                let width = if let Body::Group(keys) = self.body { keys } else { values.len() };
                (estimate.rows, estimate.cost, must_read_all) =
                    (all.min(combinations(width)), estimate.cost + all, true);
            }
            if let Some(end) = self.slice.end().map(|end| end as f64).filter(|end| *end < estimate.rows) {
                estimate = Estimate { rows: end, cost: estimate.cost * if must_read_all { 1.0 } else { end / all } };
            }
            Profile { estimate, values }
        })
    }
}

impl Scan {
    fn rows(&self) -> f64 {
        self.table().and_then(|table| table.rows).unwrap_or(UNKNOWN_ROWS).max(1.0)
    }

    fn values(&self, column: usize) -> f64 {
        let counted = self.table().and_then(|table| table.statistics.get(&column)?.distinct);
        if self.keys.iter().any(|key| key[..] == [column]) {
            return self.rows();
        }
        counted.unwrap_or(self.rows() / UNKNOWN_REPEATS)
    }

    fn null_share(&self, column: usize) -> f64 {
        self.table().and_then(|table| table.statistics.get(&column)).map_or(0.0, |it| it.null_fraction)
    }

    /// The share of rows that have this value.
    fn share(&self, column: usize, value: &str) -> f64 {
        let statistics = self.table().and_then(|table| table.statistics.get(&column));
        let common = statistics.map_or(&[][..], |statistics| &statistics.most_common);
        if let Some((_, share)) = common.iter().find(|(text, _)| text == value) {
            return *share;
        }
        let rest = 1.0 - self.null_share(column) - common.iter().map(|(_, share)| share).sum::<f64>();
        (rest / (self.values(column) - common.len() as f64).max(1.0)).max(1.0 / self.rows())
    }
}

impl Source {
    fn estimate(&self) -> Estimate {
        match self {
            Self::Scan(scan) => {
                let is_remote = scan.table().is_some_and(|table| table.kind == TableKind::Foreign);
                Estimate { rows: scan.rows(), cost: scan.rows() + if is_remote { ROUND_TRIP } else { 0.0 } }
            }
            Self::Query(query) => query.profile().estimate,
            Self::Found(_) => Estimate { rows: ROUND_ROWS, cost: ROUND_ROWS },
            Self::Recursion(recursion) => {
                let (base, step) = (recursion.base.profile().estimate, recursion.steps.profile().estimate);
                let rows = base.rows * ROUNDS;
                Estimate { rows, cost: base.cost + rows + step.cost * ROUNDS }
            }
        }
    }

    fn values(&self, column: usize) -> f64 {
        let rows = self.estimate().rows;
        match self {
            Self::Scan(scan) => scan.values(column),
            Self::Query(query) => query.profile().values.get(column).map_or(rows, |count| count.min(rows)),
            Self::Found(_) | Self::Recursion(_) => rows,
        }
    }
}

/// A filter, with the inputs that it reads.
struct Filter<'a> {
    test: &'a Expr,
    inputs: Vec<Alias>,
}

impl Join {
    /// One evaluation. A column from outside counts as a constant.
    pub(crate) fn estimate(&self) -> Estimate {
        if self.reads_nothing() && self.filters.is_empty() {
            return Estimate { rows: 1.0, cost: 1.0 };
        }
        let filters: Vec<Filter<'_>> = self.conditions().map(|test| self.filter(test)).collect();
        let mut by_input = FxHashMap::<Alias, Vec<&Filter<'_>>>::default();
        for filter in &filters {
            filter.inputs.iter().for_each(|alias| by_input.entry(*alias).or_default().push(filter));
        }
        let gates = filters.iter().filter(|filter| filter.inputs.is_empty());
        let passing = gates.map(|gate| self.selectivity(gate.test)).fold(1.0, f64::min);
        let (mut total, mut joined) = (Estimate { rows: 1.0, cost: 1.0 }, Vec::new());
        let mut rest: Vec<&Input> = self.inputs.iter().collect();
        let step = |input: &Input, joined: &[Alias], rows: f64| {
            let is_ready =
                |filter: &&&Filter<'_>| filter.inputs.iter().all(|it| *it == input.alias || joined.contains(it));
            let ready: Vec<_> = by_input.get(&input.alias).into_iter().flatten().filter(is_ready).copied().collect();
            self.joining(input, &ready, rows)
        };
        while !rest.is_empty() {
            let must_wait = |input: &Input| {
                input.source.free_columns().iter().any(|(alias, _)| rest.iter().any(|other| other.alias == *alias))
            };
            let steps =
                rest.iter().enumerate().map(|(at, input)| (at, must_wait(input), step(input, &joined, total.rows)));
            let best = steps.take(MOST_CANDIDATES).min_by(|a, b| a.1.cmp(&b.1).then(a.2.rows.total_cmp(&b.2.rows)));
            let Some((at, _, next)) = best else { break };
            total = Estimate { rows: next.rows, cost: total.cost + next.cost };
            joined.push(rest.remove(at).alias);
        }
        for outer in &self.outer {
            let next = step(&outer.input, &joined, total.rows);
            total = Estimate { rows: next.rows.max(total.rows), cost: total.cost + next.cost };
            joined.push(outer.input.alias);
        }
        Estimate { rows: (total.rows * passing).min(MOST), cost: (1.0 + (total.cost - 1.0) * passing).min(MOST) }
    }

    /// One evaluation in which each of `known` must equal a value from outside.
    pub(crate) fn estimate_given<'a>(&self, known: impl Iterator<Item = &'a Expr>) -> Estimate {
        let outside = Expr::column(Alias(u64::MAX), 0);
        let mut join = self.clone();
        known.for_each(|value| value.same(&outside).add_conjuncts(&mut join.filters));
        join.estimate()
    }

    /// How many different values an expression has in its inputs.
    pub(crate) fn values(&self, expr: &Expr) -> f64 {
        let of = |(alias, index): (Alias, usize)| self.input(alias).map_or(1.0, |input| input.source.values(index));
        match expr.as_column() {
            Some(column) => of(column),
            None => expr.columns().into_iter().collect::<indexmap::IndexSet<_>>().into_iter().map(of).product(),
        }
        .clamp(1.0, MOST)
    }

    fn filter<'a>(&self, test: &'a Expr) -> Filter<'a> {
        let mut inputs: Vec<Alias> = test.columns().into_iter().map(|(alias, _)| alias).collect();
        inputs.retain(|alias| self.input(*alias).is_some());
        inputs.sort_unstable();
        inputs.dedup();
        Filter { test, inputs }
    }

    /// The rows after an input is joined with so many `rows` under `filters`, and the cost of that.
    fn joining(&self, input: &Input, filters: &[&Filter<'_>], rows: f64) -> Estimate {
        let whole = input.source.estimate();
        let share = |counts: &dyn Fn(&Filter<'_>) -> bool| {
            let shares = filters.iter().filter(|filter| counts(filter)).map(|filter| self.selectivity(filter.test));
            combined(shares.collect())
        };
        let is_local = |filter: &Filter<'_>| filter.inputs.len() == 1;
        let is_key = |key: &Vec<usize>| {
            key.iter().all(|at| filters.iter().any(|filter| compared(filter.test, input) == Some(*at)))
        };
        let matches = whole.rows * share(&is_local) * share(&|filter| !is_local(filter));
        let matches = if input.source.keys().iter().any(is_key) { matches.min(1.0) } else { matches };
        let result = (rows * matches).max(1.0);
        if input.source.free_columns().iter().any(|(alias, _)| self.input(*alias).is_some()) {
            return Estimate { rows: result, cost: rows * whole.cost };
        }
        // An index serves the filters on its leading columns, for as long as there is no gap.
        let searched = |counts: &dyn Fn(&Filter<'_>) -> bool| {
            let on = |at: &usize| filters.iter().any(|it| counts(it) && searched_column(it.test, input) == Some(*at));
            let indexes = input.source.as_scan().and_then(Scan::table).map_or(&[][..], |table| &table.indexes);
            let prefixes = indexes.iter().map(|index| &index[..index.iter().take_while(|at| on(at)).count()]);
            let found = prefixes.filter(|prefix| !prefix.is_empty()).map(|prefix| {
                share(&|it| counts(it) && searched_column(it.test, input).is_some_and(|at| prefix.contains(&at)))
            });
            found.map(|share| PROBE + 2.0 * share * whole.rows).fold(whole.cost, f64::min)
        };
        Estimate { rows: result, cost: searched(&is_local).min(rows * searched(&|_| true)) + result }
    }

    /// The share of rows that pass a test.
    fn selectivity(&self, test: &Expr) -> f64 {
        let Node::Apply(op, operands) = test.node() else { return if test.is_false() { 0.0 } else { PASSING } };
        let column = operands.first().and_then(|first| first.unconverted().as_column());
        let column = column.and_then(|(alias, index)| Some((self.input(alias)?.source.as_scan()?, index)));
        let equal = |other: &Expr| match (column, other.as_literal()) {
            (Some((scan, index)), Some(value)) => scan.share(index, value),
            (Some((scan, index)), None) if matches!(scan.of, ScanOf::Table(_)) => {
                (1.0 - scan.null_share(index)) / self.values(&operands[0]).max(self.values(other))
            }
            _ => (1.0 / self.values(&operands[0]).max(self.values(other))).min(PASSING),
        };
        let nulls = column.map_or(0.0, |(scan, index)| scan.null_share(index));
        match op {
            _ if test.size() > 500 && *op != Op::In => PASSING,
            Op::Same | Op::Compare(Comparison::Equal) | Op::In => operands[1..].iter().map(equal).sum::<f64>().min(1.0),
            Op::Compare(Comparison::NotEqual) => 1.0,
            Op::Compare(_) => IN_RANGE,
            Op::Like => MATCHING,
            Op::IsNotNull => 1.0 - nulls,
            Op::IsNull => nulls.max(MATCHING),
            Op::And | Op::IsTrue => combined(operands.iter().map(|part| self.selectivity(part)).collect()),
            Op::Or => operands.iter().map(|part| self.selectivity(part)).sum::<f64>().min(1.0),
            Op::Not => (1.0 - self.selectivity(&operands[0])).max(PASSING),
            _ => PASSING,
        }
    }
}

/// The share of rows that pass several tests. Columns are rarely independent, so each further test counts for less.
fn combined(mut shares: Vec<f64>) -> f64 {
    shares.sort_by(f64::total_cmp);
    shares.iter().zip(0..).map(|(share, rank)| share.powf(0.5f64.powi(rank))).product()
}

/// The column of `input` that a test requires to equal something else.
fn compared(test: &Expr, input: &Input) -> Option<usize> {
    let Node::Apply(Op::Same | Op::Compare(Comparison::Equal), pair) = test.node() else { return None };
    side(&pair[0], &pair[1], input).or_else(|| side(&pair[1], &pair[0], input))
}

fn side(column: &Expr, other: &Expr, input: &Input) -> Option<usize> {
    let is_spelt = column.operands_of(&Op::Cast(super::Type::Text)).is_some();
    let (alias, index) = column.unconverted().as_column().filter(|_| !is_spelt)?;
    (alias == input.alias && !other.reads(alias)).then_some(index)
}

/// The column of `input` whose index would serve a test.
fn searched_column(test: &Expr, input: &Input) -> Option<usize> {
    match test.node() {
        Node::Apply(Op::Compare(Comparison::NotEqual), _) => None,
        Node::Apply(Op::Same | Op::Compare(_) | Op::In, operands) if operands.len() > 1 => {
            side(&operands[0], &operands[1], input).or_else(|| side(&operands[1], &operands[0], input))
        }
        Node::Apply(Op::Or | Op::And, parts) if test.size() < 500 => {
            parts.iter().find_map(|part| searched_column(part, input))
        }
        _ => None,
    }
}
