//! A compiled query, and the ways to run it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use async_stream::try_stream;
use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt, TryStreamExt};
use oxrdf::{Term, TermRef, Variable};
use sqlx::postgres::PgRow;
use tracing::debug_span;

use super::naive::Naive;
use super::{Answers, Deadline, Engine, Options, Quads, Solutions, spelling};
use crate::decode::{Decoder, Labels};
use crate::input::{Error, ErrorKind, Result, Warnings};
use crate::logic::datalog::{Arg, Atom};
use crate::plan::{Form, General, Plan};
use crate::postgres::SqlStatement;
use crate::results::{Format, GraphWriter, SolutionWriter, Style, write_boolean};
use crate::{sql, term, tune, work};

/// Bytes to gather before they are passed on.
const CHUNK_BYTES: usize = 64 << 10;
/// Rows after which a chunk is passed on whatever its size, so that time limits and signals get their turn.
const CHUNK_ROWS: usize = 4096;
/// Ill-typed literals that are warned of one by one.
const MOST_WARNINGS: usize = 5;
/// What a plan takes in memory, for each byte of its SQL and for each term of its Datalog programs.
const BYTES_PER_SQL_BYTE: usize = 32;
const BYTES_PER_ARGUMENT: usize = 256;

/// A query, compiled to SQL. It can run any number of times, and clones are cheap.
#[derive(Clone)]
pub struct Prepared(pub(super) Arc<Inner>, pub(super) Option<Arguments>);

/// What a query that was compiled for any keys is run with.
#[derive(Clone)]
pub(super) struct Arguments {
    pub values: Arc<[String]>,
    /// Whether one plan of PostgreSQL's suits all values.
    pub share_a_plan: bool,
}

pub(super) struct Inner {
    pub engine: Engine,
    pub options: Options,
    pub compiled: Compiled,
    pub statements: Vec<SqlStatement>,
    /// The first statement with its parameters written in.
    written_out: OnceLock<String>,
    warnings: Warnings,
    has_run: AtomicBool,
}

/// The last clone is dropped on any thread, and a plan is as deep as its query.
impl Drop for Inner {
    fn drop(&mut self) {
        work::with_stack(self.depth(), || self.compiled = Compiled::default());
    }
}

impl Inner {
    /// The levels of recursion that a walk through its plans can take.
    pub(super) fn depth(&self) -> usize {
        let programs = self.compiled.plans.iter().flat_map(|plan| &plan.rewritings);
        self.compiled.depth + programs.map(|rewriting| rewriting.program.definitions.len()).max().unwrap_or(0)
    }
}

#[derive(Default)]
pub(crate) struct Compiled {
    /// One for a query; any number, all of graphs, for the dump of the whole graph.
    pub plans: Vec<Plan>,
    pub is_dump: bool,
    /// The [depth](crate::query::depth) of the query's text.
    pub depth: usize,
    pub times: Vec<(&'static str, Duration)>,
    /// What checks each row, if the plan takes no heed of the context.
    pub naive: Option<Arc<Naive>>,
    /// What it must be run with, if it was compiled for any constants.
    pub arguments: Option<General>,
}

/// A piece of serialised answers.
#[derive(Default)]
pub(crate) struct Chunk {
    pub bytes: Vec<u8>,
    pub is_last: bool,
    /// Solutions or quads so far.
    pub count: u64,
    /// Statements that have ended so far.
    pub statement: usize,
    pub warnings: Warnings,
}

impl Prepared {
    pub(crate) fn new(engine: Engine, options: Options, mut compiled: Compiled) -> Result<Self> {
        let start = Instant::now();
        let mut warnings: Warnings = compiled.plans.iter().flat_map(|plan| plan.warnings.iter().cloned()).collect();
        warnings.extend(compiled.plans.iter().flat_map(|plan| spelling::warnings(plan, &engine.0.graph)));
        compiled.plans.iter().try_for_each(|plan| engine.0.links.require(plan))?;
        engine.project().deny_warnings(&warnings)?;
        let statements = debug_span!("sql").in_scope(|| {
            let statement = |plan: &Plan| {
                let keyed =
                    compiled.arguments.is_none().then(|| tune::parameterised(&plan.query, &plan.dialect)).flatten();
                let mut sql = sql::print(keyed.as_ref().map_or(&plan.query, |(query, _)| query), &plan.dialect)?;
                if let Some(General { keys, rows: Some(_) }) = &compiled.arguments {
                    sql = sql::sliced_by_parameters(&sql, keys.len());
                }
                let parameters = keyed.map(|(_, values)| values).unwrap_or_default();
                Ok(SqlStatement { recurring: !parameters.is_empty(), parameters: parameters.into(), sql: sql.into() })
            };
            compiled.plans.iter().map(statement).collect::<Result<_>>()
        })?;
        compiled.times.push(("sql", start.elapsed()));
        Ok(Self(
            Arc::new(Inner {
                engine,
                options,
                compiled,
                statements,
                written_out: OnceLock::new(),
                warnings,
                has_run: AtomicBool::new(false),
            }),
            None,
        ))
    }

    /// The statement, which `psql` runs as it stands. For the whole graph, it is the first of several.
    pub fn sql(&self) -> &str {
        match (self.0.statements.first(), self.0.compiled.plans.first()) {
            (Some(statement), Some(plan)) if !statement.parameters.is_empty() => {
                // It printed once already, so it cannot fail.
                let print = || work::with_stack(self.0.depth(), || sql::print(&plan.query, &plan.dialect));
                self.0.written_out.get_or_init(|| print().unwrap_or_default())
            }
            (statement, _) => statement.map_or("", |statement| &statement.sql),
        }
    }

    /// An estimate of the bytes that it holds.
    pub(crate) fn weight(&self) -> usize {
        let sql: usize = self.0.statements.iter().map(|statement| statement.sql.len()).sum();
        let definitions = self.rewritings().flat_map(|rewriting| &rewriting.program.definitions);
        let atoms = definitions.flat_map(|definition| &definition.rules).flat_map(|rule| &rule.atoms);
        let argument_bytes = |argument: &Arg| {
            let spelling = match argument {
                Arg::Const(Term::NamedNode(iri)) => iri.as_str(),
                Arg::Const(Term::Literal(literal)) => literal.value(),
                _ => "",
            };
            BYTES_PER_ARGUMENT + spelling.len()
        };
        sql * BYTES_PER_SQL_BYTE + atoms.flat_map(Atom::args).map(argument_bytes).sum::<usize>()
    }

    /// What is doubtful in the query, such as a property that nothing covers.
    pub fn warnings(&self) -> &[Error] {
        &self.0.warnings
    }

    /// Whether the answers are triples, and so need one of the formats for graphs.
    pub fn makes_graph(&self) -> bool {
        matches!(self.form(), Form::Graph)
    }

    /// Runs the query. Rows are read from PostgreSQL only as fast as they are taken.
    pub async fn run(&self) -> Result<Answers> {
        self.answers(Labels::Escaped).await
    }

    pub(crate) async fn answers(&self, labels: Labels) -> Result<Answers> {
        let (this, limit) = (self.clone(), self.0.options.timeout);
        Ok(match self.form() {
            Form::Boolean => Answers::Boolean(Deadline::after(limit).bound(self.has_row()).await?),
            Form::Solutions(variables) => {
                let width = variables.len();
                let rows = try_stream! {
                    let (mut decoders, mut rows) = (this.decoders(labels), this.rows());
                    while let Some((statement, row)) = rows.try_next().await? {
                        decoders[statement].read(&row)?;
                        let terms = (0..width).map(|at| decoders[statement].term(at).map(TermRef::into_owned)).collect();
                        yield terms;
                    }
                };
                Answers::Solutions(Solutions {
                    variables: variables[..].into(),
                    rows: Deadline::after(limit).bound_stream(rows.boxed()),
                })
            }
            Form::Graph => Answers::Graph(self.quads(labels)),
        })
    }

    /// Runs a query that makes a graph.
    pub(super) fn quads(&self, labels: Labels) -> Quads {
        let this = self.clone();
        let quads = try_stream! {
            let (mut decoders, mut rows) = (this.decoders(labels), this.rows());
            while let Some((statement, row)) = rows.try_next().await? {
                decoders[statement].read(&row)?;
                let quads: Vec<_> = decoders[statement].quads().map(|quad| quad.into_owned()).collect();
                for quad in quads {
                    yield quad;
                }
            }
        };
        Quads(Deadline::after(self.0.options.timeout).bound_stream(quads.boxed()))
    }

    /// Runs the query, and streams its answers as bytes. This is quicker than [`Prepared::run`], and makes no terms.
    pub fn serialize(&self, format: Format) -> impl Stream<Item = Result<Vec<u8>>> + Send + Unpin + use<> {
        self.chunks(format, self.style()).map_ok(|chunk| chunk.bytes)
    }

    pub(crate) fn style(&self) -> Style {
        Style { prefixes: Arc::clone(&self.0.engine.project().prefixes), ..Style::default() }
    }

    pub(crate) fn statement_count(&self) -> usize {
        self.0.statements.len()
    }

    /// The stream ends with the chunk that is the last, or with an error.
    pub(crate) fn chunks(&self, format: Format, style: Style) -> BoxStream<'static, Result<Chunk>> {
        let this = self.clone();
        let chunks = try_stream! {
            let span = debug_span!("execute", count = tracing::field::Empty);
            let mut chunk = Chunk::default();
            let mut writer = match this.form() {
                Form::Solutions(variables) => Writer::solutions(&mut chunk, format, variables, &style)?,
                Form::Graph => Writer::Graph(GraphWriter::start(format, &style)?, this.0.compiled.is_dump.then_some(0)),
                Form::Boolean => Writer::Boolean(format),
            };
            let (mut decoders, mut rows, mut pending) = (this.decoders(Labels::Escaped), this.rows(), 0);
            while let Some((statement, row)) = rows.try_next().await? {
                writer.write(&mut chunk, &mut decoders[statement], &row)?;
                pending += 1;
                if chunk.bytes.len() >= CHUNK_BYTES || pending == CHUNK_ROWS {
                    this.0.engine.project().deny_warnings(&chunk.warnings)?;
                    let next = Chunk { bytes: Vec::with_capacity(CHUNK_BYTES * 9 / 8), count: chunk.count, ..Chunk::default() };
                    yield Chunk { statement, ..std::mem::replace(&mut chunk, next) };
                    pending = 0;
                }
            }
            writer.finish(&mut chunk)?;
            this.0.engine.project().deny_warnings(&chunk.warnings)?;
            span.record("count", chunk.count);
            drop(span);
            yield Chunk { is_last: true, statement: this.statement_count(), ..chunk };
        };
        Deadline::after(self.0.options.timeout).bound_stream(chunks.boxed())
    }

    fn form(&self) -> &Form {
        self.0.compiled.plans.first().map_or(&Form::Graph, |plan| &plan.form)
    }

    fn decoders(&self, labels: Labels) -> Vec<Decoder> {
        self.0.compiled.plans.iter().map(|plan| Decoder::new(plan, labels)).collect()
    }

    fn rows(&self) -> BoxStream<'static, Result<(usize, PgRow)>> {
        let rows = match (&self.0.compiled.naive, self.0.compiled.plans.first()) {
            (Some(naive), Some(plan)) => Arc::clone(naive).validate(plan, self.statement_rows()),
            _ => self.statement_rows(),
        };
        let this = self.clone();
        if self.0.engine.0.links.are_made() { rows.map_err(move |error| this.blamed(error)).boxed() } else { rows }
    }

    fn statement_rows(&self) -> BoxStream<'static, Result<(usize, PgRow)>> {
        let recurring = self.0.has_run.swap(true, Ordering::Relaxed) && !self.0.compiled.is_dump;
        let statements = self.0.statements.iter().cloned().map(|statement| match &self.1 {
            Some(given) => {
                SqlStatement { recurring: given.share_a_plan, parameters: given.values.clone(), ..statement }
            }
            None => SqlStatement { recurring: recurring || statement.recurring, ..statement },
        });
        let (project, database) = (self.0.engine.project(), self.0.engine.database());
        let Some(store) = &project.store else { return database.stream_of_one_moment(statements.collect()) };
        let [lock, test] =
            store.staleness_test(self.0.options.strategy.unwrap_or_default()).map(SqlStatement::recurring);
        // Where only the store is read, it is quicker to lock it by name.
        let (skipped, rows) = if project.mappings.is_empty() {
            (2, database.stream([lock, test].into_iter().chain(statements).collect()))
        } else {
            (1, database.stream_of_one_moment([test].into_iter().chain(statements).collect()))
        };
        let outdated =
            || Error::new(ErrorKind::Outdated, "the store has changed since the query was compiled; run it again");
        rows.map(move |row| row.and_then(|(at, row)| Ok((at.checked_sub(skipped).ok_or_else(outdated)?, row)))).boxed()
    }

    /// Reads to the end, so that the connection can be used again.
    async fn has_row(&self) -> Result<bool> {
        self.rows().try_fold(false, async |_, _| Ok(true)).await
    }
}

enum Writer {
    Solutions(SolutionWriter, usize),
    /// With the number of ill-typed literals so far, if they are looked for.
    Graph(GraphWriter, Option<usize>),
    Boolean(Format),
}

impl Writer {
    fn solutions(chunk: &mut Chunk, format: Format, variables: &[Variable], style: &Style) -> Result<Self> {
        Ok(Self::Solutions(SolutionWriter::start(&mut chunk.bytes, format, variables, style)?, variables.len()))
    }

    fn write(&mut self, chunk: &mut Chunk, decoder: &mut Decoder, row: &PgRow) -> Result<()> {
        match self {
            Self::Boolean(_) => chunk.count = 1,
            Self::Solutions(writer, width) => {
                decoder.read(row)?;
                writer.write(&mut chunk.bytes, (0..*width).map(|at| decoder.term(at)))?;
                chunk.count += 1;
            }
            Self::Graph(writer, ill_typed) => {
                decoder.read(row)?;
                for quad in decoder.quads() {
                    if let (Some(count), TermRef::Literal(literal)) = (&mut *ill_typed, quad.object)
                        && term::is_ill_typed(literal)
                    {
                        *count += 1;
                        let warn = || format!("{literal} is ill-typed, in the {} of {}", quad.predicate, quad.subject);
                        chunk.warnings.extend((*count <= MOST_WARNINGS).then(|| Error::new(ErrorKind::Data, warn())));
                    }
                    writer.write(&mut chunk.bytes, quad)?;
                    chunk.count += 1;
                }
            }
        }
        Ok(())
    }

    fn finish(self, chunk: &mut Chunk) -> Result<()> {
        match self {
            Self::Boolean(format) => write_boolean(&mut chunk.bytes, format, chunk.count > 0)?,
            Self::Solutions(writer, _) => writer.finish(&mut chunk.bytes),
            Self::Graph(writer, ill_typed) => {
                if let Some(count) = ill_typed.filter(|&count| count > MOST_WARNINGS) {
                    chunk.warnings.push(Error::new(ErrorKind::Data, format!("{count} literals in all are ill-typed")));
                }
                writer.finish(&mut chunk.bytes)?;
            }
        }
        Ok(())
    }
}
