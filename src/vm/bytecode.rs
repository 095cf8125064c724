//! Compiled code, and the tables that its instructions index.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::op::{Op, Reg};
use crate::builtins::Builtin;
use crate::ir::{FuncId, GlobalId};
use crate::source::Span;
use crate::types::{Name, Type};

#[derive(Clone, Debug, Default)]
pub struct Bytecode {
    /// The instructions of all functions, one function after another. The first is `Halt`.
    pub ops: Vec<Op>,
    /// Where each instruction came from.
    pub locations: Vec<OpLocation>,
    pub scopes: Vec<InlineScope>,
    /// The first instruction of each function.
    pub entries: Vec<u32>,
    /// The first slot of each global, and then the number of slots in them all.
    pub global_offsets: Vec<u32>,
    /// The slots of the constants that are too large to be immediates.
    pub constants: Vec<f64>,
    /// The number of each string literal. A prelude adds none, since all its literals were compiled with the script.
    pub strings: FxHashMap<Name, u32>,
    pub builtin_calls: Vec<BuiltinCall>,
    pub draw_sites: Vec<DrawSite>,
    pub trace_points: Vec<TracePoint>,
    /// No function uses more registers than this.
    pub max_registers: usize,
}

/// The lengths of the tables that a prelude can add to.
#[derive(Clone, Copy)]
pub struct BytecodeLengths {
    ops: usize,
    scopes: usize,
    constants: usize,
    builtin_calls: usize,
}

impl Bytecode {
    pub fn lengths(&self) -> BytecodeLengths {
        BytecodeLengths {
            ops: self.ops.len(),
            scopes: self.scopes.len(),
            constants: self.constants.len(),
            builtin_calls: self.builtin_calls.len(),
        }
    }

    /// Drops the preludes that were added since the lengths were taken.
    pub fn truncate(&mut self, lengths: BytecodeLengths) {
        self.ops.truncate(lengths.ops);
        self.locations.truncate(lengths.ops);
        self.scopes.truncate(lengths.scopes);
        self.constants.truncate(lengths.constants);
        self.builtin_calls.truncate(lengths.builtin_calls);
    }

    pub fn global_slots(&self, global: GlobalId) -> Range<usize> {
        self.global_offsets[global.index()] as usize..self.global_offsets[global.index() + 1] as usize
    }

    pub fn global_slot_count(&self) -> usize {
        self.global_offsets.last().copied().unwrap_or(0) as usize
    }

    /// The global that a slot belongs to.
    pub fn global_at(&self, offset: u32) -> GlobalId {
        GlobalId(self.global_offsets.partition_point(|start| *start <= offset) as u32 - 1)
    }

    /// The source that an instruction was compiled from.
    pub fn span(&self, pc: usize) -> Span {
        self.locations[pc].span
    }

    /// The function that an instruction is written in and its place there, then the same for each call that it was
    /// inlined through, innermost first.
    pub fn inline_stack(&self, pc: usize) -> impl Iterator<Item = (&Name, Span)> {
        let scope_of = |location: &OpLocation| &self.scopes[location.scope as usize];
        std::iter::successors(Some(self.locations[pc]), move |location| scope_of(location).inlined_at)
            .map(move |location| (&scope_of(&location).function, location.span))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct OpLocation {
    pub span: Span,
    /// Indexes [`Bytecode::scopes`].
    pub scope: u32,
}

/// One compiled copy of a function's body. With these, a stack trace can show the calls that were inlined.
#[derive(Clone, Debug)]
pub struct InlineScope {
    pub function: Name,
    /// The call that this copy replaces, or `None` for the function's own code.
    pub inlined_at: Option<OpLocation>,
}

/// The operands of a `CallBuiltin` that do not fit in the instruction.
#[derive(Clone, Debug)]
pub struct BuiltinCall {
    pub builtin: &'static Builtin,
    pub arg_types: Vec<Type>,
    pub arg_slots: usize,
    pub result_slots: usize,
}

/// The operands of a `Draw`: which registers hold the shape of one `out <<`, and the operands of its `@`s.
#[derive(Clone, Debug)]
pub struct DrawSite {
    pub span: Span,
    pub shape: Reg,
    /// Kernels only: the paint that a `gpu` loop gives the shape.
    pub paint: Option<GpuCall>,
    pub transforms: Vec<SiteTransform>,
    /// It has no `paint`, and all its transforms are affine. The fast loop may then push its shapes.
    pub is_simple: bool,
}

/// One operand of `@` at a draw site.
#[derive(Clone, Debug)]
pub enum SiteTransform {
    /// A function of the transform kernel.
    Affine(GpuCall),
    /// A warp that is the function value in this register, and so has to be staged.
    Warp(Reg),
    /// Kernels only: a warp that is a function of the `gpu` loop's own kernel.
    KernelWarp(GpuCall),
}

/// A call of a kernel's function, which the VM records and the renderer makes. A paint or a warp takes the point
/// before these arguments.
#[derive(Clone, Debug)]
pub struct GpuCall {
    pub function: FuncId,
    pub args: Vec<GpuArgument>,
}

/// The registers that hold one argument of a [`GpuCall`].
#[derive(Clone, Copy, Debug)]
pub struct GpuArgument {
    pub start: Reg,
    pub slots: u16,
    /// It is a `transform`, so its last slot is an angle in degrees.
    pub is_transform: bool,
}

/// What a `Trace` instruction tells the tracer.
#[derive(Clone, Debug)]
pub enum TracePoint {
    /// A function is about to be called.
    Call {
        function: Name,
    },
    /// A call has just returned.
    Return {
        ty: Type,
        result: Reg,
    },
    /// A variable has just been given a value.
    Variable {
        name: Name,
        ty: Type,
        register: Reg,
    },
    /// One of the kernel's inputs is about to be read.
    InputRead,
    FailedAssertion,
}
