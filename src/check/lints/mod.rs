//! Warnings about code that is legal, and almost surely not what was meant.
//!
//! [`check`] runs the lints that look at one expression of the finished program at a time, and [`lost_writes::check`]
//! follows a function's locals, and [`hidden_background::check`] the calls of the hooks. The others need the checker's
//! scopes, so they are methods that it calls as it goes.
//! Those that guess a number's scale or unit ask [`provenance`] where it comes from.
//! [`pixel_units`] alone needs a drawn frame, so `app` measures the first one and calls it.

mod angle_units;
pub mod color_range;
pub mod hidden_background;
mod image_coordinates;
mod key_names;
pub mod lost_writes;
mod misnamed_hooks;
mod mixed_bit_operators;
pub mod pixel_units;
mod provenance;
mod sine_hash;
mod unused_values;
mod xor_as_power;

use self::provenance::{Provenance, Site};
use crate::builtins::ParamRole;
use crate::diagnostic::Problem;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, Program};
use crate::source::Sources;

pub fn check(program: &Program, sources: &Sources) -> Vec<Problem> {
    let provenance = Provenance::of(program);
    let mut problems = Vec::new();
    for (function, body) in (0..).map(FuncId).zip(&program.functions) {
        walk::each(&body.body, &mut |node| {
            if let Node::Expr(expr) = node {
                problems.extend(angle_units::check(Site { function, expr }, &provenance, sources));
                problems.extend(color_range::check(Site { function, expr }, &provenance, sources));
                problems.extend(image_coordinates::check(expr, program));
                problems.extend(key_names::check(expr));
                problems.extend(sine_hash::check(expr));
                problems.extend(xor_as_power::check(expr));
            }
        });
    }
    problems
}

/// The argument that has this role, if the expression is a call of a built-in that has one.
fn argument_with_role(expr: &Expr, role: ParamRole) -> Option<&Expr> {
    let ExprKind::Builtin(builtin, args) = &expr.kind else { return None };
    (0..args.len()).find(|position| builtin.has_role(*position, role)).map(|position| &args[position])
}
