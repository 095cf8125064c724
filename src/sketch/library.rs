//! A script as a library: calling its functions, and staging them for export.

use std::collections::BTreeSet;

use super::{Sketch, Value};
use crate::diagnostic::{Error, alternatives};
use crate::frame::Canvas;
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::GpuRole;
use crate::ir::{FuncId, Function, GlobalId, Variable};
use crate::source::Span;
use crate::stage::{Callee, StageTarget};
use crate::types::Type;
use crate::vm::{Bound, PaintCapture};

/// The end of a message about a function that is none of these.
fn advice<'n>(name: &str, names: impl Iterator<Item = &'n str> + Clone) -> String {
    alternatives(name, names, 20).map(|advice| format!(": {advice}")).unwrap_or_default()
}

fn is_paint(first_param: Option<&Type>, result: &Type) -> bool {
    first_param == Some(&Type::VEC2) && *result == Type::Color
}

fn first_param(function: &Function) -> Option<&Type> {
    function.locals[..function.params].first().map(|param| &param.ty)
}

impl Sketch {
    fn declared(&self, name: &str) -> Option<FuncId> {
        self.script.0.unit.named.iter().find(|(known, _)| &**known == name).map(|(_, id)| *id)
    }

    /// A declared function, or a top-level variable that holds one. The main file's variables come last.
    fn callee(&self, name: &str) -> Option<Callee> {
        let is_it = |global: &Variable| &*global.name == name && matches!(global.ty, Type::Function(_));
        let variable = || self.script.0.unit.program.globals.iter().rposition(is_it);
        self.declared(name).map(Callee::Declared).or_else(|| Some(Callee::Variable(GlobalId(variable()? as u32))))
    }

    fn no_function(&self, name: &str) -> Error {
        let names = self.script.0.unit.named.iter().map(|(known, _)| &**known).filter(|it| !it.starts_with("on_"));
        Error::Request(format!("the script declares no function `{name}`{}", advice(name, names)))
    }

    fn no_paint(&self, name: &str) -> Error {
        let functions = self.script.0.unit.program.functions.iter();
        let paints = functions.filter(|function| is_paint(first_param(function), &function.result));
        let names: BTreeSet<&str> = paints.map(|function| &*function.name).collect();
        Error::Request(if names.contains(name) {
            format!("this frame draws no paint called `{name}`: pick one that does")
        } else {
            format!("the script has no paint `{name}`{}", advice(name, names.iter().copied()))
        })
    }

    /// Calls one of the script's functions on the CPU. It sees the top-level variables as start-up left them.
    pub fn call(&mut self, function: &str, args: &[Value]) -> Result<Value, Error> {
        let (id, script) = (self.declared(function).ok_or_else(|| self.no_function(function))?, self.script.clone());
        let (callee, definitions) = (script.0.unit.program.function(id), &script.0.unit.program.definitions);
        if args.len() != callee.params {
            return Err(Error::Request(format!(
                "`{function}` takes {} arguments, but got {}",
                callee.params,
                args.len()
            )));
        }
        self.begin();
        if self.vm.heap.wants_collection() {
            self.vm.collect();
        }
        let mut slots = Vec::new();
        for (arg, param) in args.iter().zip(&callee.locals) {
            let misfit =
                || Error::Request(format!("`{function}` takes a `{}` as `{}`, but got {arg}", param.ty, param.name));
            arg.write(&param.ty, &mut self.vm.heap, definitions, &mut slots).ok_or_else(misfit)?;
        }
        let result = self.vm.call(id, &slots).map_err(|problem| self.error(*problem))?;
        Value::read(&callee.result, &result, &self.vm.heap, definitions, 0).ok_or_else(|| {
            Error::Request(format!("`{function}` returns a `{}`, which cannot leave the script", callee.result))
        })
    }

    /// These functions as a kernel, or with `None` all that fit the GPU.
    pub(crate) fn library(&mut self, names: Option<&[String]>) -> Result<Bound, Error> {
        let script = self.script.clone();
        let (unit, effects) = (&script.0.unit, script.0.executable.effects());
        let mut functions: Vec<Callee> = match names {
            Some(names) => {
                let found = |name: &String| self.callee(name).ok_or_else(|| self.no_function(name));
                names.iter().map(found).collect::<Result<_, _>>()?
            }
            None => {
                let is_pure = |id: &FuncId| {
                    !effects[id.index()].needs_cpu
                        && !effects[id.index()].draws
                        && unit.program.function(*id).result != Type::Void
                };
                let declared =
                    unit.gpu_functions.iter().copied().filter(|id| unit.program.function(*id).captures.is_empty());
                unit.named.iter().map(|(_, id)| *id).filter(is_pure).chain(declared).map(Callee::Declared).collect()
            }
        };
        let mut seen = rustc_hash::FxHashSet::default();
        functions.retain(|id| seen.insert(*id));
        if names.is_some() {
            functions.iter().try_for_each(|id| self.check_subset(*id, GpuRole::Function))?;
        }
        self.staged(StageTarget::Library { functions: &functions, strict: names.is_some() }, Span::default())
    }

    /// Runs a frame, and gives a function as a paint whose parameters after the point are inputs.
    /// A local lambda is given only if that frame draws with it.
    pub(super) fn paint(&mut self, name: &str, dt: f64) -> Result<(Option<Bound>, Canvas), Error> {
        let script = self.script.clone();
        let program = &script.0.unit.program;
        let Some(callee) = self.callee(name) else {
            self.vm.sought_paint = Some(PaintCapture::Wanted(name.into()));
            let (frame, found) = (self.step(dt), self.vm.take_found_paint());
            return Ok((found, frame?.canvas));
        };
        let (first, result, span) = match callee {
            Callee::Variable(global)
                if let Variable { ty: Type::Function(it), span, .. } = &program.globals[global.index()] =>
            {
                (it.params.first(), &it.result, *span)
            }
            Callee::Declared(id) => {
                let function = program.function(id);
                (first_param(function), &function.result, function.span)
            }
            _ => return Err(self.no_function(name)),
        };
        if !is_paint(first, result) {
            return Err(Error::Request(format!(
                "`{name}` is not a paint, which takes a `vec2` first and returns a `color`"
            )));
        }
        self.check_subset(callee, GpuRole::Paint)?;
        let canvas = self.step(dt)?.canvas;
        Ok((Some(self.staged(StageTarget::Paint(callee), span)?), canvas))
    }

    /// A lambda that start-up drew with, which is only caught by going through start-up again.
    pub(super) fn start_up_paint(&self, name: &str) -> Result<Bound, Error> {
        let mut again = self.unhosted();
        again.vm.sought_paint = Some(PaintCapture::Wanted(name.into()));
        again.start_up().ok().and_then(|()| again.vm.take_found_paint()).ok_or_else(|| self.no_paint(name))
    }

    /// What a variable holds is checked as it is staged.
    fn check_subset(&self, callee: Callee, role: GpuRole) -> Result<(), Error> {
        let Callee::Declared(id) = callee else { return Ok(()) };
        let program = &self.script.0.unit.program;
        let problems = Reachability::new(program).problems(&GpuEntryPoint {
            role,
            span: program.function(id).span,
            functions: vec![id],
        });
        problems.into_iter().next().map_or(Ok(()), |problem| Err(self.error(problem)))
    }

    fn staged(&mut self, subject: StageTarget, span: Span) -> Result<Bound, Error> {
        self.begin();
        self.vm.export(subject, 0.0, span).map_err(|problem| self.error(*problem))
    }
}
