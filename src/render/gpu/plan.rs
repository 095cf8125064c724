//! A frame's batches as commands, which are recorded once for each tile.

use std::ops::Range;

use wgpu::{BindGroup, BufferUsages, LoadOp, StoreOp, TextureView};

use super::buffer::Growing;
use super::chunk::{Batch, Capacity};
use super::device::Gpu;
use super::records::{LoopSlice, OFFSET_ALIGNMENT, ShapeRecord, uniform_bytes};
use super::shaders::{Attachments, Shaders, Variant};
use super::target::attachment;
use super::upload::{SentChunk, SentLayer};
use crate::limits;
use crate::render::RenderError;
use crate::render::cpu::scene::Scene;
use crate::shader::draw::{Features, LOOP_WORKGROUP, Request, UNIFORM_CAPTURES_BYTES};

/// What a real GPU skips at no cost, so that one pipeline may as well serve every frame.
const FREE_ON_HARDWARE: Features = Features::KINDS
    .difference(Features::BACKDROPS)
    .union(Features::TRANSFORMS)
    .union(Features::MATRICES)
    .union(Features::COLORS);

/// A software rasteriser holds some 500 bytes for each quad until it is drawn, and may draw none until the pass ends.
const SOFTWARE_PASS_QUADS: u32 = 1 << 17;

/// The buffers that every frame shares.
pub struct Shared {
    /// Six for each quad.
    indices: Growing,
    slices: Growing,
    made_shapes: Growing,
    made_words: Growing,
}

impl Shared {
    pub fn new(gpu: &mut Gpu) -> Shared {
        let usages = [BufferUsages::INDEX, BufferUsages::UNIFORM, BufferUsages::STORAGE, BufferUsages::STORAGE];
        let [indices, slices, made_shapes, made_words] = usages.map(|usage| Growing::new(gpu, usage));
        let mut shared = Shared { indices, slices, made_shapes, made_words };
        shared.write_indices(gpu);
        shared
    }

    fn write_indices(&mut self, gpu: &mut Gpu) {
        let quads = self.indices.buffer.size() as u32 / size_of::<[u32; 6]>() as u32;
        let indices: Vec<[u32; 6]> = (0..quads).map(|quad| [0, 1, 2, 2, 1, 3].map(|at| quad * 4 + at)).collect();
        self.indices.write(gpu, bytemuck::cast_slice(&indices));
    }
}

/// What all of a frame's pipelines have in common.
pub struct Common<'a> {
    pub scene: Scene<'a>,
    pub attachments: Attachments,
    /// How `previous` finds the last picture.
    pub history: Features,
    pub has_square_pixels: bool,
    pub sums_alpha: bool,
}

struct Draw {
    pipeline: wgpu::RenderPipeline,
    chunk: usize,
    is_looped: bool,
    uniform_offset: u32,
    quads: Range<u32>,
}

struct Dispatch {
    pipeline: wgpu::ComputePipeline,
    chunk: usize,
    uniform_offset: u32,
    slice: usize,
}

/// As many iterations of `gpu` loops as the shared buffers hold, and then what can be drawn with them.
#[derive(Default)]
struct Round {
    dispatches: Vec<Dispatch>,
    draws: Vec<Draw>,
    /// Those that the CPU pushed.
    quads: usize,
    made_shapes: usize,
    made_words: usize,
    /// It goes on with the depths of the round before it.
    keeps_depth: bool,
}

#[derive(Default)]
pub struct Plan {
    pub begins_with_backdrop: bool,
    finished: Vec<Round>,
    round: Round,
    slices: Vec<LoopSlice>,
    looped_shapes: u64,
    /// For each chunk, its own buffers and, if it has loops, the same with the shapes that they made.
    groups: Vec<[Option<BindGroup>; 2]>,
    loop_group: Option<BindGroup>,
}

/// The textures of one tile's render pass.
pub struct Surfaces<'a> {
    pub color: &'a TextureView,
    pub multisampled: Option<&'a TextureView>,
    pub depth: Option<&'a TextureView>,
    pub start: LoadOp<wgpu::Color>,
}

impl Plan {
    pub fn new(
        gpu: &mut Gpu,
        shaders: &mut Shaders,
        shared: &mut Shared,
        layers: &[SentLayer],
        common: &Common,
    ) -> Result<Plan, RenderError> {
        let (mut plan, mut depth_is_used) = (Plan::default(), false);
        for (number, chunk) in layers.iter().flat_map(SentLayer::chunks).enumerate() {
            // Each chunk ranks its shapes from 0.
            let uses_depth = chunk.batches.iter().any(|batch| batch.features.contains(Features::BLENDS_ONCE));
            if uses_depth && std::mem::replace(&mut depth_is_used, true) && !chunk.goes_on {
                plan.finished.push(std::mem::take(&mut plan.round));
            }
            for batch in &chunk.batches {
                plan.begins_with_backdrop |= number == 0 && batch.features.contains(Features::BACKDROPS);
                plan.add(gpu, shaders, common, batch, number).map_err(|error| match &batch.brush {
                    Some(kernel) => common.scene.blame(error, kernel.span()),
                    None => error,
                })?;
            }
        }
        plan.bind(gpu, shaders, shared, layers);
        Ok(plan)
    }

    pub fn draw_calls(&self) -> usize {
        self.rounds().map(|round| round.draws.len()).sum()
    }

    fn rounds(&self) -> impl Iterator<Item = &Round> {
        self.finished.iter().chain([&self.round])
    }

    fn add(
        &mut self,
        gpu: &Gpu,
        shaders: &mut Shaders,
        common: &Common,
        batch: &Batch,
        chunk: usize,
    ) -> Result<(), RenderError> {
        let sites = batch.looped.is_none().then(|| common.scene.frame.transform_kernel.clone());
        let program = shaders
            .program(gpu, &Request { sites, inks: Vec::from_iter(batch.brush.clone()), warps: batch.warps.clone() })?;
        let mut features = batch.features;
        if batch.looped.is_some() {
            features = program.needs.features | Features::LOOPED;
            features.set(Features::SUMS, common.sums_alpha && !program.needs.paints_over);
            if !common.has_square_pixels {
                features |= Features::OVALS;
            }
        } else if !gpu.is_software && !features.contains(Features::BACKDROPS) {
            features |= FREE_ON_HARDWARE;
        }
        features |= common.history;
        let pipeline = shaders.draw_pipeline(gpu, &program, Variant { features, attachments: common.attachments });
        let (uniform_offset, is_looped) = (batch.uniform_offset, batch.looped.is_some());
        let draw = |quads| Draw { pipeline: pipeline.clone(), chunk, is_looped, uniform_offset, quads };
        let (Some((origin, captures)), Some(kernel)) = (batch.looped, &batch.brush) else {
            let most = if gpu.is_software { SOFTWARE_PASS_QUADS } else { u32::MAX };
            for start in batch.quads.clone().step_by(most as usize) {
                let quads = start..batch.quads.end.min(start.saturating_add(most));
                if self.round.quads + quads.len() > most as usize {
                    self.go_on_in_a_new_round();
                }
                self.round.quads += quads.len();
                self.round.draws.push(draw(quads));
            }
            return Ok(());
        };

        let (shapes_per_iteration, words_per_shape) = (kernel.max_shapes, program.needs.words_per_shape);
        self.looped_shapes += batch.quads.len() as u64 * u64::from(shapes_per_iteration);
        if self.looped_shapes > limits::GPU_LOOP_SHAPES {
            let limit = limits::GPU_LOOP_SHAPES;
            return Err(RenderError::Limit(format!("the `gpu` loops of one frame may push {limit} shapes in all")));
        }
        let pipeline = shaders.loop_pipeline(gpu, &program, common.history);
        let mut first_iteration = 0;
        while first_iteration < batch.quads.end {
            let room = self.room(Capacity::for_loops(&gpu.limits), shapes_per_iteration, words_per_shape)?;
            let iterations = room.min(batch.quads.end - first_iteration);
            let (first_shape, first_word) = (self.round.made_shapes as u32, 1 + self.round.made_words as u32);
            let shapes = iterations * shapes_per_iteration;
            let slice = self.slices.len();
            self.round.dispatches.push(Dispatch { pipeline: pipeline.clone(), chunk, uniform_offset, slice });
            self.round.draws.push(draw(first_shape..first_shape + shapes));
            self.round.made_shapes += shapes as usize;
            self.round.made_words += (shapes * words_per_shape) as usize;
            self.slices.push(LoopSlice {
                first_iteration,
                iterations,
                shapes_per_iteration,
                words_per_shape,
                first_shape,
                first_word,
                origin: origin as u32,
                captures,
            });
            first_iteration += iterations;
        }
        Ok(())
    }

    fn go_on_in_a_new_round(&mut self) {
        self.finished.push(std::mem::take(&mut self.round));
        self.round.keeps_depth = true;
    }

    /// The iterations that fit in this round, which it first ends if none do.
    fn room(
        &mut self,
        capacity: Capacity,
        shapes_per_iteration: u32,
        words_per_shape: u32,
    ) -> Result<u32, RenderError> {
        let by_words = (capacity.words - 1 - self.round.made_words).checked_div(words_per_shape as usize);
        let shapes = (capacity.quads - self.round.made_shapes).min(by_words.unwrap_or(usize::MAX));
        match shapes as u32 / shapes_per_iteration {
            0 if self.round.made_shapes == 0 => {
                Err(RenderError::Limit("one iteration of a `gpu` loop has more data than a buffer holds".into()))
            }
            0 => {
                self.go_on_in_a_new_round();
                self.room(capacity, shapes_per_iteration, words_per_shape)
            }
            iterations => Ok(iterations),
        }
    }

    /// Grows the shared buffers to what the commands need, and binds them.
    fn bind(&mut self, gpu: &mut Gpu, shaders: &Shaders, shared: &mut Shared, layers: &[SentLayer]) {
        let most = |size: &dyn Fn(&Round) -> usize| self.rounds().map(size).max().unwrap_or(0);
        let quads = most(&|round| round.draws.iter().map(|draw| draw.quads.len()).max().unwrap_or(0));
        if shared.indices.reserve(gpu, quads * size_of::<[u32; 6]>()) {
            shared.write_indices(gpu);
        }
        shared.made_shapes.reserve(gpu, most(&|round| round.made_shapes) * size_of::<ShapeRecord>());
        shared.made_words.reserve(gpu, (1 + most(&|round| round.made_words)) * size_of::<u32>());
        if !self.slices.is_empty() {
            shared.slices.write(gpu, self.slices.iter().map(uniform_bytes).collect::<Vec<_>>().as_flattened());
            let resources =
                [shared.slices.window(OFFSET_ALIGNMENT), shared.made_shapes.whole(), shared.made_words.whole()];
            self.loop_group = Some(gpu.bind(&shaders.loop_group, &resources));
        }
        for layer in layers {
            self.groups.extend(layer.chunks().iter().map(|chunk: &SentChunk| {
                let bind = |shapes, words| {
                    let buffers = [shapes, &chunk.pieces, words, &layer.lists, &chunk.captures].map(Growing::whole);
                    let uniform = [chunk.captures.window(UNIFORM_CAPTURES_BYTES)];
                    gpu.bind(&shaders.shapes_group, &[&buffers[..], &uniform].concat())
                };
                let has_loops = chunk.batches.iter().any(|batch| batch.looped.is_some());
                [
                    Some(bind(&chunk.shapes, &chunk.words)),
                    has_loops.then(|| bind(&shared.made_shapes, &shared.made_words)),
                ]
            }));
        }
    }

    pub fn record(&self, encoder: &mut wgpu::CommandEncoder, shared: &Shared, view: &BindGroup, to: &Surfaces) {
        for (number, round) in self.rounds().enumerate() {
            if !round.dispatches.is_empty() {
                self.record_loops(encoder, view, round);
            }
            let (is_first, is_last) = (number == 0, number == self.finished.len());
            let store = if is_last { StoreOp::Discard } else { StoreOp::Store };
            let load = if is_first { to.start } else { LoadOp::Load };
            let mut color = attachment(to.multisampled.unwrap_or(to.color), load);
            if to.multisampled.is_some() {
                (color.resolve_target, color.ops.store) = (is_last.then_some(to.color), store);
            }
            let depth = to.depth.map(|view| {
                let load = if round.keeps_depth { LoadOp::Load } else { LoadOp::Clear(1.0) };
                let depth_ops = Some(wgpu::Operations { load, store });
                wgpu::RenderPassDepthStencilAttachment { view, depth_ops, stencil_ops: None }
            });
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(color)],
                depth_stencil_attachment: depth,
                ..Default::default()
            });
            pass.set_bind_group(0, view, &[]);
            pass.set_index_buffer(shared.indices.buffer.slice(..), wgpu::IndexFormat::Uint32);
            for draw in &round.draws {
                pass.set_pipeline(&draw.pipeline);
                pass.set_bind_group(
                    1,
                    self.groups[draw.chunk][usize::from(draw.is_looped)].as_ref(),
                    &[draw.uniform_offset],
                );
                pass.draw_indexed(0..6 * draw.quads.len() as u32, 0, draw.quads.start..draw.quads.start + 1);
            }
        }
    }

    fn record_loops(&self, encoder: &mut wgpu::CommandEncoder, view: &BindGroup, round: &Round) {
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
        pass.set_bind_group(0, view, &[]);
        for dispatch in &round.dispatches {
            pass.set_pipeline(&dispatch.pipeline);
            pass.set_bind_group(1, self.groups[dispatch.chunk][0].as_ref(), &[dispatch.uniform_offset]);
            pass.set_bind_group(2, self.loop_group.as_ref(), &[(dispatch.slice * OFFSET_ALIGNMENT) as u32]);
            pass.dispatch_workgroups(self.slices[dispatch.slice].iterations.div_ceil(LOOP_WORKGROUP), 1, 1);
        }
    }
}
