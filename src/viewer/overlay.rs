//! Paints egui's meshes over the picture, without touching the sketch's own canvas. `egui-wgpu` would do this, but is
//! built on an older wgpu.

use std::ops::Range;

use egui::epaint::{Primitive, Vertex};
use egui::{ColorImage, Rect};
use wgpu::BufferUsages;

use super::gui::Gui;
use crate::render::gpu::GpuRenderer;

const WGSL: &str = include_str!("../../shaders/overlay.wgsl");
const LABEL: Option<&str> = Some("overlay");

pub struct Overlay {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipeline: wgpu::RenderPipeline,
    atlas_layout: wgpu::BindGroupLayout,
    /// The font's atlas, which is the only texture that the panels use, and its version.
    atlas: Option<(wgpu::BindGroup, u64)>,
    /// `None` while there is nothing to paint.
    meshes: Option<Meshes>,
    /// The version of the panels that the meshes were made from.
    version: Option<u64>,
}

struct Meshes {
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    /// The indices of each mesh, and the pixels that it is clipped to.
    draws: Vec<(Range<u32>, Rect)>,
}

impl Overlay {
    pub fn new(renderer: &GpuRenderer, format: wgpu::TextureFormat) -> Overlay {
        let device = renderer.device().clone();
        let source = wgpu::ShaderSource::Wgsl(WGSL.into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: LABEL, source });
        let entry = |binding, ty| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::FRAGMENT,
            ty,
            count: None,
        };
        let texture = wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: true },
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let atlas_layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: LABEL,
            entries: &[entry(0, texture), entry(1, wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering))],
        });
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: LABEL,
            bind_group_layouts: &[Some(&atlas_layout)],
            ..Default::default()
        });
        let vertex_layout = wgpu::VertexBufferLayout {
            array_stride: size_of::<Vertex>() as u64,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x2, 2 => Unorm8x4],
        };
        let blend = Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: LABEL,
            layout: Some(&pipeline_layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[Some(vertex_layout)],
            },
            primitive: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(wgpu::ColorTargetState { blend, ..format.into() })],
            }),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let queue = renderer.queue().clone();
        Overlay { device, queue, pipeline, atlas_layout, atlas: None, meshes: None, version: None }
    }

    /// Takes the panels as they were last laid out, and says whether they have changed.
    pub fn update(&mut self, gui: &Gui) -> bool {
        if self.version.replace(gui.version) == Some(gui.version) {
            return false;
        }
        let (mut vertices, mut indices, mut draws) = (Vec::new(), Vec::new(), Vec::new());
        for clipped in gui.tessellate() {
            let Primitive::Mesh(mesh) = clipped.primitive else { continue };
            let first = indices.len() as u32;
            indices.extend(mesh.indices.iter().map(|index| index + vertices.len() as u32));
            let to_fraction = |vertex: &Vertex| Vertex { pos: (vertex.pos.to_vec2() / gui.size).to_pos2(), ..*vertex };
            vertices.extend(mesh.vertices.iter().map(to_fraction));
            draws.push((first..indices.len() as u32, clipped.clip_rect * gui.pixels_per_point));
        }
        self.meshes = (!indices.is_empty()).then(|| Meshes {
            vertices: self.upload_buffer(bytemuck::cast_slice(&vertices), BufferUsages::VERTEX),
            indices: self.upload_buffer(bytemuck::cast_slice(&indices), BufferUsages::INDEX),
            draws,
        });
        if self.meshes.is_some() && self.atlas.as_ref().is_none_or(|(_, version)| *version != gui.atlas_version) {
            self.atlas = Some((self.upload_atlas(&gui.atlas()), gui.atlas_version));
        }
        true
    }

    /// The buffer is not mapped at its creation, since that would panic on a lost device.
    fn upload_buffer(&self, bytes: &[u8], usage: BufferUsages) -> wgpu::Buffer {
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: LABEL,
            size: bytes.len() as u64,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        self.queue.write_buffer(&buffer, 0, bytes);
        buffer
    }

    fn upload_atlas(&self, image: &ColorImage) -> wgpu::BindGroup {
        let [width, height] = image.resolution().map(|side| side as u32);
        let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: LABEL,
            size,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
            dimension: wgpu::TextureDimension::D2,
            mip_level_count: 1,
            sample_count: 1,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(width * 4), ..Default::default() };
        self.queue.write_texture(texture.as_image_copy(), image.as_raw(), layout, size);
        let view = texture.create_view(&wgpu::TextureViewDescriptor { label: LABEL, ..Default::default() });
        let sampler = self.device.create_sampler(&wgpu::SamplerDescriptor {
            label: LABEL,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        });
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: LABEL,
            layout: &self.atlas_layout,
            entries: &[
                wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&view) },
                wgpu::BindGroupEntry { binding: 1, resource: wgpu::BindingResource::Sampler(&sampler) },
            ],
        })
    }

    pub fn draw(&self, view: &wgpu::TextureView) {
        let (Some(meshes), Some((atlas, _))) = (&self.meshes, &self.atlas) else { return };
        let mut encoder = self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: LABEL });
        let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
        let target = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
        let descriptor =
            wgpu::RenderPassDescriptor { label: LABEL, color_attachments: &[Some(target)], ..Default::default() };
        let mut pass = encoder.begin_render_pass(&descriptor);
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, atlas, &[]);
        pass.set_vertex_buffer(0, meshes.vertices.slice(..));
        pass.set_index_buffer(meshes.indices.slice(..), wgpu::IndexFormat::Uint32);
        let wgpu::Extent3d { width, height, .. } = view.texture().size();
        for (indices, clip) in &meshes.draws {
            let [left, right] = [clip.min.x, clip.max.x].map(|x| (x.round() as u32).min(width));
            let [top, bottom] = [clip.min.y, clip.max.y].map(|y| (y.round() as u32).min(height));
            if left < right && top < bottom {
                pass.set_scissor_rect(left, top, right - left, bottom - top);
                pass.draw_indexed(indices.clone(), 0, 0..1);
            }
        }
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }
}
