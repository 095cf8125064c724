//! The instruction set.
//!
//! A register is one slot of the running function's window on the [stack](super::stack). A value of several slots
//! takes that many registers in a row, and an operand names the first. Unless it says otherwise, an instruction reads
//! all of its operands before it writes, so its result may overwrite them.
//!
//! | Operand | Meaning |
//! |---|---|
//! | `dst`, `src`, `lhs`, `rhs` | The registers of the result, of a sole operand, and of two operands. |
//! | `imm` | An immediate: a number in the instruction itself. |
//! | `slots` | How many slots are copied. |
//! | `offset` | A number of slots from the start of an object, of an element, or of a table. |
//! | `stride` | The slots in one element of a list. |
//! | `target` | The address of an instruction. |
//! | `when` | The outcome of a test on which the jump is taken. Because of NaN, "not less" is not "at least". |

use crate::builtins::{DictOp, Division, ImageOp};
use crate::heap::{Fault, ObjectFlags};

/// The number of a register.
pub type Reg = u16;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(test, derive(strum::IntoStaticStr))]
#[rustfmt::skip]
pub enum Op {
    /// Ends a run. It is the first instruction of all bytecode, and a run's outermost function returns to it.
    Halt,
    /// Copies one slot.
    Move { dst: Reg, src: Reg },
    /// Copies two slots.
    Move2 { dst: Reg, src: Reg },
    /// Copies any number of slots.
    MoveN { dst: Reg, src: Reg, slots: u16 },
    /// `dst = imm`
    Const { dst: Reg, imm: f64 },
    /// Copies slots from `Bytecode::constants`.
    ConstN { dst: Reg, slots: u16, offset: u32 },
    /// Loads a reference to the string literal with this number.
    ConstString { dst: Reg, index: u32 },

    /// `dst = lhs + rhs`
    Add { dst: Reg, lhs: Reg, rhs: Reg },
    /// `dst = lhs - rhs`
    Sub { dst: Reg, lhs: Reg, rhs: Reg },
    /// `dst = lhs * rhs`
    Mul { dst: Reg, lhs: Reg, rhs: Reg },
    /// `dst = lhs / rhs`. It faults if `rhs` is zero.
    Div { dst: Reg, lhs: Reg, rhs: Reg },
    /// `dst = src + imm`
    AddImm { dst: Reg, src: Reg, imm: f64 },
    /// `dst = src * imm`
    MulImm { dst: Reg, src: Reg, imm: f64 },
    /// `dst = imm - src`
    SubFromImm { dst: Reg, src: Reg, imm: f64 },
    /// `dst = src / imm`, where `imm` is not zero.
    DivImm { dst: Reg, src: Reg, imm: f64 },
    /// `dst = src % imm`, where `imm` is not zero.
    RemImm { dst: Reg, src: Reg, imm: f64 },

    // The fused forms save a dispatch. Unlike a hardware FMA, they round after each operation, so fusing changes no
    // result.
    /// `dst = lhs * rhs + term`
    MulAdd { dst: Reg, lhs: Reg, rhs: Reg, term: Reg },
    /// `dst = lhs * rhs - term`
    MulSub { dst: Reg, lhs: Reg, rhs: Reg, term: Reg },
    /// `dst = term - lhs * rhs`
    SubMul { dst: Reg, lhs: Reg, rhs: Reg, term: Reg },
    /// `dst = src * imm + term`
    MulImmAdd { dst: Reg, src: Reg, term: Reg, imm: f64 },
    /// `dst = lhs * rhs + imm`
    MulAddImm { dst: Reg, lhs: Reg, rhs: Reg, imm: f64 },
    /// `dst = lhs * rhs + lhs2 * rhs2`
    AddProducts { dst: Reg, lhs: Reg, rhs: Reg, lhs2: Reg, rhs2: Reg },
    /// `dst = lhs * rhs - lhs2 * rhs2`
    SubProducts { dst: Reg, lhs: Reg, rhs: Reg, lhs2: Reg, rhs2: Reg },

    /// `dst = sqrt(src)`
    Sqrt { dst: Reg, src: Reg },
    /// `dst = floor(src)`
    Floor { dst: Reg, src: Reg },
    /// `dst = src - floor(src)`
    Fract { dst: Reg, src: Reg },
    /// `dst = abs(src)`
    Abs { dst: Reg, src: Reg },
    /// `dst = min(lhs, rhs)`
    Min { dst: Reg, lhs: Reg, rhs: Reg },
    /// `dst = max(lhs, rhs)`
    Max { dst: Reg, lhs: Reg, rhs: Reg },
    /// `dst = from + (to - from) * amount`
    Lerp { dst: Reg, from: Reg, to: Reg, amount: Reg },

    /// The sum of two `vec2`s.
    AddVec2 { dst: Reg, lhs: Reg, rhs: Reg },
    /// The difference of two `vec2`s.
    SubVec2 { dst: Reg, lhs: Reg, rhs: Reg },
    /// A `vec2` times a float.
    ScaleVec2 { dst: Reg, vector: Reg, factor: Reg },
    /// A `vec2` over a float. It faults if the divisor is zero.
    DivVec2 { dst: Reg, vector: Reg, divisor: Reg },
    /// The dot product of two `vec2`s.
    DotVec2 { dst: Reg, lhs: Reg, rhs: Reg },
    /// The sum of two `vec3`s.
    AddVec3 { dst: Reg, lhs: Reg, rhs: Reg },
    /// The difference of two `vec3`s.
    SubVec3 { dst: Reg, lhs: Reg, rhs: Reg },
    /// A `vec3` times a float.
    ScaleVec3 { dst: Reg, vector: Reg, factor: Reg },
    /// The dot product of two `vec3`s.
    DotVec3 { dst: Reg, lhs: Reg, rhs: Reg },

    /// Calls a built-in of one number.
    CallScalar1 { dst: Reg, src: Reg, body: fn(f64) -> f64 },
    /// Calls a built-in of two numbers.
    CallScalar2 { dst: Reg, lhs: Reg, rhs: Reg, body: fn(f64, f64) -> f64 },
    /// Calls a built-in of three numbers, which lie in a row from `args`.
    CallScalar3 { dst: Reg, args: Reg, body: fn(f64, f64, f64) -> f64 },
    /// Faults if the register is zero.
    CheckDivisor { divisor: Reg, division: Division },

    // For the next three, the arguments lie in a row from `args`, and the result lies wholly below them. That lets the
    // window be split into a slice to read and a slice to write.
    /// Calls a built-in that needs only its arguments' slots.
    CallPure { dst: Reg, args: Reg, arg_slots: u8, result_slots: u8, body: fn(&[f64], &mut [f64]) },
    /// As `CallPure`, for a built-in that may fault.
    CallFallible { dst: Reg, args: Reg, arg_slots: u8, result_slots: u8, body: FallibleBody },
    /// Makes the call `Bytecode::builtin_calls[index]`, which may use the heap and the host.
    CallBuiltin { dst: Reg, args: Reg, index: u32 },

    /// Jumps always.
    Jump { target: u32 },
    /// Jumps if `(condition != 0) == when`.
    JumpIf { condition: Reg, when: bool, target: u32 },
    /// Jumps if `(lhs < rhs) == when`.
    JumpIfLess { lhs: Reg, rhs: Reg, when: bool, target: u32 },
    /// Jumps if `(lhs <= rhs) == when`.
    JumpIfLessEqual { lhs: Reg, rhs: Reg, when: bool, target: u32 },
    /// Jumps if `(lhs == rhs) == when`.
    JumpIfEqual { lhs: Reg, rhs: Reg, when: bool, target: u32 },
    /// Jumps if `(src < imm) == when`.
    JumpIfLessImm { src: Reg, when: bool, target: u32, imm: f64 },
    /// Jumps if `(src > imm) == when`.
    JumpIfGreaterImm { src: Reg, when: bool, target: u32, imm: f64 },
    /// Jumps if `(src == imm) == when`.
    JumpIfEqualImm { src: Reg, when: bool, target: u32, imm: f64 },
    /// The bottom of a counted loop: adds `step` to the counter, and jumps if it is then less than `end`.
    ForCount { counter: Reg, end: Reg, step: f32, target: u32 },
    /// The bottom of a `foreach`: if the list has a next element, copies it to `dst` and jumps. The cursor is two
    /// registers: the list, and the offset of the next element, as the bits of an integer.
    ForEach { dst: Reg, cursor: Reg, stride: u16, target: u32 },
    /// The top of a kernel's metered loop: spends one of the invocation's iterations, or jumps if none is left.
    SpendIteration { target: u32 },

    /// Calls the function at `target`. Its window begins at `args`, where it also leaves its result, and after
    /// that the last value of each `inout` parameter.
    Call { args: Reg, target: u32 },
    /// As `Call`, for the function value in `callee`. A closure's captures are copied in after the arguments.
    CallIndirect { args: Reg, callee: Reg, arg_slots: u16 },
    /// Returns from a function whose result, if it has one, is at register 0 already.
    Return,
    /// Copies one slot to register 0, and returns.
    Return1 { src: Reg },
    /// Copies any number of slots to register 0, and returns.
    ReturnN { src: Reg, slots: u16 },
    /// Until the matching `EndTry`, a runtime error writes a failed `result` to `dst`, and jumps.
    Try { dst: Reg, slots: u16, target: u32 },
    /// Ends the innermost `Try`.
    EndTry,

    /// Reads slots of the globals. It faults if the variable's `let` has not run.
    GetGlobal { dst: Reg, slots: u16, offset: u32 },
    /// Writes slots of the globals.
    SetGlobal { src: Reg, slots: u16, offset: u32 },
    /// Allocates an object that holds a copy of these slots: a struct, a list, a closure or a stored transform op.
    New { dst: Reg, src: Reg, slots: u16, flags: ObjectFlags },
    /// Makes a shallow copy of a list, for a `foreach` whose body may change it.
    CopyList { dst: Reg, list: Reg },
    /// Reads one slot of an object.
    GetField { dst: Reg, object: Reg, offset: u32 },
    /// Reads any number of slots of an object.
    GetFieldN { dst: Reg, object: Reg, slots: u16, offset: u32 },
    /// Writes slots of an object.
    SetField { object: Reg, src: Reg, slots: u16, offset: u32 },
    /// Reads slots of a list's element. Like every instruction with an `index` register, it truncates the index, and
    /// faults if that is out of bounds.
    GetElement { dst: Reg, list: Reg, index: Reg, stride: u16, offset: u16, slots: u16 },
    /// Writes slots of a list's element.
    SetElement { list: Reg, index: Reg, src: Reg, stride: u16, offset: u16, slots: u16 },
    /// Counts a list's elements.
    Length { dst: Reg, list: Reg, stride: u16 },
    /// Appends slots to a list. It faults if the list is an array.
    Push { list: Reg, src: Reg, slots: u16 },
    /// Does something with one key of a dictionary. `value` is what `Set` reads, and the result of the others. `slots` is
    /// the size of the dictionary's values. `Get` and `Remove` write whether there was one, and then that value or zeros.
    Dict { op: DictOp, dict: Reg, key: Reg, value: Reg, slots: u16, has_text_keys: bool },
    /// Kernels only: reads an element of a list in the pool. The slice is two registers: its start and its length.
    GetSliceElement { dst: Reg, slice: Reg, index: Reg, stride: u16 },
    /// Kernels only: reads an element of an array that lies in registers.
    GetInlineElement { dst: Reg, array: Reg, index: Reg, stride: u16, length: u16 },

    /// Kernels only: writes slots of an element of such an array. As in a shader, an index out of bounds is clamped.
    SetInlineElement { array: Reg, index: Reg, src: Reg, stride: u16, length: u16, offset: u16, slots: u16 },

    /// Pushes the shape that `Bytecode::draw_sites[site]` describes.
    Draw { site: u32 },
    /// Makes a function value the background's paint.
    PaintBackground { paint: Reg },
    /// Pushes a shape that covers the canvas.
    Clear { color: Reg },
    /// Pushes a `gpu` loop, whose body is a function value.
    GpuLoop { count: Reg, body: Reg },
        /// Makes or reads an image. The operands lie in a row from `args`.
    Image { dst: Reg, args: Reg, op: ImageOp },
    /// The steps to the next pixels, in four registers.
    PixelSteps { dst: Reg },
    /// Hands `Bytecode::trace_points[index]` to the tracer.
    Trace { index: u32 },
}

/// From the slots of a built-in's arguments to those of its result.
pub type FallibleBody = fn(&[f64], &mut [f64]) -> Result<(), Fault>;

// The fast loop's speed depends on this: four instructions to a cache line.
const _: () = assert!(size_of::<Op>() <= 16);

impl Op {
    /// Sets the target of a jump that was emitted before its target was known.
    pub fn patch(&mut self, address: u32) {
        let (Op::Jump { target }
        | Op::JumpIf { target, .. }
        | Op::JumpIfLess { target, .. }
        | Op::JumpIfLessEqual { target, .. }
        | Op::JumpIfEqual { target, .. }
        | Op::JumpIfLessImm { target, .. }
        | Op::JumpIfGreaterImm { target, .. }
        | Op::JumpIfEqualImm { target, .. }
        | Op::SpendIteration { target }
        | Op::Try { target, .. }) = self
        else {
            unreachable!("{self:?} is never emitted with its target unknown")
        };
        *target = address;
    }
}
