//! `rustle new`

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::failure::{Failure, Outcome};
use super::files::is_standard_input;
use super::terminal;

const STARTER: &str = include_str!("starter.rustle");

/// Write a starter sketch. It never overwrites
#[derive(Args)]
#[command(after_help = "\
Example:
  rustle new sketch.rustle && rustle run sketch.rustle")]
pub struct New {
    /// The file to create, or `-` for standard output
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
}

impl New {
    pub fn run(self) -> Outcome {
        let path = &self.file;
        if is_standard_input(path) {
            return terminal::print(STARTER.as_bytes());
        }
        let failure = |error: io::Error| Failure::file("create", path, &error);
        path.parent().map_or(Ok(()), fs::create_dir_all).map_err(failure)?;
        let mut file = File::create_new(path).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => {
                Failure::Call(format!("\"{}\" already exists: pick another name", path.display()))
            }
            _ => failure(error),
        })?;
        file.write_all(STARTER.as_bytes()).inspect_err(|_| _ = fs::remove_file(path)).map_err(failure)?;

        let name = terminal::as_argument(path);
        terminal::say(format!("Wrote {name}. Next:\n  rustle run {name}\n  rustle render {name} -o sketch.png"));
        Ok(())
    }
}
