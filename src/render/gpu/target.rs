//! The textures that a picture is drawn into. A large picture is cut into tiles, which are a texture's layers.

use glam::{UVec2, uvec2};
use wgpu::{Texture, TextureFormat, TextureUsages, TextureView, TextureViewDimension};

use super::device::Gpu;

pub const PICTURE_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;
pub const HISTORY_FORMAT: TextureFormat = TextureFormat::Rgba32Float;
pub const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
/// Keeps the multisampled textures of a very large picture small.
const LARGEST_TILE: u32 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tiling {
    pub picture: UVec2,
    /// The size of every tile. The last ones may reach past the picture.
    pub tile: UVec2,
    pub counts: UVec2,
}

impl Tiling {
    pub fn new(picture: UVec2, limits: &wgpu::Limits) -> Tiling {
        // A tile is read back through one buffer, in rows of whole 64 pixels.
        let readable = ((limits.max_buffer_size / 4).isqrt().min(LARGEST_TILE.into()) as u32 & !63).max(1);
        let side = readable.min(limits.max_texture_dimension_2d);
        let counts = picture.map(|length| length.div_ceil(side));
        Tiling { picture, tile: uvec2(picture.x.div_ceil(counts.x), picture.y.div_ceil(counts.y)), counts }
    }

    pub fn layers(self) -> u32 {
        self.counts.element_product()
    }

    pub fn corner(self, layer: u32) -> UVec2 {
        uvec2(layer % self.counts.x, layer / self.counts.x) * self.tile
    }
}

/// A texture with a layer for each tile.
pub struct Tiles {
    pub texture: Texture,
    pub all: TextureView,
    pub each: Vec<TextureView>,
}

impl Tiles {
    pub fn new(gpu: &mut Gpu, size: UVec2, layers: u32, format: TextureFormat) -> Tiles {
        let texture = texture(gpu, size, layers, format, 1);
        let view = |dimension, base_array_layer, count| {
            let (dimension, array_layer_count) = (Some(dimension), Some(count));
            let descriptor =
                wgpu::TextureViewDescriptor { dimension, base_array_layer, array_layer_count, ..Default::default() };
            texture.create_view(&descriptor)
        };
        let all = view(TextureViewDimension::D2Array, 0, layers);
        let each = (0..layers).map(|layer| view(TextureViewDimension::D2, layer, 1)).collect();
        Tiles { texture, all, each }
    }
}

fn texture(gpu: &mut Gpu, size: UVec2, layers: u32, format: TextureFormat, sample_count: u32) -> Texture {
    gpu.allocations += 1;
    let mut usage = TextureUsages::RENDER_ATTACHMENT;
    if sample_count == 1 && format != DEPTH_FORMAT {
        usage |= TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC;
    }
    gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: None,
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

pub struct Target {
    pub tiling: Tiling,
    /// The latest frame, in 8 bits.
    pub picture: Tiles,
    pub is_premultiplied: bool,
    /// The latest frame in floats, premultiplied, if it kept history.
    pub history: Option<Tiles>,
    /// The frame before that, whose texture the next frame takes.
    pub spare_history: Option<Tiles>,
    /// Textures of one tile's size, by format and samples.
    scratch: Vec<(TextureFormat, u32, TextureView)>,
}

impl Target {
    pub fn new(gpu: &mut Gpu, tiling: Tiling) -> Target {
        let picture = Tiles::new(gpu, tiling.tile, tiling.layers(), PICTURE_FORMAT);
        Target { tiling, picture, is_premultiplied: false, history: None, spare_history: None, scratch: Vec::new() }
    }

    pub fn scratch(&mut self, gpu: &mut Gpu, format: TextureFormat, samples: u32) -> TextureView {
        if let Some((.., view)) = self.scratch.iter().find(|known| (known.0, known.1) == (format, samples)) {
            return view.clone();
        }
        let view = texture(gpu, self.tiling.tile, 1, format, samples).create_view(&Default::default());
        self.scratch.push((format, samples, view.clone()));
        view
    }

    /// A texture for the next frame's history.
    pub fn next_history(&mut self, gpu: &mut Gpu) -> Tiles {
        let Tiling { tile, counts, .. } = self.tiling;
        self.spare_history.take().unwrap_or_else(|| Tiles::new(gpu, tile, counts.element_product(), HISTORY_FORMAT))
    }
}

pub fn attachment<'a>(view: &'a TextureView, load: wgpu::LoadOp<wgpu::Color>) -> wgpu::RenderPassColorAttachment<'a> {
    let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
    wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops }
}
