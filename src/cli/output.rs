//! Writes results to standard output, or to a file that appears only when it is complete.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use tempfile::TempPath;
use tokio::signal::unix::{SignalKind, signal};

use super::terminal;
use crate::engine::{Chunk, Prepared};
use crate::input::{self, Error, ErrorKind, Result};
use crate::results::Format;

/// The format that a file's extension names.
pub(super) fn format_of(file: &Path, prepared: &Prepared) -> Option<Format> {
    Some(match Format::from_name(&input::extension(file))? {
        Format::Xml if prepared.makes_graph() => Format::RdfXml,
        Format::Json if prepared.makes_graph() => Format::JsonLd,
        other => other,
    })
}

/// Fails if `output` is one of `inputs`, which writing it would destroy.
pub(super) fn spare(inputs: &[PathBuf], output: Option<&Path>) -> Result<()> {
    let Some(target) = output.and_then(|file| file.canonicalize().ok()).filter(|file| file.is_file()) else {
        return Ok(());
    };
    match inputs.iter().find(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        Some(input) => Err(Error::input(format!("`{}` is read by this command, and would be lost", input.display()))
            .with_help("give -o another name".to_owned())),
        None => Ok(()),
    }
}

pub(super) async fn write(
    mut chunks: BoxStream<'static, Result<Chunk>>,
    file: Option<&Path>,
    mut progress: impl FnMut(&Chunk),
) -> Result<()> {
    let mut copy = async |put: &mut dyn FnMut(&[u8]) -> Result<()>| {
        while let Some(chunk) = chunks.try_next().await? {
            put(&chunk.bytes)?;
            progress(&chunk);
            terminal::warn(&chunk.warnings);
            // Lets a signal be seen while rows come faster than they are written.
            tokio::task::yield_now().await;
        }
        Ok::<(), Error>(())
    };
    // A signal needs no care here: the end of the process closes the connection, which cancels the statement.
    let Some(path) = file.filter(|file| *file != Path::new("-")) else {
        return copy(&mut terminal::stream).await;
    };

    let listen = |kind| signal(kind).map_err(|error| cannot_write(path, &error));
    let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    let mut file = AtomicFile::create(path)?;
    let mut put = |bytes: &[u8]| file.write(bytes);
    let status = tokio::select! {
        outcome = copy(&mut put) => outcome.map(|()| None)?,
        _ = interrupt.recv() => Some(130),
        _ = terminate.recv() => Some(143),
    };
    let Some(status) = status else { return file.commit() };
    drop(file);
    std::process::exit(status)
}

/// A file that is written under another name, and takes its own on [`AtomicFile::commit`].
pub(super) struct AtomicFile {
    path: PathBuf,
    sink: Sink,
    /// None for a device or a pipe, which is written directly.
    temporary: Option<TempPath>,
}

enum Sink {
    Plain(File),
    Gzip(Box<GzEncoder<File>>),
}

impl AtomicFile {
    /// It is gzipped if its name ends in `.gz`. A link is followed, and an older file's permissions are kept.
    pub(super) fn create(name: &Path) -> Result<Self> {
        let path = name.canonicalize().unwrap_or_else(|_| name.to_owned());
        let is_open = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|start| name.starts_with(start));
        let open = || match path.metadata() {
            Ok(found) if is_open || !found.is_file() => Ok((File::options().append(true).open(&path)?, None)),
            older => {
                let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
                let mut builder = tempfile::Builder::new();
                let file =
                    builder.prefix(".ontofold-").permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?;
                older.into_iter().try_for_each(|older| file.as_file().set_permissions(older.permissions()))?;
                let (file, temporary) = file.into_parts();
                Ok::<_, io::Error>((file, Some(temporary)))
            }
        };
        let (file, temporary) = open().map_err(|error| cannot_write(name, &error.kind().into()))?;
        let sink = match name.extension() {
            Some(end) if end.eq_ignore_ascii_case("gz") => {
                Sink::Gzip(Box::new(GzEncoder::new(file, Compression::fast())))
            }
            _ => Sink::Plain(file),
        };
        Ok(Self { path, sink, temporary })
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.sink {
            Sink::Plain(file) => file.write_all(bytes),
            Sink::Gzip(encoder) => encoder.write_all(bytes),
        };
        written.map_err(|error| cannot_write(&self.path, &error))
    }

    pub(super) fn commit(self) -> Result<()> {
        let finish = || {
            let file = match self.sink {
                Sink::Plain(file) => file,
                Sink::Gzip(encoder) => encoder.finish()?,
            };
            let Some(temporary) = self.temporary else { return Ok(()) };
            file.sync_all()?;
            temporary.persist(&self.path).map_err(io::Error::from)
        };
        finish().map_err(|error| cannot_write(&self.path, &error))
    }
}

pub(super) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => {
            Error::new(ErrorKind::Io, format!("cannot write `{}`: its folder does not exist", path.display()))
        }
        _ => Error::new(ErrorKind::Io, format!("cannot write `{}`: {error}", path.display())),
    }
}
