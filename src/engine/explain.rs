//! How a query is answered, stage by stage.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;

use super::query::Parsed;
use super::selection::Selected;
use super::{Deadline, Prepared, Project, Query};
use crate::catalog::Catalog;
use crate::input::{Prefixes, Result, Warnings};
use crate::plan::Compiler;
use crate::postgres::SqlStatement;
use crate::rewrite::{Account, Rewriter, Rewriting, View};
use crate::source::Queries;
use crate::work;
use crate::{sql, tune};

/// The stages of one query. It prints for a person to read, and serialises as the server's `/explain` sends it.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The ontology's clauses that pruning kept, in DLGP.
    pub clauses: String,
    /// The Datalog program of each basic graph pattern, in DLGP.
    pub program: String,
    /// The statement, broken into lines.
    pub sql: String,
    /// PostgreSQL's plan for it.
    pub plan: String,
    stages: Vec<Stage>,
    /// What pruning removed, for each basic graph pattern.
    rewritings: Vec<Account>,
    /// The same, in words.
    account: String,
    /// Which sources are read, and why the others are not.
    sources: Vec<Selected>,
    /// The optimiser's rules that fired.
    rules: Vec<String>,
    warnings: Vec<String>,
    /// The indexes that lookups and joins lack.
    advice: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Stage {
    name: &'static str,
    milliseconds: f64,
}

/// Whether PostgreSQL's plan comes from running the statement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Analysis {
    Estimated,
    Measured,
}

impl Prepared {
    /// Shows how the query is answered, without answering it.
    pub async fn explain(&self) -> Result<Explanation> {
        self.explain_with(Analysis::Estimated).await
    }

    pub(crate) async fn explain_with(&self, analysis: Analysis) -> Result<Explanation> {
        let start = Instant::now();
        let plan = self.database_plan(analysis).await?;
        let last =
            (if analysis == Analysis::Measured { "run in PostgreSQL" } else { "plan in PostgreSQL" }, start.elapsed());
        let this = self.clone();
        self.job(move || {
            let (project, compiled) = (this.0.engine.project(), &this.0.compiled);
            let rewriter = project.rewriter(&this.0.options)?;
            let quoted = |name: &str| sql::text::identifier(name).to_string();
            let stages = compiled.times.iter().chain([&last]);
            Ok(Explanation {
                clauses: this.show(View::Clauses)?,
                program: this.show(View::Program)?,
                account: this.show(View::Account)?,
                sql: sql::lay_out(this.sql()),
                plan,
                stages: stages.map(|&(name, time)| Stage { name, milliseconds: time.as_secs_f64() * 1e3 }).collect(),
                rewritings: this.rewritings().map(|rewriting| rewriter.account(rewriting, &project.prefixes)).collect(),
                sources: this.selection()?,
                rules: compiled.plans.iter().flat_map(|plan| &plan.rules_fired).map(ToString::to_string).collect(),
                advice: compiled.plans.iter().flat_map(|plan| tune::missing_indexes(&plan.query, &quoted)).collect(),
                warnings: this.warnings().iter().map(ToString::to_string).collect(),
            })
        })
        .await
    }

    pub(crate) async fn database_plan(&self, analysis: Analysis) -> Result<String> {
        let options = if analysis == Analysis::Measured { "(ANALYZE, BUFFERS) " } else { "" };
        let this = self.clone();
        let lines = async {
            let sql = self.job(move || Ok(format!("EXPLAIN {options}{}", this.sql()))).await?;
            self.0.engine.database().lines(SqlStatement::once(sql)).await
        };
        Ok(Deadline::after(self.0.options.timeout).bound(lines).await?.join("\n"))
    }

    /// Runs work that walks through the plans, within the query's limits.
    async fn job<T: Send + 'static>(&self, walk: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (budget, depth) = (self.0.engine.project().budget(&self.0.options), self.0.depth());
        let job = work::run_within(budget, move || work::require_stack(depth, walk));
        Deadline::after(self.0.options.timeout).bound(job).await
    }

    fn show(&self, view: View) -> Result<String> {
        let project = self.0.engine.project();
        show(&*project.rewriter(&self.0.options)?, self.rewritings().collect(), view, &project.prefixes)
    }

    pub(crate) fn rewritings(&self) -> impl Iterator<Item = &Rewriting> {
        self.0.compiled.plans.iter().flat_map(|plan| &plan.rewritings)
    }
}

/// One view of a query's rewritings, and all warnings on the way there. It needs no database.
pub(crate) async fn show_rewritings(project: Project, query: Query, view: View) -> Result<(String, Warnings)> {
    let options = query.options.or(project.options());
    let (limit, budget) = (options.timeout, project.budget(&options));
    let depth = crate::query::depth(&query.text);
    let rewrite = move || {
        let rewriter = project.rewriter(&options)?;
        let (rewritings, warnings) = match query.parse(&project)? {
            Parsed::Dlgp(query) => {
                let rewriting = rewriter.rewrite(&query.rule)?;
                let warnings = rewriting.warnings.clone();
                (vec![rewriting], warnings)
            }
            // Only the compiler knows which variables may be unnamed. It needs no table to tell.
            sparql => {
                let no_tables =
                    Arc::new(project.bind(&[], &Queries::default(), &Catalog::default(), &mut Warnings::new())?);
                let plan =
                    sparql.plan(&Compiler::new(no_tables, Arc::clone(&rewriter)), &project.settings(&options)?)?;
                (plan.rewritings, plan.warnings)
            }
        };
        let warnings = [project.warnings.clone(), warnings].concat();
        project.deny_warnings(&warnings)?;
        Ok((show(&rewriter, rewritings.iter().collect(), view, &project.prefixes)?, warnings))
    };
    Deadline::after(limit).bound(work::run_within(budget, move || work::require_stack(depth, rewrite))).await
}

fn show(rewriter: &Rewriter, rewritings: Vec<&Rewriting>, view: View, prefixes: &Prefixes) -> Result<String> {
    let mut parts = Vec::new();
    for (position, rewriting) in rewritings.iter().enumerate() {
        let title = format!("% pattern {} of {}\n", position + 1, rewritings.len());
        parts.push(
            if rewritings.len() > 1 { title } else { String::new() } + &rewriter.show(rewriting, view, prefixes)?,
        );
    }
    Ok(parts.join("\n"))
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rules = if self.rules.is_empty() { "No rule fired.".to_owned() } else { self.rules.join(", ") };
        let sources: String = self.sources.iter().map(ToString::to_string).collect();
        let sections = [
            ("Clauses and program", &self.account),
            ("Sources", &sources),
            ("Optimiser", &rules),
            (&format!("SQL, {} bytes", self.sql.len()), &self.sql),
            ("PostgreSQL's plan", &self.plan),
        ];
        for (title, text) in sections.into_iter().filter(|(title, _)| *title != "Sources" || self.sources.len() > 1) {
            writeln!(f, "== {title}\n\n{}\n", text.trim_end())?;
        }
        if !self.advice.is_empty() {
            writeln!(f, "== Advice\n\n{}\n", self.advice.join("\n"))?;
        }
        writeln!(f, "== Times\n")?;
        self.stages.iter().try_for_each(|stage| writeln!(f, "{:<20}{:>10.2} ms", stage.name, stage.milliseconds))
    }
}
