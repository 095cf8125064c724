//! What is known about loops before they run.
//!
//! [`CountedLoop`] recognises a loop that steps a counter towards an end. [`BoundAnalysis`] uses the same patterns to
//! find an upper bound on the iterations that a function runs, or on the shapes that it pushes. The first decides
//! whether a kernel's loops need a loop budget, and the second how much room a `gpu` loop's shapes take.

use rustc_hash::FxHashMap;

use super::walk::{self, Node};
use super::{Expr, ExprKind, FuncId, Function, LocalId, Loop, Program, Stmt};
use crate::builtins::Intrinsic;
use crate::limits;
use crate::operator::{BinaryOperator, Comparison};
use crate::source::Span;
use crate::types::Type;

/// The condition and step of `for let i = a; i < end; i += step`, and of its mirror images.
pub struct CountedLoop<'e> {
    pub end: &'e Expr,
    pub step: &'e Expr,
    /// It also runs when the counter equals the end.
    pub inclusive: bool,
    /// It runs while the counter is above the end.
    pub descends: bool,
    /// The step is `i -= step`.
    pub subtracts: bool,
}

impl<'e> CountedLoop<'e> {
    /// The local that a loop's step assigns, if the step is one assignment.
    pub fn counter(step: &[Stmt]) -> Option<LocalId> {
        if let [stmt] = step { assigned_local(stmt) } else { None }
    }

    pub fn of(counter: LocalId, condition: &'e Expr, step: &'e [Stmt]) -> Option<Self> {
        let [step] = step else { return None };
        let CounterStep { step, subtracts } = CounterStep::of(counter, step)?;
        let CounterTest { end, inclusive, descends } = CounterTest::of(counter, condition)?;
        Some(CountedLoop { end, step, inclusive, descends, subtracts })
    }
}

/// The local that a statement assigns as a whole.
fn assigned_local(stmt: &Stmt) -> Option<LocalId> {
    if let Stmt::Assign(Expr { kind: ExprKind::Local(local), .. }, _) = stmt { Some(*local) } else { None }
}

fn is_counter(counter: LocalId, expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Local(local) if local == counter && expr.ty.is_number())
}

fn reads_counter(counter: LocalId, expr: &Expr) -> bool {
    Node::Expr(expr).any(&mut |node| matches!(node, Node::Expr(expr) if is_counter(counter, expr)))
}

/// The `i += step` of a [`CountedLoop`].
struct CounterStep<'e> {
    step: &'e Expr,
    subtracts: bool,
}

impl<'e> CounterStep<'e> {
    fn of(counter: LocalId, stmt: &'e Stmt) -> Option<Self> {
        let Stmt::Assign(target, Expr { kind: ExprKind::Builtin(builtin, operands), .. }) = stmt else { return None };
        let [old_value, step] = operands.as_slice() else { return None };
        let subtracts = builtin.binary_operator() == Some(BinaryOperator::Subtract);
        let adds = builtin.binary_operator() == Some(BinaryOperator::Add);
        let is_counting = is_counter(counter, target) && is_counter(counter, old_value) && (adds || subtracts);
        (is_counting && !reads_counter(counter, step)).then_some(CounterStep { step, subtracts })
    }
}

/// The `i < end` of a [`CountedLoop`].
struct CounterTest<'e> {
    end: &'e Expr,
    inclusive: bool,
    descends: bool,
}

impl<'e> CounterTest<'e> {
    fn of(counter: LocalId, condition: &'e Expr) -> Option<Self> {
        let ExprKind::Builtin(builtin, operands) = &condition.kind else { return None };
        let [left, right] = operands.as_slice() else { return None };
        let is_mirrored = !is_counter(counter, left);
        let (tested, end) = if is_mirrored { (right, left) } else { (left, right) };
        let (inclusive, is_greater) = match builtin.comparison()? {
            Comparison::Less => (false, false),
            Comparison::LessEqual => (true, false),
            Comparison::Greater => (false, true),
            Comparison::GreaterEqual => (true, true),
            Comparison::Equal | Comparison::NotEqual => return None,
        };
        let descends = is_greater != is_mirrored;
        (is_counter(counter, tested) && !reads_counter(counter, end)).then_some(CounterTest {
            end,
            inclusive,
            descends,
        })
    }
}

/// The candidates for a loop's induction variables: each local that the loop assigns in only one place, with that
/// statement, if no `continue` can skip it.
fn unconditional_updates(repeat: &Loop) -> FxHashMap<LocalId, &Stmt> {
    let mut assignment_counts = FxHashMap::<LocalId, usize>::default();
    let mut count = |node: Node| {
        if let Some(local) = node.written_local() {
            *assignment_counts.entry(local).or_default() += 1;
        }
    };
    Node::Expr(&repeat.condition).each(&mut count);
    walk::each(&repeat.body, &mut count);
    walk::each(&repeat.step, &mut count);

    let may_continue = |stmt: &Stmt| walk::has_jump(std::slice::from_ref(stmt), |stmt| matches!(stmt, Stmt::Continue));
    let always_run = repeat.body.iter().take_while(|stmt| !may_continue(stmt)).chain(&repeat.step);
    let updates = always_run.filter_map(|stmt| Some((assigned_local(stmt)?, stmt)));
    updates.filter(|(local, _)| assignment_counts[local] == 1).collect()
}

/// What a [`BoundAnalysis`] counts.
#[derive(Clone, Copy, PartialEq)]
pub enum BoundedQuantity {
    Shapes,
    Iterations,
}

impl BoundedQuantity {
    /// What an iteration adds to the count, apart from what its body does.
    fn per_iteration(self) -> f64 {
        match self {
            BoundedQuantity::Shapes => 0.0,
            BoundedQuantity::Iterations => 1.0,
        }
    }

    fn per_shape(self) -> f64 {
        match self {
            BoundedQuantity::Shapes => 1.0,
            BoundedQuantity::Iterations => 0.0,
        }
    }
}

/// An upper bound, or else the place of a loop or a function for which none was found.
type UpperBound = Result<f64, Span>;

/// A function, and the bits of those of its arguments that are known.
type CallKey = (FuncId, Vec<Option<u64>>);

/// From this many times its step, an f32 counter may be too large for the step to change it.
const MAX_STEPS_IN_F32: f64 = (1 << 23) as f64;

/// Constant propagation for one call: the numbers, and the lengths of the lists, that its locals are known to hold.
struct KnownLocals<'p> {
    function: &'p Function,
    /// An assigned local has an entry only from its `let` to the first assignment or loop. It serves as the start of a
    /// counter.
    values: FxHashMap<LocalId, f64>,
}

fn sign(is_negative: bool) -> f64 {
    if is_negative { -1.0 } else { 1.0 }
}

impl KnownLocals<'_> {
    /// The number that an expression gives, or the length of the list that it gives, if that is known.
    fn value(&self, expr: &Expr) -> Option<f64> {
        let is_scalar = |ty: &Type| ty.is_number() || *ty == Type::Bool;
        if let Type::Array(_, length) | Type::InlineArray(_, length) = expr.ty {
            return Some(length.into());
        }
        match &expr.kind {
            ExprKind::New(elements) => matches!(expr.ty, Type::List(_)).then_some(elements.len() as f64),
            ExprKind::Const(slots, _) => is_scalar(&expr.ty).then(|| slots[0]),
            ExprKind::Local(local) if !self.function.local(*local).assigned => self.values.get(local).copied(),
            ExprKind::Length(list) | ExprKind::Reinterpret(list) => self.value(list),
            ExprKind::Builtin(builtin, args) if expr.ty.is_number() && args.iter().all(|arg| is_scalar(&arg.ty)) => {
                let args = args.iter().map(|arg| Some(Expr::number(self.value(arg)?, arg.ty.clone(), arg.span)));
                let folded = Expr::builtin(builtin, args.collect::<Option<_>>()?, expr.ty.clone(), expr.span);
                folded.as_constant().map(|slots| slots[0])
            }
            ExprKind::Text(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..)
            | ExprKind::CallIndirect(..)
            | ExprKind::Closure(..)
            | ExprKind::CurrentFunction
            | ExprKind::InOut(_)
            | ExprKind::Compose(_)
            | ExprKind::Extract(..)
            | ExprKind::Swizzle(..)
            | ExprKind::Field { .. }
            | ExprKind::Index(..)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Conditional(_)
            | ExprKind::Block(..)
            | ExprKind::Try(_)
            | ExprKind::Transformed(..) => None,
        }
    }

    /// Called on entering a loop, where an earlier iteration may have changed any local that is assigned.
    fn forget_assigned(&mut self) {
        self.values.retain(|local, _| !self.function.local(*local).assigned);
    }

    /// An upper bound on a loop's trip count. It ends when any one of the tests that `and` joins fails.
    fn max_trip_count(&self, repeat: &Loop) -> Option<f64> {
        let mut increments = FxHashMap::default();
        for (counter, update) in unconditional_updates(repeat) {
            if let Some(CounterStep { step, subtracts }) = CounterStep::of(counter, update)
                && let Some(step) = self.value(step)
            {
                increments.insert(counter, step * sign(subtracts));
            }
        }
        let mut tests = vec![&repeat.condition];
        let mut least = None;
        while let Some(test) = tests.pop() {
            if let ExprKind::And(first, second) = &test.kind {
                tests.extend([&**first, &**second]);
            } else if let ExprKind::Builtin(_, operands) = &test.kind {
                let counts = operands.iter().filter_map(|operand| self.trip_count_of_test(test, operand, &increments));
                least = counts.chain(least).reduce(f64::min);
            }
        }
        least
    }

    /// The trip count that one test allows, if this operand of it is a counter with a known start and increment.
    fn trip_count_of_test(&self, test: &Expr, operand: &Expr, increments: &FxHashMap<LocalId, f64>) -> Option<f64> {
        let ExprKind::Local(counter) = operand.kind else { return None };
        let start = *self.values.get(&counter)?;
        let increment = *increments.get(&counter)?;
        let CounterTest { end, inclusive, descends } = CounterTest::of(counter, test)?;
        // A loop that descends is mirrored into one that ascends.
        let [start, end, step] = [start, self.value(end)?, increment].map(|value| value * sign(descends));
        let mut result = [0.0];
        Intrinsic::TripCount.builtin().evaluate(&[&[start, end, step, inclusive.into()]], &mut result).ok()?;
        let [trip_count] = result;
        // In f32, the rounding of fractions may add one iteration.
        let slack = if step.fract() == 0.0 && start.fract() == 0.0 { 0.0 } else { 1.0 };
        let always_advances = match operand.ty.signedness() {
            // An integer that would pass the end of its type wraps, and the loop goes on.
            Some(signedness) => signedness.range().contains(&((start + trip_count * step) * sign(descends))),
            None => start.abs().max(end.abs()) < step * MAX_STEPS_IN_F32,
        };
        (trip_count.is_finite() && always_advances).then_some(trip_count + slack)
    }
}

/// Finds upper bounds on a quantity, by abstract interpretation of a function and of all that it calls. A callee is
/// analysed once for each set of known arguments.
pub struct BoundAnalysis<'p> {
    program: &'p Program,
    quantity: BoundedQuantity,
    memo: FxHashMap<CallKey, UpperBound>,
    /// How large `memo` may grow before the analysis gives up on the function that was asked about.
    max_memo_size: usize,
    /// The nodes that are open, through all calls. It bounds the analysis's own stack.
    recursion_depth: usize,
}

impl<'p> BoundAnalysis<'p> {
    pub fn new(program: &'p Program, quantity: BoundedQuantity) -> Self {
        BoundAnalysis { program, quantity, memo: FxHashMap::default(), max_memo_size: 0, recursion_depth: 0 }
    }

    /// The bound for one call of a function, or the place of the loop that has no known bound. A call of a function
    /// value counts as nothing, so the result is certain only for a kernel, which has no such calls.
    pub fn upper_bound(&mut self, function: FuncId) -> UpperBound {
        if self.memo.len() > limits::GPU_OPERATIONS {
            self.memo.clear();
        }
        self.max_memo_size = self.memo.len() + limits::GPU_OPERATIONS;
        self.call(function, Vec::new())
    }

    fn call(&mut self, id: FuncId, args: Vec<Option<f64>>) -> UpperBound {
        let key = (id, args.iter().map(|arg| arg.map(f64::to_bits)).collect());
        if let Some(bound) = self.memo.get(&key) {
            return *bound;
        }
        let function = self.program.function(id);
        if self.recursion_depth > 2 * limits::GPU_DEPTH || self.memo.len() > self.max_memo_size {
            return Err(function.span);
        }
        let values = (0..).map(LocalId).zip(args).filter_map(|(local, value)| Some((local, value?))).collect();
        // A recursive call counts as nothing. GPU code may not recurse, and that error is reported elsewhere.
        self.memo.insert(key.clone(), Ok(0.0));
        let bound = self.block(&function.body, &mut KnownLocals { function, values });
        self.memo.insert(key, bound);
        bound
    }

    fn block(&mut self, block: &'p [Stmt], known: &mut KnownLocals) -> UpperBound {
        block.iter().map(|stmt| self.node(Node::Stmt(stmt), known)).sum()
    }

    fn node(&mut self, node: Node<'p>, known: &mut KnownLocals) -> UpperBound {
        self.recursion_depth += 1;
        let bound = match node {
            Node::Stmt(stmt) => self.statement(stmt, known),
            Node::Expr(expr) => self.expression(expr, known),
        };
        self.recursion_depth -= 1;
        bound
    }

    fn expression(&mut self, expr: &'p Expr, known: &mut KnownLocals) -> UpperBound {
        let mut own = 0.0;
        if let ExprKind::Call(callee, args) = &expr.kind {
            own = self.call(*callee, args.iter().map(|arg| known.value(arg)).collect())?;
        }
        if let ExprKind::InOut(local) = expr.kind {
            known.values.remove(&local);
        }
        self.plus_children(own, Node::Expr(expr), known)
    }

    fn statement(&mut self, stmt: &'p Stmt, known: &mut KnownLocals) -> UpperBound {
        let per_iteration = self.quantity.per_iteration();
        let node = Node::Stmt(stmt);
        match stmt {
            Stmt::If(arms, otherwise) => {
                let mut conditions = 0.0;
                let mut largest_arm = 0.0_f64;
                for (condition, block) in arms {
                    conditions += self.node(Node::Expr(condition), known)?;
                    largest_arm = largest_arm.max(self.block(block, known)?);
                }
                Ok(conditions + largest_arm.max(self.block(otherwise, known)?))
            }
            Stmt::Loop(repeat) => {
                let trip_count = known.max_trip_count(repeat);
                known.forget_assigned();
                let test = self.node(Node::Expr(&repeat.condition), known)?;
                let each = per_iteration + test + self.block(&repeat.body, known)? + self.block(&repeat.step, known)?;
                Ok(test + repeated(each, trip_count, repeat.condition.span)?)
            }
            Stmt::Foreach(_, list, body) => {
                known.forget_assigned();
                let once = self.node(Node::Expr(list), known)?;
                let each = per_iteration + self.block(body, known)?;
                Ok(once + repeated(each, known.value(list), list.span)?)
            }
            Stmt::GpuLoop { count, body } => {
                let mut own = 0.0;
                if let ExprKind::Closure(body, _) = body.kind {
                    own = repeated(per_iteration + self.call(body, Vec::new())?, known.value(count), count.span)?;
                }
                self.plus_children(own, node, known)
            }
            Stmt::Draw(_) | Stmt::Emit(_) => self.plus_children(self.quantity.per_shape(), node, known),
            Stmt::Let(local, value) => {
                let bound = self.plus_children(0.0, node, known);
                if let Some(value) = known.value(value) {
                    known.values.insert(*local, value);
                }
                bound
            }
            Stmt::Assign(..) => {
                let bound = self.plus_children(0.0, node, known);
                if let Some(local) = assigned_local(stmt) {
                    known.values.remove(&local);
                }
                bound
            }
            Stmt::InitGlobal(..)
            | Stmt::Eval(_)
            | Stmt::Break
            | Stmt::Continue
            | Stmt::Return(_)
            | Stmt::DebugValue(..)
            | Stmt::FailedAssertion(_) => self.plus_children(0.0, node, known),
        }
    }

    /// The sum of what a node does by itself and of the bounds of its children.
    fn plus_children(&mut self, own: f64, node: Node<'p>, known: &mut KnownLocals) -> UpperBound {
        let mut total = Ok(own);
        node.children(&mut |child| {
            if let Ok(so_far) = total {
                total = self.node(child, known).map(|bound| so_far + bound);
            }
        });
        total
    }
}

/// The bound of a loop, from that of each iteration. A loop that adds nothing needs no trip count.
fn repeated(each: f64, trip_count: Option<f64>, span: Span) -> UpperBound {
    if each == 0.0 { Ok(0.0) } else { trip_count.map(|count| count * each).ok_or(span) }
}
