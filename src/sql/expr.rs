//! Prints expressions. One that is large and used twice is computed once, so the text grows only in line with the plan.

use std::ops::ControlFlow;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sqlparser::ast::helpers::attached_token::AttachedToken;
use sqlparser::ast::{self, BinaryOperator, Ident};

use super::syntax::{self, binary, call, cast, collate, operand};
use super::{Printer, text};
use crate::catalog::{Codes, ColumnType};
use crate::input::{Error, Result};
use crate::relation::{AggregateName, Comparison, Expr, Join, Node, Op, Snippet, Source, Type, sql};
use crate::term::stored;
use crate::work::recurse;

/// An expression is worth a name once repeating it would add this much.
const WORTH_NAMING: usize = 100;

/// The text, if it is ASCII. Else the statement fails, since a server without a collation for Unicode would miss letters.
static ONLY_ASCII: Snippet = Snippet::new(
    "(SELECT CASE WHEN octet_length(convert_to(t, 'UTF8')) <> length(t)
    THEN ('ontofold: illegible text' || left(t, 0))::integer::text ELSE t END FROM (SELECT $1 AS t OFFSET 0) AS given)",
);

/// The expressions that have names, with the columns that hold them.
type Named = FxHashMap<Expr, ast::Expr>;

impl Printer<'_> {
    pub(super) fn exprs(&mut self, exprs: &[Expr]) -> Result<Vec<ast::Expr>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> Result<ast::Expr> {
        let mut named = Named::default();
        let mut steps = Vec::new();
        for repeated in repeated_parts(expr) {
            let (value, name) = (self.part(&repeated, &named)?, self.name('v'));
            let row = syntax::fenced(syntax::body(syntax::select(vec![value], None, Vec::new())));
            let step = syntax::derived(row, &name, 0);
            steps.push(if steps.is_empty() { step } else { syntax::lateral(step) });
            named.insert(repeated, syntax::column(&name, syntax::column_name(0)));
        }
        let value = self.part(expr, &named)?;
        let mut steps = steps.into_iter();
        let Some(relation) = steps.next() else { return Ok(value) };
        let from = ast::TableWithJoins { relation, joins: steps.map(|step| syntax::join(step, Vec::new())).collect() };
        Ok(ast::Expr::Subquery(Box::new(syntax::query(syntax::body(syntax::select(
            vec![value],
            Some(from),
            Vec::new(),
        ))))))
    }

    fn part(&mut self, expr: &Expr, named: &Named) -> Result<ast::Expr> {
        recurse(|| self.part_level(expr, named))
    }

    fn part_level(&mut self, expr: &Expr, named: &Named) -> Result<ast::Expr> {
        if let Some(column) = named.get(expr) {
            return Ok(column.clone());
        }
        match expr.node() {
            Node::Column(alias, index) => {
                let (name, source) =
                    self.input(*alias).ok_or_else(|| Error::internal("a plan reads a column that is not in scope"))?;
                Ok(syntax::column(
                    name,
                    match source {
                        Source::Scan(scan) if scan.table().is_some() => text::identifier(&scan.columns[*index].name),
                        _ => syntax::column_name(*index),
                    },
                ))
            }
            Node::Literal(of, spelling) => literal(*of, spelling),
            Node::Parameter(of, at) => Ok(parameter(*of, *at)),
            Node::Untyped(spelling) => text::literal(spelling),
            Node::Null(of) => Ok(cast(ast::Expr::value(ast::Value::Null), of.sql_name())),
            Node::Apply(Op::Widen(to), value) if value[0].is_null_constant() => {
                Ok(cast(ast::Expr::value(ast::Value::Null), to.name()))
            }
            Node::Bool(value) => Ok(syntax::boolean(*value)),
            Node::Exists(join) => {
                let select = self.select(&self.kept_from_workers(join), |_| Ok(Vec::new()))?;
                Ok(ast::Expr::Exists { subquery: Box::new(syntax::query(syntax::body(select))), negated: false })
            }
            // The server's encoding may lack a character of a constant, which is then compared as UTF-8.
            Node::Apply(op @ (Op::Same | Op::In | Op::Like | Op::CodePoints), operands)
                if operands.iter().any(|operand| self.may_lack_character(operand)) =>
            {
                let bytes = operands.iter().map(|operand| match operand.as_literal() {
                    Some(text) => {
                        literal(Type::Bytes, &text.bytes().map(|byte| format!("{byte:02X}")).collect::<String>())
                    }
                    None => Ok(call("convert_to", vec![self.part(operand, named)?, text::literal("UTF8")?])),
                });
                let mut bytes: Vec<_> = bytes.collect::<Result<_>>()?;
                if *op == Op::CodePoints { Ok(bytes.swap_remove(0)) } else { self.apply(op, bytes) }
            }
            // A composite with a NULL field is neither `IS NULL` nor `IS NOT NULL`.
            Node::Apply(op @ (Op::IsNull | Op::IsNotNull), tested) if self.may_be_composite(&tested[0]) => {
                let text = cast(self.part(&tested[0], named)?, "text");
                self.apply(op, vec![text])
            }
            // PostgreSQL tests these in the order given, and a snippet may well be a long regular expression.
            Node::Apply(Op::And, tests) => {
                let mut tests = Vec::from_iter(tests);
                tests.sort_by_key(|test| matches!(test.node(), Node::Apply(Op::Snippet(_), _)));
                let tests = tests.into_iter().map(|test| self.part(test, named)).collect::<Result<_>>()?;
                self.apply(&Op::And, tests)
            }
            Node::Apply(Op::Entry(column), id) => self.entry(&id[0], column),
            // What aggregates and windows read must not move into a subquery around them.
            Node::Apply(op @ (Op::Aggregate(_) | Op::RowNumber(..)), operands) => {
                let operands = self.exprs(operands)?;
                self.apply(op, operands)
            }
            Node::Apply(op, operands) => {
                let operands = operands.iter().map(|operand| self.part(operand, named)).collect::<Result<_>>()?;
                self.apply(op, operands)
            }
        }
    }

    /// The join of an `EXISTS`, marked as unfit for a parallel worker if a side of an equality has a subquery.
    ///
    /// PostgreSQL may make a set of that side's values in a worker, and then fails with "subplan was not initialized".
    /// It does heed a subquery in a filter, so one that is always true is added.
    fn kept_from_workers(&self, join: &Join) -> Join {
        let pairs = join.filters.iter().filter_map(|filter| {
            filter.operands_of(&Op::Same).or_else(|| filter.operands_of(&Op::Compare(Comparison::Equal)))
        });
        let columns = pairs.flatten().filter(|side| self.prints_subquery(side)).flat_map(Expr::columns);
        let mut join = join.clone();
        if let Some((alias, index)) = columns.into_iter().find(|(alias, _)| join.input(*alias).is_some()) {
            join.filters.push(sql!(lenient "(SELECT $1 IS NULL) IS NOT NULL", Expr::column(alias, index)));
        }
        join
    }

    fn prints_subquery(&self, expr: &Expr) -> bool {
        let (mut pending, mut seen) = (vec![expr], FxHashSet::default());
        while let Some(expr) = pending.pop() {
            match expr.node() {
                Node::Exists(_) | Node::Apply(Op::Entry(_), _) => return true,
                Node::Apply(Op::Snippet(snippet), _) if snippet.under(self.dialect.codes).has_subquery() => {
                    return true;
                }
                Node::Apply(Op::Unicode, _) if self.dialect.unicode_collation.is_none() => return true,
                Node::Apply(_, operands) => pending.extend(operands.iter().filter(|operand| seen.insert(*operand))),
                _ => {}
            }
        }
        false
    }

    /// Whether it is a constant with a character that the server's encoding is not sure to have.
    fn may_lack_character(&self, expr: &Expr) -> bool {
        let last = if self.dialect.codes == Codes::Other { '\u{7F}' } else { '\u{FF}' };
        !self.dialect.utf8 && expr.as_literal().is_some_and(|text| text.chars().any(|c| c > last))
    }

    fn may_be_composite(&self, expr: &Expr) -> bool {
        expr.as_column().is_some_and(|(alias, index)| {
            matches!(self.input(alias), Some((_, Source::Scan(scan))) if scan.columns[index].column_type == ColumnType::Other)
        })
    }

    fn apply(&self, op: &Op, mut operands: Vec<ast::Expr>) -> Result<ast::Expr> {
        let missing = || Error::internal(format!("{op:?} lacks an operand"));
        let chained = |operands, op| syntax::chain(operands, &op).ok_or_else(missing);
        match op {
            Op::And => return chained(operands, BinaryOperator::And),
            Op::Or => return chained(operands, BinaryOperator::Or),
            Op::Concat => return chained(operands, BinaryOperator::StringConcat),
            Op::Coalesce => return Ok(call("coalesce", operands)),
            Op::Random => return Ok(cast(call("gen_random_uuid", operands), "text")),
            Op::Case => return Ok(case(operands)),
            Op::Snippet(snippet) => return Ok(filled(snippet.under(self.dialect.codes).syntax()?.clone(), &operands)),
            Op::RowNumber(partitions, descending) => {
                let keys = operands.split_off(*partitions).into_iter().zip(descending.iter());
                let order_by = keys.map(|(key, descending)| syntax::sort_key(key, *descending, true)).collect();
                let window =
                    ast::WindowSpec { window_name: None, partition_by: operands, order_by, window_frame: None };
                let over = Some(ast::WindowType::WindowSpec(window));
                return Ok(ast::Expr::Function(ast::Function { over, ..syntax::function("row_number", Vec::new()) }));
            }
            _ => {}
        }
        let mut rest = operands.into_iter();
        let first = rest.next().ok_or_else(missing)?;
        let boxed = |expr| Box::new(operand(expr));
        Ok(match op {
            Op::Not => match first {
                ast::Expr::IsTrue(inner) => ast::Expr::IsNotTrue(inner),
                ast::Expr::Exists { subquery, negated } => ast::Expr::Exists { subquery, negated: !negated },
                _ => ast::Expr::UnaryOp { op: ast::UnaryOperator::Not, expr: boxed(first) },
            },
            Op::IsNull => ast::Expr::IsNull(boxed(first)),
            Op::IsNotNull => ast::Expr::IsNotNull(boxed(first)),
            Op::IsTrue => ast::Expr::IsTrue(boxed(first)),
            Op::Same => binary(first, BinaryOperator::Eq, rest.next().ok_or_else(missing)?),
            Op::Compare(comparison) => binary(first, operator(*comparison), rest.next().ok_or_else(missing)?),
            Op::In => ast::Expr::In {
                expr: boxed(first),
                target: ast::InTarget::List(rest.collect()),
                negated: false,
                global: false,
            },
            Op::Like => {
                let pattern = boxed(rest.next().ok_or_else(missing)?);
                ast::Expr::Like { negated: false, any: false, expr: boxed(first), pattern, escape_char: None }
            }
            Op::Cast(to) => cast(first, to.sql_name()),
            Op::Widen(to) => cast(first, to.name()),
            Op::Label(_) => cast(first, "text"),
            Op::Bpchar => call("textin", vec![call("bpcharout", vec![first])]),
            Op::Exact => collate(cast(first, "text"), "default"),
            Op::Uncollated => collate(first, "default"),
            Op::CodePoints if self.dialect.utf8 => collate(first, "C"),
            Op::CodePoints => call("convert_to", vec![first, text::literal("UTF8")?]),
            Op::Unicode => match &self.dialect.unicode_collation {
                Some(collation) => collate(first, collation),
                None => filled(ONLY_ASCII.syntax()?.clone(), &[first]),
            },
            Op::Aggregate(aggregate) => {
                let name = match aggregate.name {
                    AggregateName::Count => "count",
                    AggregateName::Sum => "sum",
                    AggregateName::Min => "min",
                    AggregateName::Max => "max",
                    AggregateName::StringAgg => "string_agg",
                    AggregateName::ArrayAgg => "array_agg",
                };
                let mut function = syntax::function(name, rest.by_ref().take(aggregate.arguments).collect());
                if let ast::FunctionArguments::List(list) = &mut function.args {
                    list.args.extend(
                        (aggregate.arguments == 0).then_some(ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard)),
                    );
                    list.duplicate_treatment = aggregate.distinct.then_some(ast::DuplicateTreatment::Distinct);
                    let keys: Vec<_> = rest.map(|key| syntax::sort_key(key, false, true)).collect();
                    list.clauses.extend((!keys.is_empty()).then_some(ast::FunctionArgumentClause::OrderBy(keys)));
                }
                function.filter = (first != syntax::boolean(true)).then(|| Box::new(first));
                ast::Expr::Function(function)
            }
            _ => return Err(missing()),
        })
    }

    /// A column of the dictionary, from a subquery.
    fn entry(&mut self, id: &Expr, column: &str) -> Result<ast::Expr> {
        let name = self.name('d');
        let table = syntax::table(stored::DICTIONARY.map(text::identifier).to_vec(), &name, 0);
        let found = binary(syntax::column(&name, Ident::new("id")), BinaryOperator::Eq, self.expr(id)?);
        let columns = vec![syntax::column(&name, Ident::new(column))];
        let select = syntax::select(columns, Some(syntax::from(table)), vec![found]);
        Ok(ast::Expr::Subquery(Box::new(syntax::query(syntax::body(select)))))
    }
}

fn parameter(of: Type, position: usize) -> ast::Expr {
    cast(ast::Expr::value(ast::Value::Placeholder(format!("${}", position + 1))), of.sql_name())
}

/// The parts that are worth computing once, each after those that it holds.
fn repeated_parts(root: &Expr) -> Vec<Expr> {
    fn visit(expr: &Expr, times: usize, uses: &mut IndexMap<Expr, usize, FxBuildHasher>) {
        let Node::Apply(op, operands) = expr.node() else { return };
        if !uses.contains_key(expr) && !matches!(op, Op::Aggregate(_) | Op::RowNumber(..) | Op::Entry(_)) {
            for (at, operand) in operands.iter().enumerate() {
                visit(operand, if let Op::Snippet(snippet) = op { snippet.uses(at) } else { 1 }, uses);
            }
        }
        *uses.entry(expr.clone()).or_default() += times;
    }
    if root.size() < 16 {
        return Vec::new();
    }
    let mut uses = IndexMap::default();
    visit(root, 1, &mut uses);
    let mut lengths = FxHashMap::<&Expr, usize>::default();
    let mut repeated = Vec::new();
    for (expr, uses) in &uses {
        let Node::Apply(op, operands) = expr.node() else { continue };
        let times = |at| if let Op::Snippet(snippet) = op { snippet.uses(at) } else { 1 };
        let inner = operands
            .iter()
            .enumerate()
            .map(|(at, operand)| lengths.get(operand).map_or(1, |length| length * times(at)));
        let length = inner.sum::<usize>() + if let Op::Snippet(snippet) = op { snippet.length() / 8 } else { 1 };
        let is_named = length * uses.saturating_sub(1) >= WORTH_NAMING
            && length > 8
            && !matches!(op, Op::CodePoints | Op::Unicode);
        repeated.extend(is_named.then(|| expr.clone()));
        lengths.insert(expr, if is_named { 1 } else { length });
    }
    repeated
}

fn filled(mut snippet: ast::Expr, operands: &[ast::Expr]) -> ast::Expr {
    let _ = ast::visit_expressions_mut(&mut snippet, |expr| {
        let place = |expr: &ast::Expr| match expr {
            ast::Expr::Value(value) => match &value.value {
                ast::Value::Placeholder(name) => {
                    operands.get(name.strip_prefix('$')?.parse::<usize>().ok()?.checked_sub(1)?)
                }
                _ => None,
            },
            _ => None,
        };
        if let Some(value) = place(expr) {
            *expr = operand(value.clone());
        }
        ControlFlow::<()>::Continue(())
    });
    snippet
}

fn case(operands: Vec<ast::Expr>) -> ast::Expr {
    let mut conditions = Vec::new();
    let mut else_result = None;
    let mut operands = operands.into_iter();
    while let Some(condition) = operands.next() {
        match operands.next() {
            Some(result) => conditions.push(ast::CaseWhen { condition, result }),
            None => else_result = Some(Box::new(condition)),
        }
    }
    ast::Expr::Case {
        case_token: AttachedToken::empty(),
        end_token: AttachedToken::empty(),
        operand: None,
        conditions,
        else_result,
    }
}

fn operator(comparison: Comparison) -> BinaryOperator {
    match comparison {
        Comparison::Equal => BinaryOperator::Eq,
        Comparison::NotEqual => BinaryOperator::NotEq,
        Comparison::Less => BinaryOperator::Lt,
        Comparison::LessOrEqual => BinaryOperator::LtEq,
        Comparison::Greater => BinaryOperator::Gt,
        Comparison::GreaterOrEqual => BinaryOperator::GtEq,
    }
}

/// A value from its canonical XSD spelling, in a form that PostgreSQL reads alike under any settings.
fn literal(of: Type, spelling: &str) -> Result<ast::Expr> {
    if of == Type::Integer {
        return Ok(syntax::number(spelling));
    }
    Ok(cast(text::literal(&input_form(of, spelling))?, of.sql_name()))
}

/// A constant as PostgreSQL reads it.
pub(super) fn input_form(of: Type, spelling: &str) -> String {
    let is_before_christ = spelling.starts_with("0000") || (spelling.starts_with('-') && spelling != "-infinity");
    match of {
        Type::Bytes => format!("\\x{spelling}"),
        Type::Date | Type::Timestamp | Type::Instant if is_before_christ => {
            let (year, rest) = spelling.trim_start_matches('-').split_once('-').unwrap_or_default();
            format!("{:04}-{rest} BC", year.parse::<u32>().unwrap_or_default() + 1)
        }
        _ => spelling.to_owned(),
    }
}
