//! Counts images toward the memory limit.
//!
//! Their pixels are not on the heap, and more than the heap keeps them alive: a display list does, and so does the pass
//! of another image. An exact count has to follow all of those. So each new image is only added to an estimate, which
//! is made exact when it has doubled or would pass the limit.

use rustc_hash::FxHashSet;

use super::heap_images;
use crate::frame::{ImageRef, Layer};
use crate::heap::Fault;
use crate::vm::Vm;

/// At least this much is added to the estimate between two counts.
const MIN_BYTES_BETWEEN_COUNTS: u64 = 256 << 20;

/// Collecting a heap of up to this size takes so little time that it is done whenever it would free an image.
const SMALL_HEAP_BYTES: u64 = 1 << 20;
/// A larger heap is collected for the sake of images only after this many were made, or this many times its own size.
const MAX_UNCOUNTED_HANDLES: u32 = 32;
const MAX_UNCOUNTED_HEAPS: u64 = 4;

#[derive(Default)]
pub struct ImageMemory {
    /// What the last count found, and all that was made since.
    estimate: u64,
    counted: u64,
    /// How many images the script has been given since that count.
    pub uncounted_handles: u32,
}

impl Vm {
    /// No less than what images take.
    pub(in crate::vm) fn image_bytes(&self) -> u64 {
        self.images.memory.estimate
    }

    /// Accounts for something that is about to be made, and fails if there is no room for it.
    pub(super) fn reserve_image_bytes(&mut self, bytes: u64) -> Result<(), Fault> {
        let ImageMemory { estimate, counted, .. } = self.images.memory;
        let is_due = estimate - counted > counted.max(MIN_BYTES_BETWEEN_COUNTS);
        if is_due || self.heap.check_room(estimate + bytes).is_err() {
            self.recount_image_bytes();
        }
        self.heap.check_room(self.images.memory.estimate + bytes)?;
        self.images.memory.estimate += bytes;
        Ok(())
    }

    /// Finds which images were only steps on the way to others, unless that would cost more than keeping them for now.
    pub(super) fn drop_dead_images(&mut self) {
        let ImageMemory { estimate, counted, uncounted_handles } = self.images.memory;
        let is_worthwhile = self.heap.bytes() <= SMALL_HEAP_BYTES
            || uncounted_handles >= MAX_UNCOUNTED_HANDLES
            || estimate - counted >= MAX_UNCOUNTED_HEAPS * self.heap.bytes();
        if uncounted_handles > 0 && is_worthwhile {
            self.recount_image_bytes();
        }
    }

    /// Collects garbage, and makes the estimate exact.
    pub(in crate::vm) fn recount_image_bytes(&mut self) {
        self.collect_garbage();
        self.budget.drain_fuel();
        let suspended = self.images.open_layers.iter().map(|open| &open.outer.layer);
        let backdrops = self.images.open_layers.iter().map(|open| &open.outer_backdrop).chain([&self.backdrop]);
        let layers = suspended.clone().chain([&self.recorder.layer]).chain(backdrops.flatten().map(|layer| &**layer));

        let scale = self.images.output_scale();
        let mut roots = heap_images(&self.heap);
        roots.extend(layers.flat_map(|layer| &layer.images).cloned());
        let mut seen = FxHashSet::default();
        roots.retain(|image| seen.insert(image.id));
        let mut bytes: u64 = suspended.map(Layer::bytes).chain(roots.iter().map(|image| image.bytes(scale))).sum();

        // An image that only a pass reads takes no room until it has pixels: it will be made, read and freed.
        let mut pending: Vec<ImageRef> = roots;
        while let Some(image) = pending.pop() {
            let Some(pass) = image.pass() else { continue };
            bytes += pass.bytes();
            for input in pass.inputs().filter(|input| seen.insert(input.id)) {
                bytes += if input.has_pixels() { input.bytes(scale) } else { 0 };
                pending.push(input.clone());
            }
        }
        self.images.memory = ImageMemory { estimate: bytes, counted: bytes, uncounted_handles: 0 };
    }
}
