//! Warnings about a change to a copy, by someone who expects the original to change.

use crate::builtins::Effect;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Function, LocalId, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::{STATE, Type};

/// What a local's first value was copied from.
#[derive(Clone, Copy)]
enum Original {
    Argument,
    Element,
    Field,
}

#[derive(Clone, Copy)]
struct Copied {
    original: Original,
    /// The number of loops around its declaration.
    loops: usize,
    /// A change that nothing has read since.
    lost: Option<Span>,
}

struct Scan<'f> {
    function: &'f Function,
    copies: Vec<Option<Copied>>,
    loops: usize,
}

pub fn check(function: &Function) -> Vec<Problem> {
    let mut scan = Scan { function, copies: vec![None; function.locals.len()], loops: 0 };
    (0..function.params as u32).for_each(|param| scan.declare(LocalId(param), Original::Argument));
    function.body.iter().for_each(|stmt| scan.visit(Node::Stmt(stmt)));
    let lost = function.locals.iter().zip(scan.copies).filter_map(|(variable, copied)| {
        let Copied { original, lost, .. } = copied?;
        Some(warning(&variable.name, original, lost?))
    });
    lost.collect()
}

fn warning(name: &str, original: Original, span: Span) -> Problem {
    let (spared, help) = match original {
        Original::Argument => ("the caller's value", "return the new value, and assign it there"),
        Original::Element => ("the list", "change it in place: `for i in 0..xs.len { xs[i] = ... }`"),
        Original::Field => ("the field", "assign to the field itself"),
    };
    Problem::new(Code::LostWrite, span, format!("this changes `{name}`, and not {spared}"))
        .note(format!("`{name}` is a copy"))
        .help(help)
}

impl Scan<'_> {
    fn declare(&mut self, local: LocalId, original: Original) {
        let variable = self.function.local(local);
        if variable.assigned && !variable.temporary {
            self.copies[local.index()] = Some(Copied { original, loops: self.loops, lost: None });
        }
    }

    fn visit(&mut self, node: Node) {
        let is_loop = matches!(node, Node::Stmt(Stmt::Loop(_) | Stmt::Foreach(..)));
        self.loops += usize::from(is_loop);
        match node {
            Node::Stmt(Stmt::Foreach(element, ..)) => self.declare(*element, Original::Element),
            Node::Stmt(Stmt::Let(local, value)) => match value.root().kind {
                ExprKind::Index(..) => self.declare(*local, Original::Element),
                ExprKind::Field { .. } => self.declare(*local, Original::Field),
                _ => {}
            },
            _ => {}
        }
        node.children(&mut |child| self.visit(child));
        self.loops -= usize::from(is_loop);
        match node {
            Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => self.set_lost(*local, |_| None),
            // In an inner loop, the next turn may read it.
            Node::Stmt(Stmt::Assign(target, _)) if let ExprKind::Local(local) = target.root().kind => {
                let loops = self.loops;
                self.set_lost(local, |copied| (copied.loops == loops).then_some(target.span));
            }
            Node::Stmt(Stmt::Foreach(element, list, body)) if is_state(list) => {
                self.set_lost(*element, |copied| copied.lost.or_else(|| fruitless_move(*element, body)));
            }
            _ => {}
        }
    }

    fn set_lost(&mut self, local: LocalId, lost: impl FnOnce(&Copied) -> Option<Span>) {
        if let Some(copied) = &mut self.copies[local.index()] {
            copied.lost = lost(copied);
        }
    }
}

fn is_state(list: &Expr) -> bool {
    matches!(&list.kind, ExprKind::Field { base, .. }
        if matches!(&base.ty, Type::Struct(nominal) if nominal.index == STATE) || is_state(base))
}

/// A loop over the state that moves its element and stores nothing is meant as motion, and shows none.
fn fruitless_move(element: LocalId, body: &[Stmt]) -> Option<Span> {
    let is_element = |expr: &Expr| matches!(expr.kind, ExprKind::Local(local) if local == element);
    let (mut first_move, mut stores) = (None, false);
    walk::each(body, &mut |node| match node {
        Node::Stmt(Stmt::Assign(target, value)) if is_element(target.root()) => {
            let is_step = matches!(&value.kind, ExprKind::Builtin(builtin, args)
                if matches!(builtin.binary_operator(), Some(BinaryOperator::Add | BinaryOperator::Subtract)) && is_element(args[0].root()));
            first_move = first_move.or(is_step.then_some(target.span));
        }
        Node::Stmt(Stmt::Assign(target, _)) => stores |= !matches!(target.root().kind, ExprKind::Local(_)),
        Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) => stores |= builtin.effect == Effect::Resizes,
        _ => {}
    });
    first_move.filter(|_| !stores)
}
