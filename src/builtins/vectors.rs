//! Vectors and colours.

use naga::MathFunction as Math;

use super::Cpu::{self, Each1, Each2, Each3, Fallible, Pure};
use super::maths::{angle, floor, lerp};
use super::{Builtin, Intrinsic, ParamRole, Sugar, fill_by_index, row};
use crate::heap::Fault;

pub fn rows() -> Vec<Builtin> {
    let compose = Cpu::Sugar(Sugar::Compose);
    vec![
        row(
            "vec2(x: float, y: float) -> vec2",
            "A vector. Any mix of floats and vectors that adds up will do.",
            compose,
        ),
        row("vec3(x: float, y: float, z: float) -> vec3", "A vector, also as in `vec3(v.xy, 0)`.", compose),
        row("vec4(x: float, y: float, z: float, w: float) -> vec4", "A vector, also as in `vec4(v, 1)`.", compose),
        row(
            "color(r: float, g: float, b: float, a: float) -> color",
            "An sRGB colour from 0 to 1. Without `a` it is opaque.",
            compose,
        ),
        row("V.length() -> float", "The distance from the origin.", Pure(|v, out| out[0] = dot(v, v).sqrt()))
            .math(Math::Length)
            .intrinsic(Intrinsic::Length),
        row("V.normalize() -> V", "The same direction at length 1. The zero vector is an error.", Fallible(normalize))
            .math(Math::Normalize),
        row(
            "V.dot(other: V) -> float",
            "The dot product.",
            Pure(|args, out| out[0] = dot(halves(args).0, halves(args).1)),
        )
        .math(Math::Dot)
        .intrinsic(Intrinsic::Dot),
        row("V.distance(other: V) -> float", "How far apart two points are.", Pure(distance))
            .math(Math::Distance)
            .intrinsic(Intrinsic::Distance),
        row("V.reflect(normal: V) -> V", "Bounces off a surface with this unit normal.", Pure(reflect))
            .math(Math::Reflect),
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
            .helper("angle_of"),
        row("vec3.cross(other: vec3) -> vec3", "The cross product.", Pure(cross)).math(Math::Cross),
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

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn distance(args: &[f64], out: &mut [f64]) {
    let (a, b) = halves(args);
    out[0] = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
}

fn normalize(vector: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    let length = dot(vector, vector).sqrt();
    fill_by_index(out, |at| vector[at] / length);
    if length == 0.0 { Err(Fault::new("cannot normalize a zero vector")) } else { Ok(()) }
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
