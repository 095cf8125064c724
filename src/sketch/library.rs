//! A script as a library: calling its functions, and staging them for export.

use super::{Sketch, Value};
use crate::diagnostic::{Error, nearest};
use crate::ir::FuncId;
use crate::ir::reach::{Entrance, Reach};
use crate::ir::subset::Role;
use crate::source::Span;
use crate::stage::Subject;
use crate::types::Type;
use crate::vm::Bound;

impl Sketch {
    fn function_named(&self, name: &str) -> Result<FuncId, Error> {
        let named = &self.script.0.unit.named;
        named.iter().find(|(known, _)| &**known == name).map(|(_, id)| *id).ok_or_else(|| {
            let near = nearest(name, named.iter().map(|(known, _)| &**known));
            Error::Request(format!(
                "the script has no function `{name}`{}",
                near.map(|near| format!(": did you mean `{near}`?")).unwrap_or_default()
            ))
        })
    }

    /// Calls one of the script's functions on the CPU. It sees the top-level variables as start-up left them.
    pub fn call(&mut self, function: &str, args: &[Value]) -> Result<Value, Error> {
        let (id, script) = (self.function_named(function)?, self.script.clone());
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
        let result = self.vm.call(id, &slots).map_err(|problem| self.error(problem))?;
        Value::read(&callee.result, &result, &self.vm.heap, definitions, 0).ok_or_else(|| {
            Error::Request(format!("`{function}` returns a `{}`, which cannot leave the script", callee.result))
        })
    }

    /// These functions as a kernel, or with `None` all that fit the GPU.
    pub(crate) fn library(&mut self, names: Option<&[String]>) -> Result<Bound, Error> {
        let script = self.script.clone();
        let (unit, traits) = (&script.0.unit, script.0.executable.traits());
        let mut functions: Vec<FuncId> = match names {
            Some(names) => names.iter().map(|name| self.function_named(name)).collect::<Result<_, _>>()?,
            None => {
                let is_pure = |id: &FuncId| {
                    !traits[id.index()].needs_cpu
                        && !traits[id.index()].draws
                        && unit.program.function(*id).result != Type::Void
                };
                let declared =
                    unit.gpu_functions.iter().copied().filter(|id| unit.program.function(*id).captures.is_empty());
                unit.named.iter().map(|(_, id)| *id).filter(is_pure).chain(declared).collect()
            }
        };
        let mut seen = rustc_hash::FxHashSet::default();
        functions.retain(|id| seen.insert(*id));
        if names.is_some() {
            functions.iter().try_for_each(|id| self.check_subset(*id, Role::Function))?;
        }
        self.staged(Subject::Library { functions: &functions, strict: names.is_some() }, Span::default())
    }

    /// A function as a paint, whose parameters after the point are inputs.
    pub(crate) fn paint(&mut self, name: &str) -> Result<Bound, Error> {
        let id = self.function_named(name)?;
        let function = self.script.0.unit.program.function(id);
        if function.params == 0 || function.locals[0].ty != Type::VEC2 || function.result != Type::Color {
            return Err(Error::Request(format!(
                "`{name}` is not a paint, which takes a `vec2` first and returns a `color`"
            )));
        }
        self.check_subset(id, Role::Paint)?;
        self.staged(Subject::Paint(id), function.span)
    }

    fn check_subset(&self, id: FuncId, role: Role) -> Result<(), Error> {
        let program = &self.script.0.unit.program;
        let problems =
            Reach::new(program).problems(&Entrance { role, span: program.function(id).span, functions: vec![id] });
        problems.into_iter().next().map_or(Ok(()), |problem| Err(self.error(Box::new(problem))))
    }

    fn staged(&mut self, subject: Subject, span: Span) -> Result<Bound, Error> {
        self.begin();
        self.vm.export(subject, span).map_err(|problem| self.error(problem))
    }
}
