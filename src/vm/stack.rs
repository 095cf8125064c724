//! The machine's registers, its calls in progress and its `try` handlers.
//!
//! # The register window
//!
//! All registers live in one array of slots. The running function sees the part that starts at `base`, so its register
//! `r` is `slots[base + r]`. A register number has 16 bits, and the array always reaches at least [`WINDOW_SLOTS`] past
//! `base`. The fast loop can therefore borrow the window as an array of fixed size, and the Rust compiler drops the
//! bounds checks without any `unsafe`.
//!
//! # The calling convention
//!
//! Windows overlap, so a call copies no arguments:
//!
//! ```text
//! caller:  | locals | temporaries | arguments |
//! callee:                         | parameters | captures | locals | temporaries |
//!                                 ^ the callee's base, where it also leaves its result
//! ```
//!
//! 1. The caller evaluates the arguments side by side, above every register that it still needs.
//! 2. The call pushes a [`ReturnAddress`], and moves `base` up to the first argument. A call of a closure also copies
//!    the captures in after the arguments.
//! 3. The callee puts its result in its registers from 0 up, and pops the return address. The values of any `inout`
//!    parameters follow the result, and the caller copies them to its variables.
//!
//! Return addresses are kept apart from the slots, and a script's call is never a Rust call, so recursion in a script
//! cannot overflow the real stack.

use std::ops::Range;

use super::op::Reg;
use crate::builtins::PlacementMark;
use crate::heap::{Fault, Heap};
use crate::limits;
use crate::types::ShapeValue;

/// The slots that a function can name, and the few beyond them that an instruction on a vector or a shape may reach.
pub const WINDOW_SLOTS: usize = Reg::MAX as usize + 1 + ShapeValue::SLOTS;
/// The limit on call depth, with room for the return addresses of a run from the host and of a prelude inside it.
pub const MAX_RETURN_ADDRESSES: usize = limits::CALL_DEPTH + 2 * RETURN_ADDRESSES_PER_RUN;
/// How many return addresses [`CallStack::begin_run`] pushes.
const RETURN_ADDRESSES_PER_RUN: usize = 2;
/// How far past a new base [`CallStack::reserve`] makes room, so that the next few calls stay in the fast loop.
const HEADROOM_SLOTS: usize = 1024;
/// The address of the `Halt` that all bytecode begins with.
const HALT_PC: u32 = 0;

/// Where a caller goes on after a call.
#[derive(Clone, Copy)]
pub struct ReturnAddress {
    pub pc: u32,
    pub base: u32,
}

/// A `try` whose operand is being evaluated.
pub struct TryHandler {
    /// The number of return addresses when it began.
    depth: usize,
    resume: ReturnAddress,
    /// The number of calls of `layer` that were in progress.
    pub open_layers: usize,
    /// The `with` blocks that were running.
    pub placement: PlacementMark,
    /// The stack slots of the `result` that it gives.
    result: Range<usize>,
}

/// The position of the code that a run interrupted.
pub struct InterruptedRun {
    pc: usize,
    base: usize,
    depth: usize,
    handler_count: usize,
}

/// The public fields are those that the fast loop works on directly.
pub struct CallStack {
    pub slots: Vec<f64>,
    /// The highest base that has a whole window reserved above it. A call past it takes the slow path.
    pub max_base: usize,
    /// The calls in progress, innermost last.
    pub return_addresses: Vec<ReturnAddress>,
    /// The next instruction. So in the slow path, the running one is at `pc - 1`.
    pub pc: usize,
    /// The slot that is the running function's register 0.
    pub base: usize,
    handlers: Vec<TryHandler>,
}

impl CallStack {
    pub fn new() -> Self {
        CallStack {
            slots: vec![0.0; WINDOW_SLOTS + HEADROOM_SLOTS],
            max_base: 0,
            return_addresses: Vec::new(),
            pc: 0,
            base: 0,
            handlers: Vec::new(),
        }
    }

    /// The address of the instruction that the fast loop stopped at.
    pub fn running_pc(&self) -> usize {
        self.pc - 1
    }

    /// The running function's registers.
    pub fn window(&self) -> &[f64] {
        &self.slots[self.base..]
    }

    pub fn window_mut(&mut self) -> &mut [f64] {
        &mut self.slots[self.base..]
    }

    pub fn read(&self, register: Reg) -> f64 {
        self.slots[self.base + usize::from(register)]
    }

    pub fn write(&mut self, register: Reg, value: f64) {
        self.slots[self.base + usize::from(register)] = value;
    }

    pub fn registers(&self, start: Reg, slots: impl Into<usize>) -> &[f64] {
        &self.slots[self.base + usize::from(start)..][..slots.into()]
    }

    pub fn registers_mut(&mut self, start: Reg, slots: impl Into<usize>) -> &mut [f64] {
        &mut self.slots[self.base + usize::from(start)..][..slots.into()]
    }

    pub fn depth(&self) -> usize {
        self.return_addresses.len()
    }

    /// The first slot that no call in progress uses, given that no function has more than `max_registers`.
    pub fn top(&self, max_registers: usize) -> usize {
        if self.return_addresses.is_empty() { 0 } else { self.base + max_registers }
    }

    /// The slots that the calls in progress may still read.
    pub fn live_slots(&self, max_registers: usize) -> &[f64] {
        &self.slots[..self.top(max_registers).min(self.slots.len())]
    }

    /// Makes room for a window at `base`. The stack grows only if the memory limit has room for it.
    pub fn reserve(&mut self, base: usize, heap: &Heap) -> Result<(), Fault> {
        self.max_base = self.max_base.max(base + HEADROOM_SLOTS);
        if self.slots.len() < self.max_base + WINDOW_SLOTS {
            heap.check_room((base * size_of::<f64>()) as u64)?;
            self.slots.resize(2 * self.max_base + WINDOW_SLOTS, 0.0);
        }
        Ok(())
    }

    /// Zeroes every slot that may have been written, since a stale reference would keep garbage alive.
    pub fn clear(&mut self, max_registers: usize) {
        let written = (self.max_base + max_registers).min(self.slots.len());
        self.slots[..written].fill(0.0);
        self.max_base = 0;
    }

    /// Sets up a call from Rust, whose window at `base` has been reserved.
    pub fn begin_run(&mut self, entry: u32, base: usize, args: &[f64]) -> InterruptedRun {
        let interrupted =
            InterruptedRun { pc: self.pc, base: self.base, depth: self.depth(), handler_count: self.handlers.len() };
        self.slots[base..][..args.len()].copy_from_slice(args);
        let addresses: [_; RETURN_ADDRESSES_PER_RUN] = [
            // Nothing returns here. It puts the interrupted instruction in stack traces.
            ReturnAddress { pc: self.pc as u32, base: self.base as u32 },
            // The function returns to `Halt`, which ends the run.
            ReturnAddress { pc: HALT_PC, base: base as u32 },
        ];
        self.return_addresses.extend(addresses);
        self.pc = entry as usize;
        self.base = base;
        interrupted
    }

    /// Drops what is left of a run, whether it returned or failed.
    pub fn end_run(&mut self, interrupted: InterruptedRun) {
        self.pc = interrupted.pc;
        self.base = interrupted.base;
        self.return_addresses.truncate(interrupted.depth);
        self.handlers.truncate(interrupted.handler_count);
    }

    /// The running instruction of the outermost function of the run that began at this depth.
    pub fn outermost_pc(&self, run_depth: usize) -> usize {
        let first_call = self.return_addresses.get(run_depth + RETURN_ADDRESSES_PER_RUN);
        first_call.map_or(self.pc, |address| address.pc as usize) - 1
    }

    /// The running instruction of each call in progress, innermost first.
    pub fn backtrace(&self) -> impl Iterator<Item = usize> {
        let callers = self.return_addresses.iter().rev().map(|address| address.pc as usize);
        let next_pcs = std::iter::once(self.pc).chain(callers);
        next_pcs.filter_map(|next| next.checked_sub(1)).filter(|pc| *pc != HALT_PC as usize)
    }

    /// Begins a `try` that gives its result in these registers, and goes on at `resume_pc` after a fault.
    pub fn push_handler(
        &mut self,
        result: Reg,
        slots: u16,
        resume_pc: u32,
        open_layers: usize,
        placement: PlacementMark,
    ) {
        let start = self.base + usize::from(result);
        self.handlers.push(TryHandler {
            depth: self.depth(),
            resume: ReturnAddress { pc: resume_pc, base: self.base as u32 },
            open_layers,
            placement,
            result: start..start + usize::from(slots),
        });
    }

    pub fn pop_handler(&mut self) -> Option<TryHandler> {
        self.handlers.pop()
    }

    /// Abandons the calls made inside a `try`, and gives it a failed result with this string as its message.
    pub fn unwind_to(&mut self, handler: TryHandler, message: f64) {
        self.return_addresses.truncate(handler.depth);
        self.pc = handler.resume.pc as usize;
        self.base = handler.resume.base as usize;
        // A result is whether it succeeded, then the message, then the value.
        let result = &mut self.slots[handler.result];
        result.fill(0.0);
        result[1] = message;
    }
}
