//! The [`Host`] that the program gives a running script: files within its sandbox, and a console.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::sandbox::Sandbox;
use super::terminal;
use crate::host::{Host, Level};

/// Where `console << ...` goes. Warnings and errors always go to standard error.
#[derive(Clone)]
pub enum Console {
    Stdout,
    /// For commands whose result is on standard output.
    Stderr,
    Captured(SharedTranscript),
}

/// Console lines that are kept to be printed later, up to a number of bytes.
pub struct Transcript {
    pub lines: Vec<String>,
    /// `None` once a line did not fit.
    bytes_left: Option<u64>,
}

impl Transcript {
    pub fn has_overflowed(&self) -> bool {
        self.bytes_left.is_none()
    }

    fn push(&mut self, line: &str) {
        let bytes = (line.len() + size_of::<String>()) as u64;
        self.bytes_left = self.bytes_left.and_then(|left| left.checked_sub(bytes));
        if !self.has_overflowed() {
            self.lines.push(line.to_owned());
        }
    }
}

/// The sketch owns its host, so a command keeps one of these to read the transcript afterwards.
#[derive(Clone)]
pub struct SharedTranscript(Arc<Mutex<Transcript>>);

impl SharedTranscript {
    pub fn new(max_bytes: u64) -> SharedTranscript {
        SharedTranscript(Arc::new(Mutex::new(Transcript { lines: Vec::new(), bytes_left: Some(max_bytes) })))
    }

    pub fn lock(&self) -> MutexGuard<'_, Transcript> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct AppHost {
    pub sandbox: Sandbox,
    pub console: Console,
}

impl AppHost {
    fn log(&self, line: &str) {
        match &self.console {
            Console::Stdout => {
                // A render should finish even if nobody reads its console any more.
                let _ = terminal::print_line(terminal::replace_controls(line, &io::stdout()));
            }
            Console::Stderr => terminal::eprint_line(terminal::replace_controls(line, &io::stderr())),
            Console::Captured(transcript) => transcript.lock().push(line),
        }
    }
}

impl Host for AppHost {
    fn print(&mut self, level: Level, line: &str) {
        match level {
            Level::Log => self.log(line),
            Level::Warn => terminal::warning(line),
            Level::Error => terminal::error(line),
        }
    }

    fn read(&mut self, path: &str) -> Result<String, String> {
        self.sandbox.read(path)
    }

    fn read_bytes(&mut self, path: &str) -> Result<Vec<u8>, String> {
        self.sandbox.read_bytes(path)
    }

    fn write(&mut self, path: &str, text: &str, append: bool) -> Result<(), String> {
        self.sandbox.write(path, text, append)
    }

    fn should_stop(&mut self) -> bool {
        matches!(&self.console, Console::Captured(transcript) if transcript.lock().has_overflowed())
    }
}
