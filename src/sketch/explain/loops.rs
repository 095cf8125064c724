//! Which loops could take `gpu`.

use rustc_hash::FxHashSet;

use super::report::{Report, Section};
use super::{Explainer, OnGpu};
use crate::ir::loops::CountedLoop;
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::{Effects, GpuRole};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, Function, LocalId, Stmt};
use crate::types::Type;

impl Explainer<'_> {
    /// Tries each loop that draws as a `gpu` loop, by making a function of its body.
    pub(super) fn loops(&self, on_gpu: &OnGpu, report: &mut Report) {
        let (mut trial, mut candidates) = (self.program.clone(), Vec::new());
        let draws = &mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) => {
                self.script.executable.effects()[callee.index()].draws
            }
            _ => Effects::of(node).draws,
        };
        for (_, function) in (0..).map(FuncId).zip(&self.program.functions).filter(|(id, _)| !on_gpu.contains_key(id)) {
            walk::each(&function.body, &mut |node| {
                let (span, body, is_counted, own) = match node {
                    Node::Stmt(Stmt::Loop(repeat)) => {
                        let is_counted = CountedLoop::counter(&repeat.step)
                            .is_some_and(|counter| CountedLoop::of(counter, &repeat.condition, &repeat.step).is_some());
                        (repeat.condition.span, &repeat.body, is_counted, None)
                    }
                    Node::Stmt(Stmt::Foreach(local, list, body)) => (list.span, body, true, Some(*local)),
                    _ => return,
                };
                if !walk::any(body, draws) {
                    return;
                }
                let leaves = walk::has_jump(body, |stmt| matches!(stmt, Stmt::Break))
                    || walk::any(body, &mut |node| matches!(node, Node::Stmt(Stmt::Return(_))));
                let mut inside: FxHashSet<LocalId> = own.into_iter().collect();
                walk::each(body, &mut |node| {
                    inside.extend(if let Node::Stmt(Stmt::Let(local, _) | Stmt::Foreach(local, ..)) = node {
                        Some(*local)
                    } else {
                        None
                    })
                });
                let captures =
                    (0..function.locals.len() as u32).map(LocalId).filter(|local| !inside.contains(local)).collect();
                let as_function = Function {
                    locals: function.locals.clone(),
                    captures,
                    body: body.clone(),
                    ..Function::new("iteration".into(), Type::Void, span)
                };
                trial.functions.push(as_function);
                let obstacle =
                    [(!is_counted, "its number of turns is not known when it starts"), (leaves, "it can end early")]
                        .into_iter()
                        .find(|(holds, _)| *holds);
                candidates.push((
                    span,
                    FuncId(trial.functions.len() as u32 - 1),
                    obstacle.map(|(_, why)| why.to_owned()),
                ));
            });
        }
        let mut reach = Reachability::new(&trial);
        for (span, body, obstacle) in candidates {
            let entry_point = GpuEntryPoint { role: GpuRole::Loop, span, functions: vec![body] };
            match obstacle.or_else(|| reach.all_problems(&entry_point).first().map(|problem| self.because(problem))) {
                None => report.add(Section::CouldTakeGpu, span, self.loop_header(span), []),
                Some(why) => report.add(Section::CpuLoops, span, self.loop_header(span), [why]),
            }
        }
    }
}
