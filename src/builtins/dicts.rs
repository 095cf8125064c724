//! Dictionaries.

use super::Cpu::{self, Native};
use super::{Builtin, DictOp, Effect, Instruction, Intrinsic, NativeCall, row};
use crate::heap::{Fault, ObjectFlags};
use crate::types::Type;

pub fn rows() -> Vec<Builtin> {
    let by_key = |signature, doc, op| {
        row(signature, doc, Cpu::Instruction(Instruction::Dict(op))).intrinsic(Intrinsic::Dict(op))
    };
    vec![
        row("(dict)(entries: list[(K, T)]) -> dict[K, T]", "", Native(from_entries)).intrinsic(Intrinsic::NewDict),
        by_key("([])(d: dict[K, T], key: K) -> T", "A key's value. A missing key is an error.", DictOp::Index),
        by_key("([]=)(d: dict[K, T], key: K, value: T)", "Gives a key a value. A new key goes last.", DictOp::Set)
            .effect(Effect::ChangesDict),
        by_key("dict[K, T].get(key: K) -> T?", "A key's value, or `none`.", DictOp::Get),
        by_key("dict[K, T].has(key: K) -> bool", "Whether it has the key.", DictOp::Has),
        by_key("dict[K, T].remove(key: K) -> T?", "Removes a key, and gives its value or `none`.", DictOp::Remove)
            .effect(Effect::ChangesDict),
        row(
            "dict[K, T].len() -> float",
            "The number of keys. Also a field: `d.len`.",
            Cpu::Instruction(Instruction::DictLength),
        )
        .intrinsic(Intrinsic::DictLength),
        row("dict[K, T].keys() -> list[K]", "A new list of the keys, in order.", Native(|call| list(call, &[KEY]))),
        row(
            "dict[K, T].values() -> list[T]",
            "A new list of the values, in order.",
            Native(|call| list(call, &[VALUE])),
        ),
        row(
            "dict[K, T].entries() -> list[(K, T)]",
            "Each key with its value, as in `for (key, value) in d.entries()`.",
            Native(|call| list(call, &[KEY, VALUE])),
        ),
        row("dict[K, T].clear()", "Removes everything.", Native(clear)).effect(Effect::ChangesDict),
    ]
}

// The positions of the two parts, in an entry and in a dictionary's type.
const KEY: usize = 0;
const VALUE: usize = 1;

fn from_entries(call: &mut NativeCall) -> Result<(), Fault> {
    let width = call.element().slots();
    let dict = call.heap.allocate_dict(width - 1, !call.element().holds_references())?;
    let entries = call.heap.slots(call.args[0]).to_vec();
    for entry in entries.chunks(width) {
        let key = call.heap.key(entry[KEY]);
        call.heap.dict_set(dict, key, &entry[VALUE..])?;
    }
    call.set_result(dict)
}

/// A list that holds these parts of each entry.
fn list(call: &mut NativeCall, parts: &[usize]) -> Result<(), Fault> {
    let Type::Dict(types) = &call.types[0] else { unreachable!("the receiver is a dictionary") };
    let mut slots = Vec::new();
    for entry in call.heap.dict_entries(call.args[0]).map(<[_; 2]>::from) {
        for &part in parts {
            slots.extend(entry[part].iter().copied());
        }
    }
    let holds_references = parts.iter().any(|&part| types[part].holds_references());
    let list = call.heap.allocate(&slots, if holds_references { ObjectFlags::empty() } else { ObjectFlags::LEAF })?;
    call.set_result(list)
}

fn clear(call: &mut NativeCall) -> Result<(), Fault> {
    call.heap.dict_clear(call.args[0]);
    Ok(())
}
