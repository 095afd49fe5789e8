//! Spells values in PostgreSQL's binary format canonically, infinities and NaN included.

use std::fmt::Write;

use sha1::{Digest, Sha1};
use sqlx::postgres::PgRow;
use sqlx::{Column, Row, TypeInfo};

use crate::input::{Error, ErrorKind, Result};
use crate::relation::Type;
use crate::term::canonical;

const MICROSECONDS_A_DAY: i64 = 86_400_000_000;

/// Fails if a column is not of the planned type, as after a table was altered.
pub(super) fn check_types(row: &PgRow, types: &[Type]) -> Result<()> {
    for (column, planned) in row.columns().iter().zip(types) {
        let names: &[&str] = match planned {
            Type::Text => &["TEXT", "VARCHAR", "NAME"],
            Type::Integer => &["INT2", "INT4", "INT8"],
            Type::Whole | Type::Decimal => &["NUMERIC"],
            Type::Real => &["FLOAT4"],
            Type::Double => &["FLOAT8"],
            Type::Boolean => &["BOOL"],
            Type::Date => &["DATE"],
            Type::Time => &["TIME"],
            Type::Timestamp => &["TIMESTAMP"],
            Type::Instant => &["TIMESTAMPTZ"],
            Type::Bytes => &["BYTEA"],
            Type::Uuid => &["UUID"],
        };
        let actual = column.type_info().name();
        if !names.contains(&actual) {
            let message = format!("a column has the type {actual}, where {} was expected", planned.sql_name());
            return Err(Error::new(ErrorKind::Database, message).with_help("a table was altered; try again".to_owned()));
        }
    }
    Ok(())
}

fn malformed() -> Error {
    Error::new(ErrorKind::Database, "PostgreSQL sent a value that is not in its binary format")
}

pub(super) fn integer(bytes: &[u8]) -> Result<i64> {
    Ok(match *bytes {
        [a, b] => i16::from_be_bytes([a, b]).into(),
        [a, b, c, d] => i32::from_be_bytes([a, b, c, d]).into(),
        _ => i64::from_be_bytes(bytes.try_into().map_err(|_| malformed())?),
    })
}

pub(super) fn text(bytes: &[u8]) -> Result<&str> {
    std::str::from_utf8(bytes).map_err(|_| Error::new(ErrorKind::Data, "a text in the database is not valid UTF-8"))
}

pub(super) fn write_sha1(bytes: &[u8], out: &mut String) {
    out.push_str(&hex::encode(Sha1::digest(bytes)));
}

pub(super) fn write(of: Type, bytes: &[u8], out: &mut String) -> Result<()> {
    match of {
        Type::Text => out.push_str(text(bytes)?),
        Type::Integer => out.push_str(itoa::Buffer::new().format(integer(bytes)?)),
        Type::Whole | Type::Decimal => write_numeric(bytes, out)?,
        Type::Real => out.push_str(&canonical::float(f32::from_bits(integer(bytes)? as u32))),
        Type::Double => out.push_str(&canonical::float(f64::from_bits(integer(bytes)? as u64))),
        Type::Boolean => out.push_str(if bytes == [0] { "false" } else { "true" }),
        Type::Date => match integer(bytes)? as i32 {
            i32::MAX => out.push_str("infinity"),
            i32::MIN => out.push_str("-infinity"),
            days => canonical::write_date(days.into(), out),
        },
        Type::Time => canonical::write_time(integer(bytes)?, out),
        Type::Timestamp | Type::Instant => match integer(bytes)? {
            i64::MAX => out.push_str("infinity"),
            i64::MIN => out.push_str("-infinity"),
            microseconds => {
                canonical::write_date(microseconds.div_euclid(MICROSECONDS_A_DAY), out);
                out.push('T');
                canonical::write_time(microseconds.rem_euclid(MICROSECONDS_A_DAY), out);
                out.extend((of == Type::Instant).then_some('Z'));
            }
        },
        Type::Bytes => bytes.iter().for_each(|byte| _ = write!(out, "{byte:02X}")),
        Type::Uuid => {
            for (at, byte) in bytes.iter().enumerate() {
                let _ = write!(out, "{}{byte:02x}", if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" });
            }
        }
    }
    Ok(())
}

/// A `numeric` is a count of digits in base 10,000, the weight of the first, a sign, a scale, and the digits.
fn write_numeric(bytes: &[u8], out: &mut String) -> Result<()> {
    let [_, weight, sign, _, digits @ ..] = bytes.as_chunks::<2>().0 else { return Err(malformed()) };
    match u16::from_be_bytes(*sign) {
        0 => {}
        0x4000 => out.push('-'),
        special => {
            out.push_str(match special {
                0xD000 => "Infinity",
                0xF000 => "-Infinity",
                _ => "NaN",
            });
            return Ok(());
        }
    }
    let weight = i32::from(i16::from_be_bytes(*weight));
    let digit =
        |at: i32| usize::try_from(at).ok().and_then(|at| digits.get(at)).map_or(0, |digit| u16::from_be_bytes(*digit));
    let padded = |at: i32, out: &mut String| {
        out.extend([1000, 100, 10, 1].map(|unit| char::from(b'0' + (digit(at) / unit % 10) as u8)))
    };
    out.push_str(itoa::Buffer::new().format(if weight < 0 { 0 } else { digit(0) }));
    (1..=weight).for_each(|at| padded(at, out));
    if digits.len() as i32 > weight + 1 {
        out.push('.');
        (weight + 1..digits.len() as i32).for_each(|at| padded(at, out));
        out.truncate(out.trim_end_matches('0').trim_end_matches('.').len());
    }
    Ok(())
}
