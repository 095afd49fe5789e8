//! From SPARQL's algebra to one relational query, and how to read terms from its rows.
//!
//! A pattern becomes a union of [`branch::Branch`]es, bottom up. Each is a join, with a symbol for each variable.
//! Branches stay apart for as long as possible, so that each keeps its own templates and keys, and are *sealed*
//! into a subquery only where SQL needs one. The optimiser's rules are consulted as the branches are made.

mod asserted;
mod branch;
mod candidates;
mod confidence;
mod context;
mod dataset;
mod dump;
mod encode;
mod expressions;
mod graphs;
mod group;
mod join;
mod key;
mod optimise;
mod optional;
mod output;
mod path;
mod pattern;
mod reading;
mod recursion;
mod seal;
mod select;
mod set;
mod unfold;
mod validity;

use std::sync::{Arc, OnceLock};

use oxrdf::Variable;
use spargebra::algebra::GraphPattern;

pub(crate) use self::candidates::Candidates;
pub(crate) use self::confidence::Trust;
use self::context::{Active, Context, Demand, Scope};
use self::dataset::Dataset;
pub(crate) use self::key::Key;
pub(crate) use self::optimise::Rule;
pub(crate) use self::output::{Output, Reader, TermForm};
pub(crate) use self::reading::{Reading, Use};
use crate::context::Quality;
use crate::input::{Result, Warnings};
use crate::logic::datalog;
use crate::relation::Query;
use crate::rewrite::{Rewriter, Rewriting};
use crate::source::{Dialect, Graph};

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub optimise: bool,
    pub union_default_graph: bool,
    /// The context that hides facts.
    pub quality: Option<Arc<Quality>>,
    /// Given if answers are to have the column `?confidence`.
    pub trust: Option<Arc<Trust>>,
    /// The IRIs to take as parameters. Each must [suit](Key::suits) the query.
    pub keys: Vec<Key>,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Solutions(Vec<Variable>),
    /// True if there is a row.
    Boolean,
    Graph,
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub form: Form,
    pub query: Query,
    pub output: Arc<Output>,
    pub dialect: Dialect,
    /// One for each basic graph pattern.
    pub rewritings: Vec<Rewriting>,
    pub warnings: Warnings,
    pub rules_fired: Vec<Rule>,
    pub reading: Reading,
}

/// Compiles queries over one graph under one rewriter. It recurses, so give it a large stack.
pub(crate) struct Compiler {
    graph: Arc<Graph>,
    rewriter: Arc<Rewriter>,
    facts: asserted::Facts,
    memberships: OnceLock<optimise::disjoint::Memberships>,
}

impl Compiler {
    pub(crate) fn new(graph: Arc<Graph>, rewriter: Arc<Rewriter>) -> Self {
        Self { facts: asserted::Facts::of(rewriter.facts()), memberships: OnceLock::new(), graph, rewriter }
    }

    pub(crate) fn compile(&self, query: &spargebra::Query, settings: &Settings) -> Result<Plan> {
        use spargebra::Query as Q;
        let (Q::Select { dataset, base_iri, .. }
        | Q::Ask { dataset, base_iri, .. }
        | Q::Construct { dataset, base_iri, .. }
        | Q::Describe { dataset, base_iri, .. }) = query;
        let context = Context::new(self, settings, Dataset::of(dataset.as_ref(), settings), base_iri.clone());
        let scope = Scope::default();
        match query {
            Q::Select { pattern, .. } if settings.trust.is_some() => context.select_with_confidence(pattern),
            _ if settings.trust.is_some() => Err(confidence::undefined("ASK, CONSTRUCT and DESCRIBE")),
            Q::Select { pattern, .. } => {
                let mut variables: Vec<Variable> = Vec::new();
                pattern.on_in_scope_variable(|variable| variables.push(variable.clone()));
                let vars: Vec<_> = variables.iter().map(|variable| context.var(variable)).collect();
                let sequence = context.sequence(pattern, &scope, &Demand::bag(vars.iter().copied()))?;
                Ok(context.solutions(sequence, &vars, Form::Solutions(variables)))
            }
            Q::Ask { pattern, .. } => {
                Ok(context.boolean(context.pattern(&unprojected(pattern), &scope, &Demand::set([]))?))
            }
            Q::Construct { template, pattern, .. } => context.construct(template, &unprojected(pattern)),
            Q::Describe { pattern, .. } => context.describe(pattern),
        }
    }

    /// Compiles a conjunctive query, whose answers are a set. With no head, it asks whether there is one.
    pub(crate) fn compile_rule(&self, rule: &datalog::Rule, names: &[String], settings: &Settings) -> Result<Plan> {
        self.conjunctive(rule, names, None, settings)
    }

    /// The same inside each named graph, whose name is a last column called `graph`.
    pub(crate) fn compile_rule_in_each_graph(
        &self,
        rule: &datalog::Rule,
        names: &[String],
        settings: &Settings,
    ) -> Result<Plan> {
        self.conjunctive(rule, names, Some("graph"), settings)
    }

    fn conjunctive(
        &self,
        rule: &datalog::Rule,
        names: &[String],
        graph: Option<&str>,
        settings: &Settings,
    ) -> Result<Plan> {
        let context = Context::new(self, settings, Dataset::of(None, settings), None);
        let mut vars: Vec<_> = names.iter().map(|_| context.fresh_var()).collect();
        let scope =
            Scope { graph: graph.map_or(Active::Default, |_| Active::Each(context.fresh_var())), ..Scope::default() };
        let demand = Demand::set(vars.iter().copied()).with(scope.graph_var());
        let answers = || context.join(context.valid_answers(rule, &vars, &scope)?, &[], &demand);
        if settings.trust.is_some() {
            return context.answers_with_confidence(names, &vars, &answers);
        }
        let branches = answers()?;
        vars.extend(scope.graph_var());
        if vars.is_empty() {
            return Ok(context.boolean(branches));
        }
        let form =
            Form::Solutions(names.iter().map(String::as_str).chain(graph).map(Variable::new_unchecked).collect());
        Ok(context.solutions(context.distinct(branches, &demand.vars).into(), &vars, form))
    }

    /// Statements that together give each quad of the graph once, if they are run in one snapshot.
    pub(crate) fn dump(&self, inferred: bool, settings: &Settings) -> Result<Vec<Plan>> {
        if settings.trust.is_some() {
            return Err(confidence::undefined("a whole graph"));
        }
        let settings = Settings { union_default_graph: false, ..settings.clone() };
        Context::new(self, &settings, Dataset::of(None, &settings), None).dump(inferred)
    }
}

/// The pattern of a query that has no `SELECT`, without the projection of all its variables that the parser adds.
fn unprojected(pattern: &GraphPattern) -> GraphPattern {
    match pattern {
        GraphPattern::Project { inner, .. } => (**inner).clone(),
        GraphPattern::Slice { inner, start, length } => {
            GraphPattern::Slice { inner: Box::new(unprojected(inner)), start: *start, length: *length }
        }
        _ => pattern.clone(),
    }
}
