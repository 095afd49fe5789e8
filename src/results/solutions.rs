//! The SPARQL 1.1 result formats, for solutions and booleans.

use oxrdf::{TermRef, Variable};

use super::table::Table;
use super::{Format, Style, term};
use crate::choice::Choice;
use crate::input::{Error, Result};

const XML_START: &str = "<?xml version=\"1.0\"?>\n<sparql xmlns=\"http://www.w3.org/2005/sparql-results#\">";

/// Appends solutions to a buffer that the caller may empty at any time.
pub(crate) struct SolutionWriter {
    syntax: Syntax,
    /// What goes before each variable's term.
    labels: Vec<String>,
    is_first: bool,
}

enum Syntax {
    Table(Box<Table>),
    Tsv,
    Csv { spreadsheet_safe: bool },
    Json,
    Xml,
}

impl SolutionWriter {
    /// Writes the head. Variables' names need no escapes in any format.
    pub(crate) fn start(out: &mut Vec<u8>, format: Format, variables: &[Variable], style: &Style) -> Result<Self> {
        let each = |spell: fn(&str) -> String| variables.iter().map(|name| spell(name.as_str())).collect::<Vec<_>>();
        let (syntax, head, labels) = match format {
            Format::Table => (Syntax::Table(Box::new(Table::new(variables, style))), String::new(), Vec::new()),
            Format::Tsv => (Syntax::Tsv, each(|name| format!("?{name}")).join("\t") + "\n", Vec::new()),
            Format::Csv => {
                let syntax = Syntax::Csv { spreadsheet_safe: style.spreadsheet_safe };
                (syntax, each(str::to_owned).join(",") + "\r\n", Vec::new())
            }
            Format::Json => {
                let names = each(|name| format!("\"{name}\"")).join(",");
                let head = format!(r#"{{"head":{{"vars":[{names}]}},"results":{{"bindings":["#);
                (Syntax::Json, head, each(|name| format!("\"{name}\":")))
            }
            Format::Xml => {
                let names = each(|name| format!("<variable name=\"{name}\"/>")).concat();
                let head = format!("{XML_START}<head>{names}</head><results>\n");
                (Syntax::Xml, head, each(|name| format!("<binding name=\"{name}\">")))
            }
            _ => return Err(for_graphs(format)),
        };
        out.extend(head.as_bytes());
        Ok(Self { syntax, labels, is_first: true })
    }

    /// Writes one solution, which has a term or none for each variable.
    pub(crate) fn write<'a>(
        &mut self,
        out: &mut Vec<u8>,
        terms: impl Iterator<Item = Option<TermRef<'a>>>,
    ) -> Result<()> {
        match &mut self.syntax {
            Syntax::Table(table) => table.add(terms),
            Syntax::Tsv => separated(out, terms, b'\t', b"\n", term::tsv),
            Syntax::Csv { spreadsheet_safe } => {
                separated(out, terms, b',', b"\r\n", if *spreadsheet_safe { term::spreadsheet_csv } else { term::csv });
            }
            Syntax::Json => {
                out.extend_from_slice(if self.is_first { b"\n{" } else { b",\n{" });
                for (position, (label, term)) in bound(&self.labels, terms).enumerate() {
                    out.extend((position > 0).then_some(b','));
                    out.extend_from_slice(label);
                    term::json(out, term);
                }
                out.push(b'}');
            }
            Syntax::Xml => {
                out.extend(b"<result>");
                for (label, term) in bound(&self.labels, terms) {
                    out.extend_from_slice(label);
                    term::xml(out, term)?;
                    out.extend(b"</binding>");
                }
                out.extend(b"</result>\n");
            }
        }
        self.is_first = false;
        Ok(())
    }

    pub(crate) fn finish(self, out: &mut Vec<u8>) {
        match self.syntax {
            Syntax::Table(table) => out.extend(table.draw().as_bytes()),
            Syntax::Tsv | Syntax::Csv { .. } => {}
            Syntax::Json => out.extend(b"\n]}}\n"),
            Syntax::Xml => out.extend(b"</results></sparql>\n"),
        }
    }
}

/// Writes the answer to a yes/no question. The standard has none for CSV and TSV, where it is the bare word.
pub(crate) fn write_boolean(out: &mut Vec<u8>, format: Format, answer: bool) -> Result<()> {
    let text = match format {
        Format::Table | Format::Tsv => format!("{answer}\n"),
        Format::Csv => format!("{answer}\r\n"),
        Format::Json => format!("{{\"head\":{{}},\"boolean\":{answer}}}\n"),
        Format::Xml => format!("{XML_START}<head></head><boolean>{answer}</boolean></sparql>\n"),
        _ => return Err(for_graphs(format)),
    };
    out.extend(text.as_bytes());
    Ok(())
}

fn for_graphs(format: Format) -> Error {
    Error::input(format!("`{}` is a format for graphs, and this query does not make one", format.name()))
        .with_help("use table, tsv, csv, json or xml".to_owned())
}

fn bound<'a>(
    labels: &[String],
    terms: impl Iterator<Item = Option<TermRef<'a>>>,
) -> impl Iterator<Item = (&[u8], TermRef<'a>)> {
    labels.iter().zip(terms).filter_map(|(label, term)| Some((label.as_bytes(), term?)))
}

fn separated<'a>(
    out: &mut Vec<u8>,
    terms: impl Iterator<Item = Option<TermRef<'a>>>,
    separator: u8,
    end: &[u8],
    write: impl Fn(&mut Vec<u8>, TermRef<'a>),
) {
    for (position, term) in terms.enumerate() {
        out.extend((position > 0).then_some(separator));
        term.into_iter().for_each(|term| write(out, term));
    }
    out.extend_from_slice(end);
}

#[cfg(test)]
mod tests {
    use oxrdf::vocab::xsd;
    use oxrdf::{BlankNode, Literal, NamedNode, Term};
    use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

    use super::*;

    fn written(format: Format, style: &Style, rows: &[[Option<Term>; 2]]) -> Result<String> {
        let mut out = Vec::new();
        let mut writer = SolutionWriter::start(&mut out, format, &["a", "b"].map(Variable::new_unchecked), style)?;
        for row in rows {
            writer.write(&mut out, row.iter().map(|term| term.as_ref().map(Term::as_ref)))?;
        }
        writer.finish(&mut out);
        Ok(String::from_utf8(out).unwrap())
    }

    fn text(value: &str) -> Option<Term> {
        Some(Literal::from(value).into())
    }

    #[test]
    fn another_parser_reads_back_the_same_terms() {
        let mut random = fastrand::Rng::with_seed(1);
        let pieces = [
            "\"", "\\", "\n", "\r", "\t", " ", "<", "&", ",", "'", "é", "🦀", "1", "0", ".", "-", "e", "true", "\u{7f}",
        ];
        let mut term = || {
            let value: String = (0..random.usize(..5)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let datatypes = [xsd::STRING, xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE, xsd::BOOLEAN];
            match random.usize(..10) {
                0 => None,
                1 => Some(NamedNode::new("http://example.org/é?a=1&b='2'").unwrap().into()),
                2 => Some(BlankNode::new("b1").unwrap().into()),
                3 => Some(Literal::new_language_tagged_literal(value, "en-gb").unwrap().into()),
                _ => Some(Term::from(Literal::new_typed_literal(value, datatypes[random.usize(..5)]))),
            }
        };
        let rows: Vec<_> = (0..3000).map(|_| [term(), term()]).collect();
        for format in [Format::Tsv, Format::Json, Format::Xml] {
            let text = written(format, &Style::default(), &rows).unwrap();
            let parser =
                QueryResultsParser::from_format(QueryResultsFormat::from_media_type(format.media_type()).unwrap());
            let SliceQueryResultsParserOutput::Solutions(read) = parser.for_slice(&text).unwrap() else { panic!() };
            let read: Vec<_> =
                read.map(Result::unwrap).map(|row| [row.get("a").cloned(), row.get("b").cloned()]).collect();
            assert_eq!(read.len(), rows.len());
            read.iter().zip(&rows).for_each(|(read, row)| assert_eq!(read, row, "{format:?}"));
        }
    }

    #[test]
    fn csv_is_exact_unless_it_is_asked_to_be_safe() {
        let rows = [[text("=1+1"), Some(Literal::from(-5).into())], [None, text("a,\"b\"")]];
        assert_eq!(written(Format::Csv, &Style::default(), &rows).unwrap(), "a,b\r\n=1+1,-5\r\n,\"a,\"\"b\"\"\"\r\n");
        let safe = Style { spreadsheet_safe: true, ..Style::default() };
        assert_eq!(written(Format::Csv, &safe, &rows).unwrap(), "a,b\r\n\"'=1+1\",-5\r\n,\"a,\"\"b\"\"\"\r\n");
    }

    #[test]
    fn control_characters_reach_neither_a_terminal_nor_xml() {
        let rows = [[text("\u{1b}[2J"), text("\u{9b}\u{202e}\n")]];
        let table = written(Format::Table, &Style::default(), &rows).unwrap();
        assert!(table.contains(r"\u{1b}[2J") && table.contains(r"\u{9b}\u{202e}\n"), "{table}");
        assert!(written(Format::Xml, &Style::default(), &rows).unwrap_err().to_string().contains("U+001B"));
    }
}
