//! What the mappings and the files' facts give for one atom.

use oxrdf::GraphName;

use super::Compiler;
use super::planner::Planner;
use super::scope::Active;
use crate::branch::Branch;
use crate::logic::datalog::{Arg, Atom, Fact, Stored};
use crate::relation::Expr;
use crate::term::Symbol;

impl Planner<'_> {
    /// What mappings and facts give for an atom in the active graph.
    pub(super) fn stored(&self, predicate: &Stored, args: &[Arg], graph: &Active) -> Vec<Branch> {
        self.optimiser.minimised(self.asserted(predicate, args, graph, &|_| true))
    }

    /// The same with a branch for each mapping, and with only the facts that are `wanted`.
    pub(super) fn asserted(
        &self,
        predicate: &Stored,
        args: &[Arg],
        graph: &Active,
        wanted: &dyn Fn(&Fact) -> bool,
    ) -> Vec<Branch> {
        self.notes.asked.borrow_mut().push(Atom::Stored(predicate.clone(), args.to_vec()));
        let mut mapped = self.inputs.compiler.mapped(predicate, args);
        mapped.retain(|assertion| self.trusts(assertion));
        let in_graph = |branch: Branch, name: Option<&Symbol>| {
            let mut branch = branch.filtered(&self.inputs.dataset.holds(graph, name))?;
            if let (Active::Each(var), Some(name)) = (graph, name) {
                branch.terms.insert(*var, name.clone());
            }
            Some(branch)
        };
        let mapped =
            mapped.into_iter().filter_map(|it| in_graph(matched(&it.join, &it.terms, args)?, it.graph.as_ref()));
        let mut branches: Vec<Branch> = mapped.map(|branch| branch.instance()).collect();
        let Compiler { facts, rewriter, .. } = self.inputs.compiler;
        for (fact, terms) in facts.matching(rewriter, predicate, args) {
            if !wanted(fact) || !self.trusts_fact(fact) {
                continue;
            }
            let name = match &fact.graph {
                GraphName::DefaultGraph => None,
                GraphName::NamedNode(name) => Some(Symbol::constant(name)),
                GraphName::BlankNode(name) => Some(Symbol::constant(name)),
            };
            let mut places = args.iter().zip(terms).filter_map(|(arg, term)| Some((arg.var()?, term.clone())));
            let row = places.try_fold(Branch::default(), |row, (var, term)| row.bound(var, term));
            branches.extend(row.and_then(|row| in_graph(row, name.as_ref())));
        }
        branches
    }
}

/// The solutions of an atom with `args`, where the rows of `join` have `terms`.
pub(super) fn matched(join: &crate::relation::Join, terms: &[Symbol], args: &[Arg]) -> Option<Branch> {
    let constants = args.iter().zip(terms).filter_map(|(arg, term)| {
        if let Arg::Const(constant) = arg { Some(term.same(&Symbol::constant(constant))) } else { None }
    });
    let constants = Some(Expr::and(constants)).filter(|constants| !constants.is_false())?;
    let branch = Branch::of(join.clone()).filtered(&constants)?;
    args.iter().zip(terms).try_fold(branch, |branch, (arg, term)| match arg {
        Arg::Var(var) => branch.bound(*var, term.clone()),
        Arg::Const(_) => Some(branch),
    })
}
