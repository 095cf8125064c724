//! Vectors and colours.

use glam::DVec2;
use naga::{BinaryOperator, MathFunction as Math};

use super::Cpu::{self, Each1, Each2, Each3, Fallible, Pure};
use super::ResultRole::Radians;
use super::maths::{angle, floor, lerp};
use super::matrices::rotation;
use super::{Builtin, Gpu, Intrinsic, ParamRole, Sugar, fill_by_index, row};
use crate::heap::Fault;

pub fn rows() -> Vec<Builtin> {
    let compose = Cpu::Sugar(Sugar::Construct);
    let length_row = |signature| {
        row(signature, "The distance from the origin.", Pure(|v, out| out[0] = dot(v, v).sqrt()))
            .math(Math::Length)
            .intrinsic(Intrinsic::Length)
    };
    let normalize_row = |signature| {
        row(signature, "The same direction at length 1. The zero vector is an error.", Fallible(normalize))
            .math(Math::Normalize)
    };
    let dot_row = |signature| {
        row(signature, "The dot product.", Pure(|args, out| out[0] = dot(halves(args).0, halves(args).1)))
            .math(Math::Dot)
            .intrinsic(Intrinsic::Dot)
    };
    let distance_row = |signature| {
        row(signature, "How far apart two points are.", Pure(distance))
            .math(Math::Distance)
            .intrinsic(Intrinsic::Distance)
    };
    let reflect_row =
        |signature| row(signature, "Bounces off a surface with this unit normal.", Pure(reflect)).math(Math::Reflect);
    let refract_row = |signature| {
        let doc =
            "Bends a unit direction at a surface, by the ratio of refractive indices. Total reflection gives zero.";
        row(signature, doc, Pure(refract)).math(Math::Refract)
    };
    let cross_row = |signature| row(signature, "The cross product.", Pure(cross)).math(Math::Cross);
    vec![
        row(
            "vec2(x: float, y: float) -> vec2",
            "A vector, from one number or from any mix of numbers and vectors that adds up.",
            compose,
        ),
        row("vec3(x: float, y: float, z: float) -> vec3", "A vector, also as in `vec3(v.xy, 0)`.", compose),
        row("vec4(x: float, y: float, z: float, w: float) -> vec4", "A vector, also as in `vec4(v, 1)`.", compose),
        row(
            "color(r: float, g: float, b: float, a: float) -> color",
            "An sRGB colour from 0 to 1. Without `a` it is opaque, and one number is a grey. Vectors will do too.",
            compose,
        ),
        row("(splat)(x: N) -> N", "", Each1(|x| x)).gpu(Gpu::Splat).intrinsic(Intrinsic::Splat),
        length_row("length(v: V) -> float"),
        row("length(x: float) -> float", "`abs(x)`", Each1(f64::abs)).math(Math::Abs),
        normalize_row("normalize(v: V) -> V"),
        row("normalize(x: float) -> float", "-1 or 1. Zero is an error.", Fallible(normalize_number)).math(Math::Sign),
        dot_row("dot(a: V, b: V) -> float"),
        row("dot(a: float, b: float) -> float", "`a * b`", Each2(|a, b| a * b))
            .gpu(Gpu::Binary(BinaryOperator::Multiply)),
        distance_row("distance(a: V, b: V) -> float"),
        row("distance(a: float, b: float) -> float", "`abs(a - b)`", Each2(|a, b| (a - b).abs())).helper("separation"),
        cross_row("cross(a: vec3, b: vec3) -> vec3"),
        reflect_row("reflect(v: V, normal: V) -> V"),
        refract_row("refract(v: V, normal: V, ratio: float) -> V"),
        length_row("V.length() -> float"),
        normalize_row("V.normalize() -> V"),
        row(
            "V.normalize_or_zero() -> V",
            "The same direction at length 1. The zero vector stays zero.",
            Pure(|v, out| with_length(v, |_| 1.0, out)),
        )
        .helper("normalize_or_zero"),
        row(
            "V.with_length(length: float) -> V",
            "The same direction at this length. The zero vector stays zero.",
            Pure(|args, out| with_length(&args[..out.len()], |_| args[args.len() - 1], out)),
        )
        .helper("with_length"),
        row(
            "V.limit(length: float) -> V",
            "Shortened to this length, if it is longer.",
            Pure(|args, out| with_length(&args[..out.len()], |own| own.min(args[args.len() - 1].max(0.0)), out)),
        )
        .helper("limit_length"),
        dot_row("V.dot(other: V) -> float"),
        distance_row("V.distance(other: V) -> float"),
        reflect_row("V.reflect(normal: V) -> V"),
        refract_row("V.refract(normal: V, ratio: float) -> V"),
        row("C.lerp(other: C, t: float) -> C", "From this at 0 to the other at 1.", Each3(lerp))
            .math(Math::Mix)
            .intrinsic(Intrinsic::Lerp),
        row("V.abs() -> V", "Each component without its sign.", Each1(f64::abs))
            .math(Math::Abs)
            .intrinsic(Intrinsic::Abs),
        row("V.floor() -> V", "Each component rounded down.", Each1(floor))
            .math(Math::Floor)
            .intrinsic(Intrinsic::Floor)
            .role(0, ParamRole::Quantised),
        row("V.ceil() -> V", "Each component rounded up.", Each1(f64::ceil))
            .math(Math::Ceil)
            .role(0, ParamRole::Quantised),
        row("V.min(other: V) -> V", "The smaller of each component.", Each2(f64::min))
            .math(Math::Min)
            .intrinsic(Intrinsic::Min),
        row("V.max(other: V) -> V", "The larger of each component.", Each2(f64::max))
            .math(Math::Max)
            .intrinsic(Intrinsic::Max),
        row("vec2.perp() -> vec2", "A quarter turn: `(-y, x)`.", Pure(|v, out| out.copy_from_slice(&[-v[1], v[0]])))
            .helper("perp"),
        row("vec2.angle() -> float", "`atan2(y, x)`, in radians.", Pure(|v, out| out[0] = angle(v[1], v[0])))
            .helper("angle_of")
            .gives(Radians),
        row(
            "vec2.angle_to(other: vec2) -> float",
            "The turn from this direction to the other, in radians from -PI to PI. From x towards y is positive.",
            Pure(|v, out| out[0] = angle(v[0] * v[3] - v[1] * v[2], v[0] * v[2] + v[1] * v[3])),
        )
        .helper("angle_between")
        .gives(Radians),
        row("vec2.rotate(degrees: float) -> vec2", "Turned from x towards y.", Pure(rotate))
            .helper("turn")
            .role(1, ParamRole::Degrees),
        row(
            "polar(angle: float, length: float) -> vec2",
            "The vector with this angle, in radians, and this length.",
            Pure(|args, out| (DVec2::from_angle(args[0]) * args[1]).write_to_slice(out)),
        )
        .helper("polar"),
        cross_row("vec3.cross(other: vec3) -> vec3"),
        row(
            "color.with_alpha(a: float) -> color",
            "The same colour with another alpha.",
            Pure(|c, out| out.copy_from_slice(&[c[0], c[1], c[2], c[4]])),
        )
        .helper("with_alpha"),
        row("color.to_vec4() -> vec4", "`vec4(r, g, b, a)`", Cpu::Sugar(Sugar::Reinterpret)),
    ]
}

fn halves(args: &[f64]) -> (&[f64], &[f64]) {
    args.split_at(args.len() / 2)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn distance(args: &[f64], out: &mut [f64]) {
    let (a, b) = halves(args);
    out[0] = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
}

fn normalize(vector: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    let length = dot(vector, vector).sqrt();
    fill_by_index(out, |at| vector[at] / length);
    let help = "`v.normalize_or_zero()` and `v.with_length(n)` leave a zero vector zero";
    if length == 0.0 { Err(Fault::with_help("cannot normalize a zero vector", help)) } else { Ok(()) }
}

/// Scales a vector to the length that `wanted` gives for its own.
fn with_length(vector: &[f64], wanted: impl Fn(f64) -> f64, out: &mut [f64]) {
    let length = dot(vector, vector).sqrt();
    let wanted = wanted(length);
    // Dividing first keeps the direction of an axis exact.
    fill_by_index(out, |at| if length == 0.0 || length == wanted { vector[at] } else { vector[at] / length * wanted });
}

fn rotate(args: &[f64], out: &mut [f64]) {
    let mut matrix = [0.0; 4];
    rotation(args[2], 2, (0, 1), &mut matrix);
    DVec2::from_slice(&matrix).rotate(DVec2::from_slice(args)).write_to_slice(out);
}

fn normalize_number(number: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    if number[0] == 0.0 {
        return normalize(number, out);
    }
    out[0] = number[0].signum();
    Ok(())
}

fn refract(args: &[f64], out: &mut [f64]) {
    let (vector, normal) = halves(&args[..2 * out.len()]);
    let ratio = args[2 * out.len()];
    let cos_in = dot(vector, normal);
    let cos_out_squared = 1.0 - ratio * ratio * (1.0 - cos_in * cos_in);
    if cos_out_squared < 0.0 {
        return out.fill(0.0);
    }
    let bend = ratio * cos_in + cos_out_squared.sqrt();
    fill_by_index(out, |at| ratio * vector[at] - bend * normal[at]);
}

fn reflect(args: &[f64], out: &mut [f64]) {
    let (vector, normal) = halves(args);
    let twice = 2.0 * dot(vector, normal);
    fill_by_index(out, |at| vector[at] - twice * normal[at]);
}

fn cross(args: &[f64], out: &mut [f64]) {
    let (a, b) = halves(args);
    glam::DVec3::from_slice(a).cross(glam::DVec3::from_slice(b)).write_to_slice(out);
}
