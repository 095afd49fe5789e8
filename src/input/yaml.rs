//! YAML as a tree whose every value has a place. No other module knows serde_yaml.
//!
//! serde_yaml gives values no position, but lends most strings straight from the text, which tells where they are.
//! It turns `1.50` into a number unless it is asked for a string, so a file that holds such a scalar is read a
//! second time, along the shape that the first reading found.

mod scan;

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use self::scan::{too_deep, too_many_values};
use super::{Error, Place, Result, Text, did_you_mean, limits};

#[derive(Debug)]
pub(crate) struct Node {
    pub content: Content,
    pub place: Place,
}

#[derive(Debug)]
pub(crate) enum Content {
    Null,
    /// A scalar as it was spelt, even if it looks like a number.
    Scalar(String),
    List(Vec<Node>),
    /// Keys are distinct scalars, and merge keys are resolved.
    Map(Vec<(Node, Node)>),
}

/// Reads a file of one document.
pub(crate) fn read(text: &Text) -> Result<Node> {
    scan::check(text)?;
    let (mut root, respelt) = read_along(text, None)?;
    if respelt {
        root = read_along(text, Some(&root))?.0;
    }
    let mut faults = Vec::new();
    root.settle(&mut faults);
    Error::all(faults).map(|()| root)
}

/// The tree, and whether a scalar lost its spelling.
fn read_along(text: &Text, shape: Option<&Node>) -> Result<(Node, bool)> {
    let budget = Cell::new(limits::YAML_VALUES);
    let reading =
        Reading { text, cursor: Cell::new(0), budget, respelt: Cell::new(false), refusal: RefCell::new(None) };
    let mut root = None;
    for document in serde_yaml::Deserializer::from_str(text.content()) {
        let seed = Seed { reading: &reading, shape: shape.filter(|_| root.is_none()), depth: 0 };
        let node = seed
            .deserialize(document)
            .map_err(|error| reading.refusal.take().unwrap_or_else(|| syntax_error(text, &error)))?;
        if root.is_some() && !matches!(node.content, Content::Null) {
            return Err(Error::input("the file holds a second YAML document").at(&node.place));
        }
        root.get_or_insert(node);
    }
    Ok((root.unwrap_or(Node { content: Content::Null, place: text.place(0..0) }), reading.respelt.get()))
}

fn syntax_error(text: &Text, error: &serde_yaml::Error) -> Error {
    let message = error.to_string();
    if message.starts_with("repetition limit") {
        return too_many_values().at(&text.place(0..0));
    }
    let place = error.location().map_or(text.place(0..0), |at| text.place_at(at.line(), at.column()));
    let (problem, rest) = message.split_once(" at line ").unwrap_or((&message, ""));
    let context = rest.split_once(", ").map(|(_, context)| context.to_owned());
    let help = if text.content()[place.bytes().start..].starts_with('\t') {
        Some("YAML is indented with spaces, not tabs".to_owned())
    } else if text.content()[place.bytes().start..].starts_with('{') {
        Some("put a value that holds `{` in quotes; a mapping names a column as `$(name)`".to_owned())
    } else if problem.contains("mapping values") {
        Some("put a value that holds `: ` in quotes".to_owned())
    } else {
        context
    };
    Error::input(format!("invalid YAML: {problem}")).at(&place).with_help(help)
}

struct Reading<'a> {
    text: &'a Text,
    /// The end of the last scalar.
    cursor: Cell<usize>,
    budget: Cell<usize>,
    respelt: Cell<bool>,
    refusal: RefCell<Option<Error>>,
}

#[derive(Clone, Copy)]
struct Seed<'a> {
    reading: &'a Reading<'a>,
    shape: Option<&'a Node>,
    depth: usize,
}

impl<'a> Seed<'a> {
    /// Where the next value starts, as far as can be told without its text.
    fn here(self, length: usize) -> Place {
        let Reading { text, cursor, .. } = self.reading;
        let rest = &text.content()[text.content().floor_char_boundary(cursor.get())..];
        let gap = rest.bytes().take(200).take_while(|byte| b" \n\t\"':,[]{}-|>".contains(byte)).count();
        text.place(cursor.get() + gap..cursor.get() + gap + length)
    }

    fn refuse<E: de::Error>(self, refusal: Error) -> E {
        self.reading.refusal.replace(Some(refusal.at(&self.here(0))));
        E::custom("a limit was passed")
    }

    fn node<E: de::Error>(self, content: Content, place: Place) -> Result<Node, E> {
        let cost = if let Content::Scalar(text) = &content { 1 + text.len() / 64 } else { 1 };
        let Some(left) = self.reading.budget.get().checked_sub(cost) else {
            return Err(self.refuse(too_many_values()));
        };
        self.reading.budget.set(left);
        Ok(Node { content, place })
    }

    fn unspelt<E: de::Error>(self) -> Result<Node, E> {
        self.reading.respelt.set(true);
        self.node(Content::Scalar(String::new()), self.here(0))
    }

    /// The seed of a list's item, or of a map's key (even numbers) or value (odd ones).
    fn child(self, number: usize) -> Self {
        let shape = self.shape.and_then(|shape| match &shape.content {
            Content::List(items) => items.get(number),
            Content::Map(entries) => {
                entries.get(number / 2).map(|(key, value)| if number.is_multiple_of(2) { key } else { value })
            }
            _ => None,
        });
        Self { shape, depth: self.depth + 1, ..self }
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        match self.shape.map(|shape| &shape.content) {
            _ if self.depth > limits::YAML_DEPTH => Err(self.refuse(too_deep())),
            Some(Content::Scalar(_)) => deserializer.deserialize_str(self),
            _ => deserializer.deserialize_any(self),
        }
    }
}

macro_rules! unspelt {
    ($($visit:ident: $value:ty),*) => {
        $(fn $visit<E: de::Error>(self, _: $value) -> Result<Node, E> {
            self.unspelt()
        })*
    };
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value without a `!` tag")
    }

    unspelt!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        let at = self.reading.cursor.get();
        self.node(Content::Null, self.reading.text.place(at..at))
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.visit_unit()
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Node, E> {
        let place = self.reading.text.place_of(value).unwrap_or_else(|| self.here(value.len()));
        self.reading.cursor.set(place.bytes().end);
        self.node(Content::Scalar(value.to_owned()), place)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let (start, mut items) = (self.reading.cursor.get(), Vec::<Node>::new());
        while let Some(item) = list.next_element_seed(self.child(items.len()))? {
            items.push(item);
        }
        items.shrink_to_fit();
        let place = items.first().map_or_else(|| self.reading.text.place(start..start), |first| first.place.clone());
        self.node(Content::List(items), place)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let (start, mut entries) = (self.reading.cursor.get(), Vec::<(Node, Node)>::new());
        while let Some(entry) = map.next_entry_seed(self.child(2 * entries.len()), self.child(2 * entries.len() + 1))? {
            entries.push(entry);
        }
        entries.shrink_to_fit();
        let place = entries.first().map_or_else(|| self.reading.text.place(start..start), |(key, _)| key.place.clone());
        self.node(Content::Map(entries), place)
    }
}

impl Node {
    /// Checks the keys of every map, and resolves merge keys.
    fn settle(&mut self, faults: &mut Vec<Error>) {
        let entries = match &mut self.content {
            Content::List(items) => return items.iter_mut().for_each(|item| item.settle(faults)),
            Content::Map(entries) => entries,
            _ => return,
        };
        let (mut seen, mut merged) = (HashSet::new(), Vec::new());
        for (key, mut value) in std::mem::take(entries) {
            value.settle(faults);
            match (key.text(), value) {
                (Err(fault), _) => faults.push(fault),
                (Ok("<<"), Node { content: Content::List(maps), .. }) => merged.extend(maps),
                (Ok("<<"), map) => merged.push(map),
                (Ok(name), value) if seen.insert(name.to_owned()) => entries.push((key, value)),
                (Ok(name), _) => {
                    let help = "rename or remove one of the two".to_owned();
                    faults.push(key.fault(format!("the key `{name}` is repeated")).with_help(help));
                }
            }
        }
        for map in merged {
            match map.content {
                Content::Map(more) => entries.extend(
                    more.into_iter().filter(|(key, _)| key.text().is_ok_and(|key| seen.insert(key.to_owned()))),
                ),
                _ => faults.push(map.fault("only maps can be merged with `<<`")),
            }
        }
    }

    pub(crate) fn fault(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(&self.place)
    }

    fn expected(&self, wanted: &str) -> Error {
        let found = match self.content {
            Content::Null => "nothing",
            Content::Scalar(_) => "a single value",
            Content::List(_) => "a list",
            Content::Map(_) => "keys and values",
        };
        self.fault(format!("expected {wanted}, but found {found}"))
    }

    pub(crate) fn text(&self) -> Result<&str> {
        if let Content::Scalar(text) = &self.content { Ok(text) } else { Err(self.expected("a single value")) }
    }

    /// The items of a list. Any other value is a list of one, and nothing is a list of none.
    pub(crate) fn items(&self) -> &[Node] {
        match &self.content {
            Content::Null => &[],
            Content::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// Each key of a map as text and as a node, with its value. Nothing is an empty map.
    pub(crate) fn entries(&self) -> Result<impl Iterator<Item = (&str, &Node, &Node)>> {
        let entries = match &self.content {
            Content::Null => &[][..],
            Content::Map(entries) => entries,
            _ => return Err(self.expected("keys and values")),
        };
        Ok(entries.iter().map(|(key, value)| (key.text().unwrap_or_default(), key, value)))
    }

    /// The values of a map's `fields`, each of which is given as its spellings with spaces between them.
    ///
    /// Any other key is a fault, unless it starts with `x-` or `.`: such a key can hold anchors.
    pub(crate) fn fields<const N: usize>(
        &self,
        fields: [&str; N],
        faults: &mut Vec<Error>,
    ) -> Result<[Option<&Node>; N]> {
        let mut values = [None; N];
        for (name, key, value) in self.entries()? {
            match fields.iter().position(|spellings| spellings.split(' ').any(|spelling| spelling == name)) {
                Some(field) if values[field].is_none() => values[field] = Some(value),
                Some(_) => faults.push(key.fault(format!("the key `{name}` repeats another spelling of itself"))),
                None if name.starts_with("x-") || name.starts_with('.') => {}
                None => {
                    let spellings = fields.iter().flat_map(|spellings| spellings.split(' '));
                    let known = || {
                        format!("the keys here are {}", fields.map(|it| it.split(' ').next().unwrap_or(it)).join(", "))
                    };
                    let help = did_you_mean(name, spellings).unwrap_or_else(known);
                    // A key that was meant as `password: …` and lacks the space holds the secret itself.
                    let shown = name.split([':', '=']).next().unwrap_or(name);
                    faults.push(key.fault(format!("unknown key `{shown}`")).with_help(help));
                }
            }
        }
        Ok(values)
    }
}

/// Spells text as a scalar that is safe anywhere, within brackets too, with quotes only if it needs them.
pub(crate) fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(|c: char| c.is_alphanumeric() || c == '$' || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || " $()_-./:#~=;%*<>+'\"@".contains(c))
        && !text.ends_with([' ', ':'])
        && !text.contains(": ")
        && !text.contains(" #")
        && !text.eq_ignore_ascii_case("null");
    if is_plain {
        text.to_owned()
    } else if text.chars().all(is_printable) {
        format!("'{}'", text.replace('\'', "''"))
    } else {
        let escape = |c: char| {
            if is_printable(c) && c != '"' && c != '\\' { c.to_string() } else { format!("\\u{:04x}", u32::from(c)) }
        };
        format!("\"{}\"", text.chars().map(escape).collect::<String>())
    }
}

/// Spells text as the value of a key that is indented by less than `indent`, line for line where it can.
pub(crate) fn block(text: &str, indent: usize) -> String {
    if text.contains('\n') && text.trim() == text && text.chars().all(|c| is_printable(c) || c == '\n' || c == '\t') {
        text.split('\n').fold("|-".to_owned(), |block, line| block + "\n" + &" ".repeat(indent) + line)
    } else {
        scalar(text)
    }
}

fn is_printable(c: char) -> bool {
    !c.is_control() && !matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(content: &str) -> Result<Node> {
        read(&Text::new("y", content))
    }

    #[test]
    fn scalars_keep_their_spelling_and_place() {
        let root = parse("a: &a {x: 1.50, y: no}\nb:\n  <<: *a\n  y: \"q\\\"\"\n---\n").unwrap();
        let [_, b] = root.fields(["a", "b"], &mut Vec::new()).unwrap();
        let [x, y] = b.unwrap().fields(["x", "y"], &mut Vec::new()).unwrap().map(Option::unwrap);
        assert_eq!((x.text().unwrap(), x.place.position()), ("1.50", (1, 11)));
        assert_eq!((y.text().unwrap(), y.place.position()), ("q\"", (4, 7)));
    }

    #[test]
    fn refuses_repeated_keys_and_what_passes_a_limit() {
        assert!(parse("a: 1\nb: 2\na: 3").unwrap_err().to_string().starts_with("y:3:1: the key `a` is repeated"));
        let wide = format!("a: &a [{}]\nb: [{}]", "x,".repeat(3000), "*a,".repeat(3000));
        for content in [wide, "[".repeat(100_000), "a: &a [*a]".to_owned()] {
            assert!(parse(&content).unwrap_err().to_string().contains("the limit"));
        }
    }

    #[test]
    fn an_alias_is_of_the_last_anchor_before_it_or_is_refused() {
        let twice = "- &s a\n- &s b\n- *s\n- 'x, &s, &s'\n";
        assert_eq!(parse(twice).unwrap().items()[2].text().unwrap(), "b");
        let fault = parse(&format!("{twice}- &t c")).unwrap_err().to_string();
        assert!(fault.starts_with("y:2:3: the anchor `&s` is repeated"), "{fault}");
    }

    #[test]
    fn written_scalars_read_back() {
        for text in crate::input::mutants("a: b #c, [d] {e} 'f' \"g\" \\ ? - null ~ \n\t\u{85}é $(h):", 500) {
            let (start, end) = text.split_at(text.floor_char_boundary(text.len() % 13));
            let root =
                parse(&format!("- [{}, {}]\n- k: {}\n", scalar(start), scalar(end), block(text.trim(), 4))).unwrap();
            let pair: Vec<_> = root.items()[0].items().iter().map(|item| item.text().unwrap()).collect();
            assert_eq!(pair, [start, end]);
            assert_eq!(root.items()[1].entries().unwrap().next().unwrap().2.text().unwrap(), text.trim());
        }
    }
}
