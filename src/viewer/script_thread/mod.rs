//! The thread that owns the sketch, and the messages by which the frame loop talks to it.
//!
//! The frame loop sends a [`ScriptCommand`] for each frame. The [`runner`] answers with [`ScriptEvent`]s, and also
//! sends them unasked when the [`file_watcher`] sees a save. A script that is stuck in a loop reads no commands, so it
//! is stopped through [`cancel`].

mod cancel;
mod file_watcher;
mod runner;

use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;

use self::cancel::CancelToken;
pub use self::runner::ScriptRunner;
use crate::app::failure::{AppResult, Failure};
use crate::app::process;
use crate::diagnostic::Diagnostic;
use crate::frame::Frame;
use crate::sketch::{InputAction, Param, Recipe, Script};

pub enum ScriptCommand {
    /// Answered by one [`ScriptEvent::Stepped`].
    Step { input: Vec<InputAction>, dt: f64 },
    /// Keeps the seed, unless it is given another.
    Restart { seed: Option<u64> },
}

/// Failures and warnings have been printed in the terminal by the time that they are sent.
pub enum ScriptEvent {
    /// A script is being compiled and started.
    Loading,
    /// The script is ready for its next frame.
    Loaded(Script),
    /// The script cannot run until it is saved again.
    LoadFailed(Failure),
    /// The params have values that did not come from the controls.
    Params(Vec<Param>),
    /// The list is never empty.
    Warnings(Vec<Diagnostic>),
    /// The latest save changed something that only a restart would show.
    NeedsRestart,
    /// A restart has given the sketch this seed.
    NewSeed(u64),
    Stepped(StepResult),
    /// The thread has ended.
    Exited,
}

/// A frame, and how its sketch stood after it.
pub struct SteppedFrame {
    pub frame: Frame,
    pub script: Script,
    pub recipe: Recipe,
    pub is_resizable: bool,
    pub shows_cursor: bool,
    /// Whether this frame's input came from the recording.
    pub was_replayed: bool,
    /// Whether the next frame's will.
    pub is_replaying: bool,
    /// The frame that `--like` names, if this is that frame or an earlier one.
    pub sought_frame: Option<u64>,
}

pub enum StepResult {
    Drawn(Box<SteppedFrame>),
    Failed(Failure),
    /// The step was cancelled, or there is no script that can run.
    NoFrame,
}

/// The frame loop's handle on the thread.
pub struct ScriptThread {
    commands: Sender<ScriptCommand>,
    cancel: CancelToken,
    thread: JoinHandle<AppResult>,
}

impl ScriptThread {
    pub fn spawn(runner: ScriptRunner) -> AppResult<ScriptThread> {
        let (commands, receiver) = mpsc::channel();
        let cancel = runner.cancel_token();
        Ok(ScriptThread { commands, cancel, thread: process::spawn("script", move || runner.run(&receiver))? })
    }

    pub fn send(&self, command: ScriptCommand) {
        if let ScriptCommand::Restart { .. } = command {
            self.cancel.request();
        }
        // If the thread has ended, the frame loop learns of it from `ScriptEvent::Exited`.
        let _ = self.commands.send(command);
    }

    /// Saves the recording, runs `on_exit`, and tells how the script ended.
    pub fn finish(self) -> AppResult {
        self.cancel.request();
        drop(self.commands);
        process::join(self.thread)
    }
}
