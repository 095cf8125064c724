//! Finds the functions and globals of a kernel that a shader needs.
//!
//! Only the debugger evaluates a `DebugValue`, so what nothing else mentions is left out of the shader and its inputs.

use crate::builtins::Gpu;
use crate::ir::{Emit, EmitTransform, Expr, ExprKind, FuncId, Kernel, Stmt};
use crate::source::Span;

pub struct KernelUsage {
    /// For each function, whether it can be reached from outside.
    pub functions: Vec<bool>,
    /// For each global, whether such a function mentions it.
    pub globals: Vec<bool>,
    /// Whether some loop spends the invocation's loop budget.
    pub is_metered: bool,
    /// One of the calls of `previous`, if there are any.
    pub previous_call: Option<Span>,
}

impl KernelUsage {
    pub fn of(kernel: &Kernel) -> KernelUsage {
        let program = &kernel.program;
        let mut usage = KernelUsage {
            functions: vec![false; program.functions.len()],
            globals: vec![false; program.globals.len()],
            is_metered: false,
            previous_call: None,
        };
        for &root in kernel.entries.iter().chain(&kernel.paints).chain(&kernel.warps) {
            usage.mark_function(root);
        }
        // A function comes after all that it calls, so one backward pass finds everything.
        for (index, function) in program.functions.iter().enumerate().rev() {
            if usage.functions[index] {
                usage.block(&function.body);
            }
        }
        for (global, value) in &kernel.initial_values {
            if usage.globals[global.index()] {
                usage.expr(value);
            }
        }
        usage
    }

    fn mark_function(&mut self, id: FuncId) {
        self.functions[id.index()] = true;
    }

    fn block(&mut self, block: &[Stmt]) {
        for statement in block {
            match statement {
                Stmt::Let(_, value) | Stmt::Eval(value) | Stmt::Return(Some(value)) => self.expr(value),
                Stmt::Assign(target, value) => self.exprs([target, value]),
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
                Stmt::Emit(emit) => self.emit(emit),
                Stmt::Break | Stmt::Continue | Stmt::Return(None) | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {
                }
                cpu_only_stmt!() => {
                    unreachable!("a kernel has no such statement")
                }
            }
        }
    }

    fn emit(&mut self, emit: &Emit) {
        self.exprs(emit.operands());
        if let Some(paint) = &emit.paint {
            self.exprs(&paint.args);
        }
        for transform in &emit.transforms {
            match transform {
                EmitTransform::Affine(value) => self.expr(value),
                EmitTransform::Warp(warp) => self.exprs(&warp.args),
            }
        }
    }

    fn exprs<'a>(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        for expr in exprs {
            self.expr(expr);
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Const(..) | ExprKind::Local(_) | ExprKind::InOut(_) => {}
            ExprKind::Global(id) => self.globals[id.index()] = true,
            ExprKind::Call(id, args) => {
                self.mark_function(*id);
                self.exprs(args);
            }
            ExprKind::Builtin(builtin, args) => {
                if builtin.gpu == Gpu::Previous {
                    self.previous_call.get_or_insert(expr.span);
                }
                // The input that stands for a texture is a binding, and takes no room among the others.
                let is_texture_read = matches!(builtin.gpu, Gpu::Texture(_));
                self.exprs(&args[is_texture_read.into()..]);
            }
            ExprKind::Compose(parts) => self.exprs(parts),
            ExprKind::Extract(only, _)
            | ExprKind::Swizzle(only, _)
            | ExprKind::Length(only)
            | ExprKind::Reinterpret(only) => self.expr(only),
            ExprKind::Index(a, b) | ExprKind::And(a, b) | ExprKind::Or(a, b) => self.exprs([&**a, &**b]),
            ExprKind::Conditional(parts) => self.exprs(&**parts),
            ExprKind::Block(statements, value) => {
                self.block(statements);
                self.expr(value);
            }
            cpu_only_expr!() => unreachable!("a kernel has no such expression"),
        }
    }
}
