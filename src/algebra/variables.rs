//! The variables of one query.

use std::cell::RefCell;
use std::collections::BTreeSet;

use oxrdf::Variable;

use crate::logic::datalog::Var;

pub(crate) type Vars = BTreeSet<Var>;

/// Hands out variables, and knows the names of those that the query wrote.
#[derive(Debug, Default)]
pub(crate) struct Variables(RefCell<Vec<Option<Variable>>>);

impl Variables {
    pub(crate) fn fresh(&self) -> Var {
        self.add(None)
    }

    pub(super) fn add(&self, name: Option<Variable>) -> Var {
        let mut names = self.0.borrow_mut();
        names.push(name);
        Var(names.len() as u32 - 1)
    }

    pub(crate) fn name(&self, var: Var) -> Option<Variable> {
        self.0.borrow().get(var.0 as usize).cloned().flatten()
    }
}
