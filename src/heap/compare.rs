//! `==` on values of any type.
//!
//! It needs no types, since a slot tells whether it is a reference, and it does not recurse.

use rustc_hash::FxHashSet;

use super::{Heap, ObjectFlags, address, is_reference};

impl Heap {
    /// Compares two values of one type by content. Numbers compare as IEEE says, and two structs that contain
    /// themselves are equal when no path through them finds a difference.
    pub fn equal(&self, a: &[f64], b: &[f64]) -> bool {
        let mut compared = FxHashSet::default();
        let mut pending = Vec::new();
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            if a.len() != b.len() {
                return false;
            }
            for (&a, &b) in a.iter().zip(b) {
                let same = match (is_reference(a), is_reference(b)) {
                    (false, false) => a == b,
                    (true, true) if self.flags(a).contains(ObjectFlags::DICT) => {
                        !compared.insert((address(a), address(b)))
                            || self.paired_values(a, b).map(|values| pending.extend(values)).is_some()
                    }
                    (true, true) if (self.flags(a) & self.flags(b)).contains(ObjectFlags::LEAF) => {
                        self.text(a) == self.text(b) && self.slots(a) == self.slots(b)
                    }
                    (true, true) => {
                        // A pair that was met before is taken to be equal, which is what ends a cycle.
                        if compared.insert((address(a), address(b))) {
                            pending.push((self.slots(a), self.slots(b)));
                        }
                        true
                    }
                    // The number 0 stands for an empty object, such as the empty string.
                    (true, false) => b == 0.0 && self.is_empty(a),
                    (false, true) => a == 0.0 && self.is_empty(b),
                };
                if !same {
                    return false;
                }
            }
            next = pending.pop();
        }
        true
    }

    fn is_empty(&self, object: f64) -> bool {
        self.text(object).is_empty() && self.slots(object).is_empty()
    }
}
