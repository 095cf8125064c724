//! Lowers loops, and their spending of the loop budget.
//!
//! A metered loop tests and counts the budget in each iteration, which slows a tight one by a fifth. So an innermost
//! loop that counts up by ones is *prepaid*: its end is cut to the budget once, and its counter tells what it has
//! spent.

use naga::{BinaryOperator as Op, Block, MathFunction, Scalar, Statement};

use super::FunctionLowering;
use crate::ir::loops::CountedLoop;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, LocalId, Loop, Program, Stmt};
use crate::shader::ExprHandle;
use crate::types::Type;

/// The prepaid loop that is being lowered.
#[derive(Clone, Copy)]
pub struct PrepaidLoop {
    counter: LocalId,
    /// The counter's first value, unless that is zero.
    start: Option<ExprHandle>,
}

/// For each function of a kernel, whether a call of it spends from the budget.
pub fn metered_functions(program: &Program) -> Vec<bool> {
    let mut is_metered = Vec::new();
    for function in &program.functions {
        is_metered.push(spends(&function.body, &is_metered));
    }
    is_metered
}

fn spends(block: &[Stmt], is_metered: &[bool]) -> bool {
    walk::any(block, &mut |node| {
        matches!(node, Node::Stmt(Stmt::Loop(repeat)) if repeat.metered)
            || matches!(node, Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) if is_metered[callee.index()])
    })
}

impl FunctionLowering<'_> {
    /// `before` is the statement that comes just before the loop.
    pub(super) fn lower_loop(&mut self, repeat: &Loop, before: Option<&Stmt>) {
        if let Some((counter, header, helper)) = self.prepayable(repeat) {
            let is_zero = |start: &Expr| start.as_constant() == Some(&[0.0]);
            let starts_at_zero = matches!(before, Some(Stmt::Let(local, start)) if *local == counter && is_zero(start));
            return self.lower_prepaid(repeat, counter, starts_at_zero, header.end, helper);
        }
        self.build_loop(repeat, |this| this.loop_condition(repeat), repeat.metered);
    }

    fn build_loop(&mut self, repeat: &Loop, condition: impl FnOnce(&mut Self) -> ExprHandle, counts: bool) {
        let (body, ()) = self.nested(|this| {
            let condition = condition(this);
            this.branch(condition, Block::new(), Block::from_vec(vec![Statement::Break]));
            // Counting in the condition instead makes a tight loop a third slower on a software rasteriser.
            if counts {
                this.count_iteration();
            }
            this.statements(&repeat.body);
        });
        let (continuing, ()) = self.nested(|this| this.statements(&repeat.step));
        self.statement(Statement::Loop { body, continuing, break_if: None });
    }

    /// The script's condition, and for a metered loop also that some of the loop budget is left.
    fn loop_condition(&mut self, repeat: &Loop) -> ExprHandle {
        if !repeat.metered {
            return self.expr(&repeat.condition);
        }
        let has_budget = |this: &mut Self| this.call_helper("may_iterate", Vec::new());
        let is_always_true = repeat.condition.as_constant().is_some_and(|truth| truth[0] != 0.0);
        if is_always_true {
            return has_budget(self);
        }
        let condition = self.expr(&repeat.condition);
        self.logical(Op::LogicalAnd, condition, has_budget)
    }

    /// The counter and the header of a loop that can be prepaid, with the helper that finds where it stops.
    fn prepayable<'l>(&self, repeat: &'l Loop) -> Option<(LocalId, CountedLoop<'l>, &'static str)> {
        let counter = CountedLoop::counter(&repeat.step).filter(|_| repeat.metered)?;
        let header = CountedLoop::of(counter, &repeat.condition, &repeat.step)?;
        let counts_up = header.step.as_constant() == Some(&[1.0]) && !header.descends && !header.subtracts;
        let may_vary = |node: Node| {
            let Node::Expr(expr) = node else { return true };
            matches!(expr.kind, ExprKind::Local(local) if self.source.local(local).assigned)
                || matches!(expr.kind, ExprKind::Global(global) if global.index() >= self.kernel.inputs)
                || matches!(expr.kind, ExprKind::Call(..))
        };
        let is_regular = counts_up
            && !Node::Expr(header.end).any(&mut { may_vary })
            && !walk::any(&repeat.body, &mut |node| node.written_local() == Some(counter))
            && !spends(&repeat.body, self.metered_functions);
        let ty = &header.end.ty;
        let helper = match (*ty == Type::Float, header.inclusive) {
            (true, false) => "loop_stop",
            (true, true) => "loop_stop_inclusive",
            (false, false) if *ty == Type::INT => "loop_stop_int",
            (false, false) => "loop_stop_uint",
            // An integer's end may be its largest value, and then the loop never stops by itself.
            (false, true) => return None,
        };
        is_regular.then_some((counter, header, helper))
    }

    fn lower_prepaid(
        &mut self,
        repeat: &Loop,
        counter: LocalId,
        starts_at_zero: bool,
        end: &Expr,
        helper: &'static str,
    ) {
        let read = self.source.read(counter, end.span);
        let start = if starts_at_zero {
            self.constant(&read.ty, &[0.0], None)
        } else {
            let start = self.expr(&read);
            self.name(start, "start")
        };
        let end = self.expr(end);
        let stop = self.call_helper(helper, vec![start, end]);
        let stop = self.name(stop, "stop");
        let prepaid = PrepaidLoop { counter, start: (!starts_at_zero).then_some(start) };
        self.prepaid_loop = Some(prepaid);
        let condition = |this: &mut Self| {
            let counter = this.expr(&read);
            this.binary(Op::Less, counter, stop)
        };
        self.build_loop(repeat, condition, false);
        self.prepaid_loop = None;
        self.count_finished_iterations(prepaid);
    }

    /// Before a `break`, counts the iteration that the counter of a prepaid loop will not show.
    pub(super) fn before_break(&mut self) {
        if self.prepaid_loop.is_some() {
            self.count_iteration();
        }
    }

    pub(super) fn before_return(&mut self) {
        if let Some(prepaid) = self.prepaid_loop {
            self.count_iteration();
            self.count_finished_iterations(prepaid);
        }
    }

    fn count_iteration(&mut self) {
        let count = self.module.helper("count_iteration");
        self.call_void(count, Vec::new());
    }

    fn count_finished_iterations(&mut self, PrepaidLoop { counter, start }: PrepaidLoop) {
        let counter = self.source.read(counter, self.source.span);
        let mut count = self.expr(&counter);
        if let Some(start) = start {
            count = self.binary(Op::Subtract, count, start);
            if counter.ty == Type::Float {
                count = self.math(MathFunction::Round, &[count]);
            }
        }
        if counter.ty != Type::UINT {
            count = self.convert(count, Scalar::U32);
        }
        let helper = self.module.helper("count_iterations");
        self.call_void(helper, vec![count]);
    }
}
