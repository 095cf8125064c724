//! Works out where a shape lands in the picture: its [`Figure`], and the map from pixels back to the shape.

use glam::{DAffine2, DMat2, DVec2};

use super::figure::{Capsule, Figure, Mitre, Parallelogram, PlacedRect, Ring};
use super::scan::ScanEdge;
use crate::frame::{Geometry, Layer, LineCap, Shape};
use crate::render::common::contour::{Contour, flatten};
use crate::render::common::styled_stroke::StyledStroke;
use crate::render::common::warp::{
    InversePatch, InvertedPixel, MappedPoint, WarpSubdivider, drawable_segments, inverse_or, invert_patches,
};
use crate::render::common::{LocalToPixels, PassContext, PixelRect, fits_f32, pixel_center};
use crate::tessellate::outline::{MITRE_LIMIT, has_mitred_corners, middle, visible_outline};
use crate::tessellate::{CollapsedCorner, sides};
use crate::vm::{KernelEvaluator, PixelSteps};

/// The curves of an unwarped `sdf` fill are flattened this many times more finely, as its edges are to be exact.
const SDF_REFINEMENT: f64 = 4.0;
/// The ends of a longer line than this, in pixels, cannot be found again from its middle.
const MAX_BAR_LENGTH: f64 = 1e12;

/// The map from the picture's pixels to a shape's local coordinates, which is where its paint is evaluated.
pub enum InverseMap {
    Affine(DAffine2),
    /// For a warped shape. No pixel that it covers is farther than `reach` from a patch.
    Patches {
        patches: Vec<InversePatch>,
        reach: f64,
    },
}

impl InverseMap {
    /// Returns a function that gives the local point at the centre of any covered pixel of a region, and the steps from
    /// there to the next pixels. `to_pixels` is the map from the script's coordinates, whose axes the steps follow.
    pub fn within<'a>(
        &'a self,
        region: &'a PixelRect,
        to_pixels: DAffine2,
        scratch: &'a mut Vec<InvertedPixel>,
    ) -> impl Fn(u32, u32) -> (DVec2, PixelSteps) {
        let directions = DMat2::from_diagonal(to_pixels.matrix2.diagonal().signum());
        let steps = move |jacobian: DMat2| (jacobian * directions).to_cols_array();
        if let InverseMap::Patches { patches, reach } = self {
            invert_patches(patches, *reach, region, scratch);
        }
        move |x, y| match self {
            InverseMap::Affine(to_local) => (to_local.transform_point2(pixel_center(x, y)), steps(to_local.matrix2)),
            InverseMap::Patches { .. } => {
                let inverted = &scratch[region.index(x, y)];
                (inverted.local, steps(inverted.jacobian))
            }
        }
    }
}

/// Only a paint and the probe need the inverse map, which is costly for a warped shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FootprintParts {
    FigureOnly,
    WithInverseMap,
}

pub struct Footprint {
    pub figure: Figure,
    pub inverse_map: Option<InverseMap>,
}

/// Where a shape lands, or `None` if it is too far out to draw. A stroke is at least one pixel wide.
pub fn footprint(
    context: PassContext,
    layer: &Layer,
    shape: &Shape,
    parts: FootprintParts,
    evaluator: &mut KernelEvaluator,
) -> Option<Footprint> {
    let wants_inverse = parts == FootprintParts::WithInverseMap;
    let to_pixels = LocalToPixels::new(context, layer, shape, evaluator);
    let width = shape.stroke.map(|width| f64::from(width) * context.scale);
    let half_stroke = width.map(drawn_half_width);
    let affine_inverse = |affine| InverseMap::Affine(inverse_or(affine, middle(layer, shape)));
    if let (Some(affine), Some(width)) = (to_pixels.affine(), width)
        && let Some(figure) = bar_figure(layer, shape, affine, width)
    {
        return Some(Footprint { figure, inverse_map: wants_inverse.then(|| affine_inverse(affine)) });
    }
    if let Some(stroke) = StyledStroke::new(context, &to_pixels, wants_inverse, evaluator) {
        let (figure, reach) = (Figure::ExactFill(stroke.edges()), stroke.reach() + 1.0);
        let inverse =
            || to_pixels.affine().map_or(InverseMap::Patches { patches: stroke.patches, reach }, affine_inverse);
        return Some(Footprint { figure, inverse_map: wants_inverse.then(inverse) });
    }
    if let Some(affine) = to_pixels.affine() {
        let figure = analytic_figure(layer, shape, affine, width).or_else(|| {
            let path = visible_outline(layer, shape, context.glyph_visibility(shape, affine));
            let refinement = if shape.is_sdf { SDF_REFINEMENT } else { 1.0 };
            let contours = flatten(&path, to_pixels.stretch() * refinement, half_stroke.is_none());
            let Some(radius) = half_stroke else { return fill_figure(shape, &contours, affine) };
            let map = |&local: &DVec2| MappedPoint { local, pixel: affine.transform_point2(local) };
            Some(stroke_figure(shape, &contours, &[], radius, |contour| contour.points.iter().map(map).collect()))
        })?;
        return Some(Footprint { figure, inverse_map: wants_inverse.then(|| affine_inverse(affine)) });
    }

    let collapsed = to_pixels.collapsed_corners(evaluator);
    let (mut subdivider, contours) = WarpSubdivider::with_contours(to_pixels, 1.0, evaluator);
    let mut patches = Vec::new();
    let mut reach = 1.0;
    let figure = if let Some(radius) = half_stroke {
        reach = (radius + 1.0) * if has_mitred_corners(shape) { MITRE_LIMIT } else { 1.0 };
        stroke_figure(shape, &contours, &collapsed, radius, |contour| {
            let points = subdivider.subdivide_contour(contour);
            if wants_inverse {
                patches.extend(drawable_segments(&points).map(|&[from, to]| subdivider.stroke_patch(from, to)));
            }
            points
        })
    } else {
        let mesh = subdivider.mesh(&contours);
        if wants_inverse {
            patches = mesh.patches();
        }
        if shape.is_sdf {
            exact_fill(&mesh.contours())
        } else {
            Figure::Fill(mesh.edges().filter_map(|(from, to, times)| ScanEdge::new(from, to, times)).collect())
        }
    };
    Some(Footprint { figure, inverse_map: wants_inverse.then_some(InverseMap::Patches { patches, reach }) })
}

fn drawn_half_width(width: f64) -> f64 {
    width.max(1.0) / 2.0
}

/// The figure of a shape whose coverage has a formula, as most shapes of a large frame do. With `None`, the shape is
/// drawn from its outline.
fn analytic_figure(layer: &Layer, shape: &Shape, affine: DAffine2, width: Option<f64>) -> Option<Figure> {
    let half_stroke = width.map(drawn_half_width);
    let place = |at: glam::Vec2| Some(affine.transform_point2(at.as_dvec2())).filter(|&at| fits_f32(at));
    Some(match shape.geometry {
        Geometry::Backdrop => Figure::Everything,
        Geometry::Circle { center, radius } => {
            let radius = round_radius(affine, radius)?;
            let (outer, inner) = half_stroke.map_or((radius, 0.0), |half| (radius + half, radius - half));
            Figure::Ring(Ring::new(place(center)?, outer, inner))
        }
        Geometry::Rect { radius: 0.0, .. } => {
            let rect = placed_rect(layer, shape, affine)?;
            if rect.is_skewed() {
                exact_fill(&rect.contours(half_stroke.unwrap_or(0.0)))
            } else {
                Figure::Parallelogram(Parallelogram::rect(&rect, width))
            }
        }
        Geometry::Line { from, to } => Figure::Capsule(Capsule::new(place(from)?, place(to)?, half_stroke?)),
        Geometry::Point(at) => Figure::Ring(Ring::new(place(at)?, half_stroke?, 0.0)),
        Geometry::Ellipse { .. }
        | Geometry::Rect { .. }
        | Geometry::Arc { .. }
        | Geometry::Triangle(_)
        | Geometry::Polygon(_)
        | Geometry::Polyline(_)
        | Geometry::Path { .. }
        | Geometry::Text { .. }
        | Geometry::GpuLoop { .. } => return None,
    })
}

/// A solid line with flat caps, as the rect that it is. Any other shape gives `None`.
fn bar_figure(layer: &Layer, shape: &Shape, affine: DAffine2, width: f64) -> Option<Figure> {
    let style = layer.style_of(shape).filter(|style| style.dash.is_none())?;
    let Geometry::Line { from, to } = shape.geometry else { return None };
    let [from, to] = [from, to].map(|end| affine.transform_point2(end.as_dvec2()));
    let along = (to - from).try_normalize().filter(|_| from.distance(to) < MAX_BAR_LENGTH)?;
    let length = from.distance(to) + if style.cap == LineCap::Square { width } else { 0.0 };
    let rect =
        PlacedRect::new(from.midpoint(to), DMat2::from_cols(along, along.perp()), DVec2::new(length, width) / 2.0);
    Some(Figure::Parallelogram(Parallelogram::rect(&rect, None)))
}

/// Gives `None` if the shape is not a rect with sharp corners, or if a corner overflows f32.
#[inline]
pub fn placed_rect(layer: &Layer, shape: &Shape, affine: DAffine2) -> Option<PlacedRect> {
    let Geometry::Rect { size, radius: 0.0, .. } = shape.geometry else { return None };
    let half = size.as_dvec2() / 2.0;
    let center = affine.transform_point2(middle(layer, shape));
    fits_f32(center.abs() + affine.matrix2.abs() * half).then(|| PlacedRect::new(center, affine.matrix2, half))
}

/// The radius in pixels of a circle that a matrix leaves round.
pub fn round_radius(affine: DAffine2, radius: f32) -> Option<f64> {
    let [across, down] = [DVec2::X, DVec2::Y].map(|axis| affine.transform_vector2(axis * f64::from(radius)));
    let out_of_round = (across.perp() - down).length().min((across.perp() + down).length());
    (fits_f32(across) && out_of_round < 0.02).then(|| across.length())
}

/// Whether a point of a subdivided contour is a corner whose mitre continues the segments beside it.
pub fn is_plain_corner(shape: &Shape, contour: &Contour, collapsed: &[CollapsedCorner], local: DVec2) -> bool {
    has_mitred_corners(shape) && contour.points.contains(&local) && collapsed.iter().all(|corner| corner.local != local)
}

fn stroke_figure(
    shape: &Shape,
    contours: &[Contour],
    collapsed: &[CollapsedCorner],
    radius: f64,
    mut map_contour: impl FnMut(&Contour) -> Vec<MappedPoint>,
) -> Figure {
    let mut capsules = Vec::new();
    // The indexes of the capsules that begin at a corner of a rect, and not at a point that subdivision added.
    let mut corners = Vec::new();
    for contour in contours {
        for [from, to] in drawable_segments(&map_contour(contour)) {
            if is_plain_corner(shape, contour, collapsed, from.local) {
                corners.push(capsules.len());
            }
            capsules.push(Capsule::new(from.pixel, to.pixel, radius));
        }
    }
    let mitre =
        |after: usize| Mitre::between(&capsules[(after + capsules.len() - 1) % capsules.len()], &capsules[after]);
    let collapsed = collapsed.iter().filter_map(|corner| Mitre::new(corner.pixel, corner.directions, radius));
    let mitres = corners.into_iter().filter_map(mitre).chain(collapsed).collect();
    Figure::Stroke(capsules, mitres)
}

/// An unwarped fill, or `None` if a point overflows f32, since the rest would enclose nothing.
fn fill_figure(shape: &Shape, contours: &[Contour], affine: DAffine2) -> Option<Figure> {
    let ends = contours.iter().flat_map(|contour| contour.points.array_windows());
    let edges = Vec::from_iter(ends.map(|ends| ends.map(|at| affine.transform_point2(at))));
    if !edges.as_flattened().iter().all(|&end| fits_f32(end)) {
        None
    } else if shape.is_sdf {
        Some(Figure::ExactFill(edges))
    } else {
        Some(Figure::Fill(edges.iter().filter_map(|&[from, to]| ScanEdge::new(from, to, 1)).collect()))
    }
}

fn exact_fill(polygons: &[Vec<DVec2>]) -> Figure {
    Figure::ExactFill(polygons.iter().flat_map(|corners| sides(corners)).collect())
}
