//! Reads the files that the user names on the command line, where `-` is standard input. Unlike the files that a
//! script names, these may be anywhere.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::failure::{AppResult, Failure};
use super::terminal;
use crate::syntax;

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Reads a file, or its first `max_bytes` if it is longer.
pub fn read(path: &Path, max_bytes: u64) -> AppResult<Vec<u8>> {
    let bytes = if is_standard_input(path) {
        read_up_to(io::stdin(), max_bytes)
    } else {
        File::open(path).and_then(|file| read_up_to(file, max_bytes))
    };
    bytes.map_err(|error| Failure::file("read", path, &error))
}

/// Decodes a file's text, with a warning if its encoding had to be guessed.
pub fn decode(path: &Path, bytes: &[u8]) -> String {
    let (text, guess) = syntax::decode(bytes);
    warn_of_guess(path, guess);
    text
}

pub(super) fn warn_of_guess(path: &Path, guess: Option<&str>) {
    if let Some(guess) = guess {
        terminal::warning(format!("{}: {guess}", path.display()));
    }
}

pub(super) fn read_up_to(reader: impl Read, max_bytes: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(max_bytes).read_to_end(&mut bytes)?;
    Ok(bytes)
}
