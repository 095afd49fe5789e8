//! The planner: what it reads, the rules that it consults, and what it notes on the way.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use oxiri::Iri;
use rustc_hash::FxHashMap;

use super::program::Unfolding;
use super::scope::Dataset;
use super::{Compiler, Settings};
use crate::algebra::Variables;
use crate::expression::Doubts;
use crate::input::{Error, Result, Warnings};
use crate::logic::datalog::{Atom, Rule};
use crate::rewrite::Rewriting;
use crate::rules::Optimiser;

/// What does not change while one query is compiled.
pub(super) struct Inputs<'a> {
    pub compiler: &'a Compiler,
    pub settings: &'a Settings,
    pub dataset: Dataset,
    pub base: Option<Iri<String>>,
}

/// What is told besides the plan.
#[derive(Default)]
pub(super) struct Notes {
    /// One for each basic graph pattern.
    pub rewritings: RefCell<Vec<Rewriting>>,
    pub warnings: RefCell<Warnings>,
    pub doubts: RefCell<Doubts>,
    /// The atoms that mappings were sought for.
    pub asked: RefCell<Vec<Atom>>,
    /// The bits of the degrees of the facts that were looked at.
    pub degrees: RefCell<BTreeSet<u64>>,
}

impl Notes {
    pub(super) fn warn(&self, warning: &Error) {
        let mut warnings = self.warnings.borrow_mut();
        if warnings.iter().all(|known| known.message() != warning.message()) {
            warnings.push(warning.clone());
        }
    }
}

pub(super) struct Planner<'a> {
    pub inputs: &'a Inputs<'a>,
    pub variables: &'a Variables,
    pub optimiser: &'a Optimiser<'a>,
    pub notes: &'a Notes,
    /// Facts that are trusted less than this are left out.
    pub least_degree: f64,
    unfoldings: RefCell<FxHashMap<Rule, Rc<Unfolding>>>,
}

/// Whether `explain` shows a rewriting.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shown {
    Yes,
    No,
}

impl<'a> Inputs<'a> {
    /// For a query without `FROM` or a base.
    pub(super) fn new(compiler: &'a Compiler, settings: &'a Settings) -> Self {
        Self { compiler, settings, dataset: Dataset::of(None, settings), base: None }
    }

    /// Does some work with a new planner.
    pub(super) fn plan<T>(&self, variables: &Variables, work: impl FnOnce(&Planner<'_>) -> T) -> T {
        let optimiser = &Optimiser::new(&self.settings.without, self.settings.tuning, &self.compiler.memberships);
        let (notes, unfoldings) = (&Notes::default(), RefCell::default());
        work(&Planner { inputs: self, variables, optimiser, notes, least_degree: 0.0, unfoldings })
    }
}

impl Planner<'_> {
    /// Rewrites a conjunctive query, once however often it is asked.
    pub(super) fn rewrite(&self, query: &Rule, shown: Shown) -> Result<Rc<Unfolding>> {
        if let Some(known) = self.unfoldings.borrow().get(query) {
            return Ok(known.clone());
        }
        let rewriting = self.inputs.compiler.rewriter.rewrite(query)?;
        rewriting.warnings.iter().for_each(|warning| self.notes.warn(warning));
        let mut unfolding = Unfolding::new(rewriting.program.clone());
        unfolding.unnamed = rewriting.unnamed;
        let unfolding = Rc::new(unfolding);
        self.notes.rewritings.borrow_mut().extend((shown == Shown::Yes).then_some(rewriting));
        self.unfoldings.borrow_mut().insert(query.clone(), unfolding.clone());
        Ok(unfolding)
    }

    /// Does some work on just the facts that are trusted at least so far.
    pub(super) fn trusting<T>(&self, least_degree: f64, work: impl FnOnce(&Self) -> T) -> T {
        if least_degree == self.least_degree {
            return work(self);
        }
        work(&Self { least_degree, unfoldings: RefCell::default(), ..*self })
    }
}
