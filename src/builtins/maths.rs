//! Functions of numbers. Each also takes vectors and colours, component by component.

use naga::MathFunction as Math;

use super::Cpu::{Dividing, Each1, Each2, Each3, Fallible, Native, Pure, Script};
use super::ResultRole::{Between, Degrees, Radians, Remainder, Whole};
use super::{Builtin, Cpu, Derivative, Division, Elimination, Gpu, Instruction, Intrinsic, ParamRole, row};
use crate::heap::{Fault, number_text};

pub fn rows() -> Vec<Builtin> {
    let derivative = |signature, doc, derivative| {
        row(signature, doc, Native(|_| Err(Fault::new("`dfdx`, `dfdy` and `fwidth` work only in a paint"))))
            .intrinsic(Intrinsic::Derivative(derivative))
            .eliminated(Elimination::ByRule)
    };
    vec![
        row("sin(x: N) -> N", "The sine of an angle in radians.", Each1(f64::sin))
            .math(Math::Sin)
            .intrinsic(Intrinsic::Sinusoid),
        row("cos(x: N) -> N", "The cosine of an angle in radians.", Each1(f64::cos))
            .math(Math::Cos)
            .intrinsic(Intrinsic::Sinusoid),
        row("tan(x: N) -> N", "The tangent of an angle in radians.", Each1(f64::tan)).math(Math::Tan),
        row("asin(x: N) -> N", "The angle with this sine.", Each1(f64::asin)).helper("arc_sin").gives(Radians),
        row("acos(x: N) -> N", "The angle with this cosine.", Each1(f64::acos)).helper("arc_cos").gives(Radians),
        row("atan(x: N) -> N", "The angle with this tangent.", Each1(f64::atan)).helper("arc_tan").gives(Radians),
        row("atan(y: N, x: N) -> N", "`atan2(y, x)`", Each2(angle)).helper("arc_tan2").gives(Radians),
        row("atan2(y: N, x: N) -> N", "The angle of the point (x, y), from -PI to PI; 0 at the origin.", Each2(angle))
            .helper("arc_tan2").gives(Radians),
        row("sinh(x: N) -> N", "The hyperbolic sine.", Each1(f64::sinh)).helper("hyperbolic_sin"),
        row("cosh(x: N) -> N", "The hyperbolic cosine.", Each1(f64::cosh)).math(Math::Cosh),
        row("tanh(x: N) -> N", "The hyperbolic tangent: a soft clamp to -1..1.", Each1(f64::tanh))
            .helper("hyperbolic_tan"),
        row("asinh(x: N) -> N", "Undoes `sinh`.", Each1(f64::asinh)).helper("area_sinh"),
        row("acosh(x: N) -> N", "Undoes `cosh`.", Each1(f64::acosh)).helper("area_cosh"),
        row("atanh(x: N) -> N", "Undoes `tanh`.", Each1(f64::atanh)).helper("area_tanh"),
        row("radians(angle: N) -> N", "Degrees to radians.", Each1(f64::to_radians)).math(Math::Radians).gives(Radians),
        row("degrees(angle: N) -> N", "Radians to degrees.", Each1(f64::to_degrees)).math(Math::Degrees).gives(Degrees),
        row("sqrt(x: N) -> N", "The square root; NaN below zero.", Each1(f64::sqrt))
            .math(Math::Sqrt)
            .intrinsic(Intrinsic::Sqrt),
        row("inversesqrt(x: N) -> N", "`1 / sqrt(x)`", Each1(|x| x.sqrt().recip())).math(Math::InverseSqrt),
        row("cbrt(x: N) -> N", "The cube root, of either sign.", Each1(f64::cbrt)).helper("cbrt"),
        row("pow(base: N, exponent: N) -> N", "A power. A negative base needs a whole exponent.", Each2(power))
            .helper("power")
            .intrinsic(Intrinsic::Pow),
        row("hypot(x: N, y: N) -> N", "The length of (x, y), without overflow on the way.", Each2(f64::hypot))
            .helper("hypot"),
        row("exp(x: N) -> N", "e to this power.", Each1(f64::exp)).math(Math::Exp),
        row("exp2(x: N) -> N", "2 to this power.", Each1(f64::exp2)).math(Math::Exp2),
        row("expm1(x: N) -> N", "`exp(x) - 1`, accurate near zero.", Each1(f64::exp_m1)).helper("expm1"),
        row("ln(x: N) -> N", "The logarithm to base e.", Each1(f64::ln)).math(Math::Log),
        row("log(x: N) -> N", "Another name for `ln`.", Each1(f64::ln)).math(Math::Log),
        row("ln1p(x: N) -> N", "`ln(1 + x)`, accurate near zero.", Each1(f64::ln_1p)).helper("ln1p"),
        row("log2(x: N) -> N", "The logarithm to base 2.", Each1(f64::log2)).math(Math::Log2),
        row("log10(x: N) -> N", "The logarithm to base 10.", Each1(f64::log10)).helper("log10"),
        row("abs(x: N) -> N", "The size, without the sign.", Each1(f64::abs)).math(Math::Abs).intrinsic(Intrinsic::Abs),
        row("sign(x: N) -> N", "-1, 0 or 1.", Each1(|x| if x == 0.0 { 0.0 } else { x.signum() })).math(Math::Sign),
        row("floor(x: N) -> N", "The whole number at or below.", Each1(floor))
            .math(Math::Floor).gives(Whole)
            .intrinsic(Intrinsic::Floor)
            .role(0, ParamRole::Quantised),
        row("ceil(x: N) -> N", "The whole number at or above.", Each1(f64::ceil))
            .math(Math::Ceil).gives(Whole)
            .role(0, ParamRole::Quantised),
        row("trunc(x: N) -> N", "The whole number toward zero.", Each1(f64::trunc))
            .math(Math::Trunc).gives(Whole)
            .role(0, ParamRole::Quantised),
        row("round(x: N) -> N", "The nearest whole number. Halves go away from zero.", Each1(f64::round))
            .helper("round_away").gives(Whole)
            .role(0, ParamRole::Quantised),
        row("fract(x: N) -> N", "`x - floor(x)`", Each1(|x| x - floor(x)))
            .math(Math::Fract)
            .intrinsic(Intrinsic::Fract)
            .role(0, ParamRole::Quantised),
        row("mod(x: N, y: N) -> N", "The remainder, never negative.", Dividing(modulo, Division::Remainder))
            .helper("modulo").gives(Remainder)
            .role(0, ParamRole::Quantised),
        row("min(a: N, b: N) -> N", "The smaller.", Each2(f64::min)).math(Math::Min).intrinsic(Intrinsic::Min),
        row("max(a: N, b: N) -> N", "The larger.", Each2(f64::max)).math(Math::Max).intrinsic(Intrinsic::Max),
        row("clamp(x: N, lo: N, hi: N) -> N", "`min(max(x, lo), hi)`", Each3(|x, lo, hi| x.max(lo).min(hi)))
            .helper("clamp_to").gives(Between(1, 2))
            .intrinsic(Intrinsic::Clamp),
        row("lerp(a: N, b: N, t: N) -> N", "From `a` at 0 to `b` at 1, and beyond.", Each3(lerp))
            .math(Math::Mix).gives(Between(0, 1))
            .intrinsic(Intrinsic::Lerp),
        row("mix(a: N, b: N, t: N) -> N", "Another name for `lerp`.", Each3(lerp))
            .math(Math::Mix).gives(Between(0, 1))
            .intrinsic(Intrinsic::Lerp),
        row(
            "map(x: float, a: float, b: float, c: float, d: float) -> float",
            "Rescales `x` so that `a` becomes `c` and `b` becomes `d`, and does not clamp. Equal `a` and `b` are an error.",
            Fallible(rescale),
        )
        .helper("rescale").gives(Between(3, 4)),
        row(
            "map(x: N, a: N, b: N, c: N, d: N) -> N",
            "The same for each component, as in `map(x, 0, 10, red, blue)`.",
            Script("return lerp(c, d, (x - a) / (b - a))"),
        ),
        row("step(edge: N, x: N) -> N", "0 below the edge, 1 from it on.", Each2(|edge, x| (edge <= x).into()))
            .math(Math::Step),
        row(
            "smoothstep(a: N, b: N, x: N) -> N",
            "Eases from 0 at `a` to 1 at `b`, whichever is larger.",
            Each3(smoothstep),
        )
        .helper("smooth_step")
        .intrinsic(Intrinsic::Smoothstep),
        row(
            "is_nan(x: F) -> bool",
            "Whether it, or some component, is not a number.",
            Pure(|x, out| out[0] = x.iter().any(|x| x.is_nan()).into()),
        )
        .helper("is_nan"),
        row(
            "is_finite(x: F) -> bool",
            "Whether it, or every component, is neither infinite nor NaN.",
            Pure(|x, out| out[0] = x.iter().all(|x| x.is_finite()).into()),
        )
        .helper("is_finite"),
        derivative(
            "dfdx(e: N) -> N",
            "In a paint, how much `e` changes to the next pixel along the script's x.",
            Derivative::AlongX,
        ),
        derivative(
            "dfdy(e: N) -> N",
            "In a paint, how much `e` changes to the next pixel along the script's y.",
            Derivative::AlongY,
        ),
        derivative("fwidth(e: N) -> N", "`abs(dfdx(e)) + abs(dfdy(e))`", Derivative::Width),
        row("(pixel steps)(p: vec2) -> vec4", "", Cpu::Instruction(Instruction::PixelSteps))
            .gpu(Gpu::PixelSteps)
            .intrinsic(Intrinsic::PixelSteps),
        row("range.contains(x: float) -> bool", "Whether a number lies in the range.", Pure(contains))
            .helper("range_contains")
            .intrinsic(Intrinsic::RangeContains),
    ]
}

/// From here on every f64 is whole.
const WHOLE_FROM: f64 = (1u64 << 52) as f64;

/// `f64::floor`, which is a library call on x86-64 processors of unknown age.
#[inline(always)]
pub fn floor(x: f64) -> f64 {
    if !cfg!(target_arch = "x86_64") {
        return x.floor();
    }
    let shift = WHOLE_FROM.copysign(x);
    let nearest = (x + shift) - shift;
    let below = if nearest > x { nearest - 1.0 } else { nearest };
    if x.abs() < WHOLE_FROM { below.copysign(x) } else { x }
}

/// `a % b`. A whole divisor, the common case, gets the same exact answer without the library's slow division.
#[inline(always)]
pub fn remainder(a: f64, b: f64) -> f64 {
    if !(a.abs() < WHOLE_FROM && (1.0..WHOLE_FROM).contains(&b) && floor(b) == b) {
        return a % b;
    }
    let rest = a.abs() - b * floor(a.abs() / b);
    if rest < 0.0 { rest + b } else { rest }.copysign(a)
}

fn modulo(x: f64, y: f64) -> f64 {
    match remainder(x, y) {
        // A tiny negative remainder would round up to the divisor itself.
        rest if rest < 0.0 => (rest + y.abs()).min(y.abs().next_down()),
        rest => rest + 0.0,
    }
}

pub fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

/// `atan2`, blind to the sign of zero, which a GPU does not keep.
pub fn angle(y: f64, x: f64) -> f64 {
    (y + 0.0).atan2(x + 0.0)
}

pub fn lerp(a: f64, b: f64, t: f64) -> f64 {
    a + (b - a) * t
}

fn rescale(args: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    let (x, a, b, c, d) = (args[0], args[1], args[2], args[3], args[4]);
    // Measuring from the nearer end makes both exact.
    let (from, to) = if (x - b).abs() < (x - a).abs() { (b, d) } else { (a, c) };
    out[0] = to + (d - c) * ((x - from) / (b - a));
    if a == b {
        return Err(Fault::new(format!("`map` cannot rescale from a range whose ends are both {}", number_text(a))));
    }
    Ok(())
}

fn smoothstep(a: f64, b: f64, x: f64) -> f64 {
    let t = if a == b { (a <= x).into() } else { ((x - a) / (b - a)).clamp(0.0, 1.0) };
    t * t * (3.0 - 2.0 * t)
}

fn contains(args: &[f64], out: &mut [f64]) {
    let (start, end, inclusive, x) = (args[0], args[1], args[2] != 0.0, args[3]);
    out[0] = (start <= x && (x < end || inclusive && x == end)).into();
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_quick_floor_is_the_librarys() {
        let sizes = [
            0.0,
            1e-300,
            0.49999999999999994,
            0.5,
            1.0,
            1.5,
            2.5,
            4503599627370495.5,
            9007199254740993.0,
            f64::INFINITY,
        ];
        for x in sizes.into_iter().flat_map(|size| [size, -size]) {
            assert_eq!(super::floor(x).to_bits(), x.floor().to_bits(), "floor({x})");
        }
        assert!(super::floor(f64::NAN).is_nan());
    }

    #[test]
    fn the_quick_remainder_is_the_librarys() {
        for b in [1.0, 3.0, 50.0, 360.0, 4294967296.0, 0.1, -7.0] {
            for near in [0.0, 0.3, 1.0, 7.0, 1e6 + 1.0, 1e12 + 1.0, 1e300].map(|turns: f64| turns * b) {
                for a in [near, near.next_down(), near.next_up(), -near, -near.next_down()] {
                    assert_eq!(super::remainder(a, b).to_bits(), (a % b).to_bits(), "{a} % {b}");
                }
            }
        }
    }
}
