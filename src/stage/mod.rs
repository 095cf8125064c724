//! Staging: turns a function value into a [`Kernel`] for the GPU, and a *prelude* that computes the kernel's inputs on
//! the CPU.
//!
//! A paint, a warp or the body of a `gpu` loop is a closure. It captures values, and may call other closures that are
//! chosen while the script runs. A shader can do neither. So when the VM is first asked to push such a closure, it
//! calls [`stage`], an online partial evaluator that specialises the closure's code to the functions that it is made
//! of. The exporter does the same for the functions that it writes out.
//!
//! # An example
//!
//! ```text
//! import canvas { background }
//!
//! fn stripes(width: float) -> fn(vec2) -> float {
//!     return (p: vec2) -> float { return sin(p.x / width) }
//! }
//!
//! fn show(pattern: fn(vec2) -> float, time: float) {
//!     background((p: vec2) -> color { return color(pattern(p) * fract(time), 0, 0) })
//! }
//!
//! show(stripes(8), 1.25)
//! ```
//!
//! `background` gets a closure that has captured `pattern` and `time`. To stage the call `pattern(p)`, the stager has
//! to know which function `pattern` is. It asks the VM, through [`RuntimeValues`], and writes a *guard* that checks
//! the answer. `fract(time)` is the same for every pixel, so it is *hoisted* to the prelude. `p.x / width` depends on
//! the pixel, so it stays in the kernel, and `width` becomes an *input*. In pseudocode, the results are:
//!
//! ```text
//! // The prelude, which the VM runs in f64 each time that the closure is pushed.
//! fn prelude(closure) {
//!     if function_of(closure) != paint { return false }             // a guard
//!     let pattern = closure.captures[0]
//!     let time = closure.captures[1]
//!     if function_of(pattern) != stripes_lambda { return false }    // a guard
//!     let width = pattern.captures[0]
//!     let fract_time = fract(time)                                  // hoisted
//!     return (true, width, fract_time)
//! }
//!
//! // The kernel, which has no closures, and which the GPU runs for each pixel.
//! input width: float
//! input fract_time: float
//! fn stripes_lambda(p: vec2) -> float { return sin(p.x / width) }
//! fn paint(p: vec2) -> color { return color(stripes_lambda(p) * fract_time, 0, 0) }
//! ```
//!
//! The VM keeps both, and on the next push of a closure of `paint` it runs only the prelude. After
//! `show(stripes(3), 2.5)` both guards pass, so the same kernel is drawn with the inputs 3 and 0.5, and nothing is
//! compiled. If `pattern` is some other function, the second guard fails. The VM then tries the other preludes that it
//! has for `paint`, and stages the closure again if none passes. That is the whole of the cache: a new value never
//! makes a new shader, and a new composition of functions makes one.
//!
//! # Terms
//!
//! - A value's **binding time** is the earliest moment at which it is known. There are three. It is *static* if it is
//!   known while staging, as constants are, and the function of a closure. It is *uniform* if the prelude can compute
//!   it from captures and top-level variables. Otherwise it is *dynamic*, and only the kernel can. The stager walks the
//!   script's IR with a [`PartialValue`] for each expression, which has the binding time of each of its parts.
//! - **Residual code** is what the stager writes for the work that it cannot do itself: the prelude and the kernel.
//! - To **lift** a value is to make it an expression of the kernel. A uniform value is lifted through inputs.
//! - A **guard** makes a uniform number static: the function of a closure, the length of a list of closures, the kind
//!   of a shape or of a transform op, or the flags of an image. The residual code is valid only while the number stays
//!   the same.
//! - A **plain** type is one that a kernel's variable can hold. Closures, shapes, images and lists are not plain, nor
//!   is anything that contains one. Such values are *partially static*: the stager tracks their structure, and only the
//!   numbers inside them reach the kernel.
//! - A **specialisation** is a kernel function made from a script's function for one **key**, which is what is known
//!   of its arguments and captures. Calls with equal keys share one. This is polyvariant specialisation.
//! - A **join** is a place where partially static values from several paths of control meet, such as a variable that
//!   each arm of an `if` assigns a closure to. The kernel records which path ran, as a number. Reading the join gives a
//!   **choice** among the values by that number, and each use of a choice becomes a branch for each alternative. For
//!   closures, this is defunctionalisation.
//!
//! # The files
//!
//! | File | Its job |
//! |---|---|
//! | `entries` | Starts from each kind of [`StageTarget`]. |
//! | `expressions`, `statements` | The walk over the script's IR. |
//! | `aggregates` | Makes and reads vectors, pairs, optionals, structs and lists. |
//! | `enums`, `pooled` | Enums as records, and integers in the list pool. |
//! | `objects`, `references` | Structs and lists that the kernel changes, and what their names mean. |
//! | `own_globals` | `gpu let`. |
//! | `derivatives`, `prune` | `dfdx`, `dfdy` and `fwidth`. |
//! | `trial` | Stages at compile time, for the errors of `references`. |
//! | `calls` | Specialisations and their keys. |
//! | `joins` | Joins and choices. |
//! | `shapes` | The shapes that a `gpu` loop pushes. |
//! | `placement` | The `with` blocks around and inside a `gpu` loop. |
//! | `images` | Images as textures. |
//! | `value`, `lift` | Partial values, and lifting them into the kernel. |
//! | `prelude` | Builds the prelude and its guards. |
//! | `types`, `encoding` | The kernel's type for each of the script's, and how values are converted to it. |
//! | `finish` | Assembles the kernel, and bounds its loops. |

mod aggregates;
mod calls;
mod derivatives;
mod encoding;
mod entries;
mod enums;
mod expressions;
mod finish;
mod images;
mod joins;
mod lift;
mod objects;
mod own_globals;
mod placement;
mod pooled;
mod prelude;
mod prune;
mod references;
mod shapes;
mod statements;
#[cfg(test)]
mod tests;
mod trial;
mod types;
mod value;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::calls::{Specialisation, SpecialisationKey};
use self::derivatives::Neighbours;
pub use self::encoding::Encoding;
use self::joins::Join;
use self::objects::ObjectMode;
use self::own_globals::OwnGlobal;
use self::placement::LoopPlacement;
pub use self::pooled::HALF_BITS;
use self::prelude::PreludeBuilder;
pub use self::prelude::RuntimeValues;
pub use self::trial::object_problems;
use self::types::TypeLowering;
use self::value::PartialValue;
use crate::diagnostic::{Code, Problem};
use crate::ir::subset::{self, Effects, GpuRole};
use crate::ir::{
    Block, Expr, ExprKind, FuncId, Function, GlobalId, Kernel, LocalId, Program, Stmt, Variable, validate,
};
use crate::limits;
use crate::source::Span;
use crate::types::Type;

type StageResult<T> = Result<T, Box<Problem>>;

/// What to make a kernel of.
#[derive(Clone, Copy)]
pub enum StageTarget<'s> {
    /// The function value that the prelude gets as its argument, for our own renderers.
    Closure(GpuRole),
    /// A paint for another engine. Its parameters after the point become inputs.
    Paint(Callee),
    /// Functions for another engine. One that does not fit the GPU is an error if `strict`, and is left out otherwise.
    Library { functions: &'s [Callee], strict: bool },
}

/// Where a function that is to be exported is found.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Callee {
    Declared(FuncId),
    /// A top-level variable holds it.
    Variable(GlobalId),
    /// The prelude gets it as its argument.
    Argument,
}

pub struct Staged {
    pub kernel: Arc<Kernel>,
    /// A function of the script's program. It takes the function value being staged. It returns `false` if a
    /// guard fails, or else `true` followed by each input of the kernel as the script holds it.
    pub prelude: Function,
    /// How what the prelude returns becomes the kernel's inputs.
    pub encoding: Encoding,
}

/// Stages a target. `program` is the script as the checker gave it, before the transform split, and `effects` has an
/// entry for each of its functions. Errors are traced back to `site`, where the function is handed to the GPU.
pub fn stage(
    program: &Program,
    effects: &[Effects],
    target: StageTarget,
    site: Span,
    runtime_values: &mut dyn RuntimeValues,
) -> StageResult<Staged> {
    // Most kernels change no object, and are simpler and hoist more if that is taken for granted.
    let mut meets_store = false;
    let staged = attempt(program, effects, target, site, runtime_values, ObjectMode::Immutable, &mut meets_store);
    if !meets_store {
        return staged;
    }
    runtime_values.restart();
    attempt(program, effects, target, site, runtime_values, ObjectMode::Mutable, &mut meets_store)
}

/// Stages a target in one mode. `meets_store` is set if the code changes an object.
fn attempt(
    program: &Program,
    effects: &[Effects],
    target: StageTarget,
    site: Span,
    runtime_values: &mut dyn RuntimeValues,
    object_mode: ObjectMode,
    meets_store: &mut bool,
) -> StageResult<Staged> {
    let (role, can_hoist) = match target {
        StageTarget::Closure(role) => (role, true),
        StageTarget::Paint(_) => (GpuRole::Paint, false),
        StageTarget::Library { .. } => (GpuRole::Function, false),
    };
    let mut stager = Stager {
        source: program,
        effects,
        role,
        site,
        can_hoist,
        types: TypeLowering::new(&program.definitions),
        prelude: PreludeBuilder::new(runtime_values, site),
        functions: Vec::new(),
        summaries: Vec::new(),
        globals: Vec::new(),
        input_of_local: FxHashMap::default(),
        specialisations: FxHashMap::default(),
        open_functions: vec![OpenFunction::new(Function::new("entry".into(), Type::Void, site), None)],
        call_chain: Vec::new(),
        nodes_visited: 0,
        recursion_depth: 0,
        paints: Vec::new(),
        warps: Vec::new(),
        reads_previous: false,
        object_mode,
        meets_store: false,
        own_globals: Vec::new(),
        uncopied_global: None,
        neighbours: Neighbours::default(),
        placement: LoopPlacement::default(),
    };
    let entries = stager.stage_entries(target);
    *meets_store = stager.meets_store;
    let staged = stager.finish(entries?)?;
    validate::after_pass("staging", || validate::staged(program, &staged.prelude, &staged.kernel, role));
    Ok(staged)
}

struct Stager<'s> {
    source: &'s Program,
    effects: &'s [Effects],
    /// What the code being staged is run as. It changes for a paint or a warp inside a `gpu` loop.
    role: GpuRole,
    site: Span,
    /// Whether uniform arithmetic moves to the prelude. It does not in an export, because another engine has no VM
    /// to run a prelude in. There, the prelude only fetches the values that become inputs.
    can_hoist: bool,
    types: TypeLowering<'s>,
    prelude: PreludeBuilder<'s>,
    /// The kernel's finished functions. Each comes after those that it calls.
    functions: Vec<Function>,
    /// One for each of those.
    summaries: Vec<references::Summary>,
    /// The kernel's globals, in the order in which they were first needed. `finish` moves the inputs to the front.
    globals: Vec<KernelGlobal>,
    /// The input that each local of the prelude is sent as, so that none is sent twice.
    input_of_local: FxHashMap<LocalId, GlobalId>,
    /// An entry is `None` while its specialisation is being made, so meeting such an entry means recursion.
    specialisations: FxHashMap<SpecialisationKey, Option<Specialisation>>,
    /// The kernel functions that are being written, innermost last. The first is not part of the kernel: it only
    /// declares the arguments that the entries are specialised to.
    open_functions: Vec<OpenFunction>,
    /// The calls that lead to the code being staged, for errors.
    call_chain: Vec<(FuncId, Span)>,
    /// Bounds the time that staging takes.
    nodes_visited: usize,
    /// The expressions and blocks that are open, through all calls. It bounds the stager's own stack.
    recursion_depth: usize,
    paints: Vec<FuncId>,
    warps: Vec<FuncId>,
    reads_previous: bool,
    object_mode: ObjectMode,
    /// Whether a store to a struct or a list has been met.
    meets_store: bool,
    own_globals: Vec<OwnGlobal>,
    /// Where a `gpu let` is declared that stays uniform, because no kernel variable can hold it.
    uncopied_global: Option<Span>,
    neighbours: Neighbours,
    placement: LoopPlacement,
}

struct KernelGlobal {
    variable: Variable,
    /// For an input, the prelude's expression for it. Any other global is a `gpu let`, or scratch space for a [`Join`].
    input: Option<Expr>,
}

/// What a local of the script stands for in the function being written.
#[derive(Clone)]
enum Binding {
    /// It is never assigned, so each read is replaced by this value.
    Substituted(PartialValue),
    /// It became this local or parameter of the kernel function.
    Variable(Expr),
    /// It is assigned, and its type is not plain. `loop_depth` is the number of loops around its `let`.
    Joined { join: Join, loop_depth: usize },
}

/// A function of the kernel while it is being written.
struct OpenFunction {
    function: Function,
    /// The script's function that it specialises, unless the stager made it up.
    source: Option<FuncId>,
    /// Keyed by the locals of the script's function.
    bindings: FxHashMap<LocalId, Binding>,
    /// The statements so far of the innermost open block.
    block: Block,
    block_depth: usize,
    /// For each open loop, outermost first, the joined variables from just outside it that it has read.
    joined_reads_by_loop: Vec<Vec<LocalId>>,
    /// Where its `return`s meet, if its result is not plain.
    result_join: Option<Join>,
    /// The operations in it once every call is inlined, as a driver does.
    inlined_size: usize,
    /// It depends on nothing but its parameters, which are those of the script's function.
    is_self_contained: bool,
    /// It pushes shapes, or something that it calls does.
    emits: bool,
    /// It assigns to a `gpu let` or changes an object, or something that it calls does.
    stores: bool,
    /// It takes a derivative, or something that it calls does.
    takes_derivatives: bool,
}

impl OpenFunction {
    fn new(function: Function, source: Option<FuncId>) -> Self {
        OpenFunction {
            function,
            source,
            bindings: FxHashMap::default(),
            block: Vec::new(),
            block_depth: 0,
            joined_reads_by_loop: Vec::new(),
            result_join: None,
            inlined_size: 0,
            is_self_contained: true,
            emits: false,
            stores: false,
            takes_derivatives: false,
        }
    }

    /// Declares a local, and gives its number.
    fn declare(&mut self, variable: Variable) -> LocalId {
        let local = LocalId(self.function.locals.len() as u32);
        self.function.locals.push(variable);
        local
    }
}

impl Stager<'_> {
    /// The kernel function that residual code goes to.
    fn current(&mut self) -> &mut OpenFunction {
        self.open_functions.last_mut().expect("the first open function is never closed")
    }

    fn push_statement(&mut self, stmt: Stmt) {
        self.current().block.push(stmt);
    }

    /// Runs `stage`, and gives the statements that it wrote instead of adding them to the open block.
    fn collect_statements<T>(&mut self, stage: impl FnOnce(&mut Self) -> StageResult<T>) -> StageResult<(Block, T)> {
        let outer = std::mem::take(&mut self.current().block);
        let result = stage(self)?;
        let collected = std::mem::replace(&mut self.current().block, outer);
        Ok((collected, result))
    }

    /// Adds a global to the kernel, and gives its number.
    fn declare_global(&mut self, variable: Variable, input: Option<Expr>) -> GlobalId {
        let global = GlobalId(self.globals.len() as u32);
        self.globals.push(KernelGlobal { variable, input });
        global
    }

    /// An expression that names a global of the kernel, which ties the current function to this kernel.
    fn use_global(&mut self, global: GlobalId, ty: Type, span: Span) -> Expr {
        self.current().is_self_contained = false;
        Expr::new(ExprKind::Global(global), ty, span)
    }

    /// Fails with a problem, and with the chain of calls that leads to it.
    fn fail<T>(&self, problem: Problem) -> StageResult<T> {
        Err(Box::new(subset::with_call_chain(problem, self.source, self.role, self.site, &self.call_chain)))
    }

    /// Runs one level of the stager's recursion, unless that could overflow the stack.
    fn with_depth_limit<T>(&mut self, span: Span, stage: impl FnOnce(&mut Self) -> StageResult<T>) -> StageResult<T> {
        if self.recursion_depth >= limits::GPU_DEPTH {
            let message =
                format!("with every call written out, this passes the nesting limit of {}", limits::GPU_DEPTH);
            return self.fail(
                Problem::new(Code::TooComplex, span, message).help("use a loop over a list in place of nested calls"),
            );
        }
        self.recursion_depth += 1;
        let result = stage(self);
        self.recursion_depth -= 1;
        result
    }

    /// Counts operations towards the size of the current function, and fails if it or the staging is too large.
    fn count_operations(&mut self, operations: usize, span: Span) -> StageResult<()> {
        self.nodes_visited += 1;
        self.current().inlined_size += operations;
        if self.current().inlined_size.max(self.nodes_visited) <= limits::GPU_OPERATIONS {
            return Ok(());
        }
        let message = format!(
            "with every call written out, this shader passes the limit of {} operations",
            limits::GPU_OPERATIONS
        );
        self.fail(
            Problem::new(Code::LimitExceeded, span, message).help("use a loop over a list in place of repeated calls"),
        )
    }
}
