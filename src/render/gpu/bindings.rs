//! The bind group layouts of the drawing shader, the blits and the filters. Each comment names the binding in the WGSL.

use rustc_hash::FxHashMap;
use wgpu::{BindGroupLayout, BindingType, BufferBindingType, PipelineLayout, ShaderStages, TextureViewDimension};

use super::device::Gpu;

const UNIFORM: BindingType =
    BindingType::Buffer { ty: BufferBindingType::Uniform, has_dynamic_offset: false, min_binding_size: None };
const DYNAMIC_UNIFORM: BindingType =
    BindingType::Buffer { ty: BufferBindingType::Uniform, has_dynamic_offset: true, min_binding_size: None };
const READ_ONLY_STORAGE: BindingType = storage(BufferBindingType::Storage { read_only: true });
const WRITABLE_STORAGE: BindingType = storage(BufferBindingType::Storage { read_only: false });

/// Every generated shader has these layouts, so one set of bind groups serves all pipelines.
pub struct DrawLayouts {
    /// Group 0, which is the same for a whole tile.
    pub view_group: BindGroupLayout,
    /// Group 1, the buffers of one chunk.
    pub chunk_group: BindGroupLayout,
    /// Group 2, what the compute pass of a `gpu` loop writes.
    pub loop_group: BindGroupLayout,
    /// By the number of textures that a shader reads.
    by_textures: FxHashMap<u32, PipelineLayouts>,
}

#[derive(Clone)]
pub struct PipelineLayouts {
    /// Group 3, the images that the script's code reads. A shader that reads none has no such group.
    pub texture_group: Option<BindGroupLayout>,
    pub draw: PipelineLayout,
    pub gpu_loop: PipelineLayout,
}

impl DrawLayouts {
    pub fn new(gpu: &Gpu) -> DrawLayouts {
        let all_stages = ShaderStages::VERTEX | ShaderStages::FRAGMENT | ShaderStages::COMPUTE;
        let brush_stages = ShaderStages::FRAGMENT | ShaderStages::COMPUTE;
        let view_bindings = [
            (all_stages, UNIFORM),                                // view
            (all_stages, texture(TextureViewDimension::D2Array)), // history
        ];
        let chunk_bindings = [
            (ShaderStages::VERTEX, READ_ONLY_STORAGE), // shapes
            (ShaderStages::VERTEX, READ_ONLY_STORAGE), // pieces
            (all_stages, READ_ONLY_STORAGE),           // words
            (all_stages, READ_ONLY_STORAGE),           // lists
            (brush_stages, READ_ONLY_STORAGE),         // captures_by_shape
            (brush_stages, DYNAMIC_UNIFORM),           // shared_captures
        ];
        let loop_bindings = [
            (ShaderStages::COMPUTE, DYNAMIC_UNIFORM),  // loop_slice
            (ShaderStages::COMPUTE, WRITABLE_STORAGE), // made_shapes
            (ShaderStages::COMPUTE, WRITABLE_STORAGE), // made_words
        ];
        let view_group = group_layout(gpu, "view", &view_bindings);
        let chunk_group = group_layout(gpu, "chunk", &chunk_bindings);
        let loop_group = group_layout(gpu, "gpu loop output", &loop_bindings);
        DrawLayouts { view_group, chunk_group, loop_group, by_textures: FxHashMap::default() }
    }

    /// The layouts for a shader that reads this many textures.
    pub fn with_textures(&mut self, gpu: &Gpu, count: u32) -> PipelineLayouts {
        let create = || {
            let binding = (ShaderStages::VERTEX_FRAGMENT | ShaderStages::COMPUTE, texture(TextureViewDimension::D2));
            let texture_group = (count > 0).then(|| group_layout(gpu, "images", &vec![binding; count as usize]));
            let layout = |label, loop_group| {
                let groups = [Some(&self.view_group), Some(&self.chunk_group), loop_group, texture_group.as_ref()];
                let last = groups.iter().rposition(Option::is_some).unwrap_or_default();
                pipeline_layout(gpu, label, &groups[..=last])
            };
            let draw = layout("draw shapes", None);
            let gpu_loop = layout("run gpu loop", Some(&self.loop_group));
            PipelineLayouts { texture_group, draw, gpu_loop }
        };
        self.by_textures.entry(count).or_insert_with(create).clone()
    }
}

pub fn blit_group_layout(gpu: &Gpu) -> BindGroupLayout {
    let bindings = [
        (ShaderStages::FRAGMENT, UNIFORM),                                // blit
        (ShaderStages::FRAGMENT, texture(TextureViewDimension::D2Array)), // source
        (ShaderStages::FRAGMENT, texture(TextureViewDimension::D2)),      // overlay
    ];
    group_layout(gpu, "blit", &bindings)
}

pub fn filter_group_layout(gpu: &Gpu) -> BindGroupLayout {
    let bindings = [
        (ShaderStages::FRAGMENT, DYNAMIC_UNIFORM),                   // blur_step
        (ShaderStages::FRAGMENT, texture(TextureViewDimension::D2)), // source
    ];
    group_layout(gpu, "filter", &bindings)
}

pub fn pipeline_layout(gpu: &Gpu, label: &str, bind_group_layouts: &[Option<&BindGroupLayout>]) -> PipelineLayout {
    let descriptor = wgpu::PipelineLayoutDescriptor { label: Some(label), bind_group_layouts, immediate_size: 0 };
    gpu.device.create_pipeline_layout(&descriptor)
}

/// The bindings are numbered in order, from 0.
fn group_layout(gpu: &Gpu, label: &str, bindings: &[(ShaderStages, BindingType)]) -> BindGroupLayout {
    let entry = |(&(visibility, ty), binding)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<_> = bindings.iter().zip(0..).map(entry).collect();
    gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: Some(label), entries: &entries })
}

const fn storage(ty: BufferBindingType) -> BindingType {
    BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

/// Shaders load texels and filter for themselves, since not every device can filter 32-bit floats.
fn texture(view_dimension: TextureViewDimension) -> BindingType {
    let sample_type = wgpu::TextureSampleType::Float { filterable: false };
    BindingType::Texture { sample_type, view_dimension, multisampled: false }
}
