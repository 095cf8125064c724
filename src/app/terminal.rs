//! Writes to standard output and standard error. Unlike `println!`, nothing here panics when either is closed.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use super::failure::{AppResult, Failure, io_reason};
use super::{foreign_file, progress};
use crate::diagnostic::Diagnostic;

const ANSI_YELLOW: u8 = 33;
const ANSI_BRIGHT_RED: u8 = 91;
const ANSI_BRIGHT_GREEN: u8 = 92;

pub fn supports_color(stream: &impl IsTerminal) -> bool {
    let is_declined = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !is_declined && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Writes a command's result to standard output.
pub fn print(bytes: &[u8]) -> AppResult {
    let mut out = io::stdout();
    match progress::suspend(|| out.write_all(bytes).and_then(|()| out.flush())) {
        Ok(()) => Ok(()),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Failure::ClosedPipe),
        Err(error) => Err(Failure::Other(format!("cannot write to standard output: {}", io_reason(&error)))),
    }
}

pub fn print_line(text: impl Display) -> AppResult {
    print(format!("{text}\n").as_bytes())
}

/// Writes a line to standard error. A failure is ignored, since there is nowhere to report it.
pub fn eprint_line(text: impl Display) {
    let _ = progress::suspend(|| io::stderr().write_all(format!("{text}\n").as_bytes()));
}

/// `color` is the ANSI code of the label's foreground colour.
fn eprint_labelled(label: &str, color: u8, message: impl Display) {
    let message = message.to_string();
    let message = replace_controls(&message, &io::stderr());
    if supports_color(&io::stderr()) {
        eprint_line(format!("\x1b[1;{color}m{label}\x1b[0m: {message}"));
    } else {
        eprint_line(format!("{label}: {message}"));
    }
}

pub fn error(message: impl Display) {
    eprint_labelled("error", ANSI_BRIGHT_RED, message);
}

pub fn warning(message: impl Display) {
    eprint_labelled("warning", ANSI_YELLOW, message);
}

pub fn note(message: impl Display) {
    eprint_labelled("note", ANSI_BRIGHT_GREEN, message);
}

/// Prints diagnostics in full on standard error. That a file is not a script takes one line.
pub fn report(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        if foreign_file::is_refusal(diagnostic) {
            error(format!("{}:{}: {}", diagnostic.file(), diagnostic.start().0, diagnostic.message()));
        } else {
            eprint_line(format!("{}\n", diagnostic.render(supports_color(&io::stderr()))));
        }
    }
}

/// If `stream` is a terminal, replaces the control characters with which a stranger's text could steer it.
pub fn replace_controls<'a>(text: &'a str, stream: &impl IsTerminal) -> Cow<'a, str> {
    let is_control = |c: char| c.is_control() && c != '\n' && c != '\t';
    if text.contains(is_control) && stream.is_terminal() {
        text.replace(is_control, "\u{fffd}").into()
    } else {
        text.into()
    }
}

/// Quotes a path if it needs that to be one argument of a command.
pub fn quote_path(path: &Path) -> String {
    let name = path.display().to_string();
    if name.contains(char::is_whitespace) { format!("\"{name}\"") } else { name }
}
