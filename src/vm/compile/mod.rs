//! Compiles the IR to bytecode, in one pass over each function.
//!
//! Registers are handed out like a stack: the parameters, then each block's locals, then a statement's temporaries.
//! An expression is compiled straight into the registers where its value is wanted, and a local is read where it lies,
//! so there are few moves. A local that only ever holds a constant takes no register, and becomes an immediate.
//!
//! | Module | What it compiles |
//! |---|---|
//! | [`statements`] | Declarations, assignments, `if`s, loops and returns. |
//! | [`expressions`] | Values. |
//! | [`conditions`] | Tests, as jumps. |
//! | [`builtins`] | Operators and built-ins: instruction selection. |
//! | [`calls`] | Calls and closures, with inlining. |
//! | [`draw_sites`] | `out <<`. |
//!
//! The snapshots in `vm/snapshots` show small scripts beside their bytecode.

mod builtins;
mod calls;
mod conditions;
mod draw_sites;
mod expressions;
mod statements;

use rustc_hash::FxHashMap;

use super::VmResult;
use super::bytecode::{Bytecode, InlineScope, OpLocation, TracePoint};
use super::op::{Op, Reg};
use crate::diagnostic::{Code, Problem};
use crate::ir::subset::{Effects, function_effects};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, FuncId, Function, GlobalId, LocalId, Program, Stmt};
use crate::limits;
use crate::source::Span;

/// The target of a jump until it is patched.
const UNPATCHED: u32 = 0;

/// Whether code reports to a [tracer](super::trace). Traced code keeps every call and every variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tracing {
    Off,
    On,
}

/// What the compiler works out about a whole program before it compiles any function. Preludes need it again later.
#[derive(Debug)]
pub struct ProgramFacts {
    pub effects: Vec<Effects>,
    /// For each function, whether calls of it are inlined.
    is_inlined: Vec<bool>,
    /// The globals that only ever hold a constant.
    constant_globals: FxHashMap<GlobalId, Expr>,
    tracing: Tracing,
}

impl ProgramFacts {
    pub fn of(program: &Program, tracing: Tracing) -> Self {
        let is_inlined = match tracing {
            Tracing::Off => calls::choose_inlined(program),
            Tracing::On => vec![false; program.functions.len()],
        };
        let mut constant_globals = FxHashMap::default();
        for stmt in program.functions.iter().flat_map(|function| &function.body) {
            if let Stmt::InitGlobal(global, value) = stmt
                && value.as_constant().is_some()
                && !program.globals[global.index()].assigned
            {
                constant_globals.insert(*global, value.clone());
            }
        }
        ProgramFacts { effects: function_effects(program), is_inlined, constant_globals, tracing }
    }
}

/// Compiles every function of a program.
pub fn compile(program: &Program, facts: &ProgramFacts) -> VmResult<Bytecode> {
    let mut code = Bytecode { ops: vec![Op::Halt], locations: vec![OpLocation::default()], ..Bytecode::default() };
    let mut offset = 0;
    for global in &program.globals {
        code.global_offsets.push(offset);
        offset += global.ty.slots() as u32;
    }
    code.global_offsets.push(offset);

    for (id, function) in (0..).map(FuncId).zip(&program.functions) {
        let params = (0..function.params as u32).map(LocalId);
        let captures = function.captures.iter().copied();
        let first_locals: Vec<LocalId> = params.chain(captures).chain(undeclared_locals(function)).collect();
        let entry = Compiler::new(&mut code, program, facts, id, function).function(&first_locals, &function.body)?;
        code.entries.push(entry);
    }
    link_calls(&mut code, 0);
    Ok(code)
}

/// Compiles statements of a prelude onto the end of the code, as a function that takes `params`, and returns its
/// first instruction.
pub fn append(
    code: &mut Bytecode,
    program: &Program,
    facts: &ProgramFacts,
    prelude: &Function,
    params: &[LocalId],
    body: &[Stmt],
) -> VmResult<u32> {
    // A prelude has no number, and needs none, since it never names itself.
    let entry = Compiler::new(code, program, facts, FuncId(0), prelude).function(params, body)?;
    link_calls(code, entry as usize);
    Ok(entry)
}

/// A kernel's temporaries that have no `Let`. They live as long as the function.
fn undeclared_locals(function: &Function) -> Vec<LocalId> {
    let mut is_undeclared: Vec<bool> = function.locals.iter().map(|local| local.temporary && local.assigned).collect();
    if is_undeclared.contains(&true) {
        walk::each(&function.body, &mut |node| {
            if let Node::Stmt(Stmt::Let(local, _) | Stmt::Foreach(local, ..)) = node {
                is_undeclared[local.index()] = false;
            }
        });
    }
    let after_params = (function.params as u32..function.locals.len() as u32).map(LocalId);
    after_params.filter(|local| is_undeclared[local.index()] && !function.is_capture(*local)).collect()
}

/// A `Call` is emitted with its callee's number, since the callee may come later. This replaces that by an address.
fn link_calls(code: &mut Bytecode, first_op: usize) {
    for op in &mut code.ops[first_op..] {
        if let Op::Call { target, .. } = op {
            *target = code.entries[*target as usize];
        }
    }
}

/// Where a local's value is.
enum LocalStorage {
    Register(Reg),
    Constant(Expr),
}

/// The addresses of jumps whose target is not known yet.
type PendingJumps = Vec<usize>;

/// The jumps out of the body of a loop that is being compiled.
#[derive(Default)]
struct LoopJumps {
    breaks: PendingJumps,
    continues: PendingJumps,
}

/// What a `return` does in an inlined function: it writes `dst`, and jumps to the end.
struct InlinedReturn {
    dst: Reg,
    jumps: PendingJumps,
}

/// The function whose statements are being compiled, which may be an inlined one.
struct FunctionScope<'p> {
    id: FuncId,
    function: &'p Function,
    locals: FxHashMap<LocalId, LocalStorage>,
    /// Indexes [`Bytecode::scopes`].
    index: u32,
    /// The open loops, innermost last.
    loops: Vec<LoopJumps>,
    inlined_return: Option<InlinedReturn>,
}

impl<'p> FunctionScope<'p> {
    fn new(code: &mut Bytecode, id: FuncId, function: &'p Function, inlined_at: Option<OpLocation>) -> Self {
        let index = code.scopes.len() as u32;
        code.scopes.push(InlineScope { function: function.name.clone(), inlined_at });
        FunctionScope { id, function, locals: FxHashMap::default(), index, loops: Vec::new(), inlined_return: None }
    }
}

/// Compiles one function, with all that is inlined into it.
struct Compiler<'p> {
    code: &'p mut Bytecode,
    program: &'p Program,
    facts: &'p ProgramFacts,
    scope: FunctionScope<'p>,
    /// The first free register.
    next_register: usize,
    /// The most registers that have been in use at once.
    peak_registers: usize,
    /// Where a fault in the next instruction is reported.
    span: Span,
}

impl<'p> Compiler<'p> {
    fn new(
        code: &'p mut Bytecode,
        program: &'p Program,
        facts: &'p ProgramFacts,
        id: FuncId,
        function: &'p Function,
    ) -> Self {
        let scope = FunctionScope::new(code, id, function, None);
        let peak_registers = function.result.slots();
        Compiler { code, program, facts, scope, next_register: 0, peak_registers, span: function.span }
    }

    /// Compiles a body whose window begins with `first_locals`, and returns its first instruction.
    fn function(mut self, first_locals: &[LocalId], body: &[Stmt]) -> VmResult<u32> {
        let entry = self.here();
        self.allocate_locals(first_locals);
        self.block(body);
        self.return_value(None);
        if self.peak_registers > limits::FUNCTION_SLOTS {
            let Function { name, span, .. } = self.scope.function;
            let message = format!("`{name}` passes the limit of {} numbers in its variables", limits::FUNCTION_SLOTS);
            let problem = Problem::new(Code::LimitExceeded, *span, message);
            return Err(Box::new(problem.help("split it, or keep the values in a list")));
        }
        self.code.max_registers = self.code.max_registers.max(self.peak_registers);
        Ok(entry)
    }

    /// Takes registers in a row. Past the limit it returns a useless number, but then the code is thrown away.
    fn allocate(&mut self, slots: usize) -> Reg {
        let fits = self.next_register + slots <= limits::FUNCTION_SLOTS;
        let register = if fits { self.next_register as Reg } else { 0 };
        self.next_register += slots;
        self.peak_registers = self.peak_registers.max(self.next_register);
        register
    }

    /// Gives locals new registers, side by side.
    fn allocate_locals(&mut self, locals: &[LocalId]) {
        for &local in locals {
            let variable = self.scope.function.local(local);
            let register = self.allocate(variable.ty.slots());
            self.scope.locals.insert(local, LocalStorage::Register(register));
            self.trace_variable(local, variable.span);
        }
    }

    /// Runs `compile`, and then frees the registers that it took.
    fn with_temporaries<T>(&mut self, compile: impl FnOnce(&mut Self) -> T) -> T {
        let first_temporary = self.next_register;
        let result = compile(self);
        self.next_register = first_temporary;
        result
    }

    /// Adds an instruction, and returns its address.
    fn emit(&mut self, op: Op) -> usize {
        self.code.ops.push(op);
        self.code.locations.push(OpLocation { span: self.span, scope: self.scope.index });
        self.code.ops.len() - 1
    }

    fn emit_at(&mut self, span: Span, op: Op) -> usize {
        self.span = span;
        self.emit(op)
    }

    /// Adds a jump that is to be patched.
    fn emit_jump(&mut self) -> usize {
        self.emit(Op::Jump { target: UNPATCHED })
    }

    fn emit_move(&mut self, dst: Reg, src: Reg, slots: usize) {
        if dst == src {
            return;
        }
        let op = match slots {
            0 => return,
            1 => Op::Move { dst, src },
            2 => Op::Move2 { dst, src },
            _ => Op::MoveN { dst, src, slots: slots as u16 },
        };
        self.emit(op);
    }

    fn emit_constant(&mut self, dst: Reg, slots: &[f64]) {
        let op = match *slots {
            [] => return,
            [imm] => Op::Const { dst, imm },
            _ => {
                let offset = self.code.constants.len() as u32;
                self.code.constants.extend_from_slice(slots);
                Op::ConstN { dst, slots: slots.len() as u16, offset }
            }
        };
        self.emit(op);
    }

    /// The address of the next instruction.
    fn here(&self) -> u32 {
        self.code.ops.len() as u32
    }

    fn patch_jumps(&mut self, jumps: impl IntoIterator<Item = usize>, target: u32) {
        for jump in jumps {
            self.code.ops[jump].patch(target);
        }
    }

    fn patch_to_here(&mut self, jumps: impl IntoIterator<Item = usize>) {
        self.patch_jumps(jumps, self.here());
    }

    fn is_tracing(&self) -> bool {
        self.facts.tracing == Tracing::On
    }

    /// Adds a trace point, if the code is traced.
    fn trace(&mut self, point: TracePoint, span: Span) {
        if self.is_tracing() {
            self.emit_at(span, Op::Trace { index: self.code.trace_points.len() as u32 });
            self.code.trace_points.push(point);
        }
    }

    /// Shows the tracer the value that a local has at this point, unless the compiler made the local up.
    fn trace_variable(&mut self, local: LocalId, span: Span) {
        let variable = self.scope.function.local(local);
        if self.is_tracing()
            && !variable.temporary
            && let Some(&LocalStorage::Register(register)) = self.scope.locals.get(&local)
        {
            self.trace(TracePoint::Variable { name: variable.name.clone(), ty: variable.ty.clone(), register }, span);
        }
    }
}
