//! Integers in the list pool.
//!
//! The pool holds only f32s, which cannot hold every 32-bit integer. So there an integer is two floats, its high and
//! its low half, and a kernel puts them together as it reads an element.

use super::Stager;
use super::aggregates::kernel_member_type;
use crate::ir::Expr;
use crate::operator::BinaryOperator;
use crate::types::{RecordKind, Type};

/// The bits in each half of an integer.
pub const HALF_BITS: u32 = 16;

/// The type that a value of a kernel type has in the list pool.
pub fn pooled_type(ty: &Type) -> Type {
    if !holds_integers(ty) {
        return ty.clone();
    }
    if let Type::Optional(inner) = ty {
        return Type::optional(pooled_type(inner));
    }
    if let Type::Record(record) = ty {
        let members = record.members.iter().map(|(name, member)| (name.clone(), pooled_type(member)));
        return Type::record_of(RecordKind::Pooled, record.name.clone(), members.collect());
    }
    let half = Type::Float.with_components(ty.slots());
    Type::record_of(
        RecordKind::Pooled,
        Some(ty.to_string().into()),
        vec![("high".into(), half.clone()), ("low".into(), half)],
    )
}

fn holds_integers(ty: &Type) -> bool {
    ty.is_integral() || ty.parts().into_iter().any(holds_integers)
}

impl Stager<'_> {
    /// Converts an element of a slice from its [`pooled_type`] to the kernel type `ty`.
    pub(super) fn unpool(&mut self, element: Expr, ty: &Type) -> Expr {
        if element.ty == *ty {
            return element;
        }
        let span = element.span;
        let element = self.let_bind_in_kernel("pooled", element);
        let member = |index| element.clone().extract(index, kernel_member_type(&element.ty, index));
        if ty.is_integral() {
            let [high, low] = [0, 1].map(|index| member(index).converted(&Type::UINT));
            let shifted = high.binary(BinaryOperator::ShiftLeft, Expr::number(HALF_BITS.into(), Type::UINT, span));
            return shifted.binary(BinaryOperator::BitOr, low).converted(&ty.scalar());
        }
        let count = if let Type::Record(record) = ty { record.members.len() } else { 2 };
        let members = (0..count).map(|index| self.unpool(member(index), &kernel_member_type(ty, index)));
        Expr::compose(members.collect(), ty.clone(), span)
    }
}
