//! Asks queries in this process, through the public API.

use std::time::Duration;

use futures_util::TryStreamExt;
use ontofold::oxrdf::vocab::xsd;
use ontofold::oxrdf::{Literal, Term};
use ontofold::{Answers, Config, Engine, Options, Prepared, Query};

use crate::harness::{Scratch, block_on};
pub use crate::seeds::seeds;

pub const EX: &str = "http://example.org/";

pub type Row = Vec<Option<Term>>;

/// A mapping over a scratch database.
pub struct Mapped {
    engine: Engine,
    thresholds: Option<usize>,
}

impl Mapped {
    /// `mappings` is the YAML under the key of that name. It may use the prefix `ex:`.
    #[track_caller]
    pub fn new(scratch: &Scratch, mappings: &str) -> Self {
        scratch.file("mapping.yml", format!("prefixes: {{ex: '{EX}'}}\nmappings:\n{mappings}"));
        let config = Config::new().database(&scratch.url).mapping(scratch.path("mapping.yml"));
        let engine = block_on(Engine::open(config)).unwrap_or_else(|error| panic!("{error}, in:\n{mappings}"));
        Self { engine, thresholds: None }
    }

    /// The graph of the last mapping that was made here, loaded into an empty store.
    pub fn stored(scratch: &Scratch) -> Self {
        scratch.sql("DROP SCHEMA IF EXISTS ontofold CASCADE");
        scratch.run(&["store", "load", "-m", "mapping.yml"]).ok();
        let engine = block_on(Engine::open(Config::new().database(&scratch.url).store(true))).unwrap();
        Self { engine, thresholds: None }
    }

    /// The same, with an optimiser that takes any table for large.
    pub fn shrunk(self) -> Self {
        Self { thresholds: Some(1), ..self }
    }

    pub fn prepare(&self, query: &str, mut options: Options) -> ontofold::Result<Prepared> {
        options.timeout = Some(Duration::from_secs(60));
        options.thresholds = options.thresholds.or(self.thresholds);
        block_on(self.engine.prepare(Query::new(query).options(options)))
    }

    pub fn whole_graph(&self) -> ontofold::Result<Vec<Row>> {
        rows(&block_on(self.engine.materialize(false))?)
    }

    /// A [`line`] for each row.
    pub fn in_order(&self, query: &str, optimise: bool) -> Result<Vec<String>, String> {
        let rows = self.prepare(query, optimised(optimise)).and_then(|prepared| rows(&prepared));
        rows.map(|rows| rows.iter().map(line).collect()).map_err(|error| error.to_string())
    }

    /// The same, which must be one bag with the optimiser on and off.
    pub fn try_lines(&self, query: &str) -> Result<Vec<String>, String> {
        let [on, off] = [true, false].map(|optimise| self.in_order(query, optimise));
        let (on, off) = (on?, off?);
        if sorted(on.clone()) == sorted(off.clone()) { Ok(on) } else { Err(format!("{on:?}, but unoptimised {off:?}")) }
    }

    /// The same, sorted.
    #[track_caller]
    pub fn lines(&self, query: &str) -> Vec<String> {
        sorted(self.try_lines(query).unwrap_or_else(|error| panic!("{error}, in: {query:.2000}")))
    }
}

pub fn optimised(optimise: bool) -> Options {
    let mut options = Options::default();
    options.optimise = Some(optimise);
    options
}

/// Solutions; a quad as four terms; a boolean as one.
pub fn rows(prepared: &Prepared) -> ontofold::Result<Vec<Row>> {
    block_on(async {
        match prepared.run().await? {
            Answers::Solutions(solutions) => solutions.map_ok(|own| own.terms().to_vec()).try_collect().await,
            Answers::Boolean(value) => Ok(vec![vec![Some(Literal::from(value).into())]]),
            Answers::Graph(quads) => quads.map_ok(quad_row).try_collect().await,
            _ => unreachable!(),
        }
    })
}

pub fn quad_row(quad: ontofold::oxrdf::Quad) -> Row {
    let graph =
        if let ontofold::oxrdf::GraphName::NamedNode(name) = quad.graph_name { Some(name.into()) } else { None };
    vec![Some(quad.subject.into()), Some(quad.predicate.into()), Some(quad.object), graph]
}

/// The names of the optimiser's rules that fired.
pub fn rules(prepared: &Prepared) -> Vec<String> {
    let explanation = serde_json::to_value(block_on(prepared.explain()).unwrap()).unwrap();
    serde_json::from_value(explanation["rules"].clone()).unwrap()
}

/// A row in short: `-` is unbound, `:a` an IRI under `ex:`, `'a'` a string, `1^integer` a literal of XSD.
pub fn line(row: &Row) -> String {
    let short = |term: &Option<Term>| match term {
        None => "-".to_owned(),
        Some(Term::NamedNode(iri)) => iri.as_str().strip_prefix(EX).map_or(iri.to_string(), |rest| format!(":{rest}")),
        Some(Term::BlankNode(_)) => "_".to_owned(),
        Some(Term::Literal(literal)) => match (literal.language(), literal.datatype()) {
            (Some(tag), _) => format!("'{}'@{tag}", literal.value()),
            (_, xsd::STRING) => format!("'{}'", literal.value()),
            (_, datatype) => format!("{}^{}", literal.value(), datatype.as_str().rsplit('#').next().unwrap()),
        },
    };
    row.iter().map(short).collect::<Vec<_>>().join(" ")
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

pub fn pick<T: Clone>(random: &mut fastrand::Rng, items: &[T]) -> T {
    items[random.usize(..items.len())].clone()
}
