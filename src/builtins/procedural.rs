//! Hashes, noise, random numbers and colour spaces.

use super::Cpu::{Native, Pure};
use super::maths::{floor, lerp};
use super::{Builtin, Effect, NativeCall, ParamRole, row};

pub fn rows() -> Vec<Builtin> {
    let noise_body = Pure(|point, out| out[0] = noise(SEED, point));
    vec![
        row("hash(x: F) -> float", "A fixed random-looking number in [0, 1), the same on both processors.", Pure(hash))
            .helper("hash"),
        row("noise(x: float) -> float", "Smooth noise in [0, 1], with features about 1 apart.", noise_body)
            .helper("noise"),
        row("noise(p: vec2) -> float", "Smooth noise over a plane.", noise_body).helper("noise"),
        row("noise(p: vec3) -> float", "Smooth noise in space. Time makes a good z.", noise_body).helper("noise"),
        row("noise(x: float, y: float) -> float", "`noise(vec2(x, y))`", noise_body).helper("noise_xy"),
        row("noise(x: float, y: float, z: float) -> float", "`noise(vec3(x, y, z))`", noise_body).helper("noise_xyz"),
        row(
            "random() -> float",
            "The next random number in [0, 1). `--seed` picks the sequence.",
            Native(|call| random(call, 0.0, 1.0)),
        )
        .effect(Effect::Random),
        row("random(b: float) -> float", "`random(0, b)`", Native(|call| random(call, 0.0, call.args[0])))
            .effect(Effect::Random),
        row(
            "random(a: float, b: float) -> float",
            "The next random number from `a` up to `b`.",
            Native(|call| random(call, call.args[0], call.args[1])),
        )
        .effect(Effect::Random),
        row(
            "hsv(h: float, s: float, v: float) -> color",
            "A colour from hue in turns, saturation and value.",
            Pure(hsv),
        )
        .helper("hsv")
        .role(1, ParamRole::UnitInterval)
        .role(2, ParamRole::UnitInterval),
        row(
            "oklch(l: float, c: float, degrees: float) -> color",
            "A colour from perceived lightness (0 to 1), chroma (to about 0.4) and hue, clipped to sRGB.",
            Pure(oklch),
        )
        .helper("oklch")
        .role(2, ParamRole::Degrees),
    ]
}

const SEED: u32 = 0x9e37_79b9;

/// Mixes one coordinate into a hash. It uses the f32 bits, so that the GPU gets the same answer.
fn mix_in(state: u32, coordinate: f64) -> u32 {
    let bits = if coordinate as f32 == 0.0 { 0 } else { (coordinate as f32).to_bits() };
    let mut mixed = state ^ bits;
    mixed = (mixed ^ mixed >> 16).wrapping_mul(0x21f0_aaad);
    mixed = (mixed ^ mixed >> 15).wrapping_mul(0x735a_2d97);
    mixed ^ mixed >> 15
}

/// The top 24 bits as a fraction, which f32 holds exactly.
fn fraction(state: u32) -> f64 {
    f64::from(state >> 8) / f64::from(1 << 24)
}

fn hash(point: &[f64], out: &mut [f64]) {
    out[0] = fraction(point.iter().copied().fold(SEED, mix_in));
}

/// Value noise: the hashes of the surrounding whole points, blended with a quintic so that slopes are smooth too.
fn noise(state: u32, point: &[f64]) -> f64 {
    let Some((&x, rest)) = point.split_first() else { return fraction(state) };
    let cell = floor(x);
    let t = x - cell;
    lerp(
        noise(mix_in(state, cell), rest),
        noise(mix_in(state, cell + 1.0), rest),
        t * t * t * (t * (t * 6.0 - 15.0) + 10.0),
    )
}

/// SplitMix64. Recordings replay by seed, so the sequence must never change.
fn random(call: &mut NativeCall, from: f64, to: f64) -> Result<(), crate::heap::Fault> {
    let state = &mut call.world.random_state;
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mut mixed = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    call.set_result(lerp(from, to, ((mixed ^ mixed >> 31) >> 11) as f64 / (1u64 << 53) as f64))
}

fn hsv(args: &[f64], out: &mut [f64]) {
    let channel = |shift: f64| {
        let turns = args[0] + shift;
        let pure = (((turns - floor(turns)) * 6.0 - 3.0).abs() - 1.0).clamp(0.0, 1.0);
        args[2] * lerp(1.0, pure, args[1])
    };
    out.copy_from_slice(&[channel(0.0), channel(2.0 / 3.0), channel(1.0 / 3.0), 1.0]);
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
        1.0,
    ]);
}
