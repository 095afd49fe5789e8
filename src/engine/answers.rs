//! Answers as RDF terms.

use std::ops::Index;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt, TryStreamExt};
use oxrdf::{Quad, Term, Variable};

use super::Deadline;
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

impl Answers {
    /// Waits for the first row, so that a statement which fails at once does so here.
    pub(super) async fn started(self, deadline: Deadline) -> Result<Self> {
        Ok(match self {
            Self::Solutions(Solutions { variables, rows }) => {
                Self::Solutions(Solutions { variables, rows: deadline.bound_stream(started(rows).await?) })
            }
            Self::Graph(Quads(quads)) => Self::Graph(Quads(deadline.bound_stream(started(quads).await?))),
            Self::Boolean(_) => self,
        })
    }
}

async fn started<T: Send + 'static>(mut items: BoxStream<'static, Result<T>>) -> Result<BoxStream<'static, Result<T>>> {
    Ok(match items.try_next().await? {
        Some(first) => stream::iter([Ok(first)]).chain(items).boxed(),
        None => stream::empty().boxed(),
    })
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

    /// The variables that are bound, each with its term.
    pub fn iter(&self) -> impl Iterator<Item = (&Variable, &Term)> {
        self.variables.iter().zip(&self.terms).filter_map(|(variable, term)| Some((variable, term.as_ref()?)))
    }
}

impl<'a> IntoIterator for &'a Solution {
    type Item = (&'a Variable, &'a Term);
    type IntoIter = Box<dyn Iterator<Item = Self::Item> + Send + 'a>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new(self.iter())
    }
}

/// Panics if the variable is unbound, where [`Solution::get`] gives `None`.
impl Index<&str> for Solution {
    type Output = Term;

    #[expect(clippy::panic, reason = "indexing has no other way to fail")]
    fn index(&self, name: &str) -> &Term {
        self.get(name).unwrap_or_else(|| panic!("`?{name}` is unbound in this solution"))
    }
}

/// The term of the variable at this position. Panics if that is unbound, where [`Solution::terms`] has `None`.
impl Index<usize> for Solution {
    type Output = Term;

    fn index(&self, position: usize) -> &Term {
        &self[self.variables[position].as_str()]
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
