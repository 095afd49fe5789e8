//! The default graph and the named graphs of a query.

use oxrdf::NamedNode;
use spargebra::algebra::{GraphPattern, QueryDataset};

use super::Settings;
use super::branch::{Branch, project};
use super::context::{Active, Context, Demand, Scope};
use super::seal::Sealing;
use crate::input::Result;
use crate::logic::datalog::{Arg, Stored};
use crate::relation::Expr;
use crate::term::Symbol;

pub(super) struct Dataset {
    /// The graphs that are merged into the default graph; `None` if the query does not say.
    default: Option<Vec<NamedNode>>,
    /// The named graphs; `None` for all.
    named: Option<Vec<NamedNode>>,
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

impl Context<'_> {
    /// The solutions of the empty pattern: one for each graph that is active, and exists.
    pub(super) fn unit(&self, scope: &Scope) -> Result<Vec<Branch>> {
        let branches = match (&scope.graph, &self.dataset.named) {
            (Active::Default, _) => return Ok(vec![Branch::default()]),
            (Active::Named(name), Some(names)) => Vec::from_iter(names.contains(name).then(Branch::default)),
            (Active::Each(var), Some(names)) => {
                names.iter().map(|name| Branch::row([(*var, Symbol::constant(name))])).collect()
            }
            (_, None) => self.stored(&Stored::Triple, &[(); 3].map(|()| Arg::Var(self.fresh_var())), &scope.graph),
        };
        let vars = scope.graph_var().into_iter().collect();
        let branches = project(branches, &vars);
        if vars.is_empty() {
            return Ok(Vec::from_iter(
                Branch::default().filtered(&self.has_match(&Branch::default(), &self.minimised(branches))),
            ));
        }
        Ok(scope.correlated(self.distinct(branches, &vars)))
    }

    /// Whether a pattern that counts or slices would mix the solutions of several graphs, or have one for no graph.
    pub(super) fn needs_each_graph_apart(&self, scope: &Scope) -> bool {
        scope.graph_var().is_some_and(|var| !scope.outer.contains_key(&var))
    }

    /// The solutions of a pattern in each named graph, by a subquery that is run once for each.
    pub(super) fn in_each_graph(&self, pattern: &GraphPattern, scope: &Scope, demand: &Demand) -> Result<Vec<Branch>> {
        let graphs = self.seal(self.unit(scope)?, Sealing::default());
        let mut inside = scope.clone();
        inside.outer.extend(scope.graph_var().map(|var| (var, graphs.term(var))));
        let mut solutions = self.pattern(pattern, &inside, demand)?;
        solutions.iter_mut().for_each(|branch| branch.terms.retain(|var, _| Some(*var) != scope.graph_var()));
        Ok(Vec::from_iter(graphs.product(&self.seal(solutions, Sealing::default()))))
    }
}
