//! Lowers reading and replacing a part of a vector, a matrix or an array at a computed index, which is clamped.

use naga::{BinaryOperator as Op, MathFunction, Scalar};

use super::FunctionLowering;
use super::expr::splat_constant;
use crate::builtins::Intrinsic;
use crate::ir::{Expr, ExprKind};
use crate::shader::module_builder::GeneratedFunction;
use crate::shader::types::type_name;
use crate::shader::{ExprHandle, FunctionBuilder, FunctionHandle, ModuleBuilder};
use crate::types::Type;

impl FunctionLowering<'_> {
    /// Indexes something that has this many parts.
    pub(super) fn index_clamped(&mut self, base: ExprHandle, length: u32, index: &Expr) -> ExprHandle {
        if let Some(known) = splat_constant(index) {
            return self.member(base, (known as u32).min(length - 1));
        }
        // The IR's indexes are floats, but one that the script gave as an integer need not become one.
        let index = if let ExprKind::Builtin(builtin, args) = &index.kind
            && builtin.is(Intrinsic::ToFloat)
            && args[0].ty.is_integral()
        {
            &args[0]
        } else {
            index
        };
        let value = self.expr(index);
        let value = self.force_run_time(value, &index.ty);
        let last =
            self.constant(if index.ty == Type::INT { &Type::INT } else { &Type::UINT }, &[(length - 1).into()], None);
        let clamped = if index.ty == Type::INT {
            let first = self.constant(&Type::INT, &[0.0], None);
            self.math(MathFunction::Clamp, &[value, first, last])
        } else if index.ty == Type::UINT {
            self.math(MathFunction::Min, &[value, last])
        } else {
            self.clamped_index(value, last)
        };
        self.index(base, clamped)
    }

    /// A vector or a matrix with one part replaced. The operands are that, the index as a float, and the part.
    pub(super) fn with_component(&mut self, ty: &Type, operands: Vec<ExprHandle>) -> ExprHandle {
        let key = GeneratedFunction::WithComponent(ty.clone());
        let function = self.module.generate_once(key, |module| module.part_replacer(ty));
        self.call(function, operands)
    }
}

impl ModuleBuilder {
    /// It selects each part, since FXC cannot store to a vector at a computed index.
    fn part_replacer(&mut self, ty: &Type) -> FunctionHandle {
        let (part, count) = ty.indexed_part().expect("only a vector or a matrix has its parts replaced");
        let [whole_ty, float, part_ty] = [ty, &Type::Float, &part].map(|ty| self.ty(ty));
        let mut body = FunctionBuilder::new(self, &format!("with_component_{}", type_name(ty).to_lowercase()));
        let whole = body.param("v", whole_ty);
        let index = body.param("index", float);
        let value = body.param("value", part_ty);
        body.returns(whole_ty);

        let index = body.convert(index, Scalar::U32);
        let index = body.name(index, "at");
        let mut parts = Vec::new();
        for position in 0..count as u32 {
            let number = body.uint(position);
            let test = if position + 1 == count as u32 { Op::GreaterEqual } else { Op::Equal };
            let is_replaced = body.binary(test, index, number);
            let old = body.member(whole, position);
            parts.push(body.select(is_replaced, value, old));
        }
        let result = body.compose(whole_ty, parts);
        body.ret(Some(result));
        body.finish()
    }
}
