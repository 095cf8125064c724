//! Turns a [`Frame`](crate::frame::Frame) into a picture. `docs/rendering.md` explains how.
//!
//! | Part | Its job |
//! |---|---|
//! | `common` | What the others share: errors, images, and the mapping from a shape to pixels. |
//! | `gpu` | Draws with wgpu. It shares no rasterising code with `cpu`, so each is a check on the other. |
//! | `cpu` | The reference renderer, which draws the same pictures with no GPU. |
//! | `svg` | Writes shapes as vectors. It uses `cpu` to subdivide warped shapes and to rasterise paints. |
//! | `probe` | Explains one pixel, by running `cpu` on that pixel alone. |
//! | `renderer` | Chooses between `gpu` and `cpu`. |

mod common;
mod cpu;
pub mod gpu;
mod probe;
#[cfg(not(target_arch = "wasm32"))]
mod renderer;
mod svg;
#[cfg(test)]
mod tests;

pub use common::TransformChain;

pub use common::{Image, RenderError, png_error};
pub use cpu::CpuRenderer;
pub use probe::Probe;
#[cfg(not(target_arch = "wasm32"))]
pub(crate) use renderer::PendingImage;
#[cfg(not(target_arch = "wasm32"))]
pub use renderer::{Backend, Renderer};
pub use svg::SvgRenderer;
