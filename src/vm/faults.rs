//! What becomes of a fault that no `try` catches: an error with a stack trace, or in GPU code a note for later.

use super::bytecode::Bytecode;
use super::stack::CallStack;
use crate::diagnostic::{Code, Problem};
use crate::heap::Fault;
use crate::source::Span;

/// A longer stack trace loses calls from its middle.
const MAX_SHOWN_CALLS: usize = 12;
/// Further faults in one run are dropped.
const MAX_DEFERRED_FAULTS: usize = 8;
/// The tanks of fuel that a prelude's loops may burn: some ten million iterations.
const PRELUDE_TANKS: u32 = 200;

/// Why the slow path could not finish an instruction.
pub enum Trap {
    /// The instruction itself failed. A `try` may catch that.
    Fault(Fault),
    /// Staging failed, or a prelude passed a limit. The error has its own place, and no `try` catches it.
    Fatal(Box<Problem>),
}

impl From<Fault> for Trap {
    fn from(fault: Fault) -> Self {
        Trap::Fault(fault)
    }
}

impl From<Box<Problem>> for Trap {
    fn from(problem: Box<Problem>) -> Self {
        Trap::Fatal(problem)
    }
}

/// Makes an error of a fault, placed at the running instruction and with the calls that led there.
pub fn locate(fault: &Fault, code: &Bytecode, stack: &CallStack, memory_limit: u64) -> Box<Problem> {
    // Each is a function, a place in it, and how many times in a row recursion repeats that place.
    let mut calls: Vec<(&str, Span, usize)> = Vec::new();
    for (function, span) in stack.backtrace().flat_map(|pc| code.inline_stack(pc)) {
        match calls.last_mut() {
            Some((_, last_span, repeats)) if *last_span == span => *repeats += 1,
            _ => calls.push((function, span, 1)),
        }
    }

    let span = calls.first().map_or(Span::default(), |(_, span, _)| *span);
    let mut problem = match fault {
        Fault::Script { message, help } => {
            Problem { help: help.map(Into::into), ..Problem::new(Code::Runtime, span, message.clone()) }
        }
        Fault::Limit(message) => Problem::new(Code::LimitExceeded, span, message),
        Fault::OutOfMemory => {
            let message = format!("the script's data passed the memory limit of {} MiB", memory_limit >> 20);
            Problem::new(Code::LimitExceeded, span, message).help("`--memory` sets the limit")
        }
    };

    let hidden = calls.len().saturating_sub(MAX_SHOWN_CALLS);
    let middle = calls.len().min(MAX_SHOWN_CALLS / 2);
    calls.drain(middle..middle + hidden);
    // A function that the compiler made up, such as the top level, has a space in its name. Alone, it tells nothing.
    if calls.len() > 1 || calls.first().is_some_and(|(function, ..)| !function.contains(' ')) {
        problem.stack =
            calls.into_iter().map(|(function, span, repeats)| (function.to_owned(), span, repeats)).collect();
    }
    if hidden > 0 {
        problem = problem.note(format!("{hidden} calls in the middle are left out"));
    }
    Box::new(problem)
}

/// A fault that GPU code met on the CPU.
pub struct NotedFault {
    /// The expression of the run's outermost function that was being evaluated.
    pub within: Span,
    /// The operation that failed, which may be in a function that it calls.
    pub span: Span,
    pub fault: Fault,
}

/// The faults of a run of a kernel or a prelude.
///
/// A kernel cannot fail, because a shader cannot. Nor can a prelude, but for a limit, because it computes ahead what the GPU might
/// never have reached. So a fault in either is noted here, and the code goes on with whatever value the instruction
/// left. For the same reason, an endless loop in a prelude is cut short and is no error.
pub struct DeferredFaults {
    /// The depth of the call stack when the run began.
    run_depth: usize,
    faults: Vec<NotedFault>,
    /// The tanks of fuel that are left before loops are cut short.
    tanks_left: u32,
}

impl DeferredFaults {
    pub fn for_prelude(stack: &CallStack) -> Self {
        DeferredFaults { run_depth: stack.depth(), faults: Vec::new(), tanks_left: PRELUDE_TANKS }
    }

    /// A kernel's loops are bounded or metered, so they need no budget here.
    pub fn for_kernel() -> Self {
        DeferredFaults { run_depth: 0, faults: Vec::new(), tanks_left: u32::MAX }
    }

    /// Prepares for another invocation of the same kernel.
    pub fn restart_kernel(&mut self) {
        self.tanks_left = u32::MAX;
    }

    /// Notes a fault of the running instruction.
    pub fn note(&mut self, fault: Fault, code: &Bytecode, stack: &CallStack) {
        if self.faults.len() < MAX_DEFERRED_FAULTS {
            let span = code.span(stack.running_pc());
            let within = code.inline_stack(stack.outermost_pc(self.run_depth)).last().map_or(span, |(_, span)| span);
            self.faults.push(NotedFault { within, span, fault });
        }
    }

    /// Accounts for one tank of fuel.
    pub fn spend_prelude_tank(&mut self) {
        self.tanks_left = self.tanks_left.saturating_sub(1);
    }

    pub fn cuts_loops_short(&self) -> bool {
        self.tanks_left == 0
    }

    pub fn into_faults(self) -> Vec<NotedFault> {
        self.faults
    }
}
