//! One typed language for generative graphics: state runs on the CPU, and maths is compiled to shaders.

mod builtins;
mod frame;
mod ir;
mod limits;
mod source;
mod types;
