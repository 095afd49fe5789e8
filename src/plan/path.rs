//! Property paths. One that repeats starts from an end that is bound, and so reads only what it can reach.

use spargebra::algebra::PropertyPathExpression as Path;

use super::asserted::matched;
use super::branch::{Branch, Vars, project};
use super::context::{Context, Demand, Scope};
use super::join::{Condition, Factor};
use super::optimise::push_down;
use crate::input::Result;
use crate::logic::datalog::{Arg, Atom, Stored, Var};
use crate::relation::Expr;
use crate::term::Symbol;

/// The patterns beside a path, whose solutions tell where it can start.
#[derive(Clone, Default)]
pub(super) struct Starts {
    factors: Vec<Factor>,
    /// The variables that are sure to be subjects or objects in the active graph.
    nodes: Vars,
}

impl Starts {
    pub(super) fn add(&mut self, factors: &[Factor], nodes: impl IntoIterator<Item = Var>) {
        self.factors.extend_from_slice(factors);
        self.nodes.extend(nodes);
    }

    fn binds(&self, end: &Arg) -> bool {
        end.var().is_none_or(|var| self.factors.iter().any(|factor| factor.always_binds(&Vars::from([var]))))
    }

    /// The factors that are connected with the variable.
    fn around(&self, var: Var, graph: Option<Var>) -> Vec<Factor> {
        let (mut reached, mut rest) = (Vars::from([var]), self.factors.clone());
        let mut found = Vec::new();
        while let Some(at) =
            rest.iter().position(|factor| factor.branches.is_empty() || !factor.vars().is_disjoint(&reached))
        {
            reached.extend(rest[at].vars().into_iter().filter(|own| Some(*own) != graph));
            found.push(rest.swap_remove(at));
        }
        found
    }
}

/// How often a path may repeat.
#[derive(Clone, Copy)]
struct Repeats {
    zero: bool,
    many: bool,
}

impl Context<'_> {
    /// A factor for each path. Those with a bound end go first, since they bind the ends of others.
    pub(super) fn paths(
        &self,
        mut paths: Vec<(Arg, &Path, Arg)>,
        mut starts: Starts,
        conditions: &[Condition<'_>],
        scope: &Scope,
    ) -> Result<Vec<Factor>> {
        // A filter must wait for the variables that other patterns bind, which would here count as unbound.
        let mut known: Vars = starts.factors.iter().flat_map(Factor::vars).collect();
        known.retain(|var| Some(*var) != scope.graph_var());
        for condition in conditions.iter().filter(|own| !paths.is_empty() && own.vars.is_subset(&known)) {
            push_down::filters(self, &mut starts.factors, std::slice::from_ref(condition))?;
        }
        let mut factors = Vec::new();
        while !paths.is_empty() {
            let next = paths.iter().position(|(from, _, to)| starts.binds(from) || starts.binds(to)).unwrap_or(0);
            let (from, path, to) = paths.remove(next);
            let factor = Factor::bag(self.path(&from, path, &to, &starts, scope, false)?);
            starts.add(std::slice::from_ref(&factor), []);
            factors.push(factor);
        }
        Ok(factors)
    }

    /// The solutions of a path, or at least those that agree with `starts`. `set` if duplicates do not matter.
    fn path(
        &self,
        from: &Arg,
        path: &Path,
        to: &Arg,
        starts: &Starts,
        scope: &Scope,
        set: bool,
    ) -> Result<Vec<Branch>> {
        let demand = Demand { vars: from.var().into_iter().chain(to.var()).chain(scope.graph_var()).collect(), set };
        let repeated = |inner, zero, many| self.repeated(from, inner, to, Repeats { zero, many }, starts, scope);
        match path {
            Path::NamedNode(iri) => {
                let atom = Atom::property(iri.clone(), from.clone(), to.clone());
                self.join(self.basic_pattern(&[atom], scope, &demand)?, &[], &demand)
            }
            Path::Reverse(inner) => self.path(to, inner, from, starts, scope, set),
            Path::Alternative(a, b) => {
                Ok([self.path(from, a, to, starts, scope, set)?, self.path(from, b, to, starts, scope, set)?].concat())
            }
            Path::Sequence(a, b) => {
                let middle = Arg::Var(self.fresh_var());
                let mut halves = [(from, a, &middle), (&middle, b, to)];
                if !starts.binds(from) && starts.binds(to) {
                    halves.reverse();
                }
                let mut starts = starts.clone();
                let mut factors = Vec::new();
                for (from, half, to) in halves {
                    factors.push(Factor::bag(self.path(from, half, to, &starts, scope, set)?));
                    starts.add(&factors[factors.len() - 1..], middle.var().filter(|_| !can_be_empty(half)));
                }
                self.join(factors, &[], &demand)
            }
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.fresh_var();
                let atom = Atom::Stored(Stored::Triple, vec![from.clone(), Arg::Var(predicate), to.clone()]);
                let test = |branch: &Branch| {
                    Ok(Expr::or(excluded.iter().map(|iri| branch.term(predicate).same(&Symbol::constant(iri))))
                        .holds()
                        .negated())
                };
                let condition = Condition { vars: Vars::from([predicate]), is_cheap: true, test: Box::new(test) };
                self.join(self.basic_pattern(&[atom], scope, &demand.with([predicate]))?, &[condition], &demand)
            }
            Path::ZeroOrMore(inner) => repeated(inner, true, true),
            Path::OneOrMore(inner) => repeated(inner, false, true),
            Path::ZeroOrOne(inner) => repeated(inner, true, false),
        }
    }

    /// The set of pairs that `*`, `+` or `?` connects.
    fn repeated(
        &self,
        from: &Arg,
        step: &Path,
        to: &Arg,
        repeats: Repeats,
        starts: &Starts,
        scope: &Scope,
    ) -> Result<Vec<Branch>> {
        let tested = |end: &Arg| scope.outer.get(&end.var()?).filter(|symbol| symbol.is_always_bound());
        let boundness = |end: &Arg| (end.var().is_none(), tested(end).is_some(), starts.binds(end));
        let backwards = boundness(to) > boundness(from);
        let (near, far) = if backwards { (to, from) } else { (from, to) };
        let [origin, here, next] = [(); 3].map(|()| self.fresh_var());
        let inside = Scope { graph: scope.graph.clone(), ..Scope::default() };
        let graph = scope.graph_var();
        let (a, b) = if backwards { (next, here) } else { (here, next) };
        let edges = self.minimised(self.path(&Arg::Var(a), step, &Arg::Var(b), &Starts::default(), &inside, true)?);
        let edges = || Factor::set(edges.iter().map(|edge| edge.instance(&self.aliases)).collect());
        let moved = |mut branch: Branch, old: Var, new: Var| {
            let symbol = branch.terms.remove(&old).unwrap_or_default();
            branch.terms.insert(new, symbol);
            branch
        };
        let advance = |pairs: &[Branch]| -> Result<Vec<Branch>> {
            let pairs = Factor::set(pairs.iter().map(|pair| pair.instance(&self.aliases)).collect());
            let longer = self.join(vec![pairs, edges()], &[], &Demand::set([origin, next]).with(graph))?;
            Ok(longer.into_iter().map(|pair| moved(pair, next, here)).collect())
        };
        let staying = |branch: Branch| {
            let start = branch.term(origin);
            branch.bound(here, start)
        };

        let in_every_graph = |start: Symbol| -> Result<Vec<Branch>> {
            Ok(self.unit(&inside)?.into_iter().filter_map(|unit| unit.bound(origin, start.clone())).collect())
        };
        let seeds = match (near, tested(near)) {
            (Arg::Const(term), _) => Some(in_every_graph(Symbol::constant(term))?),
            (_, Some(symbol)) => Some(in_every_graph(symbol.clone())?),
            (Arg::Var(var), None) if starts.binds(near) => {
                let mut factors = starts.around(*var, graph);
                factors.extend(
                    graph
                        .filter(|_| !starts.nodes.contains(var))
                        .map(|_| self.unit(&inside).map(Factor::set))
                        .transpose()?,
                );
                if repeats.zero && !starts.nodes.contains(var) && far.var().is_some() && tested(far).is_none() {
                    factors.push(Factor::set(self.nodes(*var, &inside)?));
                }
                let seeds = self.join(factors, &[], &Demand::set([*var]).with(graph))?;
                Some(seeds.into_iter().map(|seed| moved(seed.instance(&self.aliases), *var, origin)).collect())
            }
            (Arg::Var(_), None) => None,
        };
        let seeds: Option<Vec<Branch>> = seeds.map(|seeds| seeds.into_iter().filter_map(staying).collect());
        let first = match &seeds {
            Some(seeds) => advance(seeds)?,
            None => edges().branches.into_iter().map(|edge| moved(moved(edge, here, origin), next, here)).collect(),
        };
        let mut pairs = match (repeats.zero, seeds) {
            (false, _) => Vec::new(),
            (true, Some(seeds)) => seeds,
            (true, None) => self.nodes(origin, &inside)?.into_iter().filter_map(staying).collect(),
        };
        if repeats.many {
            pairs.extend(self.fixpoint(vec![first], true, &|found| Ok(vec![advance(&found.newest[0])?]))?.concat());
        } else {
            pairs.extend(first);
        }
        let args = [near.clone(), far.clone()];
        let solutions = pairs.into_iter().filter_map(|pair| {
            let mut solution = matched(&pair.join, &[pair.term(origin), pair.term(here)], &args)?;
            solution.terms.extend(graph.map(|var| (var, pair.term(var))));
            Some(solution)
        });
        Ok(self.distinct_for(solutions.collect(), &[]))
    }

    /// The subjects and objects of the active graph, as solutions for `var`.
    fn nodes(&self, var: Var, scope: &Scope) -> Result<Vec<Branch>> {
        let [predicate, other] = [(); 2].map(|()| self.fresh_var());
        let mut branches = Vec::new();
        for ends in [[var, predicate, other], [other, predicate, var]] {
            branches.extend(self.visible_triples(ends, scope)?);
        }
        Ok(self.minimised(project(branches, &scope.graph_var().into_iter().chain([var]).collect())))
    }
}

/// Whether the path can match without a step.
fn can_be_empty(path: &Path) -> bool {
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => false,
        Path::ZeroOrMore(_) | Path::ZeroOrOne(_) => true,
        Path::Reverse(inner) | Path::OneOrMore(inner) => can_be_empty(inner),
        Path::Sequence(a, b) => can_be_empty(a) && can_be_empty(b),
        Path::Alternative(a, b) => can_be_empty(a) || can_be_empty(b),
    }
}
