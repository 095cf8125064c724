//! Compiled code, and the tables that its instructions index.

use rustc_hash::FxHashMap;

use super::op::{Op, Reg};
use crate::builtins::Builtin;
use crate::ir::FuncId;
use crate::source::Span;
use crate::types::{Name, Type};

#[derive(Clone, Debug, Default)]
pub struct Bytecode {
    /// The first is `Halt`.
    pub ops: Vec<Op>,
    /// Where each instruction came from.
    pub places: Vec<Place>,
    pub contexts: Vec<Context>,
    /// The first instruction of each function.
    pub entries: Vec<u32>,
    /// The first slot of each global, then the number of them all.
    pub globals: Vec<u32>,
    pub constants: Vec<f64>,
    /// The number of each string literal. A prelude adds none: it can only inline what was compiled before.
    pub texts: FxHashMap<Name, u32>,
    pub builtins: Vec<BuiltinCall>,
    pub sites: Vec<Site>,
    pub probes: Vec<Probe>,
    /// No function uses more registers than this.
    pub most_registers: usize,
}

/// The lengths of the tables that a prelude can add to.
#[derive(Clone, Copy)]
pub struct Extent([usize; 4]);

impl Bytecode {
    pub fn extent(&self) -> Extent {
        Extent([self.ops.len(), self.contexts.len(), self.constants.len(), self.builtins.len()])
    }

    /// Drops the preludes that were added since.
    pub fn truncate(&mut self, Extent([ops, contexts, constants, builtins]): Extent) {
        self.ops.truncate(ops);
        self.places.truncate(ops);
        self.contexts.truncate(contexts);
        self.constants.truncate(constants);
        self.builtins.truncate(builtins);
    }

    /// The function that an instruction is in and the place in it, then the same for each call that it was inlined into.
    pub fn whereabouts(&self, pc: usize) -> impl Iterator<Item = (&Name, Span)> {
        let places =
            std::iter::successors(Some(self.places[pc]), |place| self.contexts[place.context as usize].inlined_at);
        places.map(|place| (&self.contexts[place.context as usize].function, place.span))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub span: Span,
    pub context: u32,
}

#[derive(Clone, Debug)]
pub struct Context {
    pub function: Name,
    pub inlined_at: Option<Place>,
}

#[derive(Clone, Debug)]
pub struct BuiltinCall {
    pub builtin: &'static Builtin,
    pub types: Vec<Type>,
    pub arg_slots: usize,
    pub result_slots: usize,
}

/// A run of registers.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub start: Reg,
    pub slots: u16,
    /// The last is an angle in degrees.
    pub is_transform: bool,
}

#[derive(Clone, Debug)]
pub struct Site {
    pub span: Span,
    pub shape: Reg,
    /// In a `gpu` loop: a function of the loop's kernel, and its further arguments.
    pub paint: Option<(FuncId, Vec<Run>)>,
    pub steps: Vec<SiteStep>,
    /// It has neither of the two kinds of warp, nor that paint.
    pub is_plain: bool,
}

#[derive(Clone, Debug)]
pub enum SiteStep {
    Maths(FuncId, Vec<Run>),
    Warp(Reg),
    AttachedWarp(FuncId, Vec<Run>),
}

/// What a debugger is told at a point in a kernel.
#[derive(Clone, Debug)]
pub enum Probe {
    Enter(Name),
    /// With where the result is.
    Leave(Type, Reg),
    Value(Name, Type, Reg),
    /// An input is read.
    Input,
    FailedAssertion,
}
