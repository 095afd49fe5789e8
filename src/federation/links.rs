//! Reads the mappings of sources in other databases over their foreign tables.

use std::sync::Arc;

use crate::catalog::Catalog;
use crate::input::{Error, ErrorKind, Result};
use crate::mapping::Mapping;
use crate::ontology::Knowledge;
use crate::plan::Plan;
use crate::postgres::Database;
use crate::postgres::link::{Link, server_name};
use crate::project::{Project, Source};
use crate::rewrite::Coverage;
use crate::source::relocate::{Mention, MentionKind, relocated};
use crate::work;

/// How the sources in other databases are attached to the project's.
#[derive(Default)]
pub(crate) struct Links {
    /// All of the project's mappings, over this database. `None` if they are so as they stand.
    mappings: Option<Vec<Mapping>>,
    made: Vec<Link>,
    /// The sources that are not attached: what each would cover, and what to tell a query that needs that.
    missing: Vec<(String, Coverage, Error)>,
}

impl Links {
    pub(crate) async fn read(project: &Arc<Project>, database: &Database) -> Result<Self> {
        if !project.sources.iter().any(Source::is_remote) {
            return Ok(Self::default());
        }
        let (mut known, project) = (Link::all(database).await?, Arc::clone(project));
        work::run(move || {
            let (mut links, mut mappings) = (Self::default(), project.mappings.clone());
            let least = project.options().min_confidence;
            for source in project.sources.iter().filter(|it| it.is_remote() && it.is_trusted(least)) {
                let of_source = &mut mappings[source.mappings.clone()];
                let link = known.remove(&server_name(&source.name));
                match over_foreign_tables(source, of_source, link.as_ref()) {
                    Ok(moved) => {
                        of_source.clone_from_slice(&moved);
                        links.made.extend(link);
                    }
                    Err(error) => {
                        let coverage = Coverage::of(of_source, &Knowledge::default(), project.config.base.as_deref());
                        links.missing.push((source.name.clone(), coverage, error));
                        of_source.fill_with(Mapping::default);
                    }
                }
            }
            Ok(Self { mappings: Some(mappings), ..links })
        })
        .await
    }

    pub(crate) fn mappings<'a>(&'a self, project: &'a Project) -> &'a [Mapping] {
        self.mappings.as_ref().unwrap_or(&project.mappings)
    }

    pub(crate) fn are_made(&self) -> bool {
        !self.made.is_empty()
    }

    pub(crate) fn constrain(&self, catalog: &mut Catalog) {
        self.made.iter().for_each(|link| link.constrain(catalog));
    }

    /// Fails if a source that is not attached might add to the plan's answers.
    pub(crate) fn require(&self, plan: &Plan) -> Result<()> {
        let needed = self.missing.iter().filter(|(_, coverage, _)| plan.asked.iter().any(|it| coverage.covers(it)));
        Error::all(needed.map(|(.., error)| error.clone()).collect())
    }

    /// Why a source is not attached.
    pub(super) fn fault(&self, source: &Source) -> Option<&Error> {
        self.missing.iter().find(|(name, ..)| *name == source.name).map(|(.., error)| error)
    }

    /// Why each source is not attached.
    pub(crate) fn faults(&self) -> Vec<Error> {
        self.missing.iter().map(|(.., error)| error.clone()).collect()
    }
}

fn over_foreign_tables(source: &Source, mappings: &[Mapping], link: Option<&Link>) -> Result<Vec<Mapping>> {
    let unlinked = |state: &str| {
        Error::new(ErrorKind::Database, format!("the source `{}` is in another database, and {state}", source.name))
            .with_help("run `ontofold sources link`, with the same project and database".to_owned())
    };
    let link = link.ok_or_else(|| unlinked("is not linked"))?;
    // Who only reads need not be able to name the source's database.
    if source.address().is_some_and(|address| address.is_ok_and(|address| address.location() != link.location)) {
        return Err(unlinked(&format!("was linked when that was {}", link.location)));
    }
    let moved = |mention: &Mention| match (link.local(&mention.key()), mention.may_be_cte) {
        (Some(_), true) => Err(Error::unsupported(format!("`{}` is both a table and a `WITH` query", mention.name))
            .at(&mention.place)
            .with_help("give the `WITH` query another name".to_owned())),
        (None, false) if mention.kind != MentionKind::Type => {
            Err(unlinked(&format!("its table `{}` is not linked", mention.key())).at(&mention.place))
        }
        (local, _) => Ok(local),
    };
    mappings.iter().map(|mapping| relocated(mapping, &moved)).collect()
}
