//! Compiles a script: checks it, splits its transforms, and makes its bytecode. GPU code is staged later, as it runs.

use std::sync::Arc;
use std::time::Duration;

use crate::diagnostic::{Diagnostic, Error};
use crate::frame::ScriptInfo;
use crate::host::Host;
use crate::ir::subset::Effects;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Kernel, Program, Unit, transform_split};
use crate::source::Sources;
use crate::stage;
use crate::types::{BlendMode, Type};
use crate::vm::{Executable, Tracing};

/// A script that has been checked and compiled. It is cheap to clone, and [`Sketch`](crate::Sketch) runs it.
#[derive(Clone)]
pub struct Script {
    pub(super) compiled: Arc<CompiledScript>,
}

pub(super) struct CompiledScript {
    pub sources: Arc<Sources>,
    pub unit: Unit,
    pub executable: Arc<Executable>,
    /// The maths of every draw site's `@` operands.
    pub transform_kernel: Arc<Kernel>,
    warnings: Vec<Diagnostic>,
    keeps_history: bool,
    has_nonlinear_blends: bool,
}

impl Script {
    /// Compiles a script that imports no files. The name is for diagnostics.
    pub fn compile(name: &str, source: &str) -> Result<Script, Error> {
        Script::compile_with(name, source, &mut ())
    }

    /// Compiles a script whose modules the host finds. The error has every diagnostic, warnings included.
    pub fn compile_with(name: &str, source: &str, host: &mut dyn Host) -> Result<Script, Error> {
        let mut sources = Sources::new(name, source);
        let (mut unit, mut problems) = crate::check::check(&mut sources, host);
        if let Some(errors) = unit.as_ref().map(stage::object_problems).filter(|errors| !errors.is_empty()) {
            problems.extend(errors);
            unit = None;
        }
        let sources = Arc::new(sources);
        let diagnostics = problems.into_iter().map(|problem| Diagnostic::new(problem, &sources)).collect();
        let Some(unit) = unit else { return Err(Error::Script(diagnostics)) };
        let (program, transform_kernel) = transform_split::split(&unit.program);
        let executable = Executable::new(unit.program.clone(), program, Tracing::Off)
            .map_err(|problem| Error::at(*problem, &sources))?;
        let compiled = CompiledScript {
            keeps_history: needs_history(&unit.program),
            has_nonlinear_blends: has_nonlinear_blends(&unit.program),
            sources,
            unit,
            executable: Arc::new(executable),
            transform_kernel,
            warnings: diagnostics,
        };
        Ok(Script { compiled: Arc::new(compiled) })
    }

    /// What is suspect, though it compiles.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.compiled.warnings
    }

    /// Whether every frame is the same: nothing runs after start-up, and no frame builds on the last.
    pub fn is_still(&self) -> bool {
        !self.is_animated() && self.unit().hooks.drag.is_none()
    }

    /// Whether frames may differ with no input at all.
    pub(crate) fn is_animated(&self) -> bool {
        self.unit().hooks.update.is_some() || self.reads_previous()
    }

    pub(crate) fn reads_previous(&self) -> bool {
        self.effects().iter().any(|effects| effects.reads_previous)
    }

    /// Whether it uses `persist` or `previous`, so that a frame's picture depends on those before it.
    pub fn keeps_history(&self) -> bool {
        self.compiled.keeps_history
    }

    /// Where each function and draw site runs, what is sent to the GPU, and which loops could run there.
    pub fn explain(&self) -> String {
        super::explain::explain(&self.compiled)
    }

    /// Checks values for its params, as text. It says of each whether it differs from the default.
    pub(crate) fn param_checker(&self) -> impl FnMut(&str, &str) -> Result<bool, Error> {
        let mut declared = super::params::at_defaults(self);
        move |name, text| {
            super::params::set(&mut declared, name, text, |default| default.parse_like(text))?;
            Ok(declared.iter().any(|param| param.name == name && param.value != param.default))
        }
    }

    /// What a renderer needs to know of it.
    pub(super) fn info(&self, drawing_time: Duration) -> ScriptInfo {
        ScriptInfo {
            transform_kernel: self.compiled.transform_kernel.clone(),
            sources: self.compiled.sources.clone(),
            has_nonlinear_blends: self.compiled.has_nonlinear_blends,
            drawing_time,
        }
    }

    pub(super) fn unit(&self) -> &Unit {
        &self.compiled.unit
    }

    /// The effects of each function, by its number.
    pub(super) fn effects(&self) -> &[Effects] {
        self.compiled.executable.effects()
    }

    pub(crate) fn sources(&self) -> &Arc<Sources> {
        &self.compiled.sources
    }
}

/// Whether any function calls a built-in that can show an earlier frame's pixels.
fn needs_history(program: &Program) -> bool {
    let mut is_such_a_call = |node| {
        let Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) = node else { return false };
        builtin.needs_history
    };
    program.functions.iter().any(|function| walk::any(&function.body, &mut is_such_a_call))
}

/// Whether any function may name a blend that is not linear. A constant that has some blend inside it counts.
fn has_nonlinear_blends(program: &Program) -> bool {
    fn holds_blend(ty: &Type) -> bool {
        ty.parts().into_iter().any(|part| *part == Type::BlendMode || holds_blend(part))
    }
    let mut is_such_a_constant = |node| {
        let Node::Expr(Expr { kind: ExprKind::Const(slots, _), ty, .. }) = node else { return false };
        if *ty == Type::BlendMode { !BlendMode::from_slot(slots[0]).is_linear() } else { holds_blend(ty) }
    };
    program.functions.iter().any(|function| walk::any(&function.body, &mut is_such_a_constant))
}

impl std::fmt::Debug for Script {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Script").field(&self.compiled.sources.main().name).finish()
    }
}
