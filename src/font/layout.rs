//! A text as placed glyphs.

use std::sync::{Arc, OnceLock};

use glam::{DVec2, Vec2, vec2};
use lyon::math::{Point, point};
use lyon::path::{Event, Path};

use super::{FontId, Glyph, contact};
use crate::types::Origin;

/// The most missing characters that a layout remembers.
const MAX_MISSING: usize = 64;

/// A string set in a font, in text space. It knows nothing of the text's size, position or anchor, so one serves a text
/// however that moves.
#[derive(Debug)]
pub struct TextLayout {
    pub font: FontId,
    /// The advance of the longest line, and the height of all the lines.
    pub size: DVec2,
    /// The characters that the font lacks, each once.
    pub missing: Vec<char>,
    glyphs: Vec<PlacedGlyph>,
    /// By the column of the anchor, since that moves lines past each other.
    has_contact: [OnceLock<bool>; 3],
}

#[derive(Debug)]
struct PlacedGlyph {
    glyph: Arc<Glyph>,
    /// From the left end of its line, and from the middle of all the lines.
    offset: Vec2,
    line_width: f32,
}

impl TextLayout {
    /// A layout that is yet to be given its lines.
    pub(super) fn new(font: FontId, height: f64) -> TextLayout {
        let size = DVec2::new(0.0, height);
        TextLayout { font, size, missing: Vec::new(), glyphs: Vec::new(), has_contact: Default::default() }
    }

    pub(super) fn add_line(&mut self, width: f64, glyphs: impl IntoIterator<Item = (Arc<Glyph>, Vec2)>) {
        self.size.x = self.size.x.max(width);
        let line_width = width as f32;
        self.glyphs.extend(glyphs.into_iter().map(|(glyph, offset)| PlacedGlyph { glyph, offset, line_width }));
    }

    pub(super) fn note_missing(&mut self, character: char) {
        if self.missing.len() < MAX_MISSING && !self.missing.contains(&character) {
            self.missing.push(character);
        }
    }

    pub fn glyph_count(&self) -> usize {
        self.glyphs.len()
    }

    /// What it takes, without the outlines that it shares with its font.
    pub fn bytes(&self) -> u64 {
        (size_of::<TextLayout>() + size_of_val(&self.glyphs[..]) + size_of_val(&self.missing[..])) as u64
    }

    /// The middle of its box, from the point of that box that `anchor` names.
    pub fn center(&self, anchor: Origin) -> DVec2 {
        (0.5 - anchor.fraction()) * self.size
    }

    /// Each glyph that has ink, with its offset from the point of the box that `anchor` names. The anchor's column
    /// aligns the lines.
    pub fn glyphs(&self, anchor: Origin) -> impl Iterator<Item = (&Glyph, Vec2)> + Clone {
        let (column, middle) = (anchor.fraction().x as f32, self.center(anchor).y as f32);
        self.glyphs.iter().map(move |it| (&*it.glyph, it.offset + vec2(-column * it.line_width, middle)))
    }

    /// Whether the ink of two glyphs may meet, as it does in Arabic and in script faces.
    pub fn has_contact(&self, anchor: Origin) -> bool {
        *self.has_contact[anchor as usize % 3].get_or_init(|| contact::any(&Vec::from_iter(self.glyphs(anchor))))
    }

    /// The closed contours of the glyphs that pass `is_visible`, which is given their positions. `scale` takes text
    /// space to the coordinates of `position`. There are no contours if a point overflows f32.
    pub fn outline(
        &self,
        anchor: Origin,
        position: Vec2,
        scale: Vec2,
        is_visible: impl Fn(&Glyph, Vec2) -> bool,
    ) -> Path {
        let mut path = Path::builder();
        for (glyph, offset) in self.glyphs(anchor).filter(|&(glyph, at)| is_visible(glyph, position + at * scale)) {
            let to_local = |at: Vec2| position + (offset + at) * scale;
            if !(to_local(glyph.bounds.0).is_finite() && to_local(glyph.bounds.1).is_finite()) {
                return Path::new();
            }
            let place = |at: Point| {
                let at = to_local(vec2(at.x, at.y));
                point(at.x, at.y)
            };
            for event in &glyph.outline {
                match event {
                    Event::Begin { at } => _ = path.begin(place(at)),
                    Event::Line { to, .. } => _ = path.line_to(place(to)),
                    Event::Quadratic { ctrl, to, .. } => _ = path.quadratic_bezier_to(place(ctrl), place(to)),
                    Event::Cubic { ctrl1, ctrl2, to, .. } => {
                        path.cubic_bezier_to(place(ctrl1), place(ctrl2), place(to));
                    }
                    Event::End { .. } => path.close(),
                }
            }
        }
        path.build()
    }
}
