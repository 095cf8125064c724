//! The rows of the control panel, and how each looks.

use glam::{Vec2, vec2};

use super::hsv;
use super::panel::{ACCENT, Area, Color, DIM, PADDING, Panel, TEXT, TRACK};
use crate::font::bundled::ADVANCE;
use crate::sketch::{Param, Value};

pub const WIDTH: f32 = 200.0;
pub const FOLDED_WIDTH: f32 = 84.0;
const INNER_WIDTH: f32 = WIDTH - 2.0 * PADDING;
const TEXT_SIZE: f32 = 12.0;
const COLUMNS: usize = (INNER_WIDTH / (TEXT_SIZE * ADVANCE)) as usize;
const KNOB_SIZE: f32 = 11.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Row {
    /// A number, or one component of a vector.
    Slider {
        component: usize,
    },
    Toggle,
    /// A colour. A click opens its channels.
    Swatch,
    /// The hue, saturation, value or alpha of the open colour.
    Channel(usize),
    /// A value that only `--set` can change.
    Fixed,
}

impl Row {
    pub fn all_of(param: &Param, is_open: bool) -> Vec<Row> {
        if let Value::Bool(_) = param.value {
            return vec![Row::Toggle];
        }
        if let Value::Color(_) = param.value {
            let channels = if is_open { 0..4 } else { 0..0 };
            return [Row::Swatch].into_iter().chain(channels.map(Row::Channel)).collect();
        }
        match numbers(&param.value).len() {
            0 => vec![Row::Fixed],
            count => (0..count).map(|component| Row::Slider { component }).collect(),
        }
    }

    pub fn height(self) -> f32 {
        match self {
            Row::Slider { .. } => 36.0,
            Row::Channel(_) => 18.0,
            Row::Toggle | Row::Swatch | Row::Fixed => 26.0,
        }
    }

    /// `hsva` is that of the open colour.
    pub fn draw(self, panel: &mut Panel, top: f32, param: &Param, hsva: [f64; 4], is_highlighted: bool) {
        let middle = top + 12.0;
        let name = param.name.as_str();
        let right = |size: Vec2| Area::around(vec2(WIDTH - PADDING - size.x / 2.0, middle), size);
        let label = |panel: &mut Panel, name: &str, value: &str, reserved: usize| {
            let value = shorten(value, COLUMNS / 2);
            let taken = value.chars().count() + reserved;
            panel.text(
                vec2(PADDING, middle),
                TEXT_SIZE,
                shorten(name, COLUMNS - taken - 1),
                if is_highlighted { TEXT } else { DIM },
            );
            panel.text(vec2(WIDTH - PADDING - taken as f32 * TEXT_SIZE * ADVANCE, middle), TEXT_SIZE, value, TEXT);
        };
        match (self, &param.value) {
            (Row::Slider { component }, value) => {
                let number = numbers(value)[component];
                let (low, high) = range(param, component);
                let suffix = if numbers(value).len() == 1 { "" } else { [".x", ".y", ".z", ".w"][component] };
                label(panel, &format!("{name}{suffix}"), &short_number(number), 0);
                let fraction = (number - low) / (high - low);
                let y = top + 27.0;
                let track = Area::around(vec2(WIDTH / 2.0, y), vec2(INNER_WIDTH, 4.0));
                panel.pill(track, TRACK);
                panel.pill(Area { size: vec2(knob_x(fraction) - PADDING, 4.0), ..track }, ACCENT);
                knob(panel, vec2(knob_x(fraction), y), TEXT);
            }
            (Row::Toggle, &Value::Bool(is_on)) => {
                label(panel, name, "", 4);
                let switch = right(vec2(26.0, 14.0));
                panel.pill(switch, if is_on { ACCENT } else { TRACK });
                let x = switch.corner.x + if is_on { 19.0 } else { 7.0 };
                panel.pill(Area::around(vec2(x, middle), Vec2::splat(10.0)), TEXT);
            }
            (Row::Swatch, &Value::Color(color)) => {
                let color = hsv::to_rgba(hsv::from_rgba(color));
                let digits = color[..if color[3] < 1.0 { 4 } else { 3 }].iter();
                let digits: String = digits.map(|part| format!("{:02x}", (part * 255.0).round() as u8)).collect();
                label(panel, name, &format!("#{digits}"), 3);
                let swatch = right(Vec2::splat(16.0));
                panel.rounded(swatch, 4.0, TRACK);
                panel.rounded(Area { corner: swatch.corner + 1.0, size: swatch.size - 2.0 }, 3.0, to_f32(color));
            }
            (Row::Channel(channel), _) => ramp(panel, top + 8.0, hsva, channel),
            (Row::Fixed | Row::Toggle | Row::Swatch, value) => label(panel, name, &value.to_string(), 0),
        }
    }
}

/// The numbers of a number or a vector.
fn numbers(value: &Value) -> Vec<f64> {
    match *value {
        Value::Float(number) => vec![number],
        Value::Int(number) => vec![number.into()],
        Value::Uint(number) => vec![number.into()],
        Value::Vec2(numbers) => numbers.into(),
        Value::Vec3(numbers) => numbers.into(),
        Value::Vec4(numbers) => numbers.into(),
        Value::Void | Value::Bool(..) | Value::String(..) | Value::Color(..) | Value::List(..) | Value::None => {
            Vec::new()
        }
        Value::Mat2(..) | Value::Mat3(..) | Value::Mat4(..) | Value::Dict(..) => Vec::new(),
    }
}

/// Sets one of the [`numbers`] of a value. An integer takes the nearest that it can hold.
pub fn set_number(value: &mut Value, component: usize, number: f64) {
    match value {
        Value::Float(float) => *float = number,
        Value::Int(int) => *int = number.round() as i32,
        Value::Uint(uint) => *uint = number.round() as u32,
        Value::Vec2(numbers) => numbers[component] = number,
        Value::Vec3(numbers) => numbers[component] = number,
        Value::Vec4(numbers) => numbers[component] = number,
        Value::Void | Value::Bool(..) | Value::String(..) | Value::Color(..) | Value::List(..) | Value::None => {}
        Value::Mat2(..) | Value::Mat3(..) | Value::Mat4(..) | Value::Dict(..) => {}
    }
}

/// A param with no range of its own gets one with its default in the middle.
pub fn range(param: &Param, component: usize) -> (f64, f64) {
    param.range.unwrap_or_else(|| match numbers(&param.default).get(component) {
        Some(&default) if (default * 2.0).is_normal() => (default - default.abs(), default + default.abs()),
        _ => (-1.0, 1.0),
    })
}

/// How far along a track a position in the panel is.
pub fn fraction_at(x: f32) -> f64 {
    f64::from((x - PADDING - KNOB_SIZE / 2.0) / (INNER_WIDTH - KNOB_SIZE)).clamp(0.0, 1.0)
}

/// The value at a fraction of a range, rounded to as many digits as a drag can select.
pub fn value_at(fraction: f64, (low, high): (f64, f64), snaps: bool) -> f64 {
    let exact = low * (1.0 - fraction) + high * fraction;
    let decimals = if snaps { 0.0 } else { -((high - low).abs() / 40.0).log10().floor() };
    let rounded: f64 = format!("{exact:.*}", decimals.clamp(0.0, 20.0) as usize).parse().unwrap_or(exact);
    let is_end = fraction == 0.0 || fraction == 1.0;
    // Adding zero turns -0 into 0.
    if is_end { exact } else { rounded.max(low.min(high)).min(low.max(high)) + 0.0 }
}

pub fn header(panel: &mut Panel, height: f32, sign: char, is_highlighted: bool) {
    let color = if is_highlighted { TEXT } else { DIM };
    panel.text(vec2(PADDING, height / 2.0), 11.0, "params".into(), color);
    panel.text(vec2(panel.area.size.x - PADDING - 7.0, height / 2.0), TEXT_SIZE, sign.into(), color);
}

fn knob_x(fraction: f64) -> f32 {
    PADDING
        + KNOB_SIZE / 2.0
        + (INNER_WIDTH - KNOB_SIZE) * if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) as f32 }
}

fn knob(panel: &mut Panel, middle: Vec2, color: Color) {
    panel.pill(Area::around(middle, Vec2::splat(KNOB_SIZE + 3.0)), [0.0, 0.0, 0.0, 0.45]);
    panel.pill(Area::around(middle, Vec2::splat(KNOB_SIZE)), color);
}

/// A track that shows the colour which each place on it would give.
fn ramp(panel: &mut Panel, y: f32, hsva: [f64; 4], channel: usize) {
    const THICKNESS: f32 = 8.0;
    for x in (0..=(INNER_WIDTH - THICKNESS) as usize).step_by(2).map(|x| PADDING + x as f32) {
        let mut there = if channel == 0 { [0.0, 0.85, 1.0, 1.0] } else { hsva };
        there[channel] = fraction_at(x + THICKNESS / 2.0);
        let opacity = if channel == 3 { there[3] } else { 1.0 };
        let [r, g, b, _] = to_f32(hsv::to_rgba(there).map(|part| part * opacity + 0.2 * (1.0 - opacity)));
        panel.pill(Area { corner: vec2(x, y - THICKNESS / 2.0), size: Vec2::splat(THICKNESS) }, [r, g, b, 1.0]);
    }
    knob(panel, vec2(knob_x(hsva[channel]), y), TEXT);
}

fn to_f32(color: [f64; 4]) -> Color {
    color.map(|part| part as f32)
}

fn short_number(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    Some(rounded.to_string()).filter(|text| text.len() <= 10).unwrap_or_else(|| format!("{number:.2e}"))
}

fn shorten(text: &str, columns: usize) -> String {
    let line = text.chars().map(|character| if character == '\n' { ' ' } else { character });
    if text.chars().count() <= columns { line.collect() } else { line.take(columns - 1).chain(['…']).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slider_gives_round_values_and_exact_ends() {
        assert_eq!(value_at(0.3337, (0.0, 1.0), false), 0.33);
        assert_eq!(value_at(0.3337, (10.0, 2000.0), false), 674.0);
        assert_eq!(value_at(0.3337, (0.03, 0.07), false), 0.043);
        assert_eq!(value_at(0.3337, (1.0, 8.0), true), 3.0);
        assert_eq!(value_at(1.0, (0.0, std::f64::consts::TAU), false), std::f64::consts::TAU);
        assert_eq!(value_at(0.5, (2.0, 2.0), false), 2.0);
    }
}
