//! Warns of `background` in a hook under `persist`. In p5.js that clears the canvas, but here the background lies under
//! what the last frame left, and so never shows.

use rustc_hash::FxHashSet;

use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Unit};

pub fn check(unit: &Unit) -> Vec<Problem> {
    let mut problems = Vec::new();
    let mut pending: Vec<_> = [unit.hooks.update, unit.hooks.drag].into_iter().flatten().collect();
    let mut seen = FxHashSet::default();
    // Closures are not followed, since a `layer` has a background of its own.
    while let Some(function) = pending.pop() {
        if !seen.insert(function) {
            continue;
        }
        walk::each(&unit.program.function(function).body, &mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
                pending.push(*callee);
            } else if let Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), span, .. }) = node {
                let message = "under `persist`, this background is hidden in every frame after the first";
                let help = if builtin.is(Intrinsic::ColorBackground) {
                    "to paint over the last frame, write `clear(..)`, after `import canvas { clear }`"
                } else if builtin.is(Intrinsic::PaintBackground) {
                    "to paint over the last frame, push a rect as large as the canvas, or `clear` it with a colour"
                } else {
                    return;
                };
                problems.push(Problem::new(Code::HiddenBackground, *span, message).help(help));
            }
        });
    }
    if problems.is_empty() || always_persists(unit) { problems } else { Vec::new() }
}

/// Whether the script calls `persist`, and only ever with `true`.
fn always_persists(unit: &Unit) -> bool {
    let mut arguments = Vec::new();
    for function in &unit.program.functions {
        walk::each(&function.body, &mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Builtin(builtin, args), .. }) = node
                && builtin.is(Intrinsic::Persist)
            {
                arguments.push(args[0].as_constant() == Some(&[1.0]));
            }
        });
    }
    !arguments.is_empty() && !arguments.contains(&false)
}
