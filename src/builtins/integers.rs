//! `int`, `uint` and their vectors: operators, functions and conversions.
//!
//! A body works on i64, which holds every `int` and `uint`, and keeps the low 32 bits of its result.

use naga::{BinaryOperator as Wgsl, MathFunction as Math};

use super::Cpu::{self, Dividing, Each1, Each2, Each3, Pure, Script};
use super::operators::every;
use super::{Builtin, Division, Gpu, Intrinsic, ParamRole, Sugar, row};
use crate::operator::BinaryOperator::{
    Add, BitAnd, BitOr, BitXor, Compare, Divide, Multiply, Remainder, ShiftLeft, ShiftRight, Subtract,
};
use crate::operator::Comparison::{Greater, GreaterEqual, Less, LessEqual};
use crate::operator::UnaryOperator;
use crate::types::Signedness::{Signed, Unsigned};
use crate::types::integer_bits;

/// The rows that each kind of integer has a body of its own for. `$T` is the kind's type variable.
macro_rules! arithmetic {
    ($kind:expr, $T:literal, $name:literal) => {{
        macro_rules! operator {
            ($symbol:literal, $doc:literal, $cpu:expr, $wgsl:expr, $operator:expr) => {
                row(concat!("(", $symbol, ")(a: ", $T, ", b: ", $T, ") -> ", $T), $doc, $cpu)
                    .gpu(Gpu::Binary($wgsl))
                    .binary($operator)
            };
        }
        vec![
            operator!("+", "Adds, and wraps.", Each2(|a, b| $kind.wrap(a as i64 + b as i64)), Wgsl::Add, Add),
            operator!(
                "-",
                "Subtracts, and wraps.",
                Each2(|a, b| $kind.wrap(a as i64 - b as i64)),
                Wgsl::Subtract,
                Subtract
            ),
            operator!(
                "*",
                "Multiplies, and wraps.",
                Each2(|a, b| $kind.wrap((a as i64).wrapping_mul(b as i64))),
                Wgsl::Multiply,
                Multiply
            ),
            operator!(
                "/",
                "Divides, and cuts toward zero. A zero divisor is an error.",
                Dividing(|a, b| $kind.wrap((a as i64).checked_div(b as i64).unwrap_or(0)), Division::Quotient),
                Wgsl::Divide,
                Divide
            ),
            operator!(
                "%",
                "The remainder, with the sign of `a`.",
                Dividing(|a, b| $kind.wrap((a as i64).checked_rem(b as i64).unwrap_or(0)), Division::Remainder),
                Wgsl::Modulo,
                Remainder
            ),
            operator!("&", "Bitwise and.", Each2(|a, b| $kind.wrap(a as i64 & b as i64)), Wgsl::And, BitAnd),
            operator!("|", "Bitwise or.", Each2(|a, b| $kind.wrap(a as i64 | b as i64)), Wgsl::InclusiveOr, BitOr),
            operator!(
                "^",
                "Bitwise exclusive or.",
                Each2(|a, b| $kind.wrap(a as i64 ^ b as i64)),
                Wgsl::ExclusiveOr,
                BitXor
            ),
            operator!(
                "<<",
                "Shifts left, by `b` modulo 32.",
                Each2(|a, b| $kind.wrap((a as i64) << shift_count(b))),
                Wgsl::ShiftLeft,
                ShiftLeft
            ),
            operator!(
                ">>",
                "Shifts right, by `b` modulo 32, and keeps the sign.",
                Each2(|a, b| $kind.wrap(a as i64 >> shift_count(b))),
                Wgsl::ShiftRight,
                ShiftRight
            ),
            row(concat!("(-)(a: ", $T, ") -> ", $T), "Negates, and wraps.", Each1(|a| $kind.wrap(-(a as i64))))
                .gpu(Gpu::Unary(naga::UnaryOperator::Negate))
                .unary(UnaryOperator::Negate),
            row(concat!("(~)(a: ", $T, ") -> ", $T), "Flips every bit.", Each1(|a| $kind.wrap(!(a as i64))))
                .gpu(Gpu::Unary(naga::UnaryOperator::BitwiseNot))
                .unary(UnaryOperator::BitNot),
            row(concat!("abs(x: ", $T, ") -> ", $T), "The size, which wraps.", Each1(|x| $kind.wrap((x as i64).abs())))
                .math(Math::Abs),
            row(concat!("min(a: ", $T, ", b: ", $T, ") -> ", $T), "The smaller.", Each2(f64::min)).math(Math::Min),
            row(concat!("max(a: ", $T, ", b: ", $T, ") -> ", $T), "The larger.", Each2(f64::max)).math(Math::Max),
            row(
                concat!("clamp(x: ", $T, ", lo: ", $T, ", hi: ", $T, ") -> ", $T),
                "`min(max(x, lo), hi)`",
                Each3(|x, lo, hi| x.max(lo).min(hi)),
            )
            .helper(concat!("clamp_", $name))
            .intrinsic(Intrinsic::Clamp),
            row(
                concat!($name, "_range.contains(x: ", $name, ") -> bool"),
                "Whether a number lies in the range.",
                Script("return this.start <= x and (x < this.end or this.inclusive and x == this.end)"),
            ),
            row(concat!("(splat)(x: ", $T, ") -> ", $T), "", Each1(|x| x)).gpu(Gpu::Splat).intrinsic(Intrinsic::Splat),
            row(
                concat!("(as ", $name, ")(x: F) -> F as ", $name),
                "Cuts toward zero, and stops at the ends of the type. NaN gives 0.",
                Each1(|x| $kind.saturate(x)),
            )
            .helper(concat!("to_", $name))
            .intrinsic(Intrinsic::ToInteger($kind))
            .role(0, ParamRole::Quantised),
            row(concat!("(as ", $name, ")(x: Z) -> Z as ", $name), "Keeps the bits.", Each1(|x| $kind.wrap(x as i64)))
                .gpu(Gpu::Convert)
                .intrinsic(Intrinsic::ToInteger($kind)),
            row(concat!("(as ", $name, ")(x: bool) -> ", $name), "1 or 0.", Each1(|x| x))
                .gpu(Gpu::Convert)
                .intrinsic(Intrinsic::ToInteger($kind)),
        ]
    }};
}

pub fn rows() -> Vec<Builtin> {
    let construct = |signature, doc| row(signature, doc, Cpu::Sugar(Sugar::Construct));
    let compare = |signature, doc, body, wgsl, comparison| {
        row(signature, doc, Pure(body)).gpu(Gpu::Binary(wgsl)).binary(Compare(comparison))
    };
    let mut rows = vec![
        construct("int(x: float) -> int", "`x as int`"),
        construct("uint(x: float) -> uint", "`x as uint`"),
        construct("float(x: int) -> float", "`x as float`"),
        construct("ivec2(x: int, y: int) -> ivec2", "A vector of `int`s. Like `vec2`, it converts what it is given."),
        construct("ivec3(x: int, y: int, z: int) -> ivec3", "A vector of `int`s."),
        construct("ivec4(x: int, y: int, z: int, w: int) -> ivec4", "A vector of `int`s."),
        construct("uvec2(x: uint, y: uint) -> uvec2", "A vector of `uint`s."),
        construct("uvec3(x: uint, y: uint, z: uint) -> uvec3", "A vector of `uint`s."),
        construct("uvec4(x: uint, y: uint, z: uint, w: uint) -> uvec4", "A vector of `uint`s."),
        row("float_bits(x: F) -> F as uint", "The bits of `x` as an f32.", Each1(|x| (x as f32).to_bits().into()))
            .gpu(Gpu::Bitcast),
        row("bits_float(bits: UI) -> UI as float", "The f32 with these bits.", Each1(from_bits)).gpu(Gpu::Bitcast),
        row("(as float)(x: Z) -> Z as float", "The same number.", Each1(|x| x))
            .gpu(Gpu::Convert)
            .intrinsic(Intrinsic::ToFloat),
        row("(as bool)(x: int) -> bool", "Whether it is not zero.", Each1(|x| (x != 0.0).into()))
            .gpu(Gpu::Convert)
            .intrinsic(Intrinsic::ToBool),
        row("(as bool)(x: uint) -> bool", "Whether it is not zero.", Each1(|x| (x != 0.0).into()))
            .gpu(Gpu::Convert)
            .intrinsic(Intrinsic::ToBool),
        compare(
            "(<)(a: Z, b: Z) -> bool",
            "Less, in every component.",
            |args, out| every(args, out, f64::lt),
            Wgsl::Less,
            Less,
        ),
        compare(
            "(<=)(a: Z, b: Z) -> bool",
            "At most, in every component.",
            |args, out| every(args, out, f64::le),
            Wgsl::LessEqual,
            LessEqual,
        ),
        compare(
            "(>)(a: Z, b: Z) -> bool",
            "Greater, in every component.",
            |args, out| every(args, out, f64::gt),
            Wgsl::Greater,
            Greater,
        ),
        compare(
            "(>=)(a: Z, b: Z) -> bool",
            "At least, in every component.",
            |args, out| every(args, out, f64::ge),
            Wgsl::GreaterEqual,
            GreaterEqual,
        ),
        row("sign(x: I) -> I", "-1, 0 or 1.", Each1(|x| x.clamp(-1.0, 1.0))).math(Math::Sign),
        row("sign(x: UI) -> UI", "0 or 1.", Each1(|x| x.min(1.0))).helper("sign_uint"),
    ];
    rows.extend(arithmetic!(Signed, "I", "int"));
    rows.extend(arithmetic!(Unsigned, "UI", "uint"));
    rows
}

fn shift_count(count: f64) -> u32 {
    integer_bits(count) % u32::BITS
}

/// Every NaN becomes the same one, since another could have the bits of a reference to the heap.
fn from_bits(bits: f64) -> f64 {
    let number = f32::from_bits(integer_bits(bits));
    if number.is_nan() { f64::NAN } else { number.into() }
}
