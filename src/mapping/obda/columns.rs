//! Finds the result column of a source query that a target calls `{table.column}`.

use std::cell::OnceCell;

use sqlparser::ast::{Expr, Ident, SelectItem, SelectItemQualifiedWildcardKind, SetExpr, Statement};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;

use crate::input::{Error, Result};
use crate::mapping::{ColumnName, spelling};

/// What a source query selects. The query is parsed only if a name has a table in it.
pub(super) struct Selection<'a> {
    query: &'a str,
    /// `None` if they cannot be told.
    items: OnceCell<Option<Vec<SelectItem>>>,
}

impl<'a> Selection<'a> {
    pub(super) fn of(query: &'a str) -> Self {
        Self { query, items: OnceCell::new() }
    }

    /// The name without its table. Fails if a result column of that name could only be another table's.
    pub(super) fn result_column(&self, written: &ColumnName) -> Result<ColumnName> {
        let Some((table, name)) = written.name.text.rsplit_once('.').filter(|_| !written.name.quoted) else {
            return Ok(written.clone());
        };
        let table = table.rsplit('.').next().unwrap_or(table);
        let items = self.items.get_or_init(|| items(self.query));
        if items.as_ref().is_some_and(|items| !items.iter().any(|item| may_give(item, table, name))) {
            return Err(Error::input(format!("the source query does not select `{table}.{name}` as `{name}`"))
                .at(&written.place)
                .with_help("give the column a name with AS, and use that in the target".to_owned()));
        }
        spelling::column(name, &written.place)
    }
}

fn items(query: &str) -> Option<Vec<SelectItem>> {
    let Statement::Query(query) = Parser::parse_sql(&PostgreSqlDialect {}, query).ok()?.pop()? else { return None };
    let mut body = *query.body;
    loop {
        body = match body {
            SetExpr::Select(select) => return Some(select.projection),
            SetExpr::Query(query) => *query.body,
            SetExpr::SetOperation { left, .. } => *left,
            _ => return None,
        };
    }
}

fn may_give(item: &SelectItem, table: &str, column: &str) -> bool {
    let is = |ident: &Ident, name: &str| ident.value.to_lowercase() == name.to_lowercase();
    let is_column = |parts: &[Ident]| matches!(parts, [.., owner, name] if is(owner, table) && is(name, column));
    match item {
        SelectItem::UnnamedExpr(Expr::Identifier(name)) => is(name, column),
        SelectItem::UnnamedExpr(Expr::CompoundIdentifier(parts)) => is_column(parts),
        SelectItem::ExprWithAlias { expr: Expr::CompoundIdentifier(parts), alias } => {
            is(alias, column) && is_column(parts)
        }
        SelectItem::ExprWithAlias { alias, .. } => is(alias, column),
        SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), _) => {
            name.0.last().and_then(|part| part.as_ident()).is_some_and(|owner| is(owner, table))
        }
        _ => true,
    }
}
