//! Removes the work for [neighbouring pixels](super::derivatives) that no derivative needs.
//!
//! That work is what has no span. A variable is *live* if code that stays reads it, and such a statement stays if it
//! writes a live variable. The order of statements is ignored. A driver could drop most of this by itself, but not a
//! loop that spends from the budget, and the reference renderer drops nothing.

use rustc_hash::FxHashSet;

use super::derivatives::Neighbours;
use crate::ir::walk::{self, Node, NodeMut, has_jump};
use crate::ir::{Block, Expr, ExprKind, FuncId, Function, GlobalId, LocalId, Stmt};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum KernelVariable {
    Local(FuncId, LocalId),
    Global(GlobalId),
}

fn variable_of(function: FuncId, expr: &Expr) -> Option<KernelVariable> {
    if let ExprKind::Local(local) | ExprKind::InOut(local) = expr.kind {
        return Some(KernelVariable::Local(function, local));
    }
    if let ExprKind::Global(global) = expr.kind { Some(KernelVariable::Global(global)) } else { None }
}

fn is_for_neighbours(stmt: &Stmt) -> bool {
    let mut spans = Vec::new();
    Node::Stmt(stmt)
        .children(&mut |child| spans.extend(if let Node::Expr(expr) = child { Some(expr.span) } else { None }));
    !spans.is_empty() && spans.iter().all(|span| *span == Span::default())
}

struct Liveness<'k> {
    neighbours: &'k Neighbours,
    /// By the index of the function, the globals that a call of it may assign.
    assigned_globals: Vec<FxHashSet<KernelVariable>>,
    live: FxHashSet<KernelVariable>,
}

impl Liveness<'_> {
    /// Calls `visit` on each variable that a statement or its callees may write.
    fn each_write(&self, function: FuncId, stmt: &Stmt, visit: &mut impl FnMut(KernelVariable)) {
        Node::Stmt(stmt).each(&mut |node| {
            if let Node::Stmt(Stmt::Let(local, _)) = node {
                visit(KernelVariable::Local(function, *local));
            } else if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
                self.assigned_globals[callee.index()].iter().copied().for_each(&mut *visit);
            } else if let Some(variable) = node.written().and_then(|target| variable_of(function, target.storage())) {
                visit(variable);
            }
        });
    }

    fn stays(&self, function: FuncId, stmt: &Stmt) -> bool {
        let leaves_loop = has_jump(std::slice::from_ref(stmt), |stmt| matches!(stmt, Stmt::Break | Stmt::Continue));
        let mut stays = leaves_loop || !is_for_neighbours(stmt);
        if !stays {
            self.each_write(function, stmt, &mut |variable| stays |= self.live.contains(&variable));
        }
        stays
    }

    /// Whether an argument is a neighbour's that the callee does not use.
    fn is_unused(&self, callee: FuncId, args: &[Expr], position: usize) -> bool {
        self.neighbours.is_differentiating(callee)
            && position >= args.len() / 3
            && !self.live.contains(&KernelVariable::Local(callee, LocalId(position as u32)))
    }

    /// Marks what a node reads. A statement that stays in a neighbour's loop or branch is judged like any other.
    fn mark(&mut self, function: FuncId, node: Node) {
        match node {
            Node::Stmt(stmt) if !self.stays(function, stmt) => {}
            Node::Expr(Expr { kind: ExprKind::Call(callee, args), .. }) => {
                for (position, arg) in args.iter().enumerate() {
                    if let ExprKind::InOut(local) = arg.kind
                        && self.live.contains(&KernelVariable::Local(function, local))
                    {
                        self.live.insert(KernelVariable::Local(*callee, LocalId(position as u32)));
                    }
                    if !self.is_unused(*callee, args, position) {
                        self.mark(function, Node::Expr(arg));
                    }
                }
            }
            Node::Stmt(_) | Node::Expr(_) => {
                self.live.extend(if let Node::Expr(expr) = node { variable_of(function, expr) } else { None });
                let mut children = Vec::new();
                node.children(&mut |child| children.push(child));
                for child in children.into_iter().rev() {
                    self.mark(function, child);
                }
            }
        }
    }

    fn sweep(&self, function: FuncId, body: &mut Block) {
        let retain = |block: &mut Block| block.retain(|stmt| self.stays(function, stmt));
        retain(body);
        walk::each_mut(body, &mut |node| match node {
            NodeMut::Stmt(stmt) => stmt.blocks_mut().into_iter().for_each(retain),
            NodeMut::Expr(expr) => {
                if let ExprKind::Block(block, _) = &mut expr.kind {
                    retain(block);
                } else if let ExprKind::Call(callee, args) = &mut expr.kind {
                    for position in 0..args.len() {
                        if self.is_unused(*callee, args, position) && !matches!(args[position].kind, ExprKind::InOut(_))
                        {
                            args[position] = Expr::zero(args[position].ty.clone(), Span::default());
                        }
                    }
                }
            }
        });
    }
}

/// Prunes the functions that can be reached from `roots`.
pub fn prune(functions: &mut [Function], neighbours: &Neighbours, roots: &[FuncId]) {
    let mut liveness = Liveness { neighbours, assigned_globals: Vec::new(), live: FxHashSet::default() };
    for (id, function) in (0..).map(FuncId).zip(&*functions) {
        let mut assigned = FxHashSet::default();
        for stmt in &function.body {
            liveness.each_write(id, stmt, &mut |variable| {
                assigned.extend(matches!(variable, KernelVariable::Global(_)).then_some(variable))
            });
        }
        liveness.assigned_globals.push(assigned);
    }
    let mut reached: Vec<FuncId> = roots.to_vec();
    // A function comes after all that it calls.
    for id in (0..functions.len() as u32).rev().map(FuncId) {
        if reached.contains(&id) {
            walk::each(&functions[id.index()].body, &mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node
                    && !reached.contains(callee)
                {
                    reached.push(*callee);
                }
            });
        }
    }
    loop {
        let known = liveness.live.len();
        for &id in &reached {
            for stmt in functions[id.index()].body.iter().rev() {
                liveness.mark(id, Node::Stmt(stmt));
            }
        }
        if liveness.live.len() == known {
            break;
        }
    }
    for id in reached {
        liveness.sweep(id, &mut functions[id.index()].body);
    }
}
