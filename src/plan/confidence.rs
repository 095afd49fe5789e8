//! `?confidence`: for each row, the best of its matches, each of which is as good as its least trusted fact.
//!
//! That is the highest degree at which the row is still an answer when all facts that are trusted less are left
//! out. So the pattern is unfolded once for each degree among the sources that it reads, and the results are grouped.

use indexmap::IndexSet;
use oxrdf::Variable;

use super::expressions::Row;
use super::given::Given;
use super::planner::Planner;
use super::scope::Scope;
use super::select::sorts;
use super::{Form, Plan, Trust};
use crate::algebra::{Expression, Node, Pattern, Select};
use crate::branch::{Branch, Demand, Sealed, Sealing, Vars};
use crate::expression::order;
use crate::input::{Error, Result};
use crate::logic::datalog::{Fact, Var};
use crate::relation::{AggregateName, Body, Expr, Type};
use crate::rules::slice::Sequence;
use crate::source::Assertion;
use crate::term::{Shape, Symbol};

/// Gives a pattern's solutions over the facts that a planner trusts.
type Solutions<'a, 'p> = &'a dyn Fn(&Planner<'p>) -> Result<Vec<Branch>>;

const NAME: &str = "confidence";

impl<'p> Planner<'p> {
    /// Whether a mapping's triples count at the present degree.
    pub(super) fn trusts(&self, assertion: &Assertion) -> bool {
        self.admits(|trust| trust.mappings.get(assertion.mapping?).copied())
    }

    pub(super) fn trusts_fact(&self, fact: &Fact) -> bool {
        self.admits(|trust| trust.facts.get(fact).copied())
    }

    fn admits(&self, degree: impl FnOnce(&Trust) -> Option<f64>) -> bool {
        let Some(trust) = &self.inputs.settings.trust else { return true };
        let degree = degree(trust).unwrap_or(1.0);
        self.notes.degrees.borrow_mut().insert(degree.to_bits());
        degree >= self.least_degree
    }

    /// A `SELECT` with the column `?confidence`.
    pub(super) fn select_with_confidence(&self, select: &Select) -> Result<Plan> {
        require_monotone(&select.inner)?;
        let is_confidence = |var: &Var| self.name(*var).as_str() == NAME;
        if select.inner.mentioned.iter().any(is_confidence) {
            return Err(name_is_taken());
        }
        let (mut vars, sorted_by) =
            (select.projection.clone().unwrap_or_default(), Expression::vars_in(select.sort_keys()));
        let degree =
            vars.iter().chain(&sorted_by).copied().find(is_confidence).unwrap_or_else(|| self.variables.fresh());
        vars.extend((!vars.contains(&degree)).then_some(degree));
        if !sorted_by.iter().all(|var| vars.contains(var)) {
            return Err(undefined("an ORDER BY of a variable that is not selected"));
        }
        let (scope, demand) = (Scope::default(), Demand::set(vars.iter().copied().filter(|var| *var != degree)));
        let best =
            self.best(&demand.vars, degree, &|it| it.pattern(&select.inner, &scope, &Given::default(), &demand))?;
        let (branch, identity) = self.identified(vec![best], select.sort_keys());
        let row = Row { planner: self, scope: &scope, branch: &branch, identity: identity.as_ref() };
        let sequence =
            Sequence { order: sorts(&select.order, &row, order::keys)?, branches: vec![branch], slice: select.slice };
        let names = vars.iter().map(|var| if *var == degree { Variable::new_unchecked(NAME) } else { self.name(*var) });
        self.solutions(sequence, &vars, Form::Solutions(names.collect()))
    }

    /// The answers of a conjunctive query, which `answers` gives over `vars`, with the column `?confidence`.
    pub(super) fn answers_with_confidence(
        &self,
        names: &[String],
        vars: &[Var],
        answers: Solutions<'_, 'p>,
    ) -> Result<Plan> {
        if vars.is_empty() {
            return Err(undefined("a query without answer variables"));
        }
        let degree = self.variables.fresh();
        let best = self.best(&vars.iter().copied().collect(), degree, answers)?;
        let form =
            Form::Solutions(names.iter().map(String::as_str).chain([NAME]).map(Variable::new_unchecked).collect());
        self.solutions(vec![best].into(), &[vars, &[degree]].concat(), form)
    }

    /// Each solution over `vars` once, with the highest degree at which `solutions` gives it.
    fn best(&self, vars: &Vars, degree: Var, solutions: Solutions<'_, 'p>) -> Result<Branch> {
        let all = solutions(self)?;
        let shown = self.notes.rewritings.borrow().len();
        // The bits of numbers from 0 to 1 sort as the numbers do. A row that needs no fact is fully trusted.
        let mut degrees = self.notes.degrees.take();
        degrees.insert(1f64.to_bits());
        let (mut seen, mut rows) = (IndexSet::new(), Vec::new());
        for (below, least) in degrees.into_iter().map(f64::from_bits).enumerate().rev() {
            let branches = if below == 0 { all.clone() } else { self.trusting(least, solutions)? };
            let new = self.optimiser.minimised(branches).into_iter().filter(|branch| seen.insert(branch.standard()));
            rows.extend(new.map(|branch| (branch, least)));
        }
        self.notes.rewritings.borrow_mut().truncate(shown);
        let (branches, degrees): (Vec<Branch>, Vec<f64>) = rows.into_iter().unzip();
        let mut union = Sealed::new(&branches, vars, Sealing::distinct());
        union.query.body = Body::All;
        let column =
            union.add_values(degrees.iter().map(|it| Expr::literal(Type::Decimal, it.to_string())), Type::Decimal);
        let mut grouped = Sealed::grouping(&union.finish(), vars);
        let highest =
            grouped.add_column(&Expr::aggregate(AggregateName::Max, Expr::bool(true), vec![column]), Type::Decimal);
        let mut best = grouped.finish();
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
fn require_monotone(pattern: &Pattern) -> Result<()> {
    let what = match &pattern.node {
        Node::Optional { .. } => "OPTIONAL",
        Node::Minus { .. } => "MINUS",
        Node::Group { .. } => "grouping and aggregates",
        Node::Select(_) => "a subquery",
        node => {
            node.patterns().into_iter().try_for_each(require_monotone)?;
            match node.expressions() {
                all if all.iter().any(|it| it.has_exists()) => "EXISTS",
                all if all.iter().any(|it| it.is_volatile()) => "RAND, UUID, STRUUID and BNODE",
                _ => return Ok(()),
            }
        }
    };
    Err(undefined(what))
}
