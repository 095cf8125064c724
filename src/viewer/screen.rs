//! Owns the graphics device and the window's surface, and keeps the surface usable when it is resized or lost.

use std::sync::Arc;

use glam::UVec2;
use wgpu::{CurrentSurfaceTexture, Surface, TextureFormat};

use super::overlay::Overlay;
use super::window::{WindowHandle, WindowRequest};
use crate::app::failure::{AppResult, Failure};
use crate::app::shared_renderer::SharedRenderer;
use crate::render::RenderError;
use crate::render::gpu::GpuRenderer;

pub struct Screen {
    /// The script thread may hold it for long, and may be waiting for it, so it is locked only for each call.
    pub renderer: SharedRenderer<GpuRenderer>,
    pub overlay: Overlay,
    /// `None` while a lost one is being replaced.
    surface: Option<Surface<'static>>,
    format: TextureFormat,
    /// The size that the surface is configured for, or `None` if it must be configured again.
    configured_size: Option<UVec2>,
}

pub fn no_driver() -> Failure {
    Failure::other(
        "no graphics adapter can draw in a window: install your graphics card's driver, or on Linux Mesa's software \
         one (`mesa-vulkan-drivers`). `rustle render` draws without one",
    )
}

impl Screen {
    pub fn new(window: &WindowHandle, surface: Surface<'static>) -> AppResult<Screen> {
        let options = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance),
            compatible_surface: Some(&surface),
            ..Default::default()
        };
        let adapter = pollster::block_on(window.instance.request_adapter(&options)).map_err(|_| no_driver())?;
        let renderer = pollster::block_on(GpuRenderer::on_adapter(&adapter))?;
        // A surface raises errors when its window is resized or closed at a bad moment. They can be ignored, since
        // acquiring a texture then fails too, and the renderer catches its own errors in scopes.
        renderer.device().on_uncaptured_error(Arc::new(drop));
        // The picture's bytes are sRGB already, and must reach the screen as they are.
        let formats = surface.get_capabilities(&adapter).formats;
        let unconverted =
            [TextureFormat::Bgra8Unorm, TextureFormat::Rgba8Unorm].into_iter().find(|f| formats.contains(f));
        let format = unconverted.or(formats.first().copied()).ok_or_else(no_driver)?;
        let overlay = Overlay::new(&renderer, format.remove_srgb_suffix());
        let renderer = SharedRenderer::new(renderer);
        Ok(Screen { renderer, overlay, surface: Some(surface), format, configured_size: None })
    }

    /// Whether the device is still at work on a frame that passed the time limit.
    pub fn is_hung(&self) -> bool {
        matches!(self.renderer.lock().check(), Err(RenderError::Script(_)))
    }

    pub fn replace_surface(&mut self, surface: Surface<'static>) {
        (self.surface, self.configured_size) = (Some(surface), None);
    }

    /// Shows the latest picture under the overlay. Gives `false` if the surface was not ready for it.
    pub fn present(&mut self, window: &WindowHandle, size: UVec2, viewport: [f32; 4]) -> Result<bool, RenderError> {
        let texture = self.acquire(window, size);
        let is_ready = texture.is_some();
        if let Some(texture) = texture {
            let format = self.format.remove_srgb_suffix();
            let descriptor =
                wgpu::TextureViewDescriptor { label: Some("window"), format: Some(format), ..Default::default() };
            let view = texture.texture.create_view(&descriptor);
            let mut renderer = self.renderer.lock();
            renderer.present(&view, format, viewport)?;
            self.overlay.draw(&view);
            let queue = renderer.queue().clone();
            drop(renderer);
            queue.present(texture);
        }
        // Any call on the surface may find the device lost, and a still sketch makes no later call that would notice.
        self.renderer.lock().check().map(|()| is_ready)
    }

    fn acquire(&mut self, window: &WindowHandle, size: UVec2) -> Option<wgpu::SurfaceTexture> {
        if self.configured_size != Some(size) {
            self.configured_size = self.configure(size).then_some(size);
        }
        // wgpu panics if a surface that has never been configured is asked for a texture, and no error scope is told
        // that a lost device kept it from being configured.
        self.renderer.lock().check().ok()?;
        let surface = self.surface.as_ref()?;
        match self.configured_size.map_or(CurrentSurfaceTexture::Lost, |_| surface.get_current_texture()) {
            CurrentSurfaceTexture::Success(texture) => return Some(texture),
            CurrentSurfaceTexture::Suboptimal(texture) => {
                self.configured_size = None;
                return Some(texture);
            }
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Occluded => {}
            CurrentSurfaceTexture::Outdated | CurrentSurfaceTexture::Validation => self.configured_size = None,
            CurrentSurfaceTexture::Lost => {
                self.surface = None;
                window.request(WindowRequest::NewSurface);
            }
        }
        None
    }

    /// Says whether it succeeded.
    fn configure(&self, size: UVec2) -> bool {
        // Configuring waits for the device to be idle, and fails if it is given work meanwhile.
        let renderer = self.renderer.lock();
        let (Some(surface), device) = (&self.surface, renderer.device()) else { return false };
        let configuration = wgpu::SurfaceConfiguration {
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
            format: self.format,
            color_space: wgpu::SurfaceColorSpace::Auto,
            width: size.x,
            height: size.y,
            // One frame in the queue keeps a brush close behind the pointer.
            desired_maximum_frame_latency: 1,
            present_mode: wgpu::PresentMode::AutoVsync,
            alpha_mode: wgpu::CompositeAlphaMode::Auto,
            view_formats: vec![self.format.remove_srgb_suffix()],
        };
        let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
        surface.configure(device, &configuration);
        pollster::block_on(scope.pop()).is_none()
    }
}
