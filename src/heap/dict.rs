//! Dictionaries: hash tables with chaining, which keep the order of insertion.
//!
//! A dictionary is one object, and all of it is in that object's slots:
//!
//! ```text
//! length, layout | buckets, two to a slot | key, link, value.. | key, link, value.. | ...
//! ```
//!
//! A bucket holds the offset of the first entry of its chain, and each entry's link that of the next. No slot but a key
//! or a value looks like a reference, and no hash depends on an address. So the collector, the journal, `clone` and a
//! reload treat a dictionary as they do a list.
//!
//! A new entry goes at the end. A removed one leaves a gap, and the gaps are closed when the table is rebuilt: once it
//! is full, or mostly gaps.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use super::{Fault, Heap, ObjectFlags, address, copy_slots, is_reference, number_text};

/// The slot that holds the number of keys, as a float.
pub const DICT_LENGTH_SLOT: usize = 0;
const LAYOUT_SLOT: usize = 1;
const HEADER_SLOTS: usize = 2;
/// Within an entry, the key comes first.
const LINK: usize = 1;
const VALUE: usize = 2;
/// The offset that ends a chain.
const END: usize = 0;
/// An offset below this, in either half of a slot, cannot make it a NaN.
const MAX_SLOTS: usize = 1 << 30;
const MIN_BUCKETS: usize = 8;
/// A longer string takes so long to hash or compare that the work must be counted.
const SHORT_KEY_BYTES: usize = 256;

/// Hashes differ from run to run, so no keys can be chosen to collide. A script never sees the order of the buckets.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);

pub(super) fn hash_seed() -> u64 {
    HASHER.hash_one(0)
}

/// It is never 0, which stands for a hash that has not been computed.
fn hash_text(text: &str) -> u32 {
    (HASHER.hash_one(text) as u32).max(1)
}

/// Two integers in the bits of one slot.
fn pack(high: usize, low: u32) -> f64 {
    f64::from_bits((high as u64) << 32 | u64::from(low))
}

fn unpack(slot: f64) -> (usize, u32) {
    ((slot.to_bits() >> 32) as usize, slot.to_bits() as u32)
}

/// A number or a string that is ready to be looked up.
#[derive(Clone, Copy)]
pub struct Key {
    /// -0 and the empty string are both 0, since the number 0 is also a form of the empty string.
    slot: f64,
    /// For a string, its hash. For a whole number, itself.
    hash: u64,
}

impl Key {
    #[inline(always)]
    fn of_number(number: f64) -> Key {
        let whole = number as i64;
        Key { slot: number + 0.0, hash: if whole as f64 == number { whole as u64 } else { number.to_bits() } }
    }

    fn of_entry(entry: &[f64]) -> Key {
        let slot = entry[0];
        if is_reference(slot) { Key { slot, hash: unpack(entry[LINK]).1.into() } } else { Key::of_number(slot) }
    }
}

/// A gap has NaN for its key, which no entry can have.
fn is_gap(entry: &[f64]) -> bool {
    entry[0].is_nan() && !is_reference(entry[0])
}

#[derive(Clone, Copy)]
struct Layout {
    /// The slots of one entry.
    stride: usize,
    /// The logarithm of the number of buckets.
    bucket_bits: u32,
}

impl Layout {
    /// The number 0, which a prelude may hold in place of a dictionary, has none.
    #[inline(always)]
    fn of(slots: &[f64]) -> Option<Layout> {
        let (stride, bucket_bits) = unpack(*slots.get(LAYOUT_SLOT)?);
        Some(Layout { stride, bucket_bits })
    }

    fn with_room(stride: usize, entries: usize) -> Layout {
        Layout { stride, bucket_bits: (2 * entries).max(MIN_BUCKETS).next_power_of_two().ilog2() }
    }

    /// The most entries and gaps that there may be. With two buckets for each, a key is seldom second in its chain,
    /// which costs a cache miss and a mispredicted branch.
    fn capacity(self) -> usize {
        (1 << self.bucket_bits) / 2
    }

    fn first_entry(self) -> usize {
        HEADER_SLOTS + (1 << self.bucket_bits) / 2
    }

    fn full_length(self) -> usize {
        self.first_entry() + self.stride * self.capacity()
    }

    /// The place of a key's bucket among the halves of the slots. The hash's high bits pick a random start, and its low
    /// bits count on from there. So consecutive whole numbers fill consecutive buckets, and no stride makes a pile.
    #[inline(always)]
    fn bucket(self, key: Key, seed: u64) -> usize {
        let product = u128::from((key.hash >> self.bucket_bits) ^ seed) * 0x9e37_79b9_7f4a_7c15;
        let start = product as u64 ^ (product >> 64) as u64;
        2 * HEADER_SLOTS + (key.hash.wrapping_add(start) & ((1 << self.bucket_bits) - 1)) as usize
    }
}

#[inline(always)]
fn halves(slots: &mut [f64]) -> &mut [u32] {
    bytemuck::cast_slice_mut(slots)
}

/// Puts the entry at this offset at the front of its key's chain.
#[inline(always)]
fn link(slots: &mut [f64], layout: Layout, offset: usize, key: Key, seed: u64) {
    let next = std::mem::replace(&mut halves(slots)[layout.bucket(key, seed)], offset as u32);
    slots[offset + LINK] = pack(next as usize, key.hash as u32);
}

/// Closes the gaps, and gives the table another number of buckets.
fn rebuild(slots: &mut Vec<f64>, old: Layout, new: Layout, seed: u64) {
    let mut end = slots.len();
    if (end - old.first_entry()) / old.stride != slots[DICT_LENGTH_SLOT] as usize {
        end = old.first_entry();
        for offset in (end..slots.len()).step_by(old.stride) {
            if !is_gap(&slots[offset..]) {
                slots.copy_within(offset..offset + old.stride, end);
                end += old.stride;
            }
        }
    }
    let length = new.first_entry() + end - old.first_entry();
    slots.resize(length.max(end), 0.0);
    slots.copy_within(old.first_entry()..end, new.first_entry());
    slots.truncate(length);
    slots[LAYOUT_SLOT] = pack(new.stride, new.bucket_bits);
    slots[HEADER_SLOTS..new.first_entry()].fill(0.0);
    for offset in (new.first_entry()..length).step_by(new.stride) {
        let key = Key::of_entry(&slots[offset..]);
        link(slots, new, offset, key, seed);
    }
}

/// Where a key's entry is.
struct Found {
    offset: usize,
    /// The entry before it in its chain, or [`END`] if the bucket leads straight to it.
    previous: usize,
}

impl Heap {
    /// Makes an empty dictionary whose values take this many slots. It is a leaf if neither they nor the keys are
    /// references.
    pub fn allocate_dict(&mut self, value_slots: usize, is_leaf: bool) -> Result<f64, Fault> {
        let layout = Layout::with_room(VALUE + value_slots, 0);
        let mut slots = [0.0; HEADER_SLOTS + MIN_BUCKETS / 2];
        slots[LAYOUT_SLOT] = pack(layout.stride, layout.bucket_bits);
        self.allocate(&slots, if is_leaf { ObjectFlags::DICT | ObjectFlags::LEAF } else { ObjectFlags::DICT })
    }

    /// Hashes a number or a string of any length.
    pub fn key(&mut self, slot: f64) -> Key {
        self.short_key(slot).unwrap_or_else(|| Key { slot, hash: hash_text(self.text(slot)).into() })
    }

    /// As [`Heap::key`], unless the key is a long string. A short one remembers its hash.
    #[inline(always)]
    pub fn short_key(&mut self, slot: f64) -> Option<Key> {
        if !is_reference(slot) {
            return Some(Key::of_number(slot));
        }
        let object = &mut self.objects[address(slot)];
        if object.text_hash == 0 {
            match object.text.as_deref().unwrap_or_default() {
                "" => return Some(Key::of_number(0.0)),
                long if long.len() > SHORT_KEY_BYTES => return None,
                text => object.text_hash = hash_text(text),
            }
        }
        Some(Key { slot, hash: object.text_hash.into() })
    }

    #[inline(always)]
    fn find(&self, slots: &[f64], key: Key) -> Option<Found> {
        let bucket = Layout::of(slots)?.bucket(key, self.hash_seed);
        let mut found = Found { offset: bytemuck::cast_slice::<f64, u32>(slots)[bucket] as usize, previous: END };
        while found.offset != END {
            let (next, hash) = unpack(slots[found.offset + LINK]);
            let stored = slots[found.offset];
            if stored.to_bits() == key.slot.to_bits() || hash == key.hash as u32 && self.is_same_text(stored, key.slot)
            {
                return Some(found);
            }
            found = Found { offset: next, previous: found.offset };
        }
        None
    }

    fn is_same_text(&self, a: f64, b: f64) -> bool {
        is_reference(a) && is_reference(b) && self.text(a) == self.text(b)
    }

    /// The slots of a key's value, if the dictionary has that key.
    #[inline(always)]
    pub fn dict_value(&self, dict: f64, key: Key) -> Option<&[f64]> {
        let slots = self.slots(dict);
        let Found { offset, .. } = self.find(slots, key)?;
        slots.get(offset + VALUE..offset + Layout::of(slots)?.stride)
    }

    /// Gives a key a value. A key that is there already keeps its place. After a fault, nothing has changed.
    #[inline(always)]
    pub fn dict_set(&mut self, dict: f64, key: Key, value: &[f64]) -> Result<(), Fault> {
        let Some(Found { offset, .. }) = self.find(self.slots(dict), key) else { return self.append(dict, key, value) };
        copy_slots(&mut self.slots_mut(dict)[offset + VALUE..][..value.len()], value);
        Ok(())
    }

    fn append(&mut self, dict: f64, key: Key, value: &[f64]) -> Result<(), Fault> {
        if is_gap(&[key.slot]) {
            return Err(Fault::new("a dictionary's key cannot be NaN"));
        }
        let Some(mut layout) = Layout::of(self.slots(dict)) else { return Ok(()) };
        if self.slots(dict).len() == layout.full_length() {
            layout = self.make_room(dict, layout)?;
        }
        let seed = self.hash_seed;
        let slots = self.resize(dict, layout.stride)?;
        let offset = slots.len();
        slots.extend([key.slot, 0.0]);
        slots.extend(value.iter().copied());
        slots[DICT_LENGTH_SLOT] += 1.0;
        link(slots, layout, offset, key, seed);
        Ok(())
    }

    /// Rebuilds a full table so that it is at most half full, which spreads the cost over as many insertions.
    #[cold]
    fn make_room(&mut self, dict: f64, old: Layout) -> Result<Layout, Fault> {
        let new = Layout::with_room(old.stride, 2 * self.slots(dict)[DICT_LENGTH_SLOT] as usize);
        if new.full_length() > MAX_SLOTS {
            return Err(Fault::OutOfMemory);
        }
        let seed = self.hash_seed;
        rebuild(self.resize(dict, new.first_entry().saturating_sub(old.first_entry()))?, old, new, seed);
        Ok(new)
    }

    /// Takes a key out, and says whether it was there. If so, its value is first handed to `take`.
    #[inline(always)]
    pub fn dict_remove(&mut self, dict: f64, key: Key, take: impl FnOnce(&[f64])) -> bool {
        let slots = self.slots(dict);
        let (Some(layout), Some(Found { offset, previous })) = (Layout::of(slots), self.find(slots, key)) else {
            return false;
        };
        let seed = self.hash_seed;
        let slots = self.begin_write(address(dict));
        let (next, _) = unpack(slots[offset + LINK]);
        if previous == END {
            halves(slots)[layout.bucket(key, seed)] = next as u32;
        } else {
            slots[previous + LINK] = pack(next, unpack(slots[previous + LINK]).1);
        }
        take(&slots[offset + VALUE..offset + layout.stride]);
        // A gap must keep nothing alive.
        slots[offset] = f64::NAN;
        for slot in slots[offset + VALUE..offset + layout.stride].iter_mut().filter(|slot| is_reference(**slot)) {
            *slot = 0.0;
        }
        slots[DICT_LENGTH_SLOT] -= 1.0;
        let length = slots[DICT_LENGTH_SLOT] as u32 as usize;
        if (length + 1) * 16 <= layout.capacity() {
            rebuild(slots, layout, Layout::with_room(layout.stride, 2 * length), seed);
            slots.shrink_to_fit();
        }
        true
    }

    pub fn dict_clear(&mut self, dict: f64) {
        let Some(old) = Layout::of(self.slots(dict)) else { return };
        let new = Layout::with_room(old.stride, 0);
        let slots = self.begin_write(address(dict));
        *slots = vec![0.0; new.first_entry()];
        slots[LAYOUT_SLOT] = pack(new.stride, new.bucket_bits);
    }

    /// The key and the value of each entry, in order. A key is one slot.
    pub fn dict_entries(&self, dict: f64) -> DictEntries<'_> {
        let slots = self.slots(dict);
        DictEntries(
            Layout::of(slots).map_or([].chunks(1), |layout| slots[layout.first_entry()..].chunks(layout.stride)),
        )
    }

    /// The two values of each key, if two dictionaries have the same keys, in whatever order.
    pub(super) fn paired_values(&self, a: f64, b: f64) -> Option<Vec<(&[f64], &[f64])>> {
        if self.slots(a).first() != self.slots(b).first() {
            return None;
        }
        let entries = self.dict_entries(a).0.filter(|entry| !is_gap(entry));
        entries.map(|entry| Some((&entry[VALUE..], self.dict_value(b, Key::of_entry(entry))?))).collect()
    }

    #[cold]
    pub fn missing_key(&self, key: f64, is_text: bool) -> Fault {
        const SHOWN_CHARACTERS: usize = 60;
        let key = if is_text {
            let mut characters = self.text(key).chars();
            let shown: String = characters.by_ref().take(SHOWN_CHARACTERS).collect();
            format!("{shown:?}{}", if characters.next().is_some() { "..." } else { "" })
        } else {
            number_text(key)
        };
        Fault::new(format!("the dictionary has no key {key}: `.get(key) ?? fallback` allows for that"))
    }
}

pub struct DictEntries<'h>(std::slice::Chunks<'h, f64>);

impl<'h> Iterator for DictEntries<'h> {
    type Item = (&'h [f64], &'h [f64]);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.find(|entry| !is_gap(entry)).map(|entry| (&entry[..LINK], &entry[VALUE..]))
    }
}

#[cfg(test)]
mod tests {
    use indexmap::IndexMap;

    use super::{Heap, is_reference};

    /// The dictionary grows and drains twice, so that it is rebuilt in both directions.
    #[test]
    fn a_dictionary_behaves_as_an_ordered_map() {
        let mut rng = fastrand::Rng::with_seed(3);
        for has_text_keys in [false, true] {
            let mut heap = Heap::new(u64::MAX);
            let dict = heap.allocate_dict(2, !has_text_keys).unwrap();
            let mut model = IndexMap::new();
            for step in 0..12_000 {
                let number = rng.i32(-150..150);
                let slot = match has_text_keys {
                    true => heap.allocate_text(&"k".repeat((number + 150) as usize)).unwrap(),
                    false => f64::from(number) * [0.001, 1.0, 1048576.0][number.unsigned_abs() as usize % 3],
                };
                let key = heap.key(slot);
                if rng.u32(0..100) < [80, 1][step / 3000 % 2] {
                    let value = vec![step as f64, number.into()];
                    heap.dict_set(dict, key, &value).unwrap();
                    model.insert(number, value);
                } else {
                    let mut removed = None;
                    heap.dict_remove(dict, key, |value| removed = Some(value.to_vec()));
                    assert_eq!(removed, model.shift_remove(&number));
                }
                assert_eq!(heap.dict_value(dict, key), model.get(&number).map(Vec::as_slice));
                if step % 100 == 0 {
                    heap.collect_garbage(&[&[dict]]);
                    assert!(heap.dict_entries(dict).map(|(_, value)| value).eq(model.values()));
                    let references = heap.slots(dict).iter().filter(|slot| is_reference(**slot)).count();
                    assert_eq!(references, model.keys().filter(|key| has_text_keys && **key != -150).count());
                }
            }
            assert!(heap.slots(dict).len() < 600, "a drained dictionary gives its room back");
        }
    }
}
