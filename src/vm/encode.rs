//! Copies the values that a prelude computed into a layer, laid out as the kernel's inputs.
//!
//! A kernel has no heap. So a struct becomes its fields side by side, and a list becomes a slice of the layer's list
//! pool. A list that many shapes use is copied to the pool once, and again only after it changes.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::images::image_at;
use crate::builtins::remainder;
use crate::frame::ImageRef;
use crate::heap::{Fault, Heap, ObjectFlags, address};
use crate::limits;
use crate::stage::{Encoding, HALF_BITS};
use crate::types::{DEGREES_IN_TURN, integer_bits};

/// An image that is among the latest of a layer's is not listed again.
const MAX_SEARCHED_IMAGES: usize = 64;

/// The lists that a layer's pool holds already, by their addresses on the heap.
pub type PooledLists = FxHashMap<usize, PooledList>;

/// By its address, how often each list has been sent anew, to any pool. Its flag says only that it is unchanged since
/// the latest time, which may have been for a layer inside this one.
pub type ListVersions = FxHashMap<usize, u64>;

pub struct PooledList {
    version: u64,
    /// Its first slot in the pool, and its number of elements.
    slice: [f64; 2],
    /// If its elements refer to other objects: [`Heap::writes_within_sent`] when it was copied.
    writes_within_sent: Option<u64>,
}

pub struct InputEncoder<'v> {
    pub heap: &'v mut Heap,
    pub pool: &'v mut Arc<Vec<f64>>,
    pub pooled: &'v mut PooledLists,
    pub versions: &'v mut ListVersions,
    pub images: &'v mut Vec<ImageRef>,
}

impl InputEncoder<'_> {
    /// Appends to `out` the value that begins at the first of these slots.
    pub fn encode(&mut self, encoding: &Encoding, slots: &[f64], out: &mut Vec<f64>) -> Result<(), Fault> {
        match encoding {
            Encoding::Copy(count) => out.extend_from_slice(&slots[..*count]),
            Encoding::Transform => out.extend([slots[0], slots[1], slots[2], remainder(slots[3], DEGREES_IN_TURN)]),
            Encoding::Zero => out.push(0.0),
            Encoding::Pixels => {
                let image = image_at(self.heap, slots[0]).expect("a guard has found that the image is there");
                let recent = self.images.len().saturating_sub(MAX_SEARCHED_IMAGES)..self.images.len();
                let index = recent.rev().find(|&index| self.images[index].id == image.id).unwrap_or_else(|| {
                    self.images.push(image);
                    self.images.len() - 1
                });
                out.push(index as f64);
            }
            Encoding::Halves(count) => {
                let integers = slots[..*count].iter().map(|&slot| integer_bits(slot));
                out.extend(integers.clone().map(|bits| f64::from(bits >> HALF_BITS)));
                out.extend(integers.map(|bits| f64::from(bits as u16)));
            }
            Encoding::Enum(variants) => {
                out.push(slots[0]);
                for (variant, fields) in variants {
                    let object = if slots[0] == f64::from(*variant) { slots[1] } else { 0.0 };
                    self.encode(fields, &[object], out)?;
                }
            }
            Encoding::Members(members) => {
                for (offset, member) in members {
                    self.encode(member, &slots[*offset..], out)?;
                }
            }
            Encoding::Struct(size, fields) => {
                self.heap.add_flags(slots[0], ObjectFlags::WITHIN_SENT);
                let mut field_slots = self.heap.slots(slots[0]).to_vec();
                // A struct that is not there, such as the inside of a `none`, is sent as zeros.
                field_slots.resize(*size, 0.0);
                self.encode(fields, &field_slots, out)?;
            }
            Encoding::List(stride, element) => out.extend(self.pool_list(slots[0], *stride, element)?),
        }
        Ok(())
    }

    /// Copies a list to the pool, unless an up-to-date copy is there, and returns its slice.
    fn pool_list(&mut self, list: f64, stride: usize, element: &Encoding) -> Result<[f64; 2], Fault> {
        let flags = self.heap.flags(list);
        let version = self.versions.entry(address(list)).or_default();
        *version += u64::from(!flags.contains(ObjectFlags::SENT));
        let version = *version;
        if let Some(pooled) = self.pooled.get(&address(list))
            && pooled.version == version
            && pooled.writes_within_sent.is_none_or(|writes| writes == self.heap.writes_within_sent())
        {
            return Ok(pooled.slice);
        }

        let length = self.heap.slots(list).len() / stride;
        let mut encoded = Vec::new();
        let elements = if let Encoding::Copy(_) = element {
            self.heap.slots(list)
        } else {
            for slots in self.heap.slots(list).to_vec().chunks(stride) {
                self.encode(element, slots, &mut encoded)?;
                check_pool_size(encoded.len())?;
            }
            &encoded
        };
        let pool = Arc::make_mut(self.pool);
        check_pool_size(pool.len() + elements.len())?;
        let slice = [pool.len() as f64, length as f64];
        pool.extend_from_slice(elements);

        self.heap.add_flags(list, ObjectFlags::SENT | ObjectFlags::WITHIN_SENT);
        let writes_within_sent = (!flags.contains(ObjectFlags::LEAF)).then(|| self.heap.writes_within_sent());
        self.pooled.insert(address(list), PooledList { version, slice, writes_within_sent });
        Ok(slice)
    }
}

fn check_pool_size(slots: usize) -> Result<(), Fault> {
    if slots <= limits::GPU_LIST_SLOTS {
        return Ok(());
    }
    let message = format!(
        "the lists sent to the GPU in one frame pass the limit of {} numbers (a list is sent again after each change)",
        limits::GPU_LIST_SLOTS
    );
    Err(Fault::Limit(message))
}
