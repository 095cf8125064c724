//! Takes the segments or triangles of a [subdivided](Subdivider) shape through its warps.
//!
//! A paint takes a point in the shape's local coordinates, and a warp has no inverse that could be called. So each
//! triangle or segment also gives an [`InversePatch`], a matrix that takes the pixels near it back to the shape.

use glam::{DAffine2, DMat2, DVec2};
use lyon::math::point;
use lyon::path::Path;
use lyon::tessellation::FillTessellator;
use rustc_hash::FxHashMap;

use super::contour::{Contour, flatten};
use super::curve::Curve;
use super::{LocalToPixels, PixelRect, fits_f32, pixel_center};
use crate::tessellate::outline::outline;
use crate::tessellate::{Detail, Subdivider, WarpTarget, bounds, triangulate};
use crate::vm::KernelEvaluator;

/// Where a warp leaves less of an angle than this between a stroke and its normal, it has no inverse across the stroke,
/// and a paint is constant in that direction.
const MIN_PATCH_SINE: f64 = 0.01;

/// A point of a shape, and where it lands in the picture.
#[derive(Clone, Copy)]
pub struct MappedPoint {
    /// In the shape's local coordinates.
    pub local: DVec2,
    pub pixel: DVec2,
}

/// A point as the key of a hash table.
pub fn point_key(at: DVec2) -> [u64; 2] {
    // Adding zero makes a negative zero positive.
    (at + 0.0).to_array().map(f64::to_bits)
}

/// The segments between some points, without those that no renderer could hold.
pub fn drawable_segments(vertices: &[MappedPoint]) -> impl Iterator<Item = &[MappedPoint; 2]> {
    vertices.array_windows().filter(|[from, to]| fits_f32(from.pixel) && fits_f32(to.pixel))
}

pub struct WarpSubdivider<'a> {
    to_pixels: LocalToPixels<'a>,
    evaluator: &'a mut KernelEvaluator,
    subdivider: Subdivider,
    /// The least corner of the shape's box, and its longer side.
    corner: DVec2,
    extent: f64,
    /// The most pixels that one unit of the outline becomes.
    stretch: f64,
}

impl<'a> WarpSubdivider<'a> {
    /// The subdivider for a warped shape, and its contours in its local coordinates. Their curves and the warp are followed
    /// `refinement` times more finely than their own position needs.
    pub fn with_contours(
        to_pixels: LocalToPixels<'a>,
        refinement: f64,
        evaluator: &'a mut KernelEvaluator,
    ) -> (Self, Vec<Contour>) {
        let path = outline(to_pixels.layer, to_pixels.shape);
        let [min, max] = <[_; 2]>::from(bounds(&path)).map(|corner| corner.as_dvec2());
        let target = WarpTarget { refinement, ..to_pixels.warp_target(min, max, evaluator) };
        let warp = &mut |at| to_pixels.apply(at, evaluator);
        let mut subdivider = Subdivider::new(target, min, max, warp);
        let stretch = subdivider.stretch_along(&path, warp);
        let contours = flatten(&path, stretch * refinement, target.is_filled);
        let extent = (max - min).max_element();
        (WarpSubdivider { to_pixels, evaluator, subdivider, corner: min, extent, stretch }, contours)
    }

    fn vertex(&mut self, local: DVec2) -> MappedPoint {
        MappedPoint { local, pixel: self.to_pixels.apply(local, self.evaluator) }
    }

    /// Subdivides a contour, and returns the points along it.
    pub fn subdivide_contour(&mut self, contour: &Contour) -> Vec<MappedPoint> {
        let points = self.subdivider.polyline(&contour.points, &mut |at| self.to_pixels.apply(at, self.evaluator));
        points.into_iter().map(|local| self.vertex(local)).collect()
    }

    /// The direction in the picture of the shape's x axis, at one of its points.
    pub fn x_axis_at(&mut self, at: MappedPoint) -> DVec2 {
        self.vertex(at.local + DVec2::X / self.stretch).pixel - at.pixel
    }

    /// The inverse map for the pixels near one segment of a stroke. It is exact at both ends.
    pub fn stroke_patch(&mut self, from: MappedPoint, to: MappedPoint) -> InversePatch {
        let direction = (to.local - from.local).normalize_or(DVec2::X);
        let ahead = if to.local == from.local { self.vertex(from.local + direction / self.stretch) } else { to };
        let mut beside = self.vertex(from.local + direction.perp() / self.stretch);
        let along = ahead.pixel - from.pixel;
        let sine = along.normalize_or_zero().perp_dot((beside.pixel - from.pixel).normalize_or_zero());
        if sine.abs() < MIN_PATCH_SINE {
            beside = MappedPoint { local: from.local, pixel: from.pixel + along.perp() };
        }
        InversePatch { corners: [from.pixel, to.pixel, to.pixel], to_local: pixels_to_local([from, ahead, beside]) }
    }

    /// Triangulates the inside of contours, and subdivides the triangles. A warp may fold the inside out past the
    /// outline, so warping the outline would not be enough.
    pub fn mesh(&mut self, contours: &[Contour]) -> WarpedMesh {
        let (points, triangles) = self.triangulate(contours);
        let triangles = triangles.iter().map(|corners| corners.map(|corner| points[corner as usize]));
        let mut mesh = WarpedMesh { vertices: Vec::new(), triangles: Vec::new() };
        let mut indexes = FxHashMap::default();
        for part in self.subdivider.fill(triangles, &mut |at| self.to_pixels.apply(at, self.evaluator)) {
            let [a, b, c] = part.map(|local| {
                *indexes.entry(point_key(local)).or_insert_with(|| {
                    mesh.vertices.push(self.vertex(local));
                    mesh.vertices.len() as u32 - 1
                })
            });
            let [p, q, r] = mesh.corners([a, b, c]).map(|vertex| vertex.pixel);
            if [p, q, r].into_iter().all(fits_f32) {
                mesh.triangles.push(if (q - p).perp_dot(r - p) < 0.0 { [a, c, b] } else { [a, b, c] });
            }
        }
        mesh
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

pub struct WarpedMesh {
    vertices: Vec<MappedPoint>,
    /// All wind the same way on screen, so the non-zero rule gives their union.
    triangles: Vec<[u32; 3]>,
}

impl WarpedMesh {
    fn corners(&self, triangle: [u32; 3]) -> [MappedPoint; 3] {
        triangle.map(|corner| self.vertices[corner as usize])
    }

    /// The sides that no neighbouring triangle cancels, which are the outline and the creases of folds. Each comes with
    /// the number of times that it is run along, which is negative if that is from its second end.
    fn boundary(&self) -> impl Iterator<Item = ((u32, u32), i32)> {
        let mut sides = FxHashMap::<(u32, u32), i32>::default();
        for &[a, b, c] in &self.triangles {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                *sides.entry((from.min(to), from.max(to))).or_default() += if from < to { 1 } else { -1 };
            }
        }
        sides.into_iter().filter(|&(_, times)| times != 0)
    }

    fn pixel(&self, vertex: u32) -> DVec2 {
        self.vertices[vertex as usize].pixel
    }

    /// The ends in pixels of each side of the [boundary](Self::boundary), and how often it is run along.
    pub fn edges(&self) -> impl Iterator<Item = (DVec2, DVec2, i32)> {
        self.boundary().map(|((from, to), times)| (self.pixel(from), self.pixel(to), times))
    }

    /// Contours in pixels that enclose the mesh by the non-zero rule. Each ends with its first point again.
    pub fn contours(&self) -> Vec<Vec<DVec2>> {
        let mut onward = vec![Vec::new(); self.vertices.len()];
        for ((a, b), times) in self.boundary() {
            let (from, to) = if times > 0 { (a, b) } else { (b, a) };
            onward[from as usize].extend(std::iter::repeat_n(to, times.unsigned_abs() as usize));
        }
        // As many sides leave each vertex as reach it, so a walk can end only where it began.
        let walk = |start: u32| {
            let vertices = std::iter::successors(Some(start), |&at| onward[at as usize].pop());
            Vec::from_iter(vertices.map(|vertex| self.pixel(vertex)))
        };
        (0..self.vertices.len() as u32).map(walk).filter(|points| points.len() > 1).collect()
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
    /// How that point changes with the pixel.
    pub jacobian: DMat2,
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
    let unreached = InvertedPixel { distance: f64::INFINITY, local: DVec2::NAN, jacobian: DMat2::ZERO };
    for (_, block) in &near {
        for y in block.rows.clone() {
            found[region.index(block.columns.start, y)..][..block.columns.len()].fill(unreached);
        }
    }
    for (patch, block) in near {
        let [a, b, c] = patch.corners;
        let sides = [(a, b), (b, c), (c, a)];
        let borders = sides.map(|(from, to)| Curve::new(&[from, to]));
        for (x, y) in block.rows.flat_map(|y| block.columns.clone().map(move |x| (x, y))) {
            let at = pixel_center(x, y);
            let best = &mut found[region.index(x, y)];
            let inside = sides.iter().all(|&(from, to)| (to - from).perp_dot(at - from) > 0.0);
            if inside || best.distance > 0.0 {
                let distance = if inside {
                    0.0
                } else {
                    borders.iter().map(|side| side.distance_to_chord(at)).fold(f64::MAX, f64::min)
                };
                if distance <= best.distance {
                    *best = InvertedPixel {
                        distance,
                        local: patch.to_local.transform_point2(at),
                        jacobian: patch.to_local.matrix2,
                    };
                }
            }
        }
    }
}
