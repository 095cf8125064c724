//! Generated shaders and their pipelines, cached by kernel and then by text.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use wgpu::{BindGroupLayout, BindingType, BlendComponent, BlendFactor, BlendState, ShaderStages, TextureFormat};

use super::device::Gpu;
use super::target::DEPTH_FORMAT;
use crate::limits;
use crate::render::RenderError;
use crate::shader::draw::{self, FEATURES_ID, Features, Generated, LoopNeeds, Request};

/// Deeper than this, llvmpipe silently runs a branch for every pixel.
const LLVMPIPE_NESTING: usize = 80;

/// What a render pass draws into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Attachments {
    pub format: TextureFormat,
    pub samples: u32,
    pub has_depth: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub features: Features,
    pub attachments: Attachments,
}

/// A generated shader.
#[derive(Clone)]
pub struct Program {
    text: Arc<str>,
    pub needs: LoopNeeds,
}

struct Compiled {
    module: wgpu::ShaderModule,
    draws: FxHashMap<Variant, wgpu::RenderPipeline>,
    loops: FxHashMap<Features, wgpu::ComputePipeline>,
}

pub struct Shaders {
    pub view_group: BindGroupLayout,
    pub shapes_group: BindGroupLayout,
    pub loop_group: BindGroupLayout,
    draw_layout: wgpu::PipelineLayout,
    loop_layout: wgpu::PipelineLayout,
    /// By [`Request::key`], with the time of last use.
    pub programs: FxHashMap<Vec<u64>, (Program, u64)>,
    /// By the address of a text that some program holds.
    compiled: FxHashMap<usize, Compiled>,
    clock: u64,
    /// The latest texts given to wgpu.
    pub texts: VecDeque<Arc<str>>,
    pub modules_made: usize,
    pub pipelines_made: usize,
}

impl Shaders {
    pub fn new(gpu: &Gpu) -> Shaders {
        let (vertex, fragment, compute) = (ShaderStages::VERTEX, ShaderStages::FRAGMENT, ShaderStages::COMPUTE);
        let (all, stored) = (vertex | fragment | compute, storage(true));
        let view_group = group(gpu, &[(all, uniform(false)), (all, texture(wgpu::TextureViewDimension::D2Array))]);
        let shapes = [(vertex, stored), (vertex, stored), (all, stored), (all, stored)];
        let captures = [(fragment | compute, stored), (fragment | compute, uniform(true))];
        let shapes_group = group(gpu, &[&shapes[..], &captures].concat());
        let loop_group = group(gpu, &[(compute, uniform(true)), (compute, storage(false)), (compute, storage(false))]);
        Shaders {
            draw_layout: pipeline_layout(gpu, &[Some(&view_group), Some(&shapes_group)]),
            loop_layout: pipeline_layout(gpu, &[Some(&view_group), Some(&shapes_group), Some(&loop_group)]),
            view_group,
            shapes_group,
            loop_group,
            programs: FxHashMap::default(),
            compiled: FxHashMap::default(),
            clock: 0,
            texts: VecDeque::new(),
            modules_made: 0,
            pipelines_made: 0,
        }
    }

    pub fn program(&mut self, gpu: &Gpu, request: &Request) -> Result<Program, RenderError> {
        self.clock += 1;
        let key = request.key();
        if let Some((program, used)) = self.programs.get_mut(&key) {
            *used = self.clock;
            return Ok(program.clone());
        }
        let Generated { wgsl, needs, nesting } =
            draw::generate(request).map_err(|error| RenderError::Limit(error.to_string()))?;
        if nesting > LLVMPIPE_NESTING && gpu.name.starts_with("llvmpipe") {
            return Err(RenderError::Device(format!(
                "GPU code nests {nesting} branches deep, counting calls and early returns, and Mesa's software driver \
                 draws more than {LLVMPIPE_NESTING} wrongly; use `--backend cpu`"
            )));
        }
        // A reload gives new kernels, but mostly the same text.
        let known = self.programs.values().find(|(program, _)| *program.text == wgsl);
        let program = Program { text: known.map_or_else(|| wgsl.into(), |(program, _)| program.text.clone()), needs };
        self.programs.insert(key, (program.clone(), self.clock));
        Ok(program)
    }

    /// Drops the least recently used shaders that pass the limit.
    pub fn trim(&mut self) {
        if self.programs.len() > limits::CACHED_SHADERS {
            let mut times: Vec<u64> = self.programs.values().map(|(_, used)| *used).collect();
            let (_, &mut oldest_kept, _) = times.select_nth_unstable(self.programs.len() - limits::CACHED_SHADERS);
            self.programs.retain(|_, (_, used)| *used >= oldest_kept);
            self.compiled.retain(|&at, _| self.programs.values().any(|(program, _)| address(&program.text) == at));
        }
    }

    fn compiled(&mut self, gpu: &Gpu, program: &Program) -> &mut Compiled {
        self.compiled.entry(address(&program.text)).or_insert_with(|| {
            self.modules_made += 1;
            if self.texts.len() == limits::CACHED_SHADERS {
                self.texts.pop_front();
            }
            self.texts.push_back(program.text.clone());
            let source = wgpu::ShaderSource::Wgsl(program.text.as_ref().into());
            let module = gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
            Compiled { module, draws: FxHashMap::default(), loops: FxHashMap::default() }
        })
    }

    pub fn draw_pipeline(&mut self, gpu: &Gpu, program: &Program, variant: Variant) -> wgpu::RenderPipeline {
        let layout = self.draw_layout.clone();
        let compiled = self.compiled(gpu, program);
        if let Some(pipeline) = compiled.draws.get(&variant) {
            return pipeline.clone();
        }
        let Variant { features, attachments } = variant;
        let blends_once = features.contains(Features::BLENDS_ONCE);
        let constants = &[(FEATURES_ID, f64::from(features.bits()))];
        let options = wgpu::PipelineCompilationOptions { constants, ..Default::default() };
        let target = wgpu::ColorTargetState { blend: blending(features), ..attachments.format.into() };
        let compare = if blends_once { wgpu::CompareFunction::Less } else { wgpu::CompareFunction::Always };
        let pipeline = gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module: &compiled.module,
                entry_point: None,
                compilation_options: options.clone(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module: &compiled.module,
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
        });
        compiled.draws.insert(variant, pipeline.clone());
        self.pipelines_made += 1;
        pipeline
    }

    pub fn loop_pipeline(&mut self, gpu: &Gpu, program: &Program, features: Features) -> wgpu::ComputePipeline {
        let layout = self.loop_layout.clone();
        let compiled = self.compiled(gpu, program);
        if let Some(pipeline) = compiled.loops.get(&features) {
            return pipeline.clone();
        }
        let constants = &[(FEATURES_ID, f64::from(features.bits()))];
        let pipeline = gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&layout),
            module: &compiled.module,
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions { constants, ..Default::default() },
            cache: None,
        });
        compiled.loops.insert(features, pipeline.clone());
        self.pipelines_made += 1;
        pipeline
    }
}

fn address(text: &Arc<str>) -> usize {
    text.as_ptr().addr()
}

fn blending(features: Features) -> Option<BlendState> {
    if features.contains(Features::SUMS) {
        let sum = BlendComponent { dst_factor: BlendFactor::One, ..BlendComponent::REPLACE };
        return Some(BlendState { color: sum, alpha: sum });
    }
    // Nothing lies under a backdrop.
    (features & Features::KINDS != Features::BACKDROPS).then_some(BlendState::PREMULTIPLIED_ALPHA_BLENDING)
}

pub fn group(gpu: &Gpu, bindings: &[(ShaderStages, BindingType)]) -> BindGroupLayout {
    let entry = |(&(visibility, ty), binding)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<_> = bindings.iter().zip(0..).map(entry).collect();
    gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

pub fn pipeline_layout(gpu: &Gpu, bind_group_layouts: &[Option<&BindGroupLayout>]) -> wgpu::PipelineLayout {
    let descriptor = wgpu::PipelineLayoutDescriptor { label: None, bind_group_layouts, immediate_size: 0 };
    gpu.device.create_pipeline_layout(&descriptor)
}

pub fn uniform(has_dynamic_offset: bool) -> BindingType {
    BindingType::Buffer { ty: wgpu::BufferBindingType::Uniform, has_dynamic_offset, min_binding_size: None }
}

fn storage(read_only: bool) -> BindingType {
    let ty = wgpu::BufferBindingType::Storage { read_only };
    BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

pub fn texture(view_dimension: wgpu::TextureViewDimension) -> BindingType {
    let sample_type = wgpu::TextureSampleType::Float { filterable: false };
    BindingType::Texture { sample_type, view_dimension, multisampled: false }
}
