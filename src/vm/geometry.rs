//! Turns the numbers of a shape value into the geometry and the stroke style of the display list.

use std::ops::Range;

use glam::{DVec2, Vec2};

use super::record::range_from;
use crate::frame::{Geometry, Layer, Segment, StrokeStyle, indexes};
use crate::heap::Heap;
use crate::types::{LineCap, LineJoin, PathVerb, ShapeKind, ShapeValue, arc_angles, catmull_rom};

/// Points are in one line if the sine of the angle between them is under this, which is about what f32 can tell.
const FLAT_SINE: f32 = 1e-6;

/// Why a shape is dropped.
pub enum SkipReason {
    /// It has no area, or no colour.
    Invisible,
    NotFinite,
}

fn finite(point: DVec2) -> Result<Vec2, SkipReason> {
    let point = point.as_vec2();
    if point.is_finite() { Ok(point) } else { Err(SkipReason::NotFinite) }
}

fn visible_if<T>(is_visible: bool, geometry: T) -> Result<T, SkipReason> {
    if is_visible { Ok(geometry) } else { Err(SkipReason::Invisible) }
}

/// A shape's position, and then the other points that define it.
pub fn defining_points<'s>(shape: &'s ShapeValue, heap: Option<&'s Heap>) -> impl Iterator<Item = DVec2> {
    let data = heap.map_or(&[][..], |heap| heap.slots(shape.data));
    let others: [&[f64]; 2] = match shape.kind() {
        ShapeKind::Line => [&shape.extent, &[]],
        ShapeKind::Triangle => [&shape.extent, &shape.detail],
        ShapeKind::Polygon | ShapeKind::Polyline | ShapeKind::Curve => [data, &[]],
        ShapeKind::Circle | ShapeKind::Ellipse | ShapeKind::Arc | ShapeKind::Rect | ShapeKind::Point => [&[]; 2],
        ShapeKind::Path | ShapeKind::Text => [&[]; 2],
    };
    let commands = (shape.kind() == ShapeKind::Path).then(|| shape.path_commands(data));
    let runs = [&shape.position[..]].into_iter().chain(others);
    let runs = runs.chain(commands.into_iter().flatten().map(|(_, points)| points));
    runs.flat_map(|slots| slots.as_chunks().0).map(|&point| DVec2::from(point))
}

/// The shape's geometry, relative to a [base](super::rebase), with its data added to a layer. The heap is `None` only
/// for a shape that does not refer to it.
#[inline]
pub fn convert(
    layer: &mut Layer,
    shape: &ShapeValue,
    base: DVec2,
    heap: Option<&Heap>,
) -> Result<Geometry, SkipReason> {
    let position = finite(DVec2::from(shape.position) - base)?;
    let size = finite(shape.extent.into())?.abs();
    let heap = heap.ok_or(SkipReason::Invisible);
    Ok(match shape.kind() {
        ShapeKind::Circle => Geometry::Circle { center: position, radius: size.x },
        ShapeKind::Ellipse => Geometry::Ellipse { center: position, radii: size },
        ShapeKind::Rect => {
            Geometry::Rect { position, size, anchor: shape.anchor(), radius: shape.corner_radius() as f32 }
        }
        ShapeKind::Line => Geometry::Line { from: position, to: finite(DVec2::from(shape.extent) - base)? },
        ShapeKind::Point => Geometry::Point(position),
        ShapeKind::Arc => {
            finite(shape.detail.into())?;
            let (start, sweep) = arc_angles(shape.detail);
            let arc = Geometry::Arc { center: position, radius: size.x, start: start as f32, sweep: sweep as f32 };
            visible_if(sweep > 0.0, arc)?
        }
        ShapeKind::Triangle => {
            Geometry::Triangle(add_points(layer, [shape.position, shape.extent, shape.detail].as_flattened(), base)?)
        }
        ShapeKind::Polygon => Geometry::Polygon(add_points(layer, heap?.slots(shape.data), base)?),
        ShapeKind::Polyline => Geometry::Polyline(add_points(layer, heap?.slots(shape.data), base)?),
        ShapeKind::Curve => {
            Geometry::Path { start: position, segments: add_spline(layer, heap?.slots(shape.data), base)? }
        }
        ShapeKind::Path => Geometry::Path { start: position, segments: add_segments(layer, shape, base, heap?)? },
        ShapeKind::Text => {
            // The VM has just added its layout.
            let layout = heap.map(|_| layer.texts.len() as u32 - 1)?;
            let has_ink = size.x > 0.0 && layer.text(layout).glyph_count() > 0;
            visible_if(has_ink, Geometry::Text { position, size: size.x, anchor: shape.anchor(), layout })?
        }
    })
}

fn add_points(layer: &mut Layer, slots: &[f64], base: DVec2) -> Result<Range<u32>, SkipReason> {
    let start = layer.points.len();
    for &point in slots.as_chunks().0 {
        layer.points.push(finite(DVec2::from(point) - base)?);
    }
    visible_if(layer.points.len() > start + 1, range_from(start, &layer.points))
}

fn add_spline(layer: &mut Layer, slots: &[f64], base: DVec2) -> Result<Range<u32>, SkipReason> {
    let start = layer.segments.len();
    for [first, second, end] in catmull_rom(slots) {
        layer.segments.push(Segment::Cubic(finite(first - base)?, finite(second - base)?, finite(end - base)?));
    }
    visible_if(layer.segments.len() > start, range_from(start, &layer.segments))
}

fn add_segments(layer: &mut Layer, path: &ShapeValue, base: DVec2, heap: &Heap) -> Result<Range<u32>, SkipReason> {
    let start = layer.segments.len();
    for (verb, points) in path.path_commands(heap.slots(path.data)) {
        let at = |index: usize| finite(DVec2::from_slice(&points[2 * index..]) - base);
        layer.segments.push(match verb {
            PathVerb::Move => Segment::Move(at(0)?),
            PathVerb::Line => Segment::Line(at(0)?),
            PathVerb::Quadratic => Segment::Quadratic(at(0)?, at(1)?),
            PathVerb::Cubic => Segment::Cubic(at(0)?, at(1)?, at(2)?),
            PathVerb::Close => Segment::Close,
        });
    }
    visible_if(layer.segments.len() > start, range_from(start, &layer.segments))
}

/// Whether a fill has no area by its size alone. Such a shape still has an outline to stroke.
#[inline]
pub fn has_no_size(geometry: &Geometry) -> bool {
    match *geometry {
        Geometry::Circle { radius, .. } | Geometry::Arc { radius, .. } => radius == 0.0,
        Geometry::Ellipse { radii: size, .. } | Geometry::Rect { size, .. } => size.min_element() == 0.0,
        Geometry::Line { .. } | Geometry::Point(_) | Geometry::Polyline(_) | Geometry::Text { .. } => false,
        Geometry::Triangle(_) | Geometry::Polygon(_) | Geometry::Path { .. } => false,
        Geometry::Backdrop | Geometry::GpuLoop { .. } => false,
    }
}

/// Whether it is a path of which each contour lies in one straight line.
#[inline]
pub fn is_flat_path(layer: &Layer, geometry: &Geometry) -> bool {
    let Geometry::Path { start, segments } = geometry else { return false };
    let (mut start, mut direction) = (*start, Vec2::ZERO);
    for segment in &layer.segments[indexes(segments)] {
        if let Segment::Move(to) = *segment {
            start = to;
        }
        if let Segment::Move(_) | Segment::Close = segment {
            direction = Vec2::ZERO;
        }
        for offset in segment.points().map(|point| (point - start).normalize_or_zero()) {
            if direction.perp_dot(offset).abs() > FLAT_SINE {
                return false;
            }
            direction = if direction == Vec2::ZERO { offset } else { direction };
        }
    }
    true
}

/// The style of a shape's stroke, unless it looks just as the usual one does.
#[inline]
pub fn stroke_style(shape: &ShapeValue) -> Option<StrokeStyle> {
    let info = shape.kind().info();
    let [on, off] = shape.dash.map(|length| length as f32);
    // A dash that never ends, or that has no gap after it, is a solid stroke.
    let dash = (off > 0.0 && on.is_finite()).then(|| [on.max(0.0), off.min(f32::MAX)]);
    let usual_join = info.join.filter(|_| shape.kind() != ShapeKind::Rect || shape.corner_radius() == 0.0);
    let join = usual_join.map_or(LineJoin::Round, |_| shape.join());
    let is_usual =
        dash.is_none() && join == usual_join.unwrap_or_default() && (!info.has_ends || shape.cap() == LineCap::Round);
    (!is_usual).then(|| StrokeStyle { cap: shape.cap(), join, dash })
}
