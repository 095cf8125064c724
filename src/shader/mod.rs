//! Turns kernels into a `naga::Module`, and that module into text. It knows nothing of wgpu.
//!
//! ```text
//! kernels ───── lower ───────────┐
//! glue code ─── FunctionBuilder ─┼─ ModuleBuilder ─ naga's validator ─┬─ wgsl
//! fixed WGSL ── WgslLibrary ─────┘                                    └─ naga's back ends
//! ```
//!
//! [`draw`] assembles the modules that the renderer runs, and [`export`] those for other engines.

pub mod draw;
pub mod export;
mod function_builder;
mod inputs;
mod library;
mod lists;
mod lower;
mod module_builder;
mod operands;
mod slots;
mod types;
mod wgsl;

pub use function_builder::FunctionBuilder;
pub use inputs::{InputLayout, InputSource};
pub use library::WgslLibrary;
pub use lower::{FunctionLowering, LoweredKernel};
pub use module_builder::{InvalidModule, ModuleBuilder, Shader, TEXTURE_GROUP};
pub use types::part_types;

/// The functions that read images, which the renderer's filters use too.
pub const IMAGES_WGSL: &str = include_str!("../../shaders/images.wgsl");

pub type ExprHandle = naga::Handle<naga::Expression>;
pub type TypeHandle = naga::Handle<naga::Type>;
pub type FunctionHandle = naga::Handle<naga::Function>;
pub type GlobalHandle = naga::Handle<naga::GlobalVariable>;

#[cfg(all(test, feature = "render"))]
mod tests {
    mod agreement;
}
