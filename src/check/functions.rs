//! Function bodies: named functions, lambdas, and the built-ins that are written in the language.

use std::sync::Arc;

use super::Checker;
use super::scope::{Body, Kind, Meaning};
use crate::builtins::{Bindings, Builtin, Param};
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::diverges;
use crate::ir::{Block, Expr, ExprKind, FuncId, Function, Stmt};
use crate::source::Span;
use crate::syntax::{self, ast};
use crate::types::{Name, STATE, Signature, Type};

pub enum Waiting<'a> {
    /// A function, or a method of the struct with this index.
    Function(FuncId, &'a ast::Function, Option<u32>),
    /// A field's default value.
    Default(FuncId, &'a ast::Expr),
}

impl<'a> Checker<'a> {
    pub fn reserve_function(&mut self, function: Function, ty: Type) -> FuncId {
        self.program.functions.push(function);
        self.signatures.push(ty);
        FuncId(self.signatures.len() as u32 - 1)
    }

    /// Ends the innermost body, and gives what it captures.
    pub fn close_body(&mut self, id: FuncId, block: Block) -> Vec<Expr> {
        let body = self.bodies.pop().expect("a body was opened");
        self.program.functions[id.index()] = Function { body: block, ..body.function };
        body.captured
    }

    /// Checks a function that sees none of the locals around the place that needs it.
    pub fn apart(&mut self, id: FuncId, check: impl FnOnce(&mut Self) -> Block) {
        let around = (std::mem::take(&mut self.bodies), std::mem::take(&mut self.in_style));
        self.bodies.push(Body::new(self.program.function(id).clone(), Kind::Named));
        let block = self.scoped(check);
        self.close_body(id, block);
        (self.bodies, self.in_style) = around;
    }

    pub fn signature(&mut self, lambda: &ast::Lambda, receiver: Option<Type>) -> Arc<Signature> {
        let mut params: Vec<Type> = receiver.into_iter().collect();
        let mut variadic = false;
        for (index, param) in lambda.params.iter().enumerate() {
            let ty = self.resolve(&param.ty);
            variadic = param.is_rest && matches!(ty, Type::List(_));
            if param.is_rest && (index + 1 < lambda.params.len() || !variadic && !ty.is_unknown()) {
                self.report(Problem::new(
                    Code::TypeMismatch,
                    param.name.span,
                    "a `...` parameter comes last, and is a list",
                ));
            }
            params.push(ty);
        }
        Arc::new(Signature { params, result: self.result_type(lambda.result.as_ref()), variadic })
    }

    pub fn declare_function(&mut self, declared: &'a ast::Function, owner: Option<u32>) -> FuncId {
        let signature = self.signature(&declared.lambda, owner.map(|index| self.struct_type(index)));
        let function = Function::new(declared.name.name.clone(), signature.result.clone(), declared.name.span);
        let id = self.reserve_function(Function { doc: declared.doc.clone(), ..function }, Type::Function(signature));
        self.gpu_functions.extend(declared.is_gpu.then_some(id));
        self.waiting.push((self.current, Waiting::Function(id, declared, owner)));
        id
    }

    pub fn waiting_bodies(&mut self) {
        let main = self.current;
        while !self.waiting.is_empty() {
            for (module, waiting) in std::mem::take(&mut self.waiting) {
                self.current = module;
                match waiting {
                    Waiting::Function(id, declared, owner) => self.apart(id, |checker| {
                        checker.body().owner = owner;
                        checker.function_body(id, &declared.lambda)
                    }),
                    Waiting::Default(id, value) => self.apart(id, |checker| {
                        let ty = checker.function().result.clone();
                        vec![Stmt::Return(Some(checker.expect(value, &ty)))]
                    }),
                }
            }
        }
        self.current = main;
    }

    /// Declares the parameters, and checks the statements in their scope.
    fn function_body(&mut self, id: FuncId, lambda: &ast::Lambda) -> Block {
        let Type::Function(signature) = self.signatures[id.index()].clone() else { return Vec::new() };
        let this = ast::Ident { name: "this".into(), span: self.function().span };
        let receiver = (signature.params.len() > lambda.params.len()).then_some(&this);
        for (name, ty) in
            receiver.into_iter().chain(lambda.params.iter().map(|param| &param.name)).zip(&signature.params)
        {
            self.declare_local(name, ty.clone(), true);
        }
        self.function().params = signature.params.len();
        let mut block = self.statements(&lambda.body);
        if signature.result != Type::Void {
            if !diverges(&block) && !signature.result.is_unknown() {
                self.missing_return(lambda, &signature.result);
            }
            // Back ends need not know why the end is out of reach.
            if !ends_in_returns(&block) {
                block.push(Stmt::Return(Some(Expr::zero(signature.result.clone(), lambda.body.end))));
            }
        }
        block
    }

    fn missing_return(&mut self, lambda: &ast::Lambda, result: &Type) {
        let (name, span) = (self.function().name.clone(), self.function().span);
        let name = if name.ends_with("lambda") { "this lambda".into() } else { format!("`{name}`") };
        let state = lambda.params.first().filter(|_| *result == self.struct_type(STATE));
        let problem =
            Problem::new(Code::MissingReturn, span, format!("{name} does not return a `{result}` on every path"))
                .related(lambda.body.end, "it can get here without a `return`");
        // The error says all that there is to say about a last value that goes unused.
        let last = lambda.body.stmts.last();
        self.problems
            .pop_if(|unused| unused.code == Code::UnusedValue && last.is_some_and(|last| last.span == unused.span));
        self.report(match last {
            _ if let Some(state) = state => problem.help(format!("end it with `return {}`", state.name.name)),
            Some(ast::Stmt { kind: ast::StmtKind::Expr(_), span }) => {
                problem.fix("to give this value, return it", Span { end: span.start, ..*span }, "return ")
            }
            _ => problem,
        });
    }

    /// A function value that copies what it uses from around it. With `own_name`, it can call itself.
    pub fn lambda(&mut self, lambda: &ast::Lambda, own_name: Option<&ast::Ident>, span: Span) -> Expr {
        let signature = self.signature(lambda, None);
        let (result, ty) = (signature.result.clone(), Type::Function(signature));
        let function = match own_name {
            Some(name) => Function::new(name.name.clone(), result, name.span),
            None => Function::new(self.name_for_lambda(&ty), result, span),
        };
        self.closure(function, ty.clone(), Kind::Lambda, |checker, id| {
            if let Some(name) = own_name {
                checker.declare(name, Meaning::Itself(ty), false);
            }
            checker.scoped(|checker| checker.function_body(id, lambda))
        })
    }

    /// What a stack trace, the probe and a shader call it.
    fn name_for_lambda(&mut self, ty: &Type) -> Name {
        let maker = self.function();
        match ty {
            _ if maker.result == *ty && maker.name.len() < 40 => format!("{}_lambda", maker.name).into(),
            _ if *ty == Type::paint() => "paint".into(),
            _ => "lambda".into(),
        }
    }

    pub fn closure(
        &mut self,
        function: Function,
        ty: Type,
        kind: Kind,
        check: impl FnOnce(&mut Self, FuncId) -> Block,
    ) -> Expr {
        let span = function.span;
        let id = self.reserve_function(function.clone(), ty.clone());
        let (owner, in_style) = (self.body().owner, std::mem::take(&mut self.in_style));
        self.bodies.push(Body::new(function, kind));
        self.body().owner = owner;
        let block = self.scoped(|checker| check(checker, id));
        self.in_style = in_style;
        Expr::new(ExprKind::Closure(id, self.close_body(id, block)), ty, span)
    }

    /// The function that a built-in's body in the language becomes at one call, so that its errors point there.
    pub fn instantiate(
        &mut self,
        builtin: &'static Builtin,
        text: &str,
        bindings: &Bindings,
        args: &[Expr],
        span: Span,
    ) -> FuncId {
        let params = args.iter().map(|arg| arg.ty.clone()).collect();
        let result = bindings.resolve(&builtin.result).unwrap_or(Type::Unknown);
        let id = self
            .reserve_function(Function::new(builtin.name.into(), result.clone(), span), Type::function(params, result));
        self.apart(id, |checker| {
            checker.body().letters = bindings.letters().to_vec();
            for (Param { name, .. }, arg) in builtin.params.iter().zip(args) {
                checker.declare_local(&ast::Ident { name: (*name).into(), span }, arg.ty.clone(), true);
            }
            checker.function().params = args.len();
            let mut block = Vec::new();
            for item in syntax::parse_at(text, span).items {
                if let ast::Item::Stmt(stmt) = item {
                    checker.statement(&stmt, &mut block);
                }
            }
            checker.function().locals.iter_mut().for_each(|local| local.temporary = true);
            block
        });
        id
    }
}

/// Whether every path through a block plainly ends at a `return`.
fn ends_in_returns(block: &[Stmt]) -> bool {
    match block.last() {
        Some(Stmt::Return(_)) => true,
        Some(last @ Stmt::If(..)) => last.blocks().into_iter().all(|block| ends_in_returns(block)),
        _ => false,
    }
}
