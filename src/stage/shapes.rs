//! Shapes in `gpu` loops. A shape is a group of its members, and its chain a group of its `@` operands.

use super::value::Value;
use super::{Stager, Staging};
use crate::ir::subset::{self, Role};
use crate::ir::{Attached, Emit, EmitStep, Expr, ExprKind, Stmt, internal};
use crate::source::Span;
use crate::types::{ShapeKind, Type, shape};

const SHAPE: Type = Type::Shape(None);

impl Stager<'_> {
    /// Finds out what a shape that the CPU made is.
    fn open_shape(&mut self, value: Value, span: Span) -> Staging<Value> {
        let Value::Uniform(whole) = value else { return Ok(value) };
        let whole = Value::Uniform(self.uniforms.hold("shape", whole).1);
        let types = shape::member_types();
        let mut members = types
            .iter()
            .enumerate()
            .map(|(at, ty)| self.member(whole.clone(), &SHAPE, at, ty, span))
            .collect::<Staging<Vec<_>>>()?;
        if let Value::Uniform(kind) = members[shape::KIND].clone() {
            members[shape::KIND] = Value::Data(Expr::float(self.uniforms.guard(kind)?, span));
        }
        let mut steps = Vec::new();
        while let Value::Uniform(link) = members[shape::CHAIN].clone() {
            self.spend(1, span)?;
            let ty =
                match self.uniforms.guard(Expr::builtin(internal("code"), vec![link.clone()], Type::Float, span))? {
                    shape::link::TRANSFORM => Type::Transform,
                    shape::link::MATRIX => Type::Mat(3),
                    shape::link::WARP => Type::warp(),
                    _ => break,
                };
            let mut field = |index, ty| {
                let field = Expr::new(ExprKind::Field { base: Box::new(link.clone()), index, offset: index }, ty, span);
                Value::Uniform(self.uniforms.path(|_| "placement".into(), field))
            };
            steps.push(field(2, ty));
            members[shape::CHAIN] = field(1, types[shape::CHAIN].clone());
        }
        steps.reverse();
        members[shape::CHAIN] = Value::Group(steps);
        Ok(Value::Group(members))
    }

    pub fn place(&mut self, value: Value, step: &Value, span: Span) -> Staging<Value> {
        Ok(match self.open_shape(value, span)? {
            Value::Group(mut members) => {
                if let Value::Group(steps) = &mut members[shape::CHAIN] {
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
        let mut data = |member: usize, ty: Type| self.data(members[member].clone(), &ty, span);
        let kind = ShapeKind::ALL[data(shape::KIND, Type::Float)?.slots().map_or(0, |slots| slots[0] as usize)];
        let (first, mut second) = (data(shape::FIRST, Type::VEC2)?, data(shape::SECOND, Type::VEC2)?);
        let (anchor, color) = (data(shape::ANCHOR, Type::Origin)?, data(shape::COLOR, Type::Color)?);
        let (mode, blend) = (data(shape::MODE, Type::Mode)?, data(shape::BLEND, Type::Blend)?);
        if !kind.is_instanced() {
            return self.fail(subset::not_instanced(&Type::Shape(Some(kind)), span));
        }
        if kind == ShapeKind::Circle {
            second = second.swizzle(vec![0, 0]);
        }
        let mut steps = Vec::new();
        if let Value::Group(chain) = std::mem::replace(&mut members[shape::CHAIN], Value::Nothing) {
            for step in chain {
                steps.extend(match &step {
                    Value::Data(affine) | Value::Uniform(affine) if !matches!(affine.ty, Type::Function(_)) => {
                        let ty = affine.ty.clone();
                        Some(EmitStep::Affine(self.data(step, &ty, span)?))
                    }
                    _ => self.attach(step, Role::Warp, span)?.map(EmitStep::Warp),
                });
            }
        }
        let paint = self.attach(members.swap_remove(shape::PAINT), Role::Paint, span)?;
        self.frame().emits = true;
        self.emit(Stmt::Emit(Box::new(Emit { kind, first, second, anchor, color, mode, blend, paint, steps, span })));
        Ok(())
    }

    /// Makes a paint or a warp a function of the point and of the values that it takes from the iteration.
    fn attach(&mut self, callee: Value, role: Role, span: Span) -> Staging<Option<Attached>> {
        let callee = match self.resolve(callee)? {
            Value::Nothing => return Ok(None),
            callee => callee,
        };
        let outer = std::mem::replace(&mut self.role, role);
        let attached =
            self.function_of_point(callee, if role == Role::Paint { Type::Color } else { Type::VEC2 }, span)?;
        self.role = outer;
        let all = if role == Role::Paint { &mut self.paints } else { &mut self.warps };
        if !all.contains(&attached.function) {
            all.push(attached.function);
        }
        Ok(Some(attached))
    }
}
