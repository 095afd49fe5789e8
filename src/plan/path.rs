//! Property paths. One that repeats starts from the end that has fewer terms, and so reads only what it can reach.

use super::Settings;
use super::asserted::matched;
use super::given::Given;
use super::planner::Planner;
use super::recursion::Reads;
use super::scope::Scope;
use crate::algebra::Path;
use crate::branch::{Branch, Condition, Demand, Factor, Vars, project, vars_in};
use crate::input::Result;
use crate::logic::datalog::{Arg, Atom, Stored, Var};
use crate::relation::Expr;
use crate::term::Symbol;
use crate::work::check_now;

impl Planner<'_> {
    /// The solutions of a path, or at least those that agree with what is given.
    pub(super) fn path(
        &self,
        from: &Arg,
        path: &Path,
        to: &Arg,
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        check_now();
        let demand = &Demand {
            vars: from.var().into_iter().chain(to.var()).chain(scope.graph_var()).collect(),
            set: demand.set,
        };
        match path {
            Path::NamedNode(iri) => {
                let atom = Atom::property(iri.clone(), from.clone(), to.clone());
                self.join(self.basic_pattern(&[atom], scope, given, demand)?, &[], given, demand)
            }
            Path::Reverse(inner) => self.path(to, inner, from, scope, given, demand),
            Path::Alternative(a, b) => {
                Ok([self.path(from, a, to, scope, given, demand)?, self.path(from, b, to, scope, given, demand)?]
                    .concat())
            }
            Path::Sequence(a, b) => {
                let middle = Arg::Var(self.variables.fresh());
                let mut halves = [(from, a, &middle), (&middle, b, to)];
                if starts(to, scope, given) < starts(from, scope, given) {
                    halves.reverse();
                }
                let (mut given, mut factors) = (given.clone(), Vec::new());
                for (from, half, to) in halves {
                    let factor = Factor::bag(self.path(from, half, to, scope, &given, demand)?);
                    given.add(&factor);
                    given.nodes.extend(nodes(from, half, to, scope));
                    factors.push(factor);
                }
                Ok(self.optimiser.join(factors, demand))
            }
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.variables.fresh();
                let atom = Atom::Stored(Stored::Triple, vec![from.clone(), Arg::Var(predicate), to.clone()]);
                let test = |branch: &Branch| {
                    let is_excluded = excluded.iter().map(|iri| branch.term(predicate).same(&Symbol::constant(iri)));
                    Ok(Expr::or(is_excluded).holds().negated())
                };
                let condition = Condition { vars: Vars::from([predicate]), is_cheap: true, test: Box::new(test) };
                self.join(
                    self.basic_pattern(&[atom], scope, given, &demand.with([predicate]))?,
                    &[condition],
                    given,
                    demand,
                )
            }
            Path::ZeroOrMore(step) | Path::OneOrMore(step) | Path::ZeroOrOne(step) => {
                if starts(to, scope, given) < starts(from, scope, given) {
                    return self.repeated(to, (path, &Path::Reverse(step.clone())), from, scope, given);
                }
                self.repeated(from, (path, step), to, scope, given)
            }
        }
    }

    /// The set of pairs that `path`, which is `step` under `*`, `+` or `?`, connects. It starts from `near`.
    fn repeated(
        &self,
        near: &Arg,
        (path, step): (&Path, &Path),
        far: &Arg,
        scope: &Scope,
        given: &Given,
    ) -> Result<Vec<Branch>> {
        let [origin, here, next] = [(); 3].map(|()| self.variables.fresh());
        let (inside, graph) = (Scope { graph: scope.graph.clone(), ..Scope::default() }, scope.graph_var());
        let edges_from = |given: &Given| -> Result<Vec<Branch>> {
            let (ends, demand) = ([here, next].map(Arg::Var), Demand::set([here, next]).with(graph));
            let edges = match self.edge_of_hierarchy(path, step, &ends) {
                Some(edge) => self.join(self.basic_pattern(&[edge], &inside, given, &demand)?, &[], given, &demand)?,
                None => self.path(&ends[0], step, &ends[1], &inside, given, &demand)?,
            };
            Ok(self.optimiser.minimised(edges))
        };
        let staying = |branch: Branch| {
            let start = branch.term(origin);
            branch.bound(here, start)
        };
        let seeds = self.seeds(near, origin, far, path, scope, given)?;
        let seeds: Option<Vec<Branch>> = seeds.map(|seeds| seeds.into_iter().filter_map(staying).collect());
        // A step that repeats itself starts from the pairs so far, and so is planned for each trial of the recursion.
        // That would multiply with each further level. Any other step is the same in each round.
        let edges = if seeds.is_some() && star_height(step) == 1 { None } else { Some(edges_from(&Given::default())?) };
        let advance = |pairs: &[Branch]| -> Result<Vec<Branch>> {
            let (pairs, mut given) = (Factor::set(pairs.iter().map(Branch::instance).collect()), Given::default());
            given.add(&pairs);
            let edges = edges
                .as_ref()
                .map_or_else(|| edges_from(&given), |all| Ok(all.iter().map(Branch::instance).collect()))?;
            let longer = self.optimiser.join(vec![pairs, Factor::set(edges)], &Demand::set([origin, next]).with(graph));
            Ok(longer.into_iter().map(|pair| moved(pair, next, here)).collect())
        };
        let first = match &seeds {
            Some(seeds) => advance(seeds)?,
            None => {
                edges.iter().flatten().map(|edge| moved(moved(edge.instance(), here, origin), next, here)).collect()
            }
        };
        let mut pairs = match (path, seeds) {
            (Path::OneOrMore(_), _) => Vec::new(),
            (_, Some(seeds)) => seeds,
            (_, None) => self.nodes(origin, &inside)?.into_iter().filter_map(staying).collect(),
        };
        if let Path::ZeroOrOne(_) = path {
            pairs.extend(first);
        } else {
            pairs.extend(
                self.fixpoint(vec![first], Reads::LastRound, &|found| Ok(vec![advance(&found.newest[0])?]))?.concat(),
            );
        }
        let args = [near.clone(), far.clone()];
        let solutions = pairs.into_iter().filter_map(|pair| {
            let mut solution = matched(&pair.join, &[pair.term(origin), pair.term(here)], &args)?;
            solution.terms.extend(graph.map(|var| (var, pair.term(var))));
            Some(solution)
        });
        Ok(self.optimiser.distinct_for(solutions.collect(), &[]))
    }

    /// The atom for one step of `p*` or `p+`. Of a large hierarchy it has only the edges, since the path closes them.
    fn edge_of_hierarchy(&self, path: &Path, step: &Path, [from, to]: &[Arg; 2]) -> Option<Atom> {
        let Settings { quality, trust, .. } = self.inputs.settings;
        match step {
            _ if matches!(path, Path::ZeroOrOne(_)) || quality.is_some() || trust.is_some() => None,
            Path::NamedNode(iri) => Some(self.inputs.compiler.rewriter.path_step(iri, from.clone(), to.clone())),
            Path::Reverse(inner) => self.edge_of_hierarchy(path, inner, &[to.clone(), from.clone()]),
            _ => None,
        }
    }

    /// The terms that a repeated path starts from, as solutions for `origin`; `None` if it may start anywhere.
    fn seeds(
        &self,
        near: &Arg,
        origin: Var,
        far: &Arg,
        path: &Path,
        scope: &Scope,
        given: &Given,
    ) -> Result<Option<Vec<Branch>>> {
        let (inside, graph) = (Scope { graph: scope.graph.clone(), ..Scope::default() }, scope.graph_var());
        let var = match (near, fixed(near, scope)) {
            (_, Some(term)) => {
                return Ok(Some(
                    self.unit(&inside)?.into_iter().filter_map(|unit| unit.bound(origin, term.clone())).collect(),
                ));
            }
            (Arg::Var(var), None) => *var,
            (Arg::Const(_), None) => return Ok(None),
        };
        let Some(mut seed) = given.seed(&Vars::from([var])) else { return Ok(None) };
        if graph.is_some_and(|graph| !vars_in(&seed.factors).contains(&graph)) {
            seed.factors.push(Factor::set(self.unit(&inside)?));
        }
        let count = seed.factors.len();
        // Between two variables, no step leads only from a node of the graph to itself.
        if !matches!(path, Path::OneOrMore(_)) && !given.nodes.contains(&var) && fixed(far, scope).is_none() {
            seed.factors.push(Factor::set(self.nodes(var, &inside)?));
        }
        let may_have_more = graph.is_none() && seed.factors.len() == count;
        let mut seeds = seed.branches(&graph.into_iter().chain([var]).collect(), self.optimiser);
        // A start too many is ruled out by the join with what is given, which is cheaper than to look for its rows.
        for seed in seeds.iter_mut().filter(|seed| may_have_more && seed.is_constant()) {
            seed.join = Default::default();
        }
        Ok(Some(self.optimiser.minimised(seeds).into_iter().map(|seed| moved(seed.instance(), var, origin)).collect()))
    }

    /// The subjects and objects of the active graph, as solutions for `var`.
    fn nodes(&self, var: Var, scope: &Scope) -> Result<Vec<Branch>> {
        let [predicate, other] = [(); 2].map(|()| self.variables.fresh());
        let mut branches = Vec::new();
        for ends in [[var, predicate, other], [other, predicate, var]] {
            branches.extend(self.visible_triples(ends, scope)?);
        }
        Ok(self.optimiser.minimised(project(branches, &scope.graph_var().into_iter().chain([var]).collect())))
    }
}

fn moved(mut branch: Branch, old: Var, new: Var) -> Branch {
    let symbol = branch.terms.remove(&old).unwrap_or_default();
    branch.terms.insert(new, symbol);
    branch
}

/// The one term that an end is: a constant, or inside `EXISTS` that of the solution which is tested.
fn fixed(end: &Arg, scope: &Scope) -> Option<Symbol> {
    match end {
        Arg::Const(term) => Some(Symbol::constant(term)),
        Arg::Var(var) => scope.tested(*var).cloned(),
    }
}

/// About how many terms a path would start from at this end.
fn starts(end: &Arg, scope: &Scope, given: &Given) -> f64 {
    match end {
        Arg::Const(_) => -2.0,
        Arg::Var(var) if scope.tested(*var).is_some() => -1.0,
        Arg::Var(var) => given.seed(&Vars::from([*var])).map_or(f64::INFINITY, |seed| seed.estimate.rows),
    }
}

/// The ends that are subjects or objects of the graph in every solution of a path.
pub(super) fn nodes(from: &Arg, path: &Path, to: &Arg, scope: &Scope) -> Vars {
    let may_stay_outside = can_be_empty(path) && [from, to].iter().any(|end| fixed(end, scope).is_some());
    from.var().into_iter().chain(to.var()).filter(|_| !may_stay_outside).collect()
}

/// How deep `*` and `+` are nested in the path.
fn star_height(path: &Path) -> usize {
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => 0,
        Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => 1 + star_height(inner),
        Path::Reverse(inner) | Path::ZeroOrOne(inner) => star_height(inner),
        Path::Sequence(a, b) | Path::Alternative(a, b) => star_height(a).max(star_height(b)),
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
