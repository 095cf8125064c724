//! The ways in which a command can fail, with the message and the exit status of each.

use std::fmt::Display;
use std::io;
use std::path::Path;

use super::terminal;
use crate::diagnostic::Error;
use crate::render::RenderError;

pub type AppResult<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// The script is wrong.
    Script(Error),
    /// The script or a check of it failed, and the reason has been printed already.
    Reported,
    /// Something other than the script is wrong: the arguments, a file or the device.
    Other(String),
    /// The reader of standard output has closed it, as `head` does. This is not an error.
    ClosedPipe,
}

impl Failure {
    /// Gives a message such as `cannot read "a.rustle": no such file or directory`.
    pub fn file(verb: &str, path: &Path, error: &io::Error) -> Failure {
        Failure::Other(file_error(verb, path.display(), error))
    }

    pub fn other(message: impl Display) -> Failure {
        Failure::Other(message.to_string())
    }

    /// Prints the failure on standard error.
    pub fn report(&self) {
        match self {
            Failure::Script(error) => terminal::report(error.diagnostics()),
            Failure::Other(message) => terminal::error(message),
            Failure::Reported | Failure::ClosedPipe => {}
        }
    }

    pub fn exit_status(&self) -> u8 {
        match self {
            Failure::ClosedPipe => 0,
            Failure::Script(_) | Failure::Reported => 1,
            Failure::Other(_) => 2,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error.diagnostics().is_empty() { Failure::other(error) } else { Failure::Script(error) }
    }
}

impl From<RenderError> for Failure {
    fn from(error: RenderError) -> Self {
        if let RenderError::Script(error) = error { error.into() } else { Failure::other(error) }
    }
}

pub fn file_error(verb: &str, path: impl Display, error: &io::Error) -> String {
    format!("cannot {verb} \"{path}\": {}", io_reason(error))
}

/// The system's description of an error, without its number and in lower case, so that it can follow a colon.
pub fn io_reason(error: &io::Error) -> String {
    let text = error.to_string();
    match text.split_once(" (os error") {
        Some((description, _)) => description.to_lowercase(),
        None => text,
    }
}
