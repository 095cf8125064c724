//! Frames to pictures.

mod error;
pub mod gpu;
mod image;

pub use error::RenderError;
pub use image::Image;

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
