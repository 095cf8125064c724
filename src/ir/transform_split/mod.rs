//! The transform split: divides the work of each draw site's `@` operands between the CPU and the vertex shader.
//!
//! The vector, matrix and transform maths of an operand becomes a function of the *transform kernel*, which the vertex
//! shader picks by its number. The CPU computes only that function's *inputs*: scalar arithmetic, reads of data, and
//! whatever can fail. The pass runs once, on the checked program, and needs no values.
//!
//! The split follows `let`s and calls. A function that an operand calls is split in the same way. Its *CPU half* runs
//! all of its statements and returns inputs, and its *GPU half* does the maths of its `return`s.
//!
//! # An example
//!
//! ```text
//! import shapes { circle }
//!
//! fn orbit(angle: float, radius: float) -> mat3 {
//!     return mat3_rotate(angle) * mat3_translate(sqrt(radius), 0)
//! }
//!
//! fn planet(time: float, size: float) {
//!     let zoom = mat3_scale(size, size)
//!     out << circle(0, 0, 1)@(orbit(time * 30, 9) * zoom)
//! }
//!
//! planet(2, 0.5)
//! ```
//!
//! In pseudocode, the CPU is left with this. It makes no matrix. Only the draw site reads `zoom`, so that `let` is
//! gone. `orbit` itself stays in the program, for any other caller.
//!
//! ```text
//! fn orbit_cpu_half(angle: float, radius: float) -> (float, float) {
//!     let root = sqrt(radius)
//!     return (angle % 360, root)    // An angle loses its whole turns before it is narrowed to f32.
//! }
//!
//! fn planet(time: float, size: float) {
//!     let inputs = orbit_cpu_half(time * 30, 9)
//!     out << circle(0, 0, 1) @ site with the inputs (inputs.0, inputs.1, size, size)
//! }
//! ```
//!
//! The transform kernel gains these two. An input is named after the first variable that it is computed from, so
//! `radius` here is the square root. Each use of a scalar is an input of its own, so `size` is passed twice.
//!
//! ```text
//! fn orbit_maths(angle: float, radius: float) -> mat3 {
//!     return mat3_rotate(angle) * mat3_translate(radius, 0)
//! }
//!
//! fn site(angle: float, radius: float, size: float, size_2: float) -> mat3 {
//!     let zoom = mat3_scale(size, size_2)
//!     return orbit_maths(angle, radius) * zoom
//! }
//! ```
//!
//! # The files
//!
//! | File | Its job |
//! |---|---|
//! | `residual` | Which operations the GPU takes over. Its share of an expression is called the *residual*. |
//! | `cpu_half` | Rewrites a function to compute inputs, and gives the residuals. |
//! | `gpu_half` | Makes residuals a function of the transform kernel. |
//! | `callees` | Makes the two halves of a function that an operand calls. |
//! | `magnitude` | Estimates how large a GPU half's numbers get, which tells whether f32 will do. |

mod callees;
mod cpu_half;
mod gpu_half;
mod magnitude;
mod residual;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::callees::Halves;
use self::cpu_half::{CpuHalf, SplitAt};
use self::gpu_half::StructuralKey;
pub use self::magnitude::Magnitude;
use super::validate;
use super::walk::{self, Node};
use super::{Expr, ExprKind, FuncId, Function, GlobalId, Kernel, Program, Stmt};
use crate::source::Span;
use crate::types::Type;

/// The function of the transform kernel for a transform that the CPU sends whole.
pub const GIVEN_TRANSFORM: FuncId = FuncId(0);
/// The function of the transform kernel for a `mat3` that the CPU sends whole.
pub const GIVEN_MATRIX: FuncId = FuncId(1);

/// Every vertex pays a little for each entry of the transform kernel, so further operands are sent whole.
const MAX_ENTRIES: usize = 96;

/// The CPU's share of a program.
pub struct CpuProgram {
    /// Its functions begin with the source's, by the same numbers.
    pub program: Arc<Program>,
    /// The CPU runs it too, for the shapes that need its maths in f64.
    pub transform_kernel: Option<Arc<Kernel>>,
}

/// Gives the program that the CPU runs, and the transform kernel.
pub fn split(source: &Arc<Program>) -> (CpuProgram, Arc<Kernel>) {
    let mut splitter = Splitter::new(source);
    splitter.add_entry(identity("given_transform", Type::Transform));
    splitter.add_entry(identity("given_matrix", Type::Mat(3)));
    for (index, function) in source.functions.iter().enumerate() {
        let is_transformed_draw =
            &mut |node| matches!(node, Node::Stmt(Stmt::Draw(draw)) if !draw.transforms.is_empty());
        if walk::any(&function.body, is_transformed_draw) {
            let cpu_half = CpuHalf::of(function, SplitAt::DrawSites, &mut splitter);
            Arc::make_mut(&mut splitter.cpu).functions[index] = cpu_half.function;
        }
    }
    let kernel = Arc::new(Kernel::new(splitter.gpu, 0, splitter.entries));
    validate::after_pass("the transform split", || validate::split_program(&splitter.cpu, &kernel));
    (CpuProgram { program: splitter.cpu, transform_kernel: Some(kernel.clone()) }, kernel)
}

/// A function that returns its argument.
fn identity(name: &str, ty: Type) -> Function {
    let span = Span::default();
    let mut function = Function { params: 1, ..Function::new(name.into(), ty.clone(), span) };
    let param = function.add_local("value".into(), ty, span);
    function.body.push(Stmt::Return(Some(function.read(param, span))));
    function
}

/// The state of the pass that outlasts one function.
struct Splitter<'p> {
    source: &'p Program,
    /// It shares the source until it has to differ, so a script with no `@` is not copied.
    cpu: Arc<Program>,
    /// The transform kernel's functions.
    gpu: Program,
    /// Those of them that draw sites name.
    entries: Vec<FuncId>,
    /// Operands that are written alike share an entry.
    entry_by_key: FxHashMap<StructuralKey, FuncId>,
    /// The halves of each function that an operand calls. It has none if it is not worth splitting, nor while it is
    /// being split, so a recursive call stays whole.
    halves: FxHashMap<FuncId, Option<Halves>>,
    /// The top-level variables that start as a constant and are never assigned.
    constant_globals: FxHashMap<GlobalId, Expr>,
    /// How many expressions of the whole program name each top-level variable.
    global_reads: FxHashMap<GlobalId, usize>,
    /// The callees inside one another that are being split.
    call_depth: usize,
}

impl<'p> Splitter<'p> {
    fn new(source: &'p Arc<Program>) -> Self {
        let mut constant_globals = FxHashMap::default();
        let mut global_reads = FxHashMap::default();
        for function in &source.functions {
            walk::each(&function.body, &mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::Global(global), .. }) = node {
                    *global_reads.entry(*global).or_default() += 1;
                } else if let Node::Stmt(Stmt::InitGlobal(global, value)) = node
                    && value.as_constant().is_some()
                    && !source.globals[global.index()].assigned
                {
                    constant_globals.insert(*global, value.clone());
                }
            });
        }
        Splitter {
            source,
            cpu: source.clone(),
            gpu: Program::default(),
            entries: Vec::new(),
            entry_by_key: FxHashMap::default(),
            halves: FxHashMap::default(),
            constant_globals,
            global_reads,
            call_depth: 0,
        }
    }

    fn has_room_for_entry(&self) -> bool {
        self.entries.len() < MAX_ENTRIES
    }

    fn add_gpu_function(&mut self, function: Function) -> FuncId {
        let id = FuncId(self.gpu.functions.len() as u32);
        self.gpu.functions.push(function);
        id
    }

    fn add_entry(&mut self, function: Function) -> FuncId {
        let id = self.add_gpu_function(function);
        self.entries.push(id);
        id
    }

    /// The entry for an operand. It is `function`, unless an earlier operand had the same key.
    fn shared_entry(&mut self, key: StructuralKey, function: Function) -> FuncId {
        if let Some(entry) = self.entry_by_key.get(&key) {
            return *entry;
        }
        let entry = self.add_entry(function);
        self.entry_by_key.insert(key, entry);
        entry
    }
}
