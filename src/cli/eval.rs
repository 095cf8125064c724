//! `rustle eval`: runs a script without drawing, and prints the result as JSON.

use std::io;

use clap::Args;
use serde_json::Value;

use crate::app::failure::{AppResult, Failure};
use crate::app::host::{Console, SharedTranscript};
use crate::app::options::ScriptOptions;
use crate::app::recording::Recording;
use crate::app::session::Session;
use crate::app::terminal;

/// Run a script with no GPU, and print its state and console as JSON
#[derive(Args)]
#[command(after_help = "\
Examples:
  rustle eval sketch.rustle --frames 600 --seed 7
  echo 'console << 2 ** 10' | rustle eval -")]
pub struct EvalCommand {
    /// The frames to run between start-up and `on_exit` [default: 1, or up to that of --like]
    #[arg(long, value_name = "N")]
    frames: Option<u64>,
    #[command(flatten)]
    options: ScriptOptions,
}

impl EvalCommand {
    pub fn run(self) -> AppResult {
        let transcript = SharedTranscript::new(self.options.sketch_options(&Recording::default()).memory);
        let evaluated = self.evaluate(Console::Captured(transcript.clone()));
        let mut transcript = transcript.lock();
        if transcript.has_overflowed() {
            terminal::error("the console's lines passed the limit on the script's memory (--memory)");
            return Err(Failure::Reported);
        }
        if evaluated.is_err() {
            // What a script printed before it failed is how its author finds out why.
            for line in &transcript.lines {
                terminal::eprint_line(terminal::replace_controls(line, &io::stderr()));
            }
        }
        let (frames, shapes, state) = evaluated?;
        let console = Value::from(std::mem::take(&mut transcript.lines));
        terminal::print_line(format_args!(
            r#"{{"frames": {frames}, "shapes": {shapes}, "state": {state}, "console": {console}}}"#
        ))
    }

    /// Gives the number of frames, that of the shapes in the last, and the state as JSON.
    fn evaluate(&self, console: Console) -> AppResult<(u64, usize, String)> {
        let recording = Recording::load(&self.options)?;
        let frames = self.frames.map_or_else(|| recording.saved_frame().map(|frame| u64::from(frame) + 1), Ok)?;
        let mut session = Session::start(&self.options, recording, console)?;
        for _ in 0..frames {
            session.step()?;
        }
        let shapes = session.sketch.shapes();
        session.finish()?;
        Ok((frames, shapes, session.sketch.state_json()?))
    }
}
