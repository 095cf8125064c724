//! The public way into the probe, which is here because it takes a [`Script`].

use super::Script;
use crate::frame::Frame;
use crate::render::{CpuRenderer, Probe, RenderError};

impl CpuRenderer {
    /// Examines one pixel of a frame's picture without drawing it. If the frame keeps history, the frame before
    /// it must be the last that this renderer drew.
    pub fn probe(&self, script: &Script, frame: &Frame, scale: f64, pixel: (u32, u32)) -> Result<Probe, RenderError> {
        self.probe_pixel(script.sources(), frame, scale, pixel)
    }
}
