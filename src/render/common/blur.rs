//! Splits a Gaussian blur into steps along one axis each, which both renderers carry out.
//!
//! A small blur is one step across and one down. A wide one would need too many taps that way. So half of its variance
//! is applied while the image is made smaller, and the other half while it is made large again. That takes about
//! fifteen taps for each pixel, for any sigma that is small beside the image.

use glam::UVec2;

use crate::frame::BlurPass;
use crate::types::ImageFlags;

/// A blur of up to this many texels is done at full size.
const MAX_DIRECT_SIGMA: f64 = 2.0;
/// The sigma of each half of a wide blur, in texels of the small image. The ripple that sampling leaves is about
/// `exp(-(pi * sigma)²)` of the signal, which here is 0.2%.
const HALF_SIGMA: f64 = 0.8;
/// The taps reach this many sigmas to each side.
const REACH: f64 = 3.0;
/// The small image has this many more texels on each side, so that enlarging it never reads past its edges.
const MARGIN: u32 = 4;
/// Below this a weight would underflow, and a blur changes nothing.
const MIN_SIGMA: f64 = 0.1;
/// Above this a step would loop for longer than some drivers allow.
const MAX_SIGMA: f64 = 8192.0;

/// Each texel of the result is the mean of a run of the source's texels, with Gaussian weights. Alpha is premultiplied.
#[derive(Clone, Copy, Debug)]
pub struct BlurStep {
    /// 0 is across, and 1 is down.
    pub axis: usize,
    /// The size of the result.
    pub size: UVec2,
    /// Along the axis, a position in the result times `stride` plus `offset` is the run's centre in the source.
    pub stride: f64,
    pub offset: f64,
    /// In texels of the source.
    pub sigma: f64,
    pub taps: u32,
    /// Whether the source is premultiplied, and what lies past its edges.
    pub source_flags: ImageFlags,
}

/// The steps of a blur whose source has this many texels.
pub fn blur_steps(blur: &BlurPass, full_size: UVec2) -> Vec<BlurStep> {
    let sigma = (blur.sigma * f64::from(full_size.x) / f64::from(blur.source.size.x)).clamp(MIN_SIGMA, MAX_SIGMA);
    let edges = blur.flags & ImageFlags::EDGES;
    let mut steps: Vec<BlurStep> = Vec::new();
    let mut add_steps = |size: UVec2, stride, offset, sigma: f64, taps, edges| {
        for axis in 0..2 {
            let before = steps.last().map_or(full_size, |step| step.size);
            let stored = if steps.is_empty() { blur.flags } else { ImageFlags::PREMULTIPLIED };
            let size = if axis == 0 { before.with_x(size.x) } else { size };
            let source_flags = edges | (stored & ImageFlags::PREMULTIPLIED);
            steps.push(BlurStep { axis, size, stride, offset, sigma, taps, source_flags });
        }
    };
    if sigma <= MAX_DIRECT_SIGMA {
        add_steps(full_size, 1.0, 0.0, sigma, 2 * (REACH * sigma).ceil() as u32 + 1, edges);
    } else {
        let half = sigma / std::f64::consts::SQRT_2;
        let factor = half / HALF_SIGMA;
        let small_size = (full_size.as_dvec2() / factor).ceil().as_uvec2() + 2 * MARGIN;
        let taps = |sigma: f64| (2.0 * REACH * sigma).ceil() as u32 + 1;
        add_steps(small_size, factor, -f64::from(MARGIN) * factor, half, taps(half), edges);
        add_steps(full_size, factor.recip(), MARGIN.into(), HALF_SIGMA, taps(HALF_SIGMA), ImageFlags::empty());
    }
    steps
}
