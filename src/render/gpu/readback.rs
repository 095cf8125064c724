//! A picture on its way from the GPU.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};
use std::time::Duration;

use web_time::Instant;
use wgpu::{Buffer, BufferUsages};

use super::device::Gpu;
use super::fault::Submission;
use super::target::{Target, Tiling};
use crate::render::{Image, RenderError};

/// Buffers for the tiles of one picture. They are free when only the renderer holds `mapping`.
#[derive(Clone)]
pub struct Staging {
    buffers: Vec<Buffer>,
    tiling: Tiling,
    mapping: Arc<Mutex<Mapping>>,
}

#[derive(Default)]
struct Mapping {
    pending: usize,
    failed: bool,
    waker: Option<Waker>,
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Times a frame until someone has waited for it: from its submission, or from the end of the frame that it queued behind.
#[derive(Clone)]
pub struct Stopwatch {
    started: Instant,
    /// When the latest frame ended, and how long it took.
    latest: Arc<Mutex<(Instant, Duration)>>,
}

impl Stopwatch {
    pub fn new() -> Stopwatch {
        let started = Instant::now();
        Stopwatch { started, latest: Arc::new(Mutex::new((started, Duration::ZERO))) }
    }

    pub fn restart(&mut self) {
        self.started = Instant::now();
    }

    pub fn stop(&self) {
        let (mut latest, now) = (lock(&self.latest), Instant::now());
        *latest = (now, now - self.started.max(latest.0));
    }

    pub fn milliseconds(&self) -> f64 {
        lock(&self.latest).1.as_secs_f64() * 1e3
    }
}

/// A copy of a picture that the GPU is still making. More frames may be drawn meanwhile.
#[must_use]
pub struct Readback {
    staging: Staging,
    is_premultiplied: bool,
    submission: Submission,
    stopwatch: Stopwatch,
}

impl Readback {
    pub(super) fn start(
        gpu: &mut Gpu,
        target: &Target,
        pool: &mut Vec<Staging>,
        stopwatch: Stopwatch,
    ) -> Result<Readback, RenderError> {
        let tiling = target.tiling;
        pool.retain(|staging| staging.tiling == tiling);
        let staging = pool.iter().find(|staging| Arc::strong_count(&staging.mapping) == 1).cloned();
        let staging = staging.unwrap_or_else(|| {
            let bytes = u64::from(row_bytes(tiling)) * u64::from(tiling.tile.y);
            let buffers = (0..tiling.layers()).map(|_| gpu.buffer(bytes, BufferUsages::MAP_READ)).collect();
            pool.push_mut(Staging { buffers, tiling, mapping: Arc::default() }).clone()
        });
        let mut encoder = gpu.encoder();
        for (buffer, z) in staging.buffers.iter().zip(0..) {
            let origin = wgpu::Origin3d { x: 0, y: 0, z };
            let source = wgpu::TexelCopyTextureInfo { origin, ..target.picture.texture.as_image_copy() };
            let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes(tiling)), ..Default::default() };
            let size = wgpu::Extent3d { depth_or_array_layers: 1, ..target.picture.texture.size() };
            encoder.copy_texture_to_buffer(source, wgpu::TexelCopyBufferInfo { buffer, layout }, size);
        }
        let submission = gpu.submit_with(encoder)?;
        *lock(&staging.mapping) = Mapping { pending: staging.buffers.len(), ..Mapping::default() };
        for buffer in &staging.buffers {
            let mapping = staging.mapping.clone();
            buffer.map_async(wgpu::MapMode::Read, .., move |result| {
                let mut mapping = lock(&mapping);
                mapping.pending -= 1;
                mapping.failed |= result.is_err();
                mapping.waker.take().into_iter().for_each(Waker::wake);
            });
        }
        Ok(Readback { staging, is_premultiplied: target.is_premultiplied, submission, stopwatch })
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
            return Err(self.submission.fault.lose());
        }
        self.stopwatch.stop();
        self.submission.fault.check()?;
        self.join_tiles()
    }

    fn join_tiles(&self) -> Result<Image, RenderError> {
        let tiling = self.staging.tiling;
        let (width, height) = tiling.picture.into();
        let mut pixels = Vec::new();
        pixels
            .try_reserve_exact(width as usize * height as usize * 4)
            .or(Err(RenderError::OutOfMemory { width, height }))?;
        let tiles: Result<Vec<_>, _> = self.staging.buffers.iter().map(|buffer| buffer.get_mapped_range(..)).collect();
        let tiles = tiles.map_err(|_| self.submission.fault.lose())?;
        for y in 0..height {
            let row = pixels.len();
            for column in 0..tiling.counts.x {
                let tile = &tiles[(y / tiling.tile.y * tiling.counts.x + column) as usize];
                let length = tiling.tile.x.min(width.saturating_sub(column * tiling.tile.x)) as usize * 4;
                pixels.extend_from_slice(&tile[(y % tiling.tile.y * row_bytes(tiling)) as usize..][..length]);
            }
            // While the row is still in the cache.
            if self.is_premultiplied {
                unpremultiply(pixels[row..].as_chunks_mut().0);
            }
        }
        Ok(Image { width, height, pixels })
    }
}

impl Drop for Readback {
    fn drop(&mut self) {
        if !lock(&self.staging.mapping).failed {
            self.staging.buffers.iter().for_each(Buffer::unmap);
        }
    }
}

fn row_bytes(tiling: Tiling) -> u32 {
    (tiling.tile.x * 4).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}

fn unpremultiply(pixels: &mut [[u8; 4]]) {
    // Nearly every picture is opaque, and this test runs many pixels at a time.
    if pixels.iter().fold(u32::MAX, |all, pixel| all & u32::from_le_bytes(*pixel)) >> 24 == 255 {
        return;
    }
    for pixel in pixels {
        // Light that was added where nothing lay has no alpha of its own.
        let alpha = pixel.iter().copied().fold(0, u8::max);
        let straight = |channel| (u32::from(channel) * 255 + u32::from(alpha) / 2).checked_div(alpha.into());
        let [r, g, b, _] = pixel.map(|channel| straight(channel).unwrap_or(0) as u8);
        *pixel = [r, g, b, alpha];
    }
}
