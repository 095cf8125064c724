//! Stages statements.
//!
//! Control flow goes to the kernel, and never to the prelude. There are two exceptions: an `if` on a constant is
//! decided here, and a loop over an aggregate is unrolled.

use super::joins::JoinScope;
use super::value::PartialValue;
use super::{Binding, StageResult, Stager};
use crate::builtins::Elimination;
use crate::diagnostic::{Code, Problem};
use crate::ir::subset;
use crate::ir::walk::{Node, diverges, has_jump};
use crate::ir::{Block, Draw, DrawTransform, Expr, ExprKind, LocalId, Loop, Stmt, Variable};
use crate::limits;
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::Type;

impl Stager<'_> {
    /// Stages statements into the open block, up to the first jump out of it.
    pub(super) fn stage_statements(&mut self, block: &[Stmt]) -> StageResult<()> {
        for stmt in block {
            if matches!(self.current().block.last(), Some(Stmt::Return(_) | Stmt::Break | Stmt::Continue)) {
                break;
            }
            self.stage_statement(stmt)?;
        }
        Ok(())
    }

    /// Runs `stage` with a new block open inside the current one, and gives that block.
    pub(super) fn nested_block(
        &mut self,
        span: Span,
        stage: impl FnOnce(&mut Self) -> StageResult<()>,
    ) -> StageResult<Block> {
        if self.current().block_depth >= limits::GPU_NESTING {
            let message = format!("this passes the nesting limit of {} blocks in a GPU function", limits::GPU_NESTING);
            return self.fail(Problem::new(Code::TooComplex, span, message).help("move inner parts into functions"));
        }
        self.current().block_depth += 1;
        let (block, ()) = self.with_depth_limit(span, |stager| stager.collect_statements(stage))?;
        self.current().block_depth -= 1;
        Ok(block)
    }

    fn stage_statement(&mut self, stmt: &Stmt) -> StageResult<()> {
        match stmt {
            Stmt::Let(local, value) => {
                let staged = self.stage_expr(value)?;
                if self.adopt_temporary(*local, value, &staged) { Ok(()) } else { self.bind(*local, staged) }
            }
            Stmt::Assign(target, value) => match subset::misplaced(self.source, Node::Stmt(stmt), Some(self.role)) {
                Some(problem) => self.fail(problem),
                None => self.stage_assignment(target, value),
            },
            Stmt::Eval(value) => {
                // Only a kernel expression can still have work to do, such as an assignment in a `Block`. The effects
                // of any other value are in the open block already.
                if let PartialValue::Kernel(value) = self.stage_expr(value)? {
                    self.let_bind_in_kernel("unused", value);
                }
                Ok(())
            }
            Stmt::If(arms, otherwise) => self.stage_if(arms, otherwise),
            Stmt::Loop(repeat) => self.stage_loop(repeat),
            Stmt::Foreach(local, list, body) => self.stage_foreach(*local, list, body),
            Stmt::Break | Stmt::Continue | Stmt::Return(None) => {
                self.push_statement(stmt.clone());
                Ok(())
            }
            Stmt::Return(Some(value)) => self.stage_return(value),
            Stmt::Draw(draw) => self.stage_draw(draw),
            Stmt::GpuLoop { count, body } => self.stage_inner_gpu_loop(count, body),
            Stmt::InitGlobal(..) => unreachable!("only a file's top level has these, and nothing can call that"),
            Stmt::Emit(_) | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {
                unreachable!("only a kernel has these, and never a script")
            }
        }
    }

    /// If `value` has just been put into a temporary that nothing else can know of, makes that the script's variable,
    /// so that the shader has no copy from the one to the other. Says whether it did.
    fn adopt_temporary(&mut self, local: LocalId, value: &Expr, staged: &PartialValue) -> bool {
        let by_rule = Some(Elimination::ByRule);
        let is_new = matches!(&value.kind, ExprKind::Builtin(builtin, _) if builtin.elimination == by_rule)
            || matches!(value.kind, ExprKind::Call(..) | ExprKind::New(_));
        let source = self.current().source.expect("only a specialisation has the script's statements");
        let variable = self.source.function(source).local(local);
        let can_be_variable = self.types.is_plain(&variable.ty) || !variable.assigned;
        let current = self.current();
        let (PartialValue::Kernel(read), Some(&Stmt::Let(last, _))) = (staged, current.block.last()) else {
            return false;
        };
        let is_last = matches!(read.kind, ExprKind::Local(temporary) if temporary == last);
        if !(is_new && can_be_variable && is_last && current.function.local(last).temporary && !variable.temporary) {
            return false;
        }
        current.function.locals[last.index()] = Variable { ty: read.ty.clone(), ..variable.clone() };
        current.bindings.insert(local, Binding::Variable(read.clone()));
        true
    }

    /// Gives a local of the script its first value, and decides what kind of [`Binding`] it is.
    pub(super) fn bind(&mut self, local: LocalId, value: PartialValue) -> StageResult<()> {
        let source = self.current().source.expect("only a specialisation has the script's statements");
        let variable = self.source.function(source).local(local);
        let is_plain = self.types.is_plain(&variable.ty);
        let binding = if variable.assigned && !is_plain {
            let mut join = self.new_join(JoinScope::Function, variable.span);
            self.store_to_join(&mut join, value);
            Binding::Joined { join, loop_depth: self.current().joined_reads_by_loop.len() }
        } else {
            match value {
                // In an export, a plain variable stays in the code as the script wrote it.
                PartialValue::Prelude(_) if !variable.assigned && (self.can_hoist || !is_plain) => {
                    let value = self.let_bind(&variable.name, value);
                    self.show_uniform_to_probe(variable, &value)?;
                    Binding::Substituted(value)
                }
                PartialValue::Kernel(_) if variable.temporary && !variable.assigned => {
                    Binding::Substituted(self.let_bind(&variable.name, value))
                }
                PartialValue::Kernel(_) | PartialValue::Prelude(_) => self.bind_in_kernel(variable, value)?,
                PartialValue::Nothing if is_plain => self.bind_in_kernel(variable, value)?,
                PartialValue::Closure(..)
                | PartialValue::Aggregate(_)
                | PartialValue::Choice(..)
                | PartialValue::Nothing => Binding::Substituted(self.let_bind(&variable.name, value)),
            }
        };
        self.current().bindings.insert(local, binding);
        Ok(())
    }

    /// Makes a variable of the script one of the kernel, unless it is a constant that is better propagated.
    fn bind_in_kernel(&mut self, variable: &Variable, value: PartialValue) -> StageResult<Binding> {
        let value = self.lift(value, &variable.ty, variable.span)?;
        // Propagating a constant lets an operation on it and on uniform values be hoisted. An array is too large to
        // repeat at each use.
        let may_propagate = self.can_hoist && !variable.assigned && !matches!(value.ty, Type::InlineArray(..));
        if may_propagate && let ExprKind::Const(slots, _) = value.kind {
            let constant = Expr::new(ExprKind::Const(slots, Some(variable.name.clone())), value.ty, variable.span);
            self.push_statement(Stmt::DebugValue(variable.name.clone(), constant.clone()));
            return Ok(Binding::Substituted(PartialValue::Kernel(constant)));
        }
        let current = self.current();
        let local = current.declare(Variable { ty: value.ty.clone(), ..variable.clone() });
        current.block.push(Stmt::Let(local, value));
        Ok(Binding::Variable(current.function.read(local, variable.span)))
    }

    /// Lets `rustle probe` show a variable that was hoisted, and so is not a local of the kernel.
    pub(super) fn show_uniform_to_probe(&mut self, variable: &Variable, value: &PartialValue) -> StageResult<()> {
        if self.can_hoist && !variable.temporary && !variable.ty.holds_references() {
            let input = self.lift(value.clone(), &variable.ty, variable.span)?;
            self.push_statement(Stmt::DebugValue(variable.name.clone(), input));
        }
        Ok(())
    }

    fn stage_assignment(&mut self, target: &Expr, value: &Expr) -> StageResult<()> {
        let staged = self.stage_expr(value)?;
        let local = match assigned_storage(target) {
            Storage::Local(local) => local,
            Storage::Object => return self.store_to_object(target, staged, value),
            Storage::OwnGlobal => {
                self.current().stores = true;
                return self.assign_variable(target, staged, value);
            }
        };
        let Some(&Binding::Joined { loop_depth, .. }) = self.current().bindings.get(&local) else {
            return self.assign_variable(target, staged, value);
        };
        if !matches!(target.kind, ExprKind::Local(_)) {
            let message = "GPU code cannot change one part of a value that holds functions, lists or shapes";
            return self.fail(Problem::new(Code::GpuUnsupported, target.span, message));
        }
        if let Some(Binding::Joined { mut join, .. }) = self.current().bindings.remove(&local) {
            let known_alternatives = join.alternative_count();
            self.store_to_join(&mut join, staged);
            if join.alternative_count() > known_alternatives {
                self.check_not_loop_carried(local, loop_depth, target.span)?;
            }
            self.current().bindings.insert(local, Binding::Joined { join, loop_depth });
        }
        Ok(())
    }

    /// Stores to a variable of the kernel or to a part of one, which is what staging the target gives.
    fn assign_variable(&mut self, target: &Expr, staged: PartialValue, value: &Expr) -> StageResult<()> {
        let place = self.stage_and_lift(target)?;
        let is_liftable = matches!(staged, PartialValue::Kernel(_) | PartialValue::Prelude(_) | PartialValue::Nothing);
        let lifted = if is_liftable { Some(self.lift(staged, &value.ty, value.span)?) } else { None };
        let Some(lifted) = lifted.filter(|lifted| lifted.ty == place.ty) else {
            let message = "GPU code can give a `gpu let` only a list that it made, of the same length";
            return self.fail(Problem::new(Code::GpuUnsupported, value.span, message));
        };
        self.push_statement(Stmt::Assign(place, lifted));
        Ok(())
    }

    /// Notes a read of a joined variable that is declared inside `loop_depth` loops, if another loop is open.
    pub(super) fn record_joined_read(&mut self, local: LocalId, loop_depth: usize) {
        if let Some(reads) = self.current().joined_reads_by_loop.get_mut(loop_depth) {
            reads.push(local);
        }
    }

    /// Fails if a new alternative of a joined variable could reach a read that was staged before it, by way of a loop.
    /// That read knows only the alternatives that had been stored by then.
    fn check_not_loop_carried(&mut self, local: LocalId, loop_depth: usize, span: Span) -> StageResult<()> {
        if self.current().joined_reads_by_loop.get(loop_depth).is_some_and(|reads| reads.contains(&local)) {
            let message =
                "a loop in GPU code cannot carry another function, image, length of list or shape into its next turn";
            let problem = Problem::new(Code::GpuUnsupported, span, message);
            return self.fail(problem.help("run this loop outside, on the CPU, and capture its result"));
        }
        Ok(())
    }

    fn stage_return(&mut self, value: &Expr) -> StageResult<()> {
        let staged = self.stage_expr(value)?;
        let result = match self.current().result_join.take() {
            Some(mut join) => {
                self.store_to_join(&mut join, staged);
                self.current().result_join = Some(join);
                None
            }
            None => Some(self.lift(staged, &value.ty, value.span)?),
        };
        self.push_statement(Stmt::Return(result));
        Ok(())
    }

    fn stage_draw(&mut self, draw: &Draw) -> StageResult<()> {
        let ops = draw.transforms.iter().map(|op| match op {
            DrawTransform::Value(op) => op,
            DrawTransform::Split(..) => unreachable!("staging reads the program from before the transform split"),
        });
        let mut operands = self.stage_operands(std::iter::once(&draw.shape).chain(ops))?;
        let mut shape = operands.remove(0);
        for op in operands {
            let op = self.let_bind("step", op);
            shape = self.append_transform(shape, &op, draw.span)?;
        }
        self.push_shape(shape, draw.span)
    }

    /// An arm whose condition is constantly false is dropped, and one that is constantly true becomes the `else`.
    fn stage_if<'b>(&mut self, arms: &'b [(Expr, Block)], mut otherwise: &'b [Stmt]) -> StageResult<()> {
        let mut staged_arms: Vec<(Expr, Block)> = Vec::new();
        for (condition, block) in arms {
            // Only the first condition is always evaluated, so only its statements can go before the `If`.
            let staged_condition = if staged_arms.is_empty() {
                self.stage_and_lift(condition)?
            } else {
                self.stage_as_block_expr(condition)?
            };
            match staged_condition.as_constant() {
                Some([0.0]) => {}
                Some(_) => {
                    otherwise = block;
                    break;
                }
                None => {
                    let block = self.nested_block(condition.span, |stager| stager.stage_statements(block))?;
                    staged_arms.push((staged_condition, block));
                }
            }
        }
        let Some((last_condition, _)) = staged_arms.last() else { return self.stage_statements(otherwise) };
        let otherwise = self.nested_block(last_condition.span, |stager| stager.stage_statements(otherwise))?;
        self.push_statement(Stmt::If(staged_arms, otherwise));
        Ok(())
    }

    fn stage_loop(&mut self, repeat: &Loop) -> StageResult<()> {
        let span = repeat.condition.span;
        self.current().joined_reads_by_loop.push(Vec::new());
        let condition = self.stage_as_block_expr(&repeat.condition)?;
        let body = self.nested_block(span, |stager| stager.stage_statements(&repeat.body))?;
        let step = self.nested_block(span, |stager| stager.stage_statements(&repeat.step))?;
        self.current().joined_reads_by_loop.pop();
        self.push_statement(Stmt::Loop(Box::new(Loop { condition, body, step, metered: false })));
        Ok(())
    }

    fn stage_foreach(&mut self, local: LocalId, list: &Expr, body: &[Stmt]) -> StageResult<()> {
        let span = list.span;
        let mut value = self.stage_expr(list)?;
        if let PartialValue::Prelude(uniform) = &value
            && !self.types.is_sendable(&list.ty)
        {
            value = PartialValue::Aggregate(self.uniform_elements(uniform.clone())?);
        }
        // When the loop is unrolled, each iteration knows its closure or shape, and needs no branch to find it.
        if let PartialValue::Aggregate(elements) = &value
            && !has_jump(body, |stmt| matches!(stmt, Stmt::Break | Stmt::Continue))
        {
            for element in elements {
                if self.current().block.last().is_some_and(|last| diverges(std::slice::from_ref(last))) {
                    break;
                }
                self.bind(local, element.clone())?;
                self.stage_statements(body)?;
            }
            return Ok(());
        }
        if value.is_uniform() {
            value = PartialValue::Kernel(self.lift(value, &list.ty, span)?);
        }
        let value = self.elements_on_entry(value, &list.ty, body);
        let value = self.let_bind("list", value);
        let length = self.length(value.clone(), &list.ty, span)?;
        let length = self.lift(length, &Type::Float, span)?;
        self.counted_loop(length, span, |stager, index| {
            let element = stager.element(value, &list.ty, index, span)?;
            stager.bind(local, element)?;
            stager.stage_statements(body)
        })
    }

    /// Inside GPU code, a `gpu` loop is an ordinary loop that calls its body.
    fn stage_inner_gpu_loop(&mut self, count: &Expr, body: &Expr) -> StageResult<()> {
        let count = self.stage_and_lift(count)?;
        let callee = self.stage_expr(body)?;
        self.counted_loop(count, body.span, |stager, index| {
            stager.call_value(callee, vec![index], &Type::Void, body.span)?;
            Ok(())
        })
    }

    /// Writes `for i in 0..count` to the kernel. `stage_body` is given `i`.
    fn counted_loop(
        &mut self,
        count: Expr,
        span: Span,
        stage_body: impl FnOnce(&mut Self, PartialValue) -> StageResult<()>,
    ) -> StageResult<()> {
        // The length of a list cannot change in GPU code, so it can stay in the condition.
        let count = if let ExprKind::Length(_) = count.kind { count } else { self.let_bind_in_kernel("count", count) };
        let function = &mut self.current().function;
        let counter = function.add_temporary("i", Type::Float, span);
        let index = function.read(counter, span);
        let next_index = index.clone().binary(BinaryOperator::Add, Expr::float(1.0, span));
        let step = vec![function.assign(index.clone(), next_index)];
        self.push_statement(Stmt::Let(counter, Expr::float(0.0, span)));

        self.current().joined_reads_by_loop.push(Vec::new());
        let body = self.nested_block(span, |stager| stage_body(stager, PartialValue::Kernel(index.clone())))?;
        self.current().joined_reads_by_loop.pop();
        let condition = index.binary(BinaryOperator::LESS, count);
        self.push_statement(Stmt::Loop(Box::new(Loop { condition, body, step, metered: false })));
        Ok(())
    }
}

/// What an assignment stores to, in whole or in part.
enum Storage {
    Local(LocalId),
    /// `subset::violations` has rejected a store to any other top-level variable.
    OwnGlobal,
    /// A struct or a list.
    Object,
}

fn assigned_storage(target: &Expr) -> Storage {
    match target.root().kind {
        ExprKind::Local(local) => Storage::Local(local),
        ExprKind::Global(_) => Storage::OwnGlobal,
        ExprKind::Field { .. } | ExprKind::Index(..) => Storage::Object,
        ExprKind::Const(..)
        | ExprKind::Text(_)
        | ExprKind::Builtin(..)
        | ExprKind::Call(..)
        | ExprKind::CallIndirect(..)
        | ExprKind::Closure(..)
        | ExprKind::CurrentFunction
        | ExprKind::InOut(_)
        | ExprKind::Compose(_)
        | ExprKind::Extract(..)
        | ExprKind::Swizzle(..)
        | ExprKind::New(_)
        | ExprKind::Length(_)
        | ExprKind::And(..)
        | ExprKind::Or(..)
        | ExprKind::Conditional(_)
        | ExprKind::Block(..)
        | ExprKind::Try(_)
        | ExprKind::Reinterpret(_)
        | ExprKind::Transformed(..) => unreachable!("the IR has no such target"),
    }
}
