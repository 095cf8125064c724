//! Compiles expressions.
//!
//! There are three ways to ask for a value. [`Compiler::evaluate_into`] puts it in given registers,
//! [`Compiler::in_new_register`] in fresh ones, and [`Compiler::operand`] wherever is cheapest.

use super::{Compiler, LocalStorage, UNPATCHED};
use crate::heap::ObjectFlags;
use crate::ir::{Expr, ExprKind};
use crate::types::{LinkKind, STATE, ShapeMember, Type};
use crate::vm::bytecode::TracePoint;
use crate::vm::op::{Op, Reg};

/// A long list literal is built this many slots at a time, so that it needs few registers.
const LITERAL_CHUNK_SLOTS: usize = 256;

/// Sees through the expressions that only pick a run of slots from their operand, such as `.x` and `.yz`. It returns
/// the whole value, and the offset of the run in it.
pub fn whole_and_offset(expr: &Expr) -> (&Expr, usize) {
    let (base, offset) = if let ExprKind::Extract(base, index) = &expr.kind {
        (base, base.ty.member_offset(*index))
    } else if let ExprKind::Reinterpret(base) = &expr.kind {
        (base, 0)
    } else if let ExprKind::Swizzle(base, components) = &expr.kind
        && components.windows(2).all(|pair| pair[1] == pair[0] + 1)
    {
        (base, components[0].into())
    } else {
        return (expr, 0);
    };
    let (whole, base_offset) = whole_and_offset(base);
    (whole, base_offset + offset)
}

impl Compiler<'_> {
    /// The expression as a `Const`, if its value is known at compile time.
    pub fn constant_value(&self, expr: &Expr) -> Option<Expr> {
        let (whole, offset) = whole_and_offset(expr);
        let constant = if let ExprKind::Global(global) = &whole.kind {
            self.facts.constant_globals.get(global)?
        } else if let ExprKind::Local(local) = &whole.kind
            && let Some(LocalStorage::Constant(constant)) = self.scope.locals.get(local)
        {
            constant
        } else {
            whole
        };
        let slots = constant.as_constant()?;
        if slots.len() == expr.ty.slots() {
            return Some(constant.clone());
        }
        Some(Expr::constant(&slots[offset..][..expr.ty.slots()], expr.ty.clone(), expr.span))
    }

    /// The expression's value, if it is a float or an integer that is known at compile time.
    pub fn constant_number(&self, expr: &Expr) -> Option<f64> {
        if !expr.ty.is_number() {
            return None;
        }
        Some(self.constant_value(expr)?.as_constant()?[0])
    }

    /// The register of a local, or of a part of one.
    pub fn local_register(&self, expr: &Expr) -> Option<Reg> {
        let (whole, offset) = whole_and_offset(expr);
        let (ExprKind::Local(local) | ExprKind::InOut(local)) = whole.kind else { return None };
        match self.scope.locals.get(&local)? {
            LocalStorage::Register(register) => Some(register + offset as Reg),
            LocalStorage::Constant(_) => None,
        }
    }

    /// Some register that holds the value. It may be a local's own, so it must not be written.
    pub fn operand(&mut self, expr: &Expr) -> Reg {
        if let Some(register) = self.local_register(expr) {
            return register;
        }
        if let ExprKind::Call(function, args) = &expr.kind {
            return self.call(*function, args, expr, None);
        }
        self.in_new_register(expr)
    }

    /// As [`Compiler::operand`], but a local is copied if a `later` operand may assign to it, as in `x + x++`.
    pub fn operand_before<'e>(&mut self, expr: &Expr, later: impl IntoIterator<Item = &'e Expr>) -> Reg {
        let (whole, _) = whole_and_offset(expr);
        let can_change = matches!(whole.kind, ExprKind::Local(local) if self.scope.function.local(local).assigned);
        if can_change && later.into_iter().any(Expr::assigns) { self.in_new_register(expr) } else { self.operand(expr) }
    }

    /// Evaluates the operands of one instruction, from left to right.
    pub fn operands<const N: usize>(&mut self, exprs: [&Expr; N]) -> [Reg; N] {
        std::array::from_fn(|position| self.operand_before(exprs[position], exprs[position + 1..].iter().copied()))
    }

    pub fn in_new_register(&mut self, expr: &Expr) -> Reg {
        self.in_new_registers(std::slice::from_ref(expr))
    }

    /// Evaluates values side by side into new registers, and returns the first.
    pub fn in_new_registers(&mut self, exprs: &[Expr]) -> Reg {
        let first = self.allocate(0);
        for expr in exprs {
            let dst = self.allocate(expr.ty.slots());
            self.evaluate_into(expr, dst);
        }
        first
    }

    /// Evaluates into `dst`. The expression must not read those registers, unless it is a built-in or a plain read,
    /// which write their result last.
    pub fn evaluate_into(&mut self, expr: &Expr, dst: Reg) {
        self.span = expr.span;
        if let Some(constant) = self.constant_value(expr) {
            self.emit_constant(dst, constant.as_constant().unwrap_or_default());
        } else if let Some(src) = self.local_register(expr) {
            self.emit_move(dst, src, expr.ty.slots());
        } else {
            self.with_temporaries(|compiler| compiler.compute_part(expr, dst));
        }
    }

    /// Computes what may be only a part of a value. Of a global, a field or a list's element, just that part is read.
    fn compute_part(&mut self, expr: &Expr, dst: Reg) {
        let slots = expr.ty.slots() as u16;
        let (whole, offset) = whole_and_offset(expr);
        if let ExprKind::Global(global) = &whole.kind {
            self.trace(TracePoint::InputRead, expr.span);
            let offset = (self.code.global_slots(*global).start + offset) as u32;
            self.emit_at(expr.span, Op::GetGlobal { dst, slots, offset });
        } else if let ExprKind::Field { base, offset: field_offset, .. } = &whole.kind {
            let object = self.operand(base);
            let offset = (field_offset + offset) as u32;
            let op = match slots {
                1 => Op::GetField { dst, object, offset },
                _ => Op::GetFieldN { dst, object, slots, offset },
            };
            self.emit_at(expr.span, op);
        } else if let ExprKind::Index(list, index) = &whole.kind
            && matches!(list.ty, Type::List(_) | Type::Array(..))
        {
            let [list, index] = self.operands([list, index]);
            let stride = whole.ty.slots() as u16;
            self.emit_at(whole.span, Op::GetElement { dst, list, index, stride, offset: offset as u16, slots });
        } else if whole.ty.slots() != expr.ty.slots() {
            let src = self.operand(whole) + offset as Reg;
            self.emit_move(dst, src, slots.into());
        } else {
            self.compute_whole(whole, dst);
        }
    }

    fn compute_whole(&mut self, expr: &Expr, dst: Reg) {
        match &expr.kind {
            ExprKind::Text(text) => {
                let next_index = self.code.strings.len() as u32;
                let index = *self.code.strings.entry(text.clone()).or_insert(next_index);
                self.emit_at(expr.span, Op::ConstString { dst, index });
            }
            ExprKind::Builtin(builtin, args) => self.builtin(builtin, args, expr, dst),
            ExprKind::Call(function, args) => {
                self.call(*function, args, expr, Some(dst));
            }
            ExprKind::CallIndirect(callee, args) => self.call_indirect(callee, args, expr, dst),
            ExprKind::Closure(function, captures) => self.closure(*function, captures, dst),
            ExprKind::CurrentFunction => {
                let function = self.scope.function;
                let captures: Vec<_> = function.captures.iter().map(|local| function.read(*local, expr.span)).collect();
                self.closure(self.scope.id, &captures, dst);
            }
            ExprKind::Compose(parts) => self.compose(parts, dst),
            ExprKind::InOut(local) => self.evaluate_into(&self.scope.function.read(*local, expr.span), dst),
            ExprKind::Swizzle(vector, components) => {
                let vector = self.operand(vector);
                for (dst, component) in (dst..).zip(components) {
                    self.emit_move(dst, vector + Reg::from(*component), 1);
                }
            }
            ExprKind::New(parts) => self.new_object(parts, expr, dst),
            ExprKind::Index(list, index) => {
                // A list on the heap was dealt with before, so this is one of a kernel's two kinds.
                let [start, index] = self.operands([list, index]);
                let stride = expr.ty.slots() as u16;
                let op = if let Type::InlineArray(_, length) = list.ty {
                    Op::GetInlineElement { dst, array: start, index, stride, length: length as u16 }
                } else {
                    Op::GetSliceElement { dst, slice: start, index, stride }
                };
                self.emit_at(expr.span, op);
            }
            ExprKind::Length(list) => {
                let start = self.operand(list);
                let op = if let Type::Slice(_) = list.ty {
                    Op::Move { dst, src: start + 1 }
                } else if let Type::InlineArray(_, length) = list.ty {
                    Op::Const { dst, imm: length.into() }
                } else {
                    Op::Length { dst, list: start, stride: list.ty.element().map_or(1, Type::slots) as u16 }
                };
                self.emit_at(expr.span, op);
            }
            ExprKind::And(..) | ExprKind::Or(..) => self.condition_into(expr, dst),
            ExprKind::Conditional(operands) => {
                let [condition, if_true, if_false] = &**operands;
                self.if_else(condition, |compiler, holds| {
                    compiler.evaluate_into(if holds { if_true } else { if_false }, dst);
                });
            }
            ExprKind::Block(block, value) => {
                for stmt in block {
                    self.statement(stmt);
                }
                self.evaluate_into(value, dst);
            }
            ExprKind::Try(value) => {
                // A result is whether it succeeded, then the message, then the value.
                let on_fault = self.emit(Op::Try { dst, slots: expr.ty.slots() as u16, target: UNPATCHED });
                self.evaluate_into(value, dst + 2);
                self.emit_constant(dst, &[1.0, 0.0]);
                self.emit(Op::EndTry);
                self.patch_to_here([on_fault]);
            }
            ExprKind::Transformed(shape, transform) => self.transformed_shape(shape, transform, expr, dst),
            // The callers deal with reads. A local with no storage was declared in code that cannot be reached.
            ExprKind::Const(..)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Extract(..)
            | ExprKind::Field { .. }
            | ExprKind::Reinterpret(_) => {}
        }
    }

    /// Lays values side by side.
    fn compose(&mut self, parts: &[Expr], mut dst: Reg) {
        let constants: Vec<Option<Expr>> = parts.iter().map(|part| self.constant_value(part)).collect();
        // A shape is mostly defaults. One instruction lays down all the constants, with zeros in the gaps.
        let has_template = constants.iter().flatten().count() > 1;
        if has_template {
            let mut template = Vec::new();
            for (part, constant) in parts.iter().zip(&constants) {
                match constant.as_ref().and_then(Expr::as_constant) {
                    Some(slots) => template.extend_from_slice(slots),
                    None => template.resize(template.len() + part.ty.slots(), 0.0),
                }
            }
            self.emit_constant(dst, &template);
        }
        for (part, constant) in parts.iter().zip(constants) {
            if !has_template || constant.is_none() {
                self.evaluate_into(part, dst);
            }
            // It wraps only past the limit on registers, where the code is thrown away.
            dst = dst.wrapping_add(part.ty.slots() as Reg);
        }
    }

    /// Allocates a struct or a list, from its fields or elements.
    fn new_object(&mut self, parts: &[Expr], object: &Expr, dst: Reg) {
        let holds_references = object.ty.element().is_some_and(Type::holds_references)
            || parts.iter().any(|part| part.ty.holds_references());
        let flags = if matches!(&object.ty, Type::Struct(nominal) if nominal.index == STATE) {
            ObjectFlags::SHARED
        } else if holds_references {
            ObjectFlags::empty()
        } else {
            ObjectFlags::LEAF
        };

        let widest_part = parts.iter().map(|part| part.ty.slots()).max().unwrap_or(1).max(1);
        let mut chunks = parts.chunks((LITERAL_CHUNK_SLOTS / widest_part).max(1));
        let mut emit_chunk = |chunk: &[Expr], op: &dyn Fn(Reg, u16) -> Op| {
            self.with_temporaries(|compiler| {
                let slots = chunk.iter().map(|part| part.ty.slots()).sum();
                let src = compiler.allocate(slots);
                compiler.compose(chunk, src);
                compiler.emit_at(object.span, op(src, slots as u16));
            });
        };
        emit_chunk(chunks.next().unwrap_or_default(), &|src, slots| Op::New { dst, src, slots, flags });
        for chunk in chunks {
            emit_chunk(chunk, &|src, slots| Op::Push { list: dst, src, slots });
        }
    }

    /// Compiles the expression `shape @ transform` as a value, by adding a [link](LinkKind) to the shape's list.
    fn transformed_shape(&mut self, shape: &Expr, transform: &Expr, expr: &Expr, dst: Reg) {
        self.evaluate_into(shape, dst);
        let newest_link = dst + ShapeMember::Transforms.offset() as Reg;
        let link = self.allocate(LinkKind::OPERAND_SLOT);
        self.in_new_register(transform);
        let kind = LinkKind::of(&transform.ty).expect("the checker allows no other operand of `@`");
        self.emit_constant(link, &[kind.to_slot()]);
        self.emit_move(link + LinkKind::PREVIOUS_SLOT as Reg, newest_link, 1);
        let slots = (LinkKind::OPERAND_SLOT + transform.ty.slots()) as u16;
        self.emit_at(expr.span, Op::New { dst: newest_link, src: link, slots, flags: ObjectFlags::SHARED });
    }
}
