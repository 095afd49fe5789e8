//! Translates the graph patterns of SPARQL's algebra.

use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TriplePattern};

use super::branch::{Branch, Vars, project};
use super::context::{Active, Context, Demand, Scope};
use super::join::Factor;
use crate::expression;
use crate::input::{Error, Result};
use crate::logic::datalog::{Arg, Atom, Stored};
use crate::relation::Expr;
use crate::term::Symbol;

impl Context<'_> {
    /// The solutions of a pattern, over no more than the variables that are demanded, and that of the active graph.
    pub(super) fn pattern(&self, pattern: &GraphPattern, scope: &Scope, demand: &Demand) -> Result<Vec<Branch>> {
        use GraphPattern as P;
        let demand = &demand.with(scope.graph_var());
        let branches = match pattern {
            P::Bgp { .. } | P::Path { .. } | P::Join { .. } | P::Values { .. } => {
                self.conjunction(pattern, &[], scope, demand)?
            }
            P::Filter { expr, inner } if expression::is_volatile(expr) => {
                self.volatile_filter(expr, inner, scope, demand)?
            }
            P::Filter { expr, inner } => self.conjunction(inner, &conjuncts(expr), scope, demand)?,
            P::Union { .. } => {
                let alternatives = operands(pattern, &|pattern| {
                    if let P::Union { left, right } = pattern { Some([left, right]) } else { None }
                });
                let mut branches = Vec::new();
                for (alternative, demand) in alternatives.iter().zip(self.demands(&alternatives, demand)) {
                    branches.extend(self.pattern(alternative, scope, &demand)?);
                }
                branches
            }
            P::LeftJoin { left, right, expression } => {
                self.optional(left, right, expression.as_ref(), scope, demand)?
            }
            P::Minus { left, right } => {
                let (own, theirs) = (self.mentioned(left), self.mentioned(right));
                let left = self.pattern(left, scope, &demand.with(theirs))?;
                let right = self.pattern(right, scope, &Demand::set(own.union(&demand.vars).copied()))?;
                self.minus(left, &right, &scope.graph_var().into_iter().collect())
            }
            P::Graph { name, inner } => self.graph(name, inner, scope, demand)?,
            P::Extend { .. } => self.extend(pattern, scope, demand)?,
            P::Group { .. } | P::Slice { .. } if self.needs_each_graph_apart(scope) => {
                self.in_each_graph(pattern, scope, demand)?
            }
            P::Group { inner, variables, aggregates } => self.group(inner, variables, aggregates, scope)?,
            P::Slice { .. } | P::Distinct { .. } | P::Reduced { .. } | P::Project { .. } | P::OrderBy { .. } => {
                self.unordered(self.sequence(pattern, scope, demand)?)
            }
            P::Service { silent: true, .. } => self.unit(scope)?,
            P::Service { name, .. } => {
                return Err(Error::unsupported(format!("SERVICE {name} is not supported: Ontofold fetches nothing"))
                    .with_help("attach the other database as a source, or load its triples with --facts".to_owned()));
            }
        };
        Ok(project(branches, &demand.vars))
    }

    /// What is demanded of each of several patterns: also the variables that the others mention.
    fn demands(&self, patterns: &[&GraphPattern], demand: &Demand) -> Vec<Demand> {
        let mentioned: Vec<Vars> = patterns.iter().map(|pattern| self.mentioned(pattern)).collect();
        let mut seen = Vars::new();
        let shared: Vars = mentioned.iter().flatten().copied().filter(|var| !seen.insert(*var)).collect();
        mentioned.iter().map(|own| demand.with(own.intersection(&shared).copied())).collect()
    }

    /// Patterns that are joined, and then filtered.
    fn conjunction(
        &self,
        pattern: &GraphPattern,
        filters: &[&Expression],
        scope: &Scope,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let mut conditions: Vec<_> = filters.iter().map(|filter| self.condition(filter, scope)).collect();
        let demand = &demand.with(scope.outer.keys().copied());
        let wanted = demand.with(conditions.iter().flat_map(|condition| condition.vars.iter().copied()));
        let parts = operands(pattern, &|pattern| {
            if let GraphPattern::Join { left, right } = pattern { Some([left, right]) } else { None }
        });
        let mut factors = Vec::new();
        let mut paths = Vec::new();
        let mut starts = super::path::Starts::default();
        for (part, demand) in parts.iter().zip(self.demands(&parts, &wanted)) {
            match part {
                GraphPattern::Bgp { patterns } => {
                    let own = self.triple_patterns(patterns, scope, &demand)?;
                    starts.add(
                        &own,
                        patterns
                            .iter()
                            .flat_map(|triple| [&triple.subject, &triple.object])
                            .filter_map(|term| self.arg(term).var()),
                    );
                    factors.extend(own);
                }
                GraphPattern::Path { subject, path, object } => paths.push((self.arg(subject), path, self.arg(object))),
                GraphPattern::Values { variables, bindings } => {
                    let own = self.values(variables, bindings);
                    starts.add(std::slice::from_ref(&own), []);
                    factors.extend([own, Factor::bag(self.unit(scope)?)]);
                }
                _ => factors.push(Factor::bag(self.pattern(part, scope, &demand)?)),
            }
        }
        factors.extend(self.paths(paths, starts, &conditions, scope)?);
        // Each branch gets a copy of an `EXISTS`, which would multiply inside another.
        if !scope.outer.is_empty() && conditions.iter().any(|condition| !condition.is_cheap) {
            let cheap: Vec<_> = conditions.extract_if(.., |condition| condition.is_cheap).collect();
            let branches = self.join(factors, &cheap, &wanted)?;
            factors = vec![Factor::bag(if branches.len() > 1 { vec![self.single(branches, &[])] } else { branches })];
        }
        Ok(scope.correlated(self.join(factors, &conditions, demand)?))
    }

    fn triple_patterns(&self, patterns: &[TriplePattern], scope: &Scope, demand: &Demand) -> Result<Vec<Factor>> {
        let keys: Vec<_> = self.keys.iter().map(|key| (self.fresh_var(), key)).collect();
        let arg =
            |term| keys.iter().find(|(_, key)| key.is(term)).map_or_else(|| self.arg(term), |own| Arg::Var(own.0));
        let atoms = patterns.iter().map(|triple| {
            let predicate = match &triple.predicate {
                NamedNodePattern::NamedNode(iri) => Arg::Const(iri.clone().into()),
                NamedNodePattern::Variable(variable) => Arg::Var(self.var(variable)),
            };
            Atom::Stored(Stored::Triple, vec![arg(&triple.subject), predicate, arg(&triple.object)])
        });
        let demand = demand.with(keys.iter().map(|(var, _)| *var));
        let factors = self.basic_pattern(&atoms.collect::<Vec<_>>(), scope, &demand)?.into_iter();
        Ok(factors.map(|factor| keys.iter().fold(factor, |factor, (var, key)| self.keyed(factor, *var, key))).collect())
    }

    fn values(&self, variables: &[oxrdf::Variable], rows: &[Vec<Option<GroundTerm>>]) -> Factor {
        let branch = |row: &Vec<Option<GroundTerm>>| {
            Branch::row(variables.iter().zip(row).filter_map(|(variable, term)| {
                Some((self.var(variable), Symbol::constant(&oxrdf::Term::from(term.clone()?))))
            }))
        };
        let is_set = rows.iter().collect::<rustc_hash::FxHashSet<_>>().len() == rows.len()
            && rows.iter().flatten().all(Option::is_some);
        Factor { branches: rows.iter().map(branch).collect(), is_set }
    }

    fn optional(
        &self,
        left: &GraphPattern,
        right: &GraphPattern,
        test: Option<&Expression>,
        scope: &Scope,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        if test.is_some_and(expression::is_volatile) {
            return Err(Error::unsupported(
                "RAND, UUID, STRUUID and BNODE are not supported in the FILTER of an OPTIONAL",
            )
            .with_help("BIND the value to a variable first".to_owned()));
        }
        let condition = test.map(|test| self.condition(test, scope));
        let wanted = demand.with(condition.iter().flat_map(|condition| condition.vars.iter().copied()));
        let demands = self.demands(&[left, right], &wanted);
        let (left, right) = (self.pattern(left, scope, &demands[0])?, self.pattern(right, scope, &demands[1])?);
        let always = Expr::bool(true);
        let joined = self.left_join(left, &right, &|both| {
            condition.as_ref().map_or(Ok(always.clone()), |condition| (condition.test)(both))
        })?;
        Ok(joined.into_iter().filter_map(|branch| self.simplified(branch.projected(&demand.vars))).collect())
    }

    fn graph(
        &self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        scope: &Scope,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let branches = match name {
            NamedNodePattern::NamedNode(name) => {
                self.pattern(inner, &Scope { graph: Active::Named(name.clone()), ..scope.clone() }, demand)?
            }
            NamedNodePattern::Variable(variable) => {
                let (var, hidden) = (self.var(variable), self.fresh_var());
                let mut scope = Scope { graph: Active::Each(hidden), ..scope.clone() };
                let tested = scope.outer.get(&var).cloned().unwrap_or_default();
                if tested.is_always_bound() {
                    scope.outer.insert(hidden, tested.clone());
                }
                let name = |branch: Branch| {
                    let graph = branch.term(hidden);
                    branch.filtered(&graph.compatible(&tested))?.bound(var, graph)
                };
                self.pattern(inner, &scope, &demand.with([var]))?.into_iter().filter_map(name).collect()
            }
        };
        if scope.graph == Active::Default {
            return Ok(branches);
        }
        self.join(vec![Factor::bag(branches), Factor::bag(self.unit(scope)?)], &[], demand)
    }
}

/// The leaves of a tree of one operator, which `split` takes apart.
fn operands<'a, T>(tree: &'a T, split: &dyn Fn(&'a T) -> Option<[&'a T; 2]>) -> Vec<&'a T> {
    let (mut leaves, mut pending) = (Vec::new(), vec![tree]);
    while let Some(next) = pending.pop() {
        match split(next) {
            Some([left, right]) => pending.extend([right, left]),
            None => leaves.push(next),
        }
    }
    leaves
}

fn conjuncts(filter: &Expression) -> Vec<&Expression> {
    operands(filter, &|filter| if let Expression::And(left, right) = filter { Some([left, right]) } else { None })
}
