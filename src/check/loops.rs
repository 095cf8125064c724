//! Loops, and turning a `gpu` loop's body into a function of the iteration's number.

use super::scope::{Kind, Meaning};
use super::{Checker, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::Node;
use crate::ir::{Block, Expr, ExprKind, Function, Loop, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::types::Type;

pub fn cannot_leave(word: &str, span: Span) -> Problem {
    Problem::new(Code::BadGpuLoop, span, format!("a `gpu` loop cannot `{word}`"))
        .note("its iterations run side by side, so one cannot stop the others")
        .help("skip an iteration with `continue`, or drop `gpu`")
}

fn repeat(condition: Expr, body: Block, step: Block) -> Stmt {
    Stmt::Loop(Box::new(Loop { condition, body, step, metered: false }))
}

/// What a `gpu` loop goes through.
enum Course {
    Numbers { start: Expr, step: Expr },
    Elements(Expr),
}

impl Checker<'_> {
    pub fn jump(&mut self, is_break: bool, span: Span) -> Option<Stmt> {
        let word = if is_break { "break" } else { "continue" };
        match (self.body().loops, self.body().kind) {
            (1.., _) => return Some(if is_break { Stmt::Break } else { Stmt::Continue }),
            (_, Kind::Iteration) if is_break => self.report(cannot_leave(word, span)),
            (_, Kind::Iteration) => return Some(Stmt::Return(None)),
            _ => self.report(Problem::new(Code::MisplacedJump, span, format!("`{word}` is outside any loop"))),
        }
        None
    }

    /// Checks a loop's body. What it shows does not outlast it.
    fn looping(&mut self, condition: Option<&Expr>, check: impl FnOnce(&mut Self) -> Block) -> Block {
        let before = self.facts().save();
        condition.into_iter().for_each(|condition| self.facts().assume(condition, true));
        self.body().loops += 1;
        let block = self.scoped(check);
        self.body().loops -= 1;
        self.facts().restore(&before);
        block
    }

    pub fn while_loop(&mut self, condition: &ast::Condition, body: &ast::Block, out: &mut Block) {
        self.forget_assigned(&body.stmts);
        let (test, bound) = self.condition(condition, false, out);
        let body = self.looping(Some(&test), |checker| checker.guarded(condition, bound, body));
        out.push(repeat(test, body, Vec::new()));
    }

    pub fn counting_loop(&mut self, counting: &ast::For, span: Span, out: &mut Block) {
        let mut start = Vec::new();
        counting.start.iter().for_each(|stmt| self.statement(stmt, &mut start));
        self.forget_assigned(&counting.body.stmts);
        self.forget_assigned(counting.step.as_slice());
        let condition =
            counting.condition.as_ref().map_or(Expr::bool(true, span), |test| self.expect(test, &Type::Bool));
        let mut step = Vec::new();
        self.assuming(&condition, true, |checker| {
            counting.step.iter().for_each(|stmt| checker.statement(stmt, &mut step))
        });
        if counting.is_gpu {
            match self.instance_counting(&start, &condition, &step, &counting.body, span, out) {
                Some(()) => return,
                None if Node::Expr(&condition)
                    .any(&mut |node| matches!(node, Node::Expr(expr) if expr.ty.is_unknown())) => {}
                None => {
                    let problem = Problem::new(
                        Code::BadGpuLoop,
                        Span { end: condition.span.end, ..span },
                        "the number of iterations is not known before this `gpu` loop starts",
                    );
                    self.report(problem.help(
                        "write it as `gpu for let i = a; i < b; i += c`, where `b` and `c` do not depend on `i`",
                    ));
                }
            }
        }
        let body = self.looping(Some(&condition), |checker| checker.statements(&counting.body));
        out.append(&mut start);
        out.push(repeat(condition, body, step));
    }

    fn instance_counting(
        &mut self,
        start: &[Stmt],
        condition: &Expr,
        step: &[Stmt],
        body: &ast::Block,
        span: Span,
        out: &mut Block,
    ) -> Option<()> {
        let [Stmt::Let(counter, start)] = start else { return None };
        let header = crate::ir::loops::CountedLoop::of(*counter, condition, step)?;
        let variable = self.function().local(*counter).clone();
        let start = self.function().let_temporary("start", start.clone(), out);
        let end = self.function().let_temporary("end", header.end.clone(), out);
        let size = self.function().let_temporary("stride", header.step.clone(), out);
        let signed = |value: &Expr, negate: bool| {
            if negate { Expr::float(0.0, span).binary(BinaryOperator::Subtract, value.clone()) } else { value.clone() }
        };
        let bounds = vec![
            signed(&start, header.descends),
            signed(&end, header.descends),
            signed(&size, header.descends != header.subtracts),
            Expr::bool(header.inclusive, span),
        ];
        let count = Expr::builtin(Intrinsic::TripCount.builtin(), bounds, Type::Float, condition.span);
        let course = Course::Numbers { start, step: signed(&size, header.subtracts) };
        let name = Ident { name: variable.name, span: variable.span };
        let body = self.iteration(course, span, |checker, value| {
            let local = checker.declare_local(&name, Type::Float, true);
            let block = [vec![Stmt::Let(local, value)], checker.scoped(|checker| checker.statements(body))].concat();
            let assignment = |node| match node {
                Node::Stmt(Stmt::Assign(Expr { kind: ExprKind::Local(target), span, .. }, _)) if *target == local => {
                    Some(*span)
                }
                _ => None,
            };
            crate::ir::walk::each(&block, &mut |node| {
                let problem = assignment(node)
                    .map(|span| Problem::new(Code::BadGpuLoop, span, "a `gpu` loop cannot change its own counter"));
                problem.into_iter().for_each(|problem| checker.report(problem.help("copy it into a new variable")));
            });
            block
        });
        out.push(Stmt::GpuLoop { count, body });
        Some(())
    }

    /// The closure that runs one iteration. `check` gets the loop variable's value.
    fn iteration(&mut self, course: Course, span: Span, check: impl FnOnce(&mut Self, Expr) -> Block) -> Expr {
        let head = Span { end: span.start + 3, ..span };
        let function = Function { params: 1, ..Function::new("iteration".into(), Type::Void, head) };
        self.scoped(|checker| {
            // The body reaches these as it does any variable outside it, by a name that no script can spell.
            let mut share = |name: &'static str, value: &Expr| {
                let meaning = if let ExprKind::Local(local) = value.kind {
                    Meaning::Local(local)
                } else {
                    Meaning::Constant(value.clone())
                };
                checker.declare(&Ident { name: name.into(), span: value.span }, meaning, false);
                name
            };
            let names = match &course {
                Course::Numbers { start, step } => vec![share("loop start", start), share("loop step", step)],
                Course::Elements(list) => vec![share("loop list", list)],
            };
            checker.closure(function, Type::function(vec![Type::Float], Type::Void), Kind::Iteration, |checker, _| {
                let index = checker.function().add_temporary("index", Type::Float, head);
                let index = checker.function().read(index, head);
                let mut shared = names
                    .into_iter()
                    .map(|name| checker.expr(&ast::Expr { kind: ast::ExprKind::Name(name.into()), span: head }, None));
                let value = match (shared.next(), shared.next()) {
                    (Some(start), Some(step)) => {
                        let scaled = if step.as_constant() == Some(&[1.0]) {
                            index
                        } else {
                            index.binary(BinaryOperator::Multiply, step)
                        };
                        if start.as_constant() == Some(&[0.0]) {
                            scaled
                        } else {
                            start.binary(BinaryOperator::Add, scaled)
                        }
                    }
                    (list, _) => list.map_or(unknown(head), |list| list.index(index, head)),
                };
                check(checker, value)
            })
        })
    }

    pub fn each_loop(&mut self, each: &ast::Each, span: Span, out: &mut Block) {
        let declared = each.ty.as_ref().map(|ty| self.resolve(ty));
        let source = self.operand(&each.source, declared.clone().map(Type::list).as_ref());
        self.forget_assigned(&each.body.stmts);
        let body = |checker: &mut Self, value: Expr| {
            let mut block = Vec::new();
            let value = if let Some(ty) = &declared { checker.coerce(value, ty) } else { value };
            checker.unpack(&each.pattern, value, &mut block);
            block.extend(checker.scoped(|checker| checker.statements(&each.body)));
            block
        };
        if source.ty == Type::range() {
            return self.range_loop(source, each.is_gpu, span, body, out);
        }
        let element = source.ty.element().cloned().unwrap_or(Type::Unknown);
        if element == Type::Unknown && !source.ty.is_unknown() {
            let problem = Problem::new(
                Code::TypeMismatch,
                source.span,
                format!("expected a list or a range, found `{}`", source.ty),
            );
            self.report(match source.ty {
                Type::Float => {
                    problem.fix("to count, use a range", Span { end: source.span.start, ..source.span }, "0..")
                }
                Type::String => problem.help("its characters are `text.split(\"\")`"),
                _ => problem,
            });
        }
        if each.is_gpu && element != Type::Unknown {
            let list = self.function().let_temporary("list", source, out);
            return out.push(Stmt::GpuLoop {
                count: list.clone().length(),
                body: self.iteration(Course::Elements(list), span, body),
            });
        }
        let mut local = self.function().add_temporary("element", element, source.span);
        let value = self.function().read(local, source.span);
        let mut block = self.looping(None, |checker| body(checker, value));
        if let Some(Stmt::Let(named, Expr { kind: ExprKind::Local(_), .. })) =
            block.first().filter(|_| matches!(each.pattern, ast::Pattern::Name(_)))
        {
            local = *named;
            block.remove(0);
        }
        out.push(Stmt::Foreach(local, source, block));
    }

    fn range_loop(
        &mut self,
        range: Expr,
        is_gpu: bool,
        span: Span,
        body: impl FnOnce(&mut Self, Expr) -> Block,
        out: &mut Block,
    ) {
        let at = range.span;
        let [start, end, inclusive] = match range.kind {
            ExprKind::Compose(parts) => <[Expr; 3]>::try_from(parts).unwrap_or_else(|_| [at; 3].map(unknown)),
            _ => {
                let range = self.function().let_temporary("range", range, out);
                [(0, Type::Float), (1, Type::Float), (2, Type::Bool)]
                    .map(|(index, ty)| range.clone().extract(index, ty))
            }
        };
        let (start, end) =
            (self.function().let_temporary("start", start, out), self.function().let_temporary("end", end, out));
        let one = Expr::float(1.0, at);
        if is_gpu {
            let count = Expr::builtin(
                Intrinsic::TripCount.builtin(),
                vec![start.clone(), end, one.clone(), inclusive],
                Type::Float,
                at,
            );
            return out
                .push(Stmt::GpuLoop { count, body: self.iteration(Course::Numbers { start, step: one }, span, body) });
        }
        let mut counter = self.function().add_temporary("count", Type::Float, at);
        let value = self.function().read(counter, at);
        let mut block = self.looping(None, |checker| body(checker, value));
        // Unless the body changes its variable, that can be the counter itself.
        if let Some(Stmt::Let(named, Expr { kind: ExprKind::Local(_), .. })) = block.first()
            && !self.function().local(*named).assigned
        {
            counter = *named;
            block.remove(0);
        }
        let value = self.function().read(counter, at);
        let test = |operator| value.clone().binary(operator, end.clone());
        let condition = match inclusive.as_constant() {
            Some(&[inclusive]) => {
                test(if inclusive == 0.0 { BinaryOperator::LESS } else { BinaryOperator::LESS_EQUAL })
            }
            _ => inclusive.conditional(test(BinaryOperator::LESS_EQUAL), test(BinaryOperator::LESS)),
        };
        let step = self.function().assign(value.clone(), value.binary(BinaryOperator::Add, one));
        out.extend([Stmt::Let(counter, start), repeat(condition, block, vec![step])]);
    }
}
