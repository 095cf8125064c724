//! The steps that all formats share: the size is checked, and the stored pixels are converted and turned upright.

mod color;
mod gif;
mod jpeg;
mod png;
mod webp;

use std::error::Error;
use std::{io, iter};

use image::metadata::Orientation;
use image::{DynamicImage, ImageError};
use moxcms::ColorProfile;

use super::{Bitmap, DecodeError, Format, Samples};
use crate::limits::IMAGE_PIXELS;

/// A picture as its file has it.
struct Stored<'a> {
    pixels: DynamicImage,
    /// What the pixels' numbers mean, if the file says.
    profile: Option<ColorProfile>,
    exif: Option<&'a [u8]>,
}

pub fn read(format: Format, bytes: &[u8], max_bytes: u64) -> Result<Bitmap, DecodeError> {
    let Stored { pixels, profile, exif } = match format {
        Format::Png => png::read(bytes, max_bytes),
        Format::Jpeg => jpeg::read(bytes, max_bytes),
        Format::WebP => webp::read(bytes, max_bytes),
        Format::Gif => gif::read(bytes, max_bytes),
    }?;
    let pixels = turn_upright(pixels, exif);
    let (width, height, kind) = (pixels.width(), pixels.height(), pixels.color());
    let mut samples = if kind.bytes_per_pixel() == kind.channel_count() {
        Samples::Eight(pixels.into_rgba8().into_raw())
    } else {
        Samples::Sixteen(pixels.into_rgba16().into_raw())
    };
    if let Some(profile) = profile {
        color::convert_to_srgb(&mut samples, &profile, !kind.has_color());
    }
    Ok(Bitmap { width, height, samples })
}

fn turn_upright(mut pixels: DynamicImage, exif: Option<&[u8]>) -> DynamicImage {
    // Only a JPEG should have this prefix, but programs copy it into other formats.
    let tiff = exif.map(|exif| exif.strip_prefix(jpeg::EXIF_PREFIX).unwrap_or(exif));
    if let Some(orientation) = tiff.and_then(Orientation::from_exif_chunk) {
        pixels.apply_orientation(orientation);
    }
    pixels
}

/// Refuses a size that a header claims. `sample_bytes` is 1 or 2.
fn check_size(width: u32, height: u32, sample_bytes: u64, max_bytes: u64) -> Result<(), DecodeError> {
    let pixels = u64::from(width) * u64::from(height);
    if pixels == 0 {
        return Err(DecodeError::NoPixels { width, height });
    }
    if pixels > IMAGE_PIXELS {
        return Err(DecodeError::TooManyPixels { width, height });
    }
    let needed = pixels * 4 * sample_bytes;
    if needed > max_bytes {
        return Err(DecodeError::OutOfMemory { width, height, needed, left: max_bytes });
    }
    Ok(())
}

/// Our error for one of the `image` crate's.
fn explain(format: Format, error: &ImageError) -> DecodeError {
    let first: &(dyn Error + 'static) = error;
    let cause = iter::successors(Some(first), |&error| error.source()).last().unwrap_or(first);
    match cause.downcast_ref::<io::Error>() {
        // Each reader has found the file's end where it should be, so it is a length inside the file that is wrong.
        Some(error) if error.kind() == io::ErrorKind::UnexpectedEof => damaged(format, "its data ends too soon"),
        _ => match cause.to_string() {
            // The rest of this message is a dump of a struct.
            words if words.starts_with("CRC error") => damaged(format, "a checksum is wrong"),
            words => damaged(format, &words),
        },
    }
}

/// A decoder's words may quote the file, so only their first line is kept, with no control characters.
fn damaged(format: Format, detail: &str) -> DecodeError {
    let line: String = detail.trim_start().chars().take_while(|c| !c.is_control()).take(120).collect();
    DecodeError::Damaged(format, line.trim_matches(['"', '.', ' ']).to_owned())
}
