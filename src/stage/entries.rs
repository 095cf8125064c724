//! Where staging starts: the entry functions of the kernel for each kind of [`StageTarget`].

use super::value::PartialValue;
use super::{Callee, StageResult, StageTarget, Stager};
use crate::diagnostic::{Code, Problem};
use crate::ir::subset::GpuRole;
use crate::ir::{Expr, ExprKind, FuncId};
use crate::types::Type;

impl Stager<'_> {
    pub(super) fn stage_entries(&mut self, target: StageTarget) -> StageResult<Vec<FuncId>> {
        match target {
            StageTarget::Closure(role) => Ok(vec![self.closure_entry(role)?]),
            StageTarget::Paint(callee) => Ok(vec![self.exported_paint_entry(callee)?]),
            StageTarget::Library { functions, strict } => {
                let mut entries = Vec::new();
                for &callee in functions {
                    match self.library_entry(callee) {
                        Ok(entry) => entries.push(entry),
                        Err(problem) if strict => return Err(problem),
                        Err(_) => self.abandon_open_functions(),
                    }
                    // Each function is a shader of its own, so each gets the whole limit.
                    self.nodes_visited = 0;
                }
                Ok(entries)
            }
        }
    }

    fn closure_entry(&mut self, role: GpuRole) -> StageResult<FuncId> {
        let (id, captures) = self.find_callee(Callee::Argument)?;
        if role == GpuRole::Loop {
            self.resolve_outer_placement()?;
        }
        let argument = self.dynamic_argument(match role {
            GpuRole::Loop => Type::Float,
            GpuRole::Paint | GpuRole::Warp => Type::VEC2,
            GpuRole::Function => unreachable!("a closure is pushed as a paint, a warp or the body of a loop"),
        });
        let (entry, _) = self.specialise(id, vec![argument], captures, self.site)?;
        self.root_function(&entry)
    }

    fn exported_paint_entry(&mut self, callee: Callee) -> StageResult<FuncId> {
        let (id, captures) = self.find_callee(callee)?;
        let function = self.source.function(id);
        if let Some(param) = function.inout_params().next() {
            let span = function.local(param).span;
            return self.fail(Problem::new(
                Code::GpuUnsupported,
                span,
                "an exported paint cannot have an `inout` parameter",
            ));
        }
        let extra_args: Vec<PartialValue> = function.locals[1..function.params]
            .iter()
            .map(|param| PartialValue::Prelude(self.prelude.placeholder(param)))
            .collect();
        let paint = PartialValue::Closure(id, captures);
        let entry = if extra_args.is_empty() {
            self.function_of_point(paint, Type::Color, function.span)?
        } else {
            self.wrapper_of_point(paint, extra_args, Type::Color, function.span)?
        };
        Ok(entry.function)
    }

    fn library_entry(&mut self, callee: Callee) -> StageResult<FuncId> {
        let (id, captures) = self.find_callee(callee)?;
        let function = self.source.function(id);
        self.site = function.span;
        let mut args = Vec::new();
        for param in &function.locals[..function.params] {
            let ty = if param.is_inout() { self.types.plain(&param.ty) } else { self.types.parameter(&param.ty) };
            let Some(ty) = ty else {
                let message = format!("an exported function cannot take {}", param.ty.with_article());
                let problem = Problem::new(Code::GpuUnsupported, param.span, message);
                return self.fail(problem.help("export a function that calls this one"));
            };
            args.push(self.dynamic_argument(ty));
        }
        if function.result != Type::Void && !self.types.is_plain(&function.result) {
            let message = format!("an exported function cannot return {}", function.result.with_article());
            return self.fail(Problem::new(Code::GpuUnsupported, function.span, message));
        }
        let (entry, _) = self.specialise(id, args, captures, function.span)?;
        if let Callee::Variable(global) = callee {
            self.functions[entry.function.index()].name = self.source.globals[global.index()].name.clone();
        }
        Ok(entry.function)
    }

    /// Forgets the functions that an error left unfinished, so that staging can go on with another entry.
    fn abandon_open_functions(&mut self) {
        self.open_functions.truncate(1);
        self.call_chain.clear();
        self.specialisations.retain(|_, specialisation| specialisation.is_some());
    }

    /// A dynamic value of a kernel type, which stands for what the entry's caller passes.
    fn dynamic_argument(&mut self, ty: Type) -> PartialValue {
        let site = self.site;
        let function = &mut self.current().function;
        let local = function.add_temporary("argument", ty, site);
        PartialValue::Kernel(function.read(local, site))
    }

    /// Which function a callee is, and its captures.
    fn find_callee(&mut self, callee: Callee) -> StageResult<(FuncId, Vec<PartialValue>)> {
        let value = match callee {
            Callee::Declared(id) => return Ok((id, Vec::new())),
            Callee::Argument => PartialValue::Prelude(self.prelude.argument()),
            Callee::Variable(global) => {
                let variable = &self.source.globals[global.index()];
                self.stage_expr(&Expr::new(ExprKind::Global(global), variable.ty.clone(), variable.span))?
            }
        };
        let PartialValue::Closure(id, captures) = self.resolve_closure(value)? else {
            return self.fail(Problem::new(Code::Runtime, self.site, "this function has no value yet"));
        };
        Ok((id, captures))
    }
}
