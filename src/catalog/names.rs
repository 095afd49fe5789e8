//! Tells which relation a name means. Mappings, source queries, views and links all ask here.

use std::collections::HashMap;

use super::name::cut;
use super::{Fit, TableId, TableName};
use crate::input::{Error, Result, did_you_mean};

/// The names of all relations of a database. A name can be resolved only against all, since one may hide another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    /// The schemas that an unqualified name is looked up in, in order.
    search_path: Vec<String>,
    /// By [`key`].
    relations: HashMap<String, Vec<Named>>,
}

#[derive(Clone, Debug)]
struct Named {
    id: TableId,
    schema: String,
    name: String,
}

/// What all names that can fit one another have in common.
fn key(name: &str) -> String {
    cut(name).chars().flat_map(char::to_lowercase).collect()
}

impl Names {
    pub(crate) fn new(search_path: Vec<String>) -> Self {
        Self { search_path, relations: HashMap::new() }
    }

    pub(crate) fn add(&mut self, id: TableId, schema: &str, name: &str) {
        let named = Named { id, schema: schema.to_owned(), name: name.to_owned() };
        self.relations.entry(key(name)).or_default().push(named);
    }

    /// The relation that PostgreSQL would take, or failing that the only one that fits in another case.
    pub(crate) fn resolve(&self, wanted: &TableName) -> Result<(TableId, Fit)> {
        let rank = |named: &Named| {
            let (schema_fit, position) = match &wanted.schema {
                Some(schema) => (schema.fit(&named.schema)?, 0),
                None => (Fit::Exact, self.search_path.iter().position(|schema| *schema == named.schema)?),
            };
            Some(((wanted.name.fit(&named.name)?.max(schema_fit), position), named.id))
        };
        let mut ranked: Vec<_> =
            self.relations.get(&key(&wanted.name.text)).into_iter().flatten().filter_map(rank).collect();
        ranked.sort_unstable();
        match ranked[..] {
            [(first, _), (second, _), ..] if first == second => {
                Err(Error::input(format!("more than one table is called `{wanted}`"))
                    .with_help("quote the name, in its exact case".to_owned()))
            }
            [((fit, _), id), ..] => Ok((id, fit)),
            [] => Err(Error::input(format!("the database has no table `{wanted}`")).with_help(self.hint(wanted))),
        }
    }

    /// The schema and name of every relation that users made, in order.
    pub(crate) fn of_users(&self) -> Vec<(&str, &str)> {
        let of_users = self.relations.values().flatten().filter(|named| !named.id.is_built_in());
        let mut names: Vec<_> = of_users.map(|named| (named.schema.as_str(), named.name.as_str())).collect();
        names.sort_unstable();
        names
    }

    fn hint(&self, wanted: &TableName) -> Option<String> {
        let names = self.of_users();
        match names.iter().find(|(_, name)| name.eq_ignore_ascii_case(cut(&wanted.name.text))) {
            Some((schema, name)) => Some(format!("did you mean `\"{schema}\".\"{name}\"`?")),
            None if names.is_empty() => Some("the database has no tables; is it the right one?".to_owned()),
            None => did_you_mean(&wanted.name.text, names.iter().map(|(_, name)| *name)),
        }
    }
}
