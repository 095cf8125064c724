//! The GPU code that can be seen at compile time: where it is entered, and what it reaches.

use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::{BoundAnalysis, BoundedQuantity};
use super::subset::{self, GpuRole};
use super::walk::{self, Node};
use super::{DrawTransform, Expr, ExprKind, FuncId, GlobalId, LocalId, Program, Stmt};
use crate::builtins::{Cpu, Instruction};
use crate::diagnostic::Problem;
use crate::limits;
use crate::source::Span;
use crate::types::{ShapeMember, Type};

/// A place where a function value is handed to the GPU.
pub struct GpuEntryPoint {
    pub role: GpuRole,
    pub span: Span,
    /// The functions known to make it up, outermost first. There may be others, or none.
    pub functions: Vec<FuncId>,
}

/// What a function value is known to be made of.
#[derive(Clone, Default)]
struct Origins {
    functions: Vec<FuncId>,
    /// The parameters, of the function that the value stands in, that are part of it.
    params: Vec<usize>,
}

pub struct Reachability<'p> {
    program: &'p Program,
    /// The one value of each function-typed variable that is never assigned, and the function it stands in.
    locals: FxHashMap<(FuncId, LocalId), (FuncId, &'p Expr)>,
    globals: FxHashMap<GlobalId, (FuncId, &'p Expr)>,
    /// The function values that each function returns.
    returns: FxHashMap<FuncId, Vec<&'p Expr>>,
    origins: FxHashMap<*const Expr, Origins>,
    shapes: BoundAnalysis<'p>,
    /// The functions that have been reported on.
    seen: FxHashSet<(FuncId, bool)>,
}

fn is_function(ty: &Type) -> bool {
    matches!(ty, Type::Function(_))
}

impl<'p> Reachability<'p> {
    pub fn new(program: &'p Program) -> Self {
        let (mut locals, mut globals) = (FxHashMap::default(), FxHashMap::default());
        let mut returns = FxHashMap::<_, Vec<_>>::default();
        for (id, function) in (0..).map(FuncId).zip(&program.functions) {
            walk::each(&function.body, &mut |node| match node {
                Node::Stmt(Stmt::Let(local, value)) if is_function(&value.ty) && !function.local(*local).assigned => {
                    _ = locals.insert((id, *local), (id, value))
                }
                Node::Stmt(Stmt::InitGlobal(global, value))
                    if is_function(&value.ty) && !program.globals[global.index()].assigned =>
                {
                    globals.insert(*global, (id, value));
                }
                Node::Stmt(Stmt::Return(Some(value))) if is_function(&value.ty) => {
                    returns.entry(id).or_default().push(value)
                }
                _ => {}
            });
        }
        let shapes = BoundAnalysis::new(program, BoundedQuantity::Shapes);
        Reachability {
            program,
            locals,
            globals,
            returns,
            shapes,
            origins: FxHashMap::default(),
            seen: FxHashSet::default(),
        }
    }

    pub fn entry_points(&mut self) -> Vec<GpuEntryPoint> {
        let mut entry_points = Vec::new();
        for (id, function) in (0..).map(FuncId).zip(&self.program.functions) {
            let mut enter = |role, value: &'p Expr| {
                if is_function(&value.ty) && value.as_constant().is_none() {
                    entry_points.push(GpuEntryPoint {
                        role,
                        span: value.span,
                        functions: self.origins(id, value, 0).functions,
                    });
                }
            };
            walk::each(&function.body, &mut |node| match node {
                Node::Stmt(Stmt::GpuLoop { body, .. }) => enter(GpuRole::Loop, body),
                Node::Stmt(Stmt::Draw(draw)) => {
                    draw.transforms
                        .iter()
                        .filter_map(|step| if let DrawTransform::Value(step) = step { Some(step) } else { None })
                        .for_each(|step| enter(GpuRole::Warp, step));
                }
                Node::Expr(expr) => match (&expr.kind, &expr.ty) {
                    (ExprKind::Compose(members), Type::Shape(_)) => {
                        enter(GpuRole::Paint, &members[ShapeMember::Paint.index()])
                    }
                    (ExprKind::Transformed(_, step), _) => enter(GpuRole::Warp, step),
                    (ExprKind::Builtin(builtin, args), _)
                        if matches!(builtin.cpu, Cpu::Instruction(Instruction::Backdrop)) =>
                    {
                        enter(GpuRole::Paint, &args[0])
                    }
                    _ => {}
                },
                Node::Stmt(_) => {}
            });
        }
        entry_points
    }

    fn origins(&mut self, within: FuncId, value: &'p Expr, depth: usize) -> Origins {
        if !is_function(&value.ty) || depth > limits::NESTING {
            return Origins::default();
        }
        if let Some(known) = self.origins.insert(value, Origins::default()) {
            self.origins.insert(value, known.clone());
            return known;
        }
        let mut found = Origins::default();
        let mut parts: Vec<(FuncId, &'p Expr)> = Vec::new();
        match &value.kind {
            ExprKind::Closure(function, captures) => {
                found.functions.push(*function);
                parts.extend(captures.iter().map(|capture| (within, capture)));
            }
            ExprKind::Local(local) if local.index() < self.program.function(within).params => {
                found.params.push(local.index())
            }
            ExprKind::Local(local) => parts.extend(self.locals.get(&(within, *local))),
            ExprKind::Global(global) => parts.extend(self.globals.get(global)),
            ExprKind::Reinterpret(inner) | ExprKind::Block(_, inner) => parts.push((within, inner)),
            ExprKind::Conditional(choice) => parts.extend(choice[1..].iter().map(|branch| (within, branch))),
            ExprKind::Call(callee, args) => {
                for result in self.returns.get(callee).cloned().unwrap_or_default() {
                    let returned = self.origins(*callee, result, depth + 1);
                    found.functions.extend(returned.functions);
                    parts.extend(returned.params.into_iter().map(|param| (within, &args[param])));
                }
            }
            _ => {}
        }
        for (owner, part) in parts {
            let inner = self.origins(owner, part, depth + 1);
            found.functions.extend(inner.functions);
            found.params.extend(inner.params.into_iter().filter(|_| owner == within));
        }
        let mut distinct = FxHashSet::default();
        found.functions.retain(|function| distinct.insert(*function));
        found.params.sort_unstable();
        found.params.dedup();
        self.origins.insert(value, found.clone());
        found
    }

    /// Why the GPU cannot run an entry_point's code. A function that an earlier call reported on is passed over.
    pub fn problems(&mut self, entry_point: &GpuEntryPoint) -> Vec<Problem> {
        let mut problems = Vec::new();
        for &function in &entry_point.functions {
            self.visit(entry_point, &mut vec![(function, entry_point.span)], &mut problems);
        }
        if let (GpuRole::Loop, Some(&body), true) =
            (entry_point.role, entry_point.functions.first(), problems.is_empty())
            && let Err(problem) = subset::check_shape_count(self.shapes.upper_bound(body), entry_point.span)
        {
            problems.push(subset::with_chain(*problem, self.program, entry_point.role, entry_point.span, &[]));
        }
        problems
    }

    /// As [`Reachability::problems`], whatever was reported before.
    pub fn all_problems(&mut self, entry_point: &GpuEntryPoint) -> Vec<Problem> {
        self.seen.clear();
        self.problems(entry_point)
    }

    /// The functions that [`Reachability::problems`] has reached so far.
    pub fn reached(&self) -> impl Iterator<Item = FuncId> {
        self.seen.iter().map(|(function, _)| *function)
    }

    fn visit(&mut self, entry_point: &GpuEntryPoint, path: &mut Vec<(FuncId, Span)>, problems: &mut Vec<Problem>) {
        let (id, span) = path[path.len() - 1];
        let function = self.program.function(id);
        let own = if path[..path.len() - 1].iter().any(|(earlier, _)| *earlier == id) {
            vec![subset::recursion(&function.name, span)]
        } else if path.len() > limits::GPU_CALL_DEPTH {
            vec![subset::too_deep(span)]
        } else if self.seen.insert((id, entry_point.role == GpuRole::Loop)) {
            let mut next = Vec::new();
            walk::each(&function.body, &mut |node| {
                let Node::Expr(expr) = node else { return };
                match &expr.kind {
                    ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) => next.push((*callee, expr.span)),
                    ExprKind::CurrentFunction => next.push((id, expr.span)),
                    ExprKind::Global(_) => {
                        let parts = self.origins(id, expr, 0).functions.into_iter();
                        next.extend(
                            parts
                                .filter(|part| path.iter().all(|(earlier, _)| earlier != part))
                                .map(|part| (part, expr.span)),
                        );
                    }
                    _ => {}
                }
            });
            for step in next {
                path.push(step);
                self.visit(entry_point, path, problems);
                path.pop();
            }
            subset::violations(function, entry_point.role)
        } else {
            Vec::new()
        };
        problems.extend(
            own.into_iter()
                .map(|problem| subset::with_chain(problem, self.program, entry_point.role, entry_point.span, path)),
        );
    }
}
