//! What is known about loops before they run.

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
    pub inclusive: bool,
    /// It runs while the counter is above the end.
    pub descends: bool,
    pub subtracts: bool,
}

impl<'e> CountedLoop<'e> {
    /// The local that a loop's step changes.
    pub fn counter(step: &[Stmt]) -> Option<LocalId> {
        if let [Stmt::Assign(Expr { kind: ExprKind::Local(counter), .. }, _)] = step { Some(*counter) } else { None }
    }

    pub fn of(counter: LocalId, condition: &'e Expr, step: &'e [Stmt]) -> Option<Self> {
        let [step] = step else { return None };
        let (Stride { step, subtracts }, Limit { end, inclusive, descends }) =
            (Stride::of(counter, step)?, Limit::of(counter, condition)?);
        Some(CountedLoop { end, step, inclusive, descends, subtracts })
    }
}

fn is_counter(counter: LocalId, expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Local(local) if local == counter && expr.ty == Type::Float)
}

fn is_free_of(counter: LocalId, expr: &Expr) -> bool {
    !Node::Expr(expr).any(&mut |node| matches!(node, Node::Expr(expr) if is_counter(counter, expr)))
}

/// The `i += step` of a [`CountedLoop`].
struct Stride<'e> {
    step: &'e Expr,
    subtracts: bool,
}

impl<'e> Stride<'e> {
    fn of(counter: LocalId, stmt: &'e Stmt) -> Option<Self> {
        let Stmt::Assign(target, Expr { kind: ExprKind::Builtin(change, operands), .. }) = stmt else { return None };
        let [from, step] = operands.as_slice() else { return None };
        let subtracts = change.binary_operator() == Some(BinaryOperator::Subtract);
        let adds = change.binary_operator() == Some(BinaryOperator::Add);
        let is_counting = is_counter(counter, target) && is_counter(counter, from) && (adds || subtracts);
        (is_counting && is_free_of(counter, step)).then_some(Stride { step, subtracts })
    }
}

/// The `i < end` of a [`CountedLoop`].
struct Limit<'e> {
    end: &'e Expr,
    inclusive: bool,
    descends: bool,
}

impl<'e> Limit<'e> {
    fn of(counter: LocalId, condition: &'e Expr) -> Option<Self> {
        let ExprKind::Builtin(test, sides) = &condition.kind else { return None };
        let [left, right] = sides.as_slice() else { return None };
        let is_mirrored = !is_counter(counter, left);
        let (tested, end) = if is_mirrored { (right, left) } else { (left, right) };
        let (inclusive, is_greater) = match test.comparison()? {
            Comparison::Less => (false, false),
            Comparison::LessEqual => (true, false),
            Comparison::Greater => (false, true),
            Comparison::GreaterEqual => (true, true),
            Comparison::Equal | Comparison::NotEqual => return None,
        };
        (is_counter(counter, tested) && is_free_of(counter, end)).then_some(Limit {
            end,
            inclusive,
            descends: is_greater != is_mirrored,
        })
    }
}

/// The statements that every turn of a loop runs before the next, each by the local that it alone changes.
fn sole_steps(repeat: &Loop) -> FxHashMap<LocalId, &Stmt> {
    let changed = |node: Node| match node {
        Node::Stmt(Stmt::Assign(Expr { kind: ExprKind::Local(local), .. }, _)) => Some(*local),
        _ => None,
    };
    let mut changes = FxHashMap::<LocalId, usize>::default();
    let mut count = |node| changed(node).into_iter().for_each(|local| *changes.entry(local).or_default() += 1);
    Node::Expr(&repeat.condition).each(&mut count);
    [&repeat.body, &repeat.step].into_iter().for_each(|block| walk::each(block, &mut count));
    let may_skip = |stmt: &Stmt| walk::has_jump(std::slice::from_ref(stmt), |stmt| matches!(stmt, Stmt::Continue));
    let certain = repeat.body.iter().take_while(|stmt| !may_skip(stmt)).chain(&repeat.step);
    let steps = certain.filter_map(|stmt| Some((changed(Node::Stmt(stmt))?, stmt)));
    steps.filter(|(local, _)| changes[local] == 1).collect()
}

#[derive(Clone, Copy, PartialEq)]
pub enum BoundedQuantity {
    Shapes,
    Iterations,
}

/// A function, and the bits of those of its arguments that are known.
type Call = (FuncId, Vec<Option<u64>>);

/// Works out the most that functions can do, and remembers it.
pub struct BoundAnalysis<'p> {
    program: &'p Program,
    measure: BoundedQuantity,
    known: FxHashMap<Call, Result<f64, Span>>,
    depth: usize,
    /// How large `known` may grow for the function that was asked about.
    budget: usize,
}

/// The numbers, and the lengths of the list literals, that a function's locals are known to hold.
struct Known<'p> {
    function: &'p Function,
    values: FxHashMap<LocalId, f64>,
}

fn sign(is_negative: bool) -> f64 {
    if is_negative { -1.0 } else { 1.0 }
}

impl Known<'_> {
    fn value(&self, expr: &Expr) -> Option<f64> {
        match (&expr.kind, &expr.ty) {
            (_, Type::Array(_, length) | Type::InlineArray(_, length)) => Some((*length).into()),
            (ExprKind::New(elements), Type::List(_)) => Some(elements.len() as f64),
            (ExprKind::Const(slots, _), Type::Float | Type::Bool) => Some(slots[0]),
            (ExprKind::Local(local), _) if !self.function.local(*local).assigned => self.values.get(local).copied(),
            (ExprKind::Length(list) | ExprKind::Reinterpret(list), _) => self.value(list),
            (ExprKind::Builtin(builtin, args), Type::Float)
                if args.iter().all(|arg| matches!(arg.ty, Type::Float | Type::Bool)) =>
            {
                let args =
                    args.iter().map(|arg| Some(Expr::float(self.value(arg)?, arg.span))).collect::<Option<_>>()?;
                Expr::builtin(builtin, args, Type::Float, expr.span).as_constant().map(|slots| slots[0])
            }
            _ => None,
        }
    }

    /// In a loop, an earlier turn may have changed any of them.
    fn forget_variables(&mut self) {
        self.values.retain(|local, _| !self.function.local(*local).assigned);
    }

    /// The most turns that a loop can take: it ends when any one of the tests that `and` joins fails.
    fn trips(&self, repeat: &Loop) -> Option<f64> {
        let gain = |(counter, stmt)| {
            let stride = Stride::of(counter, stmt)?;
            Some((counter, self.value(stride.step)? * sign(stride.subtracts)))
        };
        let gains = sole_steps(repeat).into_iter().filter_map(gain).collect();
        let (mut tests, mut least) = (vec![&repeat.condition], None::<f64>);
        while let Some(test) = tests.pop() {
            match &test.kind {
                ExprKind::And(first, second) => tests.extend([&**first, &**second]),
                ExprKind::Builtin(_, sides) => {
                    let counts = sides.iter().filter_map(|side| self.trips_by(side, test, &gains));
                    least = counts.chain(least).reduce(f64::min);
                }
                _ => {}
            }
        }
        least
    }

    /// The most turns that one test allows, given what each counter gains in a turn.
    fn trips_by(&self, counter: &Expr, test: &Expr, gains: &FxHashMap<LocalId, f64>) -> Option<f64> {
        let ExprKind::Local(counter) = counter.kind else { return None };
        let (&start, &gain, limit) = (self.values.get(&counter)?, gains.get(&counter)?, Limit::of(counter, test)?);
        let [start, end, step] = [start, self.value(limit.end)?, gain].map(|value| value * sign(limit.descends));
        let mut trips = [0.0];
        Intrinsic::TripCount.builtin().evaluate(&[&[start, end, step, limit.inclusive.into()]], &mut trips).ok()?;
        // In f32, fractions may add up to one turn more, and a huge counter may not move at all.
        let slack = if step.fract() == 0.0 && start.fract() == 0.0 { 0.0 } else { 1.0 };
        (trips[0].is_finite() && start.abs().max(end.abs()) < step * f64::from(1 << 23)).then_some(trips[0] + slack)
    }
}

impl<'p> BoundAnalysis<'p> {
    pub fn new(program: &'p Program, measure: BoundedQuantity) -> Self {
        BoundAnalysis { program, measure, known: FxHashMap::default(), depth: 0, budget: 0 }
    }

    /// The most that one call of a function can do, or the loop that has no known bound.
    /// A call of a function value counts as nothing: only a kernel, which has none, gives the last word.
    pub fn upper_bound(&mut self, function: FuncId) -> Result<f64, Span> {
        if self.known.len() > limits::GPU_OPERATIONS {
            self.known.clear();
        }
        self.budget = self.known.len() + limits::GPU_OPERATIONS;
        self.call(function, Vec::new())
    }

    fn call(&mut self, id: FuncId, args: Vec<Option<f64>>) -> Result<f64, Span> {
        let key = (id, args.iter().map(|arg| arg.map(f64::to_bits)).collect());
        if let Some(known) = self.known.get(&key) {
            return *known;
        }
        let function = self.program.function(id);
        if self.depth > 2 * limits::GPU_DEPTH || self.known.len() > self.budget {
            return Err(function.span);
        }
        let values = (0..).map(LocalId).zip(args).filter_map(|(local, value)| Some((local, value?))).collect();
        self.known.insert(key.clone(), Ok(0.0));
        let most = self.block(&function.body, &mut Known { function, values });
        self.known.insert(key, most);
        most
    }

    fn block(&mut self, block: &'p [Stmt], known: &mut Known) -> Result<f64, Span> {
        block.iter().map(|stmt| self.node(Node::Stmt(stmt), known)).sum()
    }

    fn node(&mut self, node: Node<'p>, known: &mut Known) -> Result<f64, Span> {
        self.depth += 1;
        let most = self.within(node, known);
        self.depth -= 1;
        most
    }

    fn within(&mut self, node: Node<'p>, known: &mut Known) -> Result<f64, Span> {
        let turn = f64::from(self.measure == BoundedQuantity::Iterations);
        let repeated = |each: f64, trips: Option<f64>, span| {
            if each == 0.0 { Ok(0.0) } else { trips.map(|trips| trips * each).ok_or(span) }
        };
        let own = match node {
            Node::Stmt(Stmt::If(arms, otherwise)) => {
                let (mut tests, mut most) = (0.0, 0.0_f64);
                for (condition, block) in arms {
                    tests += self.node(Node::Expr(condition), known)?;
                    most = most.max(self.block(block, known)?);
                }
                return Ok(tests + most.max(self.block(otherwise, known)?));
            }
            Node::Stmt(Stmt::Loop(repeat)) => {
                let trips = known.trips(repeat);
                known.forget_variables();
                let test = self.node(Node::Expr(&repeat.condition), known)?;
                let each = turn + test + self.block(&repeat.body, known)? + self.block(&repeat.step, known)?;
                return Ok(test + repeated(each, trips, repeat.condition.span)?);
            }
            Node::Stmt(Stmt::Foreach(_, list, body)) => {
                known.forget_variables();
                return Ok(self.node(Node::Expr(list), known)?
                    + repeated(turn + self.block(body, known)?, known.value(list), list.span)?);
            }
            Node::Stmt(Stmt::GpuLoop { count, body: Expr { kind: ExprKind::Closure(body, _), .. } }) => {
                repeated(turn + self.call(*body, Vec::new())?, known.value(count), count.span)?
            }
            Node::Stmt(Stmt::Draw(_) | Stmt::Emit(_)) => 1.0 - turn,
            Node::Expr(Expr { kind: ExprKind::Call(callee, args), .. }) => {
                self.call(*callee, args.iter().map(|arg| known.value(arg)).collect())?
            }
            _ => 0.0,
        };
        let mut sum = Ok(own);
        node.children(&mut |child| sum = sum.and_then(|sum| Ok(sum + self.node(child, known)?)));
        match node {
            Node::Stmt(Stmt::Let(local, value)) => known.values.extend(known.value(value).map(|value| (*local, value))),
            Node::Stmt(Stmt::Assign(Expr { kind: ExprKind::Local(local), .. }, _)) => _ = known.values.remove(local),
            _ => {}
        }
        sum
    }
}
