//! A shape's outline in f64, for measuring. It is before the shape's transforms, and is what a stroke would follow.

use lyon::path::Event;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use glam::DVec2;
use lyon::geom::{self, Angle, CubicBezierSegment, LineSegment, Point, QuadraticBezierSegment};

use super::text::text_contours;
use crate::font::{FontId, Fonts};
use crate::heap::{Fault, Heap};
use crate::types::{Origin, PathVerb, ShapeKind, ShapeValue, arc_angles, catmull_rom};

/// A flattened curve strays at most this share of the shape's size from the true one.
const TOLERANCE: f64 = 2e-7;
/// The same for a glyph, as a share of the text's size. It is finer than the grid that fonts are drawn on.
const GLYPH_TOLERANCE: f64 = 1e-4;
/// Past this many curves the tolerance grows, so that the number of lines stays in proportion.
const FINELY_FLATTENED_CURVES: f64 = 256.0;

#[derive(Clone, Copy)]
enum Piece {
    Line(DVec2, DVec2),
    /// Part of a circle, which is measured exactly. The angles are in radians.
    Arc {
        center: DVec2,
        radius: f64,
        start: f64,
        sweep: f64,
    },
}

impl Piece {
    fn length(self) -> f64 {
        match self {
            Piece::Line(from, to) => from.distance(to),
            Piece::Arc { radius, sweep, .. } => radius * sweep,
        }
    }

    fn point_at(self, t: f64) -> DVec2 {
        match self {
            Piece::Line(from, to) => from * (1.0 - t) + to * t,
            Piece::Arc { center, radius, start, sweep } => center + DVec2::from_angle(start + sweep * t) * radius,
        }
    }
}

/// One or more pieces, each of which starts where the one before it ends.
pub struct Contour {
    /// Each with the length of the contour up to its end.
    pieces: Vec<(Piece, f64)>,
    pub is_closed: bool,
    /// The length of the contours before this one.
    offset: f64,
}

impl Contour {
    pub fn length(&self) -> f64 {
        self.pieces.last().map_or(0.0, |&(_, end)| end)
    }

    pub fn point_after(&self, distance: f64) -> DVec2 {
        let index = self.pieces.partition_point(|&(_, end)| end < distance).min(self.pieces.len() - 1);
        let (piece, end) = self.pieces[index];
        let start = index.checked_sub(1).map_or(0.0, |before| self.pieces[before].1);
        piece.point_at(if end > start { ((distance - start) / (end - start)).clamp(0.0, 1.0) } else { 0.0 })
    }

    /// The ends of each piece, and of the line that closes the contour for filling.
    pub fn chords(&self) -> impl Iterator<Item = [DVec2; 2]> {
        let closing = [self.point_after(self.length()), self.point_after(0.0)];
        self.pieces.iter().map(|(piece, _)| [0.0, 1.0].map(|t| piece.point_at(t))).chain([closing])
    }
}

#[derive(Default)]
pub struct Outline {
    pub contours: Vec<Contour>,
}

impl Outline {
    fn of(shape: &ShapeValue, heap: &Heap, fonts: &mut Fonts, origin: Origin) -> Result<Outline, Fault> {
        let data = heap.slots(shape.data);
        let [position, extent, detail] = [shape.position, shape.extent, shape.detail].map(DVec2::from);
        let mut pen = Pen::at(position);
        match shape.kind() {
            ShapeKind::Circle => pen.arc(position, extent.x.abs(), (0.0, TAU)),
            ShapeKind::Arc => pen.arc(position, extent.x.abs(), arc_angles(shape.detail)),
            ShapeKind::Ellipse => pen.ellipse(position, extent.abs()),
            ShapeKind::Rect => pen.rect(rect_center(shape, origin), extent.abs() / 2.0, shape.corner_radius()),
            ShapeKind::Point => pen.line_to(position),
            ShapeKind::Line => pen.line_to(extent),
            ShapeKind::Triangle => {
                pen.line_to(extent);
                pen.line_to(detail);
            }
            ShapeKind::Polygon | ShapeKind::Polyline => {
                for &point in data.as_chunks().0.iter().skip(1) {
                    pen.line_to(point.into());
                }
            }
            ShapeKind::Curve => {
                pen.fit_tolerance(data.as_chunks().0.iter().map(|&point| point.into()));
                for controls in catmull_rom(data) {
                    pen.cubic_to(controls);
                }
            }
            ShapeKind::Path => {
                let points = shape.path_commands(data).flat_map(|(_, points)| points.as_chunks().0);
                pen.fit_tolerance(points.map(|&point| point.into()));
                for (verb, points) in shape.path_commands(data) {
                    pen.command(verb, |index| DVec2::from_slice(&points[2 * index..]));
                }
            }
            ShapeKind::Text => pen.glyphs(&text_contours(heap, fonts, shape, origin)?, extent.x.abs()),
        }
        if shape.kind().info().has_ends {
            pen.move_to(position)
        } else {
            pen.close()
        }
        Ok(pen.outline)
    }

    pub fn length(&self) -> f64 {
        self.contours.last().map_or(0.0, |last| last.offset + last.length())
    }

    /// The point at this distance along the contours, or `None` if there are none.
    pub fn point_after(&self, distance: f64) -> Option<DVec2> {
        let index = self.contours.partition_point(|contour| contour.offset + contour.length() < distance);
        let contour = self.contours.get(index).or(self.contours.last())?;
        Some(contour.point_after(distance - contour.offset))
    }
}

/// The middle of a rect, whose position names the point of it that its anchor says.
pub fn rect_center(rect: &ShapeValue, origin: Origin) -> DVec2 {
    DVec2::from(rect.position) + (0.5 - rect.anchor().fraction()) * origin.axes() * DVec2::from(rect.extent).abs()
}

/// Builds an outline.
struct Pen {
    outline: Outline,
    pieces: Vec<(Piece, f64)>,
    /// Where the open contour began, and where it has got to.
    start: DVec2,
    at: DVec2,
    /// Curves are flattened relative to this point and in units of `size`, so that lyon's thresholds suit any shape.
    base: DVec2,
    size: f64,
    tolerance: f64,
}

impl Pen {
    fn at(at: DVec2) -> Pen {
        Pen {
            outline: Outline::default(),
            pieces: Vec::new(),
            start: at,
            at,
            base: at,
            size: 1.0,
            tolerance: TOLERANCE,
        }
    }

    /// Sets the scale of flattening from all of a shape's control points.
    fn fit_tolerance(&mut self, points: impl Iterator<Item = DVec2>) {
        let (mut size, mut count) = (f64::MIN_POSITIVE, 0.0);
        for point in points {
            size = size.max(point.distance(self.base));
            count += 1.0;
        }
        self.size = size;
        self.tolerance = TOLERANCE * (count / FINELY_FLATTENED_CURVES).max(1.0).powi(2);
    }

    fn add(&mut self, piece: Piece) {
        let before = self.pieces.last().map_or(0.0, |&(_, end)| end);
        if self.pieces.is_empty() {
            self.start = piece.point_at(0.0);
        }
        self.pieces.push((piece, before + piece.length()));
        self.at = piece.point_at(1.0);
    }

    fn end_contour(&mut self, is_closed: bool) {
        if !self.pieces.is_empty() {
            let offset = self.outline.length();
            self.outline.contours.push(Contour { pieces: std::mem::take(&mut self.pieces), is_closed, offset });
        }
    }

    fn move_to(&mut self, to: DVec2) {
        self.end_contour(false);
        (self.start, self.at) = (to, to);
    }

    fn close(&mut self) {
        if self.at != self.start {
            self.line_to(self.start);
        }
        self.end_contour(true);
    }

    fn line_to(&mut self, to: DVec2) {
        self.add(Piece::Line(self.at, to));
    }

    fn command(&mut self, verb: PathVerb, point: impl Fn(usize) -> DVec2) {
        match verb {
            PathVerb::Move => self.move_to(point(0)),
            PathVerb::Line => self.line_to(point(0)),
            PathVerb::Quadratic => self.quadratic_to([point(0), point(1)]),
            PathVerb::Cubic => self.cubic_to([point(0), point(1), point(2)]),
            PathVerb::Close => self.close(),
        }
    }

    /// The points in lyon's terms, unless one is not finite, which it cannot flatten.
    fn scaled<const N: usize>(&self, points: [DVec2; N]) -> Option<[Point<f64>; N]> {
        let scaled = points.map(|point| (point - self.base) / self.size);
        scaled.iter().all(|point| point.is_finite()).then(|| scaled.map(|point| geom::point(point.x, point.y)))
    }

    fn add_flattened(&mut self, line: &LineSegment<f64>) {
        self.line_to(self.base + DVec2::new(line.to.x, line.to.y) * self.size);
    }

    fn quadratic_to(&mut self, [control, end]: [DVec2; 2]) {
        if let Some([from, ctrl, to]) = self.scaled([self.at, control, end]) {
            let curve = QuadraticBezierSegment { from, ctrl, to };
            curve.for_each_flattened(self.tolerance, &mut |line| self.add_flattened(line));
        }
        self.line_to(end);
    }

    fn cubic_to(&mut self, [first, second, end]: [DVec2; 3]) {
        if let Some([from, ctrl1, ctrl2, to]) = self.scaled([self.at, first, second, end]) {
            let curve = CubicBezierSegment { from, ctrl1, ctrl2, to };
            curve.for_each_flattened(self.tolerance, &mut |line| self.add_flattened(line));
        }
        self.line_to(end);
    }

    fn arc(&mut self, center: DVec2, radius: f64, (start, sweep): (f64, f64)) {
        self.add(Piece::Arc { center, radius, start, sweep });
    }

    fn ellipse(&mut self, center: DVec2, radii: DVec2) {
        self.size = radii.max_element().max(f64::MIN_POSITIVE);
        self.move_to(center + radii * DVec2::X);
        let Some([middle, corner]) = self.scaled([center, center + radii]) else { return self.line_to(self.at) };
        let angles = [0.0, TAU, 0.0].map(Angle::radians);
        let [start_angle, sweep_angle, x_rotation] = angles;
        // lyon takes its steps from the radius along x, so a unit circle is flattened and then squashed.
        let circle = geom::Arc { center: middle, radii: geom::vector(1.0, 1.0), start_angle, sweep_angle, x_rotation };
        circle.for_each_flattened(self.tolerance, &mut |line| {
            let to = geom::point(line.to.x * corner.x, line.to.y * corner.y);
            self.add_flattened(&LineSegment { to, ..*line });
        });
    }

    fn glyphs(&mut self, contours: &[Event<DVec2, DVec2>], em: f64) {
        self.size = em.max(f64::MIN_POSITIVE);
        self.tolerance = GLYPH_TOLERANCE;
        for &event in contours {
            match event {
                Event::Begin { at } => {
                    self.move_to(at);
                    self.base = at;
                }
                Event::Line { to, .. } => self.line_to(to),
                Event::Quadratic { ctrl, to, .. } => self.quadratic_to([ctrl, to]),
                Event::Cubic { ctrl1, ctrl2, to, .. } => self.cubic_to([ctrl1, ctrl2, to]),
                Event::End { .. } => self.close(),
            }
        }
    }

    /// From the least corner, along +x first.
    fn rect(&mut self, center: DVec2, half: DVec2, radius: f64) {
        self.move_to(center - half + DVec2::X * radius);
        for (quarter, side) in [[1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]].into_iter().enumerate() {
            let corner = center + (half - radius) * DVec2::from(side);
            let start = (quarter as f64 - 1.0) * FRAC_PI_2;
            self.line_to(corner + DVec2::from_angle(start) * radius);
            if radius > 0.0 {
                self.arc(corner, radius, (start, FRAC_PI_2));
            }
        }
    }
}

/// The outline that was measured last. A script often asks about one shape many times in a row.
#[derive(Default)]
pub struct OutlineCache {
    /// All that the outline depends on.
    numbers: Vec<f64>,
    text: String,
    font: Option<FontId>,
    outline: Arc<Outline>,
}

impl OutlineCache {
    pub fn outline(
        &mut self,
        shape: &ShapeValue,
        heap: &Heap,
        fonts: &mut Fonts,
        origin: Origin,
    ) -> Result<Arc<Outline>, Fault> {
        let font = heap.font(shape.font).map(|font| font.id);
        let own = [[shape.kind, shape.anchor], shape.position, shape.extent, shape.detail, [origin.to_slot(); 2]];
        let (own, data, text) = (own.as_flattened(), heap.slots(shape.data), heap.text(shape.data));
        if self.numbers.split_at_checked(own.len()) != Some((own, data)) || self.text != text || self.font != font {
            self.outline = Arc::new(Outline::of(shape, heap, fonts, origin)?);
            self.numbers = [own, data].concat();
            text.clone_into(&mut self.text);
            self.font = font;
        }
        Ok(self.outline.clone())
    }
}
