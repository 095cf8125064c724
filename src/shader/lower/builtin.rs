//! Built-ins and operators, as the table says, with shorter forms where a constant operand allows one.

use naga::{BinaryOperator as Op, Expression, MathFunction as Math, RelationalFunction, Scalar};

use super::expr::uniform_number;
use super::{Home, Lowering};
use crate::builtins::{Builtin, Gpu};
use crate::ir::{Expr, ExprKind};
use crate::shader::builder::Generated;
use crate::shader::slots::parts;
use crate::shader::{Body, Builder, Func, Value};
use crate::types::Type;

/// The largest constant exponent that becomes multiplications.
const LARGEST_UNROLLED_POWER: f32 = 64.0;

/// Whether two expressions plainly read the same variable, or the same part of it.
fn is_same_place(a: &Expr, b: &Expr) -> bool {
    match (&a.kind, &b.kind) {
        (ExprKind::Local(a), ExprKind::Local(b)) => a == b,
        (ExprKind::Global(a), ExprKind::Global(b)) => a == b,
        (ExprKind::Extract(a, i), ExprKind::Extract(b, j)) => i == j && is_same_place(a, b),
        _ => false,
    }
}

fn is_tame(slots: &[f64]) -> bool {
    slots.iter().all(|&slot| slot == 0.0 || (1e-9..1e9).contains(&slot.abs()))
}

impl Lowering<'_> {
    pub(super) fn builtin(&mut self, builtin: &Builtin, args: &[Expr], result: &Type) -> Value {
        if builtin.gpu == Gpu::Component {
            let vector = self.expr(&args[0]);
            return self.indexed(vector, args[0].ty.slots() as u32, &args[1]);
        }
        let mut values = self.exprs(args);
        let is_constant = values.iter().all(|&value| self.is_constant(value));
        // WGSL works its own operations on constants out while compiling, and then rejects overflow and NaN.
        let is_call = matches!(builtin.gpu, Gpu::Helper(_) | Gpu::Previous);
        if is_constant && !is_call && self.tame_result(builtin, args, result).is_none() {
            values[0] = self.at_run_time(values[0], &args[0].ty);
        }
        // naga multiplies a vector by a float and mixes by one, but otherwise wants operands alike.
        if let Some(size) = result.components().filter(|_| builtin.is_componentwise()) {
            let keeps_floats_from = match builtin.gpu {
                Gpu::Binary(Op::Multiply) => 0,
                Gpu::Math(Math::Mix) => 2,
                _ => args.len(),
            };
            for (value, _) in values.iter_mut().zip(&args[..keeps_floats_from]).filter(|(_, arg)| arg.ty == Type::Float)
            {
                *value = self.splat(*value, size);
            }
        }
        match builtin.gpu {
            Gpu::Unary(op) => self.push(Expression::Unary { op, expr: values[0] }),
            Gpu::Binary(op) => {
                let value = self.binary(op, values[0], values[1]);
                if *result == Type::Bool { self.every(value, &args[0].ty) } else { value }
            }
            Gpu::Math(function) => self.math(function, &values),
            Gpu::Helper(name) => {
                (!is_constant).then(|| self.shortcut(name, args, &values, result)).flatten().unwrap_or_else(|| {
                    let helper = self.module.helper_for(builtin, name, &args[0].ty, result);
                    self.call(helper, values)
                })
            }
            Gpu::Equality(wanted) => self.equality(wanted, args, values[0], values[1]),
            Gpu::FromBool => self.convert(values[0], Scalar::F32),
            Gpu::Previous => {
                let previous = self.module.import("previous");
                self.call(previous, values)
            }
            Gpu::None | Gpu::Component => unreachable!("`{}` is in no kernel", builtin.name),
        }
    }

    /// The slots of a constant, if nothing on the way to it comes near the ends of f32's range.
    fn tame_constant(&self, expr: &Expr) -> Option<Vec<f64>> {
        let slots = match &expr.kind {
            ExprKind::Const(slots, _) => slots.to_vec(),
            ExprKind::Global(id) if let Home::Baked(slots) = self.homes[&id.index()] => slots.to_vec(),
            ExprKind::Builtin(builtin, args) => return self.tame_result(builtin, args, &expr.ty),
            _ => return None,
        };
        is_tame(&slots).then_some(slots)
    }

    fn tame_result(&self, builtin: &Builtin, args: &[Expr], result: &Type) -> Option<Vec<f64>> {
        // Rounding can turn a difference into zero, so only what is safe for every operand qualifies.
        let is_total = matches!(builtin.gpu, Gpu::Unary(_) | Gpu::Binary(_)) && builtin.is_componentwise();
        let divides = builtin.gpu == Gpu::Binary(Op::Divide);
        if !is_total || (divides && matches!(args[1].kind, ExprKind::Builtin(..))) {
            return None;
        }
        let operands = args.iter().map(|arg| self.tame_constant(arg)).collect::<Option<Vec<_>>>()?;
        let mut slots = vec![0.0; result.slots()];
        builtin.evaluate(&operands.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut slots).ok()?;
        is_tame(&slots).then_some(slots)
    }

    /// Whether a comparison of two values of this type held for every component.
    fn every(&mut self, held: Value, ty: &Type) -> Value {
        match ty {
            Type::Float | Type::Bool => held,
            _ => self.push(Expression::Relational { fun: RelationalFunction::All, argument: held }),
        }
    }

    fn equality(&mut self, wanted: bool, args: &[Expr], a: Value, b: Value) -> Value {
        let ty = &args[0].ty;
        if *ty == Type::Bool {
            return self.binary(if wanted { Op::Equal } else { Op::NotEqual }, a, b);
        }
        // Drivers take `x == x` to be true, and `!=` to be false for NaN.
        let (value, says_equal) = if is_same_place(&args[0], &args[1]) {
            let mut slots = self.slots(a, ty);
            slots.iter_mut().for_each(|slot| *slot = self.call_helper("is_nan", vec![*slot]));
            (self.joined(Op::LogicalOr, slots), false)
        } else {
            (self.equal(ty, a, b), true)
        };
        if says_equal == wanted { value } else { self.not(value) }
    }

    fn equal(&mut self, ty: &Type, a: Value, b: Value) -> Value {
        let parts = parts(ty);
        if parts.is_empty() {
            let held = self.binary(Op::Equal, a, b);
            return self.every(held, ty);
        }
        let compare = |(at, part)| {
            let (a, b) = (self.member(a, at), self.member(b, at));
            self.equal(part, a, b)
        };
        let comparisons = (0..).zip(&parts).map(compare).collect();
        self.joined(Op::LogicalAnd, comparisons)
    }

    fn joined(&mut self, op: Op, values: Vec<Value>) -> Value {
        values[1..].iter().fold(values[0], |left, &right| self.binary(op, left, right))
    }

    /// WGSL's own operation, where constant operands rule out the cases that a helper is there for.
    fn shortcut(&mut self, helper: &str, args: &[Expr], values: &[Value], result: &Type) -> Option<Value> {
        let number = |at: usize| uniform_number(&args[at]).filter(|number| number.is_finite());
        let ascend = |low, high| number(low).zip(number(high)).is_some_and(|(low, high)| low < high);
        Some(match helper {
            "clamp_to" if ascend(1, 2) => self.math(Math::Clamp, values),
            "smooth_step" if ascend(0, 1) => self.math(Math::SmoothStep, values),
            // Division by a power of two is exact.
            "remainder" if number(1).is_some_and(|it| it >= 1.0 && it.to_bits() << 9 == 0) => {
                self.binary(Op::Modulo, values[0], values[1])
            }
            "power" => match number(1)? {
                0.5 => self.math(Math::Sqrt, &values[..1]),
                exponent if exponent.fract() != 0.0 && exponent > 0.0 => self.math(Math::Pow, values),
                exponent if exponent.fract() != 0.0 || !(1.0..=LARGEST_UNROLLED_POWER).contains(&exponent.abs()) => {
                    return None;
                }
                exponent if exponent > 0.0 => self.whole_power(values[0], exponent as u32, result),
                exponent => {
                    let power = self.whole_power(values[0], -exponent as u32, result);
                    let one = self.constant(result, &vec![1.0; result.slots()], None);
                    self.binary(Op::Divide, one, power)
                }
            },
            _ => return None,
        })
    }

    /// A square or a cube reads well in place. A higher power would leave a trail of temporaries.
    fn whole_power(&mut self, base: Value, exponent: u32, ty: &Type) -> Value {
        if exponent <= 3 {
            return self.multiplied(base, exponent);
        }
        let power = self.module.once(Generated::Power(exponent, ty.clone()), |module| {
            let ty = module.ty(ty);
            let mut body = Body::new(module, &format!("pow{exponent}"));
            let x = body.param("x", ty);
            body.returns(ty);
            let power = body.multiplied(x, exponent);
            body.ret(Some(power));
            body.finish()
        });
        self.call(power, vec![base])
    }
}

impl Body<'_> {
    fn multiplied(&mut self, base: Value, exponent: u32) -> Value {
        let (left, right) = match exponent {
            1 => return base,
            _ if exponent % 2 == 1 => (self.multiplied(base, exponent - 1), self.again(base)),
            _ => {
                let root = self.multiplied(base, exponent / 2);
                let root = if exponent > 2 { self.name(root, &format!("x{}", exponent / 2)) } else { root };
                (root, self.again(root))
            }
        };
        self.binary(Op::Multiply, left, right)
    }

    /// A value that was computed last, for a second use. A variable is read anew, so that it needs no second name.
    fn again(&mut self, value: Value) -> Value {
        match self.function.expressions[value] {
            Expression::Load { pointer } if !self.has_name(value) => self.load(pointer),
            _ => value,
        }
    }
}

impl Builder {
    fn helper_for(&mut self, builtin: &Builtin, name: &'static str, first: &Type, result: &Type) -> Func {
        let size = result.components().filter(|_| builtin.is_componentwise());
        let suffix = match (size, first) {
            (Some(size), _) => format!("_vec{size}"),
            (None, Type::Vec(_) | Type::Color) => format!("_vec{}", first.slots()),
            (None, Type::Mat(size)) => format!("_mat{size}"),
            _ => return self.helper(name),
        };
        let suffixed = format!("{name}{suffix}");
        match (self.maths.function_named(&mut self.module, &suffixed), size) {
            (Some(helper), _) => helper,
            (None, None) => self.helper(name),
            (None, Some(size)) => self.once(Generated::ByComponent(name, size), |module| {
                let (helper, ty) = (module.helper(name), module.ty(result));
                let mut body = Body::new(module, &suffixed);
                let vectors: Vec<_> = builtin.params.iter().map(|param| body.param(param.name, ty)).collect();
                body.returns(ty);
                let apply = |component| {
                    let floats = vectors.iter().map(|&vector| body.member(vector, component)).collect();
                    body.call(helper, floats)
                };
                let components = (0..size as u32).map(apply).collect();
                let value = body.compose(ty, components);
                body.ret(Some(value));
                body.finish()
            }),
        }
    }
}
