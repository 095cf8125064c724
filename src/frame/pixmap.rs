//! A picture in memory. The reference renderer draws into one, and the pixels of an image on the CPU are one.

use glam::{UVec2, Vec4};

/// How the four numbers of a pixel are stored.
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

/// Rows from the top.
#[derive(Clone)]
pub enum Texels {
    /// A picture of these is rounded after each blend, as a GPU's ordinary target is.
    Bytes(Vec<[u8; 4]>),
    Floats(Vec<Vec4>),
}

/// Whatever is drawn has premultiplied alpha. For an image, its flags say.
#[derive(Clone)]
pub struct Pixmap {
    pub size: (u32, u32),
    pub texels: Texels,
}

impl Pixmap {
    /// A picture of floats, each of which is a function of its column and row.
    pub fn from_fn(size: UVec2, texel: impl Fn(UVec2) -> Vec4) -> Pixmap {
        let texels = (0..size.y).flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y))).map(texel);
        Pixmap { size: size.into(), texels: Texels::Floats(texels.collect()) }
    }

    #[inline]
    pub fn get(&self, x: u32, y: u32) -> Vec4 {
        let index = y as usize * self.size.0 as usize + x as usize;
        match &self.texels {
            Texels::Bytes(texels) => texels[index].load(),
            Texels::Floats(texels) => texels[index],
        }
    }

    pub fn bytes(&self) -> &[u8] {
        match &self.texels {
            Texels::Bytes(texels) => texels.as_flattened(),
            Texels::Floats(texels) => bytemuck::cast_slice(texels),
        }
    }
}
