//! Warns of radians where degrees are wanted, and of a hue that is not in turns.
//!
//! A call of constants is folded as it is made, so the checker looks at constant arguments itself, and [`check`] at all
//! the others.

use std::f64::consts::PI;

use super::provenance::{Formula, Provenance, Site};
use crate::builtins::{Builtin, ParamRole, ResultRole};
use crate::check::Checker;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::source::{Sources, Span};
use crate::types::{ShapeKind, ShapeMember, Type};

/// A larger constant than this, a little over two turns, is not taken for radians.
const MAX_RADIANS: f64 = 13.0;

impl Checker<'_> {
    /// Looks at a call of a built-in, before it is folded.
    pub fn warn_of_constant_angles(&mut self, builtin: &Builtin, args: &[Expr]) {
        for (param, arg) in builtin.params.iter().zip(args) {
            let (Some(role), Some(&[constant])) = (param.role, arg.as_constant()) else { continue };
            let is_radians = self.folded_radians.contains(&constant.to_bits());
            let formula = if is_radians { Formula::Radians } else { Formula::Constant(constant) };
            if let Some(problem) = wrong_unit(role, &formula, arg.span, self.module().file.text(arg.span)) {
                self.report(problem);
            }
        }
    }

    /// Remembers the result of a call such as `atan2(3, 4)`, of which only a constant is left.
    pub fn note_folded_radians(&mut self, builtin: &Builtin, result: &Expr) {
        if builtin.result_role == Some(ResultRole::Radians)
            && let Some(&[constant]) = result.as_constant()
            && constant.fract() != 0.0
        {
            self.folded_radians.insert(constant.to_bits());
        }
    }
}

pub fn check<'p>(site: Site<'p>, provenance: &Provenance<'p>, sources: &Sources) -> Vec<Problem> {
    let mut angles = Vec::new();
    if let ExprKind::Builtin(builtin, args) = &site.expr.kind {
        angles.extend(builtin.params.iter().zip(args).filter_map(|(param, arg)| Some((param.role?, arg))));
    } else if let (ExprKind::Compose(members), Type::Shape(Some(ShapeKind::Arc))) = (&site.expr.kind, &site.expr.ty)
        && let ExprKind::Compose(ends) = &provenance.source(site.with(&members[ShapeMember::Detail.index()])).expr.kind
    {
        angles.extend(ends.iter().map(|end| (ParamRole::Degrees, end)));
    }
    angles.retain(|(role, arg)| matches!(role, ParamRole::Degrees | ParamRole::Hue) && arg.as_constant().is_none());
    let problem = |(role, arg): (ParamRole, &'p Expr)| {
        wrong_unit(role, &provenance.formula(site.with(arg)), arg.span, sources.text(arg.span))
    };
    angles.into_iter().filter_map(problem).collect()
}

/// The warning for an argument with this role, which is written as `text`.
fn wrong_unit(role: ParamRole, formula: &Formula, span: Span, text: &str) -> Option<Problem> {
    if role == ParamRole::Degrees && unit(formula) == Unit::Radians {
        let problem = Problem::new(Code::RadiansAsDegrees, span, "this angle is in radians, but degrees are wanted");
        return Some(problem.fix("convert it", span, format!("degrees({text})")));
    }
    if role != ParamRole::Hue {
        return None;
    }
    let scale = formula.scale();
    // 0 and 1 are both honest ways to ask for red.
    let message = if formula.is_whole() && scale.is_none_or(|top| top > 1.0) {
        "this hue is always a whole number of turns, which is red"
    } else if scale.is_some_and(|top| (20.0..=360.0).contains(&top)) {
        "this hue looks as if it is in degrees, but turns are wanted"
    } else {
        return None;
    };
    let binds_loosely = text.contains(['+', '-', '?', '&', '|', '^']);
    let divided = if binds_loosely { format!("({text}) / 360") } else { format!("{text} / 360") };
    let help = "a hue runs from 0 to 1: divide by the number that stands for a whole turn";
    Some(Problem::new(Code::HueNotInTurns, span, message).fix(help, span, divided))
}

/// In order of precedence, among the values that a number may have.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unit {
    /// A small number, which would suit either unit.
    Either,
    Radians,
    Other,
}

fn unit(formula: &Formula) -> Unit {
    let radians_if = |holds: bool| if holds { Unit::Radians } else { Unit::Other };
    match formula {
        Formula::Constant(constant) if constant.abs() > MAX_RADIANS => Unit::Other,
        Formula::Constant(constant) if is_fraction_of_pi(*constant) => Unit::Radians,
        Formula::Constant(_) | Formula::Earlier => Unit::Either,
        Formula::Radians => Unit::Radians,
        Formula::Whole | Formula::Degrees | Formula::Unknown => Unit::Other,
        Formula::Either(parts) | Formula::Between(parts) => parts.iter().map(unit).max().unwrap_or(Unit::Other),
        Formula::Remainder(parts) => radians_if(parts.iter().map(unit).any(|unit| unit == Unit::Radians)),
        Formula::Sum(parts) => match parts.each_ref().map(unit) {
            [Unit::Radians, _] => radians_if(!is_plainly_degrees(&parts[1])),
            [_, Unit::Radians] => radians_if(!is_plainly_degrees(&parts[0])),
            [a, b] => a.max(b),
        },
        Formula::Product(parts) => match parts.each_ref().map(unit) {
            [Unit::Radians, _] => radians_if(!may_convert(&parts[1])),
            [_, Unit::Radians] => radians_if(!may_convert(&parts[0])),
            [a, b] => a.max(b),
        },
        Formula::Quotient(parts) => match parts.each_ref().map(unit) {
            [Unit::Radians, Unit::Either | Unit::Other] => radians_if(!parts[1].mentions(is_conversion_divisor)),
            [Unit::Either, Unit::Either] => Unit::Either,
            [_, _] => Unit::Other,
        },
    }
}

/// Whether it is PI times a fraction with a small denominator, which no number of degrees is by chance.
fn is_fraction_of_pi(constant: f64) -> bool {
    let half_turns = constant.abs() / PI;
    let is_whole = |multiple: f64| multiple > 0.5 && (multiple - multiple.round()).abs() < 1e-10;
    constant.fract() != 0.0 && (1..=1000).any(|denominator| is_whole(half_turns * f64::from(denominator)))
}

fn is_plainly_degrees(formula: &Formula) -> bool {
    formula.scale().is_some_and(|top| top.abs() > MAX_RADIANS)
}

/// Whether a factor may turn radians into degrees, as 57.3 does, or is too large to leave them radians.
fn may_convert(factor: &Formula) -> bool {
    factor.as_constant().is_some_and(|constant| constant.abs() > MAX_RADIANS)
        || factor.mentions(|constant| (57.0..58.0).contains(&constant.abs()) || [180.0, 360.0].contains(&constant))
}

/// Whether it is about one degree in radians.
fn is_conversion_divisor(constant: f64) -> bool {
    (0.017..0.018).contains(&constant.abs())
}
