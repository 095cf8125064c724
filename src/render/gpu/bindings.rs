//! The bind group layouts of the drawing shader and of the blit shader. Each comment names the binding in the WGSL.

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
    pub draw_pipeline: PipelineLayout,
    pub loop_pipeline: PipelineLayout,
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
        let groups = [Some(&view_group), Some(&chunk_group), Some(&loop_group)];
        let draw_pipeline = pipeline_layout(gpu, "draw shapes", &groups[..2]);
        let loop_pipeline = pipeline_layout(gpu, "run gpu loop", &groups);
        DrawLayouts { view_group, chunk_group, loop_group, draw_pipeline, loop_pipeline }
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
