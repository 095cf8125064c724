//! The viewer's main loop. It asks the script thread for each frame when that is due, and shows what comes back.
//!
//! At most one step is in progress, and it is requested before the previous frame is drawn, so the script and the GPU
//! work at the same time, unless the step needs that frame's images. When nothing moves, the loop sleeps until an event
//! arrives. This file decides when to step; [`drawing`] draws and presents, [`events`] handles the window's input, and
//! [`probing`] explains a pixel.

mod drawing;
mod events;
mod probing;

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use glam::{DVec2, UVec2, uvec2};
use winit::dpi::PhysicalSize;
use winit::keyboard::ModifiersState;

use self::drawing::AutoSize;
use self::probing::ProbeRequest;
use super::clock::FrameClock;
use super::gui::Gui;
use super::input::InputQueue;
use super::screen::Screen;
use super::script_device::ScriptDevice;
use super::script_thread::{ScriptCommand, ScriptEvent, ScriptThread, StepResult, SteppedFrame};
use super::shown_frame::ShownFrame;
use super::ui::{Ui, messages};
use super::window::{WindowHandle, WindowRequest};
use super::{ViewerEvent, ViewerOptions};
use crate::app::failure::{AppResult, Failure};
use crate::app::options::{DEFAULT_FPS, ScriptOptions};
use crate::limits;
use crate::sketch::Script;

/// After this long without an answer from the script, the window says that it is busy.
const BUSY_DELAY: Duration = Duration::from_secs(1);

pub struct FrameLoop {
    /// `None` while a lost device is being replaced. It is declared first, since it must be dropped before the window.
    screen: Option<Screen>,
    script_device: ScriptDevice,
    gui: Gui,
    window: WindowHandle,
    script_thread: ScriptThread,
    options: ScriptOptions,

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
    shows_counter: bool,

    /// `None` while no script can run.
    script: Option<Script>,
    shown: Option<ShownFrame>,
    /// A frame that has yet to be drawn.
    pending_frame: Option<SteppedFrame>,
    /// The canvas of the latest frame, if it is resizable.
    resizable_canvas: Option<UVec2>,
    /// A replay has set that canvas, and the user has not resized the window since. It stays even if the window cannot
    /// take its size, since a resize would clear the picture that the replay made.
    holds_canvas: bool,
    last_draw_failed: bool,
    /// A probe that waits for the next frame.
    pending_probe: Option<ProbeRequest>,
    /// When the window must be presented again.
    repaint_at: Option<Instant>,
    presented_at: Instant,

    clock: FrameClock,
    /// Set by `--frames`.
    frames_left: Option<u64>,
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
            gui: Gui::new(window.winit.clone()),
            window,
            script_thread,
            options: options.script_options.clone(),
            auto_size: None,
            is_occluded: false,
            pointer: None,
            modifiers: ModifiersState::empty(),
            input: InputQueue::default(),
            ui: Ui::default(),
            shows_counter: false,
            script: None,
            shown: None,
            pending_frame: None,
            resizable_canvas: None,
            holds_canvas: false,
            last_draw_failed: false,
            pending_probe: None,
            repaint_at: None,
            presented_at: Instant::now(),
            clock: FrameClock::new(fps.unwrap_or(refresh_rate)),
            frames_left: options.max_frames,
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
        if self.ui.is_paused {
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
            Some(if self.ui.sought_frame.is_some() { now } else { self.clock.due(now) })
        } else {
            (self.forced_frame.is_some() || self.new_canvas_size().is_some()).then_some(now)
        }
    }

    /// The size that a resizable canvas must take to fill the window, unless it has it. Its pixels are logical ones.
    fn new_canvas_size(&self) -> Option<UVec2> {
        let size = self.logical_size().round().as_uvec2().clamp(UVec2::ONE, UVec2::splat(limits::CANVAS_SIDE));
        let can_step = self.script.is_some() && self.ui.error.is_none() && self.can_present();
        (can_step && !self.holds_canvas && self.resizable_canvas? != size).then_some(size)
    }

    fn logical_size(&self) -> DVec2 {
        self.window_size.as_dvec2() / self.scale_factor
    }

    /// When the loop has something to do even if no event arrives.
    fn next_wake(&self) -> Option<Instant> {
        let now = Instant::now();
        let busy_notice = self.busy_since().filter(|_| !self.ui.is_busy).map(|since| since + BUSY_DELAY);
        let repaint = self.repaint_at.filter(|_| self.can_present());
        [self.next_step(now), busy_notice, repaint, self.ui.next_change(), self.gui.next_pass]
            .into_iter()
            .flatten()
            .min()
    }

    fn step_if_due(&mut self) {
        let now = Instant::now();
        if !self.is_playing() {
            self.clock.suspend();
        }
        if self.next_step(now).is_none_or(|due| due > now) {
            return;
        }
        if let Some(size) = self.new_canvas_size() {
            self.input.resize(size);
            self.forced_frame.get_or_insert(ForcedFrame::Refresh);
        }
        let forced = self.forced_frame.take();
        let elapsed = self.clock.tick(now);
        self.frames_left = self.frames_left.map(|left| left - 1);
        if self.script.is_some() && (forced.is_some() || self.ui.error.is_none()) {
            let is_frozen = self.ui.is_paused && forced == Some(ForcedFrame::Refresh);
            let dt = if is_frozen { 0.0 } else { self.options.fps.map_or(elapsed, f64::recip) };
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
                self.resizable_canvas = None;
                self.clock.suspend();
                // The old script's last frame would only delay the new script's first, unless that builds on it.
                self.pending_frame.take_if(|pending| !pending.frame.keeps_history());
            }
            ScriptEvent::LoadFailed(failure) => {
                self.script = None;
                self.loading_since = None;
                self.ui.error = Some(messages::failure(&failure));
                self.ui.controls.set_params(Vec::new());
            }
            ScriptEvent::Params(params) => self.ui.controls.set_params(params),
            ScriptEvent::Warnings(warnings) => self.ui.show_toast(messages::warnings(&warnings)),
            ScriptEvent::NeedsRestart => self.ui.show_toast(messages::plain("F5 restarts with this change")),
            ScriptEvent::NewSeed(seed) => self.announce(&format!("seed {seed}")),
            ScriptEvent::Stepped(result) => {
                self.stepping_since = None;
                (self.resizable_canvas, self.ui.sought_frame) = (None, None);
                match result {
                    StepResult::Drawn(stepped) => self.take_frame(*stepped),
                    StepResult::Failed(failure) => self.ui.error = Some(messages::failure(&failure)),
                    StepResult::NoFrame => {}
                }
            }
            ScriptEvent::Exited => self.is_closing = true,
        }
    }

    fn take_frame(&mut self, stepped: SteppedFrame) {
        self.is_replaying = stepped.is_replaying;
        self.resizable_canvas = stepped.is_resizable.then(|| stepped.frame.size().into());
        self.holds_canvas |= stepped.was_replayed;
        self.ui.hides_cursor = !stepped.shows_cursor;
        self.ui.sought_frame = stepped.sought_frame.filter(|sought| *sought > stepped.recipe.frame);
        if self.ui.sought_frame.is_some() {
            // The frames on the way do not count toward `--frames`, and are drawn only if something needs them.
            self.frames_left = self.frames_left.map(|left| left + 1);
            if self.shown.is_some() && !stepped.frame.keeps_history() {
                return;
            }
        } else if stepped.sought_frame.is_some() {
            // The saved picture stays to be seen, unless the window is to close by itself.
            self.ui.is_paused |= stepped.script.is_animated() && self.frames_left.is_none();
        }
        self.pending_frame = self.script.is_some().then_some(stepped);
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
