//! A query as it is asked, in SPARQL or DLGP.

use std::path::Path;

use oxrdf::{NamedNode, Term};
use spargebra::algebra::QueryDataset;

use super::{Options, Project};
use crate::input::{self, Error, Result, Text};
use crate::ontology::dlgp;
use crate::plan::{Compiler, Plan, Settings};
use crate::query::{self, Bindings, Sparql};

/// The text of a query, with its options. A string converts into one.
///
/// It is SPARQL, unless it starts with `?(` or `? :-`, or comes from a `.dlgp` file. The prefixes of the project's
/// files need no declaration.
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    pub(super) text: Text,
    /// The base, unless the project has one.
    pub(super) base: Option<String>,
    pub(super) dataset: Option<QueryDataset>,
    pub(super) options: Options,
    pub(super) bindings: Bindings,
}

pub(crate) enum Parsed {
    Sparql(Box<Sparql>),
    Dlgp(dlgp::Query),
}

impl Query {
    /// A query with this text.
    pub fn new(text: &str) -> Self {
        Self::of(Text::new("query", text.trim_start_matches('\u{feff}')))
    }

    /// Reads a query from a file, whose URL is then its base.
    pub fn from_file(file: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { base: input::file_url(&file), ..Self::of(input::read(file.as_ref())?) })
    }

    pub(crate) fn of(text: Text) -> Self {
        Self { text, base: None, dataset: None, options: Options::default(), bindings: Bindings::new() }
    }

    /// Answers it with these options, in place of the project's.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Gives a variable, which is named without its `?`, an IRI or a literal as its value.
    ///
    /// The value is always one term, whatever its text. It is bound as `VALUES` at the start of the `WHERE` clause
    /// would bind it, and in an update at the start of each. It is an error if the text has no such variable.
    ///
    /// ```
    /// use ontofold::{Query, oxrdf::Literal};
    ///
    /// let query = Query::new("SELECT ?album { ?album ex:title ?title }").bind("title", Literal::from("Don't \"Stop\""));
    /// ```
    pub fn bind(mut self, variable: &str, value: impl Into<Term>) -> Self {
        self.bindings.insert(variable.to_owned(), value.into());
        self
    }

    /// Names the graphs to read, in place of the query's `FROM` and `FROM NAMED`.
    pub fn dataset(self, default_graphs: Vec<NamedNode>, named_graphs: Vec<NamedNode>) -> Self {
        Self { dataset: Some(QueryDataset { default: default_graphs, named: Some(named_graphs) }), ..self }
    }

    pub(crate) fn text(&self) -> &str {
        self.text.content()
    }

    pub(crate) fn with_base(self, base: String) -> Self {
        Self { base: Some(base), ..self }
    }

    pub(super) fn is_dlgp(&self) -> bool {
        dlgp::is_query(self.text()) || input::extension(self.text.name()) == "dlgp"
    }

    pub(crate) fn parse(&self, project: &Project) -> Result<Parsed> {
        let base = project.config.base.as_deref();
        if self.is_dlgp() {
            if self.dataset.is_some() {
                return Err(Error::unsupported("a DLGP query reads the default graph, and takes no dataset"));
            }
            if !self.bindings.is_empty() {
                return Err(Error::unsupported("values can be bound in SPARQL, and not in DLGP"));
            }
            return dlgp::query(&self.text, &project.prefixes, base).map(Parsed::Dlgp);
        }
        let mut sparql = query::parse(&self.text, &project.prefixes, base.or(self.base.as_deref()), &self.bindings)?;
        if self.dataset.is_some() {
            use spargebra::Query::{Ask, Construct, Describe, Select};
            let (Select { dataset, .. } | Construct { dataset, .. } | Describe { dataset, .. } | Ask { dataset, .. }) =
                &mut sparql.algebra;
            dataset.clone_from(&self.dataset);
        }
        Ok(Parsed::Sparql(Box::new(sparql)))
    }
}

impl Parsed {
    /// Whether the default graph is made of several graphs, from which more may follow than from each.
    pub(super) fn merges_graphs(&self, options: &Options) -> bool {
        let dataset = if let Self::Sparql(sparql) = self { sparql.algebra.dataset() } else { None };
        dataset.map_or(options.union_default_graph == Some(true), |dataset| dataset.default.len() > 1)
    }

    pub(super) fn plan(&self, compiler: &Compiler, settings: &Settings) -> Result<Plan> {
        match self {
            Self::Sparql(sparql) => {
                let mut plan = compiler.compile(&sparql.algebra, settings)?;
                // The planner itself binds `?confidence`.
                if settings.trust.is_none() {
                    plan.warnings.extend_from_slice(&sparql.warnings);
                }
                Ok(plan)
            }
            Self::Dlgp(query) => compiler.compile_rule(&query.rule, &query.names, settings),
        }
    }
}

impl From<&str> for Query {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl From<String> for Query {
    fn from(text: String) -> Self {
        Self::new(&text)
    }
}
