//! Statements, except branches, loops and assignments.

use super::scope::{Kind, Meaning};
use super::{Checker, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Expr, ExprKind, Stmt};
use crate::source::Span;
use crate::syntax::ast::{self, StmtKind, SuffixKind};
use crate::types::Type;

impl Checker<'_> {
    /// The statements of a block, in the scope that is open.
    pub fn statements(&mut self, block: &ast::Block) -> Block {
        let mut out = Vec::with_capacity(block.stmts.len());
        block.stmts.iter().for_each(|stmt| self.statement(stmt, &mut out));
        out
    }

    pub fn statement(&mut self, stmt: &ast::Stmt, out: &mut Block) {
        let span = stmt.span;
        match &stmt.kind {
            StmtKind::Let(binding) => {
                let value = self.initial_value(binding);
                self.bind(&binding.name, value, binding.is_const, out);
            }
            StmtKind::Unpack(pattern, value) => {
                let value = self.value_of(value, None);
                self.unpack(pattern, value, out);
            }
            StmtKind::Function(function) => {
                let name = &function.name;
                let value = self.lambda(&function.lambda, Some(name), span);
                if let (ExprKind::Closure(id, _), true) = (&value.kind, function.is_gpu) {
                    self.gpu_functions.push(*id);
                }
                self.bind(name, value, true, out);
            }
            StmtKind::Assign(target, operator, value) => self.assignment(target, *operator, value, out),
            StmtKind::Expr(expr) => self.expression_statement(expr, out),
            StmtKind::If(arms, otherwise) => self.if_statement(arms, otherwise.as_ref(), out),
            StmtKind::While(condition, body) => self.while_loop(condition, body, out),
            StmtKind::For(counting) => self.scoped(|checker| checker.counting_loop(counting, span, out)),
            StmtKind::Each(each) => self.each_loop(each, span, out),
            StmtKind::Match(subject, arms, otherwise) => {
                self.match_statement(subject, arms, otherwise.as_ref(), span, out)
            }
            StmtKind::Block(block) => out.extend(self.scoped(|checker| checker.statements(block))),
            StmtKind::Return(value) => self.return_statement(value.as_ref(), span, out),
            StmtKind::Break | StmtKind::Continue => out.extend(self.jump(matches!(stmt.kind, StmtKind::Break), span)),
            StmtKind::Out(operands) => operands.iter().for_each(|operand| out.push(self.draw(operand))),
            StmtKind::Console(level, values) => {
                let values = values.iter().map(|value| self.printed(value)).collect();
                out.push(Stmt::Eval(Expr::builtin(Intrinsic::Print(*level).builtin(), values, Type::Void, span)));
            }
            StmtKind::Assert(ast::Expr { kind: ast::ExprKind::Tuple(parts), .. }, None) if parts.len() == 2 => {
                self.assertion(&parts[0], Some(&parts[1]), out)
            }
            StmtKind::Assert(test, message) => self.assertion(test, message.as_ref(), out),
            StmtKind::Broken(names) => {
                if !self.is_top_level() {
                    let new: Vec<_> = names.iter().filter(|name| self.lookup(&name.name, span).is_none()).collect();
                    new.into_iter().for_each(|name| self.declare(name, Meaning::Unknown, true));
                }
                // It may have been a `return`.
                if self.function().result != Type::Void {
                    out.push(Stmt::Return(Some(unknown(span))));
                }
            }
        }
    }

    pub fn initial_value(&mut self, binding: &ast::Let) -> Expr {
        let ty = binding.ty.as_ref().map(|ty| self.resolve(ty));
        let value = self.value_of(&binding.value, ty.as_ref());
        if let (ExprKind::Closure(id, _), ast::ExprKind::Lambda(_)) = (&value.kind, &binding.value.kind) {
            self.program.functions[id.index()].name = binding.name.name.clone();
        }
        value
    }

    pub fn bind(&mut self, name: &ast::Ident, value: Expr, is_const: bool, out: &mut Block) {
        match value.kind {
            ExprKind::Const(slots, _) if is_const && !value.ty.is_unknown() => {
                let named = Expr::new(ExprKind::Const(slots, Some(name.name.clone())), value.ty, value.span);
                self.declare(name, Meaning::Constant(named), false);
            }
            _ if self.is_top_level() => {
                out.push(Stmt::InitGlobal(self.declare_global(name, value.ty.clone(), !is_const), value))
            }
            _ => out.push(Stmt::Let(self.declare_local(name, value.ty.clone(), !is_const), value)),
        }
    }

    pub fn unpack(&mut self, pattern: &ast::Pattern, value: Expr, out: &mut Block) {
        let (parts, span) = match pattern {
            ast::Pattern::Name(name) => return self.bind(name, value, false, out),
            ast::Pattern::Pair(parts, span) => (parts, *span),
        };
        match value.ty.clone() {
            Type::Record(record) if record.name.is_none() => {
                let pair = self.function().let_temporary("pair", value, out);
                (0..2).for_each(|at| {
                    self.unpack(&parts[at], pair.clone().extract(at, record.members[at].1.clone()), out)
                });
            }
            ty => {
                if !ty.is_unknown() {
                    self.report(
                        Problem::new(Code::TypeMismatch, value.span, format!("expected a pair, found `{ty}`"))
                            .related(span, "this unpacks a pair"),
                    );
                }
                parts.iter().for_each(|part| self.unpack(part, unknown(span), out));
            }
        }
    }

    fn expression_statement(&mut self, expr: &ast::Expr, out: &mut Block) {
        if let ast::ExprKind::Postfix(base, suffixes) = &expr.kind
            && let (ast::ExprKind::Name(name), [ast::Suffix { kind: SuffixKind::Call(args), .. }]) =
                (&base.kind, &suffixes[..])
            && &**name == "assert"
            && matches!(args.len(), 1 | 2)
            && self.lookup(name, base.span).is_none()
        {
            return self.assertion(&args[0].value, args.get(1).map(|message| &message.value), out);
        }
        if self.step_statement(expr, out) {
            return;
        }
        let value = self.expr(expr, None);
        self.warn_if_unused(&value);
        out.push(Stmt::Eval(value));
    }

    fn assertion(&mut self, test: &ast::Expr, message: Option<&ast::Expr>, out: &mut Block) {
        let test = self.expect(test, &Type::Bool);
        let mut words =
            vec![Expr::text(if message.is_some() { "assertion failed: " } else { "assertion failed" }, test.span)];
        words.extend(message.map(|message| self.expect(message, &Type::String)));
        let fail = Stmt::Eval(Expr::builtin(Intrinsic::Fail.builtin(), words, Type::Void, test.span));
        self.facts().assume(&test, true);
        out.push(Stmt::If(vec![(test.negated(), vec![fail])], Vec::new()));
    }

    fn return_statement(&mut self, value: Option<&ast::Expr>, span: Span, out: &mut Block) {
        let (name, declared, result) =
            (self.function().name.clone(), self.function().span, self.function().result.clone());
        let value =
            value.map(|value| if result == Type::Void { self.expr(value, None) } else { self.expect(value, &result) });
        match (self.body().kind, &value) {
            (Kind::TopLevel, _) => {
                self.report(Problem::new(Code::MisplacedJump, span, "`return` is outside any function"))
            }
            (Kind::Iteration, _) => self.report(super::loops::cannot_leave("return", span)),
            (_, None) if result != Type::Void && !result.is_unknown() => {
                self.report(Problem::new(Code::TypeMismatch, span, format!("`{name}` must return a `{result}`")))
            }
            (_, Some(value)) if result == Type::Void && value.ty != Type::Void && !value.ty.is_unknown() => {
                let problem = Problem::new(
                    Code::TypeMismatch,
                    value.span,
                    format!("`{name}` returns nothing, but this is a `{}`", value.ty),
                );
                self.report(
                    problem
                        .related(declared, "it has no result type")
                        .help(format!("add `-> {}` after its parameters", value.ty)),
                );
            }
            _ => {}
        }
        match value {
            Some(value) if result == Type::Void => out.extend([Stmt::Eval(value), Stmt::Return(None)]),
            value => out.push(Stmt::Return(value)),
        }
    }
}
