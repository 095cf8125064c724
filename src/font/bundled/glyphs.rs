//! The glyphs of the bundled font, and where they go within a cell.

use std::sync::{Arc, LazyLock};

use glam::{Vec2, vec2};
use strum::VariantArray;

use super::ADVANCE;
use super::marks::{self, Place};
use crate::font::face::{Face, MISSING_GLYPH};
use crate::font::{BUNDLED_FONT, FontId, Glyph, TextLayout};

/// The space between a mark and what it is set over or under.
const MARK_GAP: f32 = 0.06;

static FACE: LazyLock<Face> = LazyLock::new(|| {
    let mut face = Face::new(FontId::BUNDLED, BUNDLED_FONT.into()).expect("the bundled font is valid");
    face.unit = (ADVANCE / face.font.glyph_metrics().h_advance(MISSING_GLYPH.into())).into();
    face
});

fn number_of(character: char) -> Option<u32> {
    FACE.font.charmap().map_unicode(character).map(|glyph| glyph.to_u32()).filter(|&number| number != MISSING_GLYPH)
}

fn is_in_font(character: char) -> bool {
    number_of(character).is_some()
}

/// Returns `None` for a blank. A character that the font lacks is a hollow box.
fn glyph_of(character: char) -> Option<Arc<Glyph>> {
    let number = (!character.is_whitespace()).then(|| number_of(character).unwrap_or(MISSING_GLYPH))?;
    FACE.glyph(number).ok().cloned()
}

/// Adds the glyphs of the cell at `offset`, and tells the layout of the characters that the font lacks.
pub fn set_cell(
    (base, marks): (char, Vec<char>),
    offset: Vec2,
    glyphs: &mut Vec<(Arc<Glyph>, Vec2)>,
    layout: &mut TextLayout,
) {
    if marks.is_empty() && (base.is_ascii() || is_in_font(base)) {
        return glyphs.extend(glyph_of(base).map(|glyph| (glyph, offset)));
    }
    let (base, marks) = compose(base, &marks);
    if !base.is_whitespace() && !is_in_font(base) {
        layout.note_missing(base);
    }
    for &mark in marks.iter().filter(|&&mark| marks::appearance(mark).is_none()) {
        layout.note_missing(mark);
    }
    stack_marks(base, &marks, offset, glyphs);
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
fn stack_marks(base: char, marks: &[char], offset: Vec2, glyphs: &mut Vec<(Arc<Glyph>, Vec2)>) {
    let marks = marks.iter().filter_map(|&mark| marks::appearance(mark));
    let has_mark_above = marks.clone().any(|(place, _)| place == Place::Above);
    let base = glyph_of(match base {
        'i' if has_mark_above => 'ı',
        'j' if has_mark_above => 'ȷ',
        _ => base,
    });
    glyphs.extend(base.clone().map(|glyph| (glyph, offset)));
    // Over a blank, marks go where they would on a small letter.
    let (low, high) = base.or_else(|| glyph_of('x')).map(|glyph| glyph.bounds).unwrap_or_default();
    let (mut top, mut bottom) = (low.y, high.y);
    for (place, look) in marks {
        let Some(mark) = glyph_of(look) else { continue };
        let (mark_low, mark_high) = mark.bounds;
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

#[cfg(test)]
mod tests {
    use lyon::algorithms::aabb::bounding_box;

    use super::*;
    use crate::font::GlyphId;
    use crate::font::bundled::{LINE_HEIGHT, layout};
    use crate::types::Origin;

    fn glyphs(text: &str) -> Vec<(GlyphId, Vec2)> {
        layout(text).glyphs(Origin::Left).map(|(glyph, offset)| (glyph.id, offset)).collect()
    }

    fn width(text: &str) -> f64 {
        layout(text).size.x
    }

    #[test]
    fn a_full_block_fills_its_cell() {
        let cell = bounding_box(&glyph_of('█').unwrap().outline);
        assert!((-0.02..=0.0).contains(&cell.min.x) && (ADVANCE..ADVANCE + 0.02).contains(&cell.max.x), "{cell:?}");
        assert!(cell.min.y <= -LINE_HEIGHT / 2.0 && cell.max.y >= LINE_HEIGHT / 2.0, "{cell:?}");
        assert!(cell.center().y.abs() < 0.01, "{cell:?}");
    }

    #[test]
    fn the_promised_scripts_are_covered_and_the_rest_is_a_box() {
        let missing = glyph_of('語').unwrap();
        assert_eq!(missing.id.number, MISSING_GLYPH);
        assert!(missing.outline.iter().count() >= 8);
        for character in ('!'..='~').chain('─'..='◿').chain("éßŁőθΩЖя€—→∑≤♥★✓".chars()) {
            assert_ne!(glyph_of(character).unwrap().id, missing.id, "{character}");
        }
    }

    #[test]
    fn blanks_take_a_cell_and_lines_are_centred() {
        let places: Vec<Vec2> = glyphs("a b\n\tc").into_iter().map(|(_, place)| place).collect();
        assert_eq!(places, [vec2(0.0, -0.58), vec2(1.2, -0.58), vec2(0.6, 0.58)]);
        assert_eq!(width("é\nabcde\n"), 3.0);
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
        let layout = layout("Q\u{302}\u{301}\u{323}");
        let boxes = layout.glyphs(Origin::Left).map(|(glyph, at)| (glyph.bounds.0 + at, glyph.bounds.1 + at));
        let [base, dot, hat, acute] = boxes.collect::<Vec<_>>().try_into().unwrap();
        for [upper, lower] in [acute, hat, base, dot].array_windows() {
            assert!((lower.0.y - upper.1.y - MARK_GAP).abs() < 1e-6 && lower.0.x > 0.0 && lower.1.x < ADVANCE);
        }
        for (_, look) in ('\u{300}'..'\u{2100}').filter_map(marks::appearance) {
            assert!(is_in_font(look), "{look}");
        }
    }
}
