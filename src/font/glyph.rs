//! One shape of a font.

use glam::{Vec2, vec2};
use lyon::algorithms::aabb::fast_bounding_box;
use lyon::path::Path;

use super::FontId;
use super::bundled::{ADVANCE, LINE_HEIGHT};

/// About what a segment of a path takes: a verb and up to three points.
const SEGMENT_BYTES: usize = 25;

/// A key for whatever is made from a glyph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GlyphId {
    pub(super) font: FontId,
    pub(super) number: u32,
}

#[derive(Debug)]
pub struct Glyph {
    pub id: GlyphId,
    /// Closed contours in text space, to be filled by the non-zero rule.
    pub outline: Path,
    /// The least and greatest corners of a box around the outline.
    pub bounds: (Vec2, Vec2),
    /// The number of lines and curves in the outline.
    pub segments: usize,
}

impl Glyph {
    pub(super) fn new(id: GlyphId, outline: Path, segments: usize) -> Glyph {
        let corners = fast_bounding_box(&outline);
        Glyph {
            id,
            outline,
            bounds: (vec2(corners.min.x, corners.min.y), vec2(corners.max.x, corners.max.y)),
            segments,
        }
    }

    /// The farthest that it reaches from (0, 0) along either axis.
    pub fn reach(&self) -> f32 {
        self.bounds.0.abs().max(self.bounds.1.abs()).max_element()
    }

    /// Whether it is a box-drawing character or a block of the bundled font, which reaches past its cell to meet the
    /// next one.
    pub fn joins_neighbours(&self) -> bool {
        let (low, high) = self.bounds;
        self.id.font == FontId::BUNDLED
            && (low.x < -0.004 || high.x > ADVANCE + 0.004 || low.y < -LINE_HEIGHT / 2.0 || high.y > LINE_HEIGHT / 2.0)
    }

    /// Whether its contours may cross each other, as they do in most variable fonts.
    pub fn may_overlap_itself(&self) -> bool {
        self.id.font != FontId::BUNDLED
    }

    pub(super) fn bytes(&self) -> u64 {
        (size_of::<Glyph>() + self.segments * SEGMENT_BYTES) as u64
    }
}
