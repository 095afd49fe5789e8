//! What the compilation of one query keeps track of, and what a pattern is told of its surroundings.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use oxiri::Iri;
use oxrdf::{BlankNode, NamedNode, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

use super::branch::{Branch, Vars};
use super::dataset::Dataset;
use super::optimise::Optimiser;
use super::unfold::Unfolding;
use super::{Compiler, Key, Reading, Settings, Trust};
use crate::context::Quality;
use crate::expression;
use crate::input::{Error, Result, Warnings};
use crate::logic::datalog::{Arg, Rule, Var};
use crate::relation::Aliases;
use crate::rewrite::Rewriting;
use crate::term::Symbol;

pub(super) struct Context<'a> {
    pub compiler: &'a Compiler,
    pub dataset: Dataset,
    pub base: Option<Iri<String>>,
    pub aliases: Aliases,
    pub optimiser: Optimiser,
    /// The rewritings to show, one for each basic graph pattern.
    pub rewritings: RefCell<Vec<Rewriting>>,
    pub warnings: RefCell<Warnings>,
    pub doubts: RefCell<expression::Doubts>,
    pub reading: RefCell<Reading>,
    pub quality: Option<Arc<Quality>>,
    pub trust: Option<Arc<Trust>>,
    pub keys: Vec<Key>,
    /// Facts that are trusted less than this are left out.
    pub least_degree: Cell<f64>,
    /// The bits of the degrees of the facts that were looked at.
    pub degrees: RefCell<BTreeSet<u64>>,
    vars: RefCell<FxHashMap<String, Var>>,
    serial: Cell<u32>,
    unfoldings: RefCell<FxHashMap<Rule, Rc<Unfolding>>>,
}

/// The graph that triple patterns are matched in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Active {
    #[default]
    Default,
    Named(NamedNode),
    /// Each named graph in turn. Every solution binds this variable, which no query can mention, to its graph.
    Each(Var),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    pub graph: Active,
    /// Inside `EXISTS`, the solution that is being tested.
    pub outer: BTreeMap<Var, Symbol>,
}

impl Scope {
    pub(super) fn graph_var(&self) -> Option<Var> {
        if let Active::Each(var) = self.graph { Some(var) } else { None }
    }

    /// The solutions that are compatible with the one that is being tested.
    pub(super) fn correlated(&self, branches: Vec<Branch>) -> Vec<Branch> {
        let tested = Branch::row(self.outer.clone());
        let compatible = |branch: Branch| {
            let condition = tested.compatibility(&branch);
            branch.filtered(&condition)
        };
        branches.into_iter().filter_map(compatible).collect()
    }
}

/// What is wanted of a pattern's solutions.
#[derive(Clone, Debug)]
pub(super) struct Demand {
    /// The variables that are mentioned outside the pattern. The others may match unnamed individuals.
    pub vars: Vars,
    /// Whether it does not matter how often a solution occurs.
    pub set: bool,
}

impl Demand {
    pub(super) fn bag(vars: impl IntoIterator<Item = Var>) -> Self {
        Self { vars: vars.into_iter().collect(), set: false }
    }

    pub(super) fn set(vars: impl IntoIterator<Item = Var>) -> Self {
        Self { vars: vars.into_iter().collect(), set: true }
    }

    pub(super) fn with(&self, more: impl IntoIterator<Item = Var>) -> Self {
        Self { vars: self.vars.iter().copied().chain(more).collect(), set: self.set }
    }
}

impl<'a> Context<'a> {
    pub(super) fn new(
        compiler: &'a Compiler,
        settings: &Settings,
        dataset: Dataset,
        base: Option<Iri<String>>,
    ) -> Self {
        Self {
            compiler,
            dataset,
            base,
            aliases: Aliases::new(),
            optimiser: Optimiser::new(settings.optimise),
            rewritings: RefCell::default(),
            warnings: RefCell::default(),
            doubts: RefCell::default(),
            reading: RefCell::default(),
            quality: settings.quality.clone(),
            trust: settings.trust.clone(),
            keys: settings.keys.clone(),
            least_degree: Cell::new(0.0),
            degrees: RefCell::default(),
            vars: RefCell::default(),
            serial: Cell::new(0),
            unfoldings: RefCell::default(),
        }
    }

    pub(super) fn fresh_var(&self) -> Var {
        Var(self.serial.replace(self.serial.get() + 1))
    }

    fn named(&self, name: String) -> Var {
        *self.vars.borrow_mut().entry(name).or_insert_with(|| self.fresh_var())
    }

    pub(super) fn var(&self, variable: &Variable) -> Var {
        self.named(variable.to_string())
    }

    /// The variable that a blank node of a pattern stands for.
    pub(super) fn blank_var(&self, node: &BlankNode) -> Var {
        self.named(node.to_string())
    }

    pub(super) fn arg(&self, term: &TermPattern) -> Arg {
        match term {
            TermPattern::Variable(variable) => Arg::Var(self.var(variable)),
            TermPattern::BlankNode(node) => Arg::Var(self.blank_var(node)),
            TermPattern::NamedNode(iri) => Arg::Const(iri.clone().into()),
            TermPattern::Literal(literal) => Arg::Const(literal.clone().into()),
        }
    }

    /// The variables that a pattern mentions, and the blank nodes that it can share with the patterns beside it.
    pub(super) fn mentioned(&self, pattern: &GraphPattern) -> Vars {
        let mut vars = Vars::new();
        expression::mentioned_in_pattern(pattern, &mut |variable| vars.extend([self.var(variable)]));
        let terms = match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter().flat_map(|triple| [&triple.subject, &triple.object]).collect()
            }
            GraphPattern::Path { subject, object, .. } => vec![subject, object],
            _ => Vec::new(),
        };
        vars.extend(terms.into_iter().filter_map(|term| self.arg(term).var()));
        vars
    }

    /// Rewrites a conjunctive query, once however often it is asked. `shown` if `explain` is to show it.
    pub(super) fn rewrite(&self, query: &Rule, shown: bool) -> Result<Rc<Unfolding>> {
        if let Some(known) = self.unfoldings.borrow().get(query) {
            return Ok(known.clone());
        }
        let rewriting = self.compiler.rewriter.rewrite(query)?;
        rewriting.warnings.iter().for_each(|warning| self.warn(warning));
        let unfolding = Rc::new(Unfolding::new(rewriting.program.clone(), rewriting.unnamed));
        self.rewritings.borrow_mut().extend(shown.then_some(rewriting));
        self.unfoldings.borrow_mut().insert(query.clone(), unfolding.clone());
        Ok(unfolding)
    }

    /// Does some work on just the facts that are trusted at least so far.
    pub(super) fn trusting<T>(&self, least: f64, work: impl FnOnce() -> T) -> T {
        if least == self.least_degree.get() {
            return work();
        }
        let (degree, unfoldings) = (self.least_degree.replace(least), self.unfoldings.take());
        let done = work();
        self.least_degree.set(degree);
        self.unfoldings.replace(unfoldings);
        done
    }

    pub(super) fn warn(&self, warning: &Error) {
        let mut warnings = self.warnings.borrow_mut();
        if warnings.iter().all(|known| known.message() != warning.message()) {
            warnings.push(warning.clone());
        }
    }
}
