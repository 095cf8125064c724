//! Where a script's lists, dictionaries, structs, strings and closures live.
//!
//! An object is a vector of slots, or a text. It has no type: the code that holds a reference knows the layout.
//!
//! A reference is a slot like any other: a NaN with a payload that arithmetic never makes. So a slot itself tells
//! whether it is a reference, and the [collector](collect) needs neither stack maps nor layouts. The number 0 reads as
//! a reference to an empty object, which makes zeroed memory a harmless value of every type.
//!
//! Every write to an object passes a barrier, which is one test of its flags. It serves two purposes: the [`journal`]
//! that undoes a frame's changes to top-level data, and noticing that a list which was sent to the GPU has changed.

mod collect;
mod compare;
mod copy;
mod dict;
mod fault;
mod journal;
mod print;

use std::any::Any;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::dict::{DICT_LENGTH_SLOT, Key};
pub use self::fault::{Fault, checked_index};
use self::journal::JournalEntry;
pub use self::print::{Notation, Printer, number_text};
use crate::font::Font;

/// The upper half of a reference's bits, which makes it a NaN. The lower half is the object's address.
const REFERENCE_TAG: u64 = 0x7ffd_ea90;
/// What an object costs besides its contents: its entry, and the allocator's header.
const OBJECT_BYTES: u64 = size_of::<Object>() as u64 + 16;
const SLOT_BYTES: u64 = size_of::<f64>() as u64;

#[inline(always)]
pub fn is_reference(slot: f64) -> bool {
    slot.to_bits() >> 32 == REFERENCE_TAG
}

/// The index of the object that a slot refers to. Objects never move, so it identifies one for as long as it lives.
#[inline(always)]
pub fn address(slot: f64) -> usize {
    slot.to_bits() as u32 as usize
}

fn reference(address: usize) -> f64 {
    f64::from_bits(REFERENCE_TAG << 32 | address as u64)
}

/// Most values are a few slots, for which a call of `memcpy` costs more than the copy.
#[inline(always)]
pub fn copy_slots(to: &mut [f64], from: &[f64]) {
    match (to, from) {
        ([to], [from]) => *to = *from,
        ([to, to_next], [from, from_next]) => (*to, *to_next) = (*from, *from_next),
        (to, from) => to.copy_from_slice(from),
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct ObjectFlags: u8 {
        /// Its slots hold no references, so the collector need not scan them.
        const LEAF = 1;
        /// A deep copy shares it, because it cannot change or because there must be only one.
        const SHARED = 1 << 1;
        /// It is an array, which cannot change its length.
        const FIXED = 1 << 2;
        /// It is top-level data, and the next write to it must first save its slots in the journal.
        const PINNED = 1 << 3;
        /// It is a list that has not changed since it was sent to the GPU.
        const SENT = 1 << 4;
        /// It was sent to the GPU, and may be inside a list that was. A write to it may make that list's copy stale.
        const WITHIN_SENT = 1 << 5;
        /// It is dead, and its address is on the free list.
        const FREE = 1 << 6;
        /// It is a [dictionary](dict), which `==` compares key by key.
        const DICT = 1 << 7;
        /// The flags that the write barrier tests. The first write clears them, so later ones cost nothing more.
        const WRITE_BARRIER = Self::PINNED.bits() | Self::SENT.bits() | Self::WITHIN_SENT.bits();
    }
}

#[derive(Clone, Debug, Default)]
struct Object {
    slots: Vec<f64>,
    /// A string has this, and no slots.
    text: Option<Arc<str>>,
    /// The hash of the text once it has been a key, and 0 until then.
    text_hash: u32,
    flags: ObjectFlags,
}

impl Object {
    fn bytes(&self) -> u64 {
        OBJECT_BYTES + self.slots.len() as u64 * SLOT_BYTES + self.text.as_ref().map_or(0, |text| text.len() as u64)
    }
}

/// Something outside the heap that an object keeps alive, such as the pixels of an image. It never changes.
pub type Resource = Arc<dyn Any + Send + Sync>;

#[derive(Debug)]
pub struct Heap {
    /// By address. The first is the empty object, which is never freed.
    objects: Vec<Object>,
    free_addresses: Vec<u32>,
    /// By the address of the object that stands for each.
    resources: FxHashMap<usize, Resource>,
    /// The size of what was alive at the last collection, and of all that was allocated since.
    bytes: u64,
    /// A collection is due once `bytes` passes this.
    collection_threshold: u64,
    /// The most that `bytes` may be.
    limit: u64,
    /// The pinned objects that have changed since the last rewind.
    journal: Vec<JournalEntry>,
    writes_within_sent: u64,
    hash_seed: u64,
}

impl Heap {
    pub fn new(limit: u64) -> Self {
        let empty = Object { flags: ObjectFlags::LEAF | ObjectFlags::SHARED | ObjectFlags::FIXED, ..Object::default() };
        Heap {
            objects: vec![empty],
            free_addresses: Vec::new(),
            resources: FxHashMap::default(),
            bytes: 0,
            collection_threshold: 0,
            limit,
            journal: Vec::new(),
            writes_within_sent: 0,
            hash_seed: dict::hash_seed(),
        }
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    pub fn set_limit(&mut self, limit: u64) {
        self.limit = limit;
    }

    /// The size of what may be alive, which is also a measure of what a collection costs.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The bytes that may still be allocated.
    pub fn room(&self) -> u64 {
        self.limit.saturating_sub(self.bytes)
    }

    /// Fails unless there is room for this many more bytes.
    #[inline]
    pub fn check_room(&self, bytes: u64) -> Result<(), Fault> {
        if bytes > self.room() { Err(Fault::OutOfMemory) } else { Ok(()) }
    }

    /// Makes an object with a copy of these slots. No allocation collects garbage: only the VM knows the roots.
    pub fn allocate(&mut self, slots: &[f64], flags: ObjectFlags) -> Result<f64, Fault> {
        let address = self.allocate_empty(slots.len() as u64 * SLOT_BYTES, flags)?;
        let contents = &mut self.objects[address].slots;
        contents.reserve_exact(slots.len());
        contents.extend_from_slice(slots);
        Ok(reference(address))
    }

    pub fn allocate_text(&mut self, text: &str) -> Result<f64, Fault> {
        let address = self.allocate_empty(text.len() as u64, ObjectFlags::LEAF | ObjectFlags::SHARED)?;
        self.objects[address].text = Some(text.into());
        Ok(reference(address))
    }

    /// Makes an object that stands for a resource. Its one slot is the resource's number, which is what `==` compares.
    pub fn allocate_resource(&mut self, number: f64, resource: Resource) -> Result<f64, Fault> {
        let object = self.allocate(&[number], ObjectFlags::LEAF | ObjectFlags::SHARED)?;
        self.resources.insert(address(object), resource);
        Ok(object)
    }

    pub fn resource(&self, object: f64) -> Option<&Resource> {
        self.resources.get(&address(object))
    }

    /// The font that a slot refers to.
    pub fn font(&self, object: f64) -> Option<&Font> {
        self.resource(object)?.downcast_ref()
    }

    /// The resources that were alive at the last collection, and those that were made since.
    pub fn resources(&self) -> impl ExactSizeIterator<Item = &Resource> {
        self.resources.values()
    }

    /// Finds an address for a new object, and accounts for the contents that the caller is about to give it.
    fn allocate_empty(&mut self, content_bytes: u64, flags: ObjectFlags) -> Result<usize, Fault> {
        self.check_room(OBJECT_BYTES + content_bytes)?;
        self.bytes += OBJECT_BYTES + content_bytes;
        let address = self.free_addresses.pop().map_or(self.objects.len(), |address| address as usize);
        if address == self.objects.len() {
            self.objects.try_reserve(1).map_err(|_| Fault::OutOfMemory)?;
            self.objects.push(Object::default());
        }
        self.objects[address].flags = flags;
        Ok(address)
    }

    #[inline(always)]
    pub fn slots(&self, object: f64) -> &[f64] {
        self.objects.get(address(object)).map_or(&[], |object| &object.slots)
    }

    /// A string's text. For any other object it is empty.
    pub fn text(&self, object: f64) -> &str {
        self.objects[address(object)].text.as_deref().unwrap_or("")
    }

    /// The number that tells which function a function value is: the function's index plus one. The value is that
    /// number itself if it has no captures, and otherwise refers to the number followed by the captures.
    ///
    /// A link of a shape's stored transforms begins with a number in the same way, which is its kind.
    #[inline]
    pub fn tag(&self, function: f64) -> f64 {
        if is_reference(function) { self.slots(function)[0] } else { function }
    }

    pub fn flags(&self, object: f64) -> ObjectFlags {
        self.objects[address(object)].flags
    }

    pub fn add_flags(&mut self, object: f64, flags: ObjectFlags) {
        self.objects[address(object)].flags |= flags;
    }

    /// Counts the writes to objects that are [`ObjectFlags::WITHIN_SENT`]. An object does not know which lists hold it,
    /// so any such write makes the GPU's copy of every list of references stale.
    pub fn writes_within_sent(&self) -> u64 {
        self.writes_within_sent
    }

    /// Every write goes through here or through [`Heap::resize`].
    #[inline(always)]
    pub fn slots_mut(&mut self, object: f64) -> &mut [f64] {
        self.begin_write(address(object))
    }

    /// The slots of a list that is about to change its length, with room for `growth` more.
    #[inline]
    pub fn resize(&mut self, list: f64, growth: usize) -> Result<&mut Vec<f64>, Fault> {
        if self.flags(list).contains(ObjectFlags::FIXED) {
            return Err(Fault::new("an array cannot change its length"));
        }
        self.check_room(growth as u64 * SLOT_BYTES)?;
        self.bytes += growth as u64 * SLOT_BYTES;
        let slots = self.begin_write(address(list));
        slots.try_reserve(growth).map_err(|_| Fault::OutOfMemory)?;
        Ok(slots)
    }

    /// An object's slots, once the write barrier has been passed.
    #[inline(always)]
    fn begin_write(&mut self, address: usize) -> &mut Vec<f64> {
        if self.objects[address].flags.intersects(ObjectFlags::WRITE_BARRIER) {
            self.record_first_write(address);
        }
        &mut self.objects[address].slots
    }

    #[cold]
    fn record_first_write(&mut self, address: usize) {
        let object = &mut self.objects[address];
        if object.flags.contains(ObjectFlags::PINNED) {
            self.journal.push(JournalEntry { address, saved_slots: object.slots.clone() });
        }
        if object.flags.contains(ObjectFlags::WITHIN_SENT) {
            self.writes_within_sent += 1;
        }
        object.flags.remove(ObjectFlags::WRITE_BARRIER);
    }
}
