//! Reads the pixels of an image on the CPU. `shaders/images.wgsl` does the same on the GPU, function for function.
//!
//! A *pixel* is the script's unit, and a *texel* is what is stored. They differ only for a scaled image.

use std::sync::OnceLock;

use glam::{DAffine2, DVec2, UVec2, Vec4};

use super::{Pixmap, premultiply};
use crate::types::{ImageFlags, ImageRead, ImageValue, Mipmaps, Origin};

/// A point this near to a texel's centre is taken to be on it, so that rounding errors do not blur an exact read.
const SNAP: f64 = 1.0 / 512.0;
/// A picture that is drawn smaller is read at the last level where a pixel is at least this many texels wide. It is
/// not a power of two, since at so common a ratio the two processors could round to different levels.
const LEAST_FOOTPRINT: f64 = 1.4;
/// The level is raised if the pixel's longer side would be this many times that.
const MAX_ANISOTROPY: f64 = 4.0;
/// The most texels that are averaged along an axis. Only a picture that is smaller than a pixel would need more.
const MAX_FOOTPRINT: f64 = 16.0;

/// The texels of an image in memory, with its mipmaps once they are needed.
pub struct ImagePixels {
    pub pixmap: Pixmap,
    plain_mipmaps: OnceLock<Vec<Pixmap>>,
    drawn_mipmaps: OnceLock<Vec<Pixmap>>,
}

/// What a read needs to know besides its operands.
#[derive(Clone, Copy)]
pub struct ReadContext {
    /// The map from script coordinates to fractions of the canvas, from its top left.
    pub to_canvas: DAffine2,
    /// What to add to a paint's point to reach the next pixel along x, and then along y.
    pub pixel_steps: [f64; 4],
}

/// How many levels of mipmaps an image has below itself. The last is one texel.
pub fn mipmap_levels(size: UVec2) -> u32 {
    size.max_element().ilog2().max(1)
}

/// The size of the next level of mipmaps.
pub fn halved(size: UVec2) -> UVec2 {
    (size / 2).max(UVec2::ONE)
}

impl ImagePixels {
    pub fn new(pixmap: Pixmap) -> ImagePixels {
        ImagePixels { pixmap, plain_mipmaps: OnceLock::new(), drawn_mipmaps: OnceLock::new() }
    }

    /// The colour that a read gives, with straight alpha. `operands` are the slots after the image.
    pub fn read(&self, read: ImageRead, image: ImageValue, operands: &[f64], context: ReadContext) -> Vec4 {
        let flags = image.flags();
        let point = DVec2::from_slice(operands);
        let texels_per_pixel = self.pixmap.extent() / DVec2::from(image.size);
        match read {
            ImageRead::Pixel => straight(self.pixmap.texel((point * texels_per_pixel).floor(), flags), flags),
            ImageRead::Sample => self.pixmap.sample(point, flags),
            ImageRead::At => self.pixmap.sample(context.to_canvas.transform_point2(point), flags),
            ImageRead::SampleLevel => self.sample_level(point, operands[2] + texels_per_pixel.x.log2(), flags),
            ImageRead::Stretched => {
                let (uv, per_unit) = stretched(operands, context.to_canvas);
                self.drawn(uv, per_unit, context.pixel_steps, flags)
            }
            ImageRead::Backdrop => {
                let per_unit = context.to_canvas.transform_vector2(DVec2::ONE);
                self.drawn(context.to_canvas.transform_point2(point), per_unit, context.pixel_steps, flags)
            }
        }
    }

    /// The texel in the middle of those that a read looks at, for the probe.
    pub fn texel_under(&self, read: ImageRead, image: ImageValue, operands: &[f64], to_canvas: DAffine2) -> UVec2 {
        let (point, extent) = (DVec2::from_slice(operands), self.pixmap.extent());
        let at = match read {
            ImageRead::Pixel => point * (extent / DVec2::from(image.size)),
            ImageRead::Sample | ImageRead::SampleLevel => point * extent + SNAP,
            ImageRead::At | ImageRead::Backdrop => to_canvas.transform_point2(point) * extent + SNAP,
            ImageRead::Stretched => stretched(operands, to_canvas).0 * extent + SNAP,
        };
        let (width, height) = self.pixmap.size;
        UVec2::new(wrap(at.x.floor(), width, image.flags()), wrap(at.y.floor(), height, image.flags()))
    }

    /// The image itself for level 0, and otherwise one of its mipmaps.
    fn level(&self, level: f64, kind: Mipmaps) -> &Pixmap {
        let Some(index) = (level as usize).checked_sub(1) else { return &self.pixmap };
        let (cell, convert): (_, fn(Vec4) -> Vec4) = match kind {
            Mipmaps::Plain => (&self.plain_mipmaps, |texel| texel),
            Mipmaps::Drawn => (&self.drawn_mipmaps, premultiply),
        };
        let levels = cell.get_or_init(|| {
            let count = mipmap_levels(self.pixmap.size.into()) as usize;
            let next = |above: &Pixmap| Some(above.halve(|texel| texel));
            std::iter::successors(Some(self.pixmap.halve(convert)), next).take(count).collect()
        });
        &levels[index]
    }

    /// NaN becomes level 0.
    fn clamp_level(&self, level: f64) -> f64 {
        if level > 0.0 { level.min(mipmap_levels(self.pixmap.size.into()).into()) } else { 0.0 }
    }

    fn sample_level(&self, uv: DVec2, level: f64, flags: ImageFlags) -> Vec4 {
        let level = self.clamp_level(if flags.contains(ImageFlags::NEAREST) { (level + 0.5).floor() } else { level });
        let [upper, lower] =
            [level.floor(), level.ceil()].map(|level| self.level(level, Mipmaps::Plain).filter(uv, flags));
        straight(if level.fract() == 0.0 { upper } else { upper.lerp(lower, level.fract() as f32) }, flags)
    }

    /// The mean colour under a pixel of the output. `per_unit` is how fast `uv` changes with the paint's point.
    fn drawn(&self, uv: DVec2, per_unit: DVec2, steps: [f64; 4], flags: ImageFlags) -> Vec4 {
        if flags.contains(ImageFlags::NEAREST) {
            return self.pixmap.sample(uv, flags);
        }
        let footprint = DVec2::new(steps[0].hypot(steps[2]), steps[1].hypot(steps[3])) * per_unit.abs();
        let in_texels = footprint * self.pixmap.extent();
        let side = in_texels.min_element().max(in_texels.max_element() / MAX_ANISOTROPY);
        let level = self.clamp_level((side / LEAST_FOOTPRINT).log2().floor());

        let is_straight = !flags.contains(ImageFlags::PREMULTIPLIED);
        let source = self.level(level, if is_straight { Mipmaps::Drawn } else { Mipmaps::Plain });
        // A box of one texel makes this a bilinear blend.
        let width = (footprint * source.extent()).map(|width| if width > 1.0 { width.min(MAX_FOOTPRINT) } else { 1.0 });
        let start = uv * source.extent() - width / 2.0;
        let mean = source.box_mean(snapped(start), snapped(start + width), flags, |texel| {
            if is_straight && level == 0.0 { premultiply(texel) } else { texel }
        });
        straight(mean, ImageFlags::PREMULTIPLIED)
    }
}

impl Pixmap {
    fn extent(&self) -> DVec2 {
        UVec2::from(self.size).as_dvec2()
    }

    /// The texel in a column and a row, which may lie past the edges.
    #[inline]
    pub fn texel(&self, at: DVec2, flags: ImageFlags) -> Vec4 {
        self.get(wrap(at.x, self.size.0, flags), wrap(at.y, self.size.1, flags))
    }

    /// The straight colour at a point from (0, 0) to (1, 1).
    pub fn sample(&self, uv: DVec2, flags: ImageFlags) -> Vec4 {
        straight(self.filter(uv, flags), flags)
    }

    /// The nearest texel or a bilinear blend, of the numbers as they are stored.
    fn filter(&self, uv: DVec2, flags: ImageFlags) -> Vec4 {
        if flags.contains(ImageFlags::NEAREST) {
            return self.texel((uv * self.extent() + SNAP).floor(), flags);
        }
        let at = snapped(uv * self.extent() - 0.5);
        let (low, high) = (at.floor(), at.ceil());
        let part = (at - low).as_vec2();
        if low == high || !part.is_finite() {
            return self.texel(low, flags);
        }
        let row = |y| self.texel(low.with_y(y), flags).lerp(self.texel(high.with_y(y), flags), part.x);
        row(low.y).lerp(row(high.y), part.y)
    }

    /// The mean of the texels in a box, each weighed by how much of it is inside.
    fn box_mean(&self, low: DVec2, high: DVec2, flags: ImageFlags, convert: impl Fn(Vec4) -> Vec4) -> Vec4 {
        let first = low.floor();
        let counts = (high.ceil() - first).min(DVec2::splat(MAX_FOOTPRINT + 1.0)).as_uvec2();
        let (mut sum, mut area) = (Vec4::ZERO, 0.0);
        for y in 0..counts.y {
            for x in 0..counts.x {
                let at = first + UVec2::new(x, y).as_dvec2();
                let overlap = ((at + 1.0).min(high) - at.max(low)).element_product() as f32;
                sum += convert(self.texel(at, flags)) * overlap;
                area += overlap;
            }
        }
        if area > 0.0 { sum / area } else { Vec4::ZERO }
    }

    /// The next level of mipmaps.
    fn halve(&self, convert: impl Fn(Vec4) -> Vec4) -> Pixmap {
        let size = halved(self.size.into());
        let edge = |at: UVec2| at.as_dvec2() * self.extent() / size.as_dvec2();
        Pixmap::from_fn(size, |at| self.box_mean(edge(at), edge(at + 1), ImageFlags::empty(), &convert))
    }
}

/// For [`ImageRead::Stretched`]: the point from (0, 0) to (1, 1), and how fast it changes with the paint's point.
fn stretched(operands: &[f64], to_canvas: DAffine2) -> (DVec2, DVec2) {
    let [point, position, size] = [0, 2, 4].map(|first| DVec2::from_slice(&operands[first..]));
    let axes = to_canvas.transform_vector2(DVec2::ONE).signum();
    let per_unit = DVec2::select(size.abs().cmpgt(DVec2::ZERO), axes / size.abs(), DVec2::ZERO);
    ((point - position) * per_unit + Origin::from_slot(operands[6]).fraction(), per_unit)
}

/// Takes a whole number into the columns or rows that there are. NaN becomes the first.
#[inline]
fn wrap(at: f64, count: u32, flags: ImageFlags) -> u32 {
    let length = f64::from(count);
    let wrapped = if flags.contains(ImageFlags::REPEAT) {
        at.rem_euclid(length)
    } else if flags.contains(ImageFlags::MIRROR) {
        let within_pair = at.rem_euclid(2.0 * length);
        within_pair.min(2.0 * length - 1.0 - within_pair)
    } else {
        at
    };
    (wrapped as u32).min(count - 1)
}

fn snapped(at: DVec2) -> DVec2 {
    let whole = (at + 0.5).floor();
    DVec2::select((at - whole).abs().cmplt(DVec2::splat(SNAP)), whole, at)
}

/// A stored texel with straight alpha.
#[inline]
fn straight(texel: Vec4, flags: ImageFlags) -> Vec4 {
    if !flags.contains(ImageFlags::PREMULTIPLIED) {
        texel
    } else if texel.w == 0.0 {
        Vec4::ZERO
    } else {
        (texel / texel.w).with_w(texel.w)
    }
}

#[cfg(test)]
mod tests {
    use glam::{dvec2, uvec2};

    use super::*;

    fn ramp(width: u32) -> Pixmap {
        Pixmap::from_fn(uvec2(width, 1), |at| Vec4::new(at.x as f32, 0.0, 0.0, 1.0))
    }

    #[test]
    fn samples_are_bilinear_clamped_and_exact_at_centres() {
        let red = |x: f64| ramp(2).sample(dvec2(x / 2.0, 7.0), ImageFlags::PREMULTIPLIED).x;
        assert_eq!([red(0.5 + 1e-9), red(1.5 - 1e-9), red(1.25)], [0.0, 1.0, 0.75]);
        assert_eq!([red(-9.0), red(1e300), red(f64::NAN)], [0.0, 1.0, 0.0]);
    }

    #[test]
    fn edges_are_clamped_tiled_or_reflected() {
        let columns = |flags| (-4..7).map(|x| wrap(x.into(), 3, flags)).collect::<Vec<_>>();
        assert_eq!(columns(ImageFlags::empty()), [0, 0, 0, 0, 0, 1, 2, 2, 2, 2, 2]);
        assert_eq!(columns(ImageFlags::REPEAT), [2, 0, 1, 2, 0, 1, 2, 0, 1, 2, 0]);
        assert_eq!(columns(ImageFlags::MIRROR), [2, 2, 1, 0, 0, 1, 2, 2, 1, 0, 0]);
    }

    #[test]
    fn a_mipmap_of_an_odd_size_shares_the_middle_texel() {
        let half = ramp(5).halve(|texel| texel);
        assert_eq!(half.size, (2, 1));
        assert_eq!(
            [half.get(0, 0).x, half.get(1, 0).x],
            [(0.0 + 1.0 + 2.0 / 2.0) / 2.5, (2.0 / 2.0 + 3.0 + 4.0) / 2.5]
        );
    }
}
