//! Warnings about code that is legal, and almost surely not what was meant.

use crate::builtins::ParamRole;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, INPUT_FIELDS, Program};
use crate::operator::BinaryOperator;
use crate::types::{INPUT, ShapeMember, Type};

pub fn check(program: &Program) -> Vec<Problem> {
    let mut problems = Vec::new();
    for function in &program.functions {
        walk::each(&function.body, &mut |node| {
            problems.extend(match node {
                Node::Expr(Expr { kind: ExprKind::Compose(members), ty: Type::Shape(_), .. }) => {
                    members.get(ShapeMember::Color.index()).and_then(oversized_color)
                }
                Node::Expr(Expr { kind: ExprKind::Builtin(builtin, args), span, .. }) => {
                    let with_role = |role| (0..args.len()).find(|at| builtin.has_role(*at, role)).map(|at| &args[at]);
                    match (builtin.binary_operator(), &args[..]) {
                        _ if let Some(color) = with_role(ParamRole::DrawnColor) => oversized_color(color),
                        _ if let Some(key) = with_role(ParamRole::KeyName) => unknown_key(key),
                        (Some(BinaryOperator::EQUAL | BinaryOperator::NOT_EQUAL), [read, key] | [key, read])
                            if is_key(read) =>
                        {
                            unknown_key(key)
                        }
                        (Some(BinaryOperator::BitXor), [_, exponent]) if exponent.as_constant() == Some(&[2.0]) => {
                            Some(
                                Problem::new(Code::LikelyMistake, *span, "`^` is a bitwise exclusive or, not a power")
                                    .help("a square is `x ** 2`; to flip that bit without this warning, write `2 ^ x`"),
                            )
                        }
                        _ => None,
                    }
                }
                _ => None,
            });
        });
    }
    problems
}

/// A number that only makes sense on a scale to 100 or 255.
fn is_on_another_scale(value: &f64) -> bool {
    (20.0..=360.0).contains(value)
}

fn oversized_color(color: &Expr) -> Option<Problem> {
    let is_oversized = match &color.kind {
        ExprKind::Builtin(builtin, args) => {
            let fractions = args.iter().enumerate().filter(|(at, _)| builtin.has_role(*at, ParamRole::UnitInterval));
            fractions.map(|(_, arg)| arg).filter_map(Expr::as_constant).flatten().any(is_on_another_scale)
        }
        ExprKind::Compose(parts) => parts.iter().filter_map(Expr::as_constant).flatten().any(is_on_another_scale),
        _ => color.as_constant()?.iter().any(is_on_another_scale),
    };
    (is_oversized && color.ty == Type::Color).then(|| {
        Problem::new(Code::ColorOutOfRange, color.span, "this colour is far out of range, and is clamped")
            .help("components run from 0 to 1: divide by 255, or for `hsv` by 360 and 100")
    })
}

fn is_key(value: &Expr) -> bool {
    matches!(&value.kind, ExprKind::Field { base, index, .. }
        if matches!(&base.ty, Type::Struct(nominal) if nominal.index == INPUT) && INPUT_FIELDS[*index].1 == Type::String)
}

fn unknown_key(key: &Expr) -> Option<Problem> {
    let ExprKind::Text(written) = &key.kind else { return None };
    let meant = match written.to_ascii_lowercase().as_str() {
        _ if written.chars().count() <= 1 => return None,
        "space" => " ".into(),
        "esc" => "escape".into(),
        "return" => "enter".into(),
        arrow @ ("left" | "right" | "up" | "down") => format!("arrow{arrow}"),
        lower => lower.into(),
    };
    let problem = || Problem::new(Code::LikelyMistake, key.span, format!("no key is called {written:?}"));
    (meant != **written).then(|| problem().fix(format!("it is {meant:?}"), key.span, format!("{meant:?}")))
}
