//! Unfolds basic graph patterns: rewrites each to a Datalog program, and puts mappings and facts for its atoms.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::asserted::matched;
use super::given::Given;
use super::planner::{Planner, Shown};
use super::program::{Solutions, Unfolding, reads};
use super::recursion::Reads;
use super::scope::{Active, Scope};
use crate::branch::{Branch, Condition, Demand, Factor, Vars, estimate, scans, vars_of};
use crate::expression::is_equal;
use crate::input::{Error, Result};
use crate::logic::datalog::{Arg, Atom, Derived, Rule, Test, Var};
use crate::relation::{Expr, PROBE};
use crate::rules;
use crate::term::Symbol;
use crate::work::check_now;

/// The most tables that the unfolding of one predicate may read.
const MOST_SCANS: usize = 200_000;

/// Within a program, the variable for the graph, when there is one. Those of a head are numbered from 0.
const GRAPH: Var = Var(u32::MAX);

/// Gives the rows that a recursion has found for an atom of a rule, by its position there, if it is recursive.
type Recursive<'a> = &'a dyn Fn(usize, Derived) -> Option<Solutions>;

impl Planner<'_> {
    /// Factors whose join is the solutions of a basic graph pattern.
    pub(super) fn basic_pattern(
        &self,
        atoms: &[Atom],
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Factor>> {
        if atoms.is_empty() {
            return Ok(vec![Factor::bag(self.unit(scope)?)]);
        }
        let all: Vec<Var> = atoms.iter().flat_map(Atom::vars).collect::<IndexSet<_>>().into_iter().collect();
        let visible: Vec<Var> = all.iter().copied().filter(|var| demand.vars.contains(var)).collect();
        if demand.set || visible.len() == all.len() {
            return self.valid(atoms, &visible, Shown::Yes, scope, given, demand);
        }
        let unnamed = self.may_be_unnamed(atoms, &visible)?;
        let named = self.valid(atoms, &all, Shown::No, scope, given, demand)?;
        if !unnamed {
            return Ok(named);
        }
        // An answer has a row for each match on named terms, or one row if it has none: that is a left join.
        let bag = Demand::bag(visible.iter().copied().chain(scope.graph_var()));
        let set = Demand { set: true, ..bag.clone() };
        let answers =
            self.join(self.valid(atoms, &visible, Shown::Yes, scope, given, &set)?, &[], &given.sealed(), &set)?;
        let (answers, matches) = (self.optimiser.distinct(answers, &bag.vars), self.join(named, &[], given, &bag)?);
        Ok(vec![Factor::bag(self.left_join(answers, &matches, &|_| Ok(Expr::bool(true)))?)])
    }

    /// The rewriting of atoms, where the variables outside `head` may match unnamed individuals.
    pub(super) fn rewritten(&self, atoms: &[Atom], head: &[Var], shown: Shown) -> Result<Rc<Unfolding>> {
        let all: IndexSet<Var> = atoms.iter().flat_map(Atom::vars).collect();
        let query =
            Rule { head: head.iter().copied().map(Arg::Var).collect(), atoms: atoms.to_vec(), tests: Vec::new() };
        self.rewrite(&renamed(&query, &|var| Var(all.get_index_of(&var).unwrap_or_default() as u32)), shown)
    }

    /// Factors whose join is the goal of a program, over `vars`. Only for a set may it give a solution twice.
    pub(super) fn goal(
        &self,
        unfolding: &Unfolding,
        vars: &[Var],
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Factor>> {
        let goal = unfolding.program.goal;
        if unfolding.program.definitions[goal.0].arity != vars.len() {
            return Err(Error::internal("a rewriting has another arity than its query"));
        }
        let args = vars.iter().copied().map(Arg::Var).collect();
        let mut query = Rule { atoms: vec![Atom::Derived(goal, args)], ..Rule::default() };
        // A goal that is one conjunction keeps its atoms apart, to be joined along with the patterns beside it.
        if let [rule] = unfolding.rules(goal) {
            let head: IndexSet<Var> = rule.head.iter().filter_map(Arg::var).collect();
            let is_whole = demand.set || rule.atoms.iter().flat_map(Atom::vars).all(|var| head.contains(&var));
            let is_read =
                unfolding.program.definitions.iter().flat_map(|it| &it.rules).flat_map(reads).any(|it| it == goal);
            if rule.tests.is_empty() && !rule.atoms.is_empty() && head.len() == vars.len() && is_whole && !is_read {
                let hidden = RefCell::new(FxHashMap::default());
                let fresh = |var| *hidden.borrow_mut().entry(var).or_insert_with(|| self.variables.fresh());
                query = renamed(rule, &|var| head.get_index_of(&var).map_or_else(|| fresh(var), |at| vars[at]));
            }
        }
        self.factors(unfolding, &query, &scope.graph, given, &|_, _| None)
    }

    /// All solutions of a predicate, over the variables of a head.
    fn derived(&self, unfolding: &Unfolding, predicate: Derived, graph: &Active) -> Result<Solutions> {
        check_now();
        let graph = &if let Active::Each(_) = graph { Active::Each(GRAPH) } else { graph.clone() };
        if let Some(known) = unfolding.done.borrow().get(&(predicate, graph.clone())) {
            return Ok(known.clone());
        }
        let solutions = self.kept_or(unfolding, predicate, graph, || self.unfold(unfolding, predicate, graph))?;
        unfolding.done.borrow_mut().insert((predicate, graph.clone()), solutions.clone());
        Ok(solutions)
    }

    /// Works out the solutions of a predicate, and of those that are in one recursion with it.
    fn unfold(&self, unfolding: &Unfolding, predicate: Derived, graph: &Active) -> Result<Solutions> {
        let component = unfolding.component(predicate);
        let recursive_atoms = |rule: &Rule| unfolding.recursive_atoms(predicate, rule);
        let mut results = Vec::new();
        for member in component {
            let (facts, rules): (Vec<_>, Vec<_>) = unfolding.rules(*member).iter().partition(|rule| is_fact(rule));
            let mut branches = self.rows_of(&facts, graph)?;
            for rule in rules.into_iter().filter(|rule| recursive_atoms(rule).is_empty()) {
                branches.extend(self.rule(unfolding, rule, graph, &|_, _| None)?);
            }
            if scans(&branches) > MOST_SCANS {
                let name = &unfolding.program.definitions[member.0].name;
                let help = "try --pruning first, or declare the predicates that the mappings give whole as `complete:`";
                return Err(Error::unsupported(format!("unfolding `{name}` would read more than {MOST_SCANS} tables"))
                    .with_help(help.to_owned()));
            }
            results.push(self.optimiser.minimised(branches));
        }
        let rules = component.iter().flat_map(|member| unfolding.rules(*member));
        if let Some(most @ 1..) = rules.map(|rule| recursive_atoms(rule).len()).max() {
            results =
                self.fixpoint(results, if most == 1 { Reads::LastRound } else { Reads::AllRounds }, &|found| {
                    let step = |member: &Derived| {
                        let mut branches = Vec::new();
                        for rule in unfolding.rules(*member) {
                            // Each way of matching a rule has some atom on a row of the last round.
                            for newest in recursive_atoms(rule) {
                                let rows = |at, read| {
                                    let member = component.iter().position(|member| *member == read)?;
                                    Some(if at == newest { &found.newest } else { &found.all }[member].clone())
                                };
                                branches.extend(self.rule(unfolding, rule, graph, &rows)?);
                            }
                        }
                        Ok(self.optimiser.minimised(branches))
                    };
                    component.iter().map(step).collect()
                })?;
        }
        let results =
            component.iter().zip(results).map(|(member, branches)| ((*member, graph.clone()), branches.into()));
        unfolding.done.borrow_mut().extend(results);
        Ok(unfolding.done.borrow().get(&(predicate, graph.clone())).cloned().unwrap_or_default())
    }

    /// The solutions of rules that have no body.
    fn rows_of(&self, facts: &[&Rule], graph: &Active) -> Result<Vec<Branch>> {
        let constant = |arg: &Arg| if let Arg::Const(term) = arg { Symbol::constant(term) } else { Symbol::default() };
        let heads: IndexSet<&[Arg], FxBuildHasher> = facts.iter().map(|fact| &fact.head[..]).collect();
        let rows: Vec<Branch> =
            heads.iter().map(|head| Branch::row((0..).map(Var).zip(head.iter().map(constant)))).collect();
        if rows.is_empty() || *graph == Active::Default {
            return Ok(rows);
        }
        let graphs = Factor::set(self.unit(&Scope { graph: graph.clone(), ..Scope::default() })?);
        let demand = Demand::set(vars_of(&rows)).with([GRAPH]);
        Ok(self.optimiser.join(vec![Factor::set(rows), graphs], &demand))
    }

    /// A factor for each atom of a rule. One that needs a recursion comes last, and is given the others.
    fn factors(
        &self,
        unfolding: &Unfolding,
        rule: &Rule,
        graph: &Active,
        given: &Given,
        found: Recursive<'_>,
    ) -> Result<Vec<Factor>> {
        let scope = Scope { graph: graph.clone(), ..Scope::default() };
        if rule.atoms.is_empty() {
            return Ok(vec![Factor::set(self.unit(&scope)?)]);
        }
        let (mut factors, mut waiting, mut is_step) = (Vec::new(), Vec::new(), false);
        for (at, atom) in rule.atoms.iter().enumerate() {
            let branches = match atom {
                Atom::Stored(predicate, args) => self.stored(predicate, args, graph),
                Atom::Derived(predicate, args) if let Some(rows) = found(at, *predicate) => {
                    is_step = true;
                    self.instantiate(&rows, args, scope.graph_var())
                }
                Atom::Derived(predicate, args) if unfolding.recurses(*predicate) => {
                    waiting.push((*predicate, args));
                    continue;
                }
                Atom::Derived(predicate, args) => {
                    self.instantiate(&self.derived(unfolding, *predicate, graph)?, args, scope.graph_var())
                }
            };
            factors.push(Factor::set(branches));
        }
        let (mut given, mut told) = (given.clone(), 0);
        for (predicate, args) in waiting {
            let mut solutions = self.derived(unfolding, predicate, graph)?;
            if !is_step && scope.graph_var().is_none() {
                factors[std::mem::replace(&mut told, factors.len())..].iter().for_each(|factor| given.add(factor));
                let cost = estimate(&solutions).cost;
                let seeded = self
                    .optimiser
                    .tries(rules::Rule::Seed, || self.seeded(unfolding, predicate, args, graph, &given, cost));
                solutions = seeded.map_or(Ok(solutions), |seeded| self.derived(&seeded, seeded.program.goal, graph))?;
            }
            factors.push(Factor::set(self.instantiate(&solutions, args, scope.graph_var())));
        }
        Ok(factors)
    }

    /// The program for just the solutions of an atom that agree with what is given, if those cost less than all do.
    fn seeded(
        &self,
        unfolding: &Unfolding,
        predicate: Derived,
        args: &[Arg],
        graph: &Active,
        given: &Given,
        cost: f64,
    ) -> Option<Unfolding> {
        let seeds = args
            .iter()
            .enumerate()
            .filter_map(|(at, arg)| Some((at, arg.var()?, given.seed(&Vars::from([arg.var()?]))?)));
        let (position, var, seed) = seeds.min_by(|a, b| a.2.estimate.rows.total_cmp(&b.2.estimate.rows))?;
        if !self.optimiser.pays(seed.estimate.rows * PROBE, cost) {
            return None;
        }
        let (seeded, seeds) = unfolding.seeded(predicate, position)?;
        let terms = seed.branches(&Vars::from([var]), self.optimiser).into_iter();
        let terms = terms.map(|branch| Branch { terms: [(Var(0), branch.term(var))].into(), join: branch.join });
        seeded.done.borrow_mut().insert((seeds, graph.clone()), self.optimiser.minimised(terms.collect()).into());
        Some(seeded)
    }

    /// What a rule derives, over the variables of a head, perhaps more than once.
    fn rule(&self, unfolding: &Unfolding, rule: &Rule, graph: &Active, found: Recursive<'_>) -> Result<Vec<Branch>> {
        let constants = rule.head.iter().filter_map(|arg| match arg {
            Arg::Const(term) => Some((term, Symbol::constant(term))),
            Arg::Var(_) => None,
        });
        let constants: &FxHashMap<_, _> = &constants.collect();
        let symbol = |arg: &Arg, branch: &Branch| match arg {
            Arg::Var(var) => branch.term(*var),
            Arg::Const(term) => constants.get(term).cloned().unwrap_or_else(|| Symbol::constant(term)),
        };
        let conditions = rule.tests.iter().map(|test| {
            let args = match test {
                Test::Different(a, b) | Test::SameValue(a, b) | Test::DifferentValue(a, b) => vec![a, b],
                Test::NotLiteral(arg) => vec![arg],
            };
            let test = move |branch: &Branch| match test {
                Test::Different(a, b) => Ok(symbol(a, branch).same(&symbol(b, branch)).holds().negated()),
                Test::NotLiteral(arg) => Ok(symbol(arg, branch).is_node()),
                Test::SameValue(a, b) => Ok(is_equal(&symbol(a, branch), &symbol(b, branch))),
                Test::DifferentValue(a, b) => Ok(is_equal(&symbol(a, branch), &symbol(b, branch)).holds().negated()),
            };
            Condition { vars: args.into_iter().filter_map(Arg::var).collect(), is_cheap: true, test: Box::new(test) }
        });
        let demand = Demand::set(rule.head.iter().filter_map(Arg::var).chain([GRAPH]));
        let (factors, conditions) =
            (self.factors(unfolding, rule, graph, &Given::default(), found)?, Vec::from_iter(conditions));
        let body = self.join(factors, &conditions, &Given::default(), &demand)?;
        let head = |branch: Branch| {
            let terms = (0..).map(Var).zip(&rule.head).map(|(var, arg)| (var, symbol(arg, &branch)));
            let terms = terms.chain(branch.terms.get(&GRAPH).map(|graph| (GRAPH, graph.clone()))).collect();
            Branch { join: branch.join, terms }
        };
        Ok(body.into_iter().map(head).collect())
    }

    /// The solutions of a derived atom, from those of its predicate.
    fn instantiate(&self, branches: &[Branch], args: &[Arg], graph: Option<Var>) -> Vec<Branch> {
        let constants = (0..).map(Var).zip(args).filter_map(|(var, arg)| match arg {
            Arg::Const(term) => Some((var, Symbol::constant(term))),
            Arg::Var(_) => None,
        });
        let constants = Branch::row(constants);
        let is_general = args.iter().filter_map(Arg::var).collect::<IndexSet<_>>().len() == args.len();
        let instances = branches.iter().filter(|branch| constants.can_meet(branch)).filter_map(|branch| {
            if is_general && graph.is_none() && branch.is_row() {
                return Some(Branch::row(args.iter().filter_map(Arg::var).zip(branch.terms.values().cloned())));
            }
            let terms: Vec<Symbol> = (0..).map(Var).take(args.len()).map(|var| branch.term(var)).collect();
            let mut instance = matched(&branch.join, &terms, args)?;
            instance.terms.extend(graph.map(|var| (var, branch.term(GRAPH))));
            Some(if instance.join.reads_nothing() { instance } else { instance.instance() })
        });
        if is_general { instances.collect() } else { self.optimiser.minimised(instances.collect()) }
    }
}

fn is_fact(rule: &Rule) -> bool {
    rule.atoms.is_empty() && rule.tests.is_empty()
}

fn renamed(rule: &Rule, rename: &dyn Fn(Var) -> Var) -> Rule {
    rule.map(|arg| arg.var().map_or_else(|| arg.clone(), |var| Arg::Var(rename(var))))
}
