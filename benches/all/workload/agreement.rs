//! Whether two endpoints gave the same bag of solutions.

use std::collections::BTreeMap;

use serde_json::Value;

pub struct Verdict {
    pub rows: usize,
    pub peer_answered: bool,
    pub agrees: bool,
    pub words: String,
}

pub fn of(ours: &[u8], theirs: Option<Result<Vec<u8>, String>>) -> Verdict {
    let ours = solutions(ours).unwrap();
    let theirs = theirs.map(|theirs| solutions(&theirs?).ok_or("no valid JSON".to_owned()));
    let words = match &theirs {
        None => String::new(),
        Some(Err(error)) => format!("the peer fails: {error}"),
        Some(Ok(theirs)) if *theirs == ours => "equal".to_owned(),
        Some(Ok(theirs)) => {
            let shared = theirs.iter().filter(|row| ours.binary_search(row).is_ok()).count();
            format!("the peer has {} rows, {shared} of them ours", theirs.len())
        }
    };
    Verdict { rows: ours.len(), peer_answered: matches!(theirs, Some(Ok(_))), agrees: words == "equal", words }
}

/// Sorted. Fractional numbers are compared by their first ten digits, and blank nodes not at all.
fn solutions(json: &[u8]) -> Option<Vec<BTreeMap<String, String>>> {
    let results: Value = serde_json::from_slice(json).ok()?;
    if let Some(answer) = results["boolean"].as_bool() {
        return Some(Vec::from_iter(answer.then(BTreeMap::new)));
    }
    let spelt = |term: &Value| {
        let field = |name| term[name].as_str().unwrap_or_default();
        let datatype = field("datatype").trim_start_matches("http://www.w3.org/2001/XMLSchema#");
        match (field("type"), field("value").parse::<f64>()) {
            ("bnode", _) => "_".to_owned(),
            (_, Ok(number)) if matches!(datatype, "decimal" | "double" | "float") => format!("{number:.9e} {datatype}"),
            (kind, _) => format!(
                "{} {} {} {}",
                kind == "uri",
                field("value"),
                datatype.trim_start_matches("string"),
                field("xml:lang")
            ),
        }
    };
    let rows = results["results"]["bindings"].as_array()?.iter().filter_map(Value::as_object);
    let mut rows: Vec<BTreeMap<_, _>> =
        rows.map(|row| row.iter().map(|(name, term)| (name.clone(), spelt(term))).collect()).collect();
    rows.sort();
    Some(rows)
}
