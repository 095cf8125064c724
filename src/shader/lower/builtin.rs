//! Lowers calls of built-ins and operators as their rows say, with shorter forms where a constant operand allows one.

use naga::{BinaryOperator as Op, Expression, MathFunction as Math, RelationalFunction, Scalar};

use super::expr::splat_constant;
use super::{FunctionLowering, LoweredGlobal};
use crate::builtins::{Builtin, Gpu, Intrinsic};
use crate::ir::{Expr, ExprKind};
use crate::operator::BinaryOperator;
use crate::shader::module_builder::GeneratedFunction;
use crate::shader::operands::shows_integer_zero;
use crate::shader::types::{part_types, scalar};
use crate::shader::{ExprHandle, FunctionBuilder, FunctionHandle, ModuleBuilder};
use crate::source::Span;
use crate::types::{Type, integer_bits};

/// The largest constant exponent that becomes multiplications.
const MAX_UNROLLED_POWER: f32 = 64.0;

/// Whether two expressions plainly read the same variable, or the same part of it.
fn is_same_place(a: &Expr, b: &Expr) -> bool {
    if let (ExprKind::Extract(a, i), ExprKind::Extract(b, j)) = (&a.kind, &b.kind) {
        return i == j && is_same_place(a, b);
    }
    matches!((&a.kind, &b.kind), (ExprKind::Local(a), ExprKind::Local(b)) if a == b)
        || matches!((&a.kind, &b.kind), (ExprKind::Global(a), ExprKind::Global(b)) if a == b)
}

/// Whether these numbers are so far from the ends of f32's range that rounding cannot make them overflow.
fn is_well_within_f32(slots: &[f64]) -> bool {
    slots.iter().all(|&slot| slot == 0.0 || (1e-9..1e9).contains(&slot.abs()))
}

/// Whether each component of a divisor is a constant power of two, by which even WGSL's `/` and `%` are exact.
fn is_power_of_two(divisor: &Expr) -> bool {
    let has_one_bit = |number: f32| number.is_normal() && number.to_bits() << 9 == 0;
    divisor.as_constant().is_some_and(|slots| slots.iter().all(|&slot| has_one_bit(slot as f32)))
}

/// Whether naga takes a number at this position when the result is a vector. Any other number must be splatted.
fn accepts_scalar(lowering: Gpu, position: usize) -> bool {
    lowering == Gpu::Binary(Op::Multiply) || (lowering == Gpu::Math(Math::Mix) && position == 2)
}

impl FunctionLowering<'_> {
    pub(super) fn builtin(&mut self, builtin: &Builtin, args: &[Expr], result: &Type, span: Span) -> ExprHandle {
        if builtin.gpu == Gpu::Component {
            let vector = self.expr(&args[0]);
            let count = args[0].ty.indexed_part().map_or(1, |(_, count)| count);
            return self.index_clamped(vector, count as u32, &args[1]);
        }
        if let Gpu::Texture(read) = builtin.gpu {
            return self.read_texture(read, args);
        }
        let mut values = self.exprs(args);
        let is_constant = values.iter().all(|&value| self.is_constant(value));
        // WGSL evaluates its own operations on constants while compiling, and rejects the shader on overflow or NaN.
        let may_be_rejected =
            !matches!(builtin.gpu, Gpu::Helper(_) | Gpu::Previous | Gpu::PixelSteps | Gpu::WithComponent | Gpu::Splat);
        if is_constant && may_be_rejected && self.safely_folded_call(builtin, args, result).is_none() {
            values[0] = self.force_run_time(values[0], &args[0].ty);
        }
        if let Gpu::Binary(op) = builtin.gpu
            && result.is_integral()
        {
            values[1] = self.integer_operand(op, &args[1], values[1]);
        }
        if let Some(size) = result.components().filter(|_| builtin.is_componentwise()) {
            for (position, (value, arg)) in values.iter_mut().zip(args).enumerate() {
                if arg.ty.is_number() && !accepts_scalar(builtin.gpu, position) {
                    *value = self.splat(*value, size);
                }
            }
        }
        match builtin.gpu {
            Gpu::Unary(naga::UnaryOperator::Negate) => self.negation(values[0], result),
            Gpu::Unary(op) => self.push(Expression::Unary { op, expr: values[0] }),
            // WGSL cannot divide a matrix.
            Gpu::Binary(Op::Divide) if matches!(result, Type::Mat(_)) => {
                let (one, divisor) = (self.float(1.0), self.force_run_time(values[1], &Type::Float));
                let reciprocal = self.binary(Op::Divide, one, divisor);
                self.binary(Op::Multiply, values[0], reciprocal)
            }
            Gpu::Binary(Op::Divide)
                if !is_constant
                    && !result.is_integral()
                    && self.rounded.has_quotient(span)
                    && !is_power_of_two(&args[1]) =>
            {
                let helper = self.module.helper_overload(builtin, "quotient", &args[0].ty, result);
                self.call(helper, values)
            }
            Gpu::Binary(op) => {
                let value = self.binary(op, values[0], values[1]);
                if *result == Type::Bool { self.all_components(value, &args[0].ty) } else { value }
            }
            Gpu::Math(function) => self.math(function, &values),
            Gpu::Helper(name) => {
                if !is_constant && let Some(value) = self.without_helper(builtin, args, &values, result) {
                    return value;
                }
                let helper = self.module.helper_overload(builtin, name, &args[0].ty, result);
                self.call(helper, values)
            }
            Gpu::Equality(wants_equal) => self.equality(wants_equal, args, values[0], values[1]),
            Gpu::WithComponent => self.with_component(result, values),
            Gpu::Splat => values[0],
            Gpu::Convert if *result == Type::Bool => self.convert(values[0], Scalar::BOOL),
            Gpu::Convert => self.convert(values[0], scalar(result.signedness())),
            Gpu::Bitcast => {
                let ty = self.module.ty(result);
                self.push(Expression::Bitcast { expr: values[0], ty })
            }
            Gpu::Previous => {
                let previous = self.module.import_function("previous");
                self.call(previous, values)
            }
            Gpu::PixelSteps => {
                let pixel_steps = self.module.import_function("pixel_steps");
                self.call(pixel_steps, values)
            }
            Gpu::Component | Gpu::Texture(_) => unreachable!("it was lowered above"),
            Gpu::None => unreachable!("`{}` is in no kernel", builtin.name),
        }
    }

    /// The right operand of an operator on integers, in a form that every target takes.
    fn integer_operand(&mut self, op: Op, operand: &Expr, value: ExprHandle) -> ExprHandle {
        if matches!(op, Op::Divide | Op::Modulo) && operand.as_constant().is_none() {
            if shows_integer_zero(&self.module.module, &self.function.expressions, value) {
                return self.through_variable(value, &operand.ty);
            }
            // A baked input may be zero, and WGSL rejects a constant divisor that is.
            return self.force_run_time(value, &operand.ty);
        }
        if !matches!(op, Op::ShiftLeft | Op::ShiftRight) {
            return value;
        }
        // A count is unsigned. GLSL and SPIR-V leave one above 31 undefined.
        let ty = Type::UINT.with_components(operand.ty.slots());
        if let Some(counts) = operand.as_constant() {
            let counts: Vec<f64> = counts.iter().map(|&count| (integer_bits(count) % u32::BITS).into()).collect();
            return self.constant(&ty, &counts, None);
        }
        let value = self.force_run_time(value, &operand.ty);
        let count = if operand.ty == ty { value } else { self.convert(value, Scalar::U32) };
        let mask = self.constant(&ty, &vec![(u32::BITS - 1).into(); ty.slots()], None);
        self.binary(Op::And, count, mask)
    }

    /// WGSL has no `-` for a `u32` or a matrix.
    fn negation(&mut self, value: ExprHandle, ty: &Type) -> ExprHandle {
        if ty.scalar() == Type::UINT {
            let zero = self.constant(ty, &vec![0.0; ty.slots()], None);
            self.binary(Op::Subtract, zero, value)
        } else if let Type::Mat(_) = ty {
            let minus_one = self.float(-1.0);
            self.binary(Op::Multiply, value, minus_one)
        } else {
            self.push(Expression::Unary { op: naga::UnaryOperator::Negate, expr: value })
        }
    }

    /// The slots of a constant expression, if WGSL is sure to evaluate it without an overflow on the way.
    fn safely_folded(&self, expr: &Expr) -> Option<Vec<f64>> {
        if let ExprKind::Builtin(builtin, args) = &expr.kind {
            return self.safely_folded_call(builtin, args, &expr.ty);
        }
        let slots = if let ExprKind::Global(id) = &expr.kind
            && let LoweredGlobal::Baked(slots) = self.globals[id]
        {
            slots
        } else {
            expr.as_constant()?
        };
        is_well_within_f32(slots).then(|| slots.to_vec())
    }

    fn safely_folded_call(&self, builtin: &Builtin, args: &[Expr], result: &Type) -> Option<Vec<f64>> {
        // Only arithmetic is defined for every operand. A computed divisor does not qualify, because f32 can round a
        // difference to zero where f64 does not.
        let is_arithmetic = matches!(builtin.gpu, Gpu::Unary(_) | Gpu::Binary(_)) && builtin.is_componentwise();
        let divides = builtin.gpu == Gpu::Binary(Op::Divide);
        if !is_arithmetic || result.is_integral() || (divides && matches!(args[1].kind, ExprKind::Builtin(..))) {
            return None;
        }
        let operands = args.iter().map(|arg| self.safely_folded(arg)).collect::<Option<Vec<_>>>()?;
        let mut slots = vec![0.0; result.slots()];
        builtin.evaluate(&operands.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut slots).ok()?;
        is_well_within_f32(&slots).then_some(slots)
    }

    /// Reduces a comparison of two values of this type to one bool: whether it held for every component.
    fn all_components(&mut self, held: ExprHandle, ty: &Type) -> ExprHandle {
        if ty.slots() == 1 {
            return held;
        }
        self.push(Expression::Relational { fun: RelationalFunction::All, argument: held })
    }

    /// Lowers `==` if `wants_equal` is true, and otherwise `!=`.
    fn equality(&mut self, wants_equal: bool, args: &[Expr], a: ExprHandle, b: ExprHandle) -> ExprHandle {
        let ty = &args[0].ty;
        if matches!(ty, Type::Bool | Type::Int(_)) {
            return self.binary(if wants_equal { Op::Equal } else { Op::NotEqual }, a, b);
        }
        // Drivers fold `x == x` to true, so that tests the bits for NaN. They also make `!=` false for NaN, so it
        // becomes a negated `==`.
        let (value, says_equal) = if is_same_place(&args[0], &args[1]) {
            let mut nans = Vec::new();
            for (slot, integer) in self.flatten_to_slots(a, ty) {
                nans.push(if integer.is_some() { self.bool(false) } else { self.call_helper("is_nan", vec![slot]) });
            }
            (self.reduce(Op::LogicalOr, nans), false)
        } else {
            (self.equal(ty, a, b), true)
        };
        if says_equal == wants_equal { value } else { self.not(value) }
    }

    fn equal(&mut self, ty: &Type, a: ExprHandle, b: ExprHandle) -> ExprHandle {
        let parts = part_types(ty);
        if parts.is_empty() {
            let held = self.binary(Op::Equal, a, b);
            return self.all_components(held, ty);
        }
        let mut comparisons = Vec::new();
        for (part, index) in parts.iter().zip(0..) {
            let part_of_a = self.member(a, index);
            let part_of_b = self.member(b, index);
            comparisons.push(self.equal(part, part_of_a, part_of_b));
        }
        self.reduce(Op::LogicalAnd, comparisons)
    }

    fn reduce(&mut self, op: Op, values: Vec<ExprHandle>) -> ExprHandle {
        values[1..].iter().fold(values[0], |left, &right| self.binary(op, left, right))
    }

    /// Uses WGSL's own operation, if constant operands rule out the cases that a helper of `maths.wgsl` is there for.
    fn without_helper(
        &mut self,
        builtin: &Builtin,
        args: &[Expr],
        values: &[ExprHandle],
        result: &Type,
    ) -> Option<ExprHandle> {
        let constant = |position: usize| splat_constant(&args[position]).filter(|number| number.is_finite());
        let are_ascending = |low, high| constant(low).zip(constant(high)).is_some_and(|(low, high)| low < high);
        if builtin.is(Intrinsic::Clamp) && are_ascending(1, 2) {
            Some(self.math(Math::Clamp, values))
        } else if builtin.is(Intrinsic::Smoothstep) && are_ascending(0, 1) {
            Some(self.math(Math::SmoothStep, values))
        } else if builtin.is(Intrinsic::Binary(BinaryOperator::Remainder))
            && constant(1).is_some_and(|divisor| divisor >= 1.0)
            && is_power_of_two(&args[1])
        {
            Some(self.binary(Op::Modulo, values[0], values[1]))
        } else if builtin.is(Intrinsic::Binary(BinaryOperator::Power)) || builtin.is(Intrinsic::Pow) {
            self.constant_power(values, constant(1)?, result)
        } else {
            None
        }
    }

    /// `values` are the base and the exponent.
    fn constant_power(&mut self, values: &[ExprHandle], exponent: f32, result: &Type) -> Option<ExprHandle> {
        if exponent == 0.5 {
            return Some(self.math(Math::Sqrt, &values[..1]));
        }
        // With a fractional exponent a negative base gives NaN anyway, and with a positive one zero is no pole.
        if exponent.fract() != 0.0 {
            return (exponent > 0.0).then(|| self.math(Math::Pow, values));
        }
        if !(1.0..=MAX_UNROLLED_POWER).contains(&exponent.abs()) {
            return None;
        }
        let power = self.whole_power(values[0], exponent.abs() as u32, result);
        if exponent > 0.0 {
            return Some(power);
        }
        let one = self.constant(result, &vec![1.0; result.slots()], None);
        Some(self.binary(Op::Divide, one, power))
    }

    /// A square or a cube is written in place. A higher power needs temporaries, so it gets a function of its own.
    fn whole_power(&mut self, base: ExprHandle, exponent: u32, ty: &Type) -> ExprHandle {
        if exponent <= 3 {
            return self.repeated_product(base, exponent);
        }
        let power = self.module.generate_once(GeneratedFunction::Power(exponent, ty.clone()), |module| {
            let ty = module.ty(ty);
            let mut body = FunctionBuilder::new(module, &format!("pow{exponent}"));
            let x = body.param("x", ty);
            body.returns(ty);
            let power = body.repeated_product(x, exponent);
            body.ret(Some(power));
            body.finish()
        });
        self.call(power, vec![base])
    }
}

impl FunctionBuilder<'_> {
    /// Raises to a power by repeated squaring.
    fn repeated_product(&mut self, base: ExprHandle, exponent: u32) -> ExprHandle {
        let (left, right) = match exponent {
            1 => return base,
            _ if exponent % 2 == 1 => (self.repeated_product(base, exponent - 1), self.reuse(base)),
            _ => {
                let root = self.repeated_product(base, exponent / 2);
                let root = if exponent > 2 { self.name(root, &format!("x{}", exponent / 2)) } else { root };
                (root, self.reuse(root))
            }
        };
        self.binary(Op::Multiply, left, right)
    }

    /// Gives a value that has just been computed for a second use. A variable is loaded again, because the printer
    /// would give a load with two uses a `let`.
    fn reuse(&mut self, value: ExprHandle) -> ExprHandle {
        if let Expression::Load { pointer } = self.function.expressions[value]
            && !self.has_name(value)
        {
            return self.load(pointer);
        }
        value
    }
}

impl ModuleBuilder {
    /// Picks a helper for the types of a call. WGSL has no overloading, so a variant has a suffix such as `_vec2`.
    /// `first` is the type of the first operand.
    fn helper_overload(
        &mut self,
        builtin: &Builtin,
        name: &'static str,
        first: &Type,
        result: &Type,
    ) -> FunctionHandle {
        let componentwise_size = result.components().filter(|_| builtin.is_componentwise());
        let suffixed = if let Some(size) = componentwise_size.or(first.components()) {
            format!("{name}_vec{size}")
        } else if let Type::Mat(size) = first {
            format!("{name}_mat{size}")
        } else {
            return self.helper(name);
        };
        if let Some(helper) = self.maths.function_named(&mut self.module, &suffixed) {
            return helper;
        }
        let Some(size) = componentwise_size else { return self.helper(name) };
        self.generate_once(GeneratedFunction::Componentwise(name, size), |module| {
            let scalar_helper = module.helper(name);
            let [operand_ty, ty] = [&first.with_components(size), result].map(|ty| module.ty(ty));
            let mut body = FunctionBuilder::new(module, &suffixed);
            let vectors: Vec<_> = builtin.params.iter().map(|param| body.param(param.name, operand_ty)).collect();
            body.returns(ty);
            let mut components = Vec::new();
            for component in 0..size as u32 {
                let numbers = vectors.iter().map(|&vector| body.member(vector, component)).collect();
                components.push(body.call(scalar_helper, numbers));
            }
            let value = body.compose(ty, components);
            body.ret(Some(value));
            body.finish()
        })
    }
}
