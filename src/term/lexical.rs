//! Whether a literal's text is in the lexical space of its datatype.

use oxrdf::LiteralRef;
use oxsdatatypes::{Date, DateTime, Duration, GYear, GYearMonth, Time};

/// True only of datatypes that are known here.
pub(crate) fn is_ill_typed(literal: LiteralRef<'_>) -> bool {
    let Some(datatype) = literal.datatype().as_str().strip_prefix("http://www.w3.org/2001/XMLSchema#") else {
        return false;
    };
    let text = literal.value();
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let is_decimal = |points| {
        let others = unsigned.bytes().filter(|byte| !byte.is_ascii_digit());
        unsigned.len() > others.clone().count() && others.clone().all(|byte| byte == b'.') && others.count() <= points
    };
    let is_valid = match datatype {
        "string" => true,
        "integer" => is_decimal(0),
        "long" => text.parse::<i64>().is_ok(),
        "int" => text.parse::<i32>().is_ok(),
        "short" => text.parse::<i16>().is_ok(),
        "byte" => text.parse::<i8>().is_ok(),
        "nonNegativeInteger" => is_decimal(0) && (!text.starts_with('-') || unsigned.bytes().all(|byte| byte == b'0')),
        "positiveInteger" => is_decimal(0) && !text.starts_with('-') && unsigned.bytes().any(|byte| byte != b'0'),
        "decimal" => is_decimal(1),
        "float" | "double" => {
            text == "NaN"
                || unsigned == "INF"
                || (text.parse::<f64>().is_ok() && text.contains(|c: char| c.is_ascii_digit()))
        }
        "boolean" => matches!(text, "true" | "false" | "1" | "0"),
        "date" => text.parse::<Date>().is_ok(),
        "dateTime" => text.parse::<DateTime>().is_ok(),
        "time" => text.parse::<Time>().is_ok(),
        "gYear" => text.parse::<GYear>().is_ok(),
        "gYearMonth" => text.parse::<GYearMonth>().is_ok(),
        "duration" => text.parse::<Duration>().is_ok(),
        "hexBinary" => text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
        _ => true,
    };
    !is_valid
}
