//! The viewer's main loop. It asks the script thread for each frame when that is due, and shows what comes back.
//!
//! At most one step is in progress, and it is requested before the previous frame is drawn, so the script and the GPU
//! work at the same time, unless the step needs that frame's images. When nothing moves, the loop sleeps until an event
//! arrives. This file decides when to step; [`drawing`] draws and presents, [`events`] handles the window's input, and
//! [`probing`] explains a pixel.

mod drawing;
mod events;
mod probing;

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use glam::{DVec2, UVec2, uvec2};
use winit::dpi::PhysicalSize;
use winit::keyboard::ModifiersState;

use self::drawing::AutoSize;
use self::probing::ProbeRequest;
use super::clock::FrameClock;
use super::input::InputQueue;
use super::screen::Screen;
use super::script_device::ScriptDevice;
use super::script_thread::{ScriptCommand, ScriptEvent, ScriptThread, StepResult};
use super::shown_frame::ShownFrame;
use super::ui::{Ui, messages};
use super::window::{WindowHandle, WindowRequest};
use super::{ViewerEvent, ViewerOptions};
use crate::app::failure::{AppResult, Failure};
use crate::app::options::DEFAULT_FPS;
use crate::frame::Frame;
use crate::sketch::Script;

/// After this long without an answer from the script, the window says that it is busy.
const BUSY_DELAY: Duration = Duration::from_secs(1);

pub struct FrameLoop {
    /// `None` while a lost device is being replaced. It is declared first, since it must be dropped before the window.
    screen: Option<Screen>,
    script_device: ScriptDevice,
    window: WindowHandle,
    script_thread: ScriptThread,
    script_path: PathBuf,

    /// In physical pixels.
    window_size: UVec2,
    /// The number of physical pixels in a logical one.
    scale_factor: f64,
    /// `None` until the window is first shown.
    auto_size: Option<AutoSize>,
    is_occluded: bool,
    /// In physical pixels.
    pointer: Option<DVec2>,
    modifiers: ModifiersState,
    input: InputQueue,
    ui: Ui,

    /// `None` while no script can run.
    script: Option<Script>,
    shown: Option<ShownFrame>,
    /// A frame that has yet to be drawn, and the script that made it.
    pending_frame: Option<(Frame, Script)>,
    last_draw_failed: bool,
    /// A probe that waits for the next frame.
    pending_probe: Option<ProbeRequest>,
    /// When the window must be presented again.
    repaint_at: Option<Instant>,

    clock: FrameClock,
    /// Set by `--fps`.
    fixed_dt: Option<f64>,
    /// Set by `--frames`.
    frames_left: Option<u64>,
    is_paused: bool,
    is_replaying: bool,
    forced_frame: Option<ForcedFrame>,
    stepping_since: Option<Instant>,
    loading_since: Option<Instant>,
    is_closing: bool,
}

/// Why one frame is run even though the sketch is paused or at rest.
#[derive(Clone, Copy, PartialEq)]
enum ForcedFrame {
    /// To show a change. During a pause, no time passes in it.
    Refresh,
    /// The user pressed the key that steps.
    SingleStep,
}

impl FrameLoop {
    /// Without `fps`, the sketch runs at the monitor's refresh rate.
    pub fn new(
        options: &ViewerOptions,
        fps: Option<f64>,
        window: WindowHandle,
        screen: Screen,
        script_device: ScriptDevice,
        script_thread: ScriptThread,
    ) -> FrameLoop {
        let millihertz = window.winit.current_monitor().and_then(|monitor| monitor.refresh_rate_millihertz());
        let refresh_rate = millihertz.filter(|&rate| rate > 0).map_or(DEFAULT_FPS, |rate| f64::from(rate) / 1e3);
        FrameLoop {
            screen: Some(screen),
            script_device,
            window_size: to_uvec2(window.winit.inner_size()),
            scale_factor: window.winit.scale_factor(),
            window,
            script_thread,
            script_path: options.script_options.script.file.clone(),
            auto_size: None,
            is_occluded: false,
            pointer: None,
            modifiers: ModifiersState::empty(),
            input: InputQueue::default(),
            ui: Ui::default(),
            script: None,
            shown: None,
            pending_frame: None,
            last_draw_failed: false,
            pending_probe: None,
            repaint_at: None,
            clock: FrameClock::new(fps.unwrap_or(refresh_rate)),
            fixed_dt: options.script_options.fps.map(f64::recip),
            frames_left: options.max_frames,
            is_paused: false,
            is_replaying: false,
            forced_frame: None,
            stepping_since: None,
            loading_since: Some(Instant::now()),
            is_closing: false,
        }
    }

    pub fn run(mut self, events: &Receiver<ViewerEvent>) -> AppResult {
        let looped = self.loop_until_closed(events);
        // The recording is saved and `on_exit` runs even if the loop failed.
        let finished = self.script_thread.finish();
        looped?;
        finished?;
        if self.last_draw_failed { Err(Failure::other("the last frame was not drawn")) } else { Ok(()) }
    }

    fn loop_until_closed(&mut self, events: &Receiver<ViewerEvent>) -> AppResult {
        while !self.is_done() {
            let wait = self.next_wake().map_or(Duration::MAX, |wake| wake.saturating_duration_since(Instant::now()));
            match events.recv_timeout(wait) {
                Ok(first) => {
                    for event in std::iter::once(first).chain(events.try_iter()) {
                        self.handle_event(event)?;
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            if !self.is_closing {
                self.step_and_draw()?;
                self.window.request(WindowRequest::PollEvents);
            }
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.is_closing || self.frames_left == Some(0) && self.busy_since().is_none()
    }

    /// When the script thread began the work that it has yet to answer for.
    fn busy_since(&self) -> Option<Instant> {
        self.loading_since.or(self.stepping_since)
    }

    fn is_hidden(&self) -> bool {
        self.is_occluded || self.window_size.min_element() == 0
    }

    /// Whether frames follow one another by the clock.
    fn is_playing(&self) -> bool {
        if self.is_paused {
            return false;
        }
        // `--frames` keeps counting through stillness and errors, so that the window always closes.
        if self.frames_left.is_some() {
            return true;
        }
        let may_change = |script: &Script| script.is_animated() || !script.is_still() && self.input.has_recent_input();
        let is_moving = self.script.as_ref().is_some_and(may_change) || self.is_replaying;
        is_moving && self.ui.error.is_none() && !self.is_hidden()
    }

    fn next_step(&self, now: Instant) -> Option<Instant> {
        if self.busy_since().is_some() || self.frames_left == Some(0) || self.screen.is_none() {
            None
        } else if self.is_playing() {
            Some(self.clock.due(now))
        } else {
            self.forced_frame.map(|_| now)
        }
    }

    /// When the loop has something to do even if no event arrives.
    fn next_wake(&self) -> Option<Instant> {
        let now = Instant::now();
        let busy_notice = self.busy_since().filter(|_| !self.ui.is_busy).map(|since| since + BUSY_DELAY);
        let repaint = self.repaint_at.filter(|_| self.can_present());
        [self.next_step(now), busy_notice, repaint, self.ui.next_change(now)].into_iter().flatten().min()
    }

    fn step_if_due(&mut self) {
        let now = Instant::now();
        if !self.is_playing() {
            self.clock.suspend();
        }
        if self.next_step(now).is_none_or(|due| due > now) {
            return;
        }
        let forced = self.forced_frame.take();
        let elapsed = self.clock.tick(now);
        self.frames_left = self.frames_left.map(|left| left - 1);
        if self.script.is_some() && (forced.is_some() || self.ui.error.is_none()) {
            let is_frozen = self.is_paused && forced == Some(ForcedFrame::Refresh);
            let dt = if is_frozen { 0.0 } else { self.fixed_dt.unwrap_or(elapsed) };
            self.script_thread.send(ScriptCommand::Step { input: self.input.take(), dt });
            self.stepping_since = Some(now);
        }
    }

    fn handle_event(&mut self, event: ViewerEvent) -> AppResult {
        match event {
            ViewerEvent::Window(event) => self.handle_window_event(event),
            ViewerEvent::Script(event) => self.handle_script_event(event),
            ViewerEvent::Interrupt => self.is_closing = true,
            ViewerEvent::NewSurface(_) if self.is_closing => {}
            ViewerEvent::NewSurface(surface) => self.use_new_surface(surface?)?,
        }
        Ok(())
    }

    fn handle_script_event(&mut self, event: ScriptEvent) {
        match event {
            ScriptEvent::Loading => self.loading_since = Some(Instant::now()),
            ScriptEvent::Loaded(script) => {
                self.script = Some(script);
                self.loading_since = None;
                self.forced_frame = Some(ForcedFrame::Refresh);
                self.pending_probe = None;
                self.last_draw_failed = false;
                self.clock.suspend();
                // The old script's last frame would only delay the new script's first, unless that builds on it.
                self.pending_frame.take_if(|(frame, _)| !frame.keeps_history());
            }
            ScriptEvent::LoadFailed(failure) => {
                self.script = None;
                self.loading_since = None;
                self.ui.error = Some(messages::failure(&failure));
                self.ui.controls.show(Vec::new());
            }
            ScriptEvent::Params(params) => self.ui.controls.show(params),
            ScriptEvent::Warnings(warnings) => self.ui.show_toast(messages::warnings(&warnings)),
            ScriptEvent::NeedsRestart => self.ui.show_toast(messages::plain("F5 restarts with this change")),
            ScriptEvent::Stepped(result) => {
                self.stepping_since = None;
                match result {
                    StepResult::Drawn { frame, is_replaying } => {
                        self.pending_frame = self.script.clone().map(|script| (frame, script));
                        self.is_replaying = is_replaying;
                    }
                    StepResult::Failed(failure) => self.ui.error = Some(messages::failure(&failure)),
                    StepResult::NoFrame => {}
                }
            }
            ScriptEvent::Exited => self.is_closing = true,
        }
    }

    /// Reports a failure that leaves the sketch running.
    fn report_in_toast(&mut self, failure: &Failure) {
        failure.report();
        self.ui.show_toast(messages::failure(failure));
    }
}

fn to_uvec2(size: PhysicalSize<u32>) -> UVec2 {
    uvec2(size.width, size.height)
}
