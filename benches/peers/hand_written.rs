//! The smallest wgpu program that runs a fixed list of hand-written passes, and reads the picture back.

use wgpu::{TextureFormat, TextureView};

use crate::BenchResult;

const LABEL: Option<&str> = Some("hand-written");
const PICTURE_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;

/// One draw call into one texture. Its shader finds the uniforms at binding 0, and its sources from 1 on.
pub struct PassSpec<'a> {
    pub vertex: &'a str,
    pub fragment: &'a str,
    pub sources: &'a [&'a TextureView],
    pub target: &'a TextureView,
    /// With 0, one triangle covers the target. Otherwise this many quads are blended over a clear ground.
    pub quads: u32,
}

impl<'a> PassSpec<'a> {
    /// A pass whose vertex stage is `cover`.
    pub fn covering(fragment: &'a str, sources: &'a [&'a TextureView], target: &'a TextureView) -> Self {
        PassSpec { vertex: "cover", fragment, sources, target, quads: 0 }
    }
}

struct Pass {
    pipeline: wgpu::RenderPipeline,
    bindings: wgpu::BindGroup,
    target: TextureView,
    quads: u32,
}

pub struct HandWritten {
    device: wgpu::Device,
    queue: wgpu::Queue,
    module: wgpu::ShaderModule,
    uniforms: wgpu::Buffer,

    passes: Vec<Pass>,
    pub picture: TextureView,
    staging: wgpu::Buffer,
}

impl HandWritten {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, wgsl: &str, size: [u32; 2]) -> HandWritten {
        let source = wgpu::ShaderSource::Wgsl(wgsl.into());
        let buffer = |size: u32, usage| {
            let usage = usage | wgpu::BufferUsages::COPY_DST;
            device.create_buffer(&wgpu::BufferDescriptor {
                label: LABEL,
                size: size.into(),
                usage,
                mapped_at_creation: false,
            })
        };

        HandWritten {
            device: device.clone(),
            queue: queue.clone(),
            module: device.create_shader_module(wgpu::ShaderModuleDescriptor { label: LABEL, source }),
            uniforms: buffer(32, wgpu::BufferUsages::UNIFORM),

            passes: Vec::new(),
            picture: texture(device, size, PICTURE_FORMAT),
            staging: buffer(row_bytes(size[0]) * size[1], wgpu::BufferUsages::MAP_READ),
        }
    }

    pub fn texture(&self, size: [u32; 2], format: TextureFormat) -> TextureView {
        texture(&self.device, size, format)
    }

    /// Adds a pass to the end of each frame.
    pub fn add(&mut self, spec: &PassSpec) {
        let uniform = wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let mut bound = vec![(uniform, self.uniforms.as_entire_binding())];
        for source in spec.sources {
            let sample_type = wgpu::TextureSampleType::Float { filterable: false };
            let ty = wgpu::BindingType::Texture {
                sample_type,
                view_dimension: wgpu::TextureViewDimension::D2,
                multisampled: false,
            };
            bound.push((ty, wgpu::BindingResource::TextureView(source)));
        }
        let visibility = wgpu::ShaderStages::VERTEX_FRAGMENT;
        let (layout, entries): (Vec<_>, Vec<_>) = (0..)
            .zip(bound)
            .map(|(binding, (ty, resource))| {
                (
                    wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None },
                    wgpu::BindGroupEntry { binding, resource },
                )
            })
            .unzip();
        let layout =
            &self.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: LABEL, entries: &layout });
        let bindings =
            self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: LABEL, layout, entries: &entries });
        let pipeline = self.pipeline(spec, layout);
        self.passes.push(Pass { pipeline, bindings, target: spec.target.clone(), quads: spec.quads });
    }

    fn pipeline(&self, spec: &PassSpec, group: &wgpu::BindGroupLayout) -> wgpu::RenderPipeline {
        let layout =
            wgpu::PipelineLayoutDescriptor { label: LABEL, bind_group_layouts: &[Some(group)], immediate_size: 0 };
        let blend = (spec.quads > 0).then_some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
        let targets = &[Some(wgpu::ColorTargetState { blend, ..spec.target.texture().format().into() })];
        let module = &self.module;
        let options = wgpu::PipelineCompilationOptions::default;
        self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: LABEL,
            layout: Some(&self.device.create_pipeline_layout(&layout)),
            vertex: wgpu::VertexState {
                module,
                entry_point: Some(spec.vertex),
                compilation_options: options(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: Some(spec.fragment),
                compilation_options: options(),
                targets,
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        })
    }

    /// Runs the passes that have been added once, and forgets them. That gives textures their first contents.
    pub fn run_once(&mut self) -> BenchResult {
        self.draw(&[0])?;
        self.passes.clear();
        Ok(())
    }

    /// Runs the passes with these words as their uniforms, and gives the picture.
    pub fn draw(&self, uniforms: &[u32]) -> BenchResult<Vec<u8>> {
        self.queue.write_buffer(&self.uniforms, 0, bytemuck::cast_slice(uniforms));
        let mut encoder = self.device.create_command_encoder(&Default::default());
        for Pass { pipeline, bindings, target, quads } in &self.passes {
            // A software rasteriser would spend time on clearing what the triangle then covers.
            let load = if *quads == 0 { wgpu::LoadOp::Load } else { wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT) };
            let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
            let target = wgpu::RenderPassColorAttachment { view: target, depth_slice: None, resolve_target: None, ops };
            let color_attachments = &[Some(target)];
            let mut pass =
                encoder.begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, bindings, &[]);
            pass.draw(0..(6 * quads).max(3), 0..1);
        }
        let size = self.picture.texture().size();
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes(size.width)), ..Default::default() };
        let staging = wgpu::TexelCopyBufferInfo { buffer: &self.staging, layout };
        encoder.copy_texture_to_buffer(self.picture.texture().as_image_copy(), staging, size);
        encoder.map_buffer_on_submit(&self.staging, wgpu::MapMode::Read, .., drop);
        self.queue.submit([encoder.finish()]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let padded = self.staging.get_mapped_range(..)?;
        let rows = padded.chunks(row_bytes(size.width) as usize).map(|row| &row[..size.width as usize * 4]);
        let pixels = Vec::from_iter(rows).concat();
        drop(padded);
        self.staging.unmap();
        Ok(pixels)
    }
}

fn row_bytes(width: u32) -> u32 {
    (width * 4).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}

fn texture(device: &wgpu::Device, [width, height]: [u32; 2], format: TextureFormat) -> TextureView {
    use wgpu::TextureUsages as Usages;
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: LABEL,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: Usages::RENDER_ATTACHMENT | Usages::TEXTURE_BINDING | Usages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });
    texture.create_view(&Default::default())
}
