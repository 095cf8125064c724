//! Images on the device, and the copying of their pixels to it and from it.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use glam::{UVec2, Vec4};
use wgpu::TextureFormat;

use super::device::Gpu;
use super::submission::Submission;
use super::target::{FLOAT_FORMAT, PICTURE_FORMAT};
use super::textures::{Texture, TextureSpec};
use crate::frame::{DeviceCopy, ImageRef, Pixmap, ResolvedImages, Texel, Texels, UNREADABLE};
use crate::render::common::RenderError;
use crate::types::Mipmaps;

/// Pixels cross in strips of about this many bytes, since a whole image may not fit in a buffer.
const STRIP_BYTES: u64 = 32 << 20;

pub type DeviceImages = ResolvedImages<Arc<StoredImage>>;

pub struct StoredImage {
    pub texture: Texture,
    plain_mipmaps: OnceLock<Texture>,
    drawn_mipmaps: OnceLock<Texture>,
    /// The commands that wrote it. With them comes the device, so any thread can download it without the renderer.
    written: Submission,
}

impl StoredImage {
    /// Submits the commands that write a texture.
    pub fn submit(
        gpu: &mut Gpu,
        encoder: wgpu::CommandEncoder,
        texture: Texture,
    ) -> Result<Arc<StoredImage>, RenderError> {
        let written = gpu.submit(encoder)?;
        Ok(Arc::new(StoredImage { texture, plain_mipmaps: OnceLock::new(), drawn_mipmaps: OnceLock::new(), written }))
    }

    /// The copy of an image that is on this device.
    pub fn of(gpu: &Gpu, image: &ImageRef) -> Option<Arc<StoredImage>> {
        let copy: Arc<dyn Any + Send + Sync> = image.device_copy()?;
        copy.downcast().ok().filter(|stored: &Arc<StoredImage>| gpu.textures.owns(&stored.texture))
    }

    pub fn upload(gpu: &mut Gpu, pixmap: &Pixmap) -> Result<Arc<StoredImage>, RenderError> {
        let size = UVec2::from(pixmap.size);
        let format = match pixmap.texels {
            Texels::Bytes(_) => PICTURE_FORMAT,
            Texels::Floats(_) => FLOAT_FORMAT,
        };
        gpu.submit_deferred()?;
        let texture = gpu.texture("uploaded image", TextureSpec::plain(size, format));
        let row_bytes = size.x * texel_bytes(format);
        for (top, rows) in strips(size.y, row_bytes, &gpu.limits) {
            let bytes = &pixmap.bytes()[top as usize * row_bytes as usize..][..(rows * row_bytes) as usize];
            let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..Default::default() };
            gpu.queue.write_texture(strip_of(&texture, top), bytes, layout, extent(size.with_y(rows)));
        }
        StoredImage::submit(gpu, gpu.create_encoder("upload image"), texture)
    }

    /// Where its mipmaps of one kind are kept, once they have been made.
    pub fn mipmaps(&self, kind: Mipmaps) -> &OnceLock<Texture> {
        match kind {
            Mipmaps::Plain => &self.plain_mipmaps,
            Mipmaps::Drawn => &self.drawn_mipmaps,
        }
    }

    /// Appends some rows to `texels`.
    fn download_strip(
        &self,
        top: u32,
        rows: u32,
        buffer: &wgpu::Buffer,
        texels: &mut Vec<Vec4>,
    ) -> Result<(), RenderError> {
        let TextureSpec { size, format, .. } = self.texture.spec;
        let Submission { device, queue, first_error, .. } = &self.written;
        let padded_row_bytes = padded_row_bytes(self.texture.spec);
        let mut encoder =
            device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("download image") });
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(padded_row_bytes), ..Default::default() };
        let destination = wgpu::TexelCopyBufferInfo { buffer, layout };
        encoder.copy_texture_to_buffer(strip_of(&self.texture, top), destination, extent(size.with_y(rows)));
        let index = queue.submit([encoder.finish()]);

        let (sender, receiver) = std::sync::mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, .., move |mapped| _ = sender.send(mapped));
        Submission { index, ..self.written.clone() }.wait()?;
        // Another thread that polls the device may be the one to call back, a moment later.
        let mapped = receiver.recv().ok().and_then(Result::ok).and_then(|()| buffer.get_mapped_range(..).ok());
        let bytes = mapped.ok_or_else(|| first_error.record_device_lost())?;
        for row in bytes.chunks(padded_row_bytes as usize).take(rows as usize) {
            let row = row.chunks(texel_bytes(format) as usize).take(size.x as usize);
            texels.extend(row.map(|texel| decode_texel(format, texel)));
        }
        drop(bytes);
        buffer.unmap();
        Ok(())
    }
}

impl DeviceCopy for StoredImage {
    fn download(&self) -> Result<Pixmap, String> {
        if cfg!(target_family = "wasm") {
            return Err(UNREADABLE.into());
        }
        self.written.wait().map_err(RenderError::summary)?;
        let (size, device) = (self.texture.spec.size, &self.written.device);
        let mut texels = Vec::new();
        let no_room = RenderError::OutOfMemory { width: size.x, height: size.y };
        texels.try_reserve_exact(size.element_product() as usize).map_err(|_| no_room.summary())?;

        let row_bytes = padded_row_bytes(self.texture.spec);
        let strips: Vec<_> = strips(size.y, row_bytes, &device.limits()).collect();
        let buffer = device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("download image"),
            size: u64::from(strips[0].1 * row_bytes),
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        for (top, rows) in strips {
            self.download_strip(top, rows, &buffer, &mut texels).map_err(RenderError::summary)?;
        }
        Ok(Pixmap { size: size.into(), texels: Texels::Floats(texels) })
    }
}

/// The first row and the number of rows of each strip.
fn strips(height: u32, row_bytes: u32, limits: &wgpu::Limits) -> impl Iterator<Item = (u32, u32)> + use<> {
    let padded = row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
    let rows = (STRIP_BYTES.min(limits.max_buffer_size) as u32 / padded).max(1);
    (0..height).step_by(rows as usize).map(move |top| (top, rows.min(height - top)))
}

fn strip_of(texture: &Texture, top: u32) -> wgpu::TexelCopyTextureInfo<'_> {
    wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x: 0, y: top, z: 0 }, ..texture.texture.as_image_copy() }
}

pub fn extent(size: UVec2) -> wgpu::Extent3d {
    wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 }
}

fn texel_bytes(format: TextureFormat) -> u32 {
    format.block_copy_size(None).expect("an image has a format of colours")
}

fn padded_row_bytes(spec: TextureSpec) -> u32 {
    (spec.size.x * texel_bytes(spec.format)).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}

/// A layer is stored in whichever format its shapes could be blended in.
fn decode_texel(format: TextureFormat, bytes: &[u8]) -> Vec4 {
    let halves = || bytemuck::pod_read_unaligned::<[u16; 4]>(bytes);
    if format == TextureFormat::Rgba16Float {
        halves().map(|bits| half::f16::from_bits(bits).to_f32()).into()
    } else if format == TextureFormat::Rgba16Unorm {
        Vec4::from(halves().map(f32::from)) / f32::from(u16::MAX)
    } else if format == PICTURE_FORMAT {
        bytemuck::pod_read_unaligned::<[u8; 4]>(bytes).load()
    } else {
        bytemuck::pod_read_unaligned(bytes)
    }
}
