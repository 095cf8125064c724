//! Calls of the script's own functions and methods.

use super::{Checker, counted, unknown};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, FuncId};
use crate::source::Span;
use crate::syntax::ast::{Argument, Ident};
use crate::types::{Signature, Type};

impl Checker<'_> {
    pub fn call(&mut self, callee: Expr, args: &[Argument], span: Span) -> Expr {
        match (&callee.kind, callee.ty.clone()) {
            (ExprKind::Closure(id, captures), Type::Function(_)) if captures.is_empty() => {
                self.direct_call(*id, None, args, span)
            }
            (_, Type::Function(signature)) => match self.arguments(&signature, None, args, None, span) {
                Some(args) => Expr::new(ExprKind::CallIndirect(Box::new(callee), args), signature.result.clone(), span),
                None => self.coerce(unknown(span), &signature.result),
            },
            (_, ty) => {
                if !ty.is_unknown() {
                    let problem = Problem::new(Code::NotCallable, callee.span, format!("a `{ty}` cannot be called"))
                        .label("this is not a function");
                    let variable = match callee.kind {
                        ExprKind::Local(local) => Some(self.function().local(local).clone()),
                        ExprKind::Global(global) => Some(self.program.globals[global.index()].clone()),
                        _ => None,
                    };
                    let hides = |name| crate::builtins::named(name, crate::builtins::Form::Function).next().is_some();
                    self.report(match &variable {
                        Some(variable) if hides(&variable.name) => {
                            problem.related(variable.span, "this hides the built-in of that name").help("rename it")
                        }
                        _ => problem,
                    });
                }
                self.skip_arguments(args, span)
            }
        }
    }

    /// Checks the arguments of a call that has gone wrong, for errors of their own.
    pub fn skip_arguments(&mut self, args: &[Argument], span: Span) -> Expr {
        let outer = std::mem::replace(&mut self.in_style, true);
        args.iter().for_each(|arg| _ = self.expr(&arg.value, Some(&Type::Unknown)));
        self.in_style = outer;
        unknown(span)
    }

    fn direct_call(&mut self, id: FuncId, receiver: Option<Expr>, args: &[Argument], span: Span) -> Expr {
        let Type::Function(signature) = self.signatures[id.index()].clone() else { return unknown(span) };
        match self.arguments(&signature, receiver, args, Some(id), span) {
            Some(args) => Expr::new(ExprKind::Call(id, args), signature.result.clone(), span),
            None => self.coerce(unknown(span), &signature.result),
        }
    }

    pub fn method_call(&mut self, receiver: Expr, name: &Ident, args: &[Argument], span: Span) -> Expr {
        if let Type::Struct(nominal) = &receiver.ty
            && let Some(&(id, is_private)) = self.structs[nominal.index as usize].methods.get(&name.name)
        {
            self.check_access(nominal.index, is_private, name);
            return self.direct_call(id, Some(receiver), args, span);
        }
        let overloads = super::builtin_calls::methods(&name.name, &receiver.ty);
        if !overloads.is_empty() {
            return self.builtin_call(&overloads, Some(receiver), args, None, span);
        }
        let ty = receiver.ty.clone();
        let callee = self.find_field(receiver, name).unwrap_or_else(|| self.no_member(&ty, name, "method"));
        self.call(callee, args, span)
    }

    /// One value for each parameter, or `None` after an error.
    fn arguments(
        &mut self,
        signature: &Signature,
        receiver: Option<Expr>,
        args: &[Argument],
        callee: Option<FuncId>,
        span: Span,
    ) -> Option<Vec<Expr>> {
        let mut values: Vec<Expr> = receiver.into_iter().collect();
        let params = &signature.params[values.len()..];
        let is_spread =
            signature.variadic && args.len() == params.len() && args.last().is_some_and(|last| last.is_spread);
        let gathers = signature.variadic && !is_spread;
        let fixed = params.len() - usize::from(gathers);
        let problem = if let Some(name) = args.iter().find_map(|arg| arg.name.as_ref()) {
            Some(
                Problem::new(Code::BadArguments, name.span, format!("there is no named argument `{}` here", name.name))
                    .help("only shapes take named arguments"),
            )
        } else if let Some(arg) = args.iter().rev().skip(is_spread.into()).find(|arg| arg.is_spread) {
            Some(Problem::new(
                Code::BadArguments,
                arg.value.span,
                "`...` passes one list for a function's `...` parameter, and nothing else",
            ))
        } else if args.len() < fixed || args.len() > fixed && !gathers {
            let name = callee.map_or("this function".into(), |id| format!("`{}`", self.program.function(id).name));
            let least = if gathers { "at least " } else { "" };
            let problem = Problem::new(
                Code::BadArguments,
                span,
                format!("{name} takes {least}{}, but got {}", counted(fixed, "argument"), args.len()),
            );
            Some(
                callee
                    .into_iter()
                    .fold(problem, |problem, id| problem.related(self.program.function(id).span, "declared here")),
            )
        } else {
            None
        };
        if let Some(problem) = problem {
            self.report(problem);
            self.skip_arguments(args, span);
            return None;
        }
        values
            .extend(args.iter().zip(&params[..fixed]).map(|(arg, ty)| self.expect(&arg.value, ty)).collect::<Vec<_>>());
        if let Some(list) = params.get(fixed) {
            let elements = args[fixed..]
                .iter()
                .map(|arg| self.expect(&arg.value, list.element().unwrap_or(&Type::Unknown)))
                .collect();
            values.push(Expr::new(ExprKind::New(elements), list.clone(), span));
        }
        Some(values)
    }
}
