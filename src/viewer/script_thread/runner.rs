//! The body of the script thread: it loads every save, steps the sketch on command, and replays and records its input.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::Instant;

use super::cancel::{CancelToken, CancellableHost};
use super::file_watcher::FileWatcher;
use super::{ScriptCommand, ScriptEvent, StepResult, SteppedFrame};
use crate::app::failure::{AppResult, Failure};
use crate::app::host::{AppHost, Console};
use crate::app::input_file::is_standard_input;
use crate::app::options::ScriptOptions;
use crate::app::recording::{Recorder, Recording};
use crate::app::sandbox::Sandbox;
use crate::app::terminal;
use crate::diagnostic::{Diagnostic, Error};
use crate::frame::ImageDevice;
use crate::sketch::{Event, InputAction, Options, Script, Sketch};
use crate::viewer::{ViewerEvent, ViewerOptions};

pub struct ScriptRunner {
    options: ScriptOptions,
    sketch_options: Options,
    sandbox: Sandbox,
    replay: Recording,
    record_to: Option<PathBuf>,
    /// `None` unless the input is being recorded and a sketch has started.
    recorder: Option<Recorder>,
    /// `None` until some version of the script has started.
    sketch: Option<Sketch>,
    status: ScriptStatus,
    /// The frame that `--like` names, until it is reached or the sketch is restarted.
    sought_frame: Option<u64>,
    cancel: CancelToken,
    events: Sender<ViewerEvent>,
}

#[derive(Clone, Copy, PartialEq)]
enum ScriptStatus {
    Running,
    /// The last frame failed, though the next may not.
    FrameFailed,
    /// The latest save did not load.
    NotLoaded,
}

/// How a piece of work ended, if it did not fail.
enum Completion<T = ()> {
    Finished(T),
    /// It gave way to a newer save, a restart or the closing of the window.
    Cancelled,
}

impl ScriptRunner {
    /// Checks everything that can be checked before a window is opened.
    pub fn new(
        viewer: &ViewerOptions,
        replay: Recording,
        device: ImageDevice,
        events: Sender<ViewerEvent>,
    ) -> AppResult<ScriptRunner> {
        let options = viewer.script_options.clone();
        let sketch_options = Options { image_device: Some(device), ..options.sketch_options(&replay) };
        let sandbox = Sandbox::new(&options.script)?.for_running(&options.allow_write, sketch_options.memory)?;
        let mut watcher = FileWatcher::new(Instant::now());
        let path = options.script.file.as_path();
        if !is_standard_input(path) {
            fs::metadata(path).map_err(|error| Failure::file("read", path, &error))?;
            watcher.watch([path]);
        }
        Ok(ScriptRunner {
            options,
            sketch_options,
            sandbox,
            replay,
            record_to: viewer.record_to.clone(),
            recorder: None,
            sketch: None,
            status: ScriptStatus::Running,
            sought_frame: viewer.first_frame.map(u64::from),
            cancel: CancelToken::new(watcher),
            events,
        })
    }

    pub(super) fn cancel_token(&self) -> CancelToken {
        self.cancel.clone()
    }

    /// Serves commands until their sender is dropped.
    pub(super) fn run(mut self, commands: &Receiver<ScriptCommand>) -> AppResult {
        let loaded = self.load();
        if let Err(failure @ Failure::Other(_)) = loaded {
            // The arguments are wrong, and saving the script again would not mend them.
            return Err(failure);
        }
        self.announce_load(loaded);
        loop {
            if self.cancel.with_watcher(|watcher| watcher.poll_for_save(Instant::now())) {
                self.reload();
            }
            let timeout = self.cancel.with_watcher(|watcher| watcher.time_to_next_poll(Instant::now()));
            match commands.recv_timeout(timeout) {
                Ok(ScriptCommand::Step { input, dt }) => {
                    let result = self.step(&input, dt);
                    self.send(ScriptEvent::Stepped(result));
                }
                Ok(ScriptCommand::Restart { seed }) => self.restart(seed),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.finish(),
            }
        }
    }

    fn script_path(&self) -> &Path {
        &self.options.script.file
    }

    fn reload(&mut self) {
        let was_recording = self.recorder.is_some();
        let loaded = self.load();
        if let Ok(Completion::Finished(())) = loaded {
            terminal::note(format!("reloaded {}", self.script_path().display()));
            if was_recording {
                terminal::warning("the script changed during the take, which may replay differently: F5 starts anew");
            }
        }
        self.announce_load(loaded);
    }

    /// Compiles the script's files as they stand, and starts a sketch or reloads the one that is running.
    fn load(&mut self) -> AppResult<Completion> {
        self.send(ScriptEvent::Loading);
        self.cancel.with_watcher(FileWatcher::mark_loaded);
        let script = self.sandbox.compile();
        if !is_standard_input(self.script_path()) {
            // The path is also watched as it was given, in case it is a link that comes to point elsewhere.
            // Pictures are watched again as the new version loads them.
            let paths = self.sandbox.source_paths().chain([self.script_path()]);
            self.cancel.with_watcher(|watcher| watcher.watch(paths));
            if self.cancel.with_watcher(|watcher| watcher.has_changed_since_load()) {
                return Ok(Completion::Cancelled);
            }
        }
        let script = script?;
        let loaded = self.run_cancellable(|runner| runner.start_or_reload_sketch(&script));
        self.send_warnings(script.warnings());
        loaded
    }

    fn start_or_reload_sketch(&mut self, script: &Script) -> Result<(), Error> {
        if let Some(sketch) = &mut self.sketch {
            return sketch.reload(script);
        }
        if let Some(device) = self.sketch_options.image_device.as_ref().filter(|_| script.reads_previous()) {
            // Such a sketch is drawn at this scale in any window.
            device.set_scale(1.0);
        }
        let inner = AppHost { sandbox: self.sandbox.clone(), console: Console::Stdout };
        let host =
            CancellableHost { inner, cancel: self.cancel.clone(), can_reload: !is_standard_input(self.script_path()) };
        let mut options = self.sketch_options.clone();
        self.replay.add_saved_params(script, &mut options);
        self.sketch = Some(Sketch::start(script, &options, Box::new(host))?);
        self.start_recording();
        Ok(())
    }

    fn restart(&mut self, new_seed: Option<u64>) {
        self.cancel.clear_request();
        self.sought_frame = None;
        self.replay.forget_saved_events();
        let old_seed = self.sketch_options.seed;
        let seed = new_seed.unwrap_or(old_seed);
        self.sketch_options.seed = seed;
        if self.status == ScriptStatus::NotLoaded && !is_standard_input(self.script_path()) {
            self.reload();
        }
        if self.status != ScriptStatus::NotLoaded {
            self.send(ScriptEvent::Loading);
            let restarted = self.run_cancellable(|runner| {
                runner.sketch.as_mut().map_or(Ok(()), |sketch| sketch.restart_with_seed(seed))
            });
            if let Ok(Completion::Finished(())) = restarted {
                self.start_recording();
            }
            self.announce_load(restarted);
        }
        if new_seed.is_some() && self.status == ScriptStatus::Running {
            self.send(ScriptEvent::NewSeed(seed));
        } else if new_seed.is_some() {
            self.sketch_options.seed = old_seed;
            terminal::note(format!("the sketch did not start with {seed}, so the seed is still {old_seed}"));
        }
    }

    /// Begins a new recording, if one was asked for, with the params that are not at their defaults. The one
    /// before it is kept.
    fn start_recording(&mut self) {
        match self.recorder.as_ref().map_or(Ok(None), Recorder::set_aside) {
            Ok(Some(path)) => terminal::note(format!("kept the take so far as {}", terminal::quote_path(&path))),
            Ok(None) => {}
            Err(failure) => {
                failure.report();
                terminal::warning("the recording ends here, so that a new take does not replace it");
                if let Err(failure) = self.save_recording() {
                    failure.report();
                }
                (self.recorder, self.record_to) = (None, None);
            }
        }
        let Some(sketch) = &self.sketch else { return };
        let Options { seed, size, .. } = *sketch.options();
        let changed = sketch.params().iter().filter(|param| param.value != param.default);
        let params: Vec<_> = changed.map(|param| (param.name.clone(), param.value.to_string())).collect();
        self.recorder = self.record_to.as_ref().map(|path| Recorder::new(path, seed, &params, size));
        if let Some((recorder, pointer)) = self.recorder.as_mut().zip(sketch.pointer()) {
            recorder.add(0, &InputAction::Send(Event::Mouse(pointer)));
        }
    }

    /// Updates the status after a load or a restart, and tells the frame loop.
    fn announce_load(&mut self, loaded: AppResult<Completion>) {
        self.status = ScriptStatus::NotLoaded;
        match loaded {
            Ok(Completion::Finished(())) => {
                let Some(sketch) = &self.sketch else { return };
                self.status = ScriptStatus::Running;
                self.send(ScriptEvent::Params(sketch.params().to_vec()));
                self.send(ScriptEvent::Loaded(sketch.script().clone()));
            }
            // Whatever cancelled it leads to another load, or to the end.
            Ok(Completion::Cancelled) => {}
            Err(failure) => {
                failure.report();
                self.send(ScriptEvent::LoadFailed(failure));
            }
        }
    }

    fn step(&mut self, live_input: &[InputAction], live_dt: f64) -> StepResult {
        match self.run_cancellable(|runner| runner.next_frame(live_input, live_dt)) {
            Ok(Completion::Finished(Some(frame))) => {
                self.status = ScriptStatus::Running;
                StepResult::Drawn(Box::new(frame))
            }
            Ok(Completion::Finished(None) | Completion::Cancelled) => StepResult::NoFrame,
            Err(failure) => {
                if self.status == ScriptStatus::Running {
                    self.status = ScriptStatus::FrameFailed;
                }
                failure.report();
                StepResult::Failed(failure)
            }
        }
    }

    fn is_replaying(&self) -> bool {
        let has_frames_left = |(sketch, frames): (&Sketch, u64)| sketch.frames() < frames;
        self.sought_frame.is_some() || self.sketch.as_ref().zip(self.replay.frames()).is_some_and(has_frames_left)
    }

    /// Applies a frame's input, and then runs the frame unless the latest save did not load. During a replay, the live
    /// input is ignored.
    fn next_frame(&mut self, live_input: &[InputAction], live_dt: f64) -> Result<Option<SteppedFrame>, Error> {
        let was_replayed = self.is_replaying();
        let Some(sketch) = &mut self.sketch else { return Ok(None) };
        let number = sketch.frames();
        let mut record = |action: &InputAction| {
            if let Some(recorder) = &mut self.recorder {
                recorder.add(number, action);
            }
        };
        let mut dt = live_dt;
        if was_replayed {
            dt = self.replay.replay_next_frame(sketch, &self.options)?;
            for action in self.replay.actions_to_replay(number, &self.options) {
                // The `dt` that is really used is recorded at the end of the frame.
                if !matches!(action, InputAction::Dt(_)) {
                    record(action);
                }
            }
            let _ = self.events.send(ViewerEvent::Script(ScriptEvent::Params(sketch.params().to_vec())));
        } else {
            for action in live_input {
                match action {
                    InputAction::Send(event) => sketch.send(event.clone()),
                    InputAction::SetParam { name, value } => {
                        // The control may belong to a param that the latest save removed.
                        if !sketch.params().iter().any(|param| param.name == *name) {
                            continue;
                        }
                        sketch.set_param_text(name, value)?;
                    }
                    InputAction::Dt(_) => continue,
                }
                record(action);
            }
        }
        if self.status == ScriptStatus::NotLoaded {
            return Ok(None);
        }

        if let Some(recorder) = &mut self.recorder {
            recorder.end_frame(number, dt);
        }
        let frame = sketch.step(dt)?;
        let warning = sketch.check_units(&frame);
        let is_resizable = sketch.is_resizable();
        let (script, recipe, shows_cursor) = (sketch.script().clone(), sketch.recipe(), sketch.shows_cursor());
        terminal::report(warning.as_slice());
        self.send_warnings(warning.as_slice());
        let sought_frame = self.sought_frame;
        self.sought_frame.take_if(|sought| *sought <= number);
        let is_replaying = self.is_replaying();
        if sought_frame.is_some() && !is_replaying {
            self.let_go();
        }
        Ok(Some(SteppedFrame {
            frame,
            script,
            recipe,
            is_resizable,
            shows_cursor,
            was_replayed,
            is_replaying,
            sought_frame,
        }))
    }

    /// Releases what was down when a picture was saved, such as the Ctrl of Ctrl+S, since no live event will.
    fn let_go(&mut self) {
        let Some(sketch) = &mut self.sketch else { return };
        for event in sketch.releases() {
            if let Some(recorder) = &mut self.recorder {
                recorder.add(sketch.frames(), &InputAction::Send(event.clone()));
            }
            sketch.send(event);
        }
    }

    fn finish(&mut self) -> AppResult {
        let saved = self.save_recording();
        self.cancel.clear_request();
        self.run_cancellable(|runner| runner.sketch.as_mut().map_or(Ok(()), Sketch::finish))?;
        saved?;
        match self.status {
            ScriptStatus::Running => Ok(()),
            ScriptStatus::FrameFailed | ScriptStatus::NotLoaded => Err(Failure::Reported),
        }
    }

    fn save_recording(&self) -> AppResult {
        let Some(recorder) = &self.recorder else { return Ok(()) };
        let Some(path) = recorder.save()? else { return Ok(()) };
        let [script, path] = [self.script_path(), path].map(terminal::quote_path);
        let last = recorder.last_frame().unwrap_or(0);
        terminal::note(format!(
            "recorded the take; for its last picture: rustle render {script} --events {path} --frame {last} -o take.png"
        ));
        Ok(())
    }

    /// Runs `work`, which enters the script's code, and passes on the warnings that it gave. The error with which a
    /// cancelled script stops is not a failure.
    fn run_cancellable<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Error>) -> AppResult<Completion<T>> {
        self.cancel.start_grace_period();
        let result = work(self);
        if self.sketch.as_mut().is_some_and(Sketch::take_needs_restart) {
            self.send(ScriptEvent::NeedsRestart);
        }
        let warnings = self.sketch.as_mut().map(Sketch::take_warnings).unwrap_or_default();
        terminal::report(&warnings);
        self.send_warnings(&warnings);
        if self.cancel.take_was_cancelled() && result.is_err() {
            return Ok(Completion::Cancelled);
        }
        Ok(Completion::Finished(result?))
    }

    fn send_warnings(&self, warnings: &[Diagnostic]) {
        if !warnings.is_empty() {
            self.send(ScriptEvent::Warnings(warnings.to_vec()));
        }
    }

    fn send(&self, event: ScriptEvent) {
        // The frame loop stops listening just before it ends this thread.
        let _ = self.events.send(ViewerEvent::Script(event));
    }
}

impl Drop for ScriptRunner {
    /// Also runs after a panic, so that the frame loop never waits for a thread that has ended.
    fn drop(&mut self) {
        self.send(ScriptEvent::Exited);
    }
}
