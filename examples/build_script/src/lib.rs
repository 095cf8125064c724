//! Shader maths that `build.rs` compiled. Nothing of rustle is linked into this crate.

/// WGSL to put before a shader that calls `pill`.
///
/// ```
/// assert!(build_script_example::SDF.contains("fn pill(p: vec2f, half_length: f32, radius: f32) -> f32"));
/// ```
pub const SDF: &str = include_str!(concat!(env!("OUT_DIR"), "/sdf.wgsl"));
