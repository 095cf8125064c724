//! Function bodies: their signatures and parameters, and the built-ins that are written in the language.

use std::sync::Arc;

use super::Checker;
use super::scope::{FunctionContext, FunctionKind};
use crate::builtins::{Bindings, Builtin, Param};
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::diverges;
use crate::ir::{Block, Expr, FuncId, Function, Stmt, VariableRole};
use crate::source::Span;
use crate::syntax::ast::{self, FunctionBody, Mutability};
use crate::syntax::parse_at;
use crate::types::{STATE, Signature, Type};

/// A body that is checked after every file's top level.
pub enum DeferredBody<'a> {
    /// A function, or a method of the struct with this index.
    Function(FuncId, &'a ast::Function, Option<u32>),
    /// A field's default value.
    Default(FuncId, &'a ast::Expr),
}

impl<'a> Checker<'a> {
    /// Gives a function its id, so that it can be referred to before its body is checked.
    pub fn reserve_function(&mut self, function: Function, ty: Type) -> FuncId {
        self.program.functions.push(function);
        self.signatures.push(ty);
        FuncId(self.signatures.len() as u32 - 1)
    }

    /// Ends the innermost function with this body, and gives what it captures.
    pub fn close_function(&mut self, id: FuncId, block: Block) -> Vec<Expr> {
        let context = self.contexts.pop().expect("a function was opened");
        self.program.functions[id.index()] = Function { body: block, ..context.function };
        context.captured
    }

    /// Checks the body of a function that sees none of the locals around the expression being checked.
    pub fn check_detached(&mut self, id: FuncId, check: impl FnOnce(&mut Self) -> Block) {
        let outer_contexts = std::mem::take(&mut self.contexts);
        let outer_in_style = std::mem::take(&mut self.in_style_argument);
        self.contexts.push(FunctionContext::new(self.program.function(id).clone(), FunctionKind::Named));
        let block = self.scoped(check);
        self.close_function(id, block);
        self.contexts = outer_contexts;
        self.in_style_argument = outer_in_style;
    }

    /// A parameter whose type is left out takes the one in `wanted`.
    pub fn signature(&mut self, lambda: &ast::Lambda, receiver: Option<Type>, wanted: Option<&Signature>) -> Signature {
        let mut params: Vec<Type> = receiver.into_iter().collect();
        let mut variadic = false;
        let mut inout = Vec::new();
        for (index, param) in lambda.params.iter().enumerate() {
            let ty = match &param.ty {
                Some(written) => self.resolve_type(written),
                None => wanted.map_or(Type::Unknown, |wanted| wanted.params[index].clone()),
            };
            if param.is_inout {
                inout.push(params.len());
                self.note_inout_parameter(&ty);
            }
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
        Signature { params, result: self.result_type(lambda.result.as_ref()), variadic, inout }
    }

    /// Declares a function, or a method of the struct `owner`, and defers its body.
    pub fn declare_function(&mut self, declared: &'a ast::Function, owner: Option<u32>) -> FuncId {
        let signature = self.signature(&declared.lambda, owner.map(|index| self.struct_type(index)), None);
        let function = Function::new(declared.name.name.clone(), signature.result.clone(), declared.name.span);
        let id = self
            .reserve_function(Function { doc: declared.doc.clone(), ..function }, Type::Function(Arc::new(signature)));
        if declared.is_gpu {
            self.gpu_functions.push(id);
        }
        self.deferred_bodies.push((self.current_module, DeferredBody::Function(id, declared, owner)));
        id
    }

    /// Checks every deferred body, and those that are deferred meanwhile.
    pub fn check_deferred_bodies(&mut self) {
        let main = self.current_module;
        while !self.deferred_bodies.is_empty() {
            for (module, deferred) in std::mem::take(&mut self.deferred_bodies) {
                self.current_module = module;
                match deferred {
                    DeferredBody::Function(id, declared, owner) => self.check_detached(id, |checker| {
                        checker.context().owner = owner;
                        checker.function_body(id, Some(&declared.name), &declared.lambda)
                    }),
                    DeferredBody::Default(id, value) => self.check_detached(id, |checker| {
                        let ty = checker.function().result.clone();
                        vec![Stmt::Return(Some(checker.expect(value, &ty)))]
                    }),
                }
            }
        }
        self.current_module = main;
    }

    /// Declares the parameters, and checks the statements in their scope.
    pub fn function_body(&mut self, id: FuncId, own_name: Option<&ast::Ident>, lambda: &ast::Lambda) -> Block {
        let Type::Function(signature) = self.signatures[id.index()].clone() else { return Vec::new() };
        let this = ast::Ident { name: "this".into(), span: self.function().span };
        let receiver = (signature.params.len() > lambda.params.len()).then_some(&this);
        for (name, ty) in
            receiver.into_iter().chain(lambda.params.iter().map(|param| &param.name)).zip(&signature.params)
        {
            self.declare_local(name, ty.clone(), Mutability::Variable);
        }
        self.function().params = signature.params.len();
        for &position in &signature.inout {
            self.function().locals[position].role = VariableRole::InOut;
        }
        let body = match &lambda.body {
            FunctionBody::Block(body) | FunctionBody::ArrowBlock(body) => body,
            FunctionBody::ArrowValue(value) => return self.value_body(value),
        };
        let mut block = self.statements(body);
        if self.context().infers_result {
            self.settle_result(Type::Void);
        }
        let result = self.function().result.clone();
        if result != Type::Void {
            let may_run_off = matches!(result, Type::Optional(_)) || result.is_unknown();
            if !diverges(&block) && !may_run_off {
                self.missing_return(own_name, lambda, body, &result);
            }
            // An optional result is `none` at the end. For any other type the end is unreachable, perhaps because of an
            // endless loop, and a last `return` spares the back ends from proving that.
            if !ends_in_returns(&block) {
                block.push(Stmt::Return(Some(Expr::zero(result, body.end))));
            }
        }
        block
    }

    /// The body of `x => value`. Where no result is wanted, the value is only evaluated.
    fn value_body(&mut self, value: &ast::Expr) -> Block {
        let mut block = Vec::new();
        if self.function().result == Type::Void {
            self.expression_statement(value, &mut block);
        } else {
            self.return_statement(Some(value), value.span, &mut block);
        }
        block
    }

    /// Gives the result its type, in a function that infers it.
    pub fn settle_result(&mut self, ty: Type) {
        self.context().infers_result = false;
        self.function().result = ty;
    }

    fn missing_return(
        &mut self,
        own_name: Option<&ast::Ident>,
        lambda: &ast::Lambda,
        body: &ast::Block,
        result: &Type,
    ) {
        let span = self.function().span;
        let name = own_name.map_or("this lambda".into(), |name| format!("`{}`", name.name));
        let state = lambda.params.first().filter(|_| *result == self.struct_type(STATE));
        let problem =
            Problem::new(Code::MissingReturn, span, format!("{name} does not return a `{result}` on every path"))
                .related(body.end, "it can get here without a `return`");
        // The error says all that there is to say about a last value that goes unused.
        let last = body.stmts.last();
        self.problems
            .pop_if(|unused| unused.code == Code::UnusedValue && last.is_some_and(|last| last.span == unused.span));
        self.report(if let Some(state) = state {
            problem.help(format!("end it with `return {}`", state.name.name))
        } else if let Some(ast::Stmt { kind: ast::StmtKind::Expr(_), span }) = last {
            problem.fix("to give this value, return it", Span { end: span.start, ..*span }, "return ")
        } else {
            problem
        });
    }

    /// Makes a function of a built-in that is written in the language. Each call gets its own, with its own types and
    /// with the span of the call, so that a runtime error points there.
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
        self.check_detached(id, |checker| {
            checker.context().type_variables = Some(bindings.variables().to_vec());
            for (Param { name, .. }, arg) in builtin.params.iter().zip(args) {
                checker.declare_local(&ast::Ident { name: (*name).into(), span }, arg.ty.clone(), Mutability::Variable);
            }
            checker.function().params = args.len();
            let mut block = Vec::new();
            for item in parse_at(text, span).items {
                if let ast::Item::Stmt(stmt) = item {
                    checker.statement(&stmt, &mut block);
                }
            }
            // The script did not declare these, so a debugger should hide them.
            for local in &mut checker.function().locals {
                local.temporary = true;
            }
            block
        });
        id
    }
}

/// Whether every path through a block plainly ends at a `return`.
fn ends_in_returns(block: &[Stmt]) -> bool {
    if let Some(last @ Stmt::If(..)) = block.last() {
        return last.blocks().into_iter().all(|block| ends_in_returns(block));
    }
    matches!(block.last(), Some(Stmt::Return(_)))
}
