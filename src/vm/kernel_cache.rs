//! The kernels that have been staged from function values.
//!
//! One function can have several kernels, because a closure that captures other closures is specialised to them. The
//! key names only the outermost function, so it gives a list of candidates. The guards in each candidate's prelude
//! tell whether it fits a given value.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bytecode::{Bytecode, BytecodeLengths};
use crate::ir::Kernel;
use crate::ir::subset::GpuRole;
use crate::limits;
use crate::stage::Encoding;

/// A kernel, with the CPU code that computes its inputs.
pub struct StagedKernel {
    pub kernel: Arc<Kernel>,
    /// The prelude's first instruction.
    pub prelude_entry: u32,
    /// The slots that the prelude returns: whether its guards passed, and then the inputs.
    pub prelude_result_slots: usize,
    /// How that result becomes the kernel's inputs.
    pub encoding: Encoding,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct KernelKey {
    /// The [tag](crate::heap::Heap::tag) of the function value.
    pub function_tag: u64,
    pub role: GpuRole,
}

#[derive(Clone)]
pub struct KernelCache {
    /// Each list has the most recently used first.
    candidates: FxHashMap<KernelKey, Vec<Arc<StagedKernel>>>,
    kernel_count: usize,
    /// The size of the bytecode without any prelude.
    code_without_preludes: BytecodeLengths,
}

impl KernelCache {
    pub fn new(code: &Bytecode) -> Self {
        KernelCache { candidates: FxHashMap::default(), kernel_count: 0, code_without_preludes: code.lengths() }
    }

    /// The candidate at this rank, where 0 is the most recently used.
    pub fn candidate(&self, key: KernelKey, rank: usize) -> Option<Arc<StagedKernel>> {
        self.candidates.get(&key)?.get(rank).cloned()
    }

    /// Makes a candidate the first to be tried next time.
    pub fn promote(&mut self, key: KernelKey, rank: usize) {
        self.candidates.entry(key).or_default()[..=rank].rotate_right(1);
    }

    /// Empties a full cache. The preludes lie one after another in the bytecode, so they can only go all at once.
    pub fn make_room(&mut self, code: &mut Bytecode) {
        if self.kernel_count >= limits::CACHED_SHADERS {
            code.truncate(self.code_without_preludes);
            *self = KernelCache::new(code);
        }
    }

    pub fn insert(&mut self, key: KernelKey, staged: Arc<StagedKernel>) {
        self.candidates.entry(key).or_default().insert(0, staged);
        self.kernel_count += 1;
    }
}
