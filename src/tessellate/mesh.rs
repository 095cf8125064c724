//! Turns an outline into the quads that the GPU draws: pairs of triangles for a fill, and segments for a stroke.

use glam::{Vec2, vec2};
use lyon::math::{Point, Transform, point};
use lyon::path::iterator::PathIterator;
use lyon::path::{Event, Path, Polygon};
use lyon::tessellation::{
    BuffersBuilder, FillGeometryBuilder, FillOptions, FillTessellator, FillVertex, GeometryBuilder,
    GeometryBuilderError, LineJoin, Orientation, StrokeOptions, StrokeTessellator, StrokeVertex, VertexBuffers,
    VertexId,
};

use super::detail::Detail;
use super::needles::{Needles, line_of};
use super::spans::{Edge, mean_crossings, spans};
use crate::limits;

/// Paths are scaled to about this size for lyon, whose thresholds suit coordinates in pixels.
const WORKING_SIZE: f32 = 1024.0;
/// The finest tolerance that f32 can keep at the working size.
const MIN_TOLERANCE: f32 = 1e-3;
/// A path of no more segments than this is quick to sweep, however they cross.
pub const MAX_SIMPLE_SEGMENTS: usize = 64;
/// The cost of lyon's sweep is about its vertices times the edges that the sweep line crosses at each. This much takes
/// some tenths of a second, and a costlier fill is drawn as spans.
const SWEEP_BUDGET: usize = 30_000_000;
/// Cutting the sides of a fill's needles may add this many vertices.
const MAX_NEEDLE_CUTS: usize = 1 << 16;
/// Needles that are too costly to keep down to the tolerance are kept down to the next of these multiples of it.
const NEEDLE_SLACKS: [f32; 4] = [1.0, 4.0, 16.0, 64.0];
/// The height of a span, in tolerances: a third of a pixel at most.
const SPAN_HEIGHT: f32 = 4.0;
/// The number of sides of the polygon that a ring's hull follows.
const HULL_SIDES: u32 = 16;

/// In a fill, two triangles that share the second and third corners. In a stroke those two corners are the ends of a
/// segment, and the first and last are the far ends of its neighbours.
pub type Quad = [Vec2; 4];

/// A shape would pass [`limits::MESH_QUADS`].
#[derive(Debug)]
pub struct MeshTooLarge;

/// An outline as lyon is to sweep it.
struct Sweep {
    path: Path,
    options: FillOptions,
    /// Past this many vertices, crossings included, the sweep would be over its budget.
    max_vertices: usize,
    /// The path was scaled by `zoom`, and then turned by the inverse of `turn_back`.
    zoom: Vec2,
    turn_back: Vec2,
}

impl Sweep {
    /// The sweep within the budget that loses the least of a fill's needles, if there is one.
    fn plan(path: &Path, detail: Detail) -> Option<Sweep> {
        let (scaled, zoom, tolerance) = at_working_size(path, detail);
        if Needles::find(&scaled, tolerance).is_none() {
            return Sweep::within_budget(scaled, tolerance, zoom, Vec2::X);
        }
        // Enlarging the shorter axis blunts the needles that lie along the longer one, and adds no vertex.
        let full_zoom = fitting_zoom(path);
        let enlarge = Transform::scale(full_zoom.x / zoom.x, full_zoom.y / zoom.y);
        let enlarged = Path::from_iter(scaled.iter().flattened(tolerance)).transformed(&enlarge);
        NEEDLE_SLACKS
            .iter()
            .map_while(|slack| Needles::find(&enlarged, tolerance * slack))
            .filter(|needles| needles.cuts() <= MAX_NEEDLE_CUTS)
            .map(|needles| needles.cut())
            .find_map(|(cut, turn_back)| Sweep::within_budget(cut, tolerance, full_zoom, turn_back))
            .or_else(|| Sweep::within_budget(enlarged, tolerance, full_zoom, Vec2::X))
    }

    /// Chooses the cheaper direction to sweep in. Gives `None` if the path's own vertices are too many for both.
    fn within_budget(path: Path, tolerance: f32, zoom: Vec2, turn_back: Vec2) -> Option<Sweep> {
        let mut options = FillOptions::non_zero().with_tolerance(tolerance);
        let mut max_vertices = limits::MESH_QUADS;
        if path.iter().nth(MAX_SIMPLE_SEGMENTS).is_some() {
            let lines = path.iter().flattened(tolerance).filter_map(line_of);
            let edges = Vec::from_iter(lines.map(|ends| ends.map(to_vec2)));
            let [along_x, along_y] = [0, 1].map(|axis| mean_crossings(&edges, axis));
            options.sweep_orientation = if along_x < along_y { Orientation::Horizontal } else { Orientation::Vertical };
            max_vertices = max_vertices.min(SWEEP_BUDGET / along_x.min(along_y).max(1));
            if edges.len() > max_vertices {
                return None;
            }
        }
        Some(Sweep { path, options, max_vertices, zoom, turn_back })
    }
}

/// The vertices and the triangles that fill a path by the non-zero rule.
pub fn triangulate(tessellator: &mut FillTessellator, path: &Path, detail: Detail) -> (Vec<Vec2>, Vec<[u32; 3]>) {
    if let Some(Sweep { path, options, max_vertices, zoom, turn_back }) = Sweep::plan(path, detail) {
        let mut triangles = TriangleCollector { max_vertices, ..TriangleCollector::default() };
        // lyon fails when it passes that many vertices, and also from rounding in near-degenerate input.
        if tessellator.tessellate_path(&path, &options, &mut triangles).is_ok() {
            return (triangles.vertices.into_iter().map(|at| turn_back.rotate(at) / zoom).collect(), triangles.corners);
        }
    }
    let spans = spans(&edges(path, detail), SPAN_HEIGHT * detail.tolerance());
    let vertices = spans.iter().flat_map(|&[low, high]| [low, low.with_x(high.x), high.with_x(low.x), high]);
    let halves =
        (0..spans.len() as u32).flat_map(|span| [[0, 1, 2], [2, 1, 3]].map(|half| half.map(|at| span * 4 + at)));
    (vertices.collect(), halves.collect())
}

/// The ends of each side of a polygon, the one that closes it included.
pub fn sides<P: Copy>(corners: &[P]) -> impl Iterator<Item = [P; 2]> {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

/// The edges of a path's contours, flattened and closed.
pub fn edges(path: &Path, detail: Detail) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (corners, _) in contours(path, detail) {
        edges.extend(sides(&corners));
    }
    edges
}

/// The quads that fill a path by the non-zero rule.
pub fn fill(tessellator: &mut FillTessellator, path: &Path, detail: Detail) -> Result<Vec<Quad>, MeshTooLarge> {
    let (vertices, triangles) = triangulate(tessellator, path, detail);
    let mut quads = QuadBuilder::default();
    for corners in triangles {
        quads.add(corners.map(|at| vertices[at as usize]));
        if quads.list.len() > limits::MESH_QUADS {
            return Err(MeshTooLarge);
        }
    }
    Ok(quads.list)
}

/// The segments of a path's contours.
pub fn stroke(path: &Path, detail: Detail) -> Result<Vec<Quad>, MeshTooLarge> {
    let mut segments = Vec::new();
    for (mut points, closed) in contours(path, detail) {
        points.extend(closed.then_some(points[0]));
        if points.len() + segments.len() > limits::MESH_QUADS {
            return Err(MeshTooLarge);
        }
        add_segments(points, closed, &mut segments);
    }
    Ok(segments)
}

/// Adds the segments of a contour. A closed one ends with its first point again. At an open end the neighbour is the
/// end itself.
pub fn add_segments(mut points: Vec<Vec2>, closed: bool, segments: &mut Vec<Quad>) {
    points.dedup();
    if points.len() == 1 {
        return segments.push([points[0]; 4]);
    }
    // Add a neighbour at each end, so that every window of four points is a segment.
    let last = points.len() - 1;
    points.push(points[if closed { 1 } else { last }]);
    points.insert(0, points[if closed { last - 1 } else { 0 }]);
    segments.extend(points.array_windows::<4>());
}

/// The corners of each contour once it is flattened, and whether it is closed.
fn contours(path: &Path, detail: Detail) -> Vec<(Vec<Vec2>, bool)> {
    let (path, zoom, tolerance) = at_working_size(path, detail);
    let mut contours = Vec::new();
    let mut corners = Vec::new();
    for event in path.iter().flattened(tolerance) {
        if let Event::End { close, .. } = event {
            contours.push((std::mem::take(&mut corners), close));
        } else {
            corners.push(to_vec2(event.to()) / zoom);
        }
    }
    contours
}

/// The outline that a hull follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HullShape {
    /// The unit circle.
    Circle,
    /// The square from -1 to 1.
    Square,
}

/// A coarse mesh that holds every point within `margin` of an outline. The margin is at most a quarter.
pub fn hull(shape: HullShape, margin: f32) -> Vec<Quad> {
    let (sides, radius, margin) = match shape {
        HullShape::Circle => {
            // The radius is halfway between the polygons that touch the circle from inside and from outside.
            let sag = 1.0 - (std::f32::consts::PI / HULL_SIDES as f32).cos();
            (HULL_SIDES, 1.0 + sag / 2.0, margin + sag)
        }
        HullShape::Square => (4, std::f32::consts::SQRT_2, margin),
    };
    let corner = |side| Vec2::from_angle((side as f32 + 0.5) / sides as f32 * std::f32::consts::TAU) * radius;
    let points: Vec<Point> = (0..sides).map(|side| corner(side) * WORKING_SIZE).map(|at| point(at.x, at.y)).collect();
    let options = StrokeOptions::default().with_line_width(2.0 * margin * WORKING_SIZE).with_line_join(LineJoin::Miter);
    let mut mesh: VertexBuffers<Vec2, u16> = VertexBuffers::new();
    let mut builder = BuffersBuilder::new(&mut mesh, |vertex: StrokeVertex| to_vec2(vertex.position()) / WORKING_SIZE);
    StrokeTessellator::new()
        .tessellate_polygon(Polygon { points: &points, closed: true }, &options, &mut builder)
        .expect("a regular polygon can be stroked");
    let mut quads = QuadBuilder::default();
    for corners in mesh.indices.as_chunks().0 {
        quads.add(corners.map(|at| mesh.vertices[usize::from(at)]));
    }
    quads.list
}

/// The lowest and highest coordinates of a path's points, control points included.
pub fn bounds(path: &Path) -> (Vec2, Vec2) {
    let bounds = lyon::algorithms::aabb::fast_bounding_box(path);
    (to_vec2(bounds.min), to_vec2(bounds.max))
}

fn to_vec2(at: Point) -> Vec2 {
    vec2(at.x, at.y)
}

/// Scales a path to about [`WORKING_SIZE`] by powers of two, which rounds nothing. Returns the scaled path, the scale
/// along each axis, and the tolerance at that scale.
fn at_working_size(path: &Path, detail: Detail) -> (Path, Vec2, f32) {
    let fits = fitting_zoom(path);
    // A chart in its data's units may be a million times as wide as it is high, until its matrix is applied. So the
    // shorter axis is enlarged further, if the tolerance needs that.
    let needed = power_of_two((MIN_TOLERANCE / detail.tolerance()).log2().ceil());
    let zoom = fits.min(Vec2::splat(needed.max(fits.min_element())));
    let tolerance = (detail.tolerance() * zoom.min_element()).clamp(MIN_TOLERANCE, 1.0);
    (path.clone().transformed(&Transform::scale(zoom.x, zoom.y)), zoom, tolerance)
}

/// The power of two for each axis that brings a path's largest coordinate nearest to [`WORKING_SIZE`] from below.
fn fitting_zoom(path: &Path) -> Vec2 {
    let (low, high) = bounds(path);
    (WORKING_SIZE / low.abs().max(high.abs())).map(|zoom| power_of_two(zoom.log2().floor()))
}

fn power_of_two(exponent: f32) -> f32 {
    exponent.clamp(-120.0, 120.0).exp2()
}

#[derive(Default)]
struct TriangleCollector {
    vertices: Vec<Vec2>,
    corners: Vec<[u32; 3]>,
    max_vertices: usize,
}

impl GeometryBuilder for TriangleCollector {
    fn add_triangle(&mut self, a: VertexId, b: VertexId, c: VertexId) {
        self.corners.push([a.0, b.0, c.0]);
    }
}

impl FillGeometryBuilder for TriangleCollector {
    fn add_fill_vertex(&mut self, vertex: FillVertex) -> Result<VertexId, GeometryBuilderError> {
        if self.vertices.len() >= self.max_vertices {
            return Err(GeometryBuilderError::TooManyVertices);
        }
        self.vertices.push(to_vec2(vertex.position()));
        Ok(VertexId::from_usize(self.vertices.len() - 1))
    }
}

/// Joins each triangle to the one before it when they share an edge.
#[derive(Default)]
pub struct QuadBuilder {
    pub list: Vec<Quad>,
    /// The last quad is still one triangle, with its third corner repeated.
    last_is_half: bool,
}

impl QuadBuilder {
    pub fn add(&mut self, triangle: [Vec2; 3]) {
        if let Some(last) = self.list.last_mut().filter(|_| self.last_is_half) {
            let mut new = triangle.iter().filter(|corner| !last.contains(corner));
            let lone = (0..3).find(|&at| !triangle.contains(&last[at]));
            if let (Some(&far), None, Some(lone)) = (new.next(), new.next(), lone) {
                *last = [last[lone], last[(lone + 1) % 3], last[(lone + 2) % 3], far];
                self.last_is_half = false;
                return;
            }
        }
        let [a, b, c] = triangle;
        if a != b && b != c && a != c {
            self.list.push([a, b, c, c]);
            self.last_is_half = true;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(points: &[(f32, f32)], closed: bool) -> Path {
        let points: Vec<Point> = points.iter().map(|&(x, y)| point(x, y)).collect();
        let mut path = Path::builder();
        path.add_polygon(Polygon { points: &points, closed });
        path.build()
    }

    fn area(quads: &[Quad]) -> f32 {
        quads.iter().map(|[a, b, c, d]| ((b - a).perp_dot(c - a).abs() + (b - d).perp_dot(c - d).abs()) / 2.0).sum()
    }

    #[test]
    fn a_fill_has_the_area_of_its_polygon_at_any_size() {
        for size in [1e-12, 1.0, 1e12] {
            let bow_tie = path(&[(0.0, 0.0), (4.0 * size, 2.0 * size), (4.0 * size, 0.0), (0.0, 2.0 * size)], true);
            let quads = fill(&mut FillTessellator::new(), &bow_tie, Detail::unwarped(1.0)).unwrap();
            assert!((area(&quads) / (size * size) - 4.0).abs() < 1e-4, "{size}");
        }
    }

    #[test]
    fn a_needle_keeps_its_area_whichever_way_it_points() {
        let needles = [
            (vec![(0.0, -1e5), (-1.0, 0.0), (1.0, 0.0)], 1e5),
            // A spike on a square, a bow tie, and a roof that is nearly flat.
            (
                vec![(0.0, -1e5), (-1.0, 0.0), (-50.0, 0.0), (-50.0, 100.0), (50.0, 100.0), (50.0, 0.0), (1.0, 0.0)],
                11e4,
            ),
            (vec![(-2.0, -1e5), (2.0, 1e5), (-2.0, 1e5), (2.0, -1e5)], 4e5),
            (vec![(-1e5, 0.0), (0.0, -2.0), (1e5, 0.0)], 2e5),
            // The same roof, far from the axes.
            (vec![(-1e5, 5e4), (0.0, 5e4 - 2.0), (1e5, 5e4)], 2e5),
        ];
        for (corners, expected) in needles {
            for turn in [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y, vec2(0.6, 0.8), vec2(-0.8, 0.6)] {
                let turned = Vec::from_iter(corners.iter().map(|&at| turn.rotate(at.into()).into()));
                let area = area(&fill(&mut FillTessellator::new(), &path(&turned, true), Detail::FINEST).unwrap());
                assert!((area / expected - 1.0).abs() < 0.03, "{turned:?} has an area of {area}");
            }
        }
    }

    /// A comb of triangular teeth that fill half of a box, which is `2 * reach` wide and 100 high before it is turned.
    fn comb(teeth: u32, reach: f32, turn: Vec2) -> Path {
        let corner = |at: u32| vec2(if at.is_multiple_of(2) { -reach } else { reach }, at as f32 * 50.0 / teeth as f32);
        path(&Vec::from_iter((0..=2 * teeth).map(|at| turn.rotate(corner(at)).into())), true)
    }

    #[test]
    fn a_long_comb_keeps_its_area_with_no_more_vertices() {
        for (teeth, reach) in [(2000, 1e6), (4000, 1e4)] {
            for turn in [Vec2::X, Vec2::Y] {
                let comb = comb(teeth, reach, turn);
                let (vertices, _) = triangulate(&mut FillTessellator::new(), &comb, Detail::unwarped(1.0));
                assert_eq!(vertices.len(), 2 * teeth as usize + 1);
                let area = area(&fill(&mut FillTessellator::new(), &comb, Detail::unwarped(1.0)).unwrap());
                assert!((area / (100.0 * reach) - 1.0).abs() < 1e-3, "{teeth} teeth have an area of {area}");
            }
        }
    }

    #[test]
    fn cutting_needles_keeps_a_sweep_within_its_budget() {
        for (teeth, reach, turn) in [(20_000, 1e6, Vec2::X), (500, 1e4, vec2(0.6, 0.8)), (2000, 1e4, vec2(0.6, 0.8))] {
            let sweep = Sweep::plan(&comb(teeth, reach, turn), Detail::FINEST).unwrap();
            let edges = edges(&sweep.path, Detail::FINEST);
            let crossings = mean_crossings(&edges, 0).min(mean_crossings(&edges, 1));
            assert!(edges.len() <= 2 * teeth as usize + 1 + MAX_NEEDLE_CUTS, "{teeth} teeth: {}", edges.len());
            assert!(edges.len() * crossings <= SWEEP_BUDGET, "{teeth} teeth: {} x {crossings}", edges.len());
        }
    }

    #[test]
    fn a_segment_knows_its_neighbours() {
        let corners = [(0.0, 0.0), (4.0, 0.0), (4.0, 0.0), (4.0, 3.0)];
        let [a, b, _, c] = corners.map(Vec2::from);
        assert_eq!(stroke(&path(&corners, false), Detail::unwarped(1.0)).unwrap(), [[a, a, b, c], [a, b, c, c]]);
        let closed = stroke(&path(&corners, true), Detail::unwarped(1.0)).unwrap();
        assert_eq!(closed, [[c, a, b, c], [a, b, c, a], [b, c, a, b]]);
    }

    #[test]
    fn a_hull_does_not_overlap_itself() {
        assert!((area(&hull(HullShape::Square, 0.25)) - (2.5 * 2.5 - 1.5 * 1.5)).abs() < 1e-4);
        let ring = area(&hull(HullShape::Circle, 0.25)) / (std::f32::consts::TAU * 0.5);
        assert!((1.0..1.1).contains(&ring), "{ring}");
    }
}
