//! Planning: chooses a pipeline for each batch, and groups the draw calls and dispatches into rounds.
//!
//! A round is a compute pass, if it has `gpu` loops, and then a render pass. Most frames are one round. Another begins
//! when the loops' output buffers are full, when a new chunk needs the depth buffer cleared, or when a software
//! rasteriser has been given enough quads. [`passes`](super::passes) records the plan once for each tile.

use std::ops::Range;

use rustc_hash::FxHashMap;
use wgpu::BindGroup;

use super::blending::{Blending, LightClamp};
use super::chunk::{BatchedLoop, BoundTexture, ChunkCapacity, DrawBatch};
use super::device::Gpu;
use super::encode::Output;
use super::pipelines::{AttachmentFormats, CachedShader, PipelineCache, PipelineVariant, PixelOp};
use super::records::LoopSlice;
use super::stored::DeviceImages;
use super::upload::UploadedLayer;
use crate::frame::BlendMode;
use crate::limits;
use crate::render::common::coats::LoopBlend;
use crate::render::common::{PassContext, RenderError};
use crate::shader::draw::{DrawShaderRequest, Features};

/// A real GPU skips these at no cost when a shape does not use them. Having them always on means fewer pipelines.
const FREE_ON_HARDWARE: Features = Features::KINDS
    .difference(Features::BACKDROPS)
    .union(Features::TRANSFORMS)
    .union(Features::MATRICES)
    .union(Features::DISTORTS)
    .union(Features::FORMS)
    .union(Features::COLORS);

/// A software rasteriser holds some 500 bytes for each quad until it is drawn, and may draw none until the pass ends.
const MAX_SOFTWARE_PASS_QUADS: u32 = 1 << 17;

/// What all the pipelines of a pass have in common.
pub struct PlanSettings<'a> {
    pub context: PassContext<'a>,
    pub output: Output,
    pub attachments: AttachmentFormats,
    /// The features that tell `previous` whether there is a last picture, and whether it is tiled.
    pub history_features: Features,
    pub has_square_pixels: bool,
    pub blending: Blending,
    pub images: &'a DeviceImages,
}

impl PlanSettings<'_> {
    fn light_clamp(&self) -> LightClamp {
        self.blending.light_clamp(self.attachments.color)
    }

    /// Which of a batch's textures have a texel exactly under the point that its paint is given.
    fn aligned_textures(&self, batch: &DrawBatch) -> Features {
        let is_moved = batch.features.intersects(Features::TRANSFORMS | Features::MATRICES | Features::WARPS);
        if is_moved || self.output == Output::Numbers {
            return Features::empty();
        }
        let fits = |bound: &BoundTexture| self.images[&bound.image].texture.spec.size == self.context.size.into();
        let fitting = (0..).zip(&batch.textures).filter(|(_, bound)| fits(bound));
        fitting.filter_map(|(binding, _)| Features::aligned(binding)).fold(Features::empty(), Features::union)
    }

    /// The pipelines that draw the quads of a batch, one after another.
    fn pipelines(
        &self,
        gpu: &Gpu,
        cache: &mut PipelineCache,
        shader: &CachedShader,
        features: Features,
        blends: BatchBlends,
    ) -> Vec<wgpu::RenderPipeline> {
        let sums = features | Features::SUMS;
        let mut steps = match blends {
            BatchBlends::Shared if self.output == Output::Numbers => vec![(features, PixelOp::Store)],
            BatchBlends::Shared => vec![(features, PixelOp::Blend)],
            BatchBlends::Own(op) => vec![(features, op)],
            BatchBlends::Light => vec![(sums, PixelOp::Blend)],
            BatchBlends::Mixed => vec![(features, PixelOp::BlendWithoutAlpha), (sums, PixelOp::AddAlpha)],
        };
        if blends.is_clamped_by_quads(self.light_clamp()) {
            steps.push((sums, PixelOp::Clamp));
        }
        let attachments = self.attachments;
        let pipeline = |(features, op)| cache.draw_pipeline(gpu, shader, PipelineVariant { features, attachments, op });
        steps.into_iter().map(pipeline).collect()
    }
}

/// How the shapes of a batch are blended.
#[derive(Clone, Copy, PartialEq)]
enum BatchBlends {
    /// With one blend state, in which any additive shapes have no alpha.
    Shared,
    /// They are all additive, and sum their alpha.
    Light,
    /// They are a `gpu` loop's, and each may have either blend. They are drawn one at a time.
    Mixed,
    /// They all have one blend that is not linear.
    Own(PixelOp),
}

impl BatchBlends {
    fn is_clamped_by_quads(self, clamp: LightClamp) -> bool {
        match self {
            BatchBlends::Shared | BatchBlends::Own(_) => false,
            BatchBlends::Light => clamp == LightClamp::Quads,
            BatchBlends::Mixed => clamp != LightClamp::None,
        }
    }

    fn of(batch: &DrawBatch, blending: Blending) -> BatchBlends {
        let unlooped = if batch.features.contains(Features::SUMS) { BlendMode::Add } else { BlendMode::Normal };
        let blend = batch.gpu_loop.map_or(LoopBlend::Same(batch.own_blend.unwrap_or(unlooped)), |it| it.blend);
        match blend {
            LoopBlend::Same(BlendMode::Multiply) => BatchBlends::Own(PixelOp::Multiply),
            LoopBlend::Same(BlendMode::Screen) => BatchBlends::Own(PixelOp::Screen),
            LoopBlend::Same(BlendMode::Erase) => BatchBlends::Own(PixelOp::Erase),
            LoopBlend::Same(BlendMode::Add) if blending.separates_light() => BatchBlends::Light,
            LoopBlend::Linear if blending.separates_light() && !blending.is_interleaved() => BatchBlends::Mixed,
            LoopBlend::Same(BlendMode::Normal | BlendMode::Add) | LoopBlend::Linear => BatchBlends::Shared,
            LoopBlend::Any => unreachable!("such a loop runs on the CPU"),
        }
    }
}

/// A batch, with what the plan knows of it.
struct PlacedBatch<'a> {
    batch: &'a DrawBatch,
    /// The index of its chunk, counted through all layers.
    chunk: usize,
    blends: BatchBlends,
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
    pub textures: Option<BindGroup>,
    pub quads: Range<u32>,
}

pub struct LoopDispatch {
    pub pipeline: wgpu::ComputePipeline,
    /// The index of its chunk, counted through all layers.
    pub chunk: usize,
    pub uniform_offset: u32,
    pub textures: Option<BindGroup>,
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
    /// Batches that read the same images share a bind group.
    texture_groups: FxHashMap<Vec<BoundTexture>, BindGroup>,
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
        let mut last_blends = BatchBlends::Shared;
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
                let blends = BatchBlends::of(batch, settings.blending);
                plan.change_blend(gpu, pipelines, settings, last_blends, blends);
                last_blends = blends;
                let placed = PlacedBatch { batch, chunk: index, blends };
                let added = match batch.gpu_loop {
                    None => plan.add_shapes(gpu, pipelines, settings, placed),
                    Some(gpu_loop) => plan.add_loop(gpu, pipelines, settings, placed, gpu_loop),
                };
                added.map_err(|error| {
                    match batch.kernel.as_ref().or(batch.warps.first().map(|warp| &warp.kernel)) {
                        Some(kernel) => settings.context.locate_error(error, kernel.span()),
                        None => error,
                    }
                })?;
            }
        }
        if last_blends != BatchBlends::Light {
            plan.change_blend(gpu, pipelines, settings, last_blends, BatchBlends::Shared);
        }
        // The composite clamps each pixel of a picture, but samples must be clamped before they are averaged.
        let is_clamped_later = settings.output == Output::Picture && settings.attachments.samples == 1;
        if !is_clamped_later && settings.blending.may_overflow(settings.attachments.color) {
            plan.cover_tile(gpu, pipelines, settings, PixelOp::Clamp);
        }
        Ok(plan)
    }

    pub fn rounds(&self) -> impl Iterator<Item = &Round> {
        self.closed_rounds.iter().chain([&self.open_round])
    }

    pub fn draw_calls(&self) -> usize {
        self.rounds().map(|round| round.draws.len()).sum()
    }

    /// Does what the whole tile needs between two batches.
    fn change_blend(
        &mut self,
        gpu: &Gpu,
        pipelines: &mut PipelineCache,
        settings: &PlanSettings,
        from: BatchBlends,
        to: BatchBlends,
    ) {
        let needs_white = |blends| blends == BatchBlends::Own(PixelOp::Multiply) && !settings.blending.is_opaque;
        let ops = [
            (PixelOp::Clamp, from == BatchBlends::Light && settings.light_clamp() == LightClamp::Tile),
            (PixelOp::OffWhite, needs_white(from)),
            (PixelOp::OverWhite, needs_white(to)),
        ];
        for (op, _) in ops.into_iter().filter(|&(_, is_needed)| is_needed && from != to) {
            self.cover_tile(gpu, pipelines, settings, op);
        }
    }

    /// The bind group of the images that a batch reads, if it reads any.
    fn bind_textures(
        &mut self,
        gpu: &Gpu,
        settings: &PlanSettings,
        shader: &CachedShader,
        batch: &DrawBatch,
    ) -> Option<BindGroup> {
        let layout = shader.layouts.texture_group.as_ref()?;
        let view = |bound: &BoundTexture| {
            let image = &settings.images[&bound.image];
            let mipmaps = bound.mipmaps.map(|kind| image.mipmaps(kind).get().expect("the mipmaps have been made"));
            wgpu::BindingResource::TextureView(&mipmaps.unwrap_or(&image.texture).view)
        };
        let create = || gpu.create_bind_group("images", layout, &batch.textures.iter().map(view).collect::<Vec<_>>());
        Some(self.texture_groups.entry(batch.textures.clone()).or_insert_with(create).clone())
    }

    fn cover_tile(&mut self, gpu: &Gpu, pipelines: &mut PipelineCache, settings: &PlanSettings, op: PixelOp) {
        // It reads no records, but shares its layout with the pipelines that do.
        self.open_round.draws.push(DrawCall {
            pipeline: pipelines.tile_pipeline(gpu, settings.attachments, op),
            chunk: 0,
            source: RecordSource::Chunk,
            uniform_offset: 0,
            textures: None,
            quads: 0..1,
        });
    }

    /// Adds a batch of shapes that the CPU packed.
    fn add_shapes(
        &mut self,
        gpu: &Gpu,
        pipelines: &mut PipelineCache,
        settings: &PlanSettings,
        PlacedBatch { batch, chunk, blends }: PlacedBatch,
    ) -> Result<(), RenderError> {
        let request = DrawShaderRequest {
            transform_kernel: Some(settings.context.pass.script.transform_kernel.clone()),
            brushes: batch.kernel.iter().cloned().collect(),
            warps: batch.warps.clone(),
            makes_image: settings.output == Output::Numbers,
        };
        let shader = pipelines.shader(gpu, &request)?;
        let textures = self.bind_textures(gpu, settings, &shader, batch);
        let mut features = batch.features | settings.history_features | settings.aligned_textures(batch);
        if !gpu.is_software && !features.contains(Features::BACKDROPS) {
            features |= FREE_ON_HARDWARE;
        }
        let draw_pipelines = settings.pipelines(gpu, pipelines, &shader, features, blends);

        let max_quads = if gpu.is_software { MAX_SOFTWARE_PASS_QUADS } else { u32::MAX };
        for start in batch.quads.clone().step_by(max_quads as usize) {
            let quads = start..batch.quads.end.min(start.saturating_add(max_quads));
            if self.open_round.packed_quads + quads.len() > max_quads as usize {
                self.start_round_keeping_depth();
            }
            self.open_round.packed_quads += quads.len();
            self.open_round.draws.extend(draw_pipelines.iter().map(|pipeline| DrawCall {
                pipeline: pipeline.clone(),
                chunk,
                source: RecordSource::Chunk,
                uniform_offset: batch.uniform_offset,
                textures: textures.clone(),
                quads: quads.clone(),
            }));
        }
        Ok(())
    }

    /// Adds a `gpu` loop. Each slice of its iterations is a dispatch that writes records, and their draw call.
    fn add_loop(
        &mut self,
        gpu: &Gpu,
        pipelines: &mut PipelineCache,
        settings: &PlanSettings,
        PlacedBatch { batch, chunk, blends }: PlacedBatch,
        gpu_loop: BatchedLoop,
    ) -> Result<(), RenderError> {
        let kernel = batch.kernel.as_ref().expect("a loop's batch has its kernel");
        let shader = pipelines
            .shader(gpu, &DrawShaderRequest { brushes: vec![kernel.clone()], ..DrawShaderRequest::default() })?;
        let textures = self.bind_textures(gpu, settings, &shader, batch);
        let mut features = shader.loops.features | Features::LOOPED | settings.history_features;
        if !settings.has_square_pixels {
            features |= Features::OVALS | Features::DISTORTS;
        }
        let draw_pipelines = settings.pipelines(gpu, pipelines, &shader, features, blends);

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
            round.dispatches.push(LoopDispatch {
                pipeline: loop_pipeline.clone(),
                chunk,
                uniform_offset,
                textures: textures.clone(),
                slice,
            });
            let shapes_per_call = if blends == BatchBlends::Mixed { 1 } else { shapes };
            for first in (first_shape..first_shape + shapes).step_by(shapes_per_call as usize) {
                round.draws.extend(draw_pipelines.iter().map(|pipeline| DrawCall {
                    pipeline: pipeline.clone(),
                    chunk,
                    source: RecordSource::LoopOutput,
                    uniform_offset,
                    textures: textures.clone(),
                    quads: first..first + shapes_per_call,
                }));
            }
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
