//! Stages `with` for a `gpu` loop.
//!
//! The blocks that are running when the loop is pushed are uniform. The prelude fetches them as the transform ops of a
//! stored shape, and every `Emit` ends with those. Blocks inside the loop differ from one iteration to the next, so
//! the kernel keeps their product in a global, as the CPU does.

use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::builtins::{Builtin, Intrinsic};
use crate::ir::walk::{self, NodeMut};
use crate::ir::{EmitTransform, Expr, ExprKind, FuncId, GlobalId, Stmt, Variable, subset};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::{ShapeMember, Type};

const MATRIX: Type = Type::Mat(3);

#[derive(Default)]
pub struct LoopPlacement {
    /// The operands of the blocks around the loop, in the order in which they act.
    pub outer: Vec<PartialValue>,
    /// The product of the blocks inside the loop, if it has any.
    inner: Option<GlobalId>,
}

impl Stager<'_> {
    pub(super) fn resolve_outer_placement(&mut self) -> StageResult<()> {
        let links = Expr::builtin(Intrinsic::Placement.builtin(), Vec::new(), ShapeMember::Transforms.ty(), self.site);
        let links = self.prelude.let_bind("placement", links);
        self.placement.outer = self.resolve_transform_ops(links, self.site)?;
        Ok(())
    }

    /// A call that begins or ends a block.
    pub(super) fn stage_with(&mut self, builtin: &Builtin, operand: &Expr, span: Span) -> StageResult<PartialValue> {
        if let Some(problem) = subset::with_block_error(builtin, self.role, span) {
            return self.fail(problem);
        }
        let mut matrix = self.stage_and_lift(operand)?;
        let product = self.inner_placement(span);
        let mut result = PartialValue::Nothing;
        if builtin.is(Intrinsic::BeginMatrix) {
            let given = self.let_bind_in_kernel("matrix", matrix);
            result = PartialValue::Kernel(self.let_bind_in_kernel("outer", product.clone()));
            matrix = product.clone().binary(BinaryOperator::Multiply, without_bottom_row(&given));
        }
        self.current().stores = true;
        self.push_statement(Stmt::Assign(product, matrix));
        Ok(result)
    }

    fn inner_placement(&mut self, span: Span) -> Expr {
        let variable = Variable { assigned: true, ..Variable::new("placement".into(), MATRIX, span) };
        let global = self.placement.inner.unwrap_or_else(|| self.declare_global(variable, None));
        self.placement.inner = Some(global);
        self.use_global(global, MATRIX, span)
    }

    /// If the loop has blocks inside it, starts their product at the identity and applies it to every shape. That has
    /// to wait until the end, since a function that draws may be staged before the first block that it runs in.
    pub(super) fn apply_inner_placement(&mut self, entry: FuncId) {
        let Some(global) = self.placement.inner else { return };
        let product = Expr::new(ExprKind::Global(global), MATRIX, self.site);
        for function in &mut self.functions {
            walk::each_mut(&mut function.body, &mut |node| {
                if let NodeMut::Stmt(Stmt::Emit(emit)) = node {
                    // Every outer op has a value, so each became one transform, and they come last.
                    let position = emit.transforms.len() - self.placement.outer.len();
                    emit.transforms.insert(position, EmitTransform::Affine(product.clone()));
                    function.source_function = None;
                }
            });
        }
        let identity = Expr::constant(glam::DMat3::IDENTITY.to_cols_array(), MATRIX, self.site);
        self.functions[entry.index()].body.insert(0, Stmt::Assign(product, identity));
    }
}

/// `@` ignores a matrix's bottom row, but a product would not.
fn without_bottom_row(matrix: &Expr) -> Expr {
    let elements = [0.0, 0.0, 1.0].into_iter().enumerate().flat_map(|(index, bottom)| {
        let element = |row| matrix.clone().extract(index, Type::Vec(3)).extract(row, Type::Float);
        [element(0), element(1), Expr::float(bottom, matrix.span)]
    });
    Expr::compose(elements.collect(), MATRIX, matrix.span)
}
