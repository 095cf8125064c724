//! What every renderer needs and none owns: errors, pictures in memory, the mapping from a shape to pixels, the
//! dashes of a stroke, and the rule for which frames need floats.

pub mod blur;
pub mod coats;
mod constants;
mod context;
pub mod contour;
pub mod curve;
mod error;
mod image;
mod pixel_rect;
pub mod pixmap;
pub mod styled_stroke;
mod transform;
pub mod warp;

pub use context::{CpuImages, PassContext, TimeLimit, image_error, passes_deadline, time_limit_of_image};
pub use error::RenderError;
pub use image::Image;
pub use image::png_error;

pub use pixel_rect::{PixelRect, pixel_center};
pub use transform::{LocalToPixels, Stretch, TransformChain, fits_f32, is_warped};
