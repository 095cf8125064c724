//! Subdivides a warped shape until straight segments follow the warp closely.
//!
//! A paint takes a point in the shape's local coordinates, and a warp has no inverse that could be called. So each
//! triangle or segment also gives an [`InversePatch`], a matrix that takes the pixels near it back to the shape.

use glam::{DAffine2, DMat2, DVec2};
use lyon::math::point;
use lyon::path::Path;
use lyon::tessellation::FillTessellator;
use rustc_hash::FxHashMap;

use super::contour::Contour;
use super::figure::Capsule;
use super::mask::{PixelRect, pixel_center};
use super::scan::ScanEdge;
use crate::render::common::{LocalToPixels, fits_f32};
use crate::tessellate::{Detail, triangulate};
use crate::vm::KernelEvaluator;

/// How far the middle of a segment may be from where the warp takes it, in pixels.
const TOLERANCE: f64 = 0.08;
/// A segment longer than this is split even if it seems straight, since a ripple could hide between its samples.
const MAX_SEGMENT_PIXELS: f64 = 12.0;
/// The most segments across a shape, in each attempt. Subdivision never converges at a discontinuity, so a mesh that
/// grows too large is made again with the next of these.
const DIVISION_ATTEMPTS: [f64; 4] = [1024.0, 128.0, 16.0, 1.0];
/// How many rows of pixels the triangles of one shape may span in all, which bounds the cost of filling them.
const MAX_MESH_ROWS: f64 = 2e6;
/// How many times one triangle of the outline's mesh may be halved recursively.
const MAX_SPLIT_DEPTH: u32 = 32;

/// A point of a shape, and where it lands in the picture.
#[derive(Clone, Copy)]
pub struct MappedPoint {
    /// In the shape's local coordinates.
    pub local: DVec2,
    pub pixel: DVec2,
}

pub struct WarpSubdivider<'a> {
    to_pixels: LocalToPixels<'a>,
    evaluator: &'a mut KernelEvaluator,
    /// The least corner of the shape's box, and its longer side.
    corner: DVec2,
    extent: f64,
    /// About how many pixels one unit of the shape becomes.
    pub stretch: f64,
}

impl<'a> WarpSubdivider<'a> {
    /// `min` and `max` are the corners of the shape's box, in its local coordinates.
    pub fn new(to_pixels: LocalToPixels<'a>, evaluator: &'a mut KernelEvaluator, min: DVec2, max: DVec2) -> Self {
        let extent = (max - min).max_element();
        let stretch = to_pixels.stretch();
        let mut subdivider = WarpSubdivider { to_pixels, evaluator, corner: min, extent, stretch };
        let middle = subdivider.vertex(min.midpoint(max));
        for corner in [min, min.with_x(max.x), max, max.with_x(min.x)] {
            let ratio = subdivider.vertex(corner).pixel.distance(middle.pixel) / corner.distance(middle.local);
            if ratio.is_finite() {
                subdivider.stretch = subdivider.stretch.max(ratio);
            }
        }
        subdivider
    }

    fn vertex(&mut self, local: DVec2) -> MappedPoint {
        MappedPoint { local, pixel: self.to_pixels.apply(local, self.evaluator) }
    }

    /// The middle of a segment, if it must be split. Only its ends decide, so the triangles on both sides of it agree
    /// and leave no crack.
    fn split(&mut self, a: MappedPoint, b: MappedPoint, divisions: f64) -> Option<MappedPoint> {
        let length = a.local.distance(b.local);
        if length <= self.extent / divisions || length * self.stretch < 1.0 {
            return None;
        }
        let middle = self.vertex(a.local.midpoint(b.local));
        let leaves_f32 = fits_f32(a.pixel) != fits_f32(b.pixel);
        let strays = middle.pixel.distance(a.pixel.midpoint(b.pixel)) > TOLERANCE;
        (leaves_f32 || strays || length * self.stretch > MAX_SEGMENT_PIXELS).then_some(middle)
    }

    /// Subdivides a contour, and returns the points along it.
    pub fn subdivide_contour(&mut self, contour: &Contour) -> Vec<MappedPoint> {
        let mut done: Vec<MappedPoint> = Vec::new();
        // The points still to reach, with the nearest on top.
        let mut ahead = Vec::new();
        for &point in &contour.points {
            ahead.push(self.vertex(point));
            while let Some(&next) = ahead.last() {
                match done.last().and_then(|&last| self.split(last, next, DIVISION_ATTEMPTS[0])) {
                    Some(middle) => ahead.push(middle),
                    None => {
                        done.push(next);
                        ahead.pop();
                    }
                }
            }
        }
        done
    }

    /// The inverse map for the pixels near one segment of a stroke.
    pub fn stroke_patch(&mut self, from: MappedPoint, to: MappedPoint) -> InversePatch {
        let [right, below] = [DVec2::X, DVec2::Y].map(|axis| self.vertex(from.local + axis / self.stretch));
        InversePatch { corners: [from.pixel, to.pixel, to.pixel], to_local: pixels_to_local([from, right, below]) }
    }

    /// Triangulates the inside of contours, and subdivides the triangles. A warp may fold the inside out past the
    /// outline, so warping the outline would not be enough.
    pub fn mesh(&mut self, contours: &[Contour], picture_rows: f64) -> WarpedMesh {
        let (points, triangles) = self.triangulate(contours);
        let coarse: Vec<MappedPoint> = points.into_iter().map(|local| self.vertex(local)).collect();
        let attempt = |divisions: f64| {
            let mesh = WarpedMesh { vertices: coarse.clone(), triangles: Vec::new() };
            let budget = if divisions > 1.0 { MAX_MESH_ROWS } else { f64::INFINITY };
            let mut refiner =
                MeshRefiner { subdivider: self, mesh, middles: FxHashMap::default(), divisions, picture_rows, budget };
            for &triangle in &triangles {
                refiner.refine(triangle, 0);
            }
            (refiner.budget > 0.0).then_some(refiner.mesh)
        };
        DIVISION_ATTEMPTS.into_iter().find_map(attempt).unwrap_or_default()
    }

    fn triangulate(&self, contours: &[Contour]) -> (Vec<DVec2>, Vec<[u32; 3]>) {
        if self.extent <= 0.0 {
            return Default::default();
        }
        // lyon works in f32, so the shape is moved to a box from 0 to 1, where that loses the least precision.
        let mut path = Path::builder();
        for contour in contours {
            let scaled = contour.points.iter().map(|&at| ((at - self.corner) / self.extent).as_vec2());
            let points: Vec<_> = scaled.map(|at| point(at.x, at.y)).collect();
            path.add_polygon(lyon::path::Polygon { points: &points, closed: true });
        }
        let detail = Detail::unwarped(self.stretch * self.extent);
        let (vertices, triangles) = triangulate(&mut FillTessellator::new(), &path.build(), detail);
        (vertices.iter().map(|at| self.corner + at.as_dvec2() * self.extent).collect(), triangles)
    }
}

struct MeshRefiner<'a, 'b> {
    subdivider: &'a mut WarpSubdivider<'b>,
    mesh: WarpedMesh,
    /// The middle vertex of each side, or `None` if it needs none. The key is its ends, the lesser first.
    middles: FxHashMap<(u32, u32), Option<u32>>,
    divisions: f64,
    picture_rows: f64,
    /// What is left of [`MAX_MESH_ROWS`].
    budget: f64,
}

impl MeshRefiner<'_, '_> {
    fn middle(&mut self, a: u32, b: u32) -> Option<u32> {
        let vertices = &mut self.mesh.vertices;
        *self.middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
            vertices.push(self.subdivider.split(vertices[a as usize], vertices[b as usize], self.divisions)?);
            Some(vertices.len() as u32 - 1)
        })
    }

    /// Halves the longest side that needs it, recursively.
    fn refine(&mut self, [a, b, c]: [u32; 3], depth: u32) {
        if self.budget <= 0.0 {
            return;
        }
        let mut rotations = [[a, b, c], [b, c, a], [c, a, b]];
        let length = |rotation: &[u32; 3]| {
            let [from, to, _] = self.mesh.corners(*rotation);
            from.local.distance_squared(to.local)
        };
        rotations.sort_by(|one, other| length(other).total_cmp(&length(one)));
        for [from, to, opposite] in rotations {
            if depth < MAX_SPLIT_DEPTH
                && let Some(middle) = self.middle(from, to)
            {
                self.refine([from, middle, opposite], depth + 1);
                return self.refine([middle, to, opposite], depth + 1);
            }
        }
        let [p, q, r] = self.mesh.corners([a, b, c]).map(|vertex| vertex.pixel);
        self.budget -= 4.0 + (p.max(q).max(r) - p.min(q).min(r)).y.min(self.picture_rows);
        if [p, q, r].into_iter().all(fits_f32) {
            self.mesh.triangles.push(if (q - p).perp_dot(r - p) < 0.0 { [a, c, b] } else { [a, b, c] });
        }
    }
}

#[derive(Default)]
pub struct WarpedMesh {
    vertices: Vec<MappedPoint>,
    /// All wind the same way on screen, so the non-zero rule gives their union.
    triangles: Vec<[u32; 3]>,
}

impl WarpedMesh {
    fn corners(&self, triangle: [u32; 3]) -> [MappedPoint; 3] {
        triangle.map(|corner| self.vertices[corner as usize])
    }

    /// The sides that no neighbouring triangle cancels, which are the outline and the creases of folds.
    pub fn edges(&self) -> Vec<ScanEdge> {
        let mut sides = FxHashMap::<(u32, u32), i32>::default();
        for &[a, b, c] in &self.triangles {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                *sides.entry((from.min(to), from.max(to))).or_default() += if from < to { 1 } else { -1 };
            }
        }
        let pixel = |vertex: u32| self.vertices[vertex as usize].pixel;
        sides.into_iter().filter_map(|((from, to), times)| ScanEdge::new(pixel(from), pixel(to), times)).collect()
    }

    pub fn patches(&self) -> Vec<InversePatch> {
        let patch = |corners: [MappedPoint; 3]| InversePatch {
            corners: corners.map(|at| at.pixel),
            to_local: pixels_to_local(corners),
        };
        self.triangles.iter().map(|&triangle| patch(self.corners(triangle))).collect()
    }
}

/// A triangle or segment of the picture, around which one matrix maps pixels back to the shape's local coordinates.
pub struct InversePatch {
    corners: [DVec2; 3],
    to_local: DAffine2,
}

/// The matrix that takes the pixels of three vertices to their local coordinates.
fn pixels_to_local([a, b, c]: [MappedPoint; 3]) -> DAffine2 {
    let unit_to_local = DAffine2::from_cols(b.local - a.local, c.local - a.local, a.local);
    unit_to_local * inverse_or(DAffine2::from_cols(b.pixel - a.pixel, c.pixel - a.pixel, a.pixel), DVec2::ZERO)
}

/// The inverse of a matrix, or one that always gives `point` if there is none.
pub fn inverse_or(affine: DAffine2, point: DVec2) -> DAffine2 {
    let constant = DAffine2::from_mat2_translation(DMat2::ZERO, point);
    Some(affine.inverse()).filter(DAffine2::is_finite).unwrap_or(constant)
}

/// What the nearest patch makes of a pixel's centre.
#[derive(Clone, Copy, Default)]
pub struct InvertedPixel {
    /// How many pixels away that patch is.
    distance: f64,
    pub local: DVec2,
}

/// Fills in `found`, which is indexed like `region`, for each pixel that is within `reach` of a patch.
pub fn invert_patches(patches: &[InversePatch], reach: f64, region: &PixelRect, found: &mut Vec<InvertedPixel>) {
    found.resize(region.area(), Default::default());
    let block = |patch: &InversePatch| {
        let [a, b, c] = patch.corners;
        let min = a.min(b).min(c) - reach;
        let max = a.max(b).max(c) + reach;
        PixelRect { columns: region.columns_in(min.x, max.x), rows: region.rows_in(min.y, max.y) }
    };
    let near: Vec<_> = patches.iter().map(|patch| (patch, block(patch))).filter(|(_, at)| at.area() > 0).collect();
    let unreached = InvertedPixel { distance: f64::INFINITY, local: DVec2::NAN };
    for (_, block) in &near {
        for y in block.rows.clone() {
            found[region.index(block.columns.start, y)..][..block.columns.len()].fill(unreached);
        }
    }
    for (patch, block) in near {
        let [a, b, c] = patch.corners;
        let sides = [(a, b), (b, c), (c, a)];
        let borders = sides.map(|(from, to)| Capsule::new(from, to, 0.0));
        for (x, y) in block.rows.flat_map(|y| block.columns.clone().map(move |x| (x, y))) {
            let at = pixel_center(x, y);
            let best = &mut found[region.index(x, y)];
            let inside = sides.iter().all(|&(from, to)| (to - from).perp_dot(at - from) > 0.0);
            if inside || best.distance > 0.0 {
                let distance =
                    if inside { 0.0 } else { borders.iter().map(|side| side.distance(at)).fold(f64::MAX, f64::min) };
                if distance <= best.distance {
                    *best = InvertedPixel { distance, local: patch.to_local.transform_point2(at) };
                }
            }
        }
    }
}
