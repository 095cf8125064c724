//! The frame on show: the scale that it is drawn at, and its screenshot and probe.

use std::path::{Path, PathBuf};

use glam::{DVec2, UVec2};

use super::fit::Fit;
use crate::cli::failure::Outcome;
use crate::cli::files::is_standard_input;
use crate::cli::output::write_with;
use crate::frame::Frame;
use crate::limits;
use crate::render::gpu::GpuRenderer;
use crate::render::{CpuRenderer, Image, Probe, RenderError};
use crate::sketch::Script;

pub struct Picture {
    frame: Frame,
    script: Script,
    scale: f64,
}

impl Picture {
    /// Draws a frame with the window's own pixels. A change of scale would lose a sketch's history, so such a sketch
    /// keeps the scale that it began with, and its picture is stretched.
    pub fn draw(
        renderer: &mut GpuRenderer,
        (frame, script): (Frame, Script),
        before: Option<&Picture>,
        window: UVec2,
        density: f64,
    ) -> Result<Picture, RenderError> {
        let canvas = UVec2::from(frame.size());
        let fitting = Fit::new(canvas, window).scale;
        let scale = match before {
            _ if !frame.keeps_history => fitting,
            Some(before) if before.frame.keeps_history && !frame.first && before.canvas() == canvas => before.scale,
            // To a cellular automaton the pixels are the cells, and more of them would be another picture.
            _ if script.reads_previous() => 1.0,
            _ => fitting.max(density).min(fitting * 2.0).ceil(),
        };
        let scale = scale.min(f64::from(limits::CANVAS_SIDE) / f64::from(canvas.max_element()));
        renderer.draw(&frame, scale)?;
        Ok(Picture { frame, script, scale })
    }

    /// Draws it again if the window has another size now.
    pub fn refit(&mut self, renderer: &mut GpuRenderer, window: UVec2) -> Result<(), RenderError> {
        let scale = Fit::new(self.canvas(), window).scale;
        if !self.frame.keeps_history && scale != self.scale {
            self.scale = scale;
            renderer.draw(&self.frame, scale)?;
        }
        Ok(())
    }

    pub fn canvas(&self) -> UVec2 {
        self.frame.size().into()
    }

    /// Whether a probe needs the picture before this one.
    pub fn builds_on_the_last(&self) -> bool {
        self.frame.keeps_history && !self.script.is_still()
    }

    pub fn probe(&self, canvas_pixel: DVec2, before: Option<&Image>) -> Result<Probe, RenderError> {
        let mut renderer = CpuRenderer::default();
        before.into_iter().for_each(|image| renderer.resume_from(image));
        renderer.probe(&self.script, &self.frame, self.scale, (canvas_pixel * self.scale).as_uvec2().into())
    }
}

/// Saves the picture without the panels in the current folder, under the script's name and the first free number.
pub fn save_screenshot(renderer: &mut GpuRenderer, script: &Path) -> Outcome<PathBuf> {
    let stem = script.file_stem().filter(|_| !is_standard_input(script)).unwrap_or("sketch".as_ref()).display();
    let mut names = (1_u64..).map(|number| PathBuf::from(format!("{stem}-{number:03}.png")));
    let path = names.find(|path| path.symlink_metadata().is_err()).unwrap_or_default();
    let image = renderer.read()?;
    write_with(&path, |out| image.write_png(out))?;
    Ok(path)
}
