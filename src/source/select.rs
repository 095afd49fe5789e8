//! Parses a source query or a view, as far as anything can be learnt from it.

use std::collections::HashSet;

use sqlparser::ast::{self, BinaryOperator, JoinConstraint, JoinOperator, SelectItem, TableFactor};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Tokenizer;

use crate::catalog::{Identifier, TableName, called_names};

/// Longer queries are left to the server, since their syntax trees can be too deep to walk.
const LONGEST: usize = 8000;

/// Words that look like names to sqlparser. To PostgreSQL they are functions or operators, unless they are quoted.
const NO_NAMES: &str = "current_catalog current_date current_role current_schema current_time current_timestamp \
    current_user localtime localtimestamp session_user system_user user isnull notnull";

#[derive(Default)]
pub(super) struct Select {
    /// With their aliases. `None` unless it is an inner join of tables and subqueries.
    pub from: Option<Vec<(Origin, String)>>,
    /// The conjuncts of `ON` and `WHERE`.
    pub conditions: Vec<ast::Expr>,
    pub items: Vec<SelectItem>,
    /// `UNION`, `INTERSECT` and `EXCEPT` count as `DISTINCT`.
    pub distinct: Option<ast::Distinct>,
    pub group_by: Vec<ast::Expr>,
    /// Whether it has no clause but `SELECT [DISTINCT]`, `FROM` and `WHERE`.
    pub is_plain: bool,
    /// The functions that it may call. A subquery's are listed with the query around it.
    pub called: HashSet<String>,
}

pub(super) enum Origin {
    Table(TableName),
    Query(Select),
}

/// The name that PostgreSQL takes a word for, if it takes it for one.
pub(super) fn name(ident: &ast::Ident) -> Option<String> {
    let name = Identifier::from(ident).folded().into_owned();
    match ident.quote_style {
        Some('"') => Some(name),
        None if NO_NAMES.split(' ').all(|word| word != name) => Some(name),
        _ => None,
    }
}

/// The table that a name in `FROM` stands for, if it has one part or two.
pub(super) fn table_name(written: &ast::ObjectName) -> Option<TableName> {
    match written.0.iter().map(|part| part.as_ident()).collect::<Option<Vec<_>>>()?[..] {
        [table] => name(table).map(|_| TableName { schema: None, name: table.into() }),
        [schema, table] => Some(TableName { schema: Some(schema.into()), name: table.into() }),
        _ => None,
    }
}

impl Select {
    pub(super) fn parse(text: &str) -> Option<Self> {
        if text.len() > LONGEST {
            return None;
        }
        let tokens = Tokenizer::new(&PostgreSqlDialect {}, text).tokenize_with_location().ok()?;
        let called = called_names(tokens.iter().map(|token| &token.token));
        let statements =
            Parser::new(&PostgreSqlDialect {}).with_tokens_with_locations(tokens).parse_statements().ok()?;
        let Ok([ast::Statement::Query(query)]) = <[_; 1]>::try_from(statements) else { return None };
        Some(Self { called, ..Self::of(*query)? })
    }

    fn of(query: ast::Query) -> Option<Self> {
        let select = match *query.body {
            ast::SetExpr::Select(select) => *select,
            ast::SetExpr::SetOperation {
                set_quantifier: ast::SetQuantifier::None | ast::SetQuantifier::Distinct,
                ..
            } => {
                return Some(Self { distinct: Some(ast::Distinct::Distinct), ..Self::default() });
            }
            _ => return None,
        };
        let ast::GroupByExpr::Expressions(group_by, _) = select.group_by else { return None };
        let is_plain = query.order_by.is_none()
            && query.limit_clause.is_none()
            && query.fetch.is_none()
            && query.locks.is_empty()
            && !matches!(select.distinct, Some(ast::Distinct::On(_)))
            && group_by.is_empty()
            && select.top.is_none()
            && select.into.is_none()
            && select.having.is_none()
            && select.qualify.is_none()
            && select.named_window.is_empty();
        let (items, distinct) = (select.projection, select.distinct);
        let mut parsed = Self { items, distinct, group_by, is_plain, ..Self::default() };
        select.selection.into_iter().for_each(|condition| parsed.add_condition(condition));
        // Under `WITH`, a name need not be a table's.
        if query.with.is_some() || select.from.into_iter().try_for_each(|tables| parsed.add_tables(tables)).is_none() {
            parsed.from = None;
        }
        Some(parsed)
    }

    fn add_condition(&mut self, condition: ast::Expr) {
        let mut pending = vec![condition];
        while let Some(next) = pending.pop() {
            match next {
                ast::Expr::Nested(inner) => pending.push(*inner),
                ast::Expr::BinaryOp { left, op: BinaryOperator::And, right } => pending.extend([*right, *left]),
                conjunct => self.conditions.push(conjunct),
            }
        }
    }

    fn add_tables(&mut self, tables: ast::TableWithJoins) -> Option<()> {
        self.add_table(tables.relation)?;
        for join in tables.joins {
            self.add_table(join.relation)?;
            match join.join_operator {
                JoinOperator::Join(JoinConstraint::On(on)) | JoinOperator::Inner(JoinConstraint::On(on)) => {
                    self.add_condition(on);
                }
                JoinOperator::CrossJoin(JoinConstraint::None) => {}
                _ => return None,
            }
        }
        Some(())
    }

    fn add_table(&mut self, table: TableFactor) -> Option<()> {
        let (origin, alias) = match table {
            TableFactor::NestedJoin { table_with_joins, alias: None } => return self.add_tables(*table_with_joins),
            TableFactor::Derived { lateral: false, subquery, alias: alias @ Some(_), sample: None } => {
                (Origin::Query(Self::of(*subquery)?), alias)
            }
            TableFactor::Table { name, alias, args: None, sample: None, inheritance: None, .. } => {
                (Origin::Table(table_name(&name)?), alias)
            }
            _ => return None,
        };
        let alias = match (alias, &origin) {
            (Some(alias), _) if alias.columns.is_empty() => name(&alias.name)?,
            (None, Origin::Table(table)) => table.name.folded().into_owned(),
            _ => return None,
        };
        let from = self.from.get_or_insert_default();
        from.iter().all(|(_, other)| *other != alias).then(|| from.push((origin, alias)))
    }

    pub(super) fn tables(&self) -> Vec<TableName> {
        let of_origin = |(origin, _): &(Origin, String)| match origin {
            Origin::Table(name) => vec![name.clone()],
            Origin::Query(query) => query.tables(),
        };
        self.from.iter().flatten().flat_map(of_origin).collect()
    }
}
