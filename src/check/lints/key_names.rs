//! Warns of a string that is used as the name of a key, and that no key has.

use super::argument_with_role;
use crate::builtins::ParamRole;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, INPUT_FIELDS};
use crate::operator::BinaryOperator;
use crate::types::{INPUT, Type};

pub fn check(expr: &Expr) -> Option<Problem> {
    let key = argument_with_role(expr, ParamRole::KeyName).or_else(|| compared_with_key(expr))?;
    let ExprKind::Text(written) = &key.kind else { return None };
    if written.chars().count() <= 1 {
        return None;
    }
    let meant = match written.to_ascii_lowercase().as_str() {
        "space" => " ".into(),
        "esc" => "escape".into(),
        "return" => "enter".into(),
        "mouseright" | "mouse right" | "right_mouse" | "rightmouse" => "mouse_right".into(),
        "mousemiddle" | "mouse middle" | "middle_mouse" | "mouse_center" => "mouse_middle".into(),
        arrow @ ("left" | "right" | "up" | "down") => format!("arrow{arrow}"),
        lowercase => lowercase.into(),
    };
    if meant == **written {
        return None;
    }
    let problem = Problem::new(Code::LikelyMistake, key.span, format!("no key is called {written:?}"));
    Some(problem.fix(format!("it is {meant:?}"), key.span, format!("{meant:?}")))
}

/// The other operand, if the expression is `==` or `!=` on a field of the input that holds a key's name.
fn compared_with_key(expr: &Expr) -> Option<&Expr> {
    let ExprKind::Builtin(builtin, args) = &expr.kind else { return None };
    if !matches!(builtin.binary_operator(), Some(BinaryOperator::EQUAL | BinaryOperator::NOT_EQUAL)) {
        return None;
    }
    match &args[..] {
        [field, other] | [other, field] if is_key_field(field) => Some(other),
        _ => None,
    }
}

/// Every string field of `Input` holds the name of a key.
fn is_key_field(expr: &Expr) -> bool {
    let ExprKind::Field { base, index, .. } = &expr.kind else { return false };
    matches!(&base.ty, Type::Struct(nominal) if nominal.index == INPUT) && INPUT_FIELDS[*index].1 == Type::String
}
