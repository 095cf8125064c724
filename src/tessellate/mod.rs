//! Shapes as outlines and meshes.

pub mod bands;
mod cache;
mod detail;
pub mod font;
mod grid;
mod mesh;
pub mod outline;
mod spans;

pub use cache::Meshes;
pub use detail::{Detail, exponent};
pub use mesh::{Quad, SIMPLE_SEGMENTS, TooIntricate, bounds, triangulate};
