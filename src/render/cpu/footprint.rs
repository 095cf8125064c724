//! Where a shape lands in the picture.

use glam::{DAffine2, DVec2};
use lyon::algorithms::aabb::fast_bounding_box;

use super::bend::{Bender, Patch, Vertex, inverse_or, trace_back};
use super::contour::{Contour, flatten, widen};
use super::figure::{Block, Capsule, Figure, Ring};
use super::mask::{Window, centre};
use super::scan::Edge;
use super::scene::{Route, Scene, is_usable};
use crate::frame::{Geometry, Layer, Shape};
use crate::tessellate::outline::{middle, outline, shown_outline};
use crate::vm::Evaluator;

/// From pixels to the shape's own coordinates.
pub enum WayBack {
    Affine(DAffine2),
    /// With how far from them a covered pixel can be.
    Patches(Vec<Patch>, f64),
}

impl WayBack {
    /// Gives the point of the shape at the centre of any covered pixel of a window.
    pub fn within<'a>(&'a self, window: &'a Window, traced: &'a mut Vec<(f64, DVec2)>) -> impl Fn(u32, u32) -> DVec2 {
        if let WayBack::Patches(patches, reach) = self {
            trace_back(patches, *reach, window, traced);
        }
        move |x, y| match self {
            WayBack::Affine(to_shape) => to_shape.transform_point2(centre(x, y)),
            WayBack::Patches(..) => traced[window.index(x, y)].1,
        }
    }
}

/// A shape's figure, with the way back if that is asked for. A stroke is at least one pixel wide.
pub fn footprint(
    scene: Scene,
    layer: &Layer,
    shape: &Shape,
    with_way_back: bool,
    evaluator: &mut Evaluator,
) -> Option<(Figure, Option<WayBack>)> {
    let route = Route::new(scene, layer, shape, evaluator);
    let half_stroke = shape.stroke.map(|width| (f64::from(width) * scene.scale).max(1.0) / 2.0);
    if let Some(affine) = route.affine() {
        let figure = simple_figure(layer, shape, affine, half_stroke).or_else(|| {
            let path = shown_outline(layer, shape, scene.shows_glyph(shape, affine));
            let contours = flatten(&path, route.stretch(), half_stroke.is_none());
            let Some(radius) = half_stroke else { return straight_edges(&contours, affine).map(Figure::Fill) };
            let vertex = |&own: &DVec2| Vertex { own, pixel: affine.transform_point2(own) };
            Some(stroke(shape, &contours, radius, |contour| contour.points.iter().map(vertex).collect()))
        })?;
        return Some((figure, with_way_back.then(|| WayBack::Affine(inverse_or(affine, middle(layer, shape))))));
    }

    let (mut bender, contours) = bend(route, layer, shape, evaluator);
    let mut patches = Vec::new();
    let figure = if let Some(radius) = half_stroke {
        stroke(shape, &contours, radius, |contour| {
            let vertices = bender.follow(contour);
            if with_way_back {
                patches.extend(pieces(&vertices).map(|&[from, to]| bender.patch_along(from, to)));
            }
            vertices
        })
    } else {
        let mesh = bender.mesh(&contours, scene.size.1.into());
        if with_way_back {
            patches = mesh.patches();
        }
        Figure::Fill(mesh.edges())
    };
    let reach =
        half_stroke.map_or(1.0, |half| (half + 1.0) * if is_mitred(shape) { Block::LONGEST_MITRE } else { 1.0 });
    Some((figure, with_way_back.then_some(WayBack::Patches(patches, reach))))
}

/// A warped shape's contours, and what bends them.
pub fn bend<'a>(
    route: Route<'a>,
    layer: &Layer,
    shape: &Shape,
    evaluator: &'a mut Evaluator,
) -> (Bender<'a>, Vec<Contour>) {
    let path = outline(layer, shape);
    let bounds = fast_bounding_box(&path);
    let bender = Bender::new(route, evaluator, widen(bounds.min), widen(bounds.max));
    let contours = flatten(&path, bender.stretch, shape.stroke.is_none());
    (bender, contours)
}

/// The figures that have a formula, which most shapes of a large scene are.
fn simple_figure(layer: &Layer, shape: &Shape, affine: DAffine2, half_stroke: Option<f64>) -> Option<Figure> {
    let usable = |at: DVec2| is_usable(at).then_some(at);
    let place = |at: glam::Vec2| usable(affine.transform_point2(at.as_dvec2()));
    Some(match shape.geometry {
        Geometry::Backdrop => Figure::Everything,
        Geometry::Circle { center, radius } => {
            let radius = round_radius(affine, radius)?;
            let (outer, inner) = half_stroke.map_or((radius, 0.0), |half| (radius + half, radius - half));
            Figure::Ring(Ring::new(place(center)?, outer, inner))
        }
        Geometry::Rect { size, .. } => {
            let square =
                affine * DAffine2::from_scale_angle_translation(size.as_dvec2() / 2.0, 0.0, middle(layer, shape));
            usable(square.translation.abs() + square.x_axis.abs() + square.y_axis.abs())?;
            Figure::Block(Block::rect(square, half_stroke)?)
        }
        Geometry::Line { from, to } => Figure::Capsule(Capsule::new(place(from)?, place(to)?, half_stroke?)),
        Geometry::Point(at) => Figure::Ring(Ring::new(place(at)?, half_stroke?, 0.0)),
        _ => return None,
    })
}

/// The radius in pixels of a circle that a matrix leaves round.
pub fn round_radius(affine: DAffine2, radius: f32) -> Option<f64> {
    let [across, down] = [DVec2::X, DVec2::Y].map(|axis| affine.transform_vector2(axis * f64::from(radius)));
    let out_of_round = (across.perp() - down).length().min((across.perp() + down).length());
    (is_usable(across) && out_of_round < 0.02).then(|| across.length())
}

pub fn is_mitred(shape: &Shape) -> bool {
    matches!(shape.geometry, Geometry::Rect { .. })
}

fn pieces(vertices: &[Vertex]) -> impl Iterator<Item = &[Vertex; 2]> {
    vertices.array_windows().filter(|[from, to]| is_usable(from.pixel) && is_usable(to.pixel))
}

fn stroke(shape: &Shape, contours: &[Contour], radius: f64, mut place: impl FnMut(&Contour) -> Vec<Vertex>) -> Figure {
    let (mut capsules, mut corners) = (Vec::new(), Vec::new());
    for contour in contours {
        for [from, to] in pieces(&place(contour)) {
            if is_mitred(shape) && contour.points.contains(&from.own) {
                corners.push(capsules.len());
            }
            capsules.push(Capsule::new(from.pixel, to.pixel, radius));
        }
    }
    let mitre = |after: usize| Block::mitre(&capsules[(after + capsules.len() - 1) % capsules.len()], &capsules[after]);
    let mitres = corners.into_iter().filter_map(mitre).collect();
    Figure::Stroke(capsules, mitres)
}

/// `None` if a point is lost, since the rest would enclose nothing.
fn straight_edges(contours: &[Contour], affine: DAffine2) -> Option<Vec<Edge>> {
    let mut edges = Vec::new();
    for ends in contours.iter().flat_map(|contour| contour.points.array_windows()) {
        let [from, to] = ends.map(|at| Some(affine.transform_point2(at)).filter(|&at| is_usable(at)));
        edges.extend(Edge::new(from?, to?, 1));
    }
    Some(edges)
}
