//! Visiting every node of a tree.

use super::{Block, DrawTransform, EmitTransform, Expr, ExprKind, Stmt};

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Stmt(&'a Stmt),
    Expr(&'a Expr),
}

impl<'a> Node<'a> {
    /// Calls `visit` on each direct child, in the order of evaluation.
    pub fn children(self, visit: &mut impl FnMut(Node<'a>)) {
        match self {
            Node::Stmt(stmt) => stmt_children(stmt, visit),
            Node::Expr(expr) => expr_children(expr, visit),
        }
    }

    /// Calls `visit` on this node and on all below it, parents first.
    pub fn each(self, visit: &mut impl FnMut(Node<'a>)) {
        visit(self);
        self.children(&mut |child| child.each(visit));
    }

    pub fn any(self, test: &mut impl FnMut(Node<'a>) -> bool) -> bool {
        let mut found = test(self);
        if !found {
            self.children(&mut |child| found = found || child.any(test));
        }
        found
    }
}

pub fn each<'a>(block: &'a [Stmt], visit: &mut impl FnMut(Node<'a>)) {
    block.iter().for_each(|stmt| Node::Stmt(stmt).each(visit));
}

pub fn any<'a>(block: &'a [Stmt], test: &mut impl FnMut(Node<'a>) -> bool) -> bool {
    block.iter().any(|stmt| Node::Stmt(stmt).any(test))
}

fn exprs<'a>(exprs: impl IntoIterator<Item = &'a Expr>, visit: &mut impl FnMut(Node<'a>)) {
    exprs.into_iter().map(Node::Expr).for_each(visit);
}

fn stmts<'a>(block: &'a [Stmt], visit: &mut impl FnMut(Node<'a>)) {
    block.iter().map(Node::Stmt).for_each(visit);
}

fn stmt_children<'a>(stmt: &'a Stmt, visit: &mut impl FnMut(Node<'a>)) {
    match stmt {
        Stmt::Let(_, value) | Stmt::InitGlobal(_, value) | Stmt::Eval(value) | Stmt::DebugValue(_, value) => {
            exprs([value], visit)
        }
        Stmt::Assign(target, value) => exprs([value, target], visit),
        Stmt::If(arms, otherwise) => {
            for (condition, block) in arms {
                exprs([condition], visit);
                stmts(block, visit);
            }
            stmts(otherwise, visit);
        }
        Stmt::Loop(repeat) => {
            exprs([&repeat.condition], visit);
            stmts(&repeat.body, visit);
            stmts(&repeat.step, visit);
        }
        Stmt::Foreach(_, list, body) => {
            exprs([list], visit);
            stmts(body, visit);
        }
        Stmt::Break | Stmt::Continue => {}
        Stmt::Return(value) => exprs(value, visit),
        Stmt::Draw(draw) => {
            exprs([&draw.shape], visit);
            for step in &draw.transforms {
                match step {
                    DrawTransform::Value(value) => exprs([value], visit),
                    DrawTransform::Split(_, inputs) => exprs(inputs, visit),
                }
            }
        }
        Stmt::GpuLoop { count, body } => exprs([count, body], visit),
        Stmt::Emit(emit) => {
            exprs(
                [&emit.position, &emit.extent, &emit.anchor, &emit.color, &emit.render_mode, &emit.blend_mode],
                visit,
            );
            exprs(emit.paint.iter().flat_map(|paint| &paint.args), visit);
            for step in &emit.transforms {
                match step {
                    EmitTransform::Affine(value) => exprs([value], visit),
                    EmitTransform::Warp(warp) => exprs(&warp.args, visit),
                }
            }
        }
    }
}

fn expr_children<'a>(expr: &'a Expr, visit: &mut impl FnMut(Node<'a>)) {
    use ExprKind::*;
    match &expr.kind {
        Const(..) | Text(_) | Local(_) | Global(_) | CurrentFunction => {}
        Builtin(_, args) | Call(_, args) | Closure(_, args) | Compose(args) | New(args) => exprs(args, visit),
        CallIndirect(callee, args) => exprs(std::iter::once(&**callee).chain(args), visit),
        Extract(inner, _)
        | Swizzle(inner, _)
        | Field { base: inner, .. }
        | Length(inner)
        | Try(inner)
        | Reinterpret(inner) => {
            exprs([&**inner], visit);
        }
        Index(a, b) | And(a, b) | Or(a, b) | Transformed(a, b) => exprs([&**a, &**b], visit),
        Conditional(parts) => exprs(&**parts, visit),
        Block(block, value) => {
            stmts(block, visit);
            exprs([&**value], visit);
        }
    }
}

impl Expr {
    /// What this is a part of, or the expression itself.
    pub fn root(&self) -> &Expr {
        if let ExprKind::Extract(base, _) = &self.kind { base.root() } else { self }
    }

    /// Whether evaluating it may change a local that was declared outside it.
    pub fn assigns(&self) -> bool {
        Node::Expr(self).any(&mut |node| matches!(node, Node::Stmt(Stmt::Assign(..))))
    }
}

impl Stmt {
    pub fn blocks(&self) -> Vec<&Block> {
        match self {
            Stmt::If(arms, otherwise) => arms.iter().map(|(_, block)| block).chain([otherwise]).collect(),
            Stmt::Loop(repeat) => vec![&repeat.body, &repeat.step],
            Stmt::Foreach(_, _, body) => vec![body],
            _ => Vec::new(),
        }
    }

    pub fn blocks_mut(&mut self) -> Vec<&mut Block> {
        match self {
            Stmt::If(arms, otherwise) => arms.iter_mut().map(|(_, block)| block).chain([otherwise]).collect(),
            Stmt::Loop(repeat) => vec![&mut repeat.body, &mut repeat.step],
            Stmt::Foreach(_, _, body) => vec![body],
            _ => Vec::new(),
        }
    }
}

/// Whether a loop's body holds a statement of its own, not an inner loop's, that passes the test.
pub fn has_jump(body: &[Stmt], test: fn(&Stmt) -> bool) -> bool {
    let holds = |stmt: &Stmt| matches!(stmt, Stmt::If(..)) && stmt.blocks().iter().any(|block| has_jump(block, test));
    body.iter().any(|stmt| test(stmt) || holds(stmt))
}

/// Whether control cannot reach the end of a block.
pub fn diverges(block: &[Stmt]) -> bool {
    block.iter().any(|stmt| match stmt {
        Stmt::Return(_) | Stmt::Break | Stmt::Continue => true,
        Stmt::If(arms, _) if arms.len() == 1 && arms[0].0.as_constant() == Some(&[1.0]) => diverges(&arms[0].1),
        Stmt::If(..) => stmt.blocks().into_iter().all(|block| diverges(block)),
        Stmt::Loop(repeat) => {
            repeat.condition.as_constant() == Some(&[1.0])
                && !has_jump(&repeat.body, |stmt| matches!(stmt, Stmt::Break))
        }
        Stmt::Eval(Expr { kind: ExprKind::Builtin(builtin, _), .. }) => builtin.never_returns,
        _ => false,
    })
}

pub enum NodeMut<'a> {
    Stmt(&'a mut Stmt),
    Expr(&'a mut Expr),
}

/// As [`each`], for changing a kernel's nodes in place.
pub fn each_mut(block: &mut Block, visit: &mut impl FnMut(NodeMut)) {
    for stmt in block {
        visit(NodeMut::Stmt(stmt));
        let operands: Vec<&mut Expr> = match stmt {
            Stmt::Let(_, value) | Stmt::Eval(value) | Stmt::DebugValue(_, value) | Stmt::Return(Some(value)) => {
                vec![value]
            }
            Stmt::Assign(target, value) => vec![value, target],
            Stmt::If(arms, _) => arms.iter_mut().map(|(condition, _)| condition).collect(),
            Stmt::Loop(repeat) => vec![&mut repeat.condition],
            Stmt::Emit(emit) => {
                let steps = emit.transforms.iter_mut().flat_map(|step| match step {
                    EmitTransform::Affine(value) => std::slice::from_mut(value),
                    EmitTransform::Warp(warp) => &mut warp.args,
                });
                let members = [
                    &mut emit.position,
                    &mut emit.extent,
                    &mut emit.anchor,
                    &mut emit.color,
                    &mut emit.render_mode,
                    &mut emit.blend_mode,
                ];
                members
                    .into_iter()
                    .chain(emit.paint.iter_mut().flat_map(|paint| &mut paint.args))
                    .chain(steps)
                    .collect()
            }
            _ => Vec::new(),
        };
        operands.into_iter().for_each(|operand| expr_mut(operand, visit));
        stmt.blocks_mut().into_iter().for_each(|block| each_mut(block, visit));
    }
}

fn expr_mut(expr: &mut Expr, visit: &mut impl FnMut(NodeMut)) {
    use ExprKind::*;
    visit(NodeMut::Expr(expr));
    match &mut expr.kind {
        Builtin(_, args) | Call(_, args) | Compose(args) => args.iter_mut().for_each(|arg| expr_mut(arg, visit)),
        Extract(inner, _) | Swizzle(inner, _) | Length(inner) => expr_mut(inner, visit),
        Index(a, b) | And(a, b) | Or(a, b) => [a, b].into_iter().for_each(|operand| expr_mut(operand, visit)),
        Conditional(parts) => parts.iter_mut().for_each(|part| expr_mut(part, visit)),
        Block(block, value) => {
            each_mut(block, visit);
            expr_mut(value, visit);
        }
        _ => {}
    }
}
