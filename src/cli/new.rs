//! `rustle new`: writes a starter sketch.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueHint};

use crate::app::failure::{AppResult, Failure};
use crate::app::input_file::is_standard_input;
use crate::app::terminal;

const STARTER: &str = include_str!("starter.rustle");

/// Write a starter sketch. It never overwrites
#[derive(Args)]
#[command(after_help = "\
Example:
  rustle new sketch.rustle && rustle run sketch.rustle")]
pub struct NewCommand {
    /// The file to create, or `-` for standard output
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
}

impl NewCommand {
    pub fn run(self) -> AppResult {
        let path = &self.file;
        if is_standard_input(path) {
            return terminal::print(STARTER.as_bytes());
        }
        let failure = |error: io::Error| Failure::file("create", path, &error);
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(failure)?;
        }
        let mut file = match File::create_new(path) {
            Ok(file) => file,
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                return Err(Failure::Other(format!("\"{}\" already exists: pick another name", path.display())));
            }
            Err(error) => return Err(failure(error)),
        };
        if let Err(error) = file.write_all(STARTER.as_bytes()) {
            let _ = fs::remove_file(path);
            return Err(failure(error));
        }

        let name = terminal::quote_path(path);
        terminal::eprint_line(format!(
            "Wrote {name}. Next:\n  rustle run {name}\n  rustle render {name} -o sketch.png"
        ));
        Ok(())
    }
}
