//! Seeded records that look like dblp's, with its skew: a few people, venues and papers get most of the rows.
//!
//! The largest venues and publishers have real names, so that one query fits both kinds of data. All else is made up.

use fastrand::Rng;

use super::record::Record;

/// How the keys of generated records start, so that none replaces a real one.
pub(super) const KEYS: &str = "generated/";

const CONFERENCES: [&str; 6] = ["ICDE", "VLDB", "SIGMOD Conference", "SIGIR", "PODS", "EDBT"];
const JOURNALS: [&str; 3] = ["ACM Trans. Database Syst.", "VLDB J.", "J. ACM"];
const PUBLISHERS: [&str; 5] = ["Springer", "ACM", "Addison-Wesley", "IEEE Computer Society", "Morgan Kaufmann"];
const SYLLABLES: [&str; 20] = [
    "mi", "cha", "do", "ra", "len", "ko", "vé", "su", "ta", "bri", "no", "gü", "pa", "zel", "fi", "mar", "jo", "wen",
    "li", "hu",
];
const WORDS: &str = "Query Graph Data Efficient Learning Model Logic Parallel Index Stream Views Semantic Approximate \
    Distributed Join Schema Network Search Bounds Adaptive Rules Storage Complexity Mining Temporal Web Transactions \
    Sampling Integration Ranking Constraints Recursive";
const FIRST_YEAR: u64 = 1970;
const YEARS: u64 = 46;

pub(super) struct Generator {
    random: Rng,
    words: Vec<&'static str>,
    count: u64,
    made: u64,
    /// Conferences, and half as many journals.
    venues: u64,
    /// The issue or the proceedings that is being filled.
    volume: Volume,
}

#[derive(Default)]
struct Volume {
    /// The key of proceedings; `None` for an issue of a journal.
    key: Option<String>,
    venue: u64,
    year: u64,
    editors: Vec<u64>,
    papers_left: u64,
    page: u64,
}

impl Generator {
    pub(super) fn new(count: u64, seed: u64) -> Self {
        let (random, words, venues) = (Rng::with_seed(seed), WORDS.split(' ').collect(), (count / 400).max(8));
        Self { random, words, count, made: 0, venues, volume: Volume::default() }
    }

    /// Below `bound`, and the more often small the higher `skew` is.
    fn skewed(&mut self, bound: u64, skew: u32) -> u64 {
        // Products round alike on every machine, which powers need not.
        let fraction = self.random.f64();
        ((0..skew).fold(bound as f64, |product, _| product * fraction) as u64).min(bound.saturating_sub(1))
    }

    /// Half are of the venue's own circle, so that people meet again.
    fn person(&mut self) -> u64 {
        let people = self.count * 2 / 3 + 10;
        let circle = (people / self.venues).max(10);
        if self.random.bool() {
            self.volume.venue / 2 * circle + self.skewed(circle, 3)
        } else {
            self.skewed(people, 2)
        }
    }

    fn title(&mut self) -> String {
        let words: Vec<_> = (0..self.random.u8(4..11)).map(|_| self.skewed(self.words.len() as u64, 2)).collect();
        words.into_iter().map(|word| self.words[word as usize]).collect::<Vec<_>>().join(" ") + "."
    }

    fn named(real: &[&str], number: u64, form: &str) -> String {
        real.get(number as usize).map_or_else(|| format!("{form} {}", word(number)), |name| (*name).to_owned())
    }

    fn publisher(&mut self) -> String {
        Self::named(&PUBLISHERS, self.skewed(40, 3), "Editions")
    }

    /// Starts a volume, and tells whether it is proceedings.
    fn next_volume(&mut self) -> bool {
        let is_conference = self.random.u8(..100) < 48;
        let venue = self.skewed(if is_conference { self.venues } else { self.venues / 2 }, 2);
        // Time passes ever more slowly, as the field grows.
        let year = FIRST_YEAR + ((self.made as f64 / self.count as f64).sqrt() * YEARS as f64) as u64;
        let papers_left = if is_conference { self.random.u64(10..50) } else { self.random.u64(5..30) };
        self.volume = Volume {
            key: is_conference.then(|| key(self.made)),
            venue,
            year,
            papers_left,
            page: 1,
            editors: Vec::new(),
        };
        self.volume.editors = (0..self.random.u8(1..4)).map(|_| self.person()).collect();
        is_conference
    }

    fn proceedings(&mut self, record: &mut Record) {
        let venue = Self::named(&CONFERENCES, self.volume.venue, "Conference on");
        self.volume.editors.iter().for_each(|editor| record.add("editor", name(*editor)));
        record.add("title", format!("Proceedings of {venue} {}", self.volume.year));
        record.add("booktitle", venue);
        record.add("publisher", self.publisher());
        record.add("isbn", format!("0-00-{:07}-0", self.made));
        if self.random.bool() {
            record.add("series", Self::named(&[], self.skewed(20, 3), "Lecture Notes in"));
            record.add("volume", (self.made / 30 + 1).to_string());
        }
    }

    fn paper(&mut self, record: &mut Record) {
        let (first, length) = (self.volume.page, self.random.u64(2..20));
        (self.volume.page, self.volume.papers_left) = (first + length, self.volume.papers_left - 1);
        record.add("pages", format!("{first}-{}", first + length - 1));
        if let Some(proceedings) = &self.volume.key {
            record.element = "inproceedings";
            record.add("booktitle", Self::named(&CONFERENCES, self.volume.venue, "Conference on"));
            record.add("crossref", proceedings);
        } else {
            record.element = "article";
            record.add("journal", Self::named(&JOURNALS, self.volume.venue, "Journal of"));
            record.add("volume", (self.volume.year - FIRST_YEAR + 1).to_string());
            record.add("number", self.random.u8(1..7).to_string());
        }
        if self.random.u8(..40) == 0 {
            self.volume.editors.iter().take(1).for_each(|editor| record.add("author", name(*editor)));
        }
        match self.random.u8(..10) {
            0 => {}
            1..6 => record.add("ee", format!("https://doi.org/10.5555/{}", self.made)),
            _ => record.add("ee", format!("https://example.org/papers/{}.pdf", self.made)),
        }
        // As in dblp, few records list their references, and mostly those of the large venues.
        if self.made > 0 && self.random.u8(..100) < if self.volume.venue < 6 { 40 } else { 4 } {
            for _ in 0..self.random.u8(3..22) {
                let cited = if self.random.u8(..4) == 0 {
                    self.made - 1 - self.skewed(self.made, 6)
                } else {
                    self.skewed(self.made, 2)
                };
                record.add("cite", key(cited));
            }
        }
    }

    /// A record that is in no volume.
    fn monograph(&mut self, record: &mut Record) {
        record.element = ["book", "book", "phdthesis", "incollection"][usize::from(self.random.u8(..4))];
        match record.element {
            "book" => record.add("publisher", self.publisher()),
            "phdthesis" => record.add("school", Self::named(&[], self.skewed(200, 2), "University of")),
            _ => record.add("booktitle", Self::named(&[], self.skewed(200, 2), "Handbook of")),
        }
    }
}

impl Iterator for Generator {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        if self.made == self.count {
            return None;
        }
        let mut record = Record { element: "proceedings", key: key(self.made), ..Record::default() };
        if self.volume.papers_left == 0 && self.next_volume() {
            self.proceedings(&mut record);
        } else {
            for _ in 0..=self.skewed(7, 2) {
                record.add("author", name(self.person()));
            }
            record.add("title", self.title());
            if self.random.u8(..25) == 0 { self.monograph(&mut record) } else { self.paper(&mut record) }
        }
        record.add("year", self.volume.year.to_string());
        self.made += 1;
        Some(record)
    }
}

fn key(number: u64) -> String {
    format!("{KEYS}{number}")
}

/// Another word for each number.
fn word(mut number: u64) -> String {
    let (mut word, base) = (String::new(), SYLLABLES.len() as u64);
    while number > 0 || word.len() < 5 {
        word += SYLLABLES[(number % base) as usize];
        number /= base;
    }
    word[..1].make_ascii_uppercase();
    word
}

fn name(person: u64) -> String {
    format!("{} {}", word(person % 397), word(person / 7))
}
