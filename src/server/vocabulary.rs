//! `GET /vocabulary`: what the page needs to help with writing a query.

use std::path::Path;
use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use serde_json::{Value, json};

use super::{Failure, Server, explain};
use crate::engine::worker;
use crate::input;

const MOST_EXAMPLES: usize = 100;

pub(super) async fn describe(State(server): State<Arc<Server>>) -> Result<Response, Failure> {
    let description = worker::run(move || {
        let version = server.live.current();
        let project = version.engine.project();
        let options = project.options();
        let (entailment, pruning, strategy) = project.options().reasoning();
        Ok(json!({
            "prefixes": project.prefixes.iter().collect::<Vec<_>>(),
            "predicates": project.rewriter(&project.options().reformulating())?.predicates(&project.prefixes),
            "examples": server.settings.examples.as_deref().map(examples).unwrap_or_default(),
            "options": {
                "entailment": entailment, "pruning": pruning, "strategy": strategy,
                "context": options.context.as_deref().unwrap_or_default(),
                "min-confidence": options.min_confidence.unwrap_or_default().get().to_string(),
                "with-confidence": options.with_confidence.unwrap_or_default().to_string(),
            },
            "contexts": project.contexts.names().collect::<Vec<_>>(),
            "confidences": project.sources.iter().map(|source| source.confidence.to_string()).collect::<Vec<_>>(),
            "hasStore": project.store.is_some(),
        }))
    });
    explain::json(&description.await?)
}

fn examples(folder: &Path) -> Vec<Value> {
    let mut files: Vec<_> = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    files.retain(|file| matches!(input::extension(file).as_str(), "rq" | "sparql"));
    files.sort();
    let example =
        |file: &Path| Some(json!({ "name": file.file_stem()?.to_str()?, "query": input::read(file).ok()?.content() }));
    files.iter().filter_map(|file| example(file)).take(MOST_EXAMPLES).collect()
}
