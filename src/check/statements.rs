//! Statements, except loops and assignments.

use super::narrow::Snapshot;
use super::operators::is_path;
use super::scope::{Kind, Meaning};
use super::{Checker, listed, unknown};
use crate::diagnostic::Problem;
use crate::ir::walk::diverges;
use crate::ir::{Block, Expr, ExprKind, Stmt, internal};
use crate::source::Span;
use crate::syntax::ast::{self, Operator, StmtKind, SuffixKind};
use crate::types::Type;

/// The branches of an `if` or a `match` so far, and what holds after each that can be left.
#[derive(Default)]
struct Branches {
    arms: Vec<(Expr, Block)>,
    after: Option<Snapshot>,
}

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
                let values = values.iter().map(|value| self.operand(value, None)).collect();
                out.push(Stmt::Eval(Expr::builtin(internal(level), values, Type::Void, span)));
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
                out.push(Stmt::Define(self.declare_global(name, value.ty.clone(), !is_const), value))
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
                let pair = self.function().keep("pair", value, out);
                (0..2).for_each(|at| self.unpack(&parts[at], pair.clone().part(at, record.members[at].1.clone()), out));
            }
            ty => {
                if !ty.is_unknown() {
                    self.report(
                        Problem::error("S002", value.span, format!("expected a pair, found `{ty}`"))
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
        let is_made_here = matches!(value.kind, ExprKind::Compose(_) | ExprKind::Place(..) | ExprKind::Block(..));
        if matches!(value.ty, Type::Shape(_)) && is_made_here && self.function().result != value.ty {
            let problem = Problem::warning("W002", expr.span, "this shape is never drawn");
            self.report(problem.fix("push it", Span { end: expr.span.start, ..expr.span }, "out << "));
        }
        out.push(Stmt::Eval(value));
    }

    fn assertion(&mut self, test: &ast::Expr, message: Option<&ast::Expr>, out: &mut Block) {
        let test = self.expect(test, &Type::Bool);
        let mut words =
            vec![Expr::text(if message.is_some() { "assertion failed: " } else { "assertion failed" }, test.span)];
        words.extend(message.map(|message| self.expect(message, &Type::String)));
        let fail = Stmt::Eval(Expr::builtin(internal("fail"), words, Type::Void, test.span));
        self.facts().assume(&test, true);
        out.push(Stmt::If(vec![(test.negated(), vec![fail])], Vec::new()));
    }

    fn return_statement(&mut self, value: Option<&ast::Expr>, span: Span, out: &mut Block) {
        let (name, declared, result) =
            (self.function().name.clone(), self.function().span, self.function().result.clone());
        let value =
            value.map(|value| if result == Type::Void { self.expr(value, None) } else { self.expect(value, &result) });
        match (self.body().kind, &value) {
            (Kind::TopLevel, _) => self.report(Problem::error("S014", span, "`return` is outside any function")),
            (Kind::Iteration, _) => self.report(super::loops::cannot_leave("return", span)),
            (_, None) if result != Type::Void && !result.is_unknown() => {
                self.report(Problem::error("S002", span, format!("`{name}` must return a `{result}`")))
            }
            (_, Some(value)) if result == Type::Void && value.ty != Type::Void && !value.ty.is_unknown() => {
                let problem = Problem::error(
                    "S002",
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

    /// A test, and for `let name = optional` what `name` is when it holds. Statements that come first go to
    /// `out`; if the test may be skipped or repeated, it stays whole.
    pub fn condition(&mut self, condition: &ast::Condition, runs_once: bool, out: &mut Block) -> (Expr, Option<Expr>) {
        if condition.binding.is_none() {
            return (self.expect(&condition.value, &Type::Bool), None);
        }
        let value = self.operand(&condition.value, None);
        let (value, span) = (self.as_declared(value), condition.value.span);
        let Type::Optional(inner) = value.ty.clone() else {
            if !value.ty.is_unknown() {
                self.report(
                    Problem::error("S002", span, format!("expected an optional, found `{}`", value.ty))
                        .note("`let` in a condition unwraps a `T?`"),
                );
            }
            return (self.coerce(unknown(span), &Type::Bool), Some(unknown(span)));
        };
        let mut update = Vec::new();
        let kept = if runs_once {
            self.function().keep("optional", value, out)
        } else {
            let local = self.function().add_temporary("optional", value.ty.clone(), span);
            out.push(Stmt::Let(local, Expr::zero(value.ty.clone(), span)));
            let kept = self.function().read(local, span);
            update.push(self.function().assign(kept.clone(), value));
            kept
        };
        (kept.clone().part(0, Type::Bool).after(update), Some(kept.part(1, (*inner).clone())))
    }

    /// A block in its own scope, after the name that its condition binds.
    pub fn guarded(&mut self, condition: &ast::Condition, bound: Option<Expr>, body: &ast::Block) -> Block {
        self.scoped(|checker| {
            let mut block = Vec::new();
            if let (Some(name), Some(value)) = (&condition.binding, bound) {
                checker.bind(name, value, false, &mut block);
            }
            block.extend(checker.scoped(|checker| checker.statements(body)));
            block
        })
    }

    /// Checks one branch, which leaves the facts as it found them.
    fn branch(&mut self, branches: &mut Branches, check: impl FnOnce(&mut Self) -> Block) -> Block {
        let before = self.facts().save();
        let block = check(self);
        if !diverges(&block) {
            let here = self.facts().save();
            branches.after = Some(branches.after.take().map_or(here.clone(), |after| after.common(here)));
        }
        self.facts().restore(&before);
        block
    }

    fn finish_branches(&mut self, mut branches: Branches, otherwise: Option<&ast::Block>, out: &mut Block) {
        let otherwise = self.branch(&mut branches, |checker| {
            otherwise.map_or(Vec::new(), |block| checker.scoped(|checker| checker.statements(block)))
        });
        if let Some(after) = &branches.after {
            self.facts().restore(after);
        }
        if branches.arms.is_empty() { out.extend(otherwise) } else { out.push(Stmt::If(branches.arms, otherwise)) }
    }

    fn if_statement(&mut self, arms: &[(ast::Condition, ast::Block)], otherwise: Option<&ast::Block>, out: &mut Block) {
        let mut branches = Branches::default();
        for (condition, body) in arms {
            let (test, bound) = self.condition(condition, branches.arms.is_empty(), out);
            let block = self.branch(&mut branches, |checker| {
                checker.facts().assume(&test, true);
                checker.guarded(condition, bound, body)
            });
            self.facts().assume(&test, false);
            branches.arms.push((test, block));
        }
        self.finish_branches(branches, otherwise, out);
    }

    fn match_statement(
        &mut self,
        subject: &ast::Expr,
        arms: &[(Vec<ast::Expr>, ast::Block)],
        otherwise: Option<&ast::Block>,
        span: Span,
        out: &mut Block,
    ) {
        let mut subject = self.operand(subject, None);
        let is_fit = |ty: &Type| {
            matches!(
                ty,
                Type::Float | Type::Bool | Type::String | Type::Vec(_) | Type::Color | Type::Enum(..) | Type::Unknown
            )
        };
        if !is_fit(&subject.ty) {
            let problem = Problem::error("S008", subject.span, format!("`match` does not work on a `{}`", subject.ty));
            subject = self.fail(problem.note("it takes a float, a bool, a string, a vector, a colour or an enum"));
        }
        let is_enum = matches!(subject.ty, Type::Enum(..));
        let kept = if is_path(&subject) && is_enum { subject } else { self.function().keep("subject", subject, out) };
        let (mut branches, mut seen) = (Branches::default(), rustc_hash::FxHashSet::default());
        for (values, body) in arms {
            let tests = values.iter().map(|value| self.arm_test(&kept, value, &mut seen)).collect();
            let test = Expr::logical(false, tests);
            let block = self.branch(&mut branches, |checker| {
                checker.facts().assume(&test, true);
                checker.scoped(|checker| checker.statements(body))
            });
            branches.arms.push((test, block));
        }
        let cases: Vec<&str> = match &kept.ty {
            Type::Enum(nominal, _) => {
                self.program.definitions.variants(nominal).iter().map(|variant| &*variant.fields.name).collect()
            }
            Type::Bool => vec!["false", "true"],
            _ => return self.finish_branches(branches, otherwise, out),
        };
        let missing: Vec<&str> =
            cases.into_iter().zip(0..).filter(|(_, tag)| !seen.contains(&Some(*tag))).map(|(name, _)| name).collect();
        if otherwise.is_some() || !is_enum && !missing.is_empty() {
            return self.finish_branches(branches, otherwise, out);
        }
        if !missing.is_empty() && !seen.contains(&None) {
            let problem = Problem::error(
                "S022",
                Span { end: kept.span.end, ..span },
                format!("this `match` misses {}", listed(missing)),
            );
            self.report(problem.help("add an arm for each, or `else => { }`"));
        }
        // Every case has an arm, so the last needs no test.
        if let Some(after) = &branches.after {
            self.facts().restore(after);
        }
        let last = branches.arms.pop().map_or(Vec::new(), |(_, block)| block);
        if branches.arms.is_empty() { out.extend(last) } else { out.push(Stmt::If(branches.arms, last)) }
    }

    /// Whether the subject is one value of an arm. The variants and bools that are covered go to `seen`, and
    /// `None` does after an error.
    fn arm_test(&mut self, subject: &Expr, value: &ast::Expr, seen: &mut rustc_hash::FxHashSet<Option<u32>>) -> Expr {
        if let (Type::Enum(nominal, _), ast::ExprKind::Postfix(base, suffixes)) = (&subject.ty, &value.kind)
            && let (ast::ExprKind::Name(name), [ast::Suffix { kind: SuffixKind::Field(variant), .. }]) =
                (&base.kind, &suffixes[..])
            && matches!(self.find_type(&ast::Ident { name: name.clone(), span: base.span }), Some(Type::Enum(named, _)) if named == *nominal)
        {
            let tag = self.variant(nominal, variant);
            seen.insert(tag);
            return subject.clone().part(0, Type::Float).binary("==", Expr::float(tag.unwrap_or(0).into(), value.span));
        }
        let is_range = matches!(&value.kind, ast::ExprKind::Chain(_, links) if links[0].0.symbol.starts_with(".."));
        if is_range && subject.ty == Type::Float {
            let contains = super::builtin_calls::methods("contains", &Type::range())[0];
            return Expr::builtin(
                contains,
                vec![self.expect(value, &Type::range()), subject.clone()],
                Type::Bool,
                value.span,
            );
        }
        let value = self.expect(value, &super::coerce::widened(&subject.ty));
        if let Some(&[tag, ..]) = value.slots() {
            seen.insert(Some(tag as u32));
        }
        let test = self.compare(subject.clone(), Operator { symbol: "==", span: value.span }, value);
        self.coerce(test, &Type::Bool)
    }
}
