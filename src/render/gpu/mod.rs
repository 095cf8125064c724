//! Frames to pixels through wgpu and generated shaders. `docs/rendering.md` explains the method.

mod adapter;
mod blit;
mod buffer;
mod chunk;
mod device;
mod fault;
mod gauge;
mod pack;
mod painter;
mod plan;
mod readback;
mod records;
mod shaders;
mod target;
#[cfg(test)]
mod tests;
mod upload;

use std::sync::Arc;

use web_time::Instant;

use self::blit::Job;
use self::device::Gpu;
use self::painter::{Contents, Painter};
pub use self::readback::Readback;
use self::readback::{Staging, Stopwatch};
use self::records::Blit;
use self::target::{Target, Tiling};
use self::upload::expands_previous;
use super::RenderError;
use super::cpu::scene::Scene;
use super::cpu::surface::Surface;
use crate::frame::{Background, Frame};

/// What the GPU renderer has done.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GpuStats {
    /// In the latest frame.
    pub draw_calls: usize,
    /// Distinct shaders generated so far.
    pub shaders: usize,
    /// Pipelines, buffers, textures and meshes made so far. A steady frame makes none.
    pub objects: usize,
    /// The CPU's time for the latest frame, until its commands were recorded.
    pub prepare_ms: f64,
    /// From then, or from the end of the frame before, until a wait for the frame ended, of the latest frame that was waited for.
    pub gpu_ms: f64,
}

/// Draws frames with wgpu, on a device of its own or on the caller's.
pub struct GpuRenderer {
    gpu: Gpu,
    painter: Painter,
    target: Option<Target>,
    staging: Vec<Staging>,
    stopwatch: Stopwatch,
    latest: GpuStats,
}

impl GpuRenderer {
    /// On the best adapter that the machine has, with no window.
    #[cfg(not(target_family = "wasm"))]
    pub fn headless() -> Result<GpuRenderer, RenderError> {
        pollster::block_on(Self::request())
    }

    /// On the best adapter that the machine has.
    pub async fn request() -> Result<GpuRenderer, RenderError> {
        Self::on_adapter(&adapter::find_adapter().await?).await
    }

    /// On a new device from this adapter.
    pub async fn on_adapter(adapter: &wgpu::Adapter) -> Result<GpuRenderer, RenderError> {
        let requested = adapter.request_device(&Self::device_descriptor(adapter)).await;
        let (device, queue) = requested.map_err(|_| adapter::unopened(adapter))?;
        let renderer = Self::new(adapter, &device, &queue)?;
        renderer.gpu.fault.listen_to(&device);
        Ok(renderer)
    }

    /// The device that draws best. Any device with wgpu's default limits will do.
    pub fn device_descriptor(adapter: &wgpu::Adapter) -> wgpu::DeviceDescriptor<'static> {
        adapter::descriptor(adapter)
    }

    /// On the caller's device, which came from this adapter.
    pub fn new(adapter: &wgpu::Adapter, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self, RenderError> {
        let mut gpu = Gpu::new(adapter, device, queue)?;
        let scopes = gpu.watch();
        let painter = Painter::new(&mut gpu);
        gpu.judge(scopes)?;
        let (staging, stopwatch) = (Vec::new(), Stopwatch::new());
        Ok(GpuRenderer { gpu, painter, target: None, staging, stopwatch, latest: GpuStats::default() })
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
        let scene = Scene::new(frame, scale)?;
        (self.latest.draw_calls, self.latest.prepare_ms) = self.guarded(|renderer| {
            renderer.gpu.submit()?;
            renderer.gpu.patience = scene.patience().map(Arc::new);
            let started = Instant::now();
            Ok((renderer.record(scene)?, started.elapsed().as_secs_f64() * 1e3))
        })?;
        self.stopwatch.restart();
        Ok(())
    }

    fn record(&mut self, scene: Scene) -> Result<usize, RenderError> {
        let (frame, tiling) = (scene.frame, Tiling::new(scene.size.into(), &self.gpu.limits));
        self.painter.shaders.trim();
        self.target.take_if(|target| target.tiling != tiling);
        let target = self.target.get_or_insert_with(|| Target::new(&mut self.gpu, tiling));
        if frame.first || !frame.keeps_history {
            target.history = None;
        }
        let mut contents = Contents { background: Some(&frame.background), layers: &[] };
        if frame.keeps_history && target.history.is_none() {
            // Before the first frame, the last picture is the background.
            self.painter.paint(&mut self.gpu, target, scene, &contents)?;
            self.gpu.submit()?;
            // A paint that reads `previous` must not be applied twice.
            contents.background.take_if(|background| matches!(background, Background::Paint(_)));
        }
        let mut past = None;
        if cfg!(not(target_family = "wasm")) && frame.layers.iter().any(|layer| expands_previous(layer)) {
            let readback = Readback::start(&mut self.gpu, target, &mut self.staging, Stopwatch::new())?;
            past = Some(Surface::from_image(&pollster::block_on(readback.image())?));
        }
        contents.layers = &frame.layers;
        contents.background.take_if(|_| frame.keeps_history && !frame.clear);
        let draw_calls =
            self.painter.paint(&mut self.gpu, target, Scene { past: past.as_ref(), ..scene }, &contents)?;
        self.painter.uploader.meshes.end_frame();
        Ok(draw_calls)
    }

    /// Clears a texture to black and stretches the latest picture over a part of it: x, y, width and height in its
    /// pixels. The colours come out the same whether or not the view's format is sRGB.
    pub fn present(
        &mut self,
        view: &wgpu::TextureView,
        format: wgpu::TextureFormat,
        viewport: [f32; 4],
    ) -> Result<(), RenderError> {
        self.guarded(|GpuRenderer { gpu, painter, target, .. }| {
            let uniform = target.as_ref().map_or_else(Blit::default, |target| Blit {
                source_size: target.tiling.picture.as_vec2(),
                tile_size: target.tiling.tile.as_vec2(),
                tiles_across: target.tiling.counts.x,
                layer: 0,
                is_premultiplied: target.is_premultiplied.into(),
                decodes: format.has_srgb_suffix().into(),
            });
            let [x, y, width, height] = viewport;
            let is_unscaled = uniform.source_size.to_array() == [width, height] && x.fract() == 0.0 && y.fract() == 0.0;
            let job = Job {
                entry: if is_unscaled { "show_unscaled" } else { "show" },
                uniform,
                source: &target.as_ref().map_or(&painter.blank, |target| &target.picture).all,
                overlay: &painter.blank.each[0],
                targets: &[(view, format)],
                viewport: Some(if target.is_some() { viewport } else { [0.0; 4] }),
            };
            let mut encoder = gpu.encoder();
            painter.blitter.record(gpu, &mut encoder, &job);
            let submission = gpu.submit_with(encoder)?;
            // A software driver would wait for it when the view is shown, with no time limit.
            if gpu.is_software { submission.wait() } else { Ok(()) }
        })
    }

    /// Asks for a copy of the latest picture, and does not wait for it.
    pub fn start_read(&mut self) -> Result<Readback, RenderError> {
        self.guarded(|GpuRenderer { gpu, target, staging, stopwatch, .. }| {
            let target = target.as_ref().ok_or_else(|| RenderError::Device("nothing has been drawn yet".into()))?;
            Readback::start(gpu, target, staging, stopwatch.clone())
        })
    }

    /// Waits for the latest picture.
    #[cfg(not(target_family = "wasm"))]
    pub fn read(&mut self) -> Result<super::Image, RenderError> {
        self.start_read()?.wait()
    }

    /// Blocks until the GPU has done all that it was given.
    #[cfg(not(target_family = "wasm"))]
    pub fn wait(&mut self) -> Result<(), RenderError> {
        self.guarded(|GpuRenderer { gpu, stopwatch, .. }| {
            gpu.submit()?;
            gpu.wait_until_only(0)?;
            stopwatch.stop();
            Ok(())
        })
    }

    /// The device's fault, if it has had one, perhaps in a call that was not the renderer's.
    pub(crate) fn check(&self) -> Result<(), RenderError> {
        self.gpu.fault.check()
    }

    /// Counts and times of what it has done.
    pub fn stats(&self) -> GpuStats {
        let Painter { shaders, uploader, blitter, .. } = &self.painter;
        let objects = self.gpu.allocations + shaders.pipelines_made + blitter.pipelines_made() + uploader.meshes.made();
        GpuStats { shaders: shaders.modules_made, objects, gpu_ms: self.stopwatch.milliseconds(), ..self.latest }
    }

    /// The generated WGSL that wgpu was given since the last call, exactly as it was given.
    pub fn take_shaders(&mut self) -> Vec<String> {
        self.painter.shaders.texts.drain(..).map(|text| text.to_string()).collect()
    }

    /// Runs work on the device, and turns its faults into errors.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, RenderError>) -> Result<T, RenderError> {
        self.gpu.fault.check()?;
        let scopes = self.gpu.watch();
        let result = work(self);
        self.gpu.judge(scopes)?;
        result
    }
}
