//! Copies a picture from the GPU to an [`Image`], through staging buffers that are reused from frame to frame.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};

use wgpu::{Buffer, BufferUsages};

use super::device::Gpu;
use super::submission::Submission;
use super::target::{RenderTarget, Tiling};
use super::timer::GpuTimer;
use crate::render::common::{Image, RenderError};

/// A buffer for each tile of one picture. They are free for reuse when only the renderer's pool holds `mapping`.
#[derive(Clone)]
pub struct StagingBuffers {
    buffers: Vec<Buffer>,
    tiling: Tiling,
    mapping: Arc<Mutex<MapProgress>>,
}

impl StagingBuffers {
    fn new(gpu: &mut Gpu, tiling: Tiling) -> StagingBuffers {
        let bytes = u64::from(padded_row_bytes(tiling)) * u64::from(tiling.tile_size.y);
        let buffers = (0..tiling.tile_count()).map(|_| gpu.create_buffer("readback", bytes, BufferUsages::MAP_READ));
        StagingBuffers { buffers: buffers.collect(), tiling, mapping: Arc::default() }
    }
}

/// What the callbacks of `map_async` tell the future that waits for them.
#[derive(Default)]
struct MapProgress {
    /// How many buffers have yet to be mapped.
    pending: usize,
    failed: bool,
    waker: Option<Waker>,
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A copy of a picture that the GPU is still making. More frames may be drawn meanwhile.
#[must_use]
pub struct Readback {
    staging: StagingBuffers,
    is_premultiplied: bool,
    submission: Submission,
    timer: GpuTimer,
}

impl Readback {
    pub(super) fn start(
        gpu: &mut Gpu,
        target: &RenderTarget,
        pool: &mut Vec<StagingBuffers>,
        timer: GpuTimer,
    ) -> Result<Readback, RenderError> {
        let tiling = target.tiling;
        pool.retain(|staging| staging.tiling == tiling);
        let free = pool.iter().find(|staging| Arc::strong_count(&staging.mapping) == 1).cloned();
        let staging = free.unwrap_or_else(|| pool.push_mut(StagingBuffers::new(gpu, tiling)).clone());
        let mut encoder = gpu.create_encoder("read back picture");
        for (buffer, z) in staging.buffers.iter().zip(0..) {
            let origin = wgpu::Origin3d { x: 0, y: 0, z };
            let source = wgpu::TexelCopyTextureInfo { origin, ..target.picture.texture.as_image_copy() };
            let layout =
                wgpu::TexelCopyBufferLayout { bytes_per_row: Some(padded_row_bytes(tiling)), ..Default::default() };
            let size = wgpu::Extent3d { depth_or_array_layers: 1, ..target.picture.texture.size() };
            encoder.copy_texture_to_buffer(source, wgpu::TexelCopyBufferInfo { buffer, layout }, size);
        }
        let submission = gpu.submit(encoder)?;
        *lock(&staging.mapping) = MapProgress { pending: staging.buffers.len(), ..MapProgress::default() };
        for buffer in &staging.buffers {
            let mapping = staging.mapping.clone();
            buffer.map_async(wgpu::MapMode::Read, .., move |result| {
                let mut mapping = lock(&mapping);
                mapping.pending -= 1;
                mapping.failed |= result.is_err();
                if let Some(waker) = mapping.waker.take() {
                    waker.wake();
                }
            });
        }
        Ok(Readback { staging, is_premultiplied: target.is_premultiplied, submission, timer })
    }

    /// Blocks until the picture is here.
    #[cfg(not(target_family = "wasm"))]
    pub fn wait(self) -> Result<Image, RenderError> {
        pollster::block_on(self.image())
    }

    /// The picture. Outside a browser this blocks, as nothing else would drive the device.
    pub async fn image(self) -> Result<Image, RenderError> {
        self.submission.wait()?;
        let failed = std::future::poll_fn(|context| {
            let mut mapping = lock(&self.staging.mapping);
            mapping.waker = Some(context.waker().clone());
            if mapping.pending == 0 { Poll::Ready(mapping.failed) } else { Poll::Pending }
        });
        if failed.await {
            return Err(self.submission.first_error.record_device_lost());
        }
        self.timer.stop();
        self.submission.first_error.check()?;
        self.join_tiles()
    }

    fn join_tiles(&self) -> Result<Image, RenderError> {
        let tiling = self.staging.tiling;
        let (width, height) = tiling.picture_size.into();
        let mut pixels = Vec::new();
        pixels
            .try_reserve_exact(width as usize * height as usize * 4)
            .or(Err(RenderError::OutOfMemory { width, height }))?;
        let tiles: Result<Vec<_>, _> = self.staging.buffers.iter().map(|buffer| buffer.get_mapped_range(..)).collect();
        let tiles = tiles.map_err(|_| self.submission.first_error.record_device_lost())?;
        for y in 0..height {
            let row_start = pixels.len();
            let offset_in_tile = (y % tiling.tile_size.y * padded_row_bytes(tiling)) as usize;
            for column in 0..tiling.counts.x {
                let tile = &tiles[(y / tiling.tile_size.y * tiling.counts.x + column) as usize];
                let length = tiling.tile_size.x.min(width.saturating_sub(column * tiling.tile_size.x)) as usize * 4;
                pixels.extend_from_slice(&tile[offset_in_tile..][..length]);
            }
            // This is done row by row, while the row is still in the cache.
            if self.is_premultiplied {
                unpremultiply(pixels[row_start..].as_chunks_mut().0);
            }
        }
        Ok(Image { width, height, pixels })
    }
}

impl Drop for Readback {
    fn drop(&mut self) {
        if !lock(&self.staging.mapping).failed {
            for buffer in &self.staging.buffers {
                buffer.unmap();
            }
        }
    }
}

fn padded_row_bytes(tiling: Tiling) -> u32 {
    (tiling.tile_size.x * 4).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}

fn unpremultiply(pixels: &mut [[u8; 4]]) {
    // Nearly every picture is opaque, and the compiler vectorises this test for it.
    if pixels.iter().fold(u32::MAX, |all, pixel| all & u32::from_le_bytes(*pixel)) >> 24 == 255 {
        return;
    }
    for pixel in pixels {
        // An additive shape over a transparent pixel leaves colour with no alpha, so the brightest channel stands in.
        let alpha = pixel.iter().copied().fold(0, u8::max);
        let straight = |channel| (u32::from(channel) * 255 + u32::from(alpha) / 2).checked_div(alpha.into());
        let [r, g, b, _] = pixel.map(|channel| straight(channel).unwrap_or(0) as u8);
        *pixel = [r, g, b, alpha];
    }
}
