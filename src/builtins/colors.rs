//! Colour spaces, the colours of CSS, and gradients.

use glam::{DMat3, DVec3};

use super::Cpu::{Native, Pure, Script};
use super::ParamRole::{Degrees, Hue, UnitInterval};
use super::maths::{angle, floor, lerp};
use super::{Builtin, Intrinsic, NativeCall, row};
use crate::heap::Fault;

pub fn rows() -> Vec<Builtin> {
    let by_hue = |signature, doc, body, helper| {
        row(signature, doc, Pure(body)).helper(helper).role(0, Hue).role(1, UnitInterval).role(2, UnitInterval)
    };
    let with_alpha = "The same, with an alpha.";
    vec![
        by_hue(
            "hsv(h: float, s: float, v: float) -> color",
            "A colour from hue in turns, saturation and value.",
            hsv,
            "hsv",
        ),
        by_hue("hsv(h: float, s: float, v: float, a: float) -> color", with_alpha, hsv, "hsva").role(3, UnitInterval),
        by_hue(
            "hsl(h: float, s: float, l: float) -> color",
            "A colour from hue in turns, saturation and lightness, which is 0.5 for the purest.",
            hsl,
            "hsl",
        ),
        by_hue("hsl(h: float, s: float, l: float, a: float) -> color", with_alpha, hsl, "hsla").role(3, UnitInterval),
        row(
            "oklch(l: float, c: float, degrees: float) -> color",
            "A colour from perceived lightness (0 to 1), chroma (to about 0.4) and hue, clipped to sRGB.",
            Pure(oklch),
        )
        .helper("oklch")
        .role(2, Degrees),
        row("oklch(l: float, c: float, degrees: float, a: float) -> color", with_alpha, Pure(oklch))
            .helper("oklcha")
            .role(2, Degrees)
            .role(3, UnitInterval),
        row(
            "color(css: string) -> color",
            "A colour as CSS writes it, such as `\"tomato\"` or `\"#ff6347\"`. GPU code can use it with a literal.",
            Native(read_color),
        )
        .intrinsic(Intrinsic::CssColor),
        row("color.to_hsv() -> vec3", "The arguments of `hsv` that give it. A grey's hue is 0.", Pure(to_hsv))
            .helper("to_hsv"),
        row("color.to_oklch() -> vec3", "The arguments of `oklch` that give it. A grey's hue is 0.", Pure(to_oklch))
            .helper("to_oklch"),
        row(
            "color.luminance() -> float",
            "How bright it is: the weights of Rec. 709 on its sRGB values.",
            Pure(|c, out| out[0] = c[1] + 0.2126 * (c[0] - c[1]) + 0.0722 * (c[2] - c[1])),
        )
        .helper("luminance"),
        row(
            "gradient(colors: list[color], t: float) -> color",
            "The colour at `t`, from 0 to 1, among evenly spaced ones. As in CSS, each counts by its alpha.",
            Script(
                "assert colors.len > 0, \"a gradient needs at least one colour\"
                let last = colors.len - 1  let place = clamp(t, 0, 1) * last
                let from = colors[floor(place)]  let to = colors[min(floor(place) + 1, last)]
                let along = fract(place)  let alpha = lerp(from.a, to.a, along)
                return color(lerp(from.rgb, to.rgb, alpha > 0 ? along * to.a / alpha : along), alpha)",
            ),
        ),
    ]
}

/// The colour that CSS means by a text, to 8 bits, so that a name equals its `#rrggbb`.
pub fn css_color(text: &str) -> Result<[f64; 4], String> {
    let parsed = color::parse_color(text).map_err(|_| format!("CSS has no colour {text:?}"))?;
    Ok(parsed.to_alpha_color::<color::Srgb>().to_rgba8().to_u8_array().map(|byte| f64::from(byte) / 255.0))
}

/// The name of a CSS colour that is at most one slip from this text. The `color` crate does not list its names, so
/// this tries every slip.
pub fn nearest_css_color(text: &str) -> Option<String> {
    const LONGEST_NAME: usize = "lightgoldenrodyellow".len();
    let letters: String = text.chars().filter(char::is_ascii_alphanumeric).take(LONGEST_NAME + 2).collect();
    let name = letters.to_ascii_lowercase();
    let mut guesses = vec![name.clone()];
    for (before, after) in (0..=name.len()).map(|at| name.split_at(at)) {
        let rest = after.get(1..).unwrap_or_default();
        if let Some((next, rest)) = rest.split_at_checked(1) {
            guesses.push(format!("{before}{next}{}{rest}", &after[..1]));
        }
        guesses.push(format!("{before}{rest}"));
        guesses.extend(('a'..='z').flat_map(|letter| [after, rest].map(|end| format!("{before}{letter}{end}"))));
    }
    guesses.into_iter().find(|guess| color::parse_color(guess).is_ok())
}

fn read_color(call: &mut NativeCall) -> Result<(), Fault> {
    let color = css_color(call.text(0)).map_err(Fault::new)?;
    call.out.copy_from_slice(&color);
    Ok(())
}

/// The fourth argument, if there is one.
fn alpha(args: &[f64]) -> f64 {
    args.get(3).copied().unwrap_or(1.0)
}

/// The channels of the most vivid colour of a hue.
fn pure_hue(hue: f64) -> [f64; 3] {
    [0.0, 2.0 / 3.0, 1.0 / 3.0].map(|shift| {
        let turns = hue + shift;
        (((turns - floor(turns)) * 6.0 - 3.0).abs() - 1.0).clamp(0.0, 1.0)
    })
}

fn hsv(args: &[f64], out: &mut [f64]) {
    let [red, green, blue] = pure_hue(args[0]).map(|pure| args[2] * lerp(1.0, pure, args[1]));
    out.copy_from_slice(&[red, green, blue, alpha(args)]);
}

fn hsl(args: &[f64], out: &mut [f64]) {
    let chroma = args[1] * 2.0 * args[2].min(1.0 - args[2]);
    let [red, green, blue] = pure_hue(args[0]).map(|pure| args[2] + chroma * (pure - 0.5));
    out.copy_from_slice(&[red, green, blue, alpha(args)]);
}

/// The matrices are those of Björn Ottosson's Oklab.
fn oklch(args: &[f64], out: &mut [f64]) {
    let (sin, cos) = (args[2] % 360.0).to_radians().sin_cos();
    let cone = |a: f64, b: f64| (args[0] + args[1] * (a * cos + b * sin)).powi(3);
    let (l, m, s) =
        (cone(0.3963377774, 0.2158037573), cone(-0.1055613458, -0.0638541728), cone(-0.0894841775, -1.291485548));
    let encode = |linear: f64| match linear.clamp(0.0, 1.0) {
        dark if dark <= 0.0031308 => 12.92 * dark,
        light => 1.055 * light.powf(1.0 / 2.4) - 0.055,
    };
    out.copy_from_slice(&[
        encode(4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s),
        encode(-1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s),
        encode(-0.0041960863 * l - 0.7034186147 * m + 1.707614701 * s),
        alpha(args),
    ]);
}

/// The channels of a colour as it is drawn.
fn clamped(color: &[f64]) -> [f64; 3] {
    [color[0], color[1], color[2]].map(|channel| channel.clamp(0.0, 1.0))
}

fn to_hsv(color: &[f64], out: &mut [f64]) {
    let [red, green, blue] = clamped(color);
    let value = red.max(green).max(blue);
    let chroma = value - red.min(green).min(blue);
    if chroma == 0.0 {
        return out.copy_from_slice(&[0.0, 0.0, value]);
    }
    let (sixths, lean) = if value == red {
        (if green < blue { 6.0 } else { 0.0 }, green - blue)
    } else if value == green {
        (2.0, blue - red)
    } else {
        (4.0, red - green)
    };
    out.copy_from_slice(&[(sixths + lean / chroma) / 6.0, chroma / value, value]);
}

const LIGHT_TO_CONES: DMat3 = DMat3::from_cols_array_2d(&[
    [0.4122214708, 0.2119034982, 0.0883024619],
    [0.5363325363, 0.6806995451, 0.2817188376],
    [0.0514459929, 0.1073969566, 0.6299787005],
]);
const ROOTS_TO_OKLAB: DMat3 = DMat3::from_cols_array_2d(&[
    [0.2104542553, 1.9779984951, 0.0259040371],
    [0.7936177850, -2.4285922050, 0.7827717662],
    [-0.0040720468, 0.4505937099, -0.8086757660],
]);
/// Less chroma than this is only the rounding of a grey, and has no hue.
const LEAST_CHROMA: f64 = 4e-6;

fn to_oklch(color: &[f64], out: &mut [f64]) {
    let decode = |value: f64| if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) };
    let lab = ROOTS_TO_OKLAB * (LIGHT_TO_CONES * DVec3::from(clamped(color)).map(decode)).map(f64::cbrt);
    let (chroma, hue) = (lab.y.hypot(lab.z), angle(lab.z, lab.y).to_degrees().rem_euclid(360.0));
    out.copy_from_slice(&if chroma < LEAST_CHROMA { [lab.x, 0.0, 0.0] } else { [lab.x, chroma, hue] });
}
