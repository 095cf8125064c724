//! The bundled monospaced font, which is set in a grid of cells. The grid needs no glyphs, so a text can be measured
//! without the feature `fonts`.

#[cfg(feature = "fonts")]
mod glyphs;
mod marks;

use glam::{DVec2, dvec2, vec2};

use super::{FontId, LINE_BREAKS, TextLayout};

/// The width of one character, and the distance from one line to the next. That is the font's own spacing, at which
/// box-drawing characters join.
const CELL: DVec2 = dvec2(0.6, 1.16);
pub const ADVANCE: f32 = CELL.x as f32;
pub const LINE_HEIGHT: f32 = CELL.y as f32;

pub fn layout(text: &str) -> TextLayout {
    let line_count = text.split(LINE_BREAKS).count();
    let first_row = (line_count - 1) as f32 / -2.0;
    let mut layout = TextLayout::new(FontId::BUNDLED, line_count as f64 * CELL.y);
    let mut placed = Vec::with_capacity(text.len());
    for (row, line) in text.split(LINE_BREAKS).enumerate() {
        let mut columns = 0;
        for cell in cells(line) {
            let offset = vec2(columns as f32 * ADVANCE, (first_row + row as f32) * LINE_HEIGHT);
            cfg_select! {
                feature = "fonts" => glyphs::set_cell(cell, offset, &mut placed, &mut layout),
                _ => drop((cell, offset)),
            }
            columns += 1;
        }
        layout.add_line(f64::from(columns) * CELL.x, placed.drain(..));
    }
    layout
}

/// The base and the marks in each cell of a line. Marks that begin the line have a space as their base.
fn cells(line: &str) -> impl Iterator<Item = (char, Vec<char>)> {
    let mut characters = line.chars().filter(|&character| !marks::is_ignorable(character)).peekable();
    std::iter::from_fn(move || {
        characters.peek()?;
        let base = characters.next_if(|&character| !marks::is_mark(character)).unwrap_or(' ');
        Some((base, std::iter::from_fn(|| characters.next_if(|&character| marks::is_mark(character))).collect()))
    })
}
