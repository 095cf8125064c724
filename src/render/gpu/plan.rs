//! Planning: chooses a pipeline for each batch, and groups the draw calls and dispatches into rounds.
//!
//! A round is a compute pass, if it has `gpu` loops, and then a render pass. Most frames are one round. Another begins
//! when the loops' output buffers are full, when a new chunk needs the depth buffer cleared, or when a software
//! rasteriser has been given enough quads. [`passes`](super::passes) records the plan once for each tile.

use std::ops::Range;

use super::chunk::{BatchedLoop, ChunkCapacity, DrawBatch};
use super::device::Gpu;
use super::pipelines::{AttachmentFormats, PipelineCache, PipelineVariant};
use super::records::LoopSlice;
use super::upload::UploadedLayer;
use crate::limits;
use crate::render::common::{FrameContext, RenderError};
use crate::shader::draw::{DrawShaderRequest, Features};

/// A real GPU skips these at no cost when a shape does not use them. Having them always on means fewer pipelines.
const FREE_ON_HARDWARE: Features = Features::KINDS
    .difference(Features::BACKDROPS)
    .union(Features::TRANSFORMS)
    .union(Features::MATRICES)
    .union(Features::COLORS);

/// A software rasteriser holds some 500 bytes for each quad until it is drawn, and may draw none until the pass ends.
const MAX_SOFTWARE_PASS_QUADS: u32 = 1 << 17;

/// What all the pipelines of a frame have in common.
pub struct PlanSettings<'a> {
    pub context: FrameContext<'a>,
    pub attachments: AttachmentFormats,
    /// The features that tell `previous` whether there is a last picture, and whether it is tiled.
    pub history_features: Features,
    pub has_square_pixels: bool,
    /// The background is translucent, so additive shapes must add their alpha as well as their colour.
    pub sums_alpha: bool,
}

/// Which buffers hold the records that a draw call reads.
#[derive(Clone, Copy)]
pub enum RecordSource {
    /// The chunk's own, which the CPU packed.
    Chunk,
    /// Those that this round's dispatches wrote.
    LoopOutput,
}

pub struct DrawCall {
    pub pipeline: wgpu::RenderPipeline,
    /// The index of its chunk, counted through all layers.
    pub chunk: usize,
    pub source: RecordSource,
    pub uniform_offset: u32,
    pub quads: Range<u32>,
}

pub struct LoopDispatch {
    pub pipeline: wgpu::ComputePipeline,
    /// The index of its chunk, counted through all layers.
    pub chunk: usize,
    pub uniform_offset: u32,
    /// Indexes [`DrawPlan::loop_slices`].
    pub slice: usize,
}

#[derive(Default)]
pub struct Round {
    pub dispatches: Vec<LoopDispatch>,
    pub draws: Vec<DrawCall>,
    /// How many of its quads the CPU packed.
    packed_quads: usize,
    /// How much of the loops' output buffers its dispatches fill.
    pub loop_shapes: usize,
    pub loop_words: usize,
    /// The render pass loads the depth buffer of the round before it, and does not clear it.
    pub keeps_depth: bool,
}

#[derive(Default)]
pub struct DrawPlan {
    pub begins_with_backdrop: bool,
    pub loop_slices: Vec<LoopSlice>,
    closed_rounds: Vec<Round>,
    open_round: Round,
    /// The most shapes that the frame's loops may push, in all rounds.
    total_loop_shapes: u64,
}

impl DrawPlan {
    pub fn new(
        gpu: &Gpu,
        pipelines: &mut PipelineCache,
        layers: &[UploadedLayer],
        settings: &PlanSettings,
    ) -> Result<DrawPlan, RenderError> {
        let mut plan = DrawPlan::default();
        let mut depth_is_used = false;
        for (index, chunk) in layers.iter().flat_map(UploadedLayer::chunks).enumerate() {
            if chunk.batches.iter().any(|batch| batch.features.contains(Features::BLENDS_ONCE)) {
                // A shape's depth comes from its index in its chunk, so each chunk needs a cleared depth buffer.
                if depth_is_used && !chunk.continues_shape {
                    plan.start_round();
                }
                depth_is_used = true;
            }
            for batch in &chunk.batches {
                plan.begins_with_backdrop |= index == 0 && batch.features.contains(Features::BACKDROPS);
                let added = match batch.gpu_loop {
                    None => plan.add_shapes(gpu, pipelines, settings, batch, index),
                    Some(gpu_loop) => plan.add_loop(gpu, pipelines, settings, batch, gpu_loop, index),
                };
                added.map_err(|error| match &batch.kernel {
                    Some(kernel) => settings.context.locate_error(error, kernel.span()),
                    None => error,
                })?;
            }
        }
        Ok(plan)
    }

    pub fn rounds(&self) -> impl Iterator<Item = &Round> {
        self.closed_rounds.iter().chain([&self.open_round])
    }

    pub fn draw_calls(&self) -> usize {
        self.rounds().map(|round| round.draws.len()).sum()
    }

    /// Adds a batch of shapes that the CPU packed.
    fn add_shapes(
        &mut self,
        gpu: &Gpu,
        pipelines: &mut PipelineCache,
        settings: &PlanSettings,
        batch: &DrawBatch,
        chunk: usize,
    ) -> Result<(), RenderError> {
        let request = DrawShaderRequest {
            transform_kernel: Some(settings.context.frame.transform_kernel.clone()),
            brushes: batch.kernel.iter().cloned().collect(),
            warps: batch.warps.clone(),
        };
        let shader = pipelines.shader(gpu, &request)?;
        let mut features = batch.features | settings.history_features;
        if !gpu.is_software && !features.contains(Features::BACKDROPS) {
            features |= FREE_ON_HARDWARE;
        }
        let variant = PipelineVariant { features, attachments: settings.attachments };
        let pipeline = pipelines.draw_pipeline(gpu, &shader, variant);

        let max_quads = if gpu.is_software { MAX_SOFTWARE_PASS_QUADS } else { u32::MAX };
        for start in batch.quads.clone().step_by(max_quads as usize) {
            let quads = start..batch.quads.end.min(start.saturating_add(max_quads));
            if self.open_round.packed_quads + quads.len() > max_quads as usize {
                self.start_round_keeping_depth();
            }
            self.open_round.packed_quads += quads.len();
            self.open_round.draws.push(DrawCall {
                pipeline: pipeline.clone(),
                chunk,
                source: RecordSource::Chunk,
                uniform_offset: batch.uniform_offset,
                quads,
            });
        }
        Ok(())
    }

    /// Adds a `gpu` loop. Each slice of its iterations is a dispatch that writes records, and their draw call.
    fn add_loop(
        &mut self,
        gpu: &Gpu,
        pipelines: &mut PipelineCache,
        settings: &PlanSettings,
        batch: &DrawBatch,
        gpu_loop: BatchedLoop,
        chunk: usize,
    ) -> Result<(), RenderError> {
        let kernel = batch.kernel.as_ref().expect("a loop's batch has its kernel");
        let shader = pipelines
            .shader(gpu, &DrawShaderRequest { brushes: vec![kernel.clone()], ..DrawShaderRequest::default() })?;
        let mut features = shader.loops.features | Features::LOOPED | settings.history_features;
        features.set(Features::SUMS, settings.sums_alpha && !shader.loops.may_blend_over);
        if !settings.has_square_pixels {
            features |= Features::OVALS;
        }
        let variant = PipelineVariant { features, attachments: settings.attachments };
        let draw_pipeline = pipelines.draw_pipeline(gpu, &shader, variant);

        let trip_count = batch.quads.end;
        let shapes_per_iteration = kernel.max_shapes;
        let words_per_shape = shader.loops.words_per_shape;
        self.total_loop_shapes += u64::from(trip_count) * u64::from(shapes_per_iteration);
        if self.total_loop_shapes > limits::GPU_LOOP_SHAPES {
            let limit = limits::GPU_LOOP_SHAPES;
            return Err(RenderError::Limit(format!("the `gpu` loops of one frame may push {limit} shapes in all")));
        }
        let loop_pipeline = pipelines.loop_pipeline(gpu, &shader, settings.history_features);
        let capacity = ChunkCapacity::for_loop_output(&gpu.limits);
        let uniform_offset = batch.uniform_offset;
        let mut first_iteration = 0;
        while first_iteration < trip_count {
            let room = self.make_room_for_iterations(capacity, shapes_per_iteration, words_per_shape)?;
            let iterations = room.min(trip_count - first_iteration);
            let shapes = iterations * shapes_per_iteration;
            let round = &mut self.open_round;
            let first_shape = round.loop_shapes as u32;
            let slice = self.loop_slices.len();
            self.loop_slices.push(LoopSlice {
                first_iteration,
                iterations,
                shapes_per_iteration,
                words_per_shape,
                first_shape,
                // Word 0 is unused, as in a chunk.
                first_word: 1 + round.loop_words as u32,
                origin: gpu_loop.origin as u32,
                captures: gpu_loop.captures_index,
            });
            round.dispatches.push(LoopDispatch { pipeline: loop_pipeline.clone(), chunk, uniform_offset, slice });
            round.draws.push(DrawCall {
                pipeline: draw_pipeline.clone(),
                chunk,
                source: RecordSource::LoopOutput,
                uniform_offset,
                quads: first_shape..first_shape + shapes,
            });
            round.loop_shapes += shapes as usize;
            round.loop_words += (shapes * words_per_shape) as usize;
            first_iteration += iterations;
        }
        Ok(())
    }

    /// Returns how many iterations fit in the open round, after starting a new round if none would.
    fn make_room_for_iterations(
        &mut self,
        capacity: ChunkCapacity,
        shapes_per_iteration: u32,
        words_per_shape: u32,
    ) -> Result<u32, RenderError> {
        loop {
            let round = &self.open_round;
            let shapes_by_words = (capacity.words - 1 - round.loop_words).checked_div(words_per_shape as usize);
            let shapes = (capacity.quads - round.loop_shapes).min(shapes_by_words.unwrap_or(usize::MAX));
            let iterations = shapes as u32 / shapes_per_iteration;
            if iterations > 0 {
                return Ok(iterations);
            }
            if round.loop_shapes == 0 {
                return Err(RenderError::Limit(
                    "one iteration of a `gpu` loop has more data than a buffer holds".into(),
                ));
            }
            self.start_round_keeping_depth();
        }
    }

    fn start_round(&mut self) {
        self.closed_rounds.push(std::mem::take(&mut self.open_round));
    }

    fn start_round_keeping_depth(&mut self) {
        self.start_round();
        self.open_round.keeps_depth = true;
    }
}
