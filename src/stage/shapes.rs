//! Stages the shapes of a `gpu` loop.
//!
//! A shape is an aggregate of its [`ShapeMember`]s, whose kind is a constant. Its `Transforms` member is an aggregate
//! of its transform ops, first to last. Pushing it writes an [`Emit`].

use strum::VariantArray;

use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::ir::subset::{self, GpuRole};
use crate::ir::{BoundFunction, Emit, EmitTransform, Expr, ExprKind, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::{InstancedShape, LineCap, LinkKind, ShapeKind, ShapeMember, Type};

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
    pub(super) fn resolve_transform_ops(&mut self, mut link: Expr, span: Span) -> StageResult<Vec<PartialValue>> {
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

    /// Emits a shape's body, and then its edge if it may have one.
    fn emit_shape(&mut self, mut members: Vec<PartialValue>, span: Span) -> StageResult<()> {
        use ShapeMember::{Color, EdgeColor, EdgePaint, EdgeWidth, Paint, RenderMode};
        let kind = members[ShapeMember::Kind.index()].as_constant().expect("a shape's kind is a literal or is guarded");
        let kind = ShapeKind::from_slot(kind[0]);
        let Some(instanced) = kind.info().instanced else {
            return self.fail(subset::not_instanced_error(&Type::Shape(Some(kind)), span));
        };
        transform_ops(&mut members).extend(self.placement.outer.iter().cloned());
        self.emit_coat(instanced, &members, [Color, Paint, RenderMode], span)?;
        if !self.is_known_to_be(&members, EdgeWidth, &[0.0], span)? {
            self.emit_coat(instanced, &members, [EdgeColor, EdgePaint, EdgeWidth], span)?;
        }
        Ok(())
    }

    /// Whether a member is a certain constant. One that is uniform is guarded, so that a stored shape costs the kernel
    /// only the features that it uses.
    fn is_known_to_be(
        &mut self,
        members: &[PartialValue],
        member: ShapeMember,
        slots: &[f64],
        span: Span,
    ) -> StageResult<bool> {
        let PartialValue::Prelude(uniform) = &members[member.index()] else {
            return Ok(members[member.index()].as_constant() == Some(slots));
        };
        let is_equal = uniform.clone().binary(BinaryOperator::EQUAL, Expr::constant(slots, uniform.ty.clone(), span));
        Ok(self.prelude.guard(is_equal.conditional(Expr::float(1.0, span), Expr::float(0.0, span)))? == 1.0)
    }

    /// The operands for [`Emit::stroke_style`]. A cap or a join that the kind of shape cannot show is left out.
    fn stroke_style(
        &mut self,
        kind: ShapeKind,
        members: &[PartialValue],
        span: Span,
    ) -> StageResult<Option<[Expr; 3]>> {
        use ShapeMember::{Cap, Dash, Join};
        let is_solid = self.is_known_to_be(members, Dash, &[0.0; 2], span)?;
        let has_usual_cap =
            !kind.info().has_ends || self.is_known_to_be(members, Cap, &[LineCap::Round.to_slot()], span)?;
        let has_usual_join = match kind.info().join {
            Some(usual) => self.is_known_to_be(members, Join, &[usual.to_slot()], span)?,
            None => true,
        };
        if is_solid && has_usual_cap && has_usual_join {
            return Ok(None);
        }
        let mut lift = |member: ShapeMember| self.lift(members[member.index()].clone(), &member.ty(), span);
        Ok(Some([lift(Cap)?, lift(Join)?, if is_solid { Expr::zero(Type::VEC2, span) } else { lift(Dash)? }]))
    }

    /// Emits the body or the edge, given the members that hold its colour, its paint and its render mode.
    fn emit_coat(
        &mut self,
        kind: InstancedShape,
        members: &[PartialValue],
        [color, paint, render_mode]: [ShapeMember; 3],
        span: Span,
    ) -> StageResult<()> {
        let has_detail = !self.is_known_to_be(members, ShapeMember::Detail, &[0.0; 2], span)?;
        let mut lift = |member: ShapeMember| self.lift(members[member.index()].clone(), &member.ty(), span);
        let position = lift(ShapeMember::Position)?;
        let extent = lift(ShapeMember::Extent)?;
        let detail = if has_detail { lift(ShapeMember::Detail)? } else { Expr::zero(Type::VEC2, span) };
        let anchor = lift(ShapeMember::Anchor)?;
        let color = lift(color)?;
        let render_mode = lift(render_mode)?;
        let blend_mode = lift(ShapeMember::BlendMode)?;
        let extent = match kind {
            // A script's circle has its radius in x alone, and an `Emit` has it twice.
            InstancedShape::Circle | InstancedShape::Arc => extent.swizzle(vec![0, 0]),
            InstancedShape::Rect | InstancedShape::Line | InstancedShape::Point => extent,
            InstancedShape::Ellipse | InstancedShape::Triangle => extent,
        };
        let is_filled = !kind.kind().info().is_open && render_mode.as_constant().is_some_and(|mode| mode[0] < 0.0);
        let stroke_style = if is_filled { None } else { self.stroke_style(kind.kind(), members, span)? };
        let mut transforms = Vec::new();
        for op in std::mem::take(transform_ops(&mut members.to_vec())) {
            transforms.extend(self.emit_transform(op, span)?);
        }
        let paint = self.attach(members[paint.index()].clone(), Attachment::Paint, span)?;
        let emit = Emit {
            kind,
            position,
            extent,
            detail,
            anchor,
            color,
            render_mode,
            blend_mode,
            stroke_style,
            paint,
            transforms,
            span,
        };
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
