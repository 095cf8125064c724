//! Turns shapes into outlines and meshes. It knows nothing of wgpu.
//!
//! [`outline`] gives any shape's contours as a lyon path. All renderers start from that.
//! For the GPU renderer, [`mesh`] turns a path into quads at a level of [`detail`], [`bands`] turns a glyph into a
//! table for exact coverage, and [`cache`] keeps both from frame to frame. [`strips`] holds the exact [`area`] that
//! any other fill covers of each pixel. [`warp`] subdivides a warped shape, and [`stroker`] outlines a
//! stroke with any caps and joins, both for all renderers.

mod area;
pub mod bands;
mod cache;
mod detail;
mod mesh;
mod needles;
pub mod outline;
mod spans;
pub mod strips;
mod stroker;
mod warp;

pub use area::{AreaSweep, CrowdQuality};
pub use cache::MeshCache;
pub use detail::{Detail, floor_log2};
pub use mesh::{
    HullShape, MAX_SIMPLE_SEGMENTS, MeshTooLarge, Quad, QuadBuilder, add_segments, bounds, sides, triangulate,
};
pub use stroker::{CenterLine, Nib, stroke_contours};
pub use warp::{CollapsedCorner, Subdivider, WarpTarget, collapsed_corners};
