//! Finds the part of a kernel that a shader needs. What only a `Note` mentions is not part of it.

use crate::builtins::Gpu;
use crate::ir::{EmitTransform, Expr, ExprKind, FuncId, Kernel, Stmt};
use crate::source::Span;

pub struct Reach {
    pub functions: Vec<bool>,
    pub globals: Vec<bool>,
    /// Whether some loop spends iterations.
    pub is_metered: bool,
    /// Somewhere that `previous` is called.
    pub previous: Option<Span>,
}

impl Reach {
    pub fn of(kernel: &Kernel) -> Reach {
        let program = &kernel.program;
        let (functions, globals) = (vec![false; program.functions.len()], vec![false; program.globals.len()]);
        let mut reach = Reach { functions, globals, is_metered: false, previous: None };
        kernel.entries.iter().chain(&kernel.paints).chain(&kernel.warps).for_each(|&root| reach.function(root));
        // Callers come after what they call.
        for (index, function) in program.functions.iter().enumerate().rev() {
            if reach.functions[index] {
                reach.block(&function.body);
            }
        }
        reach
    }

    fn function(&mut self, id: FuncId) {
        self.functions[id.index()] = true;
    }

    fn block(&mut self, block: &[Stmt]) {
        for statement in block {
            match statement {
                Stmt::Let(_, value) | Stmt::Eval(value) | Stmt::Return(Some(value)) => self.expr(value),
                Stmt::Assign(target, value) => self.all([target, value]),
                Stmt::If(arms, otherwise) => {
                    for (condition, body) in arms {
                        self.expr(condition);
                        self.block(body);
                    }
                    self.block(otherwise);
                }
                Stmt::Loop(repeat) => {
                    self.is_metered |= repeat.metered;
                    self.expr(&repeat.condition);
                    self.block(&repeat.body);
                    self.block(&repeat.step);
                }
                Stmt::Emit(emit) => {
                    self.all([
                        &emit.position,
                        &emit.extent,
                        &emit.anchor,
                        &emit.color,
                        &emit.render_mode,
                        &emit.blend_mode,
                    ]);
                    self.all(emit.paint.iter().flat_map(|paint| &paint.args));
                    for step in &emit.transforms {
                        match step {
                            EmitTransform::Affine(value) => self.expr(value),
                            EmitTransform::Warp(warp) => self.all(&warp.args),
                        }
                    }
                }
                _ => {}
            }
        }
    }

    fn all<'a>(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Global(id) => self.globals[id.index()] = true,
            ExprKind::Call(id, args) => {
                self.function(*id);
                self.all(args);
            }
            ExprKind::Builtin(builtin, args) if builtin.gpu == Gpu::Previous => {
                self.previous.get_or_insert(expr.span);
                self.all(args);
            }
            ExprKind::Builtin(_, parts) | ExprKind::Compose(parts) => self.all(parts),
            ExprKind::Extract(only, _)
            | ExprKind::Swizzle(only, _)
            | ExprKind::Length(only)
            | ExprKind::Reinterpret(only) => {
                self.expr(only);
            }
            ExprKind::Index(a, b) | ExprKind::And(a, b) | ExprKind::Or(a, b) => self.all([&**a, &**b]),
            ExprKind::Conditional(parts) => self.all(&**parts),
            ExprKind::Block(statements, value) => {
                self.block(statements);
                self.expr(value);
            }
            _ => {}
        }
    }
}
