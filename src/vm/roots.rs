//! The values that outlive a call. With the stack, they are the garbage collector's roots.

use super::bytecode::Bytecode;
use crate::heap::Heap;

/// The bits of a global until its `let` has run: a NaN that neither arithmetic nor the heap makes.
pub const UNINITIALISED: u64 = 0x7ffd_0000_0000_0001;

pub struct Roots {
    /// A reference to the script's `State`, or 0 until start-up has made it.
    pub state: f64,
    /// The slots of all top-level variables, side by side.
    pub(super) globals: Vec<f64>,
    /// The globals as they were at the checkpoint.
    saved_globals: Vec<f64>,
    /// A reference to each string literal, by its number.
    pub(super) strings: Vec<f64>,
    /// While a function value is being staged: that value, and the prelude's locals that have been computed.
    pub(super) staging: Vec<f64>,
}

impl Roots {
    pub(super) fn new(code: &Bytecode, heap: &mut Heap) -> Self {
        let mut strings = vec![0.0; code.strings.len()];
        for (text, &index) in &code.strings {
            strings[index as usize] = heap.allocate_text(text).unwrap_or(0.0);
        }
        Roots {
            state: 0.0,
            globals: vec![f64::from_bits(UNINITIALISED); code.global_slot_count()],
            saved_globals: Vec::new(),
            strings,
            staging: Vec::new(),
        }
    }

    /// Remembers the globals, and all that they reach, for [`Roots::rewind`]. Start-up ends with this.
    pub fn checkpoint(&mut self, heap: &mut Heap) {
        heap.pin(&self.globals);
        self.saved_globals.clone_from(&self.globals);
    }

    /// Puts the globals, and all that they reach, back as they were at the checkpoint. What the state also reaches
    /// keeps its changes.
    pub fn rewind(&mut self, heap: &mut Heap) {
        heap.rewind(&[self.state]);
        self.globals.copy_from_slice(&self.saved_globals);
    }

    pub(super) fn saved_globals(&self) -> &[f64] {
        &self.saved_globals
    }

    /// Frees the objects that neither these roots nor the stack reach.
    pub(super) fn collect_garbage(&self, heap: &mut Heap, stack: &[f64]) {
        let Roots { state, globals, saved_globals, strings, staging } = self;
        heap.collect_garbage(&[stack, &[*state], globals, saved_globals, strings, staging]);
    }
}
