//! Stages calls, by polyvariant specialisation.
//!
//! A call that is not hoisted becomes a call of a *specialisation*: a kernel function made from the script's function
//! for what is known of the arguments and captures. Their static and uniform parts are built into it, and their
//! dynamic parts are its parameters. So `twice(f, x)` gives one kernel function for each `f` that it is called with,
//! which calls that `f` directly. Specialisations are memoised by [`SpecialisationKey`].

use super::joins::{Join, JoinScope};
use super::objects::ObjectMode;
use super::value::PartialValue;
use super::{Binding, OpenFunction, StageResult, Stager, references};
use crate::diagnostic::{Code, Problem};
use crate::ir::{BoundFunction, Expr, ExprKind, FuncId, Function, LocalId, Stmt, Variable, subset};
use crate::limits;
use crate::source::Span;
use crate::types::Type;

/// WGSL allows 255 parameters, and those past the limit travel in one struct, which cannot hold a pointer.
const MAX_POINTER_POSITION: usize = 254;

/// Calls with equal keys can share a kernel function.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SpecialisationKey {
    function: FuncId,
    /// The arguments, then the captures.
    values: Vec<ValueKey>,
}

/// A [`PartialValue`] with only the type left of each dynamic part.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ValueKey {
    /// It is passed as a parameter.
    Dynamic(Type),
    /// The bits of each slot.
    Constant(Vec<u64>),
    /// The local of the prelude that holds it.
    Uniform(LocalId),
    Closure(FuncId, Vec<ValueKey>),
    Aggregate(Vec<ValueKey>),
    /// The selector, and then the alternatives.
    Choice(Vec<ValueKey>),
    Nothing,
}

impl ValueKey {
    pub fn of(value: &PartialValue) -> ValueKey {
        let keys = |values: &[PartialValue]| values.iter().map(ValueKey::of).collect();
        match value {
            PartialValue::Kernel(expr) => match expr.as_constant() {
                Some(slots) => ValueKey::Constant(slots.iter().map(|slot| slot.to_bits()).collect()),
                None => ValueKey::Dynamic(expr.ty.clone()),
            },
            PartialValue::Prelude(Expr { kind: ExprKind::Local(local), .. }) => ValueKey::Uniform(*local),
            PartialValue::Prelude(_) => unreachable!("a uniform argument, capture or member has been let-bound"),
            PartialValue::Closure(function, captures) => ValueKey::Closure(*function, keys(captures)),
            PartialValue::Aggregate(members) => ValueKey::Aggregate(keys(members)),
            PartialValue::Choice(selector, alternatives) => ValueKey::Choice(
                [vec![ValueKey::of(&PartialValue::Kernel(selector.clone()))], keys(alternatives)].concat(),
            ),
            PartialValue::Nothing => ValueKey::Nothing,
        }
    }
}

/// A finished kernel function, with what its callers need to know. [`OpenFunction`] describes the fields.
#[derive(Clone)]
pub struct Specialisation {
    pub function: FuncId,
    result_join: Option<Join>,
    inlined_size: usize,
    is_self_contained: bool,
    emits: bool,
    stores: bool,
    pub takes_derivatives: bool,
}

/// Whether a call that gives this type is staged even when it could be hoisted. The CPU gains nothing by making a
/// void call, and a shape is better taken apart in the stager than behind guards.
fn is_never_hoisted(result: &Type) -> bool {
    matches!(result, Type::Shape(_) | Type::Void) || result.parts().into_iter().any(is_never_hoisted)
}

impl Stager<'_> {
    /// Calls a function value. `result_type` is the script's.
    pub(super) fn call_value(
        &mut self,
        callee: PartialValue,
        args: Vec<PartialValue>,
        result_type: &Type,
        span: Span,
    ) -> StageResult<PartialValue> {
        match self.resolve_closure(callee)? {
            PartialValue::Closure(function, captures) => self.call(function, args, captures, span),
            PartialValue::Choice(selector, callees) => {
                let args: Vec<PartialValue> = args.into_iter().map(|arg| self.let_bind("argument", arg)).collect();
                self.branch_on_choice(selector, callees, result_type, span, &mut |stager, callee| {
                    stager.call_value(callee, args.clone(), result_type, span)
                })
            }
            PartialValue::Nothing => Ok(self.zero(result_type, span)),
            PartialValue::Prelude(_) => unreachable!("a uniform closure has just been resolved"),
            PartialValue::Kernel(_) | PartialValue::Aggregate(_) => unreachable!("a function has neither form"),
        }
    }

    /// Makes the function of a uniform closure static, with a guard. Its captures stay uniform. A reference to no
    /// closure gives `Nothing`, and a value that is not uniform is given back as it is.
    pub(super) fn resolve_closure(&mut self, value: PartialValue) -> StageResult<PartialValue> {
        let PartialValue::Prelude(closure) = value else { return Ok(value) };
        let closure = self.prelude.let_bind("function", closure);
        // On the heap, a closure is a tag, which is the number of its function plus one, and then its captures.
        let tag = self.prelude.guard_tag(closure.clone(), closure.span)?;
        let Some(id) = (tag as u32).checked_sub(1).map(FuncId) else { return Ok(PartialValue::Nothing) };
        let function = self.source.function(id);
        let mut captures = Vec::new();
        let mut offset = 1;
        for (index, local) in function.captures.iter().enumerate() {
            let variable = function.local(*local);
            let field = ExprKind::Field { base: Box::new(closure.clone()), index, offset };
            let field = Expr::new(field, variable.ty.clone(), variable.span);
            captures.push(PartialValue::Prelude(self.prelude.share_access(|_| variable.name.to_string(), field)));
            offset += variable.ty.slots();
        }
        Ok(PartialValue::Closure(id, captures))
    }

    /// Calls a known function of the script.
    pub(super) fn call(
        &mut self,
        id: FuncId,
        args: Vec<PartialValue>,
        captures: Vec<PartialValue>,
        span: Span,
    ) -> StageResult<PartialValue> {
        if let Some(call) = self.hoisted_call(id, &args, &captures, span) {
            return Ok(PartialValue::Prelude(call));
        }
        let (callee, dynamic_args) = self.specialise(id, args, captures, span)?;
        // An object is passed as the place that holds it, unless the call could change which element that is.
        let may_change_indexes =
            dynamic_args.iter().any(Expr::assigns) || callee.stores && !self.own_globals.is_empty();
        let in_place = |arg: Expr| {
            let is_element = matches!(arg.root().kind, ExprKind::Index(..));
            if may_change_indexes && is_element { self.new_object(arg) } else { self.object_in_place(arg) }
        };
        let dynamic_args: Vec<Expr> = dynamic_args.into_iter().map(in_place).collect();
        let handles_objects = dynamic_args.iter().any(|arg| self.is_mutable(&arg.ty));
        self.count_operations(callee.inlined_size, span)?;
        let result_type = self.functions[callee.function.index()].result.clone();
        let call = Expr::new(ExprKind::Call(callee.function, dynamic_args), result_type, span);

        // A function that only makes a static value, such as a closure of constants, has done its work already.
        let has_static_result = callee.result_join.as_ref().is_some_and(Join::is_static);
        let has_effects = callee.emits || callee.stores || call.assigns();
        let must_run = has_effects || !has_static_result;
        let caller = self.current();
        caller.is_self_contained &= callee.is_self_contained || !must_run;
        caller.emits |= callee.emits;
        caller.stores |= callee.stores;
        caller.takes_derivatives |= callee.takes_derivatives;

        if call.ty != Type::Void {
            // A call that has effects is made here, so that they keep their place in the order.
            let is_statement = has_effects || callee.takes_derivatives || handles_objects || self.is_mutable(&call.ty);
            return Ok(PartialValue::Kernel(if is_statement { self.let_bind_in_kernel("result", call) } else { call }));
        }
        if must_run {
            self.push_statement(Stmt::Eval(call));
        }
        Ok(match callee.result_join {
            Some(join) => self.load_from_join(&join),
            None => PartialValue::Nothing,
        })
    }

    /// The call as an expression of the prelude, if the CPU can make it ahead.
    fn hoisted_call(&self, id: FuncId, args: &[PartialValue], captures: &[PartialValue], span: Span) -> Option<Expr> {
        let function = self.source.function(id);
        if !self.can_hoist
            || !self.effects[id.index()].is_hoistable()
            || is_never_hoisted(&function.result)
            || self.must_be_made_in_kernel(&function.result)
        {
            return None;
        }
        let args = args.iter().zip(&function.locals).map(|(arg, param)| arg.prelude_expr(&param.ty));
        let args: Vec<Expr> = args.collect::<Option<_>>()?;
        let captures = captures.iter().zip(&function.captures);
        let captures = captures.map(|(capture, local)| capture.prelude_expr(&function.local(*local).ty));
        let captures: Vec<Expr> = captures.collect::<Option<_>>()?;
        let kind = if captures.is_empty() {
            ExprKind::Call(id, args)
        } else {
            let closure = Expr::new(ExprKind::Closure(id, captures), Type::paint(), span);
            ExprKind::CallIndirect(Box::new(closure), args)
        };
        Some(Expr::new(kind, function.result.clone(), span))
    }

    /// Finds or makes the specialisation for these arguments and captures. Also gives the arguments to call it with.
    pub(super) fn specialise(
        &mut self,
        id: FuncId,
        args: Vec<PartialValue>,
        captures: Vec<PartialValue>,
        span: Span,
    ) -> StageResult<(Specialisation, Vec<Expr>)> {
        let source = self.source.function(id);
        let locals = (0..source.params as u32).map(LocalId).chain(source.captures.iter().copied());
        let mut key = SpecialisationKey { function: id, values: Vec::new() };
        let mut dynamic_args = Vec::new();
        let mut values = Vec::new();
        for (local, mut value) in locals.zip(args.into_iter().chain(captures)) {
            if value.is_uniform() {
                value = self.pass_uniform(source, local, value, span)?;
            }
            if let PartialValue::Kernel(arg) = &value
                && local.index() < source.params
            {
                // A constant argument is passed as if it were dynamic. So calls with different constants share one
                // function, which keeps the parameters that the script gave it.
                key.values.push(ValueKey::Dynamic(arg.ty.clone()));
                dynamic_args.push(arg.clone());
            } else {
                key.values.push(ValueKey::of(&value));
                dynamic_args.extend(value.dynamic_parts());
            }
            values.push((local, value));
        }
        let specialisation = match self.specialisations.get(&key) {
            Some(Some(finished)) => finished.clone(),
            Some(None) => return self.fail(subset::recursion_error(&source.name, span)),
            None if self.call_chain.len() >= limits::GPU_CALL_DEPTH => {
                return self.fail(subset::call_depth_error(span));
            }
            None => {
                self.specialisations.insert(key.clone(), None);
                self.call_chain.push((id, span));
                let specialisation = self.make_specialisation(id, values)?;
                self.call_chain.pop();
                self.specialisations.insert(key, Some(specialisation.clone()));
                specialisation
            }
        };
        Ok((specialisation, dynamic_args))
    }

    /// Decides how a uniform value reaches a parameter or capture of the callee. As a rule it stays uniform, so that
    /// the callee can hoist what depends on it. It is lifted if the callee assigns to it. It is also lifted in an
    /// export, where nothing is hoisted, and where a function should keep its parameters.
    fn pass_uniform(
        &mut self,
        callee: &Function,
        local: LocalId,
        value: PartialValue,
        span: Span,
    ) -> StageResult<PartialValue> {
        let variable = callee.local(local);
        let is_param = local.index() < callee.params;
        let is_plain = self.types.is_plain(&variable.ty);
        let is_exported_param = !self.can_hoist
            && is_param
            && (is_plain || variable.ty.element().is_some() && self.types.is_sendable(&variable.ty));
        if is_exported_param || is_plain && variable.assigned {
            return Ok(PartialValue::Kernel(self.lift(value, &variable.ty, span)?));
        }
        let value = self.let_bind(&variable.name, value);
        if is_param {
            self.show_uniform_to_probe(variable, &value)?;
        }
        Ok(value)
    }

    /// Stages the body of a function, given the value of each parameter and capture.
    fn make_specialisation(&mut self, id: FuncId, values: Vec<(LocalId, PartialValue)>) -> StageResult<Specialisation> {
        self.open_specialisation(id, values)?;
        self.stage_statements(&self.source.function(id).body)?;
        self.close_function()
    }

    /// Checks that a function is in the GPU subset, and starts its kernel function. That has a parameter for each of
    /// the arguments that [`Stager::specialise`] gives, in the same order.
    fn open_specialisation(&mut self, id: FuncId, values: Vec<(LocalId, PartialValue)>) -> StageResult<()> {
        let source = self.source.function(id);
        let effects = self.effects[id.index()];
        if (effects.needs_cpu || effects.draws)
            && let Some(problem) = subset::violations(self.source, source, self.role).into_iter().next()
        {
            return self.fail(problem);
        }
        let plain_result = self.types.plain(&source.result);
        let returns_through_join = plain_result.is_none() && source.result != Type::Void;
        let function = Function::new(source.name.clone(), plain_result.unwrap_or(Type::Void), source.span);
        let mut open = OpenFunction::new(Function { doc: source.doc.clone(), ..function }, Some(id));

        // These get a variable of their own, which can be declared only once all the parameters have been.
        let mut assigned_values = Vec::new();
        for (local, value) in values {
            let variable = source.local(local);
            let is_param = local.index() < source.params;
            let value = if is_param && let PartialValue::Kernel(arg) = value {
                // A parameter that holds an object must go on naming it, so that the caller sees what is done to it.
                let stays_a_parameter = self.types.is_plain(&variable.ty) && !self.is_mutable(&arg.ty);
                if !variable.assigned || variable.is_inout() || stays_a_parameter {
                    open.is_self_contained &= self.types.parameter(&variable.ty).as_ref() == Some(&arg.ty);
                    let param = open.add_parameter(Variable { ty: arg.ty, ..variable.clone() });
                    open.bindings.insert(local, Binding::Variable(param));
                    continue;
                }
                PartialValue::Kernel(open.add_parameter(Variable { ty: arg.ty, assigned: false, ..variable.clone() }))
            } else {
                value.map_dynamic_parts(&mut |part| {
                    open.add_parameter(Variable { ty: part.ty, assigned: false, ..variable.clone() })
                })
            };
            open.is_self_contained = false;
            if variable.assigned {
                assigned_values.push((local, value));
            } else {
                open.bindings.insert(local, Binding::Substituted(value));
            }
        }

        self.open_functions.push(open);
        if returns_through_join {
            self.current().result_join = Some(self.new_join(JoinScope::Kernel, source.span));
        }
        for (local, value) in assigned_values {
            self.bind(local, value)?;
        }
        Ok(())
    }

    /// Adds the current function to the kernel.
    fn close_function(&mut self) -> StageResult<Specialisation> {
        let OpenFunction {
            mut function,
            source,
            block,
            result_join,
            inlined_size,
            is_self_contained,
            emits,
            stores,
            takes_derivatives,
            ..
        } = self.open_functions.pop().expect("a function was opened");
        function.body = block;
        function.source_function = source.filter(|_| is_self_contained && !emits && !takes_derivatives);
        let summary = match self.object_mode {
            ObjectMode::Immutable => references::Summary::default(),
            ObjectMode::Mutable => {
                let kernel = references::KernelSoFar {
                    functions: &self.functions,
                    summaries: &self.summaries,
                    globals: &self.globals,
                };
                references::resolve(kernel, &mut function).or_else(|problem| self.fail(*problem))?
            }
        };
        let span = function.span;
        let function = if takes_derivatives {
            self.add_differentiating(function, summary)
        } else {
            self.add_function(function, summary)
        };
        if self.functions[function.index()].inout_params().any(|param| param.index() >= MAX_POINTER_POSITION) {
            let message =
                format!("in GPU code a parameter that changes must be among the first {MAX_POINTER_POSITION}");
            return self.fail(Problem::new(Code::LimitExceeded, span, message));
        }
        Ok(Specialisation { function, result_join, inlined_size, is_self_contained, emits, stores, takes_derivatives })
    }

    pub(super) fn add_function(&mut self, function: Function, summary: references::Summary) -> FuncId {
        self.functions.push(function);
        self.summaries.push(summary);
        FuncId(self.functions.len() as u32 - 1)
    }

    /// The function to call from outside for a paint or a warp, which must leave what it is given as it is.
    pub(super) fn root_function(&mut self, specialisation: &Specialisation) -> StageResult<FuncId> {
        if let Some(store) = self.summaries[specialisation.function.index()].store_to_argument() {
            return self.fail(subset::captured_object_error(store));
        }
        if specialisation.takes_derivatives {
            self.count_operations(2 * specialisation.inlined_size, self.site)?;
            return Ok(self.paint_with_neighbours(specialisation.function));
        }
        Ok(specialisation.function)
    }

    /// A paint or a warp as a kernel function. It takes the point, and then the dynamic parts of `callee`.
    pub(super) fn function_of_point(
        &mut self,
        callee: PartialValue,
        result_type: Type,
        span: Span,
    ) -> StageResult<BoundFunction> {
        let PartialValue::Closure(id, captures) = callee else {
            return self.wrapper_of_point(callee, Vec::new(), result_type, span);
        };
        // Any argument of the right type will do, since even a constant becomes a parameter.
        let point = PartialValue::Kernel(Expr::zero(Type::VEC2, span));
        let (specialisation, mut args) = self.specialise(id, vec![point], captures, span)?;
        args.remove(0);
        Ok(BoundFunction { function: self.root_function(&specialisation)?, args })
    }

    /// As [`Stager::function_of_point`], through a new function that calls `callee`. That allows the callee to be a
    /// choice, and to be passed further arguments after the point.
    pub(super) fn wrapper_of_point(
        &mut self,
        callee: PartialValue,
        extra_args: Vec<PartialValue>,
        result_type: Type,
        span: Span,
    ) -> StageResult<BoundFunction> {
        let name = if result_type == Type::Color { "paint" } else { "warp" };
        let mut function = Function::new(name.into(), result_type.clone(), span);
        let point = function.add_local("p".into(), Type::VEC2, span);
        let mut bound_args = Vec::new();
        let callee = callee.map_dynamic_parts(&mut |part| {
            let param = function.add_temporary("given", part.ty.clone(), span);
            bound_args.push(part);
            function.read(param, span)
        });
        function.params = function.locals.len();
        let args = std::iter::once(PartialValue::Kernel(function.read(point, span))).chain(extra_args).collect();

        self.open_functions.push(OpenFunction::new(function, None));
        let result = self.call_value(callee, args, &result_type, span)?;
        let result = self.lift(result, &result_type, span)?;
        self.push_statement(Stmt::Return(Some(result)));
        let wrapper = self.close_function()?;
        Ok(BoundFunction { function: self.root_function(&wrapper)?, args: bound_args })
    }
}

impl OpenFunction {
    /// Declares the next parameter, and gives the expression that reads it.
    fn add_parameter(&mut self, variable: Variable) -> Expr {
        let span = variable.span;
        let local = self.declare(variable);
        self.function.params += 1;
        self.function.read(local, span)
    }
}
