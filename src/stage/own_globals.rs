//! Stages `gpu let`. Each such variable becomes a global of the kernel, which every invocation first sets to the value
//! that the CPU had.

use super::objects::ObjectMode;
use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::diagnostic::{Code, Problem};
use crate::ir::subset::{self, GpuRole};
use crate::ir::walk::{self, Node};
use crate::ir::{Block, Expr, ExprKind, FuncId, GlobalId, Stmt, Variable};

/// A `gpu let` that the kernel uses.
pub struct OwnGlobal {
    source: GlobalId,
    global: GlobalId,
    /// Made of inputs alone, so that it can stand in any function.
    initial_value: Expr,
}

impl Stager<'_> {
    /// Stages the name of a top-level variable. It is uniform, unless it is a `gpu let` that may change.
    pub(super) fn stage_global(&mut self, source: GlobalId, read: &Expr) -> StageResult<PartialValue> {
        if let Some(own) = self.own_globals.iter().find(|own| own.source == source) {
            return Ok(PartialValue::Kernel(self.use_global(own.global, own.initial_value.ty.clone(), read.span)));
        }
        let variable = &self.source.globals[source.index()];
        let uniform = self.prelude.share_access(|_| variable.name.to_string(), read.clone());
        if !subset::is_own_global(variable) || !variable.assigned && self.object_mode == ObjectMode::Immutable {
            return Ok(PartialValue::Prelude(uniform));
        }
        let Some(initial_value) = self.copy_of_uniform(uniform.clone(), read.span)? else {
            if !variable.assigned {
                self.uncopied_global.get_or_insert(variable.span);
                return Ok(PartialValue::Prelude(uniform));
            }
            let message = format!("the GPU cannot keep a copy of this `{}` for each invocation", variable.ty);
            let problem = Problem::new(Code::GpuUnsupported, read.span, message);
            return self.fail(problem.related(variable.span, "it is a `gpu let`".to_owned()));
        };

        let own = Variable {
            assigned: variable.assigned,
            ..Variable::new(variable.name.clone(), initial_value.ty.clone(), variable.span)
        };
        let global = self.declare_global(own, None);
        self.own_globals.push(OwnGlobal { source, global, initial_value });
        self.stage_global(source, read)
    }

    /// Makes another global start as this one does, if this one is a `gpu let`.
    pub(super) fn initialise_like(&mut self, global: GlobalId, original: GlobalId) {
        if let Some(own) = self.own_globals.iter().find(|own| own.global == original) {
            self.own_globals.push(OwnGlobal { source: own.source, global, initial_value: own.initial_value.clone() });
        }
    }

    /// Makes each function that is called from outside start by setting the `gpu let`s that it may use. A library's
    /// functions call each other, so there it changes nothing, and gives the initial values instead.
    pub(super) fn initialise_own_globals(&mut self, entries: &[FuncId]) -> Vec<(GlobalId, Expr)> {
        let own_globals = std::mem::take(&mut self.own_globals);
        for own in &own_globals {
            self.globals[own.global.index()].variable.assigned = true;
        }
        if self.role == GpuRole::Function || own_globals.is_empty() {
            return own_globals.into_iter().map(|own| (own.global, own.initial_value)).collect();
        }
        // A function comes after all that it calls, so one pass finds what each one uses.
        let mut used_by: Vec<Vec<bool>> = Vec::new();
        for function in &self.functions {
            let mut used = vec![false; own_globals.len()];
            walk::each(&function.body, &mut |node| {
                let Node::Expr(expr) = node else { return };
                for (position, (used, own)) in used.iter_mut().zip(&own_globals).enumerate() {
                    *used |= matches!(expr.kind, ExprKind::Global(global) if global == own.global)
                        || matches!(expr.kind, ExprKind::Call(callee, _) if used_by[callee.index()][position]);
                }
            });
            used_by.push(used);
        }
        for root in entries.iter().chain(&self.paints).chain(&self.warps) {
            let used = own_globals.iter().zip(&used_by[root.index()]).filter(|(_, used)| **used);
            let assignments: Block = used
                .map(|(OwnGlobal { global, initial_value: value, .. }, _)| {
                    let span = self.globals[global.index()].variable.span;
                    Stmt::Assign(Expr::new(ExprKind::Global(*global), value.ty.clone(), span), value.clone())
                })
                .collect();
            self.functions[root.index()].body.splice(0..0, assignments);
        }
        Vec::new()
    }
}
