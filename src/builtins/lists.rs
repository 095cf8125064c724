//! List methods.

use std::cmp::Ordering;
use std::iter::once;
use std::ops::Range;

use super::Cpu::{self, Native, Script};
use super::Effect::{Reorders, Resizes};
use super::{Builtin, Elimination, Instruction, Intrinsic, NativeCall, ParamRole, Sugar, row};
use crate::heap::{Fault, Heap, ObjectFlags, checked_index, is_reference, number_text};

/// A stable merge sort, which takes an element from the right half only when `$right_first` holds.
macro_rules! merge_sort {
    ($right_first:literal) => {
        concat!(
            "let from = this.take(0, this.len)  let to = this.take(0, this.len)  let n = from.len
            for let width = 1; width < n; width *= 2 {
                for let start = 0; start < n; start += 2 * width {
                    let middle = min(start + width, n)  let end = min(middle + width, n)
                    let left = start  let right = middle
                    for at in start..end {
                        to[at] = left == middle or right < end and ",
            $right_first,
            " ? from[right++] : from[left++]
                    }
                }
                let merged = to  to = from  from = merged
            }
            for at in 0..n { this[at] = from[at] }"
        )
    };
}

pub fn rows() -> Vec<Builtin> {
    let map = Script("let made: list[U] = []  foreach x in this { made.push(f(x)) }  return made");
    let map_range = |signature| row(signature, "A list of what `f` makes of each number in the range.", map);
    vec![
        row("list[T].len() -> float", "The number of elements. Also a field: `xs.len`.", Cpu::Sugar(Sugar::Length)),
        row("list[T].push(value: T)", "Adds at the end.", Cpu::Instruction(Instruction::Push)).effect(Resizes),
        row("list[T].pop() -> T", "Removes and gives the last element. An empty list is an error.", Native(pop))
            .effect(Resizes),
        row("list[T].insert(index: float, value: T)", "Puts a value before this index.", Native(insert))
            .effect(Resizes)
            .role(1, ParamRole::Position),
        row("list[T].remove(index: float) -> T", "Removes and gives one element.", Native(remove))
            .effect(Resizes)
            .role(1, ParamRole::Position),
        row("list[T].clear()", "Removes everything.", Native(|call| call.heap.resize(call.args[0], 0).map(Vec::clear)))
            .effect(Resizes),
        row("list[T].cut(from: float, to: float) -> list[T]", "Removes and gives a range, without `to`.", Native(cut))
            .effect(Resizes)
            .role(1, ParamRole::Position)
            .role(2, ParamRole::Position),
        row("list[T].paste(index: float, value: T)", "`insert`", Native(insert))
            .effect(Resizes)
            .role(1, ParamRole::Position),
        row("list[T].paste(index: float, values: list[T])", "Puts a list's elements before this index.", Native(paste))
            .effect(Resizes)
            .role(1, ParamRole::Position),
        row("list[T].take(from: float, to: float) -> list[T]", "A copy of a range, without `to`.", Native(take))
            .role(1, ParamRole::Position)
            .role(2, ParamRole::Position),
        row("list[T].drop(from: float, to: float) -> list[T]", "A copy of all but a range.", Native(drop_range))
            .role(1, ParamRole::Position)
            .role(2, ParamRole::Position),
        row("T.clone() -> T", "A copy of a list, a dictionary or a struct, and of all those inside it.", Native(clone))
            .intrinsic(Intrinsic::Clone)
            .eliminated(Elimination::ByRule),
        row("(captured)(value: T) -> T", "", Native(|call| call.set_result(call.args[0])))
            .intrinsic(Intrinsic::Captured),
        row("(repeat)(value: T, count: float) -> list[T]", "", Native(repeat))
            .intrinsic(Intrinsic::Repeat)
            .eliminated(Elimination::ByRule),
        row("(array)(list: list[T]) -> list[T]", "", Native(fix_length))
            .intrinsic(Intrinsic::FixLength)
            .eliminated(Elimination::FirstOperand),
        row("list[T].reverse()", "Turns the order around, in place.", Native(reverse)).effect(Reorders),
        row("list[float].sort()", "Sorts in place, smallest first.", Native(sort)).effect(Reorders),
        row("list[int].sort()", "Sorts in place, smallest first.", Native(sort)).effect(Reorders),
        row("list[uint].sort()", "Sorts in place, smallest first.", Native(sort)).effect(Reorders),
        row("list[string].sort()", "Sorts in place, by code point.", Native(sort)).effect(Reorders),
        row(
            "list[T].sort(compare: fn(T, T) -> float)",
            "Sorts in place, stably. A negative answer puts the first argument first.",
            Script(merge_sort!("compare(from[left], from[right]) > 0")),
        )
        .effect(Reorders),
        row(
            "list[T].sort(before: fn(T, T) -> bool)",
            "Sorts in place, stably. `true` puts the first argument first.",
            Script(merge_sort!("before(from[right], from[left])")),
        )
        .effect(Reorders),
        row(
            "list[T].contains(value: T) -> bool",
            "Whether an element equals the value.",
            Native(|call| call.set_result(position(call).is_some())),
        ),
        row(
            "list[T].search(value: T) -> float",
            "The index of the first equal element, or -1.",
            Native(|call| call.set_result(index_or_none(position(call)))),
        ),
        row(
            "list[float].bsearch(value: float) -> float",
            "`search` in a sorted list, by halving.",
            Native(binary_search),
        ),
        row(
            "list[string].bsearch(value: string) -> float",
            "`search` in a sorted list, by halving.",
            Native(binary_search),
        ),
        row(
            "list[T].join(separator: string) -> string",
            "The elements as they print, with this between them.",
            Native(join),
        ),
        row("list[T].map(f: fn(T) -> U) -> list[U]", "A new list of what `f` makes of each element.", map),
        map_range("range.map(f: fn(float) -> U) -> list[U]"),
        map_range("int_range.map(f: fn(int) -> U) -> list[U]"),
        map_range("uint_range.map(f: fn(uint) -> U) -> list[U]"),
        row(
            "list[T].enumerate() -> list[(float, T)]",
            "Each element after its index, as in `for (i, x) in xs.enumerate()`.",
            Native(enumerate),
        )
        .intrinsic(Intrinsic::Enumerate),
        row(
            "list[T].filter(keep: fn(T) -> bool) -> list[T]",
            "A new list of the elements that pass.",
            Script("let kept: list[T] = []  foreach x in this { if keep(x) { kept.push(x) } }  return kept"),
        ),
        row(
            "list[T].reduce(start: U, f: fn(U, T) -> U) -> U",
            "Folds the elements into one value, from the first on.",
            Script("foreach x in this { start = f(start, x) }  return start"),
        )
        .role(1, ParamRole::Accumulator),
        row(
            "list[T].any(test: fn(T) -> bool) -> bool",
            "Whether some element passes.",
            Script("foreach x in this { if test(x) { return true } }  return false"),
        ),
        row(
            "list[T].all(test: fn(T) -> bool) -> bool",
            "Whether every element passes.",
            Script("foreach x in this { if not test(x) { return false } }  return true"),
        ),
    ]
}

/// The slots of one element, and the number of elements.
fn width_and_length(call: &NativeCall) -> (usize, usize) {
    let width = call.element().slots();
    (width, call.heap.slots(call.args[0]).len() / width)
}

/// The slot before which the second argument asks to insert.
fn insertion_slot(call: &NativeCall) -> Result<usize, Fault> {
    let (width, length) = width_and_length(call);
    let index = checked_index(call.args[1], length + 1).map_err(|_| Fault::out_of_bounds(call.args[1], length))?;
    Ok(index * width)
}

/// The slots of the range that the second and third arguments name.
fn range(call: &NativeCall) -> Result<Range<usize>, Fault> {
    let (width, length) = width_and_length(call);
    match [call.args[1], call.args[2]].map(|index| checked_index(index, length + 1)) {
        [Ok(from), Ok(to)] if from <= to => Ok(from * width..to * width),
        _ => {
            let (from, to) = (number_text(call.args[1]), number_text(call.args[2]));
            Err(Fault::new(format!("index out of bounds: the range is {from}..{to} but the length is {length}")))
        }
    }
}

fn pop(call: &mut NativeCall) -> Result<(), Fault> {
    let last = width_and_length(call).1.checked_sub(1).ok_or(Fault::new("pop on empty list"))?;
    remove_at(call, last)
}

fn remove(call: &mut NativeCall) -> Result<(), Fault> {
    remove_at(call, checked_index(call.args[1], width_and_length(call).1)?)
}

fn remove_at(call: &mut NativeCall, index: usize) -> Result<(), Fault> {
    let width = call.out.len();
    let removed = call.heap.resize(call.args[0], 0)?.drain(index * width..(index + 1) * width);
    call.out.copy_from_slice(removed.as_slice());
    Ok(())
}

fn insert(call: &mut NativeCall) -> Result<(), Fault> {
    let (at, value) = (insertion_slot(call)?, &call.args[2..]);
    call.heap.resize(call.args[0], value.len())?.splice(at..at, value.iter().copied());
    Ok(())
}

fn paste(call: &mut NativeCall) -> Result<(), Fault> {
    let (at, values) = (insertion_slot(call)?, call.heap.slots(call.args[2]).to_vec());
    call.heap.resize(call.args[0], values.len())?.splice(at..at, values);
    Ok(())
}

fn take(call: &mut NativeCall) -> Result<(), Fault> {
    call.out[0] = call.heap.copy(call.args[0], range(call)?)?;
    Ok(())
}

fn cut(call: &mut NativeCall) -> Result<(), Fault> {
    let range = range(call)?;
    take(call)?;
    call.heap.resize(call.args[0], 0)?.drain(range);
    Ok(())
}

fn drop_range(call: &mut NativeCall) -> Result<(), Fault> {
    let range = range(call)?;
    let copy = call.heap.copy(call.args[0], 0..call.heap.slots(call.args[0]).len())?;
    call.heap.resize(copy, 0)?.drain(range);
    call.set_result(copy)
}

fn clone(call: &mut NativeCall) -> Result<(), Fault> {
    call.out[0] = call.heap.deep_copy(call.args[0])?;
    Ok(())
}

/// `[value; count]`
fn repeat(call: &mut NativeCall) -> Result<(), Fault> {
    let (value, count) = (&call.args[..call.args.len() - 1], call.args[call.args.len() - 1]);
    if count < 0.0 || count.is_nan() {
        return Err(Fault::new(format!("a list cannot have {} elements", number_text(count))));
    }
    let slots = (count as usize).checked_mul(value.len()).ok_or(Fault::OutOfMemory)?;
    call.heap.check_room((slots as u64).saturating_mul(size_of::<f64>() as u64))?;
    let holds_references = call.types[0].holds_references();
    let list = call.heap.allocate(&[], if holds_references { ObjectFlags::empty() } else { ObjectFlags::LEAF })?;
    if !holds_references {
        call.heap.resize(list, slots)?.extend(value.iter().cycle().take(slots));
        return call.set_result(list);
    }
    // A value that is not one reference, such as a pair of lists, is copied as the contents of an object.
    let original = call.heap.allocate(value, ObjectFlags::empty())?;
    for _ in 0..count as usize {
        let copy = call.heap.deep_copy(original)?;
        let element = call.heap.slots(copy).to_vec();
        call.heap.resize(list, element.len())?.extend(element);
    }
    call.set_result(list)
}

fn enumerate(call: &mut NativeCall) -> Result<(), Fault> {
    let elements = call.heap.slots(call.args[0]).chunks(call.element().slots());
    let pairs = elements.enumerate().flat_map(|(index, element)| once(index as f64).chain(element.iter().copied()));
    let pairs: Vec<f64> = pairs.collect();
    call.out[0] = call.heap.allocate(&pairs, call.heap.flags(call.args[0]) & ObjectFlags::LEAF)?;
    Ok(())
}

fn fix_length(call: &mut NativeCall) -> Result<(), Fault> {
    call.heap.add_flags(call.args[0], ObjectFlags::FIXED);
    call.set_result(call.args[0])
}

fn reverse(call: &mut NativeCall) -> Result<(), Fault> {
    let width = call.element().slots();
    let slots = call.heap.slots_mut(call.args[0]);
    slots.reverse();
    for element in slots.chunks_mut(width) {
        element.reverse();
    }
    Ok(())
}

/// Orders two floats or two strings. NaN comes last.
fn order(heap: &Heap, a: f64, b: f64) -> Ordering {
    match a.partial_cmp(&b) {
        Some(order) => order,
        None if is_reference(a) || is_reference(b) => heap.text(a).cmp(heap.text(b)),
        None => a.is_nan().cmp(&b.is_nan()),
    }
}

fn sort(call: &mut NativeCall) -> Result<(), Fault> {
    let mut sorted = call.heap.slots(call.args[0]).to_vec();
    sorted.sort_by(|a, b| order(call.heap, *a, *b));
    call.heap.slots_mut(call.args[0]).copy_from_slice(&sorted);
    Ok(())
}

fn position(call: &NativeCall) -> Option<usize> {
    let value = &call.args[1..];
    call.heap.slots(call.args[0]).chunks(value.len()).position(|element| call.heap.equal(element, value))
}

fn index_or_none(index: Option<usize>) -> f64 {
    index.map_or(-1.0, |index| index as f64)
}

fn binary_search(call: &mut NativeCall) -> Result<(), Fault> {
    let (elements, value) = (call.heap.slots(call.args[0]), call.args[1]);
    let first = elements.partition_point(|element| order(call.heap, *element, value).is_lt());
    let found = elements.get(first).is_some_and(|element| call.heap.equal(&[*element], &[value]));
    call.set_result(index_or_none(found.then_some(first)))
}

fn join(call: &mut NativeCall) -> Result<(), Fault> {
    let element = call.element();
    let values = call.heap.slots(call.args[0]).chunks(element.slots()).map(|slots| (element, slots));
    call.set_text_result(call.join(values, call.text(1))?)
}
