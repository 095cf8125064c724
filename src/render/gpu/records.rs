//! The structs that the shaders read. A test holds them to the WGSL, where their fields are explained.

use bytemuck::{Pod, Zeroable};
use encase::internal::WriteInto;
use encase::{ShaderType, UniformBuffer};
use glam::Vec2;

use crate::tessellate::Quad;

pub const IS_PAINTED: u32 = 1 << 3;
pub const IS_ADDITIVE: u32 = 1 << 4;
pub const ORIGIN_SHIFT: u32 = 5;
pub const STEPS_SHIFT: u32 = 9;

pub const IS_HULL: u32 = 1;
pub const IS_CORE: u32 = 2;
pub const IS_MITRED: u32 = 4;

/// The most shapes, and the most pieces, in one set of buffers. Each has a depth of its own.
pub const CHUNK_QUADS: usize = 1 << 18;
/// Dynamic offsets are multiples of this on every device.
pub const OFFSET_ALIGNMENT: usize = 256;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct ShapeRecord {
    pub middle: Vec2,
    pub half: Vec2,
    pub ink: [u32; 2],
    pub width: f32,
    pub bits: u32,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Piece {
    pub points: Quad,
    pub shape: u32,
    pub detail: u32,
}

#[derive(ShaderType)]
pub struct View {
    pub picture_size: Vec2,
    pub pixels_per_unit: Vec2,
    pub tile_corner: Vec2,
    pub tile_size: Vec2,
    pub stroke_scale: f32,
    pub sample_reach: f32,
    pub tiles_across: u32,
}

#[derive(Clone, Copy, ShaderType)]
pub struct LoopSlice {
    pub first_iteration: u32,
    pub iterations: u32,
    pub shapes_per_iteration: u32,
    pub words_per_shape: u32,
    pub first_shape: u32,
    pub first_word: u32,
    pub origin: u32,
    pub captures: u32,
}

#[derive(Default, ShaderType)]
pub struct Blit {
    pub source_size: Vec2,
    pub tile_size: Vec2,
    pub tiles_across: u32,
    pub layer: i32,
    pub is_premultiplied: u32,
    pub decodes: u32,
}

/// A uniform's bytes, padded so that another may follow at a dynamic offset.
pub fn uniform_bytes(value: &(impl ShaderType + WriteInto)) -> [u8; OFFSET_ALIGNMENT] {
    let mut bytes = UniformBuffer::new([0; OFFSET_ALIGNMENT]);
    bytes.write(value).expect("the fixed uniforms are small");
    bytes.into_inner()
}

/// Four channels of 16 bits.
pub fn pack_color(color: [f32; 4]) -> [u32; 2] {
    let [r, g, b, a] = color.map(|channel| (channel * 65535.0 + 0.5) as u32);
    [r | g << 16, b | a << 16]
}
