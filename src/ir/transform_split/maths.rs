//! Turns remainders into functions of the transform kernel.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Followed, Var, operands, rebuilt, var};
use crate::ir::{Block, Expr, ExprKind, Function, LocalId, Stmt};
use crate::types::{Name, Type};

/// Builds a function of the transform kernel from remainders.
pub struct Maths<'f> {
    pub function: Function,
    followed: &'f Followed,
    /// The CPU's variables, whose names the parameters take.
    names: &'f Function,
    /// What the CPU passes for each parameter.
    pub inputs: Vec<Expr>,
    pub operations: usize,
    /// The maths without its spans and names.
    pub text: String,
}

impl<'f> Maths<'f> {
    pub fn new(function: Function, followed: &'f Followed, names: &'f Function) -> Self {
        Maths { function, followed, names, inputs: Vec::new(), operations: 0, text: String::new() }
    }

    pub fn parameter(&mut self, name: Name, input: Expr) -> Expr {
        let local = self.function.add_local(name, input.ty.clone(), input.span);
        self.function.params += 1;
        self.inputs.push(input);
        self.function.read(local, self.function.span)
    }

    /// The operands of a node of a remainder, or `None` for a leaf.
    fn inner(expr: &Expr) -> Option<&[Expr]> {
        if let ExprKind::Call(_, args) = &expr.kind { Some(args) } else { operands(expr) }
    }

    /// Gives each input of a remainder a parameter, in the order in which [`Maths::translate`] meets them.
    pub fn declare(&mut self, expr: &Expr, seen: &mut FxHashSet<Var>) {
        match (var(expr).and_then(|var| Some((var, self.followed.get(&var)?))), Self::inner(expr)) {
            (Some((var, (_, value))), _) if seen.insert(var) => self.declare(value, seen),
            (_, Some(operands)) => operands.iter().for_each(|operand| self.declare(operand, seen)),
            (None, None) if expr.as_constant().is_none() => {
                let atom = if let ExprKind::Builtin(_, angle) = &expr.kind { &angle[0] } else { expr };
                let name = match (&atom.kind, &atom.root().ty) {
                    (ExprKind::Local(local), _) => self.names.local(*local).name.clone(),
                    (ExprKind::Extract(_, at), Type::Record(inputs)) => inputs.members[*at].0.clone(),
                    _ => "input".into(),
                };
                self.parameter(name, expr.clone());
            }
            _ => {}
        }
    }

    /// Statements that return a remainder, whose inputs were declared from `first` on.
    pub fn returning(&mut self, expr: &Expr, mut first: usize) -> Block {
        let mut block = Vec::new();
        let value = self.translate(expr, &mut first, &mut FxHashMap::default(), &mut block);
        block.push(Stmt::Return(Some(value)));
        block
    }

    fn translate(&mut self, expr: &Expr, next: &mut usize, bound: &mut FxHashMap<Var, Expr>, out: &mut Block) -> Expr {
        if let Some((var, (name, value))) = var(expr).and_then(|var| Some((var, self.followed.get(&var)?))) {
            if !bound.contains_key(&var) {
                let mut value = self.translate(value, next, bound, out);
                if !value.is_atom() {
                    let local = self.function.add_local(name.clone(), value.ty.clone(), value.span);
                    out.push(Stmt::Let(local, std::mem::replace(&mut value, self.function.read(local, expr.span))));
                }
                bound.insert(var, value);
            }
            _ = write!(self.text, "{:?};", bound[&var].kind);
            return bound[&var].clone();
        }
        _ = match &expr.kind {
            ExprKind::Builtin(builtin, _) => write!(self.text, "{}:{};", builtin.signature, expr.ty),
            ExprKind::Const(slots, _) => write!(self.text, "{slots:?}:{};", expr.ty),
            ExprKind::Call(callee, _) => write!(self.text, "{callee:?};"),
            ExprKind::Swizzle(_, components) => write!(self.text, ".{components:?};"),
            ExprKind::Compose(parts) => write!(self.text, "({}):{};", parts.len(), expr.ty),
            ExprKind::Conditional(_) => write!(self.text, "?;"),
            _ => write!(self.text, "{};", expr.ty),
        };
        if expr.as_constant().is_none() && Self::inner(expr).is_none() {
            *next += 1;
            return self.function.read(LocalId(*next as u32 - 1), expr.span);
        }
        self.operations += 1;
        match Self::inner(expr) {
            Some(operands) => {
                rebuilt(expr, operands.iter().map(|operand| self.translate(operand, next, bound, out)).collect())
            }
            None => expr.clone(),
        }
    }
}
