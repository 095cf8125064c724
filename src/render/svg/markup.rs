//! The text of elements and their attributes.

use std::fmt::{self, Display, Write};

use glam::DVec2;

use crate::frame::BlendMode;
use crate::render::common::curve::{Curve, Subpath};

/// libxml2, and so librsvg and Inkscape, refuse an attribute of 10 MB. What can be divided is kept well below that.
pub const MAX_ATTRIBUTE_BYTES: usize = 2_000_000;

/// libxml2 also fails if it reads 10 MB without emptying its buffer, which it does only where one of its reads, of
/// 4,000 bytes, ends outside a tag. So a long element is followed by more spaces than that.
const LONG_ELEMENT_BYTES: usize = 50_000;
const SPACES_AFTER_LONG_ELEMENT: usize = 5_000;

/// The attribute for a blend. An eraser has none, since it is drawn normally, on a mask.
pub fn blend_attribute(blend: BlendMode) -> &'static str {
    match blend {
        BlendMode::Normal | BlendMode::Erase => "",
        BlendMode::Add => r#" style="mix-blend-mode:plus-lighter""#,
        BlendMode::Multiply => r#" style="mix-blend-mode:multiply""#,
        BlendMode::Screen => r#" style="mix-blend-mode:screen""#,
    }
}

/// An empty element on a line of its own. `contents` is its name and its attributes.
pub fn element(contents: fmt::Arguments) -> String {
    let mut text = format!("<{contents}/>\n");
    if text.len() > LONG_ELEMENT_BYTES {
        text += &" ".repeat(SPACES_AFTER_LONG_ELEMENT);
        text.push('\n');
    }
    text
}

pub fn circle(center: DVec2, radius: f64, attributes: &str) -> String {
    let [x, y, radius] = [center.x, center.y, radius].map(Thousandths);
    element(format_args!(r#"circle cx="{x}" cy="{y}" r="{radius}"{attributes}"#))
}

pub fn path(data: &str, attributes: &str) -> String {
    element(format_args!(r#"path d="{data}"{attributes}"#))
}

/// The `d` attributes of as many paths as it takes to keep each to about `max_bytes`.
pub fn path_data(subpaths: &[Subpath], max_bytes: usize) -> Vec<String> {
    let mut full = Vec::new();
    let mut data = String::new();
    for subpath in subpaths {
        let mut closes = subpath.is_closed;
        for (index, curve) in subpath.curves.iter().enumerate() {
            if data.len() > max_bytes {
                full.push(std::mem::take(&mut data));
                closes &= index == 0;
            }
            if index == 0 || data.is_empty() {
                add_command(&mut data, 'M', &[curve.start()]);
            }
            // `Z` draws the last line itself.
            if !(closes && curve.is_line() && index > 0 && index + 1 == subpath.curves.len()) {
                add_curve(&mut data, curve);
            }
        }
        if closes {
            data.push('Z');
        }
    }
    full.extend(Some(data).filter(|data| !data.is_empty()));
    full
}

fn add_curve(data: &mut String, curve: &Curve) {
    let points = &curve.controls()[1..];
    add_command(data, ['L', 'Q', 'C'][points.len() - 1], points);
}

fn add_command(data: &mut String, command: char, points: &[DVec2]) {
    for (index, at) in points.iter().enumerate() {
        let before = if index == 0 { command } else { ' ' };
        write!(data, "{before}{},{}", Thousandths(at.x), Thousandths(at.y)).expect("a string takes any text");
    }
}

/// The attributes that give a fill or a stroke a straight colour.
pub fn color_attributes(property: &str, [r, g, b, alpha]: [f32; 4]) -> String {
    let [r, g, b] = [r, g, b].map(|part| (part * 255.0).round() as u8);
    format!(r##" {property}="#{r:02x}{g:02x}{b:02x}"{}"##, opacity_attribute(&format!("{property}-opacity"), alpha))
}

pub fn opacity_attribute(name: &str, alpha: f32) -> String {
    // A faint coat needs more digits, since its error is multiplied by the number of coats.
    let steps = if alpha < 0.1 { 1e5 } else { 1e3 };
    if alpha < 1.0 { format!(r#" {name}="{}""#, (f64::from(alpha) * steps).round() / steps) } else { String::new() }
}

/// A number that prints with at most three decimals, and never as `-0`.
pub struct Thousandths(pub f64);

impl Display for Thousandths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        ((self.0 * 1000.0).round() / 1000.0 + 0.0).fmt(f)
    }
}
