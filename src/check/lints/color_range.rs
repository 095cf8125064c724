//! Warns of a colour that is drawn with components on a scale to 100, 255 or 360, where they run from 0 to 1.

use super::argument_with_role;
use crate::builtins::ParamRole;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::types::{ShapeMember, Type};

pub fn check(expr: &Expr) -> Option<Problem> {
    let is_wrong = |color: &&Expr| color.ty == Type::Color && is_out_of_range(color);
    let color = if let (ExprKind::Compose(members), Type::Shape(_)) = (&expr.kind, &expr.ty) {
        [ShapeMember::Color, ShapeMember::EdgeColor].iter().filter_map(|it| members.get(it.index())).find(is_wrong)?
    } else {
        argument_with_role(expr, ParamRole::DrawnColor).filter(is_wrong)?
    };
    let problem = Problem::new(Code::ColorOutOfRange, color.span, "this colour is far out of range, and is clamped");
    Some(problem.help("components run from 0 to 1: divide by 255, or for `hsv` by 360 and 100"))
}

fn is_out_of_range(color: &Expr) -> bool {
    if let ExprKind::Builtin(builtin, args) = &color.kind {
        let mut args = args.iter().enumerate();
        args.any(|(position, arg)| builtin.has_role(position, ParamRole::UnitInterval) && is_on_another_scale(arg))
    } else if let ExprKind::Compose(parts) = &color.kind {
        parts.iter().any(is_on_another_scale)
    } else {
        is_on_another_scale(color)
    }
}

/// Whether it is a constant with a component that only makes sense on a larger scale.
fn is_on_another_scale(value: &Expr) -> bool {
    value.as_constant().is_some_and(|slots| slots.iter().any(|slot| (20.0..=360.0).contains(slot)))
}
