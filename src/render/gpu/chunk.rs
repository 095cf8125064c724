//! A chunk is the CPU's copy of one set of GPU buffers, with the batches that draw it.
//!
//! A layer is one chunk unless it outgrows a buffer. Within a chunk, consecutive shapes that one pipeline can draw
//! form a batch, which is one draw call. Shapes are never reordered. This file decides where a batch ends.

use std::ops::Range;
use std::sync::Arc;

use super::buffer::max_binding_bytes;
use super::records::{
    ADDRESSABLE_WORDS, EncodedPiece, EncodedShape, MAX_CHUNK_QUADS, OFFSET_ALIGNMENT, Piece, ShapeRecord,
};
use crate::frame::{BlendMode, ImageId, Origin};
use crate::ir::Kernel;
use crate::render::common::coats::LoopBlend;
use crate::shader::draw::{Features, MAX_UNIFORM_CAPTURES_BYTES, WarpFunction};
use crate::types::{InstancedShape, Mipmaps};

/// A batch closes after this many quads, so that the features of one rare shape do not slow all the shapes after it.
/// If the next batch turns out to need the same features, the two are merged again.
const BATCH_CLOSING_QUADS: usize = 4096;
/// Up to this many draw calls cost less than a shader that does several jobs. Past it, batches share shaders.
const MAX_CHEAP_BATCHES: usize = 8;
/// How many unpainted shapes in a row a paint's shader may draw, to save a draw call.
const MAX_UNPAINTED_RUN: usize = 64;
/// How many warps one shader may gather, to save a draw call.
const MAX_SHARED_WARPS: usize = 8;

/// How much one set of buffers holds.
#[derive(Clone, Copy, Debug)]
pub struct ChunkCapacity {
    pub quads: usize,
    pub words: usize,
    pub capture_bytes: usize,
}

impl ChunkCapacity {
    pub fn of(limits: &wgpu::Limits) -> ChunkCapacity {
        // A larger buffer would save nothing, and the CPU holds a copy.
        let bytes = max_binding_bytes(limits).min(16 << 20) as usize;
        let index_bytes_per_quad = 6 * size_of::<u32>();
        ChunkCapacity {
            quads: (bytes / size_of::<EncodedPiece>().max(index_bytes_per_quad)).min(MAX_CHUNK_QUADS),
            words: bytes / size_of::<u32>(),
            capture_bytes: bytes.saturating_sub(MAX_UNIFORM_CAPTURES_BYTES),
        }
    }

    /// For the buffers that `gpu` loops write. Their shapes have no pieces and take no depth test, so they can be more.
    pub fn for_loop_output(limits: &wgpu::Limits) -> ChunkCapacity {
        let bytes = max_binding_bytes(limits).min(32 << 20) as usize;
        let words = (bytes / size_of::<u32>()).min(ADDRESSABLE_WORDS);
        ChunkCapacity { quads: bytes / size_of::<EncodedShape>(), words, capture_bytes: 0 }
    }
}

/// One draw call, or one `gpu` loop.
#[derive(Clone, Debug, Default)]
pub struct DrawBatch {
    /// The kernel of the paint or of the `gpu` loop.
    pub kernel: Option<Arc<Kernel>>,
    /// A warp's transform op names it by its index here.
    pub warps: Vec<WarpFunction>,
    /// What its shader binds: the textures of each warp in turn, and then those of the kernel.
    pub textures: Vec<BoundTexture>,
    /// The blend of all its shapes, if that is not [linear](BlendMode::is_linear) and so needs a blend state of its
    /// own.
    pub own_blend: Option<BlendMode>,
    pub features: Features,
    /// Indexes the pieces if the features have `PIECES`, and otherwise the shapes. For a loop, the iterations.
    pub quads: Range<u32>,
    /// The dynamic offset of its captures, if all its shapes have the same ones and they fit in a uniform.
    pub uniform_offset: u32,
    pub gpu_loop: Option<BatchedLoop>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BoundTexture {
    pub image: ImageId,
    pub mipmaps: Option<Mipmaps>,
}

/// What a batch that is a `gpu` loop has besides its kernel and its iterations.
#[derive(Clone, Copy, Debug)]
pub struct BatchedLoop {
    pub origin: Origin,
    pub captures_index: u32,
    pub blend: LoopBlend,
}

impl DrawBatch {
    fn can_merge_with(&self, next: &DrawBatch) -> bool {
        self.gpu_loop.is_none()
            && self.features == next.features
            && self.uniform_offset == next.uniform_offset
            && self.kernel.as_ref().map(|kernel| kernel.id) == next.kernel.as_ref().map(|kernel| kernel.id)
            && self.warps == next.warps
            && self.textures == next.textures
            && self.own_blend == next.own_blend
    }
}

/// What a shape needs from the batch that draws it.
pub struct ShapeRequirements<'a> {
    pub features: Features,
    pub paint: Option<&'a Arc<Kernel>>,
    pub warps: &'a [WarpFunction],
    pub textures: &'a [BoundTexture],
    pub own_blend: Option<BlendMode>,
}

/// What a batch is made of if it is a `gpu` loop.
pub struct PackedLoop<'a> {
    pub kernel: &'a Arc<Kernel>,
    pub trip_count: u32,
    pub origin: Origin,
    pub blend: LoopBlend,
    pub captures: &'a [u8],
    pub textures: &'a [BoundTexture],
}

#[derive(Default)]
pub struct Chunk {
    pub shapes: Vec<EncodedShape>,
    pub pieces: Vec<EncodedPiece>,
    /// Data of varying length: transform ops, the arguments of paints, and the tables of glyphs.
    pub words: Vec<u32>,
    /// The inputs of paints and `gpu` loops, each laid out as its kernel's WGSL struct.
    pub captures: Vec<u8>,
    pub batches: Vec<DrawBatch>,
    /// The first shape is the rest of one that filled the chunk before, so the depth buffer must be kept between them.
    pub continues_shape: bool,
    open: OpenBatch,
}

/// The batch that is being filled.
#[derive(Default)]
struct OpenBatch {
    batch: DrawBatch,
    first_shape: usize,
    first_piece: usize,
    /// The bytes of [`Chunk::captures`] that its last painted shape uses.
    latest_captures: Option<Range<usize>>,
    /// How many unpainted shapes it ends with.
    unpainted_run: usize,
}

impl Chunk {
    pub fn clear(&mut self) {
        self.shapes.clear();
        self.pieces.clear();
        self.captures.clear();
        self.batches.clear();
        self.words.clear();
        // Word 0 is unused, so that an index of 0 can mean that there is no transform op.
        self.words.push(0);
        self.continues_shape = false;
        self.open = OpenBatch::default();
    }

    /// Whether one more shape with this much data fits.
    pub fn has_room(&self, capacity: ChunkCapacity, words: usize, capture_bytes: usize) -> bool {
        // Both the open batch and the next may add an aligned copy of their captures, to bind as a uniform.
        let uniform_copies = 2 * (OFFSET_ALIGNMENT + MAX_UNIFORM_CAPTURES_BYTES);
        self.shapes.len().max(self.max_piece_count()) < capacity.quads
            && self.words.len() + words <= capacity.words
            && self.captures.len() + 2 * capture_bytes + uniform_copies <= capacity.capture_bytes
    }

    /// How many pieces there would be if the open batch gave one to each of its shapes, which it may yet do.
    pub fn max_piece_count(&self) -> usize {
        self.open.first_piece + self.open_quads()
    }

    fn open_quads(&self) -> usize {
        (self.shapes.len() - self.open.first_shape).max(self.pieces.len() - self.open.first_piece)
    }

    /// Extends the open batch so that it can draw a shape, or opens a new one. Returns the warps of its shader.
    pub fn prepare_batch(&mut self, shape: &ShapeRequirements) -> &[WarpFunction] {
        if !self.open_batch_accepts(shape) {
            self.close_batch();
            self.open.batch.kernel = shape.paint.cloned();
            self.open.batch.textures = shape.textures.to_vec();
            self.open.batch.own_blend = shape.own_blend;
        }
        let batch = &mut self.open.batch;
        for warp in shape.warps {
            if !batch.warps.contains(warp) {
                batch.warps.push(warp.clone());
            }
        }
        // A draw call is indexed either by shapes or by pieces, so the shapes already in it each need a piece too.
        if shape.features.contains(Features::PIECES) && !batch.features.contains(Features::PIECES) {
            let earlier_shapes = self.open.first_shape as u32..self.shapes.len() as u32;
            self.pieces.extend(earlier_shapes.map(|index| Piece::whole_shape(index).encode()));
        }
        batch.features |= shape.features;
        self.open.unpainted_run = if shape.paint.is_some() { 0 } else { self.open.unpainted_run + 1 };
        &batch.warps
    }

    fn open_batch_accepts(&self, shape: &ShapeRequirements) -> bool {
        let batch = &self.open.batch;
        let shares_shaders = self.batches.len() >= MAX_CHEAP_BATCHES;
        let accepts_brush = match (&batch.kernel, shape.paint) {
            (Some(kernel), Some(paint)) => kernel.id == paint.id,
            (Some(_), None) => shares_shaders && self.open.unpainted_run < MAX_UNPAINTED_RUN,
            (None, Some(_)) => false,
            (None, None) => true,
        };
        let new_warps = shape.warps.iter().filter(|warp| !batch.warps.contains(warp)).count();
        let accepts_warps = new_warps == 0 || (shares_shaders && batch.warps.len() + new_warps <= MAX_SHARED_WARPS);
        // A warp that reads images brings bindings of its own, so with equal textures no warp may be new.
        let accepts_textures = shape.textures.is_empty() || (batch.textures == shape.textures && new_warps == 0);
        let has_same_blend_state =
            !(batch.features ^ shape.features).contains(Features::SUMS) && batch.own_blend == shape.own_blend;
        accepts_brush
            && accepts_warps
            && accepts_textures
            && has_same_blend_state
            && self.open_quads() < BATCH_CLOSING_QUADS
    }

    /// Adds a shape for which the batch has been prepared, and returns its index. If its features have `PIECES`, the
    /// caller then adds them. Otherwise it is one quad.
    #[inline]
    pub fn push_shape(&mut self, record: &ShapeRecord, features: Features) -> u32 {
        let index = self.shapes.len() as u32;
        self.shapes.push(record.encode());
        if !features.contains(Features::PIECES) && self.open.batch.features.contains(Features::PIECES) {
            self.pieces.push(Piece::whole_shape(index).encode());
        }
        index
    }

    /// Adds a struct of captures to the open batch, unless it equals the last one. The shader sees the whole buffer as
    /// an array of such structs, and this returns the index in that array.
    pub fn push_captures(&mut self, captures: &[u8]) -> u32 {
        if captures.is_empty() {
            return 0;
        }
        if let Some(latest) = self.open.latest_captures.clone() {
            if self.captures[latest.clone()] == *captures {
                return (latest.start / captures.len()) as u32;
            }
            self.open.batch.features |= Features::MANY_CAPTURES;
        }
        let start = self.captures.len().next_multiple_of(captures.len());
        self.captures.resize(start, 0);
        self.captures.extend_from_slice(captures);
        self.open.latest_captures = Some(start..self.captures.len());
        (start / captures.len()) as u32
    }

    /// Adds a `gpu` loop as a batch of its own.
    pub fn push_loop(&mut self, gpu_loop: PackedLoop) {
        let PackedLoop { kernel, trip_count, origin, blend, captures, textures } = gpu_loop;
        self.close_batch();
        let fills_triangles = kernel.any_emit(|emit| emit.kind == InstancedShape::Triangle && emit.may_be_filled());
        let captures_index = self.push_captures(captures);
        let uniform_offset = self.copy_captures_as_uniform();
        self.batches.push(DrawBatch {
            kernel: Some(kernel.clone()),
            // The rest of a loop's features come from its shader, but the attachments are chosen before that is made.
            features: if fills_triangles { Features::FILLS } else { Features::empty() },
            quads: 0..trip_count,
            uniform_offset,
            textures: textures.to_vec(),
            gpu_loop: Some(BatchedLoop { origin, captures_index, blend }),
            ..DrawBatch::default()
        });
    }

    /// If the open batch has just one small struct of captures, copies it to where it can be bound as a uniform.
    /// Returns that offset, or 0.
    fn copy_captures_as_uniform(&mut self) -> u32 {
        let Some(latest) = self.open.latest_captures.take() else { return 0 };
        if self.open.batch.features.contains(Features::MANY_CAPTURES) || latest.len() > MAX_UNIFORM_CAPTURES_BYTES {
            return 0;
        }
        // Reusing the last batch's copy lets the two batches merge.
        if let Some(last) = self.batches.last()
            && self.captures[last.uniform_offset as usize..].starts_with(&self.captures[latest.clone()])
        {
            return last.uniform_offset;
        }
        let offset = self.captures.len().next_multiple_of(OFFSET_ALIGNMENT);
        self.captures.resize(offset, 0);
        self.captures.extend_from_within(latest);
        offset as u32
    }

    pub fn close_batch(&mut self) {
        let uniform_offset = self.copy_captures_as_uniform();
        let next = OpenBatch { first_shape: self.shapes.len(), first_piece: self.pieces.len(), ..OpenBatch::default() };
        let OpenBatch { batch, first_shape, first_piece, .. } = std::mem::replace(&mut self.open, next);
        let quads = if batch.features.contains(Features::PIECES) {
            first_piece as u32..self.pieces.len() as u32
        } else {
            first_shape as u32..self.shapes.len() as u32
        };
        if quads.is_empty() {
            return;
        }
        let batch = DrawBatch { quads, uniform_offset, ..batch };
        match self.batches.last_mut() {
            Some(last) if last.can_merge_with(&batch) => last.quads.end = batch.quads.end,
            Some(_) | None => self.batches.push(batch),
        }
    }
}
