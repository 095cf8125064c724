//! The GPU subset: which code fits the GPU, and the errors for code that does not.
//!
//! The checker asks about the functions that it can see from a draw site, and the stager about those that only turn up
//! at run time, so both give the same errors.

use super::walk::{self, Node};
use super::{Expr, ExprKind, FuncId, Function, Program, Stmt, Variable};
use crate::builtins::{Builtin, Cpu, Effect, Form, Gpu, Intrinsic, ParamRole};
use crate::diagnostic::{Code, Problem};
use crate::heap::{Fault, checked_index};
use crate::limits;
use crate::source::Span;
use crate::types::{STATE, Type};

/// The problems of one function beyond this many are not reported.
const MAX_VIOLATIONS: usize = 8;
/// An error shows this many calls from each end of its call chain.
const CALLS_SHOWN_AT_EACH_END: usize = 4;

/// How GPU code is entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GpuRole {
    Paint,
    Warp,
    /// The body of a `gpu` loop.
    Loop,
    /// A `gpu fn`, or a function being exported.
    Function,
}

impl GpuRole {
    pub fn may_draw(self) -> bool {
        match self {
            GpuRole::Loop => true,
            GpuRole::Paint | GpuRole::Warp | GpuRole::Function => false,
        }
    }

    /// The label of the place where the code is handed to the GPU.
    pub fn describe(self) -> &'static str {
        match self {
            GpuRole::Paint => "this paint runs on the GPU, once per pixel",
            GpuRole::Warp => "this warp runs on the GPU, once per vertex",
            GpuRole::Loop => "this loop runs on the GPU",
            GpuRole::Function => "this function must fit the GPU",
        }
    }
}

/// What a function does, counting all that it calls by name.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Effects {
    /// It does something that no GPU code may.
    pub needs_cpu: bool,
    /// It pushes a shape, or runs a `gpu` loop.
    pub draws: bool,
    /// It calls a function value, so it may do anything.
    pub calls_indirectly: bool,
    /// It calls `previous`, which only the GPU can answer.
    pub reads_previous: bool,
    /// It reads the pixels of an image, which should stay on the GPU.
    pub reads_images: bool,
    pub changes_lists: bool,
    /// It assigns to a field of a struct or to an element of a list.
    pub changes_objects: bool,
    /// It reads or assigns a variable of which each invocation has a copy.
    pub uses_own_globals: bool,
    pub takes_derivatives: bool,
}

impl Effects {
    /// Whether a call with known arguments can be computed ahead on the CPU.
    pub fn is_hoistable(self) -> bool {
        let needs_invocation =
            self.reads_previous || self.reads_images || self.uses_own_globals || self.takes_derivatives;
        !(self.needs_cpu || self.draws || self.calls_indirectly || self.changes_objects || needs_invocation)
    }

    fn union(self, other: Effects) -> Effects {
        Effects {
            needs_cpu: self.needs_cpu | other.needs_cpu,
            draws: self.draws | other.draws,
            calls_indirectly: self.calls_indirectly | other.calls_indirectly,
            reads_previous: self.reads_previous | other.reads_previous,
            reads_images: self.reads_images | other.reads_images,
            changes_lists: self.changes_lists | other.changes_lists,
            changes_objects: self.changes_objects | other.changes_objects,
            uses_own_globals: self.uses_own_globals | other.uses_own_globals,
            takes_derivatives: self.takes_derivatives | other.takes_derivatives,
        }
    }

    /// What one node does by itself. This never sets `needs_cpu` or `uses_own_globals`, which depend on the program
    /// around the node.
    pub fn of(node: Node) -> Effects {
        let none = Effects::default();
        match node {
            Node::Stmt(stmt) => match stmt {
                Stmt::Draw(_) | Stmt::GpuLoop { .. } => Effects { draws: true, ..none },
                Stmt::Assign(target, _) => {
                    let changes_lists = matches!(target.root().kind, ExprKind::Index(..));
                    let changes_objects = changes_lists || matches!(target.root().kind, ExprKind::Field { .. });
                    Effects { changes_lists, changes_objects, ..none }
                }
                Stmt::Let(..) | Stmt::InitGlobal(..) | Stmt::Eval(_) | Stmt::If(..) | Stmt::Loop(_) => none,
                Stmt::Foreach(..) | Stmt::Break | Stmt::Continue | Stmt::Return(_) => none,
                // Only a kernel has these, and nothing is hoisted out of a kernel.
                Stmt::Emit(_) | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => none,
            },
            Node::Expr(expr) => match &expr.kind {
                ExprKind::CallIndirect(..) => Effects { calls_indirectly: true, ..none },
                ExprKind::Builtin(builtin, _) => Effects {
                    draws: builtin.effect == Effect::Places,
                    reads_previous: builtin.gpu == Gpu::Previous,
                    reads_images: matches!(builtin.intrinsic, Some(Intrinsic::ReadImage(_))),
                    changes_lists: builtin.effect.changes_list(),
                    takes_derivatives: builtin.derivative().is_some(),
                    ..none
                },
                ExprKind::Const(..)
                | ExprKind::Text(_)
                | ExprKind::Local(_)
                | ExprKind::Global(_)
                | ExprKind::Call(..)
                | ExprKind::Closure(..)
                | ExprKind::CurrentFunction
                | ExprKind::InOut(_)
                | ExprKind::Compose(_)
                | ExprKind::Extract(..)
                | ExprKind::Swizzle(..)
                | ExprKind::New(_)
                | ExprKind::Field { .. }
                | ExprKind::Index(..)
                | ExprKind::Length(_)
                | ExprKind::And(..)
                | ExprKind::Or(..)
                | ExprKind::Conditional(_)
                | ExprKind::Block(..)
                | ExprKind::Try(_)
                | ExprKind::Reinterpret(_)
                | ExprKind::Transformed(..) => none,
            },
        }
    }
}

/// The effects of each function of a program.
pub fn function_effects(program: &Program) -> Vec<Effects> {
    let mut effects = Vec::with_capacity(program.functions.len());
    let mut callers = vec![Vec::new(); program.functions.len()];
    for (index, function) in program.functions.iter().enumerate() {
        // Drawing is an effect of its own, so the function is judged in the one role that allows it.
        let mut own =
            Effects { needs_cpu: !violations(program, function, GpuRole::Loop).is_empty(), ..Effects::default() };
        walk::each(&function.body, &mut |node| {
            own = own.union(Effects::of(node));
            if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
                callers[callee.index()].push(index);
            } else if let Node::Expr(Expr { kind: ExprKind::Global(global), .. }) = node {
                own.uses_own_globals |= is_own_global(&program.globals[global.index()]);
            }
        });
        effects.push(own);
    }
    // Effects spread from callees to callers until they reach a fixed point.
    let mut worklist: Vec<usize> = (0..effects.len()).collect();
    while let Some(callee) = worklist.pop() {
        for &caller in &callers[callee] {
            let merged = effects[caller].union(effects[callee]);
            if merged != effects[caller] {
                effects[caller] = merged;
                worklist.push(caller);
            }
        }
    }
    effects
}

/// Whether each invocation needs a copy of a top-level variable. A `gpu let` that nothing can change is only a uniform.
pub fn is_own_global(global: &Variable) -> bool {
    let may_hold_objects = global.ty.holds_references() && !matches!(global.ty, Type::Function(_));
    global.is_per_invocation() && (global.assigned || may_hold_objects)
}

/// The part of a type that is outside the GPU subset, if any is.
pub fn unsupported_type(ty: &Type) -> Option<&Type> {
    match ty {
        Type::String | Type::Font | Type::Dict(_) | Type::Result(_) => Some(ty),
        Type::Optional(inner) | Type::List(inner) | Type::Array(inner, _) => unsupported_type(inner),
        Type::Record(record) => record.members.iter().find_map(|(_, ty)| unsupported_type(ty)),
        // A struct's field counts only where it is read, and a function's types only where it is called.
        Type::Struct(_) | Type::Enum(..) | Type::Function(_) => None,
        Type::Image | Type::Int(_) | Type::IntVec(..) => None,
        Type::Unknown | Type::Void | Type::Float | Type::Bool | Type::Vec(_) | Type::Color | Type::Mat(_) => None,
        Type::Transform
        | Type::RenderMode
        | Type::Origin
        | Type::BlendMode
        | Type::LineCap
        | Type::LineJoin
        | Type::Shape(_) => None,
        Type::Slice(_) | Type::InlineArray(..) => None,
    }
}

pub fn unsupported_type_error(ty: &Type, span: Span) -> Problem {
    let help = if matches!(ty, Type::Dict(_)) {
        "look the value up outside, or capture its `.values()`, which is a list"
    } else {
        "work out a number or a bool from it outside, and use that here"
    };
    Problem::new(Code::GpuUnsupported, span, format!("the GPU has no `{ty}`")).help(help)
}

pub fn recursion_error(name: &str, span: Span) -> Problem {
    Problem::new(Code::GpuRecursion, span, format!("`{name}` calls itself, which GPU code cannot"))
        .help("write it as a loop")
}

/// The error for a store to something that outlives the invocation.
pub fn shared_change_error(what: &str, span: Span) -> Problem {
    Problem::new(Code::GpuSideEffect, span, format!("GPU code cannot change {what}"))
        .note("its invocations run side by side, and share nothing that can change")
}

/// The error for a store to a struct or a list that the CPU made.
pub fn captured_object_error(span: Span) -> Problem {
    shared_change_error("a struct or a list that it did not make", span).help("change a copy, which `.clone()` makes")
}

/// The error for a node that other GPU code may hold, but not code in this role. No role stands for the CPU.
pub fn misplaced(program: &Program, node: Node, role: Option<GpuRole>) -> Option<Problem> {
    if let Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), span, .. }) = node
        && builtin.derivative().is_some()
        && role != Some(GpuRole::Paint)
    {
        let problem =
            Problem::new(Code::MisplacedDerivative, *span, format!("`{}` works only in a paint", builtin.name));
        return Some(
            problem
                .note("it compares a pixel with the next, and only a paint runs for pixels")
                .help("take the difference of two values of the expression"),
        );
    }
    let target = node.written().filter(|_| role == Some(GpuRole::Loop))?;
    let ExprKind::Global(global) = path_start(target).kind else { return None };
    let global = &program.globals[global.index()];
    global.is_per_invocation().then(|| {
        Problem::new(Code::GpuSideEffect, target.span, format!("a `gpu` loop cannot change `{}`", global.name))
            .note("a `gpu let` belongs to each pixel or vertex, so only a paint or a warp can change it")
            .help("copy it into a local of the loop")
    })
}

/// What a chain of members, fields and elements starts from.
pub fn path_start(place: &Expr) -> &Expr {
    let root = place.root();
    if let ExprKind::Field { base, .. } | ExprKind::Index(base, _) | ExprKind::Reinterpret(base) = &root.kind {
        path_start(base)
    } else {
        root
    }
}

pub fn call_depth_error(span: Span) -> Problem {
    let message = format!("GPU code passes the limit of {} calls inside one another", limits::GPU_CALL_DEPTH);
    Problem::new(Code::GpuRecursion, span, message)
}

pub fn not_instanced_error(ty: &Type, span: Span) -> Problem {
    Problem::new(Code::BadGpuLoop, span, format!("a `gpu` loop cannot push this `{ty}`"))
        .note("it can push circles, ellipses, arcs, rects, triangles, lines and points")
}

/// The error for a `with` block that GPU code in this role cannot run, given a call that begins or ends it.
pub fn with_block_error(builtin: &Builtin, role: GpuRole, span: Span) -> Option<Problem> {
    if !role.may_draw() {
        Some(Problem::new(
            Code::GpuSideEffect,
            span,
            "`with` places shapes, and only a `gpu` loop can draw from GPU code",
        ))
    } else if builtin.is(Intrinsic::BeginWarp) {
        let problem = Problem::new(Code::BadGpuLoop, span, "inside a `gpu` loop, `with` takes only a `mat3`");
        Some(problem.help("put this block around the loop, or write `@warp` after each shape"))
    } else {
        None
    }
}

/// Checks the bound on the shapes that one iteration of a `gpu` loop pushes, and gives it as a whole number. If there
/// is no bound, `bound` has the place of the loop that lacks one.
pub fn check_shape_count(bound: Result<f64, Span>, site: Span) -> Result<u32, Box<Problem>> {
    let problem = match bound {
        Ok(count) if count <= limits::GPU_SHAPES_PER_ITERATION.into() => return Ok(count as u32),
        Ok(count) => {
            let limit = limits::GPU_SHAPES_PER_ITERATION;
            let message = format!("one iteration may push {count} shapes, past the limit of {limit}");
            Problem::new(Code::BadGpuLoop, site, message).help("make the `gpu` loop longer, and its body smaller")
        }
        Err(span) => {
            Problem::new(Code::BadGpuLoop, span, "the number of shapes that this pushes is not known at compile time")
                .note("a grid of any size is one loop, with `i % columns` and `floor(i / columns)`")
                .help("count up to a literal or a `const`, and skip what is not needed with `if`")
        }
    };
    Err(Box::new(problem))
}

/// Labels the way to a problem: the site where code is handed to the GPU, and the calls from there. No place is
/// labelled as both the site and a call, and the problem's own place is not labelled again.
pub fn with_call_chain(
    mut problem: Problem,
    program: &Program,
    role: GpuRole,
    site: Span,
    calls: &[(FuncId, Span)],
) -> Problem {
    if site != problem.span {
        problem = problem.related(site, role.describe().to_owned());
    }
    for (index, &(callee, span)) in calls.iter().enumerate() {
        let is_near_an_end = index < CALLS_SHOWN_AT_EACH_END || index + CALLS_SHOWN_AT_EACH_END >= calls.len();
        if is_near_an_end && span != site && span != problem.span {
            problem = problem.related(span, format!("it reaches `{}` here", program.function(callee).name));
        }
    }
    problem
}

/// What a function's own signature and statements have that GPU code cannot. Its callees are not looked at.
pub fn violations(program: &Program, function: &Function, role: GpuRole) -> Vec<Problem> {
    let mut finder = ViolationFinder { program, function, role, problems: Vec::new() };
    let params = function.locals[..function.params].iter().map(|param| (&param.ty, param.span));
    let mut signature = params.chain([(&function.result, function.span)]);
    if let Some(problem) = signature.find_map(|(ty, span)| type_violation(ty, span)) {
        finder.problems.push(problem);
    }
    for stmt in &function.body {
        finder.visit(Node::Stmt(stmt));
    }
    finder.problems
}

fn type_violation(ty: &Type, span: Span) -> Option<Problem> {
    unsupported_type(ty).map(|part| unsupported_type_error(part, span))
}

struct ViolationFinder<'f> {
    program: &'f Program,
    function: &'f Function,
    role: GpuRole,
    problems: Vec<Problem>,
}

impl ViolationFinder<'_> {
    /// Finds the outermost violations in a tree.
    fn visit(&mut self, node: Node) {
        // A failed assertion is a fault like any other: the GPU goes on, and its message is not built.
        let never_returns =
            matches!(node, Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) if builtin.never_returns);
        if never_returns || self.problems.len() >= MAX_VIOLATIONS {
            return;
        }
        let problem = match node {
            Node::Stmt(stmt) => self.statement_violation(stmt),
            Node::Expr(expr) => self.expression_violation(expr),
        };
        match problem {
            // The uses of a value that the GPU lacks would only repeat the error.
            Some(problem) if problem.code == Code::GpuUnsupported && !self.problems.is_empty() => {}
            Some(problem) => self.problems.push(problem),
            None => self.visit_operands(node),
        }
    }

    /// The CPU reads a dictionary ahead, so the dictionary and a string for its key need not fit the GPU. That holds
    /// only where they are named, since no variable of a kernel can hold either.
    fn visit_operands(&mut self, node: Node) {
        let Node::Expr(Expr { kind: ExprKind::Builtin(builtin, args), .. }) = node else {
            return node.children(&mut |child| self.visit(child));
        };
        for arg in args {
            if builtin.reads_dict() && unsupported_type(&arg.ty).is_some() && is_named(arg) {
                self.visit_operands(Node::Expr(arg));
            } else {
                self.visit(Node::Expr(arg));
            }
        }
    }

    fn statement_violation(&self, stmt: &Stmt) -> Option<Problem> {
        let drawing = |span| {
            let message = "only a `gpu` loop can draw from GPU code";
            (!self.role.may_draw()).then(|| Problem::new(Code::GpuSideEffect, span, message))
        };
        match stmt {
            Stmt::Draw(draw) => drawing(draw.span),
            Stmt::GpuLoop { body, .. } => drawing(body.span),
            Stmt::Assign(target, _) => self.assignment_violation(target),
            Stmt::Let(..) | Stmt::InitGlobal(..) | Stmt::Eval(_) | Stmt::If(..) | Stmt::Loop(_) => None,
            Stmt::Foreach(..) | Stmt::Break | Stmt::Continue | Stmt::Return(_) => None,
            Stmt::Emit(_) | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => None,
        }
    }

    /// GPU code may assign only to its own locals, to a `gpu let`, and to parts of the objects that it made. Which
    /// object a local refers to is for the stager to find out.
    fn assignment_violation(&self, target: &Expr) -> Option<Problem> {
        let span = target.span;
        let is_object_store = matches!(target.root().kind, ExprKind::Field { .. } | ExprKind::Index(..));
        let start = path_start(target);
        if let ExprKind::Local(local) | ExprKind::InOut(local) = start.kind
            && !is_object_store
            && self.function.is_capture(local)
        {
            return Some(shared_change_error(
                &format!("`{}`, which it captured", self.function.local(local).name),
                span,
            ));
        }
        if let ExprKind::Global(global) = start.kind
            && !self.program.globals[global.index()].is_per_invocation()
        {
            let name = &self.program.globals[global.index()].name;
            let help = format!("declare it as `gpu let {name}`, to give each pixel or vertex a copy of its own");
            let problem = shared_change_error("a top-level variable", span);
            return Some(if self.role == GpuRole::Loop { problem } else { problem.help(help) });
        }
        let is_state = matches!(&start.ty, Type::Struct(nominal) if nominal.index == STATE);
        (is_state && is_object_store).then(|| shared_change_error("a field of `State`", span))
    }

    fn expression_violation(&self, expr: &Expr) -> Option<Problem> {
        let span = expr.span;
        if let ExprKind::InOut(_) = expr.kind
            && let Some(problem) = self.assignment_violation(expr)
        {
            return Some(problem);
        }
        if let ExprKind::Builtin(builtin, _) = &expr.kind
            && builtin.effect != Effect::None
        {
            return side_effect_error(builtin, self.role, span);
        }
        if let Type::Shape(Some(kind)) = expr.ty
            && self.role.may_draw()
            && kind.info().instanced.is_none()
        {
            return Some(not_instanced_error(&expr.ty, span));
        }
        if let Some(problem) = type_violation(&expr.ty, span) {
            return Some(problem);
        }
        match &expr.kind {
            ExprKind::Builtin(builtin, args) => builtin_violation(builtin, args, expr),
            ExprKind::Index(list, index) => constant_index_fault(list, index, span),
            // These have types that are outside the subset, so they were reported above.
            ExprKind::Text(_) | ExprKind::Try(_) => None,
            // Recursion shows in the call graph, so whoever follows the calls reports it.
            ExprKind::Call(..) | ExprKind::CallIndirect(..) | ExprKind::Closure(..) | ExprKind::CurrentFunction => None,
            ExprKind::Const(..)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Compose(_)
            | ExprKind::Extract(..)
            | ExprKind::Swizzle(..)
            | ExprKind::InOut(_)
            | ExprKind::New(_)
            | ExprKind::Field { .. }
            | ExprKind::Length(_)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Conditional(_)
            | ExprKind::Block(..)
            | ExprKind::Reinterpret(_)
            | ExprKind::Transformed(..) => None,
        }
    }
}

/// Whether it is a string literal, a variable, a field or an entry of a dictionary.
fn is_named(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Text(_) | ExprKind::Local(_) | ExprKind::Global(_) | ExprKind::Field { .. })
        || expr.is_dict_entry()
}

fn builtin_violation(builtin: &Builtin, args: &[Expr], call: &Expr) -> Option<Problem> {
    // Only the stager knows whether the key is uniform.
    if builtin.reads_dict() {
        return None;
    }
    if let Some(problem) = args.iter().find_map(|arg| type_violation(&arg.ty, arg.span)) {
        return Some(problem);
    }
    if builtin.gpu == Gpu::None && builtin.elimination.is_none() {
        return Some(cpu_only_error(builtin, call.span));
    }
    constant_fault(builtin, args, call)
}

/// The error for a constant index that is outside a list of a known length.
fn constant_index_fault(list: &Expr, index: &Expr, span: Span) -> Option<Problem> {
    let length = if let ExprKind::New(elements) = &list.kind {
        elements.len()
    } else if let Type::Array(_, length) = list.ty {
        length as usize
    } else {
        return None;
    };
    let fault = checked_index(index.as_constant()?[0], length).err()?;
    Some(always_fails_error(&fault, span))
}

fn side_effect_error(builtin: &Builtin, role: GpuRole, span: Span) -> Option<Problem> {
    let error = |message: &str| Problem::new(Code::GpuSideEffect, span, message);
    Some(match builtin.effect {
        // The calls that end a block would only repeat the error.
        Effect::Places if builtin.is(Intrinsic::EndMatrix) || builtin.is(Intrinsic::EndWarp) => return None,
        Effect::Places => return with_block_error(builtin, role, span),
        Effect::Prints => {
            error("GPU code cannot write to the console").help("`rustle probe` shows every local for one pixel")
        }
        Effect::Random | Effect::Shuffles => {
            error(&format!("GPU code cannot call `{}`, which changes as it is used", builtin.name))
                .help("`hash(x)` gives a fixed random-looking number for each `x`")
        }
        Effect::External => error(&format!("GPU code cannot call `{}`", builtin.name)).help("call it outside"),
        Effect::ChangesDict => shared_change_error("a dictionary", span),
        Effect::None => unreachable!("the built-in has an effect"),
        Effect::Reorders | Effect::Resizes => {
            error("GPU code cannot change a list's length or order, nor build a list step by step")
                .help("make a list of a fixed length, such as `[0; 8]`, and assign its elements")
        }
    })
}

pub fn cpu_only_error(builtin: &Builtin, span: Span) -> Problem {
    let what = if builtin.form == Form::Operator { "this".into() } else { format!("`{}`", builtin.name) };
    Problem::new(Code::GpuUnsupported, span, format!("the GPU cannot compute {what}"))
        .help("compute it outside, and use the result here")
}

/// The error for a call of a built-in whose constant operands make it fail, whatever its other operands are. Folding
/// leaves such a call in the IR.
pub fn constant_fault(builtin: &Builtin, args: &[Expr], call: &Expr) -> Option<Problem> {
    let fault = match builtin.cpu {
        Cpu::Dividing(_, division) => args[1].as_constant()?.contains(&0.0).then(|| division.by_zero())?,
        Cpu::Fallible(_) if builtin.has_role(1, ParamRole::ComponentIndex) => {
            checked_index(args[1].as_constant()?[0], args[0].ty.indexed_part()?.1).err()?
        }
        Cpu::Fallible(_) => {
            let args: Vec<&[f64]> = args.iter().map(Expr::as_constant).collect::<Option<_>>()?;
            builtin.evaluate(&args, &mut vec![0.0; call.ty.slots()]).err()?
        }
        // These cannot fail.
        Cpu::Each1(_) | Cpu::Each2(_) | Cpu::Each3(_) | Cpu::Pure(_) => return None,
        // These cannot be evaluated before the script runs.
        Cpu::Native(_) | Cpu::Script(_) | Cpu::Sugar(_) | Cpu::Instruction(_) => return None,
    };
    Some(always_fails_error(&fault, call.span))
}

fn always_fails_error(fault: &Fault, span: Span) -> Problem {
    Problem::new(Code::AlwaysFails, span, format!("this always fails: {fault}"))
        .note("GPU code cannot raise an error when it runs")
}
