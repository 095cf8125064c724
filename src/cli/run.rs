//! `rustle run`: opens the viewer.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use crate::app::atomic_file::AtomicFile;
use crate::app::failure::{AppResult, Failure};
use crate::app::options::ScriptOptions;
use crate::app::recording::Recording;
use crate::viewer::{self, ViewerOptions};

/// Open a sketch in a window, and reload it on every save
#[derive(Args)]
#[command(after_help = "\
Examples:
  rustle run sketch.rustle
  rustle run brush.rustle --record take.jsonl     Paint, then close the window
  rustle run brush.rustle --events take.jsonl     Watch it again
  rustle run sketch.rustle --like sketch-001.png  Go back to a saved picture

F1 in the window lists the keys.")]
pub struct RunCommand {
    /// Close the window after this many frames
    #[arg(long, value_name = "N")]
    frames: Option<u64>,
    /// Write the mouse, keys, controls and frame times to a file that --events replays
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    record: Option<PathBuf>,
    #[command(flatten)]
    options: ScriptOptions,
}

impl RunCommand {
    /// Must be called on the main thread.
    pub fn run(self) -> AppResult {
        let replay = Recording::load(&self.options)?;
        if let Some(path) = &self.record {
            if path.canonicalize().is_ok_and(|path| self.options.script.file.canonicalize().ok() == Some(path)) {
                return Err(Failure::other(
                    "--record would overwrite the script: name another file, such as take.jsonl",
                ));
            }
            // A performance cannot be repeated, so find out before it begins whether it can be saved.
            AtomicFile::create(path)?;
        }
        let first_frame = self.options.like.is_some().then(|| replay.saved_frame()).transpose()?;
        let options = ViewerOptions {
            script_options: self.options,
            max_frames: self.frames,
            first_frame,
            record_to: self.record,
        };
        viewer::run(options, replay)
    }
}
