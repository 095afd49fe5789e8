//! Finds every table and type that mappings name, in any query, and puts other names in their place.

use std::ops::{ControlFlow, Range};

use sqlparser::ast::{self, TableFactor, Visit, Visitor};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Location;

use super::select;
use crate::catalog::{Catalog, Identifier, Table, TableName};
use crate::input::{Error, Place, Result};
use crate::mapping::{LogicalTable, Mapping, Rows};

/// The name of a table or a type in a mapping.
pub(crate) struct Mention {
    pub name: TableName,
    pub kind: MentionKind,
    pub place: Place,
    /// Whether a `WITH` of its query has that name, so that it may be no table.
    pub may_be_cte: bool,
    /// Where it stands in its query.
    bytes: Range<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MentionKind {
    Table,
    /// A table after `ONLY`, which leaves out the rows of its inheritance children.
    OnlyTable,
    /// The type of a cast.
    Type,
}

impl Mention {
    /// What a link knows it by.
    pub(crate) fn key(&self) -> String {
        match self.kind {
            MentionKind::Table => self.name.to_string(),
            MentionKind::OnlyTable => format!("ONLY {}", self.name),
            MentionKind::Type => format!("::{}", self.name),
        }
    }
}

/// The tables and types that a mapping names.
pub(crate) fn mentions(mapping: &Mapping) -> Result<Vec<Mention>> {
    let each = super::logical_tables(std::slice::from_ref(mapping)).map(mentions_in).collect::<Result<Vec<_>>>()?;
    Ok(each.into_iter().flatten().collect())
}

/// The table of the catalogue that each name means.
pub(crate) fn resolve(mentions: &[Mention], catalog: &Catalog) -> Vec<Result<std::sync::Arc<Table>>> {
    let find = |mention: &Mention| {
        let (id, _) = catalog.names.resolve(&mention.name).map_err(|error| error.at(&mention.place))?;
        let table = catalog.tables.iter().find(|table| table.id == id);
        table.cloned().ok_or_else(|| Error::internal("a table is not in the catalogue"))
    };
    mentions.iter().map(find).collect()
}

/// The mapping over other tables. `moved` gives the new name, or `None` to leave it.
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
    let mention = |name, kind, may_be_cte, bytes| Mention { name, kind, place: table.place.clone(), may_be_cte, bytes };
    let text = match &table.rows {
        Rows::Table(name) => return Ok(vec![mention(name.clone(), MentionKind::Table, false, 0..0)]),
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
    for (written, kind) in &found.names {
        let parts = || written.0.iter().filter_map(|part| part.as_ident());
        let (Some(name), Some(first), Some(last)) = (select::table_name(written), parts().next(), parts().next_back())
        else {
            continue;
        };
        let may_be_cte = *kind != MentionKind::Type
            && name.schema.is_none()
            && found.ctes.iter().any(|cte| cte.folded() == name.name.folded());
        mentions.push(mention(name, *kind, may_be_cte, offset(first.span.start)..offset(last.span.end)));
    }
    mentions.sort_by_key(|mention| mention.bytes.start);
    Ok(mentions)
}

#[derive(Default)]
struct Names {
    names: Vec<(ast::ObjectName, MentionKind)>,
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
        self.ctes
            .extend(query.with.iter().flat_map(|with| &with.cte_tables).map(|cte| Identifier::from(&cte.alias.name)));
        if has_bare_table(&query.body) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        if let TableFactor::Table { name, args: None, inheritance, .. } = factor {
            if name.0.len() > 2 {
                return ControlFlow::Break(());
            }
            let is_only = matches!(inheritance, Some(ast::TableInheritance::Only { .. }));
            self.names.push((name.clone(), if is_only { MentionKind::OnlyTable } else { MentionKind::Table }));
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &ast::Expr) -> ControlFlow<()> {
        if let ast::Expr::Cast { data_type, .. } = expr {
            let mut element = data_type;
            while let ast::DataType::Array(ast::ArrayElemTypeDef::SquareBracket(inner, _)) = element {
                element = inner;
            }
            if let ast::DataType::Custom(name, _) = element {
                self.names.push((name.clone(), MentionKind::Type));
            }
        }
        ControlFlow::Continue(())
    }
}
