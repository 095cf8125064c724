//! Visiting every node of a tree, and the questions about control flow that several passes ask.

use super::{Block, DrawTransform, Emit, EmitTransform, Expr, ExprKind, LocalId, Stmt};
use crate::types::Type;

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

    /// What it stores to, if it is an assignment or an `inout` argument.
    pub fn written(self) -> Option<&'a Expr> {
        match self {
            Node::Stmt(Stmt::Assign(target, _)) => Some(target),
            Node::Stmt(_) => None,
            Node::Expr(expr) => matches!(expr.kind, ExprKind::InOut(_)).then_some(expr),
        }
    }

    /// The local that it stores to, in whole or in part.
    pub fn written_local(self) -> Option<LocalId> {
        if let ExprKind::Local(local) | ExprKind::InOut(local) = self.written()?.storage().kind {
            Some(local)
        } else {
            None
        }
    }

    /// Calls `visit` on this node and on all below it, parents first.
    pub fn each(self, visit: &mut impl FnMut(Node<'a>)) {
        visit(self);
        self.children(&mut |child| child.each(visit));
    }

    /// Whether this node or one below it passes the test. It goes parents first, and stops at the first that does.
    pub fn any(self, test: &mut impl FnMut(Node<'a>) -> bool) -> bool {
        let mut found = test(self);
        if !found {
            self.children(&mut |child| found = found || child.any(test));
        }
        found
    }
}

/// [`Node::each`] for every statement of a block.
pub fn each<'a>(block: &'a [Stmt], visit: &mut impl FnMut(Node<'a>)) {
    for stmt in block {
        Node::Stmt(stmt).each(visit);
    }
}

/// [`Node::any`] for every statement of a block.
pub fn any<'a>(block: &'a [Stmt], test: &mut impl FnMut(Node<'a>) -> bool) -> bool {
    block.iter().any(|stmt| Node::Stmt(stmt).any(test))
}

fn exprs<'a>(exprs: impl IntoIterator<Item = &'a Expr>, visit: &mut impl FnMut(Node<'a>)) {
    for expr in exprs {
        visit(Node::Expr(expr));
    }
}

fn stmts<'a>(block: &'a [Stmt], visit: &mut impl FnMut(Node<'a>)) {
    for stmt in block {
        visit(Node::Stmt(stmt));
    }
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
        Stmt::Break | Stmt::Continue | Stmt::FailedAssertion(_) => {}
        Stmt::Return(value) => exprs(value, visit),
        Stmt::Draw(draw) => {
            exprs([&draw.shape], visit);
            for transform in &draw.transforms {
                match transform {
                    DrawTransform::Value(value) => exprs([value], visit),
                    DrawTransform::Split(_, inputs) => exprs(inputs, visit),
                }
            }
        }
        Stmt::GpuLoop { count, body } => exprs([count, body], visit),
        Stmt::Emit(emit) => {
            let Emit { paint, transforms, .. } = &**emit;
            exprs(emit.operands(), visit);
            exprs(paint.iter().flat_map(|paint| &paint.args), visit);
            for transform in transforms {
                match transform {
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
        Const(..) | Text(_) | Local(_) | Global(_) | InOut(_) | CurrentFunction => {}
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
    /// The value that a chain of `Extract`s starts from, such as `ball` in `ball.pos.x`, or else this expression.
    pub fn root(&self) -> &Expr {
        if let ExprKind::Extract(base, _) = &self.kind { base.root() } else { self }
    }

    /// As [`Expr::root`], but it also looks through an index into one of a kernel's arrays, which is a part of its
    /// variable.
    pub fn storage(&self) -> &Expr {
        if let ExprKind::Index(array, _) = &self.root().kind
            && matches!(array.ty, Type::InlineArray(..))
        {
            return array.storage();
        }
        self.root()
    }

    /// The expressions directly under it, in the order of evaluation. A block's statements are not among them.
    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        use ExprKind::*;
        match &mut self.kind {
            Const(..) | Text(_) | Local(_) | Global(_) | InOut(_) | CurrentFunction => Vec::new(),
            Builtin(_, args) | Call(_, args) | Closure(_, args) | Compose(args) | New(args) => {
                args.iter_mut().collect()
            }
            CallIndirect(callee, args) => std::iter::once(&mut **callee).chain(args).collect(),
            Extract(inner, _) | Swizzle(inner, _) | Field { base: inner, .. } | Block(_, inner) => vec![inner],
            Length(inner) | Try(inner) | Reinterpret(inner) => vec![inner],
            Index(a, b) | And(a, b) | Or(a, b) | Transformed(a, b) => vec![a, b],
            Conditional(parts) => parts.iter_mut().collect(),
        }
    }

    /// Whether evaluating it may change a local that was declared outside it.
    pub fn assigns(&self) -> bool {
        Node::Expr(self).any(&mut |node| node.written().is_some())
    }
}

/// A pattern for the statements that hold no block, but for those inside their expressions.
macro_rules! simple_statement {
    () => {
        Stmt::Let(..)
            | Stmt::InitGlobal(..)
            | Stmt::Assign(..)
            | Stmt::Eval(_)
            | Stmt::Break
            | Stmt::Continue
            | Stmt::Return(_)
            | Stmt::Draw(_)
            | Stmt::GpuLoop { .. }
            | Stmt::Emit(_)
            | Stmt::DebugValue(..)
            | Stmt::FailedAssertion(_)
    };
}

impl Stmt {
    /// The blocks directly under it.
    pub fn blocks(&self) -> Vec<&Block> {
        match self {
            Stmt::If(arms, otherwise) => arms.iter().map(|(_, block)| block).chain([otherwise]).collect(),
            Stmt::Loop(repeat) => vec![&repeat.body, &repeat.step],
            Stmt::Foreach(_, _, body) => vec![body],
            simple_statement!() => Vec::new(),
        }
    }

    pub fn blocks_mut(&mut self) -> Vec<&mut Block> {
        match self {
            Stmt::If(arms, otherwise) => arms.iter_mut().map(|(_, block)| block).chain([otherwise]).collect(),
            Stmt::Loop(repeat) => vec![&mut repeat.body, &mut repeat.step],
            Stmt::Foreach(_, _, body) => vec![body],
            simple_statement!() => Vec::new(),
        }
    }

    /// The expressions directly under it.
    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Stmt::Let(_, value)
            | Stmt::InitGlobal(_, value)
            | Stmt::Eval(value)
            | Stmt::Foreach(_, value, _)
            | Stmt::DebugValue(_, value)
            | Stmt::Return(Some(value)) => vec![value],
            Stmt::Assign(target, value) => vec![value, target],
            Stmt::If(arms, _) => arms.iter_mut().map(|(condition, _)| condition).collect(),
            Stmt::Loop(repeat) => vec![&mut repeat.condition],
            Stmt::Break | Stmt::Continue | Stmt::Return(None) | Stmt::FailedAssertion(_) => Vec::new(),
            Stmt::Draw(draw) => {
                let transforms = draw.transforms.iter_mut().flat_map(|transform| match transform {
                    DrawTransform::Value(value) => std::slice::from_mut(value),
                    DrawTransform::Split(_, inputs) => inputs,
                });
                std::iter::once(&mut draw.shape).chain(transforms).collect()
            }
            Stmt::GpuLoop { count, body } => vec![count, body],
            Stmt::Emit(emit) => {
                let Emit {
                    kind: _,
                    position,
                    extent,
                    anchor,
                    color,
                    render_mode,
                    blend_mode,
                    detail,
                    stroke_style,
                    paint,
                    transforms,
                    span: _,
                } = &mut **emit;
                let mut operands = vec![position, extent, detail, anchor, color, render_mode, blend_mode];
                operands.extend(stroke_style.iter_mut().flatten());
                operands.extend(paint.iter_mut().flat_map(|paint| &mut paint.args));
                operands.extend(transforms.iter_mut().flat_map(|transform| match transform {
                    EmitTransform::Affine(value) => std::slice::from_mut(value),
                    EmitTransform::Warp(warp) => &mut warp.args,
                }));
                operands
            }
        }
    }
}

/// Whether a loop's body holds a statement that passes the test, leaving out the bodies of inner loops.
pub fn has_jump(body: &[Stmt], test: fn(&Stmt) -> bool) -> bool {
    let is_in_branch =
        |stmt: &Stmt| matches!(stmt, Stmt::If(..)) && stmt.blocks().iter().any(|block| has_jump(block, test));
    body.iter().any(|stmt| test(stmt) || is_in_branch(stmt))
}

/// Whether control cannot reach the end of a block.
pub fn diverges(block: &[Stmt]) -> bool {
    let always_holds = |condition: &Expr| condition.as_constant() == Some(&[1.0]);
    block.iter().any(|stmt| match stmt {
        Stmt::Return(_) | Stmt::Break | Stmt::Continue => true,
        Stmt::If(arms, _) if arms.len() == 1 && always_holds(&arms[0].0) => diverges(&arms[0].1),
        Stmt::If(..) => stmt.blocks().into_iter().all(|block| diverges(block)),
        Stmt::Loop(repeat) => {
            always_holds(&repeat.condition) && !has_jump(&repeat.body, |stmt| matches!(stmt, Stmt::Break))
        }
        Stmt::Eval(value) => matches!(&value.kind, ExprKind::Builtin(builtin, _) if builtin.never_returns),
        Stmt::Let(..)
        | Stmt::InitGlobal(..)
        | Stmt::Assign(..)
        | Stmt::Foreach(..)
        | Stmt::Draw(_)
        | Stmt::GpuLoop { .. }
        | Stmt::Emit(_)
        | Stmt::DebugValue(..)
        | Stmt::FailedAssertion(_) => false,
    })
}

pub enum NodeMut<'a> {
    Stmt(&'a mut Stmt),
    Expr(&'a mut Expr),
}

/// As [`each`], for changing nodes in place. A statement's expressions come before its blocks.
pub fn each_mut(block: &mut Block, visit: &mut impl FnMut(NodeMut)) {
    for stmt in block {
        visit(NodeMut::Stmt(stmt));
        exprs_mut(stmt.operands_mut(), visit);
        for block in stmt.blocks_mut() {
            each_mut(block, visit);
        }
    }
}

fn exprs_mut<'a>(exprs: impl IntoIterator<Item = &'a mut Expr>, visit: &mut impl FnMut(NodeMut)) {
    for expr in exprs {
        expr_mut(expr, visit);
    }
}

/// As [`each_mut`], for an expression and all below it.
pub fn expr_mut(expr: &mut Expr, visit: &mut impl FnMut(NodeMut)) {
    visit(NodeMut::Expr(expr));
    if let ExprKind::Block(block, _) = &mut expr.kind {
        each_mut(block, visit);
    }
    exprs_mut(expr.operands_mut(), visit);
}
