//! Blends panels over the picture. Each is rasterised on the CPU when it changes, so showing one compiles no shader
//! and never touches the sketch's own canvas.

use wgpu::util::{DeviceExt, TextureDataOrder};

use super::ui::Panel;
use crate::render::gpu::GpuRenderer;
use crate::render::{CpuRenderer, Image, RenderError};

const WGSL: &str = concat!(include_str!("../../shaders/cover.wgsl"), include_str!("../../shaders/overlay.wgsl"));

pub struct Overlay {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipeline: wgpu::RenderPipeline,
    rasteriser: CpuRenderer,
    shown: Vec<Uploaded>,
}

struct Uploaded {
    panel: Panel,
    density: f64,
    viewport: [f32; 4],
    bindings: wgpu::BindGroup,
}

impl Overlay {
    pub fn new(renderer: &GpuRenderer, format: wgpu::TextureFormat) -> Overlay {
        let (device, queue) = (renderer.device().clone(), renderer.queue().clone());
        let source = wgpu::ShaderSource::Wgsl(WGSL.into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let target = wgpu::ColorTargetState { blend: Some(wgpu::BlendState::ALPHA_BLENDING), ..format.into() };
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("overlay"),
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(target)],
            }),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        Overlay { device, queue, pipeline, rasteriser: CpuRenderer::default(), shown: Vec::new() }
    }

    /// Makes these the panels to draw, from the bottom up, and says whether anything changed.
    pub fn update(&mut self, panels: Vec<Panel>, density: f64) -> Result<bool, RenderError> {
        let mut old = std::mem::take(&mut self.shown);
        let mut has_changed = old.len() != panels.len();
        for panel in panels {
            if let Some(index) = old.iter().position(|old| old.panel == panel && old.density == density) {
                self.shown.push(old.remove(index));
                continue;
            }
            has_changed = true;
            self.rasteriser.draw(&panel.frame(), density)?;
            let Some(image) = self.rasteriser.image() else { continue };
            let corner = (panel.area.corner * density as f32).round();
            let viewport = [corner.x, corner.y, image.width as f32, image.height as f32];
            self.shown.push(Uploaded { panel, density, viewport, bindings: self.upload(&image) });
        }
        Ok(has_changed)
    }

    fn upload(&self, image: &Image) -> wgpu::BindGroup {
        let descriptor = wgpu::TextureDescriptor {
            label: Some("panel"),
            size: wgpu::Extent3d { width: image.width, height: image.height, depth_or_array_layers: 1 },
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            dimension: wgpu::TextureDimension::D2,
            mip_level_count: 1,
            sample_count: 1,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let texture =
            self.device.create_texture_with_data(&self.queue, &descriptor, TextureDataOrder::default(), &image.pixels);
        let view = texture.create_view(&Default::default());
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&view) }],
        })
    }

    pub fn draw(&self, view: &wgpu::TextureView) {
        if self.shown.is_empty() {
            return;
        }
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
        let target = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
        let descriptor = wgpu::RenderPassDescriptor { color_attachments: &[Some(target)], ..Default::default() };
        let mut pass = encoder.begin_render_pass(&descriptor);
        pass.set_pipeline(&self.pipeline);
        for Uploaded { viewport: [x, y, width, height], bindings, .. } in &self.shown {
            pass.set_viewport(*x, *y, *width, *height, 0.0, 1.0);
            pass.set_bind_group(0, bindings, &[]);
            pass.draw(0..3, 0..1);
        }
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }
}
