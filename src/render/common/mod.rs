//! What every renderer needs and none owns: errors, pictures in memory, the mapping from a shape to pixels, and the
//! rule for which frames need floats.

pub mod blur;
pub mod coats;
mod constants;
mod context;
mod error;
mod image;
pub mod pixmap;
mod transform;

pub use context::{CpuImages, PassContext, TimeLimit, image_error, passes_deadline, time_limit_of_image};
pub use error::RenderError;
pub use image::Image;
pub use image::png_error;

pub use transform::{LocalToPixels, TransformChain, fits_f32, is_warped};
