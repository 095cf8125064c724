//! Literals of structs and of enum variants: `Name { field: value, ..other }`.

use std::sync::Arc;

use super::{Checker, quoted_list, unknown};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::source::Span;
use crate::syntax::ast;
use crate::types::{DOT, Field, Nominal, Type};

impl Checker<'_> {
    pub fn struct_literal(&mut self, literal: &ast::StructLiteral, span: Span) -> Expr {
        let ty = match &literal.variant {
            Some(variant) => self.qualified_type(&literal.name, variant),
            None => self.named_type(&literal.name),
        };
        if let Type::Struct(nominal) = &ty
            && nominal.index > DOT
        {
            return self.new_struct(nominal.index, &ty, literal, span);
        }
        if let Type::Enum(nominal, Some(variant)) = ty {
            return self.new_variant(nominal, variant, literal, span);
        }
        if !ty.is_unknown() {
            let message = format!("`{ty}` is not a struct that a script can make");
            self.report(Problem::new(Code::TypeMismatch, literal.name.span, message));
        }
        // The values may have errors of their own.
        for (_, value) in &literal.fields {
            self.expr(value, Some(&Type::Unknown));
        }
        unknown(span)
    }

    /// A variant is its tag and a struct of its fields. With no fields it is a constant, and allocates nothing.
    pub fn new_variant(
        &mut self,
        nominal: Arc<Nominal>,
        variant: u32,
        literal: &ast::StructLiteral,
        span: Span,
    ) -> Expr {
        let payload = self.program.definitions.variants(&nominal)[variant as usize].fields.index;
        let fields = self.new_struct(payload, &Type::Enum(nominal.clone(), Some(variant)), literal, span);
        let ty = Type::Enum(nominal, None);
        if matches!(&fields.kind, ExprKind::New(values) if values.is_empty()) {
            Expr::constant([variant.into(), 0.0], ty, span)
        } else {
            Expr::compose(vec![Expr::float(variant.into(), span), fields], ty, span)
        }
    }

    /// Values are evaluated as they are written, whatever the order of the fields. `rest_type` is the type
    /// that a `..other` must have.
    fn new_struct(&mut self, index: u32, rest_type: &Type, literal: &ast::StructLiteral, span: Span) -> Expr {
        self.resolve_fields(index);
        let ty = self.struct_type(index);
        let fields: Vec<Field> = self.program.definitions.structs[index as usize].fields.clone();
        let positions: Vec<_> = literal
            .fields
            .iter()
            .map(|(name, _)| self.structs[index as usize].positions.get(&name.name).copied())
            .collect();
        let in_order = positions.is_sorted() && literal.rest.is_none();
        let mut values = vec![None; fields.len()];
        let mut block = Vec::new();
        for ((name, value), position) in literal.fields.iter().zip(&positions) {
            let Some(position) = *position else {
                if self.too_many_errors() {
                    break;
                }
                let problem =
                    Problem::new(Code::UnknownField, name.span, format!("`{ty}` has no field `{}`", name.name));
                self.report(problem.suggest(name.span, &name.name, fields.iter().map(|field| &*field.name)));
                self.expr(value, Some(&Type::Unknown));
                continue;
            };
            let value = self.expect(value, &fields[position].ty);
            let value = if in_order { value } else { self.function().let_temporary(&name.name, value, &mut block) };
            if let Some(earlier) = values[position].replace(value) {
                self.declared_twice(name, earlier.span);
            }
        }
        let other = literal.rest.as_ref().map(|other| {
            let mut other = self.expect(other, rest_type);
            if matches!(other.ty, Type::Enum(..)) {
                other = other.extract(1, ty.clone());
            }
            self.function().let_temporary("other", other, &mut block)
        });
        let infos = &self.structs[index as usize].fields;
        for (position, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_none()) {
            let copied = other.clone().map(|other| other.field(position, &fields[position]));
            *value = copied.or_else(|| infos[position].default.clone().map(|default| default.with_span(span)));
        }
        let missing: Vec<_> =
            fields.iter().zip(&values).filter(|(_, value)| value.is_none()).map(|(field, _)| &field.name).collect();
        // A misspelt field is most likely the missing one.
        if missing.len() > positions.iter().filter(|position| position.is_none()).count() {
            let problem = Problem::new(
                Code::MissingField,
                literal.name.span,
                format!("this `{ty}` is missing {}", quoted_list(&missing)),
            );
            self.report(problem.help(format!("add it, as in `{ty} {{ {}: ... }}`", missing[0])));
        }
        match values.into_iter().collect() {
            Some(values) => Expr::new(ExprKind::New(values), ty, span).preceded_by(block),
            None => Expr::zero(ty, span),
        }
    }
}
