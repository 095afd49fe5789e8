//! Patterns that range over the named graphs.

use super::given::Given;
use super::planner::Planner;
use super::scope::{Active, Scope};
use crate::algebra::Pattern;
use crate::branch::{Branch, Demand, Sealing, project};
use crate::input::Result;
use crate::logic::datalog::{Arg, Stored};
use crate::term::Symbol;

impl Planner<'_> {
    /// The solutions of the empty pattern: one for each graph that is active, and exists.
    pub(super) fn unit(&self, scope: &Scope) -> Result<Vec<Branch>> {
        let branches = match (&scope.graph, &self.inputs.dataset.named) {
            (Active::Default, _) => return Ok(vec![Branch::default()]),
            (Active::Named(name), Some(names)) => Vec::from_iter(names.contains(name).then(Branch::default)),
            (Active::Each(var), Some(names)) => {
                names.iter().map(|name| Branch::row([(*var, Symbol::constant(name))])).collect()
            }
            (_, None) => {
                self.stored(&Stored::Triple, &[(); 3].map(|()| Arg::Var(self.variables.fresh())), &scope.graph)
            }
        };
        let vars = scope.graph_var().into_iter().collect();
        let branches = project(branches, &vars);
        if vars.is_empty() {
            return Ok(Vec::from_iter(
                Branch::default()
                    .filtered(&self.optimiser.has_match(&Branch::default(), &self.optimiser.minimised(branches))),
            ));
        }
        Ok(scope.correlated(self.optimiser.distinct(branches, &vars)))
    }

    /// The solutions of a pattern in each named graph, by a subquery that is run once for each.
    pub(super) fn in_each_graph(&self, pattern: &Pattern, scope: &Scope, demand: &Demand) -> Result<Vec<Branch>> {
        let graphs = self.optimiser.seal(self.unit(scope)?, Sealing::default());
        let mut inside = scope.clone();
        inside.outer.extend(scope.graph_var().map(|var| (var, graphs.term(var))));
        let mut solutions = self.pattern(pattern, &inside, &Given::default(), demand)?;
        solutions.iter_mut().for_each(|branch| branch.terms.retain(|var, _| Some(*var) != scope.graph_var()));
        Ok(Vec::from_iter(graphs.product(&self.optimiser.seal(solutions, Sealing::default()))))
    }
}
