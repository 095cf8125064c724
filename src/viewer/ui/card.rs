//! A panel of text, coloured as a terminal would colour it.

use glam::{Vec2, vec2};

use super::panel::{Area, Color, DIM, PADDING, Panel, RED, TEXT};
use crate::tessellate::font::ADVANCE;

/// The largest at which the text fits is used.
const SIZES: [f32; 3] = [13.0, 11.5, 10.0];
const LEADING: f32 = 1.35;
/// No window shows more.
const MOST_CHARACTERS: usize = 20_000;

type Line = Vec<(char, Color)>;

/// Long lines wrap, and those that do not fit are left to the terminal. `None` if there is no room at all.
pub fn card(text: &str, stripe: Option<Color>, room: Area, alignment: Vec2) -> Option<Panel> {
    let lines = colored_lines(text.trim_end());
    let inset = vec2(PADDING + if stripe.is_some() { 6.0 } else { 0.0 }, PADDING * 0.7);
    let border = inset + vec2(PADDING, inset.y);
    let cell = |size: f32| vec2(size * ADVANCE, (size * LEADING).round());
    let grid = |size: f32| ((room.size - border) / cell(size)).as_uvec2();
    let widest = lines.iter().map(Vec::len).max()?;
    let fits = |size: &f32| widest <= grid(*size).x as usize && lines.len() <= grid(*size).y as usize;
    let size = SIZES.into_iter().find(fits).unwrap_or(SIZES[SIZES.len() - 1]);
    let [columns, rows] = grid(size).to_array().map(|count| count as usize);
    if columns == 0 || rows == 0 {
        return None;
    }

    let more: Line = "… more in the terminal".chars().take(columns).map(|character| (character, DIM)).collect();
    let mut shown: Vec<&[_]> =
        lines.iter().flat_map(|line| line.chunks(columns).chain(line.is_empty().then_some(&[][..]))).collect();
    if shown.len() > rows {
        shown.truncate(rows - 1);
        shown.push(&more);
    }
    let used = vec2(shown.iter().map(|line| line.len()).max()? as f32, shown.len() as f32) * cell(size);
    let mut panel = Panel::new(room.place(used + border, alignment));
    if let Some(color) = stripe {
        panel.pill(Area { corner: vec2(7.0, inset.y), size: vec2(3.0, used.y) }, color);
    }
    for (row, line) in shown.iter().enumerate() {
        let mut position = inset.round() + vec2(0.0, row as f32 + 0.5) * cell(size);
        for run in line.chunk_by(|left, right| left.1 == right.1) {
            panel.text(position, size, run.iter().map(|&(character, _)| character).collect(), run[0].1);
            position.x += run.len() as f32 * cell(size).x;
        }
    }
    Some(panel)
}

fn colored_lines(text: &str) -> Vec<Line> {
    let (mut lines, mut line, mut color) = (Vec::new(), Line::new(), TEXT);
    let mut characters = text.chars().take(MOST_CHARACTERS);
    while let Some(character) = characters.next() {
        match character {
            '\n' => lines.push(std::mem::take(&mut line)),
            '\x1b' => {
                let codes: String = characters.by_ref().skip(1).take_while(|&code| code != 'm').collect();
                color = exact_color(&codes).unwrap_or_else(|| codes.split(';').fold(color, restyle));
            }
            _ => line.push((character, color)),
        }
    }
    lines.push(line);
    lines
}

fn exact_color(codes: &str) -> Option<Color> {
    let mut parts = codes.strip_prefix("38;2;")?.split(';').map(|part| Some(part.parse::<f32>().ok()? / 255.0));
    Some([parts.next()??, parts.next()??, parts.next()??, 1.0])
}

fn restyle(color: Color, code: &str) -> Color {
    match code {
        "" | "0" | "39" => TEXT,
        "2" | "90" => DIM,
        "31" | "91" => RED,
        "32" | "92" => [0.55, 0.88, 0.6, 1.0],
        "33" | "93" => [1.0, 0.82, 0.45, 1.0],
        "34" | "94" => [0.5, 0.7, 1.0, 1.0],
        "36" | "96" => [0.45, 0.87, 0.9, 1.0],
        _ => color,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colour_codes_colour_and_take_no_room() {
        let lines = colored_lines("\x1b[1m\x1b[91ma\x1b[0mb\n\x1b[1;2mc\x1b[38;2;255;0;51md");
        assert_eq!(lines, [vec![('a', RED), ('b', TEXT)], vec![('c', DIM), ('d', [1.0, 0.0, 0.2, 1.0])]]);
    }

    #[test]
    fn a_card_never_leaves_its_room() {
        let text = "a long line of an error\n".repeat(40) + &"x".repeat(100_000);
        let at = |side: f32| card(&text, Some(RED), Area { corner: Vec2::ZERO, size: Vec2::splat(side) }, Vec2::Y);
        for side in [60.0, 200.0, 3000.0] {
            assert!(at(side).unwrap().area.size.max_element() <= side);
        }
        assert!(at(-19.0).is_none() && at(20.0).is_none());
    }
}
