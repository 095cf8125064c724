//! Calls of built-ins, and their lowering: to a built-in node, to plain IR for those that are sugar, or to a call of a
//! function for those that are written in the language.

use super::overloads::ResolvedCall;
use super::{Checker, unknown};
use crate::builtins::{self, Bindings, Builtin, Cpu, Form, Param, Sugar};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, Function, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::Argument;
use crate::types::{ShapeMember, Type};

/// The type that a call makes, if it is of a constructor. `mat3()` is an ordinary built-in.
fn constructed_type(overloads: &[&Builtin], args: &[Argument]) -> Option<Type> {
    let candidates = if args.is_empty() { &overloads[..1] } else { overloads };
    let row = candidates.iter().find(|row| matches!(row.cpu, Cpu::Sugar(Sugar::Construct)))?;
    Bindings::default().resolve(&row.result)
}

impl Checker<'_> {
    /// A call of the built-in function with this name.
    pub fn builtin_function(&mut self, name: &str, args: &[Argument], hint: Option<&Type>, span: Span) -> Expr {
        let overloads: Vec<_> = builtins::named(name, Form::Function).collect();
        if let Cpu::Sugar(Sugar::Shape(kind)) = overloads[0].cpu {
            self.shape(kind, &overloads, args, span)
        } else if let Some(ty) = constructed_type(&overloads, args) {
            if self.all_positional(args) { self.construct(ty, args, span) } else { self.skip_arguments(args, span) }
        } else {
            self.builtin_call(&overloads, None, args, hint, span)
        }
    }

    /// Whether no argument is named or spread. If one is, it is reported.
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

    /// A call of a built-in function or method, given its overloads.
    pub fn builtin_call(
        &mut self,
        overloads: &[&'static Builtin],
        receiver: Option<Expr>,
        args: &[Argument],
        hint: Option<&Type>,
        span: Span,
    ) -> Expr {
        if let Some(Expr { ty: ty @ Type::Shape(_), .. }) = &receiver
            && let Some(style) = args.iter().find_map(|arg| arg.name.as_ref())
        {
            let message = format!("`{}` takes no named arguments", overloads[0].name);
            let help = format!("a style goes where the shape is made, as in `path(p, {}: ..).line_to(q)`", style.name);
            self.report(Problem::new(Code::BadArguments, style.span, message).help(help));
            self.loose_arguments(args);
            return self
                .stand_in(Bindings::default().resolve(&overloads[0].result).filter(|result| result == ty), span);
        }
        if !self.all_positional(args) {
            return self.skip_arguments(args, span);
        }
        let Some(mut call) = self.resolve_overload(overloads, receiver, args, hint, span) else {
            return unknown(span);
        };
        let result = &call.builtin.result;
        // The arguments of `error(..)` do not say what its result would have held.
        if let Some(hint) = hint
            && call.bindings.resolve(result).is_none()
        {
            call.bindings.bind(result, hint);
        }
        let Some(ty) = call.bindings.resolve(result) else {
            return match hint {
                Some(Type::Unknown) => unknown(span),
                Some(ty) => {
                    self.fail(Problem::new(Code::TypeMismatch, span, format!("expected `{ty}`, found a `res`")))
                }
                None => self.cannot_infer("`error(..)`", "let r: res<float> = error(\"why\")", span),
            };
        };
        let ty = if matches!(ty, Type::List(_) | Type::Result(_)) { self.limit_type_size(ty, span) } else { ty };
        self.lower_builtin_call(call, ty, span)
    }

    fn lower_builtin_call(&mut self, call: ResolvedCall, ty: Type, span: Span) -> Expr {
        let ResolvedCall { builtin, bindings, mut args } = call;
        if ty == Type::Unknown {
            return unknown(span);
        }
        match builtin.cpu {
            Cpu::Script(text) => {
                let function = self.instantiate(builtin, text, &bindings, &args, span);
                Expr::new(ExprKind::Call(function, args), ty, span)
            }
            Cpu::Sugar(Sugar::Reinterpret) => args.remove(0).reinterpret(ty),
            Cpu::Sugar(Sugar::Length) => args.remove(0).length(),
            Cpu::Sugar(Sugar::Offset) => {
                let position = args.remove(0).extract(ShapeMember::Position.index(), Type::VEC2);
                position.binary(BinaryOperator::Add, Expr::compose(args, Type::VEC2, span))
            }
            Cpu::Sugar(Sugar::Layer) => self.layer(args, span),
            Cpu::Sugar(Sugar::Backdrop) => self.image_backdrop(args.remove(0), span),
            Cpu::Sugar(Sugar::Ok) => {
                Expr::compose(vec![Expr::bool(true, span), Expr::zero(Type::String, span), args.remove(0)], ty, span)
            }
            Cpu::Sugar(Sugar::Error) => {
                let Type::Result(value) = &ty else { unreachable!("the signature of `error` gives a result") };
                let members = vec![Expr::bool(false, span), args.remove(0), Expr::zero((**value).clone(), span)];
                Expr::compose(members, ty, span)
            }
            Cpu::Sugar(Sugar::Construct | Sugar::Shape(_)) => {
                unreachable!("`builtin_function` lowers constructors itself")
            }
            Cpu::Each1(_)
            | Cpu::Each2(_)
            | Cpu::Each3(_)
            | Cpu::Dividing(..)
            | Cpu::Pure(_)
            | Cpu::Fallible(_)
            | Cpu::Native(_)
            | Cpu::Instruction(_) => {
                let result = Expr::builtin(builtin, args, ty, span);
                self.note_folded_radians(builtin, &result);
                result
            }
        }
    }

    /// A built-in that is passed or stored becomes a function that calls it, as in `xs.map(sqrt)`.
    pub fn builtin_as_value(&mut self, name: &'static str, hint: Option<&Type>, span: Span) -> Expr {
        for builtin in builtins::named(name, Form::Function).filter(|builtin| !matches!(builtin.cpu, Cpu::Sugar(_))) {
            // With no hint, a generic parameter is taken to be a float.
            let on_floats = |param: &Param| Bindings::default().resolve(&param.pattern).unwrap_or(Type::Float);
            let params: Vec<Type> = if let Some(Type::Function(signature)) = hint {
                signature.params.clone()
            } else {
                builtin.params.iter().map(on_floats).collect()
            };
            let Some(result) = builtin.exact_result(params.iter()) else { continue };
            let mut function = Function::new(format!("call_{name}").into(), result.clone(), span);
            function.params = params.len();
            let mut args = Vec::with_capacity(params.len());
            for (param, ty) in builtin.params.iter().zip(&params) {
                let local = function.add_local(param.name.into(), ty.clone(), span);
                args.push(function.read(local, span));
            }
            let mut bindings = Bindings::default();
            for (param, ty) in builtin.params.iter().zip(&params) {
                bindings.bind(&param.pattern, ty);
            }
            let call = self.lower_builtin_call(ResolvedCall { builtin, bindings, args }, result.clone(), span);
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
