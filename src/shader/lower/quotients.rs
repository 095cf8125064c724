//! Finds the divisions whose quotient must be exact when it is a whole number.
//!
//! FXC, DXC and fast-math compile `a / b` as `a * (1 / b)`, which makes 41 / 41 a little less than 1. That is harmless
//! unless the quotient is then rounded, as in `floor(i / 41)`. So only such divisions pay for the helper `quotient`.
//!
//! The analysis is reachability in a graph of where values are copied to. It ignores the order of statements, and
//! which part of a variable is meant. A value is followed through variables, calls and the operations that keep a
//! whole number whole without scaling it, such as `+` and `min`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::builtins::{Builtin, Intrinsic, ParamRole};
use crate::ir::walk::{self, Node};
use crate::ir::{EmitTransform, Expr, ExprKind, FuncId, GlobalId, LocalId, Program, Stmt};
use crate::operator::{BinaryOperator, UnaryOperator};
use crate::source::Span;

/// A node of the graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    /// The result of the division that is written here.
    Quotient(Span),
    Local(FuncId, LocalId),
    Global(GlobalId),
    Result(FuncId),
    /// Every index, and every operand that a built-in rounds.
    Rounding,
}

/// The places of a kernel whose values are rounded.
pub struct RoundedValues(FxHashSet<Place>);

impl RoundedValues {
    pub fn of(program: &Program) -> Self {
        let mut graph = FlowGraph { function: FuncId(0), sources: FxHashMap::default() };
        for (function, id) in program.functions.iter().zip(0..) {
            graph.function = FuncId(id);
            walk::each(&function.body, &mut |node| match node {
                Node::Stmt(stmt) => graph.statement(stmt),
                Node::Expr(expr) => graph.expr(expr),
            });
        }
        let mut rounded = FxHashSet::default();
        let mut pending = vec![Place::Rounding];
        while let Some(place) = pending.pop() {
            rounded.insert(place);
            pending.extend(graph.sources.remove(&place).unwrap_or_default());
        }
        RoundedValues(rounded)
    }

    pub fn has_quotient(&self, division: Span) -> bool {
        self.0.contains(&Place::Quotient(division))
    }

    pub fn has_result(&self, function: FuncId) -> bool {
        self.0.contains(&Place::Result(function))
    }
}

struct FlowGraph {
    /// The function whose code is being added.
    function: FuncId,
    /// For each place, those whose values reach it directly.
    sources: FxHashMap<Place, Vec<Place>>,
}

impl FlowGraph {
    fn statement(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Let(local, value) => self.flow(value, Place::Local(self.function, *local)),
            Stmt::Assign(target, value) => {
                if let ExprKind::Local(local) = target.storage().kind {
                    self.flow(value, Place::Local(self.function, local));
                } else if let ExprKind::Global(global) = target.storage().kind {
                    self.flow(value, Place::Global(global));
                }
            }
            Stmt::Return(Some(value)) => self.flow(value, Place::Result(self.function)),
            Stmt::Emit(emit) => {
                let warps = emit.transforms.iter().filter_map(|transform| match transform {
                    EmitTransform::Warp(warp) => Some(warp),
                    EmitTransform::Affine(_) => None,
                });
                // The first parameter of each is the point.
                for bound in emit.paint.iter().chain(warps) {
                    self.arguments(bound.function, 1, &bound.args);
                }
            }
            Stmt::Eval(_) | Stmt::If(..) | Stmt::Loop(_) | Stmt::Break | Stmt::Continue | Stmt::Return(None) => {}
            Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {}
            cpu_only_stmt!() => unreachable!("a kernel has no such statement"),
        }
    }

    fn expr(&mut self, expr: &Expr) {
        if let ExprKind::Call(callee, args) = &expr.kind {
            self.arguments(*callee, 0, args);
        } else if let ExprKind::Index(_, index) = &expr.kind {
            self.flow(index, Place::Rounding);
        } else if let ExprKind::Builtin(builtin, args) = &expr.kind {
            for (param, arg) in builtin.params.iter().zip(args) {
                if matches!(param.role, Some(ParamRole::Quantised | ParamRole::ComponentIndex)) {
                    self.flow(arg, Place::Rounding);
                }
            }
        }
    }

    fn arguments(&mut self, callee: FuncId, first_parameter: u32, args: &[Expr]) {
        for (arg, parameter) in args.iter().zip(first_parameter..) {
            let parameter = Place::Local(callee, LocalId(parameter));
            self.flow(arg, parameter);
            if let ExprKind::InOut(local) = arg.kind {
                self.sources.entry(Place::Local(self.function, local)).or_default().push(parameter);
            }
        }
    }

    /// Adds an edge from each place whose value may be, or be a term of, this expression's.
    fn flow(&mut self, value: &Expr, into: Place) {
        let source = match &value.kind {
            ExprKind::Local(local) | ExprKind::InOut(local) => Place::Local(self.function, *local),
            ExprKind::Global(global) => Place::Global(*global),
            ExprKind::Call(callee, _) => Place::Result(*callee),
            ExprKind::Builtin(builtin, _) if builtin.is(Intrinsic::Binary(BinaryOperator::Divide)) => {
                Place::Quotient(value.span)
            }
            ExprKind::Builtin(builtin, parts) if passes_operands_on(builtin) => return self.flow_all(parts, into),
            ExprKind::Compose(parts) => return self.flow_all(parts, into),
            ExprKind::Conditional(parts) => return self.flow_all(&parts[1..], into),
            ExprKind::Extract(inner, _)
            | ExprKind::Swizzle(inner, _)
            | ExprKind::Index(inner, _)
            | ExprKind::Block(_, inner)
            | ExprKind::Reinterpret(inner) => return self.flow(inner, into),
            ExprKind::Const(..) | ExprKind::Builtin(..) | ExprKind::Length(_) => return,
            ExprKind::And(..) | ExprKind::Or(..) => return,
            cpu_only_expr!() => unreachable!("a kernel has no such expression"),
        };
        self.sources.entry(into).or_default().push(source);
    }

    fn flow_all(&mut self, values: &[Expr], into: Place) {
        for value in values {
            self.flow(value, into);
        }
    }
}

/// Whether a built-in gives one of its operands, or their sum, but for signs.
fn passes_operands_on(builtin: &Builtin) -> bool {
    use Intrinsic::{Abs, Binary, Clamp, Component, Max, Min, Splat, Unary, WithComponent};
    matches!(
        builtin.intrinsic,
        Some(Binary(BinaryOperator::Add | BinaryOperator::Subtract) | Unary(UnaryOperator::Negate))
            | Some(Abs | Min | Max | Clamp | Component | Splat | WithComponent)
    )
}
