//! The frame that the window shows. It is kept so that it can be drawn again at another size, and probed.

use glam::{DVec2, UVec2};

use super::letterbox::Letterbox;
use super::screenshot;
use super::script_thread::SteppedFrame;
use crate::frame::Frame;
use crate::limits;
use crate::render::gpu::GpuRenderer;
use crate::render::{CpuRenderer, Image, Probe, RenderError};
use crate::sketch::{Recipe, Script};

pub struct ShownFrame {
    frame: Frame,
    script: Script,
    pub recipe: Recipe,
    /// The scale that it is drawn at.
    scale: f64,
}

impl ShownFrame {
    /// Gives a frame the window's resolution. A change of scale would lose a sketch's history, so a sketch with
    /// history keeps the scale that it began with, and its picture is stretched to fit.
    pub fn new(
        stepped: SteppedFrame,
        previous: Option<&ShownFrame>,
        window_size: UVec2,
        scale_factor: f64,
    ) -> ShownFrame {
        let SteppedFrame { frame, script, recipe, is_resizable, .. } = stepped;
        let canvas = UVec2::from(frame.size());
        let scale_to_fit = Letterbox::new(canvas, window_size).scale;
        let continued = previous.filter(|previous| {
            previous.frame.keeps_history() && !frame.picture.first && previous.canvas_size() == canvas
        });
        let scale = if !frame.keeps_history() {
            scale_to_fit
        } else if let Some(previous) = continued {
            previous.scale
        } else if script.reads_previous() {
            // The pixels are the cells of a cellular automaton, so more of them would make a different picture.
            1.0
        } else if is_resizable {
            scale_factor.ceil()
        } else {
            // The window may grow later, so this rounds up to the display's scale factor, or to twice what is shown.
            scale_to_fit.max(scale_factor).min(scale_to_fit * 2.0).ceil()
        };
        let scale = scale.min(f64::from(limits::CANVAS_SIDE) / f64::from(canvas.max_element()));
        ShownFrame { frame, script, recipe, scale }
    }

    pub fn draw(&self, renderer: &mut GpuRenderer) -> Result<(), RenderError> {
        renderer.draw(&self.frame, self.scale)
    }

    /// The picture at the canvas's size. One that is built on earlier frames cannot be drawn again, and is shrunk.
    pub fn at_canvas_size(&self, renderer: &mut GpuRenderer) -> Result<Image, RenderError> {
        if self.scale == 1.0 || self.frame.keeps_history() && !self.frame.picture.first {
            return Ok(screenshot::shrink(renderer.read()?, self.canvas_size()));
        }
        let image = renderer.draw(&self.frame, 1.0).and_then(|()| renderer.read());
        self.draw(renderer)?;
        image
    }

    /// Follows a resize of the window, and says whether the frame must be drawn again.
    pub fn refit(&mut self, window_size: UVec2) -> bool {
        let scale = Letterbox::new(self.canvas_size(), window_size).scale;
        !self.frame.keeps_history() && std::mem::replace(&mut self.scale, scale) != scale
    }

    pub fn scale(&self) -> f64 {
        self.scale
    }

    pub fn canvas_size(&self) -> UVec2 {
        self.frame.size().into()
    }

    /// Whether a probe of it needs the picture of the frame before.
    pub fn builds_on_previous_frame(&self) -> bool {
        self.frame.keeps_history() && !self.script.is_still()
    }

    pub fn probe(&self, canvas_pixel: DVec2, previous_image: Option<&Image>) -> Result<Probe, RenderError> {
        let mut renderer = CpuRenderer::default();
        if let Some(image) = previous_image {
            renderer.resume_from(image);
        }
        renderer.probe(&self.script, &self.frame, self.scale, (canvas_pixel * self.scale).as_uvec2().into())
    }
}
