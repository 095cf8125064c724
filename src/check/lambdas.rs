//! Lambdas and nested functions: values that copy what they use from around them.
//!
//! A lambda with `=>` takes the types that it leaves out from the type that its context wants. If that does not say
//! what the result is, the result is the type of the body's value, or of its first `return`.

use std::sync::Arc;

use super::scope::{FunctionContext, FunctionKind, Resolution};
use super::{Checker, count_of};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Expr, ExprKind, FuncId, Function};
use crate::source::Span;
use crate::syntax::ast::{self, FunctionBody, Mutability};
use crate::types::{Name, Signature, Type};

impl Checker<'_> {
    /// With `own_name`, it can call itself. In a hint, a result that is `Unknown` is left to be inferred.
    pub fn lambda(
        &mut self,
        lambda: &ast::Lambda,
        own_name: Option<&ast::Ident>,
        hint: Option<&Type>,
        span: Span,
    ) -> Expr {
        let wanted = self.wanted_signature(lambda, hint, span);
        let mut signature = self.signature(lambda, None, wanted.as_deref());
        let is_result_open = lambda.result.is_none() && !matches!(lambda.body, FunctionBody::Block(_));
        if is_result_open {
            signature.result = wanted.map_or(Type::Unknown, |wanted| wanted.result.clone());
        }
        let infers_result = is_result_open && signature.result == Type::Unknown;
        let ty = Type::Function(Arc::new(signature.clone()));
        let function = match own_name {
            Some(name) => Function::new(name.name.clone(), signature.result.clone(), name.span),
            None => Function::new(self.name_for_lambda(&ty), signature.result.clone(), span),
        };
        let mut closure = self.closure(function, ty.clone(), FunctionKind::Lambda, |checker, id| {
            if let Some(name) = own_name {
                checker.declare(name, Resolution::CurrentFunction(ty), Mutability::Constant);
            }
            checker.context().infers_result = infers_result;
            checker.scoped(|checker| checker.function_body(id, own_name, lambda))
        });
        if let (ExprKind::Closure(id, _), true) = (&closure.kind, infers_result) {
            signature.result = self.program.function(*id).result.clone();
            closure.ty = self.limit_type_size(Type::Function(Arc::new(signature)), span);
            self.program.functions[id.index()].name = self.name_for_lambda(&closure.ty);
            self.signatures[id.index()] = closure.ty.clone();
        }
        closure
    }

    /// Whether an expression is a function that takes its type from its context: a lambda with `=>`, a name with
    /// overloads, or a choice between such. Where a colour would do as well, it must be given a paint's type.
    pub fn needs_function_type(&mut self, expr: &ast::Expr) -> bool {
        if let ast::ExprKind::Parenthesized(inner) = &expr.kind {
            self.needs_function_type(inner)
        } else if let ast::ExprKind::Conditional(arms, otherwise) = &expr.kind {
            arms.iter().map(|(_, value)| value).chain([&**otherwise]).any(|value| self.needs_function_type(value))
        } else if let ast::ExprKind::Name(name) = &expr.kind {
            self.lookup(name, expr.span).is_some_and(|symbol| matches!(symbol.resolution, Resolution::Overloads(_)))
        } else {
            matches!(&expr.kind, ast::ExprKind::Lambda(lambda) if !lambda.is_fully_typed())
        }
    }

    /// The signature that gives a lambda the types that it leaves out. If it needs one and the hint is none, that is
    /// reported.
    fn wanted_signature(&mut self, lambda: &ast::Lambda, hint: Option<&Type>, span: Span) -> Option<Arc<Signature>> {
        if let Some(Type::Function(wanted)) = hint
            && wanted.params.len() == lambda.params.len()
        {
            return Some(wanted.clone());
        }
        let untyped = &lambda.params.iter().find(|param| param.ty.is_none())?.name;
        let problem = match hint {
            Some(Type::Unknown) => return None,
            Some(wanted) => {
                let takes = count_of(lambda.params.len(), "argument");
                Problem::new(
                    Code::TypeMismatch,
                    span,
                    format!("expected `{wanted}`, found a lambda that takes {takes}"),
                )
            }
            None => {
                let message = format!("the type of `{}` cannot be inferred here", untyped.name);
                let problem = Problem::new(Code::CannotInferType, untyped.span, message);
                let has_parentheses = untyped.span.start != span.start;
                let typed = format!("{}: float", untyped.name);
                problem.fix("write its type", untyped.span, if has_parentheses { typed } else { format!("({typed})") })
            }
        };
        self.report(problem);
        None
    }

    /// The name that a stack trace, the probe and a shader give to a lambda of this type.
    fn name_for_lambda(&mut self, ty: &Type) -> Name {
        let enclosing = self.function();
        // The limit keeps the names of nested lambdas from growing without bound.
        if enclosing.result == *ty && enclosing.name.len() < 40 {
            format!("{}_lambda", enclosing.name).into()
        } else if *ty == Type::paint() {
            "paint".into()
        } else {
            "lambda".into()
        }
    }

    /// Checks the body of a function that may capture, and gives the expression that makes the closure.
    pub fn closure(
        &mut self,
        function: Function,
        ty: Type,
        kind: FunctionKind,
        check: impl FnOnce(&mut Self, FuncId) -> Block,
    ) -> Expr {
        let span = function.span;
        let id = self.reserve_function(function.clone(), ty.clone());
        let owner = self.context().owner;
        let outer_in_style = std::mem::take(&mut self.in_style_argument);
        self.contexts.push(FunctionContext::new(function, kind));
        self.context().owner = owner;
        let block = self.scoped(|checker| check(checker, id));
        self.in_style_argument = outer_in_style;
        Expr::new(ExprKind::Closure(id, self.close_function(id, block)), ty, span)
    }
}
