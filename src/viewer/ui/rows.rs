//! The control for each type of `param`.

use egui::{DragValue, Label, Sides, Slider, TextEdit, Ui};

use super::color_picker::{self, ColorPicker};
use crate::sketch::{Param, Value};

const SLIDER_HEIGHT: f32 = 13.0;
/// The pixels that a number is dragged to cross its whole range.
const DRAG_PIXELS: f64 = 400.0;

/// Gives the param's new value, if the control was used.
pub fn show(ui: &mut Ui, param: &Param, picker: &mut Option<ColorPicker>) -> Option<Value> {
    match param.value {
        Value::Float(float) => numbers(ui, param, [float]).map(|[float]| Value::Float(float)),
        Value::Int(int) => numbers(ui, param, [int.into()]).map(|[int]| Value::Int(int.round() as i32)),
        Value::Uint(uint) => numbers(ui, param, [uint.into()]).map(|[uint]| Value::Uint(uint.round() as u32)),
        Value::Vec2(parts) => numbers(ui, param, parts).map(Value::Vec2),
        Value::Vec3(parts) => numbers(ui, param, parts).map(Value::Vec3),
        Value::Vec4(parts) => numbers(ui, param, parts).map(Value::Vec4),
        Value::Bool(mut is_on) => {
            labelled(ui, &param.name, |ui| ui.checkbox(&mut is_on, ())).changed().then_some(Value::Bool(is_on))
        }
        Value::Color(color) => color_picker::show(ui, &param.name, color, picker).map(Value::Color),
        Value::String(ref text) => {
            let mut text = text.clone();
            ui.add(Label::new(&param.name).truncate());
            let field = ui.add(TextEdit::singleline(&mut text).desired_width(f32::INFINITY));
            field.changed().then_some(Value::String(text))
        }
        // No param has one of these.
        Value::Void
        | Value::Mat2(_)
        | Value::Mat3(_)
        | Value::Mat4(_)
        | Value::Dict(_)
        | Value::List(_)
        | Value::None => None,
    }
}

/// A row with a name at its left, and widgets from its right.
pub fn labelled<T>(ui: &mut Ui, name: &str, widgets: impl FnOnce(&mut Ui) -> T) -> T {
    Sides::new().shrink_left().truncate().show(ui, |ui| ui.label(name), widgets).1
}

/// A field over a slider, for a number or for each component of a vector.
fn numbers<const N: usize>(ui: &mut Ui, param: &Param, mut numbers: [f64; N]) -> Option<[f64; N]> {
    let mut has_changed = false;
    for (component, number) in numbers.iter_mut().enumerate() {
        let suffix = if N == 1 { "" } else { [".x", ".y", ".z", ".w"][component] };
        let range = range(param, component);
        let typed = labelled(ui, &format!("{}{suffix}", param.name), |ui| field(ui, *number, range));
        let dragged = slider(ui, *number, range);
        if let Some(new) = typed.or(dragged).filter(|new| new.is_finite()) {
            (*number, has_changed) = (new, true);
        }
    }
    has_changed.then_some(numbers)
}

/// A typed number may lie outside the range, as one of `--set` may.
fn field(ui: &mut Ui, number: f64, (low, high): (f64, f64)) -> Option<f64> {
    let mut edited = number;
    let shown = short_number(number);
    let field = DragValue::new(&mut edited)
        .speed(((high - low) / DRAG_PIXELS).clamp(f64::MIN_POSITIVE, f64::MAX))
        .clamp_existing_to_range(false)
        .update_while_editing(false)
        .custom_formatter(|number, _| short_number(number))
        // A field that is left as it was must not round the number to the digits that it shows.
        .custom_parser(|text| text.trim().parse().ok().filter(|_| text != shown));
    ui.add(field).changed().then_some(edited)
}

fn slider(ui: &mut Ui, number: f64, (low, high): (f64, f64)) -> Option<f64> {
    let fraction = (number - low) / (high - low);
    let mut fraction = if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) };
    let slider = ui.scope(|ui| {
        ui.spacing_mut().slider_width = ui.available_width();
        ui.spacing_mut().interact_size.y = SLIDER_HEIGHT;
        ui.add(Slider::new(&mut fraction, 0.0..=1.0).show_value(false).smart_aim(false))
    });
    slider.inner.changed().then(|| value_at(fraction, (low, high), ui.input(|input| input.modifiers.shift)))
}

/// A param with no range of its own gets one with its default in the middle.
fn range(param: &Param, component: usize) -> (f64, f64) {
    let default = match param.default {
        Value::Float(number) => number,
        Value::Int(number) => number.into(),
        Value::Uint(number) => number.into(),
        Value::Vec2(numbers) => numbers[component],
        Value::Vec3(numbers) => numbers[component],
        Value::Vec4(numbers) => numbers[component],
        Value::Void | Value::Bool(_) | Value::String(_) | Value::Color(_) | Value::List(_) | Value::None => 0.0,
        Value::Mat2(_) | Value::Mat3(_) | Value::Mat4(_) | Value::Dict(_) => 0.0,
    };
    let around_default = (default * 2.0).is_normal().then(|| (default - default.abs(), default + default.abs()));
    param.range.or(around_default).unwrap_or((-1.0, 1.0))
}

/// The value at a fraction of a range, rounded to as many digits as a drag can select.
fn value_at(fraction: f64, (low, high): (f64, f64), snaps: bool) -> f64 {
    let exact = low * (1.0 - fraction) + high * fraction;
    let decimals = if snaps { 0.0 } else { -((high - low).abs() / 40.0).log10().floor() };
    let rounded: f64 = format!("{exact:.*}", decimals.clamp(0.0, 20.0) as usize).parse().unwrap_or(exact);
    let is_end = fraction == 0.0 || fraction == 1.0;
    // Adding zero turns -0 into 0.
    if is_end { exact } else { rounded.max(low.min(high)).min(low.max(high)) + 0.0 }
}

/// At most ten characters, which any whole number of 32 bits without its sign fits in.
fn short_number(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    let fitting = [number, rounded].map(|number| number.to_string()).into_iter().find(|text| text.len() <= 10);
    fitting.unwrap_or_else(|| format!("{number:.2e}"))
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
