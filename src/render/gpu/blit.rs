//! Passes over a whole texture: finishing a tile that was drawn in floats, and showing the picture.

use rustc_hash::FxHashMap;
use wgpu::{BufferUsages, Color, LoadOp, ShaderStages, TextureFormat, TextureView, TextureViewDimension};

use super::buffer::Growing;
use super::device::Gpu;
use super::records::{Blit, uniform_bytes};
use super::shaders::{group, pipeline_layout, texture, uniform};
use super::target::attachment;

pub const WGSL: &str = concat!(include_str!("../../../shaders/cover.wgsl"), include_str!("../../../shaders/blit.wgsl"));

/// One pass. It has to be submitted before the next with the same entry point is recorded, as they share a uniform.
pub struct Job<'a> {
    /// The fragment shader's name.
    pub entry: &'static str,
    pub uniform: Blit,
    pub source: &'a TextureView,
    pub overlay: &'a TextureView,
    pub targets: &'a [(&'a TextureView, TextureFormat)],
    /// x, y, width and height. The default is the whole target.
    pub viewport: Option<[f32; 4]>,
}

pub struct Blitter {
    module: wgpu::ShaderModule,
    group: wgpu::BindGroupLayout,
    /// By entry point and the first target's format, each with its uniform.
    pipelines: FxHashMap<(&'static str, TextureFormat), (wgpu::RenderPipeline, Growing)>,
}

impl Blitter {
    pub fn new(gpu: &mut Gpu) -> Blitter {
        let source = wgpu::ShaderSource::Wgsl(WGSL.into());
        let bindings = [uniform(false), texture(TextureViewDimension::D2Array), texture(TextureViewDimension::D2)];
        Blitter {
            module: gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
            group: group(gpu, &bindings.map(|binding| (ShaderStages::FRAGMENT, binding))),
            pipelines: FxHashMap::default(),
        }
    }

    pub fn pipelines_made(&self) -> usize {
        self.pipelines.len()
    }

    pub fn record(&mut self, gpu: &mut Gpu, encoder: &mut wgpu::CommandEncoder, job: &Job) {
        let make = || (pipeline(gpu, &self.module, &self.group, job), Growing::new(gpu, BufferUsages::UNIFORM));
        let (pipeline, uniform) = self.pipelines.entry((job.entry, job.targets[0].1)).or_insert_with(make);
        uniform.write(gpu, &uniform_bytes(&job.uniform));
        let [source, overlay] = [job.source, job.overlay].map(wgpu::BindingResource::TextureView);
        let bindings = gpu.bind(&self.group, &[uniform.whole(), source, overlay]);
        let targets: Vec<_> =
            job.targets.iter().map(|to| Some(attachment(to.0, LoadOp::Clear(Color::BLACK)))).collect();
        let descriptor = wgpu::RenderPassDescriptor { color_attachments: &targets, ..Default::default() };
        let mut pass = encoder.begin_render_pass(&descriptor);
        if let Some([x, y, width, height]) = job.viewport {
            if !(width > 0.0 && height > 0.0) {
                return;
            }
            pass.set_viewport(x, y, width, height, 0.0, 1.0);
        }
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.draw(0..3, 0..1);
    }
}

fn pipeline(gpu: &Gpu, module: &wgpu::ShaderModule, group: &wgpu::BindGroupLayout, job: &Job) -> wgpu::RenderPipeline {
    let targets: Vec<_> = job.targets.iter().map(|&(_, format)| Some(format.into())).collect();
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some(job.entry),
        layout: Some(&pipeline_layout(gpu, &[Some(group)])),
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers: &[] },
        primitive: wgpu::PrimitiveState::default(),
        depth_stencil: None,
        multisample: wgpu::MultisampleState::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(job.entry),
            compilation_options: Default::default(),
            targets: &targets,
        }),
        multiview_mask: None,
        cache: None,
    })
}
