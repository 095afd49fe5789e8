//! The whole graph, as statements that each read their tables once for all the triples that a row makes.

use std::sync::Arc;

use indexmap::IndexMap;
use oxrdf::{Dataset, NamedOrBlankNode, Quad, Term};

use super::given::Given;
use super::planner::Planner;
use super::scope::{Active, Scope};
use super::{Form, Output, Plan};
use crate::branch::{Branch, Demand};
use crate::input::Result;
use crate::logic::datalog::{Arg, Atom, Fact, Stored, Var};
use crate::relation::{Expr, Join};
use crate::rules::is_about_one_row;
use crate::term::{Kind, Symbol};

/// A statement gives at most so many triples a row, which keeps it within PostgreSQL's limit on columns.
const TRIPLES_IN_A_ROW: usize = 200;

impl Planner<'_> {
    pub(super) fn dump(&self, inferred: bool) -> Result<Vec<Plan>> {
        let [subject, predicate, object, graph] = [(); 4].map(|()| self.variables.fresh());
        let places = [subject, predicate, object];
        let args = places.map(Arg::Var);
        let mut alike = IndexMap::<Join, Vec<Branch>>::new();
        for active in [Active::Default, Active::Each(graph)] {
            let scope = Scope { graph: active, ..Scope::default() };
            let demand = Demand::set(places).with(scope.graph_var());
            let branches = if inferred {
                let atom = Atom::Stored(Stored::Triple, args.to_vec());
                self.optimiser.join(self.basic_pattern(&[atom], &scope, &Given::default(), &demand)?, &demand)
            } else {
                self.only_valid(
                    self.asserted(&Stored::Triple, &args, &scope.graph, &|fact| !fact.is_of_ontology),
                    &args,
                    &scope,
                )?
            };
            for branch in self.optimiser.listed(self.optimiser.distinct(branches, &demand.vars), &[]) {
                let branch = if branch.join.has_lateral() { branch } else { branch.standard() };
                let filters = branch.join.filters.iter().filter(|filter| !is_about_one_row(filter)).cloned().collect();
                alike.entry(Join { filters, ..branch.join.clone() }).or_default().push(branch);
            }
        }
        let rewriter = &self.inputs.compiler.rewriter;
        let omitted = Arc::new(if inferred {
            rewriter.facts().iter().chain(rewriter.closed_schema()).filter_map(schema_quad).collect()
        } else {
            Dataset::new()
        });
        let statements =
            alike.iter().flat_map(|(join, branches)| branches.chunks(TRIPLES_IN_A_ROW).map(move |some| (join, some)));
        statements.map(|(join, branches)| self.statement(join, branches, places, graph, &omitted)).collect()
    }

    fn statement(
        &self,
        join: &Join,
        branches: &[Branch],
        places: [Var; 3],
        graph: Var,
        omitted: &Arc<Dataset>,
    ) -> Result<Plan> {
        let extra_filters = |branch: &Branch| {
            Expr::and(branch.join.filters.iter().filter(|filter| !join.filters.contains(filter)).cloned())
        };
        // A term that several mappings make is sent, and checked, once.
        let mut terms = IndexMap::<Symbol, Vec<Symbol>>::new();
        let mut place = |term: Symbol| {
            let entry = terms.entry(term.blameless());
            let at = entry.index();
            entry.or_default().push(term);
            at
        };
        let mut quads = Vec::new();
        for branch in branches {
            // A triple is left out where its object is unbound, so that carries the branch's own filters.
            let test = if branches.len() == 1 { Expr::bool(true) } else { extra_filters(branch) };
            let [subject, predicate, object] = places.map(|var| branch.term(var));
            let nullable =
                |term: Symbol| term.as_shape().map_or_else(|| term.clone(), |shape| Symbol::nullable(shape.clone()));
            let triple = [subject, predicate, nullable(object).only_if(&test)].map(&mut place);
            // In the other rows, the store's column for the graph may hold no term at all.
            let name = branch.terms.get(&graph).map(|name| match name.as_shape() {
                Some(shape) if shape.kind == Kind::Stored => nullable(name.clone()).only_if(&test),
                _ => name.clone(),
            });
            quads.push((triple, name.map(&mut place)));
        }
        let vars: Vec<Var> = terms.iter().map(|_| self.variables.fresh()).collect();
        let terms = terms.values().map(|alike| Symbol::blaming_all(alike.iter()));
        let rows = Branch { join: join.clone(), terms: vars.iter().copied().zip(terms).collect() };
        let rows = rows.filtered(&Expr::or(branches.iter().map(extra_filters)));
        let (query, output) = self.output(Vec::from_iter(rows).into(), &vars);
        self.plan(Form::Graph, query, Output { quads, omitted: Arc::clone(omitted), ..output })
    }
}

fn schema_quad(fact: &Fact) -> Option<Quad> {
    let ([subject, Term::NamedNode(predicate), object], true) = (&fact.terms[..], fact.is_of_ontology) else {
        return None;
    };
    Some(Quad::new(
        NamedOrBlankNode::try_from(subject.clone()).ok()?,
        predicate.clone(),
        object.clone(),
        fact.graph.clone(),
    ))
}
