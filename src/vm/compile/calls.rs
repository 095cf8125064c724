//! Compiles calls and closures. [`stack`](crate::vm::stack) gives the calling convention.
//!
//! A small function that calls nothing but other such functions is inlined: its body is compiled in the caller's
//! registers, with each parameter standing for its argument.

use super::{Compiler, FunctionScope, InlinedReturn, LocalStorage, undeclared_locals};
use crate::heap::ObjectFlags;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, LocalId, Program, Stmt};
use crate::source::Span;
use crate::vm::bytecode::{OpLocation, TracePoint};
use crate::vm::op::{Op, Reg};

/// The most IR nodes in a function that is inlined, counting what is inlined into it.
const MAX_INLINED_NODES: usize = 160;
/// The size given to a function that must not be inlined.
const TOO_LARGE: usize = MAX_INLINED_NODES + 1;
/// This many slots of locals count as a node, so that inlining cannot use up the caller's registers.
const SLOTS_PER_NODE: usize = 16;
/// Sizes are measured by recursion, which goes no deeper than this.
const MAX_INLINING_DEPTH: usize = 32;
/// Once a program has this many instructions, nothing more is inlined.
const MAX_OPS_FOR_INLINING: usize = 1 << 20;

/// For each function, whether calls of it should be inlined.
pub fn choose_inlined(program: &Program) -> Vec<bool> {
    let mut sizes = vec![None; program.functions.len()];
    let ids = (0..program.functions.len() as u32).map(FuncId);
    ids.map(|id| inlined_size(program, id, &mut sizes, 0) <= MAX_INLINED_NODES).collect()
}

/// A function's nodes with all its calls inlined, or [`TOO_LARGE`]. `sizes` holds those that are known.
fn inlined_size(program: &Program, id: FuncId, sizes: &mut [Option<usize>], depth: usize) -> usize {
    if let Some(size) = sizes[id.index()] {
        return size;
    }
    if depth > MAX_INLINING_DEPTH {
        return TOO_LARGE;
    }
    // A recursive call finds this, so no recursive function is inlined.
    sizes[id.index()] = Some(TOO_LARGE);
    let function = program.function(id);
    let mut size = function.locals.iter().map(|local| local.ty.slots()).sum::<usize>() / SLOTS_PER_NODE;
    walk::any(&function.body, &mut |node| {
        size += if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
            1 + inlined_size(program, *callee, sizes, depth + 1)
        } else if let Node::Expr(Expr { kind: ExprKind::CallIndirect(..) | ExprKind::CurrentFunction, .. }) = node {
            TOO_LARGE
        } else {
            1
        };
        size >= TOO_LARGE
    });
    let size = size.min(TOO_LARGE);
    sizes[id.index()] = Some(size);
    size
}

fn inout_slots(args: &[Expr]) -> usize {
    args.iter().filter(|arg| matches!(arg.kind, ExprKind::InOut(_))).map(|arg| arg.ty.slots()).sum()
}

impl Compiler<'_> {
    /// Compiles the expression `call`, and returns the register of its result. That is `dst`, if one is given.
    pub fn call(&mut self, id: FuncId, args: &[Expr], call: &Expr, dst: Option<Reg>) -> Reg {
        let result_slots = call.ty.slots();
        if self.facts.is_inlined[id.index()] && self.code.ops.len() < MAX_OPS_FOR_INLINING {
            let dst = dst.unwrap_or_else(|| self.allocate(result_slots));
            self.with_temporaries(|compiler| compiler.inline(id, args, dst, call.span));
            return dst;
        }
        // The result replaces the arguments, so both begin at the same register.
        let returned_slots = result_slots + inout_slots(args);
        let result = self.allocate(returned_slots);
        self.with_temporaries(|compiler| {
            compiler.next_register -= returned_slots;
            compiler.in_new_registers(args);
        });
        self.trace(TracePoint::Call { function: self.program.function(id).name.clone() }, call.span);
        self.emit_at(call.span, Op::Call { args: result, target: id.0 });
        self.trace(TracePoint::Return { ty: call.ty.clone(), result }, call.span);
        self.copy_back(args, result + result_slots as Reg);
        let dst = dst.unwrap_or(result);
        self.emit_move(dst, result, result_slots);
        dst
    }

    /// Stores the values that a callee left from `src` on to the locals that were its `inout` arguments.
    fn copy_back(&mut self, args: &[Expr], mut src: Reg) {
        for arg in args {
            if let (ExprKind::InOut(local), Some(dst)) = (&arg.kind, self.local_register(arg)) {
                self.emit_move(dst, src, arg.ty.slots());
                self.trace_variable(*local, arg.span);
                src += arg.ty.slots() as Reg;
            }
        }
    }

    fn inline(&mut self, id: FuncId, args: &[Expr], dst: Reg, span: Span) {
        let function = self.program.function(id);
        let mut scope = FunctionScope::new(self.code, id, function, Some(OpLocation { span, scope: self.scope.index }));
        scope.inlined_return = Some(InlinedReturn { dst, jumps: Vec::new() });
        for (position, (arg, param)) in args.iter().zip(&function.locals).enumerate() {
            let storage = if param.assigned {
                LocalStorage::Register(self.in_new_register(arg))
            } else if let Some(constant) = self.constant_value(arg) {
                LocalStorage::Constant(constant)
            } else {
                LocalStorage::Register(self.operand_before(arg, &args[position + 1..]))
            };
            scope.locals.insert(LocalId(position as u32), storage);
        }

        let caller = std::mem::replace(&mut self.scope, scope);
        self.allocate_locals(&undeclared_locals(function));
        // A final `return` needs no jump.
        if let Some((Stmt::Return(Some(value)), before)) = function.body.split_last() {
            for stmt in before {
                self.statement(stmt);
            }
            self.evaluate_into(value, dst);
        } else {
            self.block(&function.body);
        }
        let callee = std::mem::replace(&mut self.scope, caller);
        if let Some(InlinedReturn { jumps, .. }) = callee.inlined_return {
            self.patch_to_here(jumps);
        }
        for param in function.inout_params() {
            if let Some(&LocalStorage::Register(src)) = callee.locals.get(&param) {
                self.copy_back(&args[param.index()..][..1], src);
            }
        }
    }

    /// Compiles the expression `call`, which calls a function value.
    pub fn call_indirect(&mut self, callee: &Expr, args: &[Expr], call: &Expr, dst: Reg) {
        let callee = self.operand_before(callee, args);
        let arg_slots = args.iter().map(|arg| arg.ty.slots() as u16).fold(0, u16::saturating_add);
        let first = self.in_new_registers(args);
        // The result may be larger than the arguments that it replaces.
        self.allocate(call.ty.slots());
        self.emit_at(call.span, Op::CallIndirect { args: first, callee, arg_slots });
        self.copy_back(args, first + call.ty.slots() as Reg);
        self.emit_move(dst, first, call.ty.slots());
    }

    /// Makes a function value: its [tag](crate::heap::Heap::tag) alone, or an object of the tag and the captures.
    pub fn closure(&mut self, function: FuncId, captures: &[Expr], dst: Reg) {
        let tag = f64::from(function.0 + 1);
        if captures.is_empty() {
            return self.emit_constant(dst, &[tag]);
        }
        let span = self.span;
        let src = self.allocate(1);
        self.emit_constant(src, &[tag]);
        self.in_new_registers(captures);
        let slots = (self.next_register - usize::from(src)) as u16;
        self.emit_at(span, Op::New { dst, src, slots, flags: ObjectFlags::SHARED });
    }
}
