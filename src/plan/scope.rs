//! Where a pattern is matched: in which graph of the dataset, and inside which `EXISTS`.

use std::collections::BTreeMap;

use oxrdf::NamedNode;
use spargebra::algebra::QueryDataset;

use super::Settings;
use crate::branch::Branch;
use crate::logic::datalog::Var;
use crate::relation::Expr;
use crate::term::Symbol;

/// The default graph and the named graphs of a query.
#[derive(Clone, PartialEq)]
pub(super) struct Dataset {
    /// The graphs that are merged into the default graph; `None` if the query does not say.
    default: Option<Vec<NamedNode>>,
    /// The named graphs; `None` for all.
    pub named: Option<Vec<NamedNode>>,
    is_union: bool,
}

impl Dataset {
    pub(super) fn of(clauses: Option<&QueryDataset>, settings: &Settings) -> Self {
        Self {
            default: clauses.map(|clauses| clauses.default.clone()),
            named: clauses.and_then(|clauses| clauses.named.clone()),
            is_union: settings.union_default_graph,
        }
    }

    /// Whether a triple of `graph`, which is `None` for the default one, is in the active graph.
    pub(super) fn holds(&self, active: &Active, graph: Option<&Symbol>) -> Expr {
        let among = |names: &[NamedNode], graph: &Symbol| {
            Expr::or(names.iter().map(|name| graph.same(&Symbol::constant(name))))
        };
        match (active, graph) {
            (Active::Default, None) => Expr::bool(self.default.is_none()),
            (Active::Default, Some(graph)) => {
                self.default.as_ref().map_or(Expr::bool(self.is_union), |names| among(names, graph))
            }
            (Active::Named(_) | Active::Each(_), None) => Expr::bool(false),
            (Active::Named(name), Some(_)) if self.named.as_ref().is_some_and(|names| !names.contains(name)) => {
                Expr::bool(false)
            }
            (Active::Named(name), Some(graph)) => graph.same(&Symbol::constant(name)),
            (Active::Each(_), Some(graph)) => self.named.as_ref().map_or(Expr::bool(true), |names| among(names, graph)),
        }
    }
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

    /// Whether a pattern that counts or slices would mix the solutions of several graphs, or have one for no graph.
    pub(super) fn mixes_graphs(&self) -> bool {
        self.graph_var().is_some_and(|var| !self.outer.contains_key(&var))
    }

    /// The term that a variable has in every solution that is tested.
    pub(super) fn tested(&self, var: Var) -> Option<&Symbol> {
        self.outer.get(&var).filter(|symbol| symbol.is_always_bound())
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
