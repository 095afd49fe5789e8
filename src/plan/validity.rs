//! Puts the guards of a quality context into a plan, so that patterns match only valid facts.
//!
//! What a positive constraint needs of every match is one more factor of the join, which keys may prove needless.
//! Any other guard is a filter on the branches that it can touch.

use indexmap::IndexSet;
use oxrdf::Variable;

use super::given::Given;
use super::planner::{Inputs, Planner, Shown};
use super::scope::{Active, Scope};
use super::{Compiler, Form, Plan, Settings};
use crate::algebra::Variables;
use crate::branch::{Branch, Demand, Factor, Vars, scans};
use crate::context::{Guard, Guards, Quality};
use crate::input::{Error, Result};
use crate::logic::datalog::{Arg, Atom, Rule, Stored, Var};
use crate::relation::Expr;
use crate::term::Symbol;

/// How many tables a guard may read again, for testing several branches each on its own.
const MOST_REPEATED: usize = 12;

impl Compiler {
    /// The matches of a constraint's body atom `at` that this constraint hides, over that atom's variables in order.
    /// With `in_each_graph` it reads the named graphs, and the graph's name comes last.
    pub(crate) fn compile_hidden(
        &self,
        quality: &Quality,
        (constraint, at): (usize, usize),
        in_each_graph: bool,
        settings: &Settings,
    ) -> Result<Plan> {
        Inputs::new(self, settings).plan(&Variables::default(), |planner| {
            let query =
                planner.imported(&Rule { atoms: quality.constraints[constraint].body.clone(), ..Rule::default() });
            let atom = &query.atoms[at];
            let graph = if in_each_graph { Active::Each(planner.variables.fresh()) } else { Active::Default };
            let scope = Scope { graph, ..Scope::default() };
            let mut vars = variables(std::slice::from_ref(atom));
            vars.extend(scope.graph_var());
            let (demand, mut hidden) = (Demand::set(vars.iter().copied()), Vec::new());
            if let Some(trigger) = quality.trigger(constraint, at, atom) {
                let guard = Guards::new(quality, &mut || planner.variables.fresh()).of(&trigger)?;
                let facts = planner.optimiser.join(planner.entailed(std::slice::from_ref(atom), &scope)?, &demand);
                hidden = planner.selected(facts, &guard, &scope, Keep::Hidden)?;
            }
            let form = Form::Solutions(vars.iter().map(|var| Variable::new_unchecked(format!("v{}", var.0))).collect());
            planner.solutions(planner.optimiser.distinct(hidden, &demand.vars).into(), &vars, form)
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    Valid,
    Hidden,
}

impl Planner<'_> {
    /// Factors whose join is the matches of atoms on valid facts, over `head`. Only for a set may it give a solution
    /// twice, or bind more variables.
    pub(super) fn valid(
        &self,
        atoms: &[Atom],
        head: &[Var],
        shown: Shown,
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Factor>> {
        let guards = self.guards(atoms)?;
        let wider = self.with_frontiers(atoms, head, &guards)?;
        self.guarded(self.goal(&*self.rewritten(atoms, &wider, shown)?, &wider, scope, given, demand)?, &guards, scope)
    }

    /// Whether an answer over `head` may have no match on named terms.
    pub(super) fn may_be_unnamed(&self, atoms: &[Atom], head: &[Var]) -> Result<bool> {
        Ok(self.rewritten(atoms, &self.with_frontiers(atoms, head, &self.guards(atoms)?)?, Shown::Yes)?.unnamed)
    }

    /// Factors whose join is the matches of atoms on all facts about named terms.
    fn entailed(&self, atoms: &[Atom], scope: &Scope) -> Result<Vec<Factor>> {
        let all = variables(atoms);
        self.goal(&*self.rewritten(atoms, &all, Shown::No)?, &all, scope, &Given::default(), &Demand::set([]))
    }

    /// Factors whose join is the answers of a conjunctive query on valid facts, over `vars`, perhaps more than once.
    pub(super) fn valid_answers(&self, query: &Rule, vars: &[Var], scope: &Scope) -> Result<Vec<Factor>> {
        let mut query = self.inputs.settings.quality.as_ref().map_or_else(|| query.clone(), |_| self.imported(query));
        let guards = self.guards(&query.atoms)?;
        let named: Vec<Var> = query.head.iter().filter_map(Arg::var).collect();
        let more = self.with_frontiers(&query.atoms, &named, &guards)?.split_off(named.len());
        let mut vars = vars.to_vec();
        let renamed = |var: Var| query.head.iter().position(|arg| arg.var() == Some(var)).map_or(var, |at| vars[at]);
        let atoms: Vec<Atom> = query.atoms.iter().map(|atom| atom.map(|arg| with_var(arg, renamed))).collect();
        query.head.extend(more.iter().copied().map(Arg::Var));
        vars.extend(more);
        self.guarded(
            self.goal(&*self.rewrite(&query, Shown::Yes)?, &vars, scope, &Given::default(), &Demand::set([]))?,
            &self.guards(&atoms)?,
            scope,
        )
    }

    /// The stated triples that match `args` and are valid.
    pub(super) fn only_valid(&self, mut triples: Vec<Branch>, args: &[Arg], scope: &Scope) -> Result<Vec<Branch>> {
        for guard in self.guards(&[Atom::Stored(Stored::Triple, args.to_vec())])? {
            triples = self.selected(triples, &guard, scope, Keep::Valid)?;
        }
        Ok(triples)
    }

    /// Triples that have all the subjects and objects of the graph, as the context leaves it.
    pub(super) fn visible_triples(&self, places: [Var; 3], scope: &Scope) -> Result<Vec<Branch>> {
        let args = places.map(Arg::Var);
        if self.inputs.settings.quality.is_none() {
            return Ok(self.stored(&Stored::Triple, &args, &scope.graph));
        }
        let (atom, demand) = (Atom::Stored(Stored::Triple, args.to_vec()), Demand::set(places).with(scope.graph_var()));
        Ok(self.optimiser.join(self.valid(&[atom], &places, Shown::No, scope, &Given::default(), &demand)?, &demand))
    }

    fn guards(&self, atoms: &[Atom]) -> Result<Vec<Guard>> {
        self.inputs
            .settings
            .quality
            .as_ref()
            .map_or(Ok(Vec::new()), |quality| Guards::new(quality, &mut || self.variables.fresh()).on(atoms))
    }

    /// A conjunctive query over variables that nothing else has.
    fn imported(&self, query: &Rule) -> Rule {
        let mut renamed = rustc_hash::FxHashMap::default();
        query.map(|arg| with_var(arg, |var| *renamed.entry(var).or_insert_with(|| self.variables.fresh())))
    }

    /// `head`, and then the other variables that the guards read. Those match named terms only.
    fn with_frontiers(&self, atoms: &[Atom], head: &[Var], guards: &[Guard]) -> Result<Vec<Var>> {
        let read = guards.iter().flat_map(|guard| &guard.frontier).filter(|var| !head.contains(var));
        let wider: Vec<Var> = head.iter().chain(read.collect::<IndexSet<_>>()).copied().collect();
        // No fact about named terms could support an unnamed one, so what a positive constraint reads loses nothing.
        let is_supported = |var: &Var| {
            let needs = |guard: &Guard| guard.trigger.is_positive && !guard.trigger.is_conditional();
            head.contains(var) || guards.iter().any(|guard| needs(guard) && guard.frontier.contains(var))
        };
        if !wider.iter().all(is_supported) {
            let exact: Vec<Var> = wider.iter().copied().filter(is_supported).collect();
            if self.rewritten(atoms, &exact, Shown::No)?.unnamed {
                let message = "the context cannot judge unnamed individuals, so answers that need one may be left out";
                self.notes
                    .warn(&Error::unsupported(message).with_help("select the variables of the pattern".to_owned()));
            }
        }
        Ok(wider)
    }

    /// Factors whose join is that of `factors`, where the guards hold.
    fn guarded(&self, mut factors: Vec<Factor>, guards: &[Guard], scope: &Scope) -> Result<Vec<Factor>> {
        let mut needed = Vec::new();
        for guard in guards {
            if guard.trigger.is_positive && !guard.trigger.is_conditional() {
                needed.push(Factor::set(self.witnesses(guard, scope)?));
                continue;
            }
            let reads: Vars = guard.frontier.iter().copied().chain(scope.graph_var()).collect();
            let hosts = (0..factors.len()).filter(|at| factors[*at].always_binds(&reads));
            let host = match hosts.min_by_key(|at| factors[*at].branches.len()) {
                Some(at) => at,
                None => {
                    let all = Demand::set(factors.iter().flat_map(Factor::vars));
                    factors = vec![Factor::set(self.optimiser.join(factors, &all))];
                    0
                }
            };
            factors[host].branches =
                self.selected(std::mem::take(&mut factors[host].branches), guard, scope, Keep::Valid)?;
        }
        factors.extend(needed);
        Ok(factors)
    }

    /// The matches that meet a positive guard or break another, over the variables that it compares.
    fn witnesses(&self, guard: &Guard, scope: &Scope) -> Result<Vec<Branch>> {
        let Guard { trigger, frontier, guards } = guard;
        if trigger.atoms.is_empty() {
            return Ok(vec![Branch::default()]);
        }
        let compared = trigger.different.iter().flat_map(|(left, right)| [left, right]).filter_map(Arg::var);
        let demand = Demand::set(frontier.iter().copied().chain(compared).chain(scope.graph_var()));
        // A fact is valid or not, whatever confidence is asked of the match that it is part of.
        self.trusting(0.0, |planner| {
            let factors = planner.guarded(planner.entailed(&trigger.atoms, scope)?, guards, scope)?;
            Ok(self.optimiser.minimised(self.optimiser.join(factors, &demand)))
        })
    }

    /// The solutions where a guard holds, or those where it does not.
    fn selected(&self, branches: Vec<Branch>, guard: &Guard, scope: &Scope, keep: Keep) -> Result<Vec<Branch>> {
        let (spared, mut touched): (Vec<_>, Vec<_>) =
            branches.into_iter().partition(|branch| touches(guard, branch).is_false());
        let mut kept = if keep == Keep::Valid { spared } else { Vec::new() };
        if touched.is_empty() {
            return Ok(kept);
        }
        let witnesses = self.witnesses(guard, scope)?;
        let meeting = |branch: &Branch| witnesses.iter().filter(|it| branch.can_meet(it)).cloned().collect::<Vec<_>>();
        if touched.iter().skip(1).map(|branch| scans(&meeting(branch))).sum::<usize>() > MOST_REPEATED {
            touched = vec![self.optimiser.single(touched, &witnesses.iter().collect::<Vec<_>>())];
        }
        for branch in touched {
            let (touches, witnesses) = (touches(guard, &branch), meeting(&branch));
            let test = if guard.trigger.is_positive {
                Expr::or([touches.negated(), self.optimiser.has_match(&branch, &witnesses)])
            } else {
                let unbroken = |witness: &Branch| {
                    let both = Branch::row(branch.terms.clone()).product(&witness.instance())?;
                    let breaks = Expr::and([touches.clone(), all_differ(&guard.trigger.different, &both)]);
                    Some(Expr::exists(both.filtered(&breaks)?.join).negated())
                };
                Expr::and(witnesses.iter().filter_map(unbroken))
            };
            kept.extend(branch.filtered(&if keep == Keep::Valid { test } else { test.holds().negated() }));
        }
        Ok(kept)
    }
}

fn variables(atoms: &[Atom]) -> Vec<Var> {
    atoms.iter().flat_map(Atom::vars).collect::<IndexSet<_>>().into_iter().collect()
}

fn with_var(arg: &Arg, replace: impl FnOnce(Var) -> Var) -> Arg {
    arg.var().map_or_else(|| arg.clone(), |var| Arg::Var(replace(var)))
}

fn same((left, right): &(Arg, Arg), branch: &Branch) -> Expr {
    let [left, right] = [left, right].map(|arg| match arg {
        Arg::Var(var) => branch.term(*var),
        Arg::Const(term) => Symbol::constant(term),
    });
    left.same(&right).holds()
}

fn all_differ(pairs: &[(Arg, Arg)], branch: &Branch) -> Expr {
    Expr::and(pairs.iter().map(|pair| same(pair, branch).negated()))
}

/// Whether a solution's fact matches the body atom of the guard's constraint.
fn touches(Guard { trigger, .. }: &Guard, branch: &Branch) -> Expr {
    let differ = trigger.is_positive.then(|| all_differ(&trigger.different, branch));
    Expr::and(trigger.when.iter().map(|pair| same(pair, branch)).chain(differ))
}
