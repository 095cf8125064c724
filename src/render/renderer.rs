//! Draws frames with the GPU renderer if there is a device, and otherwise with the reference renderer. It blocks,
//! which a browser does not allow, so the playground calls those two directly.

use std::time::Instant;

use super::common::{Image, RenderError};
use super::cpu::CpuRenderer;
use super::gpu::{GpuRenderer, GpuStats, Readback};
use crate::frame::{Frame, PassList, PassRunner};

/// What draws the pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Backend {
    /// The GPU if an adapter can draw the first frame, and otherwise the CPU.
    #[default]
    Auto,
    /// wgpu, software drivers included.
    Gpu,
    /// The reference renderer.
    Cpu,
}

/// Draws frames into images, with no window.
pub struct Renderer {
    active: ActiveBackend,
    /// The GPU was not asked for by name, and has yet to show that it can draw.
    is_on_trial: bool,
    /// It has turned to the CPU, and nobody has been told yet.
    fell_back: bool,
}

enum ActiveBackend {
    Gpu(Box<GpuRenderer>),
    Cpu { renderer: CpuRenderer, draw_ms: f64 },
}

impl ActiveBackend {
    fn cpu() -> ActiveBackend {
        ActiveBackend::Cpu { renderer: CpuRenderer::default(), draw_ms: 0.0 }
    }
}

/// A picture that may still be on its way from the GPU.
pub(crate) enum PendingImage {
    Reading(Readback),
    Ready(Image),
}

impl PendingImage {
    pub fn wait(self) -> Result<Image, RenderError> {
        match self {
            PendingImage::Reading(readback) => readback.wait(),
            PendingImage::Ready(image) => Ok(image),
        }
    }
}

impl Renderer {
    /// Only [`Backend::Gpu`] can fail.
    pub fn new(backend: Backend) -> Result<Renderer, RenderError> {
        let gpu = match backend {
            Backend::Auto => GpuRenderer::headless().ok(),
            Backend::Gpu => Some(GpuRenderer::headless()?),
            Backend::Cpu => None,
        };
        let fell_back = backend == Backend::Auto && gpu.is_none();
        let active = gpu.map_or_else(ActiveBackend::cpu, |renderer| ActiveBackend::Gpu(Box::new(renderer)));
        Ok(Renderer { active, is_on_trial: backend == Backend::Auto, fell_back })
    }

    /// Draws a frame at `scale` times the size of its canvas, and gives the picture.
    pub fn render(&mut self, frame: &Frame, scale: f64) -> Result<Image, RenderError> {
        self.draw(frame, scale)?;
        self.start_read()?.wait()
    }

    /// Draws a frame whose picture matters only to later ones. See [`Frame::keeps_history`].
    pub fn draw(&mut self, frame: &Frame, scale: f64) -> Result<(), RenderError> {
        match &mut self.active {
            ActiveBackend::Gpu(renderer) => {
                match (renderer.draw(frame, scale), std::mem::take(&mut self.is_on_trial)) {
                    (Err(RenderError::Device(_)), true) => {
                        self.fall_back();
                        self.draw(frame, scale)
                    }
                    (drawn, _) => drawn,
                }
            }
            ActiveBackend::Cpu { renderer, draw_ms } => {
                let start = Instant::now();
                renderer.draw(frame, scale)?;
                *draw_ms = start.elapsed().as_secs_f64() * 1000.0;
                Ok(())
            }
        }
    }

    fn fall_back(&mut self) {
        self.active = ActiveBackend::cpu();
        self.fell_back = true;
    }

    /// Whether it draws with wgpu.
    pub fn uses_gpu(&self) -> bool {
        matches!(self.active, ActiveBackend::Gpu(_))
    }

    /// The name of the device that it draws on.
    pub fn adapter_name(&self) -> &str {
        match &self.active {
            ActiveBackend::Gpu(renderer) => renderer.adapter_name(),
            ActiveBackend::Cpu { .. } => "reference renderer",
        }
    }

    /// Whether it has turned to the CPU since the last call.
    pub(crate) fn take_fallback(&mut self) -> bool {
        std::mem::take(&mut self.fell_back)
    }

    /// Asks for the picture that was just drawn. The next frame may be drawn before it is waited for.
    pub(crate) fn start_read(&mut self) -> Result<PendingImage, RenderError> {
        match &mut self.active {
            ActiveBackend::Gpu(renderer) => renderer.start_read().map(PendingImage::Reading),
            ActiveBackend::Cpu { renderer, .. } => {
                Ok(PendingImage::Ready(renderer.image().expect("a frame was just drawn")))
            }
        }
    }

    /// The CPU's drawing time stands in for the GPU's.
    pub(crate) fn stats(&self) -> GpuStats {
        match &self.active {
            ActiveBackend::Gpu(renderer) => renderer.stats(),
            ActiveBackend::Cpu { draw_ms, .. } => GpuStats { gpu_ms: *draw_ms, ..GpuStats::default() },
        }
    }

    /// The WGSL texts that wgpu was given since the last call.
    pub(crate) fn take_shaders(&mut self) -> Vec<String> {
        match &mut self.active {
            ActiveBackend::Gpu(renderer) => renderer.take_shaders(),
            ActiveBackend::Cpu { .. } => Vec::new(),
        }
    }
}

impl PassRunner for Renderer {
    fn run_passes(&mut self, passes: &PassList, scale: f64) -> Result<(), String> {
        match &mut self.active {
            ActiveBackend::Gpu(renderer) => match renderer.make_images(passes, scale) {
                Err(RenderError::Device(_)) if std::mem::take(&mut self.is_on_trial) => {
                    self.fall_back();
                    self.run_passes(passes, scale)
                }
                made => made.map_err(RenderError::summary),
            },
            ActiveBackend::Cpu { renderer, .. } => renderer.run_passes(passes, scale),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, Script, Sketch};

    #[test]
    fn only_auto_falls_back_from_a_failing_device_and_only_on_the_first_frame() {
        let script = Script::compile("test", "import canvas { background } background(red)").unwrap();
        let frame = Sketch::start(&script, &Options::default(), Box::new(())).unwrap().step(0.1).unwrap();
        for (backend, earlier, falls_back) in
            [(Backend::Auto, 0, true), (Backend::Auto, 1, false), (Backend::Gpu, 0, false)]
        {
            let mut renderer = Renderer::new(backend).unwrap();
            for _ in 0..earlier {
                renderer.draw(&frame, 0.01).unwrap();
            }
            let ActiveBackend::Gpu(gpu) = &renderer.active else { panic!("there is no adapter") };
            gpu.device().destroy();
            let _ = gpu.device().poll(wgpu::PollType::wait_indefinitely());
            let pixel = renderer.render(&frame, 0.01).ok().map(|image| image.pixel(0, 0));
            assert_eq!((pixel, renderer.take_fallback()), (falls_back.then_some([255, 0, 0, 255]), falls_back));
        }
    }
}
