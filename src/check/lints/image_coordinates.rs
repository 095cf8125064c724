//! Warns of `image(w, h, p => other.at(p))`. An image's paint is given its pixel from the top left, and `.at` takes a
//! position on the canvas, so the two agree only where the canvas's origin is at the top left too.

use crate::builtins::Instruction;
use crate::builtins::{self, Cpu, ImageOp, Intrinsic};
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Function, Program};
use crate::types::{ImageRead, Type};

pub fn check(expr: &Expr, program: &Program) -> Option<Problem> {
    let ExprKind::Builtin(builtin, args) = &expr.kind else { return None };
    let Cpu::Instruction(Instruction::Image(ImageOp::Paint)) = builtin.cpu else { return None };
    let ExprKind::Closure(paint, _) = &args.last()?.kind else { return None };
    let paint = program.function(*paint);
    let read = find(paint, is_read_at_parameter).filter(|_| !paint.locals[0].assigned)?;
    if program.functions.iter().any(|function| find(function, may_be_top_left).is_some()) {
        return None;
    }
    let problem = Problem::new(Code::PixelAsPosition, read.span, "`.at` takes a position on the canvas, not a pixel")
        .note("an image's paint counts its pixels from the top left, whatever the canvas's origin");
    Some(problem.help("read it with `.pixel(p)`, or with `.sample(p / size)` if the two images differ in size"))
}

fn find(function: &Function, is_wanted: fn(&Expr) -> bool) -> Option<&Expr> {
    let mut found = None;
    walk::each(&function.body, &mut |node| {
        if let Node::Expr(expr) = node {
            found = found.or(is_wanted(expr).then_some(expr));
        }
    });
    found
}

fn is_read_at_parameter(expr: &Expr) -> bool {
    let ExprKind::Builtin(builtin, args) = &expr.kind else { return false };
    builtin.is(Intrinsic::ReadImage(ImageRead::At))
        && matches!(args[1].kind, ExprKind::Local(local) if local.index() == 0)
}

fn may_be_top_left(expr: &Expr) -> bool {
    let is_top_left = |slots: &[f64]| builtins::origin_named("top_left") == Ok(slots[0]);
    matches!(&expr.kind, ExprKind::Builtin(builtin, _) if builtin.is(Intrinsic::ToOrigin))
        || expr.ty == Type::Origin && expr.as_constant().is_some_and(is_top_left)
}
