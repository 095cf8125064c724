//! Frames to an `OffscreenCanvas`, through WebGPU or the reference renderer.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use js_sys::Promise;
use rustle_gpu::{CpuRenderer, Frame, GpuRenderer, Image, ImageDevice};
use wasm_bindgen::{Clamped, JsCast, JsValue};
use web_sys::{ImageData, OffscreenCanvas, OffscreenCanvasRenderingContext2d};

use crate::failure::Failure;

/// A renderer that the sketch also uses, for the images of frames that are not drawn.
type Shared<Renderer> = Arc<Mutex<Renderer>>;

fn lock<Renderer>(renderer: &Shared<Renderer>) -> MutexGuard<'_, Renderer> {
    renderer.lock().unwrap_or_else(PoisonError::into_inner)
}

pub enum Screen {
    Gpu(Box<GpuScreen>),
    Cpu(Shared<CpuRenderer>, OffscreenCanvas),
}

pub struct GpuScreen {
    renderer: Shared<GpuRenderer>,
    surface: wgpu::Surface<'static>,
    format: wgpu::TextureFormat,
    size: (u32, u32),
}

impl Screen {
    pub async fn new(canvas: OffscreenCanvas, try_gpu: bool) -> Screen {
        match if try_gpu { GpuScreen::new(&canvas).await } else { None } {
            Some(screen) => Screen::Gpu(Box::new(screen)),
            None => Screen::Cpu(Shared::default(), canvas),
        }
    }

    pub fn image_device(&self) -> ImageDevice {
        match self {
            Screen::Gpu(screen) => ImageDevice::new(screen.renderer.clone(), 1.0),
            Screen::Cpu(renderer, _) => ImageDevice::new(renderer.clone(), 1.0),
        }
    }

    pub fn draw(&mut self, frame: &Frame, scale: f64) -> Result<(), Failure> {
        Ok(match self {
            Screen::Gpu(screen) => lock(&screen.renderer).draw(frame, scale),
            Screen::Cpu(renderer, _) => lock(renderer).draw(frame, scale),
        }?)
    }

    /// Puts the latest picture, which has this size, on the canvas.
    pub fn present(&mut self, size: (u32, u32)) -> Result<(), Failure> {
        match self {
            Screen::Gpu(screen) => screen.present(size),
            Screen::Cpu(renderer, canvas) => put_image(canvas, &latest(renderer)?).map_err(|_| refused()),
        }
    }

    pub async fn image(&mut self) -> Result<Image, Failure> {
        match self {
            Screen::Gpu(screen) => {
                let readback = lock(&screen.renderer).start_read()?;
                Ok(readback.image().await?)
            }
            Screen::Cpu(renderer, _) => latest(renderer),
        }
    }

    /// Settles when all that was presented has been drawn.
    pub fn idle(&self) -> Promise {
        let Screen::Gpu(screen) = self else { return Promise::resolve(&JsValue::UNDEFINED) };
        let (done, wait) = futures_channel::oneshot::channel();
        lock(&screen.renderer).queue().on_submitted_work_done(move || done.send(()).unwrap_or_default());
        wasm_bindgen_futures::future_to_promise(async move { Ok(wait.await.is_ok().into()) })
    }
}

impl GpuScreen {
    async fn new(canvas: &OffscreenCanvas) -> Option<GpuScreen> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let power_preference = wgpu::PowerPreference::HighPerformance;
        let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
        let adapter = instance.request_adapter(&options).await.ok()?;
        let renderer = GpuRenderer::on_adapter(&adapter).await.ok()?;
        // This comes last, since a canvas that has had a WebGPU context can have no other.
        let surface = instance.create_surface(wgpu::SurfaceTarget::OffscreenCanvas(canvas.clone())).ok()?;
        let format = *surface.get_capabilities(&adapter).formats.first()?;
        Some(GpuScreen { renderer: Arc::new(Mutex::new(renderer)), surface, format, size: (0, 0) })
    }

    fn present(&mut self, (width, height): (u32, u32)) -> Result<(), Failure> {
        let mut renderer = lock(&self.renderer);
        // A picture may be drawn in tiles, but a canvas is one texture.
        let most = renderer.device().limits().max_texture_dimension_2d;
        let shrink = width.max(height).div_ceil(most);
        let (width, height) = (width.div_ceil(shrink), height.div_ceil(shrink));
        if self.size != (width, height) {
            self.size = (width, height);
            let configuration = wgpu::SurfaceConfiguration {
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
                format: self.format,
                color_space: wgpu::SurfaceColorSpace::Auto,
                width,
                height,
                present_mode: wgpu::PresentMode::Fifo,
                desired_maximum_frame_latency: 2,
                alpha_mode: wgpu::CompositeAlphaMode::Opaque,
                view_formats: Vec::new(),
            };
            self.surface.configure(renderer.device(), &configuration);
        }
        let wgpu::CurrentSurfaceTexture::Success(target) = self.surface.get_current_texture() else {
            return Err(refused());
        };
        let view = target.texture.create_view(&Default::default());
        renderer.present(&view, self.format, [0.0, 0.0, width as f32, height as f32])?;
        renderer.queue().present(target);
        Ok(())
    }
}

fn latest(renderer: &Shared<CpuRenderer>) -> Result<Image, Failure> {
    lock(renderer).image().ok_or_else(|| Failure::plain("nothing has been drawn yet"))
}

fn put_image(canvas: &OffscreenCanvas, image: &Image) -> Result<(), JsValue> {
    canvas.set_width(image.width);
    canvas.set_height(image.height);
    let context: OffscreenCanvasRenderingContext2d = canvas.get_context("2d")?.ok_or(JsValue::NULL)?.unchecked_into();
    context.put_image_data(&ImageData::new_with_u8_clamped_array(Clamped(&image.pixels), image.width)?, 0.0, 0.0)
}

fn refused() -> Failure {
    Failure::plain("the browser refused a canvas of this size")
}
