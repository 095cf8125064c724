//! One typed language for generative graphics: state runs on the CPU, and maths is compiled to shaders.

mod builtins;
mod diagnostic;
mod frame;
mod heap;
mod host;
mod ir;
mod limits;
#[cfg(feature = "render")]
mod render;
mod shader;
mod source;
#[cfg(feature = "render")]
mod tessellate;
mod types;
