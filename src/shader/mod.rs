//! Kernels to a `naga::Module`, and that module to text.
//!
//! A [`Builder`] gathers one module from three sources: kernels, functions written by hand with a [`Body`], and
//! the fixed WGSL of a [`Library`]. It knows nothing of wgpu.

mod body;
mod builder;
pub mod draw;
pub mod export;
mod inputs;
mod library;
mod lower;
mod operands;
mod slots;
#[cfg(all(test, feature = "render"))]
mod tests {
    mod agreement;
}
mod wgsl;

pub use body::Body;
pub use builder::{Builder, Invalid, Shader};
pub use inputs::{Inputs, Layout};
pub use library::Library;
pub use lower::{Lowered, Lowering};

pub type Value = naga::Handle<naga::Expression>;
pub type Ty = naga::Handle<naga::Type>;
pub type Func = naga::Handle<naga::Function>;
pub type Global = naga::Handle<naga::GlobalVariable>;
