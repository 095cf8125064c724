//! Generates the drawing shaders, and caches them and their pipelines.
//!
//! The cache has three levels. The kernels of a batch give a WGSL text, a text gives a shader module, and a module
//! gives a pipeline for each [`PipelineVariant`]. A reload makes new kernels but mostly the same texts, so it compiles
//! only what changed.

use std::collections::VecDeque;
use std::sync::Arc;

use lru::LruCache;
use rustc_hash::{FxBuildHasher, FxHashMap};
use wgpu::{BlendComponent, BlendFactor, BlendOperation, BlendState, ColorWrites, TextureFormat};

use super::bindings::{DrawLayouts, PipelineLayouts};
use super::device::Gpu;
use super::target::DEPTH_FORMAT;
use crate::limits;
use crate::render::common::RenderError;
use crate::shader::draw::{self, DrawShaderRequest, FEATURES_OVERRIDE_ID, Features, GeneratedShader, LoopRequirements};

/// When branches nest deeper than this, llvmpipe silently runs the inner ones for every pixel.
const MAX_LLVMPIPE_NESTING_DEPTH: usize = 80;

const CLAMP_WGSL: &str =
    concat!(include_str!("../../../shaders/cover.wgsl"), include_str!("../../../shaders/clamp.wgsl"));

/// What a draw call does to the pixels of its quads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PixelOp {
    /// Blends the shapes as their features say.
    Blend,
    /// Blends a shape whose blend only the GPU knows, but does not add its alpha. [`PixelOp::AddAlpha`] comes next.
    BlendWithoutAlpha,
    AddAlpha,
    /// Multiplies as if the pixel were opaque. On any other it needs [`PixelOp::OverWhite`] first.
    Multiply,
    Screen,
    Erase,
    /// Stores the numbers that a paint gives, for an image.
    Store,
    /// Clamps each channel to 1.
    Clamp,
    /// Gives a pixel the colour that it would have over white, and keeps its alpha. In that form `multiply` is a plain
    /// product, whatever the alpha, which is all that a blend state can compute.
    OverWhite,
    /// Takes the white away again.
    OffWhite,
}

impl PixelOp {
    /// Whether its source is white, and not the colour of a shape.
    fn draws_white(self) -> bool {
        match self {
            PixelOp::Clamp | PixelOp::OverWhite | PixelOp::OffWhite => true,
            PixelOp::Blend | PixelOp::BlendWithoutAlpha | PixelOp::AddAlpha => false,
            PixelOp::Multiply | PixelOp::Screen | PixelOp::Erase | PixelOp::Store => false,
        }
    }
}

/// What a render pipeline must know about the pass that it draws in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AttachmentFormats {
    pub color: TextureFormat,
    pub samples: u32,
    pub has_depth: bool,
}

/// What tells apart the render pipelines of one shader module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PipelineVariant {
    pub features: Features,
    pub attachments: AttachmentFormats,
    pub op: PixelOp,
}

#[derive(Clone)]
pub struct CachedShader {
    /// Shaders with equal texts share one allocation, so its address identifies the text.
    wgsl: Arc<str>,
    pub loops: LoopRequirements,
    pub layouts: PipelineLayouts,
}

impl CachedShader {
    fn text_address(&self) -> usize {
        self.wgsl.as_ptr().addr()
    }
}

struct ModulePipelines {
    module: wgpu::ShaderModule,
    draws: FxHashMap<PipelineVariant, wgpu::RenderPipeline>,
    loops: FxHashMap<Features, wgpu::ComputePipeline>,
}

pub struct PipelineCache {
    pub layouts: DrawLayouts,
    /// By [`Request::key`]. Only [`PipelineCache::trim`] evicts, so a frame never loses a shader that it is using.
    pub shaders: LruCache<Vec<u64>, CachedShader, FxBuildHasher>,
    /// By [`CachedShader::text_address`].
    modules: FxHashMap<usize, ModulePipelines>,
    /// It is compiled when a frame first needs it.
    clamp_module: Option<wgpu::ShaderModule>,
    tile_ops: FxHashMap<(AttachmentFormats, PixelOp), wgpu::RenderPipeline>,
    /// The latest texts that wgpu was given, for `--dump-shaders`.
    pub compiled_texts: VecDeque<Arc<str>>,
    pub modules_created: usize,
    pub pipelines_created: usize,
}

impl PipelineCache {
    pub fn new(gpu: &Gpu) -> PipelineCache {
        PipelineCache {
            layouts: DrawLayouts::new(gpu),
            shaders: LruCache::unbounded_with_hasher(FxBuildHasher),
            modules: FxHashMap::default(),
            clamp_module: None,
            tile_ops: FxHashMap::default(),
            compiled_texts: VecDeque::new(),
            modules_created: 0,
            pipelines_created: 0,
        }
    }

    /// Finds or generates the WGSL for a request.
    pub fn shader(&mut self, gpu: &Gpu, request: &DrawShaderRequest) -> Result<CachedShader, RenderError> {
        let key = request.key();
        if let Some(shader) = self.shaders.get(&key) {
            return Ok(shader.clone());
        }
        let GeneratedShader { wgsl, loops, textures, nesting_depth } =
            draw::generate(request).map_err(|error| RenderError::Limit(error.to_string()))?;
        if nesting_depth > MAX_LLVMPIPE_NESTING_DEPTH && gpu.name.starts_with("llvmpipe") {
            return Err(RenderError::Device(format!(
                "GPU code nests {nesting_depth} branches deep, counting calls and early returns, and Mesa's software \
                 driver draws more than {MAX_LLVMPIPE_NESTING_DEPTH} wrongly; use `--backend cpu`"
            )));
        }
        // The history takes one binding.
        let max_textures = gpu.limits.max_sampled_textures_per_shader_stage - 1;
        if textures > max_textures {
            let message = format!("the paint and the warps of one shape pass the limit of {max_textures} images");
            return Err(RenderError::Limit(message));
        }
        let wgsl = match self.shaders.iter().find(|(_, known)| *known.wgsl == wgsl) {
            Some((_, known)) => known.wgsl.clone(),
            None => wgsl.into(),
        };
        let shader = CachedShader { wgsl, loops, layouts: self.layouts.with_textures(gpu, textures) };
        self.shaders.put(key, shader.clone());
        Ok(shader)
    }

    /// Evicts the least recently used shaders that pass the limit, with the modules that only they used.
    pub fn trim(&mut self) {
        if self.shaders.len() <= limits::CACHED_SHADERS {
            return;
        }
        while self.shaders.len() > limits::CACHED_SHADERS {
            self.shaders.pop_lru();
        }
        self.modules.retain(|&address, _| self.shaders.iter().any(|(_, shader)| shader.text_address() == address));
    }

    fn module(&mut self, gpu: &Gpu, shader: &CachedShader) -> &mut ModulePipelines {
        self.modules.entry(shader.text_address()).or_insert_with(|| {
            self.modules_created += 1;
            if self.compiled_texts.len() == limits::CACHED_SHADERS {
                self.compiled_texts.pop_front();
            }
            self.compiled_texts.push_back(shader.wgsl.clone());
            let module = gpu.create_shader_module("generated drawing shader", &shader.wgsl);
            ModulePipelines { module, draws: FxHashMap::default(), loops: FxHashMap::default() }
        })
    }

    pub fn draw_pipeline(
        &mut self,
        gpu: &Gpu,
        shader: &CachedShader,
        variant: PipelineVariant,
    ) -> wgpu::RenderPipeline {
        let clamp_module = (variant.op == PixelOp::Clamp).then(|| self.clamp_module(gpu));
        let cached = self.module(gpu, shader);
        if let Some(pipeline) = cached.draws.get(&variant) {
            return pipeline.clone();
        }
        let constants = &[(FEATURES_OVERRIDE_ID, f64::from(variant.features.bits()))];
        let vertex = Stage { module: &cached.module, constants };
        let fragment = clamp_module.as_ref().map_or(vertex, |module| Stage { module, constants: &[] });
        let pipeline = create_render_pipeline(gpu, vertex, fragment, &shader.layouts.draw, variant);
        cached.draws.insert(variant, pipeline.clone());
        self.pipelines_created += 1;
        pipeline
    }

    fn clamp_module(&mut self, gpu: &Gpu) -> wgpu::ShaderModule {
        self.clamp_module.get_or_insert_with(|| gpu.create_shader_module("clamp", CLAMP_WGSL)).clone()
    }

    /// A pipeline whose first quad covers the whole tile, for an op that draws white.
    pub fn tile_pipeline(&mut self, gpu: &Gpu, attachments: AttachmentFormats, op: PixelOp) -> wgpu::RenderPipeline {
        let stage = Stage { module: &self.clamp_module(gpu), constants: &[] };
        let create = || {
            self.pipelines_created += 1;
            let variant = PipelineVariant { features: Features::empty(), attachments, op };
            create_render_pipeline(gpu, stage, stage, &self.layouts.with_textures(gpu, 0).draw, variant)
        };
        self.tile_ops.entry((attachments, op)).or_insert_with(create).clone()
    }

    pub fn loop_pipeline(&mut self, gpu: &Gpu, shader: &CachedShader, features: Features) -> wgpu::ComputePipeline {
        let cached = self.module(gpu, shader);
        if let Some(pipeline) = cached.loops.get(&features) {
            return pipeline.clone();
        }
        let constants = &[(FEATURES_OVERRIDE_ID, f64::from(features.bits()))];
        let pipeline = gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("run gpu loop"),
            layout: Some(&shader.layouts.gpu_loop),
            module: &cached.module,
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions { constants, ..Default::default() },
            cache: None,
        });
        cached.loops.insert(features, pipeline.clone());
        self.pipelines_created += 1;
        pipeline
    }
}

/// The module of one stage of a pipeline, and its pipeline constants.
#[derive(Clone, Copy)]
struct Stage<'a> {
    module: &'a wgpu::ShaderModule,
    constants: &'a [(&'a str, f64)],
}

fn create_render_pipeline(
    gpu: &Gpu,
    vertex: Stage,
    fragment: Stage,
    layout: &wgpu::PipelineLayout,
    PipelineVariant { features, attachments, op }: PipelineVariant,
) -> wgpu::RenderPipeline {
    let blends_once = features.contains(Features::BLENDS_ONCE) && !op.draws_white();
    let entry_point = if op.draws_white() {
        "brightest"
    } else if op == PixelOp::Store {
        "fragment_store"
    } else if blends_once {
        "fragment_once"
    } else {
        "fragment_main"
    };
    let options = |constants| wgpu::PipelineCompilationOptions { constants, ..Default::default() };
    let write_mask = if op == PixelOp::AddAlpha { ColorWrites::ALPHA } else { ColorWrites::ALL };
    let target = wgpu::ColorTargetState { format: attachments.color, blend: blend_state(features, op), write_mask };
    let compare = if blends_once { wgpu::CompareFunction::Less } else { wgpu::CompareFunction::Always };
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("draw shapes"),
        layout: Some(layout),
        vertex: wgpu::VertexState {
            module: vertex.module,
            entry_point: None,
            compilation_options: options(vertex.constants),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module: fragment.module,
            entry_point: Some(entry_point),
            compilation_options: options(fragment.constants),
            targets: &[Some(target)],
        }),
        primitive: wgpu::PrimitiveState::default(),
        depth_stencil: attachments.has_depth.then(|| wgpu::DepthStencilState {
            format: DEPTH_FORMAT,
            depth_write_enabled: Some(blends_once),
            depth_compare: Some(compare),
            stencil: wgpu::StencilState::default(),
            bias: wgpu::DepthBiasState::default(),
        }),
        multisample: wgpu::MultisampleState { count: attachments.samples, ..Default::default() },
        multiview_mask: None,
        cache: None,
    })
}

fn blend_state(features: Features, op: PixelOp) -> Option<BlendState> {
    const OVER: BlendComponent = BlendComponent::OVER;
    const SUM: BlendComponent = BlendComponent { dst_factor: BlendFactor::One, ..OVER };
    const LESSER: BlendComponent = BlendComponent { operation: BlendOperation::Min, ..SUM };
    const KEEP: BlendComponent = BlendComponent { src_factor: BlendFactor::Zero, ..SUM };
    const UNDER: BlendComponent = BlendComponent { src_factor: BlendFactor::OneMinusDstAlpha, ..SUM };
    const FADE: BlendComponent = BlendComponent { src_factor: BlendFactor::Zero, ..OVER };
    let (color, alpha) = match op {
        PixelOp::Store => return None,
        // Nothing lies under a backdrop, so it replaces the pixels.
        PixelOp::Blend if features & Features::KINDS == Features::BACKDROPS => return None,
        PixelOp::Blend if !features.contains(Features::SUMS) => (OVER, OVER),
        PixelOp::Blend | PixelOp::AddAlpha => (SUM, SUM),
        PixelOp::BlendWithoutAlpha => (OVER, FADE),
        PixelOp::Multiply => (BlendComponent { src_factor: BlendFactor::Dst, ..OVER }, OVER),
        PixelOp::Screen => (BlendComponent { dst_factor: BlendFactor::OneMinusSrc, ..OVER }, OVER),
        PixelOp::Erase => (FADE, FADE),
        PixelOp::OverWhite => (UNDER, KEEP),
        PixelOp::OffWhite => (BlendComponent { operation: BlendOperation::ReverseSubtract, ..UNDER }, KEEP),
        PixelOp::Clamp => (LESSER, LESSER),
    };
    Some(BlendState { color, alpha })
}
