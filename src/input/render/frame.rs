//! Draws a place: its line in a frame, with a mark under it.

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError, MietteSpanContents};
use miette::{SourceCode, SourceSpan, SpanContents};

use super::printable;
use crate::input::Place;

/// Bytes of a long line that are shown on each side of a place.
const MARGIN: usize = 100;

pub(super) fn draw(place: &Place, colour: bool) -> Option<String> {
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
