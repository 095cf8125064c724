//! Warns of a colour that is drawn with components on a scale to 100, 255 or 360, where they run from 0 to 1.

use super::argument_with_role;
use super::provenance::{Provenance, Site};
use crate::builtins::{Intrinsic, ParamRole};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::source::Sources;
use crate::types::{ShapeMember, Type};

pub fn check<'p>(site: Site<'p>, provenance: &Provenance<'p>, sources: &Sources) -> Vec<Problem> {
    let drawn: Vec<&Expr> = if let (ExprKind::Compose(members), Type::Shape(_)) = (&site.expr.kind, &site.expr.ty) {
        [ShapeMember::Color, ShapeMember::EdgeColor].iter().filter_map(|it| members.get(it.index())).collect()
    } else {
        argument_with_role(site.expr, ParamRole::DrawnColor).into_iter().collect()
    };
    let colors = drawn.into_iter().map(|color| provenance.source(site.with(color)));
    let wrong = colors.filter(|color| color.expr.ty == Type::Color && is_out_of_range(*color, provenance));
    wrong.map(|color| warning(color, provenance, sources)).collect()
}

fn warning<'p>(color: Site<'p>, provenance: &Provenance<'p>, sources: &Sources) -> Problem {
    let span = color.expr.span;
    let problem = Problem::new(Code::ColorOutOfRange, span, "this colour is far out of range, and is clamped");
    let Some(args) = constructor_arguments(sources.text(span)) else {
        return problem.help("components run from 0 to 1: divide by 255, or for `hsv` by 360 and 100");
    };
    let divided = match (color.expr.as_constant(), &color.expr.kind) {
        (Some(&[r, g, b, a]), _) => hex_of_bytes(&[r, g, b, if a > 1.0 { a } else { a * 255.0 }]),
        (_, ExprKind::Compose(parts)) if let Some(alpha) = parts.last().filter(|alpha| alpha.ty == Type::Float) => {
            if is_on_another_scale(color.with(alpha), provenance) {
                format!("(color({args}) / 255)")
            } else if alpha.span == span {
                format!("color(vec3({args}) / 255)")
            } else {
                format!("(color({args}) / color(255))")
            }
        }
        _ => format!("(color({args}) / 255)"),
    };
    problem.fix("components run from 0 to 1, and a hex colour's from 00 to ff", span, divided)
}

/// What stands between the parentheses, if the text is one call of `color`.
fn constructor_arguments(text: &str) -> Option<&str> {
    let args = text.strip_prefix("color(")?.strip_suffix(')')?;
    let nest = |depth: usize, c: char| (depth + usize::from(c == '(')).checked_sub(usize::from(c == ')'));
    args.chars().try_fold(0, nest).map(|_| args)
}

/// The literal for four components from 0 to 255.
pub fn hex_of_bytes(components: &[f64; 4]) -> String {
    let [r, g, b, a] = components.map(|component| component.round() as u8);
    if a == u8::MAX { format!("#{r:02x}{g:02x}{b:02x}") } else { format!("#{r:02x}{g:02x}{b:02x}{a:02x}") }
}

fn is_out_of_range<'p>(color: Site<'p>, provenance: &Provenance<'p>) -> bool {
    let is_wrong = |part: &'p Expr| is_on_another_scale(color.with(part), provenance);
    if let ExprKind::Builtin(builtin, args) = &color.expr.kind {
        let mut args = args.iter().enumerate();
        args.any(|(position, arg)| builtin.has_role(position, ParamRole::UnitInterval) && is_wrong(arg))
    } else if let ExprKind::Compose(parts) = &color.expr.kind {
        parts.iter().any(is_wrong)
    } else {
        is_wrong(color.expr)
    }
}

/// Whether it has a component that only makes sense on a larger scale.
fn is_on_another_scale<'p>(value: Site<'p>, provenance: &Provenance<'p>) -> bool {
    let is_large = |top: &f64| (20.0..=360.0).contains(top);
    if let Some(slots) = value.expr.as_constant() {
        slots.iter().any(is_large)
    } else if let ExprKind::Builtin(builtin, args) = &value.expr.kind
        && builtin.is(Intrinsic::Splat)
    {
        is_on_another_scale(value.with(&args[0]), provenance)
    } else {
        provenance.formula(value).scale().as_ref().is_some_and(is_large)
    }
}
