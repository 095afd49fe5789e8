//! Numbers: reading, promotion and arithmetic. Integers and decimals do not overflow; floats follow IEEE 754,
//! where PostgreSQL would fail.

use oxrdf::vocab::xsd;

use super::value::{self, Value, has_datatype};
use crate::relation::{Comparison, Expr, Type, sql};
use crate::term::canonical::{self, MOST_DIGITS};
use crate::term::{Shape, Symbol, Template};

/// The numeric types, in the order of promotion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Numeric {
    Integer,
    Decimal,
    Float,
    Double,
}

/// The datatypes derived from `xsd:integer`, with their least and greatest values.
const INTEGERS: [(&str, Option<i128>, Option<i128>); 12] = [
    (xsd::LONG.as_str(), Some(i64::MIN as i128), Some(i64::MAX as i128)),
    (xsd::INT.as_str(), Some(i32::MIN as i128), Some(i32::MAX as i128)),
    (xsd::SHORT.as_str(), Some(i16::MIN as i128), Some(i16::MAX as i128)),
    (xsd::BYTE.as_str(), Some(i8::MIN as i128), Some(i8::MAX as i128)),
    (xsd::UNSIGNED_LONG.as_str(), Some(0), Some(u64::MAX as i128)),
    (xsd::UNSIGNED_INT.as_str(), Some(0), Some(u32::MAX as i128)),
    (xsd::UNSIGNED_SHORT.as_str(), Some(0), Some(u16::MAX as i128)),
    (xsd::UNSIGNED_BYTE.as_str(), Some(0), Some(u8::MAX as i128)),
    (xsd::POSITIVE_INTEGER.as_str(), Some(1), None),
    (xsd::NON_NEGATIVE_INTEGER.as_str(), Some(0), None),
    (xsd::NEGATIVE_INTEGER.as_str(), None, Some(-1)),
    (xsd::NON_POSITIVE_INTEGER.as_str(), None, Some(0)),
];

impl Numeric {
    pub(super) const ALL: [Self; 4] = [Self::Integer, Self::Decimal, Self::Float, Self::Double];

    pub(super) fn datatype(self) -> &'static str {
        match self {
            Self::Integer => xsd::INTEGER.as_str(),
            Self::Decimal => xsd::DECIMAL.as_str(),
            Self::Float => xsd::FLOAT.as_str(),
            Self::Double => xsd::DOUBLE.as_str(),
        }
    }

    pub(super) fn datatypes(self) -> impl Iterator<Item = &'static str> {
        let derived = INTEGERS.iter().filter(move |_| self == Self::Integer);
        std::iter::once(self.datatype()).chain(derived.map(|(name, ..)| *name))
    }

    pub(super) fn is_exact(self) -> bool {
        self <= Self::Decimal
    }

    /// The type that computed values have.
    pub(super) fn carrier(self) -> Type {
        match self {
            Self::Integer => Type::Whole,
            Self::Decimal => Type::Decimal,
            Self::Float => Type::Real,
            Self::Double => Type::Double,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Number {
    pub numeric: Numeric,
    pub value: Expr,
    /// The SQL type of `value`. That of an exact number may be any of the three exact ones.
    pub of: Type,
}

impl Number {
    pub(super) fn new(numeric: Numeric, value: Expr) -> Self {
        Self { numeric, value, of: numeric.carrier() }
    }

    pub(super) fn shape(&self) -> Shape {
        Shape::typed(Template::value(self.value.clone(), self.of), self.numeric.datatype())
    }

    /// The nearest value of a type that is not below its own.
    pub(super) fn promoted(&self, to: Numeric) -> Self {
        if to.is_exact() || to == self.numeric {
            return Self { numeric: to, ..self.clone() };
        }
        if self.numeric.is_exact()
            && let Some(text) = self.value.as_literal()
        {
            return read(&Template::fixed(text), to).1;
        }
        let value = if matches!(self.of, Type::Integer | Type::Real) {
            self.value.cast(to.carrier())
        } else {
            rounded(&self.value, to)
        };
        Self::new(to, value)
    }

    /// Its value as a `numeric`, which has infinities and NaN too.
    pub(super) fn exact(&self) -> Expr {
        match self.of {
            Type::Integer => self.value.cast(Type::Whole),
            Type::Real | Type::Double => sql!("$1::float8::text::numeric", self.value),
            _ => self.value.clone(),
        }
    }

    pub(super) fn is_finite(&self) -> Expr {
        if self.numeric.is_exact() { Expr::bool(true) } else { sql!("abs($1) < 'Infinity'", self.value) }
    }

    pub(super) fn is_nonzero(&self) -> Expr {
        if self.numeric.is_exact() { sql!("$1 <> 0", self.value) } else { sql!("$1 NOT IN (0, 'NaN')", self.value) }
    }

    pub(super) fn compare(&self, comparison: Comparison, other: &Self) -> Expr {
        let common = self.numeric.max(other.numeric);
        let (a, b) = (self.promoted(common), other.promoted(common));
        if common.is_exact() {
            return match (comparison, b.value.as_literal()) {
                (Comparison::Equal, _) if a.of == b.of => a.value.same(&b.value),
                (Comparison::Equal, Some(text)) if canonical::is_canonical(a.of, text) => {
                    a.value.same(&Expr::literal(a.of, text))
                }
                _ => a.value.compare(comparison, &b.value),
            };
        }
        // PostgreSQL takes NaN as equal to itself and above all else; SPARQL, as unordered.
        let greater = if matches!(comparison, Comparison::Less | Comparison::LessOrEqual) { &b } else { &a };
        let ordered = match greater.value.as_literal() {
            Some(text) => Expr::bool(text != "NaN"),
            None => sql!("$1 <> 'NaN'", greater.value),
        };
        Expr::and([a.value.compare(comparison, &b.value), ordered])
    }
}

/// The float nearest to a `numeric`, or to a `float8`.
pub(super) fn rounded(value: &Expr, to: Numeric) -> Expr {
    if to == Numeric::Float {
        sql!(
            "CASE WHEN $1 = 'NaN' OR $1 = 0 OR abs($1) BETWEEN 7.0065e-46 AND 3.4028235677e38 THEN $1::real
                WHEN abs($1) > 1 THEN sign($1)::real * 'Infinity'::real ELSE sign($1)::real * 0::real END",
            value
        )
    } else {
        sql!(
            "CASE WHEN $1 = 'NaN' OR $1 = 0 OR abs($1) BETWEEN 2.4704e-324 AND 1.797693134862315807e308 THEN $1::float8
                WHEN abs($1) > 1 THEN sign($1)::float8 * 'Infinity'::float8 ELSE sign($1)::float8 * 0 END",
            value
        )
    }
}

/// Whether the text is a valid number of the type, and its value.
pub(super) fn read(text: &Template, numeric: Numeric) -> (Expr, Number) {
    if let Some(text) = text.as_fixed() {
        let constant = read_constant(text, numeric);
        return (
            Expr::bool(constant.is_some()),
            constant.unwrap_or_else(|| Number::new(numeric, Expr::null(numeric.carrier()))),
        );
    }
    let native = text.as_value().and_then(|hole| {
        let as_it_is = |numeric| Number { numeric, value: hole.value.clone(), of: hole.of };
        // Besides NaN and the infinities, this leaves out what has more than `MOST_DIGITS` digits.
        let finite = || sql!("abs($1) < 1e1000", hole.value);
        Some(match (hole.of, numeric) {
            (Type::Integer | Type::Whole, _) => (Expr::bool(true), as_it_is(Numeric::Integer).promoted(numeric)),
            (Type::Decimal, Numeric::Integer) => {
                (Expr::and([finite(), sql!("$1 = trunc($1)", hole.value)]), as_it_is(numeric))
            }
            (Type::Decimal, _) => (finite(), as_it_is(Numeric::Decimal).promoted(numeric)),
            (Type::Double, Numeric::Double) | (Type::Real, Numeric::Float) => (Expr::bool(true), as_it_is(numeric)),
            // The literal is what the `real` spells, which is not the `real` itself.
            (Type::Real, Numeric::Double) => {
                (Expr::bool(true), Number::new(numeric, sql!("$1::text::float8", hole.value)))
            }
            _ => return None,
        })
    });
    native.unwrap_or_else(|| {
        let pattern = match numeric {
            Numeric::Integer => "^[+-]?[0-9]+$",
            Numeric::Decimal => r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)$",
            _ => r"^([+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?0*[0-9]{1,4})?|INF)|NaN)$",
        };
        let text = text.spelt();
        let valid = sql!("$1 ~ $2 AND length($1) <= $3", text, Expr::text(pattern), Expr::index(MOST_DIGITS));
        let exact = text.when(&valid).cast(if numeric == Numeric::Integer { Type::Whole } else { Type::Decimal });
        if numeric.is_exact() {
            return (valid, Number::new(numeric, exact));
        }
        let signed =
            sql!("CASE WHEN $1 = 0 AND left($2, 1) = '-' THEN -abs($1) ELSE $1 END", rounded(&exact, numeric), text);
        (valid, Number::new(numeric, signed))
    })
}

fn read_constant(text: &str, numeric: Numeric) -> Option<Number> {
    let is_float =
        matches!(text, "INF" | "+INF" | "-INF" | "NaN") || text.bytes().all(|b| b"0123456789+-.eE".contains(&b));
    let (of, canonical) = match numeric {
        Numeric::Integer if text.contains('.') => return None,
        Numeric::Integer | Numeric::Decimal => {
            let canonical = canonical::decimal(text)?;
            (if canonical.parse::<i64>().is_ok() { Type::Integer } else { numeric.carrier() }, canonical)
        }
        _ if !is_float => return None,
        Numeric::Float => (Type::Real, canonical::float(text.parse::<f32>().ok()?)),
        Numeric::Double => (Type::Double, canonical::float(text.parse::<f64>().ok()?)),
    };
    Some(Number { numeric, value: Expr::literal(of, canonical), of })
}

/// Whether an integer is in the range of the datatype that `label` spells.
pub(super) fn fits_datatype(number: &Number, label: &Template) -> Expr {
    let bound = |bound: Option<i128>| bound.map_or("null".to_owned(), |bound| bound.to_string());
    if number.numeric != Numeric::Integer || label.as_fixed() == Some(xsd::INTEGER.as_str()) {
        return Expr::bool(true);
    }
    if label.as_fixed().is_none() {
        let rows: Vec<_> = INTEGERS
            .iter()
            .map(|(name, least, most)| format!("\"{name}\":[{},{}]", bound(*least), bound(*most)))
            .collect();
        let range = sql!("$1::jsonb -> $2", Expr::text(format!("{{{}}}", rows.join(","))), label.spelt());
        return sql!(lenient "($1 < ($2 ->> 0)::numeric OR $1 > ($2 ->> 1)::numeric) IS NOT TRUE", number.value, range);
    }
    let named = INTEGERS.iter().filter(|(name, ..)| has_datatype(label, [*name]).is_true());
    let limits =
        named.flat_map(|(_, least, most)| [(Comparison::GreaterOrEqual, *least), (Comparison::LessOrEqual, *most)]);
    Expr::and(limits.filter_map(|(comparison, limit)| {
        let limit = read_constant(&limit?.to_string(), Numeric::Integer)?;
        Some(number.value.compare(comparison, &limit.value))
    }))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

pub(super) fn arithmetic(a: &Symbol, operator: Arithmetic, b: &Symbol) -> Symbol {
    value::results(value::pairs(a, b, |a, b| {
        let (Value::Number(a), Value::Number(b)) = (&a.value, &b.value) else { return None };
        let (defined, result) = apply(a, operator, b);
        Some((defined, result.shape()))
    }))
}

/// Whether the operation has a result, and the result.
pub(super) fn apply(a: &Number, operator: Arithmetic, b: &Number) -> (Expr, Number) {
    let common = a.numeric.max(b.numeric);
    let plain = |a: &Expr, b: &Expr| match operator {
        Arithmetic::Add => sql!("$1 + $2", a, b),
        Arithmetic::Subtract => sql!("$1 - $2", a, b),
        Arithmetic::Multiply => sql!("$1 * $2", a, b),
        // The zeros ask for the 18 fractional digits that XSD demands, and a few more.
        Arithmetic::Divide => sql!("($1 + 0.00000000000000000000) / nullif($2, 0)", a, b),
    };
    if common.is_exact() {
        let result = plain(&a.exact(), &b.value);
        if operator != Arithmetic::Divide {
            return (Expr::bool(true), Number::new(common, result));
        }
        let defined = b.value.as_literal().map_or_else(|| b.is_nonzero(), |divisor| Expr::bool(divisor != "0"));
        return (defined, Number::new(Numeric::Decimal, result));
    }
    let (a, b) = (a.promoted(common).promoted(Numeric::Double), b.promoted(common).promoted(Numeric::Double));
    let constant = |x: &Number| x.value.as_literal().and_then(|text| text.parse::<f64>().ok());
    // A sum cannot underflow, and overflows only near the largest double.
    let adds = matches!(operator, Arithmetic::Add | Arithmetic::Subtract);
    let ordinary = |x: &Number| match constant(x) {
        Some(value) if adds => Expr::bool(value.abs() < 8e307),
        None if adds => sql!("abs($1) < 8e307", x.value),
        Some(value) => Expr::bool((1e-150..1e150).contains(&value.abs())),
        None => sql!("abs($1) BETWEEN 1e-150 AND 1e150", x.value),
    };
    // With one of these nothing overflows, and `numeric` would lose the sign of a zero.
    let special = |x: &Number| match constant(x) {
        Some(value) => Expr::bool(value == 0.0 || !value.is_finite()),
        None => sql!("abs($1) IN (0, 'Infinity', 'NaN')", x.value),
    };
    let (x, y) = (&a.value, &b.value);
    let fits = Expr::or([Expr::and([ordinary(&a), ordinary(&b)]), special(&a), special(&b)]);
    let extreme = rounded(&plain(&a.exact(), &b.exact()), Numeric::Double);
    // The operation that can fail stays inside one snippet with its test, so that it is never evaluated early.
    let result = match operator {
        Arithmetic::Add => sql!("CASE WHEN $3 THEN $1 + $2 ELSE $4 END", x, y, fits, extreme),
        Arithmetic::Subtract => sql!("CASE WHEN $3 THEN $1 - $2 ELSE $4 END", x, y, fits, extreme),
        Arithmetic::Multiply => sql!("CASE WHEN $3 THEN $1 * $2 ELSE $4 END", x, y, fits, extreme),
        Arithmetic::Divide => sql!(
            "CASE WHEN $2 = 0 THEN $1 * (CASE WHEN $2::text = '-0' THEN '-Infinity' ELSE 'Infinity' END)::float8
                WHEN $3 THEN $1 / $2 ELSE $4 END",
            x,
            y,
            fits,
            extreme
        ),
    };
    (Expr::bool(true), Number::new(common, if common == Numeric::Float { rounded(&result, common) } else { result }))
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Unary {
    Plus,
    Minus,
    Abs,
    Ceil,
    Floor,
    Round,
}

pub(super) fn unary(operand: &Symbol, operator: Unary) -> Symbol {
    value::map(operand, |view| {
        let Value::Number(number) = &view.value else { return None };
        let (numeric, x) =
            (number.numeric, if number.numeric.is_exact() { number.exact() } else { number.value.clone() });
        let result = match operator {
            Unary::Plus => return value::total(number.shape()),
            Unary::Ceil | Unary::Floor | Unary::Round if numeric == Numeric::Integer => {
                return value::total(number.shape());
            }
            Unary::Minus => match x.as_literal() {
                Some(text) if text != "NaN" => {
                    let negated = text.strip_prefix('-').map_or_else(|| format!("-{text}"), str::to_owned);
                    return value::total(read_constant(&negated, numeric)?.shape());
                }
                _ => sql!("-$1", x),
            },
            Unary::Abs => sql!("abs($1)", x),
            Unary::Ceil => sql!("ceil($1)", x),
            Unary::Floor => sql!("floor($1)", x),
            // Halves go up, also below zero.
            Unary::Round => sql!("CASE WHEN $1 - floor($1) >= 0.5 THEN ceil($1) ELSE floor($1) END", x),
        };
        value::total(
            Number::new(numeric, if numeric == Numeric::Float { result.cast(Type::Real) } else { result }).shape(),
        )
    })
}

/// Whether a datatype is `xsd:decimal`, or is derived from it.
pub(crate) fn is_exact_number(datatype: &str) -> bool {
    datatype == xsd::DECIMAL.as_str() || Numeric::Integer.datatypes().any(|integer| integer == datatype)
}
