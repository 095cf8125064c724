//! Draws the pending frame and presents it, sizes the window for it, and recovers from a lost surface or device.

use std::time::{Duration, Instant};

use glam::UVec2;
use winit::dpi::PhysicalSize;

use super::{BUSY_DELAY, ForcedFrame, FrameLoop, to_uvec2};
use crate::app::failure::{AppResult, Failure};
use crate::app::shared_renderer::SharedRenderer;
use crate::diagnostic::TextStyle;
use crate::frame::Canvas;
use crate::render::RenderError;
use crate::render::gpu::GpuRenderer;
use crate::viewer::letterbox::{Letterbox, enlargement, window_size_for};
use crate::viewer::screen::Screen;

use crate::viewer::shown_frame::ShownFrame;
use crate::viewer::ui::messages;
use crate::viewer::window::WindowRequest;

/// The wait before a surface that was not ready is tried again.
const RETRY_DELAY: Duration = Duration::from_millis(30);
/// Presenting waits for the monitor, so a sketch that is hurrying to a frame shows only one this often.
const HURRIED_PERIOD: Duration = Duration::from_millis(200);

/// The size that the viewer last asked for. If the window has another, the user has resized it.
#[derive(Clone, Copy)]
pub struct AutoSize {
    canvas: UVec2,
    window: UVec2,
}

impl FrameLoop {
    /// Fails only if the viewer cannot go on. Other errors are shown on the error card.
    pub(super) fn step_and_draw(&mut self) -> AppResult {
        let Err(error) = self.try_step_and_draw() else { return Ok(()) };
        if let Some(hung) = self.screen.take_if(|screen| screen.is_hung()) {
            // Submitted work cannot be cancelled, and dropping or replacing the surface would wait for it.
            std::mem::forget(hung);
            return Err(error.into());
        }
        let had_failed = std::mem::replace(&mut self.last_draw_failed, true);
        let is_device_lost = matches!(error, RenderError::Device(_));
        let failure = Failure::from(error);
        if is_device_lost {
            self.screen = None;
            self.script_device.slot.lock().0 = None;
            self.shown = None;
            // The sketch may be what hung the device, so it does not run again until a save or a restart.
            self.script = None;
            self.window.request(WindowRequest::NewSurface);
            failure.report();
            let advice = "\nA save goes on with a new device, and F5 restarts. Images made since start-up are lost.";
            self.ui.error = Some(messages::failure(&failure).with(TextStyle::Dim, advice));
        } else if !had_failed {
            // Only the first failure is reported, since the frame in progress will fail in the same way.
            failure.report();
            self.ui.error = Some(messages::failure(&failure));
        }
        self.repaint_at = Some(Instant::now() + RETRY_DELAY);
        Ok(())
    }

    /// Replaces a lost surface, and opens a new device if that was lost too.
    pub(super) fn use_new_surface(&mut self, surface: wgpu::Surface<'static>) -> AppResult {
        match &mut self.screen {
            Some(screen) => screen.replace_surface(surface),
            None => {
                let no_other = |_| Failure::other("no other graphics device could take the lost one's place");
                let screen = self.screen.insert(Screen::new(&self.window, surface).map_err(no_other)?);
                self.script_device.slot.lock().0 = Some(screen.renderer.clone());
            }
        }
        self.repaint_at = Some(Instant::now() + RETRY_DELAY);
        Ok(())
    }

    fn try_step_and_draw(&mut self) -> Result<(), RenderError> {
        let now = Instant::now();
        self.ui.is_busy = self.busy_since().is_some_and(|since| now >= since + BUSY_DELAY);
        self.size_window();
        if let Some(screen) = &self.screen
            && let Some(stepped) = self.pending_frame.take()
        {
            let shown = ShownFrame::new(stepped, self.shown.as_ref(), self.window_size, self.scale_factor);
            self.step_while_drawing(&shown, &screen.renderer.clone())?;
            self.shown = Some(shown);
            self.repaint_at = Some(now);
            self.last_draw_failed = false;
            // A frame from before a failed load must not hide that load's error.
            if self.script.is_some() {
                self.ui.error = None;
            }
            self.ui.probe = None;
            if let Some(request) = self.pending_probe.take() {
                self.run_probe(&request);
            }
        } else {
            self.step_if_due();
        }
        self.run_panels();
        self.present(now)
    }

    /// Lets the panels act on the events that they were sent, and passes their changes to the sketch.
    pub(super) fn run_panels(&mut self) {
        let counted = self.shown.as_ref().filter(|_| self.shows_counter);
        self.ui.counter = counted.map(|shown| messages::counter(&shown.recipe, self.clock.rate));
        let size = self.logical_size().as_vec2();
        self.gui.run(&mut self.ui, egui::vec2(size.x, size.y), self.scale_factor as f32);
        for (param, value) in self.ui.controls.take_changes() {
            self.input.set_param(param, value);
            self.forced_frame.get_or_insert(ForcedFrame::Refresh);
        }
    }

    /// The renderer is locked before the step is requested. So a step that needs it waits until this frame is drawn,
    /// and then finds the frame's images made and its picture there for `previous`. Any other step runs meanwhile.
    fn step_while_drawing(
        &mut self,
        shown: &ShownFrame,
        renderer: &SharedRenderer<GpuRenderer>,
    ) -> Result<(), RenderError> {
        let mut renderer = renderer.lock();
        self.script_device.images.set_scale(shown.scale());
        self.step_if_due();
        shown.draw(&mut renderer)
    }

    pub(super) fn can_present(&self) -> bool {
        self.screen.is_some() && self.auto_size.is_some() && !self.is_hidden()
    }

    /// Presents the picture and the panels, if either has changed or a repaint is due.
    fn present(&mut self, now: Instant) -> Result<(), RenderError> {
        if !self.can_present() || self.ui.sought_frame.is_some() && now < self.presented_at + HURRIED_PERIOD {
            return Ok(());
        }
        let viewport = self.letterbox().viewport();
        let Some(screen) = &mut self.screen else { return Ok(()) };
        let have_panels_changed = screen.overlay.update(&self.gui);
        if have_panels_changed || self.repaint_at.is_some_and(|due| due <= now) {
            if let Some(shown) = &mut self.shown
                && shown.refit(self.window_size)
            {
                self.script_device.images.set_scale(shown.scale());
                shown.draw(&mut screen.renderer.lock())?;
            }
            let was_presented = screen.present(&self.window, self.window_size, viewport)?;
            self.presented_at = Instant::now();
            self.repaint_at = if was_presented { None } else { Some(Instant::now() + RETRY_DELAY) };
        }
        Ok(())
    }

    pub(super) fn canvas_size(&self) -> UVec2 {
        self.shown.as_ref().map_or(Canvas::default().size().as_uvec2(), ShownFrame::canvas_size)
    }

    pub(super) fn letterbox(&self) -> Letterbox {
        Letterbox::new(self.canvas_size(), self.window_size)
    }

    pub(super) fn has_asked_for(&self, window_size: UVec2) -> bool {
        self.auto_size.is_some_and(|asked| asked.window == window_size)
    }

    /// Shows the window once there is something to see. It follows the canvas's size until the user gives it another.
    fn size_window(&mut self) {
        let pending_canvas = self.pending_frame.as_ref().map(|pending| UVec2::from(pending.frame.size()));
        let canvas = match (pending_canvas.or(self.resizable_canvas), self.auto_size) {
            (Some(canvas), None) => canvas,
            // From then on, it is the canvas that follows.
            (Some(_), Some(_)) if self.resizable_canvas.is_some() && !self.holds_canvas => return,
            (Some(canvas), Some(last)) if canvas != last.canvas && self.window_size == last.window => canvas,
            (None, None) if self.ui.error.is_some() || self.ui.is_busy => self.canvas_size(),
            _ => return,
        };
        let window = &self.window.winit;
        let monitor = window.current_monitor().or_else(|| window.primary_monitor());
        let is_fitted = self.options.size != self.options.canvas_size();
        let zoom = if self.resizable_canvas.is_some() && !is_fitted {
            1.0
        } else if self.options.size.is_some() {
            self.options.scale_to_fit(canvas.as_dvec2())
        } else {
            enlargement(canvas)
        };
        let size = window_size_for(canvas, self.scale_factor * zoom, monitor.map(|monitor| to_uvec2(monitor.size())));
        let granted = window.request_inner_size(PhysicalSize::new(size.x, size.y)).map(to_uvec2);
        if self.auto_size.is_none() {
            self.window_size = size;
            window.set_visible(true);
        }
        self.auto_size = Some(AutoSize { canvas, window: size });
        self.window_size = granted.unwrap_or(self.window_size);
    }
}
