//! The SPARQL suites. A suite is a choice of cases from some manifests, and a home for their data.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use futures_util::TryStreamExt;
use ontofold::{Config, Engine, Entailment, ErrorKind, Format, Options, Query, Strategy};
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{GraphName, NamedNode, Quad, Term};
use spargebra::algebra::{Expression, GraphPattern, OrderExpression};
use sqlx::{AssertSqlSafe, PgPool};

use crate::compare::{Rules, Table};
use crate::harness::Scratch;
use crate::manifest::{self, Graph, local_name, text};
use crate::tables::{self, Layout};
use crate::{Report, Result, expected};

/// What is asked of each case.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Task {
    /// Its answers, as terms.
    Answer,
    /// Its answers, in the format of its result file.
    Serialise,
    /// Whether its query is valid.
    Parse,
    /// The dataset after its update, or whether that is valid.
    Update,
}

/// Where a case's data is put.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Home {
    Tables(Layout),
    Store(Strategy),
}

struct Suite {
    name: &'static str,
    manifests: &'static [&'static str],
    task: Task,
    home: Home,
    entailment: Entailment,
}

const QUERIES: &[&str] = &["sparql10/manifest-evaluation.ttl", "sparql11/manifest-sparql11-query.ttl"];
const TEXT: Suite = Suite {
    name: "query-text",
    manifests: QUERIES,
    task: Task::Answer,
    home: Home::Tables(Layout::Text),
    entailment: Entailment::Simple,
};
const NATIVE: Suite = Suite { name: "query-native", home: Home::Tables(Layout::Native), ..TEXT };
const STORE: Suite = Suite { name: "query-store", home: Home::Store(Strategy::Reformulate), ..TEXT };
const RDFS: Suite =
    Suite { name: "rdfs", manifests: &["sparql11/entailment/manifest.ttl"], entailment: Entailment::Rdfs, ..NATIVE };
const SUITES: [Suite; 9] = [
    TEXT,
    NATIVE,
    STORE,
    Suite { name: "update", manifests: &["sparql11/manifest-sparql11-update.ttl"], task: Task::Update, ..STORE },
    Suite {
        name: "syntax",
        manifests: &["sparql10/manifest-syntax.ttl", "sparql11/syntax-query/manifest.ttl"],
        task: Task::Parse,
        ..TEXT
    },
    Suite { name: "results", manifests: &["sparql11/manifest-sparql11-results.ttl"], task: Task::Serialise, ..NATIVE },
    RDFS,
    Suite { name: "rdfs-triple", home: STORE.home, ..RDFS },
    Suite { name: "rdfs-sat", home: Home::Store(Strategy::Saturate), ..RDFS },
];

pub async fn run(folder: &Path, report: &mut Report) -> Result<()> {
    let scratch = Scratch::new("");
    let mut loader =
        Loader { pool: PgPool::connect(&scratch.url).await?, scratch, engines: HashMap::new(), schemas: 0 };
    for suite in &SUITES {
        let mut files: Vec<_> = suite.manifests.iter().rev().map(|name| folder.join(name)).collect();
        while let Some(file) = files.pop() {
            let manifest = Graph::read(&file)?;
            let group = file.parent().ok_or("no folder")?.strip_prefix(folder)?.display().to_string();
            for root in manifest.of_class("Manifest") {
                for included in manifest.items(root, "include").into_iter().rev() {
                    files.push(manifest::file(text(included))?);
                }
                for entry in manifest.items(root, "entries") {
                    let (case, name) =
                        (Case { manifest: &manifest, entry }, format!("{group}/{}", local_name(text(entry))));
                    if case.belongs_to(suite)? && report.wants(suite.name, &name) {
                        report.record(suite.name, &name, case.run(suite, &mut loader).await);
                    }
                }
            }
        }
        loader.engines.clear();
    }
    Ok(())
}

/// The files of a dataset, each with the name of its graph.
type Dataset = Vec<(PathBuf, Option<NamedNode>)>;

/// Gives an engine over each dataset, and keeps it for the suite's other cases.
struct Loader {
    scratch: Scratch,
    pool: PgPool,
    engines: HashMap<Dataset, Engine>,
    schemas: usize,
}

impl Loader {
    async fn engine(&mut self, dataset: Dataset, suite: &Suite) -> Result<Engine> {
        if let Some(engine) = self.engines.get(&dataset) {
            return Ok(engine.clone());
        }
        let mut quads = quads_of(&dataset)?;
        let mut options = Options::default();
        (options.entailment, options.timeout) = (Some(suite.entailment), Some(Duration::from_secs(30)));
        if let Home::Store(strategy) = suite.home {
            options.strategy = Some(strategy);
        }
        let mut config = Config::new().pool(self.pool.clone()).options(options);
        if suite.entailment != Entailment::Simple {
            // The schema and its declarations are a file.
            // So is all that names a blank node, since a file and a table share none.
            let schema = [rdfs::SUB_CLASS_OF, rdfs::SUB_PROPERTY_OF, rdfs::DOMAIN, rdfs::RANGE];
            let in_file = |quad: &mut Quad| {
                let declares_class = quad.predicate == rdf::TYPE && text(&quad.object).ends_with("#Class");
                declares_class
                    || schema.contains(&quad.predicate.as_ref())
                    || quad.subject.is_blank_node()
                    || quad.object.is_blank_node()
            };
            self.scratch
                .file("schema.nq", quads.extract_if(.., in_file).map(|quad| format!("{quad} .\n")).collect::<String>());
            config = config.ontology(self.scratch.path("schema.nq"));
        }
        self.schemas += 1;
        let config = match suite.home {
            Home::Tables(layout) => {
                let (sql, mapping) = tables::lay_out(&quads, layout, &format!("s{}", self.schemas));
                sqlx::raw_sql(AssertSqlSafe(sql)).execute(&self.pool).await?;
                config.mapping(self.scratch.file("mapping.ttl", mapping).path("mapping.ttl"))
            }
            Home::Store(strategy) => {
                // A database has one store.
                self.engines.clear();
                sqlx::raw_sql("DROP SCHEMA IF EXISTS ontofold CASCADE").execute(&self.pool).await?;
                self.scratch.file("data.nq", quads.iter().map(|quad| format!("{quad} .\n")).collect::<String>());
                self.run(&["store", "load", "data.nq"])?;
                if strategy == Strategy::Saturate {
                    self.run(&["store", "saturate", "-t", "schema.nq", "--entailment", "rdfs"])?;
                }
                config.store(true)
            }
        };
        let engine = Engine::open(config).await?;
        self.engines.insert(dataset, engine.clone());
        Ok(engine)
    }

    fn run(&self, arguments: &[&str]) -> Result<()> {
        let run = self.scratch.run(arguments);
        if run.status == Some(0) { Ok(()) } else { Err(run.stderr.into()) }
    }
}

fn quads_of(dataset: &Dataset) -> Result<Vec<Quad>> {
    let mut quads = Vec::new();
    for (file, name) in dataset {
        let graph_name = name.clone().map_or(GraphName::DefaultGraph, Into::into);
        quads.extend(manifest::quads(file)?.into_iter().map(|quad| Quad { graph_name: graph_name.clone(), ..quad }));
    }
    Ok(quads)
}

struct Case<'a> {
    manifest: &'a Graph,
    entry: &'a Term,
}

impl Case<'_> {
    fn class(&self) -> Result<&str> {
        Ok(local_name(text(self.manifest.one(self.entry, "type")?)))
    }

    fn action(&self) -> Result<&Term> {
        self.manifest.one(self.entry, "action")
    }

    fn belongs_to(&self, suite: &Suite) -> Result<bool> {
        let regimes = self.manifest.items(self.action()?, "entailmentRegime");
        Ok(match suite.task {
            Task::Update => true,
            Task::Parse => self.class()?.contains("Syntax"),
            _ if suite.entailment == Entailment::Rdfs => {
                regimes.iter().any(|regime| local_name(text(regime)) == "RDFS")
            }
            _ => matches!(self.class()?, "QueryEvaluationTest" | "CSVResultFormatTest"),
        })
    }

    async fn run(&self, suite: &Suite, loader: &mut Loader) -> Result<()> {
        let action = self.action()?;
        if self.class()? == "UpdateEvaluationTest" {
            return self.update(suite, loader).await;
        }
        if self.class()?.contains("Syntax") {
            let (engine, text) =
                (loader.engine(Vec::new(), suite).await?, Query::from_file(manifest::file(text(action))?)?);
            let outcome = if suite.task == Task::Update {
                let outcome = engine.update(text).await.map(drop);
                engine.update("CLEAR ALL").await?;
                outcome
            } else {
                engine.prepare(text).await.map(drop)
            };
            return match (outcome, self.class()?.starts_with("Positive")) {
                (Ok(_), true) => Ok(()),
                (Ok(_), false) => Err("it is not refused".into()),
                (Err(error), true) if error.kind() == ErrorKind::Unsupported => Ok(()),
                (Err(error), false) if error.kind() == ErrorKind::Input => Ok(()),
                (Err(error), _) => Err(error.into()),
            };
        }
        let url = text(self.manifest.one(action, "query")?);
        let (file, result) = (manifest::file(url)?, manifest::file(text(self.manifest.one(self.entry, "result")?))?);
        let source = std::fs::read_to_string(&file)?;
        let algebra = spargebra::SparqlParser::new().with_base_iri(url)?.parse_query(&source).ok();
        let engine = loader.engine(self.dataset(algebra.as_ref())?, suite).await?;
        let prepared = engine.prepare(Query::from_file(&file)?).await?;

        let extension = result.extension().unwrap_or_default().to_string_lossy();
        let found = if suite.task == Task::Serialise {
            let format = [("csv", Format::Csv), ("tsv", Format::Tsv), ("srj", Format::Json)]
                .into_iter()
                .find(|(name, _)| *name == extension);
            expected::parse(
                &extension,
                &prepared.serialize(format.map_or(Format::Xml, |(_, format)| format)).try_concat().await?,
            )?
        } else {
            Table::of_answers(prepared.run().await?).await?
        };
        let expected = expected::read(&result)?;
        let rules = Rules {
            order: if let Some(spargebra::Query::Select { pattern, .. }) = &algebra {
                order(pattern, &expected)
            } else {
                Vec::new()
            },
            by_value: source.split_whitespace().any(|word| word.eq_ignore_ascii_case("AS")),
            lax: self.manifest.one(self.entry, "resultCardinality").is_ok(),
        };
        found.must_be(expected, &rules)
    }

    async fn update(&self, suite: &Suite, loader: &mut Loader) -> Result<()> {
        let (manifest, action) = (self.manifest, self.action()?);
        let dataset = |state| -> Result<Dataset> {
            let default = manifest.all(state, "data").into_iter().map(|url| Ok((manifest::file(text(url))?, None)));
            let named = manifest.all(state, "graphData").into_iter().map(|graph| {
                let name = NamedNode::new(text(manifest.one(graph, "label")?))?;
                Ok((manifest::file(text(manifest.one(graph, "graph")?))?, Some(name)))
            });
            default.chain(named).collect()
        };
        let engine = loader.engine(dataset(action)?, suite).await?;
        loader.engines.clear();
        engine.update(Query::from_file(manifest::file(text(manifest.one(action, "request")?))?)?).await?;
        let found = Table::of_answers(engine.refreshed().await?.materialize(false).await?.run().await?).await?;
        found.must_be(Table::of_graph(quads_of(&dataset(manifest.one(self.entry, "result")?)?)?), &Rules::default())
    }

    /// Ontofold fetches nothing, so the files that `FROM` names are loaded as graphs too.
    fn dataset(&self, query: Option<&spargebra::Query>) -> Result<Dataset> {
        let action = self.action()?;
        let urls = |property| self.manifest.all(action, property).into_iter().map(text);
        let from = query
            .and_then(spargebra::Query::dataset)
            .into_iter()
            .flat_map(|it| it.default.iter().chain(it.named.iter().flatten()));
        let named: std::collections::BTreeSet<_> = urls("graphData").chain(from.map(NamedNode::as_str)).collect();
        let named = named.into_iter().map(|url| Ok((manifest::file(url)?, Some(NamedNode::new(url)?))));
        urls("data").map(|url| Ok((manifest::file(url)?, None))).chain(named).collect()
    }
}

/// The variables whose order the query fixes: its keys if they are all shown, and else all that are shown.
fn order(pattern: &GraphPattern, expected: &Table) -> Vec<String> {
    use GraphPattern::{Distinct, OrderBy, Project, Reduced, Slice};
    match pattern {
        Slice { inner, .. } | Distinct { inner } | Reduced { inner } => order(inner, expected),
        Project { inner, .. } => {
            let OrderBy { expression, .. } = &**inner else { return Vec::new() };
            let keys = expression.iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| match key {
                Expression::Variable(variable) => expected.variables.get(variable.as_str()).cloned(),
                _ => None,
            });
            keys.collect::<Option<_>>().unwrap_or_else(|| expected.variables.iter().cloned().collect())
        }
        _ => Vec::new(),
    }
}
