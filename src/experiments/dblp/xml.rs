//! Reads dblp.xml, a record at a time, without its DTD, whose entities are HTML's.

use std::borrow::Cow;
use std::path::Path;

use quick_xml::Reader;
use quick_xml::escape::{resolve_html5_entity, unescape_with};
use quick_xml::events::{BytesStart, Event};

use super::record::{ELEMENTS, Field, Record};
use crate::input::{self, Error, Place, Result, Stream};

/// Stop at the first error.
pub(super) struct Records {
    reader: Reader<Stream>,
    buffer: Vec<u8>,
    /// How many elements are open: the root, a record, a field, and markup.
    depth: usize,
    has_root: bool,
}

impl Records {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut reader = Reader::from_reader(input::open(path)?);
        reader.config_mut().expand_empty_elements = true;
        Ok(Self { reader, buffer: Vec::new(), depth: 0, has_root: false })
    }

    /// How much of the file has been read, before unpacking.
    pub(super) fn bytes_read(&self) -> u64 {
        self.reader.get_ref().bytes_read()
    }

    pub(super) fn next(&mut self) -> Result<Option<Record>> {
        self.read().map_err(|fault| {
            let stream = self.reader.get_ref();
            let message = match fault {
                Fault::Xml(quick_xml::Error::Io(error)) => {
                    return match error.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
                        Some(carried) => carried.clone(),
                        None => Error::reading(stream.name(), std::io::Error::new(error.kind(), error.to_string())),
                    };
                }
                Fault::Xml(error) => error.to_string(),
                Fault::Dblp(message) => message,
            };
            Error::input(message).at(&Place::streamed(stream.name(), stream.line(), 1))
        })
    }

    fn read(&mut self) -> Result<Option<Record>, Fault> {
        let (mut record, mut field) = (Record::default(), Field::default());
        loop {
            self.buffer.clear();
            match (self.reader.read_event_into(&mut self.buffer)?, self.depth) {
                (Event::Start(tag), depth) => {
                    self.depth += 1;
                    let name = String::from_utf8_lossy(tag.name().into_inner());
                    match depth {
                        0 if name == "dblp" => self.has_root = true,
                        0 => return Err(Fault::Dblp(format!("the root element is <{name}>, and not <dblp>"))),
                        1 => record = start_record(&tag, &name)?,
                        2 => field = Field { kind: attribute(&tag, "type")?, name: name.into(), text: String::new() },
                        _ => {}
                    }
                }
                (Event::End(_), depth) => {
                    self.depth = depth.saturating_sub(1);
                    match depth {
                        2 => return Ok(Some(record)),
                        3 => {
                            field.text = field.text.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
                            record.fields.push(std::mem::take(&mut field));
                        }
                        _ => {}
                    }
                }
                (Event::Text(text), 3..) => field.text += &storable(text.unescape_with(resolve_html5_entity)?)?,
                (Event::CData(text), 3..) => field.text += &storable(String::from_utf8_lossy(&text))?,
                (Event::Text(text), 0) if !text.trim_ascii().is_empty() => {
                    return Err(Fault::Dblp("there is text outside the element <dblp>".to_owned()));
                }
                (Event::Eof, 0) if self.has_root => return Ok(None),
                (Event::Eof, 0) => return Err(Fault::Dblp("there is no element <dblp>".to_owned())),
                (Event::Eof, _) => {
                    return Err(Fault::Dblp("the file ends before </dblp>, so it is truncated".to_owned()));
                }
                _ => {}
            }
        }
    }
}

enum Fault {
    Xml(quick_xml::Error),
    Dblp(String),
}

impl From<quick_xml::Error> for Fault {
    fn from(error: quick_xml::Error) -> Self {
        Self::Xml(error)
    }
}

fn start_record(tag: &BytesStart<'_>, name: &str) -> Result<Record, Fault> {
    let element = ELEMENTS.into_iter().find(|known| *known == name);
    let element = element.ok_or_else(|| Fault::Dblp(format!("<{name}> is no kind of dblp record")))?;
    let key = attribute(tag, "key")?;
    if key.is_empty() {
        return Err(Fault::Dblp(format!("this <{name}> has no key")));
    }
    Ok(Record { element, key, publtype: attribute(tag, "publtype")?, fields: Vec::new() })
}

/// Empty if the tag lacks it.
fn attribute(tag: &BytesStart<'_>, name: &str) -> Result<String, Fault> {
    let Some(found) = tag.try_get_attribute(name).map_err(quick_xml::Error::from)? else { return Ok(String::new()) };
    let value = String::from_utf8_lossy(&found.value);
    let value = unescape_with(&value, resolve_html5_entity);
    Ok(storable(value.map_err(quick_xml::Error::from)?)?.trim().to_owned())
}

fn storable(text: Cow<'_, str>) -> Result<Cow<'_, str>, Fault> {
    if text.contains('\0') { Err(Fault::Dblp("XML cannot hold the character U+0000".to_owned())) } else { Ok(text) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_file_is_read_or_refused_with_its_line() {
        let sample = "<?xml version='1.0'?>\n<dblp><book key='a/b' publtype='informal'><author>Zo&euml;</author>\n\
            <title>H<sub>2</sub><![CDATA[O]]></title><year>1999</year><ee>http://e/ a</ee></book></dblp>";
        let (file, mut refused) = (tempfile::NamedTempFile::new().unwrap(), 0);
        for text in input::mutants(sample, 500) {
            std::fs::write(&file, &text).unwrap();
            let Ok(mut records) = Records::open(file.path()) else { continue };
            for record in std::iter::from_fn(|| records.next().transpose()) {
                match record {
                    Ok(record) => _ = record.write(1, &mut Default::default()),
                    Err(error) => {
                        assert!(error.place().is_some(), "{error}: {text}");
                        refused += 1;
                        break;
                    }
                }
            }
        }
        assert!((100..500).contains(&refused), "{refused}");
    }
}
