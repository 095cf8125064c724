//! IR to bytecode.
//!
//! Registers are handed out like a stack: a block's locals, then a statement's temporaries. Small functions that
//! call nothing but other such functions are inlined.

mod builtins;
mod expressions;
mod statements;

use rustc_hash::FxHashMap;

use super::code::{Bytecode, Context, Place, Probe};
use super::op::{Op, Reg};
use crate::diagnostic::{Code, Problem};
use crate::ir::subset::Effects;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, Function, GlobalId, LocalId, Program, Stmt};
use crate::limits;
use crate::source::Span;

/// The most nodes of a function that is inlined, counting what is inlined into it.
const INLINED_NODES: usize = 160;
/// Once a program has this many instructions, nothing more is inlined.
const INLINING_BUDGET: usize = 1 << 20;

/// What the compiler has worked out about a program.
#[derive(Debug, Default)]
pub struct Knowledge {
    pub effects: Vec<Effects>,
    inlined: Vec<bool>,
    /// The top-level variables that only ever hold a constant.
    constants: FxHashMap<GlobalId, Expr>,
    /// The code reports to a debugger, so it keeps every call and variable.
    probed: bool,
}

impl Knowledge {
    pub fn of(program: &Program, probed: bool) -> Self {
        let mut sizes = vec![None; program.functions.len()];
        let inlined = (0..sizes.len())
            .map(|index| !probed && inlined_size(program, FuncId(index as u32), &mut sizes, 0) <= INLINED_NODES)
            .collect();
        let mut constants = FxHashMap::default();
        for stmt in program.functions.iter().flat_map(|function| &function.body) {
            if let Stmt::InitGlobal(global, value) = stmt
                && value.as_constant().is_some()
                && !program.globals[global.index()].assigned
            {
                constants.insert(*global, value.clone());
            }
        }
        Knowledge { effects: crate::ir::subset::function_effects(program), inlined, constants, probed }
    }
}

fn inlined_size(program: &Program, id: FuncId, sizes: &mut [Option<usize>], depth: usize) -> usize {
    const NEVER: usize = INLINED_NODES + 1;
    if let Some(size) = sizes[id.index()].or((depth > 32).then_some(NEVER)) {
        return size;
    }
    sizes[id.index()] = Some(NEVER);
    let function = program.function(id);
    let mut size = function.locals.iter().map(|local| local.ty.slots()).sum::<usize>() / 16;
    walk::any(&function.body, &mut |node| {
        size += match node {
            Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) => {
                1 + inlined_size(program, *callee, sizes, depth + 1)
            }
            Node::Expr(Expr { kind: ExprKind::CallIndirect(..) | ExprKind::CurrentFunction, .. }) => NEVER,
            _ => 1,
        };
        size >= NEVER
    });
    *sizes[id.index()].insert(size.min(NEVER))
}

pub fn compile(program: &Program, knowledge: &Knowledge) -> Result<Bytecode, Box<Problem>> {
    let offsets = program.globals.iter().scan(0, |end, global| {
        *end += global.ty.slots() as u32;
        Some(*end)
    });
    let mut code = Bytecode {
        ops: vec![Op::Halt],
        places: vec![Place::default()],
        globals: std::iter::once(0).chain(offsets).collect(),
        ..Bytecode::default()
    };
    for (id, function) in (0..).map(FuncId).zip(&program.functions) {
        let given = (0..function.params as u32).map(LocalId).chain(function.captures.iter().copied());
        let locals: Vec<LocalId> = given.chain(undeclared_locals(function)).collect();
        let entry = assemble(&mut code, program, knowledge, (id, function), &locals, &function.body)?;
        code.entries.push(entry);
    }
    link(&mut code, 0);
    Ok(code)
}

/// Adds statements that use a function's locals, and gives their first instruction. A call sets `inputs`.
pub fn append(
    code: &mut Bytecode,
    program: &Program,
    knowledge: &Knowledge,
    function: &Function,
    inputs: &[LocalId],
    body: &[Stmt],
) -> Result<u32, Box<Problem>> {
    let entry = assemble(code, program, knowledge, (FuncId(0), function), inputs, body)?;
    link(code, entry as usize);
    Ok(entry)
}

/// A kernel's temporaries that have no `Let`. They live as long as the function.
fn undeclared_locals(function: &Function) -> Vec<LocalId> {
    let mut undeclared: Vec<bool> = function.locals.iter().map(|local| local.temporary && local.assigned).collect();
    if undeclared.contains(&true) {
        walk::each(&function.body, &mut |node| {
            if let Node::Stmt(Stmt::Let(local, _) | Stmt::Foreach(local, ..)) = node {
                undeclared[local.index()] = false;
            }
        });
    }
    let own = (function.params as u32..function.locals.len() as u32).map(LocalId);
    own.filter(|local| undeclared[local.index()] && !function.is_capture(*local)).collect()
}

/// Until now, a call has named its function by number.
fn link(code: &mut Bytecode, from: usize) {
    for op in &mut code.ops[from..] {
        if let Op::Call { to, .. } = op {
            *to = code.entries[*to as usize];
        }
    }
}

fn assemble(
    code: &mut Bytecode,
    program: &Program,
    knowledge: &Knowledge,
    (id, function): (FuncId, &Function),
    first_locals: &[LocalId],
    body: &[Stmt],
) -> Result<u32, Box<Problem>> {
    let entry = code.ops.len() as u32;
    let scope = Scope::new(code, id, function, None);
    let mut compiler =
        Compiler { code, program, knowledge, scope, next: 0, peak: function.result.slots(), span: function.span };
    compiler.house(first_locals);
    compiler.block(body);
    compiler.emit(Op::Leave);
    if compiler.peak > limits::FUNCTION_SLOTS {
        let message =
            format!("`{}` passes the limit of {} numbers in its variables", function.name, limits::FUNCTION_SLOTS);
        return Err(Box::new(
            Problem::new(Code::LimitExceeded, function.span, message).help("split it, or keep the values in a list"),
        ));
    }
    code.most_registers = compiler.peak.max(compiler.code.most_registers);
    Ok(entry)
}

#[derive(Clone)]
enum Home {
    Register(Reg),
    Constant(Expr),
}

/// Jumps that wait for their target.
type Jumps = Vec<usize>;

/// The function whose statements are being compiled, which may be an inlined one.
struct Scope<'p> {
    id: FuncId,
    function: &'p Function,
    homes: FxHashMap<LocalId, Home>,
    context: u32,
    /// The `break`s and the `continue`s of each open loop.
    loops: Vec<(Jumps, Jumps)>,
    /// When inlined: where the result goes, and the `return`s.
    exit: Option<(Reg, Jumps)>,
}

impl<'p> Scope<'p> {
    fn new(code: &mut Bytecode, id: FuncId, function: &'p Function, inlined_at: Option<Place>) -> Self {
        code.contexts.push(Context { function: function.name.clone(), inlined_at });
        Scope {
            id,
            function,
            homes: FxHashMap::default(),
            context: code.contexts.len() as u32 - 1,
            loops: Vec::new(),
            exit: None,
        }
    }
}

struct Compiler<'p> {
    code: &'p mut Bytecode,
    program: &'p Program,
    knowledge: &'p Knowledge,
    scope: Scope<'p>,
    /// The first free register.
    next: usize,
    peak: usize,
    /// What the next instruction is blamed on.
    span: Span,
}

impl Compiler<'_> {
    /// Past the limit the numbers are useless, but then the code is thrown away.
    fn allocate(&mut self, slots: usize) -> Reg {
        let register = if self.next + slots > limits::FUNCTION_SLOTS { 0 } else { self.next as Reg };
        self.next += slots;
        self.peak = self.peak.max(self.next);
        register
    }

    /// Frees the registers that `compile` takes.
    fn briefly<T>(&mut self, compile: impl FnOnce(&mut Self) -> T) -> T {
        let next = self.next;
        let result = compile(self);
        self.next = next;
        result
    }

    fn emit(&mut self, op: Op) -> usize {
        self.code.ops.push(op);
        self.code.places.push(Place { span: self.span, context: self.scope.context });
        self.code.ops.len() - 1
    }

    fn emit_at(&mut self, span: Span, op: Op) -> usize {
        self.span = span;
        self.emit(op)
    }

    fn here(&self) -> u32 {
        self.code.ops.len() as u32
    }

    fn aim(&mut self, jumps: impl IntoIterator<Item = usize>, target: u32) {
        jumps.into_iter().for_each(|jump| self.code.ops[jump].target().into_iter().for_each(|to| *to = target));
    }

    fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        self.aim(jumps, self.here());
    }

    fn copy(&mut self, d: Reg, a: Reg, slots: usize) {
        match slots {
            _ if d == a => {}
            0 => {}
            1 => _ = self.emit(Op::Move { d, a }),
            2 => _ = self.emit(Op::Move2 { d, a }),
            _ => _ = self.emit(Op::MoveN { d, a, n: slots as u16 }),
        }
    }

    fn load(&mut self, d: Reg, slots: &[f64]) {
        match *slots {
            [] => {}
            [k] => _ = self.emit(Op::Const { d, k }),
            _ => {
                self.emit(Op::ConstN { d, n: slots.len() as u16, at: self.code.constants.len() as u32 });
                self.code.constants.extend_from_slice(slots);
            }
        }
    }

    /// Gives locals new registers, side by side.
    fn house(&mut self, locals: &[LocalId]) {
        for &local in locals {
            let variable = self.scope.function.local(local);
            let register = self.allocate(variable.ty.slots());
            self.scope.homes.insert(local, Home::Register(register));
            self.show(local, variable.span);
        }
    }

    fn probe(&mut self, probe: Probe, span: Span) {
        if self.knowledge.probed {
            self.emit_at(span, Op::Probe { index: self.code.probes.len() as u32 });
            self.code.probes.push(probe);
        }
    }

    /// Shows a debugger the value that a local has now.
    fn show(&mut self, local: LocalId, span: Span) {
        let variable = self.scope.function.local(local);
        if let (Some(Home::Register(register)), true) =
            (self.scope.homes.get(&local), self.knowledge.probed && !variable.temporary)
        {
            self.probe(Probe::Value(variable.name.clone(), variable.ty.clone(), *register), span);
        }
    }

    fn call(&mut self, id: FuncId, args: &[Expr], result: &Expr, d: Option<Reg>) -> Reg {
        let function = self.program.function(id);
        if self.knowledge.inlined[id.index()] && self.code.ops.len() < INLINING_BUDGET {
            let d = d.unwrap_or_else(|| self.allocate(result.ty.slots()));
            self.briefly(|compiler| compiler.inline(id, args, d, result.span));
            return d;
        }
        let base = self.allocate(result.ty.slots());
        self.briefly(|compiler| {
            compiler.next -= result.ty.slots();
            compiler.row(args);
        });
        self.probe(Probe::Enter(function.name.clone()), result.span);
        self.emit_at(result.span, Op::Call { base, to: id.0 });
        self.probe(Probe::Leave(result.ty.clone(), base), result.span);
        d.inspect(|d| self.copy(*d, base, result.ty.slots())).unwrap_or(base)
    }

    fn inline(&mut self, id: FuncId, args: &[Expr], d: Reg, span: Span) {
        let function = self.program.function(id);
        let mut scope = Scope::new(self.code, id, function, Some(Place { span, context: self.scope.context }));
        scope.exit = Some((d, Vec::new()));
        for (at, (arg, param)) in args.iter().zip(&function.locals).enumerate() {
            let home = match self.constant(arg) {
                _ if param.assigned => Home::Register(self.row(std::slice::from_ref(arg))),
                Some(constant) => Home::Constant(constant),
                None => Home::Register(self.operand_before(arg, &args[at + 1..])),
            };
            scope.homes.insert(LocalId(at as u32), home);
        }
        let outer = std::mem::replace(&mut self.scope, scope);
        self.house(&undeclared_locals(function));
        match function.body.split_last() {
            Some((Stmt::Return(Some(value)), before)) => {
                before.iter().for_each(|stmt| self.statement(stmt));
                self.into(value, d);
            }
            _ => self.block(&function.body),
        }
        let returns = std::mem::replace(&mut self.scope, outer).exit.map(|(_, returns)| returns);
        self.land(returns.unwrap_or_default());
    }
}
