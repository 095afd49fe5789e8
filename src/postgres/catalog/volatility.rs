//! Finds the views and source queries that call a volatile function, and so may give other rows at each reading.

use std::collections::HashSet;

use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::tokenizer::Tokenizer;

use super::{CatalogReader, oid_array, results};
use crate::catalog::{called_names, name_of};
use crate::input::Result;

/// The volatile functions. Those that sample a table are among them.
#[derive(Default)]
pub(super) struct VolatileFunctions {
    oids: HashSet<u32>,
    names: HashSet<String>,
}

/// What a view's own query calls and reads.
pub(super) struct ViewUses {
    functions: Vec<u32>,
    relations: Vec<u32>,
}

impl CatalogReader {
    /// Whether a query names a volatile function or view. Overloads and schemas are not told apart, which can only
    /// make a query count as volatile that is not.
    pub(super) async fn is_volatile_query(&mut self, query: &str) -> Result<bool> {
        let Ok(tokens) = Tokenizer::new(&PostgreSqlDialect {}, query).tokenize() else { return Ok(true) };
        let called = called_names(tokens.iter());
        let named: HashSet<String> = tokens.iter().filter_map(name_of).collect();
        let views =
            self.relations.iter().filter(|(_, relation)| relation.kind == "v" && named.contains(&relation.name));
        let views: Vec<u32> = views.map(|(oid, _)| *oid).collect();
        self.read_functions().await?;
        self.read_view_uses(&views).await?;
        Ok(!called.is_disjoint(&self.volatile.names) || views.iter().any(|view| self.is_volatile_view(*view)))
    }

    /// Whether a view, or one under it, calls a volatile function. [`Self::read_view_uses`] must have seen it.
    pub(super) fn is_volatile_view(&self, view: u32) -> bool {
        let (mut pending, mut seen) = (vec![view], HashSet::new());
        while let Some(next) = pending.pop() {
            let Some(uses) = self.view_uses.get(&next).filter(|_| seen.insert(next)) else { continue };
            if uses.functions.iter().any(|function| self.volatile.oids.contains(function)) {
                return true;
            }
            pending.extend(&uses.relations);
        }
        false
    }

    /// Reads what the views among `relations` use, and the views under those.
    ///
    /// `pg_depend` leaves out all that came with the server, such as `random()`, so this reads a view's stored tree.
    pub(super) async fn read_view_uses(&mut self, relations: &[u32]) -> Result<()> {
        let mut pending = relations.to_vec();
        loop {
            let is_view = |oid: &u32| self.relations.get(oid).is_some_and(|relation| relation.kind == "v");
            pending.retain(|oid| is_view(oid) && !self.view_uses.contains_key(oid));
            if pending.is_empty() {
                return Ok(());
            }
            self.read_functions().await?;
            let sql = format!(
                "SELECT ev_class, ev_action FROM pg_catalog.pg_rewrite WHERE ev_class = ANY ({}) AND ev_type = '1'",
                oid_array(std::mem::take(&mut pending))
            );
            let [trees] = results(&mut self.session, sql).await?;
            for row in &trees {
                let tree = row.text(1)?;
                let functions = [":funcid ", ":opfuncid ", ":aggfnoid ", ":winfnoid ", ":tsmhandler "];
                let functions = functions.into_iter().flat_map(|field| values_of(tree, field)).collect();
                let relations: Vec<u32> = values_of(tree, ":relid ").collect();
                pending.extend(&relations);
                self.view_uses.insert(row.number(0)?, ViewUses { functions, relations });
            }
        }
    }

    async fn read_functions(&mut self) -> Result<()> {
        if self.volatile.oids.is_empty() {
            let sql = "SELECT oid, proname FROM pg_catalog.pg_proc WHERE provolatile = 'v';
                       SELECT proname FROM pg_catalog.pg_proc WHERE proretset";
            let [functions, of_sets] = results(&mut self.session, sql.to_owned()).await?;
            self.catalog.set_functions =
                of_sets.iter().map(|row| Ok(row.text(0)?.to_owned())).collect::<Result<_>>()?;
            for row in &functions {
                self.volatile.oids.insert(row.number(0)?);
                self.volatile.names.insert(row.text(1)?.to_owned());
            }
        }
        Ok(())
    }
}

/// The numbers that follow `field` in a tree such as `{FUNCEXPR :funcid 1598 :funcresulttype 701 …}`.
fn values_of<'a>(tree: &'a str, field: &'a str) -> impl Iterator<Item = u32> {
    tree.split(field).skip(1).filter_map(|rest| rest.split([' ', '}']).next()?.parse().ok())
}
