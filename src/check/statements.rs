//! The entry point for checking a statement, and the simple ones. Each appends its IR to a block called `out`.

use super::assign::is_update;
use super::coerce::widen_to_enum;
use super::gpu_loops::cannot_leave;
use super::scope::{FunctionKind, Resolution};
use super::{Checker, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Expr, ExprKind, Function, Stmt};
use crate::source::Span;
use crate::syntax::Contextual;
use crate::syntax::ast::{self, Mutability, StmtKind, SuffixKind};
use crate::types::Type;

impl Checker<'_> {
    /// The statements of a block, in the scope that is open.
    pub fn statements(&mut self, block: &ast::Block) -> Block {
        let mut out = Vec::with_capacity(block.stmts.len());
        for stmt in &block.stmts {
            self.statement(stmt, &mut out);
        }
        out
    }

    pub fn statement(&mut self, stmt: &ast::Stmt, out: &mut Block) {
        let span = stmt.span;
        match &stmt.kind {
            StmtKind::Let(binding) => {
                let value = self.initial_value(binding);
                self.bind(&binding.name, value, binding.mutability, out);
            }
            StmtKind::Destructure(pattern, value) => {
                let value = self.value_of(value, None);
                self.destructure(pattern, value, out);
            }
            StmtKind::Function(function) => {
                let name = &function.name;
                let value = self.lambda(&function.lambda, Some(name), None, span);
                if function.is_gpu
                    && let ExprKind::Closure(id, _) = &value.kind
                {
                    self.gpu_functions.push(*id);
                }
                self.bind(name, value, Mutability::Constant, out);
            }
            StmtKind::Assign(target, operator, value) => self.assignment(target, *operator, value, out),
            StmtKind::Expr(expr) => self.expression_statement(expr, out),
            StmtKind::If(arms, otherwise) => self.if_statement(arms, otherwise.as_ref(), out),
            StmtKind::While(condition, body) => self.while_loop(condition, body, out),
            StmtKind::For(for_loop) => self.scoped(|checker| checker.for_loop(for_loop, span, out)),
            StmtKind::Foreach(foreach) => self.foreach_loop(foreach, span, out),
            StmtKind::Match(subject, arms, otherwise) => {
                self.match_statement(subject, arms, otherwise.as_ref(), span, out)
            }
            StmtKind::Block(block) => out.extend(self.scoped(|checker| checker.statements(block))),
            StmtKind::With(operand, body) => self.with_block(operand, body, out),
            StmtKind::Return(value) => self.return_statement(value.as_ref(), span, out),
            StmtKind::Break => self.break_statement(span, out),
            StmtKind::Continue => self.continue_statement(span, out),
            StmtKind::Out(operands) => {
                for operand in operands {
                    out.push(self.draw(operand));
                }
            }
            StmtKind::Console(level, values) => {
                let values = values.iter().map(|value| self.printed_value(value)).collect();
                out.push(Stmt::Eval(Expr::builtin(Intrinsic::Print(*level).builtin(), values, Type::Void, span)));
            }
            // In `assert (condition, message)`, the parser has taken the arguments for a pair.
            StmtKind::Assert(ast::Expr { kind: ast::ExprKind::Tuple(parts), .. }, None) if parts.len() == 2 => {
                self.assertion(&parts[0], Some(&parts[1]), out);
            }
            StmtKind::Assert(test, message) => self.assertion(test, message.as_ref(), out),
            StmtKind::Broken(names) => self.broken_statement(names, span, out),
        }
    }

    /// Keeps a statement that could not be read from causing more errors.
    fn broken_statement(&mut self, names: &[ast::Ident], span: Span, out: &mut Block) {
        // At the top level, its names were declared along with the file's items.
        if !self.is_top_level() {
            let undeclared: Vec<_> = names.iter().filter(|name| self.lookup(&name.name, span).is_none()).collect();
            for name in undeclared {
                self.declare(name, Resolution::Unknown, Mutability::Variable);
            }
        }
        // It may have been a `return`.
        if self.function().result != Type::Void {
            out.push(Stmt::Return(Some(unknown(span))));
        }
    }

    /// The value of a binding. A lambda that is bound directly takes the binding's name.
    pub fn initial_value(&mut self, binding: &ast::Let) -> Expr {
        let ty = binding.ty.as_ref().map(|ty| self.resolve_type(ty));
        let value = self.value_of(&binding.value, ty.as_ref());
        if let (ExprKind::Closure(id, _), ast::ExprKind::Lambda(_)) = (&value.kind, &binding.value.kind) {
            self.program.functions[id.index()].name = binding.name.name.clone();
        }
        value
    }

    /// Declares a name with its first value. A constant that is known at compile time needs no variable.
    pub fn bind(&mut self, name: &ast::Ident, value: Expr, mutability: Mutability, out: &mut Block) {
        if mutability == Mutability::Constant
            && !value.ty.is_unknown()
            && let ExprKind::Const(slots, _) = value.kind
        {
            let named = Expr::new(ExprKind::Const(slots, Some(name.name.clone())), value.ty, value.span);
            self.declare(name, Resolution::Constant(named), mutability);
        } else if self.is_top_level() {
            out.push(Stmt::InitGlobal(self.declare_global(name, value.ty.clone(), mutability), value));
        } else {
            out.push(Stmt::Let(self.declare_local(name, value.ty.clone(), mutability), value));
        }
    }

    /// Declares the names of a pattern as variables, each with its part of the value.
    pub fn destructure(&mut self, pattern: &ast::BindingPattern, value: Expr, out: &mut Block) {
        let (parts, span) = match pattern {
            ast::BindingPattern::Name(name) => return self.bind(name, value, Mutability::Variable, out),
            ast::BindingPattern::Pair(parts, span) => (&**parts, *span),
        };
        if let Type::Record(record) = value.ty.clone()
            && record.name.is_none()
        {
            let pair = self.function().let_temporary("pair", value, out);
            for (index, part) in parts.iter().enumerate() {
                self.destructure(part, pair.clone().extract(index, record.members[index].1.clone()), out);
            }
            return;
        }
        if !value.ty.is_unknown() {
            let problem =
                Problem::new(Code::TypeMismatch, value.span, format!("expected a pair, found `{}`", value.ty));
            self.report(problem.related(span, "this unpacks a pair"));
        }
        for part in parts {
            self.destructure(part, unknown(span), out);
        }
    }

    pub fn expression_statement(&mut self, expr: &ast::Expr, out: &mut Block) {
        // `assert(..)` is an assertion, unless the script declares something of that name.
        if let ast::ExprKind::Postfix(base, suffixes) = &expr.kind
            && let (ast::ExprKind::Name(name), [ast::Suffix { kind: SuffixKind::Call(args), .. }]) =
                (&base.kind, &suffixes[..])
            && name.parse() == Ok(Contextual::Assert)
            && matches!(args.len(), 1 | 2)
            && self.lookup(name, base.span).is_none()
        {
            return self.assertion(&args[0].value, args.get(1).map(|message| &message.value), out);
        }
        if is_update(expr) {
            return self.update_statement(expr, out);
        }
        let outer = std::mem::replace(&mut self.statement_span, expr.span);
        let value = self.expr(expr, None);
        self.statement_span = outer;
        self.warn_if_unused(&value);
        out.push(Stmt::Eval(value));
    }

    /// Whether the expression at this span is a whole statement, so that its value is not used.
    pub fn is_statement(&self, span: Span) -> bool {
        self.statement_span == span
    }

    fn assertion(&mut self, test: &ast::Expr, message: Option<&ast::Expr>, out: &mut Block) {
        let test = self.expect(test, &Type::Bool);
        let pieces = match message {
            Some(message) => vec![Expr::text("assertion failed: ", test.span), self.expect(message, &Type::String)],
            None => vec![Expr::text("assertion failed", test.span)],
        };
        let fail = Stmt::Eval(Expr::builtin(Intrinsic::Fail.builtin(), pieces, Type::Void, test.span));
        self.facts().assume(&test, true);
        out.push(Stmt::If(vec![(test.negated(), vec![fail])], Vec::new()));
    }

    pub fn return_statement(&mut self, value: Option<&ast::Expr>, span: Span, out: &mut Block) {
        let value = if self.context().infers_result {
            let value = value.map(|value| widen_to_enum(self.expr(value, None)));
            self.settle_result(value.as_ref().map_or(Type::Void, |value| value.ty.clone()));
            value
        } else {
            let result = self.function().result.clone();
            value.map(|value| if result == Type::Void { self.expr(value, None) } else { self.expect(value, &result) })
        };
        let result = self.function().result.clone();
        let problem = match self.context().kind {
            FunctionKind::TopLevel => Some(Problem::new(Code::MisplacedJump, span, "`return` is outside any function")),
            FunctionKind::GpuIteration => Some(cannot_leave("return", span)),
            FunctionKind::Named | FunctionKind::Lambda => wrong_return(self.function(), value.as_ref(), span),
        };
        if let Some(problem) = problem {
            self.report(problem);
        }
        match value {
            Some(value) if result == Type::Void => {
                out.push(Stmt::Eval(value));
                self.leave_function(None, out);
            }
            value => self.leave_function(value, out),
        }
    }
}

/// The error for a `return` that lacks a value, or that has one in a function with no result.
fn wrong_return(function: &Function, value: Option<&Expr>, span: Span) -> Option<Problem> {
    let Function { name, result, .. } = function;
    let is_value = |ty: &Type| *ty != Type::Void && !ty.is_unknown();
    match value {
        None if is_value(result) => {
            Some(Problem::new(Code::TypeMismatch, span, format!("`{name}` must return a `{result}`")))
        }
        Some(Expr { ty, span, .. }) if *result == Type::Void && is_value(ty) => {
            let problem =
                Problem::new(Code::TypeMismatch, *span, format!("`{name}` returns nothing, but this is a `{ty}`"));
            Some(
                problem
                    .related(function.span, "it has no result type")
                    .help(format!("add `-> {ty}` after its parameters")),
            )
        }
        None | Some(_) => None,
    }
}
