//! Making expressions. Constants are folded here, as they are made.

use std::sync::Arc;

use super::{Expr, ExprKind, Function, LocalId, Variable};
use crate::builtins::{Builtin, DictOp, Intrinsic};
use crate::operator::{BinaryOperator, UnaryOperator};
use crate::source::Span;
use crate::types::{Field, Name, Type};
use crate::types::{ImageFlags, ImageMember, ImageRead, Mipmaps};

impl Expr {
    pub fn new(kind: ExprKind, ty: Type, span: Span) -> Expr {
        Expr { kind, ty, span }
    }

    pub fn constant(slots: impl Into<Arc<[f64]>>, ty: Type, span: Span) -> Expr {
        Expr::new(ExprKind::Const(slots.into(), None), ty, span)
    }

    pub fn float(value: f64, span: Span) -> Expr {
        Expr::constant([value], Type::Float, span)
    }

    /// A constant of a type that has one slot.
    pub fn number(value: f64, ty: Type, span: Span) -> Expr {
        Expr::constant([value], ty, span)
    }

    pub fn bool(value: bool, span: Span) -> Expr {
        Expr::constant([value.into()], Type::Bool, span)
    }

    /// A constant whose slots are all zero: `none`, or a placeholder of any type.
    pub fn zero(ty: Type, span: Span) -> Expr {
        Expr::constant(vec![0.0; ty.slots()], ty, span)
    }

    pub fn text(text: &str, span: Span) -> Expr {
        Expr::new(ExprKind::Text(text.into()), Type::String, span)
    }

    /// Its slots, if it is a constant.
    pub fn as_constant(&self) -> Option<&[f64]> {
        if let ExprKind::Const(slots, _) = &self.kind { Some(slots) } else { None }
    }

    /// If it is a kernel's read of an image: the input that stands for the image, and the mipmaps that it also reads.
    pub fn as_texture_read(&self) -> Option<(super::GlobalId, Option<Mipmaps>)> {
        let ExprKind::Builtin(builtin, args) = &self.kind else { return None };
        let Some(Intrinsic::ReadTexture(read)) = builtin.intrinsic else { return None };
        Expr::texture_operands(read, args)
    }

    /// As [`Expr::as_texture_read`], from the operands of the read.
    pub fn texture_operands(read: ImageRead, args: &[Expr]) -> Option<(super::GlobalId, Option<Mipmaps>)> {
        let ExprKind::Global(input) = args[ImageMember::Pixels.index()].kind else { return None };
        let flags = ImageFlags::from_slot(args[ImageMember::Flags.index()].as_constant()?[0]);
        Some((input, read.mipmaps(flags)))
    }

    /// Whether it is `dict[key]`.
    pub fn is_dict_entry(&self) -> bool {
        matches!(&self.kind, ExprKind::Builtin(builtin, _) if builtin.is(Intrinsic::Dict(DictOp::Index)))
    }

    /// Whether evaluating it twice costs nothing and changes nothing.
    pub fn is_atom(&self) -> bool {
        matches!(self.kind, ExprKind::Const(..) | ExprKind::Local(_))
    }

    pub fn builtin(builtin: &'static Builtin, args: Vec<Expr>, ty: Type, span: Span) -> Expr {
        if builtin.is_pure()
            && let Some(slots) = args.iter().map(Expr::as_constant).collect::<Option<Vec<_>>>()
        {
            let mut out = vec![0.0; ty.slots()];
            if builtin.evaluate(&slots, &mut out).is_ok() {
                return Expr::constant(out, ty, span);
            }
        }
        Expr::new(ExprKind::Builtin(builtin, args), ty, span)
    }

    /// An operator on two operands that one of its overloads takes. After an error, they may be of any types.
    pub fn binary(self, operator: BinaryOperator, other: Expr) -> Expr {
        let intrinsic = Intrinsic::Binary(operator);
        let overload =
            if self.ty == Type::Float { None } else { intrinsic.overload_for([&self.ty, &other.ty].into_iter()) };
        let builtin = overload.map_or(intrinsic.builtin(), |(builtin, _)| builtin);
        let ty = if matches!(operator, BinaryOperator::Compare(_)) { Type::Bool } else { self.ty.clone() };
        let span = self.span.to(other.span);
        Expr::builtin(builtin, vec![self, other], ty, span)
    }

    /// A number, a bool or a vector with each of its numbers converted to `scalar`, which is a float or an integer.
    pub fn converted(self, scalar: &Type) -> Expr {
        if self.ty != Type::Bool && self.ty.scalar() == *scalar {
            return self;
        }
        let span = self.span;
        let value = if self.ty == Type::Color { self.reinterpret(Type::Vec(4)) } else { self };
        let cast = scalar.signedness().map_or(Intrinsic::ToFloat, Intrinsic::ToInteger);
        match cast.overload_for([&value.ty].into_iter()) {
            Some((builtin, ty)) => Expr::builtin(builtin, vec![value], ty, span),
            None => value,
        }
    }

    /// The vector of this type that has this number in each component.
    pub fn splat(self, ty: Type) -> Expr {
        let span = self.span;
        let (builtin, _) = Intrinsic::Splat.overload_for([&self.ty].into_iter()).expect("any number can be repeated");
        Expr::builtin(builtin, vec![self], ty, span)
    }

    pub fn negated(self) -> Expr {
        let span = self.span;
        Expr::builtin(Intrinsic::Unary(UnaryOperator::Not).builtin(), vec![self], Type::Bool, span)
    }

    pub fn compose(parts: Vec<Expr>, ty: Type, span: Span) -> Expr {
        match parts.iter().map(Expr::as_constant).collect::<Option<Vec<_>>>() {
            Some(slots) if !ty.holds_references() => Expr::constant(slots.concat(), ty, span),
            _ => Expr::new(ExprKind::Compose(parts), ty, span),
        }
    }

    /// This value as an optional that is present.
    pub fn some(self) -> Expr {
        let ty = Type::optional(self.ty.clone());
        let span = self.span;
        Expr::compose(vec![Expr::bool(true, span), self], ty, span)
    }

    pub fn extract(self, index: usize, ty: Type) -> Expr {
        let span = self.span;
        match self.as_constant() {
            Some(slots) => Expr::constant(&slots[self.ty.member_offset(index)..][..ty.slots()], ty, span),
            None => Expr::new(ExprKind::Extract(Box::new(self), index), ty, span),
        }
    }

    pub fn swizzle(self, components: Vec<u8>) -> Expr {
        let ty = self.ty.with_components(components.len());
        let span = self.span;
        match self.as_constant() {
            Some(slots) => {
                Expr::constant(components.iter().map(|at| slots[usize::from(*at)]).collect::<Vec<_>>(), ty, span)
            }
            None => Expr::new(ExprKind::Swizzle(Box::new(self), components), ty, span),
        }
    }

    pub fn field(self, index: usize, field: &Field) -> Expr {
        let span = self.span;
        Expr::new(ExprKind::Field { base: Box::new(self), index, offset: field.offset }, field.ty.clone(), span)
    }

    pub fn index(self, index: Expr, span: Span) -> Expr {
        let ty = self.ty.element().cloned().unwrap_or(Type::Unknown);
        Expr::new(ExprKind::Index(Box::new(self), Box::new(index)), ty, span)
    }

    pub fn length(self) -> Expr {
        let span = self.span;
        if let Type::Array(_, length) | Type::InlineArray(_, length) = self.ty
            && self.is_atom()
        {
            return Expr::float(length.into(), span);
        }
        Expr::new(ExprKind::Length(Box::new(self)), Type::Float, span)
    }

    pub fn reinterpret(self, ty: Type) -> Expr {
        let span = self.span;
        match self.as_constant() {
            _ if self.ty == ty => self,
            Some(slots) => Expr::constant(slots, ty, span),
            None => Expr::new(ExprKind::Reinterpret(Box::new(self)), ty, span),
        }
    }

    /// `self ? yes : no`
    pub fn conditional(self, yes: Expr, no: Expr) -> Expr {
        let ty = yes.ty.clone();
        let span = self.span.to(no.span);
        match self.as_constant() {
            Some([holds]) if yes.as_constant().is_some() && no.as_constant().is_some() => {
                if *holds == 0.0 {
                    no
                } else {
                    yes
                }
            }
            _ => Expr::new(ExprKind::Conditional(Box::new([self, yes, no])), ty, span),
        }
    }

    /// `and` if `all`, else `or`, of one or more conditions. The tree is balanced, so it stays shallow.
    pub fn logical(all: bool, mut conditions: Vec<Expr>) -> Expr {
        if conditions.len() == 1 {
            return conditions.remove(0);
        }
        // A short chain stays left-leaning, so that a shader prints it as it was written, with no brackets.
        let split = if conditions.len() <= 8 { conditions.len() - 1 } else { conditions.len() / 2 };
        let right = Box::new(Expr::logical(all, conditions.split_off(split)));
        let left = Box::new(Expr::logical(all, conditions));
        let span = left.span.to(right.span);
        match (left.as_constant(), right.as_constant()) {
            (Some([a]), Some([b])) => Expr::bool(if all { a * b } else { a + b } != 0.0, span),
            _ => Expr::new(if all { ExprKind::And(left, right) } else { ExprKind::Or(left, right) }, Type::Bool, span),
        }
    }

    /// An expression that runs these statements, and then gives this value.
    pub fn preceded_by(self, stmts: super::Block) -> Expr {
        let ty = self.ty.clone();
        let span = self.span;
        if stmts.is_empty() { self } else { Expr::new(ExprKind::Block(stmts, Box::new(self)), ty, span) }
    }

    pub fn with_span(self, span: Span) -> Expr {
        Expr { span, ..self }
    }
}

impl Function {
    pub fn new(name: Name, result: Type, span: Span) -> Function {
        Function {
            name,
            doc: None,
            span,
            locals: Vec::new(),
            params: 0,
            captures: Vec::new(),
            result,
            body: Vec::new(),
            source_function: None,
        }
    }

    pub fn add_local(&mut self, name: Name, ty: Type, span: Span) -> LocalId {
        self.locals.push(Variable::new(name, ty, span));
        LocalId(self.locals.len() as u32 - 1)
    }

    pub fn add_temporary(&mut self, hint: &str, ty: Type, span: Span) -> LocalId {
        let local = self.add_local(hint.into(), ty, span);
        self.locals[local.index()].temporary = true;
        local
    }

    pub fn read(&self, local: LocalId, span: Span) -> Expr {
        Expr::new(ExprKind::Local(local), self.local(local).ty.clone(), span)
    }

    /// Evaluates a value into a new temporary, and gives what reads it. A constant needs none.
    pub fn let_temporary(&mut self, hint: &str, value: Expr, out: &mut super::Block) -> Expr {
        if value.as_constant().is_some() {
            return value;
        }
        let span = value.span;
        let local = self.add_temporary(hint, value.ty.clone(), span);
        out.push(super::Stmt::Let(local, value));
        self.read(local, span)
    }

    /// Makes the argument for an `inout` parameter, and marks the local as assigned.
    pub fn lend(&mut self, local: LocalId, span: Span) -> Expr {
        self.locals[local.index()].assigned = true;
        Expr::new(ExprKind::InOut(local), self.local(local).ty.clone(), span)
    }

    /// The `inout` parameters, in order.
    pub fn inout_params(&self) -> impl Iterator<Item = LocalId> {
        (0..self.params as u32).map(LocalId).filter(|param| self.local(*param).is_inout())
    }

    /// Makes an assignment. If the target is a local or a part of one, it marks that local as assigned.
    pub fn assign(&mut self, target: Expr, value: Expr) -> super::Stmt {
        if let ExprKind::Local(local) = target.root().kind {
            self.locals[local.index()].assigned = true;
        }
        super::Stmt::Assign(target, value)
    }
}
