//! The GPU renderer: draws a [`Frame`] with wgpu. `docs/rendering.md` follows a frame through it.
//!
//! Everything is drawn as quads. There are no vertex buffers: the vertex shader reads a record for each shape from a
//! storage buffer and applies the script's transform ops, and the fragment shader computes coverage and runs the
//! script's paint. So shapes of all kinds share a draw call, and are blended in paint order.
//!
//! [`GpuRenderer::draw`] runs a frame's passes: first those that make [`images`], which are [`stored`] on the device
//! and may go through [`filters`], and then that of its [`picture`]. [`encode`] takes each pass that draws through the
//! first four of these stages:
//!
//! 1. [`pack`] turns each layer's shapes into [`records`], with meshes at a level of detail that [`lod`] chooses. The
//!    records fill a [`chunk`], in which consecutive shapes that one pipeline can draw form a batch.
//! 2. [`upload`] copies each chunk to GPU buffers. A layer that has not changed is not packed again.
//! 3. [`plan`] gives each batch a pipeline from [`pipelines`], and lists the draw calls and the compute dispatches of
//!    `gpu` loops.
//! 4. [`passes`] records that plan once for each tile of the [`target`], in a format that [`blending`] chooses. If
//!    that is not the picture's, [`blit`] composites the tile into the 8-bit picture and the history.
//! 5. The commands are submitted when the picture is presented by [`blit`], or copied to the CPU by [`readback`].
//!
//! The other modules wrap wgpu.

mod adapter;
mod bindings;
mod blending;
mod blit;
mod buffer;
mod chunk;
mod cpu_inputs;
mod device;
mod encode;
mod errors;
mod filters;
mod images;
mod lod;
mod pack;
mod passes;
mod picture;
mod pipelines;
mod plan;
mod readback;
mod records;
mod stored;
mod submission;
mod target;

#[cfg(test)]
mod tests;
mod textures;
mod timer;
mod upload;

use std::sync::Arc;

use web_time::Instant;

use self::blit::{BlitPass, BlitShader};
use self::device::Gpu;
use self::encode::PassEncoder;
pub use self::readback::Readback;
use self::readback::StagingBuffers;
use self::records::BlitUniform;
use self::target::RenderTarget;
use self::timer::GpuTimer;
use super::common::{PassContext, RenderError};
use crate::frame::{Frame, PassList, PassRunner};

/// What the GPU renderer has done.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GpuStats {
    /// The draw calls of the latest frame.
    pub draw_calls: usize,
    /// Distinct shaders generated so far.
    pub shaders: usize,
    /// Pipelines, buffers, textures and meshes made so far. A steady frame makes none.
    pub objects: usize,
    /// Pixels of images that were sent to the device so far. A steady frame sends none.
    pub uploaded_pixels: u64,
    /// The CPU's time for the latest frame, until its commands were recorded.
    pub prepare_ms: f64,
    /// The GPU's time for the latest frame that was waited for: from when its commands were recorded, or from the end
    /// of the frame before, until the wait ended.
    pub gpu_ms: f64,
}

/// Draws frames with wgpu, on a device of its own or on the caller's.
pub struct GpuRenderer {
    gpu: Gpu,
    pass_encoder: PassEncoder,
    /// There is none until the first frame says how large the picture is.
    target: Option<RenderTarget>,
    staging_pool: Vec<StagingBuffers>,
    timer: GpuTimer,
    latest: GpuStats,
}

impl GpuRenderer {
    /// Creates a renderer on the best adapter that the machine has, and blocks until it is ready. It needs no window.
    #[cfg(not(target_family = "wasm"))]
    pub fn headless() -> Result<GpuRenderer, RenderError> {
        pollster::block_on(Self::request())
    }

    /// Creates a renderer on the best adapter that the machine has.
    pub async fn request() -> Result<GpuRenderer, RenderError> {
        Self::on_adapter(&adapter::find_adapter().await?).await
    }

    /// Creates a renderer on a new device from this adapter.
    pub async fn on_adapter(adapter: &wgpu::Adapter) -> Result<GpuRenderer, RenderError> {
        let requested = adapter.request_device(&Self::device_descriptor(adapter)).await;
        let (device, queue) = requested.map_err(|_| adapter::open_failed_error(adapter))?;
        let renderer = Self::new(adapter, &device, &queue)?;
        renderer.gpu.first_error.install_callbacks(&device);
        Ok(renderer)
    }

    /// Describes the device that draws best. Any device with wgpu's default limits will do.
    pub fn device_descriptor(adapter: &wgpu::Adapter) -> wgpu::DeviceDescriptor<'static> {
        adapter::device_descriptor(adapter)
    }

    /// Creates a renderer on the caller's device, which came from this adapter.
    pub fn new(adapter: &wgpu::Adapter, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self, RenderError> {
        let mut gpu = Gpu::new(adapter, device, queue)?;
        let scopes = gpu.push_error_scopes();
        let pass_encoder = PassEncoder::new(&mut gpu);
        gpu.pop_error_scopes(scopes)?;
        Ok(GpuRenderer {
            gpu,
            pass_encoder,
            target: None,
            staging_pool: Vec::new(),
            timer: GpuTimer::new(),
            latest: GpuStats::default(),
        })
    }

    /// The device that it draws on.
    pub fn device(&self) -> &wgpu::Device {
        &self.gpu.device
    }

    /// The queue that it submits to.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.gpu.queue
    }

    /// The adapter's name, as its driver gives it.
    pub fn adapter_name(&self) -> &str {
        &self.gpu.name
    }

    /// Draws a frame at a multiple of its canvas's size, and does not wait for it. The work is submitted with the
    /// next call that presents, reads, waits or draws.
    pub fn draw(&mut self, frame: &Frame, scale: f64) -> Result<(), RenderError> {
        let context = PassContext::new(&frame.picture, scale)?;
        let prepare_time = self.catching_device_errors(|renderer| {
            renderer.gpu.submit_deferred()?;
            let started = Instant::now();
            renderer.latest.draw_calls = 0;

            let images = renderer.resolve_images(&frame.passes, &frame.picture.inputs().collect::<Vec<_>>(), scale)?;
            let context = context.with_clock_restarted();
            renderer.gpu.time_limit = context.time_limit().map(Arc::new);
            renderer.draw_picture(context, &images)?;
            renderer.end_frame();
            Ok(started.elapsed())
        })?;
        self.latest.prepare_ms = prepare_time.as_secs_f64() * 1e3;
        self.timer.restart();
        Ok(())
    }

    /// Runs passes apart from a frame.
    pub(super) fn make_images(&mut self, passes: &PassList, scale: f64) -> Result<(), RenderError> {
        self.catching_device_errors(|renderer| renderer.resolve_images(passes, &[], scale))?;
        if passes.is_whole_frame {
            self.end_frame();
        }
        Ok(())
    }

    /// Lets the caches drop what recent frames have not used.
    fn end_frame(&mut self) {
        self.pass_encoder.pipelines.trim();
        self.pass_encoder.uploader.meshes.end_frame();
        self.gpu.textures.end_frame();
    }

    /// Clears a texture to black and stretches the latest picture over a part of it: x, y, width and height in its
    /// pixels. The colours come out the same whether or not the view's format is sRGB.
    pub fn present(
        &mut self,
        view: &wgpu::TextureView,
        format: wgpu::TextureFormat,
        viewport: [f32; 4],
    ) -> Result<(), RenderError> {
        self.catching_device_errors(|GpuRenderer { gpu, pass_encoder, target, .. }| {
            let uniform = target.as_ref().map_or_else(BlitUniform::default, |target| BlitUniform {
                source_size: target.tiling.picture_size.as_vec2(),
                tile_size: target.tiling.tile_size.as_vec2(),
                tiles_across: target.tiling.counts.x,
                layer: 0,
                is_premultiplied: target.is_premultiplied.into(),
                decodes: format.has_srgb_suffix().into(),
            });
            let [x, y, width, height] = viewport;
            let is_unscaled = uniform.source_size.to_array() == [width, height] && x.fract() == 0.0 && y.fract() == 0.0;
            let pass = BlitPass {
                shader: if is_unscaled { BlitShader::PresentUnscaled } else { BlitShader::Present },
                uniform,
                source: &target.as_ref().map_or(&pass_encoder.placeholder, |target| &target.picture).view,
                overlay: &pass_encoder.placeholder.parts[0],
                targets: &[(view, format)],
                samples: 1,
                viewport: Some(if target.is_some() { viewport } else { [0.0; 4] }),
            };
            let mut encoder = gpu.create_encoder("present picture");
            pass_encoder.blitter.record(gpu, &mut encoder, &pass);
            let submission = gpu.submit(encoder)?;
            // A software driver would otherwise block when the view is shown, where there is no time limit.
            if gpu.is_software { submission.wait() } else { Ok(()) }
        })
    }

    /// Asks for a copy of the latest picture, and does not wait for it.
    pub fn start_read(&mut self) -> Result<Readback, RenderError> {
        self.catching_device_errors(|GpuRenderer { gpu, target, staging_pool, timer, .. }| {
            let target = target.as_ref().ok_or_else(|| RenderError::Device("nothing has been drawn yet".into()))?;
            Readback::start(gpu, target, staging_pool, timer.clone())
        })
    }

    /// Waits for the latest picture.
    #[cfg(not(target_family = "wasm"))]
    pub fn read(&mut self) -> Result<super::common::Image, RenderError> {
        self.start_read()?.wait()
    }

    /// Blocks until the GPU has done all that it was given.
    #[cfg(not(target_family = "wasm"))]
    pub fn wait(&mut self) -> Result<(), RenderError> {
        self.catching_device_errors(|GpuRenderer { gpu, timer, .. }| {
            gpu.submit_deferred()?;
            gpu.wait_until_in_flight(0)?;
            timer.stop();
            Ok(())
        })
    }

    /// Returns the device's first error, which may have come from another user of the device.
    pub(crate) fn check(&self) -> Result<(), RenderError> {
        self.gpu.first_error.check()
    }

    /// Counts and times of what it has done.
    pub fn stats(&self) -> GpuStats {
        let PassEncoder { pipelines, uploader, .. } = &self.pass_encoder;
        let allocations = self.gpu.buffers_created + self.gpu.textures.textures_created;
        GpuStats {
            shaders: pipelines.modules_created,
            objects: allocations + self.pass_encoder.pipelines_created() + uploader.meshes.misses(),
            gpu_ms: self.timer.milliseconds(),
            ..self.latest
        }
    }

    /// The generated WGSL that wgpu was given since the last call, exactly as it was given.
    pub fn take_shaders(&mut self) -> Vec<String> {
        self.pass_encoder.pipelines.compiled_texts.drain(..).map(|text| text.to_string()).collect()
    }

    /// Runs work on the device, and fails if the device has reported an error before or during it.
    fn catching_device_errors<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, RenderError>,
    ) -> Result<T, RenderError> {
        self.gpu.first_error.check()?;
        let scopes = self.gpu.push_error_scopes();
        let result = work(self);
        self.gpu.pop_error_scopes(scopes)?;
        result
    }
}

impl PassRunner for GpuRenderer {
    fn run_passes(&mut self, passes: &PassList, scale: f64) -> Result<(), String> {
        self.make_images(passes, scale).map_err(RenderError::summary)
    }

    fn is_readable() -> bool {
        cfg!(not(target_family = "wasm"))
    }
}
