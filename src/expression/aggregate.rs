//! Aggregates. Each becomes some of SQL's, and a symbol over their results.
//!
//! `COUNT` and `SAMPLE` pass over errors and unbound values. Any other aggregate of one is itself an error.

use super::number::{self, Arithmetic, Number, Numeric};
use super::order;
use super::value::{self, Value};
use crate::algebra::AggregateFunction;
use crate::input::{Error, Result};
use crate::relation::{Aggregate, AggregateName, Comparison, Expr, Op, Type, sql};
use crate::term::{Case, Kind, Layout, Purpose, Shape, Symbol, Template};

/// Adds an aggregate of this type to a grouped query, and gives it as the reader of that sees it.
pub(crate) struct Columns<'a>(pub &'a mut dyn FnMut(&Expr, Type) -> Expr);

impl Columns<'_> {
    fn add(&mut self, aggregate: Expr, of: Type) -> Expr {
        (self.0)(&aggregate, of)
    }

    /// How many rows pass the filter.
    pub(crate) fn count(&mut self, filter: Expr) -> Expr {
        if filter.is_false() {
            return Expr::integer(0);
        }
        self.add(Expr::aggregate(AggregateName::Count, filter, Vec::new()), Type::Integer)
    }

    /// Whether no row passes the filter.
    fn none(&mut self, filter: Expr) -> Expr {
        self.count(filter).same(&Expr::integer(0))
    }

    /// How many different lists of terms the rows that pass the filter have.
    pub(crate) fn count_distinct(&mut self, symbols: &[Symbol], filter: Expr) -> Symbol {
        let layouts = symbols.iter().map(|symbol| Layout::new([symbol], Purpose::Compare, &[]).columns(symbol));
        let columns: Vec<Expr> = layouts.flatten().collect();
        let key = match (columns.as_slice(), symbols) {
            ([only], [_]) if filter == symbols[0].bound() => only.clone(),
            _ => columns.iter().fold(Expr::bool(true), |row, column| sql!(lenient "ROW($1, $2)", row, column)),
        };
        let aggregate = Aggregate { name: AggregateName::Count, distinct: true, arguments: 1 };
        integer(self.add(Expr::apply(Op::Aggregate(aggregate), vec![filter, key]), Type::Integer))
    }
}

pub(crate) fn integer(count: Expr) -> Symbol {
    Symbol::of(Shape::value(count, Type::Integer))
}

/// The aggregate of `operand` over the rows that pass `filter`. `nonempty` if every group has such a row.
pub(crate) fn apply(
    function: &AggregateFunction,
    operand: &Symbol,
    filter: &Expr,
    nonempty: bool,
    columns: &mut Columns<'_>,
) -> Result<Symbol> {
    let rows = |test: Expr| Expr::and([filter.clone(), test]);
    Ok(match function {
        AggregateFunction::Count => integer(columns.count(rows(operand.bound()))),
        AggregateFunction::Sum => sum(operand, filter, false, columns),
        AggregateFunction::Avg => sum(operand, filter, true, columns),
        AggregateFunction::Sample => extreme(operand, AggregateName::Min, nonempty, columns),
        AggregateFunction::Min => {
            extreme(operand, AggregateName::Min, nonempty, columns).only_if(&columns.none(operand.unbound()))
        }
        AggregateFunction::Max => {
            extreme(operand, AggregateName::Max, nonempty, columns).only_if(&columns.none(operand.unbound()))
        }
        AggregateFunction::GroupConcat { separator } => {
            let strings = value::map_terms(operand, |shape| {
                (shape.kind != Kind::Blank).then(|| Shape::string(shape.text.clone()))
            });
            let texts = strings.cases().iter().map(|case| (case.guard.clone(), case.shape.text.spelt()));
            let arguments =
                vec![Expr::case(texts, None).cast(Type::Text), Expr::text(separator.as_deref().unwrap_or(" "))];
            let joined = columns.add(Expr::aggregate(AggregateName::StringAgg, filter.clone(), arguments), Type::Text);
            let joined = Shape::value(Expr::coalesce(vec![joined, Expr::text("")]), Type::Text);
            Symbol::of(joined).only_if(&columns.none(strings.unbound()))
        }
        AggregateFunction::Custom(name) => {
            return Err(Error::unsupported(format!("the aggregate {name} is not supported")));
        }
    })
}

/// Sums each numeric type apart. The highest type that occurs is that of the result.
fn sum(operand: &Symbol, filter: &Expr, average: bool, columns: &mut Columns<'_>) -> Symbol {
    let views = value::views(operand);
    let numbers =
        views.iter().filter_map(|view| if let Value::Number(n) = &view.value { Some((&view.guard, n)) } else { None });
    let numbers: Vec<(&Expr, &Number)> = numbers.collect();
    let valid = columns.none(Expr::or(numbers.iter().map(|(guard, _)| (*guard).clone())).holds().negated());
    let mut total = Number::new(Numeric::Integer, Expr::literal(Type::Whole, "0"));
    let mut totals = vec![(Expr::bool(true), total.clone())];
    let mut floats: Option<(Number, Number)> = None;
    for numeric in Numeric::ALL {
        let of_type: Vec<_> = numbers.iter().filter(|(_, number)| number.numeric == numeric).collect();
        if of_type.is_empty() {
            continue;
        }
        let widened =
            |number: &Number| if numeric.is_exact() { number.value.clone() } else { number.value.cast(Type::Double) };
        let value = Expr::case(of_type.iter().map(|(guard, number)| ((*guard).clone(), widened(number))), None);
        let part = partial_sum(&value, numeric, filter, columns);
        let add = |sum: &Number, more: &Number| {
            if sum.value.is_constant() { more.clone() } else { number::apply(sum, Arithmetic::Add, more).1 }
        };
        // Exact numbers meet the doubles first, or they would be rounded to a float in a group that has none.
        total = match floats.take() {
            Some((exact, floats)) => add(&add(&exact, &part), &floats),
            None => {
                floats = (numeric == Numeric::Float).then(|| (total.clone(), part.clone()));
                add(&total, &part)
            }
        };
        let absent = columns.none(Expr::or(of_type.iter().map(|(guard, _)| (*guard).clone())));
        totals.retain(|_| numeric != Numeric::Integer);
        totals.iter_mut().for_each(|(highest, _)| *highest = Expr::and([highest.clone(), absent.clone()]));
        totals.push((if numeric == Numeric::Integer { Expr::bool(true) } else { absent.negated() }, total.clone()));
    }
    let mut cases = Vec::new();
    let count =
        average.then(|| Number { numeric: Numeric::Integer, value: columns.count(filter.clone()), of: Type::Integer });
    for (highest, total) in totals {
        let (defined, result) =
            count.as_ref().map_or((Expr::bool(true), total.clone()), |n| number::apply(&total, Arithmetic::Divide, n));
        let defined = Expr::and([defined, count.as_ref().map_or(Expr::bool(true), Number::is_nonzero)]);
        cases.push(Case { guard: Expr::and([valid.clone(), highest, defined]), shape: result.shape() });
    }
    let empty = count.map(|count| count.value.compare(Comparison::Equal, &Expr::integer(0)));
    cases.extend(empty.map(|guard| Case { guard, shape: Shape::value(Expr::integer(0), Type::Integer) }));
    Symbol::choice(cases, valid.is_true())
}

fn partial_sum(value: &Expr, numeric: Numeric, filter: &Expr, columns: &mut Columns<'_>) -> Number {
    let mut sum = |value: Expr, test: Expr, of: Type| {
        let sum = columns.add(Expr::aggregate(AggregateName::Sum, Expr::and([filter.clone(), test]), vec![value]), of);
        sql!(lenient "coalesce($1, 0)", sum).cast(of)
    };
    if numeric.is_exact() {
        return Number::new(numeric, sum(value.clone(), Expr::bool(true), numeric.carrier()));
    }
    // PostgreSQL fails where a sum of floats overflows, so those that could make it are added as `numeric`.
    let moderate = sql!("abs($1) < 1e290", value);
    let usual = Number::new(Numeric::Double, sum(value.clone(), moderate.clone(), Type::Double));
    let huge = sum(Number::new(Numeric::Double, value.clone()).exact(), moderate.negated(), Type::Decimal);
    let total = number::apply(&usual, Arithmetic::Add, &Number::new(Numeric::Decimal, huge)).1.value;
    Number::new(numeric, if numeric == Numeric::Float { number::rounded(&total, numeric) } else { total })
}

/// The least or the greatest of the bound terms, as `name` says.
fn extreme(operand: &Symbol, name: AggregateName, nonempty: bool, columns: &mut Columns<'_>) -> Symbol {
    let finish = |symbol: Symbol| if nonempty && operand.is_always_bound() { symbol.assumed_bound() } else { symbol };
    if let [Case { guard, shape }] = operand.cases()
        && let (Some(hole), Some(_)) = (shape.text.as_value(), shape.label.as_fixed())
    {
        let is_text =
            value::views(operand).iter().all(|view| matches!(view.value, Value::String | Value::Tagged | Value::Iri));
        let least = match order::native(operand) {
            Some((value, of)) if of != Type::Boolean => {
                Some(Expr::aggregate(name, Expr::bool(true), vec![value]).cast(of))
            }
            None if is_text && hole.of == Type::Text => {
                let text = hole.value.when(guard);
                let key =
                    sql!(r#"$1 COLLATE "C""#, Other => r#"encode(convert_to($1, 'UTF8'), 'hex') COLLATE "C""#, text);
                let found = Expr::aggregate(name, Expr::bool(true), vec![key]);
                Some(sql!("$1", Other => "convert_from(decode($1, 'hex'), 'UTF8')", found).wrapped(Op::Uncollated))
            }
            _ => None,
        };
        if let Some(least) = least {
            return finish(Symbol::nullable(Shape {
                text: Template::value(columns.add(least, hole.of), hole.of),
                ..shape.clone()
            }));
        }
    }
    // Every column is taken from the same row, as the columns themselves break ties.
    let layout = Layout::new([operand, &Symbol::default()], Purpose::Carry, &[]);
    let carried = layout.columns(operand);
    let keys: Vec<Expr> = order::keys(operand)
        .into_iter()
        .map(|(key, _)| key)
        .chain(carried.iter().cloned())
        .filter(|key| !key.is_constant())
        .collect();
    let picked = carried.iter().zip(layout.types()).map(|(column, of)| {
        let operands = [operand.bound(), column.cast(*of)].into_iter().chain(keys.iter().cloned()).collect();
        let all = Expr::apply(
            Op::Aggregate(Aggregate { name: AggregateName::ArrayAgg, distinct: false, arguments: 1 }),
            operands,
        );
        let all = columns.add(all, *of);
        if name == AggregateName::Min { sql!("($1)[1]", all) } else { sql!("($1)[cardinality($1)]", all) }
    });
    let picked: Vec<Expr> = picked.collect();
    finish(layout.symbol(|at| picked[at].clone()))
}
