//! Prints joins and unions.

use sqlparser::ast::{self, SetExpr};

use super::{Printer, syntax, text};
use crate::input::{Error, Result};
use crate::relation::{Alias, Body, Evaluation, Expr, Input, Item, Join, Op, Query, ScanOf, Source};
use crate::work::recurse;

const MOST_COLUMNS: usize = 1664;

impl Printer<'_> {
    pub(super) fn query(&mut self, query: &Query) -> Result<ast::Query> {
        recurse(|| self.query_level(query))
    }

    fn query_level(&mut self, query: &Query) -> Result<ast::Query> {
        if query.types.len() > MOST_COLUMNS {
            return Err(Error::unsupported(format!(
                "the query needs more than the {MOST_COLUMNS} columns that PostgreSQL allows"
            )));
        }
        let mut order = Vec::new();
        let body = match (&query.arms[..], query.body) {
            (rows, Body::Values) => {
                let rows = rows.iter().map(|row| self.exprs(&row.columns).map(ast::Parens::with_empty_span));
                SetExpr::Values(ast::Values {
                    explicit_row: false,
                    value_keyword: false,
                    rows: rows.collect::<Result<_>>()?,
                })
            }
            ([arm], body) => {
                let mut select = self.select(&arm.join, |printer| {
                    for sort in query.order.iter().filter(|sort| !sort.key.is_constant()) {
                        order.push(syntax::sort_key(printer.expr(&sort.key)?, sort.descending, sort.nullable));
                    }
                    printer.exprs(&arm.columns)
                })?;
                select.distinct = (body == Body::Distinct).then_some(ast::Distinct::Distinct);
                if let Body::Group(keys) = body {
                    select.group_by =
                        ast::GroupByExpr::Expressions((1..=keys).map(syntax::number).collect(), Vec::new());
                }
                syntax::body(select)
            }
            (arms, body) => {
                let arms = arms.iter().map(|arm| self.select(&arm.join, |printer| printer.exprs(&arm.columns)));
                let arms = arms.map(|select| select.map(syntax::body)).collect::<Result<_>>()?;
                let repeats = if body == Body::Distinct { ast::SetQuantifier::None } else { ast::SetQuantifier::All };
                syntax::union(arms, repeats).ok_or_else(|| Error::internal("a union has no arm"))?
            }
        };
        let order_by = (!order.is_empty())
            .then_some(ast::OrderBy { kind: ast::OrderByKind::Expressions(order), interpolate: None });
        let offset = Some(query.slice.offset).filter(|offset| *offset > 0 || query.evaluation == Evaluation::Fenced);
        Ok(syntax::sliced(ast::Query { order_by, ..syntax::query(body) }, query.slice.limit, offset))
    }

    /// A `SELECT` over the join, of the columns that `columns` prints while its inputs are in scope.
    pub(super) fn select(
        &mut self,
        join: &Join,
        columns: impl FnOnce(&mut Self) -> Result<Vec<ast::Expr>>,
    ) -> Result<ast::Select> {
        self.scopes.push(Default::default());
        let items = join.items().ok_or_else(|| Error::internal("the inputs of a join read one another in a circle"))?;
        let mut pending: Vec<(&Expr, Option<Alias>)> =
            join.filters.iter().map(|filter| (filter, joined_by(filter, &items))).collect();
        let mut from: Option<ast::TableWithJoins> = None;
        if items.first().is_some_and(|first| first.left_join_on.is_some()) {
            let one_row = syntax::query(syntax::body(syntax::select(Vec::new(), None, Vec::new())));
            from = Some(syntax::from(syntax::derived(one_row, &self.name('t'), 0)));
        }
        for Item { input, left_join_on } in items {
            let table = self.enter(input)?;
            let Some(from) = &mut from else {
                from = Some(syntax::from(table));
                continue;
            };
            let on = pending.extract_if(.., |(_, last)| *last == Some(input.alias)).map(|(filter, _)| filter.clone());
            from.joins.push(match left_join_on {
                Some(on) => syntax::left_join(table, self.exprs(on)?),
                None => syntax::join(table, self.exprs(&on.collect::<Vec<_>>())?),
            });
        }
        let columns = columns(self)?;
        let filters = pending.into_iter().map(|(filter, _)| self.expr(filter)).collect::<Result<_>>()?;
        self.scopes.pop();
        Ok(syntax::select(columns, from, filters))
    }

    /// Prints an input, and brings it into scope.
    fn enter(&mut self, Input { alias, source }: &Input) -> Result<ast::TableFactor> {
        let name = self.name('t');
        let table = match source {
            Source::Scan(scan) => match &scan.of {
                ScanOf::Table(table) | ScanOf::Quads(table) => {
                    syntax::table(vec![text::identifier(&table.schema), text::identifier(&table.name)], &name, 0)
                }
                ScanOf::Verbatim { sql, .. } => syntax::table(vec![text::verbatim(sql)], &name, scan.columns.len()),
            },
            Source::Found(recursion) => {
                let found =
                    self.recursions.get(recursion).ok_or_else(|| Error::internal("a recursion is not in scope"))?;
                syntax::named(found, &name)
            }
            Source::Query(query) if let Some(arrays) = super::arrays::unnested(query) => {
                syntax::table(vec![text::verbatim(&arrays?)], &name, query.types.len())
            }
            Source::Query(query) if query.body == Body::Values => {
                lateral_if_needed(syntax::derived(self.query(query)?, &name, query.types.len()), source)
            }
            Source::Query(query) => self.subquery(source, query.evaluation, &name, |printer| printer.query(query))?,
            Source::Recursion(it) => self.subquery(source, it.evaluation, &name, |printer| printer.recursion(it))?,
        };
        self.scopes.last_mut().into_iter().for_each(|scope| _ = scope.insert(*alias, (name.clone(), source.clone())));
        Ok(table)
    }

    fn subquery(
        &mut self,
        source: &Source,
        evaluation: Evaluation,
        name: &str,
        print: impl FnOnce(&mut Self) -> Result<ast::Query>,
    ) -> Result<ast::TableFactor> {
        if evaluation != Evaluation::Once {
            return Ok(lateral_if_needed(syntax::derived(print(self)?, name, 0), source));
        }
        if !self.shared.contains_key(source) {
            let query = print(self)?;
            let cte = syntax::cte(&format!("ontofold_{}", self.shared.len()), query);
            self.shared
                .insert(source.clone(), ast::Cte { materialized: Some(ast::CteAsMaterialized::Materialized), ..cte });
        }
        Ok(syntax::named(&self.shared[source].alias.name.value, name))
    }
}

fn lateral_if_needed(table: ast::TableFactor, source: &Source) -> ast::TableFactor {
    if source.free_columns().is_empty() { table } else { syntax::lateral(table) }
}

/// The later of the two inner inputs that a plain comparison joins, in whose `ON` it is written.
fn joined_by(filter: &Expr, items: &[Item<'_>]) -> Option<Alias> {
    let [a, b] = filter.operands_of(&Op::Same)? else { return None };
    let position = |operand: &Expr| {
        let (alias, _) = operand.unconverted().as_column()?;
        items.iter().position(|item| item.input.alias == alias && item.left_join_on.is_none())
    };
    let (a, b) = (position(a)?, position(b)?);
    (a != b).then(|| items[a.max(b)].input.alias)
}
