//! `GET /vocabulary`: what the page needs to help with writing a query.

use std::path::Path;
use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use serde_json::{Value, json};

use super::{Failure, Shared, explain};
use crate::input;
use crate::work;

const MOST_EXAMPLES: usize = 100;

pub(super) async fn describe(State(server): State<Arc<Shared>>) -> Result<Response, Failure> {
    let (mut description, folder) = (server.engine().vocabulary().await?, server.settings.examples.clone());
    description["examples"] = work::run(move || Ok(folder.as_deref().map(examples).unwrap_or_default())).await?.into();
    explain::json(&description)
}

fn examples(folder: &Path) -> Vec<Value> {
    let mut files: Vec<_> = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    files.retain(|file| matches!(input::extension(file).as_str(), "rq" | "sparql"));
    files.sort();
    let example =
        |file: &Path| Some(json!({ "name": file.file_stem()?.to_str()?, "query": input::read(file).ok()?.content() }));
    files.iter().filter_map(|file| example(file)).take(MOST_EXAMPLES).collect()
}
