//! The textures that a picture is drawn into. A large picture is cut into tiles, each one layer of an array texture.

use glam::{UVec2, uvec2};
use wgpu::{Texture, TextureFormat, TextureUsages, TextureView, TextureViewDimension};

use super::device::Gpu;

pub const PICTURE_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;
pub const HISTORY_FORMAT: TextureFormat = TextureFormat::Rgba32Float;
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

    /// The top left pixel of a tile.
    pub fn corner(self, tile: u32) -> UVec2 {
        uvec2(tile % self.counts.x, tile / self.counts.x) * self.tile_size
    }
}

/// An array texture with a layer for each tile.
pub struct TiledTexture {
    pub texture: Texture,
    /// For reading any tile.
    pub array_view: TextureView,
    /// For drawing into each tile.
    pub tile_views: Vec<TextureView>,
}

impl TiledTexture {
    pub fn new(gpu: &mut Gpu, label: &str, tile_size: UVec2, tile_count: u32, format: TextureFormat) -> TiledTexture {
        let texture = create_texture(gpu, label, tile_size, tile_count, format, 1);
        let view = |dimension, base_array_layer, layer_count| {
            texture.create_view(&wgpu::TextureViewDescriptor {
                label: Some(label),
                dimension: Some(dimension),
                base_array_layer,
                array_layer_count: Some(layer_count),
                ..Default::default()
            })
        };
        let array_view = view(TextureViewDimension::D2Array, 0, tile_count);
        let tile_views = (0..tile_count).map(|tile| view(TextureViewDimension::D2, tile, 1)).collect();
        TiledTexture { texture, array_view, tile_views }
    }
}

/// A texture of one tile's size, which the tiles use one after another.
struct ScratchTexture {
    format: TextureFormat,
    samples: u32,
    view: TextureView,
}

/// All the textures for pictures of one size.
pub struct RenderTarget {
    pub tiling: Tiling,
    /// The latest frame, in 8 bits.
    pub picture: TiledTexture,
    /// The picture has premultiplied alpha, because a painted background was drawn straight into it.
    pub is_premultiplied: bool,
    /// The latest frame is known to be opaque everywhere.
    pub is_opaque: bool,
    /// The latest frame in premultiplied floats, if it kept history. `previous` reads this.
    pub history: Option<TiledTexture>,
    /// The history of the frame before that. The two textures alternate, since a frame reads one and writes the other.
    pub spare_history: Option<TiledTexture>,
    scratch: Vec<ScratchTexture>,
}

impl RenderTarget {
    pub fn new(gpu: &mut Gpu, tiling: Tiling) -> RenderTarget {
        RenderTarget {
            tiling,
            picture: TiledTexture::new(gpu, "picture", tiling.tile_size, tiling.tile_count(), PICTURE_FORMAT),
            is_premultiplied: false,
            is_opaque: false,
            history: None,
            spare_history: None,
            scratch: Vec::new(),
        }
    }

    /// Finds or creates the texture of one tile's size that has this format and sample count.
    pub fn scratch_texture(&mut self, gpu: &mut Gpu, label: &str, format: TextureFormat, samples: u32) -> TextureView {
        if let Some(known) = self.scratch.iter().find(|known| known.format == format && known.samples == samples) {
            return known.view.clone();
        }
        let texture = create_texture(gpu, label, self.tiling.tile_size, 1, format, samples);
        let view = texture.create_view(&wgpu::TextureViewDescriptor { label: Some(label), ..Default::default() });
        self.scratch.push(ScratchTexture { format, samples, view: view.clone() });
        view
    }

    /// A texture for the history that this frame leaves to the next.
    pub fn take_next_history(&mut self, gpu: &mut Gpu) -> TiledTexture {
        let tiling = self.tiling;
        let create = || TiledTexture::new(gpu, "history", tiling.tile_size, tiling.tile_count(), HISTORY_FORMAT);
        self.spare_history.take().unwrap_or_else(create)
    }
}

fn create_texture(
    gpu: &mut Gpu,
    label: &str,
    size: UVec2,
    layers: u32,
    format: TextureFormat,
    sample_count: u32,
) -> Texture {
    gpu.allocations += 1;
    let mut usage = TextureUsages::RENDER_ATTACHMENT;
    if sample_count == 1 && format != DEPTH_FORMAT {
        usage |= TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC;
    }
    gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: Some(label),
        size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: layers },
        mip_level_count: 1,
        sample_count,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

pub fn color_attachment(view: &TextureView, load: wgpu::LoadOp<wgpu::Color>) -> wgpu::RenderPassColorAttachment<'_> {
    let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
    wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops }
}
