//! Generates the drawing shaders, and caches them and their pipelines.
//!
//! The cache has three levels. The kernels of a batch give a WGSL text, a text gives a shader module, and a module
//! gives a pipeline for each [`PipelineVariant`]. A reload makes new kernels but mostly the same texts, so it compiles
//! only what changed.

use std::collections::VecDeque;
use std::sync::Arc;

use lru::LruCache;
use rustc_hash::{FxBuildHasher, FxHashMap};
use wgpu::{BlendComponent, BlendFactor, BlendState, TextureFormat};

use super::bindings::DrawLayouts;
use super::device::Gpu;
use super::target::DEPTH_FORMAT;
use crate::limits;
use crate::render::common::RenderError;
use crate::shader::draw::{self, DrawShaderRequest, FEATURES_OVERRIDE_ID, Features, GeneratedShader, LoopRequirements};

/// When branches nest deeper than this, llvmpipe silently runs the inner ones for every pixel.
const MAX_LLVMPIPE_NESTING_DEPTH: usize = 80;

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
}

#[derive(Clone)]
pub struct CachedShader {
    /// Shaders with equal texts share one allocation, so its address identifies the text.
    wgsl: Arc<str>,
    pub loops: LoopRequirements,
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
        let GeneratedShader { wgsl, loops, nesting_depth } =
            draw::generate(request).map_err(|error| RenderError::Limit(error.to_string()))?;
        if nesting_depth > MAX_LLVMPIPE_NESTING_DEPTH && gpu.name.starts_with("llvmpipe") {
            return Err(RenderError::Device(format!(
                "GPU code nests {nesting_depth} branches deep, counting calls and early returns, and Mesa's software \
                 driver draws more than {MAX_LLVMPIPE_NESTING_DEPTH} wrongly; use `--backend cpu`"
            )));
        }
        let wgsl = match self.shaders.iter().find(|(_, known)| *known.wgsl == wgsl) {
            Some((_, known)) => known.wgsl.clone(),
            None => wgsl.into(),
        };
        let shader = CachedShader { wgsl, loops };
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
        let layout = self.layouts.draw_pipeline.clone();
        let cached = self.module(gpu, shader);
        if let Some(pipeline) = cached.draws.get(&variant) {
            return pipeline.clone();
        }
        let pipeline = create_draw_pipeline(gpu, &cached.module, &layout, variant);
        cached.draws.insert(variant, pipeline.clone());
        self.pipelines_created += 1;
        pipeline
    }

    pub fn loop_pipeline(&mut self, gpu: &Gpu, shader: &CachedShader, features: Features) -> wgpu::ComputePipeline {
        let layout = self.layouts.loop_pipeline.clone();
        let cached = self.module(gpu, shader);
        if let Some(pipeline) = cached.loops.get(&features) {
            return pipeline.clone();
        }
        let constants = &[(FEATURES_OVERRIDE_ID, f64::from(features.bits()))];
        let pipeline = gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("run gpu loop"),
            layout: Some(&layout),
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

fn create_draw_pipeline(
    gpu: &Gpu,
    module: &wgpu::ShaderModule,
    layout: &wgpu::PipelineLayout,
    PipelineVariant { features, attachments }: PipelineVariant,
) -> wgpu::RenderPipeline {
    let blends_once = features.contains(Features::BLENDS_ONCE);
    let constants = &[(FEATURES_OVERRIDE_ID, f64::from(features.bits()))];
    let options = wgpu::PipelineCompilationOptions { constants, ..Default::default() };
    let target = wgpu::ColorTargetState { blend: blend_state(features), ..attachments.color.into() };
    let compare = if blends_once { wgpu::CompareFunction::Less } else { wgpu::CompareFunction::Always };
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("draw shapes"),
        layout: Some(layout),
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: options.clone(), buffers: &[] },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(if blends_once { "fragment_once" } else { "fragment_main" }),
            compilation_options: options,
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

fn blend_state(features: Features) -> Option<BlendState> {
    if features.contains(Features::SUMS) {
        let sum = BlendComponent { dst_factor: BlendFactor::One, ..BlendComponent::REPLACE };
        Some(BlendState { color: sum, alpha: sum })
    } else if features & Features::KINDS == Features::BACKDROPS {
        // Nothing lies under a backdrop, so it replaces the pixels.
        None
    } else {
        Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING)
    }
}
