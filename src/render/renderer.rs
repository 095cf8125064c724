//! Frames to images on whichever back end there is. It blocks, so the web drives the back ends itself.

use std::time::Instant;

use super::gpu::{GpuRenderer, GpuStats, Readback};
use super::{CpuRenderer, Image, RenderError};
use crate::frame::Frame;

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
    engine: Engine,
    /// The GPU was not asked for by name, and has yet to show that it can draw.
    is_on_trial: bool,
    fell_back: bool,
}

enum Engine {
    Gpu(Box<GpuRenderer>),
    Cpu { renderer: CpuRenderer, draw_ms: f64 },
}

impl Engine {
    fn cpu() -> Engine {
        Engine::Cpu { renderer: CpuRenderer::default(), draw_ms: 0.0 }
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
        let engine = gpu.map_or_else(Engine::cpu, |renderer| Engine::Gpu(Box::new(renderer)));
        Ok(Renderer { engine, is_on_trial: backend == Backend::Auto, fell_back })
    }

    /// Draws a frame at `scale` times the size of its canvas, and gives the picture.
    pub fn render(&mut self, frame: &Frame, scale: f64) -> Result<Image, RenderError> {
        self.draw(frame, scale)?;
        self.start_read()?.wait()
    }

    /// Draws a frame whose picture matters only to later ones. See [`Frame::keeps_history`].
    pub fn draw(&mut self, frame: &Frame, scale: f64) -> Result<(), RenderError> {
        match &mut self.engine {
            Engine::Gpu(renderer) => match (renderer.draw(frame, scale), std::mem::take(&mut self.is_on_trial)) {
                (Err(RenderError::Device(_)), true) => {
                    (self.engine, self.fell_back) = (Engine::cpu(), true);
                    self.draw(frame, scale)
                }
                (drawn, _) => drawn,
            },
            Engine::Cpu { renderer, draw_ms } => {
                let start = Instant::now();
                renderer.draw(frame, scale)?;
                *draw_ms = start.elapsed().as_secs_f64() * 1000.0;
                Ok(())
            }
        }
    }

    /// Whether it draws with wgpu.
    pub fn uses_gpu(&self) -> bool {
        matches!(self.engine, Engine::Gpu(_))
    }

    /// The name of the device that it draws on.
    pub fn adapter_name(&self) -> &str {
        match &self.engine {
            Engine::Gpu(renderer) => renderer.adapter_name(),
            Engine::Cpu { .. } => "reference renderer",
        }
    }

    /// Whether it has turned to the CPU since the last call.
    pub(crate) fn take_fallback(&mut self) -> bool {
        std::mem::take(&mut self.fell_back)
    }

    /// Asks for the picture that was just drawn. The next frame may be drawn before it is waited for.
    pub(crate) fn start_read(&mut self) -> Result<PendingImage, RenderError> {
        match &mut self.engine {
            Engine::Gpu(renderer) => renderer.start_read().map(PendingImage::Reading),
            Engine::Cpu { renderer, .. } => Ok(PendingImage::Ready(renderer.image().expect("a frame was just drawn"))),
        }
    }

    /// The CPU's drawing time stands in for the GPU's.
    pub(crate) fn stats(&self) -> GpuStats {
        match &self.engine {
            Engine::Gpu(renderer) => renderer.stats(),
            Engine::Cpu { draw_ms, .. } => GpuStats { gpu_ms: *draw_ms, ..GpuStats::default() },
        }
    }

    /// The WGSL texts that wgpu was given since the last call.
    pub(crate) fn take_shaders(&mut self) -> Vec<String> {
        match &mut self.engine {
            Engine::Gpu(renderer) => renderer.take_shaders(),
            Engine::Cpu { .. } => Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, Script, Sketch};

    #[test]
    fn only_auto_leaves_a_failing_device_and_only_at_first() {
        let script = Script::compile("test", "import canvas { background } background(red)").unwrap();
        let frame = Sketch::start(&script, &Options::default(), Box::new(())).unwrap().step(0.1).unwrap();
        for (backend, earlier, falls_back) in
            [(Backend::Auto, 0, true), (Backend::Auto, 1, false), (Backend::Gpu, 0, false)]
        {
            let mut renderer = Renderer::new(backend).unwrap();
            (0..earlier).for_each(|_| renderer.draw(&frame, 0.01).unwrap());
            let Engine::Gpu(gpu) = &renderer.engine else { panic!("there is no adapter") };
            gpu.device().destroy();
            let _ = gpu.device().poll(wgpu::PollType::wait_indefinitely());
            let pixel = renderer.render(&frame, 0.01).ok().map(|image| image.pixel(0, 0));
            assert_eq!((pixel, renderer.take_fallback()), (falls_back.then_some([255, 0, 0, 255]), falls_back));
        }
    }
}
