//! Standard output for results, and standard error for all else. Unlike `println!`, neither panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use crate::input::{Error, ErrorKind, Result};

/// Writes results. That their reader has left, as `head` does, changes no exit status.
pub(super) fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    is_read(bytes.as_ref()).map(drop)
}

/// Writes a piece of a stream. If its reader has left, the program ends quietly, and with it its query.
pub(super) fn stream(bytes: &[u8]) -> Result<()> {
    if is_read(bytes)? { Ok(()) } else { std::process::exit(0) }
}

fn is_read(bytes: &[u8]) -> Result<bool> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Error::new(ErrorKind::Io, format!("cannot write the output: {error}"))),
    }
}

pub(super) fn note(message: impl Display) {
    writeln!(io::stderr(), "{message}").ok();
}

pub(super) fn report(error: &Error) {
    note(error.render(has_colour(&io::stderr())).trim_end());
}

pub(super) fn warn(warnings: &[Error]) {
    warnings.iter().for_each(|warning| note(warning.render_warning(has_colour(&io::stderr())).trim_end()));
}

/// The columns of standard output, if it is a terminal.
pub(super) fn width() -> Option<u16> {
    terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0)
}

pub(super) fn has_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
