//! Opens files, whole or as streams, and tells what their names say.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Error, Result, Stream, Text, did_you_mean, limits};

/// The whole text of a file, unpacked and decoded as [`Stream`] describes.
pub(crate) fn read(path: &Path) -> Result<Text> {
    whole(open(path)?)
}

/// The whole text of something that is not a file, such as standard input.
pub(crate) fn read_from(name: &str, bytes: impl Read + Send + 'static) -> Result<Text> {
    whole(Stream::new(name, bytes)?)
}

/// The text of a file of any size, as a stream.
pub(crate) fn open(path: &Path) -> Result<Stream> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Error::reading(&name, error).with_help(similar_file(path)))?;
    Stream::new(&name, file)
}

pub(super) fn whole(mut stream: Stream) -> Result<Text> {
    let mut content = String::new();
    while !stream.buffered().is_empty() {
        content.push_str(stream.buffered());
        let name = stream.name();
        if content.len() > limits::FILE_BYTES {
            return Err(limits::passed(format!("`{name}` holds more than {}", limits::megabytes(limits::FILE_BYTES))));
        }
        let packed = usize::try_from(stream.bytes_read()).unwrap_or(usize::MAX);
        if content.len() > limits::GZIP_FREE_BYTES.max(packed.saturating_mul(limits::GZIP_RATIO)) {
            return Err(limits::passed(format!("`{name}` unpacks to more than {} times its size", limits::GZIP_RATIO)));
        }
        stream.refill()?;
    }
    Ok(Text::new(stream.name(), content))
}

fn similar_file(path: &Path) -> Option<String> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = std::fs::read_dir(folder).ok()?.take(10_000);
    let names: Vec<String> = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    let wanted = path.file_name()?.to_str()?;
    did_you_mean(wanted, names.iter().map(String::as_str).filter(|name| *name != wanted))
}

/// A file's extension in lower case, not counting `.gz`; empty if it has none.
pub(crate) fn extension(path: impl AsRef<Path>) -> String {
    let name = path.as_ref().file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map(|(_, extension)| extension.to_owned()).unwrap_or_default()
}

/// The `file:` URL of a path, which is the base of the relative IRIs in that file.
pub(crate) fn file_url(path: impl AsRef<Path>) -> Option<String> {
    let url = url::Url::from_file_path(std::path::absolute(path).ok()?).ok()?;
    // A URL may hold these as they are, and an IRI may not.
    Some(url.as_str().replace('[', "%5B").replace(']', "%5D").replace('|', "%7C").replace('^', "%5E"))
}
