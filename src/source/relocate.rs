//! Finds every table that mappings name, in any query, and puts other names in their place.

use std::ops::{ControlFlow, Range};

use sqlparser::ast::{self, TableFactor, Visit, Visitor};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Location;

use super::tables::Tables;
use crate::catalog::{Catalog, Identifier, Table, TableName};
use crate::input::{Error, Place, Result};
use crate::mapping::{LogicalTable, Mapping, Rows};

/// A table's name in a mapping.
pub(crate) struct Mention {
    pub name: TableName,
    pub place: Place,
    /// Whether a `WITH` of its query has that name, so that it may be no table.
    pub may_be_cte: bool,
    /// Where it stands in its query.
    bytes: Range<usize>,
}

/// The tables that a mapping names.
pub(crate) fn mentions(mapping: &Mapping) -> Result<Vec<Mention>> {
    let each = super::logical_tables(std::slice::from_ref(mapping)).map(mentions_in).collect::<Result<Vec<_>>>()?;
    Ok(each.into_iter().flatten().collect())
}

/// The table of the catalogue that each name means.
pub(crate) fn resolve(mentions: &[Mention], catalog: &Catalog) -> Vec<Result<std::sync::Arc<Table>>> {
    let tables = Tables::new(&[], catalog);
    let find = |mention: &Mention| {
        let (scan, _) = tables.find(&mention.name).map_err(|error| error.at(&mention.place))?;
        scan.table().cloned().ok_or_else(|| Error::internal("a table is not in the catalogue"))
    };
    mentions.iter().map(find).collect()
}

/// The mapping over other tables. `moved` gives a table's new name, or `None` to leave it.
pub(crate) fn relocated(mapping: &Mapping, moved: &dyn Fn(&Mention) -> Result<Option<TableName>>) -> Result<Mapping> {
    let mut mapping = mapping.clone();
    let tables = mapping.triples_maps.iter_mut().map(|map| &mut map.table);
    for table in tables.chain(mapping.relations.iter_mut().map(|map| &mut map.table)) {
        for mention in mentions_in(table)?.iter().rev() {
            match (moved(mention)?, &mut table.rows) {
                (Some(new), Rows::Table(name)) => *name = new,
                (Some(new), Rows::Query(text)) => text.replace_range(mention.bytes.clone(), &new.to_string()),
                (None, _) => {}
            }
        }
    }
    Ok(mapping)
}

/// In the order of the text.
fn mentions_in(table: &LogicalTable) -> Result<Vec<Mention>> {
    let mention = |name, may_be_cte, bytes| Mention { name, place: table.place.clone(), may_be_cte, bytes };
    let text = match &table.rows {
        Rows::Table(name) => return Ok(vec![mention(name.clone(), false, 0..0)]),
        Rows::Query(text) => text,
    };
    let unclear = |reason: &str| {
        Error::unsupported(format!("cannot tell which tables of the other database this query reads: {reason}"))
            .at(&table.place)
            .with_help("make it a view in that database, and map the view".to_owned())
    };
    let mut found = Names::default();
    let statements = Parser::parse_sql(&PostgreSqlDialect {}, text).map_err(|error| unclear(&error.to_string()))?;
    if statements.visit(&mut found).is_break() {
        return Err(unclear("it has `TABLE name`, or a name of more than two parts"));
    }
    let offset = |Location { line, column }: Location| {
        let start: usize = text.split_inclusive('\n').take((line as usize).saturating_sub(1)).map(str::len).sum();
        text[start..].char_indices().nth((column as usize).saturating_sub(1)).map_or(text.len(), |(at, _)| start + at)
    };
    let mut mentions = Vec::new();
    for (schema, name) in &found.tables {
        let bytes = offset(schema.as_ref().unwrap_or(name).span.start)..offset(name.span.end);
        let name = TableName { schema: schema.as_ref().map(identifier), name: identifier(name) };
        let may_be_cte = name.schema.is_none() && found.ctes.iter().any(|cte| cte.folded() == name.name.folded());
        mentions.push(mention(name, may_be_cte, bytes));
    }
    mentions.sort_by_key(|mention| mention.bytes.start);
    Ok(mentions)
}

fn identifier(ident: &ast::Ident) -> Identifier {
    Identifier { text: ident.value.clone(), quoted: ident.quote_style.is_some() }
}

#[derive(Default)]
struct Names {
    tables: Vec<(Option<ast::Ident>, ast::Ident)>,
    ctes: Vec<Identifier>,
}

impl Visitor for Names {
    type Break = ();

    fn pre_visit_query(&mut self, query: &ast::Query) -> ControlFlow<()> {
        fn has_bare_table(body: &ast::SetExpr) -> bool {
            match body {
                ast::SetExpr::SetOperation { left, right, .. } => has_bare_table(left) || has_bare_table(right),
                _ => matches!(body, ast::SetExpr::Table(_)),
            }
        }
        self.ctes.extend(query.with.iter().flat_map(|with| &with.cte_tables).map(|cte| identifier(&cte.alias.name)));
        if has_bare_table(&query.body) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        if let TableFactor::Table { name, args: None, .. } = factor {
            match name.0.iter().map(|part| part.as_ident()).collect::<Vec<_>>()[..] {
                [Some(name)] => self.tables.push((None, name.clone())),
                [Some(schema), Some(name)] => self.tables.push((Some(schema.clone()), name.clone())),
                _ => return ControlFlow::Break(()),
            }
        }
        ControlFlow::Continue(())
    }
}
