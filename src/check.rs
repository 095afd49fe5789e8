//! Checks a graph: what reasoning leaves out, what the mappings cover, and which constraints the data violates.

mod constraints;
mod hidden;
mod report;

use std::sync::Arc;

use futures_util::TryStreamExt;
use oxrdf::Term;

pub use report::{Example, Report, Violation};

use self::report::{AmbiguousTemplate, FalseKey, LeftOut, Loss};
use crate::decode::Labels;
use crate::engine::{Answers, Compiled, Deadline, Engine, Prepared};
use crate::input::{Error, ErrorKind, Result};
use crate::logic::datalog::Rule;
use crate::ontology::Printer;
use crate::plan::{Compiler, Plan, Settings};
use crate::postgres::SqlStatement;
use crate::rewrite::{Entailment, Pruning, Reasoning, Rewriter, Rewriting};
use crate::work;

/// What [`Engine::check`] looks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checks {
    /// Violated constraints and keys, what the context hides, and what reasoning leaves out.
    #[default]
    Standard,
    /// Those, and the answers that [`Pruning::First`] and a mapping's `complete:` would lose.
    Complete,
}

impl Engine {
    /// Checks the data against the constraints. It fails if a table cannot be read, or a source is not linked.
    pub async fn check(&self, checks: Checks) -> Result<Report> {
        self.snapshot().await.check_snapshot(checks).await
    }

    async fn check_snapshot(&self, checks: Checks) -> Result<Report> {
        let project = self.project();
        Error::all(self.links().faults())?;
        self.check_rights().await?;
        let (entailment, ..) = project.options().reasoning();
        let exact = Evaluator::new(self, entailment, Pruning::Global).await?;
        let stated = Evaluator::new(self, Entailment::Simple, Pruning::Global).await?;
        let left_out = if entailment == Entailment::Owl { &project.knowledge.left_out[..] } else { &[] };
        let (constraints, violations) = constraints::check(&exact, &stated, entailment).await?;
        let hidden = match project.settings(project.options())?.quality {
            Some(quality) => Some(hidden::list(&exact, &quality).await?),
            None => None,
        };
        let engine = self.clone();
        let refused = work::run(move || {
            let project = engine.project();
            project.rewriter(&project.options().reformulating())?.refusals(&Printer::new(&project.prefixes))
        });
        Ok(Report {
            refused: refused.await?,
            hidden,
            false_keys: self.false_keys().await?,
            ambiguous_templates: self.ambiguous_templates().await?,
            mappings: project.mappings.iter().map(|it| it.triples_maps.len() + it.relations.len()).sum(),
            predicates: exact.rewriter.predicates(&project.prefixes),
            left_out: left_out.iter().map(LeftOut::from).collect(),
            incomplete: exact.rewriter.caveats(&Printer::new(&project.prefixes)),
            constraints,
            violations,
            losses: if checks == Checks::Complete { Some(losses(&exact, entailment).await?) } else { None },
        })
    }

    /// Fails with each table and source query that PostgreSQL will not let this role read.
    async fn check_rights(&self) -> Result<()> {
        let mut faults = Vec::new();
        for (place, probe) in self.mapped_graph().probes(0) {
            let answer =
                self.database().lines(SqlStatement::once(crate::sql::print(&probe, &self.mapped_graph().dialect)?));
            match Deadline::after(self.project().options().timeout).bound(answer).await {
                Err(error) if error.kind() == ErrorKind::Database => faults.push(error.at(place)),
                outcome => drop(outcome?),
            }
        }
        Error::all(faults)
    }

    /// The keys that mappings declare, and that the data breaks.
    async fn false_keys(&self) -> Result<Vec<FalseKey>> {
        let mut found = Vec::new();
        for key in &self.mapped_graph().declared_keys {
            let repeated = self.lines_of(&key.repeats).await?;
            if !repeated.is_empty() {
                found.push(FalseKey { columns: key.columns.clone(), place: key.place.to_string(), repeated });
            }
        }
        Ok(found)
    }

    /// The templates for which the data breaks what `--distinct-templates` says.
    async fn ambiguous_templates(&self) -> Result<Vec<AmbiguousTemplate>> {
        let mut found = Vec::new();
        for template in &self.mapped_graph().vouched_templates {
            let terms = self.lines_of(&template.repeats()).await?;
            if !terms.is_empty() {
                found.push(AmbiguousTemplate { place: template.place.to_string(), terms });
            }
        }
        Ok(found)
    }

    async fn lines_of(&self, query: &Arc<crate::relation::Query>) -> Result<Vec<String>> {
        let lines = self.database().lines(SqlStatement::once(crate::sql::print(query, &self.mapped_graph().dialect)?));
        Deadline::after(self.project().options().timeout).bound(lines).await
    }
}

/// `first` gives a subset of the answers, so two counts tell what it loses.
async fn losses(exact: &Evaluator, entailment: Entailment) -> Result<Vec<Loss>> {
    let first = Evaluator::new(&exact.engine, entailment, Pruning::First).await?;
    let mut losses: Vec<Loss> = Vec::new();
    let queries = first.rewriter.completeness_queries(&Printer::new(&exact.engine.project().prefixes));
    for (predicate, query, unnamed) in queries {
        if !losses.iter().any(|loss| loss.predicate == predicate) {
            let all = exact.count(&query).await?;
            let lost = all.saturating_sub(first.count(&query).await?);
            losses.extend((lost > 0).then_some(Loss { predicate, lost, all, unnamed }));
        }
    }
    Ok(losses)
}

/// Which graphs a query reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    Default,
    /// Each named graph on its own. Its name is then the last column.
    Named,
}

/// Answers conjunctive queries under one entailment and pruning, without taking the data to be consistent.
#[derive(Clone)]
struct Evaluator {
    engine: Engine,
    rewriter: Arc<Rewriter>,
    compiler: Arc<Compiler>,
}

impl Evaluator {
    async fn new(engine: &Engine, entailment: Entailment, pruning: Pruning) -> Result<Self> {
        let engine = engine.clone();
        work::run(move || {
            let (project, reasoning) = (engine.project(), Reasoning::new(entailment, pruning));
            let reasoning =
                Reasoning { assumes_consistent: false, assumes_complete: pruning == Pruning::First, ..reasoning };
            let rewriter = Arc::new(Rewriter::with(&project.knowledge, project.coverage.clone(), reasoning)?);
            let compiler =
                Arc::new(Compiler::new(engine.graph(&project.options().reformulating()), Arc::clone(&rewriter)));
            Ok(Self { engine, rewriter, compiler })
        })
        .await
    }

    async fn rewrite(&self, query: Rule) -> Result<Rewriting> {
        let rewriter = Arc::clone(&self.rewriter);
        work::run(move || rewriter.rewrite(&query)).await
    }

    async fn prepare(&self, query: &Rule, scope: Scope) -> Result<Prepared> {
        let (query, names) = (query.clone(), Vec::from_iter((0..query.head.len()).map(|column| format!("v{column}"))));
        let plan = move |compiler: &Compiler, settings: &Settings| match scope {
            Scope::Default => compiler.compile_rule(&query, &names, settings),
            Scope::Named => compiler.compile_rule_in_each_graph(&query, &names, settings),
        };
        self.planned(plan).await
    }

    async fn planned(
        &self,
        plan: impl FnOnce(&Compiler, &Settings) -> Result<Plan> + Send + 'static,
    ) -> Result<Prepared> {
        let Self { engine, compiler, .. } = self.clone();
        work::run(move || {
            let options = engine.project().options().clone();
            let mut plan = plan(&compiler, &options.for_plan())?;
            // The report says what is not covered.
            plan.warnings.clear();
            Prepared::new(engine, options, Compiled { plans: vec![plan], ..Compiled::default() })
        })
        .await
    }

    /// Hands each answer to `take`, as it comes. A yes is one empty answer.
    async fn each(&self, query: &Rule, scope: Scope, mut take: impl FnMut(Vec<Term>)) -> Result<()> {
        match self.prepare(query, scope).await?.answers(Labels::Exact).await? {
            Answers::Solutions(mut solutions) => {
                while let Some(solution) = solutions.try_next().await? {
                    take(solution.terms().iter().flatten().cloned().collect());
                }
            }
            Answers::Boolean(true) => take(Vec::new()),
            Answers::Boolean(false) | Answers::Graph(_) => {}
        }
        Ok(())
    }

    /// The number of answers, in all graphs.
    async fn count(&self, query: &Rule) -> Result<u64> {
        let mut total = 0;
        for scope in self.scopes() {
            let sql = format!("SELECT count(*)::text FROM ({}) answers", self.prepare(query, scope).await?.sql());
            let lines = self.engine.database().lines(SqlStatement::once(sql));
            let lines = Deadline::after(self.engine.project().options().timeout).bound(lines).await?;
            total += lines.concat().parse::<u64>().map_err(|_| Error::internal("a count is not a number"))?;
        }
        Ok(total)
    }

    /// Entailment works inside each graph, so each is checked on its own.
    fn scopes(&self) -> Vec<Scope> {
        let project = self.engine.project();
        let mut maps = project.mappings.iter().flat_map(|mapping| &mapping.triples_maps);
        let named = maps
            .any(|map| !map.graphs.is_empty() || map.predicate_objects.iter().any(|it| !it.graphs.is_empty()))
            || project.store.as_ref().is_some_and(|store| store.has_named_graphs)
            || project.knowledge.facts.iter().any(|fact| !fact.graph.is_default_graph());
        let apart = named && !project.options().for_plan().union_default_graph;
        [Scope::Default].into_iter().chain(apart.then_some(Scope::Named)).collect()
    }
}
