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

/// The fields of `Input`, in the order in which the host fills them, each with its doc line.
pub const INPUT_FIELDS: &[(&str, Type, &str)] = &[
    ("dt", Type::Float, "The length of this frame, in seconds."),
    ("time", Type::Float, "The seconds before this frame: 0 in the first."),
    ("frame", Type::Float, "The number of this frame, from 0."),
    ("mouse", Type::Vec(2), "The pointer, in script coordinates."),
    ("mouse_x", Type::Float, "`mouse.x`"),
    ("mouse_y", Type::Float, "`mouse.y`"),
    ("mouse_down", Type::Bool, "Whether the button is down."),
    ("mouse_pressed", Type::Bool, "Whether the button went down since the last frame."),
    ("mouse_released", Type::Bool, "Whether the button came up since the last frame."),
    ("wheel", Type::Float, "The lines that the wheel turned since the last frame."),
    ("key_pressed", Type::String, "The next key that was pressed, or `\"\"`."),
    ("key_down", Type::String, "The latest key that is down, or `\"\"`."),
    ("key_released", Type::String, "The next key that was released, or `\"\"`."),
];

/// The fields of `Dot`.
pub const DOT_FIELDS: &[(&str, Type, &str)] = &[
    ("from", Type::Vec(2), "Where the pointer was. At the press it equals `to`."),
    ("to", Type::Vec(2), "Where the pointer is."),
    ("num", Type::Float, "The number of this dot in its stroke, from 0."),
];
