//! The control of a colour: a swatch that opens a picker, and a field for its hex digits. egui's own picker is wider
//! than the panel, and needs a font with emoji.

use egui::ecolor::{hsv_from_rgb, rgb_from_hsv};
use egui::{Color32, Mesh, Sense, Stroke, StrokeKind, TextEdit, Ui, Vec2, vec2};

use super::rows::labelled;
use super::theme;
use crate::sketch::hex_color;

const SWATCH_SIZE: f32 = 18.0;
const FIELD_WIDTH: f32 = 76.0;
const SQUARE_HEIGHT: f32 = 84.0;
const BAR_HEIGHT: f32 = 10.0;
/// The cells along each side of a gradient's mesh. The six hues at which a channel turns fall on their corners.
const CELLS: u32 = 12;

/// Hue, saturation, value and alpha, each from 0 to 1.
type Hsva = [f32; 4];

/// The picker that is open. It keeps its own hue and saturation, since a grey or black has lost them.
pub struct ColorPicker {
    param: String,
    hsva: Hsva,
}

/// Gives the new colour, if the control was used. It is in whole bytes, so that it is exactly its `#rrggbbaa`.
pub fn show(ui: &mut Ui, name: &str, color: [f64; 4], picker: &mut Option<ColorPicker>) -> Option<[f64; 4]> {
    let bytes = color.map(|part| (part * 255.0).round() as u8);
    let (is_clicked, mut new_bytes) = labelled(ui, name, |ui| (swatch(ui, bytes), hex_field(ui, bytes)));
    if is_clicked && picker.take_if(|picker| picker.param == name).is_none() {
        *picker = Some(ColorPicker { param: name.to_owned(), hsva: to_hsva(bytes) });
    }
    if let Some(ColorPicker { hsva, .. }) = picker.as_mut().filter(|picker| picker.param == name) {
        if to_bytes(*hsva) != bytes {
            *hsva = to_hsva(bytes);
        }
        if pick(ui, hsva) {
            new_bytes = Some(to_bytes(*hsva));
        }
    }
    new_bytes.map(|bytes| bytes.map(|byte| f64::from(byte) / 255.0))
}

/// Says whether it was clicked.
fn swatch(ui: &mut Ui, [r, g, b, alpha]: [u8; 4]) -> bool {
    let (rect, response) = ui.allocate_exact_size(Vec2::splat(SWATCH_SIZE), Sense::CLICK);
    let rim = Stroke::new(1.0, if response.hovered() { theme::TEXT } else { ui.visuals().widgets.inactive.bg_fill });
    ui.painter().rect(rect, 4, Color32::from_rgba_unmultiplied(r, g, b, alpha), rim, StrokeKind::Inside);
    response.clicked()
}

/// While it is typed in, it keeps its text, which may not be a colour yet.
fn hex_field(ui: &mut Ui, bytes: [u8; 4]) -> Option<[u8; 4]> {
    let draft = ui.next_auto_id().with("draft");
    let mut text = ui.data_mut(|data| data.remove_temp(draft)).unwrap_or_else(|| hex_color(bytes));
    let field = ui.add(TextEdit::singleline(&mut text).desired_width(FIELD_WIDTH));
    let typed = field.changed().then(|| parse_hex(&text)).flatten();
    if field.has_focus() {
        ui.data_mut(|data| data.insert_temp(draft, text));
    }
    typed
}

/// Takes 3, 4, 6 or 8 digits, with or without a `#`.
fn parse_hex(text: &str) -> Option<[u8; 4]> {
    let digits = text.trim().trim_start_matches('#').chars().map(|digit| Some(digit.to_digit(16)? as u8));
    let digits: Vec<u8> = digits.collect::<Option<_>>()?;
    let channels: Vec<u8> = match digits.len() {
        3 | 4 => digits.iter().map(|digit| digit * 17).collect(),
        6 | 8 => digits.chunks(2).map(|pair| pair[0] * 16 + pair[1]).collect(),
        _ => return None,
    };
    Some(std::array::from_fn(|index| channels.get(index).copied().unwrap_or(u8::MAX)))
}

/// Shows a square of saturation and value over bars of hue and alpha, and says whether one was used.
fn pick(ui: &mut Ui, hsva: &mut Hsva) -> bool {
    let [hue, saturation, value, alpha] = *hsva;
    let square = gradient(ui, SQUARE_HEIGHT, vec2(saturation, 1.0 - value), |at| [hue, at.x, 1.0 - at.y, 1.0]);
    let hue_bar = gradient(ui, BAR_HEIGHT, vec2(hue, 0.5), |at| [at.x, 1.0, 1.0, 1.0]);
    let alpha_bar = gradient(ui, BAR_HEIGHT, vec2(alpha, 0.5), |at| [hue, saturation, value, at.x]);
    let [saturation, value] = square.map_or([saturation, value], |at| [at.x, 1.0 - at.y]);
    *hsva = [hue_bar.map_or(hue, |at| at.x), saturation, value, alpha_bar.map_or(alpha, |at| at.x)];
    square.or(hue_bar).or(alpha_bar).is_some()
}

/// A box of colours with a ring on it. Gives the place that is pressed. Places are fractions of the box.
fn gradient(ui: &mut Ui, height: f32, ring: Vec2, color_at: impl Fn(Vec2) -> Hsva) -> Option<Vec2> {
    const RING_RADIUS: f32 = 4.5;
    ui.add_space(2.0);
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::DRAG);
    let mut mesh = Mesh::default();
    for (row, column) in (0..=CELLS).flat_map(|row| (0..=CELLS).map(move |column| (row, column))) {
        let place = vec2(column as f32, row as f32) / CELLS as f32;
        let [r, g, b, alpha] = to_bytes(color_at(place));
        mesh.colored_vertex(rect.lerp_inside(place), Color32::from_rgba_unmultiplied(r, g, b, alpha));
        if row > 0 && column > 0 {
            let corner = row * (CELLS + 1) + column;
            let above = corner - (CELLS + 1);
            mesh.add_triangle(above - 1, above, corner);
            mesh.add_triangle(above - 1, corner, corner - 1);
        }
    }
    let painter = ui.painter();
    painter.rect_filled(rect, 0, ui.visuals().widgets.inactive.bg_fill);
    painter.add(mesh);
    for (width, color) in [(3.5, theme::BACKGROUND), (1.5, theme::TEXT)] {
        let center = rect.shrink(RING_RADIUS).clamp(rect.lerp_inside(ring));
        painter.circle_stroke(center, RING_RADIUS - width / 2.0, Stroke::new(width, color));
    }
    response.interact_pointer_pos().map(|pointer| (rect.clamp(pointer) - rect.min) / rect.size())
}

fn to_hsva(bytes: [u8; 4]) -> Hsva {
    let [r, g, b, alpha] = bytes.map(|byte| f32::from(byte) / 255.0);
    let (hue, saturation, value) = hsv_from_rgb([r, g, b]);
    [hue, saturation, value, alpha]
}

fn to_bytes([hue, saturation, value, alpha]: Hsva) -> [u8; 4] {
    let [r, g, b] = rgb_from_hsv((hue, saturation, value));
    [r, g, b, alpha].map(|part| (part * 255.0).round() as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_come_back_the_same() {
        assert_eq!(to_bytes([0.5, 1.0, 1.0, 1.0]), [0, 255, 255, 255]);
        for bytes in (0..u32::MAX).step_by(9_999_991).map(u32::to_le_bytes) {
            assert_eq!(to_bytes(to_hsva(bytes)), bytes);
            assert_eq!(parse_hex(&hex_color(bytes)), Some(bytes));
        }
        assert_eq!(["f80", "#12345", "#ggg"].map(parse_hex), [Some([255, 136, 0, 255]), None, None]);
    }
}
