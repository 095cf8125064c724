//! The instruction set.
//!
//! A register is one slot of the running function's window on the stack; a vector takes several in a row. `d` is
//! where a result goes, `k` a constant, `n` a number of slots, and `to` an instruction to jump to. An instruction
//! reads all of its operands before it writes.

use crate::heap::Fault;

pub type Reg = u16;

#[derive(Clone, Copy, Debug)]
#[rustfmt::skip]
pub enum Op {
    /// Returns to the host.
    Halt,
    Move { d: Reg, a: Reg },
    Move2 { d: Reg, a: Reg },
    MoveN { d: Reg, a: Reg, n: u16 },
    Const { d: Reg, k: f64 },
    ConstN { d: Reg, n: u16, at: u32 },
    Text { d: Reg, index: u32 },

    Add { d: Reg, a: Reg, b: Reg },
    Sub { d: Reg, a: Reg, b: Reg },
    Mul { d: Reg, a: Reg, b: Reg },
    Div { d: Reg, a: Reg, b: Reg },
    AddK { d: Reg, a: Reg, k: f64 },
    MulK { d: Reg, a: Reg, k: f64 },
    /// `k - a`
    KSub { d: Reg, a: Reg, k: f64 },
    /// `k` is not zero.
    DivK { d: Reg, a: Reg, k: f64 },
    /// `k` is not zero.
    RemK { d: Reg, a: Reg, k: f64 },
    // These round twice, as the two operations that they stand for do.
    /// `a * b + c`
    MulAdd { d: Reg, a: Reg, b: Reg, c: Reg },
    /// `a * b - c`
    MulSub { d: Reg, a: Reg, b: Reg, c: Reg },
    /// `c - a * b`
    SubMul { d: Reg, a: Reg, b: Reg, c: Reg },
    /// `a * k + c`
    MulKAdd { d: Reg, a: Reg, c: Reg, k: f64 },
    /// `a * b + k`
    MulAddK { d: Reg, a: Reg, b: Reg, k: f64 },
    /// `a * b + c * e`
    AddProducts { d: Reg, a: Reg, b: Reg, c: Reg, e: Reg },
    /// `a * b - c * e`
    SubProducts { d: Reg, a: Reg, b: Reg, c: Reg, e: Reg },
    Sqrt { d: Reg, a: Reg },
    Floor { d: Reg, a: Reg },
    Fract { d: Reg, a: Reg },
    Abs { d: Reg, a: Reg },
    Min { d: Reg, a: Reg, b: Reg },
    Max { d: Reg, a: Reg, b: Reg },
    Lerp { d: Reg, a: Reg, b: Reg, t: Reg },

    Add2 { d: Reg, a: Reg, b: Reg },
    Sub2 { d: Reg, a: Reg, b: Reg },
    /// A vector times the float `b`.
    Scale2 { d: Reg, a: Reg, b: Reg },
    /// A vector over the float `b`.
    Shrink2 { d: Reg, a: Reg, b: Reg },
    Dot2 { d: Reg, a: Reg, b: Reg },
    Add3 { d: Reg, a: Reg, b: Reg },
    Sub3 { d: Reg, a: Reg, b: Reg },
    Scale3 { d: Reg, a: Reg, b: Reg },
    Dot3 { d: Reg, a: Reg, b: Reg },

    Each1 { d: Reg, a: Reg, body: fn(f64) -> f64 },
    Each2 { d: Reg, a: Reg, b: Reg, body: fn(f64, f64) -> f64 },
    /// Its operands are three registers in a row.
    Each3 { d: Reg, a: Reg, body: fn(f64, f64, f64) -> f64 },
    /// Fails with "modulo by zero" if the register is zero.
    CheckModulus { a: Reg },
    // For these three, the arguments are in a row from `a`, and the result lies below them.
    Pure { d: Reg, a: Reg, args: u8, n: u8, body: fn(&[f64], &mut [f64]) },
    Fallible { d: Reg, a: Reg, args: u8, n: u8, body: fn(&[f64], &mut [f64]) -> Result<(), Fault> },
    /// Indexes `Bytecode::builtins`.
    Builtin { d: Reg, a: Reg, index: u32 },

    Jump { to: u32 },
    // Each of these jumps if its test comes out as `when`.
    Test { a: Reg, when: bool, to: u32 },
    Less { a: Reg, b: Reg, when: bool, to: u32 },
    AtMost { a: Reg, b: Reg, when: bool, to: u32 },
    Equal { a: Reg, b: Reg, when: bool, to: u32 },
    LessK { a: Reg, when: bool, to: u32, k: f64 },
    GreaterK { a: Reg, when: bool, to: u32, k: f64 },
    EqualK { a: Reg, when: bool, to: u32, k: f64 },
    /// Adds the step to `a`, and jumps if it is then less than `b`.
    Count { a: Reg, b: Reg, step: f32, to: u32 },
    /// `a` holds a list, and the register after it a position as an integer. Jumps if there is a next element.
    Next { d: Reg, a: Reg, n: u16, to: u32 },
    /// Spends one of a kernel's iterations, or jumps if none is left.
    Spend { to: u32 },

    /// The callee's window begins at `base`, where its arguments are and where it leaves its result.
    Call { base: Reg, to: u32 },
    /// Calls the function value `a`, whose `n` slots of arguments are at `base`.
    Apply { base: Reg, a: Reg, n: u16 },
    /// Returns from a function whose result, if any, is in place.
    Leave,
    Return { a: Reg },
    ReturnN { a: Reg, n: u16 },
    /// Until `EndTry`, a runtime error makes the `n` slots at `d` a failed result, and jumps.
    Try { d: Reg, n: u16, to: u32 },
    EndTry,

    Global { d: Reg, n: u16, at: u32 },
    SetGlobal { a: Reg, n: u16, at: u32 },
    New { d: Reg, a: Reg, n: u16, flags: u8 },
    /// A copy of a list, for a `foreach` whose body may change it.
    Snapshot { d: Reg, a: Reg },
    Field { d: Reg, a: Reg, at: u32 },
    FieldN { d: Reg, a: Reg, n: u16, at: u32 },
    SetField { object: Reg, a: Reg, n: u16, at: u32 },
    /// Reads the `n` slots at `offset` in an element of `width` slots.
    Index { d: Reg, list: Reg, index: Reg, width: u16, offset: u16, n: u16 },
    SetIndex { list: Reg, index: Reg, a: Reg, width: u16, offset: u16, n: u16 },
    Length { d: Reg, list: Reg, width: u16 },
    Push { list: Reg, a: Reg, n: u16 },
    /// An element of a list in the pool.
    SliceIndex { d: Reg, list: Reg, index: Reg, width: u16 },
    /// An element of a list in registers.
    RowIndex { d: Reg, list: Reg, index: Reg, width: u16, length: u16 },

    /// Indexes `Bytecode::sites`.
    Draw { site: u32 },
    Backdrop { a: Reg },
    Instances { count: Reg, body: Reg },
    Previous { d: Reg, a: Reg },
    /// Indexes `Bytecode::probes`.
    Probe { index: u32 },
}

const _: () = assert!(size_of::<Op>() <= 16);

impl Op {
    pub fn target(&mut self) -> Option<&mut u32> {
        use Op::*;
        match self {
            Jump { to }
            | Test { to, .. }
            | Less { to, .. }
            | AtMost { to, .. }
            | Equal { to, .. }
            | LessK { to, .. } => Some(to),
            GreaterK { to, .. }
            | EqualK { to, .. }
            | Count { to, .. }
            | Next { to, .. }
            | Spend { to }
            | Try { to, .. } => Some(to),
            _ => None,
        }
    }
}
