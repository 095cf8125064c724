//! The CPU back end: a register machine with unboxed floats and vectors, no type tags and no look-ups by name.
//!
//! [`compile`] turns the IR into [`bytecode`], whose instructions are listed in [`op`]. A [`Vm`] runs it.
//!
//! # Values
//!
//! A value is a run of f64 slots whose length its type fixes: a float, a bool or a reference to the heap takes one, a
//! `vec2` two, and a shape [`ShapeValue::SLOTS`](crate::types::ShapeValue::SLOTS). The checker has fixed every type,
//! so no instruction tests one. A register is one slot of the running function's window on the [`stack`], whose header
//! gives the calling convention.
//!
//! # The two loops
//!
//! The inner loop, in [`fast`], dispatches instructions and knows only the common case of each. It never reports an
//! error, collects garbage, reads the clock or calls the host. When an instruction needs any of that, or when the
//! [fuel](budget) runs out, it saves its position and returns.
//!
//! The outer loop, in [`slow`], calls the inner one, deals with whatever it stopped for, and calls it again. That
//! usually means carrying out one instruction. So faults, `try`, the limits, the collector and the staging of GPU code
//! each have one implementation, and none of them weighs on the inner loop.
//!
//! # The parts
//!
//! | State | Its job |
//! |---|---|
//! | [`CallStack`] | Registers, calls in progress, `try` handlers and the program counter. |
//! | [`Roots`] | The values that outlive a call: globals, string literals and the script's state. |
//! | [`Budget`] | Fuel, the deadline, and a kernel's loop iterations. |
//! | [`Recorder`] | Turns shape values into a layer of the display list. [`draw`] feeds it the shapes that need more. |
//! | [`Rebaser`] | Rewrites the transform ops of a shape whose coordinates f32 cannot hold. |
//! | [`Images`] | The layers that are open, the files that were loaded, and the memory that images take. |
//! | [`KernelCache`] | The kernels that [`staging`] has made from function values. |
//! | [`DeferredFaults`] | Lets GPU code, which cannot fail, run on past a fault. |
//! | [`Tracer`] | Logs a kernel's calls and variables for `rustle probe`. |
//!
//! The same machine also runs kernels, for the renderers: see [`KernelEvaluator`].

mod budget;
mod bytecode;
mod compile;
mod dicts;
#[cfg(test)]
mod disassemble;
mod draw;
mod encode;
mod evaluator;
mod fast;
mod faults;
mod geometry;
mod image_env;
mod images;
mod kernel_cache;
mod op;
mod rebase;
mod record;
mod roots;
mod slow;
mod stack;
mod staging;
#[cfg(test)]
mod tests;
mod text;
mod trace;

use std::sync::Arc;
use std::time::Duration;

use self::budget::Budget;
use self::bytecode::Bytecode;
use self::compile::ProgramFacts;
pub use self::compile::Tracing;
use self::evaluator::KernelEnv;
pub use self::evaluator::{KernelEvaluator, PixelSteps};
use self::faults::DeferredFaults;
pub use self::image_env::ImageEnv;
pub use self::images::{ImageSetup, Images, Phase};
use self::kernel_cache::KernelCache;
use self::rebase::Rebaser;
use self::record::Recorder;
pub use self::record::{current_canvas, current_origin};
use self::roots::Roots;
use self::stack::CallStack;
pub use self::staging::KernelWithInputs;
use self::staging::PaintSearch;
use self::text::MissingCharacters;
pub use self::trace::TraceEvent;
use self::trace::Tracer;
use crate::builtins::{Placement, World};
use crate::diagnostic::Problem;
use crate::frame::Layer;
use crate::heap::{Fault, Heap};
use crate::ir::subset::Effects;
use crate::ir::transform_split::CpuProgram;
use crate::ir::{FuncId, GlobalId, Kernel, Program};

/// The result of compiling or running code. The error has its place in the source.
pub type VmResult<T> = Result<T, Box<Problem>>;

/// A program with its bytecode. It never changes, so any number of [`Vm`]s can share it.
#[derive(Debug)]
pub struct Executable {
    /// The program as the checker gave it. GPU code is staged from this.
    pub checked: Arc<Program>,
    /// The program after the transform split, which the bytecode was made from. Its functions begin with those of
    /// `checked`, under the same numbers.
    pub program: Arc<Program>,
    /// `None` if the program is itself a kernel.
    transform_kernel: Option<Arc<Kernel>>,
    facts: ProgramFacts,
    code: Bytecode,
}

impl Executable {
    pub fn new(checked: Arc<Program>, cpu: CpuProgram, tracing: Tracing) -> VmResult<Self> {
        let CpuProgram { program, transform_kernel } = cpu;
        let facts = ProgramFacts::of(&program, tracing);
        let code = compile::compile(&program, &facts)?;
        Ok(Executable { checked, program, transform_kernel, facts, code })
    }

    /// The effects of each function, by its number.
    pub fn effects(&self) -> &[Effects] {
        &self.facts.effects
    }
}

/// One run of an [`Executable`].
pub struct Vm {
    executable: Arc<Executable>,
    /// A copy of the executable's code, followed by the preludes of the cached kernels.
    code: Bytecode,
    pub heap: Heap,
    pub world: World,
    pub roots: Roots,
    stack: CallStack,
    budget: Budget,

    pub recorder: Recorder,
    /// The layer that draws the background, while the background is a paint.
    pub backdrop: Option<Arc<Layer>>,
    pub images: Images,
    missing_characters: MissingCharacters,
    kernels: KernelCache,
    paint_capture: Option<PaintSearch>,

    /// Present while a prelude or a kernel runs.
    deferred_faults: Option<DeferredFaults>,
    tracer: Option<Tracer>,
}

impl Vm {
    pub fn new(executable: Arc<Executable>, world: World, memory_limit: u64) -> Self {
        let code = executable.code.clone();
        // The limit is set after the string literals are made, so that making a machine cannot fail.
        let mut heap = Heap::new(u64::MAX);
        let roots = Roots::new(&code, &mut heap);
        heap.set_limit(memory_limit);
        Vm {
            kernels: KernelCache::new(&code),
            recorder: Recorder::new(executable.transform_kernel.clone().map(Rebaser::new)),
            executable,
            code,
            heap,
            world,
            roots,
            stack: CallStack::new(),
            budget: Budget::new(),
            backdrop: None,
            images: Images::default(),
            missing_characters: MissingCharacters::default(),
            paint_capture: None,
            deferred_faults: None,
            tracer: None,
        }
    }

    /// Takes over the kernels of another run of the same program, so that none is staged again.
    pub fn inherit_kernels(&mut self, other: &Vm) {
        if Arc::ptr_eq(&self.executable, &other.executable) {
            self.code = other.code.clone();
            self.kernels = other.kernels.clone();
        }
    }

    /// Sets the deadline of everything that runs until the next call of this.
    pub fn start_clock(&mut self, time_limit: Duration) {
        self.budget.start_clock(time_limit);
    }

    pub fn global_mut(&mut self, global: GlobalId) -> &mut [f64] {
        &mut self.roots.globals[self.code.global_slots(global)]
    }

    /// A global as it was at the [checkpoint](Roots::checkpoint).
    pub fn saved_global(&self, global: GlobalId) -> &[f64] {
        &self.roots.saved_globals()[self.code.global_slots(global)]
    }

    /// Calls a function from the host, and returns the slots of its result.
    pub fn call(&mut self, function: FuncId, args: &[f64]) -> VmResult<Vec<f64>> {
        let result_slots = self.executable.program.function(function).result.slots();
        let result = self
            .run_from(self.code.entries[function.index()], args, KernelEnv::default())
            .map(|base| self.stack.slots[base..][..result_slots].to_vec());
        self.stack.clear(self.code.max_registers);
        self.abandon_layers(0);
        self.world.settings.placement = Placement::default();
        result
    }

    /// Runs the function that starts at `entry` until it returns, and gives the stack index of its result.
    ///
    /// This is reentrant: pushing a painted shape runs a prelude in the middle of a `Draw` instruction.
    fn run_from(&mut self, entry: u32, args: &[f64], env: KernelEnv) -> VmResult<usize> {
        let base = self.stack.top(self.code.max_registers);
        self.stack.reserve(base, &self.heap).map_err(|fault| self.problem(&fault))?;
        let interrupted = self.stack.begin_run(entry, base, args);
        let result = self.run_until_halt(env);
        self.stack.end_run(interrupted);
        result.map(|()| base)
    }

    /// Frees the objects that nothing refers to any more.
    pub fn collect_garbage(&mut self) {
        self.roots.collect_garbage(&mut self.heap, self.stack.live_slots(self.code.max_registers));
    }

    /// Runs an action that allocates. It collects garbage first if a collection is due. If the action runs out of
    /// memory, it collects and runs the action once more.
    pub fn with_collection<T>(&mut self, mut action: impl FnMut(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        if self.heap.wants_collection() {
            self.collect_garbage();
            self.budget.drain_fuel();
        }
        let result = action(self);
        if let Err(Fault::OutOfMemory) = result {
            self.collect_garbage();
            self.budget.drain_fuel();
            return action(self);
        }
        result
    }

    /// Turns a fault into an error at the running instruction, with the calls that led there.
    pub fn problem(&self, fault: &Fault) -> Box<Problem> {
        faults::locate(fault, &self.code, &self.stack, self.heap.limit())
    }
}
