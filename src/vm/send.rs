//! Copies a script's values to a layer, as a kernel's types lay them out.

use std::sync::Arc;

use super::record::{Recorder, SentList};
use crate::builtins::remainder;
use crate::heap::{Fault, Heap, address, flag};
use crate::limits;
use crate::stage::Encoding;

pub struct Sender<'v> {
    pub recorder: &'v mut Recorder,
    pub heap: &'v mut Heap,
}

impl Sender<'_> {
    pub fn encode(&mut self, encoding: &Encoding, slots: &[f64], out: &mut Vec<f64>) -> Result<(), Fault> {
        match encoding {
            Encoding::Same(count) => out.extend_from_slice(&slots[..*count]),
            Encoding::Transform => out.extend([slots[0], slots[1], slots[2], remainder(slots[3], 360.0)]),
            Encoding::Zero => out.push(0.0),
            Encoding::Members(members) => {
                members.iter().try_for_each(|(offset, member)| self.encode(member, &slots[*offset..], out))?
            }
            Encoding::Struct(size, fields) => {
                self.heap.add_flags(slots[0], flag::SENT_WITHIN);
                let mut own = self.heap.slots(slots[0]).to_vec();
                own.resize(*size, 0.0);
                self.encode(fields, &own, out)?;
            }
            Encoding::List(width, element) => out.extend(self.list(slots[0], *width, element)?),
        }
        Ok(())
    }

    /// Sends a list, unless the pool has it as it is now. Gives its start and its length.
    fn list(&mut self, list: f64, width: usize, element: &Encoding) -> Result<[f64; 2], Fault> {
        let is_current = |sent: &&SentList| {
            self.heap.flags(list) & flag::SENT != 0
                && sent.inner_changes.is_none_or(|then| then == self.heap.inner_changes())
        };
        if let Some(sent) = self.recorder.sent.get(&address(list)).filter(is_current) {
            return Ok(sent.slice);
        }
        let is_flat = self.heap.flags(list) & flag::FLAT != 0;
        let (length, mut encoded) = (self.heap.slots(list).len() / width, Vec::new());
        let is_copy = matches!(element, Encoding::Same(_));
        if !is_copy {
            for slots in self.heap.slots(list).to_vec().chunks(width) {
                self.encode(element, slots, &mut encoded)?;
                check_pool(encoded.len())?;
            }
        }
        let elements = if is_copy { self.heap.slots(list) } else { &encoded };
        let pool = Arc::make_mut(&mut self.recorder.layer.lists);
        check_pool(pool.len() + elements.len())?;
        let slice = [pool.len() as f64, length as f64];
        pool.extend_from_slice(elements);
        self.heap.add_flags(list, flag::SENT | flag::SENT_WITHIN);
        self.recorder
            .sent
            .insert(address(list), SentList { slice, inner_changes: (!is_flat).then(|| self.heap.inner_changes()) });
        Ok(slice)
    }
}

fn check_pool(slots: usize) -> Result<(), Fault> {
    if slots <= limits::GPU_LIST_SLOTS {
        return Ok(());
    }
    let message = format!(
        "the lists sent to the GPU in one frame pass the limit of {} numbers (a list is sent again after each change)",
        limits::GPU_LIST_SLOTS
    );
    Err(Fault::Limit(message))
}
