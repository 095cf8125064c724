//! Keeps layers in GPU buffers. A layer that lasts from frame to frame is packed and uploaded only once, and the
//! buffers of one that is gone are reused for the next.

use std::sync::{Arc, Weak};

use wgpu::BufferUsages;

use super::buffer::{GrowableBuffer, max_binding_bytes};
use super::chunk::{Chunk, ChunkCapacity, DrawBatch};
use super::device::Gpu;
use super::encode::Output;
use super::lod::LodEstimator;
use super::pack::{InputLayoutCache, PackScratch, PackSettings, Packer};
use crate::frame::{Canvas, Layer};
use crate::render::common::coats::Coats;
use crate::render::common::{PassContext, RenderError};
use crate::shader::draw::MAX_UNIFORM_CAPTURES_BYTES;
use crate::tessellate::MeshCache;
use crate::vm::KernelEvaluator;

/// A [`Chunk`] on the GPU. The fields are explained there.
pub struct UploadedChunk {
    pub shapes: GrowableBuffer,
    pub pieces: GrowableBuffer,
    pub words: GrowableBuffer,
    pub captures: GrowableBuffer,
    pub batches: Vec<DrawBatch>,
    pub continues_shape: bool,
}

impl UploadedChunk {
    fn new(gpu: &mut Gpu) -> UploadedChunk {
        UploadedChunk {
            shapes: GrowableBuffer::new(gpu, "shapes", BufferUsages::STORAGE),
            pieces: GrowableBuffer::new(gpu, "pieces", BufferUsages::STORAGE),
            words: GrowableBuffer::new(gpu, "words", BufferUsages::STORAGE),
            captures: GrowableBuffer::new(gpu, "captures", BufferUsages::STORAGE | BufferUsages::UNIFORM),
            batches: Vec::new(),
            continues_shape: false,
        }
    }

    fn write(&mut self, gpu: &mut Gpu, chunk: &Chunk) {
        self.shapes.write(gpu, chunk.shapes.as_flattened());
        self.pieces.write(gpu, chunk.pieces.as_flattened());
        self.words.write(gpu, bytemuck::cast_slice(&chunk.words));
        // The uniform binding has a fixed size, and must fit in the buffer at the last offset too.
        self.captures.reserve(gpu, chunk.captures.len() + MAX_UNIFORM_CAPTURES_BYTES);
        self.captures.write(gpu, &chunk.captures);
        self.batches.clone_from(&chunk.batches);
        self.continues_shape = chunk.continues_shape;
    }
}

/// A [`Layer`] on the GPU. Sources are compared by address, which a weak reference keeps from being reused.
pub struct UploadedLayer {
    /// What the chunks were packed from, if they are good for another frame.
    source: Option<(Weak<Layer>, PackSettings)>,
    lists_source: Weak<Vec<f64>>,
    /// The layer's list pool, as f32.
    pub lists: GrowableBuffer,
    /// The chunks in use, and then spare ones.
    chunks: Vec<UploadedChunk>,
    chunks_in_use: usize,
}

impl UploadedLayer {
    fn new(gpu: &mut Gpu) -> UploadedLayer {
        let lists = GrowableBuffer::new(gpu, "lists", BufferUsages::STORAGE);
        UploadedLayer { source: None, lists_source: Weak::new(), lists, chunks: Vec::new(), chunks_in_use: 0 }
    }

    pub fn chunks(&self) -> &[UploadedChunk] {
        &self.chunks[..self.chunks_in_use]
    }

    fn was_packed_from(&self, layer: &Arc<Layer>, settings: PackSettings) -> bool {
        let Some((source, source_settings)) = &self.source else { return false };
        source.as_ptr() == Arc::as_ptr(layer) && *source_settings == settings
    }

    fn push_chunk(&mut self, gpu: &mut Gpu, chunk: &Chunk) {
        if self.chunks_in_use == self.chunks.len() {
            self.chunks.push(UploadedChunk::new(gpu));
        }
        self.chunks[self.chunks_in_use].write(gpu, chunk);
        self.chunks_in_use += 1;
    }

    fn write_lists(&mut self, gpu: &mut Gpu, lists: &Arc<Vec<f64>>) -> Result<(), RenderError> {
        if self.lists_source.as_ptr() == Arc::as_ptr(lists) {
            return Ok(());
        }
        let max_numbers = max_binding_bytes(&gpu.limits) / size_of::<f32>() as u64;
        if lists.len() as u64 > max_numbers {
            return Err(RenderError::Limit(format!("this device takes lists of {max_numbers} numbers in all")));
        }
        let narrowed: Vec<f32> = lists.iter().map(|&slot| slot as f32).collect();
        self.lists.write(gpu, bytemuck::cast_slice(&narrowed));
        self.lists_source = Arc::downgrade(lists);
        Ok(())
    }
}

/// The coats of a layer, with all that they depend on.
struct CountedLayer {
    source: Weak<Layer>,
    canvas: Canvas,
    scale: f64,
    coats: Coats,
}

/// What is remembered of the layers of the latest pass.
#[derive(Default)]
struct RecentLayers {
    counted: Vec<CountedLayer>,
    /// In order, and then spare ones.
    uploaded: Vec<UploadedLayer>,
}

#[derive(Default)]
pub struct Uploader {
    picture_layers: RecentLayers,
    /// The passes that make images have buffers of their own, so that they do not evict a layer of the picture.
    image_layers: RecentLayers,
    /// Kept so that its vectors are not allocated again in each frame.
    chunk: Chunk,
    evaluator: KernelEvaluator,
    input_layouts: InputLayoutCache,
    pub meshes: MeshCache,
}

impl Uploader {
    /// Counts the coats of a pass's layers. A layer that lasts is gone through only once.
    pub fn count_coats(
        &mut self,
        output: Output,
        layers: &[Arc<Layer>],
        context: PassContext,
    ) -> Result<Coats, RenderError> {
        self.evaluator.deadline = context.deadline;
        let recent = if output == Output::Picture { &mut self.picture_layers } else { &mut self.image_layers };
        let (canvas, scale) = (context.pass.canvas, context.scale);
        let count = |layer: &Arc<Layer>| {
            let known = recent.counted.iter().find(|known| {
                known.source.as_ptr() == Arc::as_ptr(layer) && known.canvas == canvas && known.scale == scale
            });
            let coats = known.map_or_else(|| Coats::of_layer(context, layer, &mut self.evaluator), |known| known.coats);
            CountedLayer { source: Arc::downgrade(layer), canvas, scale, coats }
        };
        let counted = layers.iter().map(count).collect();
        context.check_deadline()?;
        recent.counted = counted;
        Ok(recent.counted.iter().map(|layer| layer.coats).fold(Coats::default(), Coats::then))
    }

    /// Puts a pass's layers on the GPU, and returns them in the same order.
    pub fn upload(
        &mut self,
        gpu: &mut Gpu,
        output: Output,
        layers: &[&Arc<Layer>],
        context: PassContext,
        settings: PackSettings,
    ) -> Result<&[UploadedLayer], RenderError> {
        self.evaluator.deadline = context.deadline;
        self.input_layouts.trim();
        let recent = if output == Output::Picture { &mut self.picture_layers } else { &mut self.image_layers };
        // The unchanged layers are claimed first, so that no new layer overwrites their buffers.
        let mut spare = std::mem::take(&mut recent.uploaded);
        let mut unchanged = Vec::with_capacity(layers.len());
        for layer in layers {
            let index = spare.iter().position(|uploaded| uploaded.was_packed_from(layer, settings));
            unchanged.push(index.map(|index| spare.remove(index)));
        }
        let mut spare = spare.into_iter();
        for (layer, unchanged) in layers.iter().zip(unchanged) {
            if let Some(uploaded) = unchanged {
                recent.uploaded.push(uploaded);
                continue;
            }
            let mut uploaded = spare.next().unwrap_or_else(|| UploadedLayer::new(gpu));
            uploaded.write_lists(gpu, &layer.lists)?;
            uploaded.chunks_in_use = 0;
            let packer = Packer {
                settings,
                capacity: ChunkCapacity::of(&gpu.limits),
                lod: LodEstimator { context, evaluator: &mut self.evaluator },
                meshes: &mut self.meshes,
                input_layouts: &mut self.input_layouts,
                chunk: &mut self.chunk,
                upload: &mut |chunk| uploaded.push_chunk(gpu, chunk),
                scratch: PackScratch::default(),
            };
            packer.pack_layer(layer)?;
            // The shapes of a loop that ran on the CPU may depend on the last picture, which the CPU has only for that.
            let is_stale = context.last_picture.is_some() && layer.kernels.iter().any(|kernel| kernel.reads_previous);
            uploaded.source = (!is_stale).then(|| (Arc::downgrade(layer), settings));
            recent.uploaded.push(uploaded);
        }
        recent.uploaded.extend(spare);
        Ok(&recent.uploaded[..layers.len()])
    }
}
