//! Answers as RDF terms.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt};
use oxrdf::{Quad, Term, Variable};

use crate::input::Result;

/// What a query gives, by its form. Dropping a stream before its end cancels the statement.
#[derive(Debug)]
#[non_exhaustive]
pub enum Answers {
    /// Of `SELECT`, and of a DLGP query with answer variables.
    Solutions(Solutions),
    /// Of `ASK`, and of a DLGP query without any.
    Boolean(bool),
    /// Of `CONSTRUCT`, `DESCRIBE` and [`Engine::materialize`](crate::Engine::materialize).
    Graph(Quads),
}

/// A [`Stream`] of solutions, read from PostgreSQL as they are asked for.
pub struct Solutions {
    pub(super) variables: Arc<[Variable]>,
    pub(super) rows: BoxStream<'static, Result<Vec<Option<Term>>>>,
}

impl Solutions {
    /// The variables, in the order of the query.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }
}

impl Stream for Solutions {
    type Item = Result<Solution>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.rows.poll_next_unpin(context).map_ok(|terms| Solution { variables: Arc::clone(&self.variables), terms })
    }
}

/// One row of answers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Solution {
    variables: Arc<[Variable]>,
    terms: Vec<Option<Term>>,
}

impl Solution {
    /// The term of the variable with this name, without its `?`, if it is bound.
    pub fn get(&self, name: &str) -> Option<&Term> {
        self.variables.iter().zip(&self.terms).find(|(variable, _)| variable.as_str() == name)?.1.as_ref()
    }

    /// A term or none for each of [`Solutions::variables`].
    pub fn terms(&self) -> &[Option<Term>] {
        &self.terms
    }
}

/// A [`Stream`] of quads, read from PostgreSQL as they are asked for.
pub struct Quads(pub(super) BoxStream<'static, Result<Quad>>);

impl Stream for Quads {
    type Item = Result<Quad>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}
