//! The textures that a picture is drawn into. A large picture is cut into tiles, each one layer of an array texture.

use glam::{UVec2, uvec2};
use wgpu::{TextureFormat, TextureView};

use super::device::Gpu;
use super::textures::{Texture, TextureKind, TextureSpec};

pub const PICTURE_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;
/// For the history, and for the images that paints and filters make.
pub const FLOAT_FORMAT: TextureFormat = TextureFormat::Rgba32Float;
pub const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
/// This bounds the memory of the multisampled textures, which have the size of one tile.
const MAX_TILE_SIDE: u32 = 4096;

/// How a picture is cut into tiles, which are numbered row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tiling {
    pub picture_size: UVec2,
    /// The size of every tile. Those of the last row and column may reach past the picture.
    pub tile_size: UVec2,
    /// How many tiles there are across and down.
    pub counts: UVec2,
}

impl Tiling {
    pub fn new(picture_size: UVec2, limits: &wgpu::Limits) -> Tiling {
        // A tile is read back through one buffer, whose rows are padded to a multiple of 64 pixels.
        let buffer_side = (limits.max_buffer_size / 4).isqrt().min(MAX_TILE_SIDE.into()) as u32;
        let max_side = (buffer_side & !63).max(1).min(limits.max_texture_dimension_2d);
        let counts = picture_size.map(|length| length.div_ceil(max_side));
        let tile_size = uvec2(picture_size.x.div_ceil(counts.x), picture_size.y.div_ceil(counts.y));
        Tiling { picture_size, tile_size, counts }
    }

    pub fn tile_count(self) -> u32 {
        self.counts.element_product()
    }

    /// An array texture with a layer for each tile.
    pub fn spec(self, format: TextureFormat) -> TextureSpec {
        TextureSpec { size: self.tile_size, format, kind: TextureKind::Tiles(self.tile_count()) }
    }

    /// The top left pixel of a tile.
    pub fn corner(self, tile: u32) -> UVec2 {
        uvec2(tile % self.counts.x, tile / self.counts.x) * self.tile_size
    }
}

/// The textures that hold pictures of one size.
pub struct RenderTarget {
    pub tiling: Tiling,
    /// The latest frame, in 8 bits.
    pub picture: Texture,
    /// The picture has premultiplied alpha, because a painted background was drawn straight into it.
    pub is_premultiplied: bool,
    /// The latest frame is known to be opaque everywhere.
    pub is_opaque: bool,
    /// The latest frame in premultiplied floats, if it kept history. `previous` reads this.
    pub history: Option<Texture>,
}

impl RenderTarget {
    pub fn new(gpu: &mut Gpu, tiling: Tiling) -> RenderTarget {
        RenderTarget {
            tiling,
            picture: gpu.texture("picture", tiling.spec(PICTURE_FORMAT)),
            is_premultiplied: false,
            is_opaque: false,
            history: None,
        }
    }
}

pub fn color_attachment(view: &TextureView, load: wgpu::LoadOp<wgpu::Color>) -> wgpu::RenderPassColorAttachment<'_> {
    let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
    wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops }
}
