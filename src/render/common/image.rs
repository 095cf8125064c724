//! A finished picture, and its conversion to and from PNG.

use std::io::{self, Cursor, Write};

use png::{BitDepth, ColorType, Transformations};

use crate::limits;

/// A picture: rows from the top, four bytes a pixel, sRGB with straight alpha.
#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// Red, green, blue and alpha, with no padding between rows.
    pub pixels: Vec<u8>,
}

impl Image {
    /// The red, green, blue and alpha of a pixel.
    ///
    /// # Panics
    /// If it lies outside the picture.
    pub fn pixel(&self, x: u32, y: u32) -> [u8; 4] {
        assert!(x < self.width && y < self.height, "pixel {x},{y} is outside {self:?}");
        self.pixels.as_chunks().0[y as usize * self.width as usize + x as usize]
    }

    /// Writes it as an 8-bit RGBA PNG.
    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let mut writer = self.png_encoder(out).write_header().map_err(png_error)?;
        writer.write_image_data(&self.pixels).map_err(png_error)?;
        writer.finish().map_err(png_error)
    }

    /// An encoder for pictures of this size.
    pub(crate) fn png_encoder<W: Write>(&self, out: W) -> png::Encoder<'static, W> {
        let mut encoder = png::Encoder::new(out, self.width, self.height);
        encoder.set_color(ColorType::Rgba);
        encoder.set_depth(BitDepth::Eight);
        encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        encoder.set_deflate_compression(png::DeflateCompression::Level(3));
        encoder
    }

    /// Reads a PNG of any colour type and depth, as optimisers and editors leave them.
    pub fn from_png(bytes: &[u8]) -> io::Result<Image> {
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(Transformations::ALPHA | Transformations::normalize_to_color8());
        let mut reader = decoder.read_info()?;
        let (width, height) = reader.info().size();
        let Some(size) = reader.output_buffer_size().filter(|_| width.max(height) <= limits::CANVAS_SIDE) else {
            return Err(io::Error::other(super::RenderError::TooLarge { width, height }));
        };
        let mut pixels = vec![0; size];
        if reader.next_frame(&mut pixels)?.color_type == ColorType::GrayscaleAlpha {
            pixels = pixels.as_chunks().0.iter().flat_map(|&[gray, alpha]| [gray, gray, gray, alpha]).collect();
        }
        Ok(Image { width, height, pixels })
    }
}

/// Keeps the system's own error, such as a full disk, where png's conversion would make text of it.
pub fn png_error(error: png::EncodingError) -> io::Error {
    if let png::EncodingError::IoError(error) = error { error } else { io::Error::other(error) }
}

impl std::fmt::Debug for Image {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Image({} x {})", self.width, self.height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_png_comes_back_the_same() {
        let image = Image { width: 3, height: 2, pixels: (0..24).map(|byte| byte * 10).collect() };
        let mut file = Vec::new();
        image.write_png(&mut file).unwrap();
        assert_eq!(Image::from_png(&file).unwrap(), image);
        assert!(Image::from_png(&file[..file.len() / 2]).is_err());
    }

    #[test]
    fn a_gray_png_is_read_as_opaque_colour() {
        let mut file = Vec::new();
        png::Encoder::new(&mut file, 2, 1).write_header().unwrap().write_image_data(&[7, 200]).unwrap();
        assert_eq!(Image::from_png(&file).unwrap().pixels, [7, 7, 7, 255, 200, 200, 200, 255]);
    }
}
