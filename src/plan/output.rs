//! The last step: the statement's columns, and how terms are read from them.

use std::sync::Arc;

use oxrdf::Dataset;

use super::branch::{Branch, Vars, project};
use super::context::Context;
use super::optimise::{late_terms, share};
use super::seal::{Sealed, Sealing};
use super::select::Sequence;
use super::{Form, Plan};
use crate::expression::SHA1;
use crate::logic::datalog::Var;
use crate::relation::{Op, Query, Type};
use crate::term::{Kind, Shape, stored};

#[derive(Debug, Default)]
pub(crate) struct Output {
    pub types: Vec<Type>,
    /// One for each variable.
    pub readers: Vec<Reader>,
    /// The quads of each row, by the positions of their readers: subject, predicate and object, and graph.
    pub quads: Vec<([usize; 3], Option<usize>)>,
    /// Quads that are not to be given.
    pub omitted: Arc<Dataset>,
    /// The columns that hold bytes whose SHA-1 is the value.
    pub hashed: Vec<usize>,
}

/// How one term is read from a row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reader {
    /// The column that has the position of the row's form. Without one, it is the first.
    pub tag: Option<usize>,
    pub forms: Vec<TermForm>,
}

#[derive(Clone, Debug)]
pub(crate) struct TermForm {
    pub shape: Shape,
    /// The column of each hole; for a stored term, those of its entry in the dictionary follow.
    pub columns: Vec<usize>,
}

impl Context<'_> {
    pub(super) fn solutions(&self, sequence: Sequence, vars: &[Var], form: Form) -> Plan {
        let (query, output) = self.output(sequence, vars);
        self.plan(form, query, output)
    }

    pub(super) fn boolean(&self, branches: Vec<Branch>) -> Plan {
        let branches = self.minimised(project(branches, &Vars::new()));
        self.solutions(Sequence { limit: Some(1), ..branches.into() }, &[], Form::Boolean)
    }

    pub(super) fn plan(&self, form: Form, query: Query, output: Output) -> Plan {
        share::note(self, &query);
        self.doubts.take().warnings().iter().for_each(|doubt| self.warn(doubt));
        Plan {
            form,
            query,
            output: Arc::new(output),
            dialect: self.compiler.graph.dialect.clone(),
            rewritings: self.rewritings.take(),
            warnings: self.warnings.take(),
            rules_fired: self.optimiser.fired(),
            reading: self.reading.take(),
        }
    }

    pub(super) fn output(&self, sequence: Sequence, vars: &[Var]) -> (Query, Output) {
        let wanted: Vars = vars.iter().copied().collect();
        let mut sequence = late_terms::decode_last(self, sequence);
        let is_stored = |branch: &Branch| {
            branch.terms.values().flat_map(|term| term.shapes()).any(|shape| shape.kind == Kind::Stored)
        };
        if sequence.branches.len() > 1 && sequence.branches.iter().any(is_stored) {
            sequence.branches = vec![self.seal(sequence.branches, Sealing::default())];
        }
        let Sealed { mut query, layouts, .. } = sequence.seal(self, &wanted);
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
            |var| readers.iter().find(|(own, _)| *own == var).map(|(_, reader)| reader.clone()).unwrap_or_default();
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
    let ([arm], false) = (&mut query.arms[..], query.distinct) else { return Vec::new() };
    let mut hashed = Vec::new();
    for (at, column) in arm.columns.iter_mut().enumerate() {
        if let Some([bytes]) = column.operands_of(&Op::Snippet(&SHA1)) {
            (*column, query.types[at]) = (bytes.clone(), Type::Bytes);
            hashed.push(at);
        }
    }
    hashed
}
