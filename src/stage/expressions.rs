//! Stages expressions. The rule for each operation is the same: it is folded if its operands are constants, hoisted
//! to the prelude if they are all constant or uniform, and otherwise written to the kernel with its operands lifted.

use super::value::PartialValue;
use super::{Binding, StageResult, Stager};
use crate::builtins::{Builtin, Effect, Elimination, Gpu, Intrinsic, ParamRole};
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::Node;
use crate::ir::{Block, Expr, ExprKind, FuncId, LocalId, Stmt, subset};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::{DEGREES_IN_TURN, Type};

#[derive(Clone, Copy, PartialEq)]
enum ShortCircuit {
    And,
    Or,
}

fn does_nothing(block: &Block) -> bool {
    block.iter().all(|stmt| matches!(stmt, Stmt::DebugValue(..) | Stmt::FailedAssertion(_)))
}

impl Stager<'_> {
    /// Stages an expression of the script. Any statements that it needs are added to the open block.
    pub(super) fn stage_expr(&mut self, expr: &Expr) -> StageResult<PartialValue> {
        self.with_depth_limit(expr.span, |stager| stager.stage_expr_kind(expr))
    }

    /// Stages an expression of a plain type, and lifts it.
    pub(super) fn stage_and_lift(&mut self, expr: &Expr) -> StageResult<Expr> {
        let value = self.stage_expr(expr)?;
        self.lift(value, &expr.ty, expr.span)
    }

    /// As [`Stager::stage_and_lift`], but keeps the statements that it needs inside the expression. That is for a
    /// condition that may be skipped, or evaluated more than once.
    pub(super) fn stage_as_block_expr(&mut self, expr: &Expr) -> StageResult<Expr> {
        let (block, value) = self.collect_statements(|stager| stager.stage_and_lift(expr))?;
        Ok(value.preceded_by(block))
    }

    /// Stages operands from left to right. Where one needs statements, the operands before it are let-bound first,
    /// because those statements could change what they read.
    pub(super) fn stage_operands<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> StageResult<Vec<PartialValue>> {
        let mut values: Vec<PartialValue> = Vec::new();
        let mut bound_count = 0;
        for expr in exprs {
            let (block, value) = self.collect_statements(|stager| stager.stage_expr(expr))?;
            if !does_nothing(&block) {
                for earlier in &mut values[bound_count..] {
                    if let PartialValue::Kernel(earlier) = earlier {
                        *earlier = self.let_bind_in_kernel("operand", earlier.clone());
                    }
                }
                bound_count = values.len();
            }
            self.current().block.extend(block);
            values.push(value);
        }
        Ok(values)
    }

    /// The operands as expressions of the prelude, if an operation on them can be hoisted. One on constants alone is
    /// not, as it can be folded.
    pub(super) fn hoisted_operands<'e>(
        &self,
        values: &[PartialValue],
        sources: impl IntoIterator<Item = &'e Expr>,
    ) -> Option<Vec<Expr>> {
        if !self.can_hoist || !values.iter().any(PartialValue::is_uniform) {
            return None;
        }
        values.iter().zip(sources).map(|(value, source)| value.prelude_expr(&source.ty)).collect()
    }

    fn stage_expr_kind(&mut self, expr: &Expr) -> StageResult<PartialValue> {
        let Expr { kind, ty, span } = expr;
        let span = *span;
        self.count_operations(1, span)?;
        match kind {
            ExprKind::Const(..) => Ok(self.constant(expr)),
            ExprKind::Local(local) => self.read_local(*local, span),
            ExprKind::InOut(local) => self.stage_inout(*local, ty, span),
            ExprKind::Global(global) => self.stage_global(*global, expr),
            ExprKind::Builtin(builtin, args) => self.stage_builtin(builtin, args, expr),
            ExprKind::Call(function, args) => {
                let args = self.stage_operands(args)?;
                self.call(*function, args, Vec::new(), span)
            }
            ExprKind::CallIndirect(callee, args) => {
                let mut operands = self.stage_operands(std::iter::once(&**callee).chain(args))?;
                let callee = operands.remove(0);
                self.call_value(callee, operands, ty, span)
            }
            ExprKind::Closure(function, captures) => self.stage_closure(*function, captures),
            ExprKind::Compose(parts) | ExprKind::New(parts) => self.stage_aggregate(parts, expr),
            ExprKind::Extract(base, index) | ExprKind::Field { base, index, .. } => {
                let value = self.stage_expr(base)?;
                self.member(value, &base.ty, *index, ty, span)
            }
            ExprKind::Swizzle(vector, components) => self.stage_swizzle(vector, components, span),
            ExprKind::Index(list, index) => {
                let mut operands = self.stage_operands([&**list, &**index])?;
                let index = operands.remove(1);
                self.element(operands.remove(0), &list.ty, index, span)
            }
            ExprKind::Length(list) => {
                let value = self.stage_expr(list)?;
                self.length(value, &list.ty, span)
            }
            ExprKind::And(left, right) => self.stage_short_circuit(ShortCircuit::And, left, right),
            ExprKind::Or(left, right) => self.stage_short_circuit(ShortCircuit::Or, left, right),
            ExprKind::Conditional(parts) => self.stage_conditional(parts, ty, span),
            ExprKind::Block(block, value) => {
                self.stage_statements(block)?;
                self.stage_expr(value)
            }
            ExprKind::Reinterpret(inner) => self.stage_reinterpret(inner, ty, span),
            ExprKind::Transformed(shape, transform) => {
                let mut operands = self.stage_operands([&**shape, &**transform])?;
                let transform = self.let_bind("step", operands.remove(1));
                self.append_transform(operands.remove(0), &transform, span)
            }
            ExprKind::CurrentFunction => {
                let name = self.current().function.name.clone();
                self.fail(subset::recursion_error(&name, span))
            }
            ExprKind::Text(_) | ExprKind::Try(_) => self.fail(subset::unsupported_type_error(ty, span)),
        }
    }

    fn read_local(&mut self, local: LocalId, span: Span) -> StageResult<PartialValue> {
        let value = match self.current().bindings.get(&local).cloned() {
            Some(Binding::Substituted(PartialValue::Kernel(expr)) | Binding::Variable(expr)) => {
                return Ok(PartialValue::Kernel(expr.with_span(span)));
            }
            Some(Binding::Substituted(PartialValue::Prelude(expr))) => {
                return Ok(PartialValue::Prelude(expr.with_span(span)));
            }
            Some(Binding::Substituted(
                value @ (PartialValue::Closure(..)
                | PartialValue::Aggregate(_)
                | PartialValue::Choice(..)
                | PartialValue::Nothing),
            )) => value,
            Some(Binding::Joined { join, loop_depth }) => {
                self.record_joined_read(local, loop_depth);
                self.load_from_join(&join)
            }
            // Its `let` was not staged, so no path that reaches this read gives it a value.
            None => return Ok(PartialValue::Nothing),
        };
        // A partially static value can double in size with each `let`, so the work of copying it has to count.
        self.count_operations(value.size(), span)?;
        Ok(value)
    }

    fn stage_inout(&mut self, local: LocalId, ty: &Type, span: Span) -> StageResult<PartialValue> {
        if self.types.is_plain(ty)
            && let PartialValue::Kernel(Expr { kind: ExprKind::Local(variable), .. }) = self.read_local(local, span)?
        {
            return Ok(PartialValue::Kernel(self.current().function.lend(variable, span)));
        }
        let (what, help) = if *ty == Type::Image {
            ("an image".into(), "return the image instead")
        } else {
            (
                format!("a `{ty}`"),
                "a function can change a list's elements without `inout`, or can return the new value",
            )
        };
        self.fail(
            Problem::new(Code::GpuUnsupported, span, format!("GPU code cannot pass {what} as `inout`")).help(help),
        )
    }

    fn stage_closure(&mut self, id: FuncId, captures: &[Expr]) -> StageResult<PartialValue> {
        let function = self.source.function(id);
        let values = self.stage_operands(captures)?.into_iter().zip(&function.captures);
        let captures = values.map(|(value, local)| self.let_bind(&function.local(*local).name, value)).collect();
        Ok(PartialValue::Closure(id, captures))
    }

    fn stage_swizzle(&mut self, vector: &Expr, components: &[u8], span: Span) -> StageResult<PartialValue> {
        let value = self.stage_expr(vector)?;
        if self.can_hoist
            && let PartialValue::Prelude(vector) = value
        {
            return Ok(PartialValue::Prelude(vector.swizzle(components.to_vec()).with_span(span)));
        }
        Ok(PartialValue::Kernel(self.lift(value, &vector.ty, span)?.swizzle(components.to_vec())))
    }

    /// A kernel has no `Reinterpret`. A colour becomes a vector by a `Compose`, and any other value stays as it is.
    fn stage_reinterpret(&mut self, inner: &Expr, ty: &Type, span: Span) -> StageResult<PartialValue> {
        let value = self.stage_expr(inner)?;
        if let (PartialValue::Prelude(uniform), Type::Enum(nominal, Some(variant))) = (&value, ty) {
            return Ok(PartialValue::Prelude(self.prelude.narrow(uniform.clone(), nominal, *variant)));
        }
        if !matches!(ty, Type::Vec(_)) {
            return Ok(value);
        }
        if self.can_hoist
            && let PartialValue::Prelude(color) = value
        {
            return Ok(PartialValue::Prelude(color.reinterpret(ty.clone())));
        }
        let color = self.lift(value, &inner.ty, span)?;
        Ok(PartialValue::Kernel(Expr::compose(vec![color], ty.clone(), span)))
    }

    fn stage_builtin(&mut self, builtin: &'static Builtin, args: &[Expr], call: &Expr) -> StageResult<PartialValue> {
        if builtin.elimination == Some(Elimination::FirstOperand) {
            return self.stage_expr(&args[0]);
        }
        // GPU code cannot fail, so it goes on. The probe reports the failed assertion.
        if builtin.never_returns {
            self.push_statement(Stmt::FailedAssertion(call.span));
            return Ok(PartialValue::Nothing);
        }
        if builtin.elimination == Some(Elimination::ByRule) {
            return self.stage_by_rule(builtin, args, call);
        }
        if builtin.reads_dict() {
            return self.stage_dict_read(builtin, args, call);
        }
        let values = self.stage_operands(args)?;
        // Only the GPU has the previous frame, so a read of it is not hoisted even for a uniform point.
        if builtin.gpu == Gpu::Previous {
            self.reads_previous = true;
        } else if let Some(args) = self.hoisted_operands(&values, args) {
            return Ok(PartialValue::Prelude(Expr::builtin(builtin, args, call.ty.clone(), call.span)));
        }
        self.builtin_in_kernel(builtin, values, args, call).map(PartialValue::Kernel)
    }

    /// Only the CPU can read a dictionary, so a read is hoisted even in an export, where it becomes an input.
    fn stage_dict_read(&mut self, builtin: &'static Builtin, args: &[Expr], call: &Expr) -> StageResult<PartialValue> {
        let mut operands = Vec::new();
        for arg in args {
            let is_literal = matches!(arg.kind, ExprKind::Text(_));
            let operand = if is_literal { Some(arg.clone()) } else { self.stage_expr(arg)?.prelude_expr(&arg.ty) };
            let Some(operand) = operand else {
                let problem = subset::unsupported_type_error(&args[0].ty, call.span)
                    .note("the CPU reads a dictionary for it, but only by a key that is the same for every invocation");
                return self.fail(problem);
            };
            operands.push(operand);
        }
        Ok(PartialValue::Prelude(Expr::builtin(builtin, operands, call.ty.clone(), call.span)))
    }

    /// The built-ins that leave no call of themselves in a finished kernel.
    fn stage_by_rule(&mut self, builtin: &'static Builtin, args: &[Expr], call: &Expr) -> StageResult<PartialValue> {
        if let Some(problem) = subset::misplaced(self.source, Node::Expr(call), Some(self.role)) {
            return self.fail(problem);
        }
        if builtin.effect == Effect::Places {
            return self.stage_with(builtin, &args[0], call.span);
        }
        if builtin.is(Intrinsic::Bounds) {
            return Ok(PartialValue::Prelude(call.clone()));
        }
        let mut values = self.stage_operands(args)?;
        if let Some(Intrinsic::ReadImage(read)) = builtin.intrinsic {
            return self.stage_image_read(read, values, args, call.span);
        }
        let value = values.remove(0);
        if builtin.is(Intrinsic::SetImageFlags) {
            self.set_image_flags(builtin, value, call.span)
        } else if builtin.is(Intrinsic::Clone) {
            self.stage_clone(value, call.span)
        } else if builtin.is(Intrinsic::Repeat) {
            self.stage_repeat(value, values.remove(0), call)
        } else if value.is_uniform() || value.as_constant().is_some() {
            Ok(self.zero(&call.ty, call.span))
        } else {
            // A derivative is a statement of its own, which is how `derivatives` expects to find it.
            let operand = self.lift(value, &args[0].ty, call.span)?;
            self.current().takes_derivatives = true;
            let derivative = Expr::builtin(builtin, vec![operand], call.ty.clone(), call.span);
            Ok(PartialValue::Kernel(self.let_bind_in_kernel(builtin.name, derivative)))
        }
    }

    fn builtin_in_kernel(
        &mut self,
        mut builtin: &'static Builtin,
        mut values: Vec<PartialValue>,
        sources: &[Expr],
        call: &Expr,
    ) -> StageResult<Expr> {
        let span = call.span;
        for (position, value) in values.iter_mut().enumerate() {
            if builtin.has_role(position, ParamRole::Degrees) {
                self.reduce_angle(value, span);
            }
        }
        if builtin.elimination == Some(Elimination::PlainOverload) && self.types.is_plain(&sources[0].ty) {
            builtin = builtin.intrinsic.map_or(builtin, Intrinsic::builtin);
        }
        let will_fold = values.iter().all(|value| value.as_constant().is_some() && builtin.is_pure());
        if builtin.gpu == Gpu::None && !will_fold {
            return self.fail(subset::cpu_only_error(builtin, span));
        }
        let ty = self.types.plain(&call.ty).unwrap_or(Type::Void);
        let mut args = self.lift_all(values, sources)?;
        // Substituting a constant for a variable can make a call that always fails, as in `1 / n` after a test that
        // `n` is not zero. A shader compiler would reject that, so the divisor or index, or else the only operand,
        // is hidden in a variable.
        if !args.is_empty() && subset::constant_fault(builtin, &args, call).is_some() {
            let position = if args.len() > 1 { 1 } else { 0 };
            let current = self.current();
            let local = current.function.add_temporary("operand", args[position].ty.clone(), span);
            current.function.locals[local.index()].assigned = true;
            let operand = std::mem::replace(&mut args[position], current.function.read(local, span));
            current.block.push(Stmt::Let(local, operand));
        }
        Ok(Expr::builtin(builtin, args, ty, span))
    }

    /// Takes whole turns off an angle that is known in f64, so that it keeps its precision in f32.
    fn reduce_angle(&self, angle: &mut PartialValue, span: Span) {
        let reduce = |degrees: &mut Expr, span| {
            *degrees = degrees.clone().binary(BinaryOperator::Remainder, Expr::float(DEGREES_IN_TURN, span));
        };
        if let PartialValue::Prelude(degrees) = angle {
            if self.can_hoist {
                reduce(degrees, degrees.span);
            }
        } else if let PartialValue::Kernel(degrees) = angle
            && degrees.as_constant().is_some_and(|slots| slots[0].abs() > DEGREES_IN_TURN)
        {
            reduce(degrees, span);
        }
    }

    fn stage_short_circuit(&mut self, operator: ShortCircuit, left: &Expr, right: &Expr) -> StageResult<PartialValue> {
        let is_and = operator == ShortCircuit::And;
        let left_value = self.stage_expr(left)?;
        if let Some(slots) = left_value.as_constant() {
            let needs_right = (slots[0] != 0.0) == is_and;
            return if needs_right { self.stage_expr(right) } else { Ok(left_value) };
        }
        let (right_block, right_value) = self.collect_statements(|stager| stager.stage_expr(right))?;
        let values = [left_value, right_value];
        if does_nothing(&right_block)
            && let Some(operands) = self.hoisted_operands(&values, [left, right])
        {
            return Ok(PartialValue::Prelude(Expr::logical(is_and, operands)));
        }
        let [left_value, right_value] = values;
        let first = self.lift(left_value, &Type::Bool, left.span)?;
        let second = self.lift(right_value, &Type::Bool, left.span)?;
        Ok(PartialValue::Kernel(Expr::logical(is_and, vec![first, second.preceded_by(right_block)])))
    }

    fn stage_conditional(&mut self, parts: &[Expr; 3], ty: &Type, span: Span) -> StageResult<PartialValue> {
        let [condition, if_true, if_false] = parts;
        let condition = self.stage_expr(condition)?;
        if let Some(slots) = condition.as_constant() {
            return self.stage_expr(if slots[0] == 0.0 { if_false } else { if_true });
        }
        let (true_block, if_true) = self.collect_statements(|stager| stager.stage_expr(if_true))?;
        let (false_block, if_false) = self.collect_statements(|stager| stager.stage_expr(if_false))?;
        let values = [condition, if_true, if_false];
        if does_nothing(&true_block)
            && does_nothing(&false_block)
            && let Some(mut hoisted) = self.hoisted_operands(&values, parts)
        {
            let conditional = hoisted.remove(0).conditional(hoisted.remove(0), hoisted.remove(0));
            return Ok(PartialValue::Prelude(conditional.with_span(span)));
        }
        let [condition, if_true, if_false] = values;
        let condition = self.lift(condition, &Type::Bool, span)?;
        if self.types.plain(ty).is_some_and(|plain| !self.is_mutable(&plain)) {
            let if_true = self.lift(if_true, ty, span)?.preceded_by(true_block);
            let if_false = self.lift(if_false, ty, span)?.preceded_by(false_block);
            return Ok(PartialValue::Kernel(condition.conditional(if_true, if_false)));
        }
        let arms = vec![(true_block, if_true), (false_block, if_false)];
        self.branch(vec![condition], arms, ty, span, &mut |stager, (block, value)| {
            stager.current().block.extend(block);
            Ok(value)
        })
    }
}
