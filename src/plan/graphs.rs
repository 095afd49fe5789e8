//! `CONSTRUCT` and `DESCRIBE`, whose answers are sets of triples.

use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use super::branch::{Branch, Vars};
use super::context::{Context, Demand, Scope};
use super::join::Factor;
use super::output::Output;
use super::seal::Sealing;
use super::{Form, Plan};
use crate::input::Result;
use crate::logic::datalog::{Arg, Atom, Stored, Var};
use crate::relation::{Expr, Op, Type};
use crate::term::{Hole, Kind, Part, Shape, Symbol, Template};

impl Context<'_> {
    pub(super) fn construct(&self, template: &[TriplePattern], pattern: &GraphPattern) -> Result<Plan> {
        let triples =
            template.iter().map(|own| [own.subject.clone(), own.predicate.clone().into(), own.object.clone()]);
        let triples: Vec<[TermPattern; 3]> = triples.collect();
        let terms = || triples.iter().flatten();
        let has_blank_nodes = terms().any(|term| matches!(term, TermPattern::BlankNode(_)));
        let vars = terms().filter_map(|term| {
            if let TermPattern::Variable(variable) = term { Some(self.var(variable)) } else { None }
        });
        let solutions =
            self.pattern(pattern, &Scope::default(), &Demand { vars: vars.collect(), set: !has_blank_nodes })?;
        let mut solutions = self.single(solutions, &[]);
        let mut number = Vec::new();
        if has_blank_nodes {
            (solutions, number) =
                self.with_columns(&solutions, &[(Expr::apply(Op::RowNumber(0, [].into()), Vec::new()), Type::Integer)]);
        } else if !solutions.join.outer.is_empty() {
            solutions = self.seal(vec![solutions], Sealing::default());
        }
        let symbol = |term: &TermPattern| match (term, self.arg(term)) {
            (TermPattern::BlankNode(_), Arg::Var(var)) => {
                let number = number.iter().map(|number| Part::Hole(Hole::new(number.clone(), Type::Integer, false)));
                Symbol::of(Shape::node(
                    Kind::Blank,
                    Template::new([Part::Fixed(format!("new{}x", var.0).into())].into_iter().chain(number)),
                ))
            }
            (_, Arg::Var(var)) => solutions.term(var),
            (_, Arg::Const(constant)) => Symbol::constant(&constant),
        };
        let places = [(); 3].map(|()| self.fresh_var());
        let rows = triples.iter().filter_map(|triple| {
            let terms = triple.each_ref().map(symbol);
            let is_triple = Expr::and([terms[0].is_node(), terms[1].is_node(), terms[2].bound()]);
            Branch::row(places.into_iter().zip(terms.iter().map(Symbol::assumed_bound))).filtered(&is_triple)
        });
        let rows: Vec<Branch> = rows.collect();
        let triples = match rows.as_slice() {
            [] => Vec::new(),
            [only] => Vec::from_iter(Branch { join: solutions.join, ..Branch::default() }.product(only)),
            _ => vec![self.for_each_row(solutions.join, &rows)],
        };
        Ok(self.triples(triples, places))
    }

    /// The triples that have one of the resources as their subject.
    pub(super) fn describe(&self, pattern: &GraphPattern) -> Result<Plan> {
        let mut vars = Vars::new();
        pattern.on_in_scope_variable(|variable| vars.extend([self.var(variable)]));
        let places = [(); 3].map(|()| self.fresh_var());
        let scope = Scope::default();
        let mut solutions = self.pattern(pattern, &scope, &Demand::set(vars.iter().copied()))?;
        let rows = |branch: &Branch| -> Vec<Branch> {
            let terms = vars.iter().map(|var| branch.term(*var));
            terms
                .filter_map(|term| Branch::row([(places[0], term.assumed_bound())]).filtered(&term.is_node()))
                .collect()
        };
        if vars.len() > 1 && solutions.iter().any(|branch| !branch.join.reads_nothing()) {
            // The solutions are read once, since a `LIMIT` might choose others the second time.
            let sealed = self.seal(solutions, Sealing::default());
            solutions = vec![self.for_each_row(sealed.join.clone(), &rows(&sealed))];
        } else {
            let own = |branch: &Branch| {
                rows(branch)
                    .into_iter()
                    .filter_map(|row| Branch { join: branch.join.clone(), ..Branch::default() }.product(&row))
                    .collect::<Vec<_>>()
            };
            solutions = solutions.iter().flat_map(own).collect();
        }
        let demand = Demand::set(places);
        let mut factors =
            self.basic_pattern(&[Atom::Stored(Stored::Triple, places.map(Arg::Var).to_vec())], &scope, &demand)?;
        factors.push(Factor::set(solutions));
        Ok(self.triples(self.join(factors, &[], &demand)?, places))
    }

    fn triples(&self, branches: Vec<Branch>, places: [Var; 3]) -> Plan {
        let (query, output) = self.output(self.distinct(branches, &places.into()).into(), &places);
        self.plan(Form::Graph, query, Output { quads: vec![([0, 1, 2], None)], ..output })
    }
}
