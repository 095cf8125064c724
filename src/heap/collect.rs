//! The garbage collector: mark and sweep. It moves nothing, and it reclaims cycles.
//!
//! Marking works from a stack of its own, so a chain of a million structs is as safe as a short one.

use super::{Heap, ObjectFlags, address, is_reference};

/// At least this much is allocated between two collections.
const MIN_BYTES_BETWEEN_COLLECTIONS: u64 = 1 << 20;
/// A sweep visits dead addresses too, so this much more is allocated between collections for each address.
const SWEEP_BYTES_PER_ADDRESS: u64 = 16;
/// A dead object keeps a buffer up to this size for the next one, so that steady frames do not call the allocator.
const MAX_KEPT_SLOTS: usize = 64;

impl Heap {
    #[inline(always)]
    pub fn wants_collection(&self) -> bool {
        self.bytes > self.collection_threshold
    }

    /// Frees every object that the roots do not reach.
    pub fn collect_garbage(&mut self, roots: &[&[f64]]) {
        // A rewind writes to each object in the journal, and brings back the references that it held.
        let mut all_roots = roots.to_vec();
        all_roots.extend(self.journal.iter().map(|entry| entry.saved_slots.as_slice()));
        let mut is_alive = self.mark(&all_roots);
        for entry in &self.journal {
            is_alive[entry.address] = true;
        }
        self.sweep(&is_alive);

        // Waiting until the heap has doubled keeps the cost of collection in proportion to what is allocated.
        let sweep_cost = self.objects.len() as u64 * SWEEP_BYTES_PER_ADDRESS;
        self.collection_threshold = self.bytes + self.bytes.max(sweep_cost).max(MIN_BYTES_BETWEEN_COLLECTIONS);
    }

    /// For each address, whether the roots lead to it. A stale register may name a free object, which stays free.
    pub(super) fn mark(&self, roots: &[&[f64]]) -> Vec<bool> {
        let mut is_reached = vec![false; self.objects.len()];
        let mut pending = roots.to_vec();
        while let Some(slots) = pending.pop() {
            for address in slots.iter().filter(|slot| is_reference(**slot)).map(|slot| address(*slot)) {
                let object = &self.objects[address];
                if object.flags.contains(ObjectFlags::FREE) || is_reached[address] {
                    continue;
                }
                is_reached[address] = true;
                if !object.flags.contains(ObjectFlags::LEAF) {
                    pending.push(&object.slots);
                }
            }
        }
        is_reached
    }

    /// Frees the dead objects, and counts the bytes of the rest.
    fn sweep(&mut self, is_alive: &[bool]) {
        self.bytes = 0;
        self.free_addresses.clear();
        self.resources.retain(|&address, _| is_alive[address]);
        // Going downwards leaves the lowest addresses to be used first. The empty object is skipped.
        for (address, object) in self.objects.iter_mut().enumerate().skip(1).rev() {
            if is_alive[address] {
                self.bytes += object.bytes();
                continue;
            }
            object.slots.clear();
            if object.slots.capacity() > MAX_KEPT_SLOTS {
                object.slots = Vec::new();
            }
            object.text = None;
            object.text_hash = 0;
            object.flags = ObjectFlags::FREE;
            self.free_addresses.push(address as u32);
        }
    }
}
