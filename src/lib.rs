//! One typed language for generative graphics: state runs on the CPU, and maths is compiled to shaders.

mod builtins;
mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod diagnostic;
mod frame;
mod heap;
mod host;
mod ir;
mod limits;
#[cfg(feature = "render")]
mod render;
mod shader;
mod sketch;
mod source;
mod stage;
mod syntax;
#[cfg(feature = "render")]
mod tessellate;
mod types;
#[cfg(feature = "viewer")]
mod viewer;
mod vm;

pub use diagnostic::{Diagnostic, Error, Severity};
pub use frame::Frame;
pub use host::{Host, Level};
#[cfg(feature = "render")]
pub use render::gpu::GpuRenderer;
#[cfg(all(feature = "render", not(target_arch = "wasm32")))]
pub use render::{Backend, Renderer};
#[cfg(feature = "render")]
pub use render::{CpuRenderer, Image, Probe, RenderError, SvgRenderer};
pub use shader::export::Target;
pub use sketch::{Entry, Event, Options, Param, Script, Sketch, Value, reference};
pub use sketch::{Export, ExportOptions, Subject};
pub use syntax::decode;
