//! Binds the buffers of a [`DrawPlan`], and records its compute and render passes for one tile.

use wgpu::{BindGroup, BufferUsages, LoadOp, StoreOp, TextureView};

use super::bindings::DrawLayouts;
use super::buffer::GrowableBuffer;
use super::device::Gpu;
use super::plan::{DrawPlan, RecordSource, Round};
use super::records::{EncodedShape, OFFSET_ALIGNMENT, uniform_bytes};
use super::target::color_attachment;
use super::upload::{UploadedChunk, UploadedLayer};
use crate::shader::TEXTURE_GROUP;
use crate::shader::draw::{LOOP_WORKGROUP_SIZE, MAX_UNIFORM_CAPTURES_BYTES};

/// The two triangles of a quad, as indexes of its four corners.
const QUAD_INDICES: [u32; 6] = [0, 1, 2, 2, 1, 3];

/// The buffers that belong to no layer, and that every frame reuses.
pub struct SharedBuffers {
    /// [`QUAD_INDICES`] for each quad of the longest draw call. There is no vertex buffer.
    indices: GrowableBuffer,
    loop_slices: GrowableBuffer,
    /// The records and words that `gpu` loops write. Each round overwrites them.
    loop_shapes: GrowableBuffer,
    loop_words: GrowableBuffer,
}

impl SharedBuffers {
    pub fn new(gpu: &mut Gpu) -> SharedBuffers {
        let mut buffers = SharedBuffers {
            indices: GrowableBuffer::new(gpu, "quad indices", BufferUsages::INDEX),
            loop_slices: GrowableBuffer::new(gpu, "gpu loop slices", BufferUsages::UNIFORM),
            loop_shapes: GrowableBuffer::new(gpu, "gpu loop shapes", BufferUsages::STORAGE),
            loop_words: GrowableBuffer::new(gpu, "gpu loop words", BufferUsages::STORAGE),
        };
        buffers.fill_indices(gpu);
        buffers
    }

    fn fill_indices(&mut self, gpu: &mut Gpu) {
        let quads = self.indices.buffer.size() as u32 / size_of_val(&QUAD_INDICES) as u32;
        let indices: Vec<_> = (0..quads).map(|quad| QUAD_INDICES.map(|corner| quad * 4 + corner)).collect();
        self.indices.write(gpu, bytemuck::cast_slice(&indices));
    }

    /// Grows the buffers to what a plan's largest round needs, and uploads its loop slices.
    fn prepare(&mut self, gpu: &mut Gpu, plan: &DrawPlan) {
        let quads = plan.rounds().flat_map(|round| &round.draws).map(|draw| draw.quads.len()).max().unwrap_or(0);
        if self.indices.reserve(gpu, quads * size_of_val(&QUAD_INDICES)) {
            self.fill_indices(gpu);
        }
        let shapes = plan.rounds().map(|round| round.loop_shapes).max().unwrap_or(0);
        self.loop_shapes.reserve(gpu, shapes * size_of::<EncodedShape>());
        let words = plan.rounds().map(|round| round.loop_words).max().unwrap_or(0);
        self.loop_words.reserve(gpu, (1 + words) * size_of::<u32>());
        if !plan.loop_slices.is_empty() {
            let slices: Vec<_> = plan.loop_slices.iter().map(uniform_bytes).collect();
            self.loop_slices.write(gpu, slices.as_flattened());
        }
    }
}

/// The textures that one tile is drawn into.
pub struct TileAttachments<'a> {
    pub color: &'a TextureView,
    /// If there is one, shapes are drawn here, and the last pass resolves it to `color`.
    pub multisampled: Option<&'a TextureView>,
    pub depth: Option<&'a TextureView>,
    /// What the first render pass starts from.
    pub first_load: LoadOp<wgpu::Color>,
}

/// Group 1 of the drawing shader, for each [`RecordSource`] of one chunk.
struct ChunkBindGroups {
    own_records: BindGroup,
    /// Only a chunk with a `gpu` loop has this.
    loop_records: Option<BindGroup>,
}

/// A plan with its bind groups, ready to record.
pub struct BoundPlan {
    plan: DrawPlan,
    indices: wgpu::Buffer,
    chunk_groups: Vec<ChunkBindGroups>,
    /// Group 2 of the compute shader. Only a plan with a `gpu` loop has this.
    loop_group: Option<BindGroup>,
}

impl BoundPlan {
    pub fn new(
        gpu: &mut Gpu,
        plan: DrawPlan,
        layouts: &DrawLayouts,
        shared: &mut SharedBuffers,
        layers: &[UploadedLayer],
    ) -> BoundPlan {
        shared.prepare(gpu, &plan);
        let loop_group = (!plan.loop_slices.is_empty()).then(|| {
            let slice = shared.loop_slices.dynamic_binding(OFFSET_ALIGNMENT);
            let resources = [slice, shared.loop_shapes.binding(), shared.loop_words.binding()];
            gpu.create_bind_group("gpu loop output", &layouts.loop_group, &resources)
        });
        let mut chunk_groups = Vec::new();
        for layer in layers {
            for chunk in layer.chunks() {
                chunk_groups.push(bind_chunk(gpu, layouts, shared, layer, chunk));
            }
        }
        BoundPlan { plan, indices: shared.indices.buffer.clone(), chunk_groups, loop_group }
    }

    pub fn draw_calls(&self) -> usize {
        self.plan.draw_calls()
    }

    /// Records every round for one tile. `view_group` holds the tile's uniform and the history.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder, view_group: &BindGroup, tile: &TileAttachments) {
        let last = self.plan.rounds().count() - 1;
        for (index, round) in self.plan.rounds().enumerate() {
            if !round.dispatches.is_empty() {
                self.record_dispatches(encoder, view_group, round);
            }
            // Samples and depths are needed only from one round to the next.
            let scratch_store = if index == last { StoreOp::Discard } else { StoreOp::Store };
            let load = if index == 0 { tile.first_load } else { LoadOp::Load };
            let mut color = color_attachment(tile.multisampled.unwrap_or(tile.color), load);
            if tile.multisampled.is_some() {
                color.resolve_target = (index == last).then_some(tile.color);
                color.ops.store = scratch_store;
            }
            let depth = tile.depth.map(|view| {
                let load = if round.keeps_depth { LoadOp::Load } else { LoadOp::Clear(1.0) };
                let depth_ops = Some(wgpu::Operations { load, store: scratch_store });
                wgpu::RenderPassDepthStencilAttachment { view, depth_ops, stencil_ops: None }
            });
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                label: Some("draw shapes"),
                color_attachments: &[Some(color)],
                depth_stencil_attachment: depth,
                ..Default::default()
            });
            self.record_draws(&mut pass, view_group, round);
        }
    }

    fn record_dispatches(&self, encoder: &mut wgpu::CommandEncoder, view_group: &BindGroup, round: &Round) {
        let descriptor = wgpu::ComputePassDescriptor { label: Some("run gpu loops"), ..Default::default() };
        let mut pass = encoder.begin_compute_pass(&descriptor);
        pass.set_bind_group(0, view_group, &[]);
        for dispatch in &round.dispatches {
            pass.set_pipeline(&dispatch.pipeline);
            pass.set_bind_group(1, &self.chunk_groups[dispatch.chunk].own_records, &[dispatch.uniform_offset]);
            pass.set_bind_group(2, self.loop_group.as_ref(), &[(dispatch.slice * OFFSET_ALIGNMENT) as u32]);
            if let Some(textures) = &dispatch.textures {
                pass.set_bind_group(TEXTURE_GROUP, textures, &[]);
            }
            let iterations = self.plan.loop_slices[dispatch.slice].iterations;
            pass.dispatch_workgroups(iterations.div_ceil(LOOP_WORKGROUP_SIZE), 1, 1);
        }
    }

    fn record_draws(&self, pass: &mut wgpu::RenderPass, view_group: &BindGroup, round: &Round) {
        pass.set_bind_group(0, view_group, &[]);
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        for draw in &round.draws {
            let groups = &self.chunk_groups[draw.chunk];
            let records = match draw.source {
                RecordSource::Chunk => Some(&groups.own_records),
                RecordSource::LoopOutput => groups.loop_records.as_ref(),
            };
            pass.set_pipeline(&draw.pipeline);
            pass.set_bind_group(1, records, &[draw.uniform_offset]);
            if let Some(textures) = &draw.textures {
                pass.set_bind_group(TEXTURE_GROUP, textures, &[]);
            }
            // There is one instance, whose index tells the vertex shader which quad is the first.
            let index_count = (QUAD_INDICES.len() * draw.quads.len()) as u32;
            pass.draw_indexed(0..index_count, 0, draw.quads.start..draw.quads.start + 1);
        }
    }
}

fn bind_chunk(
    gpu: &Gpu,
    layouts: &DrawLayouts,
    shared: &SharedBuffers,
    layer: &UploadedLayer,
    chunk: &UploadedChunk,
) -> ChunkBindGroups {
    let bind = |label, shapes: &GrowableBuffer, words: &GrowableBuffer| {
        let resources = [
            shapes.binding(),
            chunk.pieces.binding(),
            words.binding(),
            layer.lists.binding(),
            chunk.captures.binding(),
            chunk.captures.dynamic_binding(MAX_UNIFORM_CAPTURES_BYTES),
        ];
        gpu.create_bind_group(label, &layouts.chunk_group, &resources)
    };
    let has_loops = chunk.batches.iter().any(|batch| batch.gpu_loop.is_some());
    ChunkBindGroups {
        own_records: bind("chunk", &chunk.shapes, &chunk.words),
        loop_records: has_loops.then(|| bind("chunk with gpu loop output", &shared.loop_shapes, &shared.loop_words)),
    }
}
