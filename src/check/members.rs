//! Reading a part of a value: `value.field`, a swizzle, and `value[index]`.

use super::coerce::OPTIONAL_HINT;
use super::images::image_field;

use super::{Checker, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, Stmt};
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::types::{Nominal, ShapeKind, Type};

/// The components that a name such as `xy` or `rgb` picks.
fn swizzle(ty: &Type, name: &str) -> Option<Vec<u8>> {
    let size = ty.components()?;
    if name.len() > 4 {
        return None;
    }
    let alphabets: &[&str] = match size {
        _ if *ty == Type::Color => &["rgba"],
        ..=2 => &["xyzw"],
        _ => &["xyzw", "rgba"],
    };
    let components =
        |alphabet: &&str| name.chars().map(|letter| alphabet[..size].find(letter).map(|index| index as u8)).collect();
    alphabets.iter().find_map(components)
}

impl Checker<'_> {
    pub fn field(&mut self, value: Expr, name: &Ident) -> Expr {
        let ty = value.ty.clone();
        self.find_field(value, name).unwrap_or_else(|| self.undefined_field(&ty, name))
    }

    /// As [`Checker::field`], but a field that does not exist is left to the caller to report.
    pub fn find_field(&mut self, value: Expr, name: &Ident) -> Option<Expr> {
        let span = value.span.to(name.span);
        let value = value.with_span(span);
        if let Some(components) = swizzle(&value.ty, &name.name) {
            return Some(if let [only] = components[..] {
                let scalar = value.ty.scalar();
                value.extract(only.into(), scalar)
            } else {
                value.swizzle(components)
            });
        }
        match (value.ty.clone(), &*name.name) {
            (Type::Unknown, _) => Some(value),
            (Type::List(_) | Type::Array(..), "len") => Some(value.length()),
            (Type::String | Type::Dict(_), "len") | (Type::Shape(Some(ShapeKind::Text)), "width" | "height") => {
                Some(self.method_call(value, name, &[], span))
            }
            (Type::Result(_), "ok") => Some(value.extract(0, Type::Bool)),
            (Type::Result(_), "error") => Some(value.extract(1, Type::String)),
            (Type::Result(inner), "value") => Some(self.result_value(value, &inner)),
            (Type::Record(record), name) => {
                let index = record.members.iter().position(|(member, _)| &**member == name)?;
                Some(value.extract(index, record.members[index].1.clone()))
            }
            (Type::Shape(Some(kind)), name) => {
                let field = kind.info().fields.iter().find(|field| field.name == name)?;
                let ty = &field.ty;
                let member = field.member.index();
                Some(if *ty == Type::Float {
                    value.extract(member, Type::VEC2).extract(field.component, Type::Float)
                } else {
                    value.extract(member, ty.clone())
                })
            }
            (Type::Image, name) => image_field(value, name),
            (Type::Struct(nominal), _) => self.struct_field(value, &nominal, name),
            (Type::Enum(nominal, Some(variant)), _) => {
                let payload = self.program.definitions.variants(&nominal)[variant as usize].fields.clone();
                self.struct_field(value.extract(1, Type::Struct(payload.clone())), &payload, name)
            }
            (
                Type::String
                | Type::Vec(_)
                | Type::IntVec(..)
                | Type::Color
                | Type::List(_)
                | Type::Dict(_)
                | Type::Array(..)
                | Type::Result(_),
                _,
            ) => None,
            (
                Type::Void
                | Type::Float
                | Type::Int(_)
                | Type::Bool
                | Type::Mat(_)
                | Type::Transform
                | Type::RenderMode
                | Type::Origin
                | Type::BlendMode
                | Type::LineCap
                | Type::LineJoin
                | Type::Font
                | Type::Shape(None)
                | Type::Optional(_)
                | Type::Function(_)
                | Type::Enum(_, None)
                | Type::Slice(_)
                | Type::InlineArray(..),
                _,
            ) => None,
        }
    }

    /// `result.value`, which is a runtime error if the result is a failure.
    fn result_value(&mut self, result: Expr, ty: &Type) -> Expr {
        let span = result.span;
        let mut block = Vec::new();
        let result = self.function().let_temporary("result", result, &mut block);
        let message =
            vec![Expr::text("read `.value` of a failed result: ", span), result.clone().extract(1, Type::String)];
        let fail = Stmt::Eval(Expr::builtin(Intrinsic::Fail.builtin(), message, Type::Void, span));
        let has_failed = result.clone().extract(0, Type::Bool).negated();
        block.push(Stmt::If(vec![(has_failed, vec![fail])], Vec::new()));
        result.extract(2, ty.clone()).preceded_by(block)
    }

    fn struct_field(&mut self, value: Expr, nominal: &Nominal, name: &Ident) -> Option<Expr> {
        self.resolve_fields(nominal.index);
        let info = &self.structs[nominal.index as usize];
        let Some(&position) = info.positions.get(&name.name) else {
            return info.is_broken.then(|| unknown(value.span));
        };
        self.check_access(nominal.index, info.fields[position].is_private, name);
        Some(self.narrow(value.field(position, &self.program.definitions.fields(nominal)[position])))
    }

    /// Checks an index or a count, which may be any kind of number, and gives it as a float.
    pub fn position(&mut self, written: &ast::Expr) -> Expr {
        let value = self.expr(written, Some(&Type::Float));
        if let Type::Int(_) = value.ty { value.converted(&Type::Float) } else { self.coerce(value, &Type::Float) }
    }

    pub fn index(&mut self, value: Expr, index: &ast::Expr, span: Span) -> Expr {
        if let Type::Dict(types) = value.ty.clone() {
            return self.dict_entry(value, &types, index, span);
        }
        // What cannot be indexed may have been meant as a dictionary, so its index need not be a number.
        let takes_numbers = value.ty.element().is_some() || value.ty.indexed_part().is_some();
        let index = if takes_numbers { self.position(index) } else { self.operand(index, Some(&Type::Unknown)) };
        match (&value.ty, value.ty.indexed_part()) {
            (Type::List(_) | Type::Array(..), _) => value.index(index, span),
            (_, Some((part, count))) => match index.as_constant() {
                Some(&[known]) if (0.0..count as f64).contains(&known) => value.extract(known as usize, part),
                _ => Expr::builtin(Intrinsic::Component.builtin(), vec![value, index], part, span),
            },
            (Type::Unknown, _) => value,
            (ty, _) => {
                let problem = Problem::new(Code::BadOperand, value.span, format!("`{ty}` cannot be indexed"))
                    .note("lists, dictionaries, vectors and matrices can");
                self.fail(if *ty == Type::String {
                    problem.help("one character is `text.slice(i, i + 1)`")
                } else if matches!(ty, Type::Optional(_)) {
                    problem.help(OPTIONAL_HINT)
                } else {
                    problem
                })
            }
        }
    }
}
