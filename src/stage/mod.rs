//! Turns a function value into a [`Kernel`], and a prelude that computes the kernel's inputs on the CPU.
//!
//! This is a partial evaluator. It walks the script's IR with a [`Value`] for each variable, which says who knows
//! it: the CPU alone (a capture, or anything computed from captures alone), the GPU alone, or the stager itself
//! (which closure it is). CPU work goes to the prelude, GPU work to the kernel, and closures are resolved, so
//! that the kernel is first-order.
//!
//! To learn which closure a capture holds it asks an [`RuntimeValues`], and adds a guard to the prelude that checks the
//! answer. A prelude whose guards pass has found its kernel: that is all there is to caching compositions.

mod calls;
mod expressions;
mod prelude;
mod shapes;
mod statements;
mod types;
mod value;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::calls::{Instance, Key};
pub use self::prelude::RuntimeValues;
use self::prelude::Uniforms;
pub use self::types::Encoding;
use self::types::Lowering;
use self::value::{Join, Value};
use crate::diagnostic::{Code, Problem};
use crate::ir::loops::{BoundAnalysis, BoundedQuantity};
use crate::ir::subset::{self, Effects, GpuRole};
use crate::ir::walk::{self, Node, NodeMut};
use crate::ir::{Block, Expr, ExprKind, FuncId, Function, GlobalId, Kernel, LocalId, Program, Stmt, Variable};
use crate::limits;
use crate::source::Span;
use crate::types::Type;

type Staging<T> = Result<T, Box<Problem>>;

/// What to make a kernel of.
pub enum StageTarget<'s> {
    /// The function value that the prelude gets as its argument.
    Closure(GpuRole),
    /// A paint for another engine: its further parameters become inputs.
    Paint(Callee),
    /// Functions for another engine. Those that do not fit are errors if `strict`, and are left out otherwise.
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

pub fn stage(
    program: &Program,
    effects: &[Effects],
    subject: StageTarget,
    site: Span,
    oracle: &mut dyn RuntimeValues,
) -> Staging<Staged> {
    let role = match subject {
        StageTarget::Closure(role) => role,
        StageTarget::Paint(_) => GpuRole::Paint,
        StageTarget::Library { .. } => GpuRole::Function,
    };
    let mut stager = Stager {
        source: program,
        effects,
        role,
        site,
        hoists: matches!(subject, StageTarget::Closure(_)),
        types: Lowering::new(&program.definitions),
        uniforms: Uniforms::new(oracle, site),
        functions: Vec::new(),
        globals: Vec::new(),
        instances: FxHashMap::default(),
        frames: vec![Frame::new(Function::new("entry".into(), Type::Void, site))],
        path: Vec::new(),
        work: 0,
        depth: 0,
        paints: Vec::new(),
        warps: Vec::new(),
        reads_previous: false,
    };
    let entries = stager.entries(subject)?;
    stager.finish(entries)
}

struct Stager<'s> {
    source: &'s Program,
    effects: &'s [Effects],
    role: GpuRole,
    site: Span,
    /// Whether the CPU computes what depends on captures alone. Another engine has no such CPU.
    hoists: bool,
    types: Lowering<'s>,
    uniforms: Uniforms<'s>,
    functions: Vec<Function>,
    /// Inputs, each with the prelude's expression for it, and scratch variables, as they were needed.
    globals: Vec<(Variable, Option<Expr>)>,
    /// `None` while the instance is being made.
    instances: FxHashMap<Key, Option<Instance>>,
    frames: Vec<Frame>,
    /// The calls that lead here, for errors.
    path: Vec<(FuncId, Span)>,
    /// The nodes visited so far.
    work: usize,
    /// The expressions and blocks that are open, through all calls.
    depth: usize,
    paints: Vec<FuncId>,
    warps: Vec<FuncId>,
    reads_previous: bool,
}

/// What a variable of the script stands for.
#[derive(Clone)]
enum Binding {
    Fixed(Value),
    /// A variable of the kernel.
    Variable(Expr),
    /// An assigned variable that holds closures, lists or shapes, with the number of loops around its `let`.
    Joined(Join, usize),
}

/// A function of the kernel while it is being made.
struct Frame {
    function: Function,
    /// The script's function that it comes from.
    source: FuncId,
    bindings: FxHashMap<LocalId, Binding>,
    /// The statements so far of the innermost open block.
    block: Block,
    nesting: usize,
    /// For each open loop, the joined variables that it has read.
    loops: Vec<Vec<LocalId>>,
    /// The results of a function that returns closures, lists or shapes.
    results: Option<Join>,
    /// The operations in it and in all that it calls.
    cost: usize,
    /// It depends on nothing but its parameters.
    is_generic: bool,
    emits: bool,
}

impl Frame {
    fn new(function: Function) -> Self {
        let (bindings, block, loops) = (FxHashMap::default(), Vec::new(), Vec::new());
        Frame {
            function,
            source: FuncId(0),
            bindings,
            block,
            nesting: 0,
            loops,
            results: None,
            cost: 0,
            is_generic: true,
            emits: false,
        }
    }
}

impl Stager<'_> {
    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the entry's frame is never popped")
    }

    fn emit(&mut self, stmt: Stmt) {
        self.frame().block.push(stmt);
    }

    /// Runs `make`, and gives the statements that it emitted apart from those before.
    fn apart<T>(&mut self, make: impl FnOnce(&mut Self) -> Staging<T>) -> Staging<(Block, T)> {
        let before = std::mem::take(&mut self.frame().block);
        let made = make(self)?;
        Ok((std::mem::replace(&mut self.frame().block, before), made))
    }

    fn fail<T>(&self, problem: Problem) -> Staging<T> {
        Err(Box::new(subset::with_chain(problem, self.source, self.role, self.site, &self.path)))
    }

    fn deeper<T>(&mut self, span: Span, make: impl FnOnce(&mut Self) -> Staging<T>) -> Staging<T> {
        if self.depth >= limits::GPU_DEPTH {
            let message =
                format!("with every call written out, this passes the nesting limit of {}", limits::GPU_DEPTH);
            return self.fail(
                Problem::new(Code::TooComplex, span, message).help("use a loop over a list in place of nested calls"),
            );
        }
        self.depth += 1;
        let made = make(self);
        self.depth -= 1;
        made
    }

    fn spend(&mut self, operations: usize, span: Span) -> Staging<()> {
        self.work += 1;
        self.frame().cost += operations;
        if self.frame().cost.max(self.work) <= limits::GPU_OPERATIONS {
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

    fn entries(&mut self, subject: StageTarget) -> Staging<Vec<FuncId>> {
        match subject {
            StageTarget::Closure(role) => {
                let (function, captures) = self.closure(Callee::Argument)?;
                let argument = self.unknown_argument(if role == GpuRole::Loop { Type::Float } else { Type::VEC2 });
                Ok(vec![self.instance(function, vec![argument], captures, self.site)?.0.function])
            }
            StageTarget::Paint(callee) => {
                let (id, captures) = self.closure(callee)?;
                let function = self.source.function(id);
                let further = function.locals[1..function.params]
                    .iter()
                    .map(|param| Value::Uniform(self.uniforms.blank(param)))
                    .collect::<Vec<_>>();
                let callee = Value::Closure(id, captures);
                let entry = match further.is_empty() {
                    true => self.function_of_point(callee, Type::Color, function.span)?,
                    false => self.wrapper(callee, further, Type::Color, function.span)?,
                };
                Ok(vec![entry.function])
            }
            StageTarget::Library { functions, strict } => {
                let mut entries = Vec::new();
                for &callee in functions {
                    match self.exported(callee) {
                        Ok(entry) => entries.push(entry),
                        Err(problem) if strict => return Err(problem),
                        Err(_) => {
                            self.frames.truncate(1);
                            self.path.clear();
                            self.instances.retain(|_, instance| instance.is_some());
                        }
                    }
                    self.work = 0;
                }
                Ok(entries)
            }
        }
    }

    /// A value of a kernel type that only the GPU knows.
    fn unknown_argument(&mut self, ty: Type) -> Value {
        let site = self.site;
        let local = self.frame().function.add_temporary("argument", ty, site);
        Value::Data(self.frame().function.read(local, site))
    }

    /// Which function it is, and its captures.
    fn closure(&mut self, callee: Callee) -> Staging<(FuncId, Vec<Value>)> {
        let value = match callee {
            Callee::Declared(id) => return Ok((id, Vec::new())),
            Callee::Argument => Value::Uniform(self.uniforms.argument()),
            Callee::Variable(global) => {
                let variable = &self.source.globals[global.index()];
                self.value(&Expr::new(ExprKind::Global(global), variable.ty.clone(), variable.span))?
            }
        };
        match self.resolve(value)? {
            Value::Closure(id, captures) => Ok((id, captures)),
            _ => self.fail(Problem::new(Code::Runtime, self.site, "this function has no value yet")),
        }
    }

    fn exported(&mut self, callee: Callee) -> Staging<FuncId> {
        let (id, captures) = self.closure(callee)?;
        let function = self.source.function(id);
        self.site = function.span;
        let mut args = Vec::new();
        for param in &function.locals[..function.params] {
            let Some(ty) = self.types.parameter(&param.ty) else {
                return self.fail(
                    Problem::new(
                        Code::GpuUnsupported,
                        param.span,
                        format!("an exported function cannot take a `{}`", param.ty),
                    )
                    .help("export a function that calls this one"),
                );
            };
            args.push(self.unknown_argument(ty));
        }
        if function.result != Type::Void && self.types.plain(&function.result).is_none() {
            return self.fail(Problem::new(
                Code::GpuUnsupported,
                function.span,
                format!("an exported function cannot return a `{}`", function.result),
            ));
        }
        let entry = self.instance(id, args, captures, function.span)?.0.function;
        if let Callee::Variable(global) = callee {
            self.functions[entry.index()].name = self.source.globals[global.index()].name.clone();
        }
        Ok(entry)
    }

    fn finish(mut self, entries: Vec<FuncId>) -> Staging<Staged> {
        // Inputs come first in a kernel.
        let (mut inputs, scratch): (Vec<_>, Vec<_>) =
            (0..self.globals.len()).partition(|at| self.globals[*at].1.is_some());
        let input_count = inputs.len();
        inputs.extend(scratch);
        let order = inputs;
        let mut renumbered = vec![0; order.len()];
        order.iter().enumerate().for_each(|(new, old)| renumbered[*old] = new as u32);
        let globals = order.iter().map(|old| self.globals[*old].0.clone()).collect();
        let mut program =
            Program { functions: std::mem::take(&mut self.functions), globals, definitions: Default::default() };

        let roots = || entries.iter().chain(&self.paints).chain(&self.warps);
        let mut iterations = BoundAnalysis::new(&program, BoundedQuantity::Iterations);
        let mut is_endless =
            |root: &FuncId| !iterations.upper_bound(*root).is_ok_and(|most| most <= limits::GPU_ITERATIONS.into());
        let mut metered = vec![false; program.functions.len()];
        roots().filter(|root| is_endless(root)).for_each(|root| metered[root.index()] = true);
        for (index, function) in program.functions.iter_mut().enumerate().rev() {
            let is_metered = metered[index];
            walk::each_mut(&mut function.body, &mut |node| match node {
                NodeMut::Stmt(Stmt::Loop(repeat)) => {
                    repeat.metered = is_metered;
                    function.source_function = function.source_function.filter(|_| !is_metered);
                }
                NodeMut::Expr(Expr { kind: ExprKind::Global(global), .. }) => global.0 = renumbered[global.index()],
                NodeMut::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) => metered[callee.index()] |= is_metered,
                _ => {}
            });
        }
        for index in 0..program.functions.len() {
            let calls_own = |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) if program.function(*callee).source_function.is_none());
            if walk::any(&program.functions[index].body, &mut { calls_own }) {
                program.functions[index].source_function = None;
            }
        }

        let most_shapes = match (self.role, entries.first()) {
            (GpuRole::Loop, Some(entry)) => subset::check_shape_count(
                BoundAnalysis::new(&program, BoundedQuantity::Shapes).upper_bound(*entry),
                self.site,
            )
            .or_else(|problem| self.fail(*problem))?,
            _ => 0,
        };
        let prelude =
            self.uniforms.finish(order[..input_count].iter().filter_map(|old| self.globals[*old].1.take()).collect());
        let members = prelude
            .result
            .parts()
            .into_iter()
            .scan(0, |offset, ty| Some((std::mem::replace(offset, *offset + ty.slots()), ty)));
        let encoding =
            Encoding::Members(members.skip(1).map(|(offset, ty)| (offset, self.types.encoding(ty))).collect());
        let kernel = Kernel {
            max_shapes: most_shapes,
            paints: self.paints,
            warps: self.warps,
            reads_previous: self.reads_previous,
            ..Kernel::new(program, input_count, entries)
        };
        Ok(Staged { kernel: Arc::new(kernel), prelude, encoding })
    }
}
