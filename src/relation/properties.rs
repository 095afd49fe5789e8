//! What follows from a subquery's parts: which columns it reads from outside, and whether it may be read twice.

use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use super::estimate::Profile;
use super::{Alias, Arm, Body, Expr, Join, Node, Op, Query, Source};

/// Expressions above this size are visited once however often they are shared.
pub(super) const WORTH_REMEMBERING: u32 = 24;

/// Shared subqueries count at each reading, so their number could overflow.
const MOST_SCANS: usize = 1 << 24;

/// What has been worked out about a query. A copy starts empty, since it is made to be changed.
#[derive(Debug, Default)]
pub(crate) struct Derived {
    properties: OnceLock<Properties>,
    pub(super) keys: OnceLock<Vec<Vec<usize>>>,
    pub(super) profile: OnceLock<Profile>,
}

impl Clone for Derived {
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Properties {
    /// The columns that it reads of joins outside it.
    pub free: Vec<(Alias, usize)>,
    /// The recursions outside it whose rows it reads, once for each reading.
    found: Vec<Alias>,
    /// How many tables it reads.
    pub scans: usize,
    /// Whether it draws random values itself.
    pub is_volatile: bool,
    /// Whether two evaluations may differ, by a random value, a slice or the order of rows. What is closed inside it
    /// does not count: where that must be, it is evaluated once.
    pub may_differ: bool,
}

impl Properties {
    /// Whether it reads nothing from outside, and so can be evaluated once for the whole statement.
    pub(crate) fn is_closed(&self) -> bool {
        self.free.is_empty() && self.found.is_empty()
    }
}

#[derive(Default)]
struct Collector {
    found: Properties,
    seen: FxHashSet<Expr>,
}

impl Collector {
    fn expr(&mut self, expr: &Expr) {
        if expr.size() > WORTH_REMEMBERING && !self.seen.insert(expr.clone()) {
            return;
        }
        match expr.node() {
            Node::Column(alias, index) => self.found.free.push((*alias, *index)),
            Node::Apply(op, operands) => {
                self.found.may_differ |= matches!(op, Op::Random | Op::RowNumber(..));
                operands.iter().for_each(|operand| self.expr(operand));
            }
            Node::Exists(join) => self.select(join, []),
            _ => {}
        }
    }

    /// Adds a join, and expressions over it.
    fn select<'a>(&mut self, join: &'a Join, over: impl IntoIterator<Item = &'a Expr>) {
        let mut inner = Self::default();
        join.all_inputs().for_each(|input| inner.source(&input.source));
        join.conditions().chain(over).for_each(|expr| inner.expr(expr));
        inner.found.free.retain(|(alias, _)| join.input(*alias).is_none());
        self.add(&inner.found);
    }

    fn source(&mut self, source: &Source) {
        match (source, source.properties()) {
            (_, Some(inner)) if inner.is_closed() => {
                self.add(&Properties { scans: inner.scans, ..Properties::default() })
            }
            (_, Some(inner)) => self.add(inner),
            (Source::Found(name), _) => self.add(&Properties { found: vec![*name], scans: 1, ..Properties::default() }),
            _ => self.found.scans += 1,
        }
    }

    fn add(&mut self, inner: &Properties) {
        self.found.free.extend(&inner.free);
        self.found.found.extend(&inner.found);
        self.found.scans = (self.found.scans + inner.scans).min(MOST_SCANS);
        self.found.may_differ |= inner.may_differ;
    }

    fn finish(mut self) -> Properties {
        self.found.free.sort_unstable();
        self.found.free.dedup();
        // Two readings are as good as more, and a list of all could grow exponentially.
        let mut found: Vec<Alias> = Vec::new();
        for name in self.found.found {
            if found.iter().filter(|other| **other == name).count() < 2 {
                found.push(name);
            }
        }
        Properties { found, ..self.found }
    }
}

impl Expr {
    /// The columns that this reads, some perhaps twice.
    pub(crate) fn columns(&self) -> Vec<(Alias, usize)> {
        let mut collector = Collector::default();
        collector.expr(self);
        collector.found.free
    }

    pub(crate) fn reads(&self, alias: Alias) -> bool {
        match self.node() {
            Node::Column(of, _) => *of == alias,
            Node::Apply(_, operands) if self.size() <= WORTH_REMEMBERING => operands.iter().any(|e| e.reads(alias)),
            _ => self.columns().iter().any(|(of, _)| *of == alias),
        }
    }
}

impl Query {
    pub(crate) fn properties(&self) -> &Properties {
        self.derived.properties.get_or_init(|| {
            let mut collector = Collector::default();
            for arm in &self.arms {
                collector.select(&arm.join, arm.columns.iter().chain(self.order.iter().map(|sort| &sort.key)));
                collector.found.is_volatile |= arm.columns.iter().any(Expr::is_volatile);
            }
            let picks_rows = !self.slice.is_whole() && !self.types.is_empty();
            collector.found.may_differ |= picks_rows || matches!(self.body, Body::Group(_));
            collector.finish()
        })
    }
}

impl Source {
    /// `None` for what is no subquery.
    pub(crate) fn properties(&self) -> Option<&Properties> {
        match self {
            Self::Scan(_) | Self::Found(_) => None,
            Self::Query(query) => Some(query.properties()),
            Self::Recursion(recursion) => Some(recursion.derived.properties.get_or_init(|| {
                let mut collector = Collector::default();
                collector.add(recursion.base.properties());
                collector.add(recursion.steps.properties());
                collector.found.found.retain(|name| *name != recursion.name);
                collector.finish()
            })),
        }
    }

    /// The columns that this reads of the joins around it.
    pub(crate) fn free_columns(&self) -> &[(Alias, usize)] {
        self.properties().map_or(&[], |properties| &properties.free)
    }

    /// How many tables it reads.
    pub(crate) fn scans(&self) -> usize {
        self.properties().map_or(1, |properties| properties.scans)
    }
}

impl Join {
    /// Whether it gives the same rows wherever a statement has a copy of it.
    pub(crate) fn is_repeatable(&self) -> bool {
        let mut subqueries = self.all_inputs().filter_map(|input| input.source.properties());
        subqueries.all(|properties| properties.is_closed() || !properties.may_differ)
    }
}

impl Arm {
    /// Whether its only use of the rows of `recursion` is as one of its own inputs.
    pub(crate) fn reads_directly(&self, recursion: Alias) -> bool {
        let mut collector = Collector::default();
        collector.select(&self.join, &self.columns);
        collector.found.found.iter().filter(|name| **name == recursion).count() == 1
            && self.join.inputs.iter().any(|input| input.source == Source::Found(recursion))
    }
}
