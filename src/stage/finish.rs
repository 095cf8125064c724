//! The last step of staging: assembles the kernel and the prelude from what the stager has written.

use std::sync::Arc;

use super::encoding::Destination;
use super::images::bounds_position;
use super::{Encoding, KernelGlobal, StageResult, Staged, Stager, prune};
use crate::diagnostic::{Code, Problem};
use crate::ir::loops::{BoundAnalysis, BoundedQuantity};
use crate::ir::subset::{self, GpuRole};
use crate::ir::walk::{self, Node, NodeMut};
use crate::ir::{Emit, Expr, ExprKind, FuncId, GlobalId, Kernel, Program, Stmt};
use crate::limits;
use crate::limits::GPU_INPUTS;
use crate::types::Type;

impl Stager<'_> {
    pub(super) fn finish(mut self, entries: Vec<FuncId>) -> StageResult<Staged> {
        if self.neighbours.are_used() {
            prune::prune(&mut self.functions, &self.neighbours, &[&entries[..], &self.paints, &self.warps].concat());
        }
        if self.role == GpuRole::Loop {
            self.apply_inner_placement(entries[0]);
        }
        let mut initial_values = self.initialise_own_globals(&entries);
        let mut program = Program { functions: std::mem::take(&mut self.functions), ..Program::default() };
        let inputs = add_globals(&mut program, std::mem::take(&mut self.globals), &mut initial_values);
        if inputs.len() > GPU_INPUTS {
            let message = format!("this shader passes the limit of {GPU_INPUTS} captured values");
            return self.fail(Problem::new(Code::LimitExceeded, self.site, message).help("put them in a list"));
        }
        let roots = entries.iter().chain(&self.paints).chain(&self.warps).copied();
        meter_unbounded_loops(&mut program, roots);
        unshare_callers(&mut program);

        let max_shapes = if self.role == GpuRole::Loop {
            let bound = BoundAnalysis::new(&program, BoundedQuantity::Shapes).upper_bound(entries[0]);
            subset::check_shape_count(bound, self.site).or_else(|problem| self.fail(*problem))?
        } else {
            0
        };
        let mut kernel = Kernel {
            textures: self.list_textures(&program)?,
            bounds_position: bounds_position(&program, &entries),
            initial_values,
            max_shapes,
            paints: self.paints,
            warps: self.warps,
            reads_previous: self.reads_previous,
            ..Kernel::new(program, inputs.len(), entries)
        };

        kernel.outlines_strokes = kernel.any_emit(Emit::needs_outline);

        let prelude = self.prelude.finish(inputs);
        let mut members = Vec::new();
        let mut offset = 0;
        for (index, ty) in prelude.result.parts().into_iter().enumerate() {
            // The first member says whether the guards passed, and is not an input.
            if let Some(input) = index.checked_sub(1) {
                // Only the pixels of an image go from a reference to a float.
                let is_pixels = ty.holds_references() && kernel.program.globals[input].ty == Type::Float;
                let encoding = if is_pixels { Encoding::Pixels } else { self.types.encoding(ty, Destination::Inputs) };
                members.push((offset, encoding));
            }
            offset += ty.slots();
        }
        Ok(Staged { kernel: Arc::new(kernel), prelude, encoding: Encoding::Members(members) })
    }
}

/// Gives a program its globals, with the inputs first as a kernel requires, and renumbers their uses. Returns the
/// prelude's expression for each input.
fn add_globals(
    program: &mut Program,
    globals: Vec<KernelGlobal>,
    initial_values: &mut [(GlobalId, Expr)],
) -> Vec<Expr> {
    let mut new_ids = vec![GlobalId(0); globals.len()];
    let (inputs, scratch): (Vec<_>, Vec<_>) =
        globals.into_iter().enumerate().partition(|(_, global)| global.input.is_some());
    let mut input_exprs = Vec::new();
    for (old_index, global) in inputs.into_iter().chain(scratch) {
        new_ids[old_index] = GlobalId(program.globals.len() as u32);
        program.globals.push(global.variable);
        input_exprs.extend(global.input);
    }
    let mut renumber = |node: NodeMut| {
        if let NodeMut::Expr(Expr { kind: ExprKind::Global(global), .. }) = node {
            *global = new_ids[global.index()];
        }
    };
    for function in &mut program.functions {
        walk::each_mut(&mut function.body, &mut renumber);
    }
    for (global, value) in initial_values {
        *global = new_ids[global.index()];
        walk::expr_mut(value, &mut renumber);
    }
    input_exprs
}

/// Makes every loop under a root spend from the loop budget, unless the root provably stays within that budget.
fn meter_unbounded_loops(program: &mut Program, roots: impl Iterator<Item = FuncId>) {
    let mut is_metered = vec![false; program.functions.len()];
    let mut iterations = BoundAnalysis::new(program, BoundedQuantity::Iterations);
    for root in roots {
        let is_bounded = iterations.upper_bound(root).is_ok_and(|bound| bound <= limits::GPU_ITERATIONS.into());
        is_metered[root.index()] |= !is_bounded;
    }
    // A function comes after all that it calls, so one pass from the end reaches every callee.
    for (index, function) in program.functions.iter_mut().enumerate().rev() {
        if !is_metered[index] {
            continue;
        }
        walk::each_mut(&mut function.body, &mut |node| {
            if let NodeMut::Stmt(Stmt::Loop(repeat)) = node {
                repeat.metered = true;
                // Another kernel may have the same function with no meter, so the two are not interchangeable.
                function.source_function = None;
            } else if let NodeMut::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
                is_metered[callee.index()] = true;
            }
        });
    }
}

/// When several kernels go into one shader, functions with the same `source_function` are written once. A function
/// that calls one with none is particular to this kernel too, so this clears its `source_function`.
fn unshare_callers(program: &mut Program) {
    for index in 0..program.functions.len() {
        let calls_unshared = walk::any(&program.functions[index].body, &mut |node| {
            let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node else { return false };
            program.function(*callee).source_function.is_none()
        });
        if calls_unshared {
            program.functions[index].source_function = None;
        }
    }
}
