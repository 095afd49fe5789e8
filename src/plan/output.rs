//! The last step: the statement's columns, and how terms are read from them.

use std::sync::Arc;

use super::planner::Planner;
use super::{Form, Output, Plan, Reader, TermForm};
use crate::branch::{Branch, Sealed, Sealing, Vars, project};
use crate::expression::SHA1;
use crate::input::Result;
use crate::logic::datalog::Var;
use crate::relation::{Body, Op, Query, Slice, Type};
use crate::rules::Rule;
use crate::rules::slice::{self, Sequence};
use crate::term::{Kind, stored};
use crate::tune;

impl Planner<'_> {
    pub(super) fn solutions(&self, sequence: Sequence, vars: &[Var], form: Form) -> Result<Plan> {
        let (query, output) = self.output(sequence, vars);
        self.plan(form, query, output)
    }

    pub(super) fn boolean(&self, branches: Vec<Branch>) -> Result<Plan> {
        let branches = self.optimiser.minimised(project(branches, &Vars::new()));
        self.solutions(Sequence { slice: Slice::first(1), ..branches.into() }, &[], Form::Boolean)
    }

    pub(super) fn plan(&self, form: Form, query: Query, output: Output) -> Result<Plan> {
        self.notes.doubts.take().warnings().iter().for_each(|doubt| self.notes.warn(doubt));
        Ok(Plan {
            form,
            query: tune::tuned(query, self.optimiser)?,
            output: Arc::new(output),
            dialect: self.inputs.compiler.graph.dialect.clone(),
            rewritings: self.notes.rewritings.take(),
            warnings: self.notes.warnings.take(),
            rules_fired: self.optimiser.fired(),
            replaceable: Vec::new(),
            asked: self.notes.asked.take(),
            disjoint_tables: self.optimiser.disjoint_tables.take(),
        })
    }

    pub(super) fn output(&self, mut sequence: Sequence, vars: &[Var]) -> (Query, Output) {
        let wanted: Vars = vars.iter().copied().collect();
        self.optimiser.fires(Rule::LateTerms, || slice::decode_last(self.optimiser, &mut sequence));
        let is_stored = |branch: &Branch| {
            branch.terms.values().flat_map(|term| term.shapes()).any(|shape| shape.kind == Kind::Stored)
        };
        if sequence.branches.len() > 1 && sequence.branches.iter().any(is_stored) {
            sequence.branches = vec![self.optimiser.seal(sequence.branches, Sealing::default())];
        }
        let Sealed { mut query, layouts, .. } = sequence.sealed(self.optimiser, &wanted);
        let mut readers = Vec::new();
        for (var, layout, first) in &layouts {
            let forms = layout.forms().map(|(shape, columns)| TermForm {
                shape: shape.clone(),
                columns: columns.iter().map(|at| first + at).collect(),
            });
            let mut reader = Reader { tag: layout.is_tagged().then_some(*first), forms: forms.collect() };
            reader
                .forms
                .iter_mut()
                .filter(|form| form.shape.kind == Kind::Stored)
                .for_each(|form| look_up(form, &mut query));
            readers.push((var, reader));
        }
        let hashed = leave_hashing_to_the_reader(&mut query);
        let reader =
            |var| readers.iter().find(|(read, _)| *read == var).map(|(_, reader)| reader.clone()).unwrap_or_default();
        let output = Output {
            types: query.types.clone(),
            readers: vars.iter().map(reader).collect(),
            hashed,
            ..Output::default()
        };
        (query, output)
    }
}

/// Adds the columns of a stored term's entry in the dictionary.
fn look_up(form: &mut TermForm, query: &mut Query) {
    for arm in &mut query.arms {
        arm.columns.extend(stored::entry_in_sql(&stored::shape(arm.columns[form.columns[0]].clone())));
    }
    form.columns.extend(query.types.len()..query.types.len() + 3);
    query.types.extend([Type::Integer, Type::Text, Type::Text]);
}

fn leave_hashing_to_the_reader(query: &mut Query) -> Vec<usize> {
    let ([arm], false) = (&mut query.arms[..], query.body == Body::Distinct) else { return Vec::new() };
    let mut hashed = Vec::new();
    for (at, column) in arm.columns.iter_mut().enumerate() {
        if let Some([bytes]) = column.operands_of(&Op::Snippet(&SHA1)) {
            (*column, query.types[at]) = (bytes.clone(), Type::Bytes);
            hashed.push(at);
        }
    }
    hashed
}
