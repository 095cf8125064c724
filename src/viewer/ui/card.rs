//! Lays styled text out on a panel, in a grid of equal cells as a terminal would.

use glam::{Vec2, vec2};

use super::panel::{Area, Color, DIM, PADDING, Panel, RED, TEXT};
use crate::diagnostic::{StyledText, TextStyle};
use crate::font::bundled::ADVANCE;

/// The largest at which the text fits is used.
const FONT_SIZES: [f32; 3] = [13.0, 11.5, 10.0];
/// The distance between lines, as a multiple of the font size.
const LINE_HEIGHT: f32 = 1.35;
/// No window can show more, so the rest of a huge report is not laid out.
const MAX_CHARACTERS: usize = 20_000;

const GREEN: Color = [0.55, 0.88, 0.6, 1.0];
const YELLOW: Color = [1.0, 0.82, 0.45, 1.0];
const BLUE: Color = [0.5, 0.7, 1.0, 1.0];
const CYAN: Color = [0.45, 0.87, 0.9, 1.0];

type ColoredLine = Vec<(char, Color)>;

/// Places the text in `room`, with a coloured `stripe` down its left side. Long lines wrap, and the lines that do not
/// fit are left out. Gives `None` if there is no room at all.
pub fn card(text: &StyledText, stripe: Option<Color>, room: Area, alignment: Vec2) -> Option<Panel> {
    let lines = colored_lines(text);
    let inset = vec2(PADDING + if stripe.is_some() { 6.0 } else { 0.0 }, PADDING * 0.7);
    let border = inset + vec2(PADDING, inset.y);
    let cell_size = |font_size: f32| vec2(font_size * ADVANCE, (font_size * LINE_HEIGHT).round());
    let grid_size = |font_size: f32| ((room.size - border) / cell_size(font_size)).to_array().map(|n| n as usize);
    let widest = lines.iter().map(Vec::len).max()?;
    let fits = |&font_size: &f32| {
        let [columns, rows] = grid_size(font_size);
        widest <= columns && lines.len() <= rows
    };
    let font_size = FONT_SIZES.into_iter().find(fits).unwrap_or(FONT_SIZES[FONT_SIZES.len() - 1]);
    let cell = cell_size(font_size);
    let [columns, rows] = grid_size(font_size);
    if columns == 0 || rows == 0 {
        return None;
    }

    let more: ColoredLine = "… more in the terminal".chars().take(columns).map(|character| (character, DIM)).collect();
    let mut wrapped: Vec<&[(char, Color)]> = Vec::new();
    for line in &lines {
        if line.is_empty() {
            wrapped.push(&[]);
        }
        wrapped.extend(line.chunks(columns));
    }
    if wrapped.len() > rows {
        wrapped.truncate(rows - 1);
        wrapped.push(&more);
    }

    let text_size = vec2(wrapped.iter().map(|line| line.len()).max()? as f32, wrapped.len() as f32) * cell;
    let mut panel = Panel::new(room.place(text_size + border, alignment));
    if let Some(color) = stripe {
        panel.pill(Area { corner: vec2(7.0, inset.y), size: vec2(3.0, text_size.y) }, color);
    }
    for (row, line) in wrapped.iter().enumerate() {
        let mut position = inset.round() + vec2(0.0, row as f32 + 0.5) * cell;
        for run in line.chunk_by(|left, right| left.1 == right.1) {
            panel.text(position, font_size, run.iter().map(|&(character, _)| character).collect(), run[0].1);
            position.x += run.len() as f32 * cell.x;
        }
    }
    Some(panel)
}

/// Gives each character its colour, and drops empty lines from the end.
fn colored_lines(text: &StyledText) -> Vec<ColoredLine> {
    let mut lines = Vec::new();
    let mut characters_left = MAX_CHARACTERS;
    for spans in text.lines() {
        let characters =
            spans.iter().flat_map(|span| span.text.chars().map(|character| (character, color(span.style))));
        let line: ColoredLine = characters.take(characters_left).collect();
        // A line end counts too, which bounds the number of lines.
        characters_left = characters_left.saturating_sub(line.len() + 1);
        lines.push(line);
        if characters_left == 0 {
            break;
        }
    }
    while lines.last().is_some_and(Vec::is_empty) {
        lines.pop();
    }
    lines
}

fn color(style: TextStyle) -> Color {
    match style {
        // The font has no bold.
        TextStyle::Plain | TextStyle::Strong => TEXT,
        TextStyle::Dim => DIM,
        TextStyle::Error | TextStyle::Removal => RED,
        TextStyle::Warning => YELLOW,
        TextStyle::Help => CYAN,
        TextStyle::Reference => BLUE,
        TextStyle::Addition => GREEN,
        TextStyle::Swatch([r, g, b]) => [r, g, b, u8::MAX].map(|byte| f32::from(byte) / 255.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn styles_become_colours_and_a_final_line_end_takes_no_room() {
        let text = StyledText::new(TextStyle::Error, "a")
            .with(TextStyle::Plain, "b\n")
            .with(TextStyle::Dim, "c")
            .with(TextStyle::Swatch([255, 0, 51]), "d\n");
        let expected = [vec![('a', RED), ('b', TEXT)], vec![('c', DIM), ('d', [1.0, 0.0, 0.2, 1.0])]];
        assert_eq!(colored_lines(&text), expected);
    }

    #[test]
    fn a_card_never_leaves_its_room() {
        let text = StyledText::new(TextStyle::Plain, "a long line of an error\n".repeat(40) + &"x".repeat(100_000));
        let at = |side: f32| card(&text, Some(RED), Area { corner: Vec2::ZERO, size: Vec2::splat(side) }, Vec2::Y);
        for side in [60.0, 200.0, 3000.0] {
            assert!(at(side).unwrap().area.size.max_element() <= side);
        }
        assert!(at(-19.0).is_none() && at(20.0).is_none());
    }
}
