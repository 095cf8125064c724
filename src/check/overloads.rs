//! Overload resolution for built-ins: the first row of the table whose signature the arguments match is chosen.

use super::coerce::{as_lambda, is_convertible, is_subtype, names_origin, needs_context};
use super::foreign::calls::FailedCall;
use super::foreign::names;
use super::{Checker, count_of};
use crate::builtins::ImageOp;
use crate::builtins::Instruction;
use crate::builtins::{
    self, Bindings, Builtin, Cpu, Effect, Form, Intrinsic, Param, ParamRole, Pattern, Sugar, TypeVariable,
};
use crate::diagnostic::{Code, Problem};
use crate::ir::Expr;
use crate::source::Span;
use crate::syntax::ast::{self, Argument};
use crate::types::{DOT, Type};

/// The overload that a call matches.
pub struct ResolvedCall {
    pub builtin: &'static Builtin,
    pub bindings: Bindings,
    /// The receiver, if any, and the arguments, converted to the types of the parameters.
    pub args: Vec<Expr>,
}

/// Whether a method applies to this type.
pub fn accepts_receiver(method: &Builtin, ty: &Type) -> bool {
    match (&method.params[0].pattern, ty) {
        (_, Type::Array(..)) if method.effect == Effect::Resizes => false,
        // As a receiver, `T` stands only for the script's own structs, for lists and for dictionaries.
        (Pattern::Variable(TypeVariable::Any), Type::Struct(nominal)) => nominal.index > DOT,
        (Pattern::Variable(TypeVariable::Any), _) => ty.element().is_some() || matches!(ty, Type::Dict(_)),
        // A script's struct may share its name with one that the language defines.
        (Pattern::Named(_), Type::Struct(nominal)) if nominal.index > DOT => false,
        (receiver, _) => Bindings::default().bind(receiver, ty),
    }
}

/// The overloads of a method that apply to this type.
pub fn builtin_methods(name: &str, ty: &Type) -> Vec<&'static Builtin> {
    builtins::named(name, Form::Method).filter(|method| accepts_receiver(method, ty)).collect()
}

/// The first overload of an operator or a cast that takes these operands, and its result.
pub fn operator_overload(operator: Intrinsic, operands: &[Expr]) -> Option<(&'static Builtin, Type)> {
    operator.overload_for(operands.iter().map(|operand| &operand.ty))
}

/// Binds an overload's type variables to the types of the first arguments. Also gives the position of the first
/// argument that does not match, if any.
fn bind_arguments(builtin: &Builtin, args: &[Expr]) -> (Bindings, Option<usize>) {
    let mut bindings = Bindings::default();
    let mismatched = builtin.params.iter().zip(args).position(|(Param { pattern, .. }, Expr { ty, .. })| {
        let converts_to = |wanted: Type| match (pattern, ty.element(), wanted.element()) {
            // A built-in only copies from a list that it is given, so the elements may be of a subtype.
            (Pattern::List(_), Some(given), Some(wanted)) => is_subtype(given, wanted),
            _ => is_convertible(ty, &wanted),
        };
        !bindings.bind(pattern, ty) && !bindings.resolve(pattern).is_some_and(converts_to)
    });
    (bindings, mismatched)
}

/// The type that an overload wants for the argument after `earlier`, if that is known by now.
fn next_parameter_type(builtin: &Builtin, earlier: &[Expr], result_hint: Option<&Type>) -> Option<Type> {
    let (mut bindings, _) = bind_arguments(builtin, earlier);
    if let (Some(hint), Cpu::Sugar(Sugar::Ok)) = (result_hint, builtin.cpu) {
        bindings.bind(&builtin.result, hint);
    }
    match &builtin.params.get(earlier.len())?.pattern {
        Pattern::Variable(TypeVariable::Unsigned) if builtin.params.len() == 1 => Some(Type::UINT),
        // Numbers mix with vectors here, so an earlier argument does not settle it.
        Pattern::Variable(variable) if variable.mixes_numbers() => None,
        Pattern::Function(params, result) => {
            let params = params.iter().map(|param| bindings.resolve(param)).collect::<Option<_>>()?;
            Some(Type::function(params, bindings.resolve(result).unwrap_or(Type::Unknown)))
        }
        pattern @ (Pattern::Exact(_)
        | Pattern::Variable(_)
        | Pattern::Converted(..)
        | Pattern::Part(_)
        | Pattern::List(_)
        | Pattern::Dict(_)
        | Pattern::Pair(_)
        | Pattern::Optional(_)
        | Pattern::Result(_)
        | Pattern::Named(_)) => bindings.resolve(pattern),
    }
}

/// The note that lists a built-in's signatures.
fn signatures_note(overloads: &[&Builtin]) -> String {
    let without_namespace =
        |builtin: &&Builtin| format!("`{}`", builtin.signature.rsplit("::").next().unwrap_or_default());
    format!("it is {}", overloads.iter().map(without_namespace).collect::<Vec<_>>().join(" or "))
}

/// The error for a call whose number of arguments no candidate takes. The first `receivers` values are not counted.
fn wrong_argument_count(candidates: &[&Builtin], values: &[Expr], receivers: usize, span: Span) -> Problem {
    let builtin = candidates[0];
    let closest =
        candidates.iter().map(|candidate| candidate.params.len()).min_by_key(|count| count.abs_diff(values.len()));
    let takes = count_of(closest.unwrap_or(receivers) - receivers, "argument");
    let message = format!("`{}` takes {takes}, but got {}", builtin.name, values.len() - receivers);
    let problem = Problem::new(Code::BadArguments, span, message);
    if let (Cpu::Sugar(Sugar::Shape(_)), Some(Expr { ty: Type::Color, span, .. })) = (builtin.cpu, values.last()) {
        problem.fix("the colour is a named argument", Span { end: span.start, ..*span }, "color: ")
    } else {
        problem
    }
}

/// Whether an overload might take these values, once those with errors of their own are mended.
fn may_take(builtin: &Builtin, values: &[Expr]) -> bool {
    let may_fit = |(Param { pattern, .. }, Expr { ty, .. }): (&Param, &Expr)| {
        ty.is_unknown()
            || Bindings::default().bind(pattern, ty)
            || Bindings::default().resolve(pattern).is_some_and(|wanted| is_convertible(ty, &wanted))
    };
    builtin.params.len() == values.len() && builtin.params.iter().zip(values).all(may_fit)
}

/// Whether it is `image(picture, x, y)`, with which p5.js draws.
fn is_p5_image_call(builtin: &Builtin, values: &[Expr]) -> bool {
    matches!(builtin.cpu, Cpu::Instruction(Instruction::Image(ImageOp::Paint)))
        && values.first().is_some_and(|value| value.ty == Type::Image)
}

/// The type that is wanted of a function argument, given what each overload wants. If they differ in the result, that
/// is left open.
fn wanted_function(choices: impl Iterator<Item = Type>) -> Option<Type> {
    choices.filter(|ty| matches!(ty, Type::Function(_))).reduce(|a, b| {
        if let Type::Function(signature) = &a
            && a != b
        {
            return Type::function(signature.params.clone(), Type::Unknown);
        }
        a
    })
}

/// Whether a row takes integers where another of its name takes floats, as those of `min` do.
fn is_for_integers(builtin: &Builtin) -> bool {
    matches!(builtin.result, Pattern::Variable(TypeVariable::Signed | TypeVariable::Unsigned))
}

impl Checker<'_> {
    fn wrong_argument_type(&self, builtin: &Builtin, bindings: &Bindings, param: &Param, value: &Expr) -> Problem {
        if let Some(wanted) = bindings.resolve(&param.pattern) {
            return self.mismatch(value, &wanted);
        }
        if matches!(&value.ty, Type::Function(signature) if signature.result == Type::Void) {
            let message = format!("`{}` needs a function that returns a value", builtin.name);
            return Problem::new(Code::TypeMismatch, value.span, message).help(names::FOREACH_HINT);
        }
        let message = format!("`{}` cannot take this `{}` as `{}`", builtin.name, value.ty, param.name);
        let problem = Problem::new(Code::TypeMismatch, value.span, message);
        if value.ty.is_integral() { self.with_conversion_fix(problem, value, &Type::Float) } else { problem }
    }

    /// Checks the arguments before the first named one, and finds the first overload that they match. It gives `None`
    /// after an error.
    pub fn resolve_overload(
        &mut self,
        overloads: &[&'static Builtin],
        receiver: Option<Expr>,
        args: &[Argument],
        hint: Option<&Type>,
        span: Span,
    ) -> Option<ResolvedCall> {
        let mut values: Vec<Expr> = receiver.into_iter().collect();
        let receivers = values.len();
        let positional = &args[..args.iter().take_while(|arg| arg.name.is_none()).count()];
        let earlier_problems = self.problems.len();
        let candidates = self.narrow_candidates(overloads, positional, hint, &mut values);
        let (builtin, bindings) = match self.choose_overload(overloads, &candidates, &values, receivers, span) {
            Ok(chosen) => chosen,
            Err(problem) => {
                if problem.is_some() || !overloads.iter().any(|builtin| may_take(builtin, &values)) {
                    let (receiver, values) = values.split_at(receivers);
                    let call = FailedCall { name: overloads[0].name, receiver: receiver.first(), args, values, span };
                    self.report_failed_call(&call, problem.map(|problem| *problem), earlier_problems);
                }
                return None;
            }
        };
        self.warn_of_constant_angles(builtin, &values);
        let convert = |(value, param): (Expr, &Param)| match bindings.resolve(&param.pattern) {
            Some(wanted) if is_convertible(&value.ty, &wanted) && !matches!(value.ty, Type::Array(..)) => {
                self.coerce(value, &wanted)
            }
            _ => value,
        };
        let args = values.into_iter().zip(&builtin.params).map(convert).collect();
        Some(ResolvedCall { builtin, bindings, args })
    }

    /// The first of the candidates that takes the values. There is no error to give if one of them has its own.
    fn choose_overload(
        &self,
        overloads: &[&'static Builtin],
        candidates: &[&'static Builtin],
        values: &[Expr],
        receivers: usize,
        span: Span,
    ) -> Result<(&'static Builtin, Bindings), Option<Box<Problem>>> {
        if values.iter().any(|value| value.ty.is_unknown()) {
            let is_miscounted = overloads.iter().all(|builtin| builtin.params.len() != values.len());
            let problem = || wrong_argument_count(overloads, values, receivers, span).note(signatures_note(overloads));
            return Err(is_miscounted.then(|| problem().into()));
        }
        if is_p5_image_call(overloads[0], values) {
            let problem = Problem::new(Code::BadArguments, span, "`image` makes an image, and does not draw one");
            return Err(Some(problem.help(names::DRAW_IMAGE_HINT).into()));
        }
        let problem = match candidates.iter().find(|builtin| builtin.params.len() == values.len()) {
            None => wrong_argument_count(candidates, values, receivers, span),
            Some(builtin) => match bind_arguments(builtin, values) {
                (bindings, None) => return Ok((builtin, bindings)),
                (bindings, Some(at)) => self.wrong_argument_type(builtin, &bindings, &builtin.params[at], &values[at]),
            },
        };
        Err(Some(problem.note(signatures_note(overloads)).into()))
    }

    /// Reports a call that no overload takes, with a fix if it is written as in another language. The problems from
    /// `first_problem` on are those of its arguments.
    fn report_failed_call(&mut self, call: &FailedCall, problem: Option<Problem>, first_problem: usize) {
        let unfit =
            Problem::new(Code::BadArguments, call.span, format!("`{}` does not take these arguments", call.name));
        if let Some(rewritten) = self.rewrite_call(call, problem.as_ref().unwrap_or(&unfit)) {
            // A lambda in the wrong place got no types for its parameters, through no fault of its own.
            let lambdas = || call.args.iter().filter(|arg| as_lambda(&arg.value).is_some());
            let mut of_arguments = self.problems.split_off(first_problem);
            of_arguments.retain(|problem| !lambdas().any(|lambda| lambda.value.span.contains(problem.span)));
            self.problems.extend(of_arguments);
            self.report(rewritten);
        } else if let Some(problem) = problem {
            let is_foreign = call.receiver.is_none() && self.is_statement(call.span);
            let problem = match names::for_name(call.name).filter(|_| is_foreign) {
                Some(advice) => self.advise(unfit, advice, call.span),
                None => problem,
            };
            self.report(problem);
        }
    }

    /// Checks each argument in turn and appends it to `values`, with a hint from the overloads that match so far. So
    /// between `circle(center, r)` and `circle(x, y, r)`, the first argument's type decides. Gives the overloads that
    /// are left. An argument that matches none rules none out, so that there is one to report the error against.
    fn narrow_candidates(
        &mut self,
        overloads: &[&'static Builtin],
        args: &[Argument],
        hint: Option<&Type>,
        values: &mut Vec<Expr>,
    ) -> Vec<&'static Builtin> {
        let mut candidates = overloads.to_vec();
        let mut accumulator = self.accumulator_type(overloads[0], args);
        let mut checked = Vec::new().into_iter();
        if overloads.iter().any(|builtin| is_for_integers(builtin)) {
            checked = self.numeric_operands(&args.iter().map(|arg| &arg.value).collect::<Vec<_>>(), hint).into_iter();
        }
        for arg in args {
            // Only the first argument can be the accumulator.
            let accumulator = accumulator.take();
            let is_list = matches!(arg.value.kind, ast::ExprKind::List(_) | ast::ExprKind::Repeat(_));
            let is_function = self.needs_function_type(&arg.value);
            let mut choices = candidates.iter().filter_map(|builtin| next_parameter_type(builtin, values, hint));
            let wanted = choices
                .clone()
                .find(|ty| is_list && ty.element().is_some())
                .or_else(|| wanted_function(choices.clone().filter(|_| is_function)))
                .or_else(|| choices.next())
                .or_else(|| accumulator.clone())
                .or_else(|| hint.filter(|_| needs_context(&arg.value)).cloned());
            let mut value = checked.next().unwrap_or_else(|| self.operand(&arg.value, wanted.as_ref()));
            if matches!(value.ty, Type::Int(_))
                && candidates.iter().any(|builtin| builtin.has_role(values.len(), ParamRole::Position))
            {
                value = value.converted(&Type::Float);
            }
            // These arguments bind a type variable, which must become the wanted type and not a narrower one.
            let is_ok = matches!(candidates[0].cpu, Cpu::Sugar(Sugar::Ok));
            if let Some(wanted) = &wanted
                && (is_ok || accumulator.is_some() && is_convertible(&value.ty, wanted))
            {
                value = self.coerce(value, wanted);
            } else if wanted.is_some_and(|wanted| names_origin(&value, &wanted)) {
                value = self.coerce(value, &Type::Origin);
            }
            values.push(value);
            let matches = |builtin: &&Builtin| {
                values.len() <= builtin.params.len() && bind_arguments(builtin, values).1.is_none()
            };
            let matching: Vec<_> = candidates.iter().copied().filter(matches).collect();
            if !matching.is_empty() {
                candidates = matching;
            }
        }
        candidates
    }

    /// The type of the value that `reduce` starts from, where its function says so. `[]` and `none` need it.
    fn accumulator_type(&mut self, builtin: &Builtin, args: &[Argument]) -> Option<Type> {
        let [_, Argument { value: function, .. }] = args else { return None };
        if !builtin.has_role(1, ParamRole::Accumulator) {
            return None;
        }
        let signature = if let ast::ExprKind::Lambda(lambda) = &function.kind {
            let first = self.resolve_type(lambda.params.first()?.ty.as_ref()?);
            let infers_result = lambda.result.is_none() && !lambda.is_fully_typed();
            return (infers_result || self.result_type(lambda.result.as_ref()) == first).then_some(first);
        } else if let ast::ExprKind::Name(name) = &function.kind
            && let Some(symbol) = self.lookup(name, function.span)
            && let Some(Type::Function(signature)) = self.symbol_type(&symbol)
        {
            signature
        } else {
            return None;
        };
        (signature.params.first() == Some(&signature.result)).then(|| signature.result.clone())
    }
}
