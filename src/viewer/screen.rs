//! The graphics device, and the window's surface through resizes and losses.

use std::sync::Arc;

use glam::UVec2;
use wgpu::{CurrentSurfaceTexture, Surface, TextureFormat};

use super::overlay::Overlay;
use super::window::{Host, Request};
use crate::cli::failure::{Failure, Outcome};
use crate::render::RenderError;
use crate::render::gpu::GpuRenderer;

pub struct Screen {
    pub renderer: GpuRenderer,
    pub overlay: Overlay,
    /// `None` while a new one is on its way.
    surface: Option<Surface<'static>>,
    format: TextureFormat,
    /// The size that the surface is ready for.
    configured: Option<UVec2>,
}

pub fn no_driver() -> Failure {
    Failure::call(
        "no graphics adapter can draw in a window: install your graphics card's driver, or on Linux Mesa's software \
         one (`mesa-vulkan-drivers`). `rustle render` draws without one",
    )
}

impl Screen {
    pub fn new(host: &Host, surface: Surface<'static>) -> Outcome<Screen> {
        let options = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance),
            compatible_surface: Some(&surface),
            ..Default::default()
        };
        let adapter = pollster::block_on(host.instance.request_adapter(&options)).map_err(|_| no_driver())?;
        let renderer = pollster::block_on(GpuRenderer::on_adapter(&adapter))?;
        // A surface raises errors when its window changes or goes at a bad moment. They show again as a texture that
        // cannot be had, and the renderer catches its own.
        renderer.device().on_uncaptured_error(Arc::new(drop));
        // The picture's bytes are sRGB already, and must reach the screen as they are.
        let formats = surface.get_capabilities(&adapter).formats;
        let plain = [TextureFormat::Bgra8Unorm, TextureFormat::Rgba8Unorm].into_iter().find(|f| formats.contains(f));
        let format = plain.or(formats.first().copied()).ok_or_else(no_driver)?;
        let overlay = Overlay::new(&renderer, format.remove_srgb_suffix());
        Ok(Screen { renderer, overlay, surface: Some(surface), format, configured: None })
    }

    /// Whether the device is still at work on a frame that passed the time limit.
    pub fn is_stuck(&self) -> bool {
        matches!(self.renderer.check(), Err(RenderError::Script(_)))
    }

    pub fn replace_surface(&mut self, surface: Surface<'static>) {
        (self.surface, self.configured) = (Some(surface), None);
    }

    /// Shows the latest picture under the overlay. Gives `false` if the surface was not ready for it.
    pub fn present(&mut self, host: &Host, size: UVec2, viewport: [f32; 4]) -> Result<bool, RenderError> {
        let texture = self.acquire(host, size);
        let is_ready = texture.is_some();
        if let Some(texture) = texture {
            let format = self.format.remove_srgb_suffix();
            let descriptor = wgpu::TextureViewDescriptor { format: Some(format), ..Default::default() };
            let view = texture.texture.create_view(&descriptor);
            self.renderer.present(&view, format, viewport)?;
            self.overlay.draw(&view);
            self.renderer.queue().present(texture);
        }
        // Any call of the surface's may be the one that finds the device lost, and a still sketch makes no other.
        self.renderer.check().map(|()| is_ready)
    }

    fn acquire(&mut self, host: &Host, size: UVec2) -> Option<wgpu::SurfaceTexture> {
        if self.configured != Some(size) {
            self.configured = self.configure(size).then_some(size);
        }
        // wgpu panics if a surface that has never been configured is asked for a texture, and no error scope is told
        // that a lost device kept it from being configured.
        self.renderer.check().ok()?;
        let surface = self.surface.as_ref()?;
        match self.configured.map_or(CurrentSurfaceTexture::Lost, |_| surface.get_current_texture()) {
            CurrentSurfaceTexture::Success(texture) => return Some(texture),
            CurrentSurfaceTexture::Suboptimal(texture) => {
                self.configured = None;
                return Some(texture);
            }
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Occluded => {}
            CurrentSurfaceTexture::Outdated | CurrentSurfaceTexture::Validation => self.configured = None,
            CurrentSurfaceTexture::Lost => {
                self.surface = None;
                host.request(Request::Surface);
            }
        }
        None
    }

    fn configure(&self, size: UVec2) -> bool {
        let (Some(surface), device) = (&self.surface, self.renderer.device()) else { return false };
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
