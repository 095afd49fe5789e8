//! Merges source queries and views that only select, project and join.
//!
//! Such a query goes into plans as its tables, whose keys are then of use. At the first thing that is not proved to
//! give the rows that PostgreSQL gives, this gives up, and the query goes to the server as it was written.

use sqlparser::ast::{self, BinaryOperator, SelectItem};

use super::field::Field;
use super::select::{Origin, Select, name};
use super::tables::{Rowset, Tables};
use crate::catalog::{Collation, Column, ColumnType, Fit, Identifier, TypeId};
use crate::relation::{Comparison, Expr, Join, Op, Type};
use crate::term::canonical;

/// The rows of a query, if it is understood well enough. `depth` is the number of views around it.
pub(super) fn merged(select: &Select, tables: &Tables<'_>, depth: usize) -> Option<Rowset> {
    if !select.is_plain {
        return None;
    }
    let scope = Scope::of(select, tables, depth)?;
    let mut rows = Rowset { join: scope.join.clone(), ..Rowset::default() };
    for condition in &select.conditions {
        scope.condition(condition)?.add_conjuncts(&mut rows.join.filters);
    }
    for item in &select.items {
        match item {
            SelectItem::UnnamedExpr(expr) => rows.fields.push(scope.field(expr)?),
            SelectItem::ExprWithAlias { expr, alias } => {
                let mut field = scope.field(expr).or_else(|| constant_field(expr))?;
                field.column.name = name(alias)?;
                rows.fields.push(field);
            }
            _ => rows.fields.extend(scope.expanded(item)?),
        }
    }
    // The graph is a set, so `DISTINCT` can be passed over, unless it takes two spellings for one value.
    let is_distinct = select.distinct == Some(ast::Distinct::Distinct);
    (!is_distinct || rows.fields.iter().all(Field::has_one_spelling)).then_some(rows)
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
    let (column_type, type_id, value) = match constant(without_text_cast(expr).unwrap_or(expr))? {
        Constant::Text(text) => (ColumnType::Text, TypeId::TEXT, Expr::text(text)),
        Constant::Number(_) if expr.to_string().contains(['.', ':', '(']) => return None,
        Constant::Number(number) => (ColumnType::Integer, TypeId::BIGINT, Expr::integer(number.parse().ok()?)),
        Constant::Bool(_) if without_text_cast(expr).is_some() => return None,
        Constant::Bool(value) => (ColumnType::Boolean, TypeId::BOOLEAN, Expr::bool(value)),
    };
    Some(Field::new(&Column::required("", column_type, type_id), value, Collation::Default))
}

/// What stands under a cast to `text`, such as PostgreSQL writes into the definitions of views.
fn without_text_cast(expr: &ast::Expr) -> Option<&ast::Expr> {
    match expr {
        ast::Expr::Nested(inner) => without_text_cast(inner),
        ast::Expr::Cast { expr, data_type: ast::DataType::Text, format: None, .. } => Some(expr),
        _ => None,
    }
}

/// The tables of a `FROM`.
pub(super) struct Scope<'a> {
    pub join: Join,
    /// The columns of each, under its alias.
    tables: Vec<(&'a str, Vec<Field>)>,
}

impl<'a> Scope<'a> {
    pub(super) fn of(select: &'a Select, tables: &Tables<'_>, depth: usize) -> Option<Self> {
        let mut scope = Self { join: Join::default(), tables: Vec::new() };
        for (origin, alias) in select.from.as_ref()? {
            let rows = match origin {
                Origin::Table(name) => {
                    tables.rows_of(tables.find(name).ok().filter(|(_, fit)| *fit == Fit::Exact)?.0, depth)
                }
                Origin::Query(query) => merged(query, tables, depth)?,
            };
            let rows = if scope.join.inputs.is_empty() { rows } else { rows.after(&scope.join) };
            scope.join.extend(rows.join);
            scope.tables.push((alias, rows.fields));
        }
        Some(scope)
    }

    /// The columns that `*` or `table.*` stands for.
    pub(super) fn expanded(&self, item: &SelectItem) -> Option<Vec<Field>> {
        match item {
            SelectItem::Wildcard(_) => Some(self.tables.iter().flat_map(|(_, fields)| fields).cloned().collect()),
            SelectItem::QualifiedWildcard(ast::SelectItemQualifiedWildcardKind::ObjectName(table), _) => {
                let [table] = &table.0[..] else { return None };
                let table = name(table.as_ident()?)?;
                Some(self.tables.iter().find(|(alias, _)| *alias == table)?.1.clone())
            }
            _ => None,
        }
    }

    /// The columns with a name, of one table or of all.
    pub(super) fn named(&self, table: Option<&str>, column: &ast::Ident) -> Vec<&Field> {
        let column = Identifier::from(column);
        let tables = self.tables.iter().filter(|(alias, _)| table.is_none_or(|table| table == *alias));
        let fields = tables.flat_map(|(_, fields)| fields);
        fields.filter(|field| column.fit(&field.column.name) == Some(Fit::Exact)).collect()
    }

    /// The column that an expression is.
    pub(super) fn field(&self, expr: &ast::Expr) -> Option<Field> {
        let found = match expr {
            ast::Expr::Nested(inner) => return self.field(inner),
            ast::Expr::Identifier(column) if name(column).is_some() => self.named(None, column),
            ast::Expr::CompoundIdentifier(parts) if parts.len() == 2 => self.named(Some(&name(&parts[0])?), &parts[1]),
            _ => {
                // The cast leaves a `varchar` as it is, but changes which operators it takes.
                let mut field = self.field(without_text_cast(expr)?)?;
                field.column.type_id = TypeId::TEXT;
                return (field.column.column_type == ColumnType::Text).then_some(field);
            }
        };
        let [field] = found[..] else { return None };
        Some(field.clone())
    }

    pub(super) fn condition(&self, expr: &ast::Expr) -> Option<Expr> {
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
                // A list is read as one type with its subject, and only as a `real` does a constant lose digits.
                let is_real = |expr| self.field(expr).is_some_and(|field| field.of == Type::Real);
                if is_real(expr) || list.iter().any(is_real) {
                    return None;
                }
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
            _ => self.field(expr).filter(|field| field.of == Type::Boolean)?.raw,
        })
    }

    fn comparison(&self, left: &ast::Expr, comparison: Comparison, right: &ast::Expr) -> Option<Expr> {
        let field = match (self.field(left), self.field(right)) {
            (Some(a), Some(b)) => return a.compare(comparison, &b),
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
