//! R2RML's IRI-safe form of a value: all but RFC 3987's unreserved characters are percent-encoded.

use std::fmt::Write;

use crate::relation::{Expr, sql};

/// RFC 3987's `ucschar`, as the content of a class in a PostgreSQL regular expression.
pub(crate) const UCSCHAR: &str = concat!(
    r"\u00A0-\uD7FF\uF900-\uFDCF\uFDF0-\uFFEF\U00010000-\U0001FFFD\U00020000-\U0002FFFD\U00030000-\U0003FFFD",
    r"\U00040000-\U0004FFFD\U00050000-\U0005FFFD\U00060000-\U0006FFFD\U00070000-\U0007FFFD\U00080000-\U0008FFFD",
    r"\U00090000-\U0009FFFD\U000A0000-\U000AFFFD\U000B0000-\U000BFFFD\U000C0000-\U000CFFFD\U000D0000-\U000DFFFD",
    r"\U000E1000-\U000EFFFD",
);

pub(crate) fn is_unreserved(c: char) -> bool {
    match u32::from(c) {
        0..0x80 => c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_' | '~'),
        0xA0..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFEF | 0xE1000..=0xEFFFD => true,
        code @ 0x10000..0xE0000 => code & 0xFFFF <= 0xFFFD,
        _ => false,
    }
}

pub(crate) fn encode(value: &str, out: &mut String) {
    let mut plain = 0;
    for (at, c) in value.char_indices().filter(|(_, c)| !is_unreserved(*c)) {
        out.push_str(&value[plain..at]);
        plain = at + c.len_utf8();
        for byte in c.encode_utf8(&mut [0; 4]).bytes() {
            let _ = write!(out, "%{byte:02X}");
        }
    }
    out.push_str(&value[plain..]);
}

pub(crate) fn encoded(value: &str) -> String {
    let mut out = String::with_capacity(value.len());
    encode(value, &mut out);
    out
}

/// The value whose encoded form is exactly `text`.
pub(super) fn decode(text: &str) -> Option<String> {
    let value = percent_encoding::percent_decode_str(text).decode_utf8().ok()?;
    (encoded(&value) == text).then(|| value.into_owned())
}

/// Encodes `value` in SQL; for an IRI, but for the characters of [`UCSCHAR`].
///
/// Characters are told apart by their UTF-8 in hexadecimal, which is the same under every encoding of the server.
pub(crate) fn encode_in_sql(value: &Expr, for_iri: bool) -> Expr {
    const ASCII: &str = "2[de]|3[0-9]|[46][1-9a-f]|[57][0-9a]|5f|7e";
    const BEYOND: &str = "|(?!c2[89]|ee|ef[89]|efa[0-3]|efb7[9a]|efbfb|f..fbfb[ef]|f3a0|f3b|f4)[c-f]";
    let (class, beyond) = if for_iri { (UCSCHAR, BEYOND) } else { ("", "") };
    sql!(
        r#"CASE WHEN $1 ~ $2 THEN $1 ELSE (
            SELECT string_agg(CASE WHEN c[1] ~ $3 THEN convert_from(decode(c[1], 'hex'), 'UTF8')
                ELSE regexp_replace(upper(c[1]), '(..)', E'%\\1', 'g') END, '' ORDER BY n) COLLATE "default"
            FROM regexp_matches(encode(convert_to($1, 'UTF8'), 'hex'), '..(?:[89ab].)*', 'g')
                WITH ORDINALITY AS letters (c, n)) END"#,
        value,
        Expr::text(format!("^[A-Za-z0-9._~{class}-]*$")),
        Expr::text(format!("^(?:{ASCII}{beyond})"))
    )
}

/// Decodes text in SQL, in a database whose encoding is UTF-8. It is NULL if the escapes spell no text.
pub(super) fn decode_in_sql(text: &Expr) -> Expr {
    let more = "%[89AB][0-9A-F]";
    let letters = [
        "[^%]|%0[1-9A-F]|%[1-7][0-9A-F]".to_owned(),
        format!("(?:%C[2-9A-F]|%D[0-9A-F]|%E0%[AB][0-9A-F]|%ED%[89][0-9A-F]|%E[1-9ABCEF]{more}){more}"),
        format!("(?:%F0%[9AB][0-9A-F]|%F[1-3]{more}|%F4%8[0-9A-F]){more}{more}"),
    ];
    sql!(
        r#"CASE WHEN strpos($1, '%') = 0 THEN $1 WHEN $1 ~ $2 THEN (
            SELECT convert_from(string_agg(coalesce(decode(c[1], 'hex'), convert_to(c[2], 'UTF8')), '' ORDER BY n), 'UTF8')
                COLLATE "default"
            FROM regexp_matches($1, '%(..)|([^%]+)', 'g') WITH ORDINALITY AS pieces (c, n)) END"#,
        text,
        Expr::text(format!("^(?:{})*$", letters.join("|")))
    )
}
