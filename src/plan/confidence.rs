//! `?confidence`: for each row, the best of its matches, each of which is as good as its least trusted fact.
//!
//! That is the highest degree at which the row is still an answer when all facts that are trusted less are left
//! out. So the pattern is unfolded once for each degree among the sources that it reads, and the results are grouped.

use std::collections::HashMap;

use indexmap::IndexSet;
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;

use super::branch::{Branch, Vars};
use super::context::{Context, Demand, Scope};
use super::expressions::Row;
use super::seal::{Sealed, Sealing};
use super::select::{Modifiers, Sequence, modifiers};
use super::{Form, Plan};
use crate::expression::{self, order};
use crate::input::{Error, Result};
use crate::logic::datalog::{Fact, Var};
use crate::relation::{Expr, Sort, Type};
use crate::source::Assertion;
use crate::term::{Purpose, Shape, Symbol};

const NAME: &str = "confidence";

/// How far each fact is trusted. What is not listed is trusted fully.
#[derive(Debug, Default)]
pub(crate) struct Trust {
    /// By the mapping's position.
    pub mappings: Vec<f64>,
    /// The triples that only the ontologies of less trusted sources state.
    pub facts: HashMap<Fact, f64>,
}

impl Context<'_> {
    /// Whether a mapping's triples count at the present degree.
    pub(super) fn trusts(&self, assertion: &Assertion) -> bool {
        self.admits(|trust| trust.mappings.get(assertion.mapping?).copied())
    }

    pub(super) fn trusts_fact(&self, fact: &Fact) -> bool {
        self.admits(|trust| trust.facts.get(fact).copied())
    }

    fn admits(&self, degree: impl FnOnce(&Trust) -> Option<f64>) -> bool {
        let Some(trust) = &self.trust else { return true };
        let degree = degree(trust).unwrap_or(1.0);
        self.degrees.borrow_mut().insert(degree.to_bits());
        degree >= self.least_degree.get()
    }

    /// A `SELECT` with the column `?confidence`.
    pub(super) fn select_with_confidence(&self, pattern: &GraphPattern) -> Result<Plan> {
        let (Modifiers { offset, limit, projection, order, .. }, inner) = modifiers(pattern);
        require_monotone(inner)?;
        let confidence = Variable::new_unchecked(NAME);
        if self.mentioned(inner).contains(&self.var(&confidence)) {
            return Err(name_is_taken());
        }
        let mut variables: Vec<Variable> = projection.unwrap_or_default().to_vec();
        if !variables.contains(&confidence) {
            variables.push(confidence.clone());
        }
        let vars: Vec<Var> = variables.iter().map(|variable| self.var(variable)).collect();
        if !self.vars_in(order.iter().map(|(key, _)| *key)).iter().all(|var| vars.contains(var)) {
            return Err(undefined("an ORDER BY of a variable that is not selected"));
        }
        let (scope, degree) = (Scope::default(), self.var(&confidence));
        let demand = Demand::set(vars.iter().copied().filter(|var| *var != degree));
        let best = self.best(&demand.vars, degree, &|| self.pattern(inner, &scope, &demand))?;
        let (branch, identity) = self.identified(vec![best], order.iter().map(|(key, _)| *key));
        let mut sorts = Vec::new();
        for (key, descending) in order {
            let row = Row { context: self, scope: &scope, branch: &branch, identity: identity.as_ref() };
            let keys = order::keys(&expression::evaluate(key, &row)?);
            sorts.extend(keys.into_iter().map(|(key, nullable)| Sort { key, descending, nullable }));
        }
        let sequence = Sequence { branches: vec![branch], order: sorts, offset, limit };
        Ok(self.solutions(sequence, &vars, Form::Solutions(variables)))
    }

    /// The answers of a conjunctive query, which `answers` gives over `vars`, with the column `?confidence`.
    pub(super) fn answers_with_confidence(
        &self,
        names: &[String],
        vars: &[Var],
        answers: &dyn Fn() -> Result<Vec<Branch>>,
    ) -> Result<Plan> {
        if vars.is_empty() {
            return Err(undefined("a query without answer variables"));
        }
        let degree = self.fresh_var();
        let best = self.best(&vars.iter().copied().collect(), degree, answers)?;
        let form =
            Form::Solutions(names.iter().map(String::as_str).chain([NAME]).map(Variable::new_unchecked).collect());
        Ok(self.solutions(vec![best].into(), &[vars, &[degree]].concat(), form))
    }

    /// Each solution over `vars` once, with the highest degree at which `solutions` gives it.
    fn best(&self, vars: &Vars, degree: Var, solutions: &dyn Fn() -> Result<Vec<Branch>>) -> Result<Branch> {
        let all = solutions()?;
        let shown = self.rewritings.borrow().len();
        // The bits of numbers from 0 to 1 sort as the numbers do. A row that needs no fact is fully trusted.
        let mut degrees = self.degrees.take();
        degrees.insert(1f64.to_bits());
        let (mut seen, mut rows) = (IndexSet::new(), Vec::new());
        for (below, least) in degrees.into_iter().map(f64::from_bits).enumerate().rev() {
            let branches = if below == 0 { all.clone() } else { self.trusting(least, solutions)? };
            let new = self.minimised(branches).into_iter().filter(|branch| seen.insert(branch.standard()));
            rows.extend(new.map(|branch| (branch, least)));
        }
        self.rewritings.borrow_mut().truncate(shown);
        let (branches, degrees): (Vec<Branch>, Vec<f64>) = rows.into_iter().unzip();
        let mut union = Sealed::of_arms(self, &branches, vars, Purpose::Compare, Sealing::default());
        for (arm, degree) in union.query.arms.iter_mut().zip(degrees) {
            arm.columns.push(Expr::literal(Type::Decimal, degree.to_string()));
        }
        union.query.types.push(Type::Decimal);
        let column = Expr::column(union.alias, union.query.types.len() - 1);
        let mut grouped = Sealed::of_arms(self, &[union.finish(self)], vars, Purpose::Compare, Sealing::default());
        // A constant keeps an empty input from giving a group.
        grouped.add_column(&Expr::integer(0), Type::Integer);
        grouped.query.group = Some(grouped.query.types.len());
        let highest = grouped.add_column(&Expr::aggregate("max", Expr::bool(true), vec![column]), Type::Decimal);
        let mut best = grouped.finish(self);
        best.terms.insert(degree, Symbol::of(Shape::value(highest, Type::Decimal)));
        Ok(best)
    }
}

pub(super) fn undefined(what: &str) -> Error {
    Error::unsupported(format!("the confidence of an answer is not defined for {what}")).with_help(
        "it is for SELECT over patterns, filters, joins and unions; `--min-confidence` works with any query".to_owned(),
    )
}

fn name_is_taken() -> Error {
    Error::input("the query has a variable ?confidence of its own").with_help("give it another name".to_owned())
}

/// Refuses a pattern in which a solution does not rest on matched facts alone.
fn require_monotone(pattern: &GraphPattern) -> Result<()> {
    use GraphPattern as P;
    match pattern {
        P::Bgp { .. } | P::Path { .. } | P::Values { .. } => Ok(()),
        P::Join { left, right } | P::Union { left, right } => require_monotone(left).and(require_monotone(right)),
        P::Graph { inner, .. } => require_monotone(inner),
        P::Filter { expr: expression, inner } | P::Extend { expression, inner, .. } => {
            require_monotone(inner)?;
            if expression::has_exists(expression) {
                return Err(undefined("EXISTS"));
            }
            if expression::is_volatile(expression) { Err(undefined("RAND, UUID, STRUUID and BNODE")) } else { Ok(()) }
        }
        P::LeftJoin { .. } => Err(undefined("OPTIONAL")),
        P::Minus { .. } => Err(undefined("MINUS")),
        P::Group { .. } => Err(undefined("grouping and aggregates")),
        P::Service { .. } => Err(undefined("SERVICE")),
        P::Slice { .. } | P::Distinct { .. } | P::Reduced { .. } | P::Project { .. } | P::OrderBy { .. } => {
            Err(undefined("a subquery"))
        }
    }
}
