//! Turns failures and warnings into the text of cards and toasts. The terminal has printed them in full, so the window
//! may leave things out.

use crate::app::failure::Failure;
use crate::diagnostic::{Diagnostic, Severity, StyledText, TextStyle};
use crate::render::Probe;

pub fn plain(text: &str) -> StyledText {
    StyledText::new(TextStyle::Plain, text)
}

pub fn failure(failure: &Failure) -> StyledText {
    match failure {
        Failure::Script(error) => {
            let mut text = StyledText::default();
            // Warnings would push the errors out of a small window.
            for diagnostic in error.diagnostics().iter().filter(|diagnostic| diagnostic.severity() == Severity::Error) {
                if !text.lines().is_empty() {
                    text.push(TextStyle::Plain, "\n\n");
                }
                text.append(diagnostic.styled());
            }
            text
        }
        Failure::Other(message) => {
            StyledText::new(TextStyle::Error, "error").with(TextStyle::Plain, format!(": {message}"))
        }
        Failure::Reported | Failure::ClosedPipe => StyledText::default(),
    }
}

/// One line that gives the first warning, and counts the others.
pub fn warnings(warnings: &[Diagnostic]) -> StyledText {
    let Some((first, others)) = warnings.split_first() else { return StyledText::default() };
    let more = if others.is_empty() { String::new() } else { format!(" · and {} more", others.len()) };
    let (line, _) = first.start();
    StyledText::new(TextStyle::Warning, "warning")
        .with(TextStyle::Plain, format!(": {} ", first.message()))
        .with(TextStyle::Dim, format!("· line {line}{more}"))
}

/// A probe gives out its styles only as a terminal's escape codes, so they are read back from those.
pub fn probe(probe: &Probe) -> StyledText {
    let colored = format!("{probe:#}");
    let mut pieces = colored.split("\x1b[");
    let mut text = plain(pieces.next().unwrap_or(""));
    for (code, piece) in pieces.filter_map(|piece| piece.split_once('m')) {
        let numbers: Vec<u8> = code.split(';').filter_map(|number| number.parse().ok()).collect();
        let style = match numbers[..] {
            [1] => TextStyle::Strong,
            [2] => TextStyle::Dim,
            [1, 31] => TextStyle::Error,
            [38, 2, r, g, b] => TextStyle::Swatch([r, g, b]),
            _ => TextStyle::Plain,
        };
        text.push(style, piece);
    }
    text
}
