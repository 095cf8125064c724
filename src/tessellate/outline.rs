//! A shape's outline and its middle, in its local coordinates: those of the script, before its transform ops.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DVec2, Vec2, vec2};
use lyon::math::Point;
use lyon::path::Path;
use lyon::path::path::Builder;

use crate::font::Glyph;
use crate::frame::{Geometry, Layer, Origin, Segment, Shape, indexes, rect_center};

/// An ellipse is made of this many cubic curves. That is as round as f32 can tell.
const ELLIPSE_ARCS: u32 = 16;
/// An outline is back at its start within this fraction of its size. The end of a computed loop, such as `sin(TAU)`,
/// is seldom exact.
const CLOSING_TOLERANCE: f32 = 1e-5;

/// The point that a `transform` turns and scales a shape about: the mean of its vertices, or the centre of a
/// text's box. Where an outline ends on its start, that point counts once. A backdrop and a `gpu` loop take no
/// transform.
pub fn middle(layer: &Layer, shape: &Shape) -> DVec2 {
    match &shape.geometry {
        Geometry::Circle { center, .. }
        | Geometry::Ellipse { center, .. }
        | Geometry::Arc { center, .. }
        | Geometry::Point(center) => center.as_dvec2(),
        Geometry::Rect { position, size, anchor, .. } => {
            rect_center(*position, *size, *anchor, shape.origin).as_dvec2()
        }
        Geometry::Triangle(points) => layer.points[indexes(points)].iter().map(|at| at.as_dvec2()).sum::<DVec2>() / 3.0,
        Geometry::Line { from, to } => from.as_dvec2().midpoint(to.as_dvec2()),
        Geometry::Polygon(points) | Geometry::Polyline(points) => {
            let points = &layer.points[indexes(points)];
            let (sum, count) = sum_vertices(points[0], [points[1..].iter().copied()]);
            sum / count
        }
        Geometry::Path { start, segments } => path_middle(*start, &layer.segments[indexes(segments)]),
        Geometry::Text { position, size, anchor, layout } => {
            position.as_dvec2() + layer.text(*layout).center(*anchor) * text_scale(*size, shape.origin).as_dvec2()
        }
        Geometry::Backdrop | Geometry::GpuLoop { .. } => DVec2::ZERO,
    }
}

fn path_middle(start: Vec2, segments: &[Segment]) -> DVec2 {
    let moved_to = |segment: &Segment| if let Segment::Move(to) = *segment { Some(to) } else { None };
    let starts = std::iter::once(start).chain(segments.iter().filter_map(moved_to));
    let (mut sum, mut count) = (DVec2::ZERO, 0.0);
    for (start, run) in starts.zip(segments.split(|segment| moved_to(segment).is_some())) {
        if !run.is_empty() {
            let contours = run.split(|segment| *segment == Segment::Close);
            let part = sum_vertices(start, contours.map(|it| it.iter().filter_map(|segment| segment.points().last())));
            (sum, count) = (sum + part.0, count + part.1);
        }
    }
    if count > 0.0 { sum / count } else { start.as_dvec2() }
}

/// The sum and the number of a start and of the later vertices of the contours that begin there.
fn sum_vertices(
    start: Vec2,
    contours: impl IntoIterator<Item: DoubleEndedIterator<Item = Vec2> + Clone>,
) -> (DVec2, f64) {
    let distance = |at: Vec2| (at - start).abs().max_element();
    let mut sum = start.as_dvec2();
    let mut count = 1.0;
    for contour in contours {
        let tolerance = contour.clone().map(distance).fold(0.0, f32::max) * CLOSING_TOLERANCE;
        for vertex in contour.rev().skip_while(|&at| distance(at) <= tolerance) {
            sum += vertex.as_dvec2();
            count += 1.0;
        }
    }
    (sum, count)
}

/// The scale from [text space](crate::font) to script units, so that text is upright under every origin.
pub fn text_scale(size: f32, origin: Origin) -> Vec2 {
    origin.axes().as_vec2() * size
}

/// The most that a mitre reaches from its corner, in half widths of the stroke. It is SVG's default, and equals
/// `LONGEST_MITRE` in `shaders/draw/figures.wgsl`.
pub const MITRE_LIMIT: f64 = 4.0;
/// What rounding leaves of a rect's side that is scaled to nothing may point any way. So a side counts as nothing if
/// its scale is under this share of the other's, and half of it is under this many pixels. `figures.wgsl` has the same
/// rule.
pub const LOST_SCALE: f64 = 1e-5;
pub const LOST_LENGTH: f64 = 0.01;

/// Whether a shape's usual stroke has mitred joins. Otherwise they are round.
pub fn has_mitred_corners(shape: &Shape) -> bool {
    match shape.geometry {
        Geometry::Rect { radius, .. } => radius == 0.0,
        Geometry::Circle { .. }
        | Geometry::Arc { .. }
        | Geometry::Triangle(_)
        | Geometry::Ellipse { .. }
        | Geometry::Line { .. }
        | Geometry::Point(_)
        | Geometry::Polygon(_)
        | Geometry::Polyline(_)
        | Geometry::Path { .. }
        | Geometry::Text { .. }
        | Geometry::Backdrop
        | Geometry::GpuLoop { .. } => false,
    }
}

/// The corners of a rect's outline, in order.
pub fn rect_corners(center: Vec2, size: Vec2) -> [Vec2; 4] {
    [vec2(-0.5, -0.5), vec2(0.5, -0.5), vec2(0.5, 0.5), vec2(-0.5, 0.5)].map(|corner| center + corner * size)
}

/// The contours of a shape, all finite. Those of a backdrop, a `gpu` loop or a shape that overflows f32 are empty.
/// A point is a line with equal ends.
pub fn outline(layer: &Layer, shape: &Shape) -> Path {
    visible_outline(layer, shape, |_, _| true)
}

/// The [`outline`], with only those glyphs of a text that, with their position, pass `is_visible`.
pub fn visible_outline(layer: &Layer, shape: &Shape, is_visible: impl Fn(&Glyph, Vec2) -> bool) -> Path {
    let mut builder = OutlineBuilder { path: Path::builder(), is_in_contour: false, is_finite: true };
    match &shape.geometry {
        Geometry::Circle { center, radius } => builder.ellipse(*center, Vec2::splat(*radius)),
        Geometry::Ellipse { center, radii } => builder.ellipse(*center, *radii),
        Geometry::Rect { position, size, anchor, radius } => {
            builder.rect(rect_center(*position, *size, *anchor, shape.origin), *size, *radius);
        }
        &Geometry::Arc { center, radius, start, sweep } => {
            builder.arc(center.as_dvec2(), DVec2::splat(radius.into()), start.into(), sweep.into());
            if shape.stroke.is_none() {
                builder.segment(center, Segment::Line(center));
                builder.close();
            }
        }
        Geometry::Line { from, to } => builder.polyline(&[*from, *to]),
        Geometry::Point(at) => builder.polyline(&[*at, *at]),
        Geometry::Polygon(points) | Geometry::Triangle(points) => builder.polygon(&layer.points[indexes(points)]),
        Geometry::Polyline(points) => builder.polyline(&layer.points[indexes(points)]),
        Geometry::Path { start, segments } => {
            let mut start = *start;
            for &segment in &layer.segments[indexes(segments)] {
                builder.segment(start, segment);
                if let Segment::Move(to) = segment {
                    start = to;
                }
            }
        }
        Geometry::Text { position, size, anchor, layout } => {
            return layer.text(*layout).outline(*anchor, *position, text_scale(*size, shape.origin), is_visible);
        }
        Geometry::Backdrop | Geometry::GpuLoop { .. } => {}
    }
    builder.end_open();
    if builder.is_finite { builder.path.build() } else { Path::new() }
}

struct OutlineBuilder {
    path: Builder,
    is_in_contour: bool,
    is_finite: bool,
}

impl OutlineBuilder {
    /// Keeps infinities from lyon, which checks for them only in debug builds.
    fn point(&mut self, at: Vec2) -> Point {
        self.is_finite &= at.is_finite();
        if self.is_finite { Point::new(at.x, at.y) } else { Point::zero() }
    }

    /// Adds a segment, first beginning a contour at `start` if none is open.
    fn segment(&mut self, start: Vec2, segment: Segment) {
        if !self.is_in_contour && !matches!(segment, Segment::Close | Segment::Move(_)) {
            let start = self.point(start);
            self.path.begin(start);
            self.is_in_contour = true;
        }
        match segment {
            Segment::Line(end) => {
                let end = self.point(end);
                self.path.line_to(end);
            }
            Segment::Quadratic(control, end) => {
                let [control, end] = [control, end].map(|at| self.point(at));
                self.path.quadratic_bezier_to(control, end);
            }
            Segment::Cubic(first, second, end) => {
                let [first, second, end] = [first, second, end].map(|at| self.point(at));
                self.path.cubic_bezier_to(first, second, end);
            }
            Segment::Close => self.close(),
            Segment::Move(_) => self.end_open(),
        }
    }

    fn end_open(&mut self) {
        if std::mem::take(&mut self.is_in_contour) {
            self.path.end(false);
        }
    }

    fn close(&mut self) {
        if std::mem::take(&mut self.is_in_contour) {
            self.path.close();
        }
    }

    /// Leaves the contour open.
    fn polyline(&mut self, points: &[Vec2]) {
        for &[from, to] in points.array_windows() {
            self.segment(from, Segment::Line(to));
        }
    }

    fn polygon(&mut self, points: &[Vec2]) {
        self.polyline(points);
        self.close();
    }

    fn ellipse(&mut self, center: Vec2, radii: Vec2) {
        self.arc(center.as_dvec2(), radii.as_dvec2(), 0.0, TAU);
        self.close();
    }

    /// Goes on along part of an ellipse, from a point that it has reached if a contour is open.
    fn arc(&mut self, center: DVec2, radii: DVec2, start: f64, sweep: f64) {
        let count = (sweep / TAU * f64::from(ELLIPSE_ARCS)).ceil().max(1.0);
        let step = sweep / count;
        let handle = 4.0 / 3.0 * (step / 4.0).tan();
        let place = |unit: DVec2| (center + unit * radii).as_vec2();
        for index in 0..count as u32 {
            let [from, to] = [index, index + 1].map(|at| DVec2::from_angle((start + f64::from(at) * step) % TAU));
            let curve = Segment::Cubic(place(from + from.perp() * handle), place(to - to.perp() * handle), place(to));
            self.segment(place(from), curve);
        }
    }

    /// From the least corner, along +x first, which is where dashes start.
    fn rect(&mut self, center: Vec2, size: Vec2, radius: f32) {
        if radius == 0.0 {
            return self.polygon(&rect_corners(center, size));
        }
        let centers = rect_corners(center, size - 2.0 * radius).map(|at| at.as_dvec2());
        let radii = DVec2::splat(radius.into());
        for side in 0..4 {
            let angle = (side as f64 + 3.0) * FRAC_PI_2;
            let ends = [side, (side + 1) % 4].map(|corner| centers[corner]);
            let [from, to] = ends.map(|at| (at + DVec2::from_angle(angle).round() * radii).as_vec2());
            self.segment(from, Segment::Line(to));
            self.arc(ends[1], radii, angle, FRAC_PI_2);
        }
        self.close();
    }
}

#[cfg(test)]
mod tests {
    use lyon::algorithms::aabb::bounding_box;
    use lyon::path::Event;

    use super::*;
    use crate::frame::Brush;

    fn shape(geometry: Geometry, origin: Origin) -> Shape {
        let brush = Brush::Color([1.0; 4]);
        Shape {
            geometry,
            brush,
            stroke: None,
            style: None,
            is_sdf: false,
            blend: Default::default(),
            origin,
            transforms: 0..0,
            span: Default::default(),
        }
    }

    #[test]
    fn text_runs_to_the_right_on_screen_under_every_origin() {
        let layer = Layer {
            texts: ["_", "_T"].map(|text| crate::font::bundled::layout(text).into()).into(),
            ..Layer::default()
        };
        let text = |layout| Geometry::Text { position: vec2(100.0, 50.0), size: 10.0, anchor: Origin::Left, layout };
        assert!(middle(&layer, &shape(text(1), Origin::Center)).abs_diff_eq(DVec2::new(106.0, 50.0), 1e-5));
        assert!(middle(&layer, &shape(text(1), Origin::TopRight)).abs_diff_eq(DVec2::new(94.0, 50.0), 1e-5));
        assert!(bounding_box(&outline(&layer, &shape(text(0), Origin::TopLeft))).min.y > 53.0);
        assert!(bounding_box(&outline(&layer, &shape(text(0), Origin::Center))).max.y < 47.0);
    }

    #[test]
    fn a_path_goes_on_from_its_start_after_closing() {
        let curve = Segment::Quadratic(vec2(90.0, 90.0), vec2(0.0, 6.0));
        let segments = vec![Segment::Line(vec2(3.0, 0.0)), Segment::Close, Segment::Close, curve];
        let layer = Layer { segments, ..Layer::default() };
        let path = shape(Geometry::Path { start: Vec2::ZERO, segments: 0..4 }, Origin::Center);
        assert_eq!(middle(&layer, &path), DVec2::new(1.0, 2.0));
        let begins = outline(&layer, &path).iter().filter(|event| *event == Event::Begin { at: Point::zero() }).count();
        assert_eq!(begins, 2);
    }

    #[test]
    fn an_end_on_the_start_counts_once() {
        let points = vec![Vec2::ZERO, vec2(9.0, 0.0), vec2(0.0, 6.0), vec2(1e-15, 0.0), vec2(1.0, 0.0)];
        let [out, up, back] = [1, 2, 3].map(|index| Segment::Line(points[index]));
        let segments = vec![out, back, Segment::Close, up, back, Segment::Close];
        let layer = Layer { points, segments, ..Layer::default() };
        let path = |segments| Geometry::Path { start: Vec2::ZERO, segments };
        for geometry in [Geometry::Polygon(0..4), Geometry::Polyline(0..4), path(0..5), path(0..6)] {
            assert_eq!(middle(&layer, &shape(geometry, Origin::Center)), DVec2::new(3.0, 2.0));
        }
        let passing_through = middle(&layer, &shape(Geometry::Polyline(0..5), Origin::Center));
        assert!(passing_through.abs_diff_eq(DVec2::new(2.0, 1.2), 1e-9));
    }

    #[test]
    fn an_overflowing_shape_has_no_outline() {
        let huge = shape(Geometry::Circle { center: Vec2::MAX, radius: f32::MAX }, Origin::Center);
        assert_eq!(outline(&Layer::default(), &huge).iter().count(), 0);
    }
}
