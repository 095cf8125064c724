//! Stages the shapes of a `gpu` loop.
//!
//! A shape is an aggregate of its [`ShapeMember`]s, whose kind is a constant. Its `Transforms` member is an aggregate
//! of its transform ops, first to last. Pushing it writes an [`Emit`].

use strum::VariantArray;

use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::ir::subset::{self, GpuRole};
use crate::ir::{BoundFunction, Emit, EmitTransform, Expr, ExprKind, Stmt};
use crate::source::Span;
use crate::types::{InstancedShape, LinkKind, ShapeKind, ShapeMember, Type};

/// What a function that is attached to a shape is for.
#[derive(Clone, Copy)]
enum Attachment {
    Paint,
    Warp,
}

fn transform_ops(members: &mut [PartialValue]) -> &mut Vec<PartialValue> {
    let PartialValue::Aggregate(ops) = &mut members[ShapeMember::Transforms.index()] else {
        unreachable!("both a shape literal and a resolved shape have an aggregate of transform ops")
    };
    ops
}

impl Stager<'_> {
    /// Makes a uniform shape an aggregate, by guarding its kind and the kinds of its transform ops. A value that is
    /// not uniform is given back as it is.
    fn resolve_shape(&mut self, value: PartialValue, span: Span) -> StageResult<PartialValue> {
        let PartialValue::Prelude(shape) = value else { return Ok(value) };
        let shape = PartialValue::Prelude(self.prelude.let_bind("shape", shape));
        let mut members = Vec::new();
        for member in ShapeMember::VARIANTS {
            members.push(self.member(shape.clone(), &Type::Shape(None), member.index(), &member.ty(), span)?);
        }
        let uniform = |member: ShapeMember| {
            members[member.index()].prelude_expr(&member.ty()).expect("the members of a uniform shape are uniform")
        };
        let kind = self.prelude.guard(uniform(ShapeMember::Kind))?;
        let ops = self.resolve_transform_ops(uniform(ShapeMember::Transforms), span)?;
        members[ShapeMember::Kind.index()] = PartialValue::Kernel(Expr::float(kind, span));
        members[ShapeMember::Transforms.index()] = PartialValue::Aggregate(ops);
        Ok(PartialValue::Aggregate(members))
    }

    /// Follows the linked list on the heap that holds a shape's transform ops, which starts with the last of them.
    fn resolve_transform_ops(&mut self, mut link: Expr, span: Span) -> StageResult<Vec<PartialValue>> {
        let mut ops = Vec::new();
        loop {
            self.count_operations(1, span)?;
            let Some(kind) = LinkKind::from_slot(self.prelude.guard_tag(link.clone(), span)?) else { break };
            let mut field = |slot, ty| {
                let field = ExprKind::Field { base: Box::new(link.clone()), index: slot, offset: slot };
                self.prelude.share_access(|_| "placement".into(), Expr::new(field, ty, span))
            };
            ops.push(PartialValue::Prelude(field(LinkKind::OPERAND_SLOT, kind.operand_type())));
            link = field(LinkKind::PREVIOUS_SLOT, ShapeMember::Transforms.ty());
        }
        ops.reverse();
        Ok(ops)
    }

    /// `shape@op`. The op must be let-bound, because each alternative of a choice gets a copy.
    pub(super) fn append_transform(
        &mut self,
        shape: PartialValue,
        op: &PartialValue,
        span: Span,
    ) -> StageResult<PartialValue> {
        match self.resolve_shape(shape, span)? {
            PartialValue::Aggregate(mut members) => {
                transform_ops(&mut members).push(op.clone());
                Ok(PartialValue::Aggregate(members))
            }
            PartialValue::Choice(selector, shapes) => {
                let shapes = shapes.into_iter().map(|shape| self.append_transform(shape, op, span));
                Ok(PartialValue::Choice(selector, shapes.collect::<StageResult<_>>()?))
            }
            PartialValue::Nothing => Ok(PartialValue::Nothing),
            PartialValue::Prelude(_) => unreachable!("a uniform shape has just been resolved"),
            PartialValue::Kernel(_) | PartialValue::Closure(..) => unreachable!("a shape has neither form"),
        }
    }

    /// `out << shape`
    pub(super) fn push_shape(&mut self, shape: PartialValue, span: Span) -> StageResult<()> {
        match self.resolve_shape(shape, span)? {
            PartialValue::Aggregate(members) => self.emit_shape(members, span),
            PartialValue::Choice(selector, shapes) => {
                self.branch_on_choice(selector, shapes, &Type::Void, span, &mut |stager, shape| {
                    stager.push_shape(shape, span)?;
                    Ok(PartialValue::Nothing)
                })?;
                Ok(())
            }
            // There is no shape to draw, as when it was read from an empty list.
            PartialValue::Nothing => Ok(()),
            PartialValue::Prelude(_) => unreachable!("a uniform shape has just been resolved"),
            PartialValue::Kernel(_) | PartialValue::Closure(..) => unreachable!("a shape has neither form"),
        }
    }

    fn emit_shape(&mut self, mut members: Vec<PartialValue>, span: Span) -> StageResult<()> {
        let kind = members[ShapeMember::Kind.index()].as_constant().expect("a shape's kind is a literal or is guarded");
        let kind = ShapeKind::from_slot(kind[0]);
        let mut lift = |member: ShapeMember| self.lift(members[member.index()].clone(), &member.ty(), span);
        let position = lift(ShapeMember::Position)?;
        let extent = lift(ShapeMember::Extent)?;
        let anchor = lift(ShapeMember::Anchor)?;
        let color = lift(ShapeMember::Color)?;
        let render_mode = lift(ShapeMember::RenderMode)?;
        let blend_mode = lift(ShapeMember::BlendMode)?;
        let Some(kind) = kind.info().instanced else {
            return self.fail(subset::not_instanced_error(&Type::Shape(Some(kind)), span));
        };
        let extent = match kind {
            // A script's circle has its radius in x alone, and an `Emit` has it twice.
            InstancedShape::Circle => extent.swizzle(vec![0, 0]),
            InstancedShape::Rect | InstancedShape::Line | InstancedShape::Point => extent,
        };
        let mut transforms = Vec::new();
        for op in std::mem::take(transform_ops(&mut members)) {
            transforms.extend(self.emit_transform(op, span)?);
        }
        let paint = self.attach(members.swap_remove(ShapeMember::Paint.index()), Attachment::Paint, span)?;
        let emit = Emit { kind, position, extent, anchor, color, render_mode, blend_mode, paint, transforms, span };
        self.current().emits = true;
        self.push_statement(Stmt::Emit(Box::new(emit)));
        Ok(())
    }

    /// A transform op as an `Emit` holds it. An op that has no value is left out.
    fn emit_transform(&mut self, op: PartialValue, span: Span) -> StageResult<Option<EmitTransform>> {
        match &op {
            PartialValue::Kernel(affine) | PartialValue::Prelude(affine) if !matches!(affine.ty, Type::Function(_)) => {
                let ty = affine.ty.clone();
                Ok(Some(EmitTransform::Affine(self.lift(op, &ty, span)?)))
            }
            PartialValue::Prelude(_) | PartialValue::Closure(..) | PartialValue::Choice(..) | PartialValue::Nothing => {
                Ok(self.attach(op, Attachment::Warp, span)?.map(EmitTransform::Warp))
            }
            PartialValue::Kernel(_) | PartialValue::Aggregate(_) => unreachable!("a warp has neither form"),
        }
    }

    /// Makes a paint or a warp a kernel function of the point and of the values that it takes from the iteration.
    /// Gives `None` if the shape has no such function.
    fn attach(
        &mut self,
        callee: PartialValue,
        attachment: Attachment,
        span: Span,
    ) -> StageResult<Option<BoundFunction>> {
        let callee = self.resolve_closure(callee)?;
        if let PartialValue::Nothing = callee {
            return Ok(None);
        }
        let (role, result_type) = match attachment {
            Attachment::Paint => (GpuRole::Paint, Type::Color),
            Attachment::Warp => (GpuRole::Warp, Type::VEC2),
        };
        let outer_role = std::mem::replace(&mut self.role, role);
        // What starts an invocation goes into a function of its own, since the script's may be called from inside too.
        let bound = if self.source.globals.iter().any(subset::is_own_global) {
            self.wrapper_of_point(callee, Vec::new(), result_type, span)?
        } else {
            self.function_of_point(callee, result_type, span)?
        };
        self.role = outer_role;
        let attached = match attachment {
            Attachment::Paint => &mut self.paints,
            Attachment::Warp => &mut self.warps,
        };
        if !attached.contains(&bound.function) {
            attached.push(bound.function);
        }
        Ok(Some(bound))
    }
}
