//! What a running script gets from the command line: its files and a console.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::files::Files;
use super::terminal;
use crate::host::{Host, Level};

/// Where `console << ...` goes. Warnings and errors always go to standard error.
#[derive(Clone)]
pub enum Console {
    Stdout,
    /// For commands whose result is on standard output.
    Stderr,
    Kept(Transcript),
}

/// Console lines that are kept to be printed later, up to a number of bytes.
#[derive(Clone)]
pub struct Transcript(Arc<Mutex<Lines>>);

pub struct Lines {
    pub kept: Vec<String>,
    /// `None` once a line did not fit.
    pub room: Option<u64>,
}

impl Transcript {
    pub fn new(room: u64) -> Transcript {
        Transcript(Arc::new(Mutex::new(Lines { kept: Vec::new(), room: Some(room) })))
    }

    pub fn lines(&self) -> MutexGuard<'_, Lines> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct CliHost {
    pub files: Files,
    pub console: Console,
}

impl Host for CliHost {
    fn print(&mut self, level: Level, line: &str) {
        match (&self.console, level) {
            // A render goes on when nobody reads its chatter any more.
            (Console::Stdout, Level::Log) => _ = terminal::print_line(terminal::harmless(line, &io::stdout())),
            (Console::Stderr, Level::Log) => terminal::say(terminal::harmless(line, &io::stderr())),
            (Console::Kept(transcript), Level::Log) => {
                let mut lines = transcript.lines();
                lines.room = lines.room.and_then(|room| room.checked_sub((line.len() + size_of::<String>()) as u64));
                if lines.room.is_some() {
                    lines.kept.push(line.to_owned());
                }
            }
            (_, Level::Warn) => terminal::warning(line),
            (_, Level::Error) => terminal::error(line),
        }
    }

    fn read(&mut self, path: &str) -> Result<String, String> {
        self.files.read(path)
    }

    fn write(&mut self, path: &str, text: &str, append: bool) -> Result<(), String> {
        self.files.write(path, text, append)
    }

    fn should_stop(&mut self) -> bool {
        matches!(&self.console, Console::Kept(transcript) if transcript.lines().room.is_none())
    }
}
