//! The triples that a program derives, as the store's ids, for an `INSERT … SELECT`.

use super::context::{Active, Context, Demand, Scope};
use super::dataset::Dataset;
use super::optimise::distinct;
use super::seal::Sealing;
use super::unfold::Unfolding;
use super::{Compiler, Settings};
use crate::input::Result;
use crate::logic::datalog::Program;
use crate::relation::{Arm, Expr, Query, Type};
use crate::term::stored;

impl Compiler {
    /// A query for the ids of the subject, predicate, object and graph of the program's goal, in each named graph or
    /// else in the default one. Its rows may repeat. `None` if there can be none.
    pub(crate) fn encode(&self, program: Program, named: bool) -> Result<Option<Query>> {
        let settings =
            Settings { optimise: true, union_default_graph: false, quality: None, trust: None, keys: Vec::new() };
        let context = Context::new(self, &settings, Dataset::of(None, &settings), None);
        let vars = [(); 4].map(|()| context.fresh_var());
        let scope = Scope { graph: if named { Active::Each(vars[3]) } else { Active::Default }, ..Scope::default() };
        let factors = context.goal(&Unfolding::new(program, false), &vars[..3], &scope, true)?;
        let branches = context.join(factors, &[], &Demand::set(vars))?;
        if branches.is_empty() {
            return Ok(None);
        }
        let rows = context.seal(distinct::thinned(&context, branches), Sealing::default());
        let id = |var| match rows.terms.get(&var) {
            Some(term) => {
                Expr::case(term.cases().iter().map(|case| (case.guard.clone(), stored::id_in_sql(&case.shape))), None)
            }
            None => Expr::integer(0),
        };
        let columns = vars.map(id).into();
        Ok(Some(Query {
            arms: vec![Arm { join: rows.join, columns }],
            types: vec![Type::Integer; 4],
            ..Query::default()
        }))
    }
}
