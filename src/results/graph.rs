//! The RDF formats.

use std::io::{self, BufWriter, Write};
use std::sync::mpsc::{self, Receiver, Sender};

use oxrdf::{GraphNameRef, QuadRef, TermRef};
use oxrdfio::{RdfSerializer, WriterQuadSerializer};

use super::{Format, Style, escape, term};
use crate::choice::Choice;
use crate::input::{Error, ErrorKind, Result};

/// Appends quads to a buffer that the caller may empty at any time.
pub(crate) struct GraphWriter {
    format: Format,
    /// The crate's serialiser and what it has written, unless the format is a line for each quad.
    structured: Option<(Box<Serializer>, Receiver<Vec<u8>>)>,
}

type Serializer = WriterQuadSerializer<BufWriter<Pipe>>;

/// Gets bytes out of a serialiser that owns its writer.
struct Pipe(Sender<Vec<u8>>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(bytes.to_vec()).map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl GraphWriter {
    pub(crate) fn start(format: Format, style: &Style) -> Result<Self> {
        if !format.is_for_graphs() {
            return Err(Error::input(format!("`{}` is a format for solutions, and this is a graph", format.name()))
                .with_help("use ttl, nt, nq, trig, rdf or jsonld".to_owned()));
        }
        let structured = format.structured().map(|syntax| {
            let mut serializer = RdfSerializer::from_format(syntax);
            // A mapping's prefix may be any word, and XML and JSON-LD each give some words another meaning.
            if matches!(format, Format::Turtle | Format::TriG) {
                for (name, iri) in style.prefixes.iter().filter(|(name, _)| crate::input::is_prefix_name(name)) {
                    serializer = serializer.clone().with_prefix(name, iri).unwrap_or(serializer);
                }
            }
            let (sender, written) = mpsc::channel();
            (Box::new(serializer.for_writer(BufWriter::new(Pipe(sender)))), written)
        });
        Ok(Self { format, structured })
    }

    pub(crate) fn write(&mut self, out: &mut Vec<u8>, quad: QuadRef<'_>) -> Result<()> {
        let graph = match quad.graph_name {
            GraphNameRef::DefaultGraph => None,
            GraphNameRef::NamedNode(iri) => Some(TermRef::from(iri)),
            GraphNameRef::BlankNode(node) => Some(TermRef::from(node)),
        };
        if let Some(graph) = graph.filter(|_| !self.format.holds_named_graphs()) {
            return Err(Error::input(format!("`{}` cannot hold the named graph {graph}", self.format.name()))
                .with_help("use nq, trig or jsonld".to_owned()));
        }
        let Some((serializer, written)) = &mut self.structured else {
            for part in [quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph) {
                term::ntriples(out, part);
                out.push(b' ');
            }
            out.extend(b".\n");
            return Ok(());
        };
        let mut name = quad.predicate.as_str().chars().rev().take_while(|&c| c.is_alphanumeric() || "-._".contains(c));
        if self.format == Format::RdfXml && !name.any(|c| c.is_alphabetic() || c == '_') {
            let cause = io::Error::other(format!("{} does not end in an XML name", quad.predicate));
            return Err(cannot_write(self.format, &cause));
        }
        if let (Format::RdfXml, TermRef::Literal(literal)) = (self.format, quad.object) {
            escape::check_xml(literal.value())?;
        }
        serializer.serialize_quad(quad).map_err(|error| cannot_write(self.format, &error))?;
        written.try_iter().for_each(|bytes| append(self.format, out, &bytes));
        Ok(())
    }

    pub(crate) fn finish(self, out: &mut Vec<u8>) -> Result<()> {
        if let Some((serializer, written)) = self.structured {
            serializer.finish().and_then(|mut rest| rest.flush()).map_err(|error| cannot_write(self.format, &error))?;
            written.try_iter().for_each(|bytes| append(self.format, out, &bytes));
            out.extend(matches!(self.format, Format::RdfXml | Format::JsonLd).then_some(b'\n'));
        }
        Ok(())
    }
}

/// A carriage return can only be a literal's, and an XML reader would turn a bare one into a line feed.
fn append(format: Format, out: &mut Vec<u8>, bytes: &[u8]) {
    if format != Format::RdfXml {
        return out.extend_from_slice(bytes);
    }
    for (position, run) in bytes.split(|&byte| byte == b'\r').enumerate() {
        out.extend_from_slice(if position > 0 { b"&#13;" } else { b"" });
        out.extend_from_slice(run);
    }
}

fn cannot_write(format: Format, error: &io::Error) -> Error {
    Error::new(ErrorKind::Data, format!("cannot write the graph as `{}`: {error}", format.name()))
        .with_help("`nq` can hold any graph".to_owned())
}

#[cfg(test)]
mod tests {
    use oxrdf::{BlankNode, GraphName, Literal, NamedNode, Quad};
    use oxrdfio::{RdfFormat, RdfParser};

    use super::*;

    #[test]
    fn another_parser_reads_back_the_same_quads() {
        let iri = |name: &str| NamedNode::new(format!("http://example.org/{name}")).unwrap();
        let style = Style {
            prefixes: std::sync::Arc::new([("ex".to_owned(), iri("").into_string())].into()),
            ..Style::default()
        };
        for format in Format::FOR_GRAPHS {
            let graph = if format.holds_named_graphs() { iri("g").into() } else { GraphName::DefaultGraph };
            let mut quads =
                vec![Quad::new(BlankNode::new("b").unwrap(), iri("p"), Literal::from(1), GraphName::DefaultGraph)];
            let text = Literal::from("a \"b\"\\\r\n<é>");
            quads.extend((0..500).map(|n| Quad::new(iri(&format!("s/{n}")), iri("p"), text.clone(), graph.clone())));
            let (mut out, mut writer) = (Vec::new(), GraphWriter::start(format, &style).unwrap());
            quads.iter().for_each(|quad| writer.write(&mut out, quad.as_ref()).unwrap());
            assert!(!out.is_empty(), "{format:?} holds everything back");
            writer.finish(&mut out).unwrap();
            let parser = RdfParser::from_format(RdfFormat::from_media_type(format.media_type()).unwrap());
            assert_eq!(parser.for_slice(&out).collect::<Result<Vec<_>, _>>().unwrap(), quads, "{format:?}");
        }
    }

    #[test]
    fn a_named_graph_is_never_dropped_silently() {
        let iri = NamedNode::new("http://example.org/a").unwrap();
        let mut writer = GraphWriter::start(Format::NTriples, &Style::default()).unwrap();
        let error = writer.write(&mut Vec::new(), QuadRef::new(&iri, &iri, &iri, &iri)).unwrap_err();
        assert!(error.to_string().contains("named graph"));
    }
}
