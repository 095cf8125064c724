//! Keeps the IR shallow, so that every later pass may recurse.
//!
//! The parser gives `a + b + c + ...` and `a.f().g()...` as flat lists of any length, but in the IR each operation
//! nests inside the next. So every few operations, the value so far is spilled to a temporary.

use super::Checker;
use crate::ir::{Block, Expr};

/// The operations between two spills.
const SPILL_INTERVAL: usize = 24;
/// The depths of nested chains add up, so a chain inside more than this many expressions spills more often.
const MAX_SHALLOW_DEPTH: usize = 16;
const DEEP_SPILL_INTERVAL: usize = 3;
/// After this many spills, a chain reuses its last temporary rather than declare more.
const MAX_FRESH_SPILLS: usize = 64;

/// The spills of one chain.
#[derive(Default)]
pub struct ChainSpills {
    stmts: Block,
    operations: usize,
    last_temporary: Option<Expr>,
}

impl ChainSpills {
    /// The chain's last value, preceded by the spills that it depends on.
    pub fn finish(self, value: Expr) -> Expr {
        value.preceded_by(self.stmts)
    }
}

impl Checker<'_> {
    /// Counts one more operation of a chain. Gives the value so far, or the temporary that it was spilled to.
    pub fn spill_if_deep(&mut self, chain: &mut ChainSpills, value: Expr) -> Expr {
        chain.operations += 1;
        let interval = if self.depth > MAX_SHALLOW_DEPTH { DEEP_SPILL_INTERVAL } else { SPILL_INTERVAL };
        if !chain.operations.is_multiple_of(interval) || value.is_atom() || value.ty.slots() == 0 {
            return value;
        }
        if let Some(temporary) = &chain.last_temporary
            && temporary.ty == value.ty
            && chain.stmts.len() > MAX_FRESH_SPILLS
        {
            chain.stmts.push(self.function().assign(temporary.clone(), value));
            return temporary.clone();
        }
        let temporary = self.function().let_temporary("partial", value, &mut chain.stmts);
        chain.last_temporary = Some(temporary.clone());
        temporary
    }
}
