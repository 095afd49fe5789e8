//! Prints joins and unions.

use sqlparser::ast::{self, SetExpr};

use super::{Printer, Scope, open_union, syntax, text};
use crate::input::{Error, Result};
use crate::relation::{Alias, Arm, Expr, Input, Join, Node, Op, Query, ScanOf, Source, Type};
use crate::term::stored;

/// PostgreSQL plans a flat union in time that grows with the square of its arms, so larger ones go in groups.
const ARMS_IN_A_GROUP: usize = 100;
const MOST_COLUMNS: usize = 1664;

impl Printer<'_> {
    pub(super) fn query(&mut self, query: &Query) -> Result<ast::Query> {
        if query.types.len() > MOST_COLUMNS {
            return Err(Error::unsupported(format!(
                "the query needs more than the {MOST_COLUMNS} columns that PostgreSQL allows"
            )));
        }
        let mut order = Vec::new();
        let body = if let [arm] = &query.arms[..] {
            let mut select = self.select(&arm.join, |printer| {
                for sort in query.order.iter().filter(|sort| !sort.key.is_constant()) {
                    order.push(syntax::sort_key(printer.expr(&sort.key)?, sort.descending, sort.nullable));
                }
                printer.exprs(&arm.columns)
            })?;
            select.distinct = query.distinct.then_some(ast::Distinct::Distinct);
            let positions = (1..=query.group.unwrap_or(0)).map(syntax::number).collect();
            select.group_by = ast::GroupByExpr::Expressions(positions, Vec::new());
            syntax::body(select)
        } else {
            self.union(&query.arms, &query.types, query.distinct, false)?
        };
        let order_by = (!order.is_empty())
            .then_some(ast::OrderBy { kind: ast::OrderByKind::Expressions(order), interpolate: None });
        let offset = (query.offset > 0 || query.fenced).then_some(query.offset);
        Ok(syntax::sliced(ast::Query { order_by, ..syntax::query(body) }, query.limit, offset))
    }

    /// A union whose arms agree exactly in their types, without which PostgreSQL pushes nothing into them.
    /// `recursive` makes the types the same whatever the arms are.
    pub(super) fn union(&mut self, arms: &[Arm], types: &[Type], distinct: bool, recursive: bool) -> Result<SetExpr> {
        let widths = (0..types.len()).map(|at| match types[at] {
            Type::Integer if !recursive => {
                arms.iter().map(|arm| self.width(&arm.columns[at], &arm.join)).max().unwrap_or(8).max(2)
            }
            _ => 8,
        });
        let widths: Vec<u8> = widths.collect();
        let columns = |printer: &mut Self, arm: &Arm| -> Result<Vec<ast::Expr>> {
            let typed = arm.columns.iter().zip(types).zip(&widths).map(|((column, of), width)| {
                let printed = if column.is_null_constant() {
                    ast::Expr::value(ast::Value::Null)
                } else {
                    printer.expr(column)?
                };
                Ok(match of {
                    Type::Integer if column.as_column().is_some() && printer.width(column, &arm.join) == *width => {
                        printed
                    }
                    Type::Integer => syntax::cast(printed, &format!("int{width}")),
                    Type::Text if recursive => syntax::collate(syntax::cast(printed, "text"), "default"),
                    _ if column.is_constant() => printed,
                    _ => syntax::cast(printed, of.sql_name()),
                })
            });
            typed.collect()
        };
        // A `VALUES` prepares its expressions anew for each outer row, which takes four times as long as a union.
        let is_correlated =
            |arm: &&Arm| arm.columns.iter().chain(&arm.join.filters).any(|own| !own.columns().is_empty());
        let (mut rows, mut selects): (Vec<&Arm>, Vec<&Arm>) = arms.iter().partition(|arm| arm.join.reads_nothing());
        if rows.len() <= ARMS_IN_A_GROUP && rows.iter().any(is_correlated) {
            selects.append(&mut rows);
        }
        let mut bodies = Vec::new();
        for arm in selects {
            bodies.push(syntax::body(self.select(&arm.join, |printer| columns(printer, arm))?));
        }
        if !rows.is_empty() || bodies.is_empty() {
            let none = Arm {
                join: Join { filters: vec![Expr::bool(false)], ..Join::default() },
                columns: types.iter().map(|of| Expr::null(*of)).collect(),
            };
            let rows = if rows.is_empty() { vec![&none] } else { rows };
            bodies.push(self.values(&rows, types.len(), &columns)?);
        }
        if let [SetExpr::Select(only)] = &mut bodies[..] {
            only.distinct = distinct.then_some(ast::Distinct::Distinct);
        }
        while bodies.len() > 2 * ARMS_IN_A_GROUP {
            let mut rest = bodies.into_iter();
            let groups = std::iter::from_fn(|| syntax::union(rest.by_ref().take(ARMS_IN_A_GROUP).collect(), true));
            bodies = groups.map(|group| syntax::parenthesised(syntax::fenced(group))).collect();
        }
        syntax::union(bodies, !distinct).ok_or_else(|| Error::internal("a union has no arm"))
    }

    /// Arms that read no table, as one `VALUES`. A last column tells whether a row passes its filters.
    fn values(
        &mut self,
        arms: &[&Arm],
        width: usize,
        columns: &dyn Fn(&mut Self, &Arm) -> Result<Vec<ast::Expr>>,
    ) -> Result<SetExpr> {
        let filtered = width == 0 || arms.iter().any(|arm| !arm.join.filters.is_empty());
        self.scopes.push(Scope::default());
        let mut rows = Vec::new();
        for arm in arms {
            let mut row = columns(self, arm)?;
            if filtered {
                row.push(self.expr(&Expr::and(arm.join.filters.iter().cloned()))?);
            }
            rows.push(ast::Parens::with_empty_span(row));
        }
        self.scopes.pop();
        let name = self.name('t');
        let values = syntax::query(SetExpr::Values(ast::Values { explicit_row: false, value_keyword: false, rows }));
        let filters = Vec::from_iter(filtered.then(|| syntax::column(&name, syntax::column_name(width))));
        let table = syntax::derived(values, false, &name, width + usize::from(filtered));
        Ok(syntax::select_from(table, &name, width, Vec::new(), filters))
    }

    /// The bytes of an integer expression over `join`; 0 for NULL.
    fn width(&self, expr: &Expr, join: &Join) -> u8 {
        match expr.node() {
            Node::Null(_) => 0,
            Node::Literal(_, text) if text.parse::<i32>().is_ok() => 4,
            Node::Apply(Op::Case, operands) if expr.size() < 1000 => {
                operands.chunks(2).filter_map(<[Expr]>::last).map(|result| self.width(result, join)).max().unwrap_or(8)
            }
            Node::Column(alias, at) => {
                let own = join.all_inputs().find(|input| input.alias == *alias).map(|input| &input.source);
                match own.or_else(|| self.input(*alias).map(|(_, source)| source)) {
                    Some(Source::Scan(scan)) if scan.columns[*at].width > 0 => scan.columns[*at].width,
                    Some(Source::Query(query)) if query.summary().cost < 1000 => {
                        query.arms.iter().map(|arm| self.width(&arm.columns[*at], &arm.join)).max().unwrap_or(8).max(2)
                    }
                    _ => 8,
                }
            }
            _ => 8,
        }
    }

    /// A `SELECT` over the join, of the columns that `columns` prints while its inputs are in scope.
    pub(super) fn select(
        &mut self,
        join: &Join,
        columns: impl FnOnce(&mut Self) -> Result<Vec<ast::Expr>>,
    ) -> Result<ast::Select> {
        self.scopes.push(Scope::default());
        let mut pending: Vec<(&Expr, Vec<Alias>)> =
            join.filters.iter().map(|filter| (filter, joined_by(filter, join))).collect();
        let mut tables: Vec<(ast::TableFactor, Vec<ast::Expr>, bool)> = Vec::new();
        if join.inputs.is_empty() && !join.outer.is_empty() {
            let one_row = syntax::query(syntax::body(syntax::select(Vec::new(), None, Vec::new())));
            tables.push((syntax::derived(one_row, false, &self.name('t'), 0), Vec::new(), false));
        }
        for input in &join.inputs {
            let table = self.enter(input, &join.filters)?;
            let complete =
                pending.extract_if(.., |(_, waiting)| waiting.last() == Some(&input.alias) && waiting.len() > 1);
            let on: Vec<Expr> = complete.map(|(filter, _)| filter.clone()).collect();
            tables.push((table, self.exprs(&on)?, false));
        }
        for outer in &join.outer {
            tables.push((self.enter(&outer.input, &outer.on)?, self.exprs(&outer.on)?, true));
        }
        self.scopes.last_mut().into_iter().for_each(|scope| scope.entries = Some(Vec::new()));
        let columns = columns(self)?;
        let filters = pending.into_iter().map(|(filter, _)| self.expr(filter)).collect::<Result<_>>()?;
        for (id, name) in self.scopes.last_mut().and_then(|scope| scope.entries.take()).unwrap_or_default() {
            let (table, found) = self.dictionary(&id, &name)?;
            tables.push(if self.looks_up {
                let entries = stored::ENTRY.map(|column| syntax::column(&name, ast::Ident::new(column)));
                let mut select = syntax::select(
                    Vec::new(),
                    Some(ast::TableWithJoins { relation: table, joins: Vec::new() }),
                    vec![found],
                );
                select.projection = entries.map(ast::SelectItem::UnnamedExpr).into();
                (syntax::derived(syntax::fenced(syntax::body(select)), true, &name, 0), Vec::new(), true)
            } else {
                (table, vec![found], true)
            });
        }
        self.scopes.pop();
        let mut tables = tables.into_iter();
        let from = tables.next().map(|(relation, ..)| ast::TableWithJoins {
            relation,
            joins: tables.map(|(table, on, outer)| syntax::join(table, on, outer)).collect(),
        });
        Ok(syntax::select(columns, from, filters))
    }

    /// Prints an input, which `conditions` join with the others, and brings it into scope.
    fn enter(&mut self, input: &Input, conditions: &[Expr]) -> Result<ast::TableFactor> {
        let Input { alias, source } = input;
        let name = self.name('t');
        let table = match source {
            Source::Scan(scan) => match &scan.of {
                ScanOf::Table(table) => {
                    syntax::table(vec![text::identifier(&table.schema), text::identifier(&table.name)], &name, 0)
                }
                ScanOf::Verbatim(query) => syntax::table(vec![text::verbatim(query)], &name, scan.columns.len()),
            },
            Source::Found(recursion) => syntax::named(&super::recursion::found(*recursion), &name),
            Source::Query(query) => self.subquery(source, query.shared, &name, |printer| {
                printer.query(open_union::opened(input, conditions).as_ref().unwrap_or(query))
            })?,
            Source::Recursion(recursion) => {
                self.subquery(source, true, &name, |printer| printer.recursion(recursion))?
            }
        };
        self.scopes.last_mut().into_iter().for_each(|scope| scope.inputs.push((*alias, name.clone(), source.clone())));
        Ok(table)
    }

    fn subquery(
        &mut self,
        source: &Source,
        shareable: bool,
        name: &str,
        print: impl FnOnce(&mut Self) -> Result<ast::Query>,
    ) -> Result<ast::TableFactor> {
        let identity = source.identity();
        if !(shareable && self.uses.get(&identity).is_some_and(|uses| *uses > 1) && source.is_closed()) {
            let is_lateral = !source.free_columns().is_empty();
            self.looks_up |= is_lateral && source.cost() > 0;
            return Ok(syntax::derived(print(self)?, is_lateral, name, 0));
        }
        let known = self.shared.iter().position(|(own, _)| *own == identity);
        if known.is_none() {
            let query = print(self)?;
            self.shared.push((identity, syntax::cte(&format!("ontofold_{}", self.shared.len()), query)));
        }
        Ok(syntax::named(&format!("ontofold_{}", known.unwrap_or(self.shared.len() - 1)), name))
    }
}

/// The inner inputs that a plain comparison joins, in their order; none for any other filter.
fn joined_by(filter: &Expr, join: &Join) -> Vec<Alias> {
    let is_plain = |operands: &[Expr]| operands.iter().all(|operand| operand.unconverted().as_column().is_some());
    if !filter.operands_of(&Op::Same).is_some_and(is_plain)
        || join.outer.iter().any(|outer| filter.reads(outer.input.alias))
    {
        return Vec::new();
    }
    join.inputs.iter().map(|input| input.alias).filter(|alias| filter.reads(*alias)).collect()
}
