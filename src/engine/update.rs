//! SPARQL updates, under a project's files and options.

use std::sync::Arc;

use futures_util::FutureExt;
use spargebra::GraphUpdateOperation;
use spargebra::algebra::QueryDataset;

use super::{Deadline, Engine, Project, Query, spelling};
use crate::choice::Strategy;
use crate::input::{Error, Result};
use crate::plan::Compiler;
use crate::progress::Progress;
use crate::query::{self, Update};
use crate::store::{self, Changes, Compile, StoreMetadata, Writer};
use crate::work;

impl Engine {
    /// Runs a SPARQL update on the store, all or nothing, and keeps Sat current.
    ///
    /// `WHERE` is answered as a query is, over the project's graph and the store. This engine's later queries see the
    /// change. One that was [prepared](Engine::prepare) before may be [outdated](crate::ErrorKind::Outdated).
    pub async fn update(&self, update: impl Into<Query>) -> Result<Changes> {
        self.update_showing(update.into(), Progress::default()).await
    }

    pub(crate) async fn update_showing(&self, update: Query, progress: Progress) -> Result<Changes> {
        let deadline = Deadline::after(update.options.or(self.project().options()).timeout);
        self.update_until(update, progress, deadline).await
    }

    /// The deadline takes the place of the options' timeout.
    pub(crate) async fn update_until(&self, update: Query, progress: Progress, deadline: Deadline) -> Result<Changes> {
        // Sat is brought up to date only at the end, so it cannot serve the operations on the way.
        let options = update.options.or(self.project().options()).reformulating();
        let trusted = deadline.bound(async { self.snapshot().await.trusting(&options).await }).await?.0;
        let files = Arc::clone(&trusted.files);
        let budget = trusted.project.budget(&options);
        let update = Arc::new(deadline.bound(work::run_within(budget, move || update.parse_update(&files))).await?);
        let plan = move |metadata: &StoreMetadata, query: &spargebra::Query| {
            let (project, mut graph) = (trusted.files.with_store(metadata), (*trusted.graph).clone());
            metadata.add_table_to(&mut graph, Strategy::Reformulate);
            let plan = Compiler::new(Arc::new(graph), project.rewriter(&options)?)
                .compile(query, &project.settings(&options)?)?;
            trusted.links.require(&plan)?;
            project.deny_warnings(&plan.warnings)?;
            project.deny_warnings(&spelling::warnings(&plan, &trusted.graph))?;
            Ok(plan)
        };
        let compile = Compile { plan: Arc::new(plan), budget };
        let mut connection = deadline.bound(self.database().connection_to_write()).await?;
        let work = async {
            let mut writer = Writer::begin(&mut connection, progress).await?;
            writer.update(&update, &compile).await?;
            writer.finish().await
        };
        // Once the commit is sent, a timeout could no longer tell that nothing was changed.
        let changes = deadline.bound(work).await?.commit().await?;
        // The change is made. If there is no time left to follow it, the next query will.
        let _ = deadline.bound(self.check_schema().map(Ok::<_, Error>)).await;
        Ok(changes)
    }
}

impl Query {
    fn parse_update(&self, project: &Project) -> Result<Update> {
        let base = project.config.base.as_deref().or(self.base.as_deref());
        let mut update = query::parse_update(&self.text, &project.prefixes, base, &self.bindings)?;
        if let Some(dataset) = &self.dataset {
            update.algebra.operations.iter_mut().try_for_each(|operation| use_dataset(operation, dataset))?;
        }
        Ok(update)
    }
}

fn use_dataset(operation: &mut GraphUpdateOperation, dataset: &QueryDataset) -> Result<()> {
    if !store::is_copy(operation)
        && let GraphUpdateOperation::DeleteInsert { using, .. } = operation
        && using.replace(dataset.clone()).is_some()
    {
        return Err(Error::input("an update that has USING or WITH takes no other dataset"));
    }
    Ok(())
}
