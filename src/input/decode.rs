//! Turns bytes, as people save them, into UTF-8 text with plain line breaks.

use std::io::{self, BufRead, Cursor, Read};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::{Error, Place, Result};

const CHUNK: usize = 128 * 1024;

/// The text of a file, a piece at a time.
///
/// Gzip is told by content. The encoding is that of the byte-order mark, else UTF-16 where every other byte is
/// zero, else the one that an XML declaration names (which then reads `UTF-8`), else UTF-8, else Windows-1252.
/// Text that fits none of them throughout is an error. CRLF becomes LF, as does CR in a file without LF.
///
/// [`Error::reading`] recovers the error that a failed read carries.
pub(crate) struct Stream {
    name: String,
    source: Box<dyn Read + Send>,
    bytes_read: Arc<AtomicU64>,
    /// Bytes that are not decoded yet.
    raw: Vec<u8>,
    ended: bool,
    /// `None` while all has been ASCII.
    decoder: Option<Decoder>,
    guessed: bool,
    /// Whether the last piece ended in a CR, which is held back in case an LF follows.
    held_return: bool,
    returns_end_lines: bool,
    text: String,
    consumed: usize,
    lines_before: usize,
}

impl Stream {
    pub(crate) fn new(name: &str, source: impl Read + Send + 'static) -> Result<Self> {
        let bytes_read = Arc::new(AtomicU64::new(0));
        let mut source = Counted(source, Arc::clone(&bytes_read));
        let mut magic = Vec::new();
        source.by_ref().take(2).read_to_end(&mut magic).map_err(|error| Error::reading(name, error))?;
        let packed = magic == [0x1f, 0x8b];
        let source = Cursor::new(magic).chain(source);
        let mut stream = Self {
            name: name.to_owned(),
            source: if packed { Box::new(MultiGzDecoder::new(source)) } else { Box::new(source) },
            bytes_read,
            raw: Vec::new(),
            ended: false,
            decoder: None,
            guessed: false,
            held_return: false,
            returns_end_lines: false,
            text: String::new(),
            consumed: 0,
            lines_before: 0,
        };
        stream.read_raw()?;
        stream.decoder = stream.marked_encoding()?.map(Encoding::new_decoder_with_bom_removal);
        stream.returns_end_lines = !stream.raw.contains(&b'\n') && stream.raw.contains(&b'\r');
        stream.decode()?;
        if let Some(label) = declared_encoding(stream.text.as_bytes()) {
            stream.text.replace_range(label, "UTF-8");
        }
        Ok(stream)
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// How much of the file has been read, before unpacking: the measure for a progress bar.
    pub(crate) fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    /// The current piece. That of a new stream is the head of the file.
    pub(crate) fn buffered(&self) -> &str {
        &self.text
    }

    /// The line, from 1, that reading has reached.
    pub(crate) fn line(&self) -> usize {
        self.lines_before + count_lines(&self.text.as_bytes()[..self.consumed]) + 1
    }

    /// Moves on to the next piece, which is empty only at the end.
    pub(super) fn refill(&mut self) -> Result<()> {
        self.lines_before += count_lines(self.text.as_bytes());
        self.text.clear();
        self.consumed = 0;
        while self.text.is_empty() && !self.ended {
            self.read_raw()?;
            self.decode()?;
        }
        Ok(())
    }

    fn read_raw(&mut self) -> Result<()> {
        let read =
            self.source.by_ref().take(CHUNK as u64).read_to_end(&mut self.raw).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                    let line = self.lines_before + count_lines(&self.raw) + 1;
                    Error::input(format!("the gzip data is damaged or truncated: {error}"))
                        .at(&Place::streamed(&self.name, line, 1))
                }
                _ => Error::reading(&self.name, error),
            })?;
        self.ended = read < CHUNK;
        Ok(())
    }

    /// The encoding that the head of the file states, if it states one that can be taken at its word.
    fn marked_encoding(&self) -> Result<Option<&'static Encoding>> {
        let refuse =
            |what: &str, help: &str| Err(Error::input(format!("`{}` is {what}", self.name)).with_help(help.to_owned()));
        match self.raw.as_slice() {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return refuse("in UTF-32", "save it as UTF-8"),
            [b'P', b'K', 3, 4, ..] => return refuse("a zip archive", "unpack it first"),
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [0xfd, b'7', b'z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                return refuse("compressed, and not with gzip", "unpack it first");
            }
            [0xef, 0xbb, 0xbf, ..] => return Ok(Some(UTF_8)),
            [0xff, 0xfe, ..] | [1..=127, 0, _, 0, ..] => return Ok(Some(UTF_16LE)),
            [0xfe, 0xff, ..] | [0, 1..=127, 0, _, ..] => return Ok(Some(UTF_16BE)),
            _ => {}
        }
        let Some(label) = declared_encoding(&self.raw).map(|label| &self.raw[label]) else { return Ok(None) };
        match Encoding::for_label_no_replacement(label) {
            // Editors change a file's encoding and leave its declaration, which these bytes would then belie.
            Some(encoding) if [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) => Ok(None),
            Some(encoding) => Ok(Some(encoding)),
            None => {
                refuse(&format!("in the unknown encoding `{}`", String::from_utf8_lossy(label)), "save it as UTF-8")
            }
        }
    }

    fn decode(&mut self) -> Result<()> {
        if std::mem::take(&mut self.held_return) {
            self.text.push('\r');
        }
        // A character that the end of the piece may have cut waits for the next, so that it misleads no guess.
        let cut = if self.ended {
            0
        } else {
            self.raw.iter().rev().take(4).position(|&byte| byte >= 0xc0).map_or(0, |at| at + 1)
        };
        let rest = self.raw.split_off(self.raw.len() - cut);
        let raw = std::mem::replace(&mut self.raw, rest);
        if self.decoder.is_none() && !raw.is_ascii() {
            self.guessed = raw.utf8_chunks().all(|chunk| chunk.valid().is_ascii());
            self.decoder = Some(if self.guessed { WINDOWS_1252 } else { UTF_8 }.new_decoder_without_bom_handling());
        }
        if self.guessed
            && let Some(at) = not_western(&raw)
        {
            self.text.push_str(&WINDOWS_1252.decode_without_bom_handling(&raw[..at]).0);
            return Err(self.undecodable("the text is neither UTF-8 nor Windows-1252".to_owned()));
        }
        match &mut self.decoder {
            None => self.text.push_str(&String::from_utf8_lossy(&raw)),
            Some(decoder) => {
                self.text.reserve(raw.len() * 3 + 16);
                let (result, _) = decoder.decode_to_string_without_replacement(&raw, &mut self.text, self.ended);
                if result != DecoderResult::InputEmpty {
                    let message = format!("the file is in {}, but these bytes are not", decoder.encoding().name());
                    return Err(self.undecodable(message));
                }
            }
        }
        if self.returns_end_lines {
            self.text = self.text.replace('\r', "\n");
        } else if self.text.contains('\r') {
            self.text = self.text.replace("\r\n", "\n");
            self.held_return = !self.ended && self.text.ends_with('\r');
            self.text.truncate(self.text.len() - usize::from(self.held_return));
        }
        Ok(())
    }

    /// An error at the end of what has been decoded.
    fn undecodable(&self, message: String) -> Error {
        let column = self.text.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
        let place = Place::streamed(&self.name, self.lines_before + count_lines(self.text.as_bytes()) + 1, column);
        Error::input(message).at(&place).with_help("save the whole file as UTF-8".to_owned())
    }
}

fn count_lines(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'\n').count()
}

/// The first sign that bytes are not Windows-1252: a byte that it lacks, a character of UTF-8, or a whole word of
/// accented letters, which is how other alphabets look in it.
fn not_western(raw: &[u8]) -> Option<usize> {
    let undefined = raw.iter().position(|byte| [0x81, 0x8d, 0x8f, 0x90, 0x9d].contains(byte));
    let foreign = raw.windows(5).position(|run| run.iter().all(|&byte| byte >= 0xc0));
    let mut offset = 0;
    let utf8 = raw.utf8_chunks().find_map(|chunk| {
        let found = chunk.valid().find(|c: char| !c.is_ascii()).map(|at| offset + at);
        offset += chunk.valid().len() + chunk.invalid().len();
        found
    });
    [undefined, foreign, utf8].into_iter().flatten().min()
}

/// Where the name of the encoding stands in an XML declaration.
fn declared_encoding(head: &[u8]) -> Option<Range<usize>> {
    head.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = &head[..head.iter().position(|&byte| byte == b'>')?];
    let key = declaration.windows(8).position(|word| word == b"encoding")?;
    let mut quotes = (key..declaration.len()).filter(|&at| matches!(declaration[at], b'"' | b'\''));
    Some(quotes.next()? + 1..quotes.next()?)
}

impl BufRead for Stream {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.text.len() {
            self.refill().map_err(io::Error::other)?;
        }
        Ok(&self.text.as_bytes()[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        self.consumed = (self.consumed + amount).min(self.text.len());
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn decoded(bytes: impl Into<Vec<u8>>) -> Result<String, String> {
        let text = crate::input::read_from("f", Cursor::new(bytes.into()));
        text.map(|text| text.content().to_owned()).map_err(|error| error.to_string())
    }

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        // Lines of an odd length put a piece's end at each point of a character and of a CRLF.
        for padding in 0..11 {
            let clean = "x".repeat(CHUNK - 6 + padding) + &"Zoë €\n".repeat(3);
            let windows = clean.replace('\n', "\r\n");
            let windows = if padding % 2 == 0 { windows } else { clean.clone() };
            let (clean, windows) = (format!("a\n{clean}"), format!("a\r\n{windows}"));
            let marked = format!("\u{feff}{windows}");
            for bytes in [
                windows.clone().into_bytes(),
                marked.clone().into_bytes(),
                marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                WINDOWS_1252.encode(&windows).0.into_owned(),
                gzip(windows.as_bytes()),
            ] {
                assert!(decoded(bytes).unwrap() == clean, "padding {padding}");
            }
        }
        assert_eq!(decoded("a\rb\r").unwrap(), "a\nb\n");
    }

    #[test]
    fn follows_an_xml_declaration() {
        let text = decoded(b"<?xml version='1.0' encoding='ISO-8859-2'?><a>\xb3</a>").unwrap();
        assert_eq!(text, "<?xml version='1.0' encoding='UTF-8'?><a>ł</a>");
    }

    #[test]
    fn refuses_what_it_would_misread() {
        assert!(decoded(b"caf\xc3\xa9\nZo\xeb!").unwrap_err().starts_with("f:2:3: the file is in UTF-8"));
        assert!(decoded(b"a: \xcc\xee\xf1\xea\xe2\xe0").unwrap_err().starts_with("f:1:4: the text is neither"));
        let packed = gzip(b"one\ntwo\n");
        assert!(decoded(&packed[..packed.len() - 5]).unwrap_err().contains("truncated"));
        assert!(decoded(gzip(&vec![b' '; 1 << 20]).repeat(20)).unwrap_err().contains("200 times"));
    }
}
