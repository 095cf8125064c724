//! Packs an unwarped fill whose edges must be exact, or a stroke with a style, as [strips](crate::tessellate::strips) of coverage.
//!
//! A glyph's table holds edges, and the shader sums their signed areas. That is exact only where contours do not
//! overlap, and costs each pixel all the edges of its band. A polygon may cross itself and have any number of edges, so
//! its areas are summed here. A strip is then drawn as a glyph whose table holds the result.

use glam::{Affine2, DAffine2, DVec2, Vec2};

use super::text::{MAX_ANALYTIC_TEXT_SIZE, PlacedText};
use super::{Packer, Primitive};
use crate::font::{FontId, Glyph};
use crate::frame::{Brush, Layer, Shape};
use crate::render::common::styled_stroke::StyledStroke;
use crate::render::common::warp::{InversePatch, InvertedPixel, invert_patches};
use crate::render::common::{LocalToPixels, PixelRect, RenderError, Stretch, fits_f32, is_warped, pixel_center};
use crate::render::gpu::records::Piece;
use crate::shader::draw::{Features, PrimitiveKind};
use crate::tessellate::strips::{self, STRIP_ROWS, Strip, Strips};
use crate::tessellate::{bands, outline};

/// A glyph's table takes a pixel for a box in text space. That blurs the glyph if a matrix stretches it this many
/// times more in one direction than in another.
const MAX_GLYPH_DISTORTION: f64 = 2.0;
/// This many columns of a strip count as one piece towards the layer's limit.
const COLUMNS_PER_PIECE: usize = 10;

/// A warp has no inverse that a shader could call. So the strips of a warped and painted stroke are cut this narrow,
/// and each gets a matrix from its pixels back to the shape.
const INVERTED_COLUMNS: u32 = 4;

/// The way back to a warped stroke's own coordinates, for pixels within `reach` of it.
struct WarpInverse<'a> {
    patches: &'a [InversePatch],
    reach: f64,
}

impl WarpInverse<'_> {
    /// Cuts the strips of one band, and gives each part the matrix from offsets within it to the shape's points.
    fn divide(&self, band: &[Strip], width: u32) -> Vec<(Strip, Option<Affine2>)> {
        let Some(top) = band.first().map(|strip| strip.corner.y) else { return Vec::new() };
        let region = PixelRect { columns: 0..width, rows: top..top + STRIP_ROWS };
        let mut inverted = Vec::new();
        invert_patches(self.patches, self.reach, &region, &mut inverted);
        let with_matrix = |part: Strip| {
            let at = part.most_covered_pixel();
            let InvertedPixel { local, jacobian, .. } = inverted[region.index(at.x, at.y)];
            let at_corner = local + jacobian * (part.corner.as_dvec2() - pixel_center(at.x, at.y));
            (part, Some(DAffine2::from_mat2_translation(jacobian, at_corner).as_affine2()))
        };
        band.iter().flat_map(|strip| strip.parts(INVERTED_COLUMNS)).map(with_matrix).collect()
    }
}

impl Packer<'_> {
    /// Whether a text would not get the edges that it should from its glyphs' tables and meshes.
    pub(super) fn text_needs_exact_fill(&mut self, layer: &Layer, shape: &Shape, text: PlacedText) -> bool {
        let PlacedText { size, anchor, layout, .. } = text;
        let is_bundled = layout.font == FontId::BUNDLED;
        let is_plain = is_bundled && !shape.is_sdf && shape.transforms.is_empty();
        if is_plain || shape.stroke.is_some() || is_warped(layer, shape) {
            return false;
        }
        let matrix = self.lod.unwarped_to_pixels(layer, shape).matrix2;
        let stretch = Stretch::of(matrix);
        let is_large = stretch.max * f64::from(size) > MAX_ANALYTIC_TEXT_SIZE;
        let glyphs = layout.glyphs(anchor).map(|(glyph, _)| glyph);
        // Tables are blended one by one, so they suit only glyphs that keep apart. Large text is one mesh anyway.
        if !is_bundled && !is_large && (!glyphs.clone().all(bands::can_hold) || layout.has_contact(anchor)) {
            return true;
        }
        let is_distorted = stretch.min * MAX_GLYPH_DISTORTION <= stretch.max;
        let mut joins = glyphs.map(Glyph::joins_neighbours);
        if !shape.is_sdf {
            // A text of blocks alone is a mesh, which suits any matrix and meets the next text without a seam.
            return is_distorted && !joins.all(|joins| joins);
        }
        // Small upright `sdf` text is left to the glyphs' own tables, which are as exact and are cached.
        let is_upright = matrix.x_axis.y == 0.0 && matrix.y_axis.x == 0.0;
        is_distorted || !is_upright || is_large || joins.any(|joins| joins)
    }

    pub(super) fn pack_exact_fill(&mut self, layer: &Layer, shape: &Shape) -> Result<(), RenderError> {
        let context = self.lod.context;
        let to_pixels = self.lod.unwarped_to_pixels(layer, shape);
        let path = outline::visible_outline(layer, shape, context.glyph_visibility(shape, to_pixels));
        let edges: Vec<[DVec2; 2]> = strips::edges_in_pixels(&path, to_pixels, Stretch::of(to_pixels.matrix2).max);
        self.pack_strips(layer, shape, &edges, None)
    }

    pub(super) fn pack_styled_stroke(&mut self, layer: &Layer, shape: &Shape) -> Result<(), RenderError> {
        let context = self.lod.context;
        let needs_inverse = matches!(shape.brush, Brush::Kernel(_)) && is_warped(layer, shape);
        let to_pixels = LocalToPixels::new(context, layer, shape, self.lod.evaluator);
        let Some(stroke) = StyledStroke::new(context, &to_pixels, needs_inverse, self.lod.evaluator) else {
            return Ok(());
        };
        let inverse = needs_inverse.then(|| WarpInverse { patches: &stroke.patches, reach: stroke.reach() + 1.0 });
        self.pack_strips(layer, shape, &stroke.edges(), inverse)
    }

    fn pack_strips(
        &mut self,
        layer: &Layer,
        shape: &Shape,
        edges: &[[DVec2; 2]],
        inverse: Option<WarpInverse>,
    ) -> Result<(), RenderError> {
        let context = self.lod.context;
        // Without the edges that overflow, the rest would enclose nothing.
        if !edges.as_flattened().iter().all(|&end| fits_f32(end)) {
            return Ok(());
        }
        let middle = outline::middle(layer, shape).as_vec2();
        let primitive =
            Primitive::new(PrimitiveKind::Glyph, middle, Vec2::ZERO).with(Features::PIECES | Features::STRIPS);
        let mut bands = Strips::new(edges, context.size.into());
        let mut record = None;
        while let Some(band) = bands.next_band() {
            context.check_deadline()?;
            let strips = match &inverse {
                Some(inverse) => inverse.divide(&band, context.size.0),
                None => band.into_iter().map(|strip| (strip, None)).collect(),
            };
            for (strip, matrix) in strips {
                let matrix = matrix.map(|matrix| matrix.to_cols_array().map(f32::to_bits));
                let matrix_words = matrix.as_slice().as_flattened();
                let words = matrix_words.len() + 1 + strip.columns.as_flattened().len();
                // The record is made at the first strip, and again in each new chunk.
                let record = match record {
                    Some(record) if self.chunk.has_room(self.capacity, words, 0) => record,
                    Some(_) | None => *record.insert(self.push_record(layer, shape, primitive, words)?),
                };
                self.chunk.words.extend(matrix_words);
                let table = self.chunk.words.len() as u32;
                self.chunk.pieces.push(Piece::of_strip(&strip, matrix.is_some(), record, table).encode());
                // The table has no bands of edges.
                self.chunk.words.push(0);
                self.chunk.words.extend(strip.columns.as_flattened());
                self.count_pieces(1 + strip.columns.len() / COLUMNS_PER_PIECE)?;
            }
        }
        Ok(())
    }
}
