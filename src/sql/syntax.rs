//! Short ways to make the nodes of sqlparser's syntax tree.

use sqlparser::ast::helpers::attached_token::AttachedToken;
use sqlparser::ast::{self, BinaryOperator, Expr, Ident, ObjectName, Query, Select, SetExpr, TableFactor};

/// The name of a subquery's column.
pub(super) fn column_name(index: usize) -> Ident {
    Ident::new(format!("c{index}"))
}

pub(super) fn column(table: &str, column: Ident) -> Expr {
    Expr::CompoundIdentifier(vec![Ident::new(table), column])
}

pub(super) fn number(value: impl ToString) -> Expr {
    Expr::value(ast::Value::Number(value.to_string(), false))
}

pub(super) fn boolean(value: bool) -> Expr {
    Expr::value(ast::Value::Boolean(value))
}

/// The expression in a form that can be an operand of anything: printing adds no parentheses.
pub(super) fn operand(expr: Expr) -> Expr {
    match &expr {
        Expr::Value(value) if !matches!(&value.value, ast::Value::Number(text, _) if text.starts_with('-')) => expr,
        Expr::CompoundIdentifier(_) | Expr::Nested(_) | Expr::Subquery(_) | Expr::Cast { .. } => expr,
        _ => Expr::Nested(Box::new(expr)),
    }
}

pub(super) fn binary(left: Expr, op: BinaryOperator, right: Expr) -> Expr {
    Expr::BinaryOp { left: Box::new(operand(left)), op, right: Box::new(operand(right)) }
}

/// Joins operands with an associative operator, in a balanced tree, since a deep one overflows the stack.
pub(super) fn chain(operands: Vec<Expr>, op: &BinaryOperator) -> Option<Expr> {
    let is_logical = matches!(op, BinaryOperator::And | BinaryOperator::Or);
    let binds_tighter = |expr: &Expr| match expr {
        Expr::BinaryOp { op, .. } => !matches!(op, BinaryOperator::And | BinaryOperator::Or),
        _ => true,
    };
    let operands =
        operands.into_iter().map(|expr| if is_logical && binds_tighter(&expr) { expr } else { operand(expr) });
    balanced(operands.collect(), &|left, right| Expr::BinaryOp {
        left: Box::new(left),
        op: op.clone(),
        right: Box::new(right),
    })
}

fn balanced<T>(mut items: Vec<T>, join: &dyn Fn(T, T) -> T) -> Option<T> {
    if items.len() <= 1 {
        return items.pop();
    }
    let right = items.split_off(items.len() / 2);
    Some(join(balanced(items, join)?, balanced(right, join)?))
}

pub(super) fn cast(expr: Expr, to: &str) -> Expr {
    let data_type = ast::DataType::Custom(ObjectName::from(vec![Ident::new(to)]), Vec::new());
    Expr::Cast { kind: ast::CastKind::DoubleColon, expr: Box::new(operand(expr)), data_type, format: None }
}

pub(super) fn collate(expr: Expr, collation: &str) -> Expr {
    Expr::Collate {
        expr: Box::new(operand(expr)),
        collation: ObjectName::from(vec![super::text::identifier(collation)]),
    }
}

pub(super) fn function(name: &str, arguments: Vec<Expr>) -> ast::Function {
    let args =
        arguments.into_iter().map(|argument| ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(argument))).collect();
    ast::Function {
        name: ObjectName::from(vec![Ident::new(name)]),
        uses_odbc_syntax: false,
        parameters: ast::FunctionArguments::None,
        args: ast::FunctionArguments::List(ast::FunctionArgumentList {
            duplicate_treatment: None,
            args,
            clauses: Vec::new(),
        }),
        within_group: Vec::new(),
        filter: None,
        null_treatment: None,
        over: None,
    }
}

pub(super) fn call(name: &str, arguments: Vec<Expr>) -> Expr {
    Expr::Function(function(name, arguments))
}

/// A sort key under which NULL is lowest.
pub(super) fn sort_key(expr: Expr, descending: bool, nullable: bool) -> ast::OrderByExpr {
    let options = ast::OrderByOptions {
        sort: descending.then_some(ast::OrderBySort::Desc),
        nulls_first: nullable.then_some(!descending),
    };
    ast::OrderByExpr { expr, options, with_fill: None }
}

/// A `SELECT` whose columns are named by [`column_name`].
pub(super) fn select(columns: Vec<Expr>, from: Option<ast::TableWithJoins>, filters: Vec<Expr>) -> Select {
    let named = columns
        .into_iter()
        .enumerate()
        .map(|(at, expr)| ast::SelectItem::ExprWithAlias { expr, alias: column_name(at) });
    let mut projection: Vec<_> = named.collect();
    if projection.is_empty() {
        projection.push(ast::SelectItem::UnnamedExpr(number(1)));
    }
    Select {
        select_token: AttachedToken::empty(),
        optimizer_hints: Vec::new(),
        distinct: None,
        select_modifiers: None,
        top: None,
        top_before_distinct: false,
        projection,
        exclude: None,
        into: None,
        from: Vec::from_iter(from),
        lateral_views: Vec::new(),
        prewhere: None,
        selection: chain(filters, &BinaryOperator::And),
        connect_by: Vec::new(),
        group_by: ast::GroupByExpr::Expressions(Vec::new(), Vec::new()),
        cluster_by: Vec::new(),
        distribute_by: Vec::new(),
        sort_by: Vec::new(),
        having: None,
        named_window: Vec::new(),
        qualify: None,
        window_before_qualify: false,
        value_table_mode: None,
        flavor: ast::SelectFlavor::Standard,
    }
}

/// Selects the first `width` columns of one table, which is called `name`, and then `more`.
pub(super) fn select_from(
    table: TableFactor,
    name: &str,
    width: usize,
    more: Vec<Expr>,
    filters: Vec<Expr>,
) -> SetExpr {
    let columns = (0..width).map(|at| column(name, column_name(at))).chain(more).collect();
    body(select(columns, Some(from(table)), filters))
}

pub(super) fn body(select: Select) -> SetExpr {
    SetExpr::Select(Box::new(select))
}

pub(super) fn query(body: SetExpr) -> Query {
    Query {
        with: None,
        body: Box::new(body),
        order_by: None,
        limit_clause: None,
        fetch: None,
        locks: Vec::new(),
        for_clause: None,
        settings: None,
        format_clause: None,
        pipe_operators: Vec::new(),
    }
}

pub(super) fn sliced(query: Query, limit: Option<usize>, offset: Option<usize>) -> Query {
    let count = |count: usize| number(count.min(i64::MAX as usize));
    let offset = offset.map(|offset| ast::Offset { value: count(offset), rows: ast::OffsetRows::None });
    let clause = (limit.is_some() || offset.is_some()).then(|| ast::LimitClause::LimitOffset {
        limit: limit.map(count),
        offset,
        limit_by: Vec::new(),
    });
    Query { limit_clause: clause, ..query }
}

/// The query behind `OFFSET 0`, which keeps PostgreSQL from merging it into the one around it.
pub(super) fn fenced(body: SetExpr) -> Query {
    sliced(query(body), None, Some(0))
}

pub(super) fn combine(
    left: SetExpr,
    op: ast::SetOperator,
    set_quantifier: ast::SetQuantifier,
    right: SetExpr,
) -> SetExpr {
    SetExpr::SetOperation { left: Box::new(left), op, set_quantifier, right: Box::new(right) }
}

pub(super) fn union(arms: Vec<SetExpr>, repeats: ast::SetQuantifier) -> Option<SetExpr> {
    balanced(arms, &|left, right| combine(left, ast::SetOperator::Union, repeats, right))
}

pub(super) fn parenthesised(query: Query) -> SetExpr {
    SetExpr::Query(Box::new(query))
}

fn alias(name: &str, width: usize) -> ast::TableAlias {
    let columns = (0..width).map(|at| ast::TableAliasColumnDef { name: column_name(at), data_type: None }).collect();
    ast::TableAlias { explicit: true, name: Ident::new(name), columns, at: None }
}

/// A table under the alias `name`, with its first `renamed` columns named by [`column_name`].
pub(super) fn table(parts: Vec<Ident>, name: &str, renamed: usize) -> TableFactor {
    TableFactor::Table {
        name: ObjectName::from(parts),
        alias: Some(alias(name, renamed)),
        args: None,
        with_hints: Vec::new(),
        version: None,
        with_ordinality: false,
        partitions: Vec::new(),
        json_path: None,
        sample: None,
        index_directives: Vec::new(),
        inheritance: None,
    }
}

/// A subquery of a `WITH`, under the alias `name`.
pub(super) fn named(cte: &str, name: &str) -> TableFactor {
    table(vec![Ident::new(cte)], name, 0)
}

pub(super) fn derived(query: Query, name: &str, renamed: usize) -> TableFactor {
    TableFactor::Derived { lateral: false, subquery: Box::new(query), alias: Some(alias(name, renamed)), sample: None }
}

/// A subquery that may read the tables before it.
pub(super) fn lateral(mut table: TableFactor) -> TableFactor {
    if let TableFactor::Derived { lateral, .. } = &mut table {
        *lateral = true;
    }
    table
}

pub(super) fn from(relation: TableFactor) -> ast::TableWithJoins {
    ast::TableWithJoins { relation, joins: Vec::new() }
}

pub(super) fn join(relation: TableFactor, on: Vec<Expr>) -> ast::Join {
    let join_operator = match chain(on, &BinaryOperator::And) {
        Some(on) => ast::JoinOperator::Join(ast::JoinConstraint::On(on)),
        None => ast::JoinOperator::CrossJoin(ast::JoinConstraint::None),
    };
    ast::Join { relation, global: false, join_operator }
}

pub(super) fn left_join(relation: TableFactor, on: Vec<Expr>) -> ast::Join {
    let on = chain(on, &BinaryOperator::And).unwrap_or_else(|| boolean(true));
    ast::Join { relation, global: false, join_operator: ast::JoinOperator::Left(ast::JoinConstraint::On(on)) }
}

pub(super) fn cte(name: &str, query: Query) -> ast::Cte {
    let alias = ast::TableAlias { explicit: false, ..alias(name, 0) };
    ast::Cte {
        alias,
        query: Box::new(query),
        from: None,
        materialized: None,
        closing_paren_token: AttachedToken::empty(),
    }
}

pub(super) fn with(cte_tables: Vec<ast::Cte>) -> Option<ast::With> {
    (!cte_tables.is_empty()).then(|| ast::With { with_token: AttachedToken::empty(), recursive: false, cte_tables })
}
