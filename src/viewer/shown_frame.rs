//! The frame that the window shows. It is kept so that it can be drawn again at another size, and probed.

use std::path::{Path, PathBuf};

use glam::{DVec2, UVec2};

use super::letterbox::Letterbox;
use crate::app::atomic_file::write_with;
use crate::app::failure::AppResult;
use crate::app::input_file::is_standard_input;
use crate::frame::Frame;
use crate::limits;
use crate::render::gpu::GpuRenderer;
use crate::render::{CpuRenderer, Image, Probe, RenderError};
use crate::sketch::Script;

pub struct ShownFrame {
    frame: Frame,
    script: Script,
    /// The scale that it is drawn at.
    scale: f64,
}

impl ShownFrame {
    /// Gives a frame the window's resolution. A change of scale would lose a sketch's history, so a sketch with
    /// history keeps the scale that it began with, and its picture is stretched to fit.
    pub fn new(
        frame: Frame,
        script: Script,
        previous: Option<&ShownFrame>,
        window_size: UVec2,
        scale_factor: f64,
    ) -> ShownFrame {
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
        } else {
            // The window may grow later, so this rounds up to the display's scale factor, or to twice what is shown.
            scale_to_fit.max(scale_factor).min(scale_to_fit * 2.0).ceil()
        };
        let scale = scale.min(f64::from(limits::CANVAS_SIDE) / f64::from(canvas.max_element()));
        ShownFrame { frame, script, scale }
    }

    pub fn draw(&self, renderer: &mut GpuRenderer) -> Result<(), RenderError> {
        renderer.draw(&self.frame, self.scale)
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

/// Saves the picture without the panels in the current folder, under the script's name and the first free number.
pub fn save_screenshot(renderer: &mut GpuRenderer, script: &Path) -> AppResult<PathBuf> {
    let stem = script.file_stem().filter(|_| !is_standard_input(script)).unwrap_or("sketch".as_ref()).display();
    let mut names = (1_u64..).map(|number| PathBuf::from(format!("{stem}-{number:03}.png")));
    let path = names.find(|path| path.symlink_metadata().is_err()).unwrap_or_default();
    let image = renderer.read()?;
    write_with(&path, |out| image.write_png(out))?;
    Ok(path)
}
