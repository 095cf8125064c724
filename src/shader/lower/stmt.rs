//! Lowers statements. A `?:` that needs branches is lowered here too, as it is the same kind of chain as an `if`.

use naga::{BinaryOperator, Block, Statement};

use super::{FunctionLowering, LoweredLocal};
use crate::ir::{Expr, ExprKind, LocalId, Stmt};
use crate::shader::ExprHandle;
use crate::types::Type;

/// How deeply blocks may nest, counting each `else if` as one level, before a chain is laid out flat. WGSL allows 127
/// levels and counts each block twice, and lavapipe allows 80 once every call is inlined.
const MAX_CHAIN_DEPTH: usize = 24;

/// Where the value of an expression goes. Passing it down lets each arm of a `?:` return or store its own value.
#[derive(Clone, Copy)]
enum Destination {
    Return,
    /// To the variable that this points to.
    Store(ExprHandle),
    Discard,
}

/// What one arm of a chain does: the block of an `if`, or one side of a `?:`.
#[derive(Clone, Copy)]
enum ChainArm<'e> {
    Block(&'e [Stmt]),
    Expr(&'e Expr, Destination),
}

impl ChainArm<'_> {
    fn nesting_depth(self) -> usize {
        match self {
            ChainArm::Block(block) => nesting_depth(block),
            ChainArm::Expr(..) => 0,
        }
    }
}

/// How deeply blocks nest inside this one, if every chain in it is laid out flat.
fn nesting_depth(block: &[Stmt]) -> usize {
    let depth_of = |statement: &Stmt| match statement {
        Stmt::If(arms, otherwise) => {
            1 + arms.iter().map(|(_, body)| nesting_depth(body)).fold(nesting_depth(otherwise), usize::max)
        }
        Stmt::Loop(repeat) => 1 + nesting_depth(&repeat.body),
        Stmt::Let(..)
        | Stmt::Assign(..)
        | Stmt::Eval(_)
        | Stmt::Emit(_)
        | Stmt::DebugValue(..)
        | Stmt::FailedAssertion(_) => 0,
        Stmt::Break | Stmt::Continue | Stmt::Return(_) => 0,
        cpu_only_stmt!() => unreachable!("a kernel has no such statement"),
    };
    block.iter().map(depth_of).max().unwrap_or(0)
}

impl FunctionLowering<'_> {
    pub(super) fn statements(&mut self, block: &[Stmt]) {
        for (position, statement) in block.iter().enumerate() {
            if self.is_terminated() {
                break;
            }
            if let Stmt::Return(_) = statement {
                self.before_return();
            }
            match statement {
                Stmt::Let(id, value) => self.locals[id.index()] = Some(self.declare_local(*id, value)),
                Stmt::Assign(target, value) => {
                    let value = self.expr(value);
                    // Only an element of a list in the pool has no pointer, and the checker lets nothing assign to one.
                    if let Some(pointer) = self.pointer_to(target) {
                        self.store(pointer, value);
                    }
                }
                Stmt::Eval(value) => self.expr_into(value, Destination::Discard),
                Stmt::If(arms, otherwise) => {
                    let arms: Vec<_> =
                        arms.iter().map(|(condition, body)| (condition, ChainArm::Block(body))).collect();
                    self.chain(&arms, ChainArm::Block(otherwise));
                }
                Stmt::Loop(repeat) => self.lower_loop(repeat, block[..position].last()),
                Stmt::Break => {
                    self.before_break();
                    self.statement(Statement::Break);
                }
                Stmt::Continue => self.statement(Statement::Continue),
                Stmt::Return(Some(value)) if value.ty == Type::Void => {
                    self.expr_into(value, Destination::Discard);
                    self.ret(None);
                }
                Stmt::Return(Some(value)) => self.expr_into(value, Destination::Return),
                Stmt::Return(None) => self.ret(None),
                Stmt::Emit(emit) => {
                    if let Some(hook) = self.emit_hook {
                        hook(self, emit);
                    }
                }
                Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {}
                cpu_only_stmt!() => unreachable!("a kernel has no such statement"),
            }
        }
    }

    fn declare_local(&mut self, id: LocalId, value: &Expr) -> LoweredLocal {
        let local = self.source.local(id);
        if self.needs_branches(value) {
            return LoweredLocal::Pointer(self.conditional_into_variable(&local.name, value));
        }
        // A constant array becomes a `const` of the module, with the local's name.
        if let ExprKind::Const(slots, None) = &value.kind
            && matches!(value.ty, Type::InlineArray(..))
            && !local.assigned
        {
            return LoweredLocal::Value(self.constant(&value.ty, slots, Some(&local.name)));
        }
        let value = self.expr(value);
        // naga allows one name for a value and none for a literal, so only a variable can keep the script's name. A
        // constant gets one too, which the printer makes a `let` where that is safe.
        if local.assigned || self.has_name(value) && !local.temporary || self.is_constant(value) {
            let ty = self.module.ty(&local.ty);
            let pointer = self.variable(&local.name, ty);
            self.store(pointer, value);
            LoweredLocal::Pointer(pointer)
        } else {
            LoweredLocal::Value(self.name(value, &local.name))
        }
    }

    /// Lowers a `?:` to branches that store its result in a new variable, and gives a pointer to that.
    pub(super) fn conditional_into_variable(&mut self, name: &str, conditional: &Expr) -> ExprHandle {
        let ty = self.module.ty(&conditional.ty);
        let pointer = self.variable(name, ty);
        // The printer declares the variable at this store, and so inside any loop around it.
        let zero = self.zero(ty);
        self.store(pointer, zero);
        self.expr_into(conditional, Destination::Store(pointer));
        pointer
    }

    fn expr_into(&mut self, expr: &Expr, destination: Destination) {
        if self.needs_branches(expr) {
            return self.conditional_chain(expr, destination);
        }
        if let ExprKind::Block(statements, value) = &expr.kind {
            self.statements(statements);
            return self.expr_into(value, destination);
        }
        if let ExprKind::Call(id, args) = &expr.kind
            && expr.ty == Type::Void
        {
            let arguments = self.exprs(args);
            let function = self.callee(*id);
            return self.call_void(function, arguments);
        }
        match destination {
            Destination::Return => {
                let value = self.expr(expr);
                self.ret(Some(value));
            }
            Destination::Store(pointer) => {
                let value = self.expr(expr);
                self.store(pointer, value);
            }
            Destination::Discard => self.discard(expr),
        }
    }

    /// Evaluates an expression only for its effects.
    fn discard(&mut self, expr: &Expr) {
        if let ExprKind::Compose(parts) = &expr.kind {
            for part in parts {
                self.expr_into(part, Destination::Discard);
            }
        } else if !matches!(expr.kind, ExprKind::Const(..) | ExprKind::Local(_)) {
            self.expr(expr);
        }
    }

    /// Lowers `a ? x : b ? y : z` as one chain.
    fn conditional_chain(&mut self, mut rest: &Expr, destination: Destination) {
        let mut arms = Vec::new();
        while let ExprKind::Conditional(parts) = &rest.kind {
            let [condition, accept, reject] = &**parts;
            arms.push((condition, ChainArm::Expr(accept, destination)));
            rest = reject;
        }
        self.chain(&arms, ChainArm::Expr(rest, destination));
    }

    fn arm(&mut self, arm: ChainArm) {
        match arm {
            ChainArm::Block(block) => self.statements(block),
            ChainArm::Expr(expr, destination) => self.expr_into(expr, destination),
        }
    }

    /// Runs the first arm whose condition holds, or else `otherwise`.
    fn chain(&mut self, arms: &[(&Expr, ChainArm)], otherwise: ChainArm) {
        let inner_depth =
            || arms.iter().map(|(_, arm)| arm.nesting_depth()).fold(otherwise.nesting_depth(), usize::max);
        if arms.len() <= 1 || self.depth + arms.len() + inner_depth() <= MAX_CHAIN_DEPTH {
            self.nested_chain(arms, otherwise);
        } else {
            self.flat_chain(arms, otherwise);
        }
    }

    /// Lays a chain out as `if … else if …`, which nests one level deeper for each arm.
    fn nested_chain(&mut self, arms: &[(&Expr, ChainArm)], otherwise: ChainArm) {
        let Some((&(condition, arm), rest)) = arms.split_first() else { return self.arm(otherwise) };
        let condition = self.expr(condition);
        let (accept, ()) = self.nested(|this| this.arm(arm));
        let (reject, ()) = self.nested(|this| this.nested_chain(rest, otherwise));
        self.branch(condition, accept, reject);
    }

    /// Lays a chain out as `if undecided && condition { undecided = false; … }` for each arm, all at one level.
    fn flat_chain(&mut self, arms: &[(&Expr, ChainArm)], otherwise: ChainArm) {
        let ty = self.module.ty(&Type::Bool);
        let undecided = self.variable("undecided", ty);
        let yes = self.bool(true);
        let no = self.bool(false);
        self.store(undecided, yes);
        for &(condition, arm) in arms {
            let is_undecided = self.load(undecided);
            let condition = self.logical(BinaryOperator::LogicalAnd, is_undecided, |this| this.expr(condition));
            let (accept, ()) = self.nested(|this| {
                this.store(undecided, no);
                this.arm(arm);
            });
            self.branch(condition, accept, Block::new());
        }
        let is_undecided = self.load(undecided);
        let (accept, ()) = self.nested(|this| this.arm(otherwise));
        if !accept.is_empty() {
            self.branch(is_undecided, accept, Block::new());
        }
    }
}
