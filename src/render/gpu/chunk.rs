//! The contents of one set of GPU buffers, and the draw calls that they need.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Zeroable;

use super::buffer;
use super::records::{CHUNK_QUADS, OFFSET_ALIGNMENT, Piece, STEPS_SHIFT, ShapeRecord};
use crate::frame::Origin;
use crate::ir::Kernel;
use crate::shader::draw::{Features, UNIFORM_CAPTURES_BYTES, Warp};

/// Quads after which a batch looks afresh at the features it needs, so that one rare shape does not slow the rest.
const BLOCK_QUADS: usize = 4096;
/// Draw calls that cost less than sharing a shader does.
const CHEAP_BATCHES: usize = 8;
/// Plain quads that a paint's shader may draw in a row, to save a draw call.
const BORROWED_QUADS: usize = 64;
/// Warps that one shader may gather, to save a draw call.
const SHARED_WARPS: usize = 8;

/// How much one set of buffers holds.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub quads: usize,
    pub words: usize,
    pub capture_bytes: usize,
}

impl Capacity {
    pub fn of(limits: &wgpu::Limits) -> Capacity {
        // A larger buffer would save nothing, and the CPU holds a copy.
        let bytes = buffer::largest(limits).min(16 << 20) as usize;
        let index_bytes = 6 * size_of::<u32>();
        Capacity {
            quads: (bytes / size_of::<Piece>().max(index_bytes)).min(CHUNK_QUADS),
            words: bytes / size_of::<u32>(),
            capture_bytes: bytes.saturating_sub(UNIFORM_CAPTURES_BYTES),
        }
    }

    /// For the shapes that `gpu` loops make, which have no pieces and no depths: as much as a record's bits address.
    pub fn for_loops(limits: &wgpu::Limits) -> Capacity {
        let bytes = (buffer::largest(limits) as usize).min(size_of::<u32>() << (u32::BITS - STEPS_SHIFT));
        Capacity { quads: bytes / size_of::<ShapeRecord>(), words: bytes / size_of::<u32>(), capture_bytes: 0 }
    }
}

/// One draw call, or one `gpu` loop.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// The paint or the loop.
    pub brush: Option<Arc<Kernel>>,
    pub warps: Vec<Warp>,
    pub features: Features,
    /// Pieces if the features have them, or else shapes. For a loop, its iterations.
    pub quads: Range<u32>,
    /// Where its captures are as a uniform, unless they are many.
    pub uniform_offset: u32,
    /// For a loop: its origin, and the number of its captures.
    pub looped: Option<(Origin, u32)>,
}

/// What a shape needs from the batch that draws it.
pub struct Needs<'a> {
    pub features: Features,
    pub brush: Option<&'a Arc<Kernel>>,
    pub warps: &'a [Warp],
}

#[derive(Default)]
pub struct Chunk {
    pub shapes: Vec<ShapeRecord>,
    pub pieces: Vec<Piece>,
    pub words: Vec<u32>,
    pub captures: Vec<u8>,
    pub batches: Vec<Batch>,
    /// Its first shape began as the only one of the chunk before.
    pub goes_on: bool,
    open: Open,
}

/// The batch that is being filled.
#[derive(Default)]
struct Open {
    batch: Batch,
    first_shape: usize,
    first_piece: usize,
    /// Where its latest captures are.
    captures: Option<Range<usize>>,
    plain_run: usize,
}

impl Chunk {
    pub fn clear(&mut self) {
        self.shapes.clear();
        self.pieces.clear();
        self.captures.clear();
        self.batches.clear();
        self.words.clear();
        // No steps are at 0, so that 0 can mean none.
        self.words.push(0);
        self.goes_on = false;
        self.open = Open::default();
    }

    /// Whether one more shape with this much data fits.
    pub fn has_room(&self, capacity: Capacity, words: usize, capture_bytes: usize) -> bool {
        // Both the open batch and the next may copy their captures.
        let spare = 2 * (OFFSET_ALIGNMENT + UNIFORM_CAPTURES_BYTES);
        self.shapes.len().max(self.most_pieces()) < capacity.quads
            && self.words.len() + words <= capacity.words
            && self.captures.len() + 2 * capture_bytes + spare <= capacity.capture_bytes
    }

    /// The open batch may yet give a piece to each of its shapes.
    pub fn most_pieces(&self) -> usize {
        self.open.first_piece + self.open_quads()
    }

    fn open_quads(&self) -> usize {
        (self.shapes.len() - self.open.first_shape).max(self.pieces.len() - self.open.first_piece)
    }

    /// Makes the open batch one that can draw a shape, and gives the warps of its shader.
    pub fn admit(&mut self, needs: &Needs) -> &[Warp] {
        if !self.can_draw(needs) {
            self.close_batch();
            self.open.batch.brush = needs.brush.cloned();
        }
        let batch = &mut self.open.batch;
        for warp in needs.warps {
            if !batch.warps.contains(warp) {
                batch.warps.push(warp.clone());
            }
        }
        if needs.features.contains(Features::PIECES) && !batch.features.contains(Features::PIECES) {
            self.pieces.extend((self.open.first_shape..self.shapes.len()).map(whole_piece));
        }
        batch.features |= needs.features;
        self.open.plain_run = if needs.brush.is_some() { 0 } else { self.open.plain_run + 1 };
        &batch.warps
    }

    fn can_draw(&self, needs: &Needs) -> bool {
        let batch = &self.open.batch;
        let saves_calls = self.batches.len() >= CHEAP_BATCHES;
        let has_ink = match (&batch.brush, needs.brush) {
            (Some(brush), Some(needed)) => brush.id == needed.id,
            (Some(_), None) => saves_calls && self.open.plain_run < BORROWED_QUADS,
            (None, needed) => needed.is_none(),
        };
        let new_warps = needs.warps.iter().filter(|warp| !batch.warps.contains(warp)).count();
        let has_warps = new_warps == 0 || saves_calls && batch.warps.len() + new_warps <= SHARED_WARPS;
        let blends_alike = !(batch.features ^ needs.features).contains(Features::SUMS);
        has_ink && has_warps && blends_alike && self.open_quads() < BLOCK_QUADS
    }

    /// Adds a shape that has been admitted, and gives its number. Unless it has pieces, it is one quad.
    pub fn push(&mut self, record: ShapeRecord, has_pieces: bool) -> u32 {
        let number = self.shapes.len();
        self.shapes.push(record);
        if !has_pieces && self.open.batch.features.contains(Features::PIECES) {
            self.pieces.push(whole_piece(number));
        }
        number as u32
    }

    /// Gives the open batch a record of captures, and returns its number in the array of such records.
    pub fn capture(&mut self, record: &[u8]) -> u32 {
        if record.is_empty() {
            return 0;
        }
        if let Some(latest) = self.open.captures.clone() {
            if self.captures[latest.clone()] == *record {
                return (latest.start / record.len()) as u32;
            }
            self.open.batch.features |= Features::MANY_CAPTURES;
        }
        let start = self.captures.len().next_multiple_of(record.len());
        self.captures.resize(start, 0);
        self.captures.extend_from_slice(record);
        self.open.captures = Some(start..self.captures.len());
        (start / record.len()) as u32
    }

    pub fn push_loop(&mut self, kernel: &Arc<Kernel>, count: u32, origin: Origin, captures: &[u8]) {
        self.close_batch();
        let looped = Some((origin, self.capture(captures)));
        let uniform_offset = self.copy_as_uniform();
        let (brush, quads) = (Some(kernel.clone()), 0..count);
        self.batches.push(Batch { brush, quads, uniform_offset, looped, ..Batch::default() });
    }

    fn copy_as_uniform(&mut self) -> u32 {
        let is_single = !self.open.batch.features.contains(Features::MANY_CAPTURES);
        let Some(record) = self.open.captures.take().filter(|at| is_single && at.len() <= UNIFORM_CAPTURES_BYTES)
        else {
            return 0;
        };
        // With the same offset, a batch can go on with the one before it.
        let is_there = |&offset: &u32| self.captures[offset as usize..].starts_with(&self.captures[record.clone()]);
        if let Some(offset) = self.batches.last().map(|last| last.uniform_offset).filter(is_there) {
            return offset;
        }
        let offset = self.captures.len().next_multiple_of(OFFSET_ALIGNMENT);
        self.captures.resize(offset, 0);
        self.captures.extend_from_within(record);
        offset as u32
    }

    pub fn close_batch(&mut self) {
        let uniform_offset = self.copy_as_uniform();
        let next = Open { first_shape: self.shapes.len(), first_piece: self.pieces.len(), ..Open::default() };
        let Open { batch, first_shape, first_piece, .. } = std::mem::replace(&mut self.open, next);
        let quads = if batch.features.contains(Features::PIECES) {
            first_piece as u32..self.pieces.len() as u32
        } else {
            first_shape as u32..self.shapes.len() as u32
        };
        let batch = Batch { quads, uniform_offset, ..batch };
        match self.batches.last_mut() {
            _ if batch.quads.is_empty() => {}
            Some(last) if last.goes_on_with(&batch) => last.quads.end = batch.quads.end,
            _ => self.batches.push(batch),
        }
    }
}

impl Batch {
    fn goes_on_with(&self, next: &Batch) -> bool {
        self.looped.is_none()
            && self.features == next.features
            && self.uniform_offset == next.uniform_offset
            && self.brush.as_ref().map(|brush| brush.id) == next.brush.as_ref().map(|brush| brush.id)
            && self.warps == next.warps
    }
}

fn whole_piece(shape: usize) -> Piece {
    Piece { shape: shape as u32, ..Piece::zeroed() }
}
