//! Encodes quads as ids, and sends them to temporary tables by `COPY`.

use oxrdf::{GraphNameRef, QuadRef, TermRef};
use sqlx::PgConnection;

use crate::input::{Error, Result};
use crate::postgres::copy::Rows;
use crate::term::stored::Entry;

/// How many terms are remembered as sent. One that was forgotten is sent again, which costs only time.
const REMEMBERED: usize = 1 << 21;
const BATCH_BYTES: usize = 4 << 20;

/// Rows for the tables `staged_term`, `staged` and `doomed`.
#[derive(Default)]
pub(super) struct Batch {
    terms: Rows,
    inserted: Rows,
    deleted: Rows,
    /// How many it inserts.
    pub quads: u64,
}

impl Batch {
    /// Tells how many quads to insert it has put in `table`.
    pub(super) async fn send(self, connection: &mut PgConnection, table: &str) -> Result<u64> {
        self.terms.copy(connection, "pg_temp.staged_term").await?;
        self.deleted.copy(connection, "pg_temp.doomed").await?;
        self.inserted.copy(connection, table).await
    }
}

pub(super) struct Encoder {
    batch: Batch,
    /// Whole hashes, so that a second term with the id of another is still sent, and found out.
    sent: Vec<u128>,
    /// The last subject if it was an IRI, which most files repeat, and its id.
    subject: (String, i64),
}

impl Encoder {
    pub(super) fn new() -> Self {
        Self { batch: Batch::default(), sent: vec![0; REMEMBERED], subject: (String::new(), 0) }
    }

    /// Stages a term for the dictionary, and gives its id.
    pub(super) fn term(&mut self, term: TermRef<'_>) -> Result<i64> {
        let entry = Entry::of(term);
        let hash = entry.hash();
        let id = entry.id_from(hash);
        if std::mem::replace(&mut self.sent[hash as usize % REMEMBERED], hash) != hash {
            if entry.text.contains('\0') {
                let start: String = term.to_string().chars().take(80).collect();
                return Err(Error::unsupported(format!("PostgreSQL cannot store the character U+0000, in {start}")));
            }
            let row = self.batch.terms.row(4);
            row.int8(id).int2(entry.kind.into()).text(entry.text).text(entry.label);
        }
        Ok(id)
    }

    pub(super) fn insert(&mut self, quad: QuadRef<'_>) -> Result<()> {
        let subject = match quad.subject.into() {
            TermRef::NamedNode(iri) if self.subject.1 != 0 && iri.as_str() == self.subject.0 => self.subject.1,
            TermRef::NamedNode(iri) => {
                self.subject.1 = self.term(iri.into())?;
                iri.as_str().clone_into(&mut self.subject.0);
                self.subject.1
            }
            other => self.term(other)?,
        };
        let (predicate, object) = (self.term(quad.predicate.into())?, self.term(quad.object)?);
        let graph = name(quad.graph_name).map_or(Ok(0), |name| self.term(name))?;
        self.batch.inserted.row(4).int8(subject).int8(predicate).int8(object).int8(graph);
        self.batch.quads += 1;
        Ok(())
    }

    pub(super) fn delete(&mut self, quad: QuadRef<'_>) {
        let id = |term| Entry::of(term).id();
        let row = self.batch.deleted.row(4).int8(id(quad.subject.into())).int8(id(quad.predicate.into()));
        row.int8(id(quad.object)).int8(graph_id(quad.graph_name));
    }

    pub(super) fn is_full(&self) -> bool {
        let Batch { terms, inserted, deleted, .. } = &self.batch;
        terms.bytes() + inserted.bytes() + deleted.bytes() >= BATCH_BYTES
    }

    pub(super) fn take(&mut self) -> Batch {
        std::mem::take(&mut self.batch)
    }
}

fn name(graph: GraphNameRef<'_>) -> Option<TermRef<'_>> {
    match graph {
        GraphNameRef::DefaultGraph => None,
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        GraphNameRef::BlankNode(node) => Some(node.into()),
    }
}

pub(super) fn graph_id(graph: GraphNameRef<'_>) -> i64 {
    name(graph).map_or(0, |name| Entry::of(name).id())
}
