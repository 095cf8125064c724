//! Expressions other than built-ins.

use naga::{BinaryOperator, Scalar};

use super::{Home, Local, Lowering};
use crate::builtins::Gpu;
use crate::ir::{Expr, ExprKind, FuncId, GlobalId, LocalId};
use crate::shader::{Func, Value};
use crate::types::Type;

/// The most operations that are worth computing and throwing away to save a branch.
const SELECT_BUDGET: usize = 16;

/// Whether a value has no effect and fits in the budget, which it spends.
fn is_cheap(expr: &Expr, budget: &mut usize) -> bool {
    let Some(left) = budget.checked_sub(1) else { return false };
    *budget = left;
    match &expr.kind {
        ExprKind::Const(..) | ExprKind::Local(_) | ExprKind::Global(_) => true,
        ExprKind::Builtin(builtin, _) if matches!(builtin.gpu, Gpu::Helper(_) | Gpu::Previous) => false,
        ExprKind::Builtin(_, parts) | ExprKind::Compose(parts) => parts.iter().all(|part| is_cheap(part, budget)),
        ExprKind::Extract(only, _) | ExprKind::Swizzle(only, _) | ExprKind::Length(only) => is_cheap(only, budget),
        ExprKind::And(a, b) | ExprKind::Or(a, b) => is_cheap(a, budget) && is_cheap(b, budget),
        _ => false,
    }
}

/// The number in every slot of a constant.
pub fn uniform_number(expr: &Expr) -> Option<f32> {
    let ExprKind::Const(slots, _) = &expr.kind else { return None };
    slots.first().filter(|&first| slots.iter().all(|slot| slot == first)).map(|&first| first as f32)
}

impl Lowering<'_> {
    pub fn expr(&mut self, expr: &Expr) -> Value {
        if let Some(pointer) = self.pointer(expr) {
            return self.load(pointer);
        }
        match &expr.kind {
            ExprKind::Const(slots, name) => {
                // Drivers index a table of the module's without copying it first.
                let table = matches!(expr.ty, Type::InlineArray(..)).then(|| "table".into());
                self.constant(&expr.ty, slots, name.as_ref().or(table.as_ref()))
            }
            ExprKind::Local(id) => match self.local(*id) {
                Local::Value(value) => value,
                Local::Pointer(pointer) => self.load(pointer),
            },
            ExprKind::Global(id) => self.input(*id),
            ExprKind::Builtin(builtin, args) => self.builtin(builtin, args, &expr.ty),
            ExprKind::Call(id, args) => {
                let (function, arguments) = (self.callee(*id), self.exprs(args));
                self.call(function, arguments)
            }
            ExprKind::Compose(parts) => self.gather(&expr.ty, parts),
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
                    return self.indexed(value, length, index);
                }
                let index = self.expr(index);
                self.element(value, &expr.ty, index)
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
                let pointer = self.chosen("choice", expr);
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
            _ => unreachable!("a kernel has no such expression"),
        }
    }

    pub(super) fn exprs(&mut self, exprs: &[Expr]) -> Vec<Value> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn callee(&self, id: FuncId) -> Func {
        self.functions[id.index()].expect("a function comes after all that it calls")
    }

    /// Whether this is a `?:` that `select`, which evaluates both sides, cannot stand for.
    pub(super) fn needs_branches(&self, expr: &Expr) -> bool {
        let ExprKind::Conditional(parts) = &expr.kind else { return false };
        let can_select = matches!(expr.ty, Type::Float | Type::Bool | Type::Vec(_) | Type::Color | Type::Transform);
        let mut budget = SELECT_BUDGET;
        !(can_select && parts[1..].iter().all(|part| is_cheap(part, &mut budget)))
    }

    pub(super) fn logical(&mut self, op: BinaryOperator, left: Value, right: impl FnOnce(&mut Self) -> Value) -> Value {
        let (work, right) = self.nested(right);
        self.short_circuit(op, left, work, right)
    }

    fn local(&mut self, id: LocalId) -> Local {
        let local = self.locals[id.index()].unwrap_or_else(|| {
            let variable = self.source.local(id);
            let ty = self.module.ty(&variable.ty);
            Local::Pointer(self.variable(&variable.name, ty))
        });
        *self.locals[id.index()].insert(local)
    }

    /// A pointer to the memory that an expression names. If it names none, nothing is evaluated.
    pub(super) fn pointer(&mut self, expr: &Expr) -> Option<Value> {
        match &expr.kind {
            ExprKind::Local(id) => match self.local(*id) {
                Local::Pointer(pointer) => Some(pointer),
                Local::Value(_) => None,
            },
            ExprKind::Global(id) => match self.homes[&id.index()] {
                Home::Scratch(global) => Some(self.global(global)),
                Home::Input(global, member) if expr.ty != Type::Bool => {
                    let inputs = self.global(global);
                    Some(self.member(inputs, member))
                }
                _ => None,
            },
            ExprKind::Extract(base, index) => self.pointer(base).map(|base| self.member(base, *index as u32)),
            ExprKind::Index(list, index) if let Type::InlineArray(_, length) = list.ty => {
                self.pointer(list).map(|base| self.indexed(base, length, index))
            }
            _ => None,
        }
    }

    /// An input that is not simply loaded: a constant, or a bool, which buffers hold as a u32.
    fn input(&mut self, id: GlobalId) -> Value {
        let input = &self.kernel.program.globals[id.index()];
        match self.homes[&id.index()] {
            Home::Baked(slots) => self.constant(&input.ty, slots, Some(&input.name)),
            Home::Input(global, member) => {
                let inputs = self.global(global);
                let word = self.member(inputs, member);
                let word = self.load(word);
                self.convert(word, Scalar::BOOL)
            }
            Home::Scratch(_) => unreachable!("scratch space has a pointer"),
        }
    }

    /// One of `length` elements or components, with the index clamped.
    pub(super) fn indexed(&mut self, base: Value, length: u32, index: &Expr) -> Value {
        if let Some(known) = uniform_number(index) {
            return self.member(base, (known as u32).min(length - 1));
        }
        let index = self.expr(index);
        let (index, last) = (self.at_run_time(index, &Type::Float), self.uint(length - 1));
        let index = self.clamped_index(index, last);
        self.index(base, index)
    }

    /// The same value, behind a `let` if WGSL would otherwise work with it while compiling.
    pub(super) fn at_run_time(&mut self, value: Value, ty: &Type) -> Value {
        if !self.is_constant(value) {
            return value;
        }
        let ty = self.module.ty(ty);
        let pointer = self.variable("value", ty);
        self.store(pointer, value);
        self.load(pointer)
    }

    fn gather(&mut self, ty: &Type, parts: &[Expr]) -> Value {
        let mut values = self.exprs(parts);
        match (ty, parts) {
            (Type::Vec(_) | Type::Color | Type::Transform, [_]) => return values[0],
            (&Type::Mat(size), _) if parts.len() > size.into() => {
                let column = self.module.ty(&Type::Vec(size));
                values = values.chunks(size.into()).map(|floats| self.compose(column, floats.to_vec())).collect();
            }
            (Type::Slice(_), _) => values.iter_mut().for_each(|value| *value = self.convert(*value, Scalar::U32)),
            _ => {}
        }
        let ty = self.module.ty(ty);
        self.compose(ty, values)
    }
}
