//! What tests have shown about variables: `x != none`, `x is circle`, an arm of a `match`.

use super::Checker;
use super::scope::{Kind, Meaning};
use crate::builtins::Intrinsic;
use crate::ir::{Expr, ExprKind, GlobalId, LocalId};
use crate::operator::{BinaryOperator, UnaryOperator};
use crate::syntax::ast::{self, StmtKind};
use crate::types::{ShapeKind, Type};

/// More facts than this are dropped, oldest first, which keeps checking linear.
const MOST_FACTS: usize = 64;

#[derive(Clone, Copy, PartialEq)]
enum Link {
    Local(LocalId),
    Global(GlobalId),
    Field(usize),
}

/// A variable, or fields reached from one.
type Path = Vec<Link>;

fn path_of(expr: &Expr) -> Option<Path> {
    match &expr.kind {
        ExprKind::Local(local) => Some(vec![Link::Local(*local)]),
        ExprKind::Global(global) => Some(vec![Link::Global(*global)]),
        ExprKind::Field { base, index, .. } => path_of(base).map(|path| [path, vec![Link::Field(*index)]].concat()),
        _ => narrowed_from(expr).and_then(path_of),
    }
}

/// The operand, if this node is one that narrowing adds.
fn narrowed_from(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Reinterpret(inner) => Some(inner),
        ExprKind::Extract(inner, 1) if matches!(inner.ty, Type::Optional(_) | Type::Enum(..)) => Some(inner),
        ExprKind::Builtin(builtin, args) if builtin.is(Intrinsic::CheckNarrowed) => Some(&args[0]),
        _ => None,
    }
}

/// A narrowed field is checked at each use, as a call may have changed it. A use for which its wider type
/// will do needs no check, and must not fail.
pub fn unchecked(value: Expr, will_do: impl Fn(&Type) -> bool) -> Expr {
    let checked = std::iter::successors(Some(&value), |expr| narrowed_from(expr))
        .take_while(
            |expr| !matches!(&expr.kind, ExprKind::Reinterpret(inner) if inner.ty == Type::Color && expr.ty != Type::Color),
        )
        .filter(|expr| matches!(expr.kind, ExprKind::Builtin(..)))
        .filter_map(narrowed_from);
    match checked.filter(|wider| will_do(&wider.ty)).last() {
        Some(wider) => wider.clone().with_span(value.span),
        None => value,
    }
}

#[derive(Clone, Default)]
pub struct Facts {
    known: Vec<(Path, Type)>,
    /// What was known of a lambda's captures when it was made. It holds in all of its branches.
    inherited: Vec<(Path, Type)>,
}

impl Facts {
    pub fn of(&self, expr: &Expr) -> Option<&Type> {
        if self.known.is_empty() && self.inherited.is_empty() {
            return None;
        }
        let path = path_of(expr)?;
        self.inherited.iter().chain(&self.known).rev().find(|(known, _)| *known == path).map(|(_, ty)| ty)
    }

    pub fn inherit(&mut self, capture: LocalId, ty: Type) {
        self.inherited.push((vec![Link::Local(capture)], ty));
    }

    pub fn save(&self) -> Snapshot {
        Snapshot(self.known.clone())
    }

    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.known.clone_from(&snapshot.0);
    }

    /// Adds what follows from a condition having this value.
    pub fn assume(&mut self, condition: &Expr, holds: bool) {
        match &condition.kind {
            ExprKind::And(a, b) if holds => [a, b].into_iter().for_each(|side| self.assume(side, true)),
            ExprKind::Or(a, b) if !holds => [a, b].into_iter().for_each(|side| self.assume(side, false)),
            ExprKind::Builtin(builtin, args) if builtin.is(Intrinsic::Unary(UnaryOperator::Not)) => {
                self.assume(&args[0], !holds)
            }
            ExprKind::Extract(subject, 0) if holds => {
                if let Type::Optional(inner) = &subject.ty {
                    self.add(subject, (**inner).clone());
                }
            }
            ExprKind::Builtin(builtin, args) if builtin.binary_operator() == Some(BinaryOperator::EQUAL) && holds => {
                if let (ExprKind::Extract(subject, 0), Some(&[tag])) = (&args[0].kind, args[1].as_constant()) {
                    match &subject.ty {
                        Type::Shape(_) => self.add(subject, Type::Shape(Some(ShapeKind::from_slot(tag)))),
                        Type::Enum(nominal, _) => self.add(subject, Type::Enum(nominal.clone(), Some(tag as u32))),
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }

    pub fn add(&mut self, subject: &Expr, ty: Type) {
        self.known.extend(path_of(subject).map(|path| (path, ty)));
        if self.known.len() > MOST_FACTS {
            self.known.remove(0);
        }
    }

    /// Drops what was known of an assignment's target, and of all that is reached through it.
    pub fn forget(&mut self, target: &Expr) {
        if let Some(path) = path_of(target) {
            [&mut self.known, &mut self.inherited]
                .into_iter()
                .for_each(|facts| facts.retain(|(known, _)| !known.starts_with(&path)));
        }
    }
}

#[derive(Clone)]
pub struct Snapshot(Vec<(Path, Type)>);

impl Snapshot {
    /// What holds after either of two branches.
    pub fn common(mut self, other: Snapshot) -> Snapshot {
        self.0.retain(|fact| other.0.contains(fact));
        self
    }
}

impl Checker<'_> {
    pub fn facts(&mut self) -> &mut Facts {
        &mut self.body().facts
    }

    /// Checks something that runs only when a condition has this value.
    pub fn assuming<T>(&mut self, condition: &Expr, holds: bool, check: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.facts().save();
        self.facts().assume(condition, holds);
        let result = check(self);
        self.facts().restore(&before);
        result
    }

    /// A variable or a field, as the type that it is known to have here.
    pub fn narrow(&mut self, mut value: Expr) -> Expr {
        let Some(ty) = self.facts().of(&value).cloned() else { return value };
        // Only a local cannot be changed behind the checker's back. A loop does not undo what a capture inherited.
        let body = self.body();
        let is_inherited = |local| body.kind == Kind::Lambda && body.function.is_capture(local);
        let is_certain = matches!(value.kind, ExprKind::Local(local) if body.loops == 0 || !is_inherited(local));
        let checked = |value: Expr, tag: f64| {
            let (ty, span) = (value.ty.clone(), value.span);
            if is_certain {
                value
            } else {
                Expr::builtin(Intrinsic::CheckNarrowed.builtin(), vec![value, Expr::float(tag, span)], ty, span)
            }
        };
        if let Type::Optional(inner) = value.ty.clone() {
            value = checked(value, 1.0).extract(1, (*inner).clone());
        }
        match ty {
            _ if value.ty == ty => value,
            Type::Shape(Some(kind)) => checked(value, kind as u8 as f64).reinterpret(ty),
            Type::Enum(_, Some(variant)) => checked(value, variant.into()).reinterpret(ty),
            _ => value,
        }
    }

    /// Undoes [`Checker::narrow`], for an operand that is about to be tested or assigned.
    pub fn as_declared(&mut self, value: Expr) -> Expr {
        let mut declared = &value;
        while let Some(inner) = narrowed_from(declared) {
            declared = inner;
        }
        if self.facts().of(declared).is_some() { declared.clone().with_span(value.span) } else { value }
    }

    /// A loop's later turns see its assignments, so they undo facts before it is checked.
    pub fn forget_assigned(&mut self, stmts: &[ast::Stmt]) {
        if self.facts().known.is_empty() {
            return;
        }
        for stmt in stmts {
            let blocks: Vec<&ast::Block> = match &stmt.kind {
                StmtKind::Assign(ast::Expr { kind: ast::ExprKind::Name(name), span }, None, _) => {
                    let link = match self.lookup(name, *span).map(|symbol| symbol.meaning) {
                        Some(Meaning::Local(local)) => Link::Local(local),
                        Some(Meaning::Global(global)) => Link::Global(global),
                        _ => continue,
                    };
                    self.facts().known.retain(|(path, _)| path[0] != link);
                    continue;
                }
                StmtKind::If(arms, otherwise) => arms.iter().map(|(_, block)| block).chain(otherwise).collect(),
                StmtKind::Match(_, arms, otherwise) => arms.iter().map(|(_, block)| block).chain(otherwise).collect(),
                StmtKind::While(_, block) | StmtKind::Block(block) => vec![block],
                StmtKind::Each(each) => vec![&each.body],
                StmtKind::For(counting) => {
                    self.forget_assigned(counting.step.as_slice());
                    vec![&counting.body]
                }
                _ => continue,
            };
            blocks.into_iter().for_each(|block| self.forget_assigned(&block.stmts));
        }
    }
}
