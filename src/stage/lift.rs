//! Lifting: makes a partial value an expression of the kernel. A uniform value crosses from the CPU as inputs.

use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::ir::{Expr, ExprKind, Variable, subset};
use crate::source::Span;
use crate::types::Type;

impl Stager<'_> {
    /// The kernel's expression for a value whose type in the script is `ty`. The value is of a plain type, or else it
    /// is a list that the kernel or the prelude holds.
    pub(super) fn lift(&mut self, value: PartialValue, ty: &Type, span: Span) -> StageResult<Expr> {
        if let PartialValue::Kernel(expr) = value {
            return Ok(expr);
        }
        let Some(kernel_type) = self.types.sendable(ty) else {
            return self.fail(subset::unsupported_type_error(ty, span));
        };
        match value {
            PartialValue::Prelude(expr) => {
                self.lift_uniform(expr, ty, kernel_type, span).map(|lifted| self.captured(lifted))
            }
            PartialValue::Nothing => Ok(Expr::zero(kernel_type, span)),
            PartialValue::Kernel(_) => unreachable!("it was returned above"),
            PartialValue::Closure(..) | PartialValue::Aggregate(_) | PartialValue::Choice(..) => {
                unreachable!("a partially static value is taken apart where it is used, and is never lifted whole")
            }
        }
    }

    /// Lifts each value, given the script's expression that it came from.
    pub(super) fn lift_all(&mut self, values: Vec<PartialValue>, sources: &[Expr]) -> StageResult<Vec<Expr>> {
        values.into_iter().zip(sources).map(|(value, source)| self.lift(value, &source.ty, source.span)).collect()
    }

    pub(super) fn lift_uniform(&mut self, expr: Expr, ty: &Type, kernel_type: Type, span: Span) -> StageResult<Expr> {
        // The constant components of a vector stay in the shader, where the driver can fold them into their uses.
        if let ExprKind::Compose(parts) = &expr.kind
            && expr.ty.components().is_some()
            && parts.iter().any(|part| part.as_constant().is_some())
        {
            let mut lifted = Vec::new();
            for part in parts {
                lifted.push(match part.as_constant() {
                    Some(_) => part.clone(),
                    None => self.lift(PartialValue::Prelude(part.clone()), &part.ty, span)?,
                });
            }
            return Ok(Expr::compose(lifted, kernel_type, span));
        }

        let constant_elements =
            if let ExprKind::Builtin(builtin, _) = &expr.kind { builtin.constant_elements } else { None };
        let whole = self.prelude.let_bind(&self.prelude.suggest_name(&expr), expr);
        // So do the zeros and ones of a rotation, a scale or a translation.
        if let Some(elements) = constant_elements {
            let mut lifted = Vec::new();
            for (index, element) in elements.iter().enumerate() {
                lifted.push(match element {
                    Some(number) => Expr::float(*number, span),
                    None => {
                        let element = match whole.ty.indexed_part() {
                            Some((column @ Type::Vec(_), rows)) => {
                                whole.clone().extract(index / rows, column).extract(index % rows, Type::Float)
                            }
                            _ => whole.clone().extract(index, Type::Float),
                        };
                        self.lift(PartialValue::Prelude(element), &Type::Float, span)?
                    }
                });
            }
            return Ok(Expr::compose(lifted, kernel_type, span));
        }

        if let Type::Enum(nominal, _) = ty {
            return Ok(Expr::compose(self.lift_enum_members(whole, nominal, span)?, kernel_type, span));
        }
        let Some(member_types) = self.members_sent_separately(ty) else { return Ok(self.input(whole, kernel_type)) };
        let mut lifted = Vec::new();
        for (index, member_type) in member_types.into_iter().enumerate() {
            lifted.push(match member_type {
                Some(member_type) => {
                    let member = self.member(PartialValue::Prelude(whole.clone()), ty, index, &member_type, span)?;
                    self.lift(member, &member_type, span)?
                }
                None => Expr::float(0.0, span),
            });
        }
        Ok(Expr::compose(lifted, kernel_type, span))
    }

    /// An input is never a record or an optional, so those are sent member by member. This gives the script's type of
    /// each member, with `None` where a zero stands in. It gives nothing for a type that is sent as one input.
    fn members_sent_separately(&mut self, ty: &Type) -> Option<Vec<Option<Type>>> {
        match ty {
            Type::Optional(inner) => Some(vec![Some(Type::Bool), Some((**inner).clone())]),
            Type::Record(record) => Some(record.members.iter().map(|(_, ty)| Some(ty.clone())).collect()),
            Type::Struct(nominal) => {
                let fields = self.source.definitions.fields(nominal);
                if fields.is_empty() {
                    return Some(vec![None]);
                }
                let sent = |index| (!self.types.is_omitted(nominal, index)).then(|| fields[index].ty.clone());
                Some((0..fields.len()).map(sent).collect())
            }
            Type::Float | Type::Bool | Type::Vec(_) | Type::Color | Type::Mat(_) | Type::Transform => None,
            Type::RenderMode
            | Type::Origin
            | Type::BlendMode
            | Type::LineCap
            | Type::LineJoin
            | Type::List(_)
            | Type::Array(..) => None,
            Type::Int(_) | Type::IntVec(..) => None,
            Type::Enum(..) => unreachable!("an enum is sent variant by variant"),
            Type::Unknown
            | Type::Void
            | Type::String
            | Type::Dict(_)
            | Type::Image
            | Type::Font
            | Type::Shape(_)
            | Type::Result(_)
            | Type::Function(_)
            | Type::Slice(_)
            | Type::InlineArray(..) => unreachable!("`lift` has checked that the type is sendable"),
        }
    }

    /// The input that a local of the prelude is sent as.
    pub(super) fn input(&mut self, value: Expr, kernel_type: Type) -> Expr {
        let ExprKind::Local(local) = value.kind else { unreachable!("the value has been let-bound") };
        let span = value.span;
        let global = match self.input_of_local.get(&local) {
            Some(global) => *global,
            None => {
                let name = self.prelude.name_of(local).clone();
                let variable = Variable::new(name, kernel_type.clone(), span);
                let global = self.declare_global(variable, Some(value));
                self.input_of_local.insert(local, global);
                global
            }
        };
        self.use_global(global, kernel_type, span)
    }
}
