//! A shape's outline in f64, for measuring. It is before the shape's transforms, and is what a stroke would follow.

mod pen;
mod piece;

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::DVec2;

use self::pen::Pen;
use self::piece::Piece;
use super::text::text_contours;
use crate::font::{FontId, Fonts};
use crate::heap::{Fault, Heap};
use crate::types::{Origin, PathVerb, ShapeKind, ShapeValue, arc_angles, catmull_rom};

/// A curve is measured in this many parts. Those of a glyph are short and gentle, and are left whole.
const CURVE_PARTS: usize = 8;

/// A piece, with the length of its contour up to its end.
type MeasuredPiece = (Piece, f64);

/// One or more pieces, each of which starts where the one before it ends.
pub struct Contour {
    pieces: Vec<MeasuredPiece>,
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

    /// Its pieces, and the line that closes it for filling.
    fn edges(&self) -> impl Iterator<Item = Piece> {
        let (first, last) = (self.pieces[0].0, self.pieces[self.pieces.len() - 1].0);
        self.pieces.iter().map(|&(piece, _)| piece).chain([Piece::Line(last.point_at(1.0), first.point_at(0.0))])
    }
}

#[derive(Default)]
pub struct Outline {
    pub contours: Vec<Contour>,
    bytes: u64,
}

impl Outline {
    fn of(shape: &ShapeValue, heap: &Heap, fonts: &mut Fonts, origin: Origin) -> Result<Outline, Fault> {
        let make_room = |pieces: usize| heap.check_room((pieces * size_of::<MeasuredPiece>()) as u64);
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
                make_room(data.len() / 2)?;
                for &point in data.as_chunks().0.iter().skip(1) {
                    pen.line_to(point.into());
                }
            }
            ShapeKind::Curve => {
                make_room(data.len() / 2 * CURVE_PARTS)?;
                for controls in catmull_rom(data) {
                    pen.cubic_to(controls, CURVE_PARTS);
                }
            }
            ShapeKind::Path => {
                let parts = |(verb, _): (PathVerb, _)| if verb.point_count() > 1 { CURVE_PARTS } else { 1 };
                make_room(shape.path_commands(data).map(parts).sum())?;
                for (verb, points) in shape.path_commands(data) {
                    pen.command(verb, |index| DVec2::from_slice(&points[2 * index..]));
                }
            }
            ShapeKind::Text => {
                let events = text_contours(heap, fonts, shape, origin)?;
                // An event is about as large as the piece that it becomes.
                make_room(2 * events.len())?;
                pen.glyphs(&events);
            }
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

    /// Whether a point is on the outline, or inside it by the non-zero rule.
    pub fn encloses(&self, point: DVec2) -> bool {
        self.contours.iter().flat_map(Contour::edges).map(|edge| edge.winding(point)).sum::<Option<i32>>() != Some(0)
    }
}

/// The middle of a rect, whose position names the point of it that its anchor says.
pub fn rect_center(rect: &ShapeValue, origin: Origin) -> DVec2 {
    DVec2::from(rect.position) + (0.5 - rect.anchor().fraction()) * origin.axes() * DVec2::from(rect.extent).abs()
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
            *self = OutlineCache::default();
            let outline = Arc::new(Outline::of(shape, heap, fonts, origin)?);
            *self = OutlineCache { numbers: [own, data].concat(), text: text.to_owned(), font, outline };
        }
        Ok(self.outline.clone())
    }

    /// What it counts toward the memory limit.
    pub fn bytes(&self) -> u64 {
        self.outline.bytes + size_of_val(&self.numbers[..]) as u64
    }
}
