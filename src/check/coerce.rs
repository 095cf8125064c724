//! Subtyping and implicit conversion.
//!
//! A subtype has the same slots as its supertype, as a `circle` has those of a `shape`, so no code converts it. Two
//! implicit conversions need code: one wraps a `T` as a `T?`, and one reads a string as the name of an origin.

use super::foreign::names::DRAW_IMAGE_HINT;
use super::lints::color_range::hex_of_bytes;
use super::literals::{differ_in_scalar, integer_hint, is_untyped};
use super::narrow::without_narrowing;
use super::{Checker, unknown};
use crate::builtins::{self, Cpu, Form, Intrinsic, Sugar};
use crate::diagnostic::{Code, Problem, nearest};
use crate::ir::{Expr, ExprKind};
use crate::source::Span;
use crate::syntax::ast;
use crate::types::Type;

/// Whether the slots of a `from` are a valid `to` as they stand.
pub fn is_subtype(from: &Type, to: &Type) -> bool {
    match (from, to) {
        _ if from == to => true,
        (Type::Shape(_), Type::Shape(None)) => true,
        (Type::Enum(a, _), Type::Enum(b, None)) => a == b,
        (Type::Array(a, _), Type::List(b)) => a == b,
        (Type::Optional(a), Type::Optional(b)) | (Type::Result(a), Type::Result(b)) => is_subtype(a, b),
        (Type::Record(a), Type::Record(b)) => {
            a.name == b.name && a.members.iter().zip(&b.members).all(|(a, b)| is_subtype(&a.1, &b.1))
        }
        (Type::Function(a), Type::Function(b)) => {
            a.params.len() == b.params.len()
                && a.params.iter().zip(&b.params).all(|(a, b)| is_subtype(b, a))
                && a.inout == b.inout
                && a.inout.iter().all(|&position| a.params[position] == b.params[position])
                && is_subtype(&a.result, &b.result)
        }
        // A list is shared and can be changed, so a list of circles is not a list of shapes.
        (
            Type::Unknown
            | Type::Void
            | Type::Float
            | Type::Bool
            | Type::String
            | Type::Vec(_)
            | Type::Color
            | Type::Int(_)
            | Type::IntVec(..)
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
            | Type::InlineArray(..),
            _,
        ) => false,
    }
}

/// Whether [`convert`] can make a `to` of a `from`.
pub fn is_convertible(from: &Type, to: &Type) -> bool {
    is_subtype(from, to) || matches!(to, Type::Optional(inner) if is_subtype(from, inner))
}

/// Whether a value is a string that stands for an origin. The two have no common type, so this is no part of
/// [`is_convertible`].
pub fn names_origin(value: &Expr, wanted: &Type) -> bool {
    value.ty == Type::String && *wanted == Type::Origin
}

fn convert(value: Expr, to: &Type) -> Expr {
    if let Type::Optional(inner) = to
        && !is_subtype(&value.ty, to)
    {
        return value.reinterpret((**inner).clone()).some();
    }
    value.reinterpret(to.clone())
}

/// The type that holds values of both, as the branches of `?:` or the elements of a list need.
pub fn join(a: &Type, b: &Type) -> Option<Type> {
    match (a, b) {
        _ if is_convertible(b, a) => Some(a.clone()),
        _ if is_convertible(a, b) => Some(b.clone()),
        (Type::Shape(_), Type::Shape(_)) => Some(Type::Shape(None)),
        (Type::Enum(a, _), Type::Enum(b, _)) if a == b => Some(Type::Enum(a.clone(), None)),
        (Type::Optional(inner), other) | (other, Type::Optional(inner)) => {
            join(inner, if let Type::Optional(other) = other { other } else { other }).map(Type::optional)
        }
        _ => None,
    }
}

/// The type of a variable that is inferred from a value of this type: an enum's, and not one variant's.
pub fn widened(ty: &Type) -> Type {
    if let Type::Enum(nominal, _) = ty { Type::Enum(nominal.clone(), None) } else { ty.clone() }
}

/// A value as its [`widened`] type.
pub fn widen_to_enum(value: Expr) -> Expr {
    let ty = widened(&value.ty);
    without_narrowing(value, |declared| *declared == ty).reinterpret(ty)
}

/// Whether an expression has no type of its own: `none`, `[]`, `error(..)`, `x => ..`, or a pair with one of them.
pub fn needs_context(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ast::ExprKind::None => true,
        ast::ExprKind::List(elements) => elements.iter().all(needs_context),
        ast::ExprKind::Dict(entries) => entries.iter().all(|[_, value]| needs_context(value)),
        ast::ExprKind::Tuple(parts) => parts.iter().any(needs_context),
        ast::ExprKind::Parenthesized(inner) => needs_context(inner),
        ast::ExprKind::Postfix(base, suffixes) => {
            suffixes.len() == 1 && matches!(&base.kind, ast::ExprKind::Name(name) if makes_failure(name))
        }
        ast::ExprKind::Repeat(operands) => needs_context(&operands[0]),
        ast::ExprKind::Lambda(lambda) => lambda.params.iter().any(|param| param.ty.is_none()),
        ast::ExprKind::Number(..)
        | ast::ExprKind::Bool(_)
        | ast::ExprKind::Color(_)
        | ast::ExprKind::Text(_)
        | ast::ExprKind::Template(_)
        | ast::ExprKind::Name(_)
        | ast::ExprKind::Struct(_)
        | ast::ExprKind::Prefix(..)
        | ast::ExprKind::Chain(..)
        | ast::ExprKind::Is(..)
        | ast::ExprKind::Conditional(..)
        | ast::ExprKind::Broken => false,
    }
}

/// The lambda that an expression is, inside any parentheses.
pub fn as_lambda(expr: &ast::Expr) -> Option<&ast::Lambda> {
    if let ast::ExprKind::Parenthesized(inner) = &expr.kind {
        return as_lambda(inner);
    }
    if let ast::ExprKind::Lambda(lambda) = &expr.kind { Some(lambda) } else { None }
}

/// Whether it is the name of the built-in that makes a failed result.
fn makes_failure(name: &str) -> bool {
    builtins::named(name, Form::Function).any(|builtin| matches!(builtin.cpu, Cpu::Sugar(Sugar::Error)))
}

impl Checker<'_> {
    /// Checks an expression that must have this type.
    pub fn expect(&mut self, expr: &ast::Expr, ty: &Type) -> Expr {
        let value = self.expr(expr, Some(ty));
        self.coerce(value, ty)
    }

    /// Checks an expression that must give a value, of this type if there is one.
    pub fn value_of(&mut self, expr: &ast::Expr, ty: Option<&Type>) -> Expr {
        if let Some(ty) = ty {
            return self.expect(expr, ty);
        }
        let value = self.operand(expr, None);
        widen_to_enum(value)
    }

    /// Checks an expression that must give a value. The type is only a hint.
    pub fn operand(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Expr {
        let value = self.expr(expr, hint);
        if value.ty == Type::Void {
            return self
                .fail(Problem::new(Code::TypeMismatch, value.span, "this gives no value").label("it returns nothing"));
        }
        value
    }

    /// Checks an expression whose value becomes text.
    pub fn printed_value(&mut self, expr: &ast::Expr) -> Expr {
        let value = self.operand(expr, None);
        // A narrowed value prints the same as its wider type, but for a string, which has quotes inside an optional.
        without_narrowing(value, |declared| !matches!(declared, Type::Optional(inner) if **inner == Type::String))
    }

    /// Converts a value, or reports that it cannot. The result always has the type asked for.
    pub fn coerce(&mut self, value: Expr, to: &Type) -> Expr {
        if is_convertible(&value.ty, to) {
            return convert(without_narrowing(value, |declared| is_convertible(declared, to)), to);
        }
        if names_origin(&value, to) {
            return self.origin_from_name(value);
        }
        let span = value.span;
        if !value.ty.is_unknown() && !to.is_unknown() {
            self.report(self.mismatch(&value, to));
        }
        // The stand-in has the wanted type, so the code around it is still checked.
        Expr::new(ExprKind::Reinterpret(Box::new(unknown(span))), to.clone(), span)
    }

    /// The error for a value of the wrong type, with a fix or a hint for the common slips.
    pub fn mismatch(&self, value: &Expr, to: &Type) -> Problem {
        let problem = mismatch(value, to);
        if differ_in_scalar(&value.ty, to) && value.ty.slots() == to.slots() {
            self.with_conversion_fix(problem, value, to)
        } else if let (Type::Float, Type::Color, Some(&[grey])) = (&value.ty, to, value.as_constant())
            && grey > 1.0
        {
            problem.fix("write this grey as a colour", value.span, hex_of_bytes(&[grey, grey, grey, 255.0]))
        } else if value.ty.is_number() && to.components().is_some()
            || matches!((&value.ty, to), (Type::Vec(3 | 4), Type::Color))
            || *to == Type::Color && matches!(&value.kind, ExprKind::Text(text) if builtins::css_color(text).is_ok())
        {
            let converted = format!("{to}({})", self.module().file.text(value.span));
            problem.fix(format!("make it a `{to}`"), value.span, converted)
        } else {
            problem
        }
    }

    /// A literal is looked up now, so that a wrong name is found early and a right one can be used in GPU code.
    fn origin_from_name(&mut self, name: Expr) -> Expr {
        let span = name.span;
        let ExprKind::Text(text) = &name.kind else {
            return Expr::builtin(Intrinsic::ToOrigin.builtin(), vec![name], Type::Origin, span);
        };
        let slot = builtins::origin_named(text).unwrap_or_else(|message| {
            let problem = Problem::new(Code::TypeMismatch, span, message);
            self.report(match nearest(text, builtins::origins().map(|origin| origin.name)) {
                Some(meant) => problem.fix(format!("did you mean {meant:?}?"), span, format!("{meant:?}")),
                None => problem,
            });
            0.0
        });
        Expr::constant([slot], Type::Origin, span)
    }

    /// Checks several expressions and converts them to one type. `check` is called once with the index of each, and
    /// last for those that have no type of their own.
    pub fn unify(
        &mut self,
        written: &[&ast::Expr],
        hint: Option<&Type>,
        mut check: impl FnMut(&mut Self, usize, Option<&Type>) -> Expr,
    ) -> (Vec<Expr>, Type) {
        let mut values: Vec<Option<Expr>> = written
            .iter()
            .enumerate()
            .map(|(index, expr)| (!needs_context(expr) && !is_untyped(expr)).then(|| check(self, index, hint)))
            .collect();
        let integer = values.iter().flatten().find_map(|value| integer_hint(&value.ty));
        for (index, expr) in written.iter().enumerate() {
            if values[index].is_none() && !needs_context(expr) {
                values[index] = Some(check(self, index, integer.as_ref().or(hint)));
            }
        }
        let types = || values.iter().flatten().map(|value| &value.ty);
        let mut ty = match hint {
            Some(hint) if types().all(|ty| is_convertible(ty, hint)) => Some(hint.clone()),
            _ if types().any(Type::is_unknown) => Some(Type::Unknown),
            _ => types().map(widened).reduce(|a, b| join(&a, &b).unwrap_or(a)),
        };
        if written.iter().any(|expr| matches!(expr.kind, ast::ExprKind::None)) {
            ty = ty.map(|ty| if matches!(ty, Type::Optional(_) | Type::Unknown) { ty } else { Type::optional(ty) });
        }
        let mut unified = Vec::with_capacity(values.len());
        for (index, value) in values.iter_mut().enumerate() {
            let value = value.take().unwrap_or_else(|| check(self, index, ty.as_ref()));
            let ty = ty.get_or_insert_with(|| value.ty.clone());
            unified.push(self.coerce(value, ty));
        }
        (unified, ty.unwrap_or(Type::Unknown))
    }
}

/// As [`Checker::mismatch`], with those hints that need no source text.
fn mismatch(value: &Expr, to: &Type) -> Problem {
    let found = if value.ty == Type::Void { "nothing".into() } else { format!("`{}`", value.ty) };
    let problem = Problem::new(Code::TypeMismatch, value.span, format!("expected `{to}`, found {found}"))
        .label(format!("this is {found}"));
    let after = Span { start: value.span.end, ..value.span };
    match (&value.ty, to) {
        (Type::Float | Type::Int(_), Type::Bool) => {
            problem.fix("a number is not a condition: compare it", after, " != 0")
        }
        (Type::Optional(_), Type::Bool) => problem.fix("an optional is not a condition: compare it", after, " != none"),
        (Type::String, Type::Bool) => problem.fix("a string is not a condition: compare it", after, " != \"\""),
        (Type::Result(_), Type::Bool) => problem.fix("ask whether it succeeded", after, ".ok"),
        (Type::Optional(inner), _) if is_subtype(inner, to) => problem.help(OPTIONAL_HINT),
        (Type::Result(inner), _) if is_subtype(inner, to) => problem.fix("take the result's value", after, ".value"),
        (found, Type::Result(inner)) if is_subtype(found, inner) => problem.help("wrap it: `ok(value)`"),
        (found, Type::Float) if *found == Type::range() => problem.help("a part of a list is `xs.take(from, to)`"),
        (Type::Color, Type::Vec(4)) => problem.fix("convert it", after, ".to_vec4()"),
        (Type::Color, Type::Vec(3)) => problem.fix("take its channels", after, ".rgb"),

        (Type::Vec(3 | 4), Type::Vec(2)) => problem.fix("take two components", after, ".xy"),
        (Type::String, Type::Color) if matches!(&value.kind, ExprKind::Text(text) if text.contains('.')) => {
            problem.help("to use the picture in a file, `load` it, after `import images { load }`")
        }
        (Type::String, Type::Color) => problem.help("`color(text)` reads a colour as CSS writes it"),
        (Type::String, Type::Font) => problem
            .help("a font comes from its file: write `load_font(\"name.ttf\")`, after `import shapes { load_font }`"),
        (Type::Image, Type::Shape(_)) => problem.help(DRAW_IMAGE_HINT),

        (Type::Float | Type::Int(_) | Type::Bool, Type::String) | (Type::Bool | Type::String, Type::Float) => {
            problem.help(format!("convert it with `as {to}`"))
        }
        (Type::List(a), Type::List(b)) if is_subtype(a, b) => {
            problem.help(format!("lists are shared, so declare that one as `{to}` too"))
        }
        (Type::List(_), Type::Shape(_)) => problem.help("draw each one: `foreach one in shapes { out << one }`"),
        (Type::Shape(None), Type::Shape(_)) => problem.help(format!("test it first: `if value is {to} {{ .. }}`")),
        (Type::Function(signature), Type::Color | Type::Function(_))
            if !signature.params.is_empty() && (*to == Type::Color || *to == Type::paint()) =>
        {
            problem.help("a paint takes one `vec2` and returns a `color`; to pass more, call this from a lambda")
        }
        (Type::Function(signature), _) if is_subtype(&signature.result, to) && signature.params.is_empty() => {
            problem.fix("call it", after, "()")
        }
        _ => problem,
    }
}

pub const OPTIONAL_HINT: &str = "it may be `none`: give a fallback with `??`, or unwrap it with `if let v = ...`";
