//! Every texture comes from a pool and goes back to it when it is dropped, so a steady frame creates none.
//!
//! A texture may be lent again while commands that use it have yet to run. That is safe because the queue runs commands
//! in order, and whoever writes to a texture through the queue submits the deferred commands first.

use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use glam::UVec2;
use wgpu::{TextureFormat, TextureUsages, TextureView, TextureViewDimension};

/// A free texture is destroyed when it has not been used for this many frames.
const MAX_IDLE_FRAMES: u64 = 60;
/// Free textures are destroyed, oldest first, if they take more than this when a new one is needed.
const MAX_FREE_BYTES: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TextureSpec {
    pub size: UVec2,
    pub format: TextureFormat,
    pub kind: TextureKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TextureKind {
    /// It is only drawn into, with this many samples in a pixel.
    Attachment(u32),
    /// It can also be read and copied, and has this many levels.
    Levels(u32),
    /// The same, but it is an array with this many layers.
    Tiles(u32),
}

impl TextureSpec {
    /// A texture that can be drawn into, read and copied.
    pub fn plain(size: UVec2, format: TextureFormat) -> TextureSpec {
        TextureSpec { size, format, kind: TextureKind::Levels(1) }
    }

    /// About its size in memory.
    fn bytes(self) -> u64 {
        let copies = match self.kind {
            TextureKind::Attachment(count) | TextureKind::Tiles(count) => count,
            TextureKind::Levels(_) => 1,
        };
        self.size.as_u64vec2().element_product() * u64::from(copies * self.format.block_copy_size(None).unwrap_or(4))
    }
}

#[derive(Clone)]
pub struct TextureViews {
    pub spec: TextureSpec,
    pub texture: wgpu::Texture,
    /// The whole of it, for reading.
    pub view: TextureView,
    /// Each level or tile, for drawing into.
    pub parts: Vec<TextureView>,
}

impl TextureViews {
    fn new(device: &wgpu::Device, label: &str, spec: TextureSpec) -> TextureViews {
        let readable = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC | TextureUsages::COPY_DST;
        let (sample_count, levels, layers, usage, dimension) = match spec.kind {
            TextureKind::Attachment(samples) => (samples, 1, 1, TextureUsages::empty(), TextureViewDimension::D2),
            TextureKind::Levels(levels) => (1, levels, 1, readable, TextureViewDimension::D2),
            TextureKind::Tiles(tiles) => (1, 1, tiles, readable, TextureViewDimension::D2Array),
        };
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: Some(label),
            size: wgpu::Extent3d { width: spec.size.x, height: spec.size.y, depth_or_array_layers: layers },
            mip_level_count: levels,
            sample_count,
            dimension: wgpu::TextureDimension::D2,
            format: spec.format,
            usage: usage | TextureUsages::RENDER_ATTACHMENT,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let whole =
            wgpu::TextureViewDescriptor { label: Some(label), dimension: Some(dimension), ..Default::default() };
        let part = |index: u32| {
            texture.create_view(&wgpu::TextureViewDescriptor {
                dimension: Some(TextureViewDimension::D2),
                base_mip_level: index % levels,
                mip_level_count: Some(1),
                base_array_layer: index / levels,
                array_layer_count: Some(1),
                ..whole.clone()
            })
        };
        let parts = (0..levels * layers).map(part).collect();
        TextureViews { spec, view: texture.create_view(&whole), parts, texture }
    }
}

/// A texture on loan from a [`TexturePool`]. Its contents are unspecified until it is drawn into.
pub struct Texture {
    views: TextureViews,
    pool: Weak<Mutex<FreeTextures>>,
}

impl Deref for Texture {
    type Target = TextureViews;

    fn deref(&self) -> &TextureViews {
        &self.views
    }
}

impl Drop for Texture {
    fn drop(&mut self) {
        if let Some(pool) = self.pool.upgrade() {
            let mut free = lock(&pool);
            let frame = free.frame;
            free.textures.push((self.views.clone(), frame));
        }
    }
}

#[derive(Default)]
struct FreeTextures {
    /// Each with the frame in which it came back, oldest first.
    textures: Vec<(TextureViews, u64)>,
    frame: u64,
}

fn lock(free: &Mutex<FreeTextures>) -> MutexGuard<'_, FreeTextures> {
    free.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An image may be dropped on the script's thread, so the free textures are behind a lock.
#[derive(Default)]
pub struct TexturePool {
    free: Arc<Mutex<FreeTextures>>,
    pub textures_created: usize,
}

impl TexturePool {
    /// The label is used only if the texture has to be created.
    pub fn lend(&mut self, device: &wgpu::Device, label: &str, spec: TextureSpec) -> Texture {
        let mut free = lock(&self.free);
        let views = match free.textures.iter().rposition(|(views, _)| views.spec == spec) {
            Some(index) => free.textures.remove(index).0,
            None => {
                free.make_room();
                self.textures_created += 1;
                TextureViews::new(device, label, spec)
            }
        };
        Texture { views, pool: Arc::downgrade(&self.free) }
    }

    /// Whether a texture came from this pool, and so is on its device.
    pub fn owns(&self, texture: &Texture) -> bool {
        texture.pool.as_ptr() == Arc::as_ptr(&self.free)
    }

    #[cfg(test)]
    pub fn free_count(&self) -> usize {
        lock(&self.free).textures.len()
    }

    pub fn end_frame(&mut self) {
        let mut free = lock(&self.free);
        free.frame += 1;
        free.destroy_idle(MAX_IDLE_FRAMES);
    }
}

impl FreeTextures {
    fn destroy_idle(&mut self, frames: u64) {
        self.textures.retain(|&(_, returned)| self.frame - returned <= frames);
    }

    /// A new size is a sign that old ones are no longer wanted, as when a window is being resized.
    fn make_room(&mut self) {
        self.destroy_idle(1);
        let mut bytes: u64 = self.textures.iter().map(|(views, _)| views.spec.bytes()).sum();
        self.textures.retain(|(views, _)| {
            let is_kept = bytes <= MAX_FREE_BYTES;
            bytes -= if is_kept { 0 } else { views.spec.bytes() };
            is_kept
        });
    }
}
