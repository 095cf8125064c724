//! One typed language for generative graphics: state runs on the CPU, and maths is compiled to shaders.
//!
//! A [`Script`] is compiled source. A [`Sketch`] runs one: it calls and exports its functions, and steps it to give
//! a [`Frame`], which a renderer draws.
//!
//! ```
//! use rustle_gpu::{Options, Script, Sketch, Value};
//!
//! let script = Script::compile("ease.rustle", "fn ease(t: float) -> float { return t * t * (3 - 2 * t) }")?;
//! let mut sketch = Sketch::start(&script, &Options::default(), Box::new(()))?;
//! assert_eq!(sketch.call("ease", &[Value::Float(0.25)])?, Value::Float(0.15625));
//! # Ok::<(), rustle_gpu::Error>(())
//! ```
//!
//! The renderers need the feature `render`, and export to anything but WGSL needs `targets`. Both are on by default.

#![warn(missing_docs)]
// A match lists every variant, so that a new type, IR node or shape does not compile until each pass has a rule for it.
#![warn(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
// A build with fewer features leaves some code unused: much of a frame is read only by the renderers, and parts of the
// renderers are used only by the commands. The full build still reports dead code.
#![cfg_attr(not(feature = "viewer"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
mod app;
mod builtins;
mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod codec;
mod diagnostic;
mod font;
mod frame;
mod heap;
mod host;
mod ir;
mod limits;
mod operator;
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
pub use frame::{Frame, ImageDevice};
pub use host::{Host, Level};
#[cfg(feature = "render")]
pub use render::gpu::{GpuRenderer, GpuStats, Readback};
#[cfg(all(feature = "render", not(target_arch = "wasm32")))]
pub use render::{Backend, Renderer};
#[cfg(feature = "render")]
pub use render::{CpuRenderer, Image, Probe, RenderError, SvgRenderer};
pub use shader::export::Target;
pub use sketch::{Entry, Event, Export, ExportOptions, Options, Param, Script, Sketch, Subject, Value, reference};
#[cfg(feature = "render")]
pub use sketch::{Gap, Recipe};
pub use syntax::decode;

#[cfg(all(doctest, feature = "render"))]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingPage;
