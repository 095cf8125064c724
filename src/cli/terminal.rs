//! Standard output and standard error. Nothing here panics when either is closed.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};

use super::failure::{Failure, Outcome, reason};
use crate::diagnostic::Diagnostic;

pub fn is_colored(stream: &impl IsTerminal) -> bool {
    let declined = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !declined && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Writes a command's result to standard output.
pub fn print(bytes: &[u8]) -> Outcome {
    let mut out = io::stdout();
    above_progress(|| out.write_all(bytes).and_then(|()| out.flush())).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::Call(format!("cannot write to standard output: {}", reason(&error))),
    })
}

pub fn print_line(text: impl Display) -> Outcome {
    print(format!("{text}\n").as_bytes())
}

/// Writes a line to standard error. If that fails there is nobody left to tell.
pub fn say(text: impl Display) {
    let _ = above_progress(|| io::stderr().write_all(format!("{text}\n").as_bytes()));
}

fn say_labelled(label: &str, color: u8, message: impl Display) {
    let message = message.to_string();
    let message = harmless(&message, &io::stderr());
    if is_colored(&io::stderr()) {
        say(format!("\x1b[1;{color}m{label}\x1b[0m: {message}"));
    } else {
        say(format!("{label}: {message}"));
    }
}

pub fn error(message: impl Display) {
    say_labelled("error", 91, message);
}

pub fn warning(message: impl Display) {
    say_labelled("warning", 33, message);
}

pub fn note(message: impl Display) {
    say_labelled("note", 92, message);
}

pub fn report(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        say(format!("{}\n", diagnostic.render(is_colored(&io::stderr()))));
    }
}

/// A stranger's text, without the control characters that would steer a terminal.
pub fn harmless<'a>(text: &'a str, stream: &impl IsTerminal) -> Cow<'a, str> {
    let steers = |c: char| c.is_control() && c != '\n' && c != '\t';
    if text.contains(steers) && stream.is_terminal() { text.replace(steers, "\u{fffd}").into() } else { text.into() }
}

/// A path as it has to be typed in a command.
pub fn as_argument(path: &Path) -> String {
    let name = path.display().to_string();
    if name.contains(char::is_whitespace) { format!("\"{name}\"") } else { name }
}

fn current_bar() -> MutexGuard<'static, Option<ProgressBar>> {
    static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

fn above_progress<T>(write: impl FnOnce() -> T) -> T {
    match &*current_bar() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

/// A bar that counts frames while it lives, on a terminal only.
pub struct Progress(());

impl Progress {
    pub fn new(frames: u32) -> Progress {
        if frames > 1 && io::stderr().is_terminal() {
            let style = ProgressStyle::with_template("{bar:32} frame {pos} of {len}, {eta} left");
            *current_bar() = style.ok().map(|style| ProgressBar::new(frames.into()).with_style(style));
        }
        Progress(())
    }

    pub fn advance(&self) {
        current_bar().iter().for_each(|bar| bar.inc(1));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        current_bar().take().iter().for_each(ProgressBar::finish_and_clear);
    }
}
