//! Undoes a frame's changes to top-level data.
//!
//! Each frame must start with that data as start-up left it. Copying it for every frame would cost as much as it is
//! large. Instead it is pinned once: the first write to a pinned object saves its slots in a journal, and a rewind
//! puts them back. A frame that only reads pays nothing.

use super::{Heap, ObjectFlags};

#[derive(Debug)]
pub struct JournalEntry {
    pub address: usize,
    /// What the object held before the first write.
    pub saved_slots: Vec<f64>,
}

impl Heap {
    /// Pins all that the roots reach, so that [`Heap::rewind`] can bring it back as it is at this moment.
    pub fn pin(&mut self, roots: &[f64]) {
        let is_reached = self.mark(&[roots]);
        for (object, is_reached) in self.objects.iter_mut().zip(is_reached) {
            if is_reached {
                object.flags.insert(ObjectFlags::PINNED);
            }
        }
    }

    /// Undoes the changes to pinned objects. One that the state reaches keeps its changes, and is no longer pinned.
    pub fn rewind(&mut self, state: &[f64]) {
        if self.journal.is_empty() {
            return;
        }
        let is_state = self.mark(&[state]);
        for JournalEntry { address, saved_slots } in std::mem::take(&mut self.journal) {
            if !is_state[address] {
                *self.begin_write(address) = saved_slots;
                self.objects[address].flags.insert(ObjectFlags::PINNED);
            }
        }
    }
}
