//! The script's thread: it loads every save, and steps the sketch when it is told to.

use std::fs;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::recorder::Recorder;
use super::watch::Watch;
use super::{Message, Run};
use crate::cli::events::{Action, Take};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::files::{Files, is_standard_input};
use crate::cli::host::{CliHost, Console};
use crate::cli::options::ScriptOptions;
use crate::cli::process::{join, spawn};
use crate::cli::session::{actions_due, replay};
use crate::cli::terminal;
use crate::cli::units::pixel_warning;
use crate::diagnostic::{Diagnostic, Error, Severity};
use crate::frame::Frame;
use crate::host::{Host, Level};
use crate::sketch::{Options, Param, Script, Sketch};

/// A frame is abandoned only after running this long, as it leaves the state half updated.
const PATIENCE: Duration = Duration::from_millis(400);

pub enum Command {
    /// Answered by one [`Report::Stepped`].
    Step {
        input: Vec<Action>,
        dt: f64,
    },
    Restart,
}

pub enum Report {
    /// A script is being compiled and started.
    Loading,
    /// It is ready for its next frame.
    Loaded(Script),
    /// It cannot run until it is saved again. The text has a terminal's colours.
    Broken(String),
    /// The params have values that did not come from the controls.
    Params(Vec<Param>),
    /// A line to show in passing, with a terminal's colours.
    News(String),
    Stepped(Step),
    /// The thread has ended.
    Gone,
}

pub enum Step {
    Drawn { frame: Frame, is_replaying: bool },
    Failed(String),
    Abandoned,
}

/// What decides whether the running script should give up.
struct Leash {
    watch: Watch,
    /// When the script was entered.
    since: Instant,
    /// The director has a command that should not wait.
    is_pulled: bool,
    has_stopped: bool,
}

#[derive(Clone)]
struct SharedLeash(Arc<Mutex<Leash>>);

impl SharedLeash {
    fn lock(&self) -> MutexGuard<'_, Leash> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct LiveHost {
    plain: CliHost,
    leash: SharedLeash,
}

impl Host for LiveHost {
    fn print(&mut self, level: Level, line: &str) {
        self.plain.print(level, line);
    }

    fn read(&mut self, path: &str) -> Result<String, String> {
        self.plain.read(path)
    }

    fn write(&mut self, path: &str, text: &str, append: bool) -> Result<(), String> {
        self.plain.write(path, text, append)
    }

    fn should_stop(&mut self) -> bool {
        let (mut leash, now) = (self.leash.lock(), Instant::now());
        leash.has_stopped |= (leash.watch.is_saved(now) || leash.is_pulled) && now - leash.since > PATIENCE;
        leash.has_stopped
    }
}

/// The director's end of the thread.
pub struct Handle {
    commands: Sender<Command>,
    leash: SharedLeash,
    thread: JoinHandle<Outcome>,
}

impl Handle {
    pub fn send(&self, command: Command) {
        self.leash.lock().is_pulled |= matches!(command, Command::Restart);
        // A thread that has ended says so with `Report::Gone`.
        let _ = self.commands.send(command);
    }

    /// Saves the take, runs `on_exit`, and tells how the script ended.
    pub fn finish(self) -> Outcome {
        self.leash.lock().is_pulled = true;
        drop(self.commands);
        join(self.thread)
    }
}

pub struct Runner {
    arguments: ScriptOptions,
    options: Options,
    files: Files,
    take: Take,
    record: Option<PathBuf>,
    recorder: Option<Recorder>,
    sketch: Option<Sketch>,
    health: Health,
    /// The script has yet to give a frame since it was saved.
    is_new: bool,
    leash: SharedLeash,
    messages: Sender<Message>,
}

#[derive(Clone, Copy, PartialEq)]
enum Health {
    Good,
    /// The last frame failed. Another may not.
    Faulted,
    /// The latest save did not load.
    Broken,
}

impl Runner {
    /// Checks all that can be checked without a window.
    pub fn prepare(run: &Run, take: Take, messages: Sender<Message>) -> Outcome<Runner> {
        let (arguments, now) = (run.options.clone(), Instant::now());
        let options = arguments.for_sketch(&take);
        let files = Files::new(&arguments.script)?.for_running(&arguments.allow_write, options.memory)?;
        let (path, mut watch) = (&arguments.script.file, Watch::new(now));
        if !is_standard_input(path) {
            fs::metadata(path).map_err(|error| Failure::file("read", path, &error))?;
            watch.follow([path.as_path()].into_iter());
        }
        let leash =
            SharedLeash(Arc::new(Mutex::new(Leash { watch, since: now, is_pulled: false, has_stopped: false })));
        let (record, health) = (run.record.clone(), Health::Good);
        Ok(Runner {
            arguments,
            options,
            files,
            take,
            record,
            recorder: None,
            sketch: None,
            health,
            is_new: true,
            leash,
            messages,
        })
    }

    pub fn start(self) -> Outcome<Handle> {
        let ((commands, inbox), leash) = (mpsc::channel(), self.leash.clone());
        Ok(Handle { commands, leash, thread: spawn("script", move || self.run(&inbox))? })
    }

    fn run(mut self, commands: &Receiver<Command>) -> Outcome {
        match self.load() {
            // Saving the script again would not mend a wrong call.
            Err(failure @ Failure::Call(_)) => return Err(failure),
            loaded => self.announce(loaded),
        }
        while self.serve(commands).is_continue() {}
        self.finish()
    }

    fn serve(&mut self, commands: &Receiver<Command>) -> ControlFlow<()> {
        if self.leash.lock().watch.is_saved(Instant::now()) {
            self.reload();
        }
        let rest = self.leash.lock().watch.rest(Instant::now());
        match commands.recv_timeout(rest) {
            Ok(Command::Step { input, dt }) => {
                let step = self.step(&input, dt);
                self.report(Report::Stepped(step));
            }
            Ok(Command::Restart) => self.restart(),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return ControlFlow::Break(()),
        }
        ControlFlow::Continue(())
    }

    fn reload(&mut self) {
        let is_mid_take = self.recorder.is_some();
        let loaded = self.load();
        if let Ok(Some(())) = loaded {
            terminal::note(format!("reloaded {}", self.arguments.script.file.display()));
            if is_mid_take {
                terminal::warning("the script changed during the take, which may replay differently: F5 starts anew");
            }
        }
        self.announce(loaded);
    }

    /// Gives `None` if something newer came between.
    fn load(&mut self) -> Outcome<Option<()>> {
        self.report(Report::Loading);
        self.leash.lock().watch.accept();
        let script = self.files.compile();
        let path = &self.arguments.script.file;
        if !is_standard_input(path) {
            let watch = &mut self.leash.lock().watch;
            // The path as it was given too, for when it is a link that comes to point elsewhere.
            watch.follow(self.files.watched().chain([path.as_path()]));
            if !watch.is_current() {
                return Ok(None);
            }
        }
        let script = script?;
        self.is_new = true;
        let loaded = self.enter(|runner| match &mut runner.sketch {
            Some(sketch) => sketch.reload(&script),
            None => {
                let plain = CliHost { files: runner.files.clone(), console: Console::Stdout };
                let host = Box::new(LiveHost { plain, leash: runner.leash.clone() });
                runner.sketch = Some(Sketch::start(&script, &runner.options, host)?);
                runner.begin_take();
                Ok(())
            }
        });
        self.show_warnings(script.warnings());
        loaded
    }

    fn restart(&mut self) {
        self.leash.lock().is_pulled = false;
        if self.health == Health::Broken && !is_standard_input(&self.arguments.script.file) {
            self.reload();
        }
        if self.health != Health::Broken {
            self.report(Report::Loading);
            let restarted = self.enter(|runner| runner.sketch.as_mut().map_or(Ok(()), Sketch::restart));
            if let Ok(Some(())) = restarted {
                self.begin_take();
            }
            self.announce(restarted);
        }
    }

    fn begin_take(&mut self) {
        let params = self.sketch.iter().flat_map(Sketch::params).filter(|param| param.value != param.default);
        let params: Vec<_> = params.map(|param| (param.name.clone(), param.value.to_string())).collect();
        self.recorder = self.record.as_ref().map(|path| Recorder::new(path, self.options.seed, &params));
    }

    fn announce(&mut self, loaded: Outcome<Option<()>>) {
        self.health = Health::Broken;
        match (loaded, &self.sketch) {
            (Ok(Some(())), Some(sketch)) => {
                self.health = Health::Good;
                self.report(Report::Params(sketch.params().to_vec()));
                self.report(Report::Loaded(sketch.script().clone()));
            }
            (Err(failure), _) => self.report(Report::Broken(tell(&failure))),
            _ => {}
        }
    }

    fn step(&mut self, input: &[Action], dt: f64) -> Step {
        match self.enter(|runner| runner.advance(input, dt)).map(Option::flatten) {
            Ok(Some(frame)) => {
                self.health = Health::Good;
                Step::Drawn { frame, is_replaying: self.is_replaying() }
            }
            Ok(None) => Step::Abandoned,
            Err(failure) => {
                if self.health == Health::Good {
                    self.health = Health::Faulted;
                }
                Step::Failed(tell(&failure))
            }
        }
    }

    fn is_replaying(&self) -> bool {
        self.sketch.as_ref().zip(self.take.frames()).is_some_and(|(sketch, frames)| sketch.frames() < frames)
    }

    fn advance(&mut self, live: &[Action], live_dt: f64) -> Result<Option<Frame>, Error> {
        let is_replaying = self.is_replaying();
        let Some(sketch) = &mut self.sketch else { return Ok(None) };
        let number = sketch.frames();
        let mut record = |action: &Action| self.recorder.iter_mut().for_each(|recorder| recorder.add(number, action));
        let mut dt = live_dt;
        if is_replaying {
            let recorded = replay(&self.take, &self.arguments, sketch)?;
            dt = self.arguments.dt(recorded);
            actions_due(&self.take, &self.arguments, number)
                .filter(|action| !matches!(action, Action::Dt(_)))
                .for_each(record);
            let _ = self.messages.send(Message::Runner(Report::Params(sketch.params().to_vec())));
        } else {
            for action in live {
                match action {
                    Action::Send(event) => sketch.send(event.clone()),
                    // The control may be that of a param which the latest save took away.
                    Action::Set(name, _) if !sketch.params().iter().any(|param| param.name == *name) => continue,
                    Action::Set(name, value) => sketch.set_param_text(name, value)?,
                    Action::Dt(_) => continue,
                }
                record(action);
            }
        }
        if self.health == Health::Broken {
            return Ok(None);
        }
        self.recorder.iter_mut().for_each(|recorder| recorder.add_frame(number, dt));
        let frame = sketch.step(dt)?;
        // Later on, a moving sketch's shapes may just have flown away.
        if std::mem::take(&mut self.is_new) && (frame.first || sketch.script().is_still()) {
            let warning = pixel_warning(&frame, sketch.script());
            terminal::report(warning.as_slice());
            self.show_warnings(warning.as_slice());
        }
        Ok(Some(frame))
    }

    /// The terminal has them in full.
    fn show_warnings(&self, warnings: &[Diagnostic]) {
        let Some((first, others)) = warnings.split_first() else { return };
        let more = if others.is_empty() { String::new() } else { format!(" · and {} more", others.len()) };
        let (message, (line, _)) = (first.message(), first.start());
        self.report(Report::News(format!("\x1b[93mwarning\x1b[0m: {message} \x1b[2m· line {line}{more}")));
    }

    fn finish(&mut self) -> Outcome {
        let saved = self.save_take();
        self.leash.lock().is_pulled = false;
        let finished = self.enter(|runner| runner.sketch.as_mut().map_or(Ok(()), Sketch::finish));
        finished.and(saved).and(if self.health == Health::Good { Ok(()) } else { Err(Failure::Reported) })
    }

    fn save_take(&self) -> Outcome {
        let Some((recorder, sketch)) = self.recorder.as_ref().zip(self.sketch.as_ref()) else { return Ok(()) };
        let Some(path) = recorder.save()? else { return Ok(()) };
        let [script, path] = [&self.arguments.script.file, path].map(terminal::as_argument);
        let last = sketch.frames().saturating_sub(1);
        terminal::note(format!(
            "recorded the take; for its last picture: rustle render {script} --events {path} --frame {last} -o take.png"
        ));
        Ok(())
    }

    /// Runs script code, and gives `None` if it was abandoned.
    fn enter<T>(&mut self, work: impl FnOnce(&mut Runner) -> Result<T, Error>) -> Outcome<Option<T>> {
        self.leash.lock().since = Instant::now();
        let result = work(self);
        if self.sketch.as_mut().is_some_and(Sketch::take_need_of_restart) {
            self.report(Report::News("F5 restarts with this change".into()));
        }
        let warnings = self.sketch.as_mut().map(Sketch::take_warnings).unwrap_or_default();
        terminal::report(&warnings);
        self.show_warnings(&warnings);
        let has_stopped = std::mem::take(&mut self.leash.lock().has_stopped);
        if has_stopped && result.is_err() { Ok(None) } else { Ok(Some(result?)) }
    }

    fn report(&self, report: Report) {
        // The director stops listening just before it ends this thread.
        let _ = self.messages.send(Message::Runner(report));
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        self.report(Report::Gone);
    }
}

/// Prints a failure, and gives the text for the window.
pub fn tell(failure: &Failure) -> String {
    failure.report();
    match failure {
        // Warnings would push the errors out of a small window. The terminal has both.
        Failure::Script(error) => {
            let errors = error.diagnostics().iter().filter(|diagnostic| diagnostic.severity() == Severity::Error);
            errors.map(|diagnostic| diagnostic.render(true)).collect::<Vec<_>>().join("\n\n")
        }
        Failure::Call(message) => format!("\x1b[91merror\x1b[0m: {message}"),
        Failure::Reported | Failure::ClosedPipe => String::new(),
    }
}
