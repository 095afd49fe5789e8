//! Fills Sat, and keeps it current.
//!
//! Sat is the answer to `?s ?p ?o` by reformulation, so filling it is one `INSERT … SELECT`. After a change, the
//! triples that had a derivation through something that is gone are deleted, those of them that still follow are put
//! back, and what follows from something new is added. A change of schema is one of rules, and is met the same way.

use std::sync::Arc;
use std::time::Instant;

use oxrdf::vocab::rdf;
use oxrdf::{NamedOrBlankNode, Quad, Term};
use rustc_hash::FxHashSet;
use sqlx::Row;

use super::delta::{self, Touched};
use super::stage::Encoder;
use super::writer::{SAME_QUAD, in_order};
use super::{SchemaFiles, Survey, Writer, fetch, fingerprint, format, survey};
use crate::input::Result;
use crate::logic::datalog::{Fact, Program};
use crate::ontology::Knowledge;
use crate::plan::Compiler;
use crate::query::on_large_stack;
use crate::rewrite::{Assumptions, Coverage, Entailment, Pruning, Rewriter};
use crate::source::store::{Quads, Size};
use crate::source::{Dialect, Graph};
use crate::sql;

/// How Sat follows from one state of the store.
#[derive(Clone)]
struct Derivation {
    rewriter: Arc<Rewriter>,
    /// The rewriting of `?s ?p ?o`.
    program: Program,
    size: Size,
}

impl Derivation {
    fn new(files: &Knowledge, survey: &Survey, entailment: Entailment) -> Result<Self> {
        let mut knowledge = files.clone();
        survey.add_schema_to(&mut knowledge);
        let coverage = survey.cover(Coverage::of(&[], &knowledge, None));
        let nothing = Assumptions { consistent: false, complete: false };
        let rewriter = Rewriter::assuming(&knowledge, coverage, entailment, Pruning::Global, nothing)?;
        let program = rewriter.rewrite(&delta::any_triple())?.program;
        Ok(Self { rewriter: Arc::new(rewriter), program, size: survey.triple_size.clone() })
    }

    fn program(&self, named: bool) -> Program {
        if named { delta::in_named_graphs(self.program.clone()) } else { self.program.clone() }
    }

    /// The SQL for a program over Triple and the temporary tables. `with_removed` adds what Triple has lost.
    fn sql(&self, program: Program, named: bool, touched: &[&Touched], with_removed: bool) -> Result<Option<String>> {
        let mut graph = Graph::default();
        graph.add_quads(&Quads::kept("triple", &self.size));
        if with_removed {
            graph.add_quads(&Quads::changed("removed"));
        }
        touched.iter().for_each(|own| graph.add_quads_as(own.relation(), &Quads::changed(own.table)));
        let query = Compiler::new(Arc::new(graph), Arc::clone(&self.rewriter)).encode(program, named)?;
        query.map(|query| sql::print(&query, &Dialect::default())).transpose()
    }
}

/// Queries for quads, and the constants in them, which the dictionary may lack.
#[derive(Default)]
struct Derived {
    queries: Vec<String>,
    constants: Vec<Term>,
}

impl Derived {
    /// Compiles one program for the default graph, and one for the named graphs if there are any.
    fn by(
        derivation: &Derivation,
        has_named_graphs: bool,
        touched: &[&Touched],
        with_removed: bool,
        program: &(dyn Fn(bool) -> Program + Sync),
    ) -> Result<Self> {
        on_large_stack(|| {
            let mut derived = Self::default();
            for named in [false, true].into_iter().filter(|named| !named || has_named_graphs) {
                let program = program(named);
                derived.constants.extend(delta::constants(&program).cloned());
                derived.queries.extend(derivation.sql(program, named, touched, with_removed)?);
            }
            // The terms of the ontologies' triples are in Sat. Those of a tuple may not be yet.
            let tuples = derivation.rewriter.facts().iter().filter(|fact| !fact.own);
            derived.constants.extend(tuples.flat_map(|fact| fact.terms.iter().cloned()));
            Ok(derived)
        })
    }
}

impl Writer<'_> {
    /// Makes Sat anew under these files and the schema in the store, and remembers the files.
    pub(crate) async fn saturate(&mut self, files: &SchemaFiles, entailment: Entailment) -> Result<()> {
        let knowledge = on_large_stack(|| files.knowledge())?;
        let survey = Survey::read(&mut self.transaction).await?;
        self.fill_sat(&knowledge, &survey, entailment).await?;
        files.remember(&mut self.transaction).await?;
        let fingerprint = fingerprint(&knowledge.facts, &knowledge.statements);
        self.execute(format!(
            "UPDATE ontofold.state SET edition = DEFAULT, sat_entailment = '{entailment}', sat_fingerprint = '{fingerprint}'"
        ))
        .await?;
        // There is nothing left for the commit to mend.
        self.before.outline.sat = None;
        self.changes.is_large = true;
        Ok(())
    }

    #[tracing::instrument(name = "saturate", skip_all)]
    async fn fill_sat(&mut self, files: &Knowledge, survey: &Survey, entailment: Entailment) -> Result<()> {
        let start = Instant::now();
        self.progress.set_message("filling Sat");
        let derivation = on_large_stack(|| Derivation::new(files, survey, entailment))?;
        let mut derived =
            Derived::by(&derivation, survey.has_named_graphs, &[], false, &|named| derivation.program(named))?;
        derived.constants.extend(derivation.rewriter.facts().iter().flat_map(|fact| fact.terms.iter().cloned()));
        let closed: FxHashSet<&Term> =
            derivation.rewriter.closed_schema().iter().flat_map(|fact| &fact.terms).collect();
        derived.constants.extend(closed.into_iter().cloned());
        self.add_terms(&derived.constants).await?;

        self.execute("TRUNCATE ontofold.sat").await?;
        let indexes = format::set_indexes_aside(&mut self.transaction, "ontofold.sat").await?;
        for query in derived.queries {
            self.execute(format!("INSERT INTO ontofold.sat {}", in_order(&format!("({query}) t")))).await?;
        }
        self.progress.set_message("indexing Sat");
        self.execute(format!("{indexes} ANALYZE ontofold.sat")).await?;
        self.execute(format!("UPDATE ontofold.state SET sat_seconds = {}", start.elapsed().as_secs_f64()))
            .await
            .map(drop)
    }

    /// Makes Sat follow from the store as it is `after` the change.
    #[tracing::instrument(name = "maintain", skip_all)]
    pub(super) async fn maintain_sat(&mut self, after: &Survey) -> Result<()> {
        let Some((entailment, _)) = self.before.outline.sat else { return Ok(()) };
        self.progress.set_message("bringing Sat up to date");
        let files = SchemaFiles::recall(&mut self.transaction).await?;
        let files = on_large_stack(|| files.knowledge())?;
        if self.is_large() {
            return self.fill_sat(&files, after, entailment).await;
        }
        let before = &self.before;
        let (old, new) = on_large_stack(|| {
            let new = Derivation::new(&files, after, entailment)?;
            Ok((
                if before.outline == after.outline {
                    new.clone()
                } else {
                    Derivation::new(&files, before, entailment)?
                },
                new,
            ))
        })?;
        let named = before.has_named_graphs || after.has_named_graphs;
        let has_other_schema = before.outline.schema != after.outline.schema;
        if self.changes.deleted > 0 && self.changes.inserted > 0 {
            self.execute(format!(
                "DELETE FROM pg_temp.added t WHERE NOT EXISTS (SELECT FROM ontofold.triple u WHERE {SAME_QUAD})"
            ))
            .await?;
        }
        if has_other_schema {
            self.record_closed_schema(&old, &new, "removed").await?;
            self.record_closed_schema(&new, &old, "added").await?;
        }

        let removed = self.touched("removed").await?;
        // With nothing removed, a rule can be missing only because a more general one has taken its place.
        if !removed.kinds.is_empty() {
            let lost = |named| delta::affected(&old.program(named), &removed, &new.program(named));
            for query in Derived::by(&old, named, &[&removed], true, &lost)?.queries {
                self.execute(format!("INSERT INTO pg_temp.suspect SELECT DISTINCT * FROM ({query}) t")).await?;
            }
            self.execute(format!(
                "ANALYZE pg_temp.suspect; DELETE FROM ontofold.sat t USING pg_temp.suspect u WHERE {SAME_QUAD}"
            ))
            .await?;
            let suspect = self.touched("suspect").await?;
            let kept = |named| delta::confirmed(&new.program(named), &suspect);
            self.add_to_sat(Derived::by(&new, named, &[&suspect], false, &kept)?).await?;
        }
        let added = self.touched("added").await?;
        if !added.kinds.is_empty() {
            let gained = |named| delta::affected(&new.program(named), &added, &old.program(named));
            self.add_to_sat(Derived::by(&new, named, &[&added], false, &gained)?).await?;
        }
        Ok(())
    }

    /// Adds to a temporary table the triples that one closed schema has and the other lacks.
    async fn record_closed_schema(&mut self, one: &Derivation, other: &Derivation, table: &str) -> Result<()> {
        let shared: FxHashSet<&Fact> = other.rewriter.closed_schema().iter().collect();
        let mut encoder = Encoder::new();
        for fact in one.rewriter.closed_schema().iter().filter(|fact| !shared.contains(fact)) {
            if let [subject, Term::NamedNode(predicate), object] = &fact.terms[..]
                && let Ok(subject) = NamedOrBlankNode::try_from(subject.clone())
            {
                encoder.insert(Quad::new(subject, predicate.clone(), object.clone(), fact.graph.clone()).as_ref())?;
            }
        }
        self.stage(encoder.take()).await?;
        self.insert_terms(false).await?;
        self.execute(format!(
            "INSERT INTO pg_temp.{table} TABLE pg_temp.staged; TRUNCATE pg_temp.staged; ANALYZE pg_temp.{table}"
        ))
        .await
        .map(drop)
    }

    async fn touched(&mut self, table: &'static str) -> Result<Touched> {
        let class = format!("CASE WHEN p = {} THEN o ELSE 0 END", survey::id(rdf::TYPE));
        let rows = fetch(&mut self.transaction, format!("SELECT DISTINCT p, {class} FROM pg_temp.{table}")).await?;
        let kinds = rows.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect::<Result<_>>()?;
        Ok(Touched { table, kinds })
    }

    async fn add_to_sat(&mut self, derived: Derived) -> Result<()> {
        self.add_terms(&derived.constants).await?;
        for query in derived.queries {
            self.execute(format!("INSERT INTO ontofold.sat SELECT DISTINCT * FROM ({query}) t ON CONFLICT DO NOTHING"))
                .await?;
        }
        Ok(())
    }

    async fn add_terms(&mut self, terms: &[Term]) -> Result<()> {
        let mut encoder = Encoder::new();
        terms.iter().try_for_each(|term| encoder.term(term.as_ref()).map(drop))?;
        self.stage(encoder.take()).await?;
        self.insert_terms(false).await
    }
}
