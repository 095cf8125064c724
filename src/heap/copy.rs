//! Copies of objects: shallow, deep, and from one heap to another.
//!
//! None of these recurses, so a chain of a million structs is as safe as a short one.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Fault, Heap, ObjectFlags, SLOT_BYTES, address, is_reference, reference};

/// A reference to the copy of each object, by the original's address.
type Copies = FxHashMap<usize, f64>;

impl Heap {
    /// Makes an object with a shallow copy of some slots of another.
    pub fn copy(&mut self, source: f64, range: Range<usize>) -> Result<f64, Fault> {
        let copy = self.allocate_empty(range.len() as u64 * SLOT_BYTES, self.flags(source) & ObjectFlags::LEAF)?;
        let mut slots = std::mem::take(&mut self.objects[copy].slots);
        slots.extend_from_slice(&self.slots(source)[range]);
        self.objects[copy].slots = slots;
        Ok(reference(copy))
    }

    /// A shallow copy of a whole object. The copy of an array is an array, and that of a dictionary a dictionary.
    fn copy_whole(&mut self, source: f64) -> Result<f64, Fault> {
        let copy = self.copy(source, 0..self.slots(source).len())?;
        self.add_flags(copy, self.flags(source) & (ObjectFlags::FIXED | ObjectFlags::DICT));
        Ok(copy)
    }

    /// Copies an object and all that it reaches. What was shared within the original is shared within the copy.
    pub fn deep_copy(&mut self, root: f64) -> Result<f64, Fault> {
        let root_copy = self.copy_whole(root)?;
        if self.flags(root).contains(ObjectFlags::LEAF) {
            return Ok(root_copy);
        }
        let mut copies = Copies::from_iter([(address(root), root_copy)]);
        // These copies still refer to originals.
        let mut pending = vec![root_copy];
        while let Some(copy) = pending.pop() {
            for offset in 0..self.slots(copy).len() {
                let child = self.slots(copy)[offset];
                if !is_reference(child) || self.flags(child).contains(ObjectFlags::SHARED) {
                    continue;
                }
                let child_copy = match copies.get(&address(child)) {
                    Some(&known) => known,
                    None => {
                        let new = self.copy_whole(child)?;
                        copies.insert(address(child), new);
                        if !self.flags(new).contains(ObjectFlags::LEAF) {
                            pending.push(new);
                        }
                        new
                    }
                };
                self.slots_mut(copy)[offset] = child_copy;
            }
        }
        Ok(root_copy)
    }

    /// Copies a value of another heap, with all that it reaches, into this one. It returns the value's new slots, or
    /// `None` if there is no room. Values that are imported with the same `copies` still share what they shared.
    pub fn import(&mut self, other: &Heap, slots: &[f64], copies: &mut Copies) -> Option<Vec<f64>> {
        // These copies still refer to the other heap.
        let mut pending = Vec::new();
        let imported = slots.iter().map(|slot| self.import_slot(other, *slot, copies, &mut pending)).collect();
        while let Some(copy) = pending.pop() {
            for offset in 0..self.slots(copy).len() {
                let slot = self.import_slot(other, self.slots(copy)[offset], copies, &mut pending)?;
                self.slots_mut(copy)[offset] = slot;
            }
        }
        imported
    }

    /// Translates one slot. An object that has no copy yet gets a shallow one, which is added to `pending`.
    fn import_slot(&mut self, other: &Heap, slot: f64, copies: &mut Copies, pending: &mut Vec<f64>) -> Option<f64> {
        if !is_reference(slot) {
            return Some(slot);
        }
        if let Some(&known) = copies.get(&address(slot)) {
            return Some(known);
        }
        let object = &other.objects[address(slot)];
        let copy = match &object.text {
            Some(text) => self.allocate_text(text).ok()?,
            None => self.allocate(&object.slots, object.flags - ObjectFlags::WRITE_BARRIER).ok()?,
        };
        if let Some(resource) = other.resource(slot) {
            self.resources.insert(address(copy), resource.clone());
        }
        copies.insert(address(slot), copy);
        pending.push(copy);
        Some(copy)
    }
}
