//! Spells native values in SQL, exactly as `canonical` spells them in Rust, whatever the session's settings.

use crate::relation::{Expr, Type, sql};

pub(super) fn spell(value: &Expr, of: Type) -> Expr {
    if let Some(text) = value.as_literal() {
        return Expr::text(text);
    }
    match of {
        Type::Text => value.clone(),
        Type::Integer | Type::Boolean | Type::Uuid => value.cast(Type::Text),
        Type::Whole | Type::Decimal => sql!("trim_scale($1)::text", value),
        Type::Real | Type::Double => float(&shortest(value, of)),
        Type::Bytes => sql!("upper(encode($1, 'hex'))", value),
        Type::Time => value.cast(Type::Text),
        Type::Date => iso(&sql!("to_json($1)", value), ""),
        Type::Timestamp => iso(&sql!("to_json($1)", value), ""),
        Type::Instant => iso(&sql!("to_json(timezone('UTC', $1))", value), "Z"),
    }
}

/// The shortest text that reads back as the float.
///
/// PostgreSQL's own avoids digits that lie just between two floats, and so has 9.999999999999999e+22 for 1e23.
pub(super) fn shortest(float: &Expr, of: Type) -> Expr {
    if of == Type::Real {
        return sql!(
            "CASE WHEN abs($1) NOT BETWEEN 1e7 AND 1e38 THEN $1::text
                WHEN $1::numeric::real = $1 THEN $1::numeric::text ELSE $1::text END",
            float
        );
    }
    sql!(
        "CASE WHEN abs($1) NOT BETWEEN 1e15 AND 1e300 THEN $1::text
            WHEN $1::numeric::float8 = $1 THEN $1::numeric::text ELSE $1::text END",
        float
    )
}

/// From PostgreSQL's shortest form that reads back, by way of its digits.
fn float(text: &Expr) -> Expr {
    let plain = sql!("abs($1::numeric)::text", text);
    let digits = sql!("btrim(replace($1, '.', ''), '0')", plain);
    let exponent = sql!(
        "length(split_part($1, '.', 1)) - 1 - length(replace($1, '.', '')) + length(ltrim(replace($1, '.', ''), '0'))",
        plain
    );
    sql!(
        "CASE $1 WHEN 'NaN' THEN 'NaN' WHEN 'Infinity' THEN 'INF' WHEN '-Infinity' THEN '-INF'
            WHEN '0' THEN '0.0E0' WHEN '-0' THEN '-0.0E0'
            ELSE CASE WHEN left($1, 1) = '-' THEN '-' ELSE '' END
                || left($2, 1) || '.' || coalesce(nullif(substr($2, 2), ''), '0') || 'E' || $3::text END",
        text,
        digits,
        exponent
    )
}

/// From JSON, which has ISO 8601 under any `DateStyle`, but counts years before Christ from 1.
fn iso(json: &Expr, zone: &str) -> Expr {
    let text = sql!(r#"btrim($1::text, '"')"#, json);
    sql!(
        "CASE WHEN $1 LIKE '%infinity' THEN $1
            WHEN $1 LIKE '% BC' THEN CASE WHEN left($1, 4) = '0001' THEN '' ELSE '-' END
                || lpad((substring($1, '^[0-9]+')::integer - 1)::text, 4, '0') || left(substr($1, 5), -3) || $2
            ELSE $1 || $2 END",
        text,
        Expr::text(zone)
    )
}
