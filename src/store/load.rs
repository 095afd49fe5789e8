//! Adds files, or any stream of quads, to Triple, in flat memory.

use futures_util::{Stream, TryStreamExt};
use oxrdf::{BlankNode, GraphName, NamedNode, NamedOrBlankNode, Quad, Term};
use tokio::sync::mpsc;

use super::stage::{Batch, Encoder};
use super::{Writer, has_row};
use crate::input::{self, Error, Input, Result};
use crate::progress::Progress;

/// How the labels start that mappings, queries and other files give their blank nodes.
const RESERVED: [&str; 4] = ["m", "row", "new", "f"];

/// Keeps the blank nodes of each file apart from all others, and leaves their labels alone where there are no others.
struct Labels {
    are_any_taken: bool,
    /// Whether some were taken before this file.
    renames_all: bool,
    suffix: String,
}

impl Labels {
    fn next_file(&mut self) {
        (self.renames_all, self.suffix) = (self.are_any_taken, format!("_{:.16}", BlankNode::default().as_str()));
    }

    fn rename(&mut self, quad: &mut Quad) {
        let subject = if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject { Some(node) } else { None };
        let object = if let Term::BlankNode(node) = &mut quad.object { Some(node) } else { None };
        let graph = if let GraphName::BlankNode(node) = &mut quad.graph_name { Some(node) } else { None };
        for node in [subject, object, graph].into_iter().flatten() {
            self.are_any_taken = true;
            if self.renames_all || RESERVED.iter().any(|start| node.as_str().starts_with(start)) {
                *node = BlankNode::new_unchecked(format!("{}{}", node.as_str(), self.suffix));
            }
        }
    }
}

/// Parses and encodes, on a thread of its own, while the server takes in what came before.
struct Reader {
    base: Option<String>,
    graph: Option<NamedNode>,
    labels: Labels,
    encoder: Encoder,
    batches: mpsc::Sender<Batch>,
    progress: Progress,
    /// The bytes that were read, of all files.
    position: u64,
}

impl Reader {
    fn read(&mut self, input: &Input) -> Result<()> {
        let path = input.name();
        self.progress.set_message(format!("reading {}", path.display()));
        self.labels.next_file();
        let (mut quads, start) = (input::rdf::stream(input, self.base.as_deref())?, self.position);
        while let Some(quad) = quads.next() {
            let mut quad = placed(quad?, self.graph.as_ref());
            self.labels.rename(&mut quad);
            self.encoder.insert(quad.as_ref()).map_err(|error| {
                error.with_help(format!("it is in `{}`, as the {} of {}", path.display(), quad.predicate, quad.subject))
            })?;
            if self.encoder.is_full() {
                self.pass_on(start + quads.bytes_read())?;
            }
        }
        self.pass_on(start + quads.bytes_read())
    }

    fn pass_on(&mut self, position: u64) -> Result<()> {
        self.position = position;
        self.progress.set_position(position);
        self.batches.blocking_send(self.encoder.take()).map_err(|_| Error::internal("the load has ended"))
    }
}

fn placed(mut quad: Quad, graph: Option<&NamedNode>) -> Quad {
    if let (GraphName::DefaultGraph, Some(graph)) = (&quad.graph_name, graph) {
        quad.graph_name = graph.clone().into();
    }
    quad
}

impl Writer<'_> {
    /// Adds RDF files. What they put in no graph goes into `graph`, if one is given.
    #[tracing::instrument(name = "load", skip_all)]
    pub(crate) async fn load_files(
        &mut self,
        files: Vec<Input>,
        base: Option<String>,
        graph: Option<NamedNode>,
    ) -> Result<()> {
        self.progress.set_length(files.iter().map(Input::size).sum());
        let are_any_taken = has_row(self.transaction, "SELECT FROM ontofold.term WHERE kind = 0 ORDER BY id").await?;
        let (labels, (batches, mut received)) =
            (Labels { are_any_taken, renames_all: false, suffix: String::new() }, mpsc::channel(2));
        let mut reader = Reader {
            base,
            graph,
            labels,
            encoder: Encoder::new(),
            batches,
            progress: self.progress.clone(),
            position: 0,
        };
        let reading = tokio::task::spawn_blocking(move || files.iter().try_for_each(|file| reader.read(file)));
        while let Some(batch) = received.recv().await {
            self.stage_loaded(batch).await?;
        }
        reading.await.map_err(|_| Error::internal("reading stopped on a fault in Ontofold"))??;
        self.insert_staged().await
    }

    /// Adds quads, whose blank nodes keep their labels.
    #[tracing::instrument(name = "load", skip_all)]
    pub(crate) async fn load_quads(
        &mut self,
        mut quads: impl Stream<Item = Result<Quad>> + Unpin,
        graph: Option<&NamedNode>,
    ) -> Result<()> {
        let (mut encoder, mut count) = (Encoder::new(), 0);
        while let Some(quad) = quads.try_next().await? {
            encoder.insert(placed(quad, graph).as_ref())?;
            count += 1;
            if encoder.is_full() {
                self.progress.set_message(format!("read {count} triples"));
                self.stage_loaded(encoder.take()).await?;
            }
        }
        self.stage_loaded(encoder.take()).await?;
        self.insert_staged().await
    }
}
