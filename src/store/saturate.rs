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
use super::{SchemaFiles, StoreMetadata, Writer, fetch, fingerprint, format, metadata};
use crate::input::Result;
use crate::logic::datalog::{Fact, Program};
use crate::ontology::Knowledge;
use crate::plan::Compiler;
use crate::rewrite::{Coverage, Entailment, Pruning, Reasoning, Rewriter};
use crate::source::store::{Quads, Size};
use crate::source::{Dialect, Graph};
use crate::sql;
use crate::work;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Graphs {
    Default,
    Named,
}

impl Graphs {
    /// Those that need a program, in any of these states of the store.
    fn of(surveys: &[&StoreMetadata]) -> &'static [Self] {
        if surveys.iter().any(|it| it.has_named_graphs) { &[Self::Default, Self::Named] } else { &[Self::Default] }
    }
}

/// Which triples are to be derived.
enum Wanted {
    All,
    /// Those that followed from something removed.
    Lost(Touched),
    /// Those among the suspect ones that still follow.
    Kept(Touched),
    /// Those that follow from something added.
    Gained(Touched),
}

/// How Sat follows from one state of the store.
struct Derivation {
    rewriter: Arc<Rewriter>,
    /// The rewriting of `?s ?p ?o`.
    program: Program,
    size: Size,
}

impl Derivation {
    async fn of(
        files: &Arc<Knowledge>,
        metadata: &StoreMetadata,
        other: &StoreMetadata,
        entailment: Entailment,
    ) -> Result<Arc<Self>> {
        let (files, metadata, other) = (Arc::clone(files), metadata.clone(), other.clone());
        work::run(move || Self::new(&files, &metadata, &other, entailment).map(Arc::new)).await
    }

    /// It has the schema of `metadata`, and also covers what the store holds in the state `other`. So the programs for
    /// the two states differ only where their schemas do.
    fn new(files: &Knowledge, metadata: &StoreMetadata, other: &StoreMetadata, entailment: Entailment) -> Result<Self> {
        let mut knowledge = files.clone();
        metadata.add_schema_to(&mut knowledge);
        let coverage = other.cover(metadata.cover(Coverage::of(&[], &knowledge, None)));
        let reasoning = Reasoning::new(entailment, Pruning::Global);
        let reasoning = Reasoning { assumes_consistent: false, assumes_complete: false, ..reasoning };
        let rewriter = Rewriter::with(&knowledge, coverage, reasoning)?;
        let program = rewriter.rewrite(&delta::any_triple())?.program;
        Ok(Self { rewriter: Arc::new(rewriter), program, size: metadata.triple_size.clone() })
    }

    fn program(&self, graphs: Graphs) -> Program {
        if graphs == Graphs::Named { delta::in_named_graphs(self.program.clone()) } else { self.program.clone() }
    }

    /// The SQL for a program over Triple and the temporary tables.
    fn sql(&self, program: Program, graphs: Graphs, wanted: &Wanted) -> Result<Option<String>> {
        let mut graph = Graph::default();
        graph.add_quads(&Quads::kept("triple", &self.size));
        if let Wanted::Lost(_) = wanted {
            graph.add_quads(&Quads::changed("removed"));
        }
        if let Wanted::Lost(rows) | Wanted::Kept(rows) | Wanted::Gained(rows) = wanted {
            graph.add_quads_as(rows.relation(), &Quads::changed(rows.table));
        }
        let query =
            Compiler::new(Arc::new(graph), Arc::clone(&self.rewriter)).encode(program, graphs == Graphs::Named)?;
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
    /// Compiles a program for each of `graphs`.
    async fn by(wanted: Wanted, states: [&Arc<Derivation>; 2], graphs: &'static [Graphs]) -> Result<Self> {
        let [old, new] = states.map(Arc::clone);
        work::run(move || {
            let derivation = if let Wanted::Lost(_) = wanted { &old } else { &new };
            let mut derived = Self::default();
            for &graphs in graphs {
                let program = derivation.program(graphs);
                let program = match &wanted {
                    Wanted::All => program,
                    Wanted::Lost(removed) => delta::affected(&program, removed, &new.program(graphs)),
                    Wanted::Kept(suspect) => delta::confirmed(&program, suspect),
                    Wanted::Gained(added) => delta::affected(&program, added, &old.program(graphs)),
                };
                derived.constants.extend(delta::constants(&program).cloned());
                derived.queries.extend(derivation.sql(program, graphs, &wanted)?);
            }
            if let Wanted::All = wanted {
                let facts = new.rewriter.facts().iter().chain(new.rewriter.closed_schema());
                let terms: FxHashSet<&Term> = facts.flat_map(|fact| &fact.terms).collect();
                derived.constants.extend(terms.into_iter().cloned());
            }
            // The terms of the ontologies' triples are in Sat. Those of a tuple may not be yet.
            let tuples = derivation.rewriter.facts().iter().filter(|fact| !fact.is_of_ontology);
            derived.constants.extend(tuples.flat_map(|fact| fact.terms.iter().cloned()));
            Ok(derived)
        })
        .await
    }
}

impl Writer<'_> {
    /// Makes Sat anew under these files and the schema in the store, and remembers the files.
    pub(crate) async fn saturate(&mut self, files: &SchemaFiles, entailment: Entailment) -> Result<()> {
        let knowledge = files.knowledge().await?;
        let metadata = StoreMetadata::read(self.transaction).await?;
        self.fill_sat(&knowledge, &metadata, entailment).await?;
        files.remember(self.transaction).await?;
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
    async fn fill_sat(
        &mut self,
        files: &Arc<Knowledge>,
        metadata: &StoreMetadata,
        entailment: Entailment,
    ) -> Result<()> {
        let start = Instant::now();
        self.progress.set_message("filling Sat");
        let derivation = Derivation::of(files, metadata, metadata, entailment).await?;
        let derived = Derived::by(Wanted::All, [&derivation; 2], Graphs::of(&[metadata])).await?;
        self.add_terms(&derived.constants).await?;

        self.execute("TRUNCATE ontofold.sat").await?;
        let indexes = format::set_indexes_aside(self.transaction, "ontofold.sat").await?;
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
    pub(super) async fn maintain_sat(&mut self, after: &StoreMetadata) -> Result<()> {
        let Some((entailment, _)) = self.before.outline.sat else { return Ok(()) };
        self.progress.set_message("bringing Sat up to date");
        let files = SchemaFiles::recall(self.transaction).await?;
        let files = files.knowledge().await?;
        if self.is_large() {
            return self.fill_sat(&files, after, entailment).await;
        }
        let before = &self.before;
        let has_other_schema = before.outline.schema != after.outline.schema;
        let new = Derivation::of(&files, after, before, entailment).await?;
        let old =
            if has_other_schema { Derivation::of(&files, before, after, entailment).await? } else { Arc::clone(&new) };
        // Only a closed schema that is listed can be compared with another.
        if has_other_schema && (old.rewriter.derives_closed_schema() || new.rewriter.derives_closed_schema()) {
            return self.fill_sat(&files, after, entailment).await;
        }
        let graphs = Graphs::of(&[before, after]);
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
            for query in Derived::by(Wanted::Lost(removed), [&old, &new], graphs).await?.queries {
                self.execute(format!("INSERT INTO pg_temp.suspect SELECT DISTINCT * FROM ({query}) t")).await?;
            }
            self.execute(format!(
                "ANALYZE pg_temp.suspect; DELETE FROM ontofold.sat t USING pg_temp.suspect u WHERE {SAME_QUAD}"
            ))
            .await?;
            let suspect = self.touched("suspect").await?;
            self.add_to_sat(Derived::by(Wanted::Kept(suspect), [&old, &new], graphs).await?).await?;
        }
        let added = self.touched("added").await?;
        if !added.kinds.is_empty() {
            self.add_to_sat(Derived::by(Wanted::Gained(added), [&old, &new], graphs).await?).await?;
        }
        Ok(())
    }

    /// Adds to a temporary table the triples that one closed schema has and the other lacks.
    async fn record_closed_schema(
        &mut self,
        one: &Arc<Derivation>,
        other: &Arc<Derivation>,
        table: &str,
    ) -> Result<()> {
        let (one, other) = (Arc::clone(one), Arc::clone(other));
        let difference = work::run(move || {
            let shared: FxHashSet<&Fact> = other.rewriter.closed_schema().iter().collect();
            let mut encoder = Encoder::new();
            for fact in one.rewriter.closed_schema().iter().filter(|fact| !shared.contains(fact)) {
                if let [subject, Term::NamedNode(predicate), object] = &fact.terms[..]
                    && let Ok(subject) = NamedOrBlankNode::try_from(subject.clone())
                {
                    encoder
                        .insert(Quad::new(subject, predicate.clone(), object.clone(), fact.graph.clone()).as_ref())?;
                }
            }
            Ok(encoder.take())
        });
        self.stage(difference.await?).await?;
        self.insert_terms().await?;
        self.execute(format!(
            "INSERT INTO pg_temp.{table} TABLE pg_temp.staged; TRUNCATE pg_temp.staged; ANALYZE pg_temp.{table}"
        ))
        .await
        .map(drop)
    }

    async fn touched(&mut self, table: &'static str) -> Result<Touched> {
        let class = format!("CASE WHEN p = {} THEN o ELSE 0 END", metadata::id(rdf::TYPE));
        let rows = fetch(self.transaction, format!("SELECT DISTINCT p, {class} FROM pg_temp.{table}")).await?;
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
        let (mut encoder, mut seen) = (Encoder::new(), FxHashSet::default());
        terms.iter().filter(|term| seen.insert(*term)).try_for_each(|term| encoder.term(term.as_ref()).map(drop))?;
        self.stage(encoder.take()).await?;
        self.insert_terms().await
    }
}
