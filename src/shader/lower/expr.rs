//! Lowers expressions, except for calls of built-ins.

use naga::{BinaryOperator, Scalar};

use super::{FunctionLowering, LoweredGlobal, LoweredLocal};
use crate::builtins::Gpu;
use crate::ir::{Expr, ExprKind, FuncId, GlobalId, LocalId};
use crate::shader::inputs::stored_type;
use crate::shader::types::ShaderType;
use crate::shader::{ExprHandle, FunctionHandle};
use crate::types::Type;

/// The most operations that are worth computing and throwing away to save a branch.
const SELECT_BUDGET: usize = 16;

/// Whether an expression has no effect and fits in the budget. Each of its nodes takes one from the budget.
fn is_cheap(expr: &Expr, budget: &mut usize) -> bool {
    let Some(left) = budget.checked_sub(1) else { return false };
    *budget = left;
    match &expr.kind {
        ExprKind::Const(..) | ExprKind::Local(_) | ExprKind::Global(_) => true,
        ExprKind::Builtin(builtin, _) if matches!(builtin.gpu, Gpu::Helper(_) | Gpu::Previous | Gpu::Texture(_)) => {
            false
        }
        ExprKind::Builtin(_, parts) | ExprKind::Compose(parts) => parts.iter().all(|part| is_cheap(part, budget)),
        ExprKind::Extract(only, _) | ExprKind::Swizzle(only, _) | ExprKind::Length(only) => is_cheap(only, budget),
        ExprKind::And(a, b) | ExprKind::Or(a, b) => is_cheap(a, budget) && is_cheap(b, budget),
        ExprKind::InOut(_)
        | ExprKind::Call(..)
        | ExprKind::Index(..)
        | ExprKind::Conditional(_)
        | ExprKind::Block(..)
        | ExprKind::Reinterpret(_) => false,
        cpu_only_expr!() => unreachable!("a kernel has no such expression"),
    }
}

/// The number in a constant whose slots are all equal.
pub fn splat_constant(expr: &Expr) -> Option<f32> {
    let ExprKind::Const(slots, _) = &expr.kind else { return None };
    slots.first().filter(|&first| slots.iter().all(|slot| slot == first)).map(|&first| first as f32)
}

impl FunctionLowering<'_> {
    pub fn expr(&mut self, expr: &Expr) -> ExprHandle {
        if let Some(pointer) = self.pointer_to(expr) {
            return self.load(pointer);
        }
        match &expr.kind {
            ExprKind::Const(slots, name) => {
                // An array is named so that it becomes a `const` of the module, which drivers index without copying it.
                let table = matches!(expr.ty, Type::InlineArray(..)).then(|| "table".into());
                self.constant(&expr.ty, slots, name.as_ref().or(table.as_ref()))
            }
            ExprKind::Local(id) => match self.local(*id) {
                LoweredLocal::Value(value) => value,
                LoweredLocal::Pointer(pointer) => self.load(pointer),
            },
            ExprKind::Global(id) => self.converted_input(*id),
            ExprKind::InOut(id) => match self.local(*id) {
                LoweredLocal::Pointer(pointer) => pointer,
                LoweredLocal::Value(_) => unreachable!("a local that is assigned is a variable"),
            },
            ExprKind::Builtin(builtin, args) => self.builtin(builtin, args, &expr.ty, expr.span),
            ExprKind::Call(id, args) => {
                let function = self.callee(*id);
                let arguments = self.exprs(args);
                self.call(function, arguments)
            }
            ExprKind::Compose(parts) => self.compose_parts(&expr.ty, parts),
            ExprKind::Extract(base, index) => {
                let base = self.expr(base);
                self.member(base, *index as u32)
            }
            ExprKind::Swizzle(base, components) => {
                let base = self.expr(base);
                self.swizzle(base, components)
            }
            ExprKind::Index(list, index) => {
                let value = self.expr(list);
                if let Type::InlineArray(_, length) = list.ty {
                    return self.index_clamped(value, length, index);
                }
                let index = self.expr(index);
                self.list_element(value, &expr.ty, index)
            }
            ExprKind::Length(list) => {
                let value = self.expr(list);
                if let Type::InlineArray(_, length) = list.ty {
                    return self.float(length as f32);
                }
                let length = self.member(value, 1);
                self.convert(length, Scalar::F32)
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let is_and = matches!(expr.kind, ExprKind::And(..));
                let op = if is_and { BinaryOperator::LogicalAnd } else { BinaryOperator::LogicalOr };
                let left = self.expr(left);
                self.logical(op, left, |this| this.expr(right))
            }
            ExprKind::Conditional(_) if self.needs_branches(expr) => {
                let pointer = self.conditional_into_variable("choice", expr);
                self.load(pointer)
            }
            ExprKind::Conditional(parts) => {
                let [condition, accept, reject] = parts.each_ref().map(|part| self.expr(part));
                self.select(condition, accept, reject)
            }
            ExprKind::Block(statements, value) => {
                self.statements(statements);
                self.expr(value)
            }
            ExprKind::Reinterpret(value) => self.expr(value),
            cpu_only_expr!() => unreachable!("a kernel has no such expression"),
        }
    }

    pub(super) fn exprs(&mut self, exprs: &[Expr]) -> Vec<ExprHandle> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn callee(&self, id: FuncId) -> FunctionHandle {
        self.functions[id.index()].expect("a function comes after all that it calls")
    }

    /// Whether this is a `?:` that cannot become a `select`, which evaluates both sides and takes no aggregates.
    pub(super) fn needs_branches(&self, expr: &Expr) -> bool {
        let ExprKind::Conditional(parts) = &expr.kind else { return false };
        let can_select =
            matches!(ShaderType::of(&expr.ty), ShaderType::Number(_) | ShaderType::Bool | ShaderType::Vector(..))
                && expr.ty != Type::Void;
        let mut budget = SELECT_BUDGET;
        !(can_select && parts[1..].iter().all(|part| is_cheap(part, &mut budget)))
    }

    /// Lowers `&&` or `||`. What `right` adds runs only if `left` does not decide the result.
    pub(super) fn logical(
        &mut self,
        op: BinaryOperator,
        left: ExprHandle,
        right: impl FnOnce(&mut Self) -> ExprHandle,
    ) -> ExprHandle {
        let (right_block, right) = self.nested(right);
        self.short_circuit(op, left, right_block, right)
    }

    /// A temporary may have no `Let`, and then gets its variable at its first use.
    fn local(&mut self, id: LocalId) -> LoweredLocal {
        let local = self.locals[id.index()].unwrap_or_else(|| {
            let variable = self.source.local(id);
            let ty = self.module.ty(&variable.ty);
            LoweredLocal::Pointer(self.variable(&variable.name, ty))
        });
        *self.locals[id.index()].insert(local)
    }

    /// A pointer to the variable that an expression reads, or to a part of it. If it is `None`, no code has been added.
    pub(super) fn pointer_to(&mut self, expr: &Expr) -> Option<ExprHandle> {
        match &expr.kind {
            ExprKind::Local(id) => match self.local(*id) {
                LoweredLocal::Pointer(pointer) => Some(pointer),
                LoweredLocal::Value(_) => None,
            },
            ExprKind::Global(id) => match self.globals[id] {
                LoweredGlobal::Scratch(global) => Some(self.global(global)),
                LoweredGlobal::Input(global, member) if *stored_type(&expr.ty) == expr.ty => {
                    let inputs = self.global(global);
                    Some(self.member(inputs, member))
                }
                LoweredGlobal::Input(..) | LoweredGlobal::Baked(_) => None,
            },
            ExprKind::Extract(base, index) => self.pointer_to(base).map(|base| self.member(base, *index as u32)),
            ExprKind::Index(list, index) if let Type::InlineArray(_, length) = list.ty => {
                self.pointer_to(list).map(|base| self.index_clamped(base, length, index))
            }
            ExprKind::Index(..)
            | ExprKind::Const(..)
            | ExprKind::InOut(_)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..)
            | ExprKind::Compose(_)
            | ExprKind::Swizzle(..)
            | ExprKind::Length(_)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Conditional(_)
            | ExprKind::Block(..)
            | ExprKind::Reinterpret(_) => None,
            cpu_only_expr!() => unreachable!("a kernel has no such expression"),
        }
    }

    /// Reads an input that has no pointer: a baked one, or one that a buffer holds as another type.
    fn converted_input(&mut self, id: GlobalId) -> ExprHandle {
        let input = &self.kernel.program.globals[id.index()];
        match self.globals[&id] {
            LoweredGlobal::Baked(slots) => self.constant(&input.ty, slots, Some(&input.name)),
            LoweredGlobal::Input(global, member) => {
                let inputs = self.global(global);
                let stored = self.member(inputs, member);
                let stored = self.load(stored);
                if input.ty == Type::Bool {
                    return self.convert(stored, Scalar::BOOL);
                }
                let columns = vec![self.swizzle(stored, &[0, 1]), self.swizzle(stored, &[2, 3])];
                let ty = self.module.ty(&input.ty);
                self.compose(ty, columns)
            }
            LoweredGlobal::Scratch(_) => unreachable!("scratch space has a pointer"),
        }
    }

    /// Puts a constant value into a variable, so that WGSL does not evaluate what uses it while compiling.
    pub(super) fn force_run_time(&mut self, value: ExprHandle, ty: &Type) -> ExprHandle {
        if self.is_constant(value) { self.through_variable(value, ty) } else { value }
    }

    pub(super) fn through_variable(&mut self, value: ExprHandle, ty: &Type) -> ExprHandle {
        let ty = self.module.ty(ty);
        let pointer = self.variable("value", ty);
        self.store(pointer, value);
        self.load(pointer)
    }

    fn compose_parts(&mut self, ty: &Type, parts: &[Expr]) -> ExprHandle {
        let mut values = self.exprs(parts);
        match ShaderType::of(ty) {
            ShaderType::Vector(..) if parts.len() == 1 => return values[0],
            // naga builds a matrix only from columns.
            ShaderType::Matrix(size) if parts.len() > size.into() => {
                let column = self.module.ty(&Type::Vec(size));
                values = values.chunks(size.into()).map(|floats| self.compose(column, floats.to_vec())).collect();
            }
            ShaderType::Slice => {
                for value in &mut values {
                    *value = self.convert(*value, Scalar::U32);
                }
            }
            ShaderType::Number(_) | ShaderType::Bool | ShaderType::Vector(..) | ShaderType::Matrix(_) => {}
            ShaderType::Array(..) | ShaderType::Struct => {}
        }
        let ty = self.module.ty(ty);
        self.compose(ty, values)
    }
}
