//! Reads RDF in any syntax: whole, with the place of each triple, or as a stream.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::io::{self, BufRead, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfFormat, RdfParseError, RdfParser, ReaderQuadParser};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Error, Input, Place, Prefixes, Result, Stream, Syntax, Text, file_url, limits, xml};

/// The content of an RDF file.
#[derive(Debug, Default)]
pub(crate) struct Document {
    /// In the order of the file. A place is that of the object if it is a plain literal, else of about its line.
    pub quads: Vec<(Quad, Place)>,
    pub prefixes: Prefixes,
    /// The base that the file itself declares.
    pub base: Option<String>,
}

/// Reads a whole file. Without `base`, relative IRIs are resolved against the file's own URL.
///
/// Blank nodes get labels that are the same on every run, and differ from those of any other text.
pub(crate) fn read(text: &Text, base: Option<&str>) -> Result<Document> {
    let base = base.map(str::to_owned).or_else(|| file_url(text.name()));
    let parser = parser(text, base.as_deref())?;
    let (fed, answered) = (Cell::new(0), Cell::new(0));
    let mut quads = parser.for_reader(Feeder { content: text.content().as_bytes(), fed: &fed, answered: &answered });
    let mut labels = Labels { scope: FxBuildHasher.hash_one(text.content()), known: FxHashMap::default() };
    let (mut document, spelt) = (Document::default(), limits::IriBytes::default());
    for quad in quads.by_ref() {
        let mut quad = quad.map_err(|error| {
            let place = match &error {
                RdfParseError::Syntax(error) => {
                    error.location().map(|at| text.place(at.start.offset as usize..at.end.offset as usize))
                }
                RdfParseError::Io(_) => None,
            };
            Error::input(complaint(&error)).at(&place.unwrap_or_else(|| last_line(text, fed.get())))
        })?;
        let place = literal_place(text, fed.get(), &quad.object).unwrap_or_else(|| last_line(text, fed.get()));
        spelt.add(iri_bytes(&quad), fed.get()).map_err(|error| error.at(&place))?;
        answered.set(fed.get());
        labels.rename(&mut quad);
        document.quads.push((quad, place));
    }
    let mut prefixes: Vec<_> = quads.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())).collect();
    prefixes.sort();
    document.prefixes = prefixes.into_iter().collect();
    document.base = quads.base_iri().filter(|&found| Some(found) != base.as_deref()).map(str::to_owned);
    Ok(document)
}

fn iri_bytes(quad: &Quad) -> usize {
    let subject = if let NamedOrBlankNode::NamedNode(iri) = &quad.subject { iri.as_str() } else { "" };
    let graph = if let GraphName::NamedNode(iri) = &quad.graph_name { iri.as_str() } else { "" };
    let object = match &quad.object {
        Term::NamedNode(iri) => iri.as_str(),
        Term::Literal(literal) => literal.datatype().as_str(),
        Term::BlankNode(_) => "",
    };
    subject.len() + quad.predicate.as_str().len() + object.len() + graph.len()
}

/// A parser for the file that starts with `head`.
fn parser(head: &Text, base: Option<&str>) -> Result<RdfParser> {
    let refuse = |syntax: &str| {
        let message = format!("`{}` is in {syntax}, which is not a syntax of RDF", head.name());
        Err(Error::unsupported(message).with_help("save it as Turtle or RDF/XML".to_owned()))
    };
    let format = match Syntax::of(head) {
        Syntax::Rdf(format) => format,
        Syntax::OwlXml => return refuse("OWL/XML"),
        Syntax::OwlFunctional => return refuse("OWL functional syntax"),
        Syntax::Manchester => return refuse("Manchester syntax"),
    };
    if format == RdfFormat::RdfXml {
        xml::entities(head)?;
    }
    let parser = RdfParser::from_format(format);
    let Some(base) = base else { return Ok(parser) };
    parser
        .with_base_iri(base)
        .map_err(|error| Error::input(format!("the base `{base}` is not an absolute IRI: {error}")))
}

/// The parser's message, without the position that it puts first.
fn complaint(error: &RdfParseError) -> String {
    let message = error.to_string();
    match message.split_once(": ") {
        Some((position, rest)) if position.starts_with("Parser error") => rest.to_owned(),
        _ => message,
    }
}

/// How far back from the parser's position a place is looked for.
const LOOK_BACK: usize = 400;

fn recent(text: &Text, fed: usize) -> (usize, &str) {
    let content = text.content();
    let start = content.floor_char_boundary(fed.saturating_sub(LOOK_BACK));
    (start, &content[start..content.floor_char_boundary(fed)])
}

fn last_line(text: &Text, fed: usize) -> Place {
    let (start, recent) = recent(text, fed);
    let recent = recent.trim_end();
    let line = recent.rsplit('\n').next().unwrap_or_default().trim_start();
    text.place(start + recent.len() - line.len()..start + recent.len())
}

/// A parser gives a literal only once it has seen what follows, which may be on a later line.
fn literal_place(text: &Text, fed: usize, object: &Term) -> Option<Place> {
    let Term::Literal(literal) = object else { return None };
    let (start, recent) = recent(text, fed);
    let spelling = format!("\"{}\"", literal.value().replace('\\', "\\\\").replace('"', "\\\""));
    recent.rfind(&spelling).map(|at| text.place(start + at..start + at + spelling.len()))
}

/// Hands a parser one line at a time, so that what it was last given tells where it is.
struct Feeder<'a> {
    content: &'a [u8],
    fed: &'a Cell<usize>,
    /// How much had been fed when the parser last gave a triple.
    answered: &'a Cell<usize>,
}

impl Read for Feeder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = &self.content[self.fed.get()..];
        let rest = &rest[..rest.len().min(buffer.len())];
        // A parser reads an unfinished token again from its start, so a long one gets ever larger helpings.
        let least = (self.fed.get() - self.answered.get()).saturating_sub(16 * 1024);
        let length = rest.iter().skip(least).position(|&byte| byte == b'\n').map_or(rest.len(), |at| least + at + 1);
        buffer[..length].copy_from_slice(&rest[..length]);
        self.fed.set(self.fed.get() + length);
        Ok(length)
    }
}

struct Labels {
    scope: u64,
    known: FxHashMap<BlankNode, usize>,
}

impl Labels {
    fn rename(&mut self, quad: &mut Quad) {
        let subject = if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject { Some(node) } else { None };
        let object = if let Term::BlankNode(node) = &mut quad.object { Some(node) } else { None };
        let graph = if let GraphName::BlankNode(node) = &mut quad.graph_name { Some(node) } else { None };
        for node in [subject, object, graph].into_iter().flatten() {
            let next = self.known.len();
            let number = *self.known.entry(node.clone()).or_insert(next);
            *node = BlankNode::new_unchecked(format!("f{:x}n{number}", self.scope));
        }
    }
}

/// The quads of a file of any size, in flat memory. Blank nodes keep the file's labels. Stop at the first error.
pub(crate) struct Quads {
    parser: ReaderQuadParser<Tap>,
    stream: Arc<Mutex<Stream>>,
}

/// Opens a file of any size. Without `base`, relative IRIs are resolved against the file's own URL.
pub(crate) fn stream(input: &Input, base: Option<&str>) -> Result<Quads> {
    let stream = input.open()?;
    let head = Text::new(stream.name(), stream.buffered());
    let parser = parser(&head, base.map(str::to_owned).or_else(|| file_url(input.name())).as_deref())?;
    let xml = (parser.format() == RdfFormat::RdfXml).then(|| XmlWatch { checked: head.content().len(), matched: 0 });
    let stream = Arc::new(Mutex::new(stream));
    Ok(Quads { parser: parser.for_reader(Tap { stream: Arc::clone(&stream), xml }), stream })
}

impl Quads {
    /// How much of the file has been read, before unpacking: the measure for a progress bar.
    pub(crate) fn bytes_read(&self) -> u64 {
        lock(&self.stream).bytes_read()
    }
}

impl Iterator for Quads {
    type Item = Result<Quad>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.parser.next()?.map_err(|error| {
            let (stream, message) = (lock(&self.stream), complaint(&error));
            let position = match error {
                RdfParseError::Io(error) => return Error::reading(stream.name(), error),
                RdfParseError::Syntax(error) => {
                    error.location().map(|at| (at.start.line as usize + 1, at.start.column as usize + 1))
                }
            };
            let (line, column) = position.unwrap_or_else(|| (stream.line(), 1));
            Error::input(message).at(&Place::streamed(stream.name(), line, column))
        }))
    }
}

fn lock(stream: &Mutex<Stream>) -> MutexGuard<'_, Stream> {
    stream.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The parser's end of a stream that [`Quads`] can still ask for its position.
struct Tap {
    stream: Arc<Mutex<Stream>>,
    xml: Option<XmlWatch>,
}

/// Looks out for an entity that is declared past the head, where its size was not checked.
struct XmlWatch {
    /// Bytes of the head that are still to come.
    checked: usize,
    /// How many bytes of a declaration's keyword came last.
    matched: usize,
}

impl Read for Tap {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut stream = lock(&self.stream);
        let Some(watch) = &mut self.xml else { return stream.read(buffer) };
        // The XML parser tells no position, so it is given no more than a line, and that line's break only later.
        let piece = stream.fill_buf()?;
        let line =
            piece.iter().take(buffer.len()).skip(1).position(|&byte| byte == b'\n').map_or(buffer.len(), |at| at + 1);
        let read = stream.read(&mut buffer[..line])?;
        for &byte in &buffer[..read] {
            let keyword = xml::DECLARATION.as_bytes();
            watch.matched =
                if keyword.get(watch.matched) == Some(&byte) { watch.matched + 1 } else { usize::from(byte == b'<') };
            watch.checked = watch.checked.saturating_sub(1);
            if watch.matched == keyword.len() && watch.checked == 0 {
                let error = Error::unsupported("an entity is declared too far from the start of the file");
                return Err(io::Error::other(error.at(&Place::streamed(stream.name(), stream.line(), 1))));
            }
        }
        Ok(read)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RDF: &str = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='http://e/'>";

    fn parse(content: &str) -> Result<Document> {
        read(&Text::new("f.owl", content), None)
    }

    #[test]
    fn tells_the_syntax_by_content() {
        for content in [
            "# note\nPrefix : <http://e/>\n:s :p :o .",
            "<http://e/s> <http://e/p> <http://e/o> <http://e/g> .",
            r#"[{"@id": "http://e/s", "http://e/p": {"@id": "http://e/o"}}]"#,
            &format!(
                "<!DOCTYPE r [<!ENTITY e \"http://e/\">]>{RDF}<rdf:Description rdf:about='&e;s'><p rdf:resource='&e;o'/></rdf:Description></rdf:RDF>"
            ),
        ] {
            let quads = parse(content).unwrap().quads;
            assert_eq!(oxrdf::Triple::from(quads[0].0.clone()).to_string(), "<http://e/s> <http://e/p> <http://e/o>");
        }
        assert!(parse("Prefix: : <http://e/>").unwrap_err().to_string().contains("Manchester"));
    }

    #[test]
    fn knows_where_triples_and_errors_are() {
        let document = parse("@prefix : <http://e/> .\n:s :p :o ;\n  :q \"x\"\n.\n").unwrap();
        let places: Vec<_> = document.quads.iter().map(|(_, place)| place.position()).collect();
        assert_eq!(places, [(2, 1), (3, 6)]);
        assert!(parse("\n<a:s> no:p 1 .").unwrap_err().to_string().starts_with("f.owl:2:7: "));
    }

    #[test]
    fn a_stream_names_the_line_of_a_fault() {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in [
            ("a.nt", "<a:s> <a:p> <a:o> .\n\n<a:s> <a:p> .\n".to_owned()),
            ("a.rdf", format!("{RDF}\n<A/>\n<B></C>\n\n")),
        ] {
            std::fs::write(folder.path().join(name), content).unwrap();
            let mut quads = stream(&folder.path().join(name).into(), None).unwrap();
            let error = quads.find_map(Result::err).unwrap();
            assert_eq!(error.place().unwrap().position().0, 3, "{error}");
        }
    }

    #[test]
    fn refuses_entities_that_multiply() {
        let levels: String =
            (1..9).map(|n| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(10))).collect();
        let error = parse(&format!("<!DOCTYPE r [<!ENTITY e0 \"ha\">{levels}]>{RDF}</rdf:RDF>")).unwrap_err();
        assert!(error.to_string().contains("`e4` stands for more than"), "{error}");
    }
}
