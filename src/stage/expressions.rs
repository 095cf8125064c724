//! Staging expressions.

use std::sync::Arc;

use super::value::Value;
use super::{Binding, Stager, Staging};
use crate::builtins::{Builtin, Elimination, Gpu, Intrinsic, ParamRole};
use crate::ir::subset;
use crate::ir::{Block, Expr, ExprKind, LocalId, Stmt};
use crate::limits;
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::{ShapeMember, Type};

fn does_nothing(block: &Block) -> bool {
    block.iter().all(|stmt| matches!(stmt, Stmt::DebugValue(..)))
}

impl Stager<'_> {
    /// An expression of a plain type, as the kernel computes it.
    pub fn data_of(&mut self, expr: &Expr) -> Staging<Expr> {
        let value = self.value(expr)?;
        self.data(value, &expr.ty, expr.span)
    }

    /// As [`Stager::data_of`], with the statements that it needs inside it, for where it may be skipped.
    pub fn enclosed(&mut self, expr: &Expr) -> Staging<Expr> {
        self.apart(|stager| stager.data_of(expr)).map(|(block, value)| value.preceded_by(block))
    }

    /// Stages operands in order. Where one needs statements, those before it are evaluated first.
    pub fn operands<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Staging<Vec<Value>> {
        let mut values: Vec<Value> = Vec::new();
        let mut pinned = 0;
        for expr in exprs {
            let (block, value) = self.apart(|stager| stager.value(expr))?;
            if !does_nothing(&block) {
                for earlier in &mut values[pinned..] {
                    if let Value::Data(data) = earlier {
                        *data = self.pin_data("operand", data.clone());
                    }
                }
                pinned = values.len();
            }
            self.frame().block.extend(block);
            values.push(value);
        }
        Ok(values)
    }

    /// The operands as the prelude's, if the CPU knows them all and they are not all constants.
    fn hoisted<'e>(&self, values: &[Value], exprs: impl IntoIterator<Item = &'e Expr>) -> Option<Vec<Expr>> {
        let is_worth = self.hoists && values.iter().any(|value| matches!(value, Value::Uniform(_)));
        is_worth.then(|| values.iter().zip(exprs).map(|(value, expr)| value.on_cpu(&expr.ty)).collect())?
    }

    fn all_data(&mut self, values: Vec<Value>, exprs: &[Expr]) -> Staging<Vec<Expr>> {
        values.into_iter().zip(exprs).map(|(value, expr)| self.data(value, &expr.ty, expr.span)).collect()
    }

    pub fn value(&mut self, expr: &Expr) -> Staging<Value> {
        self.deeper(expr.span, |stager| stager.bare_value(expr))
    }

    fn bare_value(&mut self, expr: &Expr) -> Staging<Value> {
        let (ty, span) = (&expr.ty, expr.span);
        self.spend(1, span)?;
        Ok(match &expr.kind {
            ExprKind::Const(..) => self.constant(expr),
            ExprKind::Local(local) => self.read(*local, span)?,
            ExprKind::Global(global) => {
                let name = &self.source.globals[global.index()].name;
                Value::Uniform(self.uniforms.path(|_| name.to_string(), expr.clone()))
            }
            ExprKind::Builtin(builtin, args) => self.builtin(builtin, args, expr)?,
            ExprKind::Call(function, args) => {
                let args = self.operands(args)?;
                self.call(*function, args, Vec::new(), span)?
            }
            ExprKind::CallIndirect(callee, args) => {
                let mut args = self.operands(std::iter::once(&**callee).chain(args))?;
                self.apply(args.remove(0), args, ty, span)?
            }
            ExprKind::Closure(function, captures) => {
                let names = self
                    .source
                    .function(*function)
                    .captures
                    .iter()
                    .map(|local| &self.source.function(*function).local(*local).name);
                let captures = self.operands(captures)?;
                Value::Closure(
                    *function,
                    captures.into_iter().zip(names).map(|(value, name)| self.pin(name, value)).collect(),
                )
            }
            ExprKind::Compose(parts) | ExprKind::New(parts) => self.compose(parts, expr)?,
            ExprKind::Extract(base, index) | ExprKind::Field { base, index, .. } => {
                let value = self.value(base)?;
                self.member(value, &base.ty, *index, ty, span)?
            }
            ExprKind::Swizzle(vector, components) => match self.value(vector)? {
                Value::Uniform(vector) if self.hoists => {
                    Value::Uniform(vector.swizzle(components.clone()).with_span(span))
                }
                value => Value::Data(self.data(value, &vector.ty, span)?.swizzle(components.clone())),
            },
            ExprKind::Index(list, index) => {
                let mut operands = self.operands([&**list, &**index])?;
                self.index(operands.remove(0), &list.ty, operands.remove(0), span)?
            }
            ExprKind::Length(list) => {
                let value = self.value(list)?;
                self.length(value, &list.ty, span)?
            }
            ExprKind::And(a, b) => self.logical(true, a, b)?,
            ExprKind::Or(a, b) => self.logical(false, a, b)?,
            ExprKind::Conditional(choice) => self.choose(choice, ty, span)?,
            ExprKind::Block(block, value) => {
                self.statements(block)?;
                self.value(value)?
            }
            ExprKind::Reinterpret(inner) => match (self.value(inner)?, ty) {
                (Value::Uniform(color), Type::Vec(_)) if self.hoists => Value::Uniform(color.reinterpret(ty.clone())),
                (color, Type::Vec(_)) => {
                    Value::Data(Expr::compose(vec![self.data(color, &inner.ty, span)?], ty.clone(), span))
                }
                (value, _) => value,
            },
            ExprKind::Transformed(shape, step) => {
                let mut operands = self.operands([&**shape, &**step])?;
                let step = self.pin("step", operands.remove(1));
                self.place(operands.remove(0), &step, span)?
            }
            ExprKind::CurrentFunction => {
                let name = self.frame().function.name.clone();
                return self.fail(subset::recursion(&name, span));
            }
            ExprKind::Text(_) | ExprKind::Try(_) => return self.fail(subset::unsupported_type_error(ty, span)),
        })
    }

    fn read(&mut self, local: LocalId, span: Span) -> Staging<Value> {
        Ok(match self.frame().bindings.get(&local).cloned() {
            Some(Binding::Fixed(Value::Data(expr)) | Binding::Variable(expr)) => Value::Data(expr.with_span(span)),
            Some(Binding::Fixed(Value::Uniform(expr))) => Value::Uniform(expr.with_span(span)),
            Some(Binding::Fixed(value)) => {
                self.spend(value.size(), span)?;
                value
            }
            Some(Binding::Joined(join, loops)) => {
                self.note_use(local, loops, false, span)?;
                let value = self.load(&join);
                self.spend(value.size(), span)?;
                value
            }
            None => Value::Nothing,
        })
    }

    fn builtin(&mut self, mut builtin: &'static Builtin, args: &[Expr], whole: &Expr) -> Staging<Value> {
        let span = whole.span;
        if builtin.elimination == Some(Elimination::FirstOperand) {
            return self.value(&args[0]);
        }
        if builtin.never_returns {
            self.emit(Stmt::DebugValue("".into(), Expr::bool(false, span)));
            return Ok(Value::Nothing);
        }
        let mut values = self.operands(args)?;
        self.reads_previous |= builtin.gpu == Gpu::Previous;
        if let Some(args) = self.hoisted(&values, args).filter(|_| builtin.gpu != Gpu::Previous) {
            return Ok(Value::Uniform(Expr::builtin(builtin, args, whole.ty.clone(), span)));
        }
        for (_, angle) in values.iter_mut().enumerate().filter(|(at, _)| builtin.has_role(*at, ParamRole::Degrees)) {
            match angle {
                Value::Uniform(degrees) if self.hoists => {
                    *degrees = degrees.clone().binary(BinaryOperator::Remainder, Expr::float(360.0, degrees.span))
                }
                Value::Data(degrees) if degrees.as_constant().is_some_and(|slots| slots[0].abs() > 360.0) => {
                    *degrees = degrees.clone().binary(BinaryOperator::Remainder, Expr::float(360.0, span));
                }
                _ => {}
            }
        }
        if builtin.elimination == Some(Elimination::PlainOverload) && self.types.plain(&args[0].ty).is_some() {
            builtin = builtin.intrinsic.map_or(builtin, Intrinsic::builtin);
        }
        if builtin.gpu == Gpu::None
            && !values
                .iter()
                .all(|value| matches!(value, Value::Data(data) if data.as_constant().is_some() && builtin.is_pure()))
        {
            return self.fail(subset::cpu_only(builtin, span));
        }
        let ty = self.types.plain(&whole.ty).unwrap_or(Type::Void);
        let mut args = self.all_data(values, args)?;
        // A constant that came through a variable may be guarded by a test, so its fault is left for run time.
        if let Some(last) =
            args.len().checked_sub(1).filter(|_| subset::constant_fault(builtin, &args, whole).is_some())
        {
            let at = last.min(1);
            let frame = self.frame();
            let local = frame.function.add_temporary("operand", args[at].ty.clone(), span);
            frame.function.locals[local.index()].assigned = true;
            frame.block.push(Stmt::Let(local, std::mem::replace(&mut args[at], frame.function.read(local, span))));
        }
        Ok(Value::Data(Expr::builtin(builtin, args, ty, span)))
    }

    /// A vector, pair, optional, shape, struct or list from its parts.
    fn compose(&mut self, parts: &[Expr], whole: &Expr) -> Staging<Value> {
        let (ty, span) = (&whole.ty, whole.span);
        let mut values = self.operands(parts)?;
        if let Some(parts) =
            self.hoisted(&values, parts).filter(|_| !matches!(ty, Type::Shape(_)) && ty.element().is_none())
        {
            let kind = if let ExprKind::New(_) = whole.kind { ExprKind::New(parts) } else { ExprKind::Compose(parts) };
            return Ok(Value::Uniform(Expr::new(kind, ty.clone(), span)));
        }
        let row = ty
            .element()
            .and_then(|element| self.types.plain(element))
            .map(|element| Type::InlineArray(Arc::new(element), parts.len() as u32));
        match (self.types.plain(ty), row) {
            (Some(lowered), _) => {
                if let Type::Struct(nominal) = ty {
                    let left_out = (0..values.len()).filter(|at| self.types.is_left_out(nominal, *at));
                    left_out.for_each(|at| values[at] = Value::Data(Expr::float(0.0, span)));
                }
                let parts = self.all_data(values, parts)?;
                Ok(Value::Data(if parts.is_empty() {
                    Expr::zero(lowered, span)
                } else {
                    Expr::compose(parts, lowered, span)
                }))
            }
            (_, Some(row)) if (1..=limits::VALUE_SLOTS).contains(&row.slots()) => {
                Ok(Value::Data(Expr::compose(self.all_data(values, parts)?, row, span)))
            }
            (_, Some(_))
                if !parts.is_empty()
                    && values.iter().zip(parts).all(|(value, part)| value.on_cpu(&part.ty).is_some()) =>
            {
                let elements = values.iter().zip(parts).filter_map(|(value, part)| value.on_cpu(&part.ty)).collect();
                Ok(Value::Uniform(Expr::new(ExprKind::New(elements), ty.clone(), span)))
            }
            _ => {
                if let Type::Shape(_) = ty {
                    values[ShapeMember::Transforms.index()] = Value::Group(Vec::new());
                }
                Ok(Value::Group(values.into_iter().map(|value| self.pin("member", value)).collect()))
            }
        }
    }

    pub fn index(&mut self, list: Value, of: &Type, index: Value, span: Span) -> Staging<Value> {
        let ty = of.element().unwrap_or(&Type::Void);
        let is_sendable = self.types.stored(of).is_some();
        match (list, index.on_cpu(&Type::Float)) {
            (Value::Uniform(list), Some(index)) if self.hoists || !is_sendable && index.as_constant().is_some() => {
                let at = index.as_constant().map_or(0.0, |slots| slots[0]);
                Ok(Value::Uniform(self.uniforms.path(|list| format!("{list}[{at}]"), list.index(index, span))))
            }
            (Value::Uniform(list), _) if !is_sendable => {
                let elements = self.elements(list)?;
                self.index(Value::Group(elements), of, index, span)
            }
            (Value::Group(elements), _) if !elements.is_empty() => {
                let index = self.data(index, &Type::Float, span)?;
                let call = |function: Intrinsic, args| Expr::builtin(function.builtin(), args, Type::Float, span);
                let which = call(Intrinsic::Max, vec![call(Intrinsic::Floor, vec![index]), Expr::float(0.0, span)]);
                let which = self.pin_data("which", which);
                match (self.types.plain(ty), which.as_constant()) {
                    (None, None) => Ok(Value::Choice(which, elements)),
                    _ => self.dispatch(which, elements, ty, span, &mut |_, element| Ok(element)),
                }
            }
            (Value::Choice(which, lists), _) => {
                let index = self.pin("index", index);
                self.dispatch(which, lists, ty, span, &mut |stager, list| stager.index(list, of, index.clone(), span))
            }
            (list @ (Value::Data(_) | Value::Uniform(_)), _) => {
                let (list, index) = (self.data(list, of, span)?, self.data(index, &Type::Float, span)?);
                Ok(Value::Data(match (&list.ty, index.as_constant()) {
                    (Type::InlineArray(element, length), Some(&[at])) if (0.0..f64::from(*length)).contains(&at) => {
                        let element = (**element).clone();
                        list.extract(at as usize, element)
                    }
                    _ => list.index(index, span),
                }))
            }
            _ => Ok(self.constant(&Expr::zero(ty.clone(), span))),
        }
    }

    pub fn length(&mut self, list: Value, of: &Type, span: Span) -> Staging<Value> {
        let number = |length: usize| Value::Data(Expr::float(length as f64, span));
        Ok(match (list, of) {
            (_, &Type::Array(_, length)) | (Value::Data(Expr { ty: Type::InlineArray(_, length), .. }), _) => {
                number(length as usize)
            }
            (Value::Uniform(list), _) if self.types.stored(of).is_none() => number(self.elements(list)?.len()),
            (Value::Uniform(list), _) if self.hoists => {
                Value::Uniform(self.uniforms.path(|list| format!("{list}.len"), list.length().with_span(span)))
            }
            (Value::Group(elements), _) => number(elements.len()),
            (Value::Choice(which, lists), _) => {
                self.dispatch(which, lists, &Type::Float, span, &mut |stager, list| stager.length(list, of, span))?
            }
            (Value::Nothing, _) => number(0),
            (list, _) => Value::Data(self.data(list, of, span)?.length()),
        })
    }

    fn logical(&mut self, all: bool, left: &Expr, right: &Expr) -> Staging<Value> {
        let first = self.value(left)?;
        if let Value::Data(Expr { kind: ExprKind::Const(slots, _), .. }) = &first {
            return if (slots[0] != 0.0) == all { self.value(right) } else { Ok(first) };
        }
        let (block, second) = self.apart(|stager| stager.value(right))?;
        let values = [first, second];
        if let Some(operands) = self.hoisted(&values, [left, right]).filter(|_| does_nothing(&block)) {
            return Ok(Value::Uniform(Expr::logical(all, operands)));
        }
        let [first, second] = values.map(|value| self.data(value, &Type::Bool, left.span));
        Ok(Value::Data(Expr::logical(all, vec![first?, second?.preceded_by(block)])))
    }

    fn choose(&mut self, choice: &[Expr; 3], ty: &Type, span: Span) -> Staging<Value> {
        let condition = self.value(&choice[0])?;
        if let Value::Data(Expr { kind: ExprKind::Const(slots, _), .. }) = &condition {
            return self.value(&choice[if slots[0] == 0.0 { 2 } else { 1 }]);
        }
        let (if_yes, yes) = self.apart(|stager| stager.value(&choice[1]))?;
        let (if_no, no) = self.apart(|stager| stager.value(&choice[2]))?;
        let values = [condition, yes, no];
        if let Some(mut parts) = self.hoisted(&values, choice).filter(|_| does_nothing(&if_yes) && does_nothing(&if_no))
        {
            return Ok(Value::Uniform(parts.remove(0).conditional(parts.remove(0), parts.remove(0)).with_span(span)));
        }
        let [condition, yes, no] = values;
        let condition = self.data(condition, &Type::Bool, span)?;
        if self.types.plain(ty).is_some() {
            return Ok(Value::Data(condition.conditional(
                self.data(yes, ty, span)?.preceded_by(if_yes),
                self.data(no, ty, span)?.preceded_by(if_no),
            )));
        }
        let mut branches = [Some((if_yes, yes)), Some((if_no, no))];
        self.branches(vec![condition], ty, span, &mut |stager, at| {
            let (block, value) = branches[at].take().unwrap_or((Vec::new(), Value::Nothing));
            stager.frame().block.extend(block);
            Ok(value)
        })
    }
}
