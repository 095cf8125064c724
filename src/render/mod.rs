//! Frames to pictures.

mod cpu;
mod error;
pub mod gpu;
mod image;
pub mod placement;
mod probe;
#[cfg(not(target_arch = "wasm32"))]
mod renderer;
mod svg;

pub use cpu::CpuRenderer;
pub use error::RenderError;
pub use image::Image;
#[cfg(feature = "cli")]
pub use image::png_error;
pub use probe::Probe;
#[cfg(not(target_arch = "wasm32"))]
pub(crate) use renderer::PendingImage;
#[cfg(not(target_arch = "wasm32"))]
pub use renderer::{Backend, Renderer};
pub use svg::SvgRenderer;

use crate::frame::Canvas;
use crate::limits;

/// The size in pixels of a canvas's picture at a scale.
pub(crate) fn picture_size(canvas: Canvas, scale: f64) -> Result<(u32, u32), RenderError> {
    if scale.is_nan() || scale <= 0.0 {
        return Err(RenderError::Scale(scale));
    }
    let [width, height] = (canvas.size() * scale).round().to_array().map(|side| (side as u32).max(1));
    if width.max(height) > limits::CANVAS_SIDE {
        return Err(RenderError::TooLarge { width, height });
    }
    Ok((width, height))
}
