//! A picture file's bytes to upright sRGB pixels.
//!
//! `format` names a file by its content. `read` has a module for each format that we load, which checks the claimed
//! size before anything is allocated, and leaves the pixels to a crate. `read/color.rs` converts them to sRGB.
//!
//! Only `read` needs the feature `codecs`.

mod error;
mod format;
#[cfg(feature = "codecs")]
mod read;
#[cfg(all(test, feature = "codecs"))]
mod tests;

pub use error::DecodeError;
use format::Format;

/// A decoded picture: upright, in sRGB, with straight alpha.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bitmap {
    pub width: u32,
    pub height: u32,
    pub samples: Samples,
}

/// Red, green, blue and alpha for each pixel, row by row from the top.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Samples {
    Eight(Vec<u8>),
    /// A 16-bit PNG keeps its depth, which a height map needs.
    Sixteen(Vec<u16>),
}

/// Decodes a PNG, JPEG, WebP or GIF. Of an animation it gives the first frame.
///
/// A picture whose samples would take more than `max_bytes` is refused by its header. While it runs, a decoder may
/// need a few times the room of the samples.
pub fn decode(bytes: &[u8], max_bytes: u64) -> Result<Bitmap, DecodeError> {
    let format = Format::of(bytes)?;
    cfg_select! {
        feature = "codecs" => read::read(format, bytes, max_bytes),
        _ => {
            let _ = (format, max_bytes);
            Err(DecodeError::NoCodecs)
        }
    }
}
