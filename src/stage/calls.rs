//! Staging calls. A function gets one instance in the kernel for each pattern of what is known of its arguments.

use super::value::{Join, Value};
use super::{Binding, Frame, Stager, Staging};
use crate::ir::subset;
use crate::ir::{BoundFunction, Expr, ExprKind, FuncId, Function, LocalId, Stmt, Variable};
use crate::limits;
use crate::source::Span;
use crate::types::Type;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Pattern {
    /// A parameter of the instance.
    Passed(Type),
    Constant(Vec<u64>),
    Uniform(LocalId),
    Closure(FuncId, Vec<Pattern>),
    Group(Vec<Pattern>),
    Choice(Vec<Pattern>),
    Nothing,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key(FuncId, Vec<Pattern>);

#[derive(Clone)]
pub struct Instance {
    pub function: FuncId,
    /// Where it leaves a result that is not plain.
    results: Option<Join>,
    cost: usize,
    is_generic: bool,
    emits: bool,
}

fn pattern(value: &Value) -> Pattern {
    let all = |values: &[Value]| values.iter().map(pattern).collect();
    match value {
        Value::Data(expr) => expr.as_constant().map_or(Pattern::Passed(expr.ty.clone()), |slots| {
            Pattern::Constant(slots.iter().map(|slot| slot.to_bits()).collect())
        }),
        Value::Uniform(Expr { kind: ExprKind::Local(local), .. }) => Pattern::Uniform(*local),
        Value::Uniform(_) => unreachable!("arguments are pinned"),
        Value::Closure(function, captures) => Pattern::Closure(*function, all(captures)),
        Value::Group(members) => Pattern::Group(all(members)),
        Value::Choice(_, values) => Pattern::Choice(all(values)),
        Value::Nothing => Pattern::Nothing,
    }
}

impl Stager<'_> {
    pub fn apply(&mut self, callee: Value, args: Vec<Value>, ty: &Type, span: Span) -> Staging<Value> {
        match self.resolve(callee)? {
            Value::Closure(function, captures) => self.call(function, args, captures, span),
            Value::Choice(which, callees) => {
                let args: Vec<Value> = args.into_iter().map(|arg| self.pin("argument", arg)).collect();
                self.dispatch(which, callees, ty, span, &mut |stager, callee| {
                    stager.apply(callee, args.clone(), ty, span)
                })
            }
            _ => Ok(self.constant(&Expr::zero(ty.clone(), span))),
        }
    }

    pub fn call(&mut self, id: FuncId, args: Vec<Value>, captures: Vec<Value>, span: Span) -> Staging<Value> {
        if let Some(call) = self.hoisted_call(id, &args, &captures, span) {
            return Ok(Value::Uniform(call));
        }
        let (instance, passed) = self.instance(id, args, captures, span)?;
        self.spend(instance.cost, span)?;
        let ty = self.functions[instance.function.index()].result.clone();
        let call = Expr::new(ExprKind::Call(instance.function, passed), ty, span);
        let is_needed =
            instance.emits || instance.results.as_ref().is_none_or(|results| !results.is_static()) || call.assigns();
        let frame = self.frame();
        frame.is_generic &= instance.is_generic || !is_needed;
        frame.emits |= instance.emits;
        if call.ty != Type::Void {
            // What a call draws keeps its place in the order.
            return Ok(Value::Data(if instance.emits { self.pin_data("result", call) } else { call }));
        }
        frame.block.extend(is_needed.then_some(Stmt::Eval(call)));
        Ok(instance.results.map_or(Value::Nothing, |results| self.load(&results)))
    }

    /// The call as the prelude's, if the CPU can make it ahead.
    fn hoisted_call(&self, id: FuncId, args: &[Value], captures: &[Value], span: Span) -> Option<Expr> {
        fn holds_shapes(ty: &Type) -> bool {
            matches!(ty, Type::Shape(_) | Type::Void) || ty.parts().into_iter().any(holds_shapes)
        }
        let function = self.source.function(id);
        if !self.hoists || !self.effects[id.index()].is_hoistable() || holds_shapes(&function.result) {
            return None;
        }
        let args =
            args.iter().zip(&function.locals).map(|(arg, param)| arg.on_cpu(&param.ty)).collect::<Option<_>>()?;
        let captures: Vec<Expr> = captures
            .iter()
            .zip(&function.captures)
            .map(|(value, local)| value.on_cpu(&function.local(*local).ty))
            .collect::<Option<_>>()?;
        let kind = match captures.is_empty() {
            true => ExprKind::Call(id, args),
            false => {
                ExprKind::CallIndirect(Box::new(Expr::new(ExprKind::Closure(id, captures), Type::paint(), span)), args)
            }
        };
        Some(Expr::new(kind, function.result.clone(), span))
    }

    /// The instance for these arguments and captures, and what to pass to it.
    pub fn instance(
        &mut self,
        id: FuncId,
        args: Vec<Value>,
        captures: Vec<Value>,
        span: Span,
    ) -> Staging<(Instance, Vec<Expr>)> {
        let source = self.source.function(id);
        let locals = (0..source.params as u32).map(LocalId).chain(source.captures.iter().copied());
        let (mut values, mut patterns, mut passed) = (Vec::new(), Vec::new(), Vec::new());
        for (local, mut value) in locals.zip(args.into_iter().chain(captures)) {
            let (variable, is_param) = (source.local(local), local.index() < source.params);
            if let Value::Uniform(_) = value {
                let is_plain = self.types.plain(&variable.ty).is_some();
                let is_generic = !self.hoists
                    && is_param
                    && (is_plain || variable.ty.element().is_some() && self.types.stored(&variable.ty).is_some());
                value = match is_generic || is_plain && variable.assigned {
                    true => Value::Data(self.data(value, &variable.ty, span)?),
                    false => self.pin(&variable.name, value),
                };
                if is_param {
                    self.note(variable, &value)?;
                }
            }
            match &value {
                // A constant argument is passed like any other, so that the function keeps its shape.
                Value::Data(data) if is_param => {
                    patterns.push(Pattern::Passed(data.ty.clone()));
                    passed.push(data.clone());
                }
                _ => {
                    patterns.push(pattern(&value));
                    value.clone().map_leaves(&mut |leaf| {
                        passed.push(leaf.clone());
                        leaf
                    });
                }
            }
            values.push((local, value));
        }
        let key = Key(id, patterns);
        let instance = match self.instances.get(&key) {
            Some(Some(instance)) => instance.clone(),
            Some(None) => return self.fail(subset::recursion(&source.name, span)),
            None if self.path.len() >= limits::GPU_CALL_DEPTH => return self.fail(subset::too_deep(span)),
            None => {
                self.instances.insert(key.clone(), None);
                self.path.push((id, span));
                let instance = self.make_instance(id, values)?;
                self.path.pop();
                self.instances.insert(key, Some(instance.clone()));
                instance
            }
        };
        Ok((instance, passed))
    }

    fn make_instance(&mut self, id: FuncId, values: Vec<(LocalId, Value)>) -> Staging<Instance> {
        let source = self.source.function(id);
        let effects = self.effects[id.index()];
        if (effects.needs_cpu || effects.draws)
            && let Some(problem) = subset::violations(source, self.role).into_iter().next()
        {
            return self.fail(problem);
        }
        let result = self.types.plain(&source.result).unwrap_or(Type::Void);
        let mut frame = Frame::new(Function {
            doc: source.doc.clone(),
            ..Function::new(source.name.clone(), result.clone(), source.span)
        });
        frame.source = id;
        let mut later = Vec::new();
        for (local, value) in values {
            let variable = source.local(local);
            let mut parameter = |data: Expr, assigned| {
                frame.function.locals.push(Variable { ty: data.ty, assigned, ..variable.clone() });
                frame.function.params += 1;
                frame.function.read(LocalId(frame.function.params as u32 - 1), variable.span)
            };
            match value {
                Value::Data(data)
                    if local.index() < source.params
                        && (!variable.assigned || self.types.plain(&variable.ty).is_some()) =>
                {
                    let is_usual = self.types.parameter(&variable.ty).as_ref() == Some(&data.ty);
                    frame.bindings.insert(local, Binding::Variable(parameter(data, variable.assigned)));
                    frame.is_generic &= is_usual;
                }
                value => {
                    let value = match value {
                        Value::Data(data) if local.index() < source.params => Value::Data(parameter(data, false)),
                        value => value.map_leaves(&mut |leaf| parameter(leaf, false)),
                    };
                    frame.is_generic = false;
                    if variable.assigned {
                        later.push((local, value))
                    } else {
                        _ = frame.bindings.insert(local, Binding::Fixed(value))
                    }
                }
            }
        }
        self.frames.push(frame);
        if result == Type::Void && source.result != Type::Void {
            self.frame().results = Some(self.join(true, source.span));
        }
        later.into_iter().try_for_each(|(local, value)| self.bind(local, value))?;
        self.statements(&source.body)?;
        Ok(self.close_frame(Some(id)))
    }

    fn close_frame(&mut self, origin: Option<FuncId>) -> Instance {
        let Frame { mut function, block, results, cost, is_generic, emits, .. } =
            self.frames.pop().expect("a frame was pushed");
        (function.body, function.source_function) = (block, origin.filter(|_| is_generic && !emits));
        self.functions.push(function);
        Instance { function: FuncId(self.functions.len() as u32 - 1), results, cost, is_generic, emits }
    }

    /// A function whose parameters are a point and whatever only the GPU knows of the callee.
    pub fn function_of_point(&mut self, callee: Value, result: Type, span: Span) -> Staging<BoundFunction> {
        let Value::Closure(id, captures) = callee else { return self.wrapper(callee, Vec::new(), result, span) };
        let point = Value::Data(Expr::zero(Type::VEC2, span));
        let (instance, mut args) = self.instance(id, vec![point], captures, span)?;
        args.remove(0);
        Ok(BoundFunction { function: instance.function, args })
    }

    /// As [`Stager::function_of_point`], through a new function that passes the callee further arguments.
    pub fn wrapper(&mut self, callee: Value, further: Vec<Value>, result: Type, span: Span) -> Staging<BoundFunction> {
        let mut function =
            Function::new(if result == Type::Color { "paint" } else { "warp" }.into(), result.clone(), span);
        let point = function.add_local("p".into(), Type::VEC2, span);
        let mut args = Vec::new();
        let callee = callee.map_leaves(&mut |leaf| {
            let param = function.add_temporary("given", leaf.ty.clone(), span);
            args.push(leaf);
            function.read(param, span)
        });
        function.params = function.locals.len();
        let arguments = std::iter::once(Value::Data(function.read(point, span))).chain(further).collect();
        self.frames.push(Frame::new(function));
        let value = self.apply(callee, arguments, &result, span)?;
        let value = self.data(value, &result, span)?;
        self.emit(Stmt::Return(Some(value)));
        Ok(BoundFunction { function: self.close_frame(None).function, args })
    }
}
