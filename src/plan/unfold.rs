//! Unfolds basic graph patterns: rewrites each to a Datalog program, and puts mappings and facts for its atoms.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use super::asserted::matched;
use super::branch::Branch;
use super::context::{Active, Context, Demand, Scope};
use super::join::{Condition, Factor};
use crate::input::{Error, Result};
use crate::logic::datalog::{Arg, Atom, Derived, Program, Rule, Test, Var};
use crate::relation::Expr;
use crate::term::Symbol;

/// The most tables that the unfolding of one predicate may read.
const MOST_SCANS: usize = 200_000;

/// Within a program, the variable for the graph, when there is one. Those of a head are numbered from 0.
const GRAPH: Var = Var(u32::MAX);

type Solutions = Rc<[Branch]>;

/// A program, and what has been unfolded of it.
pub(super) struct Unfolding {
    program: Program,
    /// Whether some answer may need an unnamed individual.
    pub unnamed: bool,
    /// The predicates that depend on one another, each set after those that it reads.
    components: Vec<Vec<Derived>>,
    done: RefCell<FxHashMap<(Derived, Active), Solutions>>,
}

impl Unfolding {
    pub(super) fn new(program: Program, unnamed: bool) -> Self {
        let mut graph = DiGraph::<(), (), usize>::default();
        let nodes: Vec<_> = program.definitions.iter().map(|_| graph.add_node(())).collect();
        for (definition, node) in program.definitions.iter().zip(&nodes) {
            graph.extend_with_edges(definition.rules.iter().flat_map(reads).map(|read| (*node, nodes[read.0])));
        }
        let components =
            kosaraju_scc(&graph).into_iter().map(|nodes| nodes.iter().map(|node| Derived(node.index())).collect());
        Self { components: components.collect(), program, unnamed, done: RefCell::default() }
    }

    fn rules(&self, predicate: Derived) -> &[Rule] {
        &self.program.definitions[predicate.0].rules
    }

    fn is_recursive(&self, component: &[Derived]) -> bool {
        component.iter().flat_map(|member| self.rules(*member)).flat_map(reads).any(|read| component.contains(&read))
    }
}

fn reads(rule: &Rule) -> impl Iterator<Item = Derived> {
    rule.atoms.iter().filter_map(|atom| if let Atom::Derived(predicate, _) = atom { Some(*predicate) } else { None })
}

/// Gives the solutions of a derived atom of a rule, by its position there, over the variables of a head.
type Lookup<'a> = &'a dyn Fn(usize, Derived) -> Rc<[Branch]>;

impl Context<'_> {
    /// Factors whose join is the solutions of a basic graph pattern.
    pub(super) fn basic_pattern(&self, atoms: &[Atom], scope: &Scope, demand: &Demand) -> Result<Vec<Factor>> {
        if atoms.is_empty() {
            return Ok(vec![Factor::bag(self.unit(scope)?)]);
        }
        let all: IndexSet<Var> = atoms.iter().flat_map(Atom::vars).collect();
        let visible: Vec<Var> = all.iter().copied().filter(|var| demand.vars.contains(var)).collect();
        let all_vars: Vec<Var> = all.iter().copied().collect();
        if demand.set || visible.len() == all.len() {
            return self.valid(atoms, &visible, scope, true, demand.set);
        }
        let unnamed = self.may_be_unnamed(atoms, &visible)?;
        let named = self.valid(atoms, &all_vars, scope, false, false)?;
        if !unnamed {
            return Ok(named);
        }
        // An answer has a row for each match on named terms, or one row if it has none: that is a left join.
        let wanted = Demand::bag(visible.iter().copied().chain(scope.graph_var()));
        let answers = self.valid(atoms, &visible, scope, true, true)?;
        let answers = self.join(answers, &[], &Demand { set: true, ..wanted.clone() })?;
        let matches = self.join(named, &[], &wanted)?;
        Ok(vec![Factor::bag(
            self.left_join(self.distinct(answers, &wanted.vars), &matches, &|_| Ok(Expr::bool(true)))?,
        )])
    }

    /// The rewriting of atoms, where the variables outside `head` may match unnamed individuals.
    pub(super) fn rewritten(&self, atoms: &[Atom], head: &[Var], shown: bool) -> Result<Rc<Unfolding>> {
        let all: IndexSet<Var> = atoms.iter().flat_map(Atom::vars).collect();
        let query =
            Rule { head: head.iter().copied().map(Arg::Var).collect(), atoms: atoms.to_vec(), tests: Vec::new() };
        self.rewrite(&renamed(&query, &|var| Var(all.get_index_of(&var).unwrap_or_default() as u32)), shown)
    }

    /// Factors whose join is the goal of a program, over `vars`. Only if `set` may it give a solution twice.
    pub(super) fn goal(&self, unfolding: &Unfolding, vars: &[Var], scope: &Scope, set: bool) -> Result<Vec<Factor>> {
        let graph = if scope.graph_var().is_some() { Active::Each(GRAPH) } else { scope.graph.clone() };
        let goal = unfolding.program.goal;
        if unfolding.program.definitions[goal.0].arity != vars.len() {
            return Err(Error::internal("a rewriting has another arity than its query"));
        }
        // A goal that is one conjunction keeps its atoms apart, to be joined along with the patterns beside it.
        let inlined = match unfolding.rules(goal) {
            [rule] if rule.tests.is_empty() && !rule.atoms.is_empty() => {
                let head: IndexSet<Var> = rule.head.iter().filter_map(Arg::var).collect();
                let is_whole = set || rule.atoms.iter().flat_map(Atom::vars).all(|var| head.contains(&var));
                let is_read = unfolding
                    .program
                    .definitions
                    .iter()
                    .flat_map(|own| &own.rules)
                    .flat_map(reads)
                    .any(|read| read == goal);
                (head.len() == vars.len() && is_whole && !is_read).then_some((rule, head))
            }
            _ => None,
        };
        for component in unfolding.components.iter().filter(|component| inlined.is_none() || **component != [goal]) {
            self.unfold_component(unfolding, component, &graph)?;
        }
        let done = unfolding.done.borrow();
        let lookup = |predicate| done.get(&(predicate, graph.clone())).cloned().unwrap_or_default();
        let Some((rule, head)) = inlined else {
            let args: Vec<Arg> = vars.iter().copied().map(Arg::Var).collect();
            return Ok(vec![Factor::set(self.instantiate(&lookup(goal), &args, scope.graph_var()))]);
        };
        let hidden = RefCell::new(FxHashMap::default());
        let own = |var: Var| {
            head.get_index_of(&var)
                .map_or_else(|| *hidden.borrow_mut().entry(var).or_insert_with(|| self.fresh_var()), |at| vars[at])
        };
        self.factors(&renamed(rule, &own), &scope.graph, &|_, predicate| lookup(predicate))
    }

    fn unfold_component(&self, unfolding: &Unfolding, component: &[Derived], graph: &Active) -> Result<()> {
        if component.iter().all(|member| unfolding.done.borrow().contains_key(&(*member, graph.clone()))) {
            return Ok(());
        }
        let known = |predicate| unfolding.done.borrow().get(&(predicate, graph.clone())).cloned().unwrap_or_default();
        let member = |predicate: Derived| component.iter().position(|own| *own == predicate);
        let recursive_atoms = |rule: &Rule| {
            let atoms = rule.atoms.iter().enumerate();
            atoms
                .filter(|(_, atom)| matches!(atom, Atom::Derived(read, _) if member(*read).is_some()))
                .map(|(at, _)| at)
                .collect::<Vec<_>>()
        };
        let mut base = Vec::new();
        for predicate in component {
            let mut branches = Vec::new();
            for rule in unfolding.rules(*predicate).iter().filter(|rule| recursive_atoms(rule).is_empty()) {
                branches.extend(self.rule(rule, graph, &|_, read| known(read))?);
            }
            if super::branch::cost(&branches) > MOST_SCANS {
                let name = &unfolding.program.definitions[predicate.0].name;
                return Err(Error::unsupported(format!("unfolding `{name}` would read more than {MOST_SCANS} tables"))
                    .with_help(
                        "try --pruning first, or declare the predicates that the mappings give whole as `complete:`"
                            .to_owned(),
                    ));
            }
            base.push(self.minimised(branches));
        }
        let results = if unfolding.is_recursive(component) {
            let rules = || component.iter().flat_map(|predicate| unfolding.rules(*predicate));
            self.fixpoint(base, rules().all(|rule| recursive_atoms(rule).len() <= 1), &|found| {
                let step = |predicate: &Derived| {
                    let mut branches = Vec::new();
                    for rule in unfolding.rules(*predicate) {
                        // Each way of matching a rule has some atom on a row of the last round.
                        for newest in recursive_atoms(rule) {
                            let lookup = |at, read| {
                                member(read).map_or_else(
                                    || known(read),
                                    |own| if at == newest { &found.newest } else { &found.all }[own].clone(),
                                )
                            };
                            branches.extend(self.rule(rule, graph, &lookup)?);
                        }
                    }
                    Ok(self.minimised(branches))
                };
                component.iter().map(step).collect()
            })?
        } else {
            base
        };
        unfolding.done.borrow_mut().extend(
            component.iter().zip(results).map(|(predicate, branches)| ((*predicate, graph.clone()), branches.into())),
        );
        Ok(())
    }

    fn factors(&self, rule: &Rule, graph: &Active, lookup: Lookup<'_>) -> Result<Vec<Factor>> {
        let scope = Scope { graph: graph.clone(), ..Scope::default() };
        if rule.atoms.is_empty() {
            return Ok(vec![Factor::set(self.unit(&scope)?)]);
        }
        let branches = rule.atoms.iter().enumerate().map(|(at, atom)| match atom {
            Atom::Stored(predicate, args) => self.stored(predicate, args, graph),
            Atom::Derived(predicate, args) => self.instantiate(&lookup(at, *predicate), args, scope.graph_var()),
        });
        Ok(branches.map(Factor::set).collect())
    }

    /// What a rule derives, over the variables of a head, perhaps more than once.
    fn rule(&self, rule: &Rule, graph: &Active, lookup: Lookup<'_>) -> Result<Vec<Branch>> {
        let symbol = |arg: &Arg, branch: &Branch| match arg {
            Arg::Var(var) => branch.term(*var),
            Arg::Const(term) => Symbol::constant(term),
        };
        let conditions = rule.tests.iter().map(|test| {
            let args = match test {
                Test::Different(a, b) => vec![a, b],
                Test::NotLiteral(arg) => vec![arg],
            };
            let test = move |branch: &Branch| match test {
                Test::Different(a, b) => Ok(symbol(a, branch).same(&symbol(b, branch)).holds().negated()),
                Test::NotLiteral(arg) => Ok(symbol(arg, branch).is_node()),
            };
            Condition { vars: args.into_iter().filter_map(Arg::var).collect(), is_cheap: true, test: Box::new(test) }
        });
        let demand = Demand::set(rule.head.iter().filter_map(Arg::var).chain([GRAPH]));
        let body = self.join(self.factors(rule, graph, lookup)?, &conditions.collect::<Vec<_>>(), &demand)?;
        let head = |branch: Branch| {
            let terms = (0..).map(Var).zip(&rule.head).map(|(var, arg)| (var, symbol(arg, &branch)));
            let terms = terms.chain(branch.terms.get(&GRAPH).map(|graph| (GRAPH, graph.clone()))).collect();
            Branch { join: branch.join, terms }
        };
        Ok(body.into_iter().map(head).collect())
    }

    /// The solutions of a derived atom, from those of its predicate.
    fn instantiate(&self, branches: &[Branch], args: &[Arg], graph: Option<Var>) -> Vec<Branch> {
        let instances = branches.iter().filter_map(|branch| {
            let terms: Vec<Symbol> = (0..).map(Var).take(args.len()).map(|var| branch.term(var)).collect();
            let mut instance = matched(&branch.join, &terms, args)?;
            instance.terms.extend(graph.map(|var| (var, branch.term(GRAPH))));
            Some(instance.instance(&self.aliases))
        });
        let is_general = args.iter().filter_map(Arg::var).collect::<IndexSet<_>>().len() == args.len();
        if is_general { instances.collect() } else { self.minimised(instances.collect()) }
    }
}

/// A rule without tests, over other variables.
fn renamed(rule: &Rule, rename: &dyn Fn(Var) -> Var) -> Rule {
    let args = |args: &[Arg]| {
        args.iter().map(|arg| arg.var().map_or_else(|| arg.clone(), |var| Arg::Var(rename(var)))).collect()
    };
    let atom = |atom: &Atom| match atom {
        Atom::Stored(predicate, own) => Atom::Stored(predicate.clone(), args(own)),
        Atom::Derived(predicate, own) => Atom::Derived(*predicate, args(own)),
    };
    Rule { head: args(&rule.head), atoms: rule.atoms.iter().map(atom).collect(), tests: Vec::new() }
}
