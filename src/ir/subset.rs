//! Which code fits the GPU. The checker asks about the functions that it can see at a drawing site, and the
//! stager about those that only turn up at run time, so both give the same errors.

use super::walk::{self, Node};
use super::{Expr, ExprKind, FuncId, Function, Program, Stmt};
use crate::builtins::ParamRole;
use crate::builtins::{Builtin, Cpu, Effect, Gpu};
use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::source::Span;
use crate::types::{STATE, Type};

/// How GPU code is entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GpuRole {
    Paint,
    Warp,
    Loop,
    /// A `gpu fn`, or a function being exported.
    Function,
}

impl GpuRole {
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
    pub draws: bool,
    /// It calls a function value, so it may do anything.
    pub calls_indirectly: bool,
    pub reads_previous: bool,
    pub changes_lists: bool,
}

impl Effects {
    /// Whether a call with known arguments can be computed ahead on the CPU.
    pub fn is_hoistable(self) -> bool {
        !(self.needs_cpu || self.draws || self.calls_indirectly || self.reads_previous)
    }

    fn with(self, other: Effects) -> Effects {
        Effects {
            needs_cpu: self.needs_cpu | other.needs_cpu,
            draws: self.draws | other.draws,
            calls_indirectly: self.calls_indirectly | other.calls_indirectly,
            reads_previous: self.reads_previous | other.reads_previous,
            changes_lists: self.changes_lists | other.changes_lists,
        }
    }

    /// What one node does by itself.
    pub fn of(node: Node) -> Effects {
        let mut effects = Effects::default();
        match node {
            Node::Stmt(Stmt::Draw(_) | Stmt::GpuLoop { .. }) => effects.draws = true,
            Node::Stmt(Stmt::Assign(target, _)) => {
                effects.changes_lists = matches!(target.root().kind, ExprKind::Index(..))
            }
            Node::Expr(Expr { kind: ExprKind::CallIndirect(..), .. }) => effects.calls_indirectly = true,
            Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) => {
                effects.reads_previous = builtin.gpu == Gpu::Previous;
                effects.changes_lists = builtin.effect.changes_list();
            }
            _ => {}
        }
        effects
    }
}

/// The effects of each function of a program.
pub fn function_effects(program: &Program) -> Vec<Effects> {
    let mut callers = vec![Vec::new(); program.functions.len()];
    let own = |(index, function): (usize, &Function)| {
        let mut effects = Effects { needs_cpu: !violations(function, GpuRole::Loop).is_empty(), ..Effects::default() };
        walk::each(&function.body, &mut |node| {
            effects = effects.with(Effects::of(node));
            if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
                callers[callee.index()].push(index);
            }
        });
        effects
    };
    let mut effects: Vec<Effects> = program.functions.iter().enumerate().map(own).collect();
    let mut pending: Vec<usize> = (0..effects.len()).collect();
    while let Some(callee) = pending.pop() {
        for &caller in &callers[callee] {
            let merged = effects[caller].with(effects[callee]);
            pending.extend((std::mem::replace(&mut effects[caller], merged) != merged).then_some(caller));
        }
    }
    effects
}

/// The part of a type that the GPU lacks. A struct's fields count only when they are read.
pub fn unsupported_type(ty: &Type) -> Option<&Type> {
    match ty {
        Type::String | Type::Result(_) | Type::Enum(..) => Some(ty),
        Type::Optional(inner) | Type::List(inner) | Type::Array(inner, _) => unsupported_type(inner),
        Type::Record(record) => record.members.iter().find_map(|(_, ty)| unsupported_type(ty)),
        _ => None,
    }
}

pub fn unsupported_type_error(ty: &Type, span: Span) -> Problem {
    Problem::new(Code::GpuUnsupported, span, format!("the GPU has no `{ty}`"))
        .help("work out a number or a bool from it outside, and use that here")
}

pub fn recursion(name: &str, span: Span) -> Problem {
    Problem::new(Code::GpuRecursion, span, format!("`{name}` calls itself, which GPU code cannot"))
        .help("write it as a loop")
}

pub fn too_deep(span: Span) -> Problem {
    Problem::new(
        Code::GpuRecursion,
        span,
        format!("GPU code passes the limit of {} calls inside one another", limits::GPU_CALL_DEPTH),
    )
}

pub fn not_instanced(ty: &Type, span: Span) -> Problem {
    Problem::new(Code::BadGpuLoop, span, format!("a `gpu` loop cannot push this `{ty}`"))
        .note("it can push circles, rects, lines and points")
}

/// The error for a `gpu` loop's body whose number of shapes is unbounded or too large.
pub fn check_shape_count(most: Result<f64, Span>, site: Span) -> Result<u32, Box<Problem>> {
    Err(Box::new(match most {
        Ok(most) if most <= limits::GPU_SHAPES_PER_ITERATION.into() => return Ok(most as u32),
        Ok(most) => {
            let message =
                format!("one iteration may push {most} shapes, past the limit of {}", limits::GPU_SHAPES_PER_ITERATION);
            Problem::new(Code::BadGpuLoop, site, message).help("make the `gpu` loop longer, and its body smaller")
        }
        Err(span) => {
            Problem::new(Code::BadGpuLoop, span, "the number of shapes that this pushes is not known at compile time")
                .note("a grid of any size is one loop, with `i % columns` and `floor(i / columns)`")
                .help("count up to a literal or a `const`, and skip what is not needed with `if`")
        }
    }))
}

/// Adds the way from a drawing site to the function that has a problem.
pub fn with_chain(problem: Problem, program: &Program, role: GpuRole, site: Span, calls: &[(FuncId, Span)]) -> Problem {
    const SHOWN: usize = 8;
    let own = problem.span;
    let steps = calls.iter().enumerate().filter(|(at, _)| *at < SHOWN / 2 || at + SHOWN / 2 >= calls.len());
    let steps =
        steps.map(|(_, (callee, span))| (*span, format!("it reaches `{}` here", program.function(*callee).name)));
    let steps = std::iter::once((site, role.describe().to_owned())).chain(steps.filter(|(span, _)| *span != site));
    steps.filter(|(span, _)| *span != own).fold(problem, |problem, (span, text)| problem.related(span, text))
}

/// What a function's own statements do that GPU code cannot.
pub fn violations(function: &Function, role: GpuRole) -> Vec<Problem> {
    let mut finder = Finder { function, role, problems: Vec::new() };
    let declared = function.locals[..function.params].iter().map(|param| (&param.ty, param.span));
    if let Some((ty, span)) =
        declared.chain([(&function.result, function.span)]).find_map(|(ty, span)| Some((unsupported_type(ty)?, span)))
    {
        finder.problems.push(unsupported_type_error(ty, span));
    }
    function.body.iter().for_each(|stmt| finder.visit(Node::Stmt(stmt)));
    finder.problems
}

struct Finder<'f> {
    function: &'f Function,
    role: GpuRole,
    problems: Vec<Problem>,
}

impl Finder<'_> {
    fn visit(&mut self, node: Node) {
        let problem = match node {
            // A failed assertion is a fault like any other: the GPU goes on, and its message is not built.
            Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) if builtin.never_returns => return,
            _ if self.problems.len() >= 8 => return,
            Node::Stmt(stmt) => self.statement(stmt),
            Node::Expr(expr) => self.expression(expr),
        };
        match problem {
            // The uses of a value that the GPU lacks would only repeat the error.
            Some(problem) if problem.code == Code::GpuUnsupported && !self.problems.is_empty() => {}
            Some(problem) => self.problems.push(problem),
            None => node.children(&mut |child| self.visit(child)),
        }
    }

    fn statement(&self, stmt: &Stmt) -> Option<Problem> {
        let changes = |what: &str, span| {
            let problem = Problem::new(Code::GpuSideEffect, span, format!("GPU code cannot change {what}"));
            Some(problem.note("its invocations run side by side, and share nothing that can change"))
        };
        match stmt {
            Stmt::Draw(draw) if self.role != GpuRole::Loop => {
                Some(Problem::new(Code::GpuSideEffect, draw.span, "only a `gpu` loop can draw from GPU code"))
            }
            Stmt::GpuLoop { body, .. } if self.role != GpuRole::Loop => {
                Some(Problem::new(Code::GpuSideEffect, body.span, "only a `gpu` loop can draw from GPU code"))
            }
            Stmt::Assign(target, _) => match &target.root().kind {
                ExprKind::Local(local) if self.function.is_capture(*local) => {
                    changes(&format!("`{}`, which it captured", self.function.local(*local).name), target.span)
                }
                ExprKind::Global(_) => changes("a top-level variable", target.span),
                ExprKind::Index(..) => changes("a list", target.span),
                ExprKind::Field { base, .. } => {
                    let problem = changes(&format!("a field of `{}`", base.ty), target.span)?;
                    let copy = format!("assign a changed copy to a local: `{} {{ field: value, ..old }}`", base.ty);
                    let is_state = matches!(&base.ty, Type::Struct(nominal) if nominal.index == STATE);
                    Some(if is_state { problem } else { problem.help(copy) })
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn expression(&self, expr: &Expr) -> Option<Problem> {
        let span = expr.span;
        match (&expr.kind, &expr.ty) {
            (ExprKind::Builtin(builtin, _), _) if builtin.effect != Effect::None => Some(effect(builtin, span)),
            (_, Type::Shape(Some(kind))) if self.role == GpuRole::Loop && kind.info().instanced.is_none() => {
                Some(not_instanced(&expr.ty, span))
            }
            (_, ty) if unsupported_type(ty).is_some() => {
                unsupported_type(ty).map(|ty| unsupported_type_error(ty, span))
            }
            (ExprKind::Builtin(builtin, args), _) => {
                match args.iter().find_map(|arg| Some((unsupported_type(&arg.ty)?, arg.span))) {
                    Some((ty, span)) => Some(unsupported_type_error(ty, span)),
                    None if builtin.gpu == Gpu::None && builtin.elimination.is_none() => Some(cpu_only(builtin, span)),
                    None => constant_fault(builtin, args, expr),
                }
            }
            (ExprKind::Index(list, index), _) => {
                let length = match (&list.kind, &list.ty) {
                    (ExprKind::New(elements), _) => elements.len(),
                    (_, Type::Array(_, length)) => *length as usize,
                    _ => return None,
                };
                crate::heap::checked_index(index.as_constant()?[0], length)
                    .err()
                    .map(|fault| always_fails(&fault, span))
            }
            _ => None,
        }
    }
}

fn effect(builtin: &Builtin, span: Span) -> Problem {
    let error = |message: &str| Problem::new(Code::GpuSideEffect, span, message);
    match builtin.effect {
        Effect::Prints => {
            error("GPU code cannot write to the console").help("`rustle probe` shows every local for one pixel")
        }
        Effect::Random => error("GPU code cannot call `random`, which changes as it is used")
            .help("`hash(x)` gives a fixed random-looking number for each `x`"),
        Effect::External => error(&format!("GPU code cannot call `{}`", builtin.name)).help("call it outside"),
        Effect::None | Effect::Reorders | Effect::Resizes => {
            error("GPU code cannot change a list, or build one step by step")
                .note("it can read lists and list literals")
        }
    }
}

pub fn cpu_only(builtin: &Builtin, span: Span) -> Problem {
    let what =
        if builtin.form == crate::builtins::Form::Operator { "this".into() } else { format!("`{}`", builtin.name) };
    Problem::new(Code::GpuUnsupported, span, format!("the GPU cannot compute {what}"))
        .help("compute it outside, and use the result here")
}

/// A built-in with constant operands is folded, unless it fails.
pub fn constant_fault(builtin: &Builtin, args: &[Expr], whole: &Expr) -> Option<Problem> {
    let fault = match builtin.cpu {
        Cpu::Dividing(_, message) if args[1].as_constant()?.contains(&0.0) => crate::heap::Fault::new(message),
        Cpu::Fallible(_) if builtin.has_role(1, ParamRole::ComponentIndex) => {
            crate::heap::checked_index(args[1].as_constant()?[0], args[0].ty.slots()).err()?
        }
        Cpu::Fallible(_) => builtin
            .evaluate(
                &args.iter().map(Expr::as_constant).collect::<Option<Vec<_>>>()?,
                &mut vec![0.0; whole.ty.slots()],
            )
            .err()?,
        _ => return None,
    };
    Some(always_fails(&fault, whole.span))
}

fn always_fails(fault: &crate::heap::Fault, span: Span) -> Problem {
    Problem::new(Code::AlwaysFails, span, format!("this always fails: {fault}"))
        .note("GPU code cannot raise an error when it runs")
}
