//! Shapes under a warp: split until straight pieces follow it, with a way back from pixels for their paints.

use glam::{DAffine2, DMat2, DVec2};
use lyon::math::point;
use lyon::path::Path;
use lyon::tessellation::FillTessellator;
use rustc_hash::FxHashMap;

use super::contour::Contour;
use super::figure::Capsule;
use super::mask::{Window, centre};
use super::scan::Edge;
use super::scene::{Route, is_usable};
use crate::tessellate::{Detail, triangulate};
use crate::vm::Evaluator;

/// How far the middle of a piece may be from where the warp takes it, in pixels.
const TOLERANCE: f64 = 0.08;
/// A piece longer than this many pixels is split unasked, since a ripple could hide between its samples.
const LONGEST_PIECE: f64 = 12.0;
/// Pieces across a shape, at the finest. A warp that tears never settles, so it is tried again with fewer.
const FINEST_DIVISIONS: [f64; 4] = [1024.0, 128.0, 16.0, 1.0];
/// The rows of pixels that the triangles of one shape may span in all.
const MESH_BUDGET: f64 = 2e6;
/// Splits of one triangle of the outline's mesh, one inside another.
const DEEPEST_SPLIT: u32 = 32;

#[derive(Clone, Copy)]
pub struct Vertex {
    /// In the shape's own coordinates.
    pub own: DVec2,
    pub pixel: DVec2,
}

pub struct Bender<'a> {
    route: Route<'a>,
    evaluator: &'a mut Evaluator,
    /// The least corner of the shape's box, and its longer side.
    corner: DVec2,
    extent: f64,
    /// About the pixels in one unit of the shape.
    pub stretch: f64,
}

impl<'a> Bender<'a> {
    /// For a shape that lies in a box.
    pub fn new(route: Route<'a>, evaluator: &'a mut Evaluator, min: DVec2, max: DVec2) -> Self {
        let (extent, stretch) = ((max - min).max_element(), route.stretch());
        let mut bender = Bender { route, evaluator, corner: min, extent, stretch };
        let middle = bender.vertex(min.midpoint(max));
        for corner in [min, min.with_x(max.x), max, max.with_x(min.x)] {
            let ratio = bender.vertex(corner).pixel.distance(middle.pixel) / corner.distance(middle.own);
            if ratio.is_finite() {
                bender.stretch = bender.stretch.max(ratio);
            }
        }
        bender
    }

    fn vertex(&mut self, own: DVec2) -> Vertex {
        Vertex { own, pixel: self.route.apply(own, self.evaluator) }
    }

    /// The middle of a piece, if it needs one. Only the ends decide, so that neighbours agree and leave no crack.
    fn split(&mut self, a: Vertex, b: Vertex, divisions: f64) -> Option<Vertex> {
        let length = a.own.distance(b.own);
        if length <= self.extent / divisions || length * self.stretch < 1.0 {
            return None;
        }
        let middle = self.vertex(a.own.midpoint(b.own));
        let torn = is_usable(a.pixel) != is_usable(b.pixel);
        let strays = middle.pixel.distance(a.pixel.midpoint(b.pixel)) > TOLERANCE;
        (torn || strays || length * self.stretch > LONGEST_PIECE).then_some(middle)
    }

    /// The vertices along a contour.
    pub fn follow(&mut self, contour: &Contour) -> Vec<Vertex> {
        let (mut done, mut ahead) = (Vec::<Vertex>::new(), Vec::new());
        for &point in &contour.points {
            ahead.push(self.vertex(point));
            while let Some(&next) = ahead.last() {
                match done.last().and_then(|&last| self.split(last, next, FINEST_DIVISIONS[0])) {
                    Some(middle) => ahead.push(middle),
                    None => done.extend(ahead.pop()),
                }
            }
        }
        done
    }

    /// The way back from the pixels near a piece of a stroke.
    pub fn patch_along(&mut self, from: Vertex, to: Vertex) -> Patch {
        let [right, below] = [DVec2::X, DVec2::Y].map(|axis| self.vertex(from.own + axis / self.stretch));
        Patch { corners: [from.pixel, to.pixel, to.pixel], to_shape: way_back([from, right, below]) }
    }

    /// The inside of contours as triangles. A warp may fold it out past its outline, so the outline is not enough.
    pub fn mesh(&mut self, contours: &[Contour], rows: f64) -> Mesh {
        let (points, triangles) = self.triangulate(contours);
        let coarse: Vec<Vertex> = points.into_iter().map(|own| self.vertex(own)).collect();
        let attempt = |divisions: f64| {
            let mesh = Mesh { vertices: coarse.clone(), triangles: Vec::new() };
            let budget = if divisions > 1.0 { MESH_BUDGET } else { f64::INFINITY };
            let mut refiner = Refiner { bender: self, mesh, middles: FxHashMap::default(), divisions, rows, budget };
            triangles.iter().for_each(|&triangle| refiner.refine(triangle, 0));
            (refiner.budget > 0.0).then_some(refiner.mesh)
        };
        FINEST_DIVISIONS.into_iter().find_map(attempt).unwrap_or_default()
    }

    fn triangulate(&self, contours: &[Contour]) -> (Vec<DVec2>, Vec<[u32; 3]>) {
        if self.extent <= 0.0 {
            return Default::default();
        }
        // In a box from 0 to 1, f32 keeps the most of a shape that is far from the origin.
        let mut path = Path::builder();
        for contour in contours {
            let scaled = contour.points.iter().map(|&at| ((at - self.corner) / self.extent).as_vec2());
            let points: Vec<_> = scaled.map(|at| point(at.x, at.y)).collect();
            path.add_polygon(lyon::path::Polygon { points: &points, closed: true });
        }
        let detail = Detail::smooth(self.stretch * self.extent);
        let (vertices, triangles) = triangulate(&mut FillTessellator::new(), &path.build(), detail);
        (vertices.iter().map(|at| self.corner + at.as_dvec2() * self.extent).collect(), triangles)
    }
}

struct Refiner<'a, 'b> {
    bender: &'a mut Bender<'b>,
    mesh: Mesh,
    /// By the ends of a side, the lesser first.
    middles: FxHashMap<(u32, u32), Option<u32>>,
    divisions: f64,
    /// The picture's height.
    rows: f64,
    budget: f64,
}

impl Refiner<'_, '_> {
    fn middle(&mut self, a: u32, b: u32) -> Option<u32> {
        let vertices = &mut self.mesh.vertices;
        *self.middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
            vertices.push(self.bender.split(vertices[a as usize], vertices[b as usize], self.divisions)?);
            Some(vertices.len() as u32 - 1)
        })
    }

    /// Halves the longest side that needs it, again and again.
    fn refine(&mut self, [a, b, c]: [u32; 3], depth: u32) {
        if self.budget <= 0.0 {
            return;
        }
        let mut turns = [[a, b, c], [b, c, a], [c, a, b]];
        let length = |turn: &[u32; 3]| {
            let [from, to, _] = self.mesh.corners(*turn);
            from.own.distance_squared(to.own)
        };
        turns.sort_by(|one, other| length(other).total_cmp(&length(one)));
        for [from, to, opposite] in turns {
            if depth < DEEPEST_SPLIT
                && let Some(middle) = self.middle(from, to)
            {
                self.refine([from, middle, opposite], depth + 1);
                return self.refine([middle, to, opposite], depth + 1);
            }
        }
        let [p, q, r] = self.mesh.corners([a, b, c]).map(|vertex| vertex.pixel);
        self.budget -= 4.0 + (p.max(q).max(r) - p.min(q).min(r)).y.min(self.rows);
        if [p, q, r].into_iter().all(is_usable) {
            self.mesh.triangles.push(if (q - p).perp_dot(r - p) < 0.0 { [a, c, b] } else { [a, b, c] });
        }
    }
}

#[derive(Default)]
pub struct Mesh {
    vertices: Vec<Vertex>,
    /// All wind the same way on screen, so the non-zero rule gives their union.
    triangles: Vec<[u32; 3]>,
}

impl Mesh {
    fn corners(&self, triangle: [u32; 3]) -> [Vertex; 3] {
        triangle.map(|corner| self.vertices[corner as usize])
    }

    /// The sides that no neighbour cancels: the outline and the creases of folds.
    pub fn edges(&self) -> Vec<Edge> {
        let mut sides = FxHashMap::<(u32, u32), i32>::default();
        for &[a, b, c] in &self.triangles {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                *sides.entry((from.min(to), from.max(to))).or_default() += if from < to { 1 } else { -1 };
            }
        }
        let pixel = |vertex: u32| self.vertices[vertex as usize].pixel;
        sides.into_iter().filter_map(|((from, to), times)| Edge::new(pixel(from), pixel(to), times)).collect()
    }

    pub fn patches(&self) -> Vec<Patch> {
        let patch = |corners: [Vertex; 3]| Patch { corners: corners.map(|at| at.pixel), to_shape: way_back(corners) };
        self.triangles.iter().map(|&triangle| patch(self.corners(triangle))).collect()
    }
}

/// A triangle or segment of the picture, around which one matrix leads back to the shape's own coordinates.
pub struct Patch {
    corners: [DVec2; 3],
    to_shape: DAffine2,
}

/// The matrix that takes the pixels of three vertices to their own coordinates.
fn way_back([a, b, c]: [Vertex; 3]) -> DAffine2 {
    let to_own = DAffine2::from_cols(b.own - a.own, c.own - a.own, a.own);
    to_own * inverse_or(DAffine2::from_cols(b.pixel - a.pixel, c.pixel - a.pixel, a.pixel), DVec2::ZERO)
}

/// The inverse of a matrix, or one that always gives `point` if there is none.
pub fn inverse_or(affine: DAffine2, point: DVec2) -> DAffine2 {
    let constant = DAffine2::from_mat2_translation(DMat2::ZERO, point);
    Some(affine.inverse()).filter(DAffine2::is_finite).unwrap_or(constant)
}

/// For each pixel of a window within `reach` of a patch, its centre in the shape's coordinates by the nearest one.
pub fn trace_back(patches: &[Patch], reach: f64, window: &Window, found: &mut Vec<(f64, DVec2)>) {
    found.resize(window.area(), Default::default());
    let block = |patch: &Patch| {
        let [a, b, c] = patch.corners;
        let (min, max) = (a.min(b).min(c) - reach, a.max(b).max(c) + reach);
        Window { columns: window.columns_in(min.x, max.x), rows: window.rows_in(min.y, max.y) }
    };
    let near: Vec<_> = patches.iter().map(|patch| (patch, block(patch))).filter(|(_, at)| at.area() > 0).collect();
    for (_, block) in &near {
        for y in block.rows.clone() {
            found[window.index(block.columns.start, y)..][..block.columns.len()].fill((f64::INFINITY, DVec2::NAN));
        }
    }
    for (patch, block) in near {
        let [a, b, c] = patch.corners;
        let sides = [(a, b), (b, c), (c, a)];
        let borders = sides.map(|(from, to)| Capsule::new(from, to, 0.0));
        for (x, y) in block.rows.flat_map(|y| block.columns.clone().map(move |x| (x, y))) {
            let (at, best) = (centre(x, y), &mut found[window.index(x, y)]);
            let inside = sides.iter().all(|&(from, to)| (to - from).perp_dot(at - from) > 0.0);
            if inside || best.0 > 0.0 {
                let distance =
                    if inside { 0.0 } else { borders.iter().map(|side| side.distance(at)).fold(f64::MAX, f64::min) };
                if distance <= best.0 {
                    *best = (distance, patch.to_shape.transform_point2(at));
                }
            }
        }
    }
}
