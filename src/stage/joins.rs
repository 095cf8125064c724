//! Joins and choices: how closures, lists and shapes pass through control flow that only the GPU can decide.
//!
//! A kernel has no variable that can hold a closure. So in
//!
//! ```text
//! let k = p.y
//! let f = p.x > 0 ? (x: float) -> float { return x * k } : negate
//! return f(p.x)
//! ```
//!
//! the two closures meet in a [`Join`]. Each arm stores its own number and the dynamic parts of its closure. `f` is
//! then a [`PartialValue::Choice`], and the call branches on the number. Without its copies, the kernel has:
//!
//! ```text
//! if p.x > 0 { held = k; which = 0 } else { which = 1 }
//! if which == 0 { chosen = lambda(p.x, held) } else { chosen = negate(p.x) }
//! return chosen
//! ```

use super::calls::ValueKey;
use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::ir::{Expr, ExprKind, Stmt, Variable};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::Type;

/// A place where values that are not plain meet: an assigned variable, the arms of `?:`, or a function's `return`s.
#[derive(Clone)]
pub struct Join {
    /// The kernel's variable that holds the number of the alternative that was stored last.
    selector: Expr,
    scope: JoinScope,
    /// One for each form of value that has been stored. Their dynamic parts are variables of their own.
    alternatives: Vec<PartialValue>,
}

/// How long the variables of a join must last.
#[derive(Clone, Copy)]
pub enum JoinScope {
    /// They are locals of the current function.
    Function,
    /// They are globals of the kernel, so that a caller can read what a function returns through them.
    Kernel,
}

impl Join {
    pub fn alternative_count(&self) -> usize {
        self.alternatives.len()
    }

    /// Whether its value is known without running the code that stores to it.
    pub fn is_static(&self) -> bool {
        self.alternatives.len() <= 1 && self.alternatives.iter().all(|only| only.dynamic_parts().is_empty())
    }
}

impl Stager<'_> {
    pub(super) fn new_join(&mut self, scope: JoinScope, span: Span) -> Join {
        Join { selector: self.scratch_variable("which", Type::Float, scope, span), scope, alternatives: Vec::new() }
    }

    /// Writes the statements that make a join hold a value. That adds an alternative, unless one differs from the value
    /// only in its dynamic parts.
    pub(super) fn store_to_join(&mut self, join: &mut Join, value: PartialValue) {
        let span = join.selector.span;
        let value = if value.is_uniform() { self.let_bind("value", value) } else { value };
        let key = ValueKey::of(&value);
        let number = join.alternatives.iter().position(|known| ValueKey::of(known) == key).unwrap_or_else(|| {
            let variables = &mut |part: Expr| self.scratch_variable("held", part.ty, join.scope, span);
            join.alternatives.push(value.clone().map_dynamic_parts(variables));
            join.alternatives.len() - 1
        });
        for (variable, part) in join.alternatives[number].dynamic_parts().into_iter().zip(value.dynamic_parts()) {
            self.push_statement(Stmt::Assign(variable, part));
        }
        self.push_statement(Stmt::Assign(join.selector.clone(), Expr::float(number as f64, span)));
    }

    /// The value that a join holds here. It is copied, so a later store does not change it.
    pub(super) fn load_from_join(&mut self, join: &Join) -> PartialValue {
        let value = match join.alternatives.as_slice() {
            [] => PartialValue::Nothing,
            [only] => only.clone(),
            several => PartialValue::Choice(join.selector.clone(), several.to_vec()),
        };
        self.let_bind("held", value)
    }

    /// Uses a choice: stages `use_alternative` in a branch for each alternative, and joins the results, of type `ty`.
    /// A selector that is too large picks the last alternative.
    pub(super) fn branch_on_choice(
        &mut self,
        selector: Expr,
        mut alternatives: Vec<PartialValue>,
        ty: &Type,
        span: Span,
        use_alternative: &mut dyn FnMut(&mut Self, PartialValue) -> StageResult<PartialValue>,
    ) -> StageResult<PartialValue> {
        let last = alternatives.len() - 1;
        if let Some(&[number]) = selector.as_constant() {
            return use_alternative(self, alternatives.swap_remove((number as usize).min(last)));
        }
        let is_selected = |number| selector.clone().binary(BinaryOperator::EQUAL, Expr::float(number as f64, span));
        let conditions = (0..last).map(is_selected).collect();
        self.branch(conditions, alternatives, ty, span, use_alternative)
    }

    /// As [`Stager::branch_on_choice`], for taking a part of each alternative. A join would copy the objects in a part
    /// that is not plain, so where they may change, the result is a choice among the parts as they lie.
    pub(super) fn part_of_choice(
        &mut self,
        selector: Expr,
        alternatives: Vec<PartialValue>,
        ty: &Type,
        span: Span,
        take_part: &mut dyn FnMut(&mut Self, PartialValue) -> StageResult<PartialValue>,
    ) -> StageResult<PartialValue> {
        if !self.must_be_made_in_kernel(ty) || self.types.is_plain(ty) {
            return self.branch_on_choice(selector, alternatives, ty, span, take_part);
        }
        self.count_operations(alternatives.len(), span)?;
        let mut parts = Vec::new();
        for alternative in alternatives {
            let part = take_part(self, alternative)?;
            parts.push(self.let_bind("part", part));
        }
        Ok(PartialValue::Choice(selector, parts))
    }

    /// Picks one of many plain values. A tree of tests takes a logarithmic number of steps to run, and drivers compile
    /// it far sooner than a chain.
    pub(super) fn choose_by_bisection(
        &mut self,
        selector: &Expr,
        alternatives: Vec<PartialValue>,
        ty: &Type,
        span: Span,
    ) -> StageResult<PartialValue> {
        self.count_operations(alternatives.len(), span)?;
        let values = alternatives.into_iter().map(|value| self.lift(value, ty, span));
        let values = values.collect::<StageResult<Vec<_>>>()?;
        let chosen = self.scratch_variable("chosen", values[0].ty.clone(), JoinScope::Function, span);
        self.bisect(selector, 0, &values, &chosen)?;
        Ok(PartialValue::Kernel(chosen))
    }

    /// Assigns the selected value to `chosen`. `first` is the number of the first of these values.
    fn bisect(&mut self, selector: &Expr, first: usize, values: &[Expr], chosen: &Expr) -> StageResult<()> {
        if let [only] = values {
            self.push_statement(Stmt::Assign(chosen.clone(), only.clone()));
            return Ok(());
        }
        let span = chosen.span;
        let (lower, upper) = values.split_at(values.len() / 2);
        let middle = first + lower.len();
        let is_lower = selector.clone().binary(BinaryOperator::LESS, Expr::float(middle as f64, span));
        let lower = self.nested_block(span, |stager| stager.bisect(selector, first, lower, chosen))?;
        let upper = self.nested_block(span, |stager| stager.bisect(selector, middle, upper, chosen))?;
        self.push_statement(Stmt::If(vec![(is_lower, lower)], upper));
        Ok(())
    }

    /// Writes an `If` whose arms each give a value of type `ty`, and gives the value of the arm that runs. There is
    /// one more arm than there are conditions, and `stage_arm` is called on each.
    pub(super) fn branch<Arm>(
        &mut self,
        conditions: Vec<Expr>,
        arms: Vec<Arm>,
        ty: &Type,
        span: Span,
        stage_arm: &mut dyn FnMut(&mut Self, Arm) -> StageResult<PartialValue>,
    ) -> StageResult<PartialValue> {
        let mut result = match self.types.plain(ty) {
            Some(plain) => BranchResult::Variable(self.scratch_variable("chosen", plain, JoinScope::Function, span)),
            None if *ty == Type::Void => BranchResult::Void,
            None => BranchResult::Join(self.new_join(JoinScope::Function, span)),
        };
        let mut blocks = Vec::new();
        for arm in arms {
            blocks.push(self.nested_block(span, |stager| {
                let value = stage_arm(stager, arm)?;
                match &mut result {
                    BranchResult::Variable(variable) => {
                        let value = stager.lift(value, ty, span)?;
                        stager.push_statement(Stmt::Assign(variable.clone(), value));
                    }
                    BranchResult::Join(join) => stager.store_to_join(join, value),
                    BranchResult::Void => {}
                }
                Ok(())
            })?);
        }
        let otherwise = blocks.pop().expect("there is one more arm than there are conditions");
        if conditions.is_empty() {
            self.current().block.extend(otherwise);
        } else {
            self.push_statement(Stmt::If(conditions.into_iter().zip(blocks).collect(), otherwise));
        }
        Ok(match result {
            BranchResult::Variable(variable) => PartialValue::Kernel(variable),
            BranchResult::Join(join) => self.load_from_join(&join),
            BranchResult::Void => PartialValue::Nothing,
        })
    }

    /// A new variable with no `Let`, so that a value assigned inside a branch can be read after it.
    fn scratch_variable(&mut self, name: &str, ty: Type, scope: JoinScope, span: Span) -> Expr {
        let variable = Variable { assigned: true, temporary: true, ..Variable::new(name.into(), ty.clone(), span) };
        match scope {
            JoinScope::Function => Expr::new(ExprKind::Local(self.current().declare(variable)), ty, span),
            JoinScope::Kernel => {
                let global = self.declare_global(variable, None);
                self.use_global(global, ty, span)
            }
        }
    }
}

/// Where the arms of a [`Stager::branch`] leave their values.
enum BranchResult {
    Variable(Expr),
    Join(Join),
    Void,
}
