//! Compiles a query: lowers it, runs the passes over its algebra, and plans what its form asks for.

use oxrdf::Variable;

use super::confidence::undefined;
use super::given::Given;
use super::planner::{Inputs, Planner};
use super::scope::{Active, Dataset, Scope};
use super::{Compiler, Form, Plan, Settings};
use crate::algebra::{self, Node, Pattern, Select, Variables};
use crate::branch::Demand;
use crate::input::Result;
use crate::logic::datalog::{self, Var};
use crate::relation::Slice;
use crate::rules::Rule;

/// Rewrites a pattern, and notes whether that changed it.
type Pass = fn(Pattern, &mut bool) -> Pattern;

const PASSES: [(Rule, Pass); 2] =
    [(Rule::LeftJoin, algebra::require_optionals), (Rule::PushDown, algebra::push_filters_down)];

impl Compiler {
    pub(crate) fn compile(&self, query: &spargebra::Query, settings: &Settings) -> Result<Plan> {
        let parameters: Vec<_> = settings.general.keys.iter().map(|key| key.term.clone()).collect();
        let mut query = algebra::lower(query, &parameters)?;
        query.select.slice = settings.general.rows.map_or(query.select.slice, Slice::first);
        self.compile_lowered(query, settings)
    }

    pub(super) fn compile_lowered(&self, query: algebra::Query, settings: &Settings) -> Result<Plan> {
        let algebra::Query { form, mut select, dataset, base, variables, replaceable } = query;
        let inputs = Inputs { dataset: Dataset::of(dataset.as_ref(), settings), base, ..Inputs::new(self, settings) };
        let plan = inputs.plan(&variables, |planner| {
            if settings.trust.is_some() {
                let algebra::Form::Select = form else { return Err(undefined("ASK, CONSTRUCT and DESCRIBE")) };
                return planner.select_with_confidence(&select);
            }
            for (rule, pass) in PASSES {
                planner.optimiser.fires(rule, || {
                    let mut changed = false;
                    select.inner = pass(std::mem::replace(&mut select.inner, Node::empty().into()), &mut changed);
                    changed
                });
            }
            planner.query(form, select)
        })?;
        Ok(Plan { replaceable, ..plan })
    }

    /// Compiles a conjunctive query, whose answers are a set. With no head, it asks whether there is one.
    pub(crate) fn compile_rule(&self, rule: &datalog::Rule, names: &[String], settings: &Settings) -> Result<Plan> {
        Inputs::new(self, settings)
            .plan(&Variables::default(), |planner| planner.conjunctive(rule, names, Active::Default))
    }

    /// The same inside each named graph, whose name is a last column called `graph`.
    pub(crate) fn compile_rule_in_each_graph(
        &self,
        rule: &datalog::Rule,
        names: &[String],
        settings: &Settings,
    ) -> Result<Plan> {
        let variables = Variables::default();
        let graph = Active::Each(variables.fresh());
        Inputs::new(self, settings).plan(&variables, |planner| planner.conjunctive(rule, names, graph))
    }

    /// Statements that together give each quad of the graph once, if they are run in one snapshot.
    pub(crate) fn dump(&self, inferred: bool, settings: &Settings) -> Result<Vec<Plan>> {
        if settings.trust.is_some() {
            return Err(undefined("a whole graph"));
        }
        let settings = Settings { union_default_graph: false, ..settings.clone() };
        Inputs::new(self, &settings).plan(&Variables::default(), |planner| planner.dump(inferred))
    }
}

impl Planner<'_> {
    fn query(&self, form: algebra::Form, select: Select) -> Result<Plan> {
        let (scope, given) = (Scope::default(), Given::default());
        let whole = |select| Pattern::from(Node::Select(Box::new(select)));
        match form {
            algebra::Form::Select => {
                let vars = select.projection.clone().unwrap_or_else(|| self.named(&select.inner));
                let sequence = self.sequence(&select, &scope, &given, &Demand::bag(vars.iter().copied()))?;
                self.solutions(sequence, &vars, Form::Solutions(vars.iter().map(|var| self.name(*var)).collect()))
            }
            algebra::Form::Ask if select.slice.is_whole() => {
                self.boolean(self.some_solutions(&select.inner, 1, &scope, &Demand::set([]))?)
            }
            algebra::Form::Ask => self.boolean(self.pattern(&whole(select), &scope, &given, &Demand::set([]))?),
            algebra::Form::Construct(template, blank) => self.construct(&template, &blank, &whole(select)),
            algebra::Form::Describe => self.describe(&whole(select)),
        }
    }

    fn named(&self, pattern: &Pattern) -> Vec<Var> {
        pattern.possible.iter().copied().filter(|var| self.variables.name(*var).is_some()).collect()
    }

    pub(super) fn name(&self, var: Var) -> Variable {
        self.variables.name(var).unwrap_or_else(|| Variable::new_unchecked(format!("v{}", var.0)))
    }

    fn conjunctive(&self, rule: &datalog::Rule, names: &[String], graph: Active) -> Result<Plan> {
        let mut vars: Vec<_> = names.iter().map(|_| self.variables.fresh()).collect();
        let scope = Scope { graph, ..Scope::default() };
        let demand = Demand::set(vars.iter().copied()).with(scope.graph_var());
        let answers = |planner: &Self| Ok(self.optimiser.join(planner.valid_answers(rule, &vars, &scope)?, &demand));
        if self.inputs.settings.trust.is_some() {
            return self.answers_with_confidence(names, &vars, &answers);
        }
        let branches = answers(self)?;
        vars.extend(scope.graph_var());
        if vars.is_empty() {
            return self.boolean(branches);
        }
        let names = names.iter().map(String::as_str).chain(scope.graph_var().map(|_| "graph"));
        let form = Form::Solutions(names.map(Variable::new_unchecked).collect());
        self.solutions(self.optimiser.distinct(branches, &demand.vars).into(), &vars, form)
    }
}
