//! The typed intermediate representation, which the checker makes and both back ends read.
//!
//! A [`Program`] is either a whole script or the inside of a [`Kernel`]. These rules hold for both, and [`validate`]
//! checks them after each pass:
//!
//! - Names are resolved to indexes, and a local is used only in its scope.
//! - It is well typed, with no subtyping: where the language converts a value, there is a `Reinterpret`.
//! - Sugar is gone. Operators are built-ins, `match` is an `If`, and `x++` is a `Block`.
//! - A built-in whose operands are all constants has been folded, unless it fails.
//! - Trees are shallow: the checker cuts long chains into temporaries, so a pass may recurse.
//!
//! Operands are evaluated left to right, once each, except where a variant says otherwise. For example,
//!
//! ```text
//! points[next()].x += 1
//! ```
//!
//! must call `next` once, so in the notation of [`dump`] it becomes
//!
//! ```text
//! let index%1: float = next()
//! points[index%1].0 = points[index%1].0 + 1
//! ```
//!
//! The snapshots beside this file show what each construct of the language becomes.

mod build;
pub mod dump;
mod host_structs;
mod kernel;
pub mod loops;
pub mod reach;
pub mod subset;
#[cfg(test)]
pub mod tests;
pub mod transform_split;
mod unit;
pub mod validate;
pub mod walk;

use std::sync::Arc;

pub use host_structs::{DOT_FIELDS, DotField, INPUT_FIELDS, InputField};
pub use kernel::{BoundFunction, Emit, EmitTransform, Kernel, Texture};
pub use unit::{Hooks, Parameter, Unit};

use crate::builtins::Builtin;
use crate::source::Span;
use crate::types::{Name, Type};

macro_rules! index_types {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

index_types! {
    /// Indexes [`Program::functions`].
    FuncId,
    /// Indexes [`Program::globals`].
    GlobalId,
    /// Indexes [`Function::locals`].
    LocalId
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub functions: Vec<Function>,
    /// Top-level variables, in the order in which they are initialised.
    pub globals: Vec<Variable>,
    pub definitions: crate::types::Definitions,
}

impl Program {
    pub fn function(&self, id: FuncId) -> &Function {
        &self.functions[id.index()]
    }
}

#[derive(Clone, Debug)]
pub struct Function {
    /// As the script spells it. Several functions may share one.
    pub name: Name,
    /// The comment right above the declaration, without its slashes.
    pub doc: Option<Name>,
    pub span: Span,
    /// The parameters come first.
    pub locals: Vec<Variable>,
    /// How many of the locals are parameters.
    pub params: usize,
    /// The locals that hold a closure's captures, in ascending order. Each call starts with a fresh copy of them.
    pub captures: Vec<LocalId>,
    pub result: Type,
    /// Unless the result is `Void`, no path reaches the end of it.
    pub body: Block,
    /// In a kernel: the script's function of which this is a plain translation, with nothing specialised. Neither it
    /// nor what it calls reads a global, so kernels that are linked into one shader can share a single copy.
    pub source_function: Option<FuncId>,
}

impl Function {
    pub fn local(&self, id: LocalId) -> &Variable {
        &self.locals[id.index()]
    }

    pub fn is_capture(&self, id: LocalId) -> bool {
        self.captures.binary_search(&id).is_ok()
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub ty: Type,
    pub span: Span,
    /// An `Assign` or an `InOut` may write to it, or to a part of it. If not, it keeps its first value.
    pub assigned: bool,
    /// The compiler made it up: the name is a hint, and a debugger hides it.
    pub temporary: bool,
    pub role: VariableRole,
}

impl Variable {
    /// A plain variable of the script that is not assigned.
    pub fn new(name: Name, ty: Type, span: Span) -> Variable {
        Variable { name, ty, span, assigned: false, temporary: false, role: VariableRole::Plain }
    }

    pub fn is_inout(&self) -> bool {
        self.role == VariableRole::InOut
    }

    pub fn is_per_invocation(&self) -> bool {
        self.role == VariableRole::PerInvocation
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VariableRole {
    Plain,
    /// A parameter whose argument is an [`ExprKind::InOut`].
    InOut,
    /// A global that is declared with `gpu let`, of which each pixel or vertex has a copy of its own.
    PerInvocation,
}

pub type Block = Vec<Stmt>;

#[derive(Clone, Debug)]
pub enum Stmt {
    /// Gives a local its first value, each time it is reached. The local is visible to the end of the block.
    Let(LocalId, Expr),
    /// Gives a top-level variable its first value. It stands only in a file's top level, which nothing calls.
    InitGlobal(GlobalId, Expr),
    /// Evaluates the value, then stores it. The target is a `Local`, `Global`, `Field` or `Index`, inside any
    /// number of `Extract`s, and evaluating its operands has no effect. In a kernel it is a `Local` or a `Global`,
    /// inside any number of `Extract`s and at most one `Index`.
    Assign(Expr, Expr),
    Eval(Expr),
    /// Runs the block of the first condition that holds, or else the last block. There may be thousands of arms.
    If(Vec<(Expr, Block)>, Block),
    Loop(Box<Loop>),
    /// Walks the elements that a list has on entry.
    Foreach(LocalId, Expr, Block),
    Break,
    Continue,
    Return(Option<Expr>),
    /// A draw site, `out << shape@a@b`. It pushes the shape with the transforms that are written there.
    Draw(Box<Draw>),
    /// A `gpu` loop: a closure `fn(float)` to run for each whole number below the count.
    GpuLoop {
        count: Expr,
        body: Expr,
    },
    /// Kernels only: pushes a shape from an iteration of a `gpu` loop.
    Emit(Box<Emit>),
    /// Kernels only: tells the probe the value of a variable that was hoisted to the prelude. It does nothing else.
    DebugValue(Name, Expr),
    /// Kernels only: tells the probe that an `assert` fails here. A kernel cannot raise an error, so it runs on.
    FailedAssertion(Span),
}

/// `while condition { body; step }`, where `continue` goes on with the step.
#[derive(Clone, Debug)]
pub struct Loop {
    pub condition: Expr,
    pub body: Block,
    /// Holds no `break`, `continue` or `return`.
    pub step: Block,
    /// Kernels only: each time the condition holds, one of the invocation's
    /// [`GPU_ITERATIONS`](crate::limits::GPU_ITERATIONS) is spent, and the loop ends if none was left.
    pub metered: bool,
}

#[derive(Clone, Debug)]
pub struct Draw {
    pub shape: Expr,
    pub transforms: Vec<DrawTransform>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum DrawTransform {
    /// A transform, a `mat3` or a warp, as the script wrote it.
    Value(Expr),
    /// What [`transform_split`] makes of an affine operand: a function of the transform kernel, and the arguments that
    /// the CPU computes for it.
    Split(FuncId, Vec<Expr>),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// The slots of a value that refers to nothing on the heap, and the name the script knows it by.
    /// A number may be too large for f32, infinite or NaN.
    Const(Arc<[f64]>, Option<Name>),
    Text(Name),
    Local(LocalId),
    Global(GlobalId),
    /// The argument for an `inout` parameter. When the call returns, the local has the parameter's last value. No
    /// later argument changes the local, and no other `InOut` of the call names it.
    InOut(LocalId),
    Builtin(&'static Builtin, Vec<Expr>),
    Call(FuncId, Vec<Expr>),
    /// Calls a function value.
    CallIndirect(Box<Expr>, Vec<Expr>),
    /// A function value, with a copy of each capture.
    Closure(FuncId, Vec<Expr>),
    /// The running function as a value, by which a nested function calls itself.
    CurrentFunction,
    /// Makes a value that is not on the heap: from one operand for each member, or a vector from any mix of its
    /// numbers and vectors of them, or a matrix from a float for each element.
    Compose(Vec<Expr>),
    /// One member of a value that is not on the heap, one number of a vector, a colour or a transform, or one
    /// column of a matrix.
    Extract(Box<Expr>, usize),
    /// Two to four components of a vector or a colour.
    Swizzle(Box<Expr>, Vec<u8>),
    /// A new struct or list on the heap, from its fields or elements.
    New(Vec<Expr>),
    /// A field of something on the heap: its number, and its first slot.
    Field {
        base: Box<Expr>,
        index: usize,
        offset: usize,
    },
    /// An element of a list. The index is truncated. GPU code clamps it, and reads zeros from an empty list.
    Index(Box<Expr>, Box<Expr>),
    /// The length of a list.
    Length(Box<Expr>),
    /// Evaluates the second operand only if the first holds.
    And(Box<Expr>, Box<Expr>),
    /// Evaluates the second operand only if the first does not hold.
    Or(Box<Expr>, Box<Expr>),
    /// `condition ? a : b`, evaluating only one of the two.
    Conditional(Box<[Expr; 3]>),
    /// Statements, then a value. They hold no `return`, nor a `break` or `continue` for a loop outside. Their locals
    /// are visible in the value.
    Block(Block, Box<Expr>),
    /// Turns a runtime error in the operand into a failed result.
    Try(Box<Expr>),
    /// The same slots as another type, such as a circle as a shape.
    Reinterpret(Box<Expr>),
    /// `shape@operand` anywhere but at a draw site. The operand is stored in the shape, to be applied when it is drawn.
    Transformed(Box<Expr>, Box<Expr>),
}
