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
use strum::VariantArray;

use crate::monospace::marks::{self, Place};
pub use crate::monospace::{ADVANCE, LINE_HEIGHT, width};
use crate::monospace::{LINE_BREAKS, cells};
/// The space between a mark and what it is set over or under.
const MARK_GAP: f32 = 0.06;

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

pub static BUNDLED_FONT: &[u8] = include_bytes!("../../../assets/DejaVuSansMono.ttf");

static FONT: LazyLock<Font> = LazyLock::new(|| {
    let font = FontRef::new(BUNDLED_FONT).expect("the bundled font is valid");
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

fn is_in_font(character: char) -> bool {
    FONT.characters.map(character).is_some()
}

/// One shape of the font. There are a few thousand, so a cache keyed by them is bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Glyph(GlyphId);

impl Glyph {
    /// Returns `None` for a blank. A character that the font lacks is a hollow box.
    fn of(character: char) -> Option<Glyph> {
        (!character.is_whitespace()).then(|| Glyph(FONT.characters.map(character).unwrap_or(GlyphId::NOTDEF)))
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
pub fn layout(text: &str) -> impl Iterator<Item = (Glyph, Vec2)> {
    let first_row = text.matches(LINE_BREAKS).count() as f32 / -2.0;
    let mut glyphs = Vec::with_capacity(text.len());
    for (row, line) in text.split(LINE_BREAKS).enumerate() {
        for (column, (base, marks)) in cells(line).enumerate() {
            let offset = vec2(column as f32 * ADVANCE, (first_row + row as f32) * LINE_HEIGHT);
            if marks.is_empty() && (base.is_ascii() || is_in_font(base)) {
                glyphs.extend(Glyph::of(base).map(|glyph| (glyph, offset)));
            } else {
                let (base, marks) = compose(base, &marks);
                stack_marks(base, &marks, offset, &mut glyphs);
            }
        }
    }
    glyphs.into_iter()
}

/// Composes a cell as far as the font has glyphs, and gives the marks that are left over. It starts from the canonical
/// decomposition, so every spelling of a letter has the same result.
fn compose(base: char, marks: &[char]) -> (char, Vec<char>) {
    let mut parts = Vec::new();
    for &character in std::iter::once(&base).chain(marks) {
        marks::decompose(character, &mut parts);
    }
    let place_of = |mark| marks::appearance(mark).map_or(Place::Above, |(place, _)| place);
    let mut base = parts[0];
    let mut left_over = Vec::new();
    for &place in Place::VARIANTS {
        // Marks in one place stack outwards, so none can join the base past one that did not.
        let mut is_blocked = false;
        for &mark in parts[1..].iter().filter(|&&mark| place_of(mark) == place) {
            match marks::compose(base, mark).filter(|&composed| !is_blocked && is_in_font(composed)) {
                Some(composed) => base = composed,
                None => {
                    is_blocked = true;
                    left_over.push(mark);
                }
            }
        }
    }
    (base, left_over)
}

/// Adds the glyphs of the cell at `offset`: its base, and each mark clear of the ink before it.
fn stack_marks(base: char, marks: &[char], offset: Vec2, glyphs: &mut Vec<(Glyph, Vec2)>) {
    let marks = marks.iter().filter_map(|&mark| marks::appearance(mark));
    let has_mark_above = marks.clone().any(|(place, _)| place == Place::Above);
    let base = Glyph::of(match base {
        'i' if has_mark_above => 'ı',
        'j' if has_mark_above => 'ȷ',
        _ => base,
    });
    glyphs.extend(base.map(|glyph| (glyph, offset)));
    // Over a blank, marks go where they would on a small letter.
    let (low, high) = base.or(Glyph::of('x')).map(Glyph::bounds).unwrap_or_default();
    let (mut top, mut bottom) = (low.y, high.y);
    for (place, look) in marks {
        let Some(mark) = Glyph::of(look) else { continue };
        let (mark_low, mark_high) = mark.bounds();
        let shift = match place {
            Place::Through => Vec2::ZERO,
            Place::Attached => vec2(0.0, bottom - mark_low.y),
            Place::TopRight => vec2(high.x - mark_low.x, low.y - mark_low.y.midpoint(mark_high.y)),
            Place::Below => vec2(0.0, bottom + MARK_GAP - mark_low.y),
            Place::Above => vec2(0.0, top - MARK_GAP - mark_high.y),
        };
        match place {
            Place::Through | Place::TopRight => {}
            Place::Attached | Place::Below => bottom = mark_high.y + shift.y,
            Place::Above => top = mark_low.y + shift.y,
        }
        glyphs.push((mark, offset + shift));
    }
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

    fn glyphs(text: &str) -> Vec<(Glyph, Vec2)> {
        layout(text).collect()
    }

    #[test]
    fn equivalent_spellings_have_one_layout() {
        for (text, equivalent, glyph_count) in [
            ("éx", "e\u{301}x", 2),
            ("йΐ≠", "и\u{306}ι\u{344}=\u{338}", 3),
            ("ậ", "a\u{302}\u{323}", 1),
            ("ậ", "â\u{323}", 1),
            ("ế", "e\u{302}\u{301}", 2),
            ("ά", "\u{1f71}", 1),
            ("が한", "か\u{3099}\u{1112}\u{1161}\u{11ab}", 2),
            ("ab♥c", "\u{feff}a\u{ad}\u{200d}b\u{202e}♥\u{fe0f}\u{2066}\0c\u{e0067}", 4),
            ("a\nb\nc", "a\r\nb\u{2028}c", 3),
        ] {
            assert_eq!(glyphs(text), glyphs(equivalent), "{text}");
            assert_eq!(glyphs(text).len(), glyph_count, "{text}");
            assert_eq!(width(text), width(equivalent), "{text}");
        }
    }

    #[test]
    fn every_letter_of_the_font_is_composed_from_its_parts() {
        let mut count = 0;
        for character in ('\0'..'\u{3000}').filter(|&character| is_in_font(character)) {
            assert!(!marks::is_mark(character), "{character}");
            let mut parts = Vec::new();
            marks::decompose(character, &mut parts);
            count += usize::from(parts.len() > 1);
            assert_eq!(glyphs(&String::from_iter(parts)), glyphs(&character.to_string()), "{character}");
        }
        assert_eq!(count, 538);
    }

    #[test]
    fn marks_with_no_composed_glyph_stack_on_their_base() {
        let boxes = layout("Q\u{302}\u{301}\u{323}").map(|(glyph, at)| (glyph.bounds().0 + at, glyph.bounds().1 + at));
        let [base, dot, hat, acute] = boxes.collect::<Vec<_>>().try_into().unwrap();
        for [upper, lower] in [acute, hat, base, dot].array_windows() {
            assert!((lower.0.y - upper.1.y - MARK_GAP).abs() < 1e-6 && lower.0.x > 0.0 && lower.1.x < ADVANCE);
        }
        for (_, look) in ('\u{300}'..'\u{2100}').filter_map(marks::appearance) {
            assert!(is_in_font(look), "{look}");
        }
    }
}
