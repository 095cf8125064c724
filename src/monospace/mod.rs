//! The grid of cells that a text is laid out in. It needs no font, so a script can measure a text without a renderer.
//!
//! Lengths are multiples of the text's size.

pub mod marks;

use glam::{Vec2, vec2};

/// The width of one character.
pub const ADVANCE: f32 = 0.6;
/// The distance from one line to the next: the font's own spacing, at which box-drawing characters join.
pub const LINE_HEIGHT: f32 = 1.16;

/// A line feed, and Unicode's line and paragraph separators.
pub const LINE_BREAKS: [char; 3] = ['\n', '\u{2028}', '\u{2029}'];

/// The width of a text's longest line.
pub fn width(text: &str) -> f32 {
    text.split(LINE_BREAKS).map(|line| cells(line).count()).max().unwrap_or(0) as f32 * ADVANCE
}

/// The size of the box around a text's cells.
pub fn size(text: &str) -> Vec2 {
    vec2(width(text), text.split(LINE_BREAKS).count() as f32 * LINE_HEIGHT)
}

/// The base and the marks in each cell of a line. Marks that begin the line have a space as their base.
pub fn cells(line: &str) -> impl Iterator<Item = (char, Vec<char>)> {
    let mut characters = line.chars().filter(|&character| !marks::is_ignorable(character)).peekable();
    std::iter::from_fn(move || {
        characters.peek()?;
        let base = characters.next_if(|&character| !marks::is_mark(character)).unwrap_or(' ');
        Some((base, std::iter::from_fn(|| characters.next_if(|&character| marks::is_mark(character))).collect()))
    })
}
