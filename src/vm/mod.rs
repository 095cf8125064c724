//! The CPU back end: typed register bytecode with unboxed floats and vectors, no tags and no name look-ups.
//!
//! [`fast`] is the interpreter's loop and knows only the common case of each instruction. For anything else
//! (a fault, an allocation, the clock, GPU code to stage) it stops, and [`slow`] carries that one instruction out.

mod bind;
mod code;
mod compile;
mod evaluator;
mod fast;
mod op;
mod record;
mod send;
mod slow;

use std::sync::Arc;
use std::time::Duration;

use web_time::Instant;

use self::bind::Shaders;
pub use self::bind::{Bound, PaintCapture};
use self::code::Bytecode;
use self::compile::Knowledge;
pub use self::evaluator::{Evaluator, Previous, TraceEvent};
use self::op::Reg;
use self::record::Recorder;
pub use self::record::{drawn_color, origin};
use crate::builtins::World;
use crate::diagnostic::{Code, Problem};
use crate::frame::Layer;
use crate::heap::{Fault, Heap};
use crate::ir::{FuncId, GlobalId, Program};
use crate::limits;
use crate::source::Span;
use crate::types::ShapeValue;

pub type Outcome<T> = Result<T, Box<Problem>>;

/// The slots that a function can name, and the few that an instruction on vectors may reach beyond.
/// The stack always has this many above the running function's base, so registers need no bounds checks.
const WINDOW: usize = Reg::MAX as usize + 1 + ShapeValue::SLOTS;
/// The call limit, with room for the entries that the host makes.
const MOST_CALLERS: usize = limits::CALL_DEPTH + 4;
/// Jumps and calls between two looks at the clock.
const FUEL: i64 = 50_000;
/// What a top-level variable holds until its `let` has run: a NaN that nothing else makes.
const UNSET: u64 = 0x7ffd_0000_0000_0001;

/// A program with its bytecode.
#[derive(Debug)]
pub struct Executable {
    /// As the checker gave it. GPU code is staged from this.
    pub source: Arc<Program>,
    /// What the bytecode was made from. Its functions begin with the source's, by the same numbers.
    pub program: Arc<Program>,
    knowledge: Knowledge,
    code: Bytecode,
}

impl Executable {
    pub fn new(source: Arc<Program>, program: Arc<Program>, probed: bool) -> Outcome<Self> {
        let knowledge = Knowledge::of(&program, probed);
        Ok(Executable { code: compile::compile(&program, &knowledge)?, source, program, knowledge })
    }

    pub fn effects(&self) -> &[crate::ir::subset::Effects] {
        &self.knowledge.effects
    }
}

#[derive(Clone, Copy)]
struct Caller {
    pc: u32,
    base: u32,
}

struct Handler {
    callers: usize,
    resume: Caller,
    result: std::ops::Range<usize>,
}

/// What a kernel reads besides its inputs.
#[derive(Clone, Copy, Default)]
struct Surroundings<'a> {
    pool: &'a [f64],
    previous: Option<Previous<'a>>,
}

/// The place in the outermost function, the place itself, and the fault.
type NotedFault = (Span, Span, Fault);

/// GPU code cannot fail. While the CPU runs some, faults are noted here and it goes on.
struct Lenience {
    /// The calls that were in progress before.
    callers: usize,
    faults: Vec<NotedFault>,
    /// Looks at the clock that are left before its loops are cut short.
    patience: u32,
}

pub struct Vm {
    executable: Arc<Executable>,
    code: Bytecode,
    pub heap: Heap,
    pub world: World,
    globals: Vec<f64>,
    /// The string literals.
    texts: Vec<f64>,
    /// Values that the host holds on to.
    pub held: Vec<f64>,

    stack: Vec<f64>,
    /// The end of the part of the stack that may hold anything.
    stack_used: usize,
    callers: Vec<Caller>,
    handlers: Vec<Handler>,
    pc: usize,
    base: usize,
    fuel: i64,
    /// The loop iterations that a kernel has left.
    iterations: u32,
    deadline: Option<(Instant, Duration)>,
    lenience: Option<Lenience>,

    recorder: Recorder,
    /// The background, while it is a paint.
    pub backdrop: Option<Arc<Layer>>,
    pub sought_paint: Option<PaintCapture>,
    shaders: Shaders,
    trace: Option<evaluator::Tracer>,
}

impl Vm {
    pub fn new(executable: Arc<Executable>, world: World, memory: u64) -> Self {
        let code = executable.code.clone();
        let mut heap = Heap::new(u64::MAX);
        let mut texts = vec![0.0; code.texts.len()];
        code.texts.iter().for_each(|(text, index)| texts[*index as usize] = heap.allocate_text(text).unwrap_or(0.0));
        heap.set_limit(memory);
        Vm {
            globals: vec![f64::from_bits(UNSET); code.globals.last().copied().unwrap_or(0) as usize],
            shaders: Shaders::new(code.extent()),
            executable,
            code,
            heap,
            world,
            texts,
            held: Vec::new(),
            stack: vec![0.0; WINDOW + 1024],
            stack_used: 0,
            callers: Vec::new(),
            handlers: Vec::new(),
            pc: 0,
            base: 0,
            fuel: FUEL,
            iterations: limits::GPU_ITERATIONS,
            deadline: None,
            lenience: None,
            recorder: Recorder::default(),
            backdrop: None,
            sought_paint: None,
            trace: None,
        }
    }

    /// Takes over the kernels of another run of the same program, so that none is made again.
    pub fn inherit_shaders(&mut self, other: &Vm) {
        if Arc::ptr_eq(&self.executable, &other.executable) {
            (self.code, self.shaders) = (other.code.clone(), other.shaders.clone());
        }
    }

    /// From now on, what runs must be done within this time.
    pub fn start_clock(&mut self, time: Duration) {
        self.deadline = Instant::now().checked_add(time).map(|deadline| (deadline, time));
    }

    pub fn globals(&self) -> &[f64] {
        &self.globals
    }

    /// Undoes what was done to pinned data, and restores the globals, which the host holds after the state.
    pub fn rewind(&mut self) {
        let (state, globals) = self.held.split_at(1);
        self.heap.rewind(state);
        self.globals.copy_from_slice(globals);
    }

    fn slots_of(&self, global: GlobalId) -> std::ops::Range<usize> {
        self.code.globals[global.index()] as usize..self.code.globals[global.index() + 1] as usize
    }

    pub fn global_mut(&mut self, global: GlobalId) -> &mut [f64] {
        let slots = self.slots_of(global);
        &mut self.globals[slots]
    }

    /// A global as [`Vm::rewind`] restores it.
    pub fn global(&self, global: GlobalId) -> &[f64] {
        &self.held[1..][self.slots_of(global)]
    }

    /// The shapes pushed since the last call, and how many there were, counting those that draw nothing.
    pub fn take_layer(&mut self, spare: Layer) -> (Layer, usize) {
        self.recorder.take(spare)
    }

    pub fn take_warnings(&mut self) -> Vec<Problem> {
        std::mem::take(&mut self.recorder.warnings)
    }

    /// Calls a function, and gives its result's slots.
    pub fn call(&mut self, function: FuncId, args: &[f64]) -> Outcome<Vec<f64>> {
        let slots = self.executable.program.function(function).result.slots();
        let result = self
            .enter(self.code.entries[function.index()], args, Surroundings::default())
            .map(|base| self.stack[base..][..slots].to_vec());
        // What is left in registers would keep garbage alive.
        let used = (std::mem::take(&mut self.stack_used) + self.code.most_registers).min(self.stack.len());
        self.stack[..used].fill(0.0);
        result
    }

    /// Runs code to its end, above whatever is running. Gives where on the stack its result is.
    fn enter(&mut self, entry: u32, args: &[f64], surroundings: Surroundings) -> Outcome<usize> {
        let (pc, base, callers, handlers) = (self.pc, self.base, self.callers.len(), self.handlers.len());
        let own = if callers == 0 { 0 } else { base + self.code.most_registers };
        self.reserve_stack(own).map_err(|fault| self.problem(&fault))?;
        self.stack[own..][..args.len()].copy_from_slice(args);
        // The first records where this was entered from, for stack traces. The second returns to `Halt`.
        self.callers.extend([Caller { pc: pc as u32, base: base as u32 }, Caller { pc: 0, base: own as u32 }]);
        (self.pc, self.base) = (entry as usize, own);
        let outcome = self.run(surroundings);
        (self.pc, self.base) = (pc, base);
        self.callers.truncate(callers);
        self.handlers.truncate(handlers);
        outcome.map(|()| own)
    }

    fn reserve_stack(&mut self, base: usize) -> Result<(), Fault> {
        self.stack_used = self.stack_used.max(base + 1024);
        if self.stack.len() < self.stack_used + WINDOW {
            self.heap.admit((base * size_of::<f64>()) as u64)?;
            self.stack.resize(2 * self.stack_used + WINDOW, 0.0);
        }
        Ok(())
    }

    /// Frees what nothing refers to any more.
    pub fn collect(&mut self) {
        let live =
            if self.callers.is_empty() { 0 } else { (self.base + self.code.most_registers).min(self.stack.len()) };
        self.heap.collect(&[&self.stack[..live], &self.globals, &self.texts, &self.held]);
    }

    /// Does something that allocates, with a collection first if one is due or if that is what it takes.
    pub fn allocating<T>(&mut self, mut action: impl FnMut(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        if self.heap.wants_collection() {
            self.collect();
            self.fuel = 0;
        }
        match action(self) {
            Err(Fault::OutOfMemory) => {
                self.collect();
                self.fuel = 0;
                action(self)
            }
            result => result,
        }
    }

    /// A fault as an error at the running instruction, with the calls that led there.
    pub fn problem(&self, fault: &Fault) -> Box<Problem> {
        const SHOWN: usize = 12;
        let pcs = std::iter::once(self.pc).chain(self.callers.iter().rev().map(|caller| caller.pc as usize));
        let places: Vec<_> = pcs.filter(|pc| *pc > 1).flat_map(|pc| self.code.whereabouts(pc - 1)).collect();
        let span = places.first().map_or(Span::default(), |(_, span)| *span);
        let mut problem = match fault {
            Fault::Script(message) => Problem::new(Code::Runtime, span, message.clone()),
            Fault::Limit(message) => Problem::new(Code::LimitExceeded, span, message),
            Fault::OutOfMemory => {
                let message = format!("the script's data passed the memory limit of {} MiB", self.heap.limit() >> 20);
                Problem::new(Code::LimitExceeded, span, message).help("`--memory` sets the limit")
            }
        };
        let mut calls: Vec<(&str, Span, usize)> = Vec::new();
        for (name, span) in places {
            match calls.last_mut() {
                Some((_, last, count)) if *last == span => *count += 1,
                _ => calls.push((name, span, 1)),
            }
        }
        let hidden = calls.len().saturating_sub(SHOWN);
        let middle = calls.len().min(SHOWN / 2);
        calls.drain(middle..middle + hidden);
        if calls.len() > 1 || calls.first().is_some_and(|(name, ..)| !name.contains(' ')) {
            problem.stack = calls.into_iter().map(|(name, span, count)| (name.to_owned(), span, count)).collect();
        }
        Box::new(if hidden > 0 { problem.note(format!("{hidden} calls in the middle are left out")) } else { problem })
    }
}
