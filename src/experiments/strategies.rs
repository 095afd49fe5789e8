//! Times queries by reformulation on Triple, by evaluation on Sat, and over the mapped tables.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Instant;

use futures_util::TryStreamExt;
use oxrdf::Term;

use super::comparison::{Agreement, Compared, Comparison, Times, threshold};
use crate::choice::Strategy;
use crate::engine::{Answers, Engine, Parsed, Prepared, Query, Store};
use crate::input::{Error, Result};
use crate::logic::datalog::{Atom, Derived, Program};
use crate::project::{Options, Project, ResolvedConfig};
use crate::results::Format;
use crate::store::{StoreMetadata, StoreStatus};
use crate::work;

const WAYS: [&str; 3] = ["reformulation", "saturation", "the virtual graph"];
/// The operators, as the algebra prints them, that may rightly give other answers on each run.
const CHOICES: [&str; 9] =
    ["(slice ", "(reduced ", "(sample ", "(group_concat ", "(rand", "(now", "(uuid", "(struuid", "(bnode"];

/// Whether queries are also timed over the mapped tables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum VirtualGraph {
    Timed,
    LeftOut,
}

struct Engines {
    /// Over the store alone.
    store: Engine,
    /// Over the mappings alone, if there are any.
    mapped: Option<Engine>,
}

/// How many answers there are, and a sum of their hashes, which no order changes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Digest {
    pub count: u64,
    sum: u64,
}

impl Digest {
    pub(crate) async fn of(prepared: &Prepared) -> Result<Self> {
        match prepared.run().await? {
            Answers::Boolean(holds) => Ok(Self { count: holds.into(), sum: 0 }),
            Answers::Solutions(all) => {
                all.try_fold(Self::default(), async |sum, solution| Ok(sum.with(solution.terms()))).await
            }
            Answers::Graph(all) => {
                // A template's blank nodes are numbered in the order of the solutions.
                let ground = |term: Term| Some(term).filter(|term| !term.is_blank_node());
                let add = async |sum: Self, quad: oxrdf::Quad| {
                    Ok(sum.with((ground(quad.subject.into()), quad.predicate, ground(quad.object))))
                };
                all.try_fold(Self::default(), add).await
            }
        }
    }

    fn with(self, answer: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        answer.hash(&mut hasher);
        Self { count: self.count + 1, sum: self.sum.wrapping_add(hasher.finish()) }
    }
}

pub(crate) async fn lacks_sat(store: &Store) -> Result<bool> {
    let metadata = StoreMetadata::of(&store.0.connect().await?).await?;
    Ok(!metadata.has_sat() && !metadata.is_empty())
}

/// The store must be loaded and saturated.
pub(crate) async fn compare(
    store: &Store,
    queries: Vec<(String, Query)>,
    runs: u16,
    virtual_graph: VirtualGraph,
) -> Result<Comparison> {
    let (engines, progress) = (Engines::open(&store.0, virtual_graph).await?, &store.0.progress);
    progress.warn(engines.store.warnings());
    // A query that cannot be read fails before any is timed.
    for (_, query) in &queries {
        leaves_choice(&engines.store, query).await?;
    }
    let store = StoreStatus::of(engines.store.database()).await?;
    let seconds = store.sat.as_ref().map_or(0.0, |sat| sat.seconds);
    let (mut compared, _task) = (Vec::new(), progress.task());
    progress.set_length(queries.len() as u64);
    for (name, query) in queries {
        progress.set_message(&name);
        compared.push(engines.compare(name, &query, runs, seconds).await?);
        progress.set_position(compared.len() as u64);
    }
    Ok(Comparison { store, runs, queries: compared })
}

impl Engines {
    async fn open(config: &ResolvedConfig, virtual_graph: VirtualGraph) -> Result<Self> {
        let all = Project::open(config.clone()).await?;
        let mut alone = config.clone();
        (alone.store, alone.ontologies) = (true, all.trusted_ontologies());
        (alone.mappings, alone.sources) = (Vec::new(), Vec::new());
        let mut store = Project::open(alone).await?;
        // The queries may lean on the mappings' prefixes.
        if let Some(project) = std::sync::Arc::get_mut(&mut store) {
            project.prefixes = std::sync::Arc::clone(&all.prefixes);
        }
        let database = store.config.connect().await?;
        let store = Engine::bind(store, database).await?;
        if store.project().store.as_ref().is_none_or(StoreMetadata::is_empty) {
            return Err(Error::input("the store is empty").with_help("fill it with `ontofold store load`".to_owned()));
        }
        store.project().require_strategy(&saturating().or(store.project().options()))?;
        let mapped = if virtual_graph == VirtualGraph::Timed && !config.mappings.is_empty() {
            Some(Engine::bind(all, store.database().clone()).await?)
        } else {
            None
        };
        Ok(Self { store, mapped })
    }

    /// A first run in each way warms up, and its answers are compared. The timed runs then take turns.
    async fn compare(&self, name: String, query: &Query, runs: u16, saturating_seconds: f64) -> Result<Compared> {
        let mut ways = vec![(&self.store, query.clone()), (&self.store, query.clone().options(saturating()))];
        ways.extend(self.mapped.iter().map(|engine| (engine, query.clone())));
        let (mut outcomes, mut programs) = (Vec::new(), None);
        for (engine, query) in &ways {
            let first = async {
                let prepared = engine.prepare(query.clone()).await?;
                if outcomes.is_empty() {
                    programs =
                        Some(prepared.rewritings().map(|rewriting| rewriting.program.clone()).collect::<Vec<_>>());
                }
                Ok((Digest::of(&prepared).await?, Vec::new()))
            };
            let outcome: Result<_> = first.await;
            outcomes.push(outcome);
        }
        for _ in 0..runs {
            for ((engine, query), outcome) in ways.iter().zip(&mut outcomes) {
                let (Ok((_, times)), start) = (&mut *outcome, Instant::now()) else { continue };
                match answer(engine, query.clone()).await {
                    Ok(()) => times.push(start.elapsed()),
                    Err(error) => *outcome = Err(error),
                }
            }
        }

        let digests: Vec<Digest> = outcomes.iter().flatten().map(|(digest, _)| *digest).collect();
        let agreement = match digests.windows(2) {
            pairs if pairs.clone().all(|pair| pair[0] == pair[1]) => {
                if digests.len() == outcomes.len() {
                    Agreement::Same
                } else {
                    Agreement::Failed
                }
            }
            pairs
                if pairs.clone().all(|pair| pair[0].count == pair[1].count)
                    && leaves_choice(&self.store, query).await? =>
            {
                Agreement::SameCount
            }
            _ => Agreement::Different,
        };
        let remarks = WAYS.iter().zip(&outcomes).filter_map(|(way, outcome)| match outcome {
            Err(error) => Some(format!("{way} failed: {error}")),
            Ok((digest, _)) => (agreement == Agreement::Different)
                .then(|| format!("{way} gives {} answers, whose hash is {:016x}", digest.count, digest.sum)),
        });
        let times = |way: usize| Times::of(outcomes.get(way)?.as_ref().ok()?.1.clone());
        let rules =
            |program: &Program| program.definitions.iter().map(|definition| definition.rules.len()).sum::<usize>();
        Ok(Compared {
            name,
            answers: digests.first().map(|digest| digest.count),
            clauses: programs.as_ref().map(|programs| programs.iter().map(rules).sum()),
            union: programs.and_then(|programs| {
                programs.iter().try_fold(0_u64, |sum, program| Some(sum.saturating_add(union_size(program)?)))
            }),
            reformulate: times(0),
            saturate: times(1),
            mapped: times(2),
            threshold: times(0).zip(times(1)).and_then(|(slow, quick)| threshold(saturating_seconds, slow, quick)),
            agreement,
            remarks: remarks.collect(),
        })
    }
}

/// Fails if the query cannot be read. Otherwise tells whether it leaves a choice of answers.
pub(crate) async fn leaves_choice(engine: &Engine, query: &Query) -> Result<bool> {
    let (engine, query) = (engine.clone(), query.clone());
    work::run(move || {
        let Parsed::Sparql(sparql) = query.parse(engine.project())? else { return Ok(false) };
        let algebra = sparql.algebra.to_sse().to_lowercase();
        Ok(CHOICES.iter().any(|operator| algebra.contains(operator)))
    })
    .await
}

fn saturating() -> Options {
    Options { strategy: Some(Strategy::Saturate), ..Options::default() }
}

/// Compiles the query, runs it and writes its answers, to nowhere.
async fn answer(engine: &Engine, query: Query) -> Result<()> {
    let prepared = engine.prepare(query).await?;
    let format = if prepared.makes_graph() { Format::NQuads } else { Format::Tsv };
    prepared.serialize(format).try_for_each(async |_| Ok(())).await
}

/// How many conjunctive queries the program multiplies out to, none being dropped as subsumed; `None` if no number.
fn union_size(program: &Program) -> Option<u64> {
    let mut sizes: Vec<Option<u64>> = vec![None; program.definitions.len()];
    loop {
        let of_atom = |atom: &Atom| if let Atom::Derived(Derived(read), _) = atom { sizes[*read] } else { Some(1) };
        let of_body =
            |atoms: &[Atom]| atoms.iter().try_fold(1_u64, |product, atom| Some(product.saturating_mul(of_atom(atom)?)));
        let next = program.definitions.iter().map(|definition| {
            definition.rules.iter().try_fold(0_u64, |sum, rule| Some(sum.saturating_add(of_body(&rule.atoms)?)))
        });
        let next: Vec<_> = next.collect();
        if next == sizes {
            return sizes[program.goal.0];
        }
        sizes = next;
    }
}
