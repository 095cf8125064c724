//! Calls of the script's own functions, methods and function values. A method call that is a built-in's is passed on.

use super::overloads::builtin_methods;
use super::structs::MethodInfo;

use super::{Checker, count_of, unknown};
use crate::builtins::{self, Form};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, FuncId};
use crate::source::Span;
use crate::syntax::ast::{Argument, Ident};
use crate::types::{STATE, Signature, Type};

impl Checker<'_> {
    /// A call of a value. A function that is named directly, and captures nothing, needs no indirect call.
    pub fn call(&mut self, callee: Expr, args: &[Argument], span: Span) -> Expr {
        let Type::Function(signature) = callee.ty.clone() else {
            if !callee.ty.is_unknown() {
                self.not_callable(&callee);
            }
            return self.skip_arguments(args, span);
        };
        if let ExprKind::Closure(id, captures) = &callee.kind
            && captures.is_empty()
        {
            return self.direct_call(*id, None, args, Vec::new(), span);
        }
        let Some(args) = self.arguments(&signature, None, args, Vec::new(), None, span) else {
            return self.coerce(unknown(span), &signature.result);
        };
        let inout: Vec<usize> = signature.inout.iter().map(|position| position + 1).collect();
        self.call_with_inout(std::iter::once(callee).chain(args).collect(), &inout, |mut operands| {
            let callee = Box::new(operands.remove(0));
            Expr::new(ExprKind::CallIndirect(callee, operands), signature.result.clone(), span)
        })
    }

    fn not_callable(&mut self, callee: &Expr) {
        let mut problem = Problem::new(Code::NotCallable, callee.span, format!("a `{}` cannot be called", callee.ty))
            .label("this is not a function");
        if let Some(variable) = self.variable(callee)
            && builtins::named(&variable.name, Form::Function).next().is_some()
        {
            problem = problem.related(variable.span, "this hides the built-in of that name").help("rename it");
        }
        self.report(problem);
    }

    /// Checks the arguments of a call that has gone wrong, for errors of their own.
    pub fn skip_arguments(&mut self, args: &[Argument], span: Span) -> Expr {
        self.loose_arguments(args);
        unknown(span)
    }

    /// The values of arguments for which there are no parameters.
    pub fn loose_arguments(&mut self, args: &[Argument]) -> Vec<Expr> {
        // The callee may have been meant as a shape, whose styles need no import.
        let outer = std::mem::replace(&mut self.in_style_argument, true);
        let values = args.iter().map(|arg| self.expr(&arg.value, Some(&Type::Unknown))).collect();
        self.in_style_argument = outer;
        values
    }

    /// `checked` holds the values of those arguments that have been checked already, by their positions.
    pub fn direct_call(
        &mut self,
        id: FuncId,
        receiver: Option<Expr>,
        args: &[Argument],
        checked: Vec<Option<Expr>>,
        span: Span,
    ) -> Expr {
        let Type::Function(signature) = self.signatures[id.index()].clone() else { return unknown(span) };
        match self.arguments(&signature, receiver, args, checked, Some(id), span) {
            Some(args) => self.call_with_inout(args, &signature.inout, |args| {
                Expr::new(ExprKind::Call(id, args), signature.result.clone(), span)
            }),
            None => self.coerce(unknown(span), &signature.result),
        }
    }

    /// `receiver.name(args)`: a struct's method, or else a built-in method, or else a field that holds a function.
    /// Such a field of the state hides a built-in method, as any other name of the script's does.
    pub fn method_call(&mut self, receiver: Expr, name: &Ident, args: &[Argument], span: Span) -> Expr {
        if let Type::Struct(nominal) = &receiver.ty
            && let Some(&MethodInfo { id, is_private }) = self.structs[nominal.index as usize].methods.get(&name.name)
        {
            self.check_access(nominal.index, is_private, name);
            return self.direct_call(id, Some(receiver), args, Vec::new(), span);
        }
        let overloads = builtin_methods(&name.name, &receiver.ty);
        if !overloads.is_empty() && !self.is_function_in_state(&receiver.ty, name) {
            return self.builtin_call(&overloads, Some(receiver), args, None, span);
        }

        let stand_in = Expr::zero(receiver.ty.clone(), receiver.span);
        match self.find_field(receiver, name) {
            Some(callee) => self.call(callee, args, span),
            None => self.undefined_method(&stand_in, name, args, span),
        }
    }

    /// Whether this is the state's type, and its field of this name holds a function.
    fn is_function_in_state(&mut self, ty: &Type, name: &Ident) -> bool {
        if *ty != self.struct_type(STATE) {
            return false;
        }
        self.resolve_fields(STATE);
        let fields = &self.program.definitions.structs[STATE as usize].fields;
        fields.iter().any(|field| field.name == name.name && matches!(field.ty, Type::Function(_)))
    }

    /// Checks the arguments against a signature. Gives one value for each parameter, or `None` after an error. The
    /// value for an `inout` parameter is a place.
    fn arguments(
        &mut self,
        signature: &Signature,
        receiver: Option<Expr>,
        args: &[Argument],
        checked: Vec<Option<Expr>>,
        callee: Option<FuncId>,
        span: Span,
    ) -> Option<Vec<Expr>> {
        let mut values: Vec<Expr> = receiver.into_iter().collect();
        let params = &signature.params[values.len()..];
        let is_spread =
            signature.variadic && args.len() == params.len() && args.last().is_some_and(|last| last.is_spread);
        // Unless a list is spread, the arguments after the fixed ones are gathered into one.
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
            let at_least = if gathers { "at least " } else { "" };
            let message = format!("{name} takes {at_least}{}, but got {}", count_of(fixed, "argument"), args.len());
            let problem = Problem::new(Code::BadArguments, span, message);
            Some(match callee {
                Some(id) => problem.related(self.program.function(id).span, "declared here"),
                None => problem,
            })
        } else {
            None
        };
        if let Some(problem) = problem {
            self.report(problem);
            self.skip_arguments(args, span);
            return None;
        }
        let mut checked = checked.into_iter();
        let mut value_of = |checker: &mut Self, arg: &Argument, ty: &Type| {
            checked.next().flatten().unwrap_or_else(|| checker.expr(&arg.value, Some(ty)))
        };
        let mut has_all_places = true;
        for (arg, ty) in args.iter().zip(&params[..fixed]) {
            let value = value_of(self, arg, ty);
            if signature.inout.contains(&values.len()) {
                let place = self.inout_place(value, &arg.value, ty);
                has_all_places &= place.is_some();
                values.push(place.unwrap_or_else(|| unknown(span)));
            } else {
                values.push(self.coerce(value, ty));
            }
        }
        if let Some(list) = params.get(fixed) {
            let ty = list.element().unwrap_or(&Type::Unknown);
            let mut elements = Vec::new();
            for arg in &args[fixed..] {
                let value = value_of(self, arg, ty);
                elements.push(self.coerce(value, ty));
            }
            values.push(Expr::new(ExprKind::New(elements), list.clone(), span));
        }
        has_all_places.then_some(values)
    }
}
