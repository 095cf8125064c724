//! Operators and casts.

use naga::BinaryOperator as Wgsl;

use super::Cpu::{Dividing, Each1, Each2, Fallible, Native, Pure};
use super::maths::{power, remainder};
use super::matrices::{multiply, multiply_row, scale_matrix};
use super::{Builtin, Division, Elimination, Gpu, Intrinsic, NativeCall, ParamRole, row};
use crate::heap::{Fault, checked_index};
use crate::operator::BinaryOperator::{
    Add, BitAnd, BitOr, BitXor, Compare, Divide, Multiply, Power, Remainder, Subtract,
};
use crate::operator::Comparison::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
use crate::operator::UnaryOperator;

pub fn rows() -> Vec<Builtin> {
    let with_wgsl = |signature, doc, cpu, operator| row(signature, doc, cpu).gpu(Gpu::Binary(operator));
    vec![
        with_wgsl("(+)(a: float, b: float) -> float", "Adds.", Each2(|a, b| a + b), Wgsl::Add).binary(Add),
        with_wgsl("(+)(a: C, b: C) -> C", "Adds by component.", Each2(|a, b| a + b), Wgsl::Add).binary(Add),
        with_wgsl("(+)(a: V, b: float) -> V", "Adds to each component.", Each2(|a, b| a + b), Wgsl::Add).binary(Add),
        with_wgsl("(+)(a: float, b: V) -> V", "Adds to each component.", Each2(|a, b| a + b), Wgsl::Add).binary(Add),
        with_wgsl("(+)(a: M, b: M) -> M", "Adds by element.", Each2(|a, b| a + b), Wgsl::Add).binary(Add),
        row("(+)(a: string, b: string) -> string", "Joins.", Native(|call| call.set_text_result(call.joined("")?)))
            .binary(Add),
        with_wgsl("(-)(a: float, b: float) -> float", "Subtracts.", Each2(|a, b| a - b), Wgsl::Subtract)
            .binary(Subtract),
        with_wgsl("(-)(a: C, b: C) -> C", "Subtracts by component.", Each2(|a, b| a - b), Wgsl::Subtract)
            .binary(Subtract),
        with_wgsl("(-)(a: V, b: float) -> V", "Subtracts from each component.", Each2(|a, b| a - b), Wgsl::Subtract)
            .binary(Subtract),
        with_wgsl("(-)(a: float, b: V) -> V", "Subtracts each component.", Each2(|a, b| a - b), Wgsl::Subtract)
            .binary(Subtract),
        with_wgsl("(-)(a: M, b: M) -> M", "Subtracts by element.", Each2(|a, b| a - b), Wgsl::Subtract)
            .binary(Subtract),
        row("(-)(a: F) -> F", "Negates.", Each1(|a| -a))
            .gpu(Gpu::Unary(naga::UnaryOperator::Negate))
            .unary(UnaryOperator::Negate),
        row("(-)(a: M) -> M", "Negates every element.", Each1(|a| -a))
            .gpu(Gpu::Unary(naga::UnaryOperator::Negate))
            .unary(UnaryOperator::Negate),
        with_wgsl("(*)(a: N, b: N) -> N", "Multiplies by component.", Each2(|a, b| a * b), Wgsl::Multiply)
            .binary(Multiply),
        with_wgsl("(*)(a: M, b: M) -> M", "The matrix that applies `b`, then `a`.", Pure(multiply), Wgsl::Multiply)
            .binary(Multiply),
        with_wgsl("(*)(m: M, v: M[]) -> M[]", "Applies a matrix.", Pure(multiply), Wgsl::Multiply).binary(Multiply),
        with_wgsl("(*)(v: vec2, m: mat2) -> vec2", "`transpose(m) * v`", Pure(multiply_row), Wgsl::Multiply)
            .binary(Multiply),
        with_wgsl("(*)(v: vec3, m: mat3) -> vec3", "`transpose(m) * v`", Pure(multiply_row), Wgsl::Multiply)
            .binary(Multiply),
        with_wgsl("(*)(v: vec4, m: mat4) -> vec4", "`transpose(m) * v`", Pure(multiply_row), Wgsl::Multiply)
            .binary(Multiply),
        with_wgsl("(*)(m: M, k: float) -> M", "Scales every element.", Pure(scale_matrix), Wgsl::Multiply)
            .binary(Multiply),
        with_wgsl("(*)(k: float, m: M) -> M", "Scales every element.", Each2(|k, m| k * m), Wgsl::Multiply)
            .binary(Multiply),
        with_wgsl(
            "(/)(a: N, b: N) -> N",
            "Divides. A zero divisor is an error.",
            Dividing(|a, b| a / b, Division::Quotient),
            Wgsl::Divide,
        )
        .binary(Divide),
        with_wgsl(
            "(/)(m: M, k: float) -> M",
            "Divides every element.",
            Dividing(|a, b| a / b, Division::Quotient),
            Wgsl::Divide,
        )
        .binary(Divide),
        row("(%)(a: N, b: N) -> N", "The remainder, with the sign of `a`.", Dividing(remainder, Division::Remainder))
            .helper("remainder")
            .binary(Remainder)
            .role(0, ParamRole::Quantised),
        row("(**)(a: N, b: N) -> N", "`pow(a, b)`", Each2(power)).helper("power").binary(Power),
        row("(&)(a: N, b: N) -> N", "Bitwise and, on 32 bits.", Each2(|a, b| (bits(a) & bits(b)).into()))
            .helper("bit_and")
            .binary(BitAnd)
            .role(0, ParamRole::Quantised)
            .role(1, ParamRole::Quantised),
        row("(|)(a: N, b: N) -> N", "Bitwise or, on 32 bits.", Each2(|a, b| (bits(a) | bits(b)).into()))
            .helper("bit_or")
            .binary(BitOr)
            .role(0, ParamRole::Quantised)
            .role(1, ParamRole::Quantised),
        row("(^)(a: N, b: N) -> N", "Bitwise exclusive or, on 32 bits.", Each2(|a, b| (bits(a) ^ bits(b)).into()))
            .helper("bit_xor")
            .binary(BitXor)
            .role(0, ParamRole::Quantised)
            .role(1, ParamRole::Quantised),
        with_wgsl(
            "(<)(a: F, b: F) -> bool",
            "Less, in every component.",
            Pure(|args, out| every(args, out, f64::lt)),
            Wgsl::Less,
        )
        .binary(Compare(Less)),
        with_wgsl(
            "(<=)(a: F, b: F) -> bool",
            "At most, in every component.",
            Pure(|args, out| every(args, out, f64::le)),
            Wgsl::LessEqual,
        )
        .binary(Compare(LessEqual)),
        with_wgsl(
            "(>)(a: F, b: F) -> bool",
            "Greater, in every component.",
            Pure(|args, out| every(args, out, f64::gt)),
            Wgsl::Greater,
        )
        .binary(Compare(Greater)),
        with_wgsl(
            "(>=)(a: F, b: F) -> bool",
            "At least, in every component.",
            Pure(|args, out| every(args, out, f64::ge)),
            Wgsl::GreaterEqual,
        )
        .binary(Compare(GreaterEqual)),
        row(
            "(<)(a: string, b: string) -> bool",
            "Earlier, by code point.",
            Native(|call| call.set_result(call.text(0) < call.text(1))),
        )
        .binary(Compare(Less)),
        row(
            "(<=)(a: string, b: string) -> bool",
            "Not later.",
            Native(|call| call.set_result(call.text(0) <= call.text(1))),
        )
        .binary(Compare(LessEqual)),
        row(
            "(>)(a: string, b: string) -> bool",
            "Later, by code point.",
            Native(|call| call.set_result(call.text(0) > call.text(1))),
        )
        .binary(Compare(Greater)),
        row(
            "(>=)(a: string, b: string) -> bool",
            "Not earlier.",
            Native(|call| call.set_result(call.text(0) >= call.text(1))),
        )
        .binary(Compare(GreaterEqual)),
        row(
            "(==)(a: P, b: P) -> bool",
            "Equal in every part. NaN equals nothing.",
            Pure(|args, out| every(args, out, f64::eq)),
        )
        .gpu(Gpu::Equality(true))
        .role(0, ParamRole::Quantised)
        .role(1, ParamRole::Quantised)
        .binary(Compare(Equal)),
        row("(!=)(a: P, b: P) -> bool", "Not `==`.", Pure(differ))
            .gpu(Gpu::Equality(false))
            .role(0, ParamRole::Quantised)
            .role(1, ParamRole::Quantised)
            .binary(Compare(NotEqual)),
        row(
            "(==)(a: T, b: T) -> bool",
            "Strings, lists and structs compare by content.",
            Native(|call| call.set_result(equal(call))),
        )
        .eliminated(Elimination::PlainOverload)
        .binary(Compare(Equal)),
        row("(!=)(a: T, b: T) -> bool", "Not `==`.", Native(|call| call.set_result(!equal(call))))
            .eliminated(Elimination::PlainOverload)
            .binary(Compare(NotEqual)),
        row("(not)(a: bool) -> bool", "The opposite. Also written `!`.", Each1(|a| 1.0 - a))
            .gpu(Gpu::Unary(naga::UnaryOperator::LogicalNot))
            .unary(UnaryOperator::Not),
        row("([])(v: X, index: float) -> X[]", "One component, or one column.", Fallible(component))
            .gpu(Gpu::Component)
            .intrinsic(Intrinsic::Component)
            .role(1, ParamRole::ComponentIndex),
        row(
            "([]=)(v: X, index: float, value: X[]) -> X",
            "Sets one component, or one column.",
            Fallible(with_component),
        )
        .gpu(Gpu::WithComponent)
        .intrinsic(Intrinsic::WithComponent)
        .role(1, ParamRole::ComponentIndex),
        row("(narrowed)(value: T, tag: float) -> T", "", Fallible(narrowed))
            .intrinsic(Intrinsic::CheckNarrowed)
            .eliminated(Elimination::FirstOperand),
        row("(as float)(x: bool) -> float", "1 or 0.", Each1(|x| x)).gpu(Gpu::Convert).intrinsic(Intrinsic::ToFloat),
        row("(as float)(x: string) -> float", "Reads a number. Other text is an error.", Native(read_number))
            .intrinsic(Intrinsic::ToFloat),
        row("(as bool)(x: float) -> bool", "Whether it is not zero.", Each1(|x| (x != 0.0).into()))
            .helper("is_nonzero")
            .intrinsic(Intrinsic::ToBool),
        row("(as bool)(x: string) -> bool", "Reads `true` or `false`. Other text is an error.", Native(read_bool))
            .intrinsic(Intrinsic::ToBool),
        row(
            "(as string)(x: T) -> string",
            "The value as it prints.",
            Native(|call| call.set_text_result(call.joined("")?)),
        )
        .intrinsic(Intrinsic::ToString),
    ]
}

/// Truncates, and wraps to 32 bits. What is not finite is 0.
fn bits(number: f64) -> i32 {
    remainder(number, 4_294_967_296.0) as i64 as i32
}

pub fn every(args: &[f64], out: &mut [f64], holds: impl Fn(&f64, &f64) -> bool) {
    let (a, b) = args.split_at(args.len() / 2);
    out[0] = a.iter().zip(b).all(|(a, b)| holds(a, b)).into();
}

fn differ(args: &[f64], out: &mut [f64]) {
    every(args, out, f64::eq);
    out[0] = 1.0 - out[0];
}

fn equal(call: &NativeCall) -> bool {
    let (a, b) = call.args.split_at(call.args.len() / 2);
    call.heap.equal(a, b)
}

fn component(args: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    let (vector, index) = (&args[..args.len() - 1], args[args.len() - 1]);
    let count = vector.len() / out.len();
    out.copy_from_slice(&vector[(index as usize).min(count - 1) * out.len()..][..out.len()]);
    checked_index(index, count).map(drop)
}

fn with_component(args: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    let (vector, index, part) = (&args[..out.len()], args[out.len()], &args[out.len() + 1..]);
    let count = vector.len() / part.len();
    out.copy_from_slice(vector);
    out[(index as usize).min(count - 1) * part.len()..][..part.len()].copy_from_slice(part);
    checked_index(index, count).map(drop)
}

fn read_number(call: &mut NativeCall) -> Result<(), Fault> {
    match call.text(0).trim().parse::<f64>() {
        Ok(number) if number.is_finite() => call.set_result(number),
        _ => Err(Fault::new(format!("cannot convert {:?} to float: it is not a number", call.text(0)))),
    }
}

fn read_bool(call: &mut NativeCall) -> Result<(), Fault> {
    match call.text(0).trim().parse::<bool>() {
        Ok(value) => call.set_result(value),
        Err(_) => Err(Fault::new(format!("cannot convert {:?} to bool: it is neither true nor false", call.text(0)))),
    }
}

/// A field that a test narrowed may have been changed since, through another name.
fn narrowed(args: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    out.copy_from_slice(&args[..out.len()]);
    if args[0] == args[out.len()] { Ok(()) } else { Err(Fault::new("this value has changed since it was tested")) }
}
