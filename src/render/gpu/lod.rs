//! Estimates how large a shape comes out on screen, so that packing can choose a level of detail for it.
//!
//! The vertex shader applies the transform ops. The CPU evaluates them too, but only for this estimate.

use glam::{DAffine2, DMat2, DVec2};

use crate::frame::{Layer, Shape};
use crate::render::common::FrameContext;
use crate::tessellate::{Detail, bounds, outline};
use crate::vm::KernelEvaluator;

/// Where a warp is sampled along each side of a shape's box. The gaps are uneven, so that a periodic warp cannot
/// look the same at all of them.
const SAMPLE_FRACTIONS: [f64; 4] = [0.0, 0.29, 0.64, 1.0];
/// The cells of a warped fill may cover the picture this many times. Only a warp that is discontinuous nearly
/// everywhere makes them cover it more, and a finer mesh would not help that.
const MAX_OVERDRAW: f64 = 64.0;
/// A mesh of this many cells is cheap to draw, however large they come out.
const MAX_CHEAP_CELLS: f64 = 1024.0;

/// The least and the most that a matrix stretches a length, which are its singular values.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub min: f64,
    pub max: f64,
}

impl Stretch {
    pub fn of(matrix: DMat2) -> Stretch {
        // A 2 x 2 matrix is the sum of a scaled rotation and a scaled reflection. These are twice their scales.
        let [a, b, c, d] = matrix.to_cols_array();
        let rotation = DVec2::new(a + d, b - c).length();
        let reflection = DVec2::new(a - d, b + c).length();
        Stretch { min: (rotation - reflection).abs() / 2.0, max: (rotation + reflection) / 2.0 }
    }
}

pub struct WarpedSize {
    /// About the most pixels that one unit of the shape becomes.
    pub stretch: f64,
    /// The longer side of the shape's box, in its own units.
    pub extent: f64,
}

/// A point in the shape's own coordinates, and the pixel that the transform ops take it to.
#[derive(Clone, Copy)]
struct WarpSample {
    local: DVec2,
    pixel: DVec2,
}

pub struct LodEstimator<'a> {
    pub context: FrameContext<'a>,
    pub evaluator: &'a mut KernelEvaluator,
}

impl LodEstimator<'_> {
    /// How many pixels one unit of the shape becomes, leaving out its warps.
    pub fn stretch(&mut self, layer: &Layer, shape: &Shape) -> Stretch {
        Stretch::of(self.unwarped_to_pixels(layer, shape).matrix2)
    }

    /// The map from a shape's own coordinates to the picture's pixels, leaving out its warps.
    pub fn unwarped_to_pixels(&mut self, layer: &Layer, shape: &Shape) -> DAffine2 {
        self.context.to_pixels(shape.origin) * self.context.transform_chain(layer, shape, self.evaluator).affine()
    }

    /// Estimates the size of a warped shape by taking a grid of points through its transform ops.
    pub fn estimate_warped(&mut self, layer: &Layer, shape: &Shape) -> WarpedSize {
        let (low, high) = bounds(&outline::outline(layer, shape));
        let size = high.as_dvec2() - low.as_dvec2();
        let extent = size.max_element();
        let chain = self.context.transform_chain(layer, shape, self.evaluator);
        let to_pixels = self.context.to_pixels(shape.origin);
        let previous = self.context.previous(shape.origin);
        let mut sample = |local| {
            let pixel = to_pixels.transform_point2(chain.apply(self.evaluator, local, &previous));
            WarpSample { local, pixel }
        };
        let grid = SAMPLE_FRACTIONS.map(|y| SAMPLE_FRACTIONS.map(|x| sample(low.as_dvec2() + size * DVec2::new(x, y))));

        // Near a pole a warp throws points far off the picture, where detail is wasted, so distances are capped.
        let picture = self.context.picture_size();
        let max_distance = picture.max_element();
        let across = grid.iter().flat_map(|row| row.iter().zip(&row[1..]));
        let down = grid.array_windows().flat_map(|[upper, lower]| upper.iter().zip(lower));
        let ratios =
            across.chain(down).map(|(a, b)| a.pixel.distance(b.pixel).min(max_distance) / a.local.distance(b.local));
        let sampled = ratios.filter(|ratio| ratio.is_finite()).reduce(f64::max).unwrap_or(0.0);
        // A warp that shrinks the shape at the samples may not do so between them, so the unwarped size is a floor.
        let unwarped = Stretch::of(to_pixels.matrix2 * chain.affine().matrix2).max;
        let mut stretch = sampled.max(unwarped.min(max_distance / extent));

        // Make a fill's mesh coarser until its cells, judged by the median one, do not overdraw too much.
        while shape.stroke.is_none()
            && stretch * extent > 1.0
            && let Some(cell) = Detail::warped(stretch, extent).cell().map(f64::from)
            && let cells = size.element_product() / (cell * cell)
            && cells > MAX_CHEAP_CELLS
        {
            let cell_diagonal = |&WarpSample { local, pixel }: &WarpSample| {
                let is_visible = pixel.cmpge(DVec2::ZERO).all() && pixel.cmple(picture).all();
                if is_visible { sample(local + cell).pixel.distance(pixel).min(max_distance) } else { 0.0 }
            };
            let mut diagonals: Vec<f64> = grid.as_flattened().iter().map(cell_diagonal).collect();
            diagonals.sort_by(f64::total_cmp);
            let median = diagonals[diagonals.len() / 2];
            if cells * median.powi(2) / 2.0 <= MAX_OVERDRAW * picture.element_product() {
                break;
            }
            stretch = stretch.min(f64::from(f32::MAX)) / 2.0;
        }
        WarpedSize { stretch, extent }
    }
}
