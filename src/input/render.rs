//! Draws errors and warnings on the text that they are about.

use std::fmt::Write;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError, MietteSpanContents};
use miette::{SourceCode, SourceSpan, SpanContents};

use super::{Error, Place};

/// Faults past this many are listed a line each.
const MOST_DRAWN: usize = 20;
const MOST_LISTED: usize = 200;
/// Bytes of a long line that are shown on each side of a place.
const MARGIN: usize = 100;

impl Error {
    /// Every fault of this error, each drawn on its source line, for a terminal. It ends with a line break.
    pub fn render(&self, colour: bool) -> String {
        self.draw_all(if colour { "\x1b[1;31merror\x1b[0m" } else { "error" }, colour)
    }

    /// The same as [`Error::render`], for a fault that does not stop the work.
    pub fn render_warning(&self, colour: bool) -> String {
        self.draw_all(if colour { "\x1b[1;33mwarning\x1b[0m" } else { "warning" }, colour)
    }

    fn draw_all(&self, heading: &str, colour: bool) -> String {
        let (mut out, faults) = (String::new(), self.faults());
        for (number, fault) in faults.iter().take(MOST_LISTED).enumerate() {
            let message = printable(fault.message());
            let drawing = fault.place().filter(|_| number < MOST_DRAWN).and_then(|place| draw(place, colour));
            // Writing to a string cannot fail.
            let _ = match (drawing, fault.place()) {
                (Some(drawing), _) => write!(out, "{heading}: {message}\n{drawing}"),
                (None, Some(place)) => writeln!(out, "{heading}: {}: {message}", printable(&place.to_string())),
                (None, None) => writeln!(out, "{heading}: {message}"),
            };
            if let Some(help) = fault.help() {
                let _ = writeln!(out, "  help: {}", printable(help));
            }
        }
        if faults.len() > MOST_LISTED {
            let _ = writeln!(out, "{heading}: and {} more", faults.len() - MOST_LISTED);
        }
        out
    }
}

/// Text without the control characters that a terminal would obey. Its length in bytes stays the same.
fn printable(text: &str) -> String {
    let harmless = |c: char| if c.is_ascii() { '?' } else { '¿' };
    text.chars().map(|c| if c.is_control() && c != '\n' && c != '\t' { harmless(c) } else { c }).collect()
}

fn draw(place: &Place, colour: bool) -> Option<String> {
    let (content, bytes) = (place.text().content(), place.bytes());
    let line_start = content[..bytes.start].rfind('\n').map_or(0, |at| at + 1);
    let line_end = content[bytes.start..].find('\n').map_or(content.len(), |at| bytes.start + at);
    if may_hold_password(&content[line_start..line_end]) {
        return None;
    }
    let marked_end = content.floor_char_boundary(bytes.end.min(line_end).min(bytes.start + MARGIN));
    let start = content.floor_char_boundary(bytes.start.saturating_sub(MARGIN)).max(line_start);
    let end = content.floor_char_boundary(marked_end + MARGIN).min(line_end);
    if start == end {
        return None;
    }
    let line = Line {
        text: printable(&content[start..end]) + " ",
        title: printable(&place.to_string()),
        number: place.position().0,
    };
    let mark = LabeledSpan::underline(bytes.start - start..marked_end - start);
    let report = miette::Report::new(MietteDiagnostic::new("").with_label(mark)).with_source_code(line);
    let theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let mut out = String::new();
    let handler = GraphicalReportHandler::new_themed(theme).with_context_lines(0).without_primary_span_start();
    handler.render_report(&mut out, report.as_ref()).ok()?;
    // Only the frame is wanted: the message stands above it, and the help closes it.
    let frame = out.lines().skip_while(|line| !line.contains('╭')).take(3);
    Some(frame.flat_map(|line| [line.trim_end(), "\n"]).collect())
}

/// Whether a line names a password, or holds a URL with one.
fn may_hold_password(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    let has_login = |rest: &str| {
        rest.split(' ').next().and_then(|url| url.split_once('@')).is_some_and(|(login, _)| login.contains(':'))
    };
    line.contains("password") || line.split("://").skip(1).any(has_login)
}

/// One line of a text. The title is ours, since miette counts columns in bytes.
struct Line {
    text: String,
    title: String,
    number: usize,
}

impl SourceCode for Line {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (title, whole) = (self.title.clone(), (0, self.text.len()).into());
        Ok(Box::new(MietteSpanContents::new_named(title, self.text.as_bytes(), whole, self.number - 1, 0, 1)))
    }
}

#[cfg(test)]
mod tests {
    use crate::input::{Error, Text};

    #[test]
    fn draws_each_fault_on_its_line() {
        let text = Text::new("m.yml", "a: 1\né: $(lenght)\n");
        let first = Error::input("no column").at(&text.place(9..18)).with_help("try `length`".to_owned());
        let error = Error::all(vec![first, Error::input("another")]).unwrap_err();
        let expected = "error: no column\n   ╭─[m.yml:2:4]\n 2 │ é: $(lenght)\n   ·    ─────────\n  help: try `length`\nerror: another\n";
        assert_eq!(error.render(false), expected);
    }

    #[test]
    fn shows_no_password_and_no_control_character() {
        for line in ["database: postgres://me:hunter2@db/x", "{Password: hunter2}"] {
            let drawn = Error::input("bad\x1b[2J").at(&Text::new("p.yml", line).place(0..3)).render_warning(false);
            assert_eq!(drawn, "warning: p.yml:1:1: bad?[2J\n");
        }
    }
}
