//! Stages GPU code before the script runs, to find the changes to objects that it may not make.
//!
//! Which object a name means is known only once calls are specialised. A trial has no running script to ask about
//! guards, so it stops at the first function value that it would have to look into, and leaves the rest to the VM.

use rustc_hash::FxHashSet;

use super::{Callee, RuntimeValues, StageResult, StageTarget, stage};
use crate::diagnostic::{Code, Problem};
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::{self, Effects, GpuRole};
use crate::ir::{FuncId, Function, LocalId, Program, Unit, walk};
use crate::types::Type;

/// Knows only the answer to the first guard: which function the entry is.
struct EntryOnly {
    entry: FuncId,
    has_answered: bool,
}

impl RuntimeValues for EntryOnly {
    fn peek(&mut self, prelude: &Function, _: LocalId) -> StageResult<f64> {
        if std::mem::replace(&mut self.has_answered, true) {
            return Err(Box::new(Problem::new(Code::Runtime, prelude.span, "only the running script knows this")));
        }
        Ok(f64::from(self.entry.0) + 1.0)
    }

    fn restart(&mut self) {
        self.has_answered = false;
    }
}

/// The errors in how a script's GPU code changes structs and lists, as far as they show at compile time.
pub fn object_problems(unit: &Unit) -> Vec<Problem> {
    let program = &*unit.program;
    // Most scripts change no object at all, and that is far quicker to find than their entry points are.
    let mut changes_object = |node| Effects::of(node).changes_objects;
    if !program.functions.iter().any(|function| walk::any(&function.body, &mut changes_object)) {
        return Vec::new();
    }
    let mut entry_points = Reachability::new(program).entry_points();
    entry_points.extend(unit.gpu_functions.iter().map(|&id| GpuEntryPoint {
        role: GpuRole::Function,
        span: program.function(id).span,
        functions: vec![id],
    }));
    let mut seen = FxHashSet::default();
    entry_points.retain(|entry_point| entry_point.functions.first().is_some_and(|&entry| seen.insert(entry)));
    if entry_points.is_empty() {
        return Vec::new();
    }
    let effects = subset::function_effects(program);
    let mut problems: Vec<Problem> =
        entry_points.iter().filter_map(|entry_point| object_problem(program, &effects, entry_point)).collect();
    problems.sort_by_key(|problem| problem.span);
    problems.dedup_by_key(|problem| problem.span);
    problems
}

fn object_problem(program: &Program, effects: &[Effects], entry_point: &GpuEntryPoint) -> Option<Problem> {
    let &entry = entry_point.functions.first()?;
    let function = program.function(entry);
    let takes = |ty: Type| function.params == 1 && function.locals[0].ty == ty;
    let (role, library) = (entry_point.role, [Callee::Declared(entry)]);
    let target = match role {
        GpuRole::Paint if takes(Type::VEC2) && function.result == Type::Color => StageTarget::Closure(role),
        GpuRole::Warp if takes(Type::VEC2) && function.result == Type::VEC2 => StageTarget::Closure(role),
        GpuRole::Loop if takes(Type::Float) && function.result == Type::Void => StageTarget::Closure(role),
        GpuRole::Paint | GpuRole::Warp | GpuRole::Loop => return None,
        GpuRole::Function => StageTarget::Library { functions: &library, strict: true },
    };
    if !entry_point.functions.iter().any(|function| effects[function.index()].changes_objects) {
        return None;
    }
    let mut values = EntryOnly { entry, has_answered: role == GpuRole::Function };
    let problem = stage(program, effects, target, entry_point.span, &mut values).err()?;
    (problem.code == Code::GpuSideEffect).then_some(*problem)
}
