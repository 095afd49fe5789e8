//! Attaches the tables of another database with `postgres_fdw`.
//!
//! A source gets a foreign server, and a schema for each of its own. What a foreign table cannot hold, such as its
//! keys, is kept in a [`Link`], as the comment on the server, where every role can read it.

mod attach;
mod columns;
mod only;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use md5::{Digest, Md5};
use serde::{Deserialize, Serialize};

pub(crate) use attach::{Attachment, attach};

use super::{Database, SqlStatement};
use crate::catalog::{Catalog, ForeignKey, Identifier, TableName};
use crate::input::Result;

const PREFIX: &str = "ontofold_source_";
/// The most bytes of a source's name that go into a name of PostgreSQL's, which has 63.
const NAME_BYTES: usize = 38;

/// What `sources link` made of one source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Link {
    /// The database's host, port and name.
    pub location: String,
    /// For each name as the mappings spell it, the position of its table.
    pub names: BTreeMap<String, usize>,
    pub tables: Vec<LinkedTable>,
    /// The schema and name of what was made for a type, or for a table after `ONLY`.
    #[serde(default)]
    stand_ins: BTreeMap<String, (String, String)>,
}

/// A foreign table, and the constraints that hold at its source. Columns are given by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LinkedTable {
    schema: String,
    name: String,
    not_null: Vec<String>,
    keys: Vec<Vec<String>>,
    indexes: Vec<Vec<String>>,
    /// Columns, the position of the table that they refer to, and its columns.
    foreign_keys: Vec<(Vec<String>, usize, Vec<String>)>,
    #[serde(default)]
    is_volatile: bool,
}

/// The name of a source's foreign server.
pub(crate) fn server_name(source: &str) -> String {
    local_name(source, "public")
}

/// The local schema for one of a source's. Names that would not fit, or might collide, end in a hash.
fn local_name(source: &str, schema: &str) -> String {
    if schema == "public" && source.len() <= NAME_BYTES {
        return format!("{PREFIX}{source}");
    }
    let hash = &hex::encode(Md5::digest(format!("{source}\0{schema}")))[..8];
    format!("{PREFIX}{}_{hash}", &source[..source.floor_char_boundary(NAME_BYTES)])
}

impl Link {
    /// All links of a database, by the names of their servers. One that cannot be read counts as not made.
    pub(crate) async fn all(database: &Database) -> Result<HashMap<String, Self>> {
        const SQL: &str = "SELECT json_build_array(srvname, obj_description(oid, 'pg_foreign_server'))::text
                           FROM pg_catalog.pg_foreign_server";
        let read = |line: &String| {
            let (name, comment): (String, String) = serde_json::from_str(line).ok()?;
            Some((name, serde_json::from_str(&comment).ok()?))
        };
        Ok(database.lines(SqlStatement::once(SQL)).await?.iter().filter_map(read).collect())
    }

    /// What stands here for a name in the source's mappings.
    pub(crate) fn local(&self, key: &str) -> Option<TableName> {
        let (schema, name) = match self.stand_ins.get(key) {
            Some((schema, name)) => (schema, name),
            None => self.tables.get(*self.names.get(key)?).map(|table| (&table.schema, &table.name))?,
        };
        Some(TableName { schema: Some(Identifier::exact(schema)), name: Identifier::exact(name) })
    }

    /// Gives the foreign tables of a catalogue the constraints that they have at their source.
    pub(crate) fn constrain(&self, catalog: &mut Catalog) {
        let find = |linked: &LinkedTable| {
            catalog.tables.iter().position(|it| it.schema == linked.schema && it.name == linked.name)
        };
        let found: Vec<Option<usize>> = self.tables.iter().map(find).collect();
        let ids: Vec<_> = found.iter().map(|at| Some(catalog.tables[(*at)?].id)).collect();
        for (linked, at) in self.tables.iter().zip(found).filter_map(|(linked, at)| Some((linked, at?))) {
            let table = Arc::make_mut(&mut catalog.tables[at]);
            table.columns.iter_mut().for_each(|column| column.nullable = !linked.not_null.contains(&column.name));
            let positions = |names: &Vec<String>| -> Option<Vec<usize>> {
                names.iter().map(|name| table.columns.iter().position(|column| column.name == *name)).collect()
            };
            let foreign_key = |(columns, target, theirs): &(Vec<String>, usize, Vec<String>)| {
                let (columns, target) = (positions(columns)?, (*ids.get(*target)?)?);
                Some(ForeignKey { columns, target, target_columns: theirs.clone(), reliable: true })
            };
            table.is_volatile = linked.is_volatile;
            table.keys = linked.keys.iter().filter_map(positions).collect();
            table.indexes = linked.indexes.iter().filter_map(positions).collect();
            table.foreign_keys = linked.foreign_keys.iter().filter_map(foreign_key).collect();
        }
    }
}
