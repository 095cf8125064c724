//! Calls of built-ins: picking an overload, and those that are sugar.

use super::coerce::{converts, fits, mismatch, needs_context};
use super::{Checker, counted, unknown};
use crate::builtins::{self, Bindings, Builtin, Cpu, Effect, Form, Param, ParamRole, Pattern, Sugar};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, Function, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, Argument};
use crate::types::{DOT, ShapeMember, Type};

/// Whether a method applies to this type.
pub fn receives(method: &Builtin, ty: &Type) -> bool {
    match (&method.params[0].pattern, ty) {
        (_, Type::Array(..)) if method.effect == Effect::Resizes => false,
        (Pattern::Letter('T'), Type::Struct(nominal)) => nominal.index > DOT,
        (Pattern::Letter('T'), _) => ty.element().is_some(),
        (Pattern::Named(_), Type::Struct(nominal)) if nominal.index > DOT => false,
        (receiver, _) => Bindings::default().bind(receiver, ty),
    }
}

pub fn methods(name: &str, ty: &Type) -> Vec<&'static Builtin> {
    builtins::named(name, Form::Method).filter(|method| receives(method, ty)).collect()
}

/// Binds an overload's letters to these types, or gives the first position that does not fit.
fn bind<'t>(builtin: &Builtin, types: impl Iterator<Item = &'t Type>) -> (Bindings, Option<usize>) {
    let mut bindings = Bindings::default();
    let misfit = builtin.params.iter().zip(types).position(|(Param { pattern, .. }, ty)| {
        let will_do = |wanted: Type| match (pattern, ty.element(), wanted.element()) {
            // A built-in only copies from a list that it is given.
            (Pattern::List(_), Some(given), Some(wanted)) => fits(given, wanted),
            _ => converts(ty, &wanted),
        };
        !bindings.bind(pattern, ty) && !bindings.resolve(pattern).is_some_and(will_do)
    });
    (bindings, misfit)
}

impl Checker<'_> {
    pub fn builtin_function(&mut self, name: &str, args: &[Argument], hint: Option<&Type>, span: Span) -> Expr {
        let overloads: Vec<_> = builtins::named(name, Form::Function).collect();
        match overloads[0].cpu {
            Cpu::Sugar(Sugar::Shape(kind)) => self.shape(kind, &overloads, args, span),
            Cpu::Sugar(Sugar::Compose) if self.all_positional(args) => self.construct(overloads[0], args, span),
            Cpu::Sugar(Sugar::Compose) => self.skip_arguments(args, span),
            _ => self.builtin_call(&overloads, None, args, hint, span),
        }
    }

    fn all_positional(&mut self, args: &[Argument]) -> bool {
        let Some(arg) = args.iter().find(|arg| arg.name.is_some() || arg.is_spread) else { return true };
        let span = arg.name.as_ref().map_or(arg.value.span, |name| name.span);
        self.report(Problem::new(
            Code::BadArguments,
            span,
            "this built-in takes its arguments one by one, without names",
        ));
        false
    }

    pub fn builtin_call(
        &mut self,
        overloads: &[&'static Builtin],
        receiver: Option<Expr>,
        args: &[Argument],
        hint: Option<&Type>,
        span: Span,
    ) -> Expr {
        if !self.all_positional(args) {
            return self.skip_arguments(args, span);
        }
        let Some((builtin, mut bindings, args)) = self.pick(overloads, receiver, args, hint, span) else {
            return unknown(span);
        };
        if let Some(hint) = hint.filter(|_| bindings.resolve(&builtin.result).is_none()) {
            bindings.bind(&builtin.result, hint);
        }
        let Some(ty) = bindings.resolve(&builtin.result) else {
            return match hint {
                Some(Type::Unknown) => unknown(span),
                Some(ty) => {
                    self.fail(Problem::new(Code::TypeMismatch, span, format!("expected `{ty}`, found a `res`")))
                }
                None => self.cannot_infer("`error(..)`", "let r: res<float> = error(\"why\")", span),
            };
        };
        let ty = if matches!(ty, Type::List(_) | Type::Result(_)) { self.bounded(ty, span) } else { ty };
        self.apply_builtin(builtin, &bindings, args, ty, span)
    }

    /// Checks the arguments, and finds the first overload that they fit.
    pub fn pick(
        &mut self,
        overloads: &[&'static Builtin],
        receiver: Option<Expr>,
        args: &[Argument],
        hint: Option<&Type>,
        span: Span,
    ) -> Option<(&'static Builtin, Bindings, Vec<Expr>)> {
        let mut values: Vec<Expr> = receiver.into_iter().collect();
        let implicit = values.len();
        let forms = || {
            overloads
                .iter()
                .map(|builtin| format!("`{}`", builtin.signature.rsplit("::").next().unwrap_or_default()))
                .collect::<Vec<_>>()
                .join(" or ")
        };
        // Between `circle(center, r)` and `circle(x, y, r)`, the first argument's type decides.
        let mut alive = overloads.to_vec();
        let total = self.running_total(overloads[0], args);
        for arg in args {
            let at = values.len();
            let expected = |builtin: &&'static Builtin| {
                let mut bindings = bind(builtin, values.iter().map(|value| &value.ty)).0;
                if let (Some(hint), Cpu::Sugar(Sugar::Ok)) = (hint, builtin.cpu) {
                    bindings.bind(&builtin.result, hint);
                }
                match &builtin.params.get(at)?.pattern {
                    Pattern::Letter('N') => None,
                    Pattern::Function(params, result) => {
                        let params = params.iter().map(|param| bindings.resolve(param)).collect::<Option<_>>()?;
                        Some(Type::function(params, bindings.resolve(result).unwrap_or(Type::Unknown)))
                    }
                    pattern => bindings.resolve(pattern),
                }
            };
            let is_list = matches!(arg.value.kind, ast::ExprKind::List(_));
            let mut choices = alive.iter().filter_map(expected);
            let wanted = choices.clone().find(|ty| is_list && ty.element().is_some()).or_else(|| choices.next());
            let total = total.as_ref().filter(|_| at == implicit);
            let wanted =
                wanted.or(total.cloned()).or_else(|| needs_context(&arg.value).then(|| hint.cloned()).flatten());
            let value = self.operand(&arg.value, wanted.as_ref());
            values.push(match (&wanted, alive[0].cpu) {
                (Some(wanted), Cpu::Sugar(Sugar::Ok)) => self.coerce(value, wanted),
                (Some(wanted), _) if total.is_some() && converts(&value.ty, wanted) => self.coerce(value, wanted),
                _ => value,
            });
            let fitting = alive.iter().copied().filter(|builtin| {
                at < builtin.params.len() && bind(builtin, values.iter().map(|value| &value.ty)).1.is_none()
            });
            alive = Some(fitting.collect::<Vec<_>>()).filter(|fitting| !fitting.is_empty()).unwrap_or(alive);
        }
        if values.iter().any(|value| value.ty.is_unknown()) {
            return None;
        }
        let Some(&builtin) = alive.iter().find(|builtin| builtin.params.len() == values.len()) else {
            let nearest = alive.iter().map(|it| it.params.len()).min_by_key(|count| count.abs_diff(values.len()));
            let takes = counted(nearest.unwrap_or(implicit) - implicit, "argument");
            let mut problem = Problem::new(
                Code::BadArguments,
                span,
                format!("`{}` takes {takes}, but got {}", alive[0].name, args.len()),
            );
            if let (Cpu::Sugar(Sugar::Shape(_)), Some(Expr { ty: Type::Color, span, .. })) =
                (alive[0].cpu, values.last())
            {
                problem = problem.fix("the colour is a named argument", Span { end: span.start, ..*span }, "color: ");
            } else if (alive[0].name, values.len()) == ("atan", 2) {
                problem = problem.help("the angle of a point is `atan2(y, x)`");
            }
            self.report(problem.note(format!("it is {}", forms())));
            return None;
        };
        let (bindings, misfit) = bind(builtin, values.iter().map(|value| &value.ty));
        if let Some(at) = misfit {
            let (value, Param { name, pattern, .. }) = (&values[at], &builtin.params[at]);
            let problem = match bindings.resolve(pattern) {
                None if matches!(&value.ty, Type::Function(signature) if signature.result == Type::Void) => {
                    Problem::new(
                        Code::TypeMismatch,
                        value.span,
                        format!("`{}` needs a function that returns a value", builtin.name),
                    )
                    .help(super::habits::WALK_ADVICE)
                }
                Some(wanted) => mismatch(value, &wanted),
                None => Problem::new(
                    Code::TypeMismatch,
                    value.span,
                    format!("`{}` cannot take a `{}` as `{name}`", builtin.name, value.ty),
                ),
            };
            self.report(problem.note(format!("it is {}", forms())));
            return None;
        }
        let convert = |(value, param): (Expr, &Param)| match bindings.resolve(&param.pattern) {
            Some(wanted) if converts(&value.ty, &wanted) && !matches!(value.ty, Type::Array(..)) => {
                self.coerce(value, &wanted)
            }
            _ => value,
        };
        let values = values.into_iter().zip(&builtin.params).map(convert).collect();
        Some((builtin, bindings, values))
    }

    /// The type that `reduce` starts from, where its function says so. `[]` and `none` need it.
    fn running_total(&mut self, builtin: &Builtin, args: &[Argument]) -> Option<Type> {
        let (true, [_, function]) = (builtin.has_role(1, ParamRole::Accumulator), args) else { return None };
        let ty = match &function.value.kind {
            ast::ExprKind::Lambda(lambda) => Type::Function(self.signature(lambda, None)),
            ast::ExprKind::Name(name) => {
                self.lookup(name, function.value.span).and_then(|symbol| self.symbol_type(&symbol))?
            }
            _ => return None,
        };
        if let Type::Function(signature) = ty {
            Some(signature.result.clone()).filter(|ty| signature.params.first() == Some(ty))
        } else {
            None
        }
    }

    fn apply_builtin(
        &mut self,
        builtin: &'static Builtin,
        bindings: &Bindings,
        mut args: Vec<Expr>,
        ty: Type,
        span: Span,
    ) -> Expr {
        match (builtin.cpu, &ty) {
            (_, Type::Unknown) => unknown(span),
            (Cpu::Script(text), _) => {
                Expr::new(ExprKind::Call(self.instantiate(builtin, text, bindings, &args, span), args), ty, span)
            }
            (Cpu::Sugar(Sugar::Reinterpret), _) => args.remove(0).reinterpret(ty),
            (Cpu::Sugar(Sugar::Length), _) => args.remove(0).length(),
            (Cpu::Sugar(Sugar::Offset), _) => {
                let first = args.remove(0).extract(ShapeMember::Position.index(), Type::VEC2);
                first.binary(BinaryOperator::Add, Expr::compose(args, Type::VEC2, span))
            }
            (Cpu::Sugar(Sugar::Ok), _) => {
                Expr::compose(vec![Expr::bool(true, span), Expr::zero(Type::String, span), args.remove(0)], ty, span)
            }
            (Cpu::Sugar(Sugar::Error), Type::Result(value)) => Expr::compose(
                vec![Expr::bool(false, span), args.remove(0), Expr::zero((**value).clone(), span)],
                ty,
                span,
            ),
            _ => Expr::builtin(builtin, args, ty, span),
        }
    }

    /// `vec3(v.xy, 0)`: any mix of floats and vectors that adds up.
    fn construct(&mut self, builtin: &Builtin, args: &[Argument], span: Span) -> Expr {
        let ty = Bindings::default().resolve(&builtin.result).unwrap_or(Type::Unknown);
        let mut parts = Vec::with_capacity(4);
        for arg in args {
            let part = self.operand(&arg.value, None);
            if part.ty != Type::Float && part.ty.components().is_none() {
                self.coerce(part, &Type::Float);
                parts.push(unknown(span));
            } else {
                parts.push(part);
            }
        }
        let total: usize = parts.iter().map(|part| part.ty.slots()).sum();
        if parts.iter().all(|part| part.ty != Type::Unknown) {
            if ty == Type::Color && total == 3 {
                parts.push(Expr::float(1.0, span));
                return Expr::compose(parts, ty, span);
            } else if total == ty.slots() {
                return Expr::compose(parts, ty, span);
            }
            let needs = if ty == Type::Color { "3 or 4".into() } else { ty.slots().to_string() };
            let problem =
                Problem::new(Code::BadArguments, span, format!("`{ty}` needs {needs} numbers, but got {total}"));
            self.report(if total == 1 { problem.help("write out every component") } else { problem });
        }
        self.coerce(unknown(span), &ty)
    }

    /// A built-in that is passed or stored becomes a function that calls it, as in `xs.map(sqrt)`.
    pub fn builtin_as_value(&mut self, name: &'static str, hint: Option<&Type>, span: Span) -> Expr {
        for builtin in builtins::named(name, Form::Function).filter(|builtin| !matches!(builtin.cpu, Cpu::Sugar(_))) {
            let on_floats = |param: &Param| Bindings::default().resolve(&param.pattern).unwrap_or(Type::Float);
            let params = match hint {
                Some(Type::Function(signature)) => signature.params.clone(),
                _ => builtin.params.iter().map(on_floats).collect(),
            };
            let mut bindings = Bindings::default();
            let fit = params.len() == builtin.params.len()
                && builtin.params.iter().zip(&params).all(|(Param { pattern, .. }, ty)| bindings.bind(pattern, ty));
            let Some(result) = bindings.resolve(&builtin.result).filter(|_| fit) else { continue };
            let mut function = Function::new(format!("call_{name}").into(), result.clone(), span);
            function.params = params.len();
            let locals: Vec<_> = builtin
                .params
                .iter()
                .zip(&params)
                .map(|(Param { name, .. }, ty)| function.add_local((*name).into(), ty.clone(), span))
                .collect();
            let call = Expr::builtin(
                builtin,
                locals.into_iter().map(|local| function.read(local, span)).collect(),
                result.clone(),
                span,
            );
            function.body.push(if result == Type::Void { Stmt::Eval(call) } else { Stmt::Return(Some(call)) });
            let ty = Type::function(params, result);
            return Expr::new(ExprKind::Closure(self.reserve_function(function, ty.clone()), Vec::new()), ty, span);
        }
        if hint == Some(&Type::Unknown) {
            return unknown(span);
        }
        let problem =
            Problem::new(Code::TypeMismatch, span, format!("the built-in `{name}` cannot be used as a value here"));
        self.fail(problem.help(format!("call it, as in `{name}(..)`, or wrap it in a lambda")))
    }
}
