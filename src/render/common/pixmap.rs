//! Drawing into a [`Pixmap`], whose alpha is then premultiplied, and converting it to and from a finished [`Image`].

use glam::Vec4;
use rayon::prelude::*;

use super::{Image, RenderError};
use crate::frame::{BlendMode, Pixmap, Texel, Texels, premultiply};

#[inline]
pub fn unpremultiply(color: Vec4) -> Vec4 {
    if color.w > 0.0 { (color / color.w).min(Vec4::ONE).with_w(color.w) } else { Vec4::ZERO }
}

/// Where `under` is not opaque, `multiply` and `screen` follow the W3C's rules for compositing, as SVG viewers do.
#[inline]
pub fn blend(under: Vec4, over: Vec4, mode: BlendMode) -> Vec4 {
    match mode {
        BlendMode::Normal => over + under * (1.0 - over.w),
        BlendMode::Add => (under + over).min(Vec4::ONE),
        BlendMode::Multiply => under * over + over * (1.0 - under.w) + under * (1.0 - over.w),
        BlendMode::Screen => under + over - under * over,
        BlendMode::Erase => under * (1.0 - over.w),
    }
}

/// The bytes of an [`Image`] for a premultiplied colour.
pub fn to_straight_bytes(color: Vec4) -> [u8; 4] {
    let bytes: [u8; 4] = Texel::store(unpremultiply(color));
    if bytes[3] == 0 { [0; 4] } else { bytes }
}

impl Pixmap {
    pub fn filled(size: (u32, u32), color: Vec4, has_floats: bool) -> Result<Pixmap, RenderError> {
        let texels = if has_floats {
            Texels::Floats(filled_texels(size, color)?)
        } else {
            Texels::Bytes(filled_texels(size, color)?)
        };
        Ok(Pixmap { size, texels })
    }

    pub fn from_image(image: &Image) -> Pixmap {
        let texels = image.pixels.as_chunks::<4>().0.iter().map(|bytes| premultiply(bytes.load())).collect();
        Pixmap { size: (image.width, image.height), texels: Texels::Floats(texels) }
    }

    pub fn to_image(&self) -> Image {
        let pixels = match &self.texels {
            // Bytes are used over an opaque background only, where straight and premultiplied are the same.
            Texels::Bytes(texels) => texels.as_flattened().to_vec(),
            Texels::Floats(texels) => {
                texels.par_iter().map(|&color| to_straight_bytes(color)).collect::<Vec<_>>().into_flattened()
            }
        };
        Image { width: self.size.0, height: self.size.1, pixels }
    }
}

pub fn filled_texels<T: Texel>((width, height): (u32, u32), color: Vec4) -> Result<Vec<T>, RenderError> {
    let count = width as usize * height as usize;
    let mut texels = Vec::new();
    texels.try_reserve_exact(count).map_err(|_| RenderError::OutOfMemory { width, height })?;
    texels.resize(count, T::store(color));
    Ok(texels)
}
