//! Packs the shapes that are drawn as a mesh of quads: fills, strokes, and the hulls of large rings and frames.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use glam::Vec2;

use super::{Packer, Primitive};
use crate::frame::{Geometry, Layer, Shape};
use crate::limits;
use crate::render::common::{RenderError, is_warped};
use crate::render::gpu::lod::WarpedShape;
use crate::render::gpu::records::{Piece, PieceFlags};
use crate::shader::draw::{Features, PrimitiveKind};
use crate::tessellate::{
    CollapsedCorner, Detail, HullShape, MAX_SIMPLE_SEGMENTS, MeshTooLarge, Quad, floor_log2, outline,
};

/// From this radius in pixels, shading a ring's empty inside costs more than drawing a hull around its stroke.
const MIN_HULL_RADIUS: f64 = 40.0;
/// A hull reaches this many pixels past the stroke, to hold its soft edge and the samples of those pixels.
const HULL_PADDING: f64 = 1.25;

impl From<MeshTooLarge> for RenderError {
    fn from(_: MeshTooLarge) -> Self {
        RenderError::Limit(format!("a shape needs a mesh of more than {} quads", limits::MESH_QUADS))
    }
}

impl Packer<'_> {
    /// The quads around the stroke of a circle or a rect, if its inside is large enough to be worth leaving out.
    pub(super) fn stroke_hull(&mut self, layer: &Layer, shape: &Shape, primitive: Primitive) -> Option<Arc<[Quad]>> {
        let width = shape.stroke?;
        let hull_shape = match primitive.kind {
            PrimitiveKind::Circle => HullShape::Circle,
            PrimitiveKind::Rect => HullShape::Square,
            PrimitiveKind::Line
            | PrimitiveKind::Backdrop
            | PrimitiveKind::Fill
            | PrimitiveKind::Stroke
            | PrimitiveKind::Glyph => return None,
        };
        let radius = self.lod.stretch(layer, shape).min * f64::from(primitive.half.min_element());
        let half_width = (f64::from(width) * self.settings.stroke_scale).max(1.0) / 2.0;
        // A rounded corner lies inside the sharp one by this share of its radius.
        let corner_radius = primitive.form.filter(|_| hull_shape == HullShape::Square).map_or(0.0, |form| form.x);
        let inset = (1.0 - FRAC_1_SQRT_2) * f64::from(corner_radius / primitive.half.min_element());
        let margin = (half_width + HULL_PADDING) / radius + inset;
        let is_worthwhile = radius >= MIN_HULL_RADIUS && margin < 0.25 && margin > 1e-4;
        is_worthwhile.then(|| self.meshes.hull(hull_shape, floor_log2(margin) + 1))
    }

    /// Tessellates any shape but a text, or finds its mesh in the cache, and packs the quads.
    pub(super) fn pack_mesh(&mut self, layer: &Layer, shape: &Shape) -> Result<(), RenderError> {
        if is_warped(layer, shape) {
            let mut warped = WarpedShape::new(&mut self.lod, layer, shape);
            let quads = self.meshes.shape(layer, shape, detail_for(shape, || warped.stretch()))?;
            let collapsed = warped.collapsed_corners();
            let subdivided = warped.subdivide(quads.iter().copied())?;
            let has_mitres = shape.stroke.is_some() && outline::has_mitred_corners(shape);
            let mitres = if has_mitres { mitres(&quads, &subdivided, &collapsed) } else { Vec::new() };
            return self.push_mesh(layer, shape, subdivided.iter().copied(), &mitres);
        }
        let detail = detail_for(shape, || self.lod.stretch(layer, shape).max);
        let quads = self.meshes.shape(layer, shape, detail)?;
        self.push_mesh(layer, shape, quads.iter().copied(), &[])
    }

    /// Adds a fill's quads, or a stroke's segments and the pieces for its mitres.
    pub(super) fn push_mesh(
        &mut self,
        layer: &Layer,
        shape: &Shape,
        quads: impl Iterator<Item = Quad> + Clone,
        mitres: &[(Quad, PieceFlags)],
    ) -> Result<(), RenderError> {
        self.lod.context.check_deadline()?;
        let middle = outline::middle(layer, shape).as_vec2();
        if shape.stroke.is_none() {
            let mut fill = Primitive::new(PrimitiveKind::Fill, middle, Vec2::ZERO);
            // lyon's triangles do not overlap, but a warp may fold them, and glyphs may reach into each other.
            let may_overlap = is_warped(layer, shape) || matches!(shape.geometry, Geometry::Text { .. });
            fill.features.set(Features::BLENDS_ONCE, may_overlap);
            return self.push_pieces(layer, shape, fill, quads.map(|quad| (quad, PieceFlags::empty())));
        }
        // Segments overlap, so they are drawn twice. The prepass leaves each pixel's best coverage in the depth
        // buffer, and then only the segment with that coverage passes the depth test and is blended.
        let stroke = Primitive::new(PrimitiveKind::Stroke, middle, Vec2::ZERO).with(Features::BLENDS_ONCE);
        let color_pass = quads.map(|quad| (quad, PieceFlags::empty())).chain(mitres.iter().copied());
        let depth_prepass = color_pass.clone().map(|(quad, flags)| (quad, flags | PieceFlags::IS_DEPTH_PREPASS));
        self.push_pieces(layer, shape, stroke, depth_prepass.chain(color_pass))
    }

    /// Adds a shape's record and a piece for each quad. If they overflow a chunk, the next one repeats the record.
    pub(super) fn push_pieces(
        &mut self,
        layer: &Layer,
        shape: &Shape,
        primitive: Primitive,
        quads: impl Iterator<Item = (Quad, PieceFlags)> + Clone,
    ) -> Result<(), RenderError> {
        let count = quads.clone().take(limits::LAYER_QUADS + 1).count();
        self.count_pieces(count)?;
        // The depth test orders shapes by their first piece. A shape that spans chunks has to be the first of each,
        // so that all its parts have the same place in that order.
        if self.chunk.max_piece_count() + count > self.capacity.quads {
            self.flush();
        }
        let mut start_in_chunk = None;
        for (points, flags) in quads {
            if start_in_chunk.is_some() && self.chunk.pieces.len() >= self.capacity.quads {
                self.flush();
                self.chunk.continues_shape = true;
                start_in_chunk = None;
            }
            let (record, first_piece) = match start_in_chunk {
                Some(start) => start,
                None => {
                    let record = self.push_record(layer, shape, primitive.with(Features::PIECES), 0)?;
                    *start_in_chunk.insert((record, self.chunk.pieces.len() as u32))
                }
            };
            self.chunk.pieces.push(Piece::of_mesh(points, record, flags, first_piece).encode());
        }
        Ok(())
    }

    /// Counts pieces against the layer's limit.
    pub(super) fn count_pieces(&mut self, count: usize) -> Result<(), RenderError> {
        self.scratch.piece_count += count;
        if self.scratch.piece_count > limits::LAYER_QUADS {
            return Err(RenderError::Limit(format!("the frame's meshes have more than {} quads", limits::LAYER_QUADS)));
        }
        Ok(())
    }
}

/// The pieces for the mitres of a warped rect, whose `sides` were subdivided into `segments`. The joins that
/// subdivision adds are round, since a mitre at a tight bend would be a spike.
fn mitres(sides: &[Quad], segments: &[Quad], collapsed: &[CollapsedCorner]) -> Vec<(Quad, PieceFlags)> {
    let mut mitres = Vec::new();
    for &segment @ [before, start, end, _] in segments {
        if sides.iter().all(|side| side[1] != start) {
            continue;
        }
        let mut here = collapsed.iter().filter(|corner| corner.local.as_vec2() == start).peekable();
        if here.peek().is_none() {
            mitres.push((segment, PieceFlags::IS_MITRE_PIECE));
        }
        // A paint follows the side that has a length.
        let neighbour = if start.distance(before) > start.distance(end) { before } else { end };
        for corner in here {
            let [into, out] = corner.directions.map(|direction| direction.as_vec2());
            mitres.push(([into, start, neighbour, out], PieceFlags::IS_MITRE_PIECE | PieceFlags::HAS_DIRECTIONS));
        }
    }
    mitres
}

/// `stretch` is the most pixels that one unit of the shape becomes. A mesh that serves every size must be the finest.
fn detail_for(shape: &Shape, stretch: impl FnOnce() -> f64) -> Detail {
    if mesh_depends_on_size(shape) { Detail::unwarped(stretch()) } else { Detail::FINEST }
}

/// Whether a shape needs a finer mesh as it grows on screen.
fn mesh_depends_on_size(shape: &Shape) -> bool {
    match &shape.geometry {
        Geometry::Circle { .. }
        | Geometry::Ellipse { .. }
        | Geometry::Arc { .. }
        | Geometry::Path { .. }
        | Geometry::Text { .. } => true,
        Geometry::Rect { radius, .. } => *radius > 0.0,
        // A polygon with many edges may be too tangled to triangulate, and then it is sampled on a grid.
        Geometry::Polygon(points) => shape.stroke.is_none() && points.len() >= MAX_SIMPLE_SEGMENTS,
        Geometry::Triangle(_)
        | Geometry::Line { .. }
        | Geometry::Point(_)
        | Geometry::Polyline(_)
        | Geometry::Backdrop
        | Geometry::GpuLoop { .. } => false,
    }
}
