//! The viewer's loop: it asks the runner for each frame when it is due, and shows what comes back.

mod events;
mod probing;

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use glam::{DVec2, UVec2, uvec2};
use winit::dpi::PhysicalSize;
use winit::keyboard::ModifiersState;

use self::probing::Question;
use super::clock::Clock;
use super::fit::{Fit, window_for};
use super::input::Input;
use super::picture::Picture;
use super::runner::{Command, Handle, Report, Step, tell};
use super::screen::Screen;
use super::ui::Ui;
use super::window::{Host, Request};
use super::{Message, Run};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::DEFAULT_FPS;
use crate::frame::{Canvas, Frame};
use crate::render::RenderError;
use crate::sketch::Script;

/// After this long without an answer from the script, the window says so.
const BUSY: Duration = Duration::from_secs(1);
/// The wait before a surface that was not ready is tried again.
const RETRY: Duration = Duration::from_millis(30);

pub struct Director {
    /// `None` while a lost device is being replaced. It must go before the window does.
    screen: Option<Screen>,
    host: Host,
    runner: Handle,
    file: PathBuf,

    /// In physical pixels, like the pointer.
    size: UVec2,
    density: f64,
    /// The canvas that the window was last sized for, and that size. `None` until the window is shown.
    sized_for: Option<(UVec2, UVec2)>,
    is_occluded: bool,
    pointer: Option<DVec2>,
    modifiers: ModifiersState,
    input: Input,
    ui: Ui,

    /// `None` while no script can run.
    script: Option<Script>,
    picture: Option<Picture>,
    /// A frame that has yet to be drawn.
    arrived: Option<(Frame, Script)>,
    /// The latest frame could not be.
    is_undrawn: bool,
    /// A probe that waits for the next frame.
    question: Option<Question>,
    /// When the window must be drawn again.
    repaint: Option<Instant>,

    clock: Clock,
    fixed_dt: Option<f64>,
    frames_left: Option<u64>,
    is_paused: bool,
    is_replaying: bool,
    /// One frame is wanted even if the sketch is at rest.
    wanted: Option<Wanted>,
    stepping_since: Option<Instant>,
    loading_since: Option<Instant>,
    is_closing: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    /// To show a change. No time passes in it during a pause.
    Refresh,
    Step,
}

impl Director {
    pub fn new(run: &Run, fps: Option<f64>, host: Host, screen: Screen, runner: Handle) -> Director {
        let refresh = host.window.current_monitor().and_then(|monitor| monitor.refresh_rate_millihertz());
        let refresh = refresh.filter(|&rate| rate > 0).map_or(DEFAULT_FPS, |rate| f64::from(rate) / 1e3);
        Director {
            screen: Some(screen),
            size: pixels(host.window.inner_size()),
            density: host.window.scale_factor(),
            host,
            runner,
            file: run.options.script.file.clone(),
            sized_for: None,
            is_occluded: false,
            pointer: None,
            modifiers: ModifiersState::empty(),
            input: Input::default(),
            ui: Ui::default(),
            script: None,
            picture: None,
            arrived: None,
            is_undrawn: false,
            question: None,
            repaint: None,
            clock: Clock::new(fps.unwrap_or(refresh)),
            fixed_dt: run.options.fps.map(f64::recip),
            frames_left: run.frames,
            is_paused: false,
            is_replaying: false,
            wanted: None,
            stepping_since: None,
            loading_since: Some(Instant::now()),
            is_closing: false,
        }
    }

    pub fn run(mut self, inbox: &Receiver<Message>) -> Outcome {
        let shown = self.show_until_closed(inbox);
        let drawn = if self.is_undrawn { Err(Failure::call("the last frame was not drawn")) } else { Ok(()) };
        shown.and(self.runner.finish()).and(drawn)
    }

    fn show_until_closed(&mut self, inbox: &Receiver<Message>) -> Outcome {
        while !self.is_done() {
            let wait = self.next_wake().map_or(Duration::MAX, |wake| wake.saturating_duration_since(Instant::now()));
            match inbox.recv_timeout(wait) {
                Ok(first) => [first].into_iter().chain(inbox.try_iter()).try_for_each(|message| self.hear(message))?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            if !self.is_closing {
                // In this order, the script works on the next frame while this one is drawn.
                self.step_if_due();
                self.draw()?;
                self.host.request(Request::Wake);
            }
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.is_closing || self.frames_left == Some(0) && self.busy_since().is_none()
    }

    fn busy_since(&self) -> Option<Instant> {
        self.loading_since.or(self.stepping_since)
    }

    fn is_hidden(&self) -> bool {
        self.is_occluded || self.size.min_element() == 0
    }

    fn is_playing(&self) -> bool {
        let moves = |script: &Script| script.is_animated() || !script.is_still() && self.input.is_stirring();
        let moves = self.script.as_ref().is_some_and(moves) || self.is_replaying;
        // `--frames` counts on through stillness and errors, so that the window always closes.
        !self.is_paused && (self.frames_left.is_some() || moves && self.ui.problem.is_none() && !self.is_hidden())
    }

    fn next_step(&self, now: Instant) -> Option<Instant> {
        if self.busy_since().is_some() || self.frames_left == Some(0) || self.screen.is_none() {
            None
        } else if self.is_playing() {
            Some(self.clock.due(now))
        } else {
            self.wanted.map(|_| now)
        }
    }

    fn next_wake(&self) -> Option<Instant> {
        let now = Instant::now();
        let busy = self.busy_since().filter(|_| !self.ui.is_busy).map(|since| since + BUSY);
        let repaint = self.repaint.filter(|_| self.can_present());
        [self.next_step(now), busy, repaint, self.ui.next_change(now)].into_iter().flatten().min()
    }

    fn step_if_due(&mut self) {
        let now = Instant::now();
        if !self.is_playing() {
            self.clock.rest();
        }
        if self.next_step(now).is_none_or(|due| due > now) {
            return;
        }
        let (wanted, elapsed) = (self.wanted.take(), self.clock.tick(now));
        self.frames_left = self.frames_left.map(|left| left - 1);
        if self.script.is_some() && (wanted.is_some() || self.ui.problem.is_none()) {
            let is_frozen = self.is_paused && wanted == Some(Wanted::Refresh);
            let dt = if is_frozen { 0.0 } else { self.fixed_dt.unwrap_or(elapsed) };
            self.runner.send(Command::Step { input: self.input.take(), dt });
            self.stepping_since = Some(now);
        }
    }

    fn hear(&mut self, message: Message) -> Outcome {
        match message {
            Message::Window(event) => self.window_event(event),
            Message::Runner(report) => self.runner_report(report),
            Message::Interrupt => self.is_closing = true,
            Message::Surface(_) if self.is_closing => {}
            Message::Surface(surface) => {
                match &mut self.screen {
                    Some(screen) => screen.replace_surface(surface?),
                    None => {
                        let no_other = |_| Failure::call("no other graphics device could take the lost one's place");
                        self.screen = Some(Screen::new(&self.host, surface?).map_err(no_other)?);
                    }
                }
                self.repaint = Some(Instant::now() + RETRY);
            }
        }
        Ok(())
    }

    fn runner_report(&mut self, report: Report) {
        match report {
            Report::Loading => self.loading_since = Some(Instant::now()),
            Report::Loaded(script) => {
                (self.script, self.loading_since, self.wanted) = (Some(script), None, Some(Wanted::Refresh));
                (self.question, self.is_undrawn) = (None, false);
                self.clock.rest();
                // The old script's last frame would only hold up the new one's first.
                self.arrived.take_if(|(frame, _)| !frame.keeps_history);
            }
            Report::Broken(text) => {
                (self.script, self.loading_since, self.ui.problem) = (None, None, Some(text));
                self.ui.controls.show(Vec::new());
            }
            Report::Params(params) => self.ui.controls.show(params),
            Report::News(news) => self.ui.announce(news),
            Report::Stepped(step) => {
                self.stepping_since = None;
                match step {
                    Step::Drawn { frame, is_replaying } => {
                        (self.arrived, self.is_replaying) = (Some(frame).zip(self.script.clone()), is_replaying);
                    }
                    Step::Failed(text) => self.ui.problem = Some(text),
                    Step::Abandoned => {}
                }
            }
            Report::Gone => self.is_closing = true,
        }
    }

    fn draw(&mut self) -> Outcome {
        let Err(error) = self.try_draw() else { return Ok(()) };
        if let Some(stuck) = self.screen.take_if(|screen| screen.is_stuck()) {
            // Its work cannot be taken back, and to drop or replace its surface would be to wait for it.
            std::mem::forget(stuck);
            return Err(error.into());
        }
        let was_undrawn = std::mem::replace(&mut self.is_undrawn, true);
        if matches!(error, RenderError::Device(_)) {
            // The sketch may have hung the device, so it waits for a save or a restart.
            (self.screen, self.picture, self.script) = (None, None, None);
            self.host.request(Request::Surface);
            self.ui.problem = Some(tell(&error.into()) + "\n\x1b[2mA save goes on with a new device, and F5 restarts.");
        } else if !was_undrawn {
            // The frame that is already on its way will fail alike.
            self.ui.problem = Some(tell(&error.into()));
        }
        self.repaint = Some(Instant::now() + RETRY);
        Ok(())
    }

    fn try_draw(&mut self) -> Result<(), RenderError> {
        let now = Instant::now();
        self.ui.is_busy = self.busy_since().is_some_and(|since| now >= since + BUSY);
        self.size_window();
        let Some(screen) = &mut self.screen else { return Ok(()) };
        if let Some(frame) = self.arrived.take() {
            let picture = Picture::draw(&mut screen.renderer, frame, self.picture.as_ref(), self.size, self.density)?;
            (self.picture, self.repaint, self.is_undrawn) = (Some(picture), Some(now), false);
            self.ui.problem.take_if(|_| self.script.is_some());
            self.ui.probe = None;
            if let Some(question) = self.question.take() {
                self.answer(&question);
            }
        }
        self.present(now)
    }

    fn can_present(&self) -> bool {
        self.screen.is_some() && self.sized_for.is_some() && !self.is_hidden()
    }

    fn present(&mut self, now: Instant) -> Result<(), RenderError> {
        let (viewport, can_present) = (self.fit().viewport(), self.can_present());
        let Some(screen) = self.screen.as_mut().filter(|_| can_present) else { return Ok(()) };
        let panels = self.ui.panels((self.size.as_dvec2() / self.density).as_vec2(), self.is_paused, now);
        if screen.overlay.update(panels, self.density)? || self.repaint.is_some_and(|due| due <= now) {
            self.picture.iter_mut().try_for_each(|picture| picture.refit(&mut screen.renderer, self.size))?;
            self.repaint = (!screen.present(&self.host, self.size, viewport)?).then(|| Instant::now() + RETRY);
        }
        Ok(())
    }

    fn canvas(&self) -> UVec2 {
        self.picture.as_ref().map_or(Canvas::default().size().as_uvec2(), Picture::canvas)
    }

    fn fit(&self) -> Fit {
        Fit::new(self.canvas(), self.size)
    }

    /// Shows the window once there is something to see. It follows the canvas's size until the user gives it another.
    fn size_window(&mut self) {
        let canvas = match (&self.arrived, self.sized_for) {
            (Some((frame, _)), None) => frame.size().into(),
            (Some((frame, _)), Some((canvas, size))) if canvas != frame.size().into() && size == self.size => {
                frame.size().into()
            }
            (None, None) if self.ui.problem.is_some() || self.ui.is_busy => self.canvas(),
            _ => return,
        };
        let window = &self.host.window;
        let monitor = window.current_monitor().or_else(|| window.primary_monitor());
        let size = window_for(canvas, self.density, monitor.map(|monitor| pixels(monitor.size())));
        let granted = window.request_inner_size(PhysicalSize::new(size.x, size.y)).map(pixels);
        if self.sized_for.replace((canvas, size)).is_none() {
            self.size = size;
            window.set_visible(true);
        }
        self.size = granted.unwrap_or(self.size);
    }
}

fn pixels(size: PhysicalSize<u32>) -> UVec2 {
    uvec2(size.width, size.height)
}
