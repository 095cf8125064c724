//! Type tests and casts: `value is T` and `value as T`.

use super::coerce::{is_convertible, is_subtype};
use super::narrow::is_path;
use super::overloads::operator_overload;
use super::{Checker, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, Operator};
use crate::types::Type;

/// The built-in that casts to a type.
fn cast_for(ty: &Type) -> Option<Intrinsic> {
    match ty {
        Type::Float | Type::Vec(_) => Some(Intrinsic::ToFloat),
        Type::Int(signedness) | Type::IntVec(signedness, _) => Some(Intrinsic::ToInteger(*signedness)),
        Type::Bool => Some(Intrinsic::ToBool),
        Type::String => Some(Intrinsic::ToString),
        Type::Unknown
        | Type::Void
        | Type::Color
        | Type::Mat(_)
        | Type::Transform
        | Type::RenderMode
        | Type::Origin
        | Type::BlendMode
        | Type::LineCap
        | Type::LineJoin
        | Type::Image
        | Type::Font
        | Type::Shape(_)
        | Type::List(_)
        | Type::Dict(_)
        | Type::Array(..)
        | Type::Optional(_)
        | Type::Result(_)
        | Type::Record(_)
        | Type::Function(_)
        | Type::Struct(_)
        | Type::Enum(..)
        | Type::Slice(_)
        | Type::InlineArray(..) => None,
    }
}

impl Checker<'_> {
    /// `subject is Type`
    pub fn type_test(&mut self, subject: &ast::Expr, written: &ast::TypeExpr, span: Span) -> Expr {
        let value = self.operand(subject, None);
        if matches!(written.kind, ast::TypeKind::None) {
            return self.compare_with_none(value, Operator { kind: BinaryOperator::EQUAL, span });
        }
        let value = self.as_declared(value);
        let ty = self.resolve_type(written);
        if value.ty.is_unknown() || ty.is_unknown() {
            return unknown(span);
        }
        let mut block = Vec::new();
        // An optional is read twice: for whether it is present, and for what it holds.
        let needs_temporary = matches!(value.ty, Type::Optional(_)) && !value.is_atom() && !is_path(&value);
        let declared = value.ty.clone();
        let mut value =
            if needs_temporary { self.function().let_temporary("subject", value, &mut block) } else { value };
        let mut tests = Vec::new();
        if let Type::Optional(inner) = value.ty.clone()
            && !matches!(ty, Type::Optional(_))
        {
            tests.push(value.clone().extract(0, Type::Bool));
            value = value.extract(1, (*inner).clone());
        }
        let tag = match (&value.ty, &ty) {
            (Type::Shape(_), Type::Shape(Some(kind))) => Some(*kind as u32),
            (Type::Enum(a, _), Type::Enum(b, Some(variant))) if a == b => Some(*variant),
            _ if is_subtype(&value.ty, &ty) => None,
            _ => return self.fail(Problem::new(Code::BadOperand, span, format!("a `{declared}` is never a `{ty}`"))),
        };
        match tag {
            Some(tag) => {
                tests.push(value.extract(0, Type::Float).binary(BinaryOperator::EQUAL, Expr::float(tag.into(), span)));
            }
            // The test always holds, but its subject may have effects.
            None if tests.is_empty() => tests.push(Expr::bool(true, span).preceded_by(vec![Stmt::Eval(value)])),
            None => {}
        }
        Expr::logical(true, tests).preceded_by(block)
    }

    pub fn cast(&mut self, value: Expr, written: &ast::TypeExpr, span: Span) -> Expr {
        let ty = self.resolve_type(written);
        self.cast_to(value, &ty, span)
    }

    pub fn cast_to(&mut self, value: Expr, ty: &Type, span: Span) -> Expr {
        if is_convertible(&value.ty, ty) || value.ty.is_unknown() || ty.is_unknown() {
            return self.coerce(value, ty);
        }
        // Text is read as a float first.
        let value = if value.ty == Type::String && matches!(ty, Type::Int(_)) {
            self.cast_to(value, &Type::Float, span)
        } else {
            value
        };
        let operands = [value];
        if let Some((builtin, result)) = cast_for(ty).and_then(|cast| operator_overload(cast, &operands))
            && result == *ty
        {
            return Expr::builtin(builtin, operands.into(), result, span);
        }
        let problem = Problem::new(Code::BadOperand, span, format!("`{}` cannot be cast to `{ty}`", operands[0].ty));
        self.fail(problem.note("casts go between numbers, `bool` and `string`, and between vectors of one size"))
    }
}
