//! `with m { body }`, which becomes a call that begins the block, the body, and a call that ends it. Each jump out of
//! the body makes that last call too. A fault may skip it, and then whoever stops the fault ends the block.

use super::Checker;
use super::coerce::is_subtype;
use super::images::intrinsic;
use crate::builtins::Intrinsic;
use crate::ir::{Block, Expr, Stmt};
use crate::syntax::ast;
use crate::types::Type;

/// A block whose body is being checked.
pub struct OpenWith {
    end: Stmt,
    /// The loops that are open around it.
    loop_depth: usize,
}

impl Checker<'_> {
    pub fn with_block(&mut self, written: &ast::Expr, body: &ast::Block, out: &mut Block) {
        let span = written.span;
        let wanted = self.needs_function_type(written).then(Type::warp);
        let operand = self.operand(written, wanted.as_ref());
        let end = if is_subtype(&operand.ty, &Type::warp()) && !operand.ty.is_unknown() {
            let warp = self.coerce(operand, &Type::warp());
            let warp = self.keep_in_register(warp, out);
            out.push(Stmt::Eval(intrinsic(Intrinsic::BeginWarp, vec![warp.clone()], span)));
            intrinsic(Intrinsic::EndWarp, vec![warp], span)
        } else {
            let matrix = self.matrix_of_with(operand);
            let begin = intrinsic(Intrinsic::BeginMatrix, vec![matrix], span);
            intrinsic(Intrinsic::EndMatrix, vec![self.keep_in_register(begin, out)], span)
        };
        let loop_depth = self.context().loop_depth;
        self.context().open_withs.push(OpenWith { end: Stmt::Eval(end), loop_depth });
        out.extend(self.scoped(|checker| checker.statements(body)));
        out.extend(self.context().open_withs.pop().map(|open| open.end));
    }

    fn keep_in_register(&mut self, value: Expr, out: &mut Block) -> Expr {
        let span = value.span;
        let local = self.function().add_temporary("placement", value.ty.clone(), span);
        out.push(Stmt::Let(local, value));
        self.function().read(local, span)
    }

    fn matrix_of_with(&mut self, operand: Expr) -> Expr {
        if operand.ty == Type::Mat(3) {
            return operand;
        }
        if !operand.ty.is_unknown() {
            let problem = self.mismatch(&operand, &Type::Mat(3)).note("`with` takes a `mat3` or a `fn(vec2) -> vec2`");
            self.report(if operand.ty == Type::Transform {
                problem.help(
                    "a `transform` acts about each shape's own middle, so it cannot nest: \
                     write `mat3_translate(x, y)`, `mat3_rotate(degrees)` or `mat3_scale(x, y)`",
                )
            } else {
                problem
            });
        }
        Expr::zero(Type::Mat(3), operand.span)
    }

    /// Ends the blocks that a `break` or a `continue` leaves.
    pub fn leave_withs_of_loop(&mut self, out: &mut Block) {
        let context = self.context();
        let inside = context.open_withs.iter().rev().take_while(|open| open.loop_depth == context.loop_depth);
        out.extend(inside.map(|open| open.end.clone()));
    }

    /// Returns from the function, and ends its blocks once the value has been computed.
    pub fn leave_function(&mut self, mut value: Option<Expr>, out: &mut Block) {
        if !self.context().open_withs.is_empty() {
            value = value.map(|value| self.function().let_temporary("result", value, out));
        }
        out.extend(self.context().open_withs.iter().rev().map(|open| open.end.clone()));
        out.push(Stmt::Return(value));
    }
}
