//! Compiles conditions to jumps. A comparison is fused with its branch, and `and`, `or` and `not` become control flow,
//! so a bool is put in a register only where the script uses it as a value.

use super::{Compiler, PendingJumps, UNPATCHED};
use crate::builtins::{Builtin, Intrinsic};
use crate::ir::{Expr, ExprKind};
use crate::operator::{Comparison, UnaryOperator};
use crate::vm::op::{Op, Reg};

/// The comparison that a call makes, if it compares two single numbers.
pub fn scalar_comparison(builtin: &Builtin, args: &[Expr]) -> Option<Comparison> {
    builtin.comparison().filter(|_| builtin.is_pure() && args[0].ty.slots() == 1)
}

impl Compiler<'_> {
    /// Writes a condition's value, as 0 or 1.
    pub fn condition_into(&mut self, condition: &Expr, dst: Reg) {
        self.if_else(condition, |compiler, holds| compiler.emit_constant(dst, &[holds.into()]));
    }

    /// Compiles a choice between two arms. `arm` compiles each, and is told whether the condition holds in it.
    pub fn if_else(&mut self, condition: &Expr, mut arm: impl FnMut(&mut Self, bool)) {
        let to_else = self.jump_unless(condition);
        arm(self, true);
        let to_end = self.emit_jump();
        self.patch_to_here(to_else);
        arm(self, false);
        self.patch_to_here([to_end]);
    }

    /// Returns the jumps that are taken if the condition holds. The code falls through otherwise.
    pub fn jump_if(&mut self, condition: &Expr) -> PendingJumps {
        self.jump_when(condition, true)
    }

    /// Returns the jumps that are taken if the condition does not hold. The code falls through otherwise.
    pub fn jump_unless(&mut self, condition: &Expr) -> PendingJumps {
        self.jump_when(condition, false)
    }

    fn jump_when(&mut self, condition: &Expr, when: bool) -> PendingJumps {
        self.span = condition.span;
        if let Some(constant) = self.constant_value(condition) {
            let holds = constant.as_constant() == Some(&[1.0]);
            return if holds == when { vec![self.emit_jump()] } else { Vec::new() };
        }
        if let ExprKind::And(left, right) | ExprKind::Or(left, right) = &condition.kind {
            // The left operand settles an `or` by holding, and an `and` by not holding.
            let settles = matches!(condition.kind, ExprKind::Or(..));
            let left_jumps = self.jump_when(left, settles);
            let right_jumps = self.jump_when(right, when);
            if settles == when {
                return [left_jumps, right_jumps].concat();
            }
            self.patch_to_here(left_jumps);
            return right_jumps;
        }
        if let ExprKind::Builtin(builtin, args) = &condition.kind
            && builtin.is(Intrinsic::Unary(UnaryOperator::Not))
        {
            return self.jump_when(&args[0], !when);
        }
        self.with_temporaries(|compiler| {
            let op = if let ExprKind::Builtin(builtin, args) = &condition.kind
                && let Some(comparison) = scalar_comparison(builtin, args)
            {
                compiler.comparison_jump(comparison, &args[0], &args[1], when)
            } else {
                Op::JumpIf { condition: compiler.operand(condition), when, target: UNPATCHED }
            };
            vec![compiler.emit_at(condition.span, op)]
        })
    }

    /// Evaluates the operands of a comparison, and returns the instruction that jumps if it comes out as `when`.
    fn comparison_jump(&mut self, comparison: Comparison, left: &Expr, right: &Expr, when: bool) -> Op {
        let target = UNPATCHED;
        if let Some(imm) = self.constant_number(right).filter(|imm| imm.is_finite()) {
            let src = self.operand(left);
            // `x <= k` is `x < k'`, where `k'` is the next float after `k`. So `<=` and `>=` need no
            // instructions of their own.
            return match comparison {
                Comparison::Less => Op::JumpIfLessImm { src, when, target, imm },
                Comparison::LessEqual => Op::JumpIfLessImm { src, when, target, imm: imm.next_up() },
                Comparison::Greater => Op::JumpIfGreaterImm { src, when, target, imm },
                Comparison::GreaterEqual => Op::JumpIfGreaterImm { src, when, target, imm: imm.next_down() },
                Comparison::Equal => Op::JumpIfEqualImm { src, when, target, imm },
                Comparison::NotEqual => Op::JumpIfEqualImm { src, when: !when, target, imm },
            };
        }
        let [lhs, rhs] = self.operands([left, right]);
        match comparison {
            Comparison::Less => Op::JumpIfLess { lhs, rhs, when, target },
            Comparison::LessEqual => Op::JumpIfLessEqual { lhs, rhs, when, target },
            Comparison::Greater => Op::JumpIfLess { lhs: rhs, rhs: lhs, when, target },
            Comparison::GreaterEqual => Op::JumpIfLessEqual { lhs: rhs, rhs: lhs, when, target },
            Comparison::Equal => Op::JumpIfEqual { lhs, rhs, when, target },
            Comparison::NotEqual => Op::JumpIfEqual { lhs, rhs, when: !when, target },
        }
    }
}
