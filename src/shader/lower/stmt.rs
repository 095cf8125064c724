//! Statements, and `?:`, which is a chain of branches too.

use naga::{BinaryOperator, Block, Statement};

use super::{Local, Lowering};
use crate::ir::{Expr, ExprKind, LocalId, Loop, Stmt};
use crate::shader::Value;
use crate::types::Type;

/// How deep blocks may go, counting each `else if` as one, before a chain is laid out flat. WGSL stops at 127 and
/// counts a block twice, and lavapipe at 80 with every call inlined.
const DEEPEST_CHAIN: usize = 24;

/// What becomes of a value.
#[derive(Clone, Copy)]
pub enum Sink {
    Return,
    Store(Value),
    Discard,
}

#[derive(Clone, Copy)]
enum Arm<'e> {
    Run(&'e [Stmt]),
    Give(&'e Expr, Sink),
}

impl Arm<'_> {
    fn height(self) -> usize {
        match self {
            Arm::Run(block) => height(block),
            Arm::Give(..) => 0,
        }
    }
}

/// How many blocks lie inside one another in this one, if every chain is flat.
fn height(block: &[Stmt]) -> usize {
    let of_statement = |statement: &Stmt| match statement {
        Stmt::If(arms, otherwise) => 1 + arms.iter().map(|(_, body)| height(body)).fold(height(otherwise), usize::max),
        Stmt::Loop(repeat) => 1 + height(&repeat.body),
        _ => 0,
    };
    block.iter().map(of_statement).max().unwrap_or(0)
}

impl Lowering<'_> {
    pub(super) fn statements(&mut self, block: &[Stmt]) {
        for statement in block {
            if self.has_ended() {
                break;
            }
            match statement {
                Stmt::Let(id, value) => self.declare(*id, value),
                Stmt::Assign(target, value) => {
                    let value = self.expr(value);
                    // A sent list cannot change, and the checker lets nothing try.
                    self.pointer(target).into_iter().for_each(|pointer| self.store(pointer, value));
                }
                Stmt::Eval(value) => self.give(value, Sink::Discard),
                Stmt::If(arms, otherwise) => {
                    let arms: Vec<_> = arms.iter().map(|(condition, body)| (condition, Arm::Run(body))).collect();
                    self.chain(&arms, Arm::Run(otherwise));
                }
                Stmt::Loop(repeat) => self.repeat(repeat),
                Stmt::Break => self.statement(Statement::Break),
                Stmt::Continue => self.statement(Statement::Continue),
                Stmt::Return(Some(value)) if value.ty != Type::Void => self.give(value, Sink::Return),
                Stmt::Return(value) => {
                    value.iter().for_each(|value| self.give(value, Sink::Discard));
                    self.ret(None);
                }
                Stmt::Emit(emit) => self.emit.into_iter().for_each(|hook| hook(self, emit)),
                Stmt::DebugValue(..) => {}
                _ => unreachable!("a kernel has no such statement"),
            }
        }
    }

    fn declare(&mut self, id: LocalId, value: &Expr) {
        let local = self.source.local(id);
        if self.needs_branches(value) {
            let pointer = self.chosen(&local.name, value);
            self.locals[id.index()] = Some(Local::Pointer(pointer));
            return;
        }
        if let (ExprKind::Const(slots, None), Type::InlineArray(..), false) = (&value.kind, &value.ty, local.assigned) {
            let table = self.constant(&value.ty, slots, Some(&local.name));
            self.locals[id.index()] = Some(Local::Value(table));
            return;
        }
        let value = self.expr(value);
        // naga has one name for a value, and none for a literal, so a second name takes a variable.
        self.locals[id.index()] = Some(if local.assigned || (self.has_name(value) && !local.temporary) {
            let ty = self.module.ty(&local.ty);
            let pointer = self.variable(&local.name, ty);
            self.store(pointer, value);
            Local::Pointer(pointer)
        } else {
            Local::Value(self.name(value, &local.name))
        });
    }

    /// A new variable that holds the result of a `?:`.
    pub(super) fn chosen(&mut self, name: &str, choice: &Expr) -> Value {
        let ty = self.module.ty(&choice.ty);
        let (pointer, zero) = (self.variable(name, ty), self.zero(ty));
        self.store(pointer, zero);
        self.give(choice, Sink::Store(pointer));
        pointer
    }

    fn give(&mut self, mut value: &Expr, sink: Sink) {
        let mut arms = Vec::new();
        while let ExprKind::Conditional(parts) = &value.kind
            && (!arms.is_empty() || self.needs_branches(value))
        {
            arms.push((&parts[0], Arm::Give(&parts[1], sink)));
            value = &parts[2];
        }
        match (&value.kind, sink) {
            _ if !arms.is_empty() => self.chain(&arms, Arm::Give(value, sink)),
            (ExprKind::Block(statements, value), _) => {
                self.statements(statements);
                self.give(value, sink);
            }
            (ExprKind::Call(id, args), _) if value.ty == Type::Void => {
                let (function, arguments) = (self.callee(*id), self.exprs(args));
                self.run(function, arguments);
            }
            (ExprKind::Const(..) | ExprKind::Local(_), Sink::Discard) => {}
            (ExprKind::Compose(parts), Sink::Discard) => parts.iter().for_each(|part| self.give(part, sink)),
            _ => {
                let value = self.expr(value);
                match sink {
                    Sink::Return => self.ret(Some(value)),
                    Sink::Store(pointer) => self.store(pointer, value),
                    Sink::Discard => {}
                }
            }
        }
    }

    fn arm(&mut self, arm: Arm) {
        match arm {
            Arm::Run(block) => self.statements(block),
            Arm::Give(value, sink) => self.give(value, sink),
        }
    }

    fn chain(&mut self, arms: &[(&Expr, Arm)], otherwise: Arm) {
        let height = || arms.iter().map(|(_, arm)| arm.height()).fold(otherwise.height(), usize::max);
        if arms.len() <= 1 || self.depth + arms.len() + height() <= DEEPEST_CHAIN {
            self.nested_chain(arms, otherwise);
        } else {
            self.flat_chain(arms, otherwise);
        }
    }

    fn nested_chain(&mut self, arms: &[(&Expr, Arm)], otherwise: Arm) {
        let Some((&(condition, arm), rest)) = arms.split_first() else { return self.arm(otherwise) };
        let condition = self.expr(condition);
        let (accept, ()) = self.nested(|this| this.arm(arm));
        let (reject, ()) = self.nested(|this| this.nested_chain(rest, otherwise));
        self.branch(condition, accept, reject);
    }

    /// `if undecided && condition { undecided = false; … }` for each arm.
    fn flat_chain(&mut self, arms: &[(&Expr, Arm)], otherwise: Arm) {
        let ty = self.module.ty(&Type::Bool);
        let (undecided, yes, no) = (self.variable("undecided", ty), self.bool(true), self.bool(false));
        self.store(undecided, yes);
        for &(condition, arm) in arms {
            let is_open = self.load(undecided);
            let condition = self.logical(BinaryOperator::LogicalAnd, is_open, |this| this.expr(condition));
            let (accept, ()) = self.nested(|this| {
                this.store(undecided, no);
                this.arm(arm);
            });
            self.branch(condition, accept, Block::new());
        }
        let is_open = self.load(undecided);
        let (accept, ()) = self.nested(|this| this.arm(otherwise));
        if !accept.is_empty() {
            self.branch(is_open, accept, Block::new());
        }
    }

    fn repeat(&mut self, repeat: &Loop) {
        let (body, ()) = self.nested(|this| {
            let has_some_left = |this: &mut Self| this.call_helper("may_iterate", Vec::new());
            let condition = match &repeat.condition.kind {
                ExprKind::Const(truth, _) if repeat.metered && truth[0] != 0.0 => has_some_left(this),
                _ if repeat.metered => {
                    let condition = this.expr(&repeat.condition);
                    this.logical(BinaryOperator::LogicalAnd, condition, has_some_left)
                }
                _ => this.expr(&repeat.condition),
            };
            this.branch(condition, Block::new(), Block::from_vec(vec![Statement::Break]));
            // Counting in the condition instead makes a tight loop a third slower on a software rasteriser.
            if repeat.metered {
                let count = this.module.helper("count_iteration");
                this.run(count, Vec::new());
            }
            this.statements(&repeat.body);
        });
        let (continuing, ()) = self.nested(|this| this.statements(&repeat.step));
        self.statement(Statement::Loop { body, continuing, break_if: None });
    }
}
