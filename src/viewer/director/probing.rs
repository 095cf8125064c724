//! The probe of the pixel under the pointer.

use glam::{DVec2, Vec2};

use super::{Director, Wanted};
use crate::cli::terminal;
use crate::render::Image;
use crate::sketch::Script;

pub struct Question {
    canvas_pixel: DVec2,
    /// The same place in the window, in logical pixels.
    pointer: Vec2,
    /// The picture that the frame builds on.
    before: Option<Image>,
}

impl Director {
    /// Pauses a moving picture, so that the report stays true. Asked again at the same place, it closes the report.
    pub(super) fn probe_pointer(&mut self) {
        let (fit, canvas) = (self.fit(), self.canvas().as_dvec2());
        let pixel = self.pointer.map(|pointer| fit.to_canvas(pointer.floor() + 0.5));
        let pixel = pixel.filter(|pixel| pixel.min_element() >= 0.0 && pixel.cmplt(canvas).all());
        let Some((canvas_pixel, pointer)) = pixel.zip(self.logical_pointer()) else {
            return self.ui.announce("point at the canvas to probe it".into());
        };
        if self.ui.probe.take().is_some_and(|(place, _)| place == pointer) {
            return;
        }
        let (Some(picture), Some(screen)) = (&self.picture, &mut self.screen) else { return };
        // The picture under this one is gone, so such a probe is of the next frame.
        let before = match picture.builds_on_the_last().then(|| screen.renderer.read()).transpose() {
            Ok(before) => before,
            Err(error) => return self.complain(error.into()),
        };
        self.is_paused |= self.script.as_ref().is_some_and(Script::is_animated);
        let question = Question { canvas_pixel, pointer, before };
        if self.stepping_since.is_some() || self.arrived.is_some() {
            self.question = Some(question);
        } else if question.before.is_some() {
            (self.question, self.wanted) = (Some(question), Some(Wanted::Refresh));
        } else {
            self.answer(&question);
        }
    }

    pub(super) fn answer(&mut self, question: &Question) {
        let Some(picture) = &self.picture else { return };
        match picture.probe(question.canvas_pixel, question.before.as_ref()) {
            Ok(probe) => {
                let colored = format!("{probe:#}");
                let is_colored = terminal::is_colored(&std::io::stderr());
                terminal::say(if is_colored { colored.clone() } else { probe.to_string() });
                self.ui.probe = Some((question.pointer, colored));
            }
            Err(error) => self.complain(error.into()),
        }
    }
}
