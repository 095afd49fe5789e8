//! `CONSTRUCT` and `DESCRIBE`, whose answers are sets of triples.

use super::given::Given;
use super::planner::Planner;
use super::scope::Scope;
use super::{Form, Output, Plan};
use crate::algebra::Pattern;
use crate::branch::{Branch, Demand, Factor, Sealing, Vars};
use crate::input::Result;
use crate::logic::datalog::{Arg, Atom, Stored, Var};
use crate::relation::{Expr, Op, Type};
use crate::term::{Hole, Kind, Part, Shape, Symbol, Template};

impl Planner<'_> {
    /// `blank` are the variables that stand for the template's blank nodes.
    pub(super) fn construct(&self, triples: &[[Arg; 3]], blank: &Vars, pattern: &Pattern) -> Result<Plan> {
        let has_blank_nodes = !blank.is_empty();
        let demand = Demand { vars: triples.iter().flatten().filter_map(Arg::var).collect(), set: !has_blank_nodes };
        let mut solutions =
            self.optimiser.single(self.pattern(pattern, &Scope::default(), &Given::default(), &demand)?, &[]);
        let mut number = Vec::new();
        if has_blank_nodes {
            (solutions, number) =
                solutions.with_columns(&[(Expr::apply(Op::RowNumber(0, [].into()), Vec::new()), Type::Integer)]);
        } else if !solutions.join.outer.is_empty() {
            solutions = self.optimiser.seal(vec![solutions], Sealing::default());
        }
        let symbol = |term: &Arg| match term {
            Arg::Var(var) if blank.contains(var) => {
                let number = number.iter().map(|number| Part::Hole(Hole::new(number.clone(), Type::Integer, false)));
                Symbol::of(Shape::node(
                    Kind::Blank,
                    Template::new([Part::Fixed(format!("new{}x", var.0).into())].into_iter().chain(number)),
                ))
            }
            Arg::Var(var) => solutions.term(*var),
            Arg::Const(constant) => Symbol::constant(constant),
        };
        let places = [(); 3].map(|()| self.variables.fresh());
        let rows = triples.iter().filter_map(|triple| {
            let terms = triple.each_ref().map(symbol);
            let is_triple = Expr::and([terms[0].is_node(), terms[1].is_node(), terms[2].bound()]);
            Branch::row(places.into_iter().zip(terms.iter().map(Symbol::assumed_bound))).filtered(&is_triple)
        });
        let rows: Vec<Branch> = rows.collect();
        let triples = match rows.as_slice() {
            [] => Vec::new(),
            [only] => Vec::from_iter(Branch::of(solutions.join).product(only)),
            _ => vec![Branch::for_each_row(solutions.join, &rows)],
        };
        self.graph_of(triples, places)
    }

    /// The triples that have one of the resources as their subject.
    pub(super) fn describe(&self, pattern: &Pattern) -> Result<Plan> {
        let vars = &pattern.possible;
        let places = [(); 3].map(|()| self.variables.fresh());
        let scope = Scope::default();
        let mut solutions = self.pattern(pattern, &scope, &Given::default(), &Demand::set(vars.iter().copied()))?;
        let rows = |branch: &Branch| -> Vec<Branch> {
            let terms = vars.iter().map(|var| branch.term(*var));
            terms
                .filter_map(|term| Branch::row([(places[0], term.assumed_bound())]).filtered(&term.is_node()))
                .collect()
        };
        if vars.len() > 1 && solutions.iter().any(|branch| !branch.join.reads_nothing()) {
            // The solutions are read once, since a `LIMIT` might choose others the second time.
            let sealed = self.optimiser.seal(solutions, Sealing::default());
            solutions = vec![Branch::for_each_row(sealed.join.clone(), &rows(&sealed))];
        } else {
            let described = |branch: &Branch| {
                rows(branch)
                    .into_iter()
                    .filter_map(|row| Branch::of(branch.join.clone()).product(&row))
                    .collect::<Vec<_>>()
            };
            solutions = solutions.iter().flat_map(described).collect();
        }
        let demand = Demand::set(places);
        let (resources, mut given) = (Factor::set(solutions), Given::default());
        given.add(&resources);
        let mut args = places.map(Arg::Var);
        // The rewriting for one constant can be far smaller than that for any subject.
        if let [only] = &resources.branches[..]
            && let Some(term) = only.term(places[0]).as_shape().and_then(Shape::as_constant)
        {
            args[0] = Arg::Const(term);
        }
        let atom = Atom::Stored(Stored::Triple, args.to_vec());
        let mut factors = self.basic_pattern(&[atom], &scope, &given, &demand)?;
        factors.push(resources);
        self.graph_of(self.optimiser.join(factors, &demand), places)
    }

    fn graph_of(&self, branches: Vec<Branch>, places: [Var; 3]) -> Result<Plan> {
        let (query, output) = self.output(self.optimiser.distinct(branches, &places.into()).into(), &places);
        self.plan(Form::Graph, query, Output { quads: vec![([0, 1, 2], None)], ..output })
    }
}
