//! Draws errors and warnings on the text that they are about.

#[cfg(feature = "cli")]
mod frame;

use std::fmt::Write;

#[cfg(feature = "cli")]
use self::frame::draw;
use super::Error;

/// Faults past this many are listed a line each.
const MOST_DRAWN: usize = 20;
const MOST_LISTED: usize = 200;

impl Error {
    /// Every fault of this error, each drawn on its source line, for a terminal. It ends with a line break.
    ///
    /// Without the feature `cli`, each place is named and not drawn.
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

#[cfg(not(feature = "cli"))]
fn draw(_: &super::Place, _: bool) -> Option<String> {
    None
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
