//! Full-screen passes: starting a tile from the history, compositing it, and presenting the picture.

use rustc_hash::FxHashMap;
use wgpu::{BufferUsages, Color, LoadOp, TextureFormat, TextureView};

use super::bindings::{blit_group_layout, pipeline_layout};
use super::buffer::GrowableBuffer;
use super::device::Gpu;
use super::records::{BlitUniform, uniform_bytes};
use super::target::color_attachment;

pub const WGSL: &str = concat!(include_str!("../../../shaders/cover.wgsl"), include_str!("../../../shaders/blit.wgsl"));

/// A fragment shader of `shaders/blit.wgsl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BlitShader {
    /// Copies a tile of the history, for shapes to be drawn over.
    Restore,
    /// Puts the overlay over the history, and writes the 8-bit picture.
    Composite,
    /// Does the same, and also writes the next frame's history.
    CompositeAndKeep,
    /// Resamples the picture to a viewport.
    Present,
    /// Copies the picture to a viewport of its own size.
    PresentUnscaled,
}

impl BlitShader {
    fn entry_point(self) -> &'static str {
        match self {
            BlitShader::Restore => "restore",
            BlitShader::Composite => "composite",
            BlitShader::CompositeAndKeep => "composite_and_keep",
            BlitShader::Present => "present",
            BlitShader::PresentUnscaled => "present_unscaled",
        }
    }
}

/// Passes with the same shader share a uniform buffer, so each must be submitted before the next is recorded.
pub struct BlitPass<'a> {
    pub shader: BlitShader,
    pub uniform: BlitUniform,
    pub source: &'a TextureView,
    pub overlay: &'a TextureView,
    pub targets: &'a [(&'a TextureView, TextureFormat)],
    /// The sample count of the targets.
    pub samples: u32,
    /// x, y, width and height. The default is the whole target. With an empty one the pass only clears.
    pub viewport: Option<[f32; 4]>,
}

struct BlitPipeline {
    pipeline: wgpu::RenderPipeline,
    uniform: GrowableBuffer,
}

pub struct Blitter {
    module: wgpu::ShaderModule,
    group_layout: wgpu::BindGroupLayout,
    /// By shader, the first target's format, and the sample count.
    pipelines: FxHashMap<(BlitShader, TextureFormat, u32), BlitPipeline>,
}

impl Blitter {
    pub fn new(gpu: &Gpu) -> Blitter {
        Blitter {
            module: gpu.create_shader_module("blit", WGSL),
            group_layout: blit_group_layout(gpu),
            pipelines: FxHashMap::default(),
        }
    }

    pub fn pipelines_created(&self) -> usize {
        self.pipelines.len()
    }

    pub fn record(&mut self, gpu: &mut Gpu, encoder: &mut wgpu::CommandEncoder, blit: &BlitPass) {
        let (_, format) = blit.targets[0];
        let cached = self.pipelines.entry((blit.shader, format, blit.samples)).or_insert_with(|| BlitPipeline {
            pipeline: create_pipeline(gpu, &self.module, &self.group_layout, blit),
            uniform: GrowableBuffer::new(gpu, "blit", BufferUsages::UNIFORM),
        });
        cached.uniform.write(gpu, &uniform_bytes(&blit.uniform));
        let [source, overlay] = [blit.source, blit.overlay].map(wgpu::BindingResource::TextureView);
        let group = gpu.create_bind_group("blit", &self.group_layout, &[cached.uniform.binding(), source, overlay]);
        let attachments: Vec<_> =
            blit.targets.iter().map(|(view, _)| Some(color_attachment(view, LoadOp::Clear(Color::BLACK)))).collect();
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some(blit.shader.entry_point()),
            color_attachments: &attachments,
            ..Default::default()
        });
        if let Some([x, y, width, height]) = blit.viewport {
            if !(width > 0.0 && height > 0.0) {
                return;
            }
            pass.set_viewport(x, y, width, height, 0.0, 1.0);
        }
        pass.set_pipeline(&cached.pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.draw(0..3, 0..1);
    }
}

fn create_pipeline(
    gpu: &Gpu,
    module: &wgpu::ShaderModule,
    group_layout: &wgpu::BindGroupLayout,
    blit: &BlitPass,
) -> wgpu::RenderPipeline {
    let targets: Vec<_> = blit.targets.iter().map(|&(_, format)| Some(format.into())).collect();
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some(blit.shader.entry_point()),
        layout: Some(&pipeline_layout(gpu, "blit", &[Some(group_layout)])),
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers: &[] },
        primitive: wgpu::PrimitiveState::default(),
        depth_stencil: None,
        multisample: wgpu::MultisampleState { count: blit.samples, ..Default::default() },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(blit.shader.entry_point()),
            compilation_options: Default::default(),
            targets: &targets,
        }),
        multiview_mask: None,
        cache: None,
    })
}
