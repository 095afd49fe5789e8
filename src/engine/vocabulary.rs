//! What an editor needs to help with writing a query.

use serde_json::{Value, json};

use super::Engine;
use crate::input::Result;
use crate::work;

impl Engine {
    /// The prefixes, the classes and properties with their coverage, and the choices that a query has.
    pub(crate) async fn vocabulary(&self) -> Result<Value> {
        let snapshot = self.snapshot().await;
        work::run(move || {
            let (project, options) = (snapshot.project(), snapshot.options());
            let (entailment, pruning, strategy) = options.reasoning();
            Ok(json!({
                "prefixes": project.prefixes.iter().collect::<Vec<_>>(),
                "predicates": project.rewriter(&options.reformulating())?.predicates(&project.prefixes),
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
        })
        .await
    }
}
