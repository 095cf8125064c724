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
    panel_layout: wgpu::BindGroupLayout,
    rasteriser: CpuRenderer,
    shown: Vec<UploadedPanel>,
}

struct UploadedPanel {
    panel: Panel,
    scale_factor: f64,
    viewport: [f32; 4],
    bind_group: wgpu::BindGroup,
}

impl Overlay {
    pub fn new(renderer: &GpuRenderer, format: wgpu::TextureFormat) -> Overlay {
        let device = renderer.device().clone();
        let queue = renderer.queue().clone();
        let source = wgpu::ShaderSource::Wgsl(WGSL.into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("overlay"), source });
        let panel_layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: Some("overlay panel"),
            entries: &[wgpu::BindGroupLayoutEntry {
                binding: 0,
                visibility: wgpu::ShaderStages::FRAGMENT,
                ty: wgpu::BindingType::Texture {
                    sample_type: wgpu::TextureSampleType::Float { filterable: false },
                    view_dimension: wgpu::TextureViewDimension::D2,
                    multisampled: false,
                },
                count: None,
            }],
        });
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: Some("overlay"),
            bind_group_layouts: &[Some(&panel_layout)],
            ..Default::default()
        });
        let target = wgpu::ColorTargetState { blend: Some(wgpu::BlendState::ALPHA_BLENDING), ..format.into() };
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("overlay"),
            layout: Some(&pipeline_layout),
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
        Overlay { device, queue, pipeline, panel_layout, rasteriser: CpuRenderer::default(), shown: Vec::new() }
    }

    /// Sets the panels to draw, from the bottom up, and says whether anything changed. A panel that is the same as
    /// before keeps its texture.
    pub fn update(&mut self, panels: Vec<Panel>, scale_factor: f64) -> Result<bool, RenderError> {
        let mut old = std::mem::take(&mut self.shown);
        let mut has_changed = old.len() != panels.len();
        for panel in panels {
            if let Some(index) = old.iter().position(|old| old.panel == panel && old.scale_factor == scale_factor) {
                self.shown.push(old.remove(index));
                continue;
            }
            has_changed = true;
            self.rasteriser.draw(&panel.frame(), scale_factor)?;
            let Some(image) = self.rasteriser.image() else { continue };
            let corner = (panel.area.corner * scale_factor as f32).round();
            let viewport = [corner.x, corner.y, image.width as f32, image.height as f32];
            self.shown.push(UploadedPanel { panel, scale_factor, viewport, bind_group: self.upload(&image) });
        }
        Ok(has_changed)
    }

    fn upload(&self, image: &Image) -> wgpu::BindGroup {
        let descriptor = wgpu::TextureDescriptor {
            label: Some("overlay panel"),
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
        let view =
            texture.create_view(&wgpu::TextureViewDescriptor { label: Some("overlay panel"), ..Default::default() });
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("overlay panel"),
            layout: &self.panel_layout,
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&view) }],
        })
    }

    pub fn draw(&self, view: &wgpu::TextureView) {
        if self.shown.is_empty() {
            return;
        }
        let mut encoder =
            self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("overlay") });
        let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
        let target = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
        let descriptor = wgpu::RenderPassDescriptor {
            label: Some("overlay"),
            color_attachments: &[Some(target)],
            ..Default::default()
        };
        let mut pass = encoder.begin_render_pass(&descriptor);
        pass.set_pipeline(&self.pipeline);
        for UploadedPanel { viewport: [x, y, width, height], bind_group, .. } in &self.shown {
            pass.set_viewport(*x, *y, *width, *height, 0.0, 1.0);
            pass.set_bind_group(0, bind_group, &[]);
            pass.draw(0..3, 0..1);
        }
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }
}
