//! Operators and casts.

use naga::{BinaryOperator as Binary, UnaryOperator as Unary};

use super::Cpu::{Dividing, Each1, Each2, Fallible, Native, Pure};
use super::maths::{power, remainder};
use super::matrices::{multiply, scale_matrix};
use super::{Builtin, Call, Gpu, entry};
use crate::heap::{Fault, checked_index};

pub fn entries() -> Vec<Builtin> {
    let binary = |signature, doc, cpu, operator| entry(signature, doc, cpu).gpu(Gpu::Binary(operator));
    vec![
        binary("(+)(a: float, b: float) -> float", "Adds.", Each2(|a, b| a + b), Binary::Add),
        binary("(+)(a: C, b: C) -> C", "Adds by component.", Each2(|a, b| a + b), Binary::Add),
        entry("(+)(a: string, b: string) -> string", "Joins.", Native(|call| call.give_text(call.joined("")?))),
        binary("(-)(a: float, b: float) -> float", "Subtracts.", Each2(|a, b| a - b), Binary::Subtract),
        binary("(-)(a: C, b: C) -> C", "Subtracts by component.", Each2(|a, b| a - b), Binary::Subtract),
        entry("(-)(a: F) -> F", "Negates.", Each1(|a| -a)).gpu(Gpu::Unary(Unary::Negate)),
        binary("(*)(a: N, b: N) -> N", "Multiplies by component.", Each2(|a, b| a * b), Binary::Multiply),
        binary("(*)(a: M, b: M) -> M", "The matrix that applies `b`, then `a`.", Pure(multiply), Binary::Multiply),
        binary("(*)(m: mat3, v: vec3) -> vec3", "Applies a matrix.", Pure(multiply), Binary::Multiply),
        binary("(*)(m: mat4, v: vec4) -> vec4", "Applies a matrix.", Pure(multiply), Binary::Multiply),
        binary("(*)(m: M, k: float) -> M", "Scales every element.", Pure(scale_matrix), Binary::Multiply),
        binary("(*)(k: float, m: M) -> M", "Scales every element.", Each2(|k, m| k * m), Binary::Multiply),
        binary(
            "(/)(a: N, b: N) -> N",
            "Divides. A zero divisor is an error.",
            Dividing(|a, b| a / b, "division by zero"),
            Binary::Divide,
        ),
        entry("(%)(a: N, b: N) -> N", "The remainder, with the sign of `a`.", Dividing(remainder, "modulo by zero"))
            .helper("remainder"),
        entry("(**)(a: N, b: N) -> N", "`pow(a, b)`", Each2(power)).helper("power"),
        entry("(&)(a: N, b: N) -> N", "Bitwise and, on 32 bits.", Each2(|a, b| (bits(a) & bits(b)).into()))
            .helper("bit_and"),
        entry("(|)(a: N, b: N) -> N", "Bitwise or, on 32 bits.", Each2(|a, b| (bits(a) | bits(b)).into()))
            .helper("bit_or"),
        entry("(^)(a: N, b: N) -> N", "Bitwise exclusive or, on 32 bits.", Each2(|a, b| (bits(a) ^ bits(b)).into()))
            .helper("bit_xor"),
        binary(
            "(<)(a: F, b: F) -> bool",
            "Less, in every component.",
            Pure(|args, out| every(args, out, f64::lt)),
            Binary::Less,
        ),
        binary(
            "(<=)(a: F, b: F) -> bool",
            "At most, in every component.",
            Pure(|args, out| every(args, out, f64::le)),
            Binary::LessEqual,
        ),
        binary(
            "(>)(a: F, b: F) -> bool",
            "Greater, in every component.",
            Pure(|args, out| every(args, out, f64::gt)),
            Binary::Greater,
        ),
        binary(
            "(>=)(a: F, b: F) -> bool",
            "At least, in every component.",
            Pure(|args, out| every(args, out, f64::ge)),
            Binary::GreaterEqual,
        ),
        entry(
            "(<)(a: string, b: string) -> bool",
            "Earlier, by code point.",
            Native(|call| call.give(call.text(0) < call.text(1))),
        ),
        entry(
            "(<=)(a: string, b: string) -> bool",
            "Not later.",
            Native(|call| call.give(call.text(0) <= call.text(1))),
        ),
        entry(
            "(>)(a: string, b: string) -> bool",
            "Later, by code point.",
            Native(|call| call.give(call.text(0) > call.text(1))),
        ),
        entry(
            "(>=)(a: string, b: string) -> bool",
            "Not earlier.",
            Native(|call| call.give(call.text(0) >= call.text(1))),
        ),
        entry(
            "(==)(a: P, b: P) -> bool",
            "Equal in every part. NaN equals nothing.",
            Pure(|args, out| every(args, out, f64::eq)),
        )
        .gpu(Gpu::Equality(true)),
        entry("(!=)(a: P, b: P) -> bool", "Not `==`.", Pure(differ)).gpu(Gpu::Equality(false)),
        entry(
            "(==)(a: T, b: T) -> bool",
            "Strings, lists and structs compare by content.",
            Native(|call| call.give(equal(call))),
        ),
        entry("(!=)(a: T, b: T) -> bool", "Not `==`.", Native(|call| call.give(!equal(call)))),
        entry("(not)(a: bool) -> bool", "The opposite. Also written `!`.", Each1(|a| 1.0 - a))
            .gpu(Gpu::Unary(Unary::LogicalNot)),
        entry("([])(v: C, index: float) -> float", "One component.", Fallible(component)).gpu(Gpu::Component),
        entry("([]=)(v: C, index: float, value: float) -> C", "Sets one component.", Fallible(with_component))
            .helper("with_component"),
        entry("(narrowed)(value: T, tag: float) -> T", "", Fallible(narrowed)),
        entry("(as float)(x: bool) -> float", "1 or 0.", Each1(|x| x)).gpu(Gpu::FromBool),
        entry("(as float)(x: string) -> float", "Reads a number. Other text is an error.", Native(read_number)),
        entry("(as bool)(x: float) -> bool", "Whether it is not zero.", Each1(|x| (x != 0.0).into()))
            .helper("is_nonzero"),
        entry("(as bool)(x: string) -> bool", "Reads `true` or `false`. Other text is an error.", Native(read_bool)),
        entry(
            "(as string)(x: T) -> string",
            "The value as it prints.",
            Native(|call| call.give_text(call.joined("")?)),
        ),
    ]
}

/// Truncates, and wraps to 32 bits. What is not finite is 0.
fn bits(number: f64) -> i32 {
    remainder(number, 4_294_967_296.0) as i64 as i32
}

fn every(args: &[f64], out: &mut [f64], holds: impl Fn(&f64, &f64) -> bool) {
    let (a, b) = args.split_at(args.len() / 2);
    out[0] = a.iter().zip(b).all(|(a, b)| holds(a, b)).into();
}

fn differ(args: &[f64], out: &mut [f64]) {
    every(args, out, f64::eq);
    out[0] = 1.0 - out[0];
}

fn equal(call: &Call) -> bool {
    let (a, b) = call.args.split_at(call.args.len() / 2);
    call.heap.equal(a, b)
}

fn component(args: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    let (vector, index) = (&args[..args.len() - 1], args[args.len() - 1]);
    out[0] = vector[(index as usize).min(vector.len() - 1)];
    checked_index(index, vector.len()).map(drop)
}

fn with_component(args: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    let size = out.len();
    out.copy_from_slice(&args[..size]);
    out[(args[size] as usize).min(size - 1)] = args[size + 1];
    checked_index(args[size], size).map(drop)
}

fn read_number(call: &mut Call) -> Result<(), Fault> {
    match call.text(0).trim().parse::<f64>() {
        Ok(number) if number.is_finite() => call.give(number),
        _ => Err(Fault::new(format!("cannot convert {:?} to float: it is not a number", call.text(0)))),
    }
}

fn read_bool(call: &mut Call) -> Result<(), Fault> {
    match call.text(0).trim().parse::<bool>() {
        Ok(value) => call.give(value),
        Err(_) => Err(Fault::new(format!("cannot convert {:?} to bool: it is neither true nor false", call.text(0)))),
    }
}

/// A field that a test narrowed may have been changed since, through another name.
fn narrowed(args: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    out.copy_from_slice(&args[..out.len()]);
    if args[0] == args[out.len()] { Ok(()) } else { Err(Fault::new("this value has changed since it was tested")) }
}
