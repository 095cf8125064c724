//! Shapes in `gpu` loops. A shape is a group of its members, and its chain a group of its `@` operands.

use strum::VariantArray;

use super::value::Value;
use super::{Stager, Staging};
use crate::builtins::Intrinsic;
use crate::ir::subset::{self, GpuRole};
use crate::ir::{BoundFunction, Emit, EmitTransform, Expr, ExprKind, Stmt};
use crate::source::Span;
use crate::types::{InstancedShape, LinkKind, ShapeKind, ShapeMember, Type};

const SHAPE: Type = Type::Shape(None);

impl Stager<'_> {
    /// Finds out what a shape that the CPU made is.
    fn open_shape(&mut self, value: Value, span: Span) -> Staging<Value> {
        let Value::Uniform(whole) = value else { return Ok(value) };
        let whole = Value::Uniform(self.uniforms.hold("shape", whole).1);
        let mut members = ShapeMember::VARIANTS
            .iter()
            .map(|member| self.member(whole.clone(), &SHAPE, member.index(), &member.ty(), span))
            .collect::<Staging<Vec<_>>>()?;
        if let Value::Uniform(kind) = members[ShapeMember::Kind.index()].clone() {
            members[ShapeMember::Kind.index()] = Value::Data(Expr::float(self.uniforms.guard(kind)?, span));
        }
        let mut steps = Vec::new();
        while let Value::Uniform(link) = members[ShapeMember::Transforms.index()].clone() {
            self.spend(1, span)?;
            let tag = self.uniforms.guard(Expr::builtin(
                Intrinsic::ObjectTag.builtin(),
                vec![link.clone()],
                Type::Float,
                span,
            ))?;
            let Some(kind) = LinkKind::from_slot(tag) else { break };
            let mut field = |index, ty| {
                let field = Expr::new(ExprKind::Field { base: Box::new(link.clone()), index, offset: index }, ty, span);
                Value::Uniform(self.uniforms.path(|_| "placement".into(), field))
            };
            steps.push(field(LinkKind::OPERAND_SLOT, kind.operand_type()));
            members[ShapeMember::Transforms.index()] = field(LinkKind::PREVIOUS_SLOT, ShapeMember::Transforms.ty());
        }
        steps.reverse();
        members[ShapeMember::Transforms.index()] = Value::Group(steps);
        Ok(Value::Group(members))
    }

    pub fn place(&mut self, value: Value, step: &Value, span: Span) -> Staging<Value> {
        Ok(match self.open_shape(value, span)? {
            Value::Group(mut members) => {
                if let Value::Group(steps) = &mut members[ShapeMember::Transforms.index()] {
                    steps.push(step.clone());
                }
                Value::Group(members)
            }
            Value::Choice(which, shapes) => {
                Value::Choice(which, shapes.into_iter().map(|one| self.place(one, step, span)).collect::<Staging<_>>()?)
            }
            other => other,
        })
    }

    pub fn draw(&mut self, value: Value, span: Span) -> Staging<()> {
        let mut members = match self.open_shape(value, span)? {
            Value::Group(members) => members,
            Value::Choice(which, shapes) => {
                return self
                    .dispatch(which, shapes, &Type::Void, span, &mut |stager, one| {
                        stager.draw(one, span).map(|()| Value::Nothing)
                    })
                    .map(drop);
            }
            _ => return Ok(()),
        };
        let mut data = |member: ShapeMember| self.data(members[member.index()].clone(), &member.ty(), span);
        let kind = ShapeKind::from_slot(data(ShapeMember::Kind)?.as_constant().map_or(0.0, |slots| slots[0]));
        let first = data(ShapeMember::Position)?;
        let mut second = data(ShapeMember::Extent)?;
        let anchor = data(ShapeMember::Anchor)?;
        let color = data(ShapeMember::Color)?;
        let mode = data(ShapeMember::RenderMode)?;
        let blend = data(ShapeMember::BlendMode)?;
        let Some(kind) = kind.info().instanced else {
            return self.fail(subset::not_instanced(&Type::Shape(Some(kind)), span));
        };
        if kind == InstancedShape::Circle {
            second = second.swizzle(vec![0, 0]);
        }
        let mut steps = Vec::new();
        if let Value::Group(chain) = std::mem::replace(&mut members[ShapeMember::Transforms.index()], Value::Nothing) {
            for step in chain {
                steps.extend(match &step {
                    Value::Data(affine) | Value::Uniform(affine) if !matches!(affine.ty, Type::Function(_)) => {
                        let ty = affine.ty.clone();
                        Some(EmitTransform::Affine(self.data(step, &ty, span)?))
                    }
                    _ => self.attach(step, GpuRole::Warp, span)?.map(EmitTransform::Warp),
                });
            }
        }
        let paint = self.attach(members.swap_remove(ShapeMember::Paint.index()), GpuRole::Paint, span)?;
        self.frame().emits = true;
        self.emit(Stmt::Emit(Box::new(Emit {
            kind,
            position: first,
            extent: second,
            anchor,
            color,
            render_mode: mode,
            blend_mode: blend,
            paint,
            transforms: steps,
            span,
        })));
        Ok(())
    }

    /// Makes a paint or a warp a function of the point and of the values that it takes from the iteration.
    fn attach(&mut self, callee: Value, role: GpuRole, span: Span) -> Staging<Option<BoundFunction>> {
        let callee = match self.resolve(callee)? {
            Value::Nothing => return Ok(None),
            callee => callee,
        };
        let outer = std::mem::replace(&mut self.role, role);
        let attached =
            self.function_of_point(callee, if role == GpuRole::Paint { Type::Color } else { Type::VEC2 }, span)?;
        self.role = outer;
        let all = if role == GpuRole::Paint { &mut self.paints } else { &mut self.warps };
        if !all.contains(&attached.function) {
            all.push(attached.function);
        }
        Ok(Some(attached))
    }
}
