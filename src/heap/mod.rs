//! Where lists, structs, strings and closures live.
//!
//! A reference is a slot like any other: a NaN with a payload that arithmetic never makes. So a slot tells
//! whether it is a reference, and the collector needs neither stack maps nor layouts. The slot 0 reads as a
//! reference to an empty object, which makes zeroed memory a harmless value of every type.

mod collect;
mod compare;
mod print;

use std::borrow::Cow;
use std::sync::Arc;

pub use print::{Notation, Printer, number_text};

/// Why an operation gave no value.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// A runtime error, which `try` can catch.
    Script(Cow<'static, str>),
    /// A limit was passed.
    Limit(String),
    /// Nothing was changed, so the operation can be tried again after a collection.
    OutOfMemory,
}

impl Fault {
    pub fn new(message: impl Into<Cow<'static, str>>) -> Self {
        Fault::Script(message.into())
    }

    #[cold]
    pub fn out_of_bounds(index: f64, length: usize) -> Self {
        Fault::new(format!("index out of bounds: the index is {} but the length is {length}", number_text(index)))
    }
}

/// Truncates an index, which must lie below `length`.
pub fn checked_index(index: f64, length: usize) -> Result<usize, Fault> {
    if index >= 0.0 && index < length as f64 { Ok(index as usize) } else { Err(Fault::out_of_bounds(index, length)) }
}

const REFERENCE_TAG: u64 = 0x7ffd_ea90;
/// What an object costs besides its contents: its entry, and the allocator's header.
const OBJECT_BYTES: u64 = size_of::<Object>() as u64 + 16;
const SLOT_BYTES: u64 = size_of::<f64>() as u64;

#[inline(always)]
pub fn is_reference(slot: f64) -> bool {
    slot.to_bits() >> 32 == REFERENCE_TAG
}

/// The number of the object that a slot refers to.
#[inline(always)]
pub fn address(slot: f64) -> usize {
    slot.to_bits() as u32 as usize
}

fn reference(address: usize) -> f64 {
    f64::from_bits(REFERENCE_TAG << 32 | address as u64)
}

/// Bits that describe an object.
pub mod flag {
    /// Its slots hold no references, so the collector need not look.
    pub const FLAT: u8 = 1;
    /// `clone` shares it: it cannot change, or there is only one.
    pub const SHARED: u8 = 2;
    /// An array, which cannot change its length.
    pub const FIXED: u8 = 4;
    /// Top-level data: the first write in a frame saves what it held.
    pub(super) const PINNED: u8 = 8;
    /// A list that has not changed since it was sent to the GPU.
    pub const SENT: u8 = 16;
    /// Something inside a list that was sent.
    pub const SENT_WITHIN: u8 = 32;
    pub(super) const FREE: u8 = 64;
    pub(super) const WATCHED: u8 = PINNED | SENT | SENT_WITHIN;
}

#[derive(Clone, Debug, Default)]
struct Object {
    slots: Vec<f64>,
    text: Option<Arc<str>>,
    flags: u8,
}

impl Object {
    fn bytes(&self) -> u64 {
        OBJECT_BYTES + self.slots.len() as u64 * SLOT_BYTES + self.text.as_ref().map_or(0, |text| text.len() as u64)
    }
}

#[derive(Debug)]
pub struct Heap {
    objects: Vec<Object>,
    free: Vec<u32>,
    /// What was alive at the last collection, and all that was made since.
    bytes: u64,
    next_collection: u64,
    limit: u64,
    /// Pinned objects that changed in this frame, with what they held.
    journal: Vec<(usize, Vec<f64>)>,
    /// Counts the writes to objects that are [`flag::SENT_WITHIN`].
    inner_changes: u64,
}

impl Heap {
    pub fn new(limit: u64) -> Self {
        let empty = Object { flags: flag::FLAT | flag::SHARED | flag::FIXED, ..Object::default() };
        let (free, journal) = (Vec::new(), Vec::new());
        Heap { objects: vec![empty], free, bytes: 0, next_collection: 0, limit, journal, inner_changes: 0 }
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    pub fn set_limit(&mut self, limit: u64) {
        self.limit = limit;
    }

    /// The bytes that may still be allocated.
    pub fn room(&self) -> u64 {
        self.limit.saturating_sub(self.bytes)
    }

    /// Fails unless there is room for this many more bytes.
    #[inline]
    pub fn admit(&self, bytes: u64) -> Result<(), Fault> {
        if bytes > self.room() { Err(Fault::OutOfMemory) } else { Ok(()) }
    }

    /// Makes an object with a copy of these slots.
    pub fn allocate(&mut self, slots: &[f64], flags: u8) -> Result<f64, Fault> {
        let address = self.claim(slots.len() as u64 * SLOT_BYTES, flags)?;
        let own = &mut self.objects[address].slots;
        own.reserve_exact(slots.len());
        own.extend_from_slice(slots);
        Ok(reference(address))
    }

    /// Makes an object with a copy of part of another.
    pub fn copy(&mut self, source: f64, range: std::ops::Range<usize>) -> Result<f64, Fault> {
        let copy = self.claim(range.len() as u64 * SLOT_BYTES, self.flags(source) & flag::FLAT)?;
        let mut slots = std::mem::take(&mut self.objects[copy].slots);
        slots.extend_from_slice(&self.slots(source)[range]);
        self.objects[copy].slots = slots;
        Ok(reference(copy))
    }

    pub fn allocate_text(&mut self, text: &str) -> Result<f64, Fault> {
        let address = self.claim(text.len() as u64, flag::FLAT | flag::SHARED)?;
        self.objects[address].text = Some(text.into());
        Ok(reference(address))
    }

    fn claim(&mut self, contents: u64, flags: u8) -> Result<usize, Fault> {
        self.admit(OBJECT_BYTES + contents)?;
        self.bytes += OBJECT_BYTES + contents;
        let address = self.free.pop().map_or(self.objects.len(), |address| address as usize);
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

    pub fn text(&self, object: f64) -> &str {
        self.objects[address(object)].text.as_deref().unwrap_or("")
    }

    /// A function value is the function's number plus one, or refers to that followed by the captures.
    /// A link of a shape's chain begins with a number in the same way.
    #[inline]
    pub fn tag(&self, function: f64) -> f64 {
        if is_reference(function) { self.slots(function)[0] } else { function }
    }

    pub fn flags(&self, object: f64) -> u8 {
        self.objects[address(object)].flags
    }

    pub fn add_flags(&mut self, object: f64, flags: u8) {
        self.objects[address(object)].flags |= flags;
    }

    pub fn inner_changes(&self) -> u64 {
        self.inner_changes
    }

    /// Every write goes through here or through [`Heap::resize`].
    #[inline(always)]
    pub fn slots_mut(&mut self, object: f64) -> &mut [f64] {
        self.write(address(object))
    }

    /// The slots of a list that is about to change its length, with room for `growth` more.
    #[inline]
    pub fn resize(&mut self, list: f64, growth: usize) -> Result<&mut Vec<f64>, Fault> {
        if self.flags(list) & flag::FIXED != 0 {
            return Err(Fault::new("an array cannot change its length"));
        }
        self.admit(growth as u64 * SLOT_BYTES)?;
        self.bytes += growth as u64 * SLOT_BYTES;
        let slots = self.write(address(list));
        slots.try_reserve(growth).map_err(|_| Fault::OutOfMemory)?;
        Ok(slots)
    }

    #[inline(always)]
    fn write(&mut self, address: usize) -> &mut Vec<f64> {
        if self.objects[address].flags & flag::WATCHED != 0 {
            self.before_watched_write(address);
        }
        &mut self.objects[address].slots
    }

    #[cold]
    fn before_watched_write(&mut self, address: usize) {
        let object = &mut self.objects[address];
        if object.flags & flag::PINNED != 0 {
            self.journal.push((address, object.slots.clone()));
        }
        self.inner_changes += u64::from(object.flags & flag::SENT_WITHIN != 0);
        object.flags &= !flag::WATCHED;
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Fault::Script(message) => f.write_str(message),
            Fault::Limit(message) => f.write_str(message),
            Fault::OutOfMemory => f.write_str("out of memory"),
        }
    }
}
