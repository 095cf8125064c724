//! A whole checked script.

use std::sync::Arc;

use super::{Expr, FuncId, GlobalId, Program};
use crate::source::Span;
use crate::types::{Name, Type};

#[derive(Debug)]
pub struct Unit {
    pub program: Arc<Program>,
    /// The top-level statements of each file, modules before what imports them.
    pub top_levels: Vec<FuncId>,
    /// Runs the state initialisers and gives the state.
    pub make_state: FuncId,
    pub state: Type,
    /// Where each state field's initialiser is written.
    pub initialisers: Vec<Span>,
    pub hooks: Hooks,
    pub parameters: Vec<Parameter>,
    /// The functions that the main file declares or imports by name, in source order.
    pub named: Vec<(Name, FuncId)>,
    /// Those declared `gpu fn`, in any file.
    pub gpu_functions: Vec<FuncId>,
}

#[derive(Debug, Default)]
pub struct Hooks {
    pub init: Option<FuncId>,
    pub update: Option<FuncId>,
    pub drag: Option<FuncId>,
    pub exit: Option<FuncId>,
}

/// A `param`. The host sets its global before the top level runs.
#[derive(Debug)]
pub struct Parameter {
    pub global: GlobalId,
    /// A `Const` or a `Text`.
    pub default: Expr,
    pub range: Option<(f64, f64)>,
    pub doc: Option<Name>,
}
