//! The passes that make one texture from another: the steps of a blur, and the levels of mipmaps.

use rustc_hash::FxHashMap;
use wgpu::{BufferUsages, CommandEncoder, TextureView};

use super::bindings::{filter_group_layout, pipeline_layout};
use super::buffer::GrowableBuffer;
use super::device::Gpu;
use super::records::{BlurUniform, OFFSET_ALIGNMENT, uniform_bytes};
use super::stored::StoredImage;
use super::target::{FLOAT_FORMAT, color_attachment};
use super::textures::{Texture, TextureKind, TextureSpec};
use crate::frame::{halved, mipmap_levels};
use crate::render::common::blur::BlurStep;
use crate::shader::IMAGES_WGSL;
use crate::types::{ImageFlags, Mipmaps};

pub fn wgsl() -> String {
    [include_str!("../../../shaders/cover.wgsl"), IMAGES_WGSL, include_str!("../../../shaders/filters.wgsl")].concat()
}

/// A blur of up to this many taps has a pipeline for that number. So a sigma that moves makes only a few.
const MAX_UNROLLED_TAPS: u32 = 13;

/// A fragment shader of `shaders/filters.wgsl`, with its pipeline constants.
#[derive(Clone, Copy, PartialEq, Eq, Hash, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
enum Filter {
    Blur { axis: u32, unrolled_taps: Option<u32> },
    Halve,
}

struct FilterPass<'a> {
    filter: Filter,
    source_flags: ImageFlags,
    /// Which of the uniforms in the buffer it reads.
    uniform: usize,
    source: &'a TextureView,
    target: &'a TextureView,
}

pub struct Filters {
    module: wgpu::ShaderModule,
    group_layout: wgpu::BindGroupLayout,
    uniforms: GrowableBuffer,
    pipelines: FxHashMap<(Filter, ImageFlags), wgpu::RenderPipeline>,
}

impl Filters {
    pub fn new(gpu: &mut Gpu) -> Filters {
        Filters {
            module: gpu.create_shader_module("filters", &wgsl()),
            group_layout: filter_group_layout(gpu),
            uniforms: GrowableBuffer::new(gpu, "blur steps", BufferUsages::UNIFORM),
            pipelines: FxHashMap::default(),
        }
    }

    pub fn pipelines_created(&self) -> usize {
        self.pipelines.len()
    }

    /// Records a blur, and gives the texture that it ends in. All blurs share one buffer, so each must be submitted
    /// before the next is recorded.
    pub fn blur(
        &mut self,
        gpu: &mut Gpu,
        encoder: &mut CommandEncoder,
        source: &Texture,
        steps: &[BlurStep],
    ) -> Texture {
        let source_sizes = std::iter::once(source.spec.size).chain(steps.iter().map(|step| step.size));
        let uniforms = steps.iter().zip(source_sizes).map(|(step, source_size)| {
            uniform_bytes(&BlurUniform {
                source_size: source_size.as_vec2(),

                stride: step.stride as f32,
                offset: step.offset as f32,
                sigma: step.sigma as f32,
                taps: step.taps,
            })
        });
        self.uniforms.write(gpu, uniforms.collect::<Vec<_>>().as_flattened());

        let mut blurred: Option<Texture> = None;
        for (uniform, step) in steps.iter().enumerate() {
            let target = gpu.texture("blurred image", TextureSpec::plain(step.size, FLOAT_FORMAT));
            let source = &blurred.as_ref().unwrap_or(source).view;
            let unrolled_taps = (step.taps <= MAX_UNROLLED_TAPS).then_some(step.taps);
            let filter = Filter::Blur { axis: step.axis as u32, unrolled_taps };
            let pass = FilterPass { filter, source_flags: step.source_flags, uniform, source, target: &target.view };
            self.record(gpu, encoder, &pass);
            blurred = Some(target);
        }
        blurred.expect("a blur has at least two steps")
    }

    /// Makes the mipmaps of an image, unless it has them. The commands are left deferred.
    pub fn make_mipmaps(&mut self, gpu: &mut Gpu, image: &StoredImage, kind: Mipmaps) {
        image.mipmaps(kind).get_or_init(|| {
            let size = image.texture.spec.size;
            let levels = TextureKind::Levels(mipmap_levels(size));
            let mipmaps =
                gpu.texture("mipmaps", TextureSpec { size: halved(size), format: FLOAT_FORMAT, kind: levels });
            let mut encoder = gpu.create_encoder("make mipmaps");
            let mut source = &image.texture.view;
            let mut source_flags = match kind {
                Mipmaps::Plain => ImageFlags::PREMULTIPLIED,
                Mipmaps::Drawn => ImageFlags::empty(),
            };
            for target in &mipmaps.parts {
                self.record(
                    gpu,
                    &mut encoder,
                    &FilterPass { filter: Filter::Halve, source_flags, uniform: 0, source, target },
                );
                source = target;
                source_flags = ImageFlags::PREMULTIPLIED;
            }
            gpu.defer(encoder);
            mipmaps
        });
    }

    fn record(&mut self, gpu: &Gpu, encoder: &mut CommandEncoder, filter: &FilterPass) {
        let pipeline = self
            .pipelines
            .entry((filter.filter, filter.source_flags))
            .or_insert_with(|| create_pipeline(gpu, &self.module, &self.group_layout, filter));
        let resources =
            [self.uniforms.dynamic_binding(OFFSET_ALIGNMENT), wgpu::BindingResource::TextureView(filter.source)];
        let group = gpu.create_bind_group("filter", &self.group_layout, &resources);
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some(filter.filter.into()),
            color_attachments: &[Some(color_attachment(filter.target, gpu.load_for_overwriting()))],
            ..Default::default()
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &group, &[(filter.uniform * OFFSET_ALIGNMENT) as u32]);
        pass.draw(0..3, 0..1);
    }
}

fn create_pipeline(
    gpu: &Gpu,
    module: &wgpu::ShaderModule,
    group_layout: &wgpu::BindGroupLayout,
    filter: &FilterPass,
) -> wgpu::RenderPipeline {
    let (axis, taps) = match filter.filter {
        Filter::Blur { axis, unrolled_taps } => (axis, unrolled_taps.unwrap_or(0)),
        Filter::Halve => (0, 0),
    };
    let constants = &[("0", filter.source_flags.bits().into()), ("1", axis.into()), ("2", taps.into())];
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some(filter.filter.into()),
        layout: Some(&pipeline_layout(gpu, "filter", &[Some(group_layout)])),
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers: &[] },
        primitive: wgpu::PrimitiveState::default(),
        depth_stencil: None,
        multisample: wgpu::MultisampleState::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(filter.filter.into()),
            compilation_options: wgpu::PipelineCompilationOptions { constants, ..Default::default() },
            targets: &[Some(FLOAT_FORMAT.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}
