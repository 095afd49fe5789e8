//! The graph that is left when the less trusted sources are left out.

use std::sync::{Arc, PoisonError};

use super::{Engine, Options};
use crate::input::Result;
use crate::work;

impl Engine {
    /// The engine over just the sources that the options trust. There is one for each such set, made when first wanted.
    pub(super) async fn trusting(&self, options: &Options) -> Result<Self> {
        let (project, least) = (Arc::clone(&self.0.project), options.min_confidence);
        let left_out = project.sources.count_below(least);
        if left_out == project.sources.count_below(project.options().min_confidence) {
            return Ok(self.clone());
        }
        let slot =
            Arc::clone(self.0.others.lock().unwrap_or_else(PoisonError::into_inner).entry(left_out).or_default());
        let other = slot.get_or_try_init(async || {
            let project = work::run(move || project.trusting(least)).await?;
            Self::bind(Arc::new(project), self.0.database.clone()).await
        });
        other.await.cloned()
    }
}
