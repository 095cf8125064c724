//! Runs a shape's steps on the CPU, to estimate how large it comes out and so choose its level of detail.

use std::ops::Range;

use glam::{DAffine2, DMat2, DVec2};

use crate::frame::{Layer, Shape};
use crate::render::cpu::scene::Scene;
use crate::render::placement::Placement;
use crate::tessellate::{Detail, bounds, outline};
use crate::vm::Evaluator;

/// Where a warp is sampled along each side of a shape's box. They are uneven, so that no period hides between them.
const SAMPLES: [f64; 4] = [0.0, 0.29, 0.64, 1.0];
/// The cells of a warped fill may cover the picture this many times. More only comes of a warp that is all tears.
const OVERDRAW: f64 = 64.0;
/// So few cells are cheap, however large they come out.
const CHEAP_CELLS: f64 = 1024.0;

pub struct Gauge<'a> {
    pub scene: Scene<'a>,
    pub evaluator: &'a mut Evaluator,
}

impl Gauge<'_> {
    /// The least and the most pixels that a unit of the shape becomes, leaving out what warps do.
    pub fn stretch(&mut self, layer: &Layer, shape: &Shape) -> (f64, f64) {
        singular_values(self.affine(layer, shape).matrix2)
    }

    /// From a shape's own coordinates to the picture's pixels, leaving out what warps do.
    pub fn affine(&mut self, layer: &Layer, shape: &Shape) -> DAffine2 {
        self.scene.to_pixels(shape.origin) * self.placement(layer, shape).affine()
    }

    /// About the most pixels that a unit of a warped shape becomes, and the shape's size in such units.
    pub fn warped_stretch(&mut self, layer: &Layer, shape: &Shape) -> (f64, f64) {
        let (low, high) = bounds(&outline::outline(layer, shape));
        let (corner, size) = (low.as_dvec2(), high.as_dvec2() - low.as_dvec2());
        let (placement, to_pixels) = (self.placement(layer, shape), self.scene.to_pixels(shape.origin));
        let previous = self.scene.previous(shape.origin);
        let mut place = |own| to_pixels.transform_point2(placement.apply(self.evaluator, own, &previous));
        let grid = SAMPLES.map(|y| SAMPLES.map(|x| corner + size * DVec2::new(x, y)).map(|own| (own, place(own))));
        let across = grid.iter().flat_map(|row| row.iter().zip(&row[1..]));
        let down = grid.array_windows().flat_map(|[upper, lower]| upper.iter().zip(lower));
        // A pole throws its neighbours far off the picture, where detail is wasted.
        let picture = DVec2::new(self.scene.size.0.into(), self.scene.size.1.into());
        let farthest = picture.max_element();
        let ratios = across.chain(down).map(|(a, b)| a.1.distance(b.1).min(farthest) / a.0.distance(b.0));
        let most = ratios.filter(|ratio| ratio.is_finite()).reduce(f64::max);
        // A warp that shrinks a shape to a speck at these points may not do so between them.
        let unwarped = singular_values(to_pixels.matrix2 * placement.affine().matrix2).1;
        let mut stretch = most.unwrap_or(0.0).max(unwarped.min(farthest / size.max_element()));
        while shape.stroke.is_none()
            && stretch * size.max_element() > 1.0
            && let Some(cell) = Detail::bending(stretch, size.max_element()).cell().map(f64::from)
            && let cells = size.element_product() / (cell * cell)
            && cells > CHEAP_CELLS
        {
            let shows = |pixel: DVec2| pixel.cmpge(DVec2::ZERO).all() && pixel.cmple(picture).all();
            let diagonal = |&(own, pixel): &(DVec2, DVec2)| {
                if shows(pixel) { place(own + cell).distance(pixel).min(farthest) } else { 0.0 }
            };
            let mut diagonals = Vec::from_iter(grid.as_flattened().iter().map(diagonal));
            diagonals.sort_by(f64::total_cmp);
            if cells * diagonals[diagonals.len() / 2].powi(2) / 2.0 <= OVERDRAW * picture.element_product() {
                break;
            }
            stretch = stretch.min(f64::from(f32::MAX)) / 2.0;
        }
        (stretch, size.max_element())
    }

    /// Some iterations of a `gpu` loop, as ordinary shapes.
    pub fn expand(&mut self, layer: &Layer, shape: &Shape, iterations: Range<u32>) -> Layer {
        self.evaluator.expand(layer, shape, iterations, &self.scene.previous(shape.origin))
    }

    fn placement<'l>(&mut self, layer: &'l Layer, shape: &Shape) -> Placement<'l> {
        Placement::new(
            self.evaluator,
            &self.scene.frame.transform_kernel,
            layer,
            shape,
            &self.scene.previous(shape.origin),
        )
    }
}

/// The least and the most that a matrix stretches a length.
pub fn singular_values(matrix: DMat2) -> (f64, f64) {
    let [a, b, c, d] = matrix.to_cols_array();
    let (turning, mirroring) = (DVec2::new(a + d, b - c).length(), DVec2::new(a - d, b + c).length());
    ((turning - mirroring).abs() / 2.0, (turning + mirroring) / 2.0)
}
