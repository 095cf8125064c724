//! The instruction for dictionaries, which the fast loop and the slow path both carry out.

use super::Vm;
use super::op::Reg;
use super::slow::SLOTS_PER_FUEL;
use crate::builtins::DictOp;
use crate::heap::{Fault, Heap, Key, copy_slots};

/// The registers of an [`Op::Dict`](super::op::Op::Dict).
#[derive(Clone, Copy)]
pub struct DictOperands {
    pub dict: Reg,
    pub key: Reg,
    pub value: Reg,
    pub slots: u16,
}

/// Says whether it could do the common case: a short key, and no fault. If not, nothing has changed.
///
/// It is never inlined, so that it takes no machine registers from the fast loop.
#[inline(never)]
pub fn try_dict_op(heap: &mut Heap, registers: &mut [f64], op: DictOp, operands: DictOperands) -> bool {
    let key = heap.short_key(registers[usize::from(operands.key)]);
    key.is_some_and(|key| matches!(apply(heap, registers, op, operands, key), Ok(true)))
}

/// It gives `false`, and writes nothing, if the key must be there and is not.
#[inline(always)]
fn apply(heap: &mut Heap, registers: &mut [f64], op: DictOp, operands: DictOperands, key: Key) -> Result<bool, Fault> {
    let dict = registers[usize::from(operands.dict)];
    let (start, slots) = (usize::from(operands.value), usize::from(operands.slots));
    let has_key = match op {
        DictOp::Index => {
            let value = heap.dict_value(dict, key);
            return Ok(value.map(|value| copy_slots(&mut registers[start..][..slots], value)).is_some());
        }
        DictOp::Set => return heap.dict_set(dict, key, &registers[start..][..slots]).map(|()| true),
        DictOp::Has => {
            registers[start] = heap.dict_value(dict, key).is_some().into();
            return Ok(true);
        }
        DictOp::Get => {
            heap.dict_value(dict, key).map(|value| copy_slots(&mut registers[start + 1..][..slots], value)).is_some()
        }
        DictOp::Remove => heap.dict_remove(dict, key, |value| copy_slots(&mut registers[start + 1..][..slots], value)),
    };
    registers[start] = has_key.into();
    if !has_key {
        registers[start + 1..][..slots].fill(0.0);
    }
    Ok(true)
}

impl Vm {
    pub(super) fn dict_op(&mut self, op: DictOp, operands: DictOperands, has_text_keys: bool) -> Result<(), Fault> {
        let slot = self.stack.read(operands.key);
        if has_text_keys {
            self.budget.charge(self.heap.text(slot).len() / SLOTS_PER_FUEL);
        }
        let key = self.heap.key(slot);
        if self.with_collection(|vm| apply(&mut vm.heap, vm.stack.window_mut(), op, operands, key))? {
            return Ok(());
        }
        // A prelude goes on after a fault, so it needs some value.
        self.stack.registers_mut(operands.value, operands.slots).fill(0.0);
        Err(self.heap.missing_key(slot, has_text_keys))
    }
}
