//! `rustle eval`

use std::io;

use clap::Args;
use serde_json::Value;

use super::events::Take;
use super::failure::{Failure, Outcome};
use super::host::{Console, Transcript};
use super::options::ScriptOptions;
use super::session::Session;
use super::terminal;

/// Run a script with no GPU, and print its state and console as JSON
#[derive(Args)]
#[command(after_help = "\
Examples:
  rustle eval sketch.rustle --frames 600 --seed 7
  echo 'console << 2 ** 10' | rustle eval -")]
pub struct Eval {
    /// The frames to run between start-up and `on_exit`
    #[arg(long, value_name = "N", default_value_t = 1)]
    frames: u64,
    #[command(flatten)]
    options: ScriptOptions,
}

impl Eval {
    pub fn run(self) -> Outcome {
        let transcript = Transcript::new(self.options.for_sketch(&Take::default()).memory);
        let evaluated = self.evaluate(Console::Kept(transcript.clone()));
        let mut lines = transcript.lines();
        if lines.room.is_none() {
            terminal::error("the console's lines passed the limit on the script's memory (--memory)");
            return Err(Failure::Reported);
        }
        // What a script printed before it failed is how its author finds out why.
        let (shapes, state) = evaluated.inspect_err(|_| {
            lines.kept.iter().for_each(|line| terminal::say(terminal::harmless(line, &io::stderr())))
        })?;
        let (frames, console) = (self.frames, Value::from(std::mem::take(&mut lines.kept)));
        terminal::print_line(format_args!(
            r#"{{"frames": {frames}, "shapes": {shapes}, "state": {state}, "console": {console}}}"#
        ))
    }

    /// The shapes of the last frame, and the state.
    fn evaluate(&self, console: Console) -> Outcome<(usize, String)> {
        let mut session = Session::start(&self.options, Take::named_by(&self.options)?, console)?;
        for _ in 0..self.frames {
            session.step()?;
        }
        let shapes = session.sketch.shapes();
        session.finish()?;
        Ok((shapes, session.sketch.state_json()?))
    }
}
