//! Turns failures and warnings into the text of cards and toasts. The terminal has printed them in full, so the window
//! may leave things out.

use crate::app::failure::Failure;
use crate::diagnostic::{Diagnostic, Severity, StyledText, TextStyle};
use crate::sketch::Recipe;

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

/// The frame's number, the rate if frames are coming, and the seed.
pub fn counter(recipe: &Recipe, fps: Option<f64>) -> StyledText {
    let rate = fps.map(|fps| format!("· {fps:.0} fps ")).unwrap_or_default();
    plain(&format!("frame {} ", recipe.frame)).with(TextStyle::Dim, format!("{rate}· seed {}", recipe.seed))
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
