//! How a command ends badly.

use std::fmt::Display;
use std::io;
use std::path::Path;

use super::terminal;
use crate::diagnostic::Error;
use crate::render::RenderError;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// The script is wrong. Status 1.
    Script(Error),
    /// A check did not hold, and has said why. Status 1.
    Reported,
    /// The call, a file or the device is wrong. Status 2.
    Call(String),
    /// Whoever read standard output has seen enough, as `head` does. Nothing is wrong.
    ClosedPipe,
}

impl Failure {
    /// `cannot read "a.rustle": no such file or directory`
    pub fn file(verb: &str, path: &Path, error: &io::Error) -> Failure {
        Failure::Call(format!("cannot {verb} \"{}\": {}", path.display(), reason(error)))
    }

    pub fn call(message: impl Display) -> Failure {
        Failure::Call(message.to_string())
    }

    /// Tells the user, and gives the exit status.
    pub fn report(&self) -> u8 {
        match self {
            Failure::Script(error) => terminal::report(error.diagnostics()),
            Failure::Call(message) => terminal::error(message),
            Failure::Reported | Failure::ClosedPipe => {}
        }
        match self {
            Failure::ClosedPipe => 0,
            Failure::Script(_) | Failure::Reported => 1,
            Failure::Call(_) => 2,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error.diagnostics().is_empty() { Failure::call(error) } else { Failure::Script(error) }
    }
}

impl From<RenderError> for Failure {
    fn from(error: RenderError) -> Self {
        if let RenderError::Script(error) = error { error.into() } else { Failure::call(error) }
    }
}

/// The system's words for an error, fit to follow a colon.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    match text.split_once(" (os error") {
        Some((words, _)) => words.to_lowercase(),
        None => text,
    }
}
