//! A picture in memory with premultiplied alpha. The reference renderer draws into one, and both renderers sample one
//! when the CPU evaluates `previous`.

use glam::{DVec2, Vec4};
use rayon::prelude::*;

use super::{Image, RenderError};

/// How a premultiplied colour is stored.
pub trait Texel: Copy + Send + Sync {
    fn load(self) -> Vec4;
    fn store(color: Vec4) -> Self;
}

impl Texel for [u8; 4] {
    #[inline]
    fn load(self) -> Vec4 {
        let [r, g, b, a] = self;
        Vec4::new(r.into(), g.into(), b.into(), a.into()) / 255.0
    }

    #[inline]
    fn store(color: Vec4) -> Self {
        let scaled = color * 255.0 + 0.5;
        [scaled.x as u8, scaled.y as u8, scaled.z as u8, scaled.w as u8]
    }
}

impl Texel for Vec4 {
    #[inline]
    fn load(self) -> Vec4 {
        self
    }

    #[inline]
    fn store(color: Vec4) -> Self {
        color
    }
}

/// Makes a script's colour ready to blend. It is clamped, and becomes transparent if any channel is NaN.
#[inline]
pub fn premultiply(straight: Vec4) -> Vec4 {
    if straight.is_nan() {
        return Vec4::ZERO;
    }
    let color = straight.clamp(Vec4::ZERO, Vec4::ONE);
    color.with_w(1.0) * color.w
}

#[inline]
pub fn unpremultiply(color: Vec4) -> Vec4 {
    if color.w > 0.0 { (color / color.w).min(Vec4::ONE).with_w(color.w) } else { Vec4::ZERO }
}

#[inline]
pub fn blend(under: Vec4, over: Vec4, additive: bool) -> Vec4 {
    if additive { (under + over).min(Vec4::ONE) } else { over + under * (1.0 - over.w) }
}

/// The bytes of an [`Image`] for a premultiplied colour.
pub fn to_straight_bytes(color: Vec4) -> [u8; 4] {
    let bytes: [u8; 4] = Texel::store(unpremultiply(color));
    if bytes[3] == 0 { [0; 4] } else { bytes }
}

#[derive(Clone)]
pub enum Texels {
    /// Rounded after each blend, as a GPU's ordinary target is.
    Bytes(Vec<[u8; 4]>),
    Floats(Vec<Vec4>),
}

#[derive(Clone)]
pub struct Pixmap {
    pub size: (u32, u32),
    pub texels: Texels,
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

    #[inline]
    pub fn get(&self, x: u32, y: u32) -> Vec4 {
        let index = y as usize * self.size.0 as usize + x as usize;
        match &self.texels {
            Texels::Bytes(texels) => texels[index].load(),
            Texels::Floats(texels) => texels[index],
        }
    }

    /// The straight colour at a position in pixels: bilinear, and clamped at the edges.
    pub fn sample(&self, at: DVec2) -> [f64; 4] {
        let (left, right, across) = neighbours(at.x, self.size.0);
        let (top, bottom, down) = neighbours(at.y, self.size.1);
        let mix = |a: Vec4, b: Vec4, t: f32| a + (b - a) * t;
        let row = |y| mix(self.get(left, y), self.get(right, y), across);
        let color = if across == 0.0 && down == 0.0 { self.get(left, top) } else { mix(row(top), row(bottom), down) };
        unpremultiply(color).as_dvec4().to_array()
    }
}

/// The pixels on both sides of a coordinate, and how far it is from the first one's centre to the second's.
#[inline]
fn neighbours(at: f64, count: u32) -> (u32, u32, f32) {
    // Snapping to a fine grid keeps a pixel's centre exact, despite rounding on the way through script coordinates.
    const STEPS: u32 = 4096;
    let steps = (((at - 0.5) * f64::from(STEPS) + 0.5) as u32).min((count - 1) * STEPS);
    (steps / STEPS, steps.div_ceil(STEPS), (steps % STEPS) as f32 / STEPS as f32)
}

fn filled_texels<T: Texel>((width, height): (u32, u32), color: Vec4) -> Result<Vec<T>, RenderError> {
    let count = width as usize * height as usize;
    let mut texels = Vec::new();
    texels.try_reserve_exact(count).map_err(|_| RenderError::OutOfMemory { width, height })?;
    texels.resize(count, T::store(color));
    Ok(texels)
}

#[cfg(test)]
mod tests {
    use glam::dvec2;

    use super::*;

    #[test]
    fn samples_are_bilinear_clamped_and_exact_at_centres() {
        let image = Image { width: 2, height: 1, pixels: vec![0, 0, 0, 255, 255, 0, 0, 255] };
        let red = |x: f64| Pixmap::from_image(&image).sample(dvec2(x, 7.0))[0];
        assert_eq!([red(0.5 + 1e-9), red(1.5 - 1e-9), red(1.25)], [0.0, 1.0, 0.75]);
        assert_eq!([red(-9.0), red(1e300), red(f64::NAN)], [0.0, 1.0, 0.0]);
    }
}
