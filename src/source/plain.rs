//! Learns from source queries and views that only select, project and join.
//!
//! Such a query is merged into plans, where its tables' keys are of use. At the first thing that is not fully
//! understood, or that PostgreSQL might refuse, this gives up, and the query goes to the server as it was written.

use sqlparser::ast::{self, BinaryOperator, JoinConstraint, JoinOperator, SelectItem, TableFactor};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;

use super::field::Field;
use super::tables::{Rowset, Tables};
use crate::catalog::{Collation, Column, ColumnType, Identifier, TableName};
use crate::relation::{Comparison, Expr, Op, Type};
use crate::term::canonical;

/// Longer queries are left to the server, since their syntax trees can be too deep to walk.
const LONGEST: usize = 8000;

pub(super) struct Plain {
    from: Vec<(Origin, String)>,
    conditions: Vec<ast::Expr>,
    items: Vec<SelectItem>,
}

enum Origin {
    Table(TableName),
    Query(Plain),
}

pub(super) fn parse(text: &str) -> Option<Plain> {
    let mut statements =
        Parser::parse_sql(&PostgreSqlDialect {}, Some(text).filter(|text| text.len() <= LONGEST)?).ok()?;
    match (statements.pop()?, statements.is_empty()) {
        (ast::Statement::Query(query), true) => Plain::of(*query),
        _ => None,
    }
}

fn identifier(ident: &ast::Ident) -> Identifier {
    Identifier { text: ident.value.clone(), quoted: ident.quote_style.is_some() }
}

fn name(ident: &ast::Ident) -> String {
    identifier(ident).folded().into_owned()
}

impl Plain {
    /// `DISTINCT` is passed over, since the graph is a set anyway.
    fn of(query: ast::Query) -> Option<Self> {
        let ast::SetExpr::Select(select) = *query.body else { return None };
        let select = *select;
        let is_plain = query.with.is_none()
            && query.order_by.is_none()
            && query.limit_clause.is_none()
            && query.fetch.is_none()
            && query.locks.is_empty()
            && matches!(select.distinct, None | Some(ast::Distinct::All | ast::Distinct::Distinct))
            && matches!(&select.group_by, ast::GroupByExpr::Expressions(keys, _) if keys.is_empty())
            && select.top.is_none()
            && select.into.is_none()
            && select.having.is_none()
            && select.qualify.is_none()
            && select.named_window.is_empty()
            && !select.from.is_empty();
        let mut plain =
            Self { from: Vec::new(), conditions: Vec::from_iter(select.selection), items: select.projection };
        select.from.into_iter().try_for_each(|tables| plain.add_tables(tables))?;
        is_plain.then_some(plain)
    }

    fn add_tables(&mut self, tables: ast::TableWithJoins) -> Option<()> {
        self.add_table(tables.relation)?;
        for join in tables.joins {
            self.add_table(join.relation)?;
            match join.join_operator {
                JoinOperator::Join(JoinConstraint::On(on)) | JoinOperator::Inner(JoinConstraint::On(on)) => {
                    self.conditions.push(on)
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
                let parts: Vec<Identifier> =
                    name.0.iter().map(|part| part.as_ident().map(identifier)).collect::<Option<_>>()?;
                let (name, schema) = parts.split_last().filter(|(_, schema)| schema.len() <= 1)?;
                (Origin::Table(TableName { schema: schema.first().cloned(), name: name.clone() }), alias)
            }
            _ => return None,
        };
        let alias = match (alias, &origin) {
            (Some(alias), _) if alias.columns.is_empty() => name(&alias.name),
            (None, Origin::Table(table)) => table.name.folded().into_owned(),
            _ => return None,
        };
        self.from.iter().all(|(_, other)| *other != alias).then(|| self.from.push((origin, alias)))
    }

    pub(super) fn tables(&self) -> Vec<TableName> {
        let own = |(origin, _): &(Origin, String)| match origin {
            Origin::Table(name) => vec![name.clone()],
            Origin::Query(query) => query.tables(),
        };
        self.from.iter().flat_map(own).collect()
    }

    pub(super) fn resolve(&self, tables: &Tables<'_>, depth: usize) -> Option<Rowset> {
        let mut rows = Rowset::default();
        let mut scope = Scope(Vec::new());
        for (origin, alias) in &self.from {
            let own = match origin {
                Origin::Table(name) => tables.rows_of(tables.find(name).ok().filter(|(_, exact)| *exact)?.0, depth),
                Origin::Query(query) => query.resolve(tables, depth)?,
            };
            let own = if rows.join.inputs.is_empty() { own } else { own.after(&rows.join) };
            rows.join.extend(own.join);
            scope.0.push((alias, own.fields));
        }
        for condition in &self.conditions {
            scope.condition(condition)?.add_conjuncts(&mut rows.join.filters);
        }
        for item in &self.items {
            match item {
                SelectItem::Wildcard(_) => rows.fields.extend(scope.0.iter().flat_map(|(_, fields)| fields).cloned()),
                SelectItem::QualifiedWildcard(ast::SelectItemQualifiedWildcardKind::ObjectName(table), _) => {
                    let [table] = &table.0[..] else { return None };
                    let table = name(table.as_ident()?);
                    rows.fields.extend(scope.0.iter().find(|(alias, _)| **alias == table)?.1.iter().cloned());
                }
                SelectItem::UnnamedExpr(expr) => rows.fields.push(scope.field(expr)?.clone()),
                SelectItem::ExprWithAlias { expr, alias } => {
                    let mut field = scope.field(expr).cloned().or_else(|| constant_field(expr))?;
                    field.column.name = name(alias);
                    rows.fields.push(field);
                }
                _ => return None,
            }
        }
        Some(rows)
    }
}

enum Constant<'a> {
    Text(&'a str),
    Number(String),
    Bool(bool),
}

fn constant(expr: &ast::Expr) -> Option<Constant<'_>> {
    match expr {
        ast::Expr::Nested(inner) => constant(inner),
        ast::Expr::UnaryOp { op: ast::UnaryOperator::Minus, expr } => match constant(expr)? {
            Constant::Number(number) => canonical::decimal(&format!("-{number}")).map(Constant::Number),
            _ => None,
        },
        ast::Expr::Value(value) => match &value.value {
            ast::Value::SingleQuotedString(text) => Some(Constant::Text(text)),
            ast::Value::Number(number, false) => canonical::decimal(number).map(Constant::Number),
            ast::Value::Boolean(value) => Some(Constant::Bool(*value)),
            _ => None,
        },
        _ => None,
    }
}

fn constant_field(expr: &ast::Expr) -> Option<Field> {
    let (column_type, value) = match constant(without_text_cast(expr).unwrap_or(expr))? {
        Constant::Text(text) => (ColumnType::Text, Expr::text(text)),
        Constant::Number(_) if expr.to_string().contains(['.', ':', '(']) => return None,
        Constant::Number(number) => (ColumnType::Integer, Expr::integer(number.parse().ok()?)),
        Constant::Bool(value) => (ColumnType::Boolean, without_text_cast(expr).is_none().then(|| Expr::bool(value))?),
    };
    let column = Column { name: String::new(), column_type, width: 0, nullable: false, collation: Collation::Default };
    Some(Field::new(&column, value, Collation::Default))
}

/// What stands under a cast to `text`, such as PostgreSQL writes into the definitions of views.
fn without_text_cast(expr: &ast::Expr) -> Option<&ast::Expr> {
    match expr {
        ast::Expr::Nested(inner) => without_text_cast(inner),
        ast::Expr::Cast { expr, data_type: ast::DataType::Text, format: None, .. } => Some(expr),
        _ => None,
    }
}

/// The columns of each table of a `FROM`, under its alias.
struct Scope<'a>(Vec<(&'a String, Vec<Field>)>);

impl Scope<'_> {
    fn field(&self, expr: &ast::Expr) -> Option<&Field> {
        let (table, column) = match expr {
            ast::Expr::Nested(inner) => return self.field(inner),
            ast::Expr::Identifier(column) => (None, name(column)),
            ast::Expr::CompoundIdentifier(parts) if parts.len() == 2 => (Some(name(&parts[0])), name(&parts[1])),
            _ => {
                return self
                    .field(without_text_cast(expr)?)
                    .filter(|field| field.column.column_type == ColumnType::Text);
            }
        };
        let tables = self.0.iter().filter(|(alias, _)| table.as_ref().is_none_or(|table| table == *alias));
        let mut found = tables.flat_map(|(_, fields)| fields).filter(|field| field.column.name == column);
        found.next().filter(|_| found.next().is_none())
    }

    fn condition(&self, expr: &ast::Expr) -> Option<Expr> {
        let negated_if = |negated: bool, test: Expr| if negated { test.negated() } else { test };
        Some(match expr {
            ast::Expr::Nested(inner) => self.condition(inner)?,
            ast::Expr::UnaryOp { op: ast::UnaryOperator::Not, expr } => self.condition(expr)?.negated(),
            ast::Expr::IsNull(column) | ast::Expr::IsNotNull(column) => {
                let field = self.field(column).filter(|field| field.column.column_type != ColumnType::Other)?;
                negated_if(matches!(expr, ast::Expr::IsNull(_)), field.is_present())
            }
            ast::Expr::IsTrue(inner) => self.condition(inner)?.holds(),
            ast::Expr::IsFalse(inner) => self.condition(inner)?.negated().holds(),
            ast::Expr::In { expr, target: ast::InTarget::List(list), negated, .. } => {
                let tests = list.iter().map(|item| self.comparison(expr, Comparison::Equal, item));
                negated_if(*negated, Expr::or(tests.collect::<Option<Vec<_>>>()?))
            }
            ast::Expr::Between { expr, negated, low, high } => {
                let (low, high) = (
                    self.comparison(expr, Comparison::GreaterOrEqual, low)?,
                    self.comparison(expr, Comparison::LessOrEqual, high)?,
                );
                negated_if(*negated, Expr::and([low, high]))
            }
            ast::Expr::Like { negated, any: false, expr, pattern, escape_char: None } => {
                let Constant::Text(pattern) = constant(pattern)? else { return None };
                let field = self
                    .field(expr)
                    .filter(|field| field.is_textual() && field.is_exact() && !pattern.contains('\\'))?;
                negated_if(*negated, Expr::apply(Op::Like, vec![field.raw.clone(), Expr::text(pattern)]))
            }
            ast::Expr::BinaryOp { left, op, right } => match op {
                BinaryOperator::And => Expr::and([self.condition(left)?, self.condition(right)?]),
                BinaryOperator::Or => Expr::or([self.condition(left)?, self.condition(right)?]),
                BinaryOperator::Eq => self.comparison(left, Comparison::Equal, right)?,
                BinaryOperator::NotEq => self.comparison(left, Comparison::NotEqual, right)?,
                BinaryOperator::Lt => self.comparison(left, Comparison::Less, right)?,
                BinaryOperator::LtEq => self.comparison(left, Comparison::LessOrEqual, right)?,
                BinaryOperator::Gt => self.comparison(left, Comparison::Greater, right)?,
                BinaryOperator::GtEq => self.comparison(left, Comparison::GreaterOrEqual, right)?,
                _ => return None,
            },
            _ => self.field(expr).filter(|field| field.of == Type::Boolean)?.raw.clone(),
        })
    }

    fn comparison(&self, left: &ast::Expr, comparison: Comparison, right: &ast::Expr) -> Option<Expr> {
        let field = match (self.field(left), self.field(right)) {
            (Some(a), Some(b)) => return a.compare(comparison, b),
            (None, Some(_)) => return self.comparison(right, comparison.flipped(), left),
            (field, None) => field?,
        };
        let is_text = field.column.column_type == ColumnType::Text;
        let value = match without_text_cast(right) {
            Some(inner) => constant(inner).filter(|value| is_text && matches!(value, Constant::Text(_)))?,
            None => constant(right)?,
        };
        let is_number = matches!(field.of, Type::Integer | Type::Decimal | Type::Real | Type::Double);
        let (text, operand) = match (&value, &field.column.column_type) {
            (Constant::Number(number), _) if is_number => {
                (number.as_str(), Expr::literal(Type::Decimal, number.as_str()))
            }
            (Constant::Bool(value), ColumnType::Boolean) => (if *value { "true" } else { "false" }, Expr::bool(*value)),
            (Constant::Text(text), ColumnType::Enum(_, labels)) if labels.iter().any(|label| label == text) => {
                (*text, Expr::untyped(*text))
            }
            (Constant::Text(text), _) if field.is_textual() => (*text, Expr::untyped(*text)),
            (Constant::Text(text), ColumnType::Date | ColumnType::Timestamp | ColumnType::TimestampWithZone)
                if canonical::is_canonical(Type::Date, text) && !text.starts_with(['-', '0']) && text.len() == 10 =>
            {
                (*text, Expr::untyped(*text))
            }
            _ => return None,
        };
        if !field.is_exact() || !canonical::is_canonical(field.of, text) {
            return Some(field.raw.compare(comparison, &operand));
        }
        let typed = Expr::literal(field.of, text);
        Some(if comparison == Comparison::Equal {
            field.raw.same(&typed)
        } else {
            field.raw.compare(comparison, &typed)
        })
    }
}
