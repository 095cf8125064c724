//! Packs a text.
//!
//! In small filled text each glyph is one quad, whose exact coverage the fragment shader finds from the glyph's
//! [table of bands](crate::tessellate::bands). Large, stroked or warped text is one mesh made of its glyphs' meshes.

use std::sync::Arc;

use glam::Vec2;

use super::{Packer, Primitive};
use crate::font::{Glyph, TextLayout};
use crate::frame::{Layer, Origin, Shape};
use crate::render::common::{PassContext, RenderError, Stretch, is_warped};
use crate::render::gpu::lod::WarpedShape;
use crate::render::gpu::records::Piece;
use crate::shader::draw::{Features, PrimitiveKind};
use crate::tessellate::{Detail, MAX_SIMPLE_SEGMENTS, Quad, floor_log2, outline};

/// A text of a larger size than this, in pixels, is meshed.
pub(super) const MAX_ANALYTIC_TEXT_SIZE: f64 = 128.0;

/// A [`Geometry::Text`](crate::frame::Geometry::Text) with its layout.
#[derive(Clone, Copy)]
pub(super) struct PlacedText<'l> {
    pub position: Vec2,
    pub size: f32,
    pub anchor: Origin,
    pub layout: &'l TextLayout,
}

impl Packer<'_> {
    pub(super) fn pack_text(&mut self, layer: &Layer, shape: &Shape, text: PlacedText) -> Result<(), RenderError> {
        if self.text_needs_exact_fill(layer, shape, text) {
            return self.pack_exact_fill(layer, shape);
        }
        let PlacedText { position, size, anchor, layout } = text;
        let scale = outline::text_scale(size, shape.origin);
        let size = f64::from(size);
        if is_warped(layer, shape) {
            return self.pack_warped_text(layer, shape, text);
        }
        let to_pixels = self.lod.unwarped_to_pixels(layer, shape);
        let stretch = Stretch::of(to_pixels.matrix2);
        let context = self.lod.context;
        let is_visible = context.glyph_visibility(shape, to_pixels);
        let is_analytic = shape.stroke.is_none() && stretch.max * size <= MAX_ANALYTIC_TEXT_SIZE;
        // Exact coverage shows the facets that multisampling would hide, so curves are flattened more finely.
        let detail = Detail::unwarped(4.0 * stretch.max * size);
        let middle = outline::middle(layer, shape).as_vec2();
        let primitive = Primitive::new(PrimitiveKind::Glyph, middle, Vec2::ZERO).with(Features::PIECES);

        let mut glyph_meshes = Vec::new();
        let mut record = None;
        for (glyph, offset) in layout.glyphs(anchor) {
            let glyph_position = position + offset * scale;
            if !is_visible(glyph, glyph_position) {
                continue;
            }
            check_deadline_before(context, glyph)?;
            // Box-drawing characters meet without a seam only if they are parts of one mesh.
            if is_analytic && !glyph.joins_neighbours() {
                let table = self.meshes.bands(glyph, detail, floor_log2(2.0 / (stretch.min * size)));
                let (low, high) = glyph.bounds;
                self.push_glyph(layer, shape, primitive, &mut record, table, [glyph_position, scale, low, high])?;
            } else {
                glyph_meshes.push((self.meshes.glyph(glyph, shape.stroke.is_some(), detail)?, offset));
            }
        }
        self.push_mesh(layer, shape, placed_quads(&glyph_meshes, position, scale), &[])
    }

    /// A warp may bring any glyph into view, so all are meshed.
    fn pack_warped_text(&mut self, layer: &Layer, shape: &Shape, text: PlacedText) -> Result<(), RenderError> {
        let PlacedText { position, size, anchor, layout } = text;
        let scale = outline::text_scale(size, shape.origin);
        let context = self.lod.context;
        let mut warped = WarpedShape::new(&mut self.lod, layer, shape);
        let detail = Detail::unwarped(warped.stretch() * f64::from(size));
        let mut glyph_meshes = Vec::new();
        for (glyph, offset) in layout.glyphs(anchor) {
            check_deadline_before(context, glyph)?;
            glyph_meshes.push((self.meshes.glyph(glyph, shape.stroke.is_some(), detail)?, offset));
        }
        let subdivided = warped.subdivide(placed_quads(&glyph_meshes, position, scale))?;
        self.push_mesh(layer, shape, subdivided.iter().copied(), &[])
    }

    /// Adds a glyph with exact coverage. The text's `record` is made at its first glyph, and again in each new chunk.
    fn push_glyph(
        &mut self,
        layer: &Layer,
        shape: &Shape,
        primitive: Primitive,
        record: &mut Option<u32>,
        table: Arc<[u32]>,
        points: Quad,
    ) -> Result<(), RenderError> {
        let record = match *record {
            Some(record) if self.chunk.has_room(self.capacity, table.len(), 0) => record,
            Some(_) | None => *record.insert(self.push_record(layer, shape, primitive, table.len())?),
        };
        let words = &mut self.chunk.words;
        let (first_table_word, _) = self.scratch.glyph_tables.entry(table.as_ptr()).or_insert_with(|| {
            let first_word = words.len() as u32;
            words.extend_from_slice(&table);
            (first_word, table)
        });
        self.chunk.pieces.push(Piece::of_glyph(points, record, *first_table_word).encode());
        self.count_pieces(1)
    }
}

/// An intricate glyph may take long to tessellate, and a text may have thousands.
fn check_deadline_before(context: PassContext, glyph: &Glyph) -> Result<(), RenderError> {
    if glyph.segments > MAX_SIMPLE_SEGMENTS { context.check_deadline() } else { Ok(()) }
}

/// The quads of glyphs' meshes, each given with its offset in text space, in the text's local coordinates.
fn placed_quads(meshes: &[(Arc<[Quad]>, Vec2)], position: Vec2, scale: Vec2) -> impl Iterator<Item = Quad> + Clone {
    meshes
        .iter()
        .flat_map(move |(quads, offset)| quads.iter().map(move |quad| quad.map(|at| position + (*offset + at) * scale)))
}
