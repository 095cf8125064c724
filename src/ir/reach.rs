//! The GPU code that can be seen at compile time: where it is entered, and which functions it reaches.
//!
//! This lets the checker report most GPU errors before the script runs, and lets `rustle explain` say where each
//! function runs. It is a control-flow analysis that follows function values through variables that are never assigned,
//! captures, calls and `?:`. It finds no function that comes from a list, a field or an assigned variable. The stager
//! checks those when it meets them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::{BoundAnalysis, BoundedQuantity};
use super::subset::{self, GpuRole};
use super::walk::{self, Node};
use super::{DrawTransform, Expr, ExprKind, FuncId, GlobalId, LocalId, Program, Stmt};
use crate::builtins::Intrinsic;
use crate::builtins::{Cpu, ImageOp, Instruction};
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

/// What a function value is known to be made of: the functions that it may be, and those that they capture.
#[derive(Clone, Default)]
struct Constituents {
    functions: Vec<FuncId>,
    /// The parameters that are part of it, of the function that the expression is written in.
    params: Vec<usize>,
}

/// An expression of a function type, and the function that it is written in.
#[derive(Clone, Copy)]
struct FunctionExpr<'p> {
    owner: FuncId,
    expr: &'p Expr,
}

pub struct Reachability<'p> {
    program: &'p Program,
    /// The one value of each variable of a function type that is never assigned.
    local_definitions: FxHashMap<(FuncId, LocalId), FunctionExpr<'p>>,
    global_definitions: FxHashMap<GlobalId, FunctionExpr<'p>>,
    /// The function values that each function returns.
    returned: FxHashMap<FuncId, Vec<FunctionExpr<'p>>>,
    /// The results of [`Reachability::constituents`], by the address of the expression.
    constituents: FxHashMap<*const Expr, Constituents>,
    shape_counts: BoundAnalysis<'p>,
    /// The functions that have been checked, each with whether it was allowed to draw.
    checked: FxHashSet<(FuncId, bool)>,
    /// The functions that [`Reachability::first_misplaced`] has looked through, each with its role.
    searched: FxHashSet<(FuncId, Option<GpuRole>)>,
}

fn is_function(ty: &Type) -> bool {
    matches!(ty, Type::Function(_))
}

/// Calls `visit` on each operand of a node that goes to the GPU if it is a function.
fn for_each_gpu_operand<'p>(node: Node<'p>, visit: &mut impl FnMut(GpuRole, &'p Expr)) {
    match node {
        Node::Stmt(stmt) => {
            if let Stmt::GpuLoop { body, .. } = stmt {
                visit(GpuRole::Loop, body);
            } else if let Stmt::Draw(draw) = stmt {
                for op in &draw.transforms {
                    if let DrawTransform::Value(op) = op {
                        visit(GpuRole::Warp, op);
                    }
                }
            }
        }
        Node::Expr(expr) => match &expr.kind {
            ExprKind::Compose(members) if matches!(expr.ty, Type::Shape(_)) => {
                visit(GpuRole::Paint, &members[ShapeMember::Paint.index()]);
                visit(GpuRole::Paint, &members[ShapeMember::EdgePaint.index()]);
            }
            ExprKind::Transformed(_, op) => visit(GpuRole::Warp, op),
            ExprKind::Builtin(builtin, args) if builtin.is(Intrinsic::BeginWarp) => visit(GpuRole::Warp, &args[0]),
            ExprKind::Builtin(builtin, args)
                if let (
                    Cpu::Instruction(Instruction::PaintBackground | Instruction::Image(ImageOp::Paint)),
                    Some(paint),
                ) = (builtin.cpu, args.last()) =>
            {
                visit(GpuRole::Paint, paint);
            }
            ExprKind::Const(..)
            | ExprKind::Text(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..)
            | ExprKind::CallIndirect(..)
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
            | ExprKind::Reinterpret(_) => {}
        },
    }
}

impl<'p> Reachability<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut local_definitions = FxHashMap::default();
        let mut global_definitions = FxHashMap::default();
        let mut returned = FxHashMap::<_, Vec<_>>::default();
        for (owner, function) in (0..).map(FuncId).zip(&program.functions) {
            walk::each(&function.body, &mut |node| {
                if let Node::Stmt(Stmt::Let(local, expr)) = node
                    && is_function(&expr.ty)
                    && !function.local(*local).assigned
                {
                    local_definitions.insert((owner, *local), FunctionExpr { owner, expr });
                }
                if let Node::Stmt(Stmt::InitGlobal(global, expr)) = node
                    && is_function(&expr.ty)
                    && !program.globals[global.index()].assigned
                {
                    global_definitions.insert(*global, FunctionExpr { owner, expr });
                }
                if let Node::Stmt(Stmt::Return(Some(expr))) = node
                    && is_function(&expr.ty)
                {
                    returned.entry(owner).or_default().push(FunctionExpr { owner, expr });
                }
            });
        }
        Reachability {
            program,
            local_definitions,
            global_definitions,
            returned,
            constituents: FxHashMap::default(),
            shape_counts: BoundAnalysis::new(program, BoundedQuantity::Shapes),
            checked: FxHashSet::default(),
            searched: FxHashSet::default(),
        }
    }

    /// Every paint, warp and `gpu` loop that the program hands to the GPU.
    pub fn entry_points(&mut self) -> Vec<GpuEntryPoint> {
        let mut entry_points = Vec::new();
        for (owner, function) in (0..).map(FuncId).zip(&self.program.functions) {
            walk::each(&function.body, &mut |node| {
                for_each_gpu_operand(node, &mut |role, expr| {
                    // A constant of a function type is the paint of a shape that has none.
                    if is_function(&expr.ty) && expr.as_constant().is_none() {
                        let functions = self.constituents(FunctionExpr { owner, expr }, 0).functions;
                        entry_points.push(GpuEntryPoint { role, span: expr.span, functions });
                    }
                });
            });
        }
        entry_points
    }

    fn constituents(&mut self, value: FunctionExpr<'p>, depth: usize) -> Constituents {
        let FunctionExpr { owner, expr } = value;
        if !is_function(&expr.ty) || depth > limits::NESTING {
            return Constituents::default();
        }
        if let Some(known) = self.constituents.get(&std::ptr::from_ref(expr)) {
            return known.clone();
        }
        // If the expression leads back to itself, this entry ends the cycle.
        self.constituents.insert(expr, Constituents::default());

        let beside = |expr| FunctionExpr { owner, expr };
        let mut found = Constituents::default();
        let mut sources: Vec<FunctionExpr<'p>> = Vec::new();
        match &expr.kind {
            ExprKind::Closure(function, captures) => {
                found.functions.push(*function);
                sources.extend(captures.iter().map(beside));
            }
            ExprKind::Local(local) if local.index() < self.program.function(owner).params => {
                found.params.push(local.index());
            }
            ExprKind::Local(local) => sources.extend(self.local_definitions.get(&(owner, *local))),
            ExprKind::Global(global) => sources.extend(self.global_definitions.get(global)),
            ExprKind::Reinterpret(inner) | ExprKind::Block(_, inner) => sources.push(beside(inner)),
            ExprKind::Conditional(parts) => sources.extend(parts[1..].iter().map(beside)),
            ExprKind::Call(callee, args) => {
                for result in self.returned.get(callee).cloned().unwrap_or_default() {
                    let returned = self.constituents(result, depth + 1);
                    found.functions.extend(returned.functions);
                    sources.extend(returned.params.into_iter().map(|param| beside(&args[param])));
                }
            }
            // The analysis does not follow these.
            ExprKind::Const(..)
            | ExprKind::Builtin(..)
            | ExprKind::CallIndirect(..)
            | ExprKind::CurrentFunction
            | ExprKind::InOut(_)
            | ExprKind::Extract(..)
            | ExprKind::Field { .. }
            | ExprKind::Index(..) => {}
            // These never give a function, so there is nothing to follow.
            ExprKind::Text(_)
            | ExprKind::Compose(_)
            | ExprKind::Swizzle(..)
            | ExprKind::New(_)
            | ExprKind::Length(_)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Try(_)
            | ExprKind::Transformed(..) => {}
        }
        for source in sources {
            let inner = self.constituents(source, depth + 1);
            found.functions.extend(inner.functions);
            if source.owner == owner {
                found.params.extend(inner.params);
            }
        }
        let mut distinct = FxHashSet::default();
        found.functions.retain(|function| distinct.insert(*function));
        found.params.sort_unstable();
        found.params.dedup();
        self.constituents.insert(expr, found.clone());
        found
    }

    /// Why the GPU cannot run an entry point's code. A function that an earlier call has checked is skipped, so that
    /// each problem is reported once.
    pub fn new_problems(&mut self, entry_point: &GpuEntryPoint) -> Vec<Problem> {
        let GpuEntryPoint { role, span, ref functions } = *entry_point;
        let mut problems = Vec::new();
        for &function in functions {
            self.check_function(entry_point, &mut vec![(function, span)], &mut problems);
        }
        // A function that is only exported may be meant for a paint of the other engine's.
        if role != GpuRole::Function
            && let Some((problem, calls)) = functions.first().and_then(|&entry| self.first_misplaced(entry, Some(role)))
        {
            problems.push(subset::with_call_chain(problem, self.program, role, span, &calls));
        }
        if role == GpuRole::Loop
            && problems.is_empty()
            && let Some(&body) = functions.first()
            && let Err(problem) = subset::check_shape_count(self.shape_counts.upper_bound(body), span)
        {
            problems.push(subset::with_call_chain(*problem, self.program, role, span, &[]));
        }
        problems
    }

    /// The first thing that is [misplaced](subset::misplaced) in a function or in what it calls by name, and the calls
    /// that lead there. A function that it only holds as a value may run in another role.
    pub fn first_misplaced(&mut self, entry: FuncId, role: Option<GpuRole>) -> Option<(Problem, Vec<(FuncId, Span)>)> {
        let program = self.program;
        let mut caller_of = FxHashMap::default();
        let mut pending = vec![entry];
        while let Some(id) = pending.pop() {
            if !self.searched.insert((id, role)) {
                continue;
            }
            let mut found = None;
            walk::any(&program.function(id).body, &mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), span, .. }) = node
                    && !self.searched.contains(&(*callee, role))
                {
                    caller_of.insert(*callee, (id, *span));
                    pending.push(*callee);
                }
                found = subset::misplaced(program, node, role);
                found.is_some()
            });
            if let Some(problem) = found {
                let callees = std::iter::successors(Some(id), |callee| Some(caller_of.get(callee)?.0));
                let mut calls: Vec<_> =
                    callees.filter_map(|callee| Some((callee, caller_of.get(&callee)?.1))).collect();
                calls.reverse();
                return Some((problem, calls));
            }
        }
        None
    }

    /// As [`Reachability::new_problems`], but skips nothing.
    pub fn all_problems(&mut self, entry_point: &GpuEntryPoint) -> Vec<Problem> {
        self.checked.clear();
        self.searched.clear();
        self.new_problems(entry_point)
    }

    /// The functions that [`Reachability::new_problems`] has reached so far.
    pub fn reached(&self) -> impl Iterator<Item = FuncId> {
        self.checked.iter().map(|(function, _)| *function)
    }

    /// Checks the last function of a call chain, after all that it reaches.
    fn check_function(
        &mut self,
        entry_point: &GpuEntryPoint,
        call_chain: &mut Vec<(FuncId, Span)>,
        problems: &mut Vec<Problem>,
    ) {
        let (&(id, span), callers) = call_chain.split_last().expect("a call chain starts with the entry point");
        let function = self.program.function(id);
        let own_problems = if is_in_chain(callers, id) {
            vec![subset::recursion_error(&function.name, span)]
        } else if call_chain.len() > limits::GPU_CALL_DEPTH {
            vec![subset::call_depth_error(span)]
        } else if self.checked.insert((id, entry_point.role.may_draw())) {
            for callee in self.functions_named_by(id, call_chain) {
                call_chain.push(callee);
                self.check_function(entry_point, call_chain, problems);
                call_chain.pop();
            }
            subset::violations(self.program, function, entry_point.role)
        } else {
            Vec::new()
        };
        for problem in own_problems {
            problems.push(subset::with_call_chain(
                problem,
                self.program,
                entry_point.role,
                entry_point.span,
                call_chain,
            ));
        }
    }

    /// The functions that a function calls or holds as values, each with the place that names it.
    fn functions_named_by(&mut self, owner: FuncId, call_chain: &[(FuncId, Span)]) -> Vec<(FuncId, Span)> {
        let mut named = Vec::new();
        walk::each(&self.program.function(owner).body, &mut |node| {
            let Node::Expr(expr) = node else { return };
            if let ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) = expr.kind {
                named.push((callee, expr.span));
            } else if let ExprKind::CurrentFunction = expr.kind {
                named.push((owner, expr.span));
            } else if let ExprKind::Global(_) = expr.kind {
                // A variable may hold another closure of a function that is running, with other captures. That need
                // not be recursion, so it is left for the stager to judge.
                let functions = self.constituents(FunctionExpr { owner, expr }, 0).functions.into_iter();
                named.extend(functions.filter(|id| !is_in_chain(call_chain, *id)).map(|id| (id, expr.span)));
            }
        });
        named
    }
}

fn is_in_chain(call_chain: &[(FuncId, Span)], id: FuncId) -> bool {
    call_chain.iter().any(|(caller, _)| *caller == id)
}
