//! The bundled monospaced font, and where each character of a text goes.
//!
//! Text space has the text's size as its unit, x to the right and y down on screen, and (0, 0) at the left
//! edge and vertical middle.

use std::sync::{LazyLock, OnceLock};

use glam::{Vec2, vec2};
use lyon::math::{Point, point};
use lyon::path::Path;
use lyon::path::builder::WithSvg;
use lyon::path::path::BuilderImpl;
use skrifa::charmap::Charmap;
use skrifa::instance::{LocationRef, Size};
use skrifa::outline::OutlinePen;
use skrifa::raw::tables::glyf::outline::{Outline, OutlineTables, PathContourStart, ScaleF32};
use skrifa::{FontRef, GlyphId, MetadataProvider};

/// The width of one character.
pub const ADVANCE: f32 = 0.6;
/// The distance from one line to the next: the font's own spacing, at which box-drawing characters join.
pub const LINE_HEIGHT: f32 = 1.16;

struct Font {
    characters: Charmap<'static>,
    /// This reads only TrueType outlines. skrifa's general reader links its hinting too, a twentieth of the wasm.
    outlines: OutlineTables<'static>,
    /// The length in text space of one of the font's units.
    unit: f32,
    /// The height of a line's middle above the baseline, in the font's units.
    middle: f32,
    /// Each glyph's outline, loaded on first use.
    paths: Vec<OnceLock<GlyphOutline>>,
}

struct GlyphOutline {
    path: Path,
    /// The least and greatest corners of its box.
    bounds: (Vec2, Vec2),
}

static FONT: LazyLock<Font> = LazyLock::new(|| {
    let font = FontRef::new(include_bytes!("../../assets/DejaVuSansMono.ttf")).expect("the bundled font is valid");
    let metrics = font.metrics(Size::unscaled(), LocationRef::default());
    let advance = font.glyph_metrics(Size::unscaled(), LocationRef::default()).advance_width(GlyphId::NOTDEF);
    Font {
        characters: font.charmap(),
        outlines: OutlineTables::new(&font).expect("the bundled font is TrueType"),
        unit: ADVANCE / advance.expect("every font has a glyph for missing characters"),
        middle: (metrics.ascent + metrics.descent) / 2.0,
        paths: (0..metrics.glyph_count).map(|_| OnceLock::new()).collect(),
    }
});

/// One shape of the font. There are a few thousand, so a cache keyed by them is bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Glyph(GlyphId);

impl Glyph {
    /// Returns `None` for a blank. A character that the font lacks is a hollow box.
    fn of(character: char) -> Option<Glyph> {
        let invisible =
            matches!(character, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}');
        let blank = invisible || character.is_whitespace() || character.is_control();
        (!blank).then(|| Glyph(FONT.characters.map(character).unwrap_or(GlyphId::NOTDEF)))
    }

    /// The corners of a box around its outline.
    pub fn bounds(self) -> (Vec2, Vec2) {
        self.load().bounds
    }

    /// Whether it reaches past its cell to meet the next one, as box-drawing characters and blocks do.
    pub fn joins_neighbours(self) -> bool {
        let (low, high) = self.bounds();
        low.x < -0.004 || high.x > ADVANCE + 0.004 || low.y < -LINE_HEIGHT / 2.0 || high.y > LINE_HEIGHT / 2.0
    }

    /// Closed contours in text space, to be filled by the non-zero rule.
    pub fn outline(self) -> &'static Path {
        &self.load().path
    }

    fn load(self) -> &'static GlyphOutline {
        FONT.paths[self.0.to_u32() as usize].get_or_init(|| {
            let mut pen = GlyphPen(Path::svg_builder());
            let path = match Outline::<ScaleF32>::new().load(&FONT.outlines, self.0, None) {
                Ok(outline) if outline.to_path(PathContourStart::ScanBackward, &mut pen) => pen.0.build(),
                _ => Path::new(),
            };
            let bounds = super::bounds(&path);
            GlyphOutline { path, bounds }
        })
    }
}

/// Each visible glyph of a text, with its offset in text space. Several lines are centred as one block.
pub fn layout(text: &str) -> impl Iterator<Item = (Glyph, Vec2)> + '_ {
    let first_row = text.matches('\n').count() as f32 / -2.0;
    text.split('\n').enumerate().flat_map(move |(row, line)| {
        line.chars().enumerate().filter_map(move |(column, character)| {
            Some((Glyph::of(character)?, vec2(column as f32 * ADVANCE, (first_row + row as f32) * LINE_HEIGHT)))
        })
    })
}

/// The width of a text's longest line, in text space.
pub fn width(text: &str) -> f32 {
    text.lines().map(|line| line.chars().count()).max().unwrap_or(0) as f32 * ADVANCE
}

struct GlyphPen(WithSvg<BuilderImpl>);

fn to_text_space(x: f32, y: f32) -> Point {
    point(x * FONT.unit, (FONT.middle - y) * FONT.unit)
}

impl OutlinePen for GlyphPen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(to_text_space(x, y));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(to_text_space(x, y));
    }

    fn quad_to(&mut self, cx: f32, cy: f32, x: f32, y: f32) {
        self.0.quadratic_bezier_to(to_text_space(cx, cy), to_text_space(x, y));
    }

    fn curve_to(&mut self, ax: f32, ay: f32, bx: f32, by: f32, x: f32, y: f32) {
        self.0.cubic_bezier_to(to_text_space(ax, ay), to_text_space(bx, by), to_text_space(x, y));
    }

    fn close(&mut self) {
        self.0.close();
    }
}

#[cfg(test)]
mod tests {
    use lyon::algorithms::aabb::bounding_box;

    use super::*;

    #[test]
    fn a_full_block_fills_its_cell() {
        let cell = bounding_box(Glyph::of('█').unwrap().outline());
        assert!((-0.02..=0.0).contains(&cell.min.x) && (ADVANCE..ADVANCE + 0.02).contains(&cell.max.x), "{cell:?}");
        assert!(cell.min.y <= -LINE_HEIGHT / 2.0 && cell.max.y >= LINE_HEIGHT / 2.0, "{cell:?}");
        assert!(cell.center().y.abs() < 0.01, "{cell:?}");
    }

    #[test]
    fn the_promised_scripts_are_covered_and_the_rest_is_a_box() {
        let missing = Glyph::of('語').unwrap();
        assert_eq!(missing, Glyph(GlyphId::NOTDEF));
        assert!(missing.outline().iter().count() >= 8);
        for character in ('!'..='~').chain('─'..='◿').chain("éßŁőθΩЖя€—→∑≤♥★✓".chars()) {
            assert_ne!(Glyph::of(character), Some(missing), "{character}");
        }
    }

    #[test]
    fn blanks_take_a_cell_and_lines_are_centred() {
        let places: Vec<Vec2> = layout("a b\n\tc").map(|(_, place)| place).collect();
        assert_eq!(places, [vec2(0.0, -0.58), vec2(1.2, -0.58), vec2(0.6, 0.58)]);
        assert_eq!(width("é\nabcde\n"), 3.0);
    }
}
