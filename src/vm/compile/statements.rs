//! Compiles statements.

use super::expressions::whole_and_offset;
use super::{Compiler, InlinedReturn, LocalStorage, LoopJumps, PendingJumps, UNPATCHED};
use crate::ir::loops::CountedLoop;
use crate::ir::subset::Effects;
use crate::ir::walk::{self, Node};
use crate::ir::{Block, Expr, ExprKind, LocalId, Loop, Stmt};
use crate::source::Span;
use crate::types::Type;
use crate::vm::bytecode::TracePoint;
use crate::vm::op::{Op, Reg};

/// The operands of the `ForCount` that replaces a loop's step and test.
struct ForCountOperands {
    counter: Reg,
    end: Reg,
    step: f32,
}

impl Compiler<'_> {
    pub fn block(&mut self, block: &[Stmt]) {
        self.with_temporaries(|compiler| {
            for stmt in block {
                compiler.statement(stmt);
            }
        });
    }

    pub fn statement(&mut self, stmt: &Stmt) {
        let first_temporary = self.next_register;
        match stmt {
            // A local keeps its registers until its block ends.
            Stmt::Let(local, value) => return self.declare(*local, value),
            Stmt::InitGlobal(global, value) => {
                self.assign(&Expr::new(ExprKind::Global(*global), value.ty.clone(), value.span), value);
            }
            Stmt::Assign(target, value) => self.assign(target, value),
            Stmt::Eval(value) => {
                self.operand(value);
            }
            Stmt::If(arms, otherwise) => self.if_chain(arms, otherwise),
            Stmt::Loop(repeat) => self.while_loop(repeat),
            Stmt::Foreach(local, list, body) => self.foreach(*local, list, body),
            Stmt::Break => self.jump_out_of_body(|jumps| &mut jumps.breaks),
            Stmt::Continue => self.jump_out_of_body(|jumps| &mut jumps.continues),
            Stmt::Return(value) => self.return_value(value.as_ref()),
            Stmt::Draw(draw) => self.draw(draw),
            Stmt::Emit(emit) => self.draw_in_kernel(emit),
            Stmt::GpuLoop { count, body } => {
                let span = body.span;
                let [count, body] = self.operands([count, body]);
                self.emit_at(span, Op::GpuLoop { count, body });
            }
            Stmt::DebugValue(..) | Stmt::FailedAssertion(_) if !self.is_tracing() => {}
            Stmt::FailedAssertion(span) => self.trace(TracePoint::FailedAssertion, *span),
            Stmt::DebugValue(name, value) => {
                let register = self.operand(value);
                self.trace(TracePoint::Variable { name: name.clone(), ty: value.ty.clone(), register }, value.span);
            }
        }
        self.next_register = first_temporary;
    }

    fn declare(&mut self, local: LocalId, value: &Expr) {
        let variable = self.scope.function.local(local);
        // An inline array is indexed in registers, so as a constant it would be loaded whole for each read.
        let needs_register = variable.assigned || self.is_tracing() || matches!(value.ty, Type::InlineArray(..));
        let storage = if !needs_register && let Some(constant) = self.constant_value(value) {
            LocalStorage::Constant(constant)
        } else {
            LocalStorage::Register(self.in_new_register(value))
        };
        self.scope.locals.insert(local, storage);
        self.trace_variable(local, variable.span);
    }

    fn assign(&mut self, target: &Expr, value: &Expr) {
        let (whole, offset) = whole_and_offset(target);
        if let ExprKind::Index(array, index) = &whole.kind
            && let Type::InlineArray(_, length) = array.ty
        {
            let [src, index] = self.operands([value, index]);
            let (stride, slots) = (whole.ty.slots() as u16, target.ty.slots() as u16);
            return self.change_in_registers(array, target.span, |array| Op::SetInlineElement {
                array,
                index,
                src,
                stride,
                length: length as u16,
                offset: offset as u16,
                slots,
            });
        }
        if let ExprKind::Local(local) = whole.kind
            && let Some(dst) = self.local_register(target)
        {
            self.assign_local(local, dst, target.ty.slots(), value);
            return self.trace_variable(local, target.span);
        }
        let slots = target.ty.slots() as u16;
        let src = self.operand(value);
        let op = match &whole.kind {
            ExprKind::Global(global) => {
                Op::SetGlobal { src, slots, offset: (self.code.global_slots(*global).start + offset) as u32 }
            }
            ExprKind::Field { base, offset: field_offset, .. } => {
                Op::SetField { object: self.operand(base), src, slots, offset: (field_offset + offset) as u32 }
            }
            ExprKind::Index(list, index) => {
                let [list, index] = self.operands([list, index]);
                Op::SetElement { list, index, src, stride: whole.ty.slots() as u16, offset: offset as u16, slots }
            }
            // A local with no registers was declared in code that cannot be reached.
            ExprKind::Local(_) => return,
            // These name no storage, so a write to one could never be read.
            ExprKind::Const(..)
            | ExprKind::Text(_)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..)
            | ExprKind::CallIndirect(..)
            | ExprKind::Closure(..)
            | ExprKind::CurrentFunction
            | ExprKind::InOut(_)
            | ExprKind::Compose(_)
            | ExprKind::Extract(..)
            | ExprKind::Swizzle(..)
            | ExprKind::New(_)
            | ExprKind::Length(_)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Conditional(_)
            | ExprKind::Block(..)
            | ExprKind::Try(_)
            | ExprKind::Reinterpret(_)
            | ExprKind::Transformed(..) => return,
        };
        self.emit_at(whole.span, op);
    }

    /// Emits an instruction that changes a kernel's variable, or a part of one, in place. A global is copied to
    /// registers for that, and back.
    fn change_in_registers(&mut self, place: &Expr, span: Span, change: impl FnOnce(Reg) -> Op) {
        let start = self.operand(place);
        self.emit_at(span, change(start));
        let (whole, offset) = whole_and_offset(place);
        if let ExprKind::Global(global) = whole.kind {
            let offset = (self.code.global_slots(global).start + offset) as u32;
            self.emit(Op::SetGlobal { src: start, slots: place.ty.slots() as u16, offset });
        } else if let ExprKind::Local(local) = whole.kind {
            self.trace_variable(local, span);
        }
    }

    /// Evaluates straight into a local's registers, unless that would overwrite what the value has yet to read, as in
    /// `v = vec2(v.y, v.x)`.
    fn assign_local(&mut self, local: LocalId, dst: Reg, slots: usize, value: &Expr) {
        let (whole_value, _) = whole_and_offset(value);
        let writes_last = matches!(
            whole_value.kind,
            ExprKind::Builtin(..) | ExprKind::Index(..) | ExprKind::Field { .. } | ExprKind::Local(_)
        );
        let mut reads_local = |node| {
            let Node::Expr(expr) = node else { return false };
            matches!(expr.kind, ExprKind::Local(read) | ExprKind::InOut(read) if read == local)
        };
        if writes_last || !Node::Expr(value).any(&mut reads_local) {
            self.evaluate_into(value, dst);
        } else {
            let src = self.operand(value);
            self.emit_move(dst, src, slots);
        }
    }

    fn if_chain(&mut self, arms: &[(Expr, Block)], otherwise: &[Stmt]) {
        let mut to_end = Vec::new();
        for (position, (condition, block)) in arms.iter().enumerate() {
            let to_next_arm = self.jump_unless(condition);
            self.block(block);
            let is_last = position + 1 == arms.len() && otherwise.is_empty();
            let has_jumped = matches!(block.last(), Some(Stmt::Return(_) | Stmt::Break | Stmt::Continue));
            if !is_last && !has_jumped {
                to_end.push(self.emit_jump());
            }
            self.patch_to_here(to_next_arm);
        }
        self.block(otherwise);
        self.patch_to_here(to_end);
    }

    pub fn return_value(&mut self, value: Option<&Expr>) {
        if let Some(InlinedReturn { dst, .. }) = self.scope.inlined_return {
            if let Some(value) = value {
                self.evaluate_into(value, dst);
            }
            let jump = self.emit_jump();
            if let Some(inlined_return) = &mut self.scope.inlined_return {
                inlined_return.jumps.push(jump);
            }
            return;
        }
        let function = self.scope.function;
        let inout: Vec<Expr> = function.inout_params().map(|param| function.read(param, self.span)).collect();
        if !inout.is_empty() {
            let src = self.in_new_registers(value.map(std::slice::from_ref).unwrap_or_default());
            self.in_new_registers(&inout);
            self.emit(Op::ReturnN { src, slots: (self.next_register - usize::from(src)) as u16 });
            return;
        }
        let op = match value {
            None => Op::Return,
            // Arithmetic writes last, so it can go straight to register 0, if no temporary of its own will be there.
            Some(value @ Expr { kind: ExprKind::Builtin(builtin, _), ty: Type::Float, .. })
                if builtin.is_componentwise() && self.next_register > 0 =>
            {
                self.evaluate_into(value, 0);
                Op::Return
            }
            Some(value) => match (self.operand(value), value.ty.slots() as u16) {
                (0, _) | (_, 0) => Op::Return,
                (src, 1) => Op::Return1 { src },
                (src, slots) => Op::ReturnN { src, slots },
            },
        };
        self.emit(op);
    }

    /// Compiles a `break` or a `continue`, by adding a jump to one of the innermost loop's two lists.
    fn jump_out_of_body(&mut self, list: fn(&mut LoopJumps) -> &mut PendingJumps) {
        let jump = self.emit_jump();
        if let Some(jumps) = self.scope.loops.last_mut() {
            list(jumps).push(jump);
        }
    }

    /// Compiles a loop's body, with its `continue`s going to its end, and returns its `break`s.
    fn loop_body(&mut self, body: &[Stmt]) -> PendingJumps {
        self.scope.loops.push(LoopJumps::default());
        self.block(body);
        let LoopJumps { breaks, continues } = self.scope.loops.pop().unwrap_or_default();
        self.patch_to_here(continues);
        breaks
    }

    /// The test goes at the bottom, so that an iteration takes one jump.
    fn while_loop(&mut self, repeat: &Loop) {
        let span = repeat.condition.span;
        let for_count = self.for_count_operands(repeat);
        // `ForCount` steps before it tests, so such a loop needs a first test of its own. Any other jumps to its test.
        let past_body = match for_count {
            Some(_) => self.jump_unless(&repeat.condition),
            None => vec![self.emit_at(span, Op::Jump { target: UNPATCHED })],
        };
        let top = self.here();
        let out_of_iterations = repeat.metered.then(|| self.emit_at(span, Op::SpendIteration { target: UNPATCHED }));
        let breaks = self.loop_body(&repeat.body);
        match for_count {
            Some(ForCountOperands { counter, end, step }) => {
                self.emit_at(span, Op::ForCount { counter, end, step, target: top });
                self.patch_to_here(past_body);
            }
            None => {
                self.block(&repeat.step);
                self.patch_to_here(past_body);
                let to_top = self.jump_if(&repeat.condition);
                self.patch_jumps(to_top, top);
            }
        }
        self.patch_to_here(breaks.into_iter().chain(out_of_iterations));
    }

    /// Recognises a loop that adds a constant to its counter while that is less than a local or a constant. A constant
    /// end is loaded into a register here.
    fn for_count_operands(&mut self, repeat: &Loop) -> Option<ForCountOperands> {
        // The tracer has to see each assignment to the counter.
        if self.is_tracing() {
            return None;
        }
        let counter = CountedLoop::counter(&repeat.step)?;
        let header = CountedLoop::of(counter, &repeat.condition, &repeat.step)?;
        if header.inclusive || header.descends || header.subtracts {
            return None;
        }
        let step = self.constant_number(header.step).filter(|step| f64::from(*step as f32) == *step)?;
        // `ForCount` does not wrap. An integer that was below the end cannot, if it then goes up by one.
        let is_integer = header.step.ty.is_integral();
        if is_integer && (step != 1.0 || walk::any(&repeat.body, &mut |node| node.written_local() == Some(counter))) {
            return None;
        }
        let end = match self.local_register(header.end) {
            Some(register) => register,
            None if self.constant_number(header.end).is_some() => self.operand(header.end),
            None => return None,
        };
        let counter = self.local_register(&self.scope.function.read(counter, Span::default()))?;
        Some(ForCountOperands { counter, end, step: step as f32 })
    }

    fn foreach(&mut self, local: LocalId, list: &Expr, body: &[Stmt]) {
        let cursor = self.in_new_registers(&[list.clone(), Expr::float(0.0, list.span)]);
        // The loop walks the elements that the list has on entry.
        if self.may_change_lists(body) {
            self.emit_at(list.span, Op::CopyList { dst: cursor, list: cursor });
        }
        let stride = self.scope.function.local(local).ty.slots();
        let dst = self.allocate(stride);
        self.scope.locals.insert(local, LocalStorage::Register(dst));
        let to_test = self.emit_jump();
        let top = self.here();
        let breaks = self.loop_body(body);
        self.patch_to_here([to_test]);
        self.emit_at(list.span, Op::ForEach { dst, cursor, stride: stride as u16, target: top });
        self.patch_to_here(breaks);
    }

    fn may_change_lists(&self, body: &[Stmt]) -> bool {
        walk::any(body, &mut |node| {
            let effects = if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
                self.facts.effects[callee.index()]
            } else {
                Effects::of(node)
            };
            effects.changes_lists || effects.calls_indirectly
        })
    }
}
