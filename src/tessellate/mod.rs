//! Shapes as outlines and meshes.

pub mod font;
pub mod outline;
