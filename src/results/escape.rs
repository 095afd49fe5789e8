//! Each syntax's escapes, applied to whole runs of bytes.

use std::io::Write;

use crate::input::{Error, ErrorKind, Result};

/// Whether any byte is `special`. It has no early exit, so that it compiles to vector instructions.
#[inline]
pub(super) fn any(text: &str, special: impl Fn(u8) -> bool) -> bool {
    text.bytes().fold(false, |found, byte| found | special(byte))
}

/// Appends `text`, with `replace` writing each `special` byte.
#[inline]
fn escaped(out: &mut Vec<u8>, text: &str, special: impl Fn(u8) -> bool, replace: impl Fn(&mut Vec<u8>, u8)) {
    if !any(text, &special) {
        return out.extend_from_slice(text.as_bytes());
    }
    for byte in text.bytes() {
        if special(byte) { replace(out, byte) } else { out.push(byte) }
    }
}

/// A string in double quotes, as both N-Triples and JSON spell it.
pub(super) fn quoted(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    let special = |byte| (byte < 0x20) | (byte == b'"') | (byte == b'\\') | (byte == 0x7F);
    escaped(out, text, special, |out, byte| match byte {
        b'"' | b'\\' => out.extend([b'\\', byte]),
        b'\n' => out.extend(b"\\n"),
        b'\r' => out.extend(b"\\r"),
        b'\t' => out.extend(b"\\t"),
        0x08 => out.extend(b"\\b"),
        0x0C => out.extend(b"\\f"),
        _ => drop(write!(out, "\\u{byte:04X}")),
    });
    out.push(b'"');
}

/// A CSV field, in quotes if it needs them.
pub(super) fn csv(out: &mut Vec<u8>, text: &str) {
    if any(text, |byte| matches!(byte, b'"' | b',' | b'\n' | b'\r')) {
        quoted_csv(out, "", text);
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}

/// A CSV field in quotes, which is `start` and then `text`.
pub(super) fn quoted_csv(out: &mut Vec<u8>, start: &str, text: &str) {
    out.push(b'"');
    out.extend_from_slice(start.as_bytes());
    escaped(out, text, |byte| byte == b'"', |out, _| out.extend(b"\"\""));
    out.push(b'"');
}

/// XML text, or an attribute's value in double quotes.
pub(super) fn xml(out: &mut Vec<u8>, text: &str) -> Result<()> {
    check_xml(text)?;
    let special = |byte| (byte < 0x20) | matches!(byte, b'<' | b'>' | b'&' | b'"');
    // Some readers trim text, but none trims a reference.
    let inner = text.trim_start_matches(' ');
    let core = inner.trim_end_matches(' ');
    (inner.len()..text.len()).for_each(|_| out.extend(b"&#32;"));
    escaped(out, core, special, |out, byte| match byte {
        b'<' => out.extend(b"&lt;"),
        b'>' => out.extend(b"&gt;"),
        b'&' => out.extend(b"&amp;"),
        b'"' => out.extend(b"&quot;"),
        _ => drop(write!(out, "&#{byte};")),
    });
    (core.len()..inner.len()).for_each(|_| out.extend(b"&#32;"));
    Ok(())
}

/// Refuses the characters that XML 1.0 has no spelling for.
pub(super) fn check_xml(text: &str) -> Result<()> {
    let forbidden = |c: &char| *c < ' ' && !matches!(c, '\t' | '\n' | '\r') || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    if any(text, |byte| (byte < 0x20) | (byte == 0xEF))
        && let Some(character) = text.chars().find(forbidden)
    {
        let start: String = text.chars().take(60).collect();
        let message = format!("XML cannot hold the character U+{:04X} of {start:?}", u32::from(character));
        return Err(Error::new(ErrorKind::Data, message).with_help("choose another format".to_owned()));
    }
    Ok(())
}
