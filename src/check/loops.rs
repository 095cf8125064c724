//! `while`, `for` and `foreach`, and the jumps out of them. A loop over a list becomes a [`Stmt::Foreach`], and any
//! other a [`Stmt::Loop`]. Those that are marked `gpu` go on to [`gpu_loops`](super::gpu_loops).

use super::branches::Evaluated;
use super::gpu_loops::{LoopSource, cannot_leave};
use super::scope::FunctionKind;
use super::{Checker, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Expr, ExprKind, Loop, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast;
use crate::types::Type;

/// The checked clauses of `for init; condition; step`.
pub struct ForClauses {
    pub init: Block,
    pub condition: Expr,
    pub step: Block,
}

fn loop_stmt(condition: Expr, body: Block, step: Block) -> Stmt {
    Stmt::Loop(Box::new(Loop { condition, body, step, metered: false }))
}

fn not_iterable(source: &Expr, pattern: &ast::BindingPattern) -> Problem {
    let Expr { ty, span, .. } = source;
    let problem = Problem::new(Code::TypeMismatch, *span, format!("expected a list or a range, found `{ty}`"));
    if ty.is_number() {
        problem.fix("to count, use a range", Span { end: span.start, ..*span }, "0..")
    } else if let Type::Dict(_) = ty {
        let method = match pattern {
            ast::BindingPattern::Name(_) => ".keys()",
            ast::BindingPattern::Pair(..) => ".entries()",
        };
        problem.fix("walk its `.keys()`, `.values()` or `.entries()`", Span { start: span.end, ..*span }, method)
    } else {
        problem
    }
}

impl Checker<'_> {
    pub fn break_statement(&mut self, span: Span, out: &mut Block) {
        if self.context().loop_depth > 0 {
            self.leave_withs_of_loop(out);
            out.push(Stmt::Break);
        } else if self.context().kind == FunctionKind::GpuIteration {
            self.report(cannot_leave("break", span));
        } else {
            self.report(Problem::new(Code::MisplacedJump, span, "`break` is outside any loop"));
        }
    }

    pub fn continue_statement(&mut self, span: Span, out: &mut Block) {
        if self.context().loop_depth > 0 {
            self.leave_withs_of_loop(out);
            out.push(Stmt::Continue);
        } else if self.context().kind == FunctionKind::GpuIteration {
            // An iteration of a `gpu` loop is a function.
            self.leave_function(None, out);
        } else {
            self.report(Problem::new(Code::MisplacedJump, span, "`continue` is outside any loop"));
        }
    }

    /// Checks a loop's body, knowing that its condition holds. The body may never run, so its facts do not outlast it.
    fn loop_body(&mut self, condition: Option<&Expr>, check: impl FnOnce(&mut Self) -> Block) -> Block {
        let before = self.facts().save();
        if let Some(condition) = condition {
            self.facts().assume(condition, true);
        }
        self.context().loop_depth += 1;
        let block = self.scoped(check);
        self.context().loop_depth -= 1;
        self.facts().restore(&before);
        block
    }

    pub fn while_loop(&mut self, condition: &ast::Condition, body: &ast::Block, out: &mut Block) {
        self.forget_assigned(&body.stmts);
        let (test, bound) = self.condition(condition, Evaluated::OnDemand, out);
        let body = self.loop_body(Some(&test), |checker| checker.guarded_block(condition, bound, body));
        out.push(loop_stmt(test, body, Vec::new()));
    }

    pub fn for_loop(&mut self, written: &ast::ForLoop, span: Span, out: &mut Block) {
        let clauses = self.for_clauses(written, span);
        if written.is_gpu
            && let Some(lowered) = self.gpu_for_loop(&clauses, &written.body, span)
        {
            out.extend(lowered);
            return;
        }
        let ForClauses { init, condition, step } = clauses;
        let body = self.loop_body(Some(&condition), |checker| checker.statements(&written.body));
        out.extend(init);
        out.push(loop_stmt(condition, body, step));
    }

    fn for_clauses(&mut self, written: &ast::ForLoop, span: Span) -> ForClauses {
        let mut init = Vec::new();
        if let Some(stmt) = &written.init {
            self.statement(stmt, &mut init);
        }
        self.forget_assigned(&written.body.stmts);
        self.forget_assigned(written.step.as_slice());
        let condition =
            written.condition.as_ref().map_or(Expr::bool(true, span), |test| self.expect(test, &Type::Bool));
        let mut step = Vec::new();
        if let Some(stmt) = &written.step {
            self.assuming(&condition, true, |checker| checker.statement(stmt, &mut step));
        }
        ForClauses { init, condition, step }
    }

    pub fn foreach_loop(&mut self, foreach: &ast::ForeachLoop, span: Span, out: &mut Block) {
        let declared = foreach.ty.as_ref().map(|ty| self.resolve_type(ty));
        let is_range = matches!(foreach.source.kind, ast::ExprKind::Chain(..));
        let hint = declared.clone().map(|ty| if is_range { Type::range_of(&ty) } else { Type::list(ty) });
        let mut source = self.operand(&foreach.source, hint.as_ref());
        if source.ty == Type::String {
            let span = source.span;
            let args = vec![source, Expr::text("", span)];
            source = Expr::builtin(Intrinsic::Split.builtin(), args, Type::list(Type::String), span);
        }
        self.forget_assigned(&foreach.body.stmts);
        let body = |checker: &mut Self, value: Expr| {
            let mut block = Vec::new();
            let value = if let Some(ty) = &declared { checker.coerce(value, ty) } else { value };
            checker.destructure(&foreach.pattern, value, &mut block);
            block.extend(checker.scoped(|checker| checker.statements(&foreach.body)));
            block
        };
        if source.ty.range_bound().is_some() {
            return self.range_loop(source, foreach.is_gpu, span, body, out);
        }
        let element = source.ty.element().cloned().unwrap_or(Type::Unknown);
        if element == Type::Unknown && !source.ty.is_unknown() {
            self.report(not_iterable(&source, &foreach.pattern));
        }
        if foreach.is_gpu && element != Type::Unknown {
            let list = self.function().let_temporary("list", source, out);
            let count = list.clone().length();
            let body = self.iteration_closure(LoopSource::Elements(list), span, body);
            out.push(Stmt::GpuLoop { count, body });
            return;
        }
        if let ExprKind::Builtin(builtin, args) = &mut source.kind
            && builtin.is(Intrinsic::Enumerate)
        {
            return self.enumerating_loop(args.remove(0), body, out);
        }
        let mut local = self.function().add_temporary("element", element, source.span);
        let value = self.function().read(local, source.span);
        let mut block = self.loop_body(None, |checker| body(checker, value));
        // A plain name can be the loop's variable itself, with no copy.
        if matches!(foreach.pattern, ast::BindingPattern::Name(_))
            && let Some(Stmt::Let(named, Expr { kind: ExprKind::Local(_), .. })) = block.first()
        {
            local = *named;
            block.remove(0);
        }
        out.push(Stmt::Foreach(local, source, block));
    }

    /// A loop over `list.enumerate()`. It counts as it goes, so it makes no list of pairs, and fits the GPU.
    fn enumerating_loop(&mut self, list: Expr, body: impl FnOnce(&mut Self, Expr) -> Block, out: &mut Block) {
        let span = list.span;
        let element_type = list.ty.element().cloned().unwrap_or(Type::Unknown);
        let counter = self.function().add_temporary("index", Type::Float, span);
        let element = self.function().add_temporary("element", element_type.clone(), span);
        let [index, value] = [counter, element].map(|local| self.function().read(local, span));
        let next = index.clone().binary(BinaryOperator::Add, Expr::float(1.0, span));
        // The count comes first, where a `continue` cannot skip it.
        let mut block = vec![self.function().assign(index.clone(), next)];
        let pair = Expr::compose(vec![index, value], Type::pair(Type::Float, element_type), span);
        block.extend(self.loop_body(None, |checker| body(checker, pair)));
        out.extend([Stmt::Let(counter, Expr::float(-1.0, span)), Stmt::Foreach(element, list, block)]);
    }

    /// A loop over a range. `body` checks the loop's body, given the value of its variable.
    fn range_loop(
        &mut self,
        range: Expr,
        is_gpu: bool,
        span: Span,
        body: impl FnOnce(&mut Self, Expr) -> Block,
        out: &mut Block,
    ) {
        let range_span = range.span;
        let bound = range.ty.range_bound().cloned().unwrap_or(Type::Float);
        let [start, end, inclusive] = if let ExprKind::Compose(parts) = range.kind {
            <[Expr; 3]>::try_from(parts).unwrap_or_else(|_| [range_span; 3].map(unknown))
        } else {
            let range = self.function().let_temporary("range", range, out);
            [(0, bound.clone()), (1, bound.clone()), (2, Type::Bool)]
                .map(|(index, ty)| range.clone().extract(index, ty))
        };
        let start = self.function().let_temporary("start", start, out);
        let end = self.function().let_temporary("end", end, out);
        let one = Expr::number(1.0, bound.clone(), range_span);
        if is_gpu {
            let mut bounds = Vec::from([start.clone(), end, one.clone()].map(|bound| bound.converted(&Type::Float)));
            bounds.push(inclusive);
            let count = Expr::builtin(Intrinsic::TripCount.builtin(), bounds, Type::Float, range_span);
            let body = self.iteration_closure(LoopSource::Numbers { start, step: one }, span, body);
            out.push(Stmt::GpuLoop { count, body });
            return;
        }
        let mut counter = self.function().add_temporary("count", bound.clone(), range_span);
        let value = self.function().read(counter, range_span);
        let mut block = self.loop_body(None, |checker| body(checker, value));
        // Unless the body changes its variable, that can be the counter itself.
        if let Some(Stmt::Let(named, Expr { kind: ExprKind::Local(_), .. })) = block.first()
            && !self.function().local(*named).assigned
        {
            counter = *named;
            block.remove(0);
        }
        let value = self.function().read(counter, range_span);
        let test = |operator| value.clone().binary(operator, end.clone());
        let condition = match inclusive.as_constant() {
            Some(&[inclusive]) => {
                test(if inclusive == 0.0 { BinaryOperator::LESS } else { BinaryOperator::LESS_EQUAL })
            }
            _ => inclusive.clone().conditional(test(BinaryOperator::LESS_EQUAL), test(BinaryOperator::LESS)),
        };
        let mut step = vec![self.function().assign(value.clone(), value.clone().binary(BinaryOperator::Add, one))];
        out.push(Stmt::Let(counter, start));
        let may_reach_last = bound.signedness().is_some_and(|signedness| {
            inclusive.as_constant() != Some(&[0.0])
                && end.as_constant().is_none_or(|end| end[0] == *signedness.range().end())
        });
        if !may_reach_last {
            return out.push(loop_stmt(condition, block, step));
        }
        // No integer is past the last of its type, so the loop must end when the counter has been at the end.
        let more = self.function().add_temporary("more", Type::Bool, range_span);
        let more_read = self.function().read(more, range_span);
        step.insert(0, self.function().assign(more_read.clone(), test(BinaryOperator::LESS)));
        out.push(Stmt::Let(more, Expr::bool(true, range_span)));
        out.push(loop_stmt(Expr::logical(true, vec![more_read, condition]), block, step));
    }
}
