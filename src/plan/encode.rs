//! The triples that a program derives, as the store's ids, for an `INSERT … SELECT`.

use super::given::Given;
use super::planner::Inputs;
use super::program::Unfolding;
use super::scope::{Active, Scope};
use super::{Compiler, Settings};
use crate::algebra::Variables;
use crate::branch::{Demand, Sealing};
use crate::input::Result;
use crate::logic::datalog::Program;
use crate::relation::{Arm, Expr, Query, Type};
use crate::rules::deduplicate_early;
use crate::term::stored;
use crate::tune;

impl Compiler {
    /// A query for the ids of the subject, predicate, object and graph of the program's goal, in each named graph or
    /// else in the default one. Its rows may repeat. `None` if there can be none.
    pub(crate) fn encode(&self, program: Program, named: bool) -> Result<Option<Query>> {
        Inputs::new(self, &Settings::default()).plan(&Variables::default(), |planner| {
            let vars = [(); 4].map(|()| planner.variables.fresh());
            let scope =
                Scope { graph: if named { Active::Each(vars[3]) } else { Active::Default }, ..Scope::default() };
            let demand = Demand::set(vars);
            let factors = planner.goal(&Unfolding::new(program), &vars[..3], &scope, &Given::default(), &demand)?;
            let mut branches = planner.optimiser.join(factors, &demand);
            if branches.is_empty() {
                return Ok(None);
            }
            deduplicate_early(&mut branches);
            let rows = planner.optimiser.seal(branches, Sealing::default());
            let id = |var| match rows.terms.get(&var) {
                Some(term) => {
                    Expr::case(term.cases().iter().map(|it| (it.guard.clone(), stored::id_in_sql(&it.shape))), None)
                }
                None => Expr::integer(0),
            };
            let columns = vars.map(id).into();
            tune::tuned(Query::new(vec![Arm { join: rows.join, columns }], vec![Type::Integer; 4]), planner.optimiser)
                .map(Some)
        })
    }
}
