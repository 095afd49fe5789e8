//! Replaces `${NAME}` by the value of an environment variable.

use crate::input::{Error, Place, Result};

/// `${NAME:-text}` gives `text` where the variable is unset or empty, and `$${` is a plain `${`.
pub(super) fn expand(text: &str, place: &Place, variables: &dyn Fn(&str) -> Option<String>) -> Result<String> {
    let (mut expanded, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("${") {
        expanded.push_str(before);
        if before.ends_with('$') {
            expanded.push('{');
            rest = after;
            continue;
        }
        let (inside, after) = after.split_once('}').ok_or_else(|| Error::input("a `${` is never closed").at(place))?;
        let value = match inside.split_once(":-") {
            Some((name, default)) => {
                variables(name).filter(|value| !value.is_empty()).unwrap_or_else(|| default.to_owned())
            }
            None => variables(inside).ok_or_else(|| {
                let place = place.narrowed_to(&format!("${{{inside}}}"));
                Error::input(format!("the environment variable `{inside}` is not set")).at(&place)
            })?,
        };
        expanded.push_str(&value);
        rest = after;
    }
    Ok(expanded + rest)
}
