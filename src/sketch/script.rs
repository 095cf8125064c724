//! A compiled script.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Error};
use crate::host::Host;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Kernel, Unit, transform_split};
use crate::source::Sources;
use crate::vm::Executable;

/// A script that has been checked and compiled. It is cheap to clone, and [`Sketch`](crate::Sketch) runs it.
#[derive(Clone)]
pub struct Script(pub(super) Arc<Compiled>);

pub(super) struct Compiled {
    pub sources: Arc<Sources>,
    pub unit: Unit,
    pub executable: Arc<Executable>,
    pub sites: Arc<Kernel>,
    warnings: Vec<Diagnostic>,
    keeps_history: bool,
}

impl Script {
    /// Compiles a script that imports no files. The name is for diagnostics.
    pub fn compile(name: &str, source: &str) -> Result<Script, Error> {
        Script::compile_with(name, source, &mut ())
    }

    /// Compiles a script whose modules the host finds. The error has every diagnostic, warnings included.
    pub fn compile_with(name: &str, source: &str, host: &mut dyn Host) -> Result<Script, Error> {
        let mut sources = Sources::new(name, source);
        let (unit, problems) = crate::check::check(&mut sources, host);
        let sources = Arc::new(sources);
        let warnings = problems.into_iter().map(|problem| Diagnostic::new(problem, &sources)).collect();
        let Some(unit) = unit else { return Err(Error::Script(warnings)) };
        let (program, sites) = transform_split::split(&unit.program);
        let executable =
            Executable::new(unit.program.clone(), program, false).map_err(|problem| Error::at(*problem, &sources))?;
        let looks_back = &mut |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) if builtin.needs_history);
        let keeps_history = unit.program.functions.iter().any(|function| walk::any(&function.body, looks_back));
        Ok(Script(Arc::new(Compiled {
            sources,
            unit,
            executable: Arc::new(executable),
            sites: Arc::new(sites),
            warnings,
            keeps_history,
        })))
    }

    /// What is suspect, though it compiles.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// Whether every frame is the same: nothing runs after start-up, and no frame builds on the last.
    pub fn is_still(&self) -> bool {
        !self.is_animated() && self.0.unit.hooks.drag.is_none()
    }

    /// Whether frames may differ with no input at all.
    pub(crate) fn is_animated(&self) -> bool {
        self.0.unit.hooks.update.is_some() || self.reads_previous()
    }

    pub(crate) fn reads_previous(&self) -> bool {
        self.0.executable.effects().iter().any(|effects| effects.reads_previous)
    }

    /// Whether it uses `persist` or `previous`, so that a frame's picture depends on those before it.
    pub fn keeps_history(&self) -> bool {
        self.0.keeps_history
    }

    /// Where each function and drawing site runs, what is sent to the GPU, and which loops could run there.
    pub fn explain(&self) -> String {
        super::explain::explain(&self.0)
    }

    pub(crate) fn sources(&self) -> &Arc<Sources> {
        &self.0.sources
    }
}

impl std::fmt::Debug for Script {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Script").field(&self.0.sources.main().name).finish()
    }
}
