//! Flow typing. After `x != none`, `x is circle` or in an arm of a `match`, `x` has a narrower type.
//!
//! The checker keeps a list of facts, which it adds to on entering a branch and takes from at an assignment. A call may
//! change a field or a top-level variable unseen, so a use of one as its narrower type checks the tag again at run
//! time.

use super::Checker;
use super::scope::{FunctionKind, Resolution};
use crate::builtins::Intrinsic;
use crate::ir::{Expr, ExprKind, GlobalId, LocalId};
use crate::operator::{BinaryOperator, UnaryOperator};
use crate::source::Span;
use crate::syntax::ast::{self, StmtKind};
use crate::types::{ShapeKind, Type};

/// More facts than this are dropped, oldest first, which keeps checking linear.
const MAX_FACTS: usize = 64;

#[derive(Clone, Copy, PartialEq)]
enum PathSegment {
    Local(LocalId),
    Global(GlobalId),
    Field(usize),
}

/// A variable, or fields reached from one.
type AccessPath = Vec<PathSegment>;

fn path_of(expr: &Expr) -> Option<AccessPath> {
    match &expr.kind {
        ExprKind::Local(local) => Some(vec![PathSegment::Local(*local)]),
        ExprKind::Global(global) => Some(vec![PathSegment::Global(*global)]),
        ExprKind::Field { base, index, .. } => {
            let mut path = path_of(base)?;
            path.push(PathSegment::Field(*index));
            Some(path)
        }
        ExprKind::Reinterpret(_) | ExprKind::Extract(..) | ExprKind::Builtin(..) => path_of(narrowed_from(expr)?),
        ExprKind::Const(..)
        | ExprKind::Text(_)
        | ExprKind::Call(..)
        | ExprKind::CallIndirect(..)
        | ExprKind::Closure(..)
        | ExprKind::CurrentFunction
        | ExprKind::InOut(_)
        | ExprKind::Compose(_)
        | ExprKind::Swizzle(..)
        | ExprKind::New(_)
        | ExprKind::Index(..)
        | ExprKind::Length(_)
        | ExprKind::And(..)
        | ExprKind::Or(..)
        | ExprKind::Conditional(_)
        | ExprKind::Block(..)
        | ExprKind::Try(_)
        | ExprKind::Transformed(..) => None,
    }
}

/// Whether it is a constant, a variable or a part of one, so that reading it again gives the same and has no effect.
pub fn is_path(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Const(..) | ExprKind::Local(_) | ExprKind::Global(_) => true,
        ExprKind::Field { base, .. } | ExprKind::Extract(base, _) | ExprKind::Reinterpret(base) => is_path(base),
        ExprKind::Builtin(builtin, args) => builtin.is(Intrinsic::CheckNarrowed) && is_path(&args[0]),
        ExprKind::Text(_)
        | ExprKind::Call(..)
        | ExprKind::CallIndirect(..)
        | ExprKind::Closure(..)
        | ExprKind::CurrentFunction
        | ExprKind::InOut(_)
        | ExprKind::Compose(_)
        | ExprKind::Swizzle(..)
        | ExprKind::New(_)
        | ExprKind::Index(..)
        | ExprKind::Length(_)
        | ExprKind::And(..)
        | ExprKind::Or(..)
        | ExprKind::Conditional(_)
        | ExprKind::Block(..)
        | ExprKind::Try(_)
        | ExprKind::Transformed(..) => false,
    }
}

/// The operand, if this node is one of the three that narrowing adds.
fn narrowed_from(expr: &Expr) -> Option<&Expr> {
    if let ExprKind::Reinterpret(inner) = &expr.kind {
        Some(inner)
    } else if let ExprKind::Extract(inner, 1) = &expr.kind
        && matches!(inner.ty, Type::Optional(_) | Type::Enum(..))
    {
        Some(inner)
    } else if let ExprKind::Builtin(builtin, args) = &expr.kind
        && builtin.is(Intrinsic::CheckNarrowed)
    {
        Some(&args[0])
    } else {
        None
    }
}

/// Undoes narrowing and its runtime check, as far as the use accepts the wider type. Such a use must not fail just
/// because the value has changed since it was tested.
pub fn without_narrowing(value: Expr, accepts: impl Fn(&Type) -> bool) -> Expr {
    // A colour as a vector is a `Reinterpret` too, but it is a conversion that has to stay.
    let is_conversion = |expr: &Expr| {
        expr.ty != Type::Color && matches!(&expr.kind, ExprKind::Reinterpret(inner) if inner.ty == Type::Color)
    };
    let checked_operands = std::iter::successors(Some(&value), |expr| narrowed_from(expr))
        .take_while(|expr| !is_conversion(expr))
        .filter(|expr| matches!(expr.kind, ExprKind::Builtin(..)))
        .filter_map(narrowed_from);
    match checked_operands.filter(|wider| accepts(&wider.ty)).last() {
        Some(wider) => wider.clone().with_span(value.span),
        None => value,
    }
}

/// The narrower types that paths are known to have at the current point of a function. Later facts come last.
#[derive(Clone, Default)]
pub struct NarrowingFacts {
    known: Vec<(AccessPath, Type)>,
    /// What was known of a lambda's captures when it was made. It holds in all of its branches.
    inherited: Vec<(AccessPath, Type)>,
}

impl NarrowingFacts {
    pub fn narrowed_type(&self, expr: &Expr) -> Option<&Type> {
        if self.known.is_empty() && self.inherited.is_empty() {
            return None;
        }
        let path = path_of(expr)?;
        self.inherited.iter().chain(&self.known).rev().find(|(known, _)| *known == path).map(|(_, ty)| ty)
    }

    pub fn inherit(&mut self, capture: LocalId, ty: Type) {
        self.inherited.push((vec![PathSegment::Local(capture)], ty));
    }

    pub fn save(&self) -> FactSnapshot {
        FactSnapshot(self.known.clone())
    }

    pub fn restore(&mut self, snapshot: &FactSnapshot) {
        self.known.clone_from(&snapshot.0);
    }

    /// Adds what follows from a condition having this value.
    pub fn assume(&mut self, condition: &Expr, holds: bool) {
        match &condition.kind {
            ExprKind::And(left, right) if holds => {
                self.assume(left, true);
                self.assume(right, true);
            }
            ExprKind::Or(left, right) if !holds => {
                self.assume(left, false);
                self.assume(right, false);
            }
            ExprKind::Builtin(builtin, args) if builtin.is(Intrinsic::Unary(UnaryOperator::Not)) => {
                self.assume(&args[0], !holds)
            }
            // The first member of an optional says whether it is present.
            ExprKind::Extract(subject, 0) if holds && let Type::Optional(inner) = &subject.ty => {
                self.add(subject, (**inner).clone())
            }
            // The first member of a shape or an enum is its tag.
            ExprKind::Builtin(builtin, args) if builtin.binary_operator() == Some(BinaryOperator::EQUAL) && holds => {
                if let (ExprKind::Extract(subject, 0), Some(&[tag])) = (&args[0].kind, args[1].as_constant()) {
                    if matches!(subject.ty, Type::Shape(_)) {
                        self.add(subject, Type::Shape(Some(ShapeKind::from_slot(tag))));
                    } else if let Type::Enum(nominal, _) = &subject.ty {
                        self.add(subject, Type::Enum(nominal.clone(), Some(tag as u32)));
                    }
                }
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
            | ExprKind::Reinterpret(_)
            | ExprKind::Transformed(..) => {}
        }
    }

    fn add(&mut self, subject: &Expr, ty: Type) {
        let Some(path) = path_of(subject) else { return };
        self.known.push((path, ty));
        if self.known.len() > MAX_FACTS {
            self.known.remove(0);
        }
    }

    /// Drops what was known of an assignment's target, and of all that is reached through it.
    pub fn forget(&mut self, target: &Expr) {
        if let Some(path) = path_of(target) {
            for facts in [&mut self.known, &mut self.inherited] {
                facts.retain(|(known, _)| !known.starts_with(&path));
            }
        }
    }
}

/// The facts at one point of a function, to be restored later.
#[derive(Clone)]
pub struct FactSnapshot(Vec<(AccessPath, Type)>);

impl FactSnapshot {
    /// What holds after either of two branches.
    pub fn common(mut self, other: FactSnapshot) -> FactSnapshot {
        self.0.retain(|fact| other.0.contains(fact));
        self
    }
}

impl Checker<'_> {
    pub fn facts(&mut self) -> &mut NarrowingFacts {
        &mut self.context().facts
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
        let Some(ty) = self.facts().narrowed_type(&value).cloned() else { return value };
        // The checker sees every change to a local, so a local needs no runtime check. The exception is a capture in a
        // loop, since `forget_assigned` does not drop the facts that it inherited, and any local in a loop that
        // could be an `inout` argument, which `forget_assigned` cannot tell from another.
        let has_narrowable_inout = self.has_narrowable_inout;
        let context = self.context();
        let is_inherited = |local| context.kind == FunctionKind::Lambda && context.function.is_capture(local);
        let is_stable = |local| context.loop_depth == 0 || !is_inherited(local) && !has_narrowable_inout;
        let is_certain = matches!(value.kind, ExprKind::Local(local) if is_stable(local));
        let checked = |value: Expr, tag: f64| {
            let ty = value.ty.clone();
            let span = value.span;
            if is_certain {
                value
            } else {
                Expr::builtin(Intrinsic::CheckNarrowed.builtin(), vec![value, Expr::float(tag, span)], ty, span)
            }
        };
        if let Type::Optional(inner) = value.ty.clone() {
            value = checked(value, 1.0).extract(1, (*inner).clone());
        }
        if value.ty == ty {
            value
        } else if let Type::Shape(Some(kind)) = ty {
            checked(value, kind.to_slot()).reinterpret(ty)
        } else if let Type::Enum(_, Some(variant)) = ty {
            checked(value, variant.into()).reinterpret(ty)
        } else {
            value
        }
    }

    /// Notes that some function has an `inout` parameter of this type.
    pub fn note_inout_parameter(&mut self, ty: &Type) {
        self.has_narrowable_inout |= matches!(ty, Type::Optional(_) | Type::Enum(..) | Type::Shape(_));
    }

    /// Undoes [`Checker::narrow`], for an operand that is about to be tested or assigned.
    pub fn as_declared(&mut self, value: Expr) -> Expr {
        let mut declared = &value;
        while let Some(inner) = narrowed_from(declared) {
            declared = inner;
        }
        if self.facts().narrowed_type(declared).is_some() { declared.clone().with_span(value.span) } else { value }
    }

    /// Drops the facts about each variable that a loop's statements assign. Later iterations see those assignments, so
    /// this comes before the loop is checked.
    pub fn forget_assigned(&mut self, stmts: &[ast::Stmt]) {
        if self.facts().known.is_empty() {
            return;
        }
        for stmt in stmts {
            let blocks: Vec<&ast::Block> = match &stmt.kind {
                StmtKind::Assign(ast::Expr { kind: ast::ExprKind::Name(name), span }, None, _) => {
                    self.forget_variable(name, *span);
                    continue;
                }
                StmtKind::If(arms, otherwise) => arms.iter().map(|(_, block)| block).chain(otherwise).collect(),
                StmtKind::Match(_, arms, otherwise) => arms.iter().map(|(_, block)| block).chain(otherwise).collect(),
                StmtKind::While(_, block) | StmtKind::With(_, block) | StmtKind::Block(block) => vec![block],
                StmtKind::Foreach(foreach) => vec![&foreach.body],
                StmtKind::For(for_loop) => {
                    self.forget_assigned(for_loop.step.as_slice());
                    vec![&for_loop.body]
                }
                StmtKind::Let(_)
                | StmtKind::Destructure(..)
                | StmtKind::Function(_)
                | StmtKind::Assign(..)
                | StmtKind::Expr(_)
                | StmtKind::Return(_)
                | StmtKind::Break
                | StmtKind::Continue
                | StmtKind::Out(_)
                | StmtKind::Console(..)
                | StmtKind::Assert(..)
                | StmtKind::Broken(_) => continue,
            };
            for block in blocks {
                self.forget_assigned(&block.stmts);
            }
        }
    }

    fn forget_variable(&mut self, name: &str, span: Span) {
        let Some(symbol) = self.lookup(name, span) else { return };
        let variable = match symbol.resolution {
            Resolution::Local(local) => PathSegment::Local(local),
            Resolution::Global(global) => PathSegment::Global(global),
            Resolution::Constant(_)
            | Resolution::Function(_)
            | Resolution::Overloads(_)
            | Resolution::CurrentFunction(_)
            | Resolution::Builtin(_)
            | Resolution::Namespace(_)
            | Resolution::Unknown => return,
        };
        self.facts().known.retain(|(path, _)| path[0] != variable);
    }
}
