//! Embeds the picture of a painted shape, in strips if one attribute could not hold it.

use std::ops::Range;

use base64::Engine;

use super::markup::{self, MAX_ATTRIBUTE_BYTES, blend_attribute};
use crate::frame::BlendMode;
use crate::render::common::Image;

/// A viewer that scales the page would show a seam where two strips meet, so each runs this many rows under the next.
const OVERLAP_ROWS: u32 = 8;

/// The elements for an image whose top left pixel is at a position.
pub fn image_elements((x, y): (u32, u32), image: &Image, blend: BlendMode) -> String {
    let element = |top: u32, strip: &Image, attributes: &str| {
        let mut png = Vec::new();
        strip.write_png(&mut png).expect("a vector takes any bytes, and the image is not empty");
        markup::element(format_args!(
            "image x=\"{x}\" y=\"{}\" width=\"{}\" height=\"{}\" xlink:href=\"data:image/png;base64,{}\"{attributes}",
            y + top,
            strip.width,
            strip.height,
            base64::prelude::BASE64_STANDARD.encode(png)
        ))
    };
    let whole = element(0, image, blend_attribute(blend));
    if whole.len() <= MAX_ATTRIBUTE_BYTES {
        return whole;
    }
    // Noise does not compress, and base64 takes four bytes for three.
    let rows = (MAX_ATTRIBUTE_BYTES / 4 * 3 / (image.width as usize * 4)) as u32 - OVERLAP_ROWS;
    let strips = |overlap, attributes| -> String {
        let tops = (0..image.height).step_by(rows as usize);
        tops.map(|top| element(top, &strip(image, top..image.height.min(top + rows), overlap), attributes)).collect()
    };
    match blend {
        BlendMode::Normal | BlendMode::Erase => strips(OVERLAP_ROWS, ""),
        // Added light has no seam, since the two shares of a pixel add up.
        BlendMode::Add => strips(0, blend_attribute(blend)),
        // The group is blended as one, or else the rows that overlap would be blended twice.
        BlendMode::Multiply | BlendMode::Screen => {
            format!("<g{}>\n{}</g>\n", blend_attribute(blend), strips(OVERLAP_ROWS, ""))
        }
    }
}

/// Some rows of an image, and the opaque pixels of the rows after them. Only those can be drawn twice unchanged.
fn strip(image: &Image, rows: Range<u32>, overlap: u32) -> Image {
    let end = image.height.min(rows.end + overlap);
    let offset = |row: u32| row as usize * image.width as usize * 4;
    let mut pixels = image.pixels[offset(rows.start)..offset(end)].to_vec();
    for pixel in pixels[offset(rows.end - rows.start)..].as_chunks_mut::<4>().0 {
        if pixel[3] < u8::MAX {
            *pixel = [0; 4];
        }
    }
    Image { width: image.width, height: end - rows.start, pixels }
}
