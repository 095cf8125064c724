//! Stages `dfdx`, `dfdy` and `fwidth`, as finite differences.
//!
//! A GPU's own derivatives compare pixels that run side by side, so they are undefined under a condition, and differ
//! between devices. Instead, a function that takes one also computes its values for the next pixel along each axis, its
//! two *neighbours*, and subtracts. For one neighbour,
//!
//! ```text
//! let r = length(p)                   let r = length(p)
//! if r > 1 {                          r_x = length(p_x)
//!     return dfdx(r * r)      →       if r > 1 {
//! }                                       return r_x * r_x - r * r
//!                                     }
//! ```
//!
//! Control flow that leads to a derivative goes the pixel's own way for the neighbours too. Any other statement is run
//! again for each of them, until [`prune`](super::prune) has found which ones no derivative needs.

use rustc_hash::FxHashMap;

use super::Stager;
use super::references::Summary;
use crate::builtins::{Derivative, Intrinsic};
use crate::ir::walk::{self, Node, NodeMut, has_jump};
use crate::ir::{Block, Expr, ExprKind, FuncId, Function, GlobalId, LocalId, Stmt, Variable, VariableRole};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::Type;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Neighbour {
    AlongX,
    AlongY,
}

const NEIGHBOURS: [Neighbour; 2] = [Neighbour::AlongX, Neighbour::AlongY];

impl Neighbour {
    fn name_for(self, name: &str) -> String {
        match self {
            Neighbour::AlongX => format!("{name}_x"),
            Neighbour::AlongY => format!("{name}_y"),
        }
    }
}

/// What the neighbours have of their own in a kernel.
#[derive(Default)]
pub struct Neighbours {
    globals: FxHashMap<(GlobalId, Neighbour), GlobalId>,
    /// A function that uses globals is written again for each neighbour.
    functions: FxHashMap<(FuncId, Neighbour), FuncId>,
    /// Each function that takes a derivative, with the globals in which it leaves the neighbours' results. It takes
    /// its parameters three times: for the pixel, and then for each neighbour.
    differentiating: FxHashMap<FuncId, Option<[Expr; 2]>>,
}

/// Rewrites one function.
struct Differentiator<'r, 's> {
    stager: &'r mut Stager<'s>,
    function: &'r mut Function,
    /// How many locals the function had. Each has a copy for each neighbour.
    local_count: usize,
    /// How many parameters it had.
    param_count: usize,
    results: Option<[Expr; 2]>,
}

impl Neighbours {
    /// Whether a function takes its parameters three times.
    pub fn is_differentiating(&self, function: FuncId) -> bool {
        self.differentiating.contains_key(&function)
    }

    pub fn are_used(&self) -> bool {
        !self.differentiating.is_empty()
    }
}

impl Stager<'_> {
    /// Adds a function that takes derivatives to the kernel.
    pub(super) fn add_differentiating(&mut self, mut function: Function, summary: Summary) -> FuncId {
        let results = (function.result != Type::Void).then(|| {
            NEIGHBOURS.map(|neighbour| {
                let variable =
                    Variable::new(neighbour.name_for(&function.name).into(), function.result.clone(), function.span);
                let global = self.declare_global(Variable { assigned: true, temporary: true, ..variable }, None);
                Expr::new(ExprKind::Global(global), function.result.clone(), Span::default())
            })
        });
        let (local_count, param_count) = (function.locals.len(), function.params);
        let body = std::mem::take(&mut function.body);
        let mut rewriter = Differentiator { stager: self, function: &mut function, local_count, param_count, results };
        rewriter.declare_copies();
        let body = rewriter.block(body);
        let results = rewriter.finish(body);
        let id = self.add_function(function, summary);
        self.neighbours.differentiating.insert(id, results);
        id
    }

    /// Makes the function that a renderer calls for a paint that takes derivatives. It is a copy of the paint that
    /// finds the neighbours' arguments by itself.
    pub(super) fn paint_with_neighbours(&mut self, paint: FuncId) -> FuncId {
        let mut root = self.functions[paint.index()].clone();
        root.params /= 1 + NEIGHBOURS.len();
        let (params, span) = (root.params as u32, Span::default());
        let mut body = Vec::new();
        let steps =
            Expr::builtin(Intrinsic::PixelSteps.builtin(), vec![root.read(LocalId(0), span)], Type::Vec(4), span);
        let steps = root.let_temporary("steps", steps, &mut body);
        for copy in &mut root.locals[params as usize..3 * params as usize] {
            copy.role = VariableRole::Plain;
        }
        for (first, step) in [(params, [0, 1]), (2 * params, [2, 3])] {
            for param in 0..params {
                let own = root.read(LocalId(param), span);
                let theirs =
                    if param == 0 { own.binary(BinaryOperator::Add, steps.clone().swizzle(step.into())) } else { own };
                let copy = root.read(LocalId(first + param), span);
                body.push(root.assign(copy, theirs));
            }
        }
        root.body.splice(0..0, body);
        self.add_function(root, Summary::default())
    }

    fn neighbour_global(&mut self, global: GlobalId, neighbour: Neighbour) -> GlobalId {
        let original = &self.globals[global.index()];
        if original.input.is_some() {
            return global;
        }
        if let Some(&known) = self.neighbours.globals.get(&(global, neighbour)) {
            return known;
        }
        let variable =
            Variable { name: neighbour.name_for(&original.variable.name).into(), ..original.variable.clone() };
        let copy = self.declare_global(variable, None);
        self.initialise_like(copy, global);
        self.neighbours.globals.insert((global, neighbour), copy);
        copy
    }

    /// The function that a neighbour calls in place of one that takes no derivative.
    fn neighbour_function(&mut self, id: FuncId, neighbour: Neighbour) -> FuncId {
        if let Some(&known) = self.neighbours.functions.get(&(id, neighbour)) {
            return known;
        }
        let mut function = self.functions[id.index()].clone();
        let mut differs = false;
        walk::each_mut(&mut function.body, &mut |node| {
            if let NodeMut::Expr(expr) = node {
                differs |= self.redirect(expr, neighbour);
            }
        });
        function.name = neighbour.name_for(&function.name).into();
        let copy = if differs { self.add_function(function, Summary::default()) } else { id };
        self.neighbours.functions.insert((id, neighbour), copy);
        copy
    }

    /// Makes a node name the neighbour's global or function, and says whether that is another.
    fn redirect(&mut self, expr: &mut Expr, neighbour: Neighbour) -> bool {
        if let ExprKind::Global(global) = &mut expr.kind {
            let own = self.neighbour_global(*global, neighbour);
            std::mem::replace(global, own) != own
        } else if let ExprKind::Call(callee, _) = &mut expr.kind {
            let own = self.neighbour_function(*callee, neighbour);
            std::mem::replace(callee, own) != own
        } else {
            false
        }
    }
}

impl Differentiator<'_, '_> {
    fn copy_of(&self, local: LocalId, neighbour: Neighbour) -> LocalId {
        let is_copied = local.index() < self.local_count;
        if is_copied { LocalId(local.0 + (neighbour as u32 + 1) * self.local_count as u32) } else { local }
    }

    /// A neighbour's locals have no `Let`, as they are assigned beside the blocks that the pixel's are declared in.
    fn declare_copies(&mut self) {
        for neighbour in NEIGHBOURS {
            for index in 0..self.local_count {
                let original = &self.function.locals[index];
                let assigned = original.assigned || index >= self.param_count;
                let name = neighbour.name_for(&original.name).into();
                self.function.locals.push(Variable { name, assigned, temporary: true, ..original.clone() });
            }
        }
    }

    /// Gives the function its body, and moves the copies of its parameters to the front of its locals.
    fn finish(self, mut body: Block) -> Option<[Expr; 2]> {
        let is_param = |index: usize| index < 3 * self.local_count && index % self.local_count < self.param_count;
        let mut locals: Vec<_> = std::mem::take(&mut self.function.locals).into_iter().enumerate().collect();
        locals.sort_by_key(|(index, _)| !is_param(*index));
        let mut new_ids = vec![LocalId(0); locals.len()];
        for (new, (old, variable)) in (0..).map(LocalId).zip(locals) {
            new_ids[old] = new;
            self.function.locals.push(variable);
        }
        walk::each_mut(&mut body, &mut |node| {
            if let NodeMut::Stmt(Stmt::Let(local, _))
            | NodeMut::Expr(Expr { kind: ExprKind::Local(local) | ExprKind::InOut(local), .. }) = node
            {
                *local = new_ids[local.index()];
            }
        });
        self.function.params = 3 * self.param_count;
        self.function.body = body;
        self.results
    }

    fn is_differentiating(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, ExprKind::Builtin(builtin, _) if builtin.derivative().is_some())
            || matches!(&expr.kind, ExprKind::Call(callee, _) if self.stager.neighbours.is_differentiating(*callee))
    }

    fn leads_to_derivative(&self, node: Node) -> bool {
        node.any(&mut |node| matches!(node, Node::Expr(expr) if self.is_differentiating(expr)))
    }

    /// Whether the neighbours can run a statement by themselves, from start to end.
    fn is_independent(&self, stmt: &Stmt) -> bool {
        let leaves_loop = has_jump(std::slice::from_ref(stmt), |stmt| matches!(stmt, Stmt::Break | Stmt::Continue));
        let returns = Node::Stmt(stmt).any(&mut |node| matches!(node, Node::Stmt(Stmt::Return(_))));
        !leaves_loop && !returns && !self.leads_to_derivative(Node::Stmt(stmt))
    }

    /// Makes a node of the pixel's code that of a neighbour. It loses its span, by which the probe knows to hide it.
    fn shift(&mut self, node: NodeMut, neighbour: Neighbour) {
        match node {
            NodeMut::Expr(expr) => {
                expr.span = Span::default();
                self.stager.redirect(expr, neighbour);
                if let ExprKind::Local(local) | ExprKind::InOut(local) = &mut expr.kind {
                    *local = self.copy_of(*local, neighbour);
                }
            }
            NodeMut::Stmt(stmt) => {
                if let Stmt::Let(local, value) = stmt {
                    *stmt = Stmt::Assign(self.function.read(*local, value.span), value.clone());
                } else if let Stmt::DebugValue(..) | Stmt::FailedAssertion(_) = stmt {
                    *stmt = Stmt::Eval(Expr::bool(false, Span::default()));
                }
            }
        }
    }

    fn shifted(&mut self, expr: &Expr, neighbour: Neighbour) -> Expr {
        let mut expr = expr.clone();
        walk::expr_mut(&mut expr, &mut |node| self.shift(node, neighbour));
        expr
    }

    fn push_for_neighbours(&mut self, stmt: &Stmt, out: &mut Block) {
        for neighbour in NEIGHBOURS {
            let mut copy = vec![stmt.clone()];
            walk::each_mut(&mut copy, &mut |node| self.shift(node, neighbour));
            out.append(&mut copy);
        }
    }

    fn block(&mut self, block: Block) -> Block {
        let mut out = Vec::new();
        for stmt in block {
            self.statement(stmt, &mut out);
        }
        out
    }

    fn statement(&mut self, mut stmt: Stmt, out: &mut Block) {
        if self.is_independent(&stmt) {
            out.push(stmt.clone());
            return self.push_for_neighbours(&stmt, out);
        }
        match &mut stmt {
            Stmt::Let(local, value) if self.is_differentiating(value) => {
                return self.differentiate(Some(*local), value, out);
            }
            Stmt::Eval(value) if self.is_differentiating(value) => return self.differentiate(None, value, out),
            Stmt::Let(_, value) | Stmt::Assign(_, value) | Stmt::Eval(value) => {
                let for_neighbours = self.in_step(value);
                let own = std::mem::replace(value, for_neighbours);
                let mut copies = Vec::new();
                self.push_for_neighbours(&stmt, &mut copies);
                *stmt.operands_mut()[0] = own;
                out.push(stmt);
                return out.append(&mut copies);
            }
            Stmt::Return(Some(value)) => {
                let for_neighbours = self.in_step(value);
                *value = self.function.let_temporary("result", value.clone(), out);
                for (result, neighbour) in self.results.clone().into_iter().flatten().zip(NEIGHBOURS) {
                    out.push(Stmt::Assign(result, self.shifted(&for_neighbours, neighbour)));
                }
            }
            Stmt::If(arms, _) => arms.iter_mut().for_each(|(condition, _)| _ = self.in_step(condition)),
            Stmt::Loop(repeat) => _ = self.in_step(&mut repeat.condition),
            Stmt::Return(None) | Stmt::Break | Stmt::Continue | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {}
            Stmt::InitGlobal(..) | Stmt::Foreach(..) | Stmt::Draw(_) | Stmt::GpuLoop { .. } | Stmt::Emit(_) => {
                unreachable!("a paint has no such statement")
            }
        }
        for block in stmt.blocks_mut() {
            *block = self.block(std::mem::take(block));
        }
        out.push(stmt);
    }

    /// Rewrites an expression so that the neighbours run its statements along with the pixel. Gives what is left for
    /// them to evaluate afterwards, still in the pixel's terms.
    fn in_step(&mut self, expr: &mut Expr) -> Expr {
        if !Node::Expr(expr).any(&mut |node| matches!(node, Node::Stmt(_))) {
            return expr.clone();
        }
        if let ExprKind::Block(block, value) = &mut expr.kind {
            *block = self.block(std::mem::take(block));
            return self.in_step(value);
        }
        let decides = matches!(expr.kind, ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Conditional(_));
        let mut rest = expr.clone();
        for (position, (own, theirs)) in expr.operands_mut().into_iter().zip(rest.operands_mut()).enumerate() {
            *theirs = self.in_step(own);
            if decides && position == 0 {
                // Only the side that the pixel took has been run for the neighbours.
                let decision = self.function.add_temporary("decision", Type::Bool, own.span);
                *theirs = self.function.read(decision, own.span);
                *own = theirs.clone().preceded_by(vec![self.function.assign(theirs.clone(), own.clone())]);
            }
        }
        rest
    }

    /// Writes a derivative, or a call of a function that takes one, whose result goes to `local`.
    fn differentiate(&mut self, local: Option<LocalId>, value: &mut Expr, out: &mut Block) {
        let (ty, span) = (value.ty.clone(), value.span);
        let operands: Vec<Expr> = value.operands_mut().into_iter().map(|operand| self.in_step(operand)).collect();
        let theirs = NEIGHBOURS
            .map(|neighbour| operands.iter().map(|operand| self.shifted(operand, neighbour)).collect::<Vec<_>>());
        let mut results = None;
        if let ExprKind::Call(callee, args) = &mut value.kind {
            args.extend(theirs.into_iter().flatten());
            results.clone_from(&self.stager.neighbours.differentiating[callee]);
        } else if let ExprKind::Builtin(builtin, args) = &value.kind
            && let Some(derivative) = builtin.derivative()
        {
            let here = self.function.let_temporary("here", args[0].clone(), out);
            let [along_x, along_y] =
                theirs.map(|mut operand| operand.remove(0).binary(BinaryOperator::Subtract, here.clone()));
            let size = |change| Expr::builtin(Intrinsic::Abs.builtin(), vec![change], ty.clone(), span);
            *value = match derivative {
                Derivative::AlongX => along_x,
                Derivative::AlongY => along_y,
                Derivative::Width => size(along_x).binary(BinaryOperator::Add, size(along_y)),
            };
        }
        let Some(local) = local else { return out.push(Stmt::Eval(value.clone())) };
        out.push(Stmt::Let(local, value.clone()));
        // The neighbours take the pixel's derivative for their own, so a second derivative is zero.
        let results = results.unwrap_or_else(|| NEIGHBOURS.map(|_| self.function.read(local, Span::default())));
        for (result, neighbour) in results.into_iter().zip(NEIGHBOURS) {
            out.push(Stmt::Assign(self.function.read(self.copy_of(local, neighbour), Span::default()), result));
        }
    }
}
