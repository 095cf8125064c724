//! Warns of `x ^ 2`, which is a square in other notations.

use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::operator::BinaryOperator;

pub fn check(expr: &Expr) -> Option<Problem> {
    let ExprKind::Builtin(builtin, args) = &expr.kind else { return None };
    if builtin.binary_operator() != Some(BinaryOperator::BitXor)
        || expr.ty.is_integral()
        || args[1].as_constant() != Some(&[2.0])
    {
        return None;
    }
    let problem = Problem::new(Code::LikelyMistake, expr.span, "`^` is a bitwise exclusive or, not a power");
    Some(problem.help("a square is `x ** 2`; to flip that bit without this warning, write `2 ^ x`"))
}
