//! Runs SPARQL 1.1 Update.
//!
//! A graph exists while it holds a triple, which the standard allows: to clear or drop one that is empty succeeds.

use std::sync::Arc;

use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term, TermRef, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::{GraphPattern, GraphTarget};
use spargebra::term::{self, GraphNamePattern, GroundQuadPattern, NamedNodePattern, QuadPattern, TermPattern};
use spargebra::{GraphUpdateOperation, Query};

use super::stage::{Encoder, graph_id};
use super::{StoreMetadata, Writer, has_row};
use crate::decode::{Decoder, Labels};
use crate::expression;
use crate::input::{Error, Result};
use crate::plan::Plan;
use crate::query::Update;
use crate::sql;
use crate::work::{self, Budget};

/// How the pattern of an update is compiled.
#[derive(Clone)]
pub(crate) struct Compile {
    pub plan: Arc<Planner>,
    pub budget: Budget,
}

/// Plans a query over the store as it is now.
type Planner = dyn Fn(&StoreMetadata, &Query) -> Result<Plan> + Send + Sync;

impl Writer<'_> {
    #[tracing::instrument(name = "update", skip_all)]
    pub(crate) async fn update(&mut self, update: &Arc<Update>, compile: &Compile) -> Result<()> {
        use GraphUpdateOperation as Operation;
        let mut skipped = 0..0;
        for (at, operation) in update.algebra.operations.iter().enumerate() {
            // Taken as an empty graph, a misspelt source would clear the target.
            if let Some(transfer) = update.transfers.iter().find(|transfer| transfer.operations.start == at)
                && !self.holds_graph(&transfer.source.clone().into()).await?
            {
                if !transfer.silent {
                    return Err(Error::input(format!("there is no graph {} to copy or move", transfer.source))
                        .with_help("a graph exists while it holds a triple; `SILENT` passes over this".to_owned()));
                }
                skipped = transfer.operations.clone();
            }
            if skipped.contains(&at) {
                continue;
            }
            match operation {
                Operation::InsertData { data } => {
                    let (mut encoder, mut fresh) = (Encoder::new(), Fresh::default());
                    for term::Quad { subject, predicate, object, graph_name } in data {
                        let [subject, object] = [subject.clone().into(), object.clone()].map(|term| fresh.of(term));
                        let Ok(subject) = NamedOrBlankNode::try_from(subject) else { continue };
                        encoder.insert(Quad::new(subject, predicate.clone(), object, graph(graph_name)).as_ref())?;
                    }
                    self.stage(encoder.take()).await?;
                    self.insert_staged().await?;
                }
                Operation::DeleteData { data } => {
                    let mut encoder = Encoder::new();
                    for term::GroundQuad { subject, predicate, object, graph_name } in data.iter().cloned() {
                        encoder.delete(Quad::new(subject, predicate, object, graph(&graph_name)).as_ref());
                    }
                    self.stage(encoder.take()).await?;
                    self.delete_staged().await?;
                }
                Operation::DeleteInsert { delete, insert, .. } => {
                    if let Some([from, to]) = copied_graphs(operation) {
                        self.stage_query(&format!(
                            "SELECT s, p, o, {} FROM ontofold.triple WHERE g = {}",
                            graph_id(to.as_ref()),
                            graph_id(from.as_ref())
                        ))
                        .await?;
                        if let (GraphName::NamedNode(name), true) = (&to, self.holds_graph(&from).await?) {
                            let mut encoder = Encoder::new();
                            encoder.term(name.into())?;
                            self.stage(encoder.take()).await?;
                        }
                    } else {
                        let templates = Templates::new(delete, insert);
                        let (decoder, statement) = self.compile_pattern(update, at, &templates, compile).await?;
                        self.stage_solutions(&templates, decoder, &statement).await?;
                        self.delete_staged().await?;
                    }
                    self.insert_staged().await?;
                }
                Operation::Clear { graph, .. } | Operation::Drop { graph, .. } => {
                    let condition = match graph {
                        GraphTarget::NamedNode(name) => format!("g = {}", graph_id(name.as_ref().into())),
                        GraphTarget::DefaultGraph => "g = 0".to_owned(),
                        GraphTarget::NamedGraphs => "g <> 0".to_owned(),
                        GraphTarget::AllGraphs => "true".to_owned(),
                    };
                    self.delete(&format!("WHERE {condition}")).await?;
                }
                Operation::Create { silent, graph } => {
                    if !silent && self.holds_graph(&graph.clone().into()).await? {
                        return Err(Error::input(format!("the graph {graph} exists already"))
                            .with_help("`CREATE SILENT` passes over that".to_owned()));
                    }
                }
                Operation::Load { silent: true, .. } => {}
                Operation::Load { source, .. } => {
                    return Err(Error::unsupported(format!(
                        "LOAD {source} is not supported: Ontofold fetches nothing"
                    ))
                    .with_help("download the file, and run `ontofold store load FILE`".to_owned()));
                }
            }
        }
        Ok(())
    }

    async fn holds_graph(&mut self, graph: &GraphName) -> Result<bool> {
        has_row(self.transaction, format!("SELECT FROM ontofold.triple WHERE g = {}", graph_id(graph.as_ref()))).await
    }

    /// The statement for the `WHERE` of the operation at this position, and how to read its rows.
    async fn compile_pattern(
        &mut self,
        update: &Arc<Update>,
        at: usize,
        templates: &Templates,
        compile: &Compile,
    ) -> Result<(Decoder, String)> {
        let metadata = StoreMetadata::read(self.transaction).await?;
        let (update, depth, Compile { plan, budget }) = (Arc::clone(update), update.depth, compile.clone());
        let variables = templates.variables.iter().cloned().collect();
        let job = move || {
            let GraphUpdateOperation::DeleteInsert { using, pattern, .. } = &update.algebra.operations[at] else {
                return Err(Error::internal("the operation has no pattern"));
            };
            let pattern = GraphPattern::Project { inner: pattern.clone(), variables };
            let base_iri = update.algebra.base_iri.clone();
            let plan = plan(&metadata, &Query::Select { dataset: using.clone(), pattern, base_iri })?;
            Ok((Decoder::new(&plan, Labels::Exact), sql::print(&plan.query, &plan.dialect)?))
        };
        work::run_within(budget, move || work::require_stack(depth, job)).await
    }

    /// Stages what the templates make of each solution. A cursor lets one connection read and `COPY` by turns.
    async fn stage_solutions(&mut self, templates: &Templates, mut decoder: Decoder, statement: &str) -> Result<()> {
        // Until the savepoint is released, only temporary tables can be written. `EXPLAIN` takes the locks, which
        // `DECLARE` would wait for only after it has its snapshot, and then find a reloaded table empty.
        self.execute(format!(
            "SAVEPOINT reading; SET LOCAL transaction_read_only = on; SET LOCAL cursor_tuple_fraction = 1;
             EXPLAIN (COSTS OFF) {statement}; DECLARE solutions NO SCROLL CURSOR FOR {statement}"
        ))
        .await?;
        let (mut encoder, run) = (Encoder::new(), BlankNode::default());
        loop {
            let next = super::query("FETCH 4096 FROM solutions");
            let rows = next.fetch_all(&mut *self.transaction).await?;
            if rows.is_empty() {
                break;
            }
            for row in rows {
                decoder.read(&row)?;
                let mut solution = Solution { templates, decoder: &decoder, run: &run, fresh: Fresh::default() };
                for quad in templates.delete.iter().filter_map(|template| solution.quad(template)) {
                    encoder.delete(quad.as_ref());
                }
                for quad in templates.insert.iter().filter_map(|template| solution.quad(template)) {
                    encoder.insert(quad.as_ref())?;
                }
                if encoder.is_full() {
                    self.stage(encoder.take()).await?;
                }
            }
        }
        self.stage(encoder.take()).await?;
        self.execute("CLOSE solutions; RELEASE reading").await.map(drop)
    }
}

fn graph(name: &term::GraphName) -> GraphName {
    match name {
        term::GraphName::NamedNode(name) => name.clone().into(),
        term::GraphName::DefaultGraph => GraphName::DefaultGraph,
    }
}

pub(crate) fn is_copy(operation: &GraphUpdateOperation) -> bool {
    copied_graphs(operation).is_some()
}

/// The source and the target of `ADD`, `COPY` or `MOVE`, which take the stated triples and not what they entail.
///
/// The parser spells those as the standard defines them, by an insertion of `?s ?p ?o` where `?s ?p ?o`.
fn copied_graphs(operation: &GraphUpdateOperation) -> Option<[GraphName; 2]> {
    let GraphUpdateOperation::DeleteInsert { delete, insert, using: None, pattern } = operation else { return None };
    let (from, pattern) = match &**pattern {
        GraphPattern::Graph { name: NamedNodePattern::NamedNode(name), inner } => (name.clone().into(), &**inner),
        other => (GraphName::DefaultGraph, other),
    };
    let (GraphPattern::Bgp { patterns }, [], [template]) = (pattern, &delete[..], &insert[..]) else { return None };
    let to = match &template.graph_name {
        GraphNamePattern::NamedNode(name) => name.clone().into(),
        GraphNamePattern::DefaultGraph => GraphName::DefaultGraph,
        GraphNamePattern::Variable(_) => return None,
    };
    let [s, p, o] = ["s", "p", "o"].map(Variable::new_unchecked);
    let all = term::TriplePattern { subject: s.into(), predicate: p.into(), object: o.into() };
    let is_all =
        (&template.subject, &template.predicate, &template.object) == (&all.subject, &all.predicate, &all.object);
    (is_all && *patterns == [all] && from != to).then_some([from, to])
}

/// A new blank node for each label.
#[derive(Default)]
struct Fresh(FxHashMap<BlankNode, BlankNode>);

impl Fresh {
    fn of(&mut self, term: Term) -> Term {
        if let Term::BlankNode(label) = term { self.0.entry(label).or_default().clone().into() } else { term }
    }
}

/// A subject, a predicate and an object, and a graph unless it is the default one.
type Template = ([TermPattern; 3], Option<TermPattern>);

struct Templates {
    delete: Vec<Template>,
    insert: Vec<Template>,
    variables: indexmap::IndexSet<Variable>,
}

impl Templates {
    fn new(delete: &[GroundQuadPattern], insert: &[QuadPattern]) -> Self {
        let name = |graph| match graph {
            GraphNamePattern::NamedNode(name) => Some(TermPattern::from(name)),
            GraphNamePattern::Variable(variable) => Some(variable.into()),
            GraphNamePattern::DefaultGraph => None,
        };
        let delete: Vec<Template> = (delete.iter().cloned())
            .map(|quad| ([quad.subject.into(), quad.predicate.into(), quad.object.into()], name(quad.graph_name)))
            .collect();
        let insert: Vec<Template> = (insert.iter().cloned())
            .map(|quad| ([quad.subject, quad.predicate.into(), quad.object], name(quad.graph_name)))
            .collect();
        let terms = delete.iter().chain(&insert).flat_map(|(triple, graph)| triple.iter().chain(graph));
        let variables = terms
            .filter_map(|term| if let TermPattern::Variable(variable) = term { Some(variable.clone()) } else { None });
        Self { variables: variables.collect(), delete, insert }
    }
}

struct Solution<'a> {
    templates: &'a Templates,
    decoder: &'a Decoder,
    /// Sets the nodes that `BNODE` makes apart from those that it made in other updates.
    run: &'a BlankNode,
    fresh: Fresh,
}

impl Solution<'_> {
    fn term(&mut self, pattern: &TermPattern) -> Option<Term> {
        Some(match pattern {
            TermPattern::NamedNode(iri) => iri.clone().into(),
            TermPattern::Literal(literal) => literal.clone().into(),
            TermPattern::BlankNode(label) => self.fresh.of(label.clone().into()),
            TermPattern::Variable(variable) => {
                match self.decoder.term(self.templates.variables.get_index_of(variable)?)? {
                    TermRef::BlankNode(node) if expression::is_made_by_query(node) => {
                        BlankNode::new_unchecked(format!("{}_{}", node.as_str(), self.run.as_str())).into()
                    }
                    term => term.into_owned(),
                }
            }
        })
    }

    /// `None` if a variable is unbound, or a term cannot stand where it does.
    fn quad(&mut self, ([subject, predicate, object], graph): &Template) -> Option<Quad> {
        let graph = match graph {
            Some(name) => NamedOrBlankNode::try_from(self.term(name)?).ok()?.into(),
            None => GraphName::DefaultGraph,
        };
        let Term::NamedNode(predicate) = self.term(predicate)? else { return None };
        Some(Quad::new(NamedOrBlankNode::try_from(self.term(subject)?).ok()?, predicate, self.term(object)?, graph))
    }
}
