//! `gpu` loops. The iterations run side by side, so the loop becomes a [`Stmt::GpuLoop`]: a trip count, and a closure
//! that takes the number of an iteration.
//!
//! ```text
//! gpu for let i = a; i < b; i += c { body }
//! ```
//!
//! becomes the count of `a`, `a + c`, ... below `b`, and `(index: float) { let i = a + index * c; body }`.

use super::Checker;
use super::loops::ForClauses;
use super::scope::{FunctionKind, Resolution};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::loops::CountedLoop;
use crate::ir::walk::{self, Node};
use crate::ir::{Block, Expr, ExprKind, Function, LocalId, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, Ident, Mutability};
use crate::types::Type;

// The body captures the loop's source as it does any variable outside it, under names that no script can spell.
const START_NAME: &str = "loop start";
const STEP_NAME: &str = "loop step";
const LIST_NAME: &str = "loop list";

/// What a `gpu` loop goes through. Each expression is a constant or a temporary.
pub enum LoopSource {
    Numbers { start: Expr, step: Expr },
    Elements(Expr),
}

/// The error for a `break` or a `return` in a `gpu` loop.
pub fn cannot_leave(keyword: &str, span: Span) -> Problem {
    Problem::new(Code::BadGpuLoop, span, format!("a `gpu` loop cannot `{keyword}`"))
        .note("its iterations run side by side, so one cannot stop the others")
        .help("skip an iteration with `continue`, or drop `gpu`")
}

impl Checker<'_> {
    /// Lowers a `gpu for`, given its checked clauses. If they do not count, it reports that and gives `None`.
    pub fn gpu_for_loop(&mut self, clauses: &ForClauses, body: &ast::Block, span: Span) -> Option<Block> {
        let ForClauses { init, condition, step } = clauses;
        let counted = if let [Stmt::Let(counter, start)] = &init[..] {
            CountedLoop::of(*counter, condition, step).map(|header| (*counter, start, header))
        } else {
            None
        };
        let Some((counter, start, header)) = counted else {
            self.unknown_trip_count(condition, span);
            return None;
        };
        let mut out = Vec::new();
        let start = self.function().let_temporary("start", start.clone(), &mut out);
        let end = self.function().let_temporary("end", header.end.clone(), &mut out);
        let stride = self.function().let_temporary("stride", header.step.clone(), &mut out);
        let negated_if = |negate: bool, value: &Expr| {
            if negate {
                Expr::zero(value.ty.clone(), span).binary(BinaryOperator::Subtract, value.clone())
            } else {
                value.clone()
            }
        };
        let as_bound = |negate: bool, value: &Expr| negated_if(negate, &value.clone().converted(&Type::Float));
        // `TripCount` counts upwards, so a loop that descends is mirrored.
        let bounds = vec![
            as_bound(header.descends, &start),
            as_bound(header.descends, &end),
            as_bound(header.descends != header.subtracts, &stride),
            Expr::bool(header.inclusive, span),
        ];
        let count = Expr::builtin(Intrinsic::TripCount.builtin(), bounds, Type::Float, condition.span);
        let source = LoopSource::Numbers { start, step: negated_if(header.subtracts, &stride) };
        let counter = self.function().local(counter);
        let name = Ident { name: counter.name.clone(), span: counter.span };
        let body = self.iteration_closure(source, span, |checker, value| {
            let counter = checker.declare_local(&name, value.ty.clone(), Mutability::Variable);
            let mut block = vec![Stmt::Let(counter, value)];
            block.extend(checker.scoped(|checker| checker.statements(body)));
            checker.forbid_counter_writes(counter, &block);
            block
        });
        out.push(Stmt::GpuLoop { count, body });
        Some(out)
    }

    /// Reports clauses that do not count, unless the condition has an error already.
    fn unknown_trip_count(&mut self, condition: &Expr, span: Span) {
        if Node::Expr(condition).any(&mut |node| matches!(node, Node::Expr(expr) if expr.ty.is_unknown())) {
            return;
        }
        let message = "the number of iterations is not known before this `gpu` loop starts";
        let problem = Problem::new(Code::BadGpuLoop, Span { end: condition.span.end, ..span }, message)
            .help("write it as `gpu for let i = a; i < b; i += c`, where `b` and `c` do not depend on `i`");
        self.report(problem);
    }

    fn forbid_counter_writes(&mut self, counter: LocalId, body: &[Stmt]) {
        walk::each(body, &mut |node| {
            if let Some(target) = node.written()
                && node.written_local() == Some(counter)
            {
                let problem = Problem::new(Code::BadGpuLoop, target.span, "a `gpu` loop cannot change its own counter");
                self.report(problem.help("copy it into a new variable"));
            }
        });
    }

    /// The closure that runs one iteration. `check_body` is given the value of the loop's variable.
    pub fn iteration_closure(
        &mut self,
        source: LoopSource,
        span: Span,
        check_body: impl FnOnce(&mut Self, Expr) -> Block,
    ) -> Expr {
        let keyword = Span { end: span.start + "gpu".len() as u32, ..span };
        let function = Function { params: 1, ..Function::new("iteration".into(), Type::Void, keyword) };
        let ty = Type::function(vec![Type::Float], Type::Void);
        self.scoped(|checker| {
            match &source {
                LoopSource::Numbers { start, step } => {
                    checker.declare_hidden(START_NAME, start);
                    checker.declare_hidden(STEP_NAME, step);
                }
                LoopSource::Elements(list) => checker.declare_hidden(LIST_NAME, list),
            }
            checker.closure(function, ty, FunctionKind::GpuIteration, |checker, _| {
                let value = checker.loop_variable(&source, keyword);
                check_body(checker, value)
            })
        })
    }

    fn declare_hidden(&mut self, name: &str, value: &Expr) {
        let resolution = if let ExprKind::Local(local) = value.kind {
            Resolution::Local(local)
        } else {
            Resolution::Constant(value.clone())
        };
        self.declare(&Ident { name: name.into(), span: value.span }, resolution, Mutability::Constant);
    }

    /// Adds the closure's parameter, which is the number of the iteration, and computes the loop's variable from it.
    fn loop_variable(&mut self, source: &LoopSource, span: Span) -> Expr {
        let parameter = self.function().add_temporary("index", Type::Float, span);
        let index = self.function().read(parameter, span);
        let mut read = |name: &str| self.expr(&ast::Expr { kind: ast::ExprKind::Name(name.into()), span }, None);
        match source {
            LoopSource::Numbers { .. } => {
                let start = read(START_NAME);
                let step = read(STEP_NAME);
                let index = index.converted(&start.ty);
                let offset = if step.as_constant() == Some(&[1.0]) {
                    index
                } else {
                    index.binary(BinaryOperator::Multiply, step)
                };
                if start.as_constant() == Some(&[0.0]) { offset } else { start.binary(BinaryOperator::Add, offset) }
            }
            LoopSource::Elements(_) => read(LIST_NAME).index(index, span),
        }
    }
}
