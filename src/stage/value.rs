//! What the stager knows about a value, and moving values between the processors.

use super::{Stager, Staging};
use crate::builtins::Intrinsic;
use crate::ir::subset;
use crate::ir::{Expr, ExprKind, FuncId, GlobalId, Stmt, Variable};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::Type;

#[derive(Clone)]
pub enum Value {
    /// An expression of the kernel. Constants are these too.
    Data(Expr),
    /// An expression of the prelude: it depends on captures alone.
    Uniform(Expr),
    /// A known function, and its captures.
    Closure(FuncId, Vec<Value>),
    /// The members or elements of something that is not plain.
    Group(Vec<Value>),
    /// One of several, by an index that only the GPU knows.
    Choice(Expr, Vec<Value>),
    /// No value: that of a void call, or of a `none`'s inside.
    Nothing,
}

/// Where values that are not plain meet: a variable, the branches of `?:`, or a function's `return`s.
#[derive(Clone)]
pub struct Join {
    /// The variable that says which value was stored last. It is a global if they must outlive the function.
    which: Expr,
    values: Vec<Value>,
}

impl Value {
    /// Replaces each expression that only the GPU can compute.
    pub fn map_leaves(self, change: &mut impl FnMut(Expr) -> Expr) -> Value {
        let mut leaf = |expr: Expr| if expr.as_constant().is_some() { expr } else { change(expr) };
        match self {
            Value::Data(expr) => Value::Data(leaf(expr)),
            Value::Choice(which, values) => Value::Choice(leaf(which), Value::map_all(values, change)),
            Value::Closure(function, captures) => Value::Closure(function, Value::map_all(captures, change)),
            Value::Group(members) => Value::Group(Value::map_all(members, change)),
            Value::Uniform(_) | Value::Nothing => self,
        }
    }

    fn map_all(values: Vec<Value>, change: &mut impl FnMut(Expr) -> Expr) -> Vec<Value> {
        values.into_iter().map(|value| value.map_leaves(change)).collect()
    }

    pub fn size(&self) -> usize {
        match self {
            Value::Closure(_, parts) | Value::Group(parts) | Value::Choice(_, parts) => {
                1 + parts.iter().map(Value::size).sum::<usize>()
            }
            _ => 1,
        }
    }

    /// The prelude's expression for it, if the CPU knows it.
    pub fn on_cpu(&self, ty: &Type) -> Option<Expr> {
        match self {
            Value::Uniform(expr) => Some(expr.clone()),
            Value::Data(expr) if !ty.holds_references() => {
                expr.as_constant().map(|slots| Expr::constant(slots, ty.clone(), expr.span))
            }
            _ => None,
        }
    }
}

impl Join {
    /// Whether it holds the same whatever the code that stores to it does.
    pub fn is_static(&self) -> bool {
        let mut leaves = 0;
        self.values.iter().for_each(|value| {
            _ = value.clone().map_leaves(&mut |leaf| {
                leaves += 1;
                leaf
            });
        });
        self.values.len() <= 1 && leaves == 0
    }
}

/// For a matrix that a built-in makes from numbers, the elements that do not depend on them: those that come out the
/// same for two sets of numbers with nothing special about them.
fn fixed_elements(matrix: &Expr) -> Option<Vec<Option<f64>>> {
    let (ExprKind::Builtin(builtin, args), Type::Mat(_)) = (&matrix.kind, &matrix.ty) else { return None };
    let made_from = |number: f64| {
        let mut elements = vec![0.0; matrix.ty.slots()];
        builtin.evaluate(&vec![&[number][..]; args.len()], &mut elements).ok().map(|()| elements)
    };
    let takes_numbers = args.iter().all(|arg| arg.ty == Type::Float);
    let (first, second) = takes_numbers.then(|| made_from(17.0).zip(made_from(61.0)))??;
    Some(first.into_iter().zip(second).map(|(a, b)| (a == b).then_some(a)).collect())
}

impl Stager<'_> {
    /// Whether a kernel expression costs nothing to repeat, and has the same value wherever it is in scope.
    fn is_stable(&mut self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Const(..) => true,
            ExprKind::Local(local) => !self.frame().function.local(*local).assigned,
            ExprKind::Global(global) => self.globals[global.index()].1.is_some(),
            ExprKind::Extract(base, _) => self.is_stable(base),
            _ => false,
        }
    }

    pub fn pin_data(&mut self, name: &str, expr: Expr) -> Expr {
        if self.is_stable(&expr) {
            return expr;
        }
        let frame = self.frame();
        frame.function.let_temporary(name, expr, &mut frame.block)
    }

    /// Evaluates a value now, so that it can be used later and more than once.
    pub fn pin(&mut self, name: &str, value: Value) -> Value {
        match value {
            Value::Uniform(expr) => Value::Uniform(self.uniforms.hold(name, expr).1),
            value => value.map_leaves(&mut |leaf| self.pin_data(name, leaf)),
        }
    }

    /// A constant of one of the script's types.
    pub fn constant(&mut self, expr: &Expr) -> Value {
        match self.types.plain(&expr.ty) {
            Some(ty) if expr.ty.holds_references() => Value::Data(Expr::zero(ty, expr.span)),
            Some(ty) => Value::Data(Expr { ty, ..expr.clone() }),
            None => Value::Nothing,
        }
    }

    /// A plain value, or a list that can be sent, as an expression of the kernel.
    pub fn data(&mut self, value: Value, ty: &Type, span: Span) -> Staging<Expr> {
        if let Value::Data(expr) = value {
            return Ok(expr);
        }
        let Some(lowered) = self.types.stored(ty) else { return self.fail(subset::unsupported_type_error(ty, span)) };
        let Value::Uniform(expr) = value else { return Ok(Expr::zero(lowered, span)) };
        // The constants of a vector stay in the shader, where the driver can fold them into what uses it.
        if let (ExprKind::Compose(parts), Type::Vec(_) | Type::Color) = (&expr.kind, &expr.ty)
            && parts.iter().any(|part| part.as_constant().is_some())
        {
            let send = |part: &Expr| match part.as_constant() {
                Some(_) => Ok(part.clone()),
                None => self.data(Value::Uniform(part.clone()), &part.ty, span),
            };
            return Ok(Expr::compose(parts.iter().map(send).collect::<Staging<_>>()?, lowered, span));
        }
        let fixed = fixed_elements(&expr);
        let (local, held) = self.uniforms.hold(&self.uniforms.name(&expr), expr);
        // So do the zeros and ones of a rotation, a scale or a translation.
        if let Some(fixed) = fixed {
            let mut send = |(at, fixed): (usize, Option<f64>)| match fixed {
                Some(number) => Ok(Expr::float(number, span)),
                None => self.data(Value::Uniform(held.clone().extract(at, Type::Float)), &Type::Float, span),
            };
            return Ok(Expr::compose(
                fixed.into_iter().enumerate().map(&mut send).collect::<Staging<_>>()?,
                lowered,
                span,
            ));
        }
        let count = match &lowered {
            Type::Optional(_) => 2,
            Type::Record(record) => record.members.len(),
            _ => return Ok(self.input(local, held, lowered)),
        };
        let mut members = Vec::new();
        for index in 0..count {
            let member_ty = match ty {
                Type::Struct(nominal) => match self.source.definitions.fields(nominal).get(index) {
                    Some(field) if !self.types.is_left_out(nominal, index) => field.ty.clone(),
                    _ => {
                        members.push(Expr::float(0.0, span));
                        continue;
                    }
                },
                Type::Optional(_) if index == 0 => Type::Bool,
                Type::Optional(inner) => (**inner).clone(),
                _ => ty.parts()[index].clone(),
            };
            let member = self.member(Value::Uniform(held.clone()), ty, index, &member_ty, span)?;
            members.push(self.data(member, &member_ty, span)?);
        }
        Ok(Expr::compose(members, lowered, span))
    }

    fn input(&mut self, local: crate::ir::LocalId, held: Expr, ty: Type) -> Expr {
        self.frame().is_generic = false;
        let span = held.span;
        let index = *self.uniforms.sent.entry(local).or_insert(self.globals.len());
        if index == self.globals.len() {
            let name = self.uniforms.function.local(local).name.clone();
            self.globals.push((Variable { name, ty: ty.clone(), span, assigned: false, temporary: false }, Some(held)));
        }
        Expr::new(ExprKind::Global(GlobalId(index as u32)), ty, span)
    }

    /// A member of a pair, an optional or a shape, a component of a vector, or a field of a struct.
    pub fn member(&mut self, value: Value, of: &Type, index: usize, ty: &Type, span: Span) -> Staging<Value> {
        Ok(match value {
            Value::Uniform(base) if self.hoists && of.components().is_some() => {
                Value::Uniform(base.extract(index, ty.clone()).with_span(span))
            }
            Value::Uniform(_) if of.components().is_some() => {
                Value::Data(self.data(value, of, span)?.extract(index, Type::Float))
            }
            Value::Uniform(base) => {
                let (name, member) = match of {
                    Type::Struct(nominal) => {
                        let field = &self.source.definitions.fields(nominal)[index];
                        (&*field.name, base.field(index, field))
                    }
                    Type::Record(record) => (&*record.members[index].0, base.extract(index, ty.clone())),
                    Type::Optional(_) => (["present", "value"][index], base.extract(index, ty.clone())),
                    _ => ("part", base.extract(index, ty.clone())),
                };
                Value::Uniform(self.uniforms.path(|base| format!("{base}.{name}"), member.with_span(span)))
            }
            Value::Data(base) => {
                let lowered = match (&base.ty, of) {
                    (_, Type::Struct(nominal)) if self.types.is_left_out(nominal, index) => {
                        let problem = subset::unsupported_type_error(ty, span);
                        return self.fail(
                            problem.note("a struct that refers to its own kind can only be followed on the CPU"),
                        );
                    }
                    (Type::Record(record), _) => record.members[index].1.clone(),
                    (Type::Optional(inner), _) => {
                        if index == 0 {
                            Type::Bool
                        } else {
                            (**inner).clone()
                        }
                    }
                    _ => Type::Float,
                };
                Value::Data(base.extract(index, lowered).with_span(span))
            }
            Value::Group(mut members) => members.swap_remove(index),
            Value::Choice(which, values) => {
                self.dispatch(which, values, ty, span, &mut |stager, value| stager.member(value, of, index, ty, span))?
            }
            Value::Closure(..) | Value::Nothing => self.constant(&Expr::zero(ty.clone(), span)),
        })
    }

    /// Does something with whichever value an index picks: one branch for each, and their results joined.
    pub fn dispatch(
        &mut self,
        which: Expr,
        mut values: Vec<Value>,
        ty: &Type,
        span: Span,
        each: &mut dyn FnMut(&mut Self, Value) -> Staging<Value>,
    ) -> Staging<Value> {
        if let Some(&[index]) = which.as_constant() {
            return each(self, values.swap_remove((index as usize).min(values.len() - 1)));
        }
        let tests = (0..values.len() - 1)
            .map(|index| which.clone().binary(BinaryOperator::EQUAL, Expr::float(index as f64, span)))
            .collect();
        let mut values = values.into_iter();
        self.branches(tests, ty, span, &mut |stager, _| each(stager, values.next().unwrap_or(Value::Nothing)))
    }

    /// An `If` with one branch for each test and one more, each of which gives a value.
    pub fn branches(
        &mut self,
        tests: Vec<Expr>,
        ty: &Type,
        span: Span,
        each: &mut dyn FnMut(&mut Self, usize) -> Staging<Value>,
    ) -> Staging<Value> {
        let plain = self.types.plain(ty).map(|ty| self.variable("chosen", ty, false, span));
        let mut join = (plain.is_none() && *ty != Type::Void).then(|| self.join(false, span));
        let mut blocks = Vec::new();
        for index in 0..=tests.len() {
            blocks.push(self.nested(span, |stager| {
                let value = each(stager, index)?;
                match (&plain, &mut join) {
                    (Some(variable), _) => {
                        stager.data(value, ty, span).map(|value| stager.emit(Stmt::Assign(variable.clone(), value)))?
                    }
                    (_, Some(join)) => stager.store(join, value),
                    _ => {}
                }
                Ok(())
            })?);
        }
        let otherwise = blocks.pop().unwrap_or_default();
        match tests.is_empty() {
            true => self.frame().block.extend(otherwise),
            false => self.emit(Stmt::If(tests.into_iter().zip(blocks).collect(), otherwise)),
        }
        Ok(plain.map(Value::Data).or_else(|| join.map(|join| self.load(&join))).unwrap_or(Value::Nothing))
    }

    /// A new variable with no `Let`. A global one outlives the function.
    fn variable(&mut self, name: &str, ty: Type, is_global: bool, span: Span) -> Expr {
        let variable = Variable { name: name.into(), ty: ty.clone(), span, assigned: true, temporary: true };
        let frame = self.frames.len() - 1;
        if is_global {
            self.frames[frame].is_generic = false;
            self.globals.push((variable, None));
            return Expr::new(ExprKind::Global(GlobalId(self.globals.len() as u32 - 1)), ty, span);
        }
        let locals = &mut self.frames[frame].function.locals;
        locals.push(variable);
        Expr::new(ExprKind::Local(crate::ir::LocalId(locals.len() as u32 - 1)), ty, span)
    }

    pub fn join(&mut self, is_global: bool, span: Span) -> Join {
        Join { which: self.variable("which", Type::Float, is_global, span), values: Vec::new() }
    }

    pub fn store(&mut self, join: &mut Join, value: Value) {
        let (is_global, span) = (matches!(join.which.kind, ExprKind::Global(_)), join.which.span);
        let value = if let Value::Uniform(_) = value { self.pin("value", value) } else { value };
        let stored = value.map_leaves(&mut |leaf| {
            let variable = self.variable("held", leaf.ty.clone(), is_global, span);
            self.emit(Stmt::Assign(variable.clone(), leaf));
            variable
        });
        self.emit(Stmt::Assign(join.which.clone(), Expr::float(join.values.len() as f64, span)));
        join.values.push(stored);
    }

    pub fn load(&mut self, join: &Join) -> Value {
        let value = match join.values.as_slice() {
            [] => Value::Nothing,
            [only] => only.clone(),
            several => Value::Choice(join.which.clone(), several.to_vec()),
        };
        self.pin("held", value)
    }

    /// Finds out which closure a value of the CPU's is.
    pub fn resolve(&mut self, value: Value) -> Staging<Value> {
        let Value::Uniform(closure) = value else { return Ok(value) };
        let span = closure.span;
        let (_, closure) = self.uniforms.hold("function", closure);
        let code = self.uniforms.guard(Expr::builtin(
            Intrinsic::ObjectTag.builtin(),
            vec![closure.clone()],
            Type::Float,
            span,
        ))?;
        let Some(id) = (code as u32).checked_sub(1).map(FuncId) else { return Ok(Value::Nothing) };
        let function = self.source.function(id);
        let mut offset = 1;
        let capture = |(index, local): (usize, &crate::ir::LocalId)| {
            let variable = function.local(*local);
            let field = Expr::new(
                ExprKind::Field { base: Box::new(closure.clone()), index, offset },
                variable.ty.clone(),
                variable.span,
            );
            offset += variable.ty.slots();
            Value::Uniform(self.uniforms.path(|_| variable.name.to_string(), field))
        };
        Ok(Value::Closure(id, function.captures.iter().enumerate().map(capture).collect()))
    }

    /// The elements of a list of the CPU's that cannot be sent, such as one of closures.
    pub fn elements(&mut self, list: Expr) -> Staging<Vec<Value>> {
        let span = list.span;
        let (_, list) = self.uniforms.hold("list", list);
        let length = self.uniforms.guard(list.clone().length())? as usize;
        self.spend(length, span)?;
        let element = |at| {
            Value::Uniform(
                self.uniforms
                    .path(|list| format!("{list}[{at}]"), list.clone().index(Expr::float(at as f64, span), span)),
            )
        };
        Ok((0..length).map(element).collect())
    }
}
