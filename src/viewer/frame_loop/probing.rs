//! Probes the pixel under the pointer, and shows the report in the terminal and on a card.

use egui::Pos2;
use glam::DVec2;

use super::{ForcedFrame, FrameLoop};
use crate::app::terminal;
use crate::render::Image;
use crate::sketch::Script;
use crate::viewer::ui::{ProbeCard, messages};

pub struct ProbeRequest {
    canvas_pixel: DVec2,
    /// The same point in the window, in logical pixels.
    pointer: Pos2,
    /// The picture that the probed frame is drawn over, if the sketch keeps history.
    previous_image: Option<Image>,
}

impl FrameLoop {
    /// Pauses a moving sketch, so that the report stays true. A second probe of the same point closes the report.
    pub(super) fn probe_at_pointer(&mut self) {
        let canvas_size = self.canvas_size().as_dvec2();
        let canvas_pixel = self.pointer.map(|pointer| self.letterbox().to_canvas(pointer.floor() + 0.5));
        let canvas_pixel = canvas_pixel.filter(|pixel| pixel.min_element() >= 0.0 && pixel.cmplt(canvas_size).all());
        let (Some(canvas_pixel), Some(pointer)) = (canvas_pixel, self.logical_pointer()) else {
            self.ui.show_toast(messages::plain("point at the canvas to probe it"));
            return;
        };
        if self.ui.probe.take().is_some_and(|card| card.pointer == pointer) {
            return;
        }
        let (Some(shown), Some(screen)) = (&self.shown, &self.screen) else { return };
        // The picture that the shown frame was drawn over is gone. So if the sketch keeps history, the shown picture is
        // read back, and it is the next frame that is probed.
        let previous_image = match shown.builds_on_previous_frame().then(|| screen.renderer.lock().read()).transpose() {
            Ok(image) => image,
            Err(error) => return self.report_in_toast(&error.into()),
        };
        self.ui.is_paused |= self.script.as_ref().is_some_and(Script::is_animated);
        let request = ProbeRequest { canvas_pixel, pointer, previous_image };
        if self.stepping_since.is_some() || self.pending_frame.is_some() {
            self.pending_probe = Some(request);
        } else if request.previous_image.is_some() {
            self.pending_probe = Some(request);
            self.forced_frame = Some(ForcedFrame::Refresh);
        } else {
            self.run_probe(&request);
        }
    }

    pub(super) fn run_probe(&mut self, request: &ProbeRequest) {
        let Some(shown) = &self.shown else { return };
        match shown.probe(request.canvas_pixel, request.previous_image.as_ref()) {
            Ok(probe) => {
                let is_colored = terminal::supports_color(&std::io::stderr());
                terminal::eprint_line(if is_colored { format!("{probe:#}") } else { probe.to_string() });
                self.ui.probe = Some(ProbeCard { pointer: request.pointer, report: probe.styled() });
            }
            Err(error) => self.report_in_toast(&error.into()),
        }
    }
}
