//! Refuses YAML that serde_yaml would misread, or be too slow to load: it loads all of a file before it gives a value.

use std::collections::HashSet;

use crate::input::{Error, Result, Text, limits};

/// The counts take in strings and comments too, hence the margin on brackets.
pub(super) fn check(text: &Text) -> Result<()> {
    let content = text.content();
    if content.len() > limits::YAML_BYTES {
        let most = limits::megabytes(limits::YAML_BYTES);
        return Err(limits::passed(format!("`{}` holds more than {most}", text.name())));
    }
    let (mut values, mut open, mut anchors, mut repeated) = (0, 0_usize, HashSet::new(), None);
    // The byte that ends the present string or comment, and the brackets that were open before it.
    let mut within: Option<(u8, usize)> = None;
    let (mut previous, mut last_sign, mut escaped) = (b'\n', b':', false);
    for (at, byte) in content.bytes().enumerate() {
        let before_blank = content.as_bytes().get(at + 1).is_none_or(|next| !next.is_ascii_graphic());
        // One of these leads every value.
        values += usize::from(match byte {
            b'[' | b'{' | b',' => true,
            b'-' => before_blank,
            b':' | b'?' => before_blank || !previous.is_ascii_alphanumeric(),
            _ => false,
        });
        let starts_value = within.is_none() && b"[{,:-?".contains(&last_sign);
        match (byte, within) {
            (b'[' | b'{', _) => open += 1,
            (b']' | b'}', _) => open = open.saturating_sub(1).max(within.map_or(0, |(_, floor)| floor)),
            (_, Some((end, _))) if byte == end && !escaped => within = None,
            (b'"' | b'\'', None) if starts_value || (byte, previous) == (b'\'', b'\'') => within = Some((byte, open)),
            (b'#', None) if previous.is_ascii_whitespace() => within = Some((b'\n', open)),
            (b'&', None) if starts_value && !before_blank && b" \n\t[{,".contains(&previous) => {
                // serde_yaml gives the anchor after a repeated one the same number.
                if let Some((name, at)) = repeated {
                    let fault = Error::input(format!("the anchor `&{name}` is repeated")).at(&text.place(at..at + 1));
                    return Err(fault.with_help("rename one of the two".to_owned()));
                }
                let name = content[at + 1..].split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c)).next();
                repeated = name.filter(|name| !name.is_empty() && !anchors.insert(*name)).map(|name| (name, at));
            }
            _ => {}
        }
        // The scanner is quadratic in open brackets.
        if open > 32 * limits::YAML_DEPTH {
            return Err(too_deep().at(&text.place(at..at + 1)));
        }
        if values > limits::YAML_VALUES {
            return Err(too_many_values().at(&text.place(at..at + 1)));
        }
        escaped = byte == b'\\' && !escaped && matches!(within, Some((b'"', _)));
        if !byte.is_ascii_whitespace() && !matches!(within, Some((b'\n', _))) {
            last_sign = byte;
        }
        previous = byte;
    }
    Ok(())
}

pub(super) fn too_deep() -> Error {
    limits::passed(format!("the file nests more than {} lists and maps", limits::YAML_DEPTH))
}

pub(super) fn too_many_values() -> Error {
    limits::passed(format!("the file holds more than {} values, with those that aliases add", limits::YAML_VALUES))
}
