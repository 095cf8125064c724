//! A script as a library: finding its functions by name, calling them, and staging them for export.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Sketch, Value};
use crate::diagnostic::{Error, alternatives};
use crate::frame::Canvas;
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::GpuRole;
use crate::ir::{FuncId, Function, GlobalId, Variable};
use crate::source::Span;
use crate::stage::{Callee, StageTarget};
use crate::types::Type;
use crate::vm::KernelWithInputs;

/// An error about an unknown name lists no more than this many of the known ones.
const MAX_LISTED_NAMES: usize = 20;

/// The end of a message about a name that is none of these: a suggestion, a list, or nothing.
fn suggestion<'n>(name: &str, known: impl Iterator<Item = &'n str> + Clone) -> String {
    alternatives(name, known, MAX_LISTED_NAMES).map(|advice| format!(": {advice}")).unwrap_or_default()
}

fn is_paint(first_param: Option<&Type>, result: &Type) -> bool {
    first_param == Some(&Type::VEC2) && *result == Type::Color
}

fn is_paint_function(function: &Function) -> bool {
    is_paint(function.locals[..function.params].first().map(|param| &param.ty), &function.result)
}

fn without_repeats(mut functions: Vec<Callee>) -> Vec<Callee> {
    let mut seen = FxHashSet::default();
    functions.retain(|callee| seen.insert(*callee));
    functions
}

impl Sketch {
    /// The function with this name, or each of its overloads.
    fn find_declared(&self, name: &str) -> Vec<FuncId> {
        self.script.unit().named.iter().filter(|(known, _)| &**known == name).map(|(_, id)| *id).collect()
    }

    /// The declared functions, or else a top-level variable that holds one.
    fn find_callees(&self, name: &str) -> Vec<Callee> {
        let declared = self.find_declared(name);
        if !declared.is_empty() {
            return declared.into_iter().map(Callee::Declared).collect();
        }
        // The main file's variables come last, and are preferred to a module's.
        let is_match = |global: &Variable| &*global.name == name && matches!(global.ty, Type::Function(_));
        let index = self.script.unit().program.globals.iter().rposition(is_match);
        index.map(|index| Callee::Variable(GlobalId(index as u32))).into_iter().collect()
    }

    fn unknown_function_error(&self, name: &str) -> Error {
        let known = self.script.unit().named.iter().map(|(known, _)| &**known);
        let without_hooks = known.filter(|known| !known.starts_with("on_"));
        Error::Request(format!("the script declares no function `{name}`{}", suggestion(name, without_hooks)))
    }

    fn unknown_paint_error(&self, name: &str) -> Error {
        let paints = self.script.unit().program.functions.iter().filter(|function| is_paint_function(function));
        let known: BTreeSet<&str> = paints.map(|function| &*function.name).collect();
        Error::Request(if known.contains(name) {
            format!("this frame draws no paint called `{name}`: pick one that does")
        } else {
            format!("the script has no paint `{name}`{}", suggestion(name, known.iter().copied()))
        })
    }

    /// Calls one of the script's functions on the CPU. It sees the top-level variables as start-up left them.
    ///
    /// Of several with that name, it calls the first that takes these arguments.
    pub fn call(&mut self, function: &str, args: &[Value]) -> Result<Value, Error> {
        let mut refusal = self.unknown_function_error(function);
        for id in self.find_declared(function) {
            match self.argument_slots(id, function, args) {
                Ok(slots) => return self.call_with_slots(id, function, &slots),
                Err(error) => refusal = error,
            }
        }
        Err(refusal)
    }

    fn argument_slots(&mut self, id: FuncId, function: &str, args: &[Value]) -> Result<Vec<f64>, Error> {
        let script = self.script.clone();
        let callee = script.unit().program.function(id);
        let definitions = &script.unit().program.definitions;
        if args.len() != callee.params {
            let message = format!("`{function}` takes {} arguments, but got {}", callee.params, args.len());
            return Err(Error::Request(message));
        }
        self.prepare_to_run();
        // The arguments are not roots until the call begins, so any collection has to come before they are made.
        if self.vm.heap.wants_collection() {
            self.vm.collect_garbage();
        }
        let mut slots = Vec::new();
        for (arg, param) in args.iter().zip(&callee.locals) {
            arg.write(&param.ty, &mut self.vm.heap, definitions, &mut slots).ok_or_else(|| {
                Error::Request(format!("`{function}` takes a `{}` as `{}`, but got {arg}", param.ty, param.name))
            })?;
        }
        Ok(slots)
    }

    fn call_with_slots(&mut self, id: FuncId, function: &str, slots: &[f64]) -> Result<Value, Error> {
        let result = self.vm.call(id, slots).map_err(|problem| self.error(*problem))?;
        let program = &self.script.unit().program;
        let callee = program.function(id);
        Value::read(&callee.result, &result, &self.vm.heap, &program.definitions, 0).ok_or_else(|| {
            Error::Request(format!("`{function}` returns a `{}`, which cannot leave the script", callee.result))
        })
    }

    /// Stages these functions as one kernel. It is an error if one of them cannot run on the GPU.
    pub(super) fn stage_named_functions(&mut self, names: &[String]) -> Result<KernelWithInputs, Error> {
        if let Some(unknown) = names.iter().find(|name| self.find_callees(name).is_empty()) {
            return Err(self.unknown_function_error(unknown));
        }
        let functions = without_repeats(names.iter().flat_map(|name| self.find_callees(name)).collect());
        for callee in &functions {
            self.check_gpu_subset(*callee, GpuRole::Function)?;
        }
        self.stage(StageTarget::Library { functions: &functions, strict: true }, Span::default())
    }

    /// Stages the script's pure functions and its `gpu fn`s as one kernel. Those that do not fit the GPU are left out.
    pub(super) fn stage_gpu_functions(&mut self) -> Result<KernelWithInputs, Error> {
        let unit = self.script.unit();
        let is_pure = |id: &FuncId| {
            let effects = self.script.effects()[id.index()];
            let function = unit.program.function(*id);
            let gives_something = function.result != Type::Void || function.inout_params().next().is_some();
            !effects.needs_cpu && !effects.draws && gives_something
        };
        let pure = unit.named.iter().map(|(_, id)| *id).filter(is_pure);
        let marked = unit.gpu_functions.iter().copied().filter(|id| unit.program.function(*id).captures.is_empty());
        let functions = without_repeats(pure.chain(marked).map(Callee::Declared).collect());
        self.stage(StageTarget::Library { functions: &functions, strict: false }, Span::default())
    }

    /// Runs a frame, and stages a function as a paint whose parameters after the point are inputs. It also returns
    /// that frame's canvas. A local lambda has no value outside the frame, so it is found only if it is drawn.
    pub(super) fn step_and_stage_paint(
        &mut self,
        name: &str,
        dt: f64,
    ) -> Result<(Option<KernelWithInputs>, Canvas), Error> {
        let program = &self.script.unit().program;
        let is_no_paint =
            |callee: &Callee| matches!(callee, Callee::Declared(id) if !is_paint_function(program.function(*id)));
        let Some(callee) = self.find_callees(name).into_iter().min_by_key(is_no_paint) else {
            self.vm.begin_paint_capture(name);
            let frame = self.step(dt);
            let paint = self.vm.end_paint_capture();
            return Ok((paint, frame?.picture.canvas));
        };
        let program = &self.script.unit().program;
        let (has_paint_type, span) = match callee {
            Callee::Declared(id) => (is_paint_function(program.function(id)), program.function(id).span),
            Callee::Variable(global) => {
                let Variable { ty, span, .. } = &program.globals[global.index()];
                (
                    matches!(ty, Type::Function(signature) if is_paint(signature.params.first(), &signature.result)),
                    *span,
                )
            }
            Callee::Argument => unreachable!("a name refers to a function or a variable"),
        };
        if !has_paint_type {
            let message = format!("`{name}` is not a paint, which takes a `vec2` first and returns a `color`");
            return Err(Error::Request(message));
        }
        self.check_gpu_subset(callee, GpuRole::Paint)?;
        let canvas = self.step(dt)?.picture.canvas;
        Ok((Some(self.stage(StageTarget::Paint(callee), span)?), canvas))
    }

    /// Stages a lambda that start-up drew with. It can only be caught by going through start-up again.
    pub(super) fn capture_start_up_paint(&self, name: &str) -> Result<KernelWithInputs, Error> {
        let mut rerun = self.unstarted_copy(Box::new(()));
        rerun.vm.begin_paint_capture(name);
        rerun.start_up().ok().and_then(|()| rerun.vm.end_paint_capture()).ok_or_else(|| self.unknown_paint_error(name))
    }

    /// Fails if a declared function cannot run on the GPU. What a variable holds is checked only as it is staged.
    fn check_gpu_subset(&self, callee: Callee, role: GpuRole) -> Result<(), Error> {
        let Callee::Declared(id) = callee else { return Ok(()) };
        let program = &self.script.unit().program;
        let entry_point = GpuEntryPoint { role, span: program.function(id).span, functions: vec![id] };
        match Reachability::new(program).new_problems(&entry_point).into_iter().next() {
            Some(problem) => Err(self.error(problem)),
            None => Ok(()),
        }
    }

    /// Stages a target that takes no function value, with the top-level variables as start-up left them.
    fn stage(&mut self, target: StageTarget, span: Span) -> Result<KernelWithInputs, Error> {
        self.prepare_to_run();
        self.vm.stage_for_export(target, 0.0, span).map_err(|problem| self.error(*problem))
    }
}
