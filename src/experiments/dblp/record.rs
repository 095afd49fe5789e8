//! A record as dblp.xml has it, and the rows that it becomes.

use indexmap::IndexSet;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::postgres::copy::Rows;

pub(super) const RECORDS: &str = "https://dblp.org/rec/";
const PEOPLE: &str = "https://dblp.org/pers/";

/// The elements that are records.
pub(super) const ELEMENTS: [&str; 10] = [
    "article",
    "inproceedings",
    "proceedings",
    "book",
    "incollection",
    "phdthesis",
    "mastersthesis",
    "www",
    "person",
    "data",
];

/// The tables that hold a record's rows, in the order of [`Batch`]'s, each before those that refer to it.
pub(super) const TABLES: [&str; 8] =
    ["record", "person", "authorship", "editorship", "citation", "link", "note", "profile"];

/// What no IRI may hold.
const NOT_IN_IRI: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}')
    .add(b'[')
    .add(b']');
const NOT_IN_PATH: &AsciiSet = &NOT_IN_IRI.add(b'%').add(b'#').add(b'?');
/// Leaves the space, which then becomes the underscore.
const NOT_IN_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b' ').remove(b'-').remove(b'.');

#[derive(Debug, Default)]
pub(super) struct Record {
    pub element: &'static str,
    pub key: String,
    pub publtype: String,
    pub fields: Vec<Field>,
}

#[derive(Debug, Default)]
pub(super) struct Field {
    pub name: String,
    /// Its attribute `type`.
    pub kind: String,
    /// Without markup, and with single spaces.
    pub text: String,
}

/// Rows for the staging copies of [`TABLES`]. Each ends in the number of its record in the load.
#[derive(Default)]
pub(super) struct Batch(pub [Rows; 8]);

impl Record {
    pub(super) fn add(&mut self, name: &str, text: impl Into<String>) {
        self.fields.push(Field { name: name.to_owned(), kind: String::new(), text: text.into() });
    }

    /// The texts of the fields with this name, each once.
    fn all(&self, name: &str) -> IndexSet<&str, rustc_hash::FxBuildHasher> {
        self.named(name).map(|field| field.text.as_str()).collect()
    }

    fn named(&self, name: &str) -> impl Iterator<Item = &Field> {
        self.fields.iter().filter(move |field| field.name == name && !field.text.is_empty())
    }

    fn first(&self, name: &str) -> Option<&str> {
        self.named(name).next().map(|field| field.text.as_str())
    }

    /// Its class in dblp's vocabulary; `None` for a person's own record.
    fn class(&self) -> Option<&'static str> {
        let is = |word| self.publtype.split(' ').any(|stated| stated == word);
        Some(match self.element {
            "person" => return None,
            "www" if self.key.starts_with("homepages/") => return None,
            _ if is("withdrawn") => "Withdrawn",
            _ if is("informal") => "Informal",
            _ if is("encyclopedia") => "Reference",
            _ if is("data") || is("software") => "Data",
            "article" => "Article",
            "inproceedings" => "Inproceedings",
            "incollection" => "Incollection",
            "proceedings" => "Editorship",
            "book" | "phdthesis" | "mastersthesis" => "Book",
            "data" => "Data",
            _ => "Informal",
        })
    }

    /// Adds its rows. Tells how many values were left out, as no year or no IRI.
    pub(super) fn write(&self, number: i64, batch: &mut Batch) -> u64 {
        let [records, people, authors, editors, citations, links, notes, profiles] = &mut batch.0;
        let (iri, class) = (record_iri(&self.key), self.class());
        let year = self.first("year").map(|year| year.parse().ok().filter(|year| (1000..=9999).contains(year)));
        let mut left_out = u64::from(year == Some(None));
        let mut checked = |text: &str| {
            web_iri(text).or_else(|| {
                left_out += 1;
                None
            })
        };
        let mut person = |name: &str| {
            let iri = format!("{PEOPLE}{}", utf8_percent_encode(name, NOT_IN_NAME)).replace(' ', "_");
            people.row(3).text(&iri).text(name).int8(number);
            iri
        };

        // A person's record is staged with an empty class, so that it replaces its earlier version too.
        records.row(18).text(&iri).text(&self.key).text(self.element).text(class.unwrap_or_default());
        records.optional(self.first("title")).optional(year.flatten().map(i16::to_be_bytes));
        for name in
            ["month", "journal", "booktitle", "series", "volume", "number", "chapter", "pages", "publisher", "school"]
        {
            records.optional(self.first(name));
        }
        records.optional(self.first("crossref").map(record_iri)).int8(number);

        if class.is_none() {
            let Some(name) = self.first("author") else { return left_out };
            let person_iri = person(name);
            let mut add = |kind: &str, value: &str| {
                _ = profiles.row(5).text(&iri).text(&person_iri).text(kind).text(value).int8(number)
            };
            self.all("author").into_iter().for_each(|other| add(if other == name { "name" } else { "alias" }, other));
            self.named("note")
                .for_each(|note| add(if note.kind == "affiliation" { "affiliation" } else { "note" }, &note.text));
            self.all("url").into_iter().filter_map(checked).for_each(|url| add("homepage", &url));
            return left_out;
        }
        for (name, rows) in [("author", authors), ("editor", editors)] {
            for (position, name) in (1..).zip(self.all(name)) {
                rows.row(4).text(&iri).text(&person(name)).int4(position).int8(number);
            }
        }
        // Three dots stand for a work that dblp lacks.
        for cited in self.all("cite").into_iter().filter(|key| *key != "...") {
            citations.row(3).text(&iri).text(&record_iri(cited)).int8(number);
        }
        let mut targets = IndexSet::new();
        for page in self.all("ee").into_iter().filter_map(&mut checked) {
            let doi = page.split_once("doi.org/10.").map(|(_, rest)| ("doi", format!("https://doi.org/10.{rest}")));
            targets.insert((if targets.is_empty() { "primary" } else { "other" }, page));
            targets.extend(doi);
        }
        targets.extend(
            self.all("isbn")
                .iter()
                .map(|isbn| ("isbn", format!("urn:isbn:{}", utf8_percent_encode(isbn, NOT_IN_PATH)))),
        );
        targets.iter().for_each(|(kind, target)| _ = links.row(4).text(&iri).text(kind).text(target).int8(number));
        self.all("note").into_iter().for_each(|note| _ = notes.row(3).text(&iri).text(note).int8(number));
        left_out
    }
}

fn record_iri(key: &str) -> String {
    format!("{RECORDS}{}", utf8_percent_encode(key, NOT_IN_PATH))
}

/// An address as an absolute IRI, with as little escaping as it takes.
fn web_iri(address: &str) -> Option<String> {
    const NOT_EVEN_ONCE: &AsciiSet = &NOT_IN_IRI.add(b'%').add(b'#');
    let is_iri = |text: &str| oxiri::Iri::parse(text).is_ok();
    if is_iri(address) {
        return Some(address.to_owned());
    }
    [NOT_IN_IRI, NOT_EVEN_ONCE]
        .into_iter()
        .map(|set| utf8_percent_encode(address, set).to_string())
        .find(|text| is_iri(text))
}
