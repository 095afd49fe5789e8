//! Translates the graph patterns of the algebra.

use std::collections::BTreeSet;

use super::given::Given;
use super::planner::Planner;
use super::scope::{Active, Scope};
use crate::algebra::{Expression, Node, Operand, Pattern};
use crate::branch::{Branch, Condition, Demand, Factor, Vars, project};
use crate::input::Result;
use crate::logic::datalog::{Arg, Atom, Var};
use crate::rules::{Rule, push_down, slice};
use crate::term::Symbol;
use crate::work::check_now;

impl Planner<'_> {
    /// The solutions of a pattern, over no more than the variables that are demanded, and that of the active graph.
    pub(super) fn pattern(
        &self,
        pattern: &Pattern,
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        check_now();
        let demand = &demand.with(scope.graph_var());
        let nothing = Given::default();
        let given = if self.optimiser.allows(Rule::Seed) { given } else { &nothing };
        let branches = match &pattern.node {
            Node::Triples { .. } | Node::Path { .. } | Node::Join(_) | Node::Values { .. } => {
                self.conjunction(pattern, &[], scope, given, demand)?
            }
            Node::Filter { inner, conditions } if conditions.iter().any(Expression::is_volatile) => {
                self.volatile_filter(inner, conditions, scope, given, demand)?
            }
            Node::Filter { inner, conditions } => self.conjunction(inner, conditions, scope, given, demand)?,
            Node::Union(alternatives) => {
                let mut branches = Vec::new();
                for (alternative, demand) in alternatives.iter().zip(demands(alternatives.iter(), demand)) {
                    branches.extend(self.pattern(alternative, scope, given, &demand)?);
                }
                branches
            }
            Node::Optional { left, right, conditions } => {
                self.optional([left, right], conditions, scope, given, demand)?
            }
            Node::Minus { left, right } => self.minus([left, right], scope, given, demand)?,
            Node::Graph { name, inner } => self.graph(name, inner, scope, given, demand)?,
            Node::Extend { inner, bindings } => self.extend(inner, bindings, scope, given, demand)?,
            Node::Select(select) if select.slice.is_whole() || !scope.mixes_graphs() => {
                self.unordered(self.sequence(select, scope, given, demand)?)
            }
            Node::Group { inner, keys, aggregates, solution } if !scope.mixes_graphs() => {
                self.group(inner, keys, aggregates, solution, scope, given)?
            }
            Node::Select(_) | Node::Group { .. } => self.in_each_graph(pattern, scope, demand)?,
        };
        Ok(project(branches, &demand.vars))
    }

    /// The same where any `count` solutions will do.
    pub(super) fn some_solutions(
        &self,
        pattern: &Pattern,
        count: usize,
        scope: &Scope,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let (Node::Triples { atoms, parameters }, true) = (&pattern.node, scope.outer.is_empty()) else {
            return self.pattern(pattern, scope, &Given::default(), demand);
        };
        let demand = &demand.with(scope.graph_var());
        let mut factors = self.triples(atoms, parameters, scope, &Given::default(), demand)?;
        self.optimiser.reduce(&mut factors, demand);
        let known = self
            .optimiser
            .tries(Rule::TopRows, || slice::known_rows(factors.first().filter(|_| factors.len() == 1)?, count));
        Ok(project(known.unwrap_or_else(|| self.optimiser.join(factors, demand)), &demand.vars))
    }

    /// The join of factors under filters, which starts from what is given if that pays.
    pub(super) fn join(
        &self,
        factors: Vec<Factor>,
        conditions: &[Condition<'_>],
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let seed =
            |factors: &[Factor]| self.optimiser.tries(Rule::Seed, || given.seed_for(factors, demand, self.optimiser));
        self.optimiser.filtered_join(factors, conditions, demand, &seed)
    }

    /// Patterns that are joined, and then filtered. Each is given those that were planned before it.
    fn conjunction(
        &self,
        pattern: &Pattern,
        filters: &[Expression],
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let mut conditions: Vec<_> = filters.iter().map(|filter| self.condition(filter, scope)).collect();
        let demand = &demand.with(scope.outer.keys().copied());
        let wanted = demand.with(conditions.iter().flat_map(|condition| condition.vars.iter().copied()));
        let parts = if let Node::Join(parts) = &pattern.node { &parts[..] } else { std::slice::from_ref(pattern) };
        let mut waiting: Vec<(&Pattern, Demand)> = parts.iter().zip(demands(parts.iter(), &wanted)).collect();
        let mut beside = given.clone();
        for (var, iris) in
            filters.iter().filter_map(Expression::as_choice).filter(|(var, _)| pattern.certain.contains(var))
        {
            beside.add(&Factor::set(iris.into_iter().map(|iri| Branch::row([(var, Symbol::constant(iri))])).collect()));
        }
        let mut factors = Vec::new();
        while let Some(next) = (0..waiting.len()).min_by_key(|at| turn(waiting[*at].0, &beside)) {
            let (part, demand) = waiting.remove(next);
            let mut new = match &part.node {
                Node::Triples { atoms, parameters } => self.triples(atoms, parameters, scope, &beside, &demand)?,
                Node::Path { from, path, to } => vec![Factor::bag(self.path(from, path, to, scope, &beside, &demand)?)],
                Node::Values { vars, rows } => vec![self.values(vars, rows), Factor::bag(self.unit(scope)?)],
                _ => vec![Factor::bag(self.pattern(part, scope, &beside, &demand)?)],
            };
            factors.extend_from_slice(&new);
            if !waiting.is_empty() {
                // A filter must wait for the variables that other patterns bind, which would here count as unbound.
                for condition in conditions.iter().filter(|it| it.is_cheap && it.vars.is_subset(&part.certain)) {
                    push_down::filters(self.optimiser, &mut new, std::slice::from_ref(condition))?;
                }
                new.iter().for_each(|factor| beside.add(factor));
                beside.nodes.extend(nodes(part, scope));
            }
        }
        // Each branch gets a copy of an `EXISTS`, which would multiply inside another.
        if !scope.outer.is_empty() && conditions.iter().any(|condition| !condition.is_cheap) {
            let cheap: Vec<_> = conditions.extract_if(.., |condition| condition.is_cheap).collect();
            let branches = self.join(factors, &cheap, given, &wanted)?;
            factors = vec![Factor::bag(if branches.len() > 1 {
                vec![self.optimiser.single(branches, &[])]
            } else {
                branches
            })];
        }
        let branches = self.join(factors, &conditions, given, demand)?;
        Ok(scope.correlated(if scope.outer.is_empty() { branches } else { self.optimiser.listed(branches, &[]) }))
    }

    fn triples(
        &self,
        atoms: &[Atom],
        parameters: &[(Var, usize)],
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Factor>> {
        let row = Branch::row(parameters.iter().map(|(var, position)| (*var, self.parameter(*position))));
        let mut given = given.clone();
        given.add(&Factor::set(vec![row.clone()]));
        let mut factors = self.basic_pattern(atoms, scope, &given, &demand.with(row.terms.keys().copied()))?;
        for Factor { branches, is_set } in
            factors.iter_mut().filter(|it| it.vars().iter().any(|var| row.terms.contains_key(var)))
        {
            branches.retain(|branch| branch.can_meet(&row));
            let listed = self.optimiser.listed(std::mem::take(branches), &[&row]);
            let mut matching: Vec<Branch> = listed.iter().filter_map(|branch| branch.product(&row)).collect();
            matching.iter_mut().for_each(|branch| branch.terms.retain(|var, _| !row.terms.contains_key(var)));
            *branches = if *is_set { self.optimiser.minimised(matching) } else { matching };
        }
        Ok(factors)
    }

    pub(super) fn parameter(&self, position: usize) -> Symbol {
        self.inputs.settings.general.keys.get(position).map(|key| Symbol::of(key.shape.clone())).unwrap_or_default()
    }

    fn values(&self, vars: &[Var], rows: &[Vec<Option<Operand>>]) -> Factor {
        let symbol = |operand: &Operand| match operand {
            Operand::Constant(term) => Symbol::constant(term),
            Operand::Parameter(position) => self.parameter(*position),
        };
        let branch = |row: &Vec<Option<Operand>>| {
            Branch::row(vars.iter().zip(row).filter_map(|(var, term)| Some((*var, symbol(term.as_ref()?)))))
        };
        let is_set = rows.iter().collect::<rustc_hash::FxHashSet<_>>().len() == rows.len()
            && rows.iter().flatten().all(Option::is_some);
        Factor { branches: rows.iter().map(branch).collect(), is_set }
    }

    fn graph(&self, name: &Arg, inner: &Pattern, scope: &Scope, given: &Given, demand: &Demand) -> Result<Vec<Branch>> {
        let mut given = given.clone();
        given.nodes.clear();
        let branches = match name {
            Arg::Const(oxrdf::Term::NamedNode(name)) => {
                self.pattern(inner, &Scope { graph: Active::Named(name.clone()), ..scope.clone() }, &given, demand)?
            }
            Arg::Const(_) => Vec::new(),
            Arg::Var(var) => {
                let hidden = self.variables.fresh();
                let mut scope = Scope { graph: Active::Each(hidden), ..scope.clone() };
                let tested = scope.outer.get(var).cloned().unwrap_or_default();
                if tested.is_always_bound() {
                    scope.outer.insert(hidden, tested.clone());
                }
                let name = |branch: Branch| {
                    let graph = branch.term(hidden);
                    branch.filtered(&graph.compatible(&tested))?.bound(*var, graph)
                };
                self.pattern(inner, &scope, &given, &demand.with([*var]))?.into_iter().filter_map(name).collect()
            }
        };
        if scope.graph == Active::Default {
            return Ok(branches);
        }
        Ok(self.optimiser.join(vec![Factor::bag(branches), Factor::bag(self.unit(scope)?)], demand))
    }
}

/// What is demanded of each of several patterns: also the variables that the others mention.
pub(super) fn demands<'a>(patterns: impl Iterator<Item = &'a Pattern> + Clone, demand: &Demand) -> Vec<Demand> {
    let mut seen = BTreeSet::new();
    let shared: Vars =
        patterns.clone().flat_map(|pattern| &pattern.mentioned).filter(|var| !seen.insert(**var)).copied().collect();
    patterns.map(|pattern| demand.with(&pattern.mentioned & &shared)).collect()
}

/// When a part of a join is planned: first what cannot use the others, and last what needs them most.
fn turn(part: &Pattern, given: &Given) -> u8 {
    let is_bound = |end: &Arg| end.var().is_none_or(|var| given.binds(var));
    match &part.node {
        Node::Values { .. } => 0,
        Node::Extend { inner, .. } if inner.possible.is_empty() => 0,
        Node::Select(select) if !select.slice.is_whole() => 0,
        Node::Triples { .. } => 1,
        Node::Path { from, to, .. } if from.var().is_none() || to.var().is_none() => 2,
        Node::Path { from, to, .. } if is_bound(from) || is_bound(to) => 4,
        Node::Path { .. } => 5,
        _ => 3,
    }
}

/// The variables that are subjects or objects of the active graph in every solution of a pattern.
pub(super) fn nodes(pattern: &Pattern, scope: &Scope) -> Vars {
    match &pattern.node {
        Node::Triples { atoms, .. } => {
            atoms.iter().flat_map(|atom| [0, 2].map(|at| atom.args()[at].var())).flatten().collect()
        }
        Node::Path { from, path, to } => super::path::nodes(from, path, to, scope),
        Node::Join(parts) => parts.iter().flat_map(|part| nodes(part, scope)).collect(),
        Node::Optional { left: inner, .. } | Node::Minus { left: inner, .. } => nodes(inner, scope),
        Node::Filter { inner, .. } | Node::Extend { inner, .. } => nodes(inner, scope),
        Node::Select(select) => &nodes(&select.inner, scope) & &pattern.certain,
        _ => Vars::new(),
    }
}
