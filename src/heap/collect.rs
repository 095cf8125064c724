//! Walks over the object graph: collection, deep copies, and undoing a frame's changes to top-level data.
//! None of them recurses, so a chain of a million structs is as safe as a short one.

use rustc_hash::FxHashMap;

use super::{Fault, Heap, address, flag, is_reference};

/// A collection waits until at least this much was allocated.
const SMALLEST_INTERVAL: u64 = 1 << 20;
/// A dead object keeps a buffer up to this size for the next one, so steady frames do not call the allocator.
const KEPT_SLOTS: usize = 64;

impl Heap {
    #[inline(always)]
    pub fn wants_collection(&self) -> bool {
        self.bytes > self.next_collection
    }

    /// Frees all that the roots do not reach, cycles included.
    pub fn collect(&mut self, roots: &[&[f64]]) {
        let mut all_roots = roots.to_vec();
        all_roots.extend(self.journal.iter().map(|(_, saved)| saved.as_slice()));
        let mut alive = self.reach(&all_roots);
        for (address, _) in &self.journal {
            alive[*address] = true;
        }
        self.bytes = 0;
        self.free.clear();
        for (address, object) in self.objects.iter_mut().enumerate().skip(1).rev() {
            if alive[address] {
                self.bytes += object.bytes();
                continue;
            }
            object.slots.clear();
            if object.slots.capacity() > KEPT_SLOTS {
                object.slots = Vec::new();
            }
            (object.text, object.flags) = (None, flag::FREE);
            self.free.push(address as u32);
        }
        let sweep_cost = self.objects.len() as u64 * 16;
        self.next_collection = self.bytes + self.bytes.max(sweep_cost).max(SMALLEST_INTERVAL);
    }

    /// For each object, whether the roots lead to it. A stale register may name a free one, which stays free.
    fn reach(&self, roots: &[&[f64]]) -> Vec<bool> {
        let mut reached = vec![false; self.objects.len()];
        let mut pending = roots.to_vec();
        while let Some(slots) = pending.pop() {
            for address in slots.iter().filter(|slot| is_reference(**slot)).map(|slot| address(*slot)) {
                let object = &self.objects[address];
                if object.flags & flag::FREE == 0
                    && !std::mem::replace(&mut reached[address], true)
                    && object.flags & flag::FLAT == 0
                {
                    pending.push(&object.slots);
                }
            }
        }
        reached
    }

    /// Marks all that the roots reach, so that [`Heap::rewind`] can bring it back as it is now.
    pub fn pin(&mut self, roots: &[f64]) {
        let reached = self.reach(&[roots]);
        for (object, _) in self.objects.iter_mut().zip(reached).filter(|(_, reached)| *reached) {
            object.flags |= flag::PINNED;
        }
    }

    /// Undoes the changes to pinned objects, except to those that `lasting` reaches: they are state now.
    pub fn rewind(&mut self, lasting: &[f64]) {
        if self.journal.is_empty() {
            return;
        }
        let is_state = self.reach(&[lasting]);
        for (address, saved) in std::mem::take(&mut self.journal) {
            if !is_state[address] {
                *self.write(address) = saved;
                self.objects[address].flags |= flag::PINNED;
            }
        }
    }

    /// Copies an object and all that it reaches. What was shared within the original is shared within the copy.
    pub fn deep_copy(&mut self, root: f64) -> Result<f64, Fault> {
        let first = self.copy_whole(root)?;
        let mut copies = FxHashMap::default();
        let mut pending = Vec::new();
        if self.flags(root) & flag::FLAT == 0 {
            copies.insert(address(root), first);
            pending.push(first);
        }
        while let Some(copy) = pending.pop() {
            for at in 0..self.slots(copy).len() {
                let inner = self.slots(copy)[at];
                if !is_reference(inner) || self.flags(inner) & flag::SHARED != 0 {
                    continue;
                }
                let inner_copy = match copies.get(&address(inner)) {
                    Some(&known) => known,
                    None => {
                        let new = self.copy_whole(inner)?;
                        copies.insert(address(inner), new);
                        pending.extend((self.flags(new) & flag::FLAT == 0).then_some(new));
                        new
                    }
                };
                self.slots_mut(copy)[at] = inner_copy;
            }
        }
        Ok(first)
    }

    fn copy_whole(&mut self, source: f64) -> Result<f64, Fault> {
        let copy = self.copy(source, 0..self.slots(source).len())?;
        self.add_flags(copy, self.flags(source) & flag::FIXED);
        Ok(copy)
    }

    /// Copies a value from another heap into this one. `None` if there is no room.
    pub fn adopt(&mut self, other: &Heap, slots: &[f64], copies: &mut FxHashMap<usize, f64>) -> Option<Vec<f64>> {
        let mut pending = Vec::new();
        let mut translate = |heap: &mut Heap, slot: f64, pending: &mut Vec<f64>| {
            if !is_reference(slot) {
                return Some(slot);
            }
            if let Some(&known) = copies.get(&address(slot)) {
                return Some(known);
            }
            let object = &other.objects[address(slot)];
            let copy = match &object.text {
                Some(text) => heap.allocate_text(text).ok()?,
                None => heap.allocate(&object.slots, object.flags & !flag::WATCHED).ok()?,
            };
            copies.insert(address(slot), copy);
            pending.push(copy);
            Some(copy)
        };
        let adopted = slots.iter().map(|slot| translate(self, *slot, &mut pending)).collect();
        while let Some(copy) = pending.pop() {
            for at in 0..self.slots(copy).len() {
                self.slots_mut(copy)[at] = translate(self, self.slots(copy)[at], &mut pending)?;
            }
        }
        adopted
    }
}
