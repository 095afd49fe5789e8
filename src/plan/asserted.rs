//! What the mappings and the files' facts give for one atom.

use indexmap::{IndexMap, IndexSet};
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{GraphName, Term};

use super::planner::Planner;
use super::scope::Active;
use crate::branch::{Branch, Sealing, Vars};
use crate::logic::datalog::{Arg, Atom, Fact, Stored};
use crate::relation::Expr;
use crate::term::Symbol;

/// The most `VALUES` that the facts of one atom are parted into.
const MOST_GROUPS: usize = 200;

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
        let solution = |join, terms: &[Symbol], name: Option<&Symbol>| {
            let holds = Some(self.inputs.dataset.holds(graph, name)).filter(|holds| !holds.is_false())?;
            let mut branch = matched(join, terms, args)?.filtered(&holds)?;
            if let (Active::Each(var), Some(name)) = (graph, name) {
                branch.terms.insert(*var, name.clone());
            }
            Some(branch)
        };
        let mapped = mapped.into_iter().filter_map(|it| solution(&it.join, &it.terms, it.graph.as_ref()));
        let mut branches: Vec<Branch> = mapped.map(|branch| branch.instance()).collect();
        let no_tables = Default::default();
        let facts =
            self.facts(predicate, args).filter(|fact| wanted(fact) && self.trusts_fact(fact)).filter_map(|fact| {
                let name = match &fact.graph {
                    GraphName::DefaultGraph => None,
                    GraphName::NamedNode(name) => Some(Symbol::constant(name)),
                    GraphName::BlankNode(name) => Some(Symbol::constant(name)),
                };
                solution(&no_tables, &fact.terms.iter().map(Symbol::constant).collect::<Vec<_>>(), name.as_ref())
            });
        let facts: Vec<Branch> = facts.collect::<IndexSet<_, rustc_hash::FxBuildHasher>>().into_iter().collect();
        if facts.len() <= self.optimiser.tuning.separate_facts {
            branches.extend(facts);
            return branches;
        }
        let is_parted =
            *predicate == Stored::Triple && !branches.is_empty() && !branches.iter().any(Branch::reads_store);
        let groups = if is_parted { by_predicate_and_class(facts, args) } else { [(Branch::default(), facts)].into() };
        let sealed = groups.into_iter().map(|(shared, facts)| {
            let partners: Vec<&Branch> = branches.iter().filter(|branch| shared.can_meet(branch)).collect();
            self.optimiser.seal(facts, Sealing::distinct().beside(&partners))
        });
        let sealed: Vec<Branch> = sealed.collect();
        branches.extend(sealed);
        branches
    }

    /// The facts that agree with the constants of an atom.
    fn facts<'s>(&'s self, predicate: &'s Stored, args: &'s [Arg]) -> impl Iterator<Item = &'s Fact> {
        let rewriter = &self.inputs.compiler.rewriter;
        let property = if let (Stored::Triple, Some(Arg::Const(property))) = (predicate, args.get(1)) {
            Some(property)
        } else {
            None
        };
        let stated: Vec<&Fact> = match property {
            Some(property) => {
                self.inputs.compiler.facts.with(property, args.get(2)).iter().map(|at| &rewriter.facts()[*at]).collect()
            }
            None => rewriter.facts().iter().collect(),
        };
        let closed = [rdfs::SUB_CLASS_OF, rdfs::SUB_PROPERTY_OF, rdfs::DOMAIN, rdfs::RANGE];
        let reads_schema = *predicate == Stored::Triple
            && property.is_none_or(|property| closed.iter().any(|iri| property.as_ref() == (*iri).into()));
        let agrees = |(arg, term): (&Arg, &Term)| !matches!(arg, Arg::Const(constant) if constant != term);
        let all = stated.into_iter().chain(if reads_schema { rewriter.closed_schema() } else { &[] });
        all.filter(move |fact| {
            fact.predicate == *predicate && fact.terms.len() == args.len() && args.iter().zip(&fact.terms).all(agrees)
        })
    }
}

/// Parts facts by the terms that they share. One `VALUES` of all would overlap every mapping, and so make one set of
/// the whole graph.
fn by_predicate_and_class(facts: Vec<Branch>, args: &[Arg]) -> IndexMap<Branch, Vec<Branch>> {
    let membership = Symbol::constant(rdf::TYPE);
    let shared = |fact: &Branch, width: usize| {
        let is_membership = match &args[1] {
            Arg::Var(var) => fact.terms.get(var) == Some(&membership),
            Arg::Const(property) => property.as_ref() == rdf::TYPE.into(),
        };
        let vars: Vars =
            args[1..].iter().take(width.min(1 + usize::from(is_membership))).filter_map(Arg::var).collect();
        Branch::row(vars.into_iter().map(|var| (var, fact.term(var))))
    };
    let count = |width| facts.iter().map(|fact| shared(fact, width)).collect::<IndexSet<_>>().len();
    let width = [2, 1].into_iter().find(|width| count(*width) <= MOST_GROUPS).unwrap_or(0);
    let mut groups = IndexMap::<_, Vec<Branch>>::new();
    facts.into_iter().for_each(|fact| groups.entry(shared(&fact, width)).or_default().push(fact));
    groups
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
