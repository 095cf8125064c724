//! Warns of `fract(sin(x) * BIG)`. It magnifies the last bits of a sine, in which processors differ.

use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::operator::BinaryOperator;

/// WGSL lets a sine be out by 2⁻¹¹, which this factor makes about half of the range of `fract`.
const LEAST_FACTOR: f64 = 1000.0;

pub fn check(expr: &Expr) -> Option<Problem> {
    let [product] = operands_of(Intrinsic::Fract, expr)? else { return None };
    let [a, b] = operands_of(Intrinsic::Binary(BinaryOperator::Multiply), product)? else { return None };
    if !is_magnified_sine(a, b) && !is_magnified_sine(b, a) {
        return None;
    }
    let problem = Problem::new(Code::SineHash, expr.span, "this hash gives a different picture on each processor");
    Some(problem.help("`hash(x)` takes a number or a vector, and gives the same on all"))
}

fn operands_of(intrinsic: Intrinsic, expr: &Expr) -> Option<&[Expr]> {
    let ExprKind::Builtin(builtin, operands) = &expr.kind else { return None };
    builtin.is(intrinsic).then_some(operands)
}

fn is_magnified_sine(sine: &Expr, factor: &Expr) -> bool {
    let is_sine = |expr: &Expr| operands_of(Intrinsic::Sinusoid, expr).is_some();
    let holds_sine = is_sine(sine) || matches!(&sine.kind, ExprKind::Compose(parts) if parts.iter().any(is_sine));
    holds_sine && factor.as_constant().is_some_and(|slots| slots.iter().any(|slot| slot.abs() >= LEAST_FACTOR))
}
