//! What goes into a compilation, and what comes out.

use std::collections::HashMap;
use std::sync::Arc;

use oxrdf::{Dataset, Term, Variable};
use rustc_hash::FxHashSet;

use super::General;
use crate::context::Quality;
use crate::input::Warnings;
use crate::logic::datalog::{Atom, Fact};
use crate::relation::{Query, Type};
use crate::rewrite::Rewriting;
use crate::rules::{Rule, Tuning};
use crate::source::Dialect;
use crate::term::Shape;

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    /// The rules of the optimiser that are left out.
    pub without: Vec<Rule>,
    pub tuning: Tuning,
    pub union_default_graph: bool,
    /// The context that hides facts.
    pub quality: Option<Arc<Quality>>,
    /// Given if answers are to have the column `?confidence`.
    pub trust: Option<Arc<Trust>>,
    pub general: General,
}

/// How far each fact is trusted. What is not listed is trusted fully.
#[derive(Debug, Default)]
pub(crate) struct Trust {
    /// By the mapping's position.
    pub mappings: Vec<f64>,
    /// The triples that only the ontologies of less trusted sources state.
    pub facts: HashMap<Fact, f64>,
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
    /// The constants of the query that stand only where a parameter could.
    pub replaceable: Vec<Term>,
    /// The atoms that mappings were sought for.
    pub asked: Vec<Atom>,
    /// The tables of the branches that disjointness dropped, by their identities.
    pub(super) disjoint_tables: FxHashSet<usize>,
}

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
