//! The canonical XSD spelling of each native type's values, and the way back from a spelling to a value.

use std::fmt::{LowerExp, Write};

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;

use crate::relation::Type;

/// The most digits that a number may have on either side of its point. Products of such numbers fit `numeric`.
pub(crate) const MOST_DIGITS: usize = 1000;

/// The first day that PostgreSQL has.
const FIRST_DAY: (i64, u32, u32) = (-4713, 11, 24);

/// R2RML's natural datatype.
pub(crate) fn natural_datatype(of: Type) -> NamedNodeRef<'static> {
    match of {
        Type::Text | Type::Uuid => xsd::STRING,
        Type::Integer | Type::Whole => xsd::INTEGER,
        Type::Decimal => xsd::DECIMAL,
        Type::Real | Type::Double => xsd::DOUBLE,
        Type::Boolean => xsd::BOOLEAN,
        Type::Date => xsd::DATE,
        Type::Time => xsd::TIME,
        Type::Timestamp | Type::Instant => xsd::DATE_TIME,
        Type::Bytes => xsd::HEX_BINARY,
    }
}

/// Whether `text` is how some value of the type is spelt.
pub(crate) fn is_canonical(of: Type, text: &str) -> bool {
    let infinite = matches!(text, "infinity" | "-infinity");
    match of {
        Type::Text => !text.contains('\0'),
        Type::Integer => text.parse::<i64>().is_ok_and(|value| value.to_string() == text),
        Type::Whole => !text.contains('.') && decimal(text).is_some_and(|canonical| canonical == text),
        Type::Decimal => {
            matches!(text, "NaN" | "Infinity" | "-Infinity") || decimal(text).is_some_and(|canonical| canonical == text)
        }
        Type::Real => text.parse::<f32>().is_ok_and(|value| float(value) == text),
        Type::Double => text.parse::<f64>().is_ok_and(|value| float(value) == text),
        Type::Boolean => matches!(text, "true" | "false"),
        Type::Date => infinite || is_date(text, 5_874_897),
        Type::Time => text == "24:00:00" || is_time(text),
        Type::Timestamp => infinite || is_timestamp(text),
        Type::Instant => infinite || text.strip_suffix('Z').is_some_and(is_timestamp),
        Type::Bytes => text.len().is_multiple_of(2) && text.bytes().all(|b| matches!(b, b'0'..=b'9' | b'A'..=b'F')),
        Type::Uuid => {
            let digits = |group: &str| group.bytes().all(|b| matches!(b, b'0'..=b'9' | b'a'..=b'f'));
            text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text.split('-').all(digits)
        }
    }
}

/// The canonical form of a valid `xsd:decimal`, which for a whole number is that of an `xsd:integer`.
pub(crate) fn decimal(text: &str) -> Option<String> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = |part: &str| part.len() <= MOST_DIGITS && part.bytes().all(|b| b.is_ascii_digit());
    if !digits(whole) || !digits(fraction) || whole.len() + fraction.len() == 0 {
        return None;
    }
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    let sign = if text.starts_with('-') && whole.len() + fraction.len() > 0 { "-" } else { "" };
    let point = if fraction.is_empty() { "" } else { "." };
    Some(format!("{sign}{}{point}{fraction}", if whole.is_empty() { "0" } else { whole }))
}

pub(crate) fn float(value: impl LowerExp) -> String {
    let text = format!("{value:e}");
    match text.split_once('e') {
        Some((mantissa, exponent)) => {
            format!("{mantissa}{}E{exponent}", if mantissa.contains('.') { "" } else { ".0" })
        }
        None => text.replace("inf", "INF"),
    }
}

/// Writes the date that is `days` after 2000-01-01. Year 0 is 1 BC.
pub(crate) fn write_date(days: i64, out: &mut String) {
    // Counted from 2000-03-01, a leap day is the last of its year, century and 400 years.
    let since = days - 60;
    let (era, day) = (since.div_euclid(146_097), since.rem_euclid(146_097));
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    let month = (5 * day + 2) / 153;
    let day = day - (153 * month + 2) / 5 + 1;
    let (month, year) = if month < 10 { (month + 3, year) } else { (month - 9, year + 1) };
    let year = 2000 + era * 400 + year;
    let _ = write!(out, "{}{:04}-{month:02}-{day:02}", if year < 0 { "-" } else { "" }, year.abs());
}

/// Writes the time that is `microseconds` after midnight.
pub(crate) fn write_time(microseconds: i64, out: &mut String) {
    let (seconds, fraction) = (microseconds / 1_000_000, microseconds % 1_000_000);
    let _ = write!(out, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if fraction != 0 {
        let _ = write!(out, ".{fraction:06}");
        out.truncate(out.trim_end_matches('0').len());
    }
}

fn two_digits(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| text.len() == 2 && !text.starts_with('+'))
}

fn is_date(text: &str, last_year: i64) -> bool {
    let mut parts = text.rsplitn(3, '-');
    let (Some(day), Some(month), Some(year_text)) =
        (parts.next().and_then(two_digits), parts.next().and_then(two_digits), parts.next())
    else {
        return false;
    };
    let Some(year) =
        year_text.parse::<i64>().ok().filter(|year| (*year, month, day) >= FIRST_DAY && *year <= last_year)
    else {
        return false;
    };
    let days = match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => 0,
    };
    (1..=days).contains(&day) && year_text == format!("{}{:04}", if year < 0 { "-" } else { "" }, year.abs())
}

fn is_time(text: &str) -> bool {
    let (clock, fraction) = text.split_once('.').map_or((text, None), |(clock, fraction)| (clock, Some(fraction)));
    let fields: Vec<_> = clock.split(':').map(two_digits).collect();
    matches!(fields[..], [Some(0..24), Some(0..60), Some(0..60)])
        && fraction.is_none_or(|digits| {
            (1..=6).contains(&digits.len()) && digits.bytes().all(|b| b.is_ascii_digit()) && !digits.ends_with('0')
        })
}

fn is_timestamp(text: &str) -> bool {
    text.split_once('T').is_some_and(|(date, time)| is_date(date, 294_276) && is_time(time))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_take_the_forms_of_the_r2rml_table() {
        for (written, canonical) in [(".224", "0.224"), ("+001", "1"), ("42.0", "42"), ("-5.9000", "-5.9"), ("-0", "0")]
        {
            assert_eq!(decimal(written).as_deref(), Some(canonical));
        }
        assert_eq!([float(-5.9), float(1e-4), float(0.0), float(f64::INFINITY)], ["-5.9E0", "1.0E-4", "0.0E0", "INF"]);
        assert_eq!(decimal("."), None);
    }

    #[test]
    fn only_canonical_spellings_are_read_back() {
        for (of, good, bad) in [
            (Type::Integer, "-1", "01"),
            (Type::Integer, "9223372036854775807", "9223372036854775808"),
            (Type::Date, "2024-02-29", "2023-02-29"),
            (Type::Date, "-0001-01-01", "-001-01-01"),
            (Type::Instant, "2024-01-01T00:00:00.5Z", "2024-01-01T00:00:00.50Z"),
            (Type::Real, "1.0E-1", "1.00000001E-1"),
            (Type::Bytes, "00FF", "00ff"),
        ] {
            assert!(is_canonical(of, good) && !is_canonical(of, bad), "{good} against {bad}");
        }
    }

    #[test]
    fn days_are_counted_from_the_year_2000() {
        for (days, expected) in
            [(0, "2000-01-01"), (59, "2000-02-29"), (-10_957, "1970-01-01"), (-730_120, "0000-12-31")]
        {
            let mut date = String::new();
            write_date(days, &mut date);
            assert_eq!(date, expected);
        }
    }
}
