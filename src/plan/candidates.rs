//! The candidate answers of a conjunctive query, for the naive validator to check one by one.

use oxrdf::Variable;

use super::{Compiler, Form, Plan, Settings};
use crate::algebra::{self, Expression, Node, Pattern, Select};
use crate::context::Quality;
use crate::input::{Error, Result};
use crate::logic::datalog::{Arg, Atom, Rule, Var};

/// What is left to do with the rows of a plan that took no heed of a context.
#[derive(Debug)]
pub(crate) struct Candidates {
    /// The facts of a row. A variable is the position of a term in the row, or is past them all if no constraint reads it.
    pub atoms: Vec<Atom>,
    /// How many terms a row has, and how many of those are the answer.
    pub width: usize,
    pub selected: usize,
    pub distinct: bool,
    pub offset: usize,
    pub limit: Option<usize>,
}

impl Compiler {
    /// A plan whose rows have, after the answer, the terms that the context reads.
    pub(crate) fn compile_candidates(
        &self,
        query: &spargebra::Query,
        quality: &Quality,
        settings: &Settings,
    ) -> Result<(Plan, Candidates)> {
        let mut query = algebra::lower(query, &[])?;
        let is_ask = match std::mem::replace(&mut query.form, algebra::Form::Select) {
            algebra::Form::Select => false,
            algebra::Form::Ask => true,
            _ => return Err(not_conjunctive("CONSTRUCT or DESCRIBE")),
        };
        if query.dataset.is_some() {
            return Err(not_conjunctive("FROM"));
        }
        if query.select.sort_keys().any(Expression::has_exists) {
            return Err(not_conjunctive("EXISTS"));
        }
        let Select { inner, order, projection, distinct, slice } = query.select;
        let (selected, mut atoms) = (projection.unwrap_or_default(), Vec::new());
        add_atoms(&inner, &mut atoms)?;
        let (columns, atoms) = columns(&atoms, selected.iter().copied().map(Arg::Var).collect(), quality);
        let names = selected.iter().filter_map(|var| query.variables.name(*var)).collect();
        let projection = Some(columns.iter().filter_map(Arg::var).collect());
        query.select = Select { order, projection, ..Select::of(inner) };
        let form = if is_ask { Form::Boolean } else { Form::Solutions(names) };
        let limit = if is_ask { Some(slice.limit.unwrap_or(1).min(1)) } else { slice.limit };
        let candidates =
            Candidates { atoms, width: columns.len(), selected: selected.len(), distinct, offset: slice.offset, limit };
        Ok((Plan { form, ..self.compile_lowered(query, settings)? }, candidates))
    }

    /// The same for a DLGP query.
    pub(crate) fn compile_rule_candidates(
        &self,
        rule: &Rule,
        names: &[String],
        quality: &Quality,
        settings: &Settings,
    ) -> Result<(Plan, Candidates)> {
        let (head, atoms) = columns(&rule.atoms, rule.head.clone(), quality);
        let (width, selected) = (head.len(), names.len());
        let all: Vec<String> = (0..width).map(|at| format!("v{at}")).collect();
        let mut plan = self.compile_rule(&Rule { head, ..rule.clone() }, &all, settings)?;
        let variables = names.iter().map(Variable::new_unchecked).collect();
        plan.form = if selected == 0 { Form::Boolean } else { Form::Solutions(variables) };
        Ok((plan, Candidates { atoms, width, selected, distinct: true, offset: 0, limit: None }))
    }
}

/// The answer's terms and then those that the constraints read, and the atoms over the positions of those.
fn columns(atoms: &[Atom], mut head: Vec<Arg>, quality: &Quality) -> (Vec<Arg>, Vec<Atom>) {
    for var in atoms.iter().flat_map(|atom| quality.triggers(atom)).flat_map(|trigger| trigger.frontier()) {
        if !head.contains(&Arg::Var(var)) {
            head.push(Arg::Var(var));
        }
    }
    let position = |arg: &Arg| match arg {
        Arg::Var(var) => {
            Arg::Var(Var(head.iter().position(|other| other == arg).unwrap_or(head.len() + var.0 as usize) as u32))
        }
        Arg::Const(_) => arg.clone(),
    };
    let atoms = atoms.iter().map(|atom| atom.map(position)).collect();
    (head, atoms)
}

/// Adds the triple patterns of a conjunctive pattern.
fn add_atoms(pattern: &Pattern, all: &mut Vec<Atom>) -> Result<()> {
    match &pattern.node {
        Node::Triples { atoms, .. } => all.extend_from_slice(atoms),
        Node::Filter { conditions, .. } if conditions.iter().any(Expression::has_exists) => {
            return Err(not_conjunctive("EXISTS"));
        }
        Node::Join(_) | Node::Filter { .. } => {
            pattern.node.patterns().into_iter().try_for_each(|it| add_atoms(it, all))?
        }
        _ => return Err(not_conjunctive("anything but triple patterns and filters")),
    }
    Ok(())
}

fn not_conjunctive(what: &str) -> Error {
    Error::unsupported(format!("the naive validator takes only conjunctive queries, and none with {what}"))
        .with_help("`--validator rewrite` takes any query".to_owned())
}
