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
    /// The frames to run between start-up and `on_exit`
    #[arg(long, value_name = "N", default_value_t = 1)]
    frames: u64,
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
        let (shapes, state) = evaluated?;
        let frames = self.frames;
        let console = Value::from(std::mem::take(&mut transcript.lines));
        terminal::print_line(format_args!(
            r#"{{"frames": {frames}, "shapes": {shapes}, "state": {state}, "console": {console}}}"#
        ))
    }

    /// Gives the number of shapes in the last frame, and the state as JSON.
    fn evaluate(&self, console: Console) -> AppResult<(usize, String)> {
        let mut session = Session::start(&self.options, Recording::load(&self.options)?, console)?;
        for _ in 0..self.frames {
            session.step()?;
        }
        let shapes = session.sketch.shapes();
        session.finish()?;
        Ok((shapes, session.sketch.state_json()?))
    }
}
