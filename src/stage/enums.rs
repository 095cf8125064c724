//! Stages enums. A script holds one as its tag and a reference to the fields of its variant. A kernel holds the tag and
//! the fields of every variant side by side, with zeros for the variants that the value is not.

use std::sync::Arc;

use super::aggregates::kernel_member_type;
use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::ir::{Expr, subset};
use crate::source::Span;
use crate::types::{Nominal, RecordKind, Type};

/// The member of an enum's record that holds the fields of a variant, if it has any.
fn member_of_variant(record: &Type, variant: u32) -> Option<usize> {
    let Type::Record(record) = record else { return None };
    let RecordKind::Enum(_, with_fields) = &record.kind else { return None };
    Some(1 + with_fields.iter().position(|&number| number == variant)?)
}

/// The record for a variant, given its fields. With none they are zero.
pub fn variant_record(record: Type, variant: f64, fields: Option<Expr>, span: Span) -> Expr {
    let mut members: Vec<Expr> = record.parts().into_iter().map(|ty| Expr::zero(ty.clone(), span)).collect();
    members[0] = Expr::float(variant, span);
    if let Some((position, fields)) = member_of_variant(&record, variant as u32).zip(fields) {
        members[position] = fields;
    }
    Expr::compose(members, record, span)
}

impl Stager<'_> {
    /// Makes the variant `whole` of its tag and its fields, which are staged already.
    pub(super) fn enum_literal(
        &mut self,
        values: Vec<PartialValue>,
        parts: &[Expr],
        whole: &Expr,
    ) -> StageResult<PartialValue> {
        let Some(record) = self.types.plain(&whole.ty) else {
            return self.fail(subset::unsupported_type_error(&whole.ty, whole.span));
        };
        let variant = parts[0].as_constant().expect("a literal names its variant")[0];
        let fields = self.lift_all(values, parts)?.pop();
        Ok(PartialValue::Kernel(variant_record(record, variant, fields, whole.span)))
    }

    /// The fields of an enum in the kernel. Their type in the script, `fields`, tells which variant it is known to be.
    pub(super) fn variant_fields(&mut self, value: Expr, nominal: &Nominal, fields: &Type) -> PartialValue {
        let mut variants = self.types.variants_with_fields(nominal).into_iter();
        let variant = variants.find(|(_, own)| matches!(fields, Type::Struct(fields) if fields == own));
        match variant.and_then(|(number, _)| member_of_variant(&value.ty, number)) {
            Some(position) => {
                let ty = kernel_member_type(&value.ty, position);
                PartialValue::Kernel(value.extract(position, ty))
            }
            None => self.zero(fields, value.span),
        }
    }

    /// The members of the record for a uniform enum, which is a local of the prelude.
    pub(super) fn lift_enum_members(
        &mut self,
        value: Expr,
        nominal: &Arc<Nominal>,
        span: Span,
    ) -> StageResult<Vec<Expr>> {
        let lift_member = |stager: &mut Self, value: Expr, index, ty: Type| {
            let enum_type = value.ty.clone();
            let member = stager.member(PartialValue::Prelude(value), &enum_type, index, &ty, span)?;
            stager.lift(member, &ty, span)
        };
        let mut members = vec![lift_member(self, value.clone(), 0, Type::Float)?];
        for (variant, fields) in self.types.variants_with_fields(nominal) {
            let narrowed = self.prelude.narrow(value.clone(), nominal, variant);
            members.push(lift_member(self, narrowed, 1, Type::Struct(fields))?);
        }
        Ok(members)
    }
}
