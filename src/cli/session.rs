//! A script run without a window: a fixed clock, and events from a file.

use super::events::{Action, Take};
use super::failure::Outcome;
use super::files::Files;
use super::host::{CliHost, Console};
use super::options::{DEFAULT_FPS, ScriptOptions};
use super::terminal;
use crate::diagnostic::Error;
use crate::frame::Frame;
use crate::sketch::Sketch;

pub struct Session {
    pub sketch: Sketch,
    take: Take,
    options: ScriptOptions,
}

impl Session {
    /// Compiles the script and runs its start-up.
    pub fn start(options: &ScriptOptions, take: Take, console: Console) -> Outcome<Session> {
        let for_sketch = options.for_sketch(&take);
        let mut files = Files::new(&options.script)?.for_running(&options.allow_write, for_sketch.memory)?;
        let script = files.compile()?;
        let mut sketch = Sketch::start(&script, &for_sketch, Box::new(CliHost { files, console }))?;
        terminal::report(&sketch.take_warnings());
        Ok(Session { sketch, take, options: options.clone() })
    }

    /// The rate that an animation plays at.
    pub fn fps(&self) -> f64 {
        self.options.fps.or_else(|| self.take.fps()).unwrap_or(DEFAULT_FPS)
    }

    /// Applies the next frame's events, and gives its `dt`.
    pub fn prepare_step(&mut self) -> Outcome<f64> {
        let recorded = replay(&self.take, &self.options, &mut self.sketch)?;
        Ok(self.options.dt(recorded))
    }

    pub fn step(&mut self) -> Outcome<Frame> {
        let dt = self.prepare_step()?;
        let frame = self.sketch.step(dt);
        terminal::report(&self.sketch.take_warnings());
        Ok(frame?)
    }

    /// Runs `on_exit`.
    pub fn finish(&mut self) -> Outcome {
        let finished = self.sketch.finish();
        terminal::report(&self.sketch.take_warnings());
        Ok(finished?)
    }
}

/// What a take holds for a frame, but for the params that `--set` overrides.
pub fn actions_due<'a>(take: &'a Take, options: &ScriptOptions, frame: u64) -> impl Iterator<Item = &'a Action> {
    take.at(frame).filter(|action| !matches!(action, Action::Set(name, _) if options.sets(name)))
}

/// Applies what a take holds for the sketch's next frame, and gives that frame's `dt` if it was recorded.
pub fn replay(take: &Take, options: &ScriptOptions, sketch: &mut Sketch) -> Result<Option<f64>, Error> {
    let mut recorded = None;
    for action in actions_due(take, options, sketch.frames()) {
        match action {
            Action::Send(event) => sketch.send(event.clone()),
            Action::Set(name, value) => sketch.set_param_text(name, value)?,
            Action::Dt(dt) => recorded = Some(*dt),
        }
    }
    Ok(recorded)
}
